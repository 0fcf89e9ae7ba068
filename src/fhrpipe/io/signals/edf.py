"""Read EDF, EDF+ and BDF files window by window, following the specifications at edfplus.info.

A file is a header followed by data records of equal duration, each with some samples of every
signal. edfio, which the tests compare this reader with, loads a BDF file whole and does not give
the start times of the records of a discontinuous (EDF+D) file.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fhrpipe.core.errors import InputError
from fhrpipe.core.model import Floats, Ints
from fhrpipe.io.signals.source import (
    Channel,
    ContiguousRun,
    SignalSource,
    check_size,
    read_bytes,
    read_runs,
)
from fhrpipe.io.text.decoding import decode_field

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
GAP_ANNOTATION = "BAD_gap"
"""Marks missing samples, for which EDF has no value. `BAD_gap@@<label>` marks one signal only.

Both follow MNE's conventions, so MNE also treats these stretches as bad.
"""

_CHUNK_BYTES = 1 << 23
_MIN_RECORD_S, _MAX_NUMBER = 1e-7, 1e8
"""The range of the positive decimals that fit into a field of eight characters."""
_ONSET_TOLERANCE_S = 0.002
"""Writers round the start times of records, often to the millisecond."""
_ANNOTATION_LIST = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15(\d*\.?\d+)?\.?)?\x14([^\0]*)\0")
"""EDF+'s time-stamped annotation list: an onset, an optional duration, and the texts."""
_SIMULATED = re.compile(rb"(startdate( \S+){4} )?simulated", re.IGNORECASE)


class EdfAnnotation(NamedTuple):
    """An event, timed from the start of the first data record."""

    onset_s: float
    duration_s: float
    text: str


@dataclass(frozen=True)
class _EdfSignal:
    """One signal's part of the header. A physical value is digital × `gain` + `offset`."""

    label: str
    unit: str
    first_byte: int
    """Where its samples begin within a data record."""
    per_record: int
    """The number of its samples in a data record."""
    gain: float
    offset: float

    @property
    def is_annotation(self) -> bool:
        return self.label.casefold() in ("edf annotations", "bdf annotations")

    @property
    def fault(self) -> str:
        if not self.per_record:
            return "it has no samples"
        has_range = self.gain and math.isfinite(self.gain)
        return "" if has_range else "its header gives it an empty range"


@dataclass(frozen=True)
class _EdfHeader:
    """What is needed to locate and scale any sample of a file."""

    path: Path
    signals: list[_EdfSignal]
    sample_bytes: int
    record_bytes: int
    record_s: float
    n_records: int
    surplus_records: int
    """The number of records that the file holds beyond those that its header states."""

    def record_offset(self, record: int) -> int:
        return 256 * (len(self.signals) + 1) + record * self.record_bytes


def open_edf(path: Path) -> SignalSource:
    """Open an EDF or BDF file. The pauses of an EDF+D file and annotated gaps read as NaN."""
    header, head = _read_header(path), read_bytes(path, 0, 256)
    signals = [signal for signal in header.signals if not signal.is_annotation]
    if not (header.record_s and any(signal.per_record for signal in signals)):
        raise InputError(f"{path}: the file holds no signal")
    if not header.n_records:
        raise InputError(f"{path}: the file holds a header and no samples")
    notes = []
    if surplus_s := header.surplus_records * header.record_s:
        notes.append(f"{surplus_s:g} s beyond the length in the header were left out")
    stretches = [(0.0, 0, header.n_records)]
    if head[193:197] == b"DF+D":
        stretches = _continuous_stretches(header)
    if len(stretches) > 1:
        notes.append(f"the recording pauses {len(stretches) - 1} time(s); each pause is a gap")

    def runs(signal: _EdfSignal) -> list[ContiguousRun]:
        size = signal.per_record
        return [
            ContiguousRun(round(onset_s * size / header.record_s), first * size, count * size)
            for onset_s, first, count in stretches
        ]

    @cache
    def annotated_gaps() -> list[EdfAnnotation]:
        return [gap for gap in _annotations(header) if gap.text.startswith(GAP_ANNOTATION)]

    def read_stored(indices: Sequence[int], start: int, stop: int) -> Floats:
        return _read_samples(header, [signals[index] for index in indices], start, stop)

    def read(indices: Sequence[int], start: int, stop: int) -> Floats:
        window = read_runs(read_stored, runs(signals[indices[0]]), indices, start, stop)
        fs = signals[indices[0]].per_record / header.record_s
        for onset_s, duration_s, text in annotated_gaps():
            first, end = round(onset_s * fs) - start, round((onset_s + duration_s) * fs) - start
            for row, index in enumerate(indices):
                if text in (GAP_ANNOTATION, f"{GAP_ANNOTATION}@@{signals[index].label}"):
                    window[row, max(first, 0) : max(end, 0)] = np.nan
        return window

    channels = tuple(
        Channel(
            name=signal.label,
            column=column,
            fs=round(signal.per_record / header.record_s, 9),
            n_samples=max(run.start + run.length for run in runs(signal)),
            unit=signal.unit,
            fault=signal.fault,
        )
        for column, signal in enumerate(signals, 1)
    )
    simulated = bool(_SIMULATED.match(head[88:168]))
    return SignalSource(channels=channels, read=read, notes=tuple(notes), simulated=simulated)


