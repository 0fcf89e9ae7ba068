"""Template subtraction: model the maternal ECG of each lead as an average beat, fitted to each.

The average beat is scaled to follow lasting changes of amplitude (`scale_template`). Its QRS is
then corrected for breathing and timing errors (`QrsVariation`), and the beats are blended into one
signal (`BeatWindow.overlap_add`). `maternal_ecg` does this for a whole block. The stream, in
`track.live.sources`, uses the same three steps with an average that it learnt earlier.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from fhrpipe.catalog.params.template import TemplateParams
from fhrpipe.core.model import Floats, Mask
from fhrpipe.dsp.jit import compiled
from fhrpipe.dsp.snippets import extract_snippets, overlap_add
from fhrpipe.methods.track.search.leads import SearchLeads

BEFORE_S, AFTER_S = 0.3, 0.55
"""The span of a beat around its R peak, from the P wave to the end of the T wave."""
MIN_TEMPLATE_BEATS = 3
_QRS_HALF_WIDTH_S = 0.07
_HANDOVER = 0.62
"""One beat fades into the next at this fraction of the RR interval."""
_FADE_S = 0.04
"""The duration of that fade."""
_CONTROL_LAGS_S = (-0.21, 0.15, 0.2, 0.25, 0.3, 0.35)
"""Lags from the R peak at which the QRS correction is also fitted, to measure what noise gives."""
_MEDIAN_SQUARE = 0.455
"""The median square of a standard normal variable."""
_GAIN_BEATS = 9
"""The amplitude is a running median over this many beats."""
_MIN_GAIN_CHANGE = 0.15
"""The template follows the amplitude only if it has changed by more than this fraction."""
_OUTLIER_POWER = 5.0
"""A coefficient with over this many times its typical power is not attributed to the mother."""
_TINY = 1e-12


class BeatWindow:
    """The samples that belong to one beat, at a given sampling rate."""

    def __init__(self, fs: float) -> None:
        self.fs, self.peak = fs, round(BEFORE_S * fs)
        lags = np.arange(-self.peak, round(AFTER_S * fs) + 1, dtype=np.float32)
        self.lags_s, self.width = lags / np.float32(fs), len(lags)
        self.qrs = self.span(0)

    def span(self, lag_s: float) -> slice:
        """Return a stretch as long as the QRS, centred `lag_s` after the R peak."""
        centre, half = self.peak + round(lag_s * self.fs), round(_QRS_HALF_WIDTH_S * self.fs)
        return slice(centre - half, centre + half + 1)

    def starts(self, beats_s: Floats) -> Floats:
        """Return the fractional sample at which each beat's window starts."""
        return beats_s * self.fs - self.peak

    def overlap_add(self, fitted: Floats, beats_s: Floats, n_samples: int) -> Floats:
        """Join (lead, beat, lag) into (lead, time), fading each beat into the next."""
        rr_s = np.r_[np.inf, np.diff(beats_s), np.inf].astype(np.float32)[:, None]
        since_s = np.minimum((1 - _HANDOVER) * rr_s[:-1], BEFORE_S - _FADE_S / 2) + self.lags_s
        until_s = np.minimum(_HANDOVER * rr_s[1:], AFTER_S - _FADE_S / 2) - self.lags_s
        weights = np.clip(0.5 + np.minimum(since_s, until_s) / _FADE_S, 0, 1)
        return overlap_add(fitted * weights, self.starts(beats_s), n_samples)


