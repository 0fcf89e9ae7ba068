"""Search a residual at `FETUS.fs` for one train of narrow beats: first a draft, then the final.

The *residual* is what remains of the leads after the known sources have been subtracted.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage, signal

from fhrpipe.core.model import Floats
from fhrpipe.dsp.snippets import extract_snippets, overlap_add
from fhrpipe.methods.track.search import arrhythmia
from fhrpipe.methods.track.search.beat_train import (
    EITHER_SIDE,
    MIN_BEATS,
    BeatTrain,
    centre_posterior,
    centre_train,
    decode_train,
    energy_posterior,
    match_templates,
)
from fhrpipe.methods.track.search.evidence import Evidence
from fhrpipe.methods.track.search.hum import remove_hum
from fhrpipe.methods.track.search.initialisation import initial_posterior
from fhrpipe.methods.track.search.leads import TINY, QrsFilter, SearchLeads, band_gain
from fhrpipe.methods.track.search.locking import independence
from fhrpipe.methods.track.search.noise import WeightedLeads, weight_by_noise
from fhrpipe.methods.track.search.priors import FETUS, RhythmPrior

_DRAFT = replace(FETUS.rhythm, jump=0.05)
"""The prior of a draft, which allows more jumps because the heart's own are not known yet."""
_IRREGULAR = replace(FETUS.rhythm, jump=0.25)
"""A prior that assumes almost no regularity."""
STEADY = replace(FETUS.rhythm, longest_s=1.1, drift=0.006, step=1)
"""Many hearts vary by only 3 ms from beat to beat. This prior finds their beats below the noise."""
_STEADY_COMMON = replace(STEADY, shortest_s=0.3, longest_s=0.65)
_TOO_SLOW = replace(FETUS.rhythm, shortest_s=1.5, longest_s=4.0, usual_s=(1.5, 4.0), step=4)
"""For 15-40 bpm. Such a rate is not shown, but must be flagged and not read as an absent heart."""
_FAINT_SNR = 3.0
"""The steady prior is tried if the expected SNR is below this for 40 % of the time."""
_ABSENT_LOG_RATIO = -3.0
"""A beat with a lower log-likelihood ratio was placed by the rhythm alone."""
_CERTAIN_LOG_RATIO = 6.0
"""A beat with a higher log-likelihood ratio is certain."""
_QRS_HALF_WIDTH_S = 0.06
"""The fetal QRS is subtracted over this time on each side of a beat."""
_AVERAGE_BEATS = 41
"""What is subtracted is a moving average of this many beats."""


def weight_for_fetus(
    leads: SearchLeads, noise: SearchLeads, known_s: Sequence[Floats], *, bursty: bool = False
) -> WeightedLeads:
    """Band-pass `leads` for the fetal QRS, and whiten and weight them by the leads in `noise`."""
    gain = band_gain(noise, FETUS.band_hz, whiten=True, bursty=bursty)
    qrs_filter, band = QrsFilter.fit(leads, gain)
    noise_band = band if noise is leads else qrs_filter.apply(noise)
    return weight_by_noise(band, noise_band, FETUS, known_s)


def draft_train(leads: WeightedLeads, known_s: Sequence[Floats]) -> tuple[BeatTrain, RhythmPrior]:
    """Return a first complete train, and the rhythm prior that explains the signal best."""
    posterior, obvious = initial_posterior(leads, known_s)
    if obvious and np.quantile(obvious.beat_log_ratio, 0.03) > _CERTAIN_LOG_RATIO:
        return centre_train(leads, obvious), FETUS.rhythm
    evidence = match_templates(leads, posterior, EITHER_SIDE)
    best, rhythm = decode_train(evidence, leads.fs, _DRAFT), FETUS.rhythm
    if np.quantile(evidence.expected_snr, 0.4) < _FAINT_SNR:
        steady = decode_train(evidence, leads.fs, _STEADY_COMMON)
        steady = decode_train(_rematch(leads, steady, known_s), leads.fs, _STEADY_COMMON)
        if steady.log_odds.sum() > best.log_odds.sum():
            best, rhythm = steady, STEADY
    n_certain = int(np.sum(best.beat_log_ratio > _CERTAIN_LOG_RATIO))
    if max(n_certain, MIN_BEATS) < best.duration_s / 2:  # Under 30 certain beats a minute.
        posterior = centre_posterior(leads, energy_posterior(leads, _TOO_SLOW))
        slow = decode_train(match_templates(leads, posterior), leads.fs, _TOO_SLOW)
        if _is_unmistakable(slow, known_s) and slow.log_odds.sum() > best.log_odds.sum():
            best, rhythm = slow, _TOO_SLOW
    return best, rhythm


