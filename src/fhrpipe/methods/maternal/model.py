"""Model the maternal ECG of each lead alone: a local average beat, fitted to each beat.

The fit takes up what breathing and timing errors do to the QRS. It is a Wiener estimate: a shape
is fitted only as far as it varies more in the QRS than between beats. A plain least-squares fit
would also take up a fetal beat that falls on the mother's.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from fhrpipe.catalog.params.template import TemplateParams
from fhrpipe.core.model import Floats, Mask
from fhrpipe.dsp.jit import compiled
from fhrpipe.dsp.snippets import cut, paste
from fhrpipe.methods.track.search.view import Leads

BEFORE_S, AFTER_S = 0.3, 0.55
_HANDOVER = 0.62
"""The share of a beat interval after which the next beat's P wave takes over from the T wave."""
_FADE_S = 0.04
QRS_REACH_S = 0.07
CONTROLS_S = (-0.21, 0.15, 0.2, 0.25, 0.3, 0.35)
"""Where, from the R peak, the QRS's shapes are also fitted, to see what noise alone gives."""
_MEDIAN_SQUARE = 0.455
"""The median square of a normal value of variance 1."""
_GAIN_BEATS, _GAIN_STEP = 9, 0.15
_OUTLIER = 5.0
"""How many times its usual power a fit may have before it is distrusted."""
_TINY = 1e-12


def maternal_ecg(
    leads: Floats, valid: Mask, fs: float, beats_s: Floats, average_beats: int
) -> Floats:
    """Return the mother's part of (lead, time); it is zero where a sample is not valid."""
    model = np.zeros(leads.shape, np.float32)
    if len(beats_s) < 3:
        return model
    before = round(BEFORE_S * fs)
    lags_s = np.arange(-before, round(AFTER_S * fs) + 1, dtype=np.float32) / np.float32(fs)
    starts = beats_s * fs - before
    shares = beat_shares(beats_s, lags_s)
    for lead, sound, out in zip(leads, valid, model, strict=True):
        scale = np.abs(lead).max()
        if scale > 0:
            beats = cut(lead[None] / scale, starts, len(lags_s))[0]
            seen = _seen(sound, starts, len(lags_s))
            fitted = _fit_beats(beats, seen, before, fs, average_beats)
            out[:] = paste((fitted * shares)[None], starts, len(lead))[0] * sound * scale
    return model


def maternal_part(leads: Leads, beats_s: Floats) -> Floats:
    """Return what the `template` canceller would subtract."""
    return maternal_ecg(leads.samples, leads.valid, leads.fs, beats_s, TemplateParams.average_beats)


def beat_shares(beats_s: Floats, lags_s: Floats) -> Floats:
    """Weigh (beat, lag) so that neighbouring beats fade into one another."""
    intervals = np.concatenate([[np.inf], np.diff(beats_s), [np.inf]]).astype(np.float32)[:, None]
    since = np.minimum((1 - _HANDOVER) * intervals[:-1], BEFORE_S - _FADE_S / 2) + lags_s
    until = np.minimum(_HANDOVER * intervals[1:], AFTER_S - _FADE_S / 2) - lags_s
    return np.asarray(np.clip(0.5 + np.minimum(since, until) / _FADE_S, 0, 1))


