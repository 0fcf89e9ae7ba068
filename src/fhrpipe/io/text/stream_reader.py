"""Parse the rows of samples that `fhrpipe live` receives line by line on standard input.

A stream cannot be read twice, so its layout is settled from the first rows. It is read as UTF-8: a
detector of encodings could turn a byte of line noise into a digit.
"""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from fhrpipe.core.errors import InputError
from fhrpipe.core.model import Floats
from fhrpipe.io.signals.leads import choose_leads, role
from fhrpipe.io.signals.source import Channel
from fhrpipe.io.text.cells import SECONDS_PER_UNIT, SPACES, ColumnHeading, heading, number, split
from fhrpipe.io.text.table_layout import rates_stated

_NAME = Path("standard input")
_LAYOUT_ROWS = 50
"""The layout is settled from this many rows, so that one broken line cannot mislead it."""
_MAX_HEADER_LINES, _MAX_LINE_BYTES = 1000, 1 << 16
_UNTHROTTLED_NOTES = 5
"""This many notes on lost samples are always given."""
_NOTE_EVERY_S = 10.0
"""After those, there is at most one note in this much signal."""
_RATE_TOLERANCE = 0.02
_MAX_GAP_S = 600.0
_ARRIVAL_RATE_TOLERANCE = 0.05
"""The relative difference from `fs` at which the rate of the arrival times gets a note."""
_RATE_CHECK_S = (3.0, 10.0)
"""The seconds of signal before the first check of arrival times, and between later checks."""
_MIN_UNIX_TIME_S = 1e9
_LINE_END = re.compile(rb"\r*\n|(?<=[^\r\n])\r(?=[^\r\n])")
_COUNTER_PERIODS = (256, 65536)
_Values = list[float]


class _LossDetector:
    """Counts lost samples from a counter or a time column that rises by `tick` with each sample."""

    def __init__(self, column: int, tick: float, max_lost: int) -> None:
        self._column, self._tick, self._max_lost = column, tick, max_lost
        self._expected, self.pending = math.nan, list[_Values]()

    def place(self, row: _Values) -> tuple[int, list[_Values]]:
        """Return the number of samples that were lost, and the rows that follow the loss.

        A row with an unexpected value is held back until the next row shows whether samples were
        lost or the value was corrupt.
        """
        value, rows, lost = row[self._column] / self._tick, [*self.pending, row], 0
        if self.pending:
            first = self.pending[0][self._column] / self._tick
            if value > first and abs(value - self._expected - 1) > 0.5:
                lost, self._expected = self._lost(first), first
            self._expected, self.pending = self._expected + 1, []
        if abs(value - self._expected) > 0.5 and math.isfinite(value):
            self.pending = [rows.pop()]
        else:
            self._expected = (value if math.isfinite(value) else self._expected) + 1
        return lost, rows

    def _lost(self, value: float) -> int:
        lost = value - self._expected
        if lost < 0 and self._tick == 1:  # A counter may have wrapped.
            period = next((period for period in _COUNTER_PERIODS if self._expected <= period), 0)
            lost = lost + period if lost + period < period / 2 else 0
        return round(min(max(lost, 0), self._max_lost))


class _RateMonitor:
    """Checks the stated sampling rate against a column of jittery times, such as arrival times."""

    def __init__(self, column: int, label: ColumnHeading, fs: float) -> None:
        self._column, self._heading, self._fs = column, label, fs
        self._times, self._expected = list[float](), _RATE_CHECK_S[0] * fs

    def deviating_rate(self, row: _Values) -> float | None:
        """Every few seconds, return the rate at which the rows came, if it is not `fs`."""
        self._times.append(row[self._column])
        if len(self._times) < self._expected:
            return None
        times, self._times, self._expected = np.array(self._times), [], _RATE_CHECK_S[1] * self._fs
        half = len(times) // 2
        spans = times[-half:] - times[:half]
        spans = spans[np.isfinite(spans)]
        if not len(spans) or not np.all(spans > 0):
            return None
        rate = _implied_fs(self._heading, float(np.mean(spans)) / (len(times) - half), self._fs)
        return rate if abs(rate / self._fs - 1) > _ARRIVAL_RATE_TOLERANCE else None


