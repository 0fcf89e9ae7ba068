"""The best continuous path through the activations, and the weights that pull them towards it."""

from itertools import pairwise

import numpy as np

from fhrpipe.core.model import Floats, Ints

_EVIDENCE_PER_S = 4.0
_COST_PER_BPM = 0.6
_JUMP_COST = 30.0  # No change costs more, so that a real jump of the rate is followed.
_WIDTH = 0.04  # Of the ridge of weights, as a share of the rate.
_OFF_PATH = 0.05  # Not zero, so that the next updates can overrule the path.


def best_path(h_source: Floats, rates_bpm: Floats, step_s: float) -> Ints:
    """Return the comb of each frame on the path with most evidence less cost of change."""
    # What a comb of unit norm adds to the spectrum's sum grows as the root of its teeth.
    mass = h_source / np.sqrt(rates_bpm)
    scores = _EVIDENCE_PER_S * step_s * np.log1p(mass / mass.mean(axis=1, keepdims=True))
    ramp = _COST_PER_BPM * rates_bpm
    for before, now in pairwise(scores):
        # A cost that is linear in the change takes one pass up the rates and one down.
        up = np.maximum.accumulate(before + ramp) - ramp
        down = np.maximum.accumulate((before - ramp)[::-1])[::-1] + ramp
        now += np.maximum(np.maximum(up, down), before.max() - _JUMP_COST)
    cost = np.minimum(np.abs(ramp - ramp[:, None]), _JUMP_COST)
    path = np.full(len(scores), scores[-1].argmax())
    for frame in range(len(scores) - 2, -1, -1):
        path[frame] = (scores[frame] - cost[path[frame + 1]]).argmax()
    return path


def path_weights(path: Ints, rates_bpm: Floats) -> Floats:
    """Return (frame, comb) weights that are 1 on the path and fall to a floor away from it."""
    away = np.log(rates_bpm / rates_bpm[:, None]) / _WIDTH
    return np.asarray(_OFF_PATH + (1 - _OFF_PATH) * np.exp(-0.5 * away**2), np.float32)[path]
