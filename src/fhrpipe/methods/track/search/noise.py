"""Measure the noise of each lead, and what the leads share of it, from moment to moment.

Muscle noise comes in bursts, and seldom in all leads at once. Weighing every sample by the inverse
of its own noise covariance finds beats that one covariance for the whole recording would bury.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from fhrpipe.core.model import Floats, Mask
from fhrpipe.dsp.jit import compiled
from fhrpipe.methods.track.search.priors import Heart
from fhrpipe.methods.track.search.view import CELL, Leads, cell_sums, smooth

_CORRELATION_S = 4.0
_CORRELATION_CELLS = 16
_RIDGE = 0.01
_BEAT_CAP = 2.0
"""A short event with more than this many times the power of its surroundings is not noise."""
_RESIDUE_S = 0.1
_FLOOR = 1e-3
"""The least noise power, as a share of the lead's mean power."""
_TINY = 1e-20


@dataclass(frozen=True)
class View:
    """Leads, and how far each of their samples can be trusted."""

    heart: Heart
    fs: float
    leads: Floats
    """(lead, time)."""
    precision: Floats
    """(pair of leads, time): the upper triangle of the noise's inverse covariance; 0 if invalid."""
    trust: Floats
    """(lead, time): the inverse of each lead's own noise power."""
    weighted: Floats
    """(lead, time): precision times leads."""
    energy: Floats
    """The power within a template's reach of each sample; `freedom` on average in mere noise."""
    freedom: Floats
    """The number of independent valid values within that reach."""


def weigh(leads: Leads, rest: Leads, heart: Heart, known_s: Sequence[Floats] = ()) -> View:
    """Weigh `leads` by the noise in `rest`: the same leads, less any beats that are known.

    Events as short as a QRS do not count as noise, except what is usually left at the beats
    of the trains that were subtracted, `known_s`.
    """
    cell_hz, each = leads.fs / CELL, np.arange(len(leads.samples))
    seen = cell_sums(leads.valid.astype(np.uint8)) == CELL
    power = np.sum(leads.samples**2, axis=1) / np.maximum(leads.valid.sum(axis=1), 1)
    size = np.sqrt(power + _TINY).astype(np.float32)[:, None]
    samples, other = leads.samples / size, rest.samples / size
    products = _products(other)
    level_cells = heart.level_s * cell_hz
    noise = _covariance(products, seen.astype(np.float32), level_cells, cell_hz)
    floor = heart.mismatch * np.median(noise[each, each, ::8], axis=1, keepdims=True)
    for _ in range(2):
        loudness = np.einsum("ijt,ijt->t", _invert(noise, seen), products)
        loudness = smooth(loudness / np.maximum(seen.sum(axis=0), 1), heart.qrs_s * cell_hz)
        calm = seen / np.maximum(loudness / _BEAT_CAP, 1) ** 2
        noise = _covariance(products, calm.astype(np.float32), level_cells, cell_hz)
        noise[each, each] += floor
    for beats_s in known_s:
        centres = (beats_s * leads.fs - (CELL - 1) / 2) / CELL
        _add_residue(noise, products, seen, centres, round(_RESIDUE_S * cell_hz))
    precision = _invert(noise, seen)
    weighted = _applied(precision, samples)
    trust = np.repeat(seen / noise[each, each], CELL, axis=-1)
    width = 2 * heart.reach + 1
    both = np.stack([weighted * samples, trust > 0], dtype=np.float32).sum(axis=1)
    both = width * heart.density * ndimage.uniform_filter1d(both, width, mode="constant")
    upper = np.repeat(precision[np.triu_indices(len(each))], CELL, axis=-1)
    return View(heart, leads.fs, samples, upper, trust, weighted, *np.maximum(both, 0))


@compiled
def _applied(matrices: Floats, samples: Floats) -> Floats:
    """Multiply (lead, time) by the (lead, lead, cell) matrix of each time."""
    out = np.zeros(samples.shape, np.float32)
    for i in range(len(samples)):
        for j in range(len(samples)):
            for cell in range(np.uint64(matrices.shape[2])):
                for k in range(np.uint64(CELL)):
                    t = np.uint64(CELL) * cell + k
                    out[i, t] += matrices[i, j, cell] * samples[j, t]
    return out


