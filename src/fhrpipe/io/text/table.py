"""Read a text table of numbers of any length, a megabyte at a time."""

import io
import math
import re
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple, TextIO

import numpy as np

from fhrpipe.core.errors import InputError
from fhrpipe.core.model import Floats
from fhrpipe.io.signals.columns import TRACE_WORDS, axis_columns
from fhrpipe.io.signals.leads import role
from fhrpipe.io.signals.source import FS_OPTION, MAX_CHANNELS, check_size
from fhrpipe.io.text.cells import SPACES, heading, number, split, trimmed
from fhrpipe.io.text.decoding import encoding_notes, file_encoding, open_text, read_text_file
from fhrpipe.io.text.delimiters import find_delimiter
from fhrpipe.io.text.other_formats import refuse_other_format
from fhrpipe.io.text.table_layout import SETTING, find_layout
from fhrpipe.io.text.time_axis import TimeAxis, time_axis

_CHUNK_CHARACTERS = 1 << 20
_MIN_SPLIT_CHARACTERS = 1 << 13
"""Shorter text that NumPy cannot parse is parsed cell by cell, and not halved again."""
_CACHED_CHUNKS = 32
_PROBE_LINES = 400
"""The layout is judged from this many lines that hold values."""
_MAX_PROBE_LINES = 500_000
_VALUELESS_LINE = re.compile(r"[\Wna]*", re.IGNORECASE)
_TITLE_LINES = 8
_MAX_LINE_CHARACTERS = 1 << 16
_SECTION = re.compile(r"""\[[\w ]+\]|<\w[^<>]*>|["']?\w[\w ]*["']? *[:=] *[\[{(]?""")
"""A line that opens a list in INI, XML, YAML or a program's source."""
_SUMMARY = re.compile(r"\W*(total|sum|mean|average)\b", re.IGNORECASE)

Opener = Callable[[], AbstractContextManager[TextIO]]


class SkippedLine(NamedTuple):
    """A line of text among the rows, and the number of rows above it."""

    row: int
    text: str


_Parsed = tuple[Floats, list[SkippedLine], dict[int, str]]


class _Position(NamedTuple):
    """A point in the file: its offset for `seek`, its line number, and the rows above it."""

    position: int
    line: int
    row: int


@dataclass(frozen=True)
class _Chunk:
    """The rows of about a megabyte of text, what was wrong in them, and where the next begins."""

    values: Floats
    remarks: list[SkippedLine]
    faults: dict[int, str]
    next: _Position
    is_last: bool


