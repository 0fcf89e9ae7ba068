"""Write signals as a WFDB record or an EDF+ file, window by window.

The writers of wfdb and edfio need the whole signal in memory, which a week of ECG does not fit.
"""

import math
import re
import unicodedata
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import chain
from pathlib import Path

import numpy as np

from fhrpipe.core.atomic import atomic
from fhrpipe.core.errors import InputError
from fhrpipe.core.model import Floats
from fhrpipe.core.text import one_line
from fhrpipe.io.signals.edf import GAP_ANNOTATION, SIGNAL_FIELDS

_WINDOW_VALUES = 1 << 21
_WFDB_INVALID = -(1 << 31)
_EDF_DIGITAL_MAX = 32767


@dataclass(frozen=True)
class _SignalsToWrite:
    """The arguments of `write_signals`."""

    read: Callable[[int, int], Floats]
    n_samples: int
    fs: float
    names: Sequence[str]
    units: Sequence[str]
    comments: Sequence[str]

    def windows(self, multiple: int = 1) -> Iterator[Floats]:
        """Yield (signal, time) windows whose length is a multiple of `multiple`."""
        step = max(1, _WINDOW_VALUES // len(self.names) // multiple) * multiple
        for start in range(0, self.n_samples, step):
            stop = min(start + step, self.n_samples)
            window = np.asarray(self.read(start, stop), dtype=float)
            if window.shape != (len(self.names), stop - start):
                raise ValueError(f"read({start}, {stop}) gave an array of shape {window.shape}")
            yield np.where(np.isfinite(window), window, np.nan)

    def ranges(self) -> list[tuple[float, float]]:
        """Return each signal's lowest and highest value; zero for one that has none."""
        low = high = np.full(len(self.names), np.nan)
        for window in self.windows():
            low = np.fmin(low, np.fmin.reduce(window, axis=1))
            high = np.fmax(high, np.fmax.reduce(window, axis=1))
        return list(zip(np.nan_to_num(low).tolist(), np.nan_to_num(high).tolist(), strict=True))

    def gaps(self, padded_length: int) -> list[set[tuple[int, int]]]:
        """Return each signal's (start, stop) of every stretch of NaN, the padding included."""
        edges: list[list[int]] = [[] for _ in self.names]
        start, was_missing = 0, np.zeros((len(self.names), 1), bool)
        padding = np.full((len(self.names), padded_length - self.n_samples), np.nan)
        for window in chain(self.windows(), [padding, np.zeros(was_missing.shape)]):
            missing = np.hstack([was_missing, np.isnan(window)])
            for signal_edges, changes in zip(edges, np.diff(missing), strict=True):
                signal_edges += (start + np.flatnonzero(changes)).tolist()
            start, was_missing = start + window.shape[1], missing[:, -1:]
        return [set(zip(samples[::2], samples[1::2], strict=True)) for samples in edges]


def write_signals(
    path: Path,
    *,
    read: Callable[[int, int], Floats],
    n_samples: int,
    fs: float,
    names: Sequence[str],
    units: Sequence[str],
    comments: Sequence[str] = (),
) -> tuple[Path, ...]:
    """Write a `.hea` with its 32-bit `.dat`, or a 16-bit `.edf`, and return the files.

    `read(start, stop)` gives (signal, time), and is asked for each window more than once. NaN
    becomes WFDB's invalid sample. EDF has none, so there the signal holds its last value, and an
    EDF+ annotation marks the gap. A first comment that starts with "simulated" marks the recording
    as simulated.
    """
    if not (names and len(units) == len(names) and n_samples > 0 and fs > 0):
        raise ValueError("signals need samples, a rate, and one name and one unit each")
    content = _SignalsToWrite(read, n_samples, fs, names, units, comments)
    match path.suffix.casefold():
        case ".hea" | ".dat":
            return _write_wfdb(path.with_suffix(".hea"), content)
        case ".edf":
            return _write_edf(path, content)
    raise InputError(f"{path}: signals are written as WFDB (.hea) or EDF (.edf)")


def _ascii(text: str) -> str:
    plain = unicodedata.normalize("NFKD", one_line(text)).replace("μ", "u")
    plain = "".join(character for character in plain if not unicodedata.combining(character))
    return plain.encode("ascii", "replace").decode().strip()


def _write_wfdb(path: Path, content: _SignalsToWrite) -> tuple[Path, ...]:
    """Write format 32, with each signal's gain the largest power of ten that its peak allows."""
    record = re.sub(r"[^-\w]", "_", path.stem, flags=re.ASCII)
    if record != path.stem:  # A header can name only a plain file, and no two may share one.
        record += f"_{zlib.crc32(path.stem.encode(errors='replace')):08x}"
    data = path.with_name(f"{record}.dat")
    peaks = [max(-low, high) or 1 for low, high in content.ranges()]
    exponents = [min(math.floor(math.log10(2e9) - math.log10(peak)), 300) for peak in peaks]
    gains = np.array([10.0**exponent for exponent in exponents])
    first_frame, checksums = None, np.zeros(len(gains), np.int64)
    with atomic(path) as header, atomic(data) as partial, partial.open("wb") as file:
        for window in content.windows():
            digital = np.nan_to_num(np.rint(window.T * gains), nan=_WFDB_INVALID).astype("<i4")
            file.write(digital.tobytes())
            first_frame = digital[0] if first_frame is None else first_frame
            checksums = (checksums + digital.sum(axis=0, dtype=np.int64)) % 65536
        assert first_frame is not None
        lines = [f"{record} {len(gains)} {content.fs:.12g} {content.n_samples}"]
        for row, (name, unit) in enumerate(zip(content.names, content.units, strict=True)):
            unit = re.sub(r"[^-\w^%/]", "", _ascii(unit)) or "NU"
            scale, checksum = f"{gains[row]:g}(0)/{unit}", checksums[row].astype(np.int16)
            fields = f"32 {scale} 32 0 {first_frame[row]} {checksum} 0"
            lines.append(f"{data.name} {fields} {one_line(name)}")
        lines += [f"# {one_line(comment)}" for comment in content.comments]
        header.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="")
    return path, data


