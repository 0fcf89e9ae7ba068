"""Principal and independent component analysis (FastICA, Hyvärinen 1999).

The iteration starts from the principal components, not at random, so results are reproducible.
"""

import numpy as np

from fhrpipe.core.model import Floats

_MIN_EIGENVALUE = 1e-7
"""Directions of the correlation matrix with less power than this are dropped."""
_MAX_ITERATIONS = 40
_TOLERANCE = 1e-4
_MAX_SAMPLES = 30_000
"""Longer signals are subsampled to this many samples."""
_MAX_MAGNITUDE = 6.0
"""The outlier limit, in multiples of the leads' mean magnitude."""


def whitening(samples: Floats) -> Floats:
    """Return the matrix (component, lead) that gives principal components of unit power.

    The strongest component comes first. The leads are normalised beforehand, and a flat or
    duplicated lead adds no component.
    """
    samples = samples.astype(np.float64)
    covariance = samples @ samples.T / samples.shape[-1]
    rms = np.sqrt(np.diag(covariance))
    gain = np.divide(1, rms, out=np.zeros_like(rms), where=rms > 0)
    power, axes = np.linalg.eigh(covariance * np.outer(gain, gain))
    kept = np.flatnonzero(power > _MIN_EIGENVALUE)[::-1]
    return np.asarray(axes.T[kept] / np.sqrt(power[kept, None]) * gain)


def unmixing(samples: Floats) -> Floats:
    """Return the ICA unmixing matrix (component, lead) of zero-mean leads (lead, time).

    The sparsest (most peaked) component comes first.
    """
    samples = samples[:, :: -(-samples.shape[-1] // _MAX_SAMPLES)]
    samples = limit_outliers(samples)
    whiten = whitening(samples)
    white = (whiten @ samples).astype(np.float32)
    if not len(white):
        return whiten
    rotation = np.eye(len(white), dtype=np.float32)
    for _ in range(_MAX_ITERATIONS):
        contrast = np.tanh(rotation @ white)
        slope = 1 - np.mean(contrast**2, axis=1, keepdims=True)
        left, _, right = np.linalg.svd(contrast @ white.T / white.shape[-1] - slope * rotation)
        rotation, previous = left @ right, rotation
        if np.abs(np.sum(rotation * previous, axis=1)).min() > 1 - _TOLERANCE:
            break
    order = np.argsort(np.abs(rotation @ white).mean(axis=1))
    return rotation[order] @ whiten


def limit_outliers(samples: Floats) -> Floats:
    """Attenuate the instants at which the mean magnitude over all leads is far above normal."""
    magnitude = np.abs(samples)
    magnitude = (magnitude / np.maximum(magnitude.mean(axis=1, keepdims=True), 1e-30)).mean(axis=0)
    return np.asarray(samples * (_MAX_MAGNITUDE / np.maximum(magnitude, _MAX_MAGNITUDE)))
