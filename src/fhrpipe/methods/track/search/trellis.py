"""Sum over all possible beat trains with a forward-backward pass over (time, RR interval).

A train's weight is the product of its beats' likelihood ratios and of a transition weight for each
change of RR interval. A small change is a *drift*, and any other a *jump*. A train may also stop
and start again, and *silence*, the absence of any train, has weight 1. The transition weights are
symmetric in time, so one kernel makes both passes.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fhrpipe.core.model import Floats, Ints
from fhrpipe.dsp.jit import compiled
from fhrpipe.methods.track.search.priors import RhythmPrior

_SWITCH = 1e-5
"""The weight of starting or stopping a train."""
_MAX_DRIFT = 8
"""The largest drift, in time steps."""
_TAIL_FRACTION = 0.1
"""Drifts follow a mixture of two Laplace densities, of which the wider has this weight."""
_TAIL_SCALE = 4.0
"""The wider density is this many times as wide as the other."""
_SHORT_COST = 10.0
"""The log-weight that a too short interval loses, per squared log ratio to the usual range."""
_LONG_COST = 1.0
"""The log-weight that a too long interval loses, per log ratio to the usual range."""
_JUMP_KERNEL_SD = 0.03
"""The width, in log RR, of the kernel that smooths the observed ends of jumps."""
_JUMP_PSEUDO_COUNT = 6.0
"""The observed ends of jumps are mixed with this many that are spread evenly over log RR."""
_MIN_WEIGHT = 1e-22
"""Weights further below the largest are raised to this fraction of it, to stay within float32."""
_PRUNE_RATIO = 0.05
"""Most steps are pruned: those that fall below this likelihood ratio and the next two limits."""
_PRUNE_WEIGHT = 1e-2
"""The limit on the weight that arrives at the step, as a fraction of the largest recent weight."""
_PRUNE_PRODUCT = 1e-5
"""The limit on the product of that ratio and that weight."""
_LOG_SCALE, _ARRIVING, _STARTING, _JOINT, _SILENT = range(5)
"""The rows of a pass's output. For each step: the log of the factor by which the other four were
divided; the weight that arrives from a previous beat; the weight that starts from silence; the
product of what arrives with what left in the opposite pass; and the weight of silence."""


@dataclass(frozen=True)
class JumpModel:
    """The jumps that were observed in one heart. It replaces the prior's `jump`."""

    probability: Floats
    """For each sample, the probability that the RR interval jumps at a beat there."""
    intervals_s: Floats
    """The RR intervals that came just before or after a jump."""


def beat_posterior(
    ratios: Floats, step_hz: float, rhythm: RhythmPrior, jumps: JumpModel | None = None
) -> tuple[Floats, Floats]:
    """Run the forward-backward pass on the likelihood `ratios` (at most e³²) of a beat per step.

    Return two values for each step: the posterior probability of a beat, and the step's
    contribution to the log-odds of a beat train against silence.
    """
    intervals, drifts = _drift_weights(rhythm, step_hz)
    ends = _jump_factors(intervals, np.empty(0) if jumps is None else jumps.intervals_s * step_hz)
    # Neutral steps on both sides let a train begin before the signal and end after it.
    pad = intervals[-1]
    inside = slice(pad, pad + len(ratios))
    model = np.ones((2, len(ratios) + 2 * pad), np.float32)
    model[0, inside], model[1] = ratios, rhythm.jump
    if jumps is not None:
        model[1, inside] = jumps.probability[:: rhythm.step]
    leaving = np.empty((model.shape[1], len(intervals)), np.float32)
    backward, forward = np.zeros((2, 5, model.shape[1]))
    _sweep(model, intervals[0], drifts, ends, True, leaving, backward)
    _sweep(model[:, ::-1].copy(), intervals[0], drifts, ends, False, leaving, forward)
    log_total = backward[_LOG_SCALE, 0] + np.log(backward[_SILENT, 0])
    backward, forward = backward[:, inside], forward[:, ::-1][:, inside]
    paths = (backward[_ARRIVING] + backward[_STARTING]) * forward[_JOINT]
    paths += backward[_ARRIVING] * forward[_STARTING]
    scale = np.exp(np.minimum(forward[_LOG_SCALE] + backward[_LOG_SCALE] - log_total, 200))
    posterior = np.minimum(paths * scale * model[0, inside], 1)
    cumulative = (forward[_LOG_SCALE] - backward[_LOG_SCALE]) / 2
    return posterior, np.gradient(cumulative) if len(cumulative) > 1 else np.zeros_like(cumulative)


def _jump_factors(intervals: Ints, observed: Floats) -> Floats:
    """Return a factor for each interval. A jump weighs the product of those at its two ends."""
    kernels = np.exp(-0.5 * (np.log(intervals / observed[:, None]) / _JUMP_KERNEL_SD) ** 2)
    counts = np.sum(kernels / (kernels.sum(axis=1, keepdims=True) + 1e-9), axis=0)
    counts = counts + _JUMP_PSEUDO_COUNT / intervals / np.sum(1 / intervals)
    ends = np.sqrt(counts)
    return np.asarray(ends / np.sqrt(np.average(ends, weights=counts) * ends.sum()), np.float32)