def maternal_ecg(
    leads: Floats, valid: Mask, fs: float, beats_s: Floats, average_beats: int
) -> Floats:
    """Return the maternal ECG of (lead, time), in the leads' unit; 0 where a sample is not valid.

    `beats_s` holds the maternal R peaks, and `average_beats` is the length of the moving average.
    """
    model, window = np.zeros(leads.shape, np.float32), BeatWindow(fs)
    if len(beats_s) < MIN_TEMPLATE_BEATS:
        return model
    starts, width = window.starts(beats_s), window.width
    rows = np.clip(np.rint(starts).astype(int) + width, 0, leads.shape[1] + width)
    for lead, lead_valid, out in zip(leads, valid, model, strict=True):
        scale = np.abs(lead).max()
        if scale > 0:
            beats = extract_snippets(lead[None] / scale, starts, width)[0]
            seen = np.lib.stride_tricks.sliding_window_view(np.pad(lead_valid, width), width)[rows]
            fitted = _fit_beats(window, beats, seen, average_beats)
            out[:] = window.overlap_add(fitted[None], beats_s, len(lead))[0] * lead_valid * scale
    return model


def source_waveform(leads: SearchLeads, beats_s: Floats) -> Floats:
    """Return `maternal_ecg` at the default settings, for the mother or any other beat train."""
    return maternal_ecg(leads.samples, leads.valid, leads.fs, beats_s, TemplateParams.average_beats)


