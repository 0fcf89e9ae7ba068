"""Where the rows of any table or array lie in time.

A stated rate sets the grid, a counter shows lost samples, and times show the rate and the pauses.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from fhrpipe.core.errors import InputError
from fhrpipe.core.model import Floats, Ints
from fhrpipe.io.signals.source import FS_OPTION, MAX_FS, MIN_FS, SLOWEST_FS, Run, check_size
from fhrpipe.io.text.clocks import (
    DisorderError,
    Knots,
    Survey,
    Timing,
    counted,
    even_timing,
    stamp_timing,
    unwrapped,
)

DRIFT = 0.005
"""By this fraction, two clocks may disagree on one rate."""

_DAY_S = 86400.0
_UNITS = {"seconds": 1.0, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
_UNITS |= {"minutes": 60.0, "days": _DAY_S}
_UNIX_S = (9e8, 4e9)
_FASTEST_IN_MS = 4200
"""Above this rate, bare steps are more likely the seconds of something that is no ECG."""
_UNSTEADY_S = 0.25
_MOST_LOST = 0.3
_MOST_GAPS = 200_000
_CUSTOMARY_FS = np.r_[100 * np.arange(1, 201), 125 * np.arange(1, 17), 2 ** np.arange(15), 360]


@dataclass(frozen=True)
class TimeAxis:
    """Where the rows of a table lie in time."""

    fs: float | None
    runs: list[Run]
    notes: tuple[str, ...] = ()

    @property
    def n_samples(self) -> int:
        return self.runs[-1].start + self.runs[-1].length

    def places(self) -> Ints:
        """Return the sample at which each row lies."""
        return np.concatenate([run.start + np.arange(run.length) for run in self.runs])


def time_axis(
    path: Path,
    blocks: Iterable[Floats],
    *,
    time: int | None = None,
    counters: Collection[int] = (),
    unit_s: float | None = None,
    stated: float | None = None,
    fs: float | None = None,
) -> TimeAxis:
    """Place rows in time, and say in one note what was inferred.

    Parameters
    ----------
    blocks
        All rows in order, as (row, column) arrays.
    time, counters
        The column of times, and those that count samples or packets.
    unit_s
        The seconds in one unit of the times, if the file says.
    stated, fs
        The file's rate and the user's. The result has no rate if the file leaves it open.
    """
    check_rate(path, stated)
    surveys = {c: Survey(exact=c != time) for c in (*counters, time) if c is not None}
    n_rows = 0
    for block in blocks:
        for column, survey in surveys.items():
            survey.add(n_rows, block[:, column])
        n_rows += len(block)
    said: list[str] = []
    rate, witness, what = stated, "the sample counter shows", "sample counter"
    try:
        numbers = [surveys[column].knots() for column in counters]
        if n_rows and time is None and numbers and not any(len(each.rows) for each in numbers):
            said.append("the sample counter holds no decimal numbers, so no loss can be seen")
        counts = list(map(counted, numbers))
        lost, period = max(counts, key=lambda count: sum(count[0].values()), default=({}, 0))
        if time is not None and len((knots := surveys[time].knots()).rows) > 1:
            what, by_counter = "time", lost
            rate, lost = _Times(path, stated, fs, lost, period, said).read(knots, unit_s)
            witness = witness if lost == by_counter else "the times show"
    except DisorderError as error:
        raise InputError(
            f"{path}: the {what} {error} of the data; give each recording its own file, "
            "in time order and with no row twice"
        ) from None
    if len(lost) > _MOST_GAPS:
        raise InputError(f"{path}: {witness} more than {_MOST_GAPS} gaps")
    missing, known = sum(lost.values()), rate or fs
    check_size(path, duration_s=(n_rows + missing) / (known or MAX_FS))
    if lost:
        amount = f"{missing / known:.4g} s" if known else f"{missing} samples"
        said.append(f"{witness} {len(lost)} gap(s), of {amount} in all")
    edges, runs, shift = [0, *sorted(lost), n_rows], [], 0
    for first, end in pairwise(edges):
        shift += lost.get(first, 0)
        runs.append(Run(first + shift, first, end - first))
    return TimeAxis(rate, runs, ("; ".join(said),) if said else ())


def check_rate(path: Path, stated: float | None) -> None:
    """Refuse a rate at which nothing is sampled, before anything is divided by it."""
    if stated and not 1 / _DAY_S < stated < 1e12:
        raise InputError(f"{path}: it states a rate of {stated:g} Hz, which cannot be right")


def plain_rate(fs: float, tolerance: float) -> float:
    """Return the roundest rate within a relative tolerance of a measured one."""
    rounded = [_CUSTOMARY_FS[np.abs(_CUSTOMARY_FS - fs).argmin()]]
    rounded += [round(fs, digits) for digits in range(7)]
    return float(next((rate for rate in rounded if rate and abs(rate - fs) <= tolerance * fs), fs))


def unix_unit_s(time: float) -> float | None:
    """Return the unit in which a number would be a date of our era, counted from 1970."""
    return next((u for u in (1, 1e-3, 1e-6, 1e-9) if _UNIX_S[0] < time * u < _UNIX_S[1]), None)


def unwrap_midnight(steps_s: Floats) -> Floats:
    """Correct the steps of a clock that returns to zero at midnight."""
    return np.where((steps_s < -_DAY_S / 2) & (steps_s > -_DAY_S), steps_s + _DAY_S, steps_s)


@dataclass(frozen=True)
class _Times:
    """Weighs a column of times against the rates and the counter, and adds to `said`."""

    path: Path
    stated: float | None
    fs: float | None
    counted: dict[int, int]
    period: int
    said: list[str]

    def read(self, raw: Knots, unit_s: float | None) -> tuple[float | None, dict[int, int]]:
        """Return the rate, and the samples that are lost above each row."""
        given, knots = self.fs or self.stated, unwrapped(raw, unit_s)
        steps = np.diff(knots.values)
        if np.any(steps - np.diff(raw.values) > np.ptp(raw.values) / 2):
            self.said.append("the times wrap round")
        if not knots.rough_step(knots.rows):
            if steps.min() < 0:
                raise DisorderError(raw, int(np.argmax(steps < 0)))
            return self.stated, self.counted
        even = even_timing(knots, self._expected_step(knots, unit_s))
        step = even.step if even else knots.rough_step(self._places(knots))
        if not (unit_s := unit_s or self._unit_s(step, raw.values[0], even=bool(even))):
            self.said.append("its time column states no unit")
            return None, self.counted
        if even and (timing := even_timing(knots, 1 / (given * unit_s) if given else None)):
            lost = max(self.counted, timing.lost, key=lambda lost: sum(lost.values()))
            return self._rate(timing, unit_s), lost
        raw, knots = raw.filled(), knots.filled()
        places, steps = self._places(knots), np.diff(knots.values)
        timing = stamp_timing(knots, places, unit_s)
        back = int(steps.argmin())
        if not timing.step or -steps[back] > max(timing.unrest, _UNSTEADY_S / unit_s):
            starts_again = abs(knots.values[back + 1]) <= timing.unrest
            if starts_again or not (given and timing.step):
                raise DisorderError(raw, back)
            self.said.append(f"the times step back by {-steps[back] * unit_s:.3g} s")
        if given and DRIFT < 1 - 1 / (given * timing.step * unit_s) < _MOST_LOST:
            # Frequent losses look like a slower rate, unless they account for the difference.
            lossy = stamp_timing(knots, places, unit_s, 1 / (given * unit_s))
            length = np.ptp(places) + sum(lossy.lost.values())
            if abs(length * lossy.step / knots.values[-1] - 1) < DRIFT + lossy.precision:
                timing = lossy
        return self._rate(timing, unit_s), self._with_counter(timing)

    def _places(self, knots: Knots) -> Floats:
        return knots.rows + _lost_above(self.counted, knots.rows)

    def _expected_step(self, knots: Knots, unit_s: float | None) -> float | None:
        """Return the step that the given rate implies. Times in no known unit count samples."""
        if not (given := self.fs or self.stated):
            return None
        if unit_s:
            return 1 / (given * unit_s)
        rough, steps = knots.rough_step(knots.rows), (1 / (given * u) for u in _UNITS.values())
        return next((step for step in steps if abs(rough / step - 1) < DRIFT), knots.usual_step)

    def _unit_s(self, step: float, first: float, *, even: bool) -> float | None:
        given, off = self.fs or self.stated, 0.2
        fitting = [u for u in _UNITS.values() if given and abs(step * u * given - 1) < off]
        unit_s = next(iter(fitting), None) or (1.0 if 1 / step >= SLOWEST_FS / 10 else None)
        if not unit_s and (unix := unix_unit_s(first)) and step * unix < 1 / SLOWEST_FS * 10:
            unit_s = unix
        if given:
            in_ticks = not unit_s or (even and step == 1 and unit_s != 1)
            return 1 / (step * given) if in_ticks else unit_s
        if not unit_s and abs(step - 1) > 1e-3 and MIN_FS * 0.99 <= 1000 / step <= _FASTEST_IN_MS:
            unit_s = 1e-3
        if unit_s and unit_s != 1:
            name = next(name for name, unit in _UNITS.items() if unit == unit_s)
            self.said.append(f"the time column states no unit, and was taken as {name}")
        return unit_s

    def _rate(self, timing: Timing, unit_s: float) -> float:
        """Return the file's or the user's rate if the times bear it out, and else their own."""
        own = plain_rate(1 / (timing.step * unit_s), timing.precision)
        unsteady = timing.unrest * unit_s > _UNSTEADY_S
        slack = DRIFT + min(timing.precision, 2 * DRIFT)
        agreed = [r for r in (self.stated, self.fs) if r and abs(r / own - 1) <= slack]
        if agreed or (unsteady and self.fs):
            rate = (agreed or [self.stated or self.fs or own])[0]
            if timing.unrest or abs(rate / own - 1) > timing.precision:
                kind = "uneven times" if timing.unrest else "times"
                self.said.append(f"rows were placed at {rate:g} Hz; the {kind} imply {own:.5g} Hz")
            return float(rate)
        if unsteady or (timing.unrest and self.stated):
            against = f", not the stated {self.stated:g} Hz" if self.stated else ""
            raise InputError(
                f"{self.path}: the time column is uneven, and implies about {own:.4g} Hz{against}; "
                f"samples may be lost. If none is, give the true rate with {FS_OPTION}"
            )
        rate = MIN_FS if MIN_FS * (1 - DRIFT) <= own < SLOWEST_FS else own
        if self.stated or timing.unrest or rate != own:
            against = f", not the stated {self.stated:g} Hz" if self.stated else ""
            self.said.append(f"rows were placed at {rate:g} Hz, as the times imply{against}")
        return rate

    def _with_counter(self, timing: Timing) -> dict[int, int]:
        """Add pauses to the counter's losses. A counter that wraps misses whole turns."""
        lost = Counter(self.counted)
        for row, count in timing.lost.items():
            turns = round(count / self.period) * self.period if self.period else 0
            near = turns and abs(turns - count) * timing.step <= timing.unrest
            lost[row] += turns if near else count
        return dict(lost)


def _lost_above(lost: Mapping[int, int], rows: Ints) -> Floats:
    edges = sorted(lost)
    totals: Floats = np.cumsum([0.0, *(lost[row] for row in edges)])
    return totals[np.searchsorted(edges, rows, side="right")]
