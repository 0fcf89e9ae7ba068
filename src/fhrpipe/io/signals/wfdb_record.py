"""Read WFDB records of one segment or many, window by window. The wfdb package decodes them."""

import math
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fhrpipe.core.errors import InputError
from fhrpipe.core.model import Floats
from fhrpipe.io.faults import is_file, parsing, using_temporary_folder
from fhrpipe.io.signals.source import (
    MIN_FS,
    Channel,
    SignalSource,
    check_size,
    read_bytes,
    unit_factor,
)
from fhrpipe.io.signals.wfdb_header import SignalLine, WfdbHeader, read_header
from fhrpipe.io.text.decoding import encoding_notes

_SAMPLE_BYTES = {16: 2, 24: 3, 32: 4, 61: 2, 80: 1, 160: 2, 212: 1.5, 310: 4 / 3, 311: 4 / 3}
_FLAC = (508, 516, 524)
_CHUNK_SAMPLES = 1 << 21
_PLAIN_RECORD = re.compile(rb"\S+ \d+ [\d.]+ \d+ *[\r\n]")


@dataclass(frozen=True)
class _Segment:
    """A part of a record with its own header, which begins at the frame `start`."""

    header: WfdbHeader
    start: int
    n_frames: int
    rows: dict[int, int]
    """Maps the index of each of the record's channels to that of its signal in this segment."""


def open_wfdb(path: Path) -> SignalSource:
    """Open a record by its header. A signal that a segment lacks is NaN there."""
    header = read_header(path)
    check_size(path, duration_s=(header.n_frames or 0) / max(header.fs or np.inf, MIN_FS))
    if header.segments:
        signals, segments, n_frames = _segments(header)
    else:
        signals, n_frames = header.signals, _checked_length(header, header.n_frames)
        rows = {row: row for row, signal in enumerate(signals) if not signal.is_null}
        segments = [_Segment(header, 0, n_frames, rows)]

    def read(channels: Sequence[int], start: int, stop: int) -> Floats:
        size = signals[channels[0]].per_frame
        first, end = start // size, math.ceil(stop / size)
        window = np.full((len(channels), (end - first) * size), np.nan)
        for segment in segments:
            _read_segment(window, segment, {row: signals[row] for row in channels}, first, end)
        return window[:, start - first * size : stop - first * size]

    channels = tuple(
        Channel(
            name=signal.name,
            column=column,
            fs=header.fs * signal.per_frame if header.fs else None,
            n_samples=n_frames * signal.per_frame,
            unit=signal.unit,
            fault="it is a null signal" if signal.is_null and not header.segments else "",
        )
        for column, signal in enumerate(signals, 1)
    )
    simulated = any(comment.casefold().startswith("simulated") for comment in header.comments)
    notes = tuple(encoding_notes(path))
    return SignalSource(channels=channels, read=read, notes=notes, simulated=simulated)


def _checked_length(header: WfdbHeader, stated: int | None) -> int:
    """Return a record's length in frames. Refuse it if a signal file is missing or too short."""
    check_size(header.path, channels=len(header.signals))
    lengths = []
    for name in dict.fromkeys(signal.file for signal in _stored_signals(header)):
        signals = [signal for signal in _stored_signals(header) if signal.file == name]
        file, storage = header.signal_file(signals[0]), signals[0].format
        if storage not in (*_SAMPLE_BYTES, *_FLAC):
            raise InputError(
                f"{header.path}: signal format {storage} is not read; convert it to format 16"
            )
        if not file.is_file():
            raise InputError(f"{header.path}: its signal file {file.name!r} is missing")
        if storage in _FLAC:
            if stated:
                continue
            n_stored = _flac_length(file) // signals[0].per_frame
        else:
            frame_bytes = _SAMPLE_BYTES[storage] * sum(signal.per_frame for signal in signals)
            n_stored = max(0, int((file.stat().st_size - signals[0].offset) / frame_bytes + 1e-6))
        if stated and n_stored < stated:
            raise InputError(
                f"{file}: the file is truncated: {header.path.name} states {stated} samples, "
                f"and it holds {n_stored}"
            )
        lengths.append(n_stored)
    return stated or min(lengths, default=0)


def _stored_signals(header: WfdbHeader) -> list[SignalLine]:
    return [signal for signal in header.signals if not signal.is_null]


def _flac_length(file: Path) -> int:
    """Read the count of samples that follows the signature, rate and depth of a FLAC stream."""
    head = read_bytes(file, 0, 26)
    length = int.from_bytes(head[21:]) & (1 << 36) - 1
    if not (head.startswith(b"fLaC") and length):
        raise InputError(f"{file}: neither it nor its header states a length; add it to the header")
    return length