class NumericTable:
    """The rows of a text file as (row, column) arrays, with NaN for missing values and text.

    `time` is the index of the time column or None, and `counters` are the other columns that count
    samples or hold times. `remarks` are the skipped lines of text.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._open = _opener(path)
        with self._open() as file:
            self.layout = find_layout(path, _first_lines(file))
            file.seek(0)
            for _ in self.layout.preamble:
                file.readline(_MAX_LINE_CHARACTERS)
            self._chunk_starts = [_Position(file.tell(), len(self.layout.preamble) + 1, 0)]
            head = "".join(_first_lines(file)[:-1])
        self.headings = self.layout.headings
        check_size(path, channels=len(self.headings))
        self.remarks: list[SkippedLine] = []
        self.faults: dict[int, str] = {}
        """For each column that holds text, the first place where it does."""
        self._complete = False
        self._chunk = lru_cache(_CACHED_CHUNKS)(self._read_chunk)
        self._skips_empty_rows = True
        first_rows = self._parse(head, self._chunk_starts[0])[0]
        self.time, self.counters = axis_columns(self.headings, first_rows, self.layout.clocks)
        self._has_packed_dates = self.time is not None and _are_packed_dates(
            first_rows[:, self.time]
        )
        if self._has_packed_dates and self.time is not None:
            self.layout = replace(self.layout, clocks=self.layout.clocks | {self.time})
        # Where no column says when a row was sampled, a row of empty cells must keep its place.
        self._skips_empty_rows = self.time is not None or bool(self.counters)

    @property
    def notes(self) -> list[str]:
        """Notes on the encoding, and on skipped lines of text, since one may be a damaged row."""
        notes = encoding_notes(self.path)
        if self.remarks:
            example = self.remarks[0].text[:40]
            notes.append(f"{len(self.remarks)} line(s) of text were skipped, such as {example!r}")
        return notes

    @property
    def unit_s(self) -> float | None:
        """The seconds in one unit of the time column, if there is one that states its unit."""
        return None if self.time is None else self.layout.unit_s(self.time)

    def blocks(self) -> Iterator[Floats]:
        """Yield all rows in order. `remarks` and `faults` cover the rows yielded so far."""
        index = 0
        while index + 1 < len(self._chunk_starts) or not self._complete:
            chunk = self._chunk(index)
            index += 1
            if index == len(self._chunk_starts):
                self._chunk_starts.append(chunk.next)
                self.remarks += chunk.remarks
                self._refuse_sections(chunk.remarks, chunk.next.row)
                self.faults = chunk.faults | self.faults
                self._complete = chunk.is_last
            yield chunk.values

    def count_rows(self) -> int:
        """Return the number of rows, which takes one pass over the file."""
        if not self._complete:
            for _ in self.blocks():
                pass
        return self._chunk_starts[-1].row

    def rows(self, start: int, stop: int) -> Floats:
        """Return the rows from `start` up to `stop`."""
        self.count_rows()
        positions = self._chunk_starts
        index = bisect_right(positions, start, key=lambda position: position.row) - 1
        parts: list[Floats] = [np.empty((0, len(self.headings)))]
        while index + 1 < len(positions) and (first := positions[index].row) < stop:
            parts.append(self._chunk(index).values[max(start - first, 0) : stop - first])
            index += 1
        return np.concatenate(parts)

    def column(self, column: int) -> Floats:
        """Return a whole column, which must hold no text."""
        values = np.concatenate([block[:, column] for block in self.blocks()])
        if column in self.faults:
            raise InputError(f"{self.path}: {self.faults[column]}")
        return values

    def axis(self, fs: float | None = None) -> TimeAxis:
        """Place the rows in time. `fs` is the sampling rate in Hz that the user gives, if any."""
        time, clocks, rates = self.time, self.layout.clocks, self.layout.stated_rates
        if len(rates) > 1 and time is None and fs not in rates:
            listed = " and ".join(f"{rate:g}" for rate in rates[:5])
            raise InputError(
                f"{self.path}: it states rates of {listed} Hz; choose with {FS_OPTION}"
            )
        unit_s = self.unit_s

        def blocks() -> Iterator[Floats]:
            for block in self.blocks():
                if time in self.faults:
                    raise InputError(f"{self.path}: {self.faults[time]}")
                yield block

        counters = [index for index in self.counters - clocks if not self.headings[index].is_time]
        stated = rates[0] if len(rates) == 1 else None
        return time_axis(
            self.path, blocks(), time=time, counters=counters, unit_s=unit_s, stated=stated, fs=fs
        )

    def _refuse_sections(self, remarks: list[SkippedLine], n_rows: int) -> None:
        """Refuse a file that lists one signal under another, which would be joined end to end."""
        if self.time is not None or self.counters or len(self.headings) > 2:
            return
        header = {line.strip() for line in self.layout.preamble}
        for row, text in remarks:
            if row < n_rows and text not in header and _opens_list(text):
                raise InputError(
                    f"{self.path}: it is no table: another list begins at {text[:40]!r}; "
                    "save each signal as a column of a CSV file"
                )

    def _read_chunk(self, index: int) -> _Chunk:
        start = self._chunk_starts[index]
        with self._open() as file:
            file.seek(start.position)
            text = file.read(_CHUNK_CHARACTERS) + file.readline(_MAX_LINE_CHARACTERS)
            position, is_last = file.tell(), not file.read(1)
        line = start.line + text.count("\n")
        if is_last:
            end = text.find("\n", len(text.rstrip(' \t\n",;|\x1a')))
            text = text[: end + 1] if end >= 0 else text
        elif not text.endswith("\n"):
            raise InputError(f"{self.path}: line {line} is too long to be a row of a table")
        values, remarks, faults = self._parse(text, start)
        values[np.isinf(values)] = np.nan
        if self._has_packed_dates:
            values[:, self.time] = _unpacked_s(values[:, self.time])
        after = _Position(position, line, start.row + len(values))
        return _Chunk(values, remarks, faults, after, is_last)

    def _parse(self, text: str, start: _Position) -> _Parsed:
        """Return the values, the lines of text, and the first fault in each column."""
        if (values := self._parse_plain(text)) is not None:
            return values, [], {}
        middle = text.find("\n", len(text) // 2) + 1
        if len(text) < _MIN_SPLIT_CHARACTERS or not 0 < middle < len(text):
            return self._parse_cells(text, start)
        # Halve the text, so that one irregular line does not slow down its whole chunk.
        above, remarks, faults = self._parse(text[:middle], start)
        start = _Position(0, start.line + text.count("\n", 0, middle), start.row + len(above))
        below, later_remarks, later_faults = self._parse(text[middle:], start)
        return np.concatenate([above, below]), remarks + later_remarks, later_faults | faults

    def _parse_cells(self, text: str, start: _Position) -> _Parsed:
        width, thousands = len(self.headings), self.layout.thousands
        rows: list[list[float | None]] = []
        remarks, faults = [], dict[int, str]()
        for line, content in enumerate(io.StringIO(text), start.line):
            cells = split(content, self.layout.delimiter)
            if not any(cells) and "#" in content and _opens_list(content.strip()):
                remarks.append(SkippedLine(start.row + len(rows), content.strip()))
            if not any(cells) and (self._skips_empty_rows or not re.match(r' *[\t",;|]', content)):
                continue
            row = [number(cell, thousands) for cell in cells[:width]]
            if (None in row or not row) and is_remark(content, cells):
                remarks.append(SkippedLine(start.row + len(rows), content.strip()))
                continue
            if self._skips_empty_rows and all(value != value for value in row):  # All are NaN.
                continue
            if len(cells) != width:
                self._check_width(content, cells, line)
                row += [math.nan] * (width - len(row))
            for column, value in enumerate(row):
                if value is None and column not in faults:
                    cell = cells[column][:30]
                    faults[column] = f"line {line} holds {cell!r}, which is not a number"
            rows.append(row)
        return np.array(rows, dtype=float).reshape(len(rows), width), remarks, faults

    def _parse_plain(self, text: str) -> Floats | None:
        """Parse rows of nothing but numbers, which NumPy does many times faster."""
        delimiter, thousands = self.layout.delimiter, self.layout.thousands
        if not text.strip() or (thousands not in ("", delimiter) and thousands in text):
            return None
        with suppress(ValueError):
            values: Floats = np.loadtxt(
                io.StringIO(text if delimiter == "," else text.replace(",", ".")),
                delimiter=None if delimiter == SPACES else delimiter,
                comments=None,
                ndmin=2,
            )
            return values if values.shape[1] == len(self.headings) else None
        return None

    def _check_width(self, content: str, cells: list[str], line: int) -> None:
        """Refuse a row that is cut off, or whose values cannot be assigned to the columns."""
        width = len(self.headings)
        if len(cells) < width and not content.endswith("\n"):
            raise InputError(f"{self.path}: the file is truncated: line {line} stops short")
        extra = any(number(cell) is not None for cell in trimmed(cells)[width:][:1])
        if extra or (len(cells) < width and self.layout.delimiter == SPACES):
            raise InputError(
                f"{self.path}: line {line} has {len(trimmed(cells))} values, "
                f"but the table has {width} columns"
            )


def is_remark(line: str, cells: list[str]) -> bool:
    """Tell a line of text, such as a comment or a total, from a row with a bad cell."""
    numeric = [cell for cell in cells if re.match(r"[-+−.,]*\d", cell)]
    is_sentence = (
        not re.match(r"\W*\d", line)
        and 2 * len(numeric) < len(cells)
        and not any(value is not None and value % 1 > 0 for value in map(number, numeric))
    )
    return not numeric or is_sentence or bool(SETTING.match(line) or _SUMMARY.match(line))


def _are_packed_dates(times: Floats) -> bool:
    """Tell whether times are the digits of a date, such as 20240301235500, and count nothing."""
    times = times[np.isfinite(times)]
    is_this_era = len(times) > 1 and np.all((times > 1.97e13) & (times < 2.1e13))
    return bool(is_this_era and np.isfinite(_unpacked_s(times)).all())


def _unpacked_s(times: Floats) -> Floats:
    """Return dates that are written as YYYYMMDDhhmmss in seconds since 1970, or else NaN."""
    digits = [f"{whole:.0f}" for whole in np.floor(times)]
    import pandas as pd  # It is slow to import, and few tables need it.

    dates = pd.to_datetime(digits, format="%Y%m%d%H%M%S", errors="coerce")
    return np.asarray((dates - pd.Timestamp(0)).total_seconds() + times % 1)


def _opens_list(text: str) -> bool:
    """Tell whether a line of text or a comment is the title of another signal's values."""
    words = heading(text).words
    is_name = len(words) <= 2 and (role(text) or TRACE_WORDS & set(words))
    return bool(is_name or _SECTION.fullmatch(text))


