"""Learn a fetal heart's irregularity from its clear beats, and apply it to the unclear ones.

A *jump* is an abrupt change of RR interval. The *coupling* of a premature beat is its delay after
the previous beat, as a fraction of the normal RR interval.
"""

from dataclasses import replace

import numpy as np

from fhrpipe.core.model import Floats, Ints
from fhrpipe.core.rates import MAX_RR_INTERVAL_S
from fhrpipe.methods.track.search.beat_train import BeatTrain
from fhrpipe.methods.track.search.leads import smooth
from fhrpipe.methods.track.search.noise import WeightedLeads
from fhrpipe.methods.track.search.priors import FETUS
from fhrpipe.methods.track.search.trellis import JumpModel

_MIN_BEATS = 6
_CLEAR_LOG_RATIO = 4.0
"""A beat is clearly present above this log-likelihood ratio, and absent below its negative."""
_MIN_JUMP = 0.15
"""The smallest change of log RR that counts as a jump."""
_JUMP_WINDOW_S = 10.0
"""The time over which the local frequency of jumps is measured."""
BIGEMINY_JUMPS = 0.55
"""Above this probability of a jump, a run of equal intervals is suspect."""
_COUPLING_RANGE = (0.5, 0.85)
"""The couplings at which a premature beat is sought."""
_COUPLING_SD = 0.03
"""The standard deviation of the couplings around one that was observed."""
_ECTOPIC_ODDS = 0.08
"""The odds of a premature beat at an event that has a beat's energy, but another shape."""
_ON_TIME_PROBABILITY = 0.3
"""The probability that a beat which is on time falls on the very sample that matches best."""


def observed_jumps(train: BeatTrain) -> JumpModel:
    """Measure how often the RR interval jumps, and between which values, among the clear beats."""
    clear = (train.beat_log_ratio > _CLEAR_LOG_RATIO) & (train.probability > 0.9)
    none_missed = train.missed_beats[1:] + train.missed_beats[:-1] < 0.2
    counted = clear[:-2] & clear[1:-1] & clear[2:] & none_missed
    jumped = counted & (train.rr_changes > _MIN_JUMP)
    impulses = np.zeros((2, len(train.posterior)), np.float32)
    impulses[:, (train.beats_s[1:-1] * train.fs).astype(int)] = jumped, counted
    n_jumps, n_beats = smooth(impulses, _JUMP_WINDOW_S * train.fs) * _JUMP_WINDOW_S * train.fs
    # Pseudo-counts pull the overall frequency towards 0, and the local one towards the overall.
    overall = jumped.sum() / (counted.sum() + 20)
    probability = np.clip((n_jumps + 4 * overall) / (n_beats + 4), FETUS.rhythm.jump, 0.95)
    rr_s = np.diff(train.beats_s)
    return JumpModel(probability, np.append(rr_s[1:][jumped], rr_s[:-1][jumped]))


def drop_filler_beats(train: BeatTrain, jumps: JumpModel) -> BeatTrain:
    """Drop weak beats that make a run of equal intervals where nearly every interval jumps.

    In the trellis, a jump may end at the interval where it began. In bigeminy, that makes it too
    cheap to split a pause with a false beat into two intervals that match the short ones.
    """
    if len(train.beats_s) < _MIN_BEATS:
        return train
    steady = np.pad(train.rr_changes < _MIN_JUMP, 2)
    in_run = steady[:-2] & steady[1:-1] & steady[2:]
    log_ratio = train.beat_log_ratio
    padded = np.pad(log_ratio, 1, "edge")
    weak = log_ratio < np.minimum(padded[:-2], padded[2:]).clip(max=2 * _CLEAR_LOG_RATIO)
    return train.select(~(in_run & weak & (train.at_beats(jumps.probability) > BIGEMINY_JUMPS)))


