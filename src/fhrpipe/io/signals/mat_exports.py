"""Read the MAT exports of LabChart and BIOPAC, whose channels each have a rate and a unit.

A recording consists of blocks with pauses between them. Each layout's parser returns the channels'
names and the blocks, which are then placed on one time axis.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, count
from pathlib import Path

import numpy as np

from fhrpipe.core.errors import InputError
from fhrpipe.core.model import Floats
from fhrpipe.io.faults import parsing
from fhrpipe.io.folders import name_key
from fhrpipe.io.signals.arrays import Matrix, Variables
from fhrpipe.io.signals.labchart import block_axis
from fhrpipe.io.signals.source import (
    DAY_S,
    SLOWEST_FS,
    Channel,
    SignalSource,
    check_size,
    interpolate,
    microvolts,
    unit_factor,
)
from fhrpipe.io.text.table_layout import INTERVAL_TOLERANCE, interval_rate
from fhrpipe.io.text.time_axis import round_rate

_LABCHART = ("data", "datastart", "dataend", "samplerate", "titles")

_CHECKED_TICKS = 1000


@dataclass(frozen=True)
class _ChannelBlock:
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


_Block = tuple[float, dict[int, _ChannelBlock]]
"""A block's start time in seconds, and by index the channels that were switched on."""


def open_export(path: Path, variables: Variables) -> SignalSource | None:
    """Open a LabChart or bioread export, or return None for any other MAT file."""
    if all(name in variables for name in _LABCHART):
        maker, layout = "LabChart", _labchart
    elif any(re.fullmatch(r"ticktimes_block\d+", name) for name in variables):
        maker, layout = "LabChart", _labchart_simple
    elif "channels{1}.samples_per_second" in variables:
        maker, layout = "BIOPAC", _acq2mat
    else:
        return None
    with parsing(path, f"{maker} export"):
        return _join_blocks(path, *layout(variables))


def with_biopac_rate(path: Path, variables: Variables) -> Variables:
    """Add a variable `fs` to an AcqKnowledge export, whose `isi` is the sampling interval."""
    interval, units = variables.get("isi"), variables.get("isi_units")
    if not (isinstance(interval, Matrix) and interval.length == 1 and isinstance(units, list)):
        return variables
    value, unit = interval.whole().item(), name_key(units[0])
    fs = interval_rate(1 / value, "s") if unit == "hz" and value else interval_rate(value, unit)
    if not fs:
        raise InputError(f"{path}: its `isi` is {value:g} {units[0][:20]!r}, which is no time")
    rate = np.array([[fs]])
    return {**variables, "isi.fs": replace(interval, rows=lambda start, stop: rate[start:stop])}


def _array(variables: Variables, name: str) -> Matrix:
    if not isinstance(array := variables.get(name), Matrix):
        raise ValueError(f"{name} is missing, or not numeric")
    return array


def _strings(variables: Variables, name: str) -> list[str]:
    words = variables.get(name)
    return words if isinstance(words, list) else []


def _labchart(variables: Variables) -> tuple[list[str], list[_Block]]:
    """Parse LabChart's standard layout: one vector, indexed by (channel, block) tables."""
    data, titles = _array(variables, "data"), _strings(variables, "titles")

    def table(name: str, default: float | None = None) -> Floats:
        if default is not None and name not in variables:
            return np.full(starts.shape, default)
        array = _array(variables, name)
        return (array.whole().T if array.is_transposed else array.whole()).reshape(len(titles), -1)

    starts, ends, rates = table("datastart"), table("dataend"), table("samplerate")
    scales, offsets = table("scaleunits", 1), table("scaleoffset", 0)
    codes = table("unittextmap", 0)
    units = dict(enumerate(_strings(variables, "unittext"), 1))
    onsets_s = np.full(starts.shape[1], np.nan)
    if "blocktimes" in variables:
        onsets_s = _array(variables, "blocktimes").whole().ravel() * DAY_S

    def piece(cell: tuple[int, int]) -> _ChannelBlock:
        first, length = int(starts[cell]) - 1, int(ends[cell] - starts[cell]) + 1
        unit = units.get(int(codes[cell]), "")
        fs = float(rates[cell])
        return _ChannelBlock(data, 0, first, length, fs, unit, scales[cell], offsets[cell])

    return titles, [
        (onset_s, {row: piece((row, block)) for row in np.flatnonzero(switched_on).tolist()})
        for block, (onset_s, switched_on) in enumerate(
            zip(onsets_s.tolist(), starts.T > 0, strict=True)
        )
    ]


