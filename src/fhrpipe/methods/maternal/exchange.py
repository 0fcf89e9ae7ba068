"""Take back the mother's beats from the fetal train, where the two have changed places.

In one lead two hearts can be much alike, and a train may pass from one to the other. She would
then be shown as a deceleration. In a true one, each heart keeps its own shape.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from fhrpipe.core.model import Floats, Mask, Signals
from fhrpipe.dsp.runs import runs
from fhrpipe.dsp.snippets import cut
from fhrpipe.methods.maternal.finder import Mother
from fhrpipe.methods.track.search.beat_features import Looks, looks_of, nearest
from fhrpipe.methods.track.search.classify import fetal_odds
from fhrpipe.methods.track.search.priors import FETUS, MOTHER
from fhrpipe.methods.track.search.search import Train
from fhrpipe.methods.track.search.view import Leads, band_gain, decimate, filtered

_FEWEST = 8
"""Beats that make a stretch, and that give her shape."""
_SHIFTS = 12
"""Two searches may time one QRS this many samples apart."""
_REACH = FETUS.reach + _SHIFTS
_LIKE = 0.75
"""The likeness to beat where her own train has a gap."""
_MARGIN, _UNLIKE = 0.03, -0.2
"""How much more like her than her own train a stretch must be on average, and at the least."""
_APART_S = 0.2


def taken_back(signals: Signals, mother: Mother, fetus: Train, looks: Looks) -> Mother | None:
    """Return her beats with those of `fetus` that have her shape, or None if it has none."""
    hers_s, its_s = mother.beats_s, fetus.beats_s
    if min(len(hers_s), len(its_s)) < _FEWEST:
        return None
    holding_s = np.diff(hers_s).take(np.searchsorted(hers_s, its_s) - 1, mode="clip")
    absent = ~_beside(hers_s, its_s)
    if np.sum(fetus.visible & (absent | (60 / holding_s > looks.bpm))) < _FEWEST:
        return None
    leads = decimate(signals.abdominal, signals.valid, signals.fs, FETUS.fs)
    her_odds, its_odds = fetal_odds(looks_of(leads, hers_s)), fetal_odds(looks)
    doubtful = fetus.visible & (its_odds < np.where(absent, 0, np.interp(its_s, hers_s, her_odds)))
    if doubtful.sum() < _FEWEST or (sound := ~_beside(its_s[doubtful], hers_s)).sum() < _FEWEST:
        return None
    band = filtered(leads, band_gain(leads, FETUS.band_hz, whiten=True))
    hers, its = _averages(band, hers_s), _averages(band, its_s)

    def lead(examples: Floats) -> tuple[Floats, Floats]:
        """Return how much more like these the fetal train is than hers, and its lags."""
        shape = np.median(examples, axis=1)[:, _SHIFTS:-_SHIFTS]
        (her_like, _), (its_like, lags) = _likeness(hers, shape), _likeness(its, shape)
        return its_like - np.where(absent, _LIKE, np.interp(its_s, hers_s, her_like)), lags

    exchanged, lags = lead(hers[:, sound])
    if (own := fetus.visible & ~_beside(its_s[doubtful], its_s)).sum() >= _FEWEST:
        exchanged = (exchanged - lead(its[:, own])[0]) / 2
    # Trains change places seldom, so a stretch is taken whole, up to where it is plainly fetal.
    taken = _beside(its_s[doubtful], its_s) & (exchanged > _UNLIKE)
    for start, stop in zip(*runs(taken), strict=True):
        taken[start:stop] = stop - start >= _FEWEST and exchanged[start:stop].mean() > _MARGIN
    if not taken.any():
        return None
    taken_s = its_s[taken] + np.median(lags[taken]) / band.fs
    kept = ~taken[np.searchsorted(its_s, nearest(its_s, hers_s))] | ~_beside(taken_s, hers_s)
    kept &= np.abs(nearest(taken_s, hers_s) - hers_s) > _APART_S
    beats_s, chance = np.r_[hers_s[kept], taken_s], np.r_[mother.chance[kept], fetus.chance[taken]]
    return Mother(np.sort(beats_s), chance[beats_s.argsort()])


def _beside(beats_s: Floats, times_s: Floats) -> Mask:
    """Tell at which times a train is going on."""
    return np.asarray(np.abs(nearest(beats_s, times_s) - times_s) < MOTHER.rhythm.longest_s / 2)


def _averages(band: Leads, beats_s: Floats) -> Floats:
    """Return (lead, beat, lag): the average of the beats around each."""
    beats = cut(band.samples, beats_s * band.fs - _REACH, 2 * _REACH + 1)
    beats /= band.samples.std(axis=1)[:, None, None] + 1e-20
    return np.asarray(ndimage.uniform_filter1d(beats, _FEWEST + 1, axis=1))


def _likeness(beats: Floats, shape: Floats) -> tuple[Floats, Floats]:
    """Return each beat's likeness to (lead, lag), which is 1 if it is the same; and its lag."""
    windows = sliding_window_view(beats, shape.shape[1], axis=2)
    sizes = np.einsum("ibsk,ibsk->bs", windows, windows) + np.sum(shape**2)
    like = 2 * np.einsum("ibsk,ik->bs", windows, shape) / (sizes + 1e-20)
    return like.max(axis=1), like.argmax(axis=1) - _SHIFTS