def _write_edf(path: Path, content: _SignalsToWrite) -> tuple[Path, ...]:
    size, record_s = _edf_record(path, content.n_samples, content.fs)
    bounds = [_edf_bounds(path, low, high) for low, high in content.ranges()]
    low, high = np.array(bounds, dtype=float).T[..., None]
    last = np.clip(0, low, high)
    annotations = _edf_annotations(content, size, record_s)
    annotation_size = math.ceil(max(map(len, annotations)) / 2)  # In samples of two bytes.
    pending = iter(annotations)
    with atomic(path) as partial, partial.open("wb") as file:
        file.write(_edf_header(content, size, record_s, bounds, annotation_size))
        for window in content.windows(size):
            padding = ((0, 0), (0, -window.shape[1] % size))
            padded = np.pad(window, padding, constant_values=np.nan)
            held = _hold_last_value(np.hstack([last, padded]))[:, 1:]
            last = held[:, -1:]
            scaled = (held - low) / (high - low) * 2 - 1
            digital = np.rint(scaled * _EDF_DIGITAL_MAX).astype("<i2")
            for record in digital.reshape(len(bounds), -1, size).swapaxes(0, 1):
                file.write(record.tobytes() + next(pending).ljust(2 * annotation_size, b"\0"))
    return (path,)


