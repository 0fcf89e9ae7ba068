"""Learn how irregular a fetal heart is from its visible beats, and expect the same of the rest."""

from dataclasses import replace

import numpy as np

from fhrpipe.core.model import Floats, Ints, Mask
from fhrpipe.core.rates import GAP_S
from fhrpipe.methods.track.search.noise import View
from fhrpipe.methods.track.search.priors import FETUS
from fhrpipe.methods.track.search.search import Train
from fhrpipe.methods.track.search.trellis import Jumps
from fhrpipe.methods.track.search.view import smooth

_CLEAR = 4.0
"""The log-likelihood ratio of a plainly visible beat."""
_JUMP = 0.15
_MOSTLY = 0.55
_NEARBY_S = 10.0
_COUPLING = (0.5, 0.85)
"""Where a premature beat falls, as a share of the usual interval."""
_COUPLING_BLUR = 0.03
_ODD_SHAPE = 0.08
"""The weight of a loud event without the usual shape, against a beat with likelihood ratio 1."""
_ON_TIME = 0.3
"""The chance that a beat which is on time falls on the very sample that suits it best."""


def jumps_seen(train: Train) -> Jumps:
    """Expect jumps as often, and between the same intervals, as the visible beats make them."""
    intervals, counted = np.diff(train.beats_s), _clear_triples(train)
    jumped = counted & (np.abs(np.diff(np.log(intervals))) > _JUMP)
    seen = np.zeros((2, len(train.mass)), np.float32)
    seen[:, (train.beats_s[1:-1] * train.fs).astype(int)] = jumped, counted
    jumps, beats = smooth(seen, _NEARBY_S * train.fs) * _NEARBY_S * train.fs
    overall = jumped.sum() / (counted.sum() + 20)
    chances = np.clip((jumps + 4 * overall) / (beats + 4), FETUS.rhythm.jump, 0.95)
    return Jumps(chances, np.append(intervals[1:][jumped], intervals[:-1][jumped]))


def without_fillers(train: Train, jumps: Jumps) -> Train:
    """Drop the unclear beats that make a steady run where nearly every interval jumps.

    In the trellis a jump may land where it started. In bigeminy, that makes it too cheap to fill
    a pause with a beat that matches its short neighbours.
    """
    if len(train.beats_s) < 6:
        return train
    steady = np.pad(np.abs(np.diff(np.log(np.diff(train.beats_s)))) < _JUMP, 2)
    filler = steady[:-2] & steady[1:-1] & steady[2:] & (train.at_beats(jumps.chances) > _MOSTLY)
    own = train.at_beats(train.evidence.log_ratio)
    beside = np.pad(own, 1, "edge")
    filler &= (own < 2 * _CLEAR) & (own < beside[:-2]) & (own < beside[2:])
    kept = np.flatnonzero(~filler)
    beats_s, chance, skipped = train.beats_s[kept], train.chance[kept], train.skipped[kept[:-1]]
    return replace(train, beats_s=beats_s, chance=chance, skipped=skipped)


def with_premature(train: Train, view: View) -> Train:
    """Look just before each beat that was due but is not seen, and move it there if it came early.

    The trellis pays for three jumps at a premature beat: short, long, and back. But the pause
    that follows puts the heart back on time, so that this is one event, and needs less evidence.
    """
    if len(train.beats_s) < 6:
        return train
    beats_s, chance, skipped = _with_due_beats(train)
    own = replace(train, beats_s=beats_s).at_beats(train.evidence.log_ratio)
    usual_s = (beats_s[2:] - beats_s[:-2]) / 2
    coupling = (beats_s[1:-1] - beats_s[:-2]) / usual_s
    framed = (own[:-2] > 0) & (own[2:] > 0) & (usual_s < GAP_S)
    seen = coupling[framed & (own[1:-1] > _CLEAR) & (coupling < _COUPLING[1])]
    for i in 1 + np.flatnonzero(framed & (own[1:-1] < _CLEAR) & (np.abs(coupling - 1) < 0.1)):
        at, odds = _early_odds(train, beats_s[i - 1], usual_s[i - 1], seen)
        if own[i] < -_CLEAR and (loud := _odd_beat(view, train, at)) is not None:
            odds[loud] += _ODD_SHAPE
        early = odds.sum() / (odds.sum() + _ON_TIME * np.exp(own[i]))
        # A pause with no sign of a beat in it stays a pause.
        if early > 0.5 and (chance[i] > 0 or odds.sum() > 0.01):
            beats_s[i], chance[i] = at[odds.argmax()] / train.fs, early
        else:
            chance[i] *= 1 - early
    kept = np.flatnonzero(chance > 0)
    return replace(train, beats_s=beats_s[kept], chance=chance[kept], skipped=skipped[kept[:-1]])


def _early_odds(train: Train, last_s: float, usual_s: float, seen: Floats) -> tuple[Ints, Floats]:
    """Return the samples where a premature beat may follow `last_s`, and the odds of one at each.

    `seen` holds the couplings of the premature beats that are plainly visible.
    """
    first, last = ((last_s + np.multiply(_COUPLING, usual_s)) * train.fs).astype(int)
    at = np.arange(first, last)
    away = (at / train.fs - last_s)[:, None] / usual_s - seen
    prior = 0.5 + np.exp(-0.5 * (away / _COUPLING_BLUR) ** 2).sum(axis=1)
    share = (len(seen) + 0.05) / len(train.beats_s)
    return at, share * prior / prior.sum() * np.exp(train.evidence.log_ratio[at])


def _clear_triples(train: Train) -> Mask:
    clear = (train.at_beats(train.evidence.log_ratio) > _CLEAR) & (train.chance > 0.9)
    return clear[:-2] & clear[1:-1] & clear[2:] & (train.skipped[1:] + train.skipped[:-1] < 0.2)


def _with_due_beats(train: Train) -> tuple[Floats, Floats, Floats]:
    """Return beats, chances and skips, with a beat of chance 0 amid each doubled interval."""
    intervals = np.diff(train.beats_s)
    around = np.pad(intervals, 2, "edge")
    # Two on each side, since the pause of bigeminy is twice its neighbours too.
    usual = np.max([around[:-4], around[1:-3], around[3:-1], around[4:]], axis=0)
    twice = np.abs(intervals / usual - 2) < 0.25
    doubled = np.flatnonzero(twice & (intervals < GAP_S) & (train.skipped < 0.9))
    beats_s = np.insert(train.beats_s, doubled + 1, train.beats_s[doubled] + intervals[doubled] / 2)
    skipped = np.insert(train.skipped, doubled + 1, 0)
    return beats_s, np.insert(train.chance, doubled + 1, 0), skipped


def _odd_beat(view: View, train: Train, at: Ints) -> int | None:
    """Return which of the samples is the middle of an event about as loud as a beat, if any."""
    reach = view.heart.reach
    wider = np.clip(np.arange(at[0] - reach, at[-1] + reach + 1), 0, len(view.energy) - 1)
    excess = smooth(view.energy[wider] - view.freedom[wider], 2 * reach)[reach:-reach]
    top = int(excess.argmax())
    usual = train.evidence.expected[at[top]] ** 2
    stands_out = excess[top] > max(0.15 * usual, view.freedom[at[top]]) + np.min(excess).clip(0) / 2
    return top if stands_out and excess[top] < 4 * usual else None