class SampleStreamParser:
    """Turns chunks of bytes, cut anywhere, into samples shaped (lead, time).

    A broken line becomes one sample of NaN, and `n_broken_lines` counts such lines. `fs` is the
    sampling rate in Hz, `leads` are the user's names or column numbers, and `note` receives each
    remark for the user.
    """

    def __init__(self, fs: float, leads: Sequence[str] | None, note: Callable[[str], None]) -> None:
        self._fs, self._requested_leads, self._note = fs, leads, note
        self._partial_line, self._delimiter, self._width = b"", ",", 0
        self._header: list[str] = []
        self._first_lines: list[tuple[int, str]] = []
        self._columns: list[int] = []
        self._loss_detector: _LossDetector | None = None
        self._rate_monitor: _RateMonitor | None = None
        self._line = self._noted_line = self._notes = self.n_broken_lines = 0

    def feed(self, data: bytes) -> Floats:
        """Return the samples of the lines that `data` completes; empty data ends the input."""
        *lines, rest = _LINE_END.split(self._partial_line + data)
        self._partial_line = rest if len(rest) < _MAX_LINE_BYTES else b"an endless line"
        if rest and not data:
            lines.append(rest)
        texts = [line.decode(errors="replace").strip("\r\ufeff") for line in lines]
        numbered = list(enumerate(texts, self._line + 1))
        self._line += len(lines)
        if not self._columns:
            numbered = self._after_header(numbered, ended=not data)
        rows = [row for line_no, text in numbered for row in self._rows(line_no, text)]
        if self._loss_detector and not data:
            rows += self._loss_detector.pending
        return np.array(rows, np.float64).reshape(len(rows), self._width)[:, self._columns].T

    def _after_header(self, lines: list[tuple[int, str]], *, ended: bool) -> list[tuple[int, str]]:
        """Hold lines back until enough of them show the layout, then return the data lines."""
        for line_no, text in lines:
            if self._first_lines or _numbers(text, _delimiter([text])):
                self._first_lines.append((line_no, text))
            elif text.strip():
                self._header.append(text)
        if len(self._header) > _MAX_HEADER_LINES or (ended and not self._first_lines):
            raise InputError(f"{_NAME}: no rows of numbers came; send one line for each sample")
        if len(self._first_lines) < _LAYOUT_ROWS and not ended:
            return []
        stated = rates_stated(self._header)
        if stated and all(abs(rate / self._fs - 1) > _RATE_TOLERANCE for rate in stated):
            raise InputError(f"{_NAME}: it states {stated[0]:g} Hz, but --fs is {self._fs:g}")
        texts = [text for _, text in self._first_lines[:_LAYOUT_ROWS]]
        self._delimiter = _delimiter(texts)
        rows = [row for text in texts if (row := _numbers(text, self._delimiter))]
        self._width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 1
        table = np.array([row for row in rows if len(row) == self._width]).reshape(-1, self._width)
        trailing = all(text.rstrip().endswith(self._delimiter) for text in texts[-3:])
        self._columns = self._choose_columns(table, self._width - 1 if trailing else self._width)
        return self._first_lines

    def _choose_columns(self, table: Floats, n_filled: int) -> list[int]:
        """Return the columns that are requested, else the abdominal ones, else all unnamed signals.

        Also set up the checks on the counter and the times. `table` holds the first rows.
        """
        header_rows = (split(text.lstrip("#% "), self._delimiter) for text in self._header)
        names = next((row for row in header_rows if len(row) == self._width), [""] * self._width)
        channels, ticks = [], []
        for index, label in enumerate(map(heading, names)):
            if not self._is_time_or_counter(label, table[:, index]):
                if label.name or index < n_filled:
                    channel = Channel(name=label.name, column=index + 1, fs=self._fs, n_samples=0)
                    channels.append(channel)
            elif tick := self._tick(table[:, index]):
                ticks.append((not label.is_counter, index, tick))
            elif not (label.is_counter or self._rate_monitor):
                self._rate_monitor = _RateMonitor(index, label, self._fs)
        if ticks:  # A counter is preferred to times.
            _, index, tick = min(ticks)
            self._loss_detector = _LossDetector(index, tick, round(_MAX_GAP_S * self._fs))
        if not channels:
            raise InputError(f"{_NAME}: it holds no signal, only a time")
        if self._requested_leads or any(role(channel.name) == "abdominal" for channel in channels):
            chosen = choose_leads(_NAME, channels, leads=self._requested_leads, thoracic=[])
            channels = [channels[index] for index in chosen.abdominal]
        else:
            channels = [channel for channel in channels if not role(channel.name)]
        if not channels:
            raise InputError(f"{_NAME}: none of its columns is an abdominal lead")
        if len(channels) < self._width:
            used = ", ".join(str(channel.column) for channel in channels)
            self._note(f"of {self._width} columns, these are taken as abdominal leads: {used}")
        return [channel.column - 1 for channel in channels]

    def _tick(self, values: Floats) -> float:
        """Return a column's increase per sample if it is regular, and else 0."""
        steps = np.diff(values)
        for tick in (1.0, *(1 / self._fs / SECONDS_PER_UNIT[unit] for unit in ("s", "ms", "us"))):
            if np.sum(np.abs(steps / tick - 1) < _RATE_TOLERANCE) > 0.7 * _LAYOUT_ROWS:
                return tick
        return 0.0

    def _is_time_or_counter(self, label: ColumnHeading, values: Floats) -> bool:
        """Tell a column of times or of row numbers. Times must agree with the stated rate."""
        steps, is_named = np.diff(values), label.is_time or label.is_counter
        if len(steps) < _LAYOUT_ROWS / 2:
            return is_named
        rises = np.all(steps >= 0) and steps.any()
        stamps = not label.name and values[0] > _MIN_UNIX_TIME_S and rises
        if not np.all(steps > 0):
            return bool(is_named or stamps or self._tick(values) == 1)
        step = float(np.mean(steps[steps < 1.5 * np.median(steps)]))
        rate = _implied_fs(label, step, self._fs)
        even = bool(np.median(np.abs(steps - step)) < _RATE_TOLERANCE * step)
        numbered = step == 1 and not label.seconds
        agrees = numbered or abs(rate / self._fs - 1) < _RATE_TOLERANCE
        if label.is_time and even and not agrees and (label.seconds or np.ptp(steps) < step / 9):
            raise InputError(
                f"{_NAME}: its column {label.name!r} gives {rate:.4g} Hz, but --fs is {self._fs:g}"
            )
        rises_evenly = even and (agrees or not label.name)
        return bool(is_named or stamps or rises_evenly)

    def _rows(self, line_no: int, text: str) -> list[_Values]:
        """Return a line's row of values, preceded by a row of NaN for each lost sample."""
        if (row := self._row(line_no, text)) is None:
            return []
        lost, rows = self._loss_detector.place(row) if self._loss_detector else (0, [row])
        if lost:
            self._note_throttled(
                line_no, f"before line {line_no - 1}, its time or number shows a gap of {lost} rows"
            )
        rows = [[np.nan] * self._width] * lost + rows
        for values in rows:
            if self._rate_monitor and (rate := self._rate_monitor.deviating_rate(values)):
                self._note(
                    f"up to line {line_no}, its times give {rate:.4g} Hz, but --fs is "
                    f"{self._fs:g}; unless the times are at fault, the heart rates are wrong"
                )
        return rows

    def _note_throttled(self, line_no: int, text: str) -> None:
        self._notes += 1
        is_due = line_no - self._noted_line > _NOTE_EVERY_S * self._fs
        if is_due or self._notes <= _UNTHROTTLED_NOTES:
            self._noted_line = line_no
            self._note(text)

    def _row(self, line_no: int, text: str) -> _Values | None:
        """Return a line's values, or None if it stands for no sample."""
        try:
            cells = text.split(None if self._delimiter == SPACES else self._delimiter)
            row = list(map(float, cells))
        except ValueError:
            row = _numbers(text, self._delimiter, missing=True)
        if len(row) == self._width:
            return row
        if text.lstrip().startswith("#") or (not text.strip() and self._width > 1):
            return None
        self.n_broken_lines += 1
        self._note_throttled(
            line_no, f"line {line_no} is not {self._width} numbers, and counts as a lost sample"
        )
        return [np.nan] * self._width


def _implied_fs(label: ColumnHeading, step: float, fs: float) -> float:
    """Return the rate in Hz that a time step implies. A missing unit is the one nearest to `fs`."""
    units = [label.seconds] if label.seconds else [1.0, 1e-3, 1e-6, 1e-9]
    return min((1 / step / unit for unit in units), key=lambda rate: max(rate / fs, fs / rate))


def _delimiter(texts: Sequence[str]) -> str:
    """Return the delimiter that most of the lines hold.

    A stream often starts in the middle of a line. `find_delimiter` would take such a fragment,
    which has no comma, as proof that the commas of the other rows are decimal marks.
    """
    for mark in ("\t", ";", ","):
        if 2 * sum(mark in text for text in texts) > len(texts):
            return mark
    return SPACES


def _numbers(text: str, delimiter: str, *, missing: bool = False) -> list[float]:
    """Return a line's values, or none if it holds text. It may be blank only if `missing`."""
    if text.lstrip().startswith("#") or not (missing or text.strip()):
        return []
    values = [number(cell) for cell in split(text, delimiter)]
    return [] if None in values else [value for value in values if value is not None]
