"""Decide again what the rate is, where an established fetus was withheld.

The first pass asks whether there is a fetus, and trusts a faint train only if it is steady and has
a usual rate. In noise it would therefore show the baseline and withhold the decelerations. Once it
has shown a fetus for a while, this pass takes the same evidence and asks only for the rate, with no
preference among rates. It would invent a rate where the fetus has gone, so it counts only where the
beats themselves still give evidence, and are not those of another source.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from fhrpipe.catalog.params.track import TrackParams
from fhrpipe.core.model import TRACE_HZ, Estimate, Floats, Ints, Mask, trace_times
from fhrpipe.core.rates import rate_at
from fhrpipe.core.status import Withheld
from fhrpipe.dsp.peaks import distance_to_beat
from fhrpipe.dsp.runs import range_sums, runs
from fhrpipe.methods.track.candidate import FetalCandidate
from fhrpipe.methods.track.quality import not_maternal_probability
from fhrpipe.methods.track.rate_limits import too_fast
from fhrpipe.methods.track.search.beat_train import MIN_BEATS, BeatTrain, place_beats
from fhrpipe.methods.track.search.classify import fetal_shape_score, heart_rhythm_score, rising
from fhrpipe.methods.track.search.priors import FETUS
from fhrpipe.methods.track.search.rate_posterior import interval_posterior, interval_steps

ESTABLISHED_S = 20.0
"""A fetus is established once the first pass has shown it for this long."""
_MIN_WITHHELD_S = 3.0
"""The pass is not worth its time if less than this is withheld."""
_TOLERANCE_BPM = 12.5
"""A rate's confidence is the probability that the true rate is this near."""
_CONTEXT_S = 15.0
"""The pass reads this much signal on each side of what is withheld."""
_MIN_LOG_ODDS = {(-10, 10): (0, 6), (-4, 0): (-5, -2), (0, 4): (-5, -2)}
"""For each window, in seconds from a beat, the ramp of the log-odds against noise within it over
which the probability that the fetus is still there rises to 1. The short ones find a gap's edge."""
_MIN_BPM = 50.0
"""Where there are no beats, the slowest rate fits best. So this pass gives none below this."""
_MAX_BPM, _FAST_INTERVALS = 210.0, 7
"""The pass cannot follow a train whose median rate over so many intervals is higher than this."""
_SAME_BEAT_S = 0.19
"""A new beat this near to one that the first pass shows is dropped."""


def fill_withheld(candidate: FetalCandidate, first: Estimate, duration_s: float) -> Estimate:
    """Return the estimate `first`, with the rates and beats that the second pass is sure of."""
    threshold, times_s = TrackParams.min_confidence, trace_times(duration_s)
    confidence, codes = np.asarray(first.confidence), np.asarray(first.withheld)
    shown = confidence >= threshold
    undecided = ~shown & (codes != Withheld.OUT_OF_RANGE) & ~_beyond_reach(candidate.train, times_s)
    if shown.sum() < ESTABLISHED_S * TRACE_HZ or undecided.sum() < _MIN_WITHHELD_S * TRACE_HZ:
        return first
    read = ndimage.maximum_filter1d(undecided, round(2 * _CONTEXT_S * TRACE_HZ))
    train, intervals, joint = _decode(candidate.train, read)
    if len(train.beats_s) < MIN_BEATS:
        return first
    present = _presence(candidate, train)
    rate = rate_at(times_s, train.beats_s)
    probability = _rate_probability(intervals, joint, train.fs / FETUS.rhythm.step, times_s, rate)
    probability *= np.interp(times_s, train.beats_s, present) * (rate >= _MIN_BPM)
    filled = undecided & (probability >= threshold)
    # The first pass may have carried a faint train straight on through a deceleration.
    faint = np.interp(times_s, candidate.train.beats_s, candidate.train.visible) < 0.5
    slower = rate < np.asarray(first.fhr_bpm) - _TOLERANCE_BPM
    confidence = np.where(faint & slower, np.minimum(confidence, 1 - probability), confidence)

    beats_s, beat_confidence = np.asarray(first.beats_s), np.asarray(first.beat_confidence)
    new_confidence = train.probability * present
    is_new = (new_confidence >= threshold) & (train.beats_s >= 0) & (train.beats_s < duration_s)
    is_new &= np.interp(train.beats_s, times_s, filled) > 0
    is_new &= distance_to_beat(beats_s[beat_confidence >= threshold], train.beats_s) > _SAME_BEAT_S
    kept = distance_to_beat(train.beats_s[is_new], beats_s) > _SAME_BEAT_S
    beats_s = np.r_[beats_s[kept], train.beats_s[is_new]]
    return replace(
        first,
        fhr_bpm=np.where(filled, rate, np.asarray(first.fhr_bpm)),
        confidence=np.where(filled, probability, confidence),
        beats_s=np.sort(beats_s),
        beat_confidence=np.r_[beat_confidence[kept], new_confidence[is_new]][beats_s.argsort()],
    )


def still_beating(train: BeatTrain) -> Floats:
    """Return, for each beat, the probability that an established fetus has not gone into noise."""
    probability = np.ones(len(train.beats_s))
    for window_s, ramp in _MIN_LOG_ODDS.items():
        edges_s = train.beats_s + np.array(window_s)[:, None]
        probability *= rising(range_sums(train.log_odds, *(edges_s * train.fs).astype(int)), ramp)
    return probability


def _beyond_reach(first: BeatTrain, times_s: Floats) -> Mask:
    """Mark the times at which the first train is so fast that this pass would halve its rate."""
    bpm = 60 / ndimage.median_filter(np.diff(first.beats_s), _FAST_INTERVALS, mode="mirror")
    fast = ndimage.maximum_filter1d((bpm > _MAX_BPM) | too_fast(first), _FAST_INTERVALS)
    return np.asarray(fast.take(np.searchsorted(first.beats_s, times_s) - 1, mode="clip"))


def _decode(first: BeatTrain, read: Mask) -> tuple[BeatTrain, Ints, Floats]:
    """Decode a train's evidence again in the 4 Hz samples `read`.

    Return the new train, and the intervals and their probabilities from `interval_posterior`.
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
    return train, intervals, joint


def _presence(candidate: FetalCandidate, train: BeatTrain) -> Floats:
    """Return, for each beat of the new train, the probability that the fetus is still there."""
    beats_s, first_s = train.beats_s, candidate.train.beats_s
    features = candidate.features.at(np.searchsorted(first_s, beats_s).clip(max=len(first_s) - 1))
    not_maternal = not_maternal_probability(replace(candidate, train=train, features=features))
    not_artefact = fetal_shape_score(features) * heart_rhythm_score(features)
    return still_beating(train) * not_maternal * not_artefact


def _rate_probability(
    intervals: Ints, joint: Floats, step_hz: float, times_s: Floats, rate_bpm: Floats
) -> Floats:
    """Return the probability that the RR interval that holds each time gives about that rate."""
    steps, probability = np.ceil(times_s * step_hz).astype(int), np.zeros(len(times_s))
    for interval, starting in zip(intervals, joint.T, strict=True):
        near = np.abs(60 * step_hz / interval - rate_bpm) < _TOLERANCE_BPM
        probability += near * range_sums(starting, steps - interval, steps)
    return probability.clip(max=1)
