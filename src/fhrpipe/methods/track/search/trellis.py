"""Weigh every possible beat train at once: a forward-backward pass over (time, beat interval).

A train's weight is the product of its beats' likelihood ratios and of a weight for each change of
interval: a small one is a drift, and any other a jump. A train may also stop and start again, and
"no signal" has weight 1. The weights are the same in both directions of time, so one kernel makes
both passes.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fhrpipe.core.model import Floats, Ints
from fhrpipe.dsp.jit import compiled
from fhrpipe.methods.track.search.priors import Rhythm

_SWITCH = 1e-5
"""The weight of starting or stopping a train."""
_REACH = 8
"""The largest drift, in steps."""
_RESTLESS_SHARE, _RESTLESS_DRIFT = 0.1, 4.0
"""This share of the beats drifts this many times as far as the others."""
_FAST, _SLOW = 10.0, 1.0
"""What an unusual interval costs, by its log ratio to the usual: squared if short, else plain."""
_JUMP_BLUR = 0.03
_UNSEEN_JUMPS = 6.0
"""The jumps that were seen say where the next will go, as against this many that go anywhere."""
_FLOOR = 1e-22
"""Weights this far below the best are raised to it, to stay within float32."""
_NO_BEAT, _OFF_TIME, _HOPELESS = 0.05, 1e-2, 1e-5
"""A step is passed over if its ratio is below the first; what arrives there is below the second, as
a share of the best recent weight; and their product is below the third. Most steps are."""
_UNIT, _ARRIVING, _STARTING, _JOINT, _SILENT = range(5)
"""What a pass notes for each step: the log of the unit of the other four; the weight that arrives
from an earlier beat; that which starts from silence; the product of what arrives with what left
in the opposite pass; and the weight of silence."""


@dataclass(frozen=True)
class Jumps:
    """What has been seen of a heart's jumps; it takes the place of `Rhythm.jump`."""

    chances: Floats
    """For each sample, the chance that the interval jumps at a beat there."""
    intervals_s: Floats
    """Intervals that came before or after a jump."""


def beat_chances(
    ratios: Floats, step_hz: float, rhythm: Rhythm, jumps: Jumps | None = None
) -> tuple[Floats, Floats]:
    """Return, for each step, the chance of a beat and the log-odds that the trains gain there.

    `ratios` are the likelihood ratios of a beat against none, at most e³².
    """
    intervals, drifts = _drifts(rhythm, step_hz)
    ends = _jump_ends(intervals, np.empty(0) if jumps is None else jumps.intervals_s * step_hz)
    # Steps without evidence on both sides let a train begin before the signal and end after it.
    pad = intervals[-1]
    inside = slice(pad, pad + len(ratios))
    model = np.ones((2, len(ratios) + 2 * pad), np.float32)
    model[0, inside], model[1] = ratios, rhythm.jump
    if jumps is not None:
        model[1, inside] = jumps.chances[:: rhythm.step]
    leaving = np.empty((model.shape[1], len(intervals)), np.float32)
    behind, ahead = np.zeros((2, 5, model.shape[1]))
    _sweep(model, intervals[0], drifts, ends, True, leaving, behind)
    _sweep(model[:, ::-1].copy(), intervals[0], drifts, ends, False, leaving, ahead)
    everything = behind[_UNIT, 0] + np.log(behind[_SILENT, 0])
    behind, ahead = behind[:, inside], ahead[:, ::-1][:, inside]
    paths = (behind[_ARRIVING] + behind[_STARTING]) * ahead[_JOINT]
    paths += behind[_ARRIVING] * ahead[_STARTING]
    units = np.exp(np.minimum(ahead[_UNIT] + behind[_UNIT] - everything, 200))
    chances = np.minimum(paths * units * model[0, inside], 1)
    gained = (ahead[_UNIT] - behind[_UNIT]) / 2
    return chances, np.gradient(gained) if len(gained) > 1 else np.zeros_like(gained)


def _jump_ends(intervals: Ints, seen: Floats) -> Floats:
    """Return a factor for each interval; a jump weighs the product of those at its two ends."""
    near = np.exp(-0.5 * (np.log(intervals / seen[:, None]) / _JUMP_BLUR) ** 2)
    counts = np.sum(near / (near.sum(axis=1, keepdims=True) + 1e-9), axis=0)
    share = counts + _UNSEEN_JUMPS / intervals / np.sum(1 / intervals)
    ends = np.sqrt(share)
    return np.asarray(ends / np.sqrt(np.average(ends, weights=share) * ends.sum()), np.float32)


