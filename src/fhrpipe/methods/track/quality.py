"""Measure what tells a true fetal train from a false one. Each clue has a name."""

import numpy as np
from scipy import special

from fhrpipe.core.model import Floats
from fhrpipe.methods.track.candidate import Hearts
from fhrpipe.methods.track.search.classify import fetal_odds
from fhrpipe.methods.track.search.locking import freedom, locking
from fhrpipe.methods.track.search.search import Train

Clues = dict[str, Floats]
"""By name, a value for each beat or for each interval."""

_NEAR_S, _GAIN_S, _WIDE_S = 3.0, 5.0, 30.0
"""How far to each side of a beat a clue looks."""
_FAINT, _PLAIN = 2.0, 7.0
"""Heights of the matched filter's peaks, in standard deviations of the noise."""
_FITTED = 18.0
"""The log-odds that fitting a template to one lead can draw from mere noise."""
_USUAL_BPM = (115.0, 175.0)
_USUAL_HZ = 24.0
"""Most fetal beats have at least this pitch."""
_LOCKED, _FOLLOWING = (0.45, 0.7), (0.25, 0.45)
"""Over these ranges of each, the chance of a fetus falls to nothing."""
_FEWEST_MATERNAL_BPM = 50.0
_SEEN_CHANCE = 0.5
_LONE_CHANCE = 0.8
_SLOW_UNATTENDED_CHANCE = 0.2
"""For a train at a maternal rate, where the mother's own beats were not found."""


def heart_clues(hearts: Hearts) -> Clues:
    """Is the train a heart at all, and not noise, a tremor or an artefact?

    Only a faint train is judged by how usual it looks. A plain one may do anything.
    """
    train = hearts.fetus
    own_gain = train.gain * train.at_samples(freedom(train.beats_s, *hearts.known_s))
    fitted = _FITTED * hearts.n_leads / len(train.gain)
    support = np.log(_wide_sum(train, own_gain - fitted).clip(5, 400))
    faint = _faintness(train)
    return {
        "height": _height(train, _WIDE_S),
        "height_near": _height(train, _NEAR_S),
        "support": support,
        "support_near": np.log(_near_gain(train).clip(-0.5, 8) + 1),
        **{name: oddity * faint for name, oddity in _oddities(hearts).items()},
    }


def freedom_clues(hearts: Hearts) -> Clues:
    """Does it keep its own time, or follow another's? Two hearts may keep step for a moment."""
    train, faint = hearts.fetus, _faintness(hearts.fetus)
    locked, passing = hearts.locked, _mean(train, locking(train.beats_s, hearts.maternal_s, 4), 2)
    nearby = _mean(train, locked, 2 * _WIDE_S)
    return {
        "locked": _mean(train, locked, 10),
        "locked_in_passing": passing * faint,
        "locked_nearby": nearby * faint,
    }


def roles_chance(hearts: Hearts) -> Floats:
    """Return, for each beat, the chance that it is not the mother's. It is set, not fitted."""
    train, maternal_s = hearts.fetus, hearts.maternal_s[hearts.maternal_chance > _SEEN_CHANCE]
    free = np.minimum(
        np.interp(_mean(train, hearts.locked, 10), _LOCKED, (1, 0)),
        np.interp(_mean(train, hearts.following, 10), _FOLLOWING, (1, 0)),
    )
    if hearts.lone:
        return free * _LONE_CHANCE
    middles_s = np.minimum(np.maximum(train.beats_s, _NEAR_S), len(train.gain) / train.fs - _NEAR_S)
    first, last = np.searchsorted(maternal_s, [middles_s - _NEAR_S, middles_s + _NEAR_S])
    unattended = 60 * (last - first) / (2 * _NEAR_S) < _FEWEST_MATERNAL_BPM
    slow = _near_rate(train) < np.log(_USUAL_BPM[0])
    adult = slow | (fetal_odds(hearts.looks) < 0)
    return free * np.where(adult & unattended, _SLOW_UNATTENDED_CHANCE, 1.0)