def find_premature_beats(train: BeatTrain, leads: WeightedLeads) -> BeatTrain:
    """Where a beat was due but is not clear, look for it earlier, and move it if it is premature.

    The trellis charges three jumps for a premature beat: to the short interval, to the long one,
    and back. But the compensatory pause restores the timing, so this is one event, and needs less
    evidence than that.
    """
    if len(train.beats_s) < _MIN_BEATS:
        return train
    filled = _insert_due_beats(train)
    beats_s, probability, log_ratio = filled.beats_s, filled.probability, filled.beat_log_ratio
    normal_rr_s = (beats_s[2:] - beats_s[:-2]) / 2
    coupling = (beats_s[1:-1] - beats_s[:-2]) / normal_rr_s
    flanked = (log_ratio[:-2] > 0) & (log_ratio[2:] > 0) & (normal_rr_s < MAX_RR_INTERVAL_S)
    clear = log_ratio[1:-1] > _CLEAR_LOG_RATIO
    observed = coupling[flanked & clear & (coupling < _COUPLING_RANGE[1])]
    for i in 1 + np.flatnonzero(flanked & ~clear & (np.abs(coupling - 1) < 0.1)):
        samples, odds = _premature_odds(train, beats_s[i - 1], normal_rr_s[i - 1], observed)
        if log_ratio[i] < -_CLEAR_LOG_RATIO:
            ectopic = _ectopic_event(leads, train, samples)
            if ectopic is not None:
                odds[ectopic] += _ECTOPIC_ODDS
        premature = odds.sum() / (odds.sum() + _ON_TIME_PROBABILITY * np.exp(log_ratio[i]))
        # A pause with no sign of a beat in it stays a pause.
        if premature > 0.5 and (probability[i] > 0 or odds.sum() > 0.01):
            beats_s[i], probability[i] = samples[odds.argmax()] / train.fs, premature
        else:
            probability[i] *= 1 - premature
    return filled.select(probability > 0)


def _premature_odds(
    train: BeatTrain, previous_s: float, normal_rr_s: float, observed: Floats
) -> tuple[Ints, Floats]:
    """Return the samples where a premature beat may follow `previous_s`, and its odds at each.

    `observed` holds the couplings of the train's clear premature beats, which shape the prior.
    """
    first, last = ((previous_s + np.multiply(_COUPLING_RANGE, normal_rr_s)) * train.fs).astype(int)
    samples = np.arange(first, last)
    deviation = (samples / train.fs - previous_s)[:, None] / normal_rr_s - observed
    prior = 0.5 + np.exp(-0.5 * (deviation / _COUPLING_SD) ** 2).sum(axis=1)
    frequency = (len(observed) + 0.05) / len(train.beats_s)
    return samples, frequency * prior / prior.sum() * np.exp(train.evidence.log_ratio[samples])


def _insert_due_beats(train: BeatTrain) -> BeatTrain:
    """Insert a beat of probability 0 in the middle of each interval that is twice the normal."""
    rr_s = np.diff(train.beats_s)
    padded = np.pad(rr_s, 2, "edge")
    # Take the longest of two on each side, since the pause of bigeminy is twice its neighbours too.
    normal_s = np.max([padded[:-4], padded[1:-3], padded[3:-1], padded[4:]], axis=0)
    twice = np.abs(rr_s / normal_s - 2) < 0.25
    pauses = np.flatnonzero(twice & (rr_s < MAX_RR_INTERVAL_S) & (train.missed_beats < 0.9))
    return replace(
        train,
        beats_s=np.insert(train.beats_s, pauses + 1, train.beats_s[pauses] + rr_s[pauses] / 2),
        probability=np.insert(train.probability, pauses + 1, 0),
        missed_beats=np.insert(train.missed_beats, pauses + 1, 0),
    )


def _ectopic_event(leads: WeightedLeads, train: BeatTrain, samples: Ints) -> int | None:
    """Return the index into `samples` of an event with 0.15 to 4 times a beat's energy, if any."""
    half = leads.prior.half_width
    wider = np.clip(np.arange(samples[0] - half, samples[-1] + half + 1), 0, len(leads.energy) - 1)
    excess = smooth(leads.energy[wider] - leads.dof[wider], 2 * half)[half:-half]
    peak = int(excess.argmax())
    beat_energy = train.evidence.expected_snr[samples[peak]] ** 2
    threshold = max(0.15 * beat_energy, leads.dof[samples[peak]]) + np.min(excess).clip(0) / 2
    return peak if threshold < excess[peak] < 4 * beat_energy else None
