"""What LabChart and BIOPAC's AcqKnowledge save as MAT: channels with a rate and a unit each."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from pathlib import Path

import numpy as np

from fhrpipe.core.errors import InputError
from fhrpipe.core.model import Floats
from fhrpipe.io.faults import decoding
from fhrpipe.io.folders import name_key
from fhrpipe.io.signals.arrays import Matrix, Variables
from fhrpipe.io.signals.labchart import DAY_S, block_axis
from fhrpipe.io.signals.source import (
    SLOWEST_FS,
    Channel,
    Source,
    check_size,
    interpolate,
    microvolts,
)
from fhrpipe.io.text.cells import SECONDS
from fhrpipe.io.text.time_axis import plain_rate

_LABCHART = ("data", "datastart", "dataend", "samplerate", "titles")
_RATE_TOLERANCE = 1e-5
_TICKS_SEEN = 1000


@dataclass(frozen=True)
class _Piece:
    """One channel in one block. A value is (stored + `offset`) × `scale`."""

    array: Matrix
    column: int
    first: int
    length: int
    fs: float
    unit: str
    scale: float = 1
    offset: float = 0

    def __post_init__(self) -> None:
        if not (0 <= self.first < self.first + self.length <= self.array.length):
            raise ValueError("its channels lie outside its data")
        if not (1e-9 < self.fs < 1e9 and math.isfinite(self.scale * self.offset)):
            raise ValueError("a channel has no rate or no scale")

    def read(self, _: Sequence[int], start: int, stop: int) -> Floats:
        stored = self.array.rows(self.first + start, self.first + stop)[:, self.column]
        with np.errstate(all="ignore"):
            return ((stored + self.offset) * self.scale)[None]


_Block = tuple[float, dict[int, _Piece]]
"""When it begins, and the channels that were switched on."""


def open_export(path: Path, variables: Variables) -> Source | None:
    """Open a file that has one of the layouts here."""
    if all(name in variables for name in _LABCHART):
        maker, layout = "LabChart", _labchart
    elif any(re.fullmatch(r"ticktimes_block\d+", name) for name in variables):
        maker, layout = "LabChart", _labchart_simple
    elif "channels{1}.samples_per_second" in variables:
        maker, layout = "BIOPAC", _acq2mat
    else:
        return None
    with decoding(path, f"{maker} export"):
        return _source(path, *layout(variables))


def with_biopac_rate(path: Path, variables: Variables) -> Variables:
    """AcqKnowledge saves a plain matrix, with the interval between samples for a rate."""
    interval, units = variables.get("isi"), variables.get("isi_units")
    if not (isinstance(interval, Matrix) and interval.length == 1 and isinstance(units, list)):
        return variables
    value, unit = interval.whole().item(), name_key(units[0])
    interval_s = 1 / value if unit == "hz" and value else value * SECONDS.get(unit, 0)
    if not 1e-9 < interval_s < math.inf:
        raise InputError(f"{path}: its `isi` is {value:g} {units[0][:20]!r}, which is no time")
    rate = np.array([[plain_rate(1 / interval_s, _RATE_TOLERANCE)]])
    return {**variables, "isi.fs": replace(interval, rows=lambda start, stop: rate[start:stop])}


def _array(variables: Variables, name: str) -> Matrix:
    if not isinstance(array := variables.get(name), Matrix):
        raise ValueError(f"{name} is missing, or not numeric")
    return array


def _words(variables: Variables, name: str) -> list[str]:
    words = variables.get(name)
    return words if isinstance(words, list) else []


def _labchart(variables: Variables) -> tuple[list[str], list[_Block]]:
    """One vector strings all channels and blocks together. Tables of (channel, block) cut it."""
    data, titles = _array(variables, "data"), _words(variables, "titles")

    def table(name: str, default: float | None = None) -> Floats:
        if default is not None and name not in variables:
            return np.full(starts.shape, default)
        array = _array(variables, name)
        return (array.whole().T if array.turned else array.whole()).reshape(len(titles), -1)

    starts, ends, rates = table("datastart"), table("dataend"), table("samplerate")
    scales, offsets, codes = (
        table("scaleunits", 1),
        table("scaleoffset", 0),
        table("unittextmap", 0),
    )
    units = dict(enumerate(_words(variables, "unittext"), 1))
    onsets_s = np.full(starts.shape[1], np.nan)
    if "blocktimes" in variables:
        onsets_s = _array(variables, "blocktimes").whole().ravel() * DAY_S

    def piece(at: tuple[int, int]) -> _Piece:
        first, length = int(starts[at]) - 1, int(ends[at] - starts[at]) + 1
        unit = units.get(int(codes[at]), "")
        return _Piece(data, 0, first, length, float(rates[at]), unit, scales[at], offsets[at])

    return titles, [
        (onset_s, {row: piece((row, block)) for row in np.flatnonzero(on).tolist()})
        for block, (onset_s, on) in enumerate(zip(onsets_s.tolist(), starts.T > 0, strict=True))
    ]


def _labchart_simple(variables: Variables) -> tuple[list[str], list[_Block]]:
    """Each block has its own matrix, times and titles, and may lack some channels."""
    found = (re.fullmatch(r"data_block(\d+)", name) for name in variables)
    rows: dict[tuple[str, int], int] = {}
    blocks: list[_Block] = []
    for number in sorted((match[1] for match in found if match), key=int):
        data, ticks = (_array(variables, f"{name}_block{number}") for name in ("data", "ticktimes"))
        titles, units = (_words(variables, f"{name}_block{number}") for name in ("titles", "units"))
        titles, units = titles or [""] * data.width, units or [""] * data.width
        if not len(titles) == len(units) == data.width or not ticks.length == data.length > 1:
            raise ValueError(f"the titles, units or times of block {number} do not fit its data")
        first = ticks.rows(0, min(_TICKS_SEEN, ticks.length))[:, 0]
        step_s = (ticks.rows(data.length - 1, data.length).item() - first[0]) / (data.length - 1)
        if not (step_s > 0 and np.allclose(np.diff(first), step_s, rtol=0.01, atol=0)):
            raise ValueError(f"the times of block {number} are uneven")
        fs, pieces = plain_rate(1 / step_s, _RATE_TOLERANCE), {}
        for column, (title, unit) in enumerate(zip(titles, units, strict=True)):
            row = rows.setdefault((title, titles[:column].count(title)), len(rows))
            pieces[row] = _Piece(data, column, 0, data.length, fs, unit)
        blocks.append((float(first[0]), pieces))
    return [title for title, _ in rows], blocks


def _acq2mat(variables: Variables) -> tuple[list[str], list[_Block]]:
    """The converter of the bioread package saves one structure for each channel."""
    names: list[str] = []
    pieces = {}
    while f"{(channel := f'channels{{{len(names) + 1}}}')}.samples_per_second" in variables:
        if f"{channel}.data" in variables:
            data = _array(variables, f"{channel}.data")
            fs = _array(variables, f"{channel}.samples_per_second").whole().item()
            unit = "".join(_words(variables, f"{channel}.units"))
            pieces[len(names)] = _Piece(data, 0, 0, data.length, fs, unit)
        names.append("".join(_words(variables, f"{channel}.name")))
    return names, [(0.0, pieces)]


def _source(path: Path, titles: list[str], blocks: list[_Block]) -> Source:
    """Put the blocks on one time axis. Each channel gets its highest rate and its first unit."""
    check_size(path, channels=len(titles))
    blocks = [block for block in blocks if block[1]]
    if not blocks:
        raise InputError(f"{path}: the file holds no signal")
    fs = max(piece.fs for _, pieces in blocks for piece in pieces.values())
    lengths = [max(round(p.length * fs / p.fs) for p in pieces.values()) for _, pieces in blocks]
    axis = block_axis(path, fs, [onset_s for onset_s, _ in blocks], [0, *accumulate(lengths)])
    channels, placed, notes = [], [], list(axis.notes)
    for row, title in enumerate(titles):
        own = {run.start: p[row] for run, (_, p) in zip(axis.runs, blocks, strict=True) if row in p}
        rate = max((piece.fs for piece in own.values()), default=fs)
        own = {at: piece for at, piece in own.items() if piece.fs >= min(rate, SLOWEST_FS)}
        unit = next((piece.unit for piece in own.values()), "")
        units = {bool(microvolts(piece.unit)) or piece.unit for piece in own.values()}
        if 0 < len(own) < len(blocks):
            notes.append(
                f"{title!r} is switched off or too slow in {len(blocks) - len(own)} of "
                f"{len(blocks)} blocks, and is a gap there"
            )
        if any(piece.fs != rate for piece in own.values()):
            notes.append(f"{title!r} was interpolated to {rate:g} Hz in its slower blocks")
        placed.append({round(at * rate / fs): _in_unit(piece, unit) for at, piece in own.items()})
        channels.append(
            Channel(
                name=title,
                column=row + 1,
                fs=rate,
                n_samples=round(axis.n_samples * rate / fs),
                unit=unit,
                fault="" if own else "it was switched off",
                error="its unit differs from block to block" if len(units) > 1 else "",
            )
        )

    def read(wanted: Sequence[int], start: int, stop: int) -> Floats:
        window = np.full((len(wanted), stop - start), np.nan)
        for values, row in zip(window, wanted, strict=True):
            for at, piece in placed[row].items():
                step = piece.fs / (channels[row].fs or fs)
                first, end = max(start, at) - at, min(stop - at, round(piece.length / step))
                if first < end:
                    values[at + first - start : at + end - start] = (
                        piece.read([0], first, end)
                        if step == 1
                        else interpolate(
                            piece.read, [0], piece.length, np.arange(first, end) * step
                        )
                    )
        return window

    return Source(channels=tuple(channels), read=read, notes=tuple(notes))


def _in_unit(piece: _Piece, unit: str) -> _Piece:
    here, there = microvolts(piece.unit), microvolts(unit)
    return replace(piece, scale=piece.scale * (here / there)) if here and there else piece