@lru_cache(maxsize=16)
def _drifts(rhythm: Rhythm, step_hz: float) -> tuple[Ints, Floats]:
    """Return the intervals in steps, and the weight of each (change + `_REACH`, new interval)."""
    steps = np.arange(round(rhythm.shortest_s * step_hz), round(rhythm.longest_s * step_hz) + 1)
    change, mean = np.abs(steps[:, None] - steps), (steps[:, None] + steps) / 2
    weights = np.zeros(change.shape)
    for share, factor in ((1 - _RESTLESS_SHARE, 1), (_RESTLESS_SHARE, _RESTLESS_DRIFT)):
        # Rounding the beats to the grid changes the intervals too.
        width = np.hypot(factor * rhythm.drift * mean, 0.5)
        weights += share * np.tanh(0.5 / width) * np.exp(-change / width) * (change <= _REACH)
    for _ in range(20):
        total = np.sqrt(weights.sum(axis=0))
        weights /= np.outer(total, total)
    unusual = np.log(steps / np.clip(steps, *np.multiply(rhythm.usual_s, step_hz)))
    cost = np.where(unusual < 0, _FAST * unusual**2, _SLOW * unusual)
    weights = np.pad(weights * np.exp(-(cost[:, None] + cost) / 2), ((_REACH, _REACH), (0, 0)))
    new = np.arange(len(steps))
    return steps, weights[new + np.arange(2 * _REACH + 1)[:, None], new].astype(np.float32)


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
    """Pass from the last step to the first. `model` holds the ratios and the chances of a jump.

    The first pass sets the ratio of each hopeless step to 0. For the others it fills the last rows
    of `leaving` with the share of the weight that goes to each next interval. The second pass, on
    the reversed model, reads them.
    """
    n, count = leaving.shape
    longest, each = shortest + count - 1, np.uint64(count)  # Unsigned indices let loops vectorise.
    ring = np.uint64(2 ** int(np.log2(longest) + 1) - 1)
    waiting = np.zeros((int(ring) + 1, count + 1), np.float32)  # By the step that it arrives at.
    weight, silence = np.zeros(n + longest, np.float32), np.ones(n + longest, np.float32)
    arrive, onward = np.zeros(count + 2 * _REACH, np.float32), np.zeros(count, np.float32)
    unit, top = 0.0, np.float32(1)
    row = n if first_pass else n - 1 - np.count_nonzero(model[0])
    for t in range(n - 1, -1, -1):
        if t % shortest == 0:
            unit += _rescale(weight[t + 1 : t + 1 + longest], silence[t + 1 : t + 1 + longest])
            top = np.float32(1)
        silence[t] = silence[t + 1]
        out[_UNIT, t], out[_SILENT, t] = unit, silence[t]
        if model[0, t] == 0:
            continue
        slot, source = np.uint64(t) & ring, np.uint64(t + shortest)
        arrived = jumping = joint = np.float32(0)
        for i in range(each):
            value = waiting[slot, i] * weight[source + i]
            arrive[i + np.uint64(_REACH)] = value
            arrived += value
            jumping += value * ends[i]
        start, ratio, jump = np.float32(_SWITCH) * silence[source], model[0, t], model[1, t]
        whole = arrived + start
        unlikely = ratio < _NO_BEAT and whole < _OFF_TIME * top
        if first_pass and unlikely and whole * ratio < _HOPELESS * top:
            model[0, t] = 0
            continue
        weight[t] = whole * ratio
        top, row = max(top, weight[t]), row - 1 if first_pass else row + 1
        silence[t] += _SWITCH * arrived * ratio
        drifting, jumping, starting = (
            np.float32(1 - jump) / whole,
            jump * jumping / whole,
            start / whole,
        )
        for i in range(each):
            value = np.float32(0)
            for change in range(np.uint64(2 * _REACH + 1)):
                value += drifts[change, i] * arrive[i + change]
            onward[i] = value * drifting + ends[i] * jumping + starting
        for i in range(each):
            waiting[(np.uint64(t - shortest) - i) & ring, i] = onward[i]
        if first_pass:
            for i in range(each):
                leaving[np.uint64(row), i] = onward[i]
        else:
            for i in range(each):
                joint += arrive[i + np.uint64(_REACH)] * leaving[np.uint64(row), i]
        out[_ARRIVING, t], out[_STARTING, t] = arrived, start
        out[_JOINT, t], out[_SILENT, t] = joint, silence[t]


@compiled
def _rescale(weight: Floats, silence: Floats) -> float:
    """Divide the recent weights by the largest, and return its log."""
    top = silence[0]
    for t in range(len(weight)):
        top = max(top, weight[t])
    floor = np.float32(_FLOOR)
    for t in range(len(weight)):
        weight[t] = max(weight[t] / top, floor) if weight[t] else 0
        silence[t] = max(silence[t] / top, floor)
    return float(np.log(top))
