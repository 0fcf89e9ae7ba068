"""The confidence of the newest beats of a stream, which have little signal after them.

It is the product that `track.confidence` describes, of logistic models with weights of their own:

- "heart": is the beat train a heart? Both features come from the last *review*, which is the
  stream's periodic, automatic re-analysis of the past minute. `reviewed` is the logit of the
  probability that the review gave to this question. `support` is the train's evidence against noise
  (its log-odds per second) on a logarithmic scale.
- "beat" and "interval": is this beat, or RR interval, correct? `quality.beat_features` and
  `quality.interval_features` define their features.

A limit that is a pair is a *ramp*: a factor changes linearly between 0 and 1 across its two values.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from fhrpipe.catalog.params.track import TrackParams
from fhrpipe.core.model import TRACE_HZ, Floats, Ints, Mask, trace_times
from fhrpipe.core.rates import rate_at
from fhrpipe.core.status import Withheld
from fhrpipe.dsp.peaks import distance_to_beat
from fhrpipe.methods.track import quality
from fhrpipe.methods.track.confidence import (
    ConfidenceInputs,
    ConfidenceModel,
    zero_out_of_range,
)
from fhrpipe.methods.track.live.matcher import BeatHistory
from fhrpipe.methods.track.live.review import TrackedFetus
from fhrpipe.methods.track.rate_limits import MAX_RR_S, skips_beats, too_fast
from fhrpipe.methods.track.search.beat_train import BeatTrain
from fhrpipe.methods.track.search.classify import falling, rising
from fhrpipe.methods.track.search.locking import locking_index
from fhrpipe.methods.track.second_pass import CONTRADICTED, decode_again

LIVE_MODEL = ConfidenceModel(
    weights={
        "heart": {"intercept": 2.07, "reviewed": 0.48, "support": 0.38},
        "beat": {"intercept": 1.5, "posterior": 0.82, "log_ratio": -0.07},
        "interval": {
            "intercept": 2.03,
            "posterior": 0.45,
            "log_ratio": 0.24,
            "unsupported_jump": -24.19,
        },
    },
    curve=(0.0, 0.383, 0.722, 0.811, 0.999),
)
"""Fitted by `python -m benchmarks.calibrate_live`. Fit it again after changing the search.

`curve` is the calibrated confidence at each raw probability in `track.confidence.KNOTS`.
"""

_HEART_PROBABILITIES, _MAX_CONFIDENCES = (0.0, 0.5, 0.6), (0.4, 0.8, 1.0)
"""The confidence is capped by interpolating the review's probability of a heart in this table."""
_MAX_UNCONFIRMED_PROBABILITY = 0.4
"""For that cap, a train that is not `TrackedFetus.confirmed` has at most this probability."""
_SUPPORT_RANGE = (1, 30)
"""The log-odds per second are clipped to this range, so that `support` cannot dominate."""
_AMPLITUDE_S = 2.0
"""The amplitude of the beats is averaged over this time on each side."""
_MIN_AMPLITUDE = (0.3, 0.55)
"""The ramp of that amplitude, relative to the template's. It stops the rate if the fetus fades."""
_COINCIDENT_S = 0.05
"""A beat this near to a maternal one coincides with it."""
_MAX_COINCIDENCE = (0.6, 0.9)
"""The ramp of the fraction that do so, over which the probability of a fetus falls to 0."""
_LOCKING_CYCLES = 14
"""Phase locking to the mother is measured over this many maternal cycles on each side of a beat."""
_LOCKING_HISTORY_BEATS = 8 * _LOCKING_CYCLES
"""This many fetal beats cover those cycles, even at four fetal beats to one maternal."""
_LOCKING_BEATS = 9
"""The locking index is the median over this many last beats. It reacts before the next review."""
_MAX_LOCKING = (0.55, 0.75)
"""The ramp of that index over which the probability of a fetus falls to 0."""
_MATERNAL_GAP_S = 1.5
"""The mother counts as undetected this far from the nearest maternal beat."""
_MATERNAL_RATE_MARGIN = 1.15
"""A train may then be maternal if it is slower than this many times the last maternal rate."""


@dataclass(frozen=True)
class WindowEstimate:
    """The fetal train in the latest window, and the inputs of its confidence."""

    beats_s: Floats
    inputs: ConfidenceInputs
    reasons: Ints
    """For each RR interval, the `Withheld` code of the rule that rejects it, or 0."""
    confidences: tuple[Floats, Floats]
    """The confidence of each beat, and that of the rate in each RR interval."""
    is_second_pass: bool = False
    """If so, `inputs` are still those of the first pass's beats."""


