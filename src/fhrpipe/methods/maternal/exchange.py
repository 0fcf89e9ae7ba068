"""Move maternal beats out of the fetal train, where the two trains have changed places.

In a single lead, two hearts can be much alike, and a search may pass from one to the other. The
maternal rate would then be shown as a fetal deceleration. In a true deceleration, each heart keeps
its own QRS shape, so the shapes decide.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from fhrpipe.core.model import Floats, Mask, Signals
from fhrpipe.dsp.peaks import distance_to_beat, nearest_beat
from fhrpipe.dsp.runs import runs
from fhrpipe.dsp.snippets import extract_snippets
from fhrpipe.methods.maternal.finder import MaternalQrs
from fhrpipe.methods.track.search.beat_features import BeatFeatures, measure_beats
from fhrpipe.methods.track.search.beat_train import BeatTrain
from fhrpipe.methods.track.search.classify import fetal_log_odds
from fhrpipe.methods.track.search.leads import TINY, SearchLeads, apply_gain, band_gain, decimate
from fhrpipe.methods.track.search.priors import FETUS, MOTHER

_MIN_BEATS = 8
"""The fewest beats in a stretch that is moved, and in an average shape."""
_MAX_SHIFT = 12
"""Two searches may time one QRS this many samples apart."""
_GAP_SIMILARITY = 0.75
"""The similarity that is assumed for the maternal train where it has a gap."""
_MIN_MEAN_ADVANTAGE = 0.03
"""A stretch of the fetal train is moved if it resembles the maternal shape more than the maternal
train does, by this much on average."""
_MIN_ADVANTAGE = -0.2
"""None of its beats may have a lower advantage than this."""
_MIN_SEPARATION_S = 0.2
"""A former maternal beat this near to a moved one is dropped."""


def reclaim_maternal_beats(
    signals: Signals, maternal: MaternalQrs, fetus: BeatTrain, features: BeatFeatures
) -> MaternalQrs | None:
    """Return the maternal beats with those of `fetus` that have the maternal shape; None if none.

    `features` are those of `fetus`.
    """
    maternal_s, fetal_s = maternal.beats_s, fetus.beats_s
    if min(len(maternal_s), len(fetal_s)) < _MIN_BEATS:
        return None
    # A quick test first: the "fetus" must somewhere be the slower heart, or the only one.
    maternal_rr_s = np.diff(maternal_s).take(np.searchsorted(maternal_s, fetal_s) - 1, mode="clip")
    in_gap = ~_is_active(maternal_s, fetal_s)
    if np.sum(fetus.visible & (in_gap | (60 / maternal_rr_s > features.bpm))) < _MIN_BEATS:
        return None
    # A beat is suspect if its features are less fetal than those of the maternal train beside it.
    leads = decimate(signals.abdominal, signals.valid, signals.fs, FETUS.fs)
    threshold = np.interp(fetal_s, maternal_s, fetal_log_odds(measure_beats(leads, maternal_s)))
    suspect_s = fetal_s[fetus.visible & (fetal_log_odds(features) < np.where(in_gap, 0, threshold))]
    surely_maternal = ~_is_active(suspect_s, maternal_s)
    if min(len(suspect_s), surely_maternal.sum()) < _MIN_BEATS:
        return None
    band = apply_gain(leads, band_gain(leads, FETUS.band_hz, whiten=True))
    maternal_qrs = _moving_averages(band, maternal_s)
    fetal_qrs = _moving_averages(band, fetal_s)

    def fetal_advantage(examples: Floats) -> tuple[Floats, Floats]:
        """Return how much more the fetal train resembles these than the maternal does; its lags."""
        shape = np.median(examples, axis=1)[:, _MAX_SHIFT:-_MAX_SHIFT]
        similarity, lags = _similarity(fetal_qrs, shape)
        rival = np.interp(fetal_s, maternal_s, _similarity(maternal_qrs, shape)[0])
        return similarity - np.where(in_gap, _GAP_SIMILARITY, rival), lags

    advantage, lags = fetal_advantage(maternal_qrs[:, surely_maternal])
    near_suspect = _is_active(suspect_s, fetal_s)
    surely_fetal = fetus.visible & ~near_suspect
    if surely_fetal.sum() >= _MIN_BEATS:
        advantage = (advantage - fetal_advantage(fetal_qrs[:, surely_fetal])[0]) / 2
    # Trains seldom change places, so a stretch is moved whole, up to where it is clearly fetal.
    moved = near_suspect & (advantage > _MIN_ADVANTAGE)
    for start, stop in zip(*runs(moved), strict=True):
        if stop - start < _MIN_BEATS or advantage[start:stop].mean() <= _MIN_MEAN_ADVANTAGE:
            moved[start:stop] = False
    if not moved.any():
        return None
    moved_s = fetal_s[moved] + np.median(lags[moved]) / band.fs
    in_moved_stretch = moved[np.searchsorted(fetal_s, nearest_beat(fetal_s, maternal_s))]
    kept = ~(in_moved_stretch & _is_active(moved_s, maternal_s))
    kept &= distance_to_beat(moved_s, maternal_s) > _MIN_SEPARATION_S
    beats_s = np.r_[maternal_s[kept], moved_s]
    probability = np.r_[maternal.probability[kept], fetus.probability[moved]]
    return MaternalQrs(np.sort(beats_s), probability[beats_s.argsort()])


def _is_active(beats_s: Floats, times_s: Floats) -> Mask:
    """Mark the times that lie within half the longest maternal RR interval of a beat."""
    return distance_to_beat(beats_s, times_s) < MOTHER.rhythm.longest_s / 2


def _moving_averages(band: SearchLeads, beats_s: Floats) -> Floats:
    """Return (lead, beat, lag): the average of the beats around each, with room for shifts."""
    half = FETUS.half_width + _MAX_SHIFT
    beats = extract_snippets(band.samples, beats_s * band.fs - half, 2 * half + 1)
    beats /= band.samples.std(axis=1)[:, None, None] + TINY
    return ndimage.uniform_filter1d(beats, _MIN_BEATS + 1, axis=1)


def _similarity(beats: Floats, shape: Floats) -> tuple[Floats, Floats]:
    """Return each beat's best 2·x·y / (x² + y²) with a (lead, lag) shape, and the shift for it."""
    windows = sliding_window_view(beats, shape.shape[1], axis=2)
    energy = np.einsum("ibsk,ibsk->bs", windows, windows) + np.sum(shape**2)
    similarity = 2 * np.einsum("ibsk,ik->bs", windows, shape) / (energy + TINY)
    return similarity.max(axis=1), similarity.argmax(axis=1) - _MAX_SHIFT