def read_edf_annotations(path: Path) -> list[EdfAnnotation]:
    """Return all annotations of an EDF+ or BDF+ file. A plain EDF file has none."""
    return list(_annotations(_read_header(path)))


def _text(field: bytes) -> str:
    return decode_field(field.replace(b"\0", b" ")).strip()


def _number(field: bytes) -> float:
    try:
        return float(field.replace(b"\0", b" ").replace(b",", b"."))
    except ValueError:
        return math.nan


def _checked_number(path: Path, field: bytes, name: str, *, minimum: float) -> float:
    value = _number(field)
    if not minimum <= value < _MAX_NUMBER or 0 < value < _MIN_RECORD_S:
        raise InputError(f"{path}: damaged EDF header: the {name} reads {_text(field)!r}")
    return value


def _read_header(path: Path) -> _EdfHeader:
    """Parse the header, and check that the file is as long as the header states."""
    head = read_bytes(path, 0, 256)
    n_signals = int(_checked_number(path, head[252:256], "number of signals", minimum=1))
    check_size(path, channels=n_signals)
    record_s = _checked_number(path, head[244:252], "record duration", minimum=0)
    sample_bytes = 3 if head[0] == 0xFF else 2
    block, position = read_bytes(path, 256, 256 * n_signals), 0
    signal_fields: list[dict[str, bytes]] = [{} for _ in range(n_signals)]
    for name, width in SIGNAL_FIELDS.items():
        for fields in signal_fields:
            fields[name] = block[position : position + width]
            position += width
    signals, record_bytes = [], 0
    for fields in signal_fields:
        signals.append(_parse_signal(path, fields, record_bytes))
        record_bytes += signals[-1].per_record * sample_bytes
    if not record_bytes:
        raise InputError(f"{path}: the file holds no signal")
    n_stored = (path.stat().st_size - 256 * (n_signals + 1)) // record_bytes
    n_records = int(_checked_number(path, head[236:244], "record count", minimum=-1))
    if n_records <= 0:  # The recorder stopped before it could write the count.
        n_records = n_stored
    check_size(path, duration_s=n_records * record_s)
    if n_records > n_stored:
        raise InputError(
            f"{path}: the file is truncated: its header states {n_records * record_s:g} s, "
            f"and it holds {n_stored * record_s:g} s ({n_stored} of {n_records} records)"
        )
    surplus = n_stored - n_records
    return _EdfHeader(path, signals, sample_bytes, record_bytes, record_s, n_records, surplus)


