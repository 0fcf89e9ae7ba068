"""Keep each of two fetal trains with its own heart."""

from dataclasses import replace

import numpy as np

from fhrpipe.core.model import Floats, Mask
from fhrpipe.dsp.snippets import cut
from fhrpipe.methods.track.search.fetus import fetal_part
from fhrpipe.methods.track.search.priors import FETUS, Rhythm
from fhrpipe.methods.track.search.search import Train, decide
from fhrpipe.methods.track.search.view import Leads, band_gain, filtered

_SHIFTS = np.arange(-2, 2.1, 1 / 3)
"""Two trains may time one QRS this many samples apart."""
_ROUNDS = 5
_SUREST = 6.0
"""The most log-odds that one beat's shape gives."""
_DRIFT, _JUMP, _EXCHANGE = 0.015, 10.0, 2.0
"""The usual change of an interval; what a jump costs, in log-odds; and what any exchange does."""
_SLOWEST_S = 1.0
_CROWDED = 0.65
"""Intervals shorter than this share of the usual one may end at the other heart's beat."""


def thinned(train: Train, rhythm: Rhythm) -> Train:
    """Return a draft at its usual pace. Where twins beat in turn, it may have taken both."""
    intervals = np.diff(train.beats_s)
    shortest_s = round(_CROWDED * float(np.quantile(intervals, 0.6)), 2)
    if intervals.min() >= shortest_s or not rhythm.shortest_s < shortest_s < _SLOWEST_S:
        return train
    return decide(train.evidence, train.fs, replace(rhythm, shortest_s=shortest_s))


def untangled(leads: Leads, first: Train, second: Train) -> tuple[Train, Train, float]:
    """Exchange the two trains wherever each has taken the other's heart, as when rates cross.

    Both the shapes and the rhythms count. Also return how many standard deviations of the noise
    the two shapes are apart.
    """
    times_s = np.r_[first.beats_s, second.beats_s]
    order, later = times_s.argsort(), np.arange(len(times_s)) >= len(first.beats_s)
    times_s, later = times_s[order], later[order]
    beats, costs = _beats(leads, first, second)[:, order], _costs(times_s, first, second)
    crossed, apart = np.zeros(len(order), bool), 0.0
    for _ in range(_ROUNDS):
        whose = later ^ crossed
        if whose.all() or not whose.any():
            break
        one, other = (_distances(beats, chosen) for chosen in (~whose, whose))
        own = np.where(whose, one - other, other - one)
        middle = max(float(np.median(own)), 0)
        spread = 1.48 * float(np.median(np.abs(own - middle))) + 1e-20
        apart = 2 * middle / spread
        straight = np.clip(np.where(crossed, -own, own) * apart / spread, -_SUREST, _SUREST)
        crossed = _likeliest(straight, costs)
    crossed ^= crossed.mean() > 0.5
    seams = (times_s[1:] + times_s[:-1]) / 2 * first.fs
    swap = crossed[np.searchsorted(seams, np.arange(len(first.mass)))]
    return _mixed(first, second, swap), _mixed(second, first, swap), apart


def _beats(leads: Leads, first: Train, second: Train) -> Floats:
    """Return (shift, beat, leads and lags) of both trains, each with the other taken out."""
    parts = [np.zeros_like(leads.samples)] * 2
    for index, train in [*enumerate((first, second))] * 2:
        parts[index] = fetal_part(leads.minus(parts[1 - index]), train, ())
    noise = leads.minus(parts[0] + parts[1])
    gain = band_gain(noise, FETUS.band_hz, whiten=True)
    size = filtered(noise, gain).samples.std(axis=1, keepdims=True) + 1e-20
    found = []
    for train, other in zip((first, second), parts[::-1], strict=True):
        starts = train.beats_s * leads.fs - FETUS.reach + _SHIFTS[:, None]
        beats = cut(
            filtered(leads.minus(other), gain).samples / size, starts.ravel(), 2 * FETUS.reach
        )
        found.append(beats.transpose(1, 0, 2).reshape(*starts.shape, -1))
    return np.concatenate(found, axis=1)


def _distances(beats: Floats, chosen: Mask) -> Floats:
    """Return each beat's distance from the average of the chosen others, where it fits best."""
    shifts, each = np.full(len(chosen), len(_SHIFTS) // 2), np.arange(len(chosen))
    for _ in range(2):
        own = beats[shifts, each] * chosen[:, None]
        shapes = (own.sum(axis=0) - own) / np.maximum(chosen.sum() - chosen, 1)[:, None]
        far = np.sum(shapes**2, axis=1) - 2 * np.einsum("sbk,bk->sb", beats, shapes)
        shifts = far.argmin(axis=0)
    return np.asarray(far.min(axis=0))


def _costs(times_s: Floats, first: Train, second: Train) -> Floats:
    """Return what the two rhythms lose if the trains are exchanged between each two beats."""
    seams_s = (times_s[1:] + times_s[:-1]) / 2
    one, other = (
        each.beats_s.take(np.searchsorted(each.beats_s, seams_s) + np.c_[-2:2], mode="clip")
        for each in (first, second)
    )

    def joined(before: Floats, after: Floats) -> Floats:
        logs = np.log(np.diff([*before[:2], *after[2:]], axis=0).clip(1e-3))
        return np.asarray(np.minimum(np.abs(np.diff(logs, axis=0)) / _DRIFT, _JUMP).sum(axis=0))

    lost = joined(one, other) + joined(other, one) - joined(one, one) - joined(other, other)
    return np.asarray(lost + _EXCHANGE)


def _likeliest(straight: Floats, costs: Floats) -> Mask:
    """Mark the beats that are crossed, from the log-odds against that and each change's cost."""
    lead, leads = 0.0, []  # Of the best path that ends straight, over the best that ends crossed.
    for odds, cost in zip(straight.tolist(), [0.0, *costs.tolist()], strict=True):
        lead = max(lead, -cost) - max(0, lead - cost) + odds
        leads.append(lead)
    crossed = [lead < 0]
    for lead, cost in zip(leads[-2::-1], costs[::-1].tolist(), strict=True):
        crossed.append(lead < (cost if crossed[-1] else -cost))
    return np.array(crossed[::-1])


def _mixed(own: Train, other: Train, swap: Mask) -> Train:
    """Return a draft with the `other` train's beats at the samples to `swap`."""

    def taken(times_s: Floats) -> Mask:
        return swap.take((times_s * own.fs).astype(int), mode="clip")

    kept = np.r_[~taken(own.beats_s), taken(other.beats_s)]
    beats_s, chance = np.r_[own.beats_s, other.beats_s][kept], np.r_[own.chance, other.chance][kept]
    order = beats_s.argsort()
    log_ratio = np.where(swap, other.evidence.log_ratio, own.evidence.log_ratio)
    return replace(
        own,
        beats_s=beats_s[order],
        chance=chance[order],
        skipped=np.zeros(max(len(order) - 1, 0)),
        mass=np.where(swap, other.mass, own.mass),
        evidence=replace(own.evidence, log_ratio=log_ratio),
    )
