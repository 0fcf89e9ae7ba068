"""Place arriving samples on the time axis, with NaN for those that were lost on the way.

This is the causal end of `time_axis`, which judges the first rows. After those, a row whose counter
or time is out of step waits until the next rows show whether samples were lost.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.ndimage import median_filter

from fhrpipe.core.errors import InputError
from fhrpipe.core.model import Floats
from fhrpipe.io.signals.source import DAY_S, MAX_DAYS, is_valid
from fhrpipe.io.text.clocks import JITTER_S, Knots, even_timing, unwrapped
from fhrpipe.io.text.time_axis import CLOCK_DRIFT, MAX_JITTER_S, time_axis

PROBE_S = 2.0
"""The first rows of this duration show how a counter and the times rise."""
_WAIT_TOLERANCES = 15
"""A late row waits for this many times the jitter, to see whether later rows catch up."""
_PIECE_S = 10.0
"""A long gap is given out in pieces of this length. Uneven times are checked as often."""
_RATE_TOLERANCE = 0.05
"""The relative difference from `fs` at which the rate of uneven times gets a warning."""


@dataclass(slots=True)
class _Row:
    """One sample of every lead, and the number of samples that were lost before it."""

    count: float
    time: float
    samples: list[float]
    lost: int = 0


class _CounterGaps:
    """Finds losses by a counter that rises by `increment` every `rows_per_count` rows."""

    def __init__(self, increment: float, rows_per_count: float) -> None:
        self._increment, self._rows_per_count = increment, rows_per_count
        self.held: list[_Row] = []
        self._expected = self._previous = math.nan
        self._lowest, self._highest = math.inf, -math.inf
        self._suspected = self._n_wraps = self._n_in_step = 0

    def add(self, row: _Row) -> list[_Row]:
        """Return the rows whose place has become known."""
        count = row.count / self._increment
        self._expected += 1 / self._rows_per_count
        if not math.isfinite(count) or count == self._previous:  # Rows may share a packet's number.
            if self.held:
                self.held.append(row)
            return [] if self.held else [row]
        self._n_wraps += count < self._previous
        self._previous, skipped = count, self._skipped(count)
        if self.held and skipped:  # One such count may be corrupt, but two are not.
            jump = min(self._suspected, skipped, key=abs)
            self.held[0].lost = max(jump, 0)
            self._expected += jump / self._rows_per_count
            skipped = self._skipped(count)
        released, self.held = self.held, []
        # A stream may begin within a line or a packet, so its first counts prove no loss.
        if skipped and self._n_in_step > 1:
            self.held, self._suspected = [row], skipped
            return released
        if not skipped and math.isfinite(self._expected):
            self._lowest, self._highest = min(self._lowest, count), max(self._highest, count)
        self._expected, self._n_in_step = count, self._n_in_step + (not skipped)
        return [*released, row]

    def _skipped(self, count: float) -> int:
        """Return the samples that a count skips, or a negative number if it goes back."""
        skipped = count - self._expected
        period = self._highest - min(self._lowest, count) + 1
        if skipped < -0.5 and period > 0:
            binary_period = 2 ** math.ceil(math.log2(period))
            if self._n_wraps <= 1 and period % 50 and period > 0.8 * binary_period:
                period = binary_period  # Its highest or lowest values were lost.
            # A small decrease would be a loss of almost a period, which is unlikely.
            if -skipped > period / (2 if period > 1024 else 16):
                skipped = (skipped + 0.5) % period - 0.5
        return round(skipped * self._rows_per_count) if math.isfinite(skipped) else 0


class _TimeGaps:
    """Finds losses by times: a row may be late, but a loss makes all later rows late.

    A row's delay is its time less the samples before it. Both it and `jitter` count samples.
    """

    def __init__(self, samples_per_unit: float, jitter: float, fs: float) -> None:
        self._samples_per_unit, self._jitter, self._fs = samples_per_unit, jitter, fs
        self.held: list[_Row] = []
        self._delays: list[float] = []
        self._least_delay = self._previous_delay = math.inf
        self._n_samples, self._held_since = 0, 0.0
        self._last_gap = -math.inf, 0.0  # Its sample, and the least delay after it.

    def add(self, row: _Row) -> list[_Row]:
        """Return the rows whose place has become known."""
        self._n_samples += 1 + row.lost
        self._least_delay += CLOCK_DRIFT
        position = (row.time or math.nan) * self._samples_per_unit  # 0 may stand for no time.
        delay = position - self._n_samples if math.isfinite(position) else math.inf
        if delay < math.inf:  # One early time may be corrupt, but two are not.
            self._least_delay = min(self._least_delay, max(delay, self._previous_delay))
            self._previous_delay = delay
            gap_sample, gap_delay = self._last_gap
            if self._n_samples - gap_sample < PROBE_S * self._fs:
                # If rows catch up after all, that gap was only more jitter than expected.
                overshoot = min(1.5 * (gap_delay - self._least_delay), MAX_JITTER_S * self._fs)
                self._jitter = max(self._jitter, overshoot)
        if not self.held:
            if delay == math.inf or delay <= self._least_delay + self._jitter:
                return [row]
            self._held_since = position
        self.held.append(row)
        self._delays.append(delay)
        has_waited = abs(position - self._held_since) > _WAIT_TOLERANCES * self._jitter
        if delay > self._least_delay + self._jitter:
            if not has_waited and len(self.held) < PROBE_S * self._fs:
                return []
            lost = round(min(self._delays) - self._least_delay + CLOCK_DRIFT * len(self.held))
            # A longer jump is a clock that was set.
            self.held[0].lost += max(lost, 0) if lost < MAX_DAYS * DAY_S * self._fs else 0
            self._least_delay = min(self._delays)
            self._last_gap = self._n_samples, self._least_delay
        on_time = [delay <= self._least_delay + self._jitter for delay in self._delays]
        n_placed = len(on_time) - on_time[::-1].index(True)
        while self._delays[n_placed : n_placed + 1] == [math.inf]:
            n_placed += 1
        released, self.held = self.held[:n_placed], self.held[n_placed:]
        self._delays = self._delays[n_placed:]
        if self.held:
            self._held_since = self.held[0].time * self._samples_per_unit
        return released


class StreamClock:
    """Turns chunks of samples, with a device's counter or times, into chunks with NaN for losses.

    Parameters
    ----------
    name
        The stream's name in messages.
    fs
        The sampling rate in Hz that the user gives. Even times that contradict it are refused.
    unit_s
        The seconds in one unit of the times, if that is known.
    warn, on_gap
        These receive a sentence on uneven times that contradict `fs`, and each gap's samples.
    """

    def __init__(
        self,
        name: Path,
        fs: float,
        unit_s: float | None,
        warn: Callable[[str], None],
        on_gap: Callable[[int], None] = lambda _: None,
    ) -> None:
        self._name, self._fs, self._unit_s = name, fs, unit_s
        self._warn, self._on_gap = warn, on_gap
        self._first_rows: list[_Row] = []
        self._finders: list[_CounterGaps | _TimeGaps] | None = None
        self._uneven_times: list[float] | None = None

    def place(
        self, samples: Floats, counter: Floats, times: Floats, *, is_last: bool = False
    ) -> Iterator[Floats]:
        """Yield (lead, time) chunks. The counter and the times are NaN where there is none."""
        rows = list(map(_Row, counter.tolist(), times.tolist(), samples.T.tolist()))
        if self._finders is None:
            rows = self._first_rows = self._first_rows + rows
            if len(rows) < PROBE_S * self._fs and not is_last:
                return
            probe = rows[: math.ceil(PROBE_S * self._fs)]
            finders = _counter_gaps(probe), self._time_gaps(probe)
            self._finders, self._first_rows = [finder for finder in finders if finder], []
        for finder in self._finders:
            rows = [placed for row in rows for placed in finder.add(row)]
            if is_last:
                rows, finder.held = rows + finder.held, []
        pending: list[list[float]] = []
        piece = round(_PIECE_S * self._fs)
        for row in rows:
            self._check_rate(row)
            if row.lost:
                self._on_gap(row.lost)
            for start in range(0, row.lost, piece):
                pending += [[math.nan] * len(row.samples)] * min(piece, row.lost - start)
                if len(pending) >= piece:
                    yield np.array(pending).T
                    pending = []
            pending.append(row.samples)
        if pending:
            yield np.array(pending).T

    def _time_gaps(self, probe: list[_Row]) -> _TimeGaps | None:
        """Judge the first times as those of a file would be. Return None if they do not rise."""
        times = np.array([row.time for row in probe])
        rows = np.flatnonzero(is_valid(times) & (times != 0))
        if len(rows) < 3:
            return None
        rows = rows[times[rows] == median_filter(times[rows], 3, mode="nearest")]  # No stray ones.
        knots = unwrapped(Knots(rows, times[rows], np.ones(len(rows), bool)), self._unit_s)
        if not (step := knots.rough_step(knots.rows) or knots.values[-1] / rows[-1]) > 0:
            return None
        if even := even_timing(knots, None):
            column = np.full((len(probe), 1), np.nan)
            column[rows, 0] = times[rows]
            rate = time_axis(self._name, [column], time=0, unit_s=self._unit_s, fs=self._fs).fs
            if rate != self._fs:
                raise InputError(
                    f"{self._name}: its time column gives {rate:.4g} Hz, but --fs (`fs` in Python) "
                    f"is {self._fs:g}; a column that only counts rows must be named `sample`"
                )
            multiples = np.diff(knots.values) / even.step
            rounding = float(np.quantile(np.abs(multiples - np.rint(multiples)), 0.9))
            return _TimeGaps(1 / even.step, 0.5 + 3 * rounding, self._fs)
        self._unit_s = self._unit_s or min(
            (1, 1e-3, 1e-6, 1e-9), key=lambda unit_s: abs(math.log(step * unit_s * self._fs))
        )
        self._uneven_times = []
        return _TimeGaps(self._unit_s * self._fs, JITTER_S * self._fs, self._fs)

    def _check_rate(self, row: _Row) -> None:
        """Warn, every few seconds, if uneven times show more rows than `fs`, or fewer."""
        if (times := self._uneven_times) is None:
            return
        times.append(row.time or math.nan)
        if len(times) < _PIECE_S * self._fs:
            return
        self._uneven_times, half = [], len(times) // 2
        spans = np.subtract(times[-half:], times[:half])
        if len(spans := spans[spans > 0]):
            rate = (len(times) - half) / np.median(spans) / (self._unit_s or 1)
            if abs(rate / self._fs - 1) > _RATE_TOLERANCE:
                self._warn(
                    f"its times give {rate:.4g} Hz, not {self._fs:g} Hz; unless samples were lost "
                    "or the times are at fault, the heart rates are wrong"
                )


def _counter_gaps(probe: list[_Row]) -> _CounterGaps | None:
    """Learn from the first rows how a counter rises. Return None if it does not count."""
    counts = np.array([row.count for row in probe])
    rows = np.flatnonzero(is_valid(counts))
    rows = rows[1:][np.diff(counts[rows]) != 0]
    if len(rows) < 2:
        return None
    steps = np.diff(counts[rows])
    increment = float(np.quantile(steps, 0.5, method="lower"))
    if np.mean(steps == increment) < 0.5:
        return None
    return _CounterGaps(increment, float(np.median(np.diff(rows))))