def _fit_beats(window: BeatWindow, beats: Floats, valid: Mask, average_beats: int) -> Floats:
    """Return the maternal part of each row of (beat, lag)."""
    complete = valid[:, window.qrs].mean(axis=1) > 0.75
    if complete.sum() < MIN_TEMPLATE_BEATS:
        return np.zeros_like(beats)
    median = np.median(beats[complete][:: 1 + complete.sum() // 32], axis=0)
    noise = floor_noise(mean_power((beats - median) * valid, valid), complete).astype(np.float32)
    # Each beat is left out of its own average, so that a fetal beat within it is not subtracted.
    weights = valid * (complete / noise)[:, None]
    total, weight = (_neighbour_sums(x, average_beats // 2) for x in (beats * weights, weights))
    fitted = scale_template(window, total / np.maximum(weight, _TINY), beats, valid)
    residual = (beats - fitted) * valid
    qrs = np.average(fitted[:, window.qrs], axis=0, weights=complete / noise)
    variation = QrsVariation.learn(window, qrs, residual, noise, complete)
    return variation.corrected(fitted, residual, noise)


def mean_power(residual: Floats, valid: Mask) -> Floats:
    """Return the mean power of each row of (beat, lag), which must be 0 where it is not valid."""
    return np.asarray(np.sum(residual**2, axis=1) / np.maximum(valid.sum(axis=1), 1))


def floor_noise(noise: Floats, complete: Mask) -> Floats:
    """Raise each beat's noise power to the lower quartile, so that no few beats dominate."""
    return noise.clip(min=max(float(np.quantile(noise[complete], 0.25)), _TINY))


@compiled
def _neighbour_sums(rows: Floats, half: int) -> Floats:
    """Sum the other rows within `half` rows. 1 % of the overall mean is added, for long gaps."""
    out, total = np.empty_like(rows), np.zeros(rows.shape[1])
    for row in range(len(rows)):
        share = 1e-2 / len(rows) + (row < half)
        for lag in range(len(total)):
            total[lag] += share * rows[row, lag]
    for row in range(len(rows)):
        new, old = min(row + half, len(rows) - 1), max(row - half, 0)
        enters, leaves = 1.0 * (new == row + half), 1.0 * (old == row - half)
        for lag in range(len(total)):
            total[lag] += enters * rows[new, lag]
            out[row, lag] = total[lag] - rows[row, lag]
            total[lag] -= leaves * rows[old, lag]
    return out


def scale_template(window: BeatWindow, template: Floats, beats: Floats, valid: Mask) -> Floats:
    """Scale a (beat or 1, lag) template to follow lasting changes in the (beat, lag) amplitude.

    They come from a change in an electrode's contact, for example. Small changes are left to
    `QrsVariation`, which knows how much of them is noise.
    """
    qrs, valid = template[:, window.qrs], valid[:, window.qrs]
    centred = (qrs - qrs.mean(axis=1, keepdims=True)) * valid
    overlap, energy = np.sum(centred * beats[:, window.qrs], axis=1), np.sum(centred * qrs, axis=1)
    usable = valid.all(axis=1) & (energy > _TINY)
    gains = np.divide(overlap, energy, out=np.ones_like(overlap), where=usable)
    gains = ndimage.median_filter(gains, _GAIN_BEATS, mode="mirror")
    return template * np.where(np.abs(gains - 1) > _MIN_GAIN_CHANGE, gains, 1)[:, None]


def _qrs_basis(qrs: Floats) -> Floats:
    """Span, as orthonormal columns, small changes in a QRS's amplitude, time, width and skew."""
    ramp = np.linspace(-1, 1, len(qrs))
    taper = np.clip(2.5 * (1 - np.abs(ramp)), 0, 1)
    qrs = qrs - (qrs[0] + qrs[-1]) / 2
    slope = np.gradient(qrs)
    shapes = np.stack([qrs, slope, ramp * qrs, ramp * slope, np.gradient(slope)]) * taper
    # Each is made orthogonal to the baseline's level and slope, and still tapers to zero.
    drift = np.stack([np.ones_like(ramp), ramp])
    shapes -= shapes @ drift.T @ np.linalg.solve(drift * taper @ drift.T, drift * taper)
    return np.asarray(np.linalg.qr(shapes.T)[0], np.float32)


@dataclass(frozen=True)
class QrsVariation:
    """A Wiener filter for the beat-to-beat changes of the QRS in one lead.

    A change of shape is fitted only as far as it varies more in the QRS than between the beats. A
    plain least-squares fit would also absorb a fetal beat that coincides with the maternal one.
    """

    qrs: slice
    basis: Floats
    """(lag, shape): the changes that can be fitted."""
    axes: Floats
    """(shape, axis): the principal axes of their coefficients. The next three are per axis."""
    signal_power: Floats
    """The power that is due to real changes of the QRS."""
    noise_gain: Floats
    """The power that noise of unit power adds."""
    typical_power: Floats
    """A robust estimate of the total power."""
    min_noise: float

    @classmethod
    def learn(
        cls, window: BeatWindow, qrs: Floats, residual: Floats, noise: Floats, complete: Mask
    ) -> "QrsVariation":
        """Learn from the average `qrs`, and the (beat, lag) `residual` of the `complete` beats.

        `noise` is each beat's noise power, after `floor_noise`.
        """
        basis, weights = _qrs_basis(qrs), complete / noise / np.sum(complete / noise)
        coefficients = residual[:, window.qrs] @ basis
        controls = np.stack([residual[:, window.span(lag_s)] @ basis for lag_s in _CONTROL_LAGS_S])
        noise_covariance = np.mean((controls.transpose(0, 2, 1) * weights) @ controls, axis=0)
        powers, axes = np.linalg.eigh((coefficients.T * weights) @ coefficients - noise_covariance)
        typical = np.median((coefficients[complete] @ axes) ** 2, axis=0) / _MEDIAN_SQUARE
        typical = np.maximum(typical, _TINY)
        gain = np.sum(axes * (noise_covariance @ axes), axis=0) / (weights @ noise)
        return cls(window.qrs, basis, axes, powers.clip(0, typical), gain, typical, noise.min())

    def corrected(self, fitted: Floats, residual: Floats, noise: Floats) -> Floats:
        """Add to (beat, lag) `fitted`, in place, the part of `residual` that is the QRS's own."""
        coefficients = residual[:, self.qrs] @ self.basis @ self.axes
        # A coefficient far outside its typical range is probably due to a fetal beat.
        outlier = np.maximum(coefficients**2 - _OUTLIER_POWER * self.typical_power, 0)
        unwanted = np.outer(np.maximum(noise, self.min_noise), self.noise_gain) + outlier
        kept = coefficients * self.signal_power / (self.signal_power + unwanted + _TINY)
        fitted[:, self.qrs] += kept @ self.axes.T @ self.basis.T
        return fitted
