"""Detect accelerations and decelerations, as FIGO 2015 defines them.

Traces are at 4 Hz and in bpm, with NaN for lost signal. A deceleration is found as an upward
excursion of the negated trace.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import ndimage

from fhrpipe.analysis.clinical.baseline import BASELINE_CHANGE_S
from fhrpipe.analysis.trace import Stretch, trace_samples
from fhrpipe.catalog.params.clinical import ClinicalParams
from fhrpipe.core.model import TRACE_HZ, Floats
from fhrpipe.dsp.runs import merge_runs, runs

PROLONGED_S = 180.0
"""A longer deceleration is prolonged (FIGO 2015)."""
MAX_RISE_S = 30.0
"""An acceleration reaches its peak within this time (FIGO 2015)."""

_DEPARTURE_BPM = 5.0
"""The trace has left the baseline when it is this far from it."""
_MAX_FOOT_S = 10.0
"""An event is extended by at most this much at each end, to where it meets the baseline."""
_MAX_NOTCH_S = 4.0
"""A notch this brief does not end an event, unless it reaches the baseline."""
_BASELINE_RADIUS_S = 45.0
"""An event must stand out from every baseline value within this time."""
_MAX_SPLIT_GAP_S = 30.0
_MAX_FRAGMENT_S = 60.0
"""Of two pieces of one excursion, split by such a gap, a piece this short is not counted."""
_RISE_LEVELS = (0.2, 0.85)
"""The shares of the amplitude between which the rise time is measured."""
_DAWES_REDMAN = ((10.0, 60.0), (20.0, 30.0))
"""The Dawes-Redman criteria for a deceleration, each a depth in bpm and a duration in seconds."""


@dataclass(frozen=True)
class Event(Stretch):
    """An acceleration or a deceleration."""

    peak_s: float
    amplitude_bpm: float
    """Its height or its depth: positive for both kinds."""
    lost_s: float
    """The total signal loss within it."""
    cut_off: bool
    """Whether it runs into a gap or an end of the trace, and so may be larger than it looks."""


def accelerations(bpm: Floats, baseline: Floats, params: ClinicalParams) -> tuple[Event, ...]:
    """Find the abrupt rises of a smoothed trace above its baseline."""
    deviation = bpm - baseline
    rises = _excursions(bpm, baseline, params)
    brief = [rise for rise in rises if rise.duration_s < BASELINE_CHANGE_S]
    return tuple(rise for rise in brief if _is_abrupt(deviation[rise.samples]))


def decelerations(bpm: Floats, baseline: Floats, params: ClinicalParams) -> tuple[Event, ...]:
    """Find the falls of a smoothed trace below its baseline.

    There is no maximum duration, so that a long fall is reported even if the baseline does not
    follow it.
    """
    return tuple(_excursions(-bpm, -baseline, params))


def dawes_redman_decelerations(
    bpm: Floats, baseline: Floats, params: ClinicalParams
) -> tuple[Event, ...]:
    """Find the decelerations that Dawes-Redman excludes from variation. One may be listed twice."""
    criteria = [replace(params, event_bpm=depth, event_s=length) for depth, length in _DAWES_REDMAN]
    return tuple(event for limits in criteria for event in decelerations(bpm, baseline, limits))


def is_prolonged(event: Event) -> bool:
    """Tell whether a deceleration has over 3 minutes of signal."""
    return event.duration_s - event.lost_s > PROLONGED_S


def _excursions(bpm: Floats, baseline: Floats, params: ClinicalParams) -> list[Event]:
    """Find the excursions above the baseline that are high and long enough to be events."""
    deviation, known = bpm - baseline, np.isfinite(bpm)
    # Where the baseline shifts, an event must clear both the old level and the new.
    window = 2 * trace_samples(_BASELINE_RADIUS_S) + 1
    highest = ndimage.maximum_filter1d(np.nan_to_num(baseline, nan=-np.inf), window)
    high_enough = bpm - highest > params.event_bpm
    events: list[Event] = []
    departed = deviation > _DEPARTURE_BPM
    closed = ndimage.binary_closing(departed, np.ones(trace_samples(_MAX_NOTCH_S) | 1, bool))
    departed |= closed & (deviation > 0)
    departed = merge_runs(departed & known, trace_samples(params.dropout_s) + 1, across=~known)
    for start, stop in zip(*runs(departed), strict=True):
        if not high_enough[start:stop].any():
            continue
        previous_stop = events[-1].samples.stop if events else 0
        inside = deviation[start:stop]
        first = start - _foot(deviation[previous_stop:start][::-1], inside)
        last = stop + _foot(deviation[stop:], inside[::-1])
        if _net_signal_s(deviation[first:last]) > params.event_s:
            events.append(_event(deviation, int(first), int(last), params))
    return _without_fragments(events, deviation)


def _foot(outward: Floats, inward: Floats) -> int:
    """Count the samples by which an event's flank continues down to the baseline.

    `outward` and `inward` are the deviation from the baseline, going out of and into the event from
    its edge. The flank's own slope limits the count, or normal variability would lengthen every
    brief dip.
    """
    flank = np.argmax(inward > 2 * _DEPARTURE_BPM)
    foot = outward[: min(round(1.5 * flank), trace_samples(_MAX_FOOT_S))]
    return int(np.append((foot > 0) & (foot <= _DEPARTURE_BPM), False).argmin())


def _net_signal_s(deviation: Floats) -> float:
    """Return the largest excess of signal over loss in any part, so that gaps never add time."""
    balance = np.append(0, np.cumsum(np.where(np.isfinite(deviation), 1, -1)))
    return float((balance - np.minimum.accumulate(balance)).max() / TRACE_HZ)


def _event(deviation: Floats, start: int, stop: int, params: ClinicalParams) -> Event:
    inside, margin = deviation[start:stop], trace_samples(params.dropout_s) + 1
    sides = deviation[max(start - margin, 0) : start], deviation[stop : stop + margin]
    is_lost = np.array([np.isnan(side).all() for side in sides])
    return Event(
        start_s=start / TRACE_HZ,
        end_s=stop / TRACE_HZ,
        peak_s=(start + int(np.nanargmax(inside))) / TRACE_HZ,
        amplitude_bpm=float(np.nanmax(inside)),
        lost_s=float(np.isnan(inside).sum() / TRACE_HZ),
        cut_off=bool(np.any(is_lost & (inside[[0, -1]] > _DEPARTURE_BPM))),
    )


def _without_fragments(events: list[Event], deviation: Floats) -> list[Event]:
    """Drop a short piece of an excursion if only a short gap separates it from a longer piece."""
    kept = events[:1]
    for before, event in pairwise(events):
        between = deviation[before.samples.stop - 1 : event.samples.start + 1]
        gap_s = event.start_s - before.end_s
        same = gap_s <= _MAX_SPLIT_GAP_S and not (between <= _DEPARTURE_BPM).any()
        if not same or min(event.duration_s, kept[-1].duration_s) > _MAX_FRAGMENT_S:
            kept.append(event)
        elif event.duration_s > kept[-1].duration_s:
            kept[-1] = event
    return kept


def _is_abrupt(deviation: Floats) -> bool:
    """Tell whether the rise time is at most 30 s.

    It is measured between 20 and 85 % of the amplitude, and extrapolated to 0 and 100 %, because
    normal variability shifts the onset and the peak themselves at random.
    """
    known = deviation[np.isfinite(deviation)]
    low, high = np.multiply(_RISE_LEVELS, np.percentile(known, 90))
    top = int(np.argmax(known >= high))
    rise_samples = np.sum(known[:top] > low)
    return bool(rise_samples <= trace_samples(MAX_RISE_S * (_RISE_LEVELS[1] - _RISE_LEVELS[0])) + 1)