def _first_lines(file: TextIO) -> list[str]:
    """Return the first lines. Rows with nothing in them show no layout, so they do not count."""
    lines: list[str] = []
    n_informative = 0
    while n_informative < _PROBE_LINES and len(lines) < _MAX_PROBE_LINES:
        if not (line := file.readline(_MAX_LINE_CHARACTERS)):
            break
        lines.append(line)
        n_informative += len(line) == _MAX_LINE_CHARACTERS or not _VALUELESS_LINE.fullmatch(line)
    return lines


def _opener(path: Path) -> Opener:
    """Return a function that opens the table, transposed if each line holds a whole signal."""
    with open_text(path) as file:
        lines = [file.readline(_MAX_LINE_CHARACTERS) for _ in range(_TITLE_LINES)]
        lines = [line for line in lines if line.partition("#")[0].strip()]
        is_single_line = len(lines) == 1 and not file.read(_MAX_LINE_CHARACTERS).strip()
    refuse_other_format(path, lines)
    longest = max(lines, key=len, default="")
    delimiter = find_delimiter([longest])
    n_numbers = sum(number(cell) is not None for cell in trimmed(split(longest, delimiter)))
    if n_numbers <= (2 if is_single_line else MAX_CHANNELS):
        return partial(open_text, path, file_encoding(path))
    rows = [trimmed(split(line, delimiter)) for line in read_text_file(path).split("\n")]
    signals = [row for row in rows if len(row) > min(n_numbers // 2, MAX_CHANNELS // 2)]
    check_size(path, channels=len(signals))
    if len({len(row) for row in signals}) > 1:
        raise InputError(f"{path}: its lines differ in length; is the file truncated?")
    transposed = "".join(";".join(cells) + ";\n" for cells in zip_longest(*signals))
    return partial(io.StringIO, transposed.replace(";\n", "\n") if len(signals) > 1 else transposed)
