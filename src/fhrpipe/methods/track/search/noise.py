"""Estimate the leads' time-varying noise covariance, and weight the leads by its inverse.

Muscle noise comes in bursts, and seldom in all leads at once. Weighting each sample by the inverse
of its own noise covariance finds beats that one covariance for the whole recording would bury.
Covariances are (lead, lead, cell) arrays, with one matrix for every `CELL` samples.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from fhrpipe.core.model import Floats, Mask
from fhrpipe.dsp.jit import compiled
from fhrpipe.methods.track.search.leads import CELL, TINY, SearchLeads, cell_sums, smooth
from fhrpipe.methods.track.search.priors import HeartPrior

_CORRELATION_S = 4.0
"""The correlation between leads is averaged over this time."""
_GROUP_CELLS = 16
"""It is computed once for each group of this many cells."""
_RIDGE = 0.01
"""Correlations are shrunk by this fraction, so that the covariance can be inverted."""
_MAX_NOISE_PEAK = 2.0
"""An event as short as a QRS, with over this many times the power around it, is not noise."""
_REMNANT_S = 0.1
"""A subtracted beat leaves extra noise for this time on each side."""
_MIN_NOISE = 1e-3
"""The lowest noise power, as a fraction of the lead's mean power."""


@dataclass(frozen=True)
class WeightedLeads:
    """Band-passed leads with their noise model: the input of the matched filter."""

    prior: HeartPrior
    fs: float
    samples: Floats
    """(lead, time), scaled to unit mean power."""
    precision: Floats
    """(pair of leads, time): the upper triangle of the inverse noise covariance; 0 if invalid."""
    inverse_variance: Floats
    """(lead, time): the inverse of each lead's own noise power; 0 if invalid."""
    weighted: Floats
    """(lead, time): the precision matrix times the samples."""
    energy: Floats
    """The noise-normalised energy in a template's span around each sample."""
    dof: Floats
    """The degrees of freedom in that span, which is also the mean of `energy` in pure noise."""


def weight_by_noise(
    leads: SearchLeads, noise_leads: SearchLeads, prior: HeartPrior, known_s: Sequence[Floats] = ()
) -> WeightedLeads:
    """Weight `leads` by the noise in `noise_leads`: the same leads, or those less the sought beats.

    Events as short as a QRS do not count as noise, except for the average remnant that the
    subtraction has left at the beats of each train in `known_s`.
    """
    cell_hz, diagonal = leads.fs / CELL, np.arange(len(leads.samples))
    valid = cell_sums(leads.valid.astype(np.uint8)) == CELL
    power = np.sum(leads.samples**2, axis=1) / np.maximum(leads.valid.sum(axis=1), 1)
    rms = np.sqrt(power + TINY).astype(np.float32)[:, None]
    samples, products = leads.samples / rms, _cell_products(noise_leads.samples / rms)
    window_cells = prior.noise_window_s * cell_hz
    covariance = _covariance(products, valid.astype(np.float32), window_cells, cell_hz)
    floor = prior.noise_floor * np.median(covariance[diagonal, diagonal, ::8], 1, keepdims=True)
    for _ in range(2):  # Estimate it again, with less weight on the cells that hold a QRS.
        excess = np.einsum("ijt,ijt->t", _invert(covariance, valid), products)
        excess = smooth(excess / np.maximum(valid.sum(axis=0), 1), prior.qrs_s * cell_hz)
        weights = valid / np.maximum(excess / _MAX_NOISE_PEAK, 1) ** 2
        covariance = _covariance(products, weights.astype(np.float32), window_cells, cell_hz)
        covariance[diagonal, diagonal] += floor
    for beats_s in known_s:
        centres = (beats_s * leads.fs - (CELL - 1) / 2) / CELL
        _add_remnant(covariance, products, valid, centres, round(_REMNANT_S * cell_hz))
    precision = _invert(covariance, valid)
    weighted = _multiply(precision, samples)
    inverse_variance = np.repeat(valid / covariance[diagonal, diagonal], CELL, axis=-1)
    width = 2 * prior.half_width + 1
    sums = np.stack([weighted * samples, inverse_variance > 0], dtype=np.float32).sum(axis=1)
    sums = width * prior.dof_per_sample * ndimage.uniform_filter1d(sums, width, mode="constant")
    energy, dof = np.maximum(sums, 0)
    upper = np.repeat(precision[np.triu_indices(len(diagonal))], CELL, axis=-1)
    return WeightedLeads(prior, leads.fs, samples, upper, inverse_variance, weighted, energy, dof)


@compiled
def _multiply(matrices: Floats, samples: Floats) -> Floats:
    """Multiply each column of (lead, time) by the (lead, lead, cell) matrix of its cell."""
    out = np.zeros(samples.shape, np.float32)
    for i in range(len(samples)):
        for j in range(len(samples)):
            for cell in range(np.uint64(matrices.shape[2])):
                for k in range(np.uint64(CELL)):
                    t = np.uint64(CELL) * cell + k
                    out[i, t] += matrices[i, j, cell] * samples[j, t]
    return out


