"""Rows of samples that arrive line by line, as from a device, and cannot be read twice."""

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
from fhrpipe.io.text.cells import SECONDS, SPACES, Heading, heading, number, split
from fhrpipe.io.text.table_layout import rates_stated

_NAME = Path("standard input")
_FIRST_ROWS = 50
"""They settle the layout, so that a broken first line cannot."""
_MOST_HEADER_LINES, _LONGEST_LINE = 1000, 1 << 16
_FREE_NOTES, _NOTE_EVERY_S = 5, 10.0
_RATE_TOLERANCE = 0.02
_LONGEST_GAP_S = 600.0
_PACE_S, _PACE_TOLERANCE = (3.0, 10.0), 0.05
"""The rows of the first check of uneven times, and of each later one; how far they may be off."""
_EPOCH = 1e9
_LINE_END = re.compile(rb"\r*\n|(?<=[^\r\n])\r(?=[^\r\n])")
_WRAPS = (256, 65536)
Row = list[float]


class _Clock:
    """A column that goes up by one `tick` for each sample, and so shows those that were lost."""

    def __init__(self, column: int, tick: float, most: int) -> None:
        self._column, self._tick, self._most = column, tick, most
        self._due, self._held = math.nan, list[Row]()

    def placed(self, row: Row) -> tuple[int, list[Row]]:
        """Return how many samples were lost, and the rows that follow them.

        A row that is out of turn waits for the next, which tells a loss from a spoilt number.
        """
        value, rows, lost = row[self._column] / self._tick, [*self._held, row], 0
        if self._held:
            first = self._held[0][self._column] / self._tick
            if value > first and abs(value - self._due - 1) > 0.5:
                lost, self._due = self._lost(first), first
            self._due, self._held = self._due + 1, []
        if abs(value - self._due) > 0.5 and math.isfinite(value):
            self._held = [rows.pop()]
        else:
            self._due = (value if math.isfinite(value) else self._due) + 1
        return lost, rows

    def rest(self) -> list[Row]:
        return self._held

    def _lost(self, value: float) -> int:
        lost = value - self._due
        if (
            lost < 0
            and self._tick == 1
            and (period := next((p for p in _WRAPS if self._due <= p), 0))
        ):
            lost = (lost + period) * (lost + period < period / 2)
        return round(min(max(lost, 0), self._most))


class _Pace:
    """A column of uneven times, such as those of arrival. Over seconds it still shows the rate."""

    def __init__(self, column: int, named: Heading, fs: float) -> None:
        self._column, self._named, self._fs = column, named, fs
        self._times, self._due = list[float](), _PACE_S[0] * fs

    def other_rate(self, row: Row) -> float | None:
        """Every few seconds, return the rate at which the rows came, if it is not `fs`."""
        self._times.append(row[self._column])
        if len(self._times) < self._due:
            return None
        times, self._times, self._due = np.array(self._times), [], _PACE_S[1] * self._fs
        half = len(times) // 2
        spans = times[-half:] - times[:half]
        if not len(spans := spans[np.isfinite(spans)]) or not np.all(spans > 0):
            return None
        rate = _rate(self._named, float(np.mean(spans)) / (len(times) - half), self._fs)
        return rate if abs(rate / self._fs - 1) > _PACE_TOLERANCE else None


