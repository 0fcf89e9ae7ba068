"""Tell a CTG or a list of beats from an ECG, by a look at the start of its file."""

import json
import re
from itertools import islice, pairwise
from pathlib import Path

from fhrpipe.core.errors import InputError
from fhrpipe.io.faults import is_file, reading
from fhrpipe.io.files import file_format, main_file
from fhrpipe.io.packed import plain_name
from fhrpipe.io.signals.wfdb_header import read_header
from fhrpipe.io.text.decoding import first_bytes, is_text_file, open_text

_SUFFIXES = (".fhr", ".fhrm", ".fqrs", ".qrs", ".atr", ".ann")
_RECORDS = {"fhr.csv": "estimate.json", "beats.csv": "estimate.json", "ctg.csv": "truth.json"}
_REVIEWED = re.compile(r'\ufeff?"?# fhrpipe reviewed beats')
_FASTEST_HZ = 20
_LINES = 300
_FEWEST_BEATS = 10


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])", re.IGNORECASE)


_RATE = _words(r"fhr|fcf|rcf|fhf|bpm|heart[ _]?rate")
_BEATS = _words(r"f?qrs|beats?|r?peaks?|confidence")
_SIGNAL = _words(r"[afm]?e[ck]g|abd\w*|tho\w*|leads?|ch(?:an|annel)?|[uµμm]v")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?(?:e[+-]?\d+)?", re.IGNORECASE)


def is_trace(path: Path) -> bool:
    """Tell whether a file holds a rate or beats, and no ECG. One in doubt counts as an ECG."""
    try:
        path = main_file(path)
        name = plain_name(path)
        if name.suffix.casefold() in _SUFFIXES:
            return True
        with reading(path):
            match file_format(path):
                case "wfdb":
                    return _is_slow_rate(path)
                case "edf":
                    return _is_slow_edf(path)
                case "text":
                    return is_reviewed(path) or _is_rate_or_list(path)
                case "mat" | "npy":
                    return bool(re.fullmatch(r"(?i)(.*[-_. ])?(fqrs|beats)", name.stem))
    except InputError:  # Reading the recording says what is wrong with it.
        pass
    return False


def is_reviewed(path: Path) -> bool:
    """Tell whether the report's editor exported it."""
    if not is_text_file(path):
        return False
    with open_text(path) as file:
        return bool(_REVIEWED.match(file.read(64)))


def own_files(path: Path) -> tuple[Path, ...]:
    """Return what is read with a trace that `fhrpipe estimate` or `simulate` wrote."""
    names = [_RECORDS[path.name]] if path.name in _RECORDS else []
    if path.name in ("fhr.csv", "beats.csv"):
        names += ["beats.csv", "maternal_beats.csv", "uterine.csv", "analysis.json"]
    return tuple(file for file in map(path.with_name, names) if file != path and is_file(file))


def own_record(path: Path) -> tuple[Path, ...]:
    """Return the one of those that is read with a reference."""
    return tuple(file for file in own_files(path) if file.name == _RECORDS[path.name])


def simulated_files(truth: Path) -> list[Path]:
    """Return all that `fhrpipe simulate` wrote, given its record."""
    try:
        record = json.loads(truth.read_bytes()) if truth.name == "truth.json" else {}
        return [truth.with_name(name) for name in record["files"] if record["simulated"] is True]
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return []


def own_method(path: Path) -> str:
    """Name the method that wrote a trace or a list of beats, if `fhrpipe estimate` says so."""
    try:
        record = json.loads(path.with_name("estimate.json").read_bytes())
        return str(record["method"]) * (path.name in ("fhr.csv", "beats.csv"))
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return ""


def is_simulated(path: Path) -> bool:
    """A trace says so only through the record that `estimate` or `simulate` wrote beside it."""
    try:
        return json.loads(path.with_name(_RECORDS[path.name]).read_bytes())["simulated"] is True
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return False


def _is_slow_rate(path: Path) -> bool:
    header = read_header(path)
    rates_hz = [(header.fs or 0) * signal.per_frame for signal in header.signals]
    named = any(_RATE.search(f"{signal.name} {signal.unit}") for signal in header.signals)
    return named and max(rates_hz) <= _FASTEST_HZ


def _is_slow_edf(path: Path) -> bool:
    if not _RATE.search(str(first_bytes(path)[256:])):
        return False
    from fhrpipe.io.signals.edf import open_edf

    channels = open_edf(path).channels
    named = any(_RATE.search(f"{channel.name} {channel.unit}") for channel in channels)
    return named and all((channel.fs or 0) <= _FASTEST_HZ for channel in channels)


def _is_rate_or_list(path: Path) -> bool:
    with open_text(path) as file:
        lines = [line.strip() for line in islice(iter(lambda: file.readline(1 << 14), ""), _LINES)]
    lines = [line for line in lines if line]
    is_row = [bool(re.match(r"[\"']?[-+.]?\d", line)) for line in lines]
    rows = [line.strip("\"',;") for line, numeric in zip(lines, is_row, strict=True) if numeric]
    if len(rows) < max(_FEWEST_BEATS, len(lines) / 2):
        return False
    above = lines[: is_row.index(True)]
    # A note may speak of anything. The columns are named last, perhaps with a row of units.
    names = " ".join([line for line in above if line[0] not in "#%"][-2:] or above[-1:])
    if _SIGNAL.search(names):
        return False
    if all(map(_NUMBER.fullmatch, rows)) and _rises(rows):
        return True
    firsts = [re.split(r"[\s;]" if ";" in row else r"[\s,]", row)[0] for row in rows]
    listed = _BEATS.search(names) and all(map(_NUMBER.fullmatch, firsts)) and _rises(firsts)
    width = max(len(re.split(r"[,;\t]", line)) for line in above[-1:] or [""])
    return bool(_RATE.search(names) or (listed and width <= 2))


def _rises(cells: list[str]) -> bool:
    values = [float(cell.replace(",", ".")) for cell in cells]
    return all(earlier < later for earlier, later in pairwise(values))
