"""The fixed spectra of the NMF model: harmonic combs and artefact spectra, as (component, bin)."""

import numpy as np

from fhrpipe.catalog.params.nmf import NmfParams
from fhrpipe.core.model import Floats

_LOBE_SIGMA = 0.68
"""The width of the Gaussian that approximates the Hamming main lobe, in units of 1 / window_s."""
_LOBE_CUTOFF_SIGMAS = 4.0
"""Cutting off the tails keeps slow subnormal numbers out of the matrix products."""


def comb_rates(params: NmfParams) -> Floats:
    """Return the rate of each comb in bpm."""
    count = int((params.max_bpm - params.min_bpm) / params.step_bpm + 1e-9) + 1
    return params.min_bpm + params.step_bpm * np.arange(count, dtype=np.float64)


def combs(hz: Floats, params: NmfParams) -> Floats:
    """Return a comb for each rate, with a peak at every harmonic, on the uniform grid `hz`."""
    fundamental = comb_rates(params)[:, None] / 60
    offset_hz = hz - np.maximum(np.rint(hz / fundamental), 1) * fundamental
    if params.comb == "dirac":
        # The shift settles a harmonic midway between two bins the same way on every grid.
        return np.asarray(np.abs(offset_hz / (hz[1] - hz[0]) - 1e-6) <= 0.5, np.float32)
    sigmas = np.abs(offset_hz) * params.window_s / _LOBE_SIGMA
    peaks = np.where(sigmas < _LOBE_CUTOFF_SIGMAS, np.exp(-0.5 * sigmas**2), 0)
    # Without unit norm, the slow combs would be favoured for having more harmonics.
    return np.asarray(peaks / np.linalg.norm(peaks, axis=1, keepdims=True), np.float32)


def artefact_spectra(n_bins: int, count: int) -> Floats:
    """Return overlapping triangles that sum to 1. They can model a smooth spectrum, but no comb."""
    distance = np.linspace(0, count - 1, n_bins) - np.arange(count)[:, None]
    return np.asarray(np.maximum(1 - np.abs(distance), 0), np.float32)
