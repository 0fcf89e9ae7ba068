"""The confidence of the NMF rate: how well the spectrogram matches the chosen comb.

It is not taken from the activations, because after reweighting they show a clean ridge even in
noise. The spectrogram is unaffected by the reweighting.
"""

import numpy as np
from scipy import ndimage, special

from fhrpipe.core.model import Floats, Ints, Spectrum

_STEP_S = 0.25
_WHITENING_HZ = 5.0
"""Each spectrum is divided by its moving mean over this width, which exceeds any heart rate."""
_AVERAGING_S = 12.0
_LOGISTIC_MIDPOINT = 0.23
"""The correlation at which the probability is 0.5.

It and the slope were fitted to single leads of cinc2013-set-a (a26 to a75), white noise and muscle
noise.
"""
_LOGISTIC_SLOPE = 23.0
_TINY = 1e-12


def confidence(spectrogram: Spectrum, combs: Floats, chosen: Ints) -> Floats:
    """Return the probability that each frame's chosen comb is a heart rate; 0 in an empty frame.

    `combs` is (comb, bin), and `chosen` holds the index of a comb for each frame.
    """
    stride = max(1, round(_STEP_S * spectrogram.frame_hz))
    magnitude = spectrogram.values.T[::stride].astype(np.float64)
    radius = round(_WHITENING_HZ / 2 / (spectrogram.bins[1] - spectrogram.bins[0]))
    level = _moving_mean(magnitude, radius)
    whitened = np.divide(magnitude, level, out=np.zeros_like(magnitude), where=level > 0)
    correlation = np.sum(_standardised(whitened) * _standardised(combs)[chosen[::stride]], axis=1)

    radius = round(_AVERAGING_S / 2 * spectrogram.frame_hz / stride)
    signal_share = _moving_mean(np.sign(magnitude.max(axis=1)), radius)
    correlation = _moving_mean(correlation, radius) / np.maximum(signal_share, _TINY)
    probability = special.expit(_LOGISTIC_SLOPE * (correlation - _LOGISTIC_MIDPOINT))
    probability = np.interp(np.arange(len(chosen)) / stride, np.arange(len(magnitude)), probability)
    return np.asarray(probability * spectrogram.values.any(axis=0), np.float32)


def _standardised(rows: Floats) -> Floats:
    """Give each row zero mean and unit norm, so that dot products are correlations."""
    centred = rows - rows.mean(axis=1, keepdims=True)
    return np.asarray(centred / (np.linalg.norm(centred, axis=1, keepdims=True) + _TINY))


def _moving_mean(values: Floats, radius: int) -> Floats:
    """Average the last axis over `radius` samples on each side, or as many as there are."""
    coverage = ndimage.uniform_filter1d(np.ones(values.shape[-1]), 2 * radius + 1, mode="constant")
    return ndimage.uniform_filter1d(values, 2 * radius + 1, mode="constant") / coverage
