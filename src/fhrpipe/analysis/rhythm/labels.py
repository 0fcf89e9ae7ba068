"""Classify each RR interval by its ratio to the local median RR interval."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from fhrpipe.analysis.rhythm.intervals import MIN_MISSED_RATIO, RRIntervals
from fhrpipe.analysis.trace import running_median
from fhrpipe.core.model import Floats, Ints, Mask
from fhrpipe.dsp.runs import mask_of_runs, runs

Labels = NDArray[np.uint8]

_MEDIAN_RADIUS = 10
"""The local median spans this many intervals on each side."""
_EARLY = 0.9
"""A beat is early if its interval is below this ratio to the local median."""
_VERY_EARLY = 0.8
"""Below this ratio, a beat may be premature even with no pause after it."""
_LATE = 1.25
"""A beat is late above this ratio."""
_COMPENSATORY = 1.1
"""After a premature beat, an interval above this ratio already counts as a pause."""
_STEP = 1.2
"""A sinus rhythm changes by less than this ratio from one interval to the next."""
_SLIGHT_STEP = 1.05
"""This smaller ratio suffices at the start of a premature beat, if a pause follows it."""
_INTEGER_TOLERANCE = 0.12
"""A missed or a false beat leaves a whole number of local intervals, within this tolerance."""


class BeatLabel(IntEnum):
    """The class of an RR interval, and so of the beat that ends it."""

    UNKNOWN = 0
    NORMAL = 1
    PREMATURE = 2
    PAUSE = 3
    RUN = 4
    """Within an abrupt run of tachycardia or bradycardia."""
    MISSED = 5
    """Long, and possibly due to a beat that was not detected."""


def label_intervals(rr: RRIntervals, in_episode: Mask) -> Labels:
    """Return a label for each RR interval. `in_episode` marks those in an abrupt episode."""
    lengths_s = np.where(in_episode, np.nan, rr.rr_s)
    ratio = lengths_s / _local_rr_s(lengths_s)
    labels = np.full(len(ratio), BeatLabel.UNKNOWN, np.uint8)
    labels[np.abs(ratio - 1) <= _LATE - 1] = BeatLabel.NORMAL
    early = _premature(lengths_s, ratio)
    labels[early] = BeatLabel.PREMATURE
    if not rr.has_confidence:
        labels[_split_by_false_beat(early, ratio)] = BeatLabel.UNKNOWN

    compensatory = following(labels == BeatLabel.PREMATURE) & (ratio > _COMPENSATORY)
    late = _late(lengths_s, ratio) | compensatory
    labels[late] = BeatLabel.PAUSE
    # Without a confidence of the rate, only a whole number of intervals suggests a missed beat.
    whole_number = np.abs(ratio - np.rint(ratio)) < _INTEGER_TOLERANCE
    maybe_missed = whole_number if rr.none_missed is None else ~rr.none_missed
    labels[late & (ratio > MIN_MISSED_RATIO) & maybe_missed] = BeatLabel.MISSED
    labels[rr.hides_beat] = BeatLabel.MISSED
    # An onset or an end may take two beats. The intermediate one belongs to the episode.
    transition = (following(in_episode) | np.append(in_episode, False)[1:]) & (early | late)
    labels[(in_episode | transition) & np.isfinite(rr.rr_s)] = BeatLabel.RUN
    return labels


def following(mask: Mask) -> Mask:
    """Mark the interval after each marked one."""
    return np.append(False, mask)[:-1]


def _local_rr_s(lengths_s: Floats) -> Floats:
    """Return the running median over pairs, as a premature beat and its pause average to normal."""
    pairs_s = (lengths_s + np.append(lengths_s, np.nan)[1:]) / 2
    return running_median(np.where(np.isnan(pairs_s), lengths_s, pairs_s), _MEDIAN_RADIUS)


def _steps(lengths_s: Floats, starts: Ints, stops: Ints) -> tuple[Floats, Floats]:
    """Return, for each run, the ratios of its outer neighbours to its first and last interval."""
    padded = np.pad(lengths_s, 1, constant_values=np.nan)
    return padded[starts] / lengths_s[starts], padded[stops + 1] / lengths_s[stops - 1]


def _premature(lengths_s: Floats, ratio: Floats) -> Mask:
    """Mark short intervals, alone or in a run, that begin and end with an abrupt change."""
    starts, stops = runs(ratio < _EARLY)
    before, after = _steps(lengths_s, starts, stops)
    paused = (before > _SLIGHT_STEP) & (after > _STEP)
    stepped = np.where(np.isnan(before), after, before) > _STEP
    kept = paused | (stepped & (ratio[starts] < _VERY_EARLY))
    return mask_of_runs(starts[kept], stops[kept], len(ratio))


def _late(lengths_s: Floats, ratio: Floats) -> Mask:
    """Mark long intervals that begin and end abruptly, unlike a brief deceleration."""
    starts, stops = runs(ratio > _LATE)
    before, after = _steps(lengths_s, starts, stops)
    kept = ~(before > 1 / _STEP) & ~(after > 1 / _STEP)
    return mask_of_runs(starts[kept], stops[kept], len(ratio))


def _split_by_false_beat(early: Mask, ratio: Floats) -> Mask:
    """Mark two intervals that add up to a normal one, with normal intervals on both sides."""
    padded = np.pad(ratio, (1, 2), constant_values=np.nan)
    deviations = np.abs(np.array([padded[:-3], ratio + padded[2:-1], padded[3:]]) - 1)
    first = (early | np.append(early, False)[1:]) & (deviations < _INTEGER_TOLERANCE).all(axis=0)
    return np.asarray(first | following(first))