def estimate_window(
    fetus: TrackedFetus, train: BeatTrain, start_s: float, maternal: BeatHistory
) -> WindowEstimate:
    """Combine a fetus's last review with its three or more beats in a window from `start_s`."""
    beats_s, ones = train.beats_s + start_s, np.ones(len(train.beats_s))
    coincidence = float(np.mean(distance_to_beat(maternal.times_s, beats_s) < _COINCIDENT_S))
    features = {
        "heart": {
            "reviewed": ones * special.logit(np.clip(fetus.heart_probability, 1e-4, 0.999)),
            "support": ones * np.log(np.clip(fetus.log_odds_per_s, *_SUPPORT_RANGE)),
        },
        "beat": quality.beat_features(train),
        "interval": quality.interval_features(train),
    }
    not_maternal = ones * falling(coincidence, _MAX_COINCIDENCE)
    recent_s = fetus.beats.times_s[-_LOCKING_HISTORY_BEATS:]
    if len(recent_s):
        locking = locking_index(recent_s, maternal.times_s, _LOCKING_CYCLES)[-_LOCKING_BEATS:]
        not_maternal *= falling(float(np.median(locking)), _MAX_LOCKING)
    if not fetus.lone_fetus:  # A recording with no maternal ECG at all is exempt.
        not_maternal[_may_be_mother(beats_s, maternal)] *= quality.MOTHER_UNDETECTED_PROBABILITY
    nearby = np.abs(beats_s - beats_s[:, None]) < _AMPLITUDE_S
    snr, expected = map(train.at_beats, (train.evidence.snr, train.evidence.expected_snr))
    # The least-squares gain of the template. The 1 shrinks it to 0 if the template is faint.
    amplitude = nearby @ (snr * expected) / (nearby @ (expected**2 + 1))
    fetal = fetus.not_another_source * not_maternal * rising(amplitude, _MIN_AMPLITUDE)

    # `missed_beats` is an expected count: under a half, the long interval is probably real.
    too_slow = (np.diff(beats_s) > MAX_RR_S) & (train.missed_beats < 0.5)
    reasons = np.where(not_maternal[1:] < 0.5, Withheld.FOLLOWS_MOTHER, fetus.reason)
    reasons[too_fast(train) | too_slow] = Withheld.OUT_OF_RANGE
    heart = min(fetus.heart_probability, 1 if fetus.confirmed else _MAX_UNCONFIRMED_PROBABILITY)
    inputs = ConfidenceInputs(features, fetal, train.missed_beats)
    max_confidence = float(np.interp(heart, _HEART_PROBABILITIES, _MAX_CONFIDENCES))
    in_range = (reasons != Withheld.OUT_OF_RANGE) & ~skips_beats(train)
    beats, rates = zero_out_of_range(*LIVE_MODEL.confidences(inputs), in_range)
    confidences = beats.clip(max=max_confidence), rates.clip(max=max_confidence)
    return WindowEstimate(beats_s, inputs, reasons, confidences)


def with_second_pass(
    first: WindowEstimate, train: BeatTrain, known_s: list[Floats], origin_s: float, due_s: float
) -> WindowEstimate:
    """Return the second pass's beats, if it is sure of more of the window from `due_s` on.

    Otherwise return the `first` estimate, whose faint rates are kept only as far as the second pass
    agrees. `train` is that estimate's. A match at its first sample is a beat at `origin_s`.
    """
    is_faint = ~(train.visible[1:] & train.visible[:-1])
    undecided = is_faint | (first.confidences[1] < TrackParams.min_confidence)
    pending = first.beats_s[1:] > due_s
    if (pending.any() and not undecided[pending].any()) or Withheld.OUT_OF_RANGE in first.reasons:
        return first
    times_s = trace_times(train.duration_s)
    read = np.ones(len(times_s), bool)
    second = decode_again(train, first.inputs.not_another_source, known_s, read)
    if second is None:
        return first
    near_first = second.probability_near(rate_at(times_s, train.beats_s))
    agreement = np.where(is_faint, _at_intervals(near_first, train.beats_s), 1)
    contradicted = np.maximum(np.r_[0, agreement], np.r_[agreement, 0]) < CONTRADICTED
    beats = np.minimum(first.confidences[0], np.where(contradicted, CONTRADICTED, 1))
    first = replace(first, confidences=(beats, np.minimum(first.confidences[1], agreement)))

    beats_s = second.train.beats_s
    rates = _at_intervals(second.confidence(rate_at(times_s, beats_s)), beats_s)
    estimate = replace(
        first,
        beats_s=beats_s + origin_s,
        reasons=np.zeros(len(rates), int),
        confidences=(second.beat_confidence, rates),
        is_second_pass=True,
    )
    return estimate if _confident_s(estimate, due_s) > _confident_s(first, due_s) else first


def _at_intervals(trace: Floats, beats_s: Floats) -> Floats:
    """Read a 4 Hz trace in the middle of each RR interval."""
    middles = ((beats_s[1:] + beats_s[:-1]) / 2 * TRACE_HZ).round().astype(int)
    return np.asarray(trace.take(middles, mode="clip"))


def _confident_s(estimate: WindowEstimate, since_s: float) -> float:
    """Return for how long after `since_s` the rate is confident."""
    confident = estimate.confidences[1] >= TrackParams.min_confidence
    return float(np.diff(estimate.beats_s.clip(min=since_s)) @ confident)


def _may_be_mother(beats_s: Floats, maternal: BeatHistory) -> Mask:
    """Mark the beats where the mother is undetected, and the train's rate could be maternal.

    If the maternal QRS has changed, it may match the fetal template instead of its own.
    """
    maternal_s = maternal.times_s[maternal.probability > 0.5]
    undetected = distance_to_beat(maternal_s, beats_s) > _MATERNAL_GAP_S
    if not undetected.any():
        return undetected
    maternal_bpm = 60 / np.median(np.diff(maternal_s[-10:])) if len(maternal_s) > 1 else 0
    bpm = 60 / np.median(np.diff(beats_s[-5:]))
    return undetected & (bpm < max(quality.MIN_USUAL_BPM, _MATERNAL_RATE_MARGIN * maternal_bpm))
