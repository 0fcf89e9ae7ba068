"""Detect a sampling rate that is stated as twice the true one.

The mother then has a fetus's rate and QRS width. Rates alone do not prove that, since a feverish
mother can carry a fetus in tachycardia. So if no ordinary mother is seen, the signal is searched
again as if it had half the rate. A sick pair is then too slow and too wide to be two hearts.
"""

from collections.abc import Sequence

import numpy as np

from fhrpipe.core.model import Floats, Signals
from fhrpipe.methods.maternal.finder import MaternalQrs, find_maternal_qrs
from fhrpipe.methods.track.candidate import FetalCandidate
from fhrpipe.methods.track.confidence import OFFLINE_MODEL, confidence_inputs
from fhrpipe.methods.track.deflation import find_sources
from fhrpipe.methods.track.search.beat_features import BeatFeatures, measure_beats
from fhrpipe.methods.track.search.beat_train import MIN_BEATS
from fhrpipe.methods.track.search.classify import fetal_log_odds
from fhrpipe.methods.track.search.leads import decimate
from fhrpipe.methods.track.search.priors import FETUS

_MIN_ORDINARY_BPM = 50.0
"""A slower maternal train may be every third or fourth T wave of a heart that is too fast."""
_MIN_CLARITY = 0.5
"""A train with a lower `clarity` says nothing about the sampling rate."""
_EXCERPT_S = 30.0
"""The second search reads at most this much, at the stated rate."""


def is_stated_twice_too_high(
    signals: Signals, maternal: MaternalQrs, candidates: Sequence[FetalCandidate]
) -> bool:
    """Tell whether the hearts are a mother and an ordinary fetus at half the stated rate."""
    hearts = [candidate.features for candidate in candidates]
    if len(maternal.beats_s) >= MIN_BEATS:
        hers = candidates[0].maternal_features if candidates else _measured(signals, maternal)
        if _is_clear(hers) and not _looks_fetal(hers) and np.median(hers.bpm) > _MIN_ORDINARY_BPM:
            return False
        hearts.append(hers)
    if not any(_is_clear(heart) and _looks_fetal(heart) for heart in hearts):
        return False
    return _holds_an_ordinary_fetus(Signals.from_arrays(_excerpt(signals), signals.fs / 2))


def _excerpt(signals: Signals) -> Floats:
    """Return the middle one of the stretches that have the most valid samples, with NaN in gaps."""
    n_valid, size = signals.valid.sum(axis=0), round(_EXCERPT_S * signals.fs)
    starts = np.arange(0, max(len(n_valid) - size, 0) + 1, round(signals.fs))
    totals = np.array([n_valid[start : start + size].sum() for start in starts])
    fullest = starts[totals == totals.max()]
    first = fullest[len(fullest) // 2]
    excerpt = np.s_[:, first : first + size]
    return np.where(signals.valid[excerpt], signals.abdominal[excerpt], np.nan)


def _holds_an_ordinary_fetus(signals: Signals) -> bool:
    """Tell whether a mother is found, and beside her a heart with a fetus's rate and width."""
    maternal = find_maternal_qrs(signals)
    if len(maternal.beats_s) < MIN_BEATS or np.median(maternal.probability) < 0.5:
        return False
    for candidate in find_sources(signals, maternal)[0][:1]:
        is_fetus = np.median(OFFLINE_MODEL.fetal_probability(confidence_inputs(candidate))) > 0.5
        return bool(is_fetus and _looks_fetal(candidate.features))
    return False


def _measured(signals: Signals, maternal: MaternalQrs) -> BeatFeatures:
    leads = decimate(signals.abdominal, signals.valid, signals.fs, FETUS.fs)
    return measure_beats(leads, maternal.beats_s)


def _is_clear(features: BeatFeatures) -> bool:
    return bool(np.median(features.clarity) > _MIN_CLARITY)


def _looks_fetal(features: BeatFeatures) -> bool:
    return bool(np.median(fetal_log_odds(features)) > 0)
