"""The posterior of the RR interval at every moment, given that a fetus is there.

`trellis` weighs a train against silence, and may favour usual rates to do so. This forward-backward
pass has no silence and no preferred rate. Its state is (time, RR interval, regime), where the
regime says how fast the rate changes: from calm, at the baseline, to restless, in a deceleration.
"""

from functools import lru_cache

import numpy as np
from scipy import ndimage

from fhrpipe.core.model import Floats, Ints
from fhrpipe.dsp.jit import compiled

_RR_RANGE_S = (0.22, 1.55)
"""It reaches beyond the rates that are shown, so that no other rate is forced into them."""
_DRIFTS = (0.005, 0.02, 0.065)
"""For each regime, the mean relative change between RR intervals of `_REFERENCE_RR_S`."""
_REFERENCE_RR_S = 0.43
_DRIFT_GROWTH = 1.5
"""That relative change grows with this power of the interval."""
_MAX_CHANGES = (4, 8, 20)
"""For each regime, the largest drift in time steps."""
_JUMPS = (1e-4, 1e-3, 0.01)
"""For each regime, the probability that an interval is unrelated to the one before."""
_REGIME_CHANGE = 0.02
"""The probability of passing to a neighbouring regime, just before and just after each beat."""
_RATIO_RANGE = (0.003, 1e5)
"""The limits of a beat's likelihood ratio, so that one hidden beat or one spike decides little."""
_MIN_WEIGHT = 1e-6
"""A step is skipped if its weight is under this fraction of the largest recent one."""
_KEPT_STEPS = 8
"""One step in so many is never skipped, so that some train outlasts a clear fetus that has gone."""
_SKIPPED = -1e30
"""The log-weight of such a step."""


def interval_steps(step_hz: float) -> Ints:
    """Return the RR intervals that are possible, in steps."""
    return np.arange(round(_RR_RANGE_S[0] * step_hz), round(_RR_RANGE_S[1] * step_hz) + 1)


def interval_posterior(ratios: Floats, step_hz: float) -> tuple[Floats, Floats]:
    """Run the pass on the likelihood `ratios` of a beat at each step.

    Return the probability of each (first step, interval of `interval_steps`), and each
    step's contribution to the log-odds of a beat train against noise alone.
    """
    intervals, drifts = interval_steps(step_hz), _drift_weights(step_hz)
    # Neutral steps on both sides let the train begin before the signal and end after it.
    pad, n_regimes = intervals[-1], len(_DRIFTS)
    ratios = np.pad(ratios.clip(*_RATIO_RANGE), pad, constant_values=1).astype(np.float64)
    neighbours = np.eye(n_regimes, k=1) + np.eye(n_regimes, k=-1)
    regimes = np.eye(n_regimes) + _REGIME_CHANGE * (neighbours - np.diag(neighbours.sum(axis=0)))
    model = intervals[0], drifts, np.array(_MAX_CHANGES), np.array(_JUMPS), regimes
    forward, backward = _sweep(ratios, *model), _sweep(ratios[::-1].copy(), *model)
    joint = _join(*forward, backward[0][::-1], backward[1][::-1], intervals[0])
    before, after = (ndimage.maximum_filter1d(x, pad) for x in (forward[0], backward[0][::-1]))
    return joint[pad:-pad], np.gradient((before - after) / 2)[pad:-pad]


@lru_cache(maxsize=4)
def _drift_weights(step_hz: float) -> Floats:
    """Return the weight of each (regime, change, interval).

    The weights are symmetric in time, so the same sweep serves both passes.
    """
    steps = interval_steps(step_hz)
    change, mean = np.abs(steps[:, None] - steps), (steps[:, None] + steps) / 2
    growth = (mean / step_hz / _REFERENCE_RR_S) ** _DRIFT_GROWTH
    reach, new, bands = max(_MAX_CHANGES), np.arange(len(steps)), []
    for drift, max_change in zip(_DRIFTS, _MAX_CHANGES, strict=True):
        width = np.hypot(drift * mean * growth, 0.5)  # Rounding to the grid adds 0.5 step.
        weights = np.exp(-change / width) * (change <= max_change)
        for _ in range(20):  # Sinkhorn's iteration keeps the matrix symmetric, with sums of 1.
            total = np.sqrt(weights.sum(axis=0))
            weights /= np.outer(total, total)
        padded = np.pad(weights, ((reach, reach), (0, 0)))
        bands.append(padded[new + np.arange(2 * reach + 1)[:, None], new])
    return np.array(bands, np.float32)