@compiled
def _products(samples: Floats) -> Floats:
    """Return (lead, lead, cell): the mean product of each two leads."""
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


def _covariance(products: Floats, weights: Floats, level_cells: float, cell_hz: float) -> Floats:
    """Join each lead's level, which changes fast, to the leads' correlation, which does not."""
    each = np.arange(len(products))
    top, bottom = smooth(np.stack([products[each, each] * weights, weights]), level_cells)
    power = np.maximum(top / (bottom + 1e-6), 0)
    typical = np.maximum(np.median(power[:, ::8], axis=1, keepdims=True), _FLOOR)
    level = np.sqrt(power + _FLOOR * typical)
    pooled = _pooled(products, np.sqrt(weights) / level)
    pooled = smooth(pooled, _CORRELATION_S * cell_hz / _CORRELATION_CELLS)
    norm = np.sqrt(np.maximum(pooled[each, each], 0) + 1e-3)
    correlation = pooled / (norm * norm[:, None]) * np.float32(1 - _RIDGE)
    correlation[each, each] = 1
    return _spread(correlation, level)


@compiled
def _pooled(products: Floats, factor: Floats) -> Floats:
    """Scale each lead of (lead, lead, cell) by its `factor`, and sum the cells in groups."""
    leads, n = factor.shape
    out = np.zeros((leads, leads, -(-n // _CORRELATION_CELLS)), np.float32)
    for i in range(leads):
        for j in range(i + 1):
            for group in range(out.shape[2]):
                first, total = group * _CORRELATION_CELLS, np.float32(0)
                for t in range(np.uint64(first), np.uint64(min(first + _CORRELATION_CELLS, n))):
                    total += products[i, j, t] * factor[i, t] * factor[j, t]
                out[i, j, group] = out[j, i, group] = total
    return out


@compiled
def _spread(correlation: Floats, level: Floats) -> Floats:
    """Return the (lead, lead, cell) covariance, from each group's correlation."""
    leads, n = level.shape
    out = np.empty((leads, leads, n), np.float32)
    for i in range(leads):
        for j in range(leads):
            for group in range(correlation.shape[2]):
                first, value = group * _CORRELATION_CELLS, correlation[i, j, group]
                for t in range(np.uint64(first), np.uint64(min(first + _CORRELATION_CELLS, n))):
                    out[i, j, t] = value * level[i, t] * level[j, t]
    return out


def _add_residue(noise: Floats, products: Floats, seen: Mask, centres: Floats, reach: int) -> None:
    """Add, at each lag from the centres (in cells), the covariance that is in excess there."""
    at = np.rint(centres).astype(int)[:, None] + np.arange(-reach, reach + 1)
    at = at[(at[:, 0] >= 0) & (at[:, -1] < noise.shape[-1])]
    if len(at) < 3:
        return
    each = np.arange(len(noise))
    weights = seen[:, at] / noise[each, each][:, at]
    weights = np.sqrt(weights / np.maximum(weights.sum(axis=1, keepdims=True), _TINY))
    excess = np.einsum("ibk,jbk,ijbk->kij", weights, weights, products[..., at] - noise[..., at])
    powers, axes = np.linalg.eigh(excess.astype(np.float64))
    excess = (axes * np.maximum(powers, 0)[:, None]) @ axes.transpose(0, 2, 1)
    excess[:, each, each] *= 1 + _RIDGE
    noise[..., at] += excess.transpose(1, 2, 0)[:, :, None].astype(np.float32)


@compiled
def _invert(noise: Floats, seen: Mask) -> Floats:
    """Invert (lead, lead, time) at all times at once, among the leads that are seen."""
    leads, n = seen.shape
    out, factor = np.empty((leads, leads, n), np.float32), np.empty(n, np.float32)
    for i in range(leads):
        for j in range(leads):
            for t in range(n):
                out[i, j, t] = noise[i, j, t] * ((i == j) | (seen[i, t] & seen[j, t]))
    for k in range(leads):  # Gauss-Jordan needs no pivoting on a positive definite matrix.
        for t in range(n):
            factor[t], out[k, k, t] = seen[k, t] / out[k, k, t], 1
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