def _labchart_simple(variables: Variables) -> tuple[list[str], list[_Block]]:
    """Parse LabChart's simple layout, in which each block has its own matrix, times and titles."""
    matches = (re.fullmatch(r"data_block(\d+)", name) for name in variables)
    rows: dict[tuple[str, int], int] = {}
    blocks: list[_Block] = []
    for number in sorted((match[1] for match in matches if match), key=int):
        data, ticks = (_array(variables, f"{name}_block{number}") for name in ("data", "ticktimes"))
        titles = _strings(variables, f"titles_block{number}")
        units = _strings(variables, f"units_block{number}")
        titles, units = titles or [""] * data.width, units or [""] * data.width
        if not len(titles) == len(units) == data.width or not ticks.length == data.length > 1:
            raise ValueError(f"the titles, units or times of block {number} do not fit its data")
        first = ticks.rows(0, min(_CHECKED_TICKS, ticks.length))[:, 0]
        step_s = (ticks.rows(data.length - 1, data.length).item() - first[0]) / (data.length - 1)
        if not (step_s > 0 and np.allclose(np.diff(first), step_s, rtol=0.01, atol=0)):
            raise ValueError(f"the times of block {number} are uneven")
        fs, pieces = round_rate(1 / step_s, INTERVAL_TOLERANCE), {}
        for column, (title, unit) in enumerate(zip(titles, units, strict=True)):
            row = rows.setdefault((title, titles[:column].count(title)), len(rows))
            pieces[row] = _ChannelBlock(data, column, 0, data.length, fs, unit)
        blocks.append((float(first[0]), pieces))
    return [title for title, _ in rows], blocks


def _acq2mat(variables: Variables) -> tuple[list[str], list[_Block]]:
    """Parse the output of bioread's `acq2mat`, which has one structure for each channel."""
    names: list[str] = []
    pieces = {}
    for number in count(1):
        channel = f"channels{{{number}}}"
        if f"{channel}.samples_per_second" not in variables:
            break
        if f"{channel}.data" in variables:
            data = _array(variables, f"{channel}.data")
            fs = _array(variables, f"{channel}.samples_per_second").whole().item()
            unit = "".join(_strings(variables, f"{channel}.units"))
            pieces[len(names)] = _ChannelBlock(data, 0, 0, data.length, fs, unit)
        names.append("".join(_strings(variables, f"{channel}.name")))
    return names, [(0.0, pieces)]


def _join_blocks(path: Path, titles: list[str], blocks: list[_Block]) -> SignalSource:
    """Put the blocks on one time axis. Each channel gets its highest rate and its first unit."""
    check_size(path, channels=len(titles))
    blocks = [block for block in blocks if block[1]]
    if not blocks:
        raise InputError(f"{path}: the file holds no signal")
    fs = max(piece.fs for _, pieces in blocks for piece in pieces.values())
    lengths = [
        max(round(piece.length * fs / piece.fs) for piece in pieces.values())
        for _, pieces in blocks
    ]
    axis = block_axis(path, fs, [onset_s for onset_s, _ in blocks], [0, *accumulate(lengths)])
    channels, placed, notes = [], [], list(axis.notes)
    for row, title in enumerate(titles):
        placed_blocks = zip(axis.runs, blocks, strict=True)
        by_start = {run.start: parts[row] for run, (_, parts) in placed_blocks if row in parts}
        rate = max((piece.fs for piece in by_start.values()), default=fs)
        min_fs = min(rate, SLOWEST_FS)
        by_start = {start: piece for start, piece in by_start.items() if piece.fs >= min_fs}
        unit = next((piece.unit for piece in by_start.values()), "")
        units = {bool(microvolts(piece.unit)) or piece.unit for piece in by_start.values()}
        if 0 < len(by_start) < len(blocks):
            notes.append(
                f"{title!r} is switched off or too slow in {len(blocks) - len(by_start)} of "
                f"{len(blocks)} blocks, and is a gap there"
            )
        if any(piece.fs != rate for piece in by_start.values()):
            notes.append(f"{title!r} was interpolated to {rate:g} Hz in its slower blocks")
        placed.append(
            {round(start * rate / fs): _in_unit(by_start[start], unit) for start in by_start}
        )
        channels.append(
            Channel(
                name=title,
                column=row + 1,
                fs=rate,
                n_samples=round(axis.n_samples * rate / fs),
                unit=unit,
                fault="" if by_start else "it was switched off",
                error="its unit differs from block to block" if len(units) > 1 else "",
            )
        )

    def read(indices: Sequence[int], start: int, stop: int) -> Floats:
        window = np.full((len(indices), stop - start), np.nan)
        for values, row in zip(window, indices, strict=True):
            for piece_start, piece in placed[row].items():
                step = piece.fs / (channels[row].fs or fs)
                first = max(start - piece_start, 0)
                end = min(stop - piece_start, round(piece.length / step))
                if first >= end:
                    continue
                if step == 1:
                    samples = piece.read([0], first, end)
                else:
                    positions = np.arange(first, end) * step
                    samples = interpolate(piece.read, [0], piece.length, positions)
                values[piece_start + first - start : piece_start + end - start] = samples
        return window

    return SignalSource(channels=tuple(channels), read=read, notes=tuple(notes))


def _in_unit(piece: _ChannelBlock, unit: str) -> _ChannelBlock:
    return replace(piece, scale=piece.scale * unit_factor(piece.unit, unit))
