"""The RR intervals of a beat train, with the evidence for how far each can be trusted."""

from dataclasses import dataclass

import numpy as np

from fhrpipe.core.model import TRACE_HZ, Floats, Mask
from fhrpipe.core.rates import MAX_RR_INTERVAL_S

MIN_MISSED_RATIO = 1.5
"""An interval that is this many times the expected one is long enough to contain a missed beat."""
_MIN_LABEL_CONFIDENCE = 0.7
"""A less confident beat is not classified. This is low, as an ectopic shape lowers confidence."""


@dataclass(frozen=True, eq=False)
class RRIntervals:
    """The RR intervals of one fetus. Interval i runs from beat i to beat i + 1."""

    beats_s: Floats
    rr_s: Floats
    """NaN if it cannot be classified: in a gap, where the rate is withheld, at a doubtful beat."""
    confident: Mask
    """Whether both its beats are confident."""
    none_missed: Mask | None
    """Whether the method is confident that it missed no beat there; None if it never says."""
    hides_beat: Mask
    """Whether the method's own rate implies a beat within it. In noise, a rate can be known where
    single beats are not."""
    has_confidence: bool
    """Whether the beats came with any confidence."""


def rr_intervals(
    beats_s: Floats | None,
    beat_confidence: Floats | None,
    bpm: Floats,
    confidence: Floats | None,
    threshold: float,
) -> RRIntervals:
    """Sort the beats, and assess each RR interval by its beats and by the trace at its middle.

    Parameters
    ----------
    beats_s, beat_confidence
        The beat times, and the probability of each. A beat with none (None, or NaN) is trusted.
    bpm, confidence
        The heart rate at 4 Hz, and the probability that each of its samples is correct.
    threshold
        The probability from which a beat or a rate counts as confident.
    """
    times_s = np.asarray([] if beats_s is None else beats_s, float)
    if beat_confidence is None:
        beat_confidence = np.full(len(times_s), np.nan)
    times_s, order = np.unique(times_s, return_index=True)
    per_beat = np.take(beat_confidence, order)
    probability, lengths_s = np.fmin(per_beat[:-1], per_beat[1:]), np.diff(times_s)
    middles = np.rint((times_s[:-1] + lengths_s / 2) * TRACE_HZ)

    def at_middles(trace: Floats) -> Floats:
        padded = np.concatenate(([np.nan], trace, [np.nan]))
        return np.asarray(padded[np.clip(middles + 1, 0, len(bpm) + 1).astype(int)])

    doubtful = probability < min(threshold, _MIN_LABEL_CONFIDENCE)
    usable = np.isfinite(at_middles(bpm)) & (lengths_s <= MAX_RR_INTERVAL_S) & ~doubtful
    none_missed, hides_beat = None, np.zeros(len(lengths_s), bool)
    if confidence is not None and not np.isnan(confidence).all():
        none_missed = at_middles(confidence) >= threshold
        hides_beat = usable & (lengths_s * at_middles(bpm) / 60 > MIN_MISSED_RATIO)
        usable &= ~hides_beat
    return RRIntervals(
        beats_s=times_s,
        rr_s=np.where(usable, lengths_s, np.nan),
        confident=usable & ~(probability < threshold),
        none_missed=none_missed,
        hides_beat=hides_beat,
        has_confidence=bool(np.isfinite(per_beat).any()),
    )
