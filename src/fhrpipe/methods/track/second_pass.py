"""Decide again what the rate is, where an established fetus is faint or was withheld.

The first pass asks whether there is a fetus, and trusts a faint train only if it is steady and has
a usual rate. In noise it would therefore show the baseline and withhold the decelerations. Once it
has shown a fetus for a while, this pass matches the same QRS again and asks only for the rate, with
no preference among rates. It would invent a rate where the fetus has gone, so it counts only where
the beats themselves still give evidence, and are not those of another source.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, special

from fhrpipe.catalog.params.track import TrackParams
from fhrpipe.core.model import TRACE_HZ, Estimate, Floats, Mask, trace_times
from fhrpipe.core.rates import rate_at
from fhrpipe.core.status import Withheld
from fhrpipe.dsp.peaks import distance_to_beat
from fhrpipe.dsp.runs import long_runs, range_sums, runs
from fhrpipe.methods.track.candidate import FetalCandidate
from fhrpipe.methods.track.quality import MAX_LOCKING, lower_of_pairs
from fhrpipe.methods.track.rate_limits import CLEAR_LOG_RATIO, MAX_BPM, skips_beats
from fhrpipe.methods.track.search.arrhythmia import BIGEMINY_JUMPS, observed_jumps
from fhrpipe.methods.track.search.beat_train import MIN_BEATS, BeatTrain, place_beats
from fhrpipe.methods.track.search.classify import falling
from fhrpipe.methods.track.search.locking import strongest_locking
from fhrpipe.methods.track.search.priors import FETUS
from fhrpipe.methods.track.search.rate_posterior import interval_posterior, interval_steps
from fhrpipe.methods.track.subbands import subband_evidence

ESTABLISHED_S = 20.0
"""A fetus is established once the first pass has shown it for this long."""
_MIN_UNDECIDED_S = 3.0
"""The pass is not worth its time if less than this is withheld or faint."""
_TOLERANCE_BPM = 12.5
"""A rate's confidence is the probability that the true rate is this near."""
_CONTEXT_S = 30.0
"""The pass reads this much signal on each side of that."""
_VISIBLE_LOG_ODDS, _FAINT_LOG_ODDS = 4.5, 6.5
"""What being established adds to the log-odds that a train is the fetus's, and no other source.
It adds more where the beats are faint, since their features then say little."""
_MATERNAL_GAP_S = 0.75
"""A visible beat this far from any maternal beat may be the mother's own QRS, which was missed and
so not subtracted. It gets no such addition."""
_VANISHING_PER_S = 1e-3
"""The probability that a fetus vanishes, or returns, within a second."""
_CHANCE_LOG_ODDS_PER_S = 0.05
"""The log-odds that a template can draw from noise alone."""
_MIN_BPM = 50.0
"""Where there are no beats, the slowest rate fits best. So this pass gives none below this."""
_TACHYCARDIA_BPM, _HALVED_RATIO = 200.0, 1.8
"""The first pass may take every second beat of a faster train, even if those beats are visible. It
has done so if this pass finds a rate that is higher by this ratio."""
CONTRADICTED = 0.5
"""Where this pass finds the first's rate less probable than this, so are the first's beats."""
_MIN_SHOWN_S = 2.0
"""This pass shows no briefer stretch of unclear beats, since one in four of those proves wrong."""
_SAME_BEAT_S = 0.19
"""A new beat this near to one that the first pass shows is dropped."""


@dataclass(frozen=True)
class SecondPass:
    """A train that was decoded again, and the probability of each rate at 4 Hz."""

    train: BeatTrain
    bpm: Floats
    """The rates that are possible."""
    rate_probability: Floats
    """(time, rate), given that the fetus is there."""
    presence: Floats
    """For each time, the probability that it is there, and that this pass can follow it."""

    def probability_near(self, rate_bpm: Floats) -> Floats:
        """Return the probability of about this rate at each time, if the fetus is there."""
        near = np.abs(self.bpm - rate_bpm[:, None]) < _TOLERANCE_BPM
        return np.asarray(np.sum(self.rate_probability * near, axis=1).clip(max=1))

    def confidence(self, rate_bpm: Floats) -> Floats:
        """Return the probability that the fetus is there, and has about this rate."""
        in_range = (rate_bpm >= _MIN_BPM) & (rate_bpm <= MAX_BPM)
        return np.asarray(self.presence * self.probability_near(rate_bpm) * in_range)

    @property
    def likeliest_bpm(self) -> Floats:
        """For each time, the mean rate in the band that most probably holds the true one."""
        near = np.abs(self.bpm - self.bpm[:, None]) < _TOLERANCE_BPM
        in_band = self.rate_probability * near[(self.rate_probability @ near).argmax(axis=1)]
        return np.asarray(in_band @ self.bpm / (in_band.sum(axis=1) + 1e-12))

    @property
    def beat_confidence(self) -> Floats:
        """The probability that each beat of `train` is right."""
        samples = (self.train.beats_s * TRACE_HZ).astype(int)
        return self.train.probability * self.presence.take(samples, mode="clip")


