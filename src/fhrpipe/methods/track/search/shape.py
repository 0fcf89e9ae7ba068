"""Learn a beat's shape, and how it changes over time, from the chance of a beat at each sample."""

import numpy as np

from fhrpipe.core.model import Floats, Ints
from fhrpipe.dsp.jit import compiled
from fhrpipe.methods.track.search.noise import View
from fhrpipe.methods.track.search.view import smooth

FRAME_S = 2.0
"""How long one template serves."""
_NEAR_S = 8.0
_SURPRISE = 2.0
"""Nearby beats set the shape once they differ from the rest this many times more than by chance."""
_TINY = 1e-20


def frame_sums(view: View, mass: Floats, reach: int) -> Floats:
    """Return (2, frame, lead, lag): the weighted sum of each frame's beats, and of their weights.

    Every sample counts by its chance of being a beat. Picking the likeliest ones instead would
    pick the noise's peaks too, and make a faint beat seem twice as tall.
    """
    at = np.flatnonzero(mass > 1e-3)
    frame = round(FRAME_S * view.fs)
    sums = np.zeros((2, -(-len(mass) // frame), len(view.leads), 2 * reach + 1), np.float32)
    if len(at):
        # A beat far louder than the others holds an artefact.
        energy = view.energy[at] + 1
        usual = np.exp(np.average(np.log(energy), weights=mass[at]))
        weights = (mass[at] / np.maximum(energy / (2 * usual), 1)).astype(np.float32)
        _accumulate(view.leads * view.trust, at, weights, frame, sums[0])
        _accumulate(view.trust, at, weights, frame, sums[1])
    return sums


def templates(sums: Floats, side: int | None) -> Floats:
    """Return (frame, lead, lag) from the beats before (-1), around (0) or after (1) each frame.

    With no side, all beats count alike. No template holds its own frame's beats, so a train cannot
    confirm itself. It follows the nearby beats only as far as they differ from the rest by more
    than noise would make them.
    """
    _, n_frames, _, width = sums.shape
    top, bottom = sums.sum(axis=1, keepdims=True) - sums
    overall = top / (np.maximum(bottom, 0) + 1e-4 * sums[1].sum(axis=0) + _TINY)
    taper = np.minimum(3 * np.bartlett(width + 2)[1:-1], 1)
    if side is None:
        return np.asarray(overall * taper, np.float32)
    away = (np.arange(n_frames) - np.arange(n_frames)[:, None]) * FRAME_S
    used = (away != 0) & (away * side >= 0) & (np.abs(away) < 10 * _NEAR_S)
    near = (np.exp(-np.abs(away) / _NEAR_S) * used).astype(np.float32)
    flat = sums.reshape(2, n_frames, -1)
    top, bottom = (near @ flat).reshape(sums.shape)
    change = top - overall * bottom
    spread = (near**2 @ flat[1]).reshape(top.shape)
    surprise = np.mean(change**2 / (spread + _TINY), axis=(1, 2), keepdims=True)
    follow = 1 - _SURPRISE / np.maximum(surprise, _SURPRISE)
    return np.asarray((overall + follow * change / (bottom + _TINY)) * taper, np.float32)


def middle(view: View, mass: Floats, reach: int) -> float:
    """Return how many samples after the beats the middle of their QRS lies."""
    top, bottom = frame_sums(view, mass, 2 * reach).sum(axis=1, dtype=np.float64)
    weights = smooth(np.sum(top**2 / (bottom + _TINY), axis=0), reach / 2) ** 3
    return float(np.arange(-2 * reach, 2 * reach + 1) @ weights / (weights.sum() + _TINY))


@compiled
def _accumulate(rows: Floats, at: Ints, weights: Floats, frame: int, out: Floats) -> None:
    """Add the window of (row, time) around each sample to its frame in (frame, row, lag)."""
    reach = out.shape[2] // 2
    for row in range(len(rows)):
        for index in range(len(at)):
            first, weight = at[index] - reach, weights[index]
            source, target = (
                rows[row, max(first, 0) :],
                out[at[index] // frame, row, max(-first, 0) :],
            )
            for lag in range(min(len(source), len(target))):
                target[lag] += weight * source[lag]