def _parse_signal(path: Path, fields: dict[str, bytes], first_byte: int) -> _EdfSignal:
    low, high = _number(fields["physical minimum"]), _number(fields["physical maximum"])
    bottom, top = _number(fields["digital minimum"]), _number(fields["digital maximum"])
    gain = (high - low) / (top - bottom) if top != bottom else math.nan
    size = int(_checked_number(path, fields["samples per record"], "number of samples", minimum=0))
    label, unit = _text(fields["label"]), _text(fields["unit"])
    return _EdfSignal(label, unit, first_byte, size, gain, low - gain * bottom)


def _annotation_blocks(header: _EdfHeader, signal: _EdfSignal) -> Iterator[bytes]:
    """Yield the bytes that an annotation signal has in each data record."""
    with header.path.open("rb", buffering=0) as file:
        for record in range(header.n_records):
            file.seek(header.record_offset(record) + signal.first_byte)
            yield file.read(signal.per_record * header.sample_bytes) + b"\0"


def _annotations(header: _EdfHeader) -> Iterator[EdfAnnotation]:
    start_s = None
    for signal in (signal for signal in header.signals if signal.is_annotation):
        for block in _annotation_blocks(header, signal):
            for onset, duration, texts in _ANNOTATION_LIST.findall(block):
                if start_s is None:  # A record's first list has no text, and gives its start time.
                    start_s = float(onset) if texts.startswith(b"\x14") else 0.0
                for text in filter(None, texts.split(b"\x14")):
                    yield EdfAnnotation(float(onset) - start_s, float(duration or 0), _text(text))


def _continuous_stretches(header: _EdfHeader) -> list[tuple[float, int, int]]:
    """Return the onset in seconds, first record and record count of each stretch between pauses."""
    timekeeper = next((signal for signal in header.signals if signal.is_annotation), None)
    if timekeeper is None:
        raise InputError(f"{header.path}: the file is discontinuous but has no time annotations")
    onsets_s, firsts = [], [0]
    for record, block in enumerate(_annotation_blocks(header, timekeeper)):
        if not (onset := re.match(rb"[+-]\d+(\.\d*)?(?=[\x14\x15])", block[:64])):
            raise InputError(f"{header.path}: data record {record + 1} states no onset")
        onsets_s.append(float(onset[0]))
        pause_s = onsets_s[-1] - onsets_s[firsts[-1]] - (record - firsts[-1]) * header.record_s
        if pause_s < -max(2 * _ONSET_TOLERANCE_S, 0.01 * header.record_s):
            raise InputError(f"{header.path}: data record {record + 1} overlaps the one before it")
        if abs(pause_s) > _ONSET_TOLERANCE_S:
            firsts.append(record)
    check_size(header.path, duration_s=onsets_s[-1] - onsets_s[0])
    return [
        (onsets_s[first] - onsets_s[0], first, end - first)
        for first, end in pairwise([*firsts, header.n_records])
    ]


def _read_samples(
    header: _EdfHeader, signals: Sequence[_EdfSignal], start: int, stop: int
) -> Floats:
    """Return stored samples of signals of one rate, as (signal, time) in their physical units."""
    size = signals[0].per_record
    first, end = start // size, math.ceil(stop / size)
    window = np.empty((len(signals), end - first, size))
    step = max(1, _CHUNK_BYTES // header.record_bytes)
    for record in range(first, end, step):
        count = min(step, end - record)
        data = read_bytes(header.path, header.record_offset(record), count * header.record_bytes)
        records = np.frombuffer(data, np.uint8).reshape(count, -1)
        for row, signal in zip(window, signals, strict=True):
            digital = _digital_values(records[:, signal.first_byte :], size, header.sample_bytes)
            row[record - first : record - first + count] = digital * signal.gain + signal.offset
    return window.reshape(len(signals), -1)[:, start - first * size : stop - first * size]


def _digital_values(records: Ints, size: int, sample_bytes: int) -> Ints:
    """Decode the first `size` little-endian integers, of 16 or 24 bits, in each row of bytes."""
    octets = records[:, : size * sample_bytes]
    if sample_bytes == 2:
        return octets.view("<i2")
    padded = np.zeros((len(records), size, 4), np.uint8)
    padded[..., 1:] = octets.reshape(len(records), size, 3)
    return np.asarray(padded.view("<i4")[..., 0] >> 8)
