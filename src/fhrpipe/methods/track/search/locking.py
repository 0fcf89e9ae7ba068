"""Tell a train that follows the mother's beats from one that keeps its own time."""

import numpy as np

from fhrpipe.core.model import Floats
from fhrpipe.dsp.jit import compiled
from fhrpipe.methods.track.search.search import Train

_LOCKED = 0.25
_COVERED, _LEAST_GAIN = 0.4, 30.0
"""A heart is seen for this share of the time, and with these log-odds in all."""
_TOLERANCE_S = 0.02


def locking(beats_s: Floats, maternal_s: Floats, cycles: int = 20) -> Floats:
    """Return, for each beat, how often the `cycles` on each side hold a beat in the same place.

    It is near 0 for an independent train and near 1 for a locked one. The place is counted from
    the last maternal beat, from the next, and as a share of the cycle; the highest result holds.
    """
    if len(beats_s) < 3 or len(maternal_s) < 4:
        return np.zeros(len(beats_s))
    share = _repeats(np.asarray(beats_s, np.float64), np.asarray(maternal_s, np.float64), cycles)
    chance = min(2 * _TOLERANCE_S / float(np.median(np.diff(beats_s))), 0.5)
    return np.asarray(np.maximum(share - chance, 0) / (1 - chance))


@compiled
def _repeats(beats_s: Floats, maternal_s: Floats, cycles: int) -> Floats:
    """Return the share of the other cycles with a beat in each beat's place, chance included."""
    out, lengths = np.zeros(len(beats_s)), maternal_s[1:] - maternal_s[:-1]
    count, last = min(2 * cycles + 1, len(lengths)), len(beats_s) - 1
    opening = np.searchsorted(beats_s, maternal_s)
    for index, after in enumerate(np.searchsorted(maternal_s, beats_s)):
        own = min(max(after - 1, 0), len(lengths) - 1)
        first = min(max(own - cycles, 0), len(lengths) - count)
        since = beats_s[index] - maternal_s[own]
        for stretch in (0.0, since / lengths[own], 1.0):
            hits = counted = 0
            for cycle in range(first, first + count):
                place = maternal_s[cycle] + since + stretch * (lengths[cycle] - lengths[own])
                at = min(max(opening[cycle], 1), last)
                while at < last and beats_s[at] < place:
                    at += 1
                while at > 1 and beats_s[at - 1] >= place:
                    at -= 1
                away = min(abs(place - beats_s[at - 1]), abs(beats_s[at] - place))
                counted += cycle != own and away < 1
                hits += cycle != own and away < _TOLERANCE_S
            out[index] = max(out[index], hits / max(counted, 1))
    return out


def freedom(beats_s: Floats, *known_s: Floats) -> Floats:
    """Return a weight for each beat: 1 if it keeps its own time, 0 if it follows a known train."""
    locked = np.max([np.zeros(len(beats_s)), *(locking(beats_s, each) for each in known_s)], axis=0)
    return np.asarray(np.clip(1.3 - 2 * locked, 0, 1))


def independent(train: Train, other_s: Floats) -> bool:
    """Tell whether a train is a heart of its own: often seen, and keeping its own time."""
    if len(train.beats_s) < 4:
        return False
    free = train.chance * (locking(train.beats_s, other_s) < _LOCKED)
    covered_s = free.sum() * np.median(np.diff(train.beats_s))
    duration_s = len(train.gain) / train.fs
    return bool(covered_s > _COVERED * duration_s and train.gain.sum() > _LEAST_GAIN)