def _edf_annotations(content: _SignalsToWrite, size: int, record_s: str) -> list[bytes]:
    """Return the annotations of each data record: its start time, then a share of the gaps.

    All records have one size, so the gaps are spread evenly, whatever their times.
    """
    n_records = math.ceil(content.n_samples / size)
    gaps, gap_lists = content.gaps(n_records * size), []
    common = set.intersection(*gaps)
    texts = {GAP_ANNOTATION: common}
    for name, signal_gaps in zip(content.names, gaps, strict=True):
        label = _ascii(name)[: SIGNAL_FIELDS["label"]].strip()
        texts.setdefault(f"{GAP_ANNOTATION}@@{label}", set()).update(signal_gaps - common)
    for text, stretches in texts.items():
        for start, stop in sorted(stretches):
            onset_s, duration_s = start / content.fs, (stop - start) / content.fs
            gap_lists.append(f"+{onset_s:.6f}\x15{duration_s:.6f}\x14{text}\x14\0")
    return [
        f"+{record * Decimal(record_s):f}\x14\x14\0{''.join(gap_lists[record::n_records])}".encode()
        for record in range(n_records)
    ]


def _hold_last_value(window: Floats) -> Floats:
    """Replace each NaN with the last value before it in its row."""
    known = np.where(np.isnan(window), 0, np.arange(window.shape[1]))
    return np.take_along_axis(window, np.maximum.accumulate(known, axis=1), axis=1)


def _edf_record(path: Path, n_samples: int, fs: float) -> tuple[int, str]:
    """Choose the samples and seconds in a data record, so that the last needs least padding."""
    rate = Fraction(fs).limit_denominator(1000)
    durations = {}
    for size in range(math.ceil(fs / 20), max(rate.numerator, math.ceil(fs)) + 1):
        seconds = f"{size / fs:.6f}"[:8].rstrip("0").rstrip(".")
        if math.isclose(float(seconds) * fs, size, rel_tol=1e-12):
            durations[size] = seconds
        if durations and size >= fs:
            break
    if not durations:
        raise InputError(f"{path}: EDF cannot state a rate of {fs} Hz; write WFDB instead")
    size = min(durations, key=lambda size: (-n_samples % size, -size))
    return size, durations[size]


def _edf_bounds(path: Path, low: float, high: float) -> tuple[str, str]:
    """Return the narrowest range around the values that two fields of 8 characters can state."""
    for decimals in range(5, -1, -1):
        scale = 10**decimals
        bottom, top = (math.ceil(low * scale) - 1) / scale, (math.floor(high * scale) + 1) / scale
        bounds = f"{bottom:.{decimals}f}", f"{top:.{decimals}f}"
        if max(map(len, bounds)) <= SIGNAL_FIELDS["physical minimum"]:
            return bounds
    raise InputError(f"{path}: EDF cannot hold values from {low:g} to {high:g}; write WFDB instead")


def _edf_header(
    content: _SignalsToWrite,
    size: int,
    record_s: str,
    bounds: Sequence[tuple[str, str]],
    annotation_size: int,
) -> bytes:
    """Return an EDF+ header that names no patient and no date. Annotations come last."""
    count = len(bounds) + 1
    fields: list[tuple[object, int]] = [
        (0, 8),
        ("X X X X", 80),
        (f"Startdate X X X X {'; '.join(content.comments)}", 80),
        ("01.01.85", 8),
        ("00.00.00", 8),
        (256 * (count + 1), 8),
        ("EDF+C", 44),
        (math.ceil(content.n_samples / size), 8),
        (record_s, 8),
        (count, 4),
    ]
    values: dict[str, Sequence[object]] = {
        "label": [*content.names, "EDF Annotations"],
        "unit": [*content.units, ""],
        "physical minimum": [*(low for low, _ in bounds), -1],
        "physical maximum": [*(high for _, high in bounds), 1],
        "digital minimum": [*[-_EDF_DIGITAL_MAX] * len(bounds), -_EDF_DIGITAL_MAX - 1],
        "digital maximum": [_EDF_DIGITAL_MAX] * count,
        "samples per record": [*[size] * len(bounds), annotation_size],
    }
    for name, width in SIGNAL_FIELDS.items():
        fields += [(value, width) for value in values.get(name, [""] * count)]
    return "".join(_ascii(str(value))[:width].ljust(width) for value, width in fields).encode()
