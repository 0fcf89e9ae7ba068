"""Parse the rows of samples that `fhrpipe live` receives line by line on standard input.

The first rows are judged as a file's are. Unlike a file, a stream is not refused for a broken line.
It is read as UTF-8: a detector of encodings could turn a byte of line noise into a digit.
"""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from fhrpipe.core.errors import InputError
from fhrpipe.core.model import Floats
from fhrpipe.io.signals.columns import axis_columns
from fhrpipe.io.signals.leads import choose_leads, role
from fhrpipe.io.signals.recording import check_lead_count
from fhrpipe.io.signals.source import DAY_S, Channel
from fhrpipe.io.text.cells import cell_at, number, split, trimmed
from fhrpipe.io.text.delimiters import find_delimiter
from fhrpipe.io.text.other_formats import refuse_other_format
from fhrpipe.io.text.stream_clock import PROBE_S, StreamClock
from fhrpipe.io.text.table import is_remark
from fhrpipe.io.text.table_layout import TableLayout, find_layout
from fhrpipe.io.text.time_axis import CLOCK_DRIFT

_NAME = Path("standard input")
_MAX_HEADER_LINES, _MAX_LINE_BYTES = 1000, 1 << 16
_UNTHROTTLED_NOTES = 5
"""This many notes on lost samples and skipped lines are always given."""
_NOTE_EVERY_S = 10.0
"""After those, there is at most one note in this much signal."""
_LINE_END = re.compile(rb"\r*\n|(?<=[^\r\n])\r(?=[^\r\n])")
_WORD = re.compile(r"[A-Za-z]{2}")
"""A status line has one, and line noise seldom does."""