def decode_again(
    first: BeatTrain, not_another_source: Floats, known_s: Sequence[Floats], read: Mask
) -> SecondPass | None:
    """Decode a train's evidence again in the 4 Hz samples `read`. None if that gives no train.

    `not_another_source` is the field of `ConfidenceInputs`, for each beat of the `first` train.
    `known_s` are the beats of the subtracted sources, the mother's first.
    """
    step, ratios = FETUS.rhythm.step, np.exp(first.evidence.log_ratio)
    step_ratios, step_hz = ratios.reshape(-1, step).mean(axis=1), first.fs / step
    intervals, log_odds = interval_steps(step_hz), np.zeros(len(step_ratios))
    joint = np.zeros((len(step_ratios), len(intervals)), np.float32)
    for start, stop in (np.transpose(runs(read)) / TRACE_HZ * step_hz).astype(int):
        part = slice(start, stop)
        joint[part], log_odds[part] = interval_posterior(step_ratios[part], step_hz)
    posterior = np.repeat(joint.sum(axis=1) / step_ratios / step, step) * ratios
    log_odds = np.repeat(log_odds / step, step)
    train = place_beats(posterior, log_odds, first.evidence, first.fs, FETUS.rhythm)
    if len(train.beats_s) < MIN_BEATS:
        return None

    times_s = np.arange(len(read)) / TRACE_HZ
    steps = np.ceil(times_s * step_hz).astype(int)
    holding = [range_sums(x, steps - n, steps) for n, x in zip(intervals, joint.T, strict=True)]
    may_be_hers = first.visible & (distance_to_beat(known_s[0], first.beats_s) > _MATERNAL_GAP_S)
    added = np.where(first.visible, _VISIBLE_LOG_ODDS, _FAINT_LOG_ODDS) * ~may_be_hers
    fetal = special.expit(special.logit(not_another_source) + added)
    presence = still_beating(train, times_s) * np.interp(times_s, first.beats_s, fetal)
    unlocked = falling(strongest_locking(train.beats_s, known_s), MAX_LOCKING)
    presence *= np.interp(times_s, train.beats_s, unlocked)
    presence *= ~_in_intervals(train, skips_beats(train), times_s)
    # This pass expects few jumps, so it would fill the pauses of bigeminy with false beats.
    jumps = observed_jumps(first).probability.take((times_s * first.fs).astype(int), mode="clip")
    presence *= jumps <= BIGEMINY_JUMPS
    return SecondPass(train, 60 * step_hz / intervals, np.transpose(holding), presence)


def decide_again(
    candidate: FetalCandidate, not_another_source: Floats, first: Estimate
) -> Estimate:
    """Return the estimate `first` of a candidate, as this pass corrects and completes it."""
    train, known_s = candidate.train, candidate.known_s
    threshold, confidence = TrackParams.min_confidence, np.asarray(first.confidence)
    shown, first_bpm = confidence >= threshold, np.asarray(first.fhr_bpm)
    times_s = trace_times(len(confidence) / TRACE_HZ)
    # The first pass may have carried a faint train straight on through a deceleration.
    faint = np.interp(times_s, train.beats_s, train.visible) < 0.5
    undecided = (~shown | faint) & (np.asarray(first.withheld) != Withheld.OUT_OF_RANGE)
    if shown.sum() < ESTABLISHED_S * TRACE_HZ or undecided.sum() < _MIN_UNDECIDED_S * TRACE_HZ:
        return first
    read = ndimage.maximum_filter1d(undecided, round(2 * _CONTEXT_S * TRACE_HZ))
    evidence = subband_evidence(candidate, np.interp(train.beats_s, times_s, shown) > 0.5)
    second = decode_again(replace(train, evidence=evidence), not_another_source, known_s, read)
    if second is None:
        return first
    # Where single beats are uncertain, the rate can still be known.
    rate = rate_at(times_s, second.train.beats_s)
    rate = np.where(second.confidence(rate) >= threshold, rate, second.likeliest_bpm)
    probability = second.confidence(rate)
    halved = _is_halved(first_bpm, rate) & (probability > 0.5)
    agreement = np.where(shown & (faint | halved), second.probability_near(first_bpm), 1)
    confidence = np.minimum(confidence, agreement)
    # Among clear beats, another rate would only smooth a premature or a dropped one away.
    clear = _in_intervals(train, lower_of_pairs(train.beat_log_ratio) > CLEAR_LOG_RATIO, times_s)
    smooths = clear & ~(np.abs(rate - first_bpm) < _TOLERANCE_BPM)
    sure = (undecided | halved) & (confidence < threshold) & (probability >= threshold) & ~smooths
    is_long = long_runs(sure | (confidence >= threshold), round(_MIN_SHOWN_S * TRACE_HZ))
    filled = sure & (is_long | clear)
    beats_s, beat_confidence = _merged_beats(first, second, agreement < CONTRADICTED, filled)
    return replace(
        first,
        fhr_bpm=np.where(filled, rate, first_bpm),
        confidence=np.where(filled, probability, confidence),
        beats_s=beats_s,
        beat_confidence=beat_confidence,
    )


