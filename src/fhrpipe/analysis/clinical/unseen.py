"""Find where a deceleration cannot be excluded, because the rate is missing there.

A method loses the fetus most readily as its rate falls, and so does a monitor. The trace that
remains is then right, but falsely reassuring.
"""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from fhrpipe.analysis.clinical import events
from fhrpipe.analysis.trace import (
    Stretch,
    covered,
    flags_at,
    longest_first,
    overlap_s,
    stretches,
    trace_samples,
)
from fhrpipe.catalog.params.clinical import ClinicalParams
from fhrpipe.core.clock import clock
from fhrpipe.core.flags import Flag
from fhrpipe.core.model import Floats, Ints, Mask
from fhrpipe.core.status import Withheld
from fhrpipe.dsp.runs import long_runs, merge_runs

DECELERATION_NOT_EXCLUDED = "deceleration-not-excluded"

_LOW_BPM = 10.0
"""A rate this far below the baseline, next to a gap, may be the flank of a deceleration."""
_BRIEF_S = 3.0
"""A briefer dropout hides nothing, and a briefer glimpse of the baseline excludes nothing."""
_MIN_DOUBT_S, _RIM_S = 1.5, 4.0
"""Where a method loses the fetus for this long, it may be wrong for this long beside that."""
_MIN_MISSING_S = 5.0
_MIN_MONITOR_GAP_S = 120.0
"""Every labour's CTG has shorter gaps. A longer one counts if the rate is low beside it."""
_MAX_LISTED = 3
"""A sentence gives the times of at most this many stretches."""


def suspect_gaps(
    is_missing: Mask,
    withheld: Ints | None,
    drop_bpm: Floats,
    decelerations: Sequence[events.Event],
    params: ClinicalParams,
    *,
    from_monitor: bool,
) -> tuple[Stretch, ...]:
    """Find the gaps that, with the low rates beside them, could hold an unlisted deceleration.

    `drop_bpm` is the baseline minus the smoothed rate. In a monitor's trace a gap counts only if
    it could hold a prolonged deceleration, or if it lasts 2 minutes and adjoins a fall.
    """
    brief, is_low = trace_samples(_BRIEF_S), drop_bpm > _LOW_BPM
    is_open = long_runs(is_missing | is_low, brief)
    if withheld is not None:
        is_doubted = is_missing & (withheld != Withheld.NO_SIGNAL)
        is_doubted = long_runs(is_doubted, trace_samples(_MIN_DOUBT_S))
        is_open |= ndimage.maximum_filter1d(is_doubted, 2 * trace_samples(_RIM_S) + 1)
    is_open = merge_runs(is_open, brief)
    # A listed deceleration with this much loss may be several, or may be deeper than it looks.
    seen = [fall for fall in decelerations if from_monitor or fall.lost_s < params.event_s]
    is_unlisted = is_open & ~covered(seen, len(is_open))
    gaps = [
        s
        for s in stretches(is_unlisted, params.event_s)
        if is_missing[s.samples].sum() >= trace_samples(_MIN_MISSING_S)
    ]
    if not from_monitor:
        return tuple(gaps)

    def is_suspect(gap: Stretch) -> bool:
        around = Stretch(max(gap.start_s - _BRIEF_S, 0), gap.end_s + _BRIEF_S)
        adjoins_fall = (drop_bpm[around.samples] > params.event_bpm).sum() >= brief / 2
        return gap.duration_s >= (_MIN_MONITOR_GAP_S if adjoins_fall else events.PROLONGED_S)

    return tuple(filter(is_suspect, gaps))


def hidden_falls(
    with_false: Floats,
    is_false: Mask,
    level: Floats,
    decelerations: Sequence[events.Event],
    params: ClinicalParams,
) -> tuple[Stretch, ...]:
    """Find the prolonged decelerations that the trace has only with its false signals."""
    limits = (params.event_bpm, params.event_s, params.dropout_s)
    listed = [event for event in decelerations if events.is_prolonged(event)]
    falls = [
        Stretch(fall.start_s, fall.end_s)
        for fall in events.excursions(-with_false, -level, *limits)
        if fall.duration_s > events.PROLONGED_S
        and is_false[fall.samples].sum() >= trace_samples(params.event_s)
        and overlap_s(fall, listed) < fall.duration_s - params.event_s
    ]
    # A long false signal that is slow on the whole counts too, even if it touches the baseline.
    drop_bpm = level - with_false
    left_out = merge_runs(is_false, trace_samples(params.dropout_s), across=np.isnan(with_false))
    for span in stretches(left_out, events.PROLONGED_S):
        if np.nanmedian(drop_bpm[span.samples]) > params.event_bpm:
            falls.append(span)
    return stretches(covered(falls, len(level)), 0)


def unseen_flags(falls: Sequence[Stretch], gaps: Sequence[Stretch]) -> list[Flag]:
    """Flag the slow rates that are left out as false, and then the gaps that are not among them."""
    flags = []
    if falls := longest_first(falls):
        sentence = (
            f"A slow rate is left out as a false signal {_times(falls)}. If it is the fetus's, it "
            "is a prolonged deceleration or a bradycardia."
        )
        flags += flags_at(DECELERATION_NOT_EXCLUDED, sentence, falls)
    if gaps := longest_first(gap for gap in gaps if overlap_s(gap, falls) < gap.duration_s / 2):
        sentence = (
            f"The fetal rate cannot be seen {_times(gaps)}. A deceleration there is not excluded, "
            "so there may be more than are listed."
        )
        flags += flags_at(DECELERATION_NOT_EXCLUDED, sentence, gaps)
    return flags


def _times(spans: Sequence[Stretch]) -> str:
    """Write the times of the first few stretches, in the order of time, and count the others."""
    listed = sorted(spans[:_MAX_LISTED], key=lambda span: span.start_s)
    parts = [f"from {clock(span.start_s)} to {clock(span.end_s)}" for span in listed]
    if others := len(spans) - len(listed):
        parts.append(f"in {others} shorter {'stretches' if others > 1 else 'stretch'}")
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
