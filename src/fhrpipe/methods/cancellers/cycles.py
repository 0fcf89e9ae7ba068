"""Segment a block into maternal cardiac cycles, and rebuild a signal from such cycles."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fhrpipe.core.model import Floats
from fhrpipe.dsp.robust import robust_average
from fhrpipe.dsp.snippets import extract_snippets, overlap_add

_CYCLE_END_RR = 0.67
"""A cycle ends at this share of the RR interval, between the T wave and the next P wave."""
_MAX_CYCLE_RR = 1.2
"""A cycle is at most this many times the median RR interval."""
_FADE_S = 0.04
"""Successive cycles are cross-faded over this time."""
_QRS_RADIUS_S = 0.05
_MAX_SHIFT_S = 0.08
_MIN_NOISE_RATIO = 1e-3
"""A lead's noise power is taken as at least this share of its QRS power, to bound its weight."""


@dataclass(frozen=True)
class Cycles:
    """Windows of equal length around the R peaks. They are not stretched, as a QRS is not."""

    peaks: Floats
    """The R peaks, in samples, with fractions."""
    lags: Floats
    """The position of each sample of a window, relative to its R peak."""
    weights: Floats
    """(beat, lag): the weight, 0 to 1, with which a sample belongs to this cycle."""

    @classmethod
    def around(cls, peaks: Floats, fs: float) -> "Cycles":
        """Lay out the cycles of at least two sorted R peaks."""
        rr = np.diff(peaks)
        median_rr = min(float(np.median(rr)), 2 * fs)
        rr = np.minimum(np.pad(rr, 1, constant_values=median_rr), _MAX_CYCLE_RR * median_rr)
        first, last = (_CYCLE_END_RR - 1) * rr[:-1, None], _CYCLE_END_RR * rr[1:, None]
        fade = _FADE_S * fs
        lags = np.arange(np.floor(first.min() - fade / 2), last.max() + fade / 2)
        weights = np.clip(np.minimum(lags - first, last - lags) / fade + 0.5, 0, 1)
        return cls(peaks, lags, weights.astype(np.float32))

    def cut(self, samples: Floats) -> Floats:
        """Segment (lead, time) into (lead, beat, lag), with NaN outside signal and cycle."""
        starts = self.peaks + self.lags[0]
        snippets = extract_snippets(samples, starts, len(self.lags), outside=np.nan)
        snippets += np.where(self.weights > 0, np.float32(0), np.float32(np.nan))
        return snippets

    def paste(self, beats: Floats, n_samples: int) -> Floats:
        """Join (lead, beat, lag), or one repeated beat (lead, 1, lag), into (lead, time)."""
        return overlap_add(beats * self.weights, self.peaks + self.lags[0], n_samples)

    def uncovered(self, n_samples: int) -> Floats:
        """Return a weight (1, time) that is 1 outside all cycles, such as at a missed beat."""
        return 1 - self.paste(np.ones((1, 1, len(self.lags)), np.float32), n_samples)


def align_r_peaks(peaks: Floats, leads: Floats, fs: float) -> Floats:
    """Move each R peak to where its QRS best matches the template, to a fraction of a sample."""
    radius, max_shift = round(_QRS_RADIUS_S * fs), round(_MAX_SHIFT_S * fs)
    wide = extract_snippets(leads, peaks - radius - max_shift, 2 * (radius + max_shift) + 1)
    template, weights = _qrs_template(wide[..., max_shift:-max_shift])
    shifted = sliding_window_view(wide, 2 * radius + 1, -1)
    correlation = np.einsum("cbsl,cl->bs", shifted, template * weights)
    peaks = np.unique(peaks + correlation.argmax(axis=1) - max_shift)
    for _ in range(2):  # Gauss-Newton steps.
        beats = extract_snippets(leads, peaks - radius, 2 * radius + 1, outside=np.nan)
        template, weights = _qrs_template(beats)
        slope = np.gradient(template, axis=-1)
        gradient = np.einsum("cbl,cl->b", np.nan_to_num(template[:, None] - beats), slope * weights)
        peaks = peaks + np.clip(gradient / max(float(np.sum(slope**2 * weights)), 1e-30), -1, 1)
    return np.sort(peaks)


def _qrs_template(beats: Floats) -> tuple[Floats, Floats]:
    """Return the template of (lead, beat, lag), and each lead's inverse noise power."""
    template = robust_average(beats)
    error = np.mean(np.nan_to_num(beats - template[:, None]) ** 2, axis=2)
    noise = np.median(error, axis=1) + _MIN_NOISE_RATIO * np.mean(template**2, axis=1) + 1e-12
    return template, 1 / noise[:, None]