def _segments(record: WfdbHeader) -> tuple[tuple[SignalLine, ...], list[_Segment], int]:
    """Return a multi-segment record's signals, its segments with samples, and its frame count."""
    signals: tuple[SignalLine, ...] = ()
    segments, start = [], 0
    for path, n_frames in record.segments:
        if path is not None:
            if not is_file(path):
                raise InputError(f"{record.path}: its segment {path.name!r} is missing")
            header = read_header(path)
            signals = signals or header.signals  # The layout segment, or else the first one.
            if header.fs and record.fs and header.fs != record.fs:
                raise InputError(f"{path}: its rate differs from that of {record.path.name}")
            if n_frames:
                _checked_length(header, n_frames)
                segments.append(_Segment(header, start, n_frames, _match_signals(signals, header)))
        start += n_frames
    return signals, segments, start


def _match_signals(signals: Sequence[SignalLine], segment: WfdbHeader) -> dict[int, int]:
    """Pair the record's signals with a segment's by name, and in order where names repeat."""

    def keys(lines: Sequence[SignalLine]) -> list[tuple[str, int]]:
        names = [line.name for line in lines]
        return [(name, names[:row].count(name)) for row, name in enumerate(names)]

    segment_rows = {key: row for row, key in enumerate(keys(segment.signals))}
    stored = {key: row for key, row in segment_rows.items() if not segment.signals[row].is_null}
    rows = {index: stored[key] for index, key in enumerate(keys(signals)) if key in stored}
    if any(signals[index].per_frame != segment.signals[rows[index]].per_frame for index in rows):
        raise InputError(f"{segment.path}: a signal's rate differs from that in other segments")
    return rows


def _read_segment(
    window: Floats, segment: _Segment, wanted: dict[int, SignalLine], first: int, end: int
) -> None:
    """Copy a segment's share of the frames from `first` to `end` into the window."""
    low, high = max(first, segment.start), min(end, segment.start + segment.n_frames)
    present = [
        (target, segment.rows[index], signal)
        for target, (index, signal) in zip(window, wanted.items(), strict=True)
        if index in segment.rows
    ]
    if low >= high or not present:
        return
    import wfdb

    stored = segment.header.signals
    step = max(1, _CHUNK_SAMPLES // sum(signal.per_frame for signal in stored))
    parts = dict.fromkeys(map(segment.header.signal_file, _stored_signals(segment.header)))
    wfdb_channels = [sum(not signal.is_null for signal in stored[:row]) for _, row, _ in present]
    with (
        _wfdb_readable_name(segment) as name,
        parsing(segment.header.path, "WFDB record", parts=parts),
    ):
        for frame in range(low, high, step):
            record = wfdb.rdrecord(
                name,
                sampfrom=frame - segment.start,
                sampto=min(frame + step, high) - segment.start,
                channels=wfdb_channels,
                smooth_frames=False,
            )
            for (target, row, signal), values in zip(present, record.e_p_signal, strict=True):
                factor = unit_factor(stored[row].unit, signal.unit)
                position = (frame - first) * signal.per_frame
                target[position : position + len(values)] = values * factor


@contextmanager
def _wfdb_readable_name(segment: _Segment) -> Iterator[str]:
    """Yield a name under which wfdb can read a segment.

    It needs plain names and numbers, a lower-case `.hea`, a stated length and no null signal. For
    any other record it gets a temporary header, beside links to the signal files. No sample
    is copied.
    """
    header, signals = segment.header, _stored_signals(segment.header)
    files = {signal.file: header.signal_file(signal) for signal in signals}
    path = header.path.absolute()
    if (
        path.suffix == ".hea"
        and header.n_frames == segment.n_frames
        and re.fullmatch(rb"[\t\n\r -~]*", text := path.read_bytes())
        and len(signals) == len(header.signals)
        and _PLAIN_RECORD.match(re.sub(rb"(?m)^\s*#.*", b"", text).lstrip())
        and not re.search(rb"\dE|\(\+|\s\+", text)
        and not re.search(r"::|[*?\[]", str(path))
        and header.name == path.stem
        and all(re.fullmatch(r"[-\w]+(\.\w+)?", name) for name in (path.name, *files))
        and all(file.name == name for name, file in files.items())
    ):
        yield str(path.with_suffix(""))
        return
    links = {name: f"s{number}.dat" for number, name in enumerate(files)}
    lines = [f"record {len(signals)} 1 {segment.n_frames}"]
    lines += [
        f"{links[line.file]} {line.storage} {line.gain!r}({line.baseline})" for line in signals
    ]
    with ExitStack() as stack:
        with using_temporary_folder():
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="fhrpipe-"))
            for name, file in files.items():
                Path(folder, links[name]).symlink_to(file.absolute())
            Path(folder, "record.hea").write_text("\n".join(lines) + "\n", encoding="ascii")
        yield str(Path(folder, "record"))
