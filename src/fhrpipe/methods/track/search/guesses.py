"""Find a beat's shape, from several first guesses."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from fhrpipe.core.model import Floats
from fhrpipe.methods.track.search.evidence import Evidence
from fhrpipe.methods.track.search.locking import freedom
from fhrpipe.methods.track.search.noise import View
from fhrpipe.methods.track.search.priors import Rhythm
from fhrpipe.methods.track.search.search import Train, centred, decide, examine, loud_beats
from fhrpipe.methods.track.search.view import smooth

_PLAIN_GAIN = 6.0
"""A first train that gains these log-odds per second nearly everywhere needs no rival."""
_SPIKE_HEIGHT = 1.8
_CONVINCING_GAIN = 3.0
_MOST_ROUNDS, _GROWTH = 3, 1.15
_LULL_S, _LULL_QUANTILE = 4.0, 0.85
_FINALISTS = 2
_MERIT_S = 10.0


def first_chances(
    view: View, known_s: Sequence[Floats], *, hasty: bool = False
) -> tuple[Floats, Train | None]:
    """Return the chance of a beat at each sample, as far as a quick search can tell.

    With it comes the train of the loud moments, if that is so plain that no other was tried.
    A `hasty` search refines no guess, and so finds only beats that can be seen one by one.
    """
    whole, quick = view.heart.rhythm, view.heart.quick.coarse if hasty else view.heart.quick

    def improve(train: Train, rhythm: Rhythm, *, choosy: bool = False) -> tuple[Train, Floats]:
        own = train.mass * np.maximum(train.at_samples(freedom(train.beats_s, *known_s)), 0.01)
        if choosy:  # Only the stretches that gain most teach: there, the noise has a lull.
            gain = smooth(train.gain, _LULL_S * view.fs)
            own = own * np.where(gain > np.quantile(gain[::25], _LULL_QUANTILE), 1, 0.02)
        better = decide(examine(view, centred(view, own)), view.fs, rhythm)
        return better, _merit(better, known_s)

    evidence = examine(view, loud_beats(view, whole))
    loud = decide(evidence, view.fs, whole.coarse)
    found = [(loud, _merit(loud, known_s))]
    plain = np.quantile(found[0][1], 0.05) >= _PLAIN_GAIN
    if not plain:
        spikes = _spikes(view)[: _FINALISTS if hasty else None]
        found += [improve(decide(spike, view.fs, quick), quick) for spike in spikes]
    if not plain and not hasty:
        loud = decide(evidence, view.fs, whole)
        found[0] = loud, _merit(loud, known_s)
        # A guess from one lead, or from a blend of two sources, takes some rounds to come into its
        # own. A true train then gains fast, while a false one stays as it is.
        growing = list(range(len(found))) if len(view.leads) > 1 else []
        for _ in range(_MOST_ROUNDS):
            if max(np.median(merit) for _, merit in found) > _CONVINCING_GAIN:
                break
            for index in list(growing):
                better = improve(found[index][0], quick, choosy=True)
                before, after = found[index][1].sum(), better[1].sum()
                if after > before:
                    found[index] = better
                if after < _GROWTH * before:
                    growing.remove(index)
        found.sort(key=lambda pair: -pair[1].sum())
        for index, (train, _) in enumerate(found[:_FINALISTS]):
            slow = np.sum(np.diff(train.beats_s) > quick.longest_s) > 0.2 * len(train.beats_s)
            found[index] = improve(train, whole if slow else quick)
    return (centred(view, loud.mass), loud) if plain else (_splice(view, found), None)


def _spikes(view: View) -> list[Evidence]:
    """Match a plain spike, even or odd, up or down, in each lead; keep the most promising."""
    lags_s = np.arange(-8, 9) / view.fs
    hz, spread_s = view.heart.spike
    wave = np.exp(2j * np.pi * hz * lags_s - 0.5 * (lags_s / spread_s) ** 2)
    one, other = np.triu_indices(len(view.leads))
    leads = view.weighted / np.sqrt(view.precision[one == other] + 1e-20)
    matches = np.stack([ndimage.convolve1d(leads, part) for part in (wave.real, wave.imag)], axis=1)
    for lead, seen in zip(matches, view.trust > 0, strict=True):
        lead /= 1.25 * np.abs(lead).sum(axis=1, keepdims=True) / max(seen.sum(), 1) + 1e-20
    matches = np.clip(np.concatenate([matches, -matches], axis=1), -4, 4)
    tails = np.mean(np.square(np.square(np.maximum(matches, 0))), axis=2)
    # Each lead's best shape comes before any lead's second best.
    rank = np.argsort(np.argsort(-tails, axis=1), axis=1) - tails / (tails.max() + 1)
    chosen = matches.reshape(rank.size, -1)[rank.argsort(axis=None)[: view.heart.guesses]]
    heard = np.asarray(view.trust.any(axis=0), np.float32)
    ratios = _SPIKE_HEIGHT * (chosen - _SPIKE_HEIGHT / 2) * heard
    return [Evidence(ratio, ratio, heard) for ratio in ratios]


def _merit(train: Train, known_s: Sequence[Floats]) -> Floats:
    """Return the log-odds gained per second around each second, less what follows another."""
    starts = np.arange(0, len(train.gain), round(train.fs))
    free = train.at_samples(freedom(train.beats_s, *known_s))
    # The crests of a steady oscillation stand only √2 above its own spread.
    height = np.sum(train.mass * train.evidence.match) / (train.mass.sum() + 1)
    spiky = np.clip((height - 1.3) / 0.5, 0.1, 1)
    return smooth(np.add.reduceat(spiky * train.gain * free**2, starts), _MERIT_S)


def _splice(view: View, found: list[tuple[Train, Floats]]) -> Floats:
    """Take the best train's chances, but another's where that one is far better."""
    merits = np.stack([merit for _, merit in found])
    best = merits.sum(axis=1).argmax()
    merits[best] = 2 * merits[best] + 1
    chosen = np.repeat(merits.argmax(axis=0), round(view.fs))[: len(view.energy)]
    parts = [centred(view, found[index][0].mass) * (chosen == index) for index in np.unique(chosen)]
    return np.asarray(np.sum(parts, axis=0))
