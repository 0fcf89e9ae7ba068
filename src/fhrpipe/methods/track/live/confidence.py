"""The confidence of the newest beats of a stream, which have little signal after them.

It has the form of `track.confidence`, with weights of its own. The "beat" and "interval" models
have the offline features. The other two have these:

- `reviewed`: the logit of the probability of a heart at the last review.
- `support`: the log of the log-odds per second against noise, at that review.
- `coincidence`: the fraction of the window's beats that fall on a maternal beat, above chance.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from fhrpipe.core.model import Floats, Ints, Mask
from fhrpipe.core.status import Withheld
from fhrpipe.methods.track import quality
from fhrpipe.methods.track.confidence import ConfidenceInputs, ConfidenceModel, zero_out_of_range
from fhrpipe.methods.track.live.matcher import BeatHistory
from fhrpipe.methods.track.live.review import TrackedFetus
from fhrpipe.methods.track.rate_limits import MAX_RR_S, too_fast
from fhrpipe.methods.track.search.beat_features import distance_to_beat
from fhrpipe.methods.track.search.beat_train import BeatTrain
from fhrpipe.methods.track.search.classify import falling, rising
from fhrpipe.methods.track.search.locking import locking_index

LIVE_MODEL = ConfidenceModel(
    weights={
        "heart": {"intercept": 2.07, "reviewed": 0.48, "support": 0.38},
        "independent": {"intercept": 4.88, "coincidence": 2.4},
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
"""Fitted by `python -m benchmarks.calibrate_live`. Fit it again after changing the search."""

_CEILING = (0.0, 0.5, 0.6), (0.4, 0.8, 1.0)
"""Probabilities of a heart at the last review, and the highest confidence that each allows."""
_MAX_UNCONFIRMED_PROBABILITY = 0.4
"""For that ceiling, an unconfirmed train has at most this probability, and so is withheld."""
_AMPLITUDE_S, _MIN_AMPLITUDE = 2.0, (0.3, 0.55)
"""The beats within this time must reach this ramp of their template's amplitude. The rate thus
stops when the fetus fades, and does not run on through the noise."""
_COINCIDENT_S, _CHANCE_COINCIDENCE, _MAX_COINCIDENCE = 0.05, 0.3, (0.6, 0.9)
"""A beat this near to a maternal one coincides with it. Up to this fraction do so by chance, and
over this ramp the probability of a fetus falls to 0."""
_LOCKING_CYCLES, _LOCKING_BEATS, _MAX_LOCKING = 14, 9, (0.55, 0.75)
"""The `cycles` of the locking index, the last beats over which its median is taken, and its ramp.
This notices locking sooner than the next review would."""
_MATERNAL_GAP_S, _MATERNAL_RATE_MARGIN = 1.5, 1.15
"""The mother is undetected this far from her nearest beat. A train below her last rate times this
margin may then be maternal."""


@dataclass(frozen=True)
class WindowEstimate:
    """The fetal train in the latest window, and the inputs of its confidence."""

    beats_s: Floats
    inputs: ConfidenceInputs
    reasons: Ints
    """For each RR interval, the `Withheld` code of the rule that rejects it, or 0."""
    max_confidence: float

    @cached_property
    def confidences(self) -> tuple[Floats, Floats]:
        """The confidence of each beat, and that of the rate in each RR interval."""
        in_range = self.reasons != Withheld.OUT_OF_RANGE
        beats, rates = zero_out_of_range(*LIVE_MODEL.confidences(self.inputs), in_range)
        return beats.clip(max=self.max_confidence), rates.clip(max=self.max_confidence)


def estimate_window(
    fetus: TrackedFetus, train: BeatTrain, start_s: float, maternal: BeatHistory
) -> WindowEstimate:
    """Combine a fetus's last review with its three or more beats in a window from `start_s`."""
    beats_s, ones = train.beats_s + start_s, np.ones(len(train.beats_s))
    coincidence = float(np.mean(distance_to_beat(maternal.times_s, beats_s) < _COINCIDENT_S))
    features = {
        "heart": {
            "reviewed": ones * special.logit(np.clip(fetus.heart_probability, 1e-4, 0.999)),
            "support": ones * np.log(np.clip(fetus.log_odds_per_s, 1, 30)),
        },
        "independent": {"coincidence": ones * max(coincidence - _CHANCE_COINCIDENCE, 0)},
        "beat": quality.beat_features(train),
        "interval": quality.interval_features(train),
    }
    not_maternal = ones * falling(coincidence, _MAX_COINCIDENCE)
    recent_s = fetus.beats.times_s[-8 * _LOCKING_CYCLES :]
    if len(recent_s):
        locking = locking_index(recent_s, maternal.times_s, _LOCKING_CYCLES)[-_LOCKING_BEATS:]
        not_maternal *= falling(float(np.median(locking)), _MAX_LOCKING)
    if not fetus.lone_fetus:
        not_maternal[_may_be_mother(beats_s, maternal)] *= quality.MOTHER_UNDETECTED_PROBABILITY
    nearby = np.abs(beats_s - beats_s[:, None]) < _AMPLITUDE_S
    snr, expected = map(train.at_beats, (train.evidence.snr, train.evidence.expected_snr))
    amplitude = nearby @ (snr * expected) / (nearby @ (expected**2 + 1))
    by_rules = fetus.rule_probability * not_maternal * rising(amplitude, _MIN_AMPLITUDE)

    too_slow = (np.diff(beats_s) > MAX_RR_S) & (train.missed_beats < 0.5)
    reasons = np.where(not_maternal[1:] < 0.5, Withheld.FOLLOWS_MOTHER, fetus.reason)
    reasons[too_fast(train) | too_slow] = Withheld.OUT_OF_RANGE
    heart = min(fetus.heart_probability, 1 if fetus.confirmed else _MAX_UNCONFIRMED_PROBABILITY)
    inputs = ConfidenceInputs(features, by_rules, train.missed_beats)
    return WindowEstimate(beats_s, inputs, reasons, float(np.interp(heart, *_CEILING)))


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
