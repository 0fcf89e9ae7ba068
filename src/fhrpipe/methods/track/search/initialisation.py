"""Start a search with no template: try several first guesses, and keep what fits best.

One guess is the train of energy peaks. The others come from matching a generic wavelet in single
leads. Each guess has a *merit*: its log-odds per second, less whatever is locked to a known train.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fhrpipe.core.model import Floats
from fhrpipe.methods.track.search.beat_train import (
    BeatTrain,
    centre_posterior,
    decode_train,
    energy_posterior,
    match_templates,
)
from fhrpipe.methods.track.search.evidence import Evidence
from fhrpipe.methods.track.search.leads import TINY, smooth
from fhrpipe.methods.track.search.locking import independence
from fhrpipe.methods.track.search.noise import WeightedLeads
from fhrpipe.methods.track.search.priors import RhythmPrior

_OBVIOUS_MERIT = 6.0
"""If the train of energy peaks has this merit for 95 % of the time, no other guess is tried."""
_FINALISTS = 2
_WAVELET_SNR = 1.8
"""The SNR that a beat is assumed to have when it is matched with the wavelet."""
_MERIT_S = 10.0
"""The time over which the merit is averaged."""
_SPIKE_FREE_STARTS = 4
"""If the best guess consists of spikes, the search starts again from so many wavelets: those that
rank last, since spikes are what ranks the others first."""
_SPIKE_LOG_RATIOS = (2, 2, 2, 2, 2, 2, 3, 4)
"""In each of its rounds, an event with a higher log-likelihood ratio counts that much less."""
_MIN_RHYTHM_LOG_ODDS = 25.0
"""The train that it finds is used if it has these `rhythm_log_odds`."""


class _Guess(NamedTuple):
    """A trial train, and its merit in each second."""

    train: BeatTrain
    merit: Floats


def initial_posterior(
    leads: WeightedLeads, known_s: Sequence[Floats], *, fast: bool = False
) -> tuple[Floats, BeatTrain | None]:
    """Return a first probability of a beat at each sample.

    The second result is the train of energy peaks if it is so strong that nothing else was tried,
    and otherwise None. A `fast` search refines no guess, so it finds only visible beats.
    """
    full, common = leads.prior.rhythm, leads.prior.common_rhythm
    if fast:
        common = common.coarse

    def refine(train: BeatTrain, rhythm: RhythmPrior) -> _Guess:
        """Learn a template from a train, and decode a new train with it."""
        weights = np.maximum(train.at_samples(independence(train.beats_s, known_s)), 0.01)
        evidence = match_templates(leads, centre_posterior(leads, train.posterior * weights))
        return _with_merit(decode_train(evidence, leads.fs, rhythm), known_s)

    evidence = match_templates(leads, energy_posterior(leads, full))
    peaks = _with_merit(decode_train(evidence, leads.fs, full.coarse), known_s)
    if np.quantile(peaks.merit, 0.05) >= _OBVIOUS_MERIT:
        return centre_posterior(leads, peaks.train.posterior), peaks.train
    wavelets = _wavelet_evidence(leads)
    first = wavelets[: _FINALISTS if fast else leads.prior.n_wavelets]
    guesses = [refine(decode_train(wavelet, leads.fs, common), common) for wavelet in first]
    if fast:
        return _splice(leads, [peaks, *guesses]), None

    guesses.insert(0, _with_merit(decode_train(evidence, leads.fs, full), known_s))
    guesses.sort(key=lambda guess: -guess.merit.sum())
    for index, (train, _) in enumerate(guesses[:_FINALISTS]):
        often_slow = np.sum(np.diff(train.beats_s) > common.longest_s) > 0.2 * len(train.beats_s)
        guesses[index] = refine(train, full if often_slow else common)
    best = max(guesses, key=lambda guess: guess.merit.sum()).train
    if best.rhythm_log_odds < 0 and best.visible.sum() < len(best.beats_s) / 2:
        under = _train_under_spikes(leads, wavelets[-_SPIKE_FREE_STARTS:], known_s)
        if under.rhythm_log_odds > _MIN_RHYTHM_LOG_ODDS:
            return centre_posterior(leads, under.posterior), None
    return _splice(leads, guesses), None


def _train_under_spikes(
    leads: WeightedLeads, wavelets: list[Evidence], known_s: Sequence[Floats]
) -> BeatTrain:
    """Return the most rhythmic train that is found if large events count less than small ones.

    Muscle noise holds spikes of a recurring shape. A template that is learnt in the usual way
    converges on those, if the beats are fainter.
    """
    rhythm, trains = leads.prior.common_rhythm, []
    for wavelet in wavelets:
        train = decode_train(wavelet, leads.fs, rhythm)
        for limit in _SPIKE_LOG_RATIOS:
            excess = ndimage.maximum_filter1d(train.evidence.log_ratio, 5) - limit
            free = np.maximum(train.at_samples(independence(train.beats_s, known_s)), 0.01)
            weights = train.posterior * free / np.exp(np.maximum(excess, 0))
            weights = np.asarray(weights / (weights.max() + TINY), np.float32)
            evidence = match_templates(leads, centre_posterior(leads, weights))
            train = decode_train(evidence, leads.fs, rhythm)
        trains.append(train)
    return max(trains, key=lambda train: train.rhythm_log_odds)


def _wavelet_evidence(leads: WeightedLeads) -> list[Evidence]:
    """Match the wavelet (even or odd, upright or inverted) in each lead.

    They are ranked by the fourth moment of their positive output, which is high for sparse peaks.
    """
    lags_s = np.arange(-8, 9) / leads.fs
    hz, width_s = leads.prior.wavelet
    wavelet = np.exp(2j * np.pi * hz * lags_s - 0.5 * (lags_s / width_s) ** 2)
    rows, columns = np.triu_indices(len(leads.samples))
    normalised = leads.weighted / np.sqrt(leads.precision[rows == columns] + TINY)
    snr = np.stack([ndimage.convolve1d(normalised, x) for x in (wavelet.real, wavelet.imag)], 1)
    valid = leads.inverse_variance > 0
    for lead, count in zip(snr, valid.sum(axis=1), strict=True):
        # The standard deviation of Gaussian noise is 1.25 times its mean absolute value.
        lead /= 1.25 * np.abs(lead).sum(axis=1, keepdims=True) / max(count, 1) + TINY
    snr = np.clip(np.concatenate([snr, -snr], axis=1), -4, 4)
    moment = np.mean(np.square(np.square(np.maximum(snr, 0))), axis=2)
    # Each lead's best shape comes before any lead's second best.
    rank = np.argsort(np.argsort(-moment, axis=1), axis=1) - moment / (moment.max() + 1)
    best = snr.reshape(rank.size, -1)[rank.argsort(axis=None)]
    any_valid = np.asarray(valid.any(axis=0), np.float32)
    log_ratios = _WAVELET_SNR * (best - _WAVELET_SNR / 2) * any_valid
    return [Evidence(log_ratio, log_ratio, any_valid) for log_ratio in log_ratios]


def _with_merit(train: BeatTrain, known_s: Sequence[Floats]) -> _Guess:
    """Compute a train's merit."""
    seconds = np.arange(0, len(train.log_odds), round(train.fs))
    free = train.at_samples(independence(train.beats_s, known_s))
    # The crests of a steady oscillation have an SNR of only √2, so a train near that counts less.
    mean_snr = np.sum(train.posterior * train.evidence.snr) / (train.posterior.sum() + 1)
    log_odds = np.clip((mean_snr - 1.3) / 0.5, 0.1, 1) * train.log_odds * free**2
    return _Guess(train, smooth(np.add.reduceat(log_odds, seconds), _MERIT_S))


def _splice(leads: WeightedLeads, guesses: list[_Guess]) -> Floats:
    """Return the best guess's posterior, but another's in the seconds where it is twice as good.

    A fetus that moves may pass from one lead to another, and each guess then finds a part of it.
    """
    merits = np.stack([guess.merit for guess in guesses])
    best = merits.sum(axis=1).argmax()
    merits[best] = 2 * merits[best] + 1
    chosen = np.repeat(merits.argmax(axis=0), round(leads.fs))[: len(leads.energy)]
    parts = [
        centre_posterior(leads, guesses[index].train.posterior) * (chosen == index)
        for index in np.unique(chosen)
    ]
    return np.asarray(np.sum(parts, axis=0))
