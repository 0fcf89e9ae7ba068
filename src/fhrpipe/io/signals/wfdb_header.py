"""Parse WFDB headers, as header(5) defines them.

The wfdb package decodes the samples, but its header parser is not used. It is too slow to import
for a scan of a folder, drops the µ of µV, and takes a missing sampling rate for 250 Hz.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from fhrpipe.core.errors import InputError
from fhrpipe.io.folders import existing
from fhrpipe.io.text.decoding import read_text_file

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_RECORD = re.compile(
    rf"(?P<name>[^/]+?)(?:/(?P<segments>\d+))?\s+(?P<signals>\d+)"
    rf"(?:\s+(?P<fs>{_NUMBER})(?:/\S+)?(?:\s+(?P<frames>\d+)"
    r"(?P<start>(?:\s+\d{1,2}(?:\.\d+)?)?(?:\s+[\d:./]*[:/][\d:./]*)*))?)?"
)
_SIGNAL = re.compile(
    r"(?P<file>\S+|.+?\.\w+)\s+"
    r"(?P<storage>(?P<format>\d+)(?:x(?P<per_frame>\d+))?(?::\d+)?(?:\+(?P<offset>\d+))?)"
    rf"(?:\s+(?P<gain>{_NUMBER})(?:\((?P<baseline>[-+]?\d+)\))?(?:/(?P<unit>\S*))?"
    r"(?:\s+\d+(?:\s+(?P<zero>[-+]?\d+)(?:\s+[-+]?\d+){0,3})?)?(?:\s+(?P<name>.*))?)?"
)
_SEGMENT = re.compile(r"(?P<name>.+?)\s+(?P<frames>\d+)")
_DEFAULT_GAIN = 200.0
"""The gain, in digital units per mV, that header(5) prescribes where none is stated."""
_TEXT_FIELDS = ("name", "file", "storage", "unit", "start")
_MAX_INTEGER = 2.0**62


@dataclass(frozen=True, kw_only=True)
class SignalLine:
    """One signal's line of a header. A physical value is (digital − `baseline`) / `gain`."""

    file: str
    storage: str
    """The format, with its samples per frame, skew and byte offset, as written."""
    format: int
    per_frame: int
    offset: int
    gain: float
    baseline: int
    unit: str
    name: str

    @property
    def is_null(self) -> bool:
        """Whether it only holds a place, and has no samples."""
        return self.format == 0


@dataclass(frozen=True, kw_only=True)
class WfdbHeader:
    """A record's header. It lists either signals, or segments that are records themselves."""

    path: Path
    name: str
    fs: float | None
    n_frames: int | None
    start: str
    """The time and the date of the first sample as written, or ""."""
    signals: tuple[SignalLine, ...]
    segments: tuple[tuple[Path | None, int], ...]
    """Each segment's header (None for a gap) and length in frames."""
    comments: tuple[str, ...]

    def signal_file(self, signal: SignalLine) -> Path:
        """Return the file that holds a signal; it may be missing."""
        return existing(self.path.parent / signal.file) or self.path.parent / signal.file


def read_header(path: Path) -> WfdbHeader:
    """Parse a header file."""
    lines = [line.strip() for line in read_text_file(path).split("\n")]
    comments = tuple(line.lstrip("# \t") for line in lines if line.startswith("#"))
    lines = [line for line in lines if line and not line.startswith("#")]
    if not lines:
        raise InputError(f"{path}: the header is empty")
    record = _match(path, _RECORD, _mask_record_name(path, lines[0]))
    count = int(record["segments"] or record["signals"])
    if len(lines) <= count:
        raise InputError(
            f"{path}: the header is truncated: it states {count} "
            f"{'segments' if record['segments'] else 'signals'} and describes {len(lines) - 1}"
        )
    body = lines[1 : count + 1]
    fs = float(record["fs"] or 0)
    return WfdbHeader(
        path=path,
        name=lines[0].split()[0],
        fs=fs if fs > 0 else None,
        n_frames=int(record["frames"] or 0) or None,
        start=record["start"] or "",
        signals=() if record["segments"] else tuple(_signal(path, line) for line in body),
        segments=tuple(_segment(path, line) for line in body) if record["segments"] else (),
        comments=comments,
    )


def _mask_record_name(path: Path, line: str) -> str:
    """Keep the 1 of a record named `patient 1` from being read as its number of signals."""
    return re.sub(rf"^{re.escape(path.stem)}(?=[\s/])", "record", line)


def _match(path: Path, pattern: re.Pattern[str], line: str) -> re.Match[str]:
    """Parse one line, and refuse it if it is malformed or holds an absurd number."""
    match = pattern.fullmatch(line) if len(line) < 1000 else None
    if match is None:
        raise InputError(f"{path}: this is not a line of a WFDB header: {line[:60]!r}")
    for field, text in match.groupdict("").items():
        limit = math.inf if field in ("fs", "gain") else _MAX_INTEGER
        if field not in _TEXT_FIELDS and text and not abs(float(text)) < limit:
            raise InputError(f"{path}: a number in the header is too large: {line[:60]!r}")
    return match


def _signal(path: Path, line: str) -> SignalLine:
    file_name = re.match(r"[^/]+?\.(?:dat|mat)(?=\s)", line, re.IGNORECASE)
    fields = _match(path, _SIGNAL, f"file{line[file_name.end() :]}" if file_name else line)
    gain = float(fields["gain"] or 0)
    return SignalLine(
        file=file_name[0] if file_name else fields["file"],
        storage=fields["storage"],
        format=int(fields["format"]),
        per_frame=int(fields["per_frame"] or 1) or 1,
        offset=int(fields["offset"] or 0),
        gain=gain or _DEFAULT_GAIN,
        baseline=int(fields["baseline"] or fields["zero"] or 0),
        unit=(fields["unit"] or "mV") if gain else "",
        name=fields["name"] or "",
    )


def _segment(path: Path, line: str) -> tuple[Path | None, int]:
    fields = _match(path, _SEGMENT, line)
    if fields["name"] == "~":
        return None, int(fields["frames"])
    header = path.parent / f"{fields['name']}.hea"
    return existing(header) or header, int(fields["frames"])
