"""EDF, EDF+ and BDF, from the specifications at edfplus.info.

edfio, which the tests compare this with, loads a BDF whole and hides the onsets of an EDF+D.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fhrpipe.core.errors import InputError
from fhrpipe.core.model import Floats, Ints
from fhrpipe.io.signals.source import Channel, Run, Source, check_size, read_bytes, read_runs
from fhrpipe.io.text.decoding import decode_bytes

SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "prefiltering": 80,
    "samples per record": 8,
    "reserved": 32,
}
"""The width in bytes of each field that the header holds for every signal."""

_CHUNK_BYTES = 1 << 23
_SHORTEST_RECORD_S = 1e-7
_LARGEST_NUMBER = 1e8  # A field has eight characters.
_ONSET_SLACK_S = 0.002  # Writers round onsets, often to the millisecond.


@dataclass(frozen=True)
class _Signal:
    label: str
    unit: str
    first_byte: int
    per_record: int
    gain: float
    offset: float

    @property
    def is_annotation(self) -> bool:
        return self.label.casefold() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True)
class _Layout:
    path: Path
    signals: list[_Signal]
    sample_bytes: int
    record_s: float

    @property
    def header_bytes(self) -> int:
        return 256 * (len(self.signals) + 1)

    @property
    def record_bytes(self) -> int:
        return self.sample_bytes * sum(signal.per_record for signal in self.signals)


def open_edf(path: Path) -> Source:
    """Open an EDF or BDF file. A discontinuous one gets NaN in its pauses."""
    head = read_bytes(path, 0, 256)
    layout = _layout(path, head)
    n_records, notes = _count_records(layout, int(_required(path, head[236:244], "record count")))
    stretches = [(0.0, 0, n_records)]
    if head[193:197] == b"DF+D":
        stretches = _stretches(layout, n_records)
    if len(stretches) > 1:
        notes.append(f"the recording pauses {len(stretches) - 1} time(s); each pause is a gap")
    signals = [signal for signal in layout.signals if not signal.is_annotation]

    def runs(signal: _Signal) -> list[Run]:
        size = signal.per_record
        return [
            Run(round(onset_s * size / layout.record_s), first * size, count * size)
            for onset_s, first, count in stretches
        ]

    def read_stored(channels: Sequence[int], start: int, stop: int) -> Floats:
        return _read(layout, [signals[index] for index in channels], start, stop)

    def read(channels: Sequence[int], start: int, stop: int) -> Floats:
        return read_runs(read_stored, runs(signals[channels[0]]), channels, start, stop)

    channels = tuple(
        Channel(
            name=signal.label,
            column=column,
            fs=round(signal.per_record / layout.record_s, 9),
            n_samples=max(run.start + run.length for run in runs(signal)),
            unit=signal.unit,
            fault=_fault(signal),
        )
        for column, signal in enumerate(signals, 1)
    )
    simulated = head[88:168].lower().startswith(b"simulated")
    return Source(channels=channels, read=read, notes=tuple(notes), simulated=simulated)


def _fault(signal: _Signal) -> str:
    if not signal.per_record:
        return "it has no samples"
    usable = signal.gain and math.isfinite(signal.gain)
    return "" if usable else "its header gives it an empty range"


def _text(field: bytes) -> str:
    return decode_bytes(field.replace(b"\0", b" ")).strip()


def _number(field: bytes) -> float:
    try:
        return float(_text(field).replace(",", "."))
    except ValueError:
        return math.nan


def _required(path: Path, field: bytes, name: str, *, lowest: float = -1) -> float:
    value = _number(field)
    if not lowest <= value < _LARGEST_NUMBER:
        raise InputError(f"{path}: damaged EDF header: the {name} reads {_text(field)!r}")
    return value


def _layout(path: Path, head: bytes) -> _Layout:
    count = int(_required(path, head[252:256], "number of signals", lowest=1))
    check_size(path, channels=count)
    record_s = _required(path, head[244:252], "record duration", lowest=0)
    if 0 < record_s < _SHORTEST_RECORD_S:
        stated = _text(head[244:252])
        raise InputError(f"{path}: damaged EDF header: the record duration reads {stated!r}")
    sample_bytes = 3 if head[0] == 0xFF else 2
    block = read_bytes(path, 256, 256 * count)
    fields: list[dict[str, bytes]] = [{} for _ in range(count)]
    position = 0
    for name, width in SIGNAL_FIELDS.items():
        for entry in fields:
            entry[name] = block[position : position + width]
            position += width
    signals, first_byte = [], 0
    for entry in fields:
        signals.append(_signal(path, entry, first_byte))
        first_byte += signals[-1].per_record * sample_bytes
    if not record_s or not any(s.per_record and not s.is_annotation for s in signals):
        raise InputError(f"{path}: the file holds no signal")
    return _Layout(path, signals, sample_bytes, record_s)


def _signal(path: Path, entry: dict[str, bytes], first_byte: int) -> _Signal:
    low, high = _number(entry["physical minimum"]), _number(entry["physical maximum"])
    bottom, top = _number(entry["digital minimum"]), _number(entry["digital maximum"])
    gain = (high - low) / (top - bottom) if top != bottom else math.nan
    size = int(_required(path, entry["samples per record"], "number of samples", lowest=0))
    label, unit = _text(entry["label"]), _text(entry["unit"])
    return _Signal(label, unit, first_byte, size, gain, low - gain * bottom)


def _count_records(layout: _Layout, stated: int) -> tuple[int, list[str]]:
    path, record_s = layout.path, layout.record_s
    held = (path.stat().st_size - layout.header_bytes) // layout.record_bytes
    check_size(path, duration_s=(stated if stated > 0 else held) * record_s)
    if stated > held:
        raise InputError(
            f"{path}: the file is truncated: its header states {stated * record_s:g} s, "
            f"and it holds {held * record_s:g} s"
        )
    if not held:
        raise InputError(f"{path}: the file holds a header and no samples")
    if stated <= 0:  # The recorder never came back to write the count.
        return held, []
    extra = f"{(held - stated) * record_s:g} s beyond the length in the header were left out"
    return stated, [extra] if held > stated else []


def _stretches(layout: _Layout, n_records: int) -> list[tuple[float, int, int]]:
    """Return the onset in seconds, first record and record count of each unbroken stretch."""
    onsets_s = _onsets(layout, n_records)
    starts = [0]
    for record, onset_s in enumerate(onsets_s):
        late_s = onset_s - onsets_s[starts[-1]] - (record - starts[-1]) * layout.record_s
        if late_s < -max(2 * _ONSET_SLACK_S, 0.01 * layout.record_s):
            raise InputError(f"{layout.path}: data record {record + 1} overlaps the one before it")
        if abs(late_s) > _ONSET_SLACK_S:
            starts.append(record)
    check_size(layout.path, duration_s=onsets_s[-1] - onsets_s[0])
    return [
        (onsets_s[first] - onsets_s[0], first, end - first)
        for first, end in zip(starts, [*starts[1:], n_records], strict=True)
    ]


def _onsets(layout: _Layout, n_records: int) -> list[float]:
    keeper = next((signal for signal in layout.signals if signal.is_annotation), None)
    if keeper is None:
        raise InputError(f"{layout.path}: the file is discontinuous but has no time annotations")
    onsets_s = []
    with layout.path.open("rb", buffering=0) as file:
        for record in range(n_records):
            file.seek(layout.header_bytes + record * layout.record_bytes + keeper.first_byte)
            match = re.match(rb"[+-]\d+(\.\d*)?(?=[\x14\x15])", file.read(64))
            if not match:
                raise InputError(f"{layout.path}: data record {record + 1} states no onset")
            onsets_s.append(float(match[0]))
    return onsets_s


def _read(layout: _Layout, signals: Sequence[_Signal], start: int, stop: int) -> Floats:
    size = signals[0].per_record
    first, end = start // size, -(-stop // size)
    window = np.empty((len(signals), end - first, size))
    step = max(1, _CHUNK_BYTES // layout.record_bytes)
    for record in range(first, end, step):
        count = min(step, end - record)
        offset = layout.header_bytes + record * layout.record_bytes
        data = read_bytes(layout.path, offset, count * layout.record_bytes)
        records = np.frombuffer(data, np.uint8).reshape(count, -1)
        for row, signal in zip(window, signals, strict=True):
            digital = _digital(records[:, signal.first_byte :], size, layout.sample_bytes)
            row[record - first : record - first + count] = digital * signal.gain + signal.offset
    return window.reshape(len(signals), -1)[:, start - first * size : stop - first * size]


def _digital(records: Ints, size: int, sample_bytes: int) -> Ints:
    octets = records[:, : size * sample_bytes]
    if sample_bytes == 2:
        return octets.view("<i2")
    padded = np.zeros((len(records), size, 4), np.uint8)
    padded[..., 1:] = octets.reshape(len(records), size, 3)
    return np.asarray(padded.view("<i4")[..., 0] >> 8)