class Arriving:
    """Turns bytes, cut anywhere, into (lead, time) samples. A broken line is one lost sample."""

    def __init__(self, fs: float, leads: Sequence[str] | None, note: Callable[[str], None]) -> None:
        self._fs, self._wanted, self._note = fs, leads, note
        self._rest, self._delimiter, self._width = b"", ",", 0
        self._header: list[str] = []
        self._first: list[tuple[int, str]] = []
        self._columns: list[int] = []
        self._clock: _Clock | None = None
        self._pace: _Pace | None = None
        self._line = self._noted_line = self._notes = self.broken = 0

    def feed(self, data: bytes) -> Floats:
        """Return the samples of the lines that `data` completes; empty data ends the input."""
        *lines, rest = _LINE_END.split(self._rest + data)
        self._rest = rest if len(rest) < _LONGEST_LINE else b"an endless line"
        lines += [rest] * (not data and bool(rest))
        texts = [line.decode(errors="replace").strip("\r\ufeff") for line in lines]
        numbered = list(enumerate(texts, self._line + 1))
        self._line += len(lines)
        if not self._columns:
            numbered = self._after_header(numbered, ended=not data)
        rows = [row for at, text in numbered for row in self._rows(at, text)]
        rows += self._clock.rest() if self._clock and not data else []
        return np.array(rows, np.float64).reshape(len(rows), self._width)[:, self._columns].T

    def _after_header(self, lines: list[tuple[int, str]], *, ended: bool) -> list[tuple[int, str]]:
        """Hold the lines back until they show the layout."""
        for at, text in lines:
            if self._first or _numbers(text, _delimiter([text])):
                self._first.append((at, text))
            elif text.strip():
                self._header.append(text)
        if len(self._header) > _MOST_HEADER_LINES or (ended and not self._first):
            raise InputError(f"{_NAME}: no rows of numbers came; send one line for each sample")
        if len(self._first) < _FIRST_ROWS and not ended:
            return []
        stated = rates_stated(self._header)
        if stated and all(abs(rate / self._fs - 1) > _RATE_TOLERANCE for rate in stated):
            raise InputError(f"{_NAME}: it states {stated[0]:g} Hz, but --fs is {self._fs:g}")
        texts = [text for _, text in self._first[:_FIRST_ROWS]]
        self._delimiter = _delimiter(texts)
        rows = [row for text in texts if (row := _numbers(text, self._delimiter))]
        self._width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 1
        table = np.array([row for row in rows if len(row) == self._width]).reshape(-1, self._width)
        trailing = all(text.rstrip().endswith(self._delimiter) for text in texts[-3:])
        self._columns = self._leads(table, self._width - trailing)
        return self._first

    def _leads(self, table: Floats, filled: int) -> list[int]:
        """Take the columns that are asked for, or named as abdominal, or else all but the time."""
        names = (split(text.lstrip("#% "), self._delimiter) for text in self._header)
        fitting = next((cells for cells in names if len(cells) == self._width), [""] * self._width)
        headings = [heading(cell) for cell in fitting]
        clocks = [k for k, each in enumerate(headings) if self._is_clock(each, table[:, k])]
        ticks = {k: tick for k in clocks if (tick := self._tick(table[:, k]))}
        for k in sorted(ticks, key=lambda k: not headings[k].is_counter)[:1]:
            self._clock = _Clock(k, ticks[k], round(_LONGEST_GAP_S * self._fs))
        for k in [k for k in clocks if k not in ticks and not headings[k].is_counter][:1]:
            self._pace = _Pace(k, headings[k], self._fs)
        channels = [
            Channel(name=each.name, column=k + 1, fs=self._fs, n_samples=0)
            for k, each in enumerate(headings)
            if k not in clocks and (each.name or k < filled)
        ]
        if not channels:
            raise InputError(f"{_NAME}: it holds no signal, only a time")
        if self._wanted or any(role(each.name) == "abdominal" for each in channels):
            chosen = choose_leads(_NAME, channels, leads=self._wanted, thoracic=[]).abdominal
            channels = [channels[k] for k in chosen]
        elif not (channels := [each for each in channels if not role(each.name)]):
            raise InputError(f"{_NAME}: none of its columns is an abdominal lead")
        if len(channels) < self._width:
            used = ", ".join(str(each.column) for each in channels)
            self._note(f"of {self._width} columns, these are taken as abdominal leads: {used}")
        return [each.column - 1 for each in channels]

    def _tick(self, values: Floats) -> float:
        """Return what a column gains with each sample, if it does so evenly; or else 0."""
        steps = np.diff(values)
        for tick in (1.0, *(1 / self._fs / SECONDS[unit] for unit in ("s", "ms", "us"))):
            if np.sum(np.abs(steps / tick - 1) < _RATE_TOLERANCE) > 0.7 * _FIRST_ROWS:
                return tick
        return 0.0

    def _is_clock(self, named: Heading, values: Floats) -> bool:
        """Tell a column of times or of row numbers. Times must agree with the stated rate."""
        steps = np.diff(values)
        if len(steps) < _FIRST_ROWS / 2:
            return named.is_time or named.is_counter
        stamps = not named.name and values[0] > _EPOCH and np.all(steps >= 0) and steps.any()
        if not np.all(steps > 0):
            return bool(named.is_time or named.is_counter or stamps or self._tick(values) == 1)
        step = float(np.mean(steps[steps < 1.5 * np.median(steps)]))
        rate = _rate(named, step, self._fs)
        even = bool(np.median(np.abs(steps - step)) < _RATE_TOLERANCE * step)
        numbered = step == 1 and not named.seconds
        agrees = numbered or abs(rate / self._fs - 1) < _RATE_TOLERANCE
        if named.is_time and even and not agrees and (named.seconds or np.ptp(steps) < step / 9):
            raise InputError(
                f"{_NAME}: its column {named.name!r} gives {rate:.4g} Hz, but --fs is {self._fs:g}"
            )
        ramp = even and (agrees or not named.name)
        return bool(named.is_time or named.is_counter or stamps or ramp)

    def _rows(self, at: int, text: str) -> list[Row]:
        """Return the samples that a line brings, with those that its clock shows to be lost."""
        if (row := self._row(at, text)) is None:
            return []
        lost, rows = self._clock.placed(row) if self._clock else (0, [row])
        if lost:
            self._noted(at, f"before line {at - 1}, its time or number shows a gap of {lost} rows")
        rows = [[np.nan] * self._width] * lost + rows
        for each in rows:
            if self._pace and (rate := self._pace.other_rate(each)):
                self._note(
                    f"up to line {at}, its times give {rate:.4g} Hz, but --fs is {self._fs:g}; "
                    "unless the times are at fault, the heart rates are wrong"
                )
        return rows

    def _noted(self, at: int, text: str) -> None:
        self._notes += 1
        if self._notes <= _FREE_NOTES or at - self._noted_line > _NOTE_EVERY_S * self._fs:
            self._noted_line = at
            self._note(text)

    def _row(self, at: int, text: str) -> Row | None:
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
        self.broken += 1
        self._noted(at, f"line {at} is not {self._width} numbers, and counts as a lost sample")
        return [np.nan] * self._width


def _rate(named: Heading, step: float, fs: float) -> float:
    """Return the rate that a step of time gives; with no unit stated, in that which suits `fs`."""
    units = [named.seconds] if named.seconds else [SECONDS[x] for x in ("s", "ms", "us", "ns")]
    return min((1 / step / unit for unit in units), key=lambda rate: max(rate / fs, fs / rate))


def _delimiter(texts: Sequence[str]) -> str:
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
