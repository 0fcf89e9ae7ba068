"""Rate continuity: the Viterbi path through the activations, and weights that favour it."""

from itertools import pairwise

import numpy as np

from fhrpipe.core.model import Floats, Ints

_EVIDENCE_PER_S = 4.0
"""The score of one second of activation, per unit of its logarithm."""
_COST_PER_BPM = 0.6
_MAX_CHANGE_COST = 30.0
"""The cost of a change of rate is capped, so that a real jump is followed."""
_RIDGE_WIDTH = 0.04
"""The standard deviation of the weights around the path, as a share of the rate."""
_MIN_WEIGHT = 0.05
"""The weight far from the path. It is not zero, so that later updates can overrule the path."""


def best_path(h_source: Floats, rates_bpm: Floats, step_s: float) -> Ints:
    """Return each frame's comb on the path that maximises activation minus the cost of changes.

    `h_source` is (frame, comb), and `step_s` is the time between frames.
    """
    # A comb of unit norm sums to the root of its number of harmonics, which falls with the rate.
    strength = h_source / np.sqrt(rates_bpm)
    scores = _EVIDENCE_PER_S * step_s * np.log1p(strength / strength.mean(axis=1, keepdims=True))
    ramp = _COST_PER_BPM * rates_bpm
    for previous, current in pairwise(scores):
        # A cost that is linear in the change takes one pass up the rates and one down.
        up = np.maximum.accumulate(previous + ramp) - ramp
        down = np.maximum.accumulate((previous - ramp)[::-1])[::-1] + ramp
        current += np.maximum(np.maximum(up, down), previous.max() - _MAX_CHANGE_COST)
    cost = np.minimum(np.abs(ramp - ramp[:, None]), _MAX_CHANGE_COST)
    path = np.full(len(scores), scores[-1].argmax())
    for frame in range(len(scores) - 2, -1, -1):
        path[frame] = (scores[frame] - cost[path[frame + 1]]).argmax()
    return path


def path_weights(path: Ints, rates_bpm: Floats) -> Floats:
    """Return (frame, comb) weights that are 1 on the path and fall to a floor away from it."""
    distance = np.log(rates_bpm / rates_bpm[:, None]) / _RIDGE_WIDTH
    weights = _MIN_WEIGHT + (1 - _MIN_WEIGHT) * np.exp(-0.5 * distance**2)
    return np.asarray(weights, np.float32)[path]
