"""Estimate QRS templates, one per frame of time, from each sample's probability of being a beat."""

from typing import Literal

import numpy as np

from fhrpipe.core.model import Floats, Ints
from fhrpipe.dsp.jit import compiled
from fhrpipe.methods.track.search.leads import TINY, smooth
from fhrpipe.methods.track.search.noise import WeightedLeads

Neighbours = Literal["earlier", "later", "around", "all"]
"""Which frames a template may adapt to. With "all" it does not adapt: all frames count alike."""

FRAME_S = 2.0
"""The duration of a frame."""
_DECAY_S = 8.0
"""The weight of a neighbouring frame decays exponentially with this time constant."""
_MIN_CHANGE = 2.0
"""A template adapts once its neighbours differ from the overall average by this many times the
variance that noise would cause."""


def frame_sums(leads: WeightedLeads, posterior: Floats, half_width: int) -> Floats:
    """Return (2, frame, lead, lag): the weighted sum of each frame's beats, and of their weights.

    Every sample counts by its posterior probability of being a beat. Picking the most probable
    ones instead would pick the peaks of the noise too, and double the amplitude of a faint beat.
    """
    centres, frame = np.flatnonzero(posterior > 1e-3), round(FRAME_S * leads.fs)
    n_frames = -(-len(posterior) // frame)
    sums = np.zeros((2, n_frames, len(leads.samples), 2 * half_width + 1), np.float32)
    if len(centres):
        # A beat with over twice the typical energy holds an artefact, and counts for less.
        energy = leads.energy[centres] + 1
        typical = np.exp(np.average(np.log(energy), weights=posterior[centres]))
        weights = (posterior[centres] / np.maximum(energy / (2 * typical), 1)).astype(np.float32)
        _accumulate(leads.samples * leads.inverse_variance, centres, weights, frame, sums[0])
        _accumulate(leads.inverse_variance, centres, weights, frame, sums[1])
    return sums


def frame_templates(sums: Floats, neighbours: Neighbours) -> Floats:
    """Return the (frame, lead, lag) templates from `frame_sums`.

    No template includes the beats of its own frame, so a false train cannot confirm itself. It
    moves from the overall average towards its `neighbours` only as far as they differ from that
    average by more than noise explains.
    """
    n_frames = sums.shape[1]
    total, weight = sums.sum(axis=1, keepdims=True) - sums
    overall = total / (np.maximum(weight, 0) + 1e-4 * sums[1].sum(axis=0) + TINY)
    if neighbours == "all":
        return np.asarray(taper(overall), np.float32)
    lags_s = (np.arange(n_frames) - np.arange(n_frames)[:, None]) * FRAME_S
    used = {"earlier": lags_s < 0, "later": lags_s > 0, "around": lags_s != 0}[neighbours]
    used &= np.abs(lags_s) < 10 * _DECAY_S
    kernel = (np.exp(-np.abs(lags_s) / _DECAY_S) * used).astype(np.float32)
    flat = sums.reshape(2, n_frames, -1)
    total, weight = (kernel @ flat).reshape(sums.shape)
    change = total - overall * weight
    variance = (kernel**2 @ flat[1]).reshape(total.shape)
    significance = np.mean(change**2 / (variance + TINY), axis=(1, 2), keepdims=True)
    adaptation = 1 - _MIN_CHANGE / np.maximum(significance, _MIN_CHANGE)
    return np.asarray(taper(overall + adaptation * change / (weight + TINY)), np.float32)


def taper(templates: Floats) -> Floats:
    """Apply a trapezoidal window along the last axis."""
    return templates * np.minimum(3 * np.bartlett(templates.shape[-1] + 2)[1:-1], 1)


def qrs_offset(leads: WeightedLeads, posterior: Floats) -> float:
    """Return how many samples after the peaks of `posterior` the centre of the QRS energy lies."""
    half = leads.prior.half_width
    total, weight = frame_sums(leads, posterior, 2 * half).sum(axis=1, dtype=np.float64)
    weights = smooth(np.sum(total**2 / (weight + TINY), axis=0), half / 2) ** 3
    return float(np.arange(-2 * half, 2 * half + 1) @ weights / (weights.sum() + TINY))


@compiled
def _accumulate(rows: Floats, centres: Ints, weights: Floats, frame: int, out: Floats) -> None:
    """Add the weighted window of (row, time) around each centre to its (frame, row, lag)."""
    half = out.shape[2] // 2
    for row in range(len(rows)):
        for index in range(len(centres)):
            first, weight = centres[index] - half, weights[index]
            source = rows[row, max(first, 0) :]
            target = out[centres[index] // frame, row, max(-first, 0) :]
            for lag in range(min(len(source), len(target))):
                target[lag] += weight * source[lag]