def _seen(valid: Mask, starts: Floats, width: int) -> Mask:
    """Tell which of (beat, lag) are valid samples inside the recording."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(valid, width), width)
    return np.asarray(windows[np.clip(np.rint(starts).astype(int) + width, 0, len(windows) - 1)])


def _fit_beats(beats: Floats, seen: Mask, peak: int, fs: float, average_beats: int) -> Floats:
    """Return the maternal part of each row of (beat, lag), whose R peak is at lag `peak`."""
    reach = round(QRS_REACH_S * fs)
    qrs = slice(peak - reach, peak + reach + 1)
    whole = seen[:, qrs].mean(axis=1) > 0.75
    if whole.sum() < 3:
        return np.zeros_like(beats)
    typical = np.median(beats[whole][:: 1 + whole.sum() // 32], axis=0)
    noise = (((beats - typical) * seen) ** 2).sum(axis=1) / np.maximum(seen.sum(axis=1), 1)
    noise = np.maximum(noise, max(np.quantile(noise[whole], 0.25), _TINY)).astype(np.float32)
    fitted = _local_average(beats, seen * (whole / noise)[:, None], average_beats)
    fitted *= slow_gain(beats[:, qrs], fitted[:, qrs], seen[:, qrs])[:, None]
    left = (beats - fitted) * seen
    shapes = qrs_shapes(np.average(fitted[:, qrs], axis=0, weights=whole / noise))
    centres = peak + np.rint(np.array(CONTROLS_S) * fs).astype(int)
    controls = np.stack([left[:, at - reach : at + reach + 1] @ shapes for at in centres])
    fits = left[:, qrs] @ shapes
    fitted[:, qrs] += Variation.of(fits, controls, noise, whole).kept(fits, noise) @ shapes.T
    return fitted


def _local_average(beats: Floats, weights: Floats, count: int) -> Floats:
    """Average the `count` beats around each, leaving it out so that its fetal beat survives."""
    top, bottom = (_neighbours(x, count // 2) for x in (beats * weights, weights))
    return np.asarray(top / np.maximum(bottom, _TINY))


@compiled
def _neighbours(rows: Floats, reach: int) -> Floats:
    """Sum the other rows within `reach`. A trace of the overall mean stands in at a long gap."""
    out, total = np.empty_like(rows), np.zeros(rows.shape[1])
    for row in range(len(rows)):
        share = 1e-2 / len(rows) + (row < reach)
        for lag in range(len(total)):
            total[lag] += share * rows[row, lag]
    for row in range(len(rows)):
        new, old = min(row + reach, len(rows) - 1), max(row - reach, 0)
        comes, goes = 1.0 * (new == row + reach), 1.0 * (old == row - reach)
        for lag in range(len(total)):
            total[lag] += comes * rows[new, lag]
            out[row, lag] = total[lag] - rows[row, lag]
            total[lag] -= goes * rows[old, lag]
    return out


def slow_gain(beats: Floats, average: Floats, seen: Mask) -> Floats:
    """Follow a change of height that lasts some beats, as when an electrode's contact changes."""
    shape = (average - average.mean(axis=1, keepdims=True)) * seen
    top, bottom = np.sum(shape * beats, axis=1), np.sum(shape * average, axis=1)
    gains = np.divide(top, bottom, out=np.ones_like(top), where=seen.all(axis=1) & (bottom > _TINY))
    slow = ndimage.median_filter(gains, _GAIN_BEATS, mode="mirror")
    # Small changes are left to the fit, which knows how much of them is noise.
    return np.asarray(np.where(np.abs(slow - 1) > _GAIN_STEP, slow, 1))


def qrs_shapes(qrs: Floats) -> Floats:
    """Span, as orthonormal columns, small changes in a QRS's height, time, width and balance."""
    ramp = np.linspace(-1, 1, len(qrs))
    taper = np.clip(2.5 * (1 - np.abs(ramp)), 0, 1)
    qrs = qrs - (qrs[0] + qrs[-1]) / 2
    slope = np.gradient(qrs)
    shapes = np.stack([qrs, slope, ramp * qrs, ramp * slope, np.gradient(slope)]) * taper
    # Each is made blind to the baseline's level and slope, and still tapers to zero.
    drift = np.stack([np.ones_like(ramp), ramp])
    shapes -= shapes @ drift.T @ np.linalg.solve(drift * taper @ drift.T, drift * taper)
    return np.asarray(np.linalg.qr(shapes.T)[0], np.float32)


@dataclass(frozen=True)
class Variation:
    """Along each of the `axes`, the power of her fits, and of what noise of power 1 adds to it."""

    axes: Floats
    maternal: Floats
    chance: Floats
    usual: Floats

    @classmethod
    def of(cls, fits: Floats, controls: Floats, noise: Floats, whole: Mask) -> "Variation":
        """Measure what the (beat, shape) fits have that the (control, beat, shape) ones lack."""
        weights = whole / noise / np.sum(whole / noise)
        total = (fits.T * weights) @ fits
        chance = np.mean((controls.transpose(0, 2, 1) * weights) @ controls, axis=0)
        powers, axes = np.linalg.eigh(total - chance)
        usual = np.maximum(np.median((fits[whole] @ axes) ** 2, axis=0) / _MEDIAN_SQUARE, _TINY)
        chance = np.sum(axes * (chance @ axes), axis=0) / (weights @ noise)
        return cls(axes, np.clip(powers, 0, usual), chance, usual)

    def kept(self, fits: Floats, noise: Floats) -> Floats:
        """Return her part of (beat, shape) fits."""
        fits = fits @ self.axes
        # A beat that leaves the mother's usual range probably holds a fetal one.
        other = np.outer(noise, self.chance) + np.maximum(fits**2 - _OUTLIER * self.usual, 0)
        return np.asarray((fits * self.maternal / (self.maternal + other + _TINY)) @ self.axes.T)
