"""The fixed spectra of the model, as (component, bin)."""

import numpy as np

from fhrpipe.catalog.params.nmf import NmfParams
from fhrpipe.core.model import Floats

_LOBE_SIGMA = 0.68  # Of the Gaussian that stands for the Hamming main lobe, in 1 / window_s.
_LOBE_REACH = 4.0  # In sigmas. Cutting the tails keeps subnormal numbers out of the products.


def comb_rates(params: NmfParams) -> Floats:
    """Return the rate of each comb in bpm."""
    count = int((params.max_bpm - params.min_bpm) / params.step_bpm + 1e-9) + 1
    return params.min_bpm + params.step_bpm * np.arange(count, dtype=np.float64)


def combs(hz: Floats, params: NmfParams) -> Floats:
    """Return a comb for each rate, with a tooth at every harmonic, on the even grid `hz`."""
    fundamental = comb_rates(params)[:, None] / 60
    away = hz - np.maximum(np.rint(hz / fundamental), 1) * fundamental
    if params.comb == "dirac":
        # The shift settles a harmonic midway between two bins the same way on every grid.
        return np.asarray(np.abs(away / (hz[1] - hz[0]) - 1e-6) <= 0.5, np.float32)
    sigmas = np.abs(away) * params.window_s / _LOBE_SIGMA
    teeth = np.where(sigmas < _LOBE_REACH, np.exp(-0.5 * sigmas**2), 0)
    # Without unit norm, the slow combs would win by their number of teeth.
    return np.asarray(teeth / np.linalg.norm(teeth, axis=1, keepdims=True), np.float32)


def artefact_spectra(n_bins: int, count: int) -> Floats:
    """Return overlapping triangles that sum to 1: any smooth spectrum, but never a comb."""
    place = np.linspace(0, count - 1, n_bins) - np.arange(count)[:, None]
    return np.asarray(np.maximum(1 - np.abs(place), 0), np.float32)