@lru_cache(maxsize=16)
def _drift_weights(rhythm: RhythmPrior, step_hz: float) -> tuple[Ints, Floats]:
    """Return the intervals in steps, and the weight of each (change + `_MAX_DRIFT`, interval)."""
    steps = np.arange(round(rhythm.shortest_s * step_hz), round(rhythm.longest_s * step_hz) + 1)
    change, mean = np.abs(steps[:, None] - steps), (steps[:, None] + steps) / 2
    weights = np.zeros(change.shape)
    for share, factor in ((1 - _TAIL_FRACTION, 1), (_TAIL_FRACTION, _TAIL_SCALE)):
        width = np.hypot(factor * rhythm.drift * mean, 0.5)  # Rounding to the grid adds 0.5 step.
        weights += share * np.tanh(0.5 / width) * np.exp(-change / width) * (change <= _MAX_DRIFT)
    for _ in range(20):  # Sinkhorn's iteration keeps the matrix symmetric, with sums of 1.
        total = np.sqrt(weights.sum(axis=0))
        weights /= np.outer(total, total)
    unusual = np.log(steps / np.clip(steps, *np.multiply(rhythm.usual_s, step_hz)))
    cost = np.where(unusual < 0, _SHORT_COST * unusual**2, _LONG_COST * unusual)
    weights *= np.exp(-(cost[:, None] + cost) / 2)
    weights, new = np.pad(weights, ((_MAX_DRIFT, _MAX_DRIFT), (0, 0))), np.arange(len(steps))
    return steps, weights[new + np.arange(2 * _MAX_DRIFT + 1)[:, None], new].astype(np.float32)


@compiled
def _sweep(
    model: Floats,
    shortest: int,
    drifts: Floats,
    ends: Floats,
    first_pass: bool,
    leaving: Floats,
    out: Floats,
) -> None:
    """Make one pass, from the last step to the first, and fill the five rows of `out`.

    `model` holds each step's likelihood ratio and jump probability. The first pass sets the ratio
    of each pruned step to 0. For the other steps, it fills the last rows of `leaving` with the
    fraction of the weight that goes on to each next interval. The second pass, on the reversed
    model, reads them. `pending` is a ring buffer of those fractions, by the step that they reach.
    """
    n, count = leaving.shape
    longest, n_states = shortest + count - 1, np.uint64(count)  # Unsigned indices vectorise.
    ring = np.uint64(2 ** int(np.log2(longest) + 1) - 1)
    pending = np.zeros((int(ring) + 1, count + 1), np.float32)
    weight, silence = np.zeros(n + longest, np.float32), np.ones(n + longest, np.float32)
    incoming, onward = np.zeros(count + 2 * _MAX_DRIFT, np.float32), np.zeros(count, np.float32)
    log_scale, largest = 0.0, np.float32(1)
    row = n if first_pass else n - 1 - np.count_nonzero(model[0])
    for t in range(n - 1, -1, -1):
        if t % shortest == 0:
            log_scale += _rescale(weight[t + 1 : t + 1 + longest], silence[t + 1 : t + 1 + longest])
            largest = np.float32(1)
        silence[t] = silence[t + 1]
        out[_LOG_SCALE, t], out[_SILENT, t] = log_scale, silence[t]
        if model[0, t] == 0:
            continue
        slot, source = np.uint64(t) & ring, np.uint64(t + shortest)
        arrived = jumping = joint = np.float32(0)
        for i in range(n_states):
            value = pending[slot, i] * weight[source + i]
            incoming[i + np.uint64(_MAX_DRIFT)] = value
            arrived += value
            jumping += value * ends[i]
        start, ratio, jump = np.float32(_SWITCH) * silence[source], model[0, t], model[1, t]
        total = arrived + start
        unlikely = ratio < _PRUNE_RATIO and total < _PRUNE_WEIGHT * largest
        if first_pass and unlikely and total * ratio < _PRUNE_PRODUCT * largest:
            model[0, t] = 0
            continue
        weight[t] = total * ratio
        largest, row = max(largest, weight[t]), row - 1 if first_pass else row + 1
        silence[t] += _SWITCH * arrived * ratio
        drifting = np.float32(1 - jump) / total
        jumping, starting = jump * jumping / total, start / total
        for i in range(n_states):
            value = np.float32(0)
            for change in range(np.uint64(2 * _MAX_DRIFT + 1)):
                value += drifts[change, i] * incoming[i + change]
            onward[i] = value * drifting + ends[i] * jumping + starting
        for i in range(n_states):
            pending[(np.uint64(t - shortest) - i) & ring, i] = onward[i]
        if first_pass:
            for i in range(n_states):
                leaving[np.uint64(row), i] = onward[i]
        else:
            for i in range(n_states):
                joint += incoming[i + np.uint64(_MAX_DRIFT)] * leaving[np.uint64(row), i]
        out[_ARRIVING, t], out[_STARTING, t] = arrived, start
        out[_JOINT, t], out[_SILENT, t] = joint, silence[t]


@compiled
def _rescale(weight: Floats, silence: Floats) -> float:
    """Divide the recent weights by the largest of them, and return its log."""
    largest = silence[0]
    for t in range(len(weight)):
        largest = max(largest, weight[t])
    floor = np.float32(_MIN_WEIGHT)
    for t in range(len(weight)):
        weight[t] = max(weight[t] / largest, floor) if weight[t] else 0
        silence[t] = max(silence[t] / largest, floor)
    return float(np.log(largest))