def _is_halved(first_bpm: Floats, second_bpm: Floats) -> Mask:
    """Mark where the first pass has taken every second beat, if the second pass is right.

    One long interval between short ones does not count, since that is bigeminy.
    """
    nearby_bpm = ndimage.maximum_filter1d(np.nan_to_num(first_bpm), 5)
    return np.asarray(second_bpm > np.maximum(_TACHYCARDIA_BPM, _HALVED_RATIO * nearby_bpm))


def _merged_beats(
    first: Estimate, second: SecondPass, contradicted: Mask, filled: Mask
) -> tuple[Floats, Floats]:
    """Return the beats of both passes and their confidences, given two masks at 4 Hz.

    The first's beats are doubted where it is `contradicted`. The second's are added where it has
    `filled` in the rate.
    """
    threshold, times_s = TrackParams.min_confidence, np.arange(len(filled)) / TRACE_HZ
    beats_s, new_s = np.asarray(first.beats_s), second.train.beats_s
    ceiling = np.where(np.interp(beats_s, times_s, contradicted) == 1, CONTRADICTED, 1)
    confidence = np.minimum(np.asarray(first.beat_confidence), ceiling)
    is_new = (second.beat_confidence >= threshold) & (np.interp(new_s, times_s, filled) > 0)
    is_new &= (new_s >= 0) & (new_s <= times_s[-1])
    is_new &= distance_to_beat(beats_s[confidence >= threshold], new_s) > _SAME_BEAT_S
    kept = distance_to_beat(new_s[is_new], beats_s) > _SAME_BEAT_S
    beats_s = np.r_[beats_s[kept], new_s[is_new]]
    confidence = np.r_[confidence[kept], second.beat_confidence[is_new]]
    return np.sort(beats_s), confidence[beats_s.argsort()]


def still_beating(train: BeatTrain, times_s: Floats) -> Floats:
    """Return the probability that an established fetus is still there, at the 4 Hz `times_s`.

    It is the posterior of a Markov chain with two states, there and gone, given the train's
    log-odds against noise. So a weak stretch between strong ones is bridged, and a gap is not.
    """
    starts = (times_s * train.fs).astype(int)
    log_odds = range_sums(train.log_odds, starts, np.r_[starts[1:], len(train.log_odds)])
    log_odds -= _CHANCE_LOG_ODDS_PER_S / TRACE_HZ
    forward, backward = _carried_log_odds(log_odds), _carried_log_odds(log_odds[::-1])[::-1]
    return np.asarray(special.expit(forward + log_odds + backward))


def _carried_log_odds(log_odds: Floats) -> Floats:
    """Return the log-odds that the fetus is there at each time, given only the earlier times."""
    carried, switch = np.zeros(len(log_odds)), np.log(_VANISHING_PER_S / TRACE_HZ)
    for index in range(1, len(log_odds)):
        total = carried[index - 1] + log_odds[index - 1]
        carried[index] = np.logaddexp(total, switch) - np.logaddexp(0, total + switch)
    return carried


def _in_intervals(train: BeatTrain, marked: Mask, times_s: Floats) -> Mask:
    """Mark the times that lie in the `marked` RR intervals."""
    return np.asarray(marked.take(np.searchsorted(train.beats_s, times_s) - 1, mode="clip"))