class SampleStreamParser:
    """Turns chunks of bytes, cut anywhere, into samples shaped (lead, time).

    `fs` is the sampling rate in Hz, `leads` are the user's names or column numbers, and `note`
    receives each remark for the user. `n_broken_lines` counts the lines that could not be read.
    """

    def __init__(self, fs: float, leads: Sequence[str] | None, note: Callable[[str], None]) -> None:
        self._fs, self._requested_leads, self._note = fs, leads, note
        self._partial_line = b""
        self._header: list[str] = []
        self._first_lines: list[str] = []
        self._layout: TableLayout | None = None
        self._lead_columns: list[int] = []
        self._counter: int | None = None
        self._time: int | None = None
        self._starts_with_axis = False
        self._last_clocks_s = 0.0, 0.0
        self._line = self._noted_line = self._n_notes = self.n_broken_lines = 0

    def feed(self, data: bytes) -> Iterator[Floats]:
        """Yield the samples of the lines that `data` completes; empty data ends the input."""
        *lines, rest = _LINE_END.split(self._partial_line + data)
        self._partial_line = rest if len(rest) < _MAX_LINE_BYTES else b"\0"
        if rest and not data:
            lines.append(rest)
        texts = [line.decode(errors="replace").strip("\r\ufeff") for line in lines]
        if self._layout is None:
            texts = self._after_header(texts, ended=not data)
        if (layout := self._layout) is None:
            return
        rows = [row for text in texts if (row := self._row(layout, text))]
        columns = np.array(rows, float).reshape(len(rows), len(layout.headings)).T
        samples, absent = columns[self._lead_columns], np.full(len(rows), np.nan)
        counter = absent if self._counter is None else columns[self._counter]
        times = absent if self._time is None else columns[self._time]
        if self._time in layout.clocks:
            times = self._past_midnight(times)
        yield from self._clock.place(samples, counter, times, is_last=not data)

    def interrupt(self) -> Iterator[Floats]:
        """Yield the samples that are still held back, without a line that is cut short."""
        self._partial_line = b""
        if self._layout or self._first_lines:
            yield from self.feed(b"")

    def _past_midnight(self, times_s: Floats) -> Floats:
        """Let times of day go on rising at midnight, so that a loss across it is seen."""
        for index in np.flatnonzero((times_s > 0) & (times_s < DAY_S)):
            days = (min(self._last_clocks_s) - times_s[index]) / DAY_S  # One may be corrupt.
            times_s[index] += DAY_S * round(days) if days > 0 else 0
            self._last_clocks_s = self._last_clocks_s[1], times_s[index]
        return times_s

    def _after_header(self, texts: list[str], *, ended: bool) -> list[str]:
        """Hold lines back until enough of them show the layout, then return the data lines."""
        for text in texts:
            is_data = self._first_lines or _is_row(text, find_delimiter([text]))
            (self._first_lines if is_data else self._header).append(text)
        if not self._first_lines and (ended or len(self._header) > _MAX_HEADER_LINES):
            refuse_other_format(_NAME, [f"{text}\n" for text in self._header])
            raise InputError(f"{_NAME}: no rows of numbers came; send one line for each sample")
        n_probed = math.ceil(PROBE_S * self._fs)
        if len(self._first_lines) < n_probed and not ended:
            return []
        # A stream often starts in the middle of a line, and status lines show no layout.
        probe = self._first_lines[1:n_probed] or self._first_lines
        probe = [text for text in probe if re.match(r"\W*\d", text)] or probe
        delimiter = find_delimiter([*self._header, *probe])
        probe = [text for text in probe if _is_row(text, delimiter)] or probe
        self._layout = layout = find_layout(
            _NAME, [*_headings_last(self._header, probe[-1], delimiter), *probe]
        )
        if layout.stated_rates and all(
            abs(rate / self._fs - 1) > CLOCK_DRIFT for rate in layout.stated_rates
        ):
            raise InputError(
                f"{_NAME}: it states {layout.stated_fs:g} Hz, but --fs is {self._fs:g}"
            )
        self._choose_columns(layout, probe)
        self._line = len(self._header)
        return self._first_lines

    def _choose_columns(self, layout: TableLayout, probe: list[str]) -> None:
        """Find the time, the counter and the leads: those requested, abdominal or unnamed."""
        headings = layout.headings
        rows = [row for text in probe if (row := _values(layout, text))]
        table = np.array(rows, float).reshape(len(rows), len(headings))
        self._time, others = axis_columns(headings, table, layout.clocks)
        counters = [column for column in others - layout.clocks if not headings[column].is_time]
        self._counter, unit_s = min(counters, default=None), None
        if self._time is not None:
            if rows and np.isnan(table[:, self._time]).all():
                cell = cell_at(split(probe[-1], layout.delimiter), self._time)
                if re.search(r"\d", cell):
                    raise InputError(f"{_NAME}: its time column holds {cell!r}, which is no number")
            unit_s = layout.unit_s(self._time)
            counts_by_one = np.sum(np.diff(table[:, self._time], prepend=-1) == 1) > len(rows) / 2
            if counts_by_one and headings[self._time].is_time and not layout.stated_rates:
                # As sample numbers they would agree with any --fs, even a wrong one.
                unit_s = unit_s or 1e-3
        self._clock = StreamClock(_NAME, self._fs, unit_s, self._note, self._note_gap)
        is_text = [2 * cells.count(None) > len(cells) for cells in zip(*rows, strict=True)]
        self._starts_with_axis = 0 in (self._time, *others) and bool(rows) and not is_text[0]
        channels = [
            Channel(name=heading.name, column=column + 1, fs=self._fs, n_samples=0)
            for column, heading in enumerate(headings)
            if column not in (self._time, *others) and not (rows and is_text[column])
        ]
        if not channels:
            raise InputError(f"{_NAME}: it holds no signal, only a time")
        if self._requested_leads or any(role(channel.name) == "abdominal" for channel in channels):
            chosen = choose_leads(_NAME, channels, leads=self._requested_leads, thoracic=[])
            channels = [channels[index] for index in chosen.abdominal]
        else:
            channels = [channel for channel in channels if not role(channel.name)]
        if not channels:
            raise InputError(f"{_NAME}: none of its columns is an abdominal lead")
        check_lead_count(_NAME, len(channels))
        if len(channels) < len(headings):
            used = ", ".join(str(channel.column) for channel in channels)
            self._note(f"of {len(headings)} columns, these are taken as abdominal leads: {used}")
        self._lead_columns = [channel.column - 1 for channel in channels]

    def _row(self, layout: TableLayout, text: str) -> list[float | None]:
        """Return a line's values, with None for text; or none if it stands for no sample."""
        self._line += 1
        row, width = _values(layout, text), len(layout.headings)
        # A status line such as `BAT,87,3.9` has a word in the place of the counter or the time.
        is_status = self._starts_with_axis and row[:1] == [None] and _WORD.match(text)
        if row and not is_status and all(row[column] is not None for column in self._lead_columns):
            return row
        if text.lstrip().startswith("#") or not text.strip():
            return [math.nan] if width == 1 and not text.strip() else []
        if is_status or (
            text.isprintable()
            and _WORD.search(text)
            and is_remark(text, split(text, layout.delimiter))
        ):
            self._note_throttled(f"line {self._line} is text, and was skipped")
            return []
        self.n_broken_lines += 1
        self._note_throttled(f"line {self._line} is not {width} numbers, so its sample is lost")
        # A counter or the times show whether a sample was really lost.
        return [math.nan] * width if self._counter is None and self._time is None else []

    def _note_gap(self, n_lost: int) -> None:
        self._note_throttled(
            f"up to line {self._line}, its time or number shows a gap of {n_lost} rows"
        )

    def _note_throttled(self, text: str) -> None:
        self._n_notes += 1
        is_due = self._line - self._noted_line > _NOTE_EVERY_S * self._fs
        if is_due or self._n_notes <= _UNTHROTTLED_NOTES:
            self._noted_line = self._line
            self._note(text)


def _is_row(text: str, delimiter: str) -> bool:
    """Tell whether most of a line's filled cells are numbers."""
    cells = [cell for cell in split(text, delimiter) if cell.strip("-*.")]
    return 2 * sum(number(cell) is not None for cell in cells) > len(cells)


def _headings_last(header: list[str], row: str, delimiter: str) -> list[str]:
    """Move a device's greetings above the lines that are wide enough to name the columns."""
    width = len(trimmed(split(row, delimiter)))
    return sorted(header, key=lambda line: len(split(line, delimiter)) >= width > 1)


def _values(layout: TableLayout, text: str) -> list[float | None]:
    """Return the values of a line's cells, or none if it has not one for each column."""
    cells, width = split(text, layout.delimiter), len(layout.headings)
    if len(cells) < width or any(cells[width:]) or text.lstrip()[:1] in ("", "#"):
        return []
    return [number(cell, layout.thousands) for cell in cells[:width]]
