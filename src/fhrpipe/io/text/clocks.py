"""The samples that a counter or a column of times shows to be lost, and the step between rows."""

from dataclasses import dataclass, field, replace

import numpy as np

from fhrpipe.core.model import Floats, Ints, Mask

_BIN_ROWS = 32
_STRAIGHT_ROWS = 2048
"""Once a column is long, so few of its rows stand for a block that runs straight."""
_LONG_ROWS = 1 << 20
_SPARSE = 4
"""A column that is filled in only one row of so many is kept whole."""
_FEWEST_TO_TELL = 8
_MOST_PROBES = 10_000
_FEWEST_KEPT = 0.2
_JITTER_S = 0.02
_FLOOR_S = 2.0
"""In this time, some row is stamped with the least delay."""
_LASTING_S = 60.0
"""A computer that is held up has caught up after this long."""
_EARLIEST_DATE = 9e8
_PERIODS_S = (60.0, 3600.0, 43200.0, 86400.0)


@dataclass(frozen=True)
class Knots:
    """The rows of a column between which it runs straight, and its values there."""

    rows: Ints
    values: Floats
    direct: Mask
    """Whether each follows the one before it with no value left out."""

    @property
    def usual_step(self) -> float:
        """The median step from one row to the next."""
        spans = np.diff(self.rows)
        return _weighted_median(np.diff(self.values) / spans, spans)

    def filled(self) -> "Knots":
        """Give straight stretches as many knots as the others have."""
        thin = self.rows[:-1][(np.diff(self.rows) == _STRAIGHT_ROWS) & ~self.direct[1:]]
        rows = np.add.outer(thin, np.arange(_BIN_ROWS, _STRAIGHT_ROWS, _BIN_ROWS)).ravel()
        at = np.searchsorted(self.rows, rows)
        return Knots(
            np.insert(self.rows, at, rows),
            np.insert(self.values, at, np.interp(rows, self.rows, self.values)),
            np.insert(self.direct, at, False),
        )

    def rough_step(self, places: Floats | Ints) -> float:
        """Return the step over many samples, which neither bursts nor a few pauses upset."""
        # Knots crowd where a column is odd, and must not count for more there.
        evenly = np.linspace(places[0], places[-1], min(len(places), _MOST_PROBES))
        at = np.unique(np.searchsorted(places, evenly))
        values, places, lag = self.values[at], places[at], max(len(at) // 8, 1)
        rises = (values[lag:] - values[:-lag]) / (places[lag:] - places[:-lag])
        return float(np.median(rises[rises > 0])) if np.mean(rises > 0) > 0.3 else 0.0


@dataclass(frozen=True)
class Timing:
    """What a column shows."""

    lost: dict[int, int]
    """The number of samples that are missing above a row."""
    step: float = 0.0
    """The time from one sample to the next, in the column's unit."""
    precision: float = 0.0
    """How far `step` may be off, as a fraction of it."""
    unrest: float = 0.0
    """The largest jump that could pass for jitter, in the column's unit. Even times have none."""


@dataclass
class Survey:
    """Condenses a column block by block, so that a week of it need not be held."""

    exact: bool
    """Whether to keep every odd step, however many there are."""
    _parts: list[Knots] = field(default_factory=list)

    def add(self, first_row: int, block: Floats) -> None:
        rows = np.flatnonzero(np.abs(block) < 1e30)
        if not self.exact and (unstamped := block[rows] == 0).any():
            # Some programs write 0 between the packets' stamps, or in place of a date.
            between = np.sum((block[:-1] > 0) & (block[1:] == 0)) > 1 and unstamped.mean() > 0.4
            others = block[rows[~unstamped]]
            dates = len(others) and others.min() > max(_EARLIEST_DATE, 10 * np.ptp(others))
            rows = rows[~unstamped] if between or dates else rows
        rows, values = rows + first_row, np.where(np.abs(block[rows]) < 1e-30, 0, block[rows])
        kept = np.arange(len(rows))
        if len(rows) > max(len(block) // _SPARSE, 2):
            steps = np.diff(values) / np.diff(rows)
            usual = np.median(steps)
            if self.exact and np.mean(steps == np.sign(usual)) > _FEWEST_KEPT:
                usual = np.sign(usual)  # Most samples may be lost, and each loss needs its knot.
            odd = np.flatnonzero(np.abs(steps - usual) > 0.4 * abs(usual))
            edges = np.arange(0, len(steps), _BIN_ROWS)
            if first_row > _LONG_ROWS and np.ptp(np.cumsum(steps - steps.mean())) < usual / 2:
                edges = edges[:: _STRAIGHT_ROWS // _BIN_ROWS]
            if not self.exact and 3 * len(odd) > len(steps):
                bins = np.pad(steps, (0, -len(steps) % _BIN_ROWS), "edge").reshape(-1, _BIN_ROWS)
                odd = np.r_[edges + bins.argmax(axis=1), edges + bins.argmin(axis=1)]
            ends = [values.argmin(), values.argmax(), len(steps)]
            kept = np.unique(np.r_[edges, odd, odd + 1, ends])
        self._parts.append(Knots(rows[kept], values[kept], np.diff(kept, prepend=-1) == 1))

    def knots(self) -> Knots:
        return Knots(
            np.concatenate([np.empty(0, np.int64), *(part.rows for part in self._parts)]),
            np.concatenate([np.empty(0), *(part.values for part in self._parts)]),
            np.concatenate([np.empty(0, bool), *(part.direct for part in self._parts)]),
        )


class DisorderError(ValueError):
    """A column goes back at a row, and not because it wraps."""

    def __init__(self, knots: Knots, step: int) -> None:
        super().__init__(
            f"goes back, to '{knots.values[step + 1]:.12g}', in row {knots.rows[step + 1] + 1}"
        )


def counted(knots: Knots) -> tuple[dict[int, int], int]:
    """Return the samples lost by a count of samples or packets, and its period if it wraps."""
    if len(knots.rows) > 1 and not knots.usual_step:  # The rows of a packet share its number.
        ticks = np.flatnonzero(np.diff(knots.values)) + 1
        knots = Knots(knots.rows[ticks], knots.values[ticks], knots.direct[ticks])
    if len(knots.rows) < 2 or not (usual := knots.usual_step) or np.any(knots.values % 1):
        return {}, 0
    if usual < 0:  # It counts down.
        knots, usual = replace(knots, values=-knots.values), -usual
    steps, spans = np.diff(knots.values), np.diff(knots.rows)
    if usual > 1 and np.sum(spans[steps == spans]) > _FEWEST_KEPT * spans.sum():
        usual = 1.0  # Most samples were lost.
    elif np.sum(spans[np.isclose(steps, usual * spans, rtol=0.01)]) < spans.sum() / 2:
        return {}, 0
    unit, period, back = max(usual, 1), 0.0, steps < 0
    if back.any():
        period = float(np.ptp(knots.values)) + unit
        bits = 2 ** np.ceil(np.log2(period))
        if period % 10 and bits - period < period / 16 and back.sum() < 3:
            period = bits  # Its highest or lowest values were lost.
        # A short way back is a long way round, which is likelier only for a short period.
        near = back & (-steps < period / 2)
        wrong = near & ((period > 1024) | np.all(near == back) | (-steps * 64 < period))
        if period != bits and not np.any(steps + period == unit):
            wrong |= back & (knots.values[1:] == knots.values.min())  # It was started again.
        if wrong.any():
            raise DisorderError(knots, int(np.argmax(wrong)))
        steps[back] += period
    if usual >= 1 and np.sum(steps == 0) > 0.002 * spans.sum():
        raise DisorderError(knots, int(np.argmax(steps == 0)))
    lost = np.where(steps > unit, np.rint(steps / usual - spans), 0)
    if period > _BIN_ROWS * unit:  # One spoilt number looks like two losses of a whole turn.
        spoilt = (lost[:-1] > 0) & (lost[1:] > 0) & (lost[:-1] + lost[1:] == period / usual)
        lost[np.r_[spoilt, False] | np.r_[False, spoilt]] = 0
    return _by_row(knots, lost), round(period / usual)


def unwrapped(knots: Knots, unit_s: float | None) -> Knots:
    """Undo the returns of a clock that counts in so many bits, or shows the time of day."""
    values, steps = knots.values, np.diff(knots.values)
    slack = 2 * float(np.quantile(np.abs(steps), 0.99, method="lower"))
    binary = np.outer([1, 1e-3, 1e-6], 2.0 ** np.array([15, 16, 24, 30, 31, 32])).ravel()
    periods = np.r_[binary, np.divide(_PERIODS_S, unit_s or 1), 10.0 ** np.arange(3, 10)]
    for index in np.flatnonzero(-steps > np.ptp(values) / 2):
        after = steps[index] + periods
        fits = (np.abs(after) <= np.minimum(slack, periods / 20)) & (periods >= np.ptp(values))
        # Recordings that were pasted together also start again, and after a round time.
        if values[index + 1] == values[0] and np.sum(steps < steps[index] / 2) < 3:
            fits[len(binary) :] = False
        if fits.any():
            usual = knots.usual_step * (knots.rows[index + 1] - knots.rows[index])
            step = min(after[fits], key=lambda step: abs(step - usual))
            # Stamps that jitter may pass the return more than once, in both directions.
            period, steps[index] = step - steps[index], step
            steps[np.abs(steps - period) <= min(slack, period / 20)] -= period
        else:  # A pause may span the return of a long period.
            long = np.array([86400 / (unit_s or 1), 2.0**32])
            steps[index] += next(iter(long[(-steps[index] < long) & (-steps[index] > long / 2)]), 0)
    return replace(knots, values=np.r_[0, np.cumsum(steps)])


def even_timing(knots: Knots, expected: float | None) -> Timing | None:
    """Read times that lie on a grid, as an amplifier's own do. Each that is missing is lost."""
    steps, spans, usual = np.diff(knots.values), np.diff(knots.rows), knots.usual_step
    if usual <= 0 or np.any(steps < 0.6 * usual * spans):
        return None
    long = knots.direct[1:] & (steps > usual * (spans + 0.55))
    mean = steps.sum() / spans.sum()
    fits = expected is None or abs(mean - expected) <= max(abs(usual - expected), mean / 500)
    if fits and _is_rounding(knots.rows[1:][long], steps[long] / usual, usual, mean):
        long &= steps > 2.5 * usual
    if long.all():
        return None
    step = steps[~long].sum() / spans[~long].sum()
    late = np.cumsum(np.where(long, 0, steps - step * spans))
    if np.ptp(late) > step * (1.5 + np.sqrt(long.sum()) / 2):
        return None
    lost = np.where(long, np.rint(steps / step - spans), 0)
    rounding = np.sqrt(long.sum() + 1) if np.ptp(late) > step / 100 else 1
    return Timing(_by_row(knots, lost), step, rounding / spans[~long].sum())


def _is_rounding(rows: Ints, multiples: Floats, usual: float, mean: float) -> bool:
    """Rounding to the last digit gives double steps too, but at even intervals."""
    spacing = np.diff(rows[multiples < 2.5])
    # Single precision rounds to a power of two. The true rate is then a round one.
    binary = usual < 1 and not np.log2(usual) % 1 and abs((1 / mean + 25) % 50 - 25) < 1e-3 / mean
    return bool(
        len(spacing) >= _FEWEST_TO_TELL
        and (binary or abs(np.log10(usual) - np.rint(np.log10(usual))) < 0.01)
        and np.mean(np.abs(spacing - np.median(spacing)) > 1) < 0.5
    )


def stamp_timing(knots: Knots, places: Floats, unit_s: float, step: float | None = None) -> Timing:
    """Read the times at which a computer received the samples that lie at these `places`.

    A row can arrive late but never early, so the least delay, the floor, follows the amplifier's
    clock through jitter, bursts and stalls. Only where the floor rises for good are samples lost.
    The `step` is measured unless it is given.
    """
    from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d

    rough, jitter = knots.rough_step(places), _JITTER_S / unit_s
    moves, span = np.diff(knots.values), float(np.ptp(places))
    wait = float(np.quantile(moves[moves > 0], 0.8, method="lower")) / rough
    width = min(max(min(_FLOOR_S / unit_s / rough, span / 10), 2 * wait), span / 4)
    bins = np.unique(np.minimum(places // width, places[-1] // width - 1), return_inverse=True)[1]
    firsts = np.flatnonzero(np.diff(bins, prepend=-1))
    noise = 0.0
    if step is None:
        step = rough
        for _ in range(4 if len(firsts) > 1 else 0):
            floor = np.lexsort((knots.values - places * step, bins))[firsts]
            step, span, noise = _slope(places[floor], knots.values[floor])
    if step <= 0:
        return Timing({})
    unrest, late = max(jitter, noise), knots.values - places * step
    floors = median_filter(np.minimum.reduceat(late, firsts), 5, mode="nearest")[bins]
    late = np.where(late < floors - unrest, floors, late)  # A stray stamp is no floor.
    near = 2 * max(len(late) // len(firsts), 2)
    reach = int(min(near * max(_LASTING_S / unit_s / (2 * width * step), 1), len(late))) | 1
    ahead = minimum_filter1d(late, reach, mode="nearest", origin=-(reach // 2))
    # Knots crowd in a long stall, so the minute is also counted in bins.
    count = int(min(max(_LASTING_S / unit_s / (width * step) - 1, 1), len(firsts))) | 1
    lows = np.minimum.reduceat(late, firsts)
    lows = minimum_filter1d(lows, count, mode="nearest", origin=-(count // 2))
    ahead = np.minimum(ahead, np.append(lows[1:], np.inf)[bins])
    rises, wobble = np.diff(ahead), 1.5 * maximum_filter1d(late - ahead, 2 * near + 1)[1:]
    # Just before a pause or the end, a delay has no time to be made up.
    ends = np.append(places[:-1][rises > np.maximum(wobble, unrest)], places[-1])
    has_time = ends[np.searchsorted(ends, places[1:])] - places[1:] > 0.75 * width
    least = np.where(has_time, np.minimum(wobble, unrest), wobble).clip(max(noise, 0.75 * step))
    least = np.where(knots.direct[1:], least, least.clip(unrest) + np.diff(places) * step / 2)
    jumps, lost = np.flatnonzero(rises > least), np.zeros(len(rises))
    for start, jump, end in zip([-1, *jumps], jumps, [*jumps[1:], len(late)], strict=False):
        before = late[max(start, jump - near) + 1 : jump + 1].min()
        lost[jump] = np.rint((late[jump + 1 : min(end, jump + near) + 1].min() - before) / step)
    slack = max(step, min(float(np.median(wobble)), unrest), noise / 3)
    return Timing(_by_row(knots, lost), step, slack / (span * step), unrest)


def _slope(places: Floats, times: Floats) -> tuple[float, float, float]:
    """Return the step between points, jumps aside; the samples that show it; and their scatter."""
    rises, runs = np.diff(times), np.diff(places)
    usual = _weighted_median(rises / runs, runs)
    off = np.abs(rises - runs * usual)
    noise = 6 * float(np.median(off))
    sound = off <= max(noise, usual)
    return float(rises[sound].sum() / runs[sound].sum()), float(runs[sound].sum()), noise


def _by_row(knots: Knots, lost: Floats) -> dict[int, int]:
    return dict(zip(knots.rows[1:][lost > 0].tolist(), map(int, lost[lost > 0]), strict=True))


def _weighted_median(values: Floats, weights: Floats | Ints) -> float:
    """`np.quantile` takes weights only from NumPy 2 on."""
    order = np.argsort(values)
    below = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(below, below[-1] / 2)]])