def beat_clues(train: Train) -> Clues:
    """If the train is the fetus's, is this beat right?"""
    own = train.at_beats(train.evidence.log_ratio).clip(-6, 8)
    return {"chance": special.logit(train.chance.clip(0.02, 0.995)), "evidence": own}


def interval_clues(train: Train) -> Clues:
    """If the train is the fetus's, is the rate right? These have a value for each interval."""
    weaker = {name: np.minimum(x[1:], x[:-1]) for name, x in beat_clues(train).items()}
    change = _changes(train).clip(max=0.2)
    unseen_jump = np.maximum(change[1:], change[:-1]) * (1 - weaker["evidence"].clip(min=0) / 8)
    return weaker | {"unseen_jump": unseen_jump}


def _oddities(hearts: Hearts) -> Clues:
    train, looks, near_rate = hearts.fetus, hearts.looks, _near_rate(hearts.fetus)
    gain, erratic = _wide_sum(train, train.gain), _wide_sum(train, hearts.erratic_gain)
    return {
        "jittery": np.log(looks.jitter.clip(max=0.1) / 0.02 + 0.25),
        "wide": np.log(_USUAL_HZ / looks.pitch_hz).clip(0, 0.5),
        "slow": np.clip(np.log(_USUAL_BPM[0]) - _mean(train, near_rate, _WIDE_S), 0, 0.25),
        "fast": np.clip(near_rate - np.log(_USUAL_BPM[1]), 0, 0.15),
        "astray": np.abs(near_rate - np.median(near_rate)).clip(max=0.2),
        "swaying": np.log(looks.sway.clip(1, 20)),
        "owed_to_rhythm": np.clip((gain - erratic) / (np.abs(gain) + 10), 0, 0.6),
    }


def _changes(train: Train) -> Floats:
    """Return by how much, in log units, the interval changes at each beat."""
    return np.pad(np.abs(np.diff(np.log(np.diff(train.beats_s)))), 1, "edge")


def _near_rate(train: Train) -> Floats:
    """Return the mean log of the rate, in bpm, around each beat."""
    intervals = np.pad(np.diff(train.beats_s).clip(max=2), (0, 1), "edge")
    return _mean(train, np.log(60 / intervals), _NEAR_S)


def _height(train: Train, reach_s: float) -> Floats:
    """Return the log of the mean height of the beats around each."""
    heights = train.at_beats(train.evidence.match).clip(max=2 * _PLAIN)
    return np.asarray(np.log(_mean(train, heights, reach_s).clip(1, _PLAIN)))


def _faintness(train: Train) -> Floats:
    share = (np.log(_PLAIN) - _height(train, _WIDE_S)) / np.log(_PLAIN / _FAINT)
    return np.asarray(share.clip(max=1))


def _mean(train: Train, values: Floats, reach_s: float) -> Floats:
    """Average values, one for each beat, around each beat."""
    first, last = np.searchsorted(train.beats_s, [train.beats_s - reach_s, train.beats_s + reach_s])
    total = np.concatenate([[0], np.cumsum(values, dtype=np.float64)])
    return np.asarray((total[last] - total[first]) / (last - first))


def _near_gain(train: Train) -> Floats:
    """Return the log-odds that are gained per second around each beat."""
    total = np.concatenate([[0], np.cumsum(train.gain, dtype=np.float64)])
    edges = (train.beats_s + np.c_[[-_GAIN_S, _GAIN_S]]) * train.fs
    first, last = edges.clip(0, len(train.gain)).astype(int)
    return np.asarray((total[last] - total[first]) * train.fs / np.maximum(last - first, 1))


def _wide_sum(train: Train, values: Floats) -> Floats:
    """Sum values, one for each sample, over the minute of the block that is nearest each beat."""
    total = np.concatenate([[0], np.cumsum(values, dtype=np.float64)])
    span = min(round(2 * _WIDE_S * train.fs), len(values))
    first = np.clip((train.beats_s - _WIDE_S) * train.fs, 0, len(values) - span).astype(int)
    return np.asarray(total[first + span] - total[first])