def without_absent_beats(train: BeatTrain) -> BeatTrain:
    """Drop the beats that the rhythm alone has placed, as a draft does in the pauses of bigeminy.

    Among visible beats, they would make the train's shape look as variable as an artefact's.
    """
    return train.select(~train.visible | (train.beat_log_ratio >= _ABSENT_LOG_RATIO))


def _is_unmistakable(train: BeatTrain, known_s: Sequence[Floats]) -> bool:
    """Tell whether 75 % of the beats are certain and not locked, and RR changes by under 5 %."""
    if len(train.beats_s) <= MIN_BEATS:
        return False
    log_ratio = train.beat_log_ratio * independence(train.beats_s, known_s)
    certain = np.quantile(log_ratio, 0.25) > _CERTAIN_LOG_RATIO
    return bool(certain and np.median(train.rr_changes) < 0.05)


def final_train(
    leads: WeightedLeads, draft: BeatTrain, rhythm: RhythmPrior, known_s: Sequence[Floats]
) -> tuple[BeatTrain, BeatTrain]:
    """Decode a draft again, with its own templates and with the irregularity that it shows.

    Return that train, and the one that is decoded when almost no regularity is assumed.
    """
    evidence = _rematch(leads, draft, known_s)
    irregular = decode_train(evidence, leads.fs, _IRREGULAR)
    jumps = arrhythmia.observed_jumps(irregular)
    train = arrhythmia.drop_filler_beats(decode_train(evidence, leads.fs, rhythm, jumps), jumps)
    return centre_train(leads, arrhythmia.find_premature_beats(train, leads)), irregular


def strongest_narrow_train(residual: SearchLeads, known_s: Sequence[Floats]) -> BeatTrain:
    """Run the whole search once, and return its train without asking what kind of source it is."""
    residual = remove_hum(residual)
    leads = weight_for_fetus(residual, residual, known_s)
    return final_train(leads, *draft_train(leads, known_s), known_s)[0]


def fetal_waveform(residual: SearchLeads, train: BeatTrain, known_s: Sequence[Floats]) -> Floats:
    """Return the train's (lead, time) signal: a moving average of its QRS, placed at each beat."""
    if len(train.beats_s) < 3:
        return np.zeros_like(residual.samples)
    probability = np.c_[train.probability * template_weights(train, known_s)].astype(np.float32)
    half = round(_QRS_HALF_WIDTH_S * residual.fs)
    starts = train.beats_s * residual.fs - half
    beats = extract_snippets(residual.samples, starts, 2 * half + 1)
    beats -= beats.mean(axis=2, keepdims=True)
    power = np.mean(beats**2, axis=2, keepdims=True)
    weights = probability / (np.maximum(power, np.median(power, axis=1, keepdims=True)) + TINY)
    total = ndimage.uniform_filter1d(beats * weights, _AVERAGE_BEATS, axis=1)
    average = total / (ndimage.uniform_filter1d(weights, _AVERAGE_BEATS, axis=1) + TINY)
    tapered = average * signal.windows.tukey(2 * half + 1) * probability
    return overlap_add(tapered, starts, residual.samples.shape[1])


def _rematch(leads: WeightedLeads, train: BeatTrain, known_s: Sequence[Floats]) -> Evidence:
    """Learn templates from a train's own beats, and match them."""
    posterior = train.posterior * train.at_samples(template_weights(train, known_s))
    return match_templates(leads, centre_posterior(leads, posterior), EITHER_SIDE)


def template_weights(train: BeatTrain, known_s: Sequence[Floats]) -> Floats:
    """Return each beat's weight in a template: near 0 if it is locked or has no evidence."""
    present = train.beat_log_ratio >= _ABSENT_LOG_RATIO
    return np.maximum(independence(train.beats_s, known_s) * present, 0.01)