@compiled
def _cell_products(samples: Floats) -> Floats:
    """Return (lead, lead, cell): the mean product of each pair of leads in each cell."""
    out = np.empty((len(samples), len(samples), samples.shape[1] // CELL), np.float32)
    for i in range(len(samples)):
        for j in range(i + 1):
            for cell in range(np.uint64(out.shape[2])):
                total = np.float32(0)
                for k in range(np.uint64(CELL)):
                    t = np.uint64(CELL) * cell + k
                    total += samples[i, t] * samples[j, t]
                out[i, j, cell] = out[j, i, cell] = total / np.float32(CELL)
    return out


def _covariance(products: Floats, weights: Floats, window_cells: float, cell_hz: float) -> Floats:
    """Combine each lead's RMS, which changes fast, with the leads' slowly changing correlation."""
    diagonal = np.arange(len(products))
    weighted_power = products[diagonal, diagonal] * weights
    total, weight = smooth(np.stack([weighted_power, weights]), window_cells)
    power = np.maximum(total / (weight + 1e-6), 0)
    typical = np.maximum(np.median(power[:, ::8], axis=1, keepdims=True), _MIN_NOISE)
    rms = np.sqrt(power + _MIN_NOISE * typical)
    pooled = _group_sums(products, np.sqrt(weights) / rms)
    pooled = smooth(pooled, _CORRELATION_S * cell_hz / _GROUP_CELLS)
    norm = np.sqrt(np.maximum(pooled[diagonal, diagonal], 0) + 1e-3)
    correlation = pooled / (norm * norm[:, None]) * np.float32(1 - _RIDGE)
    correlation[diagonal, diagonal] = 1
    return _scale_correlation(correlation, rms)


@compiled
def _group_sums(products: Floats, factor: Floats) -> Floats:
    """Scale each lead of (lead, lead, cell) by its (lead, cell) `factor`, and sum each group."""
    leads, n = factor.shape
    out = np.zeros((leads, leads, -(-n // _GROUP_CELLS)), np.float32)
    for i in range(leads):
        for j in range(i + 1):
            for group in range(out.shape[2]):
                first, total = group * _GROUP_CELLS, np.float32(0)
                for t in range(np.uint64(first), np.uint64(min(first + _GROUP_CELLS, n))):
                    total += products[i, j, t] * factor[i, t] * factor[j, t]
                out[i, j, group] = out[j, i, group] = total
    return out


@compiled
def _scale_correlation(correlation: Floats, rms: Floats) -> Floats:
    """Return the covariance of each cell, from its group's correlation and its (lead, cell) RMS."""
    leads, n = rms.shape
    out = np.empty((leads, leads, n), np.float32)
    for i in range(leads):
        for j in range(leads):
            for group in range(correlation.shape[2]):
                first, value = group * _GROUP_CELLS, correlation[i, j, group]
                for t in range(np.uint64(first), np.uint64(min(first + _GROUP_CELLS, n))):
                    out[i, j, t] = value * rms[i, t] * rms[j, t]
    return out


def _add_remnant(
    covariance: Floats, products: Floats, valid: Mask, centres: Floats, half: int
) -> None:
    """Add to `covariance` its average shortfall at each lag from the beats' `centres` (cells)."""
    cells = np.rint(centres).astype(int)[:, None] + np.arange(-half, half + 1)
    cells = cells[(cells[:, 0] >= 0) & (cells[:, -1] < covariance.shape[-1])]
    if len(cells) < 3:
        return
    diagonal = np.arange(len(covariance))
    weights = valid[:, cells] / covariance[diagonal, diagonal][:, cells]
    weights = np.sqrt(weights / np.maximum(weights.sum(axis=1, keepdims=True), TINY))
    excess = products[..., cells] - covariance[..., cells]
    excess = np.einsum("ibk,jbk,ijbk->kij", weights, weights, excess)
    powers, axes = np.linalg.eigh(excess.astype(np.float64))  # Only its positive part is added.
    excess = (axes * np.maximum(powers, 0)[:, None]) @ axes.transpose(0, 2, 1)
    excess[:, diagonal, diagonal] *= 1 + _RIDGE
    covariance[..., cells] += excess.transpose(1, 2, 0)[:, :, None].astype(np.float32)


@compiled
def _invert(covariance: Floats, valid: Mask) -> Floats:
    """Invert the matrices of all cells at once, each among the leads that are valid in it."""
    leads, n = valid.shape
    out, factor = np.empty((leads, leads, n), np.float32), np.empty(n, np.float32)
    for i in range(leads):
        for j in range(leads):
            for t in range(n):
                out[i, j, t] = covariance[i, j, t] * ((i == j) | (valid[i, t] & valid[j, t]))
    for k in range(leads):  # Gauss-Jordan needs no pivoting on a positive definite matrix.
        for t in range(n):
            factor[t], out[k, k, t] = valid[k, t] / out[k, k, t], 1
        for j in range(leads):
            for t in range(n):
                out[k, j, t] *= factor[t]
        for i in range(leads):
            if i != k:
                for t in range(n):
                    factor[t], out[i, k, t] = out[i, k, t], 0
                for j in range(leads):
                    for t in range(n):
                        out[i, j, t] -= factor[t] * out[k, j, t]
    return out