@compiled
def _sweep(
    ratios: Floats, shortest: int, drifts: Floats, max_changes: Ints, jumps: Floats, regimes: Floats
) -> tuple[Floats, Floats]:
    """Sum over the trains up to a beat at each step.

    Return the log of their weight, and the fraction of it that leaves for each (step, regime, next
    interval).
    """
    n_regimes, _, count = drifts.shape
    longest = shortest + count - 1
    n_states = np.uint64(count)  # Unsigned indices vectorise.
    log_weight, weight, log_scale = np.zeros(len(ratios)), np.ones(len(ratios)), 0.0
    leaving = np.zeros((len(ratios), n_regimes, count), np.float32)
    leaving[:longest] = 1 / (n_regimes * count)
    any_regime = np.full((len(ratios), count), 1 / count, np.float32)
    arriving, shares = np.zeros((n_regimes, count), np.float32), np.zeros(count)
    for t in range(longest, len(ratios)):
        if t % shortest == 0:
            largest = weight[t - longest : t].max()
            weight[t - longest : t] /= largest
            log_scale += np.log(largest)
        total, source = 0.0, np.uint64(t - shortest)
        for i in range(n_states):
            shares[i] = weight[source - i] * any_regime[source - i, i]
            total += shares[i]
        total += 1e-30  # No train may reach this step.
        weight[t] = total * ratios[t]
        if weight[t] < _MIN_WEIGHT and ratios[t] < 1 and t % _KEPT_STEPS:
            weight[t], log_weight[t] = 0, _SKIPPED
            continue
        log_weight[t] = log_scale + np.log(weight[t])
        arriving[:] = 0
        for i in range(n_states):
            if shares[i] > _MIN_WEIGHT * total:
                for regime in range(n_regimes):
                    value = weight[source - i] / total * leaving[source - i, regime, i]
                    for other in range(n_regimes):
                        arriving[other, i] += regimes[other, regime] * value
        _drift(arriving, drifts, max_changes, jumps, regimes, leaving[t], any_regime[t])
    return log_weight, leaving


@compiled
def _drift(
    arriving: Floats,
    drifts: Floats,
    max_changes: Ints,
    jumps: Floats,
    regimes: Floats,
    leaving: Floats,
    any_regime: Floats,
) -> None:
    """Spread the weight of each (regime, last interval) over the next, and sum over regimes too."""
    n_regimes, n_changes, count = drifts.shape
    reach, n_states = n_changes // 2, np.uint64(count)
    padded, drifted = np.zeros(count + 2 * reach, np.float32), np.zeros(count, np.float32)
    any_regime[:] = 0
    for regime in range(n_regimes):
        total = np.float32(0)
        for i in range(n_states):
            padded[i + np.uint64(reach)] = arriving[regime, i]
            total += arriving[regime, i]
        drifted[:] = jumps[regime] / (1 - jumps[regime]) * total / count
        for change in range(reach - max_changes[regime], reach + max_changes[regime] + 1):
            for i in range(n_states):
                drifted[i] += drifts[regime, change, i] * padded[i + np.uint64(change)]
        for other in range(n_regimes):
            share = np.float32(regimes[regime, other] * (1 - jumps[regime]))
            for i in range(n_states):
                leaving[other, i] += share * drifted[i]
                any_regime[i] += share * drifted[i]


@compiled
def _join(
    log_forward: Floats, forward: Floats, log_backward: Floats, backward: Floats, shortest: int
) -> Floats:
    """Multiply the two sweeps, and return the probability of each (first step, interval)."""
    n_steps, n_regimes, count = forward.shape
    joint, middle, total = np.zeros((n_steps, count), np.float32), n_steps // 2, 0.0
    around = slice(middle - shortest - count, middle + shortest + count)
    log_scale = np.max(log_forward[around] + log_backward[around])
    for t in range(n_steps - shortest - count):
        if log_forward[t] == _SKIPPED:
            continue
        for i in range(count):
            end = t + shortest + i
            if log_backward[end] == _SKIPPED:
                continue
            value = 0.0
            for regime in range(n_regimes):
                value += forward[t, regime, i] * backward[end, regime, i]
            joint[t, i] = value * np.exp(log_forward[t] + log_backward[end] - log_scale)
            if t <= middle < end:  # Every train has exactly one interval that holds this step.
                total += joint[t, i]
    return joint / np.float32(total)
