"""Detect accelerations and decelerations.

A candidate is an excursion from the baseline that meets FIGO 2015's limits on height and duration.
Experts pass over many candidates that are lost in the variability around them, so a logistic model
of their choices decides on each one that does not stand out plainly.

Traces are at 4 Hz and in bpm, with NaN for lost signal. A deceleration is found as an upward
excursion of the negated trace.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from fhrpipe.analysis.clinical.baseline import BASELINE_CHANGE_S
from fhrpipe.analysis.trace import Stretch, mean_or_none, median_or_none, trace_samples
from fhrpipe.catalog.params.clinical import ClinicalParams
from fhrpipe.core.model import TRACE_HZ, Floats, Mask
from fhrpipe.core.network import Network, load_networks
from fhrpipe.dsp.runs import merge_runs, runs

PROLONGED_S = 180.0
"""A longer deceleration is prolonged (FIGO 2015)."""
WEIGHTS = Path(__file__).with_name("events.json")

_FIGO = ClinicalParams()
_MAX_LOST_SHARE = 0.25
"""Dropouts count towards a prolonged deceleration if they are at most this share of it."""
_PRETERM_WEEKS, _PRETERM_SHARE = 32, 2 / 3
"""Before this age an acceleration is 10 bpm for 10 s, and not 15 for 15 (NICHD 2008)."""
_SHALLOW_BPM = 10.0
"""On a flat trace, a late deceleration counts from this depth (FIGO 2015)."""
_MIN_PROBABILITY = 0.45
_PLAIN_RATIO = 9.0
"""An excursion stands out plainly at this many times the median deviation around it."""
_OVERSHOOT_S, _DEEP_FALL_BPM, _MIN_DEEP_FALL_S = 45.0, 25.0, 10.0
"""A rise is an overshoot if, in this time before it, the rate was this deep for this long."""
_MAX_JUMP_BPM = 40.0
"""A sinus rhythm does not quicken by more than this at once."""
_NEAR_S, _AROUND_S = 60.0, 300.0
"""A candidate is compared with this much of the trace on each side: its flanks, and its setting."""
_DEPARTURE_BPM = 5.0
"""The trace has left the baseline when it is this far from it."""
_MAX_FOOT_S = 10.0
"""An event is extended by at most this much at each end, to where it meets the baseline."""
_MAX_NOTCH_S = 4.0
"""A notch this brief does not end an event, unless it reaches the baseline."""
_BASELINE_RADIUS_S = 45.0
"""An event must stand out from every baseline value within this time."""
_JOIN_BPM, _JOIN_FACTOR = 10.0, 6
"""If the trace is this far out on both sides of a gap, the gap may be this many dropouts long."""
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


def accelerations(
    bpm: Floats, baseline: Floats, params: ClinicalParams, network: Network | None = None
) -> tuple[Event, ...]:
    """Find the rises of a smoothed trace above its baseline.

    `network` replaces the shipped one, for cross-validation.
    """
    if 0 < params.gestation_weeks < _PRETERM_WEEKS:
        height_bpm, length_s = _PRETERM_SHARE * params.event_bpm, _PRETERM_SHARE * params.event_s
    else:
        height_bpm, length_s = params.event_bpm, params.event_s
    deviation = bpm - baseline
    rises = excursions(bpm, baseline, height_bpm, length_s, params.dropout_s)
    network = network or load_networks(WEIGHTS)["acceleration"]
    return tuple(
        _above_highest_baseline(rise, bpm, baseline)
        for rise in rises
        if rise.duration_s < BASELINE_CHANGE_S
        and _rises_from_baseline(rise, deviation)
        and _is_marked(rise, bpm, baseline, network, height_bpm, length_s)
    )


def _above_highest_baseline(rise: Event, bpm: Floats, baseline: Floats) -> Event:
    """Measure a rise from the highest baseline since its onset, so that a drop adds nothing."""
    height_bpm = np.nanmax(bpm[rise.samples] - np.fmax.accumulate(baseline[rise.samples]))
    return replace(rise, amplitude_bpm=float(height_bpm))


def _rises_from_baseline(rise: Event, deviation: Floats) -> bool:
    """Tell whether a rise is neither a jump of the monitor, nor the overshoot of a deceleration."""
    before = deviation[Stretch(max(rise.start_s - _OVERSHOOT_S, 0), rise.start_s).samples]
    is_overshoot = np.sum(before < -_DEEP_FALL_BPM) >= trace_samples(_MIN_DEEP_FALL_S)
    inside = deviation[rise.samples]
    steps = np.diff(inside[np.isfinite(inside)], prepend=0)
    return not is_overshoot and bool(steps.max() <= _MAX_JUMP_BPM)


def decelerations(
    bpm: Floats,
    baseline: Floats,
    params: ClinicalParams,
    network: Network | None = None,
    *,
    from_ecg: bool = False,
) -> tuple[Event, ...]:
    """Find the falls of a smoothed trace below its baseline. A prolonged one always counts.

    There is no maximum duration, so that a long fall is reported even if the baseline does not
    follow it. `network` replaces the shipped one, for cross-validation.

    Experts distrust a fall in which a monitor loses the signal. In a rate `from_ecg`, noise hides
    real decelerations most of all, so its gaps do not count against a fall.
    """
    bpm, baseline, limits = -bpm, -baseline, (params.event_bpm, params.event_s)
    network = network or load_networks(WEIGHTS)["deceleration"]
    kept = []
    for fall in excursions(bpm, baseline, *limits, params.dropout_s, loss_counts=not from_ecg):
        judged = replace(fall, lost_s=0.0) if from_ecg else fall
        if is_prolonged(fall) or _is_marked(judged, bpm, baseline, network, *limits):
            kept.append(fall)
    return tuple(kept)


def shallow_dips(
    bpm: Floats, baseline: Floats, params: ClinicalParams, *, from_ecg: bool = False
) -> list[Event]:
    """Find the falls of 10 to 15 bpm, which count only where the trace is flat."""
    depth_bpm = params.event_bpm * _SHALLOW_BPM / _FIGO.event_bpm
    limits = depth_bpm, params.event_s, params.dropout_s
    falls = excursions(-bpm, -baseline, *limits, loss_counts=not from_ecg)
    return [fall for fall in falls if fall.amplitude_bpm <= params.event_bpm]


def dawes_redman_decelerations(
    bpm: Floats, baseline: Floats, params: ClinicalParams
) -> tuple[Event, ...]:
    """Find the decelerations that Dawes-Redman excludes from variation. One may be listed twice."""
    return tuple(
        event
        for depth_bpm, length_s in _DAWES_REDMAN
        for event in excursions(-bpm, -baseline, depth_bpm, length_s, params.dropout_s)
    )


def is_prolonged(event: Event) -> bool:
    """Tell whether a deceleration lasts over 3 minutes, seen for that long or nearly whole."""
    is_nearly_whole = event.lost_s <= _MAX_LOST_SHARE * event.duration_s
    return event.duration_s - (0 if is_nearly_whole else event.lost_s) > PROLONGED_S


def event_features(
    event: Event, bpm: Floats, baseline: Floats, gain: float = 1.0, stretch: float = 1.0
) -> dict[str, float]:
    """Describe an upward excursion and the trace around it, for the logistic model.

    Heights are multiplied by `gain` and durations by `stretch`, so that an event which meets lower
    limits than FIGO's is judged like one that meets FIGO's.
    """
    margin, near = trace_samples(_AROUND_S), trace_samples(_NEAR_S)
    first, stop = max(event.samples.start - margin, 0), event.samples.stop + margin
    around = gain * (bpm[first:stop] - baseline[first:stop])
    before, inside, after = np.split(around, np.subtract(event.samples.indices(stop)[:2], first))
    flanks, inside = np.concatenate([before[-near:], after[:near]]), inside[np.isfinite(inside)]
    sample_s = stretch / TRACE_HZ
    sizes = {
        "area": inside.sum() * sample_s,
        "time_over_15_bpm": np.sum(inside > 15) * sample_s,
        "time_over_10_bpm": np.sum(inside > 10) * sample_s,
        "duration": len(inside) * sample_s,
        "height": inside.max(),
        "raggedness": np.abs(np.diff(inside)).sum() / inside.max(),
        "spread": median_or_none(np.abs(np.concatenate([before, after]))),
        "roughness": mean_or_none(np.abs(np.diff(around)) * TRACE_HZ),
        "flanks_above": mean_or_none(np.maximum(flanks, 0)),
        "flanks_below": mean_or_none(np.maximum(-flanks, 0)),
        "lost": event.lost_s / event.duration_s,
    }
    return {name: float(np.log1p(size or 0)) for name, size in sizes.items()}


def _is_marked(
    event: Event,
    bpm: Floats,
    baseline: Floats,
    network: Network,
    height_bpm: float,
    length_s: float,
) -> bool:
    """Tell whether an upward excursion stands out plainly, or experts would likely mark it."""
    gain, stretch = max(_FIGO.event_bpm / height_bpm, 1), max(_FIGO.event_s / length_s, 1)
    features = event_features(event, bpm, baseline, gain, stretch)
    if np.expm1(features["height"]) >= _PLAIN_RATIO * np.expm1(features["spread"]):
        return True
    return bool(network.probability(np.array([[*features.values()]]))[0] > _MIN_PROBABILITY)


def excursions(
    bpm: Floats,
    baseline: Floats,
    height_bpm: float,
    length_s: float,
    dropout_s: float,
    *,
    loss_counts: bool = True,
) -> list[Event]:
    """Find the excursions above the baseline that exceed a height and a length.

    Gaps never add to that length. If `loss_counts`, they are subtracted from it.
    """
    deviation, known = bpm - baseline, np.isfinite(bpm)
    # Where the baseline shifts, an event must clear both the old level and the new.
    window = 2 * trace_samples(_BASELINE_RADIUS_S) + 1
    highest = ndimage.maximum_filter1d(np.nan_to_num(baseline, nan=-np.inf), window)
    high_enough = bpm - highest > height_bpm
    events: list[Event] = []
    departed = deviation > _DEPARTURE_BPM
    closed = ndimage.binary_closing(departed, np.ones(trace_samples(_MAX_NOTCH_S) | 1, bool))
    departed |= closed & (deviation > 0)
    departed = merge_runs(departed & known, trace_samples(dropout_s) + 1, across=~known)
    far = departed & (deviation > _JOIN_BPM)
    departed |= merge_runs(far, trace_samples(_JOIN_FACTOR * dropout_s) + 1, across=~known)
    for start, stop in zip(*runs(departed), strict=True):
        if not high_enough[start:stop].any():
            continue
        previous_stop = events[-1].samples.stop if events else 0
        inside = deviation[start:stop]
        first = start - _foot(deviation[previous_stop:start][::-1], inside)
        last = stop + _foot(deviation[stop:], inside[::-1])
        seen = np.isfinite(deviation[first:last])
        if (_net_signal_s(seen) if loss_counts else seen.sum() / TRACE_HZ) > length_s:
            events.append(_event(deviation, int(first), int(last), dropout_s))
    return events


def _foot(outward: Floats, inward: Floats) -> int:
    """Count the samples by which an event's flank continues down to the baseline.

    `outward` and `inward` are the deviation from the baseline, going out of and into the event from
    its edge. The flank's own slope limits the count, or normal variability would lengthen every
    brief dip.
    """
    flank = np.argmax(inward > 2 * _DEPARTURE_BPM)
    foot = outward[: min(round(1.5 * flank), trace_samples(_MAX_FOOT_S))]
    return int(np.append((foot > 0) & (foot <= _DEPARTURE_BPM), False).argmin())


def _net_signal_s(seen: Mask) -> float:
    """Return the largest excess of signal over loss in any part of an excursion."""
    balance = np.append(0, np.cumsum(np.where(seen, 1, -1)))
    return float((balance - np.minimum.accumulate(balance)).max() / TRACE_HZ)


def _event(deviation: Floats, start: int, stop: int, dropout_s: float) -> Event:
    inside, margin = deviation[start:stop], trace_samples(dropout_s) + 1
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
