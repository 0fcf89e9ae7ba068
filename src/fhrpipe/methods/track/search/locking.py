"""The test for phase locking: does a beat train keep a fixed place in another heart's cycle?

What remains of the maternal ECG after its subtraction repeats with every maternal beat, and can
pass for a fetus at the maternal rate or a multiple of it. A real fetus drifts through the maternal
cycle. The same holds for the remnant of a twin or of an artefact.
"""

from collections.abc import Sequence

import numpy as np

from fhrpipe.core.model import Floats
from fhrpipe.dsp.jit import compiled

_TOLERANCE_S = 0.02
"""Two beats are at the same place in their cycles if they differ by less than this."""
_MAX_DISTANCE_S = 1.0
"""A cycle with no beat this near to the place lies in a gap of the train, and is not counted."""
_SURROGATE_DELAY_S = 3.1
"""Delaying a train by this much keeps its rate, but not its beat-to-beat changes."""


def locking_index(beats_s: Floats, reference_s: Floats, cycles: int = 20) -> Floats:
    """Return how strongly each beat is locked to the reference train, from 0 (free) to 1.

    The index is the fraction of the reference's `cycles` on each side that hold a beat at the same
    place, corrected for the chance level. The place is measured in three ways: as the delay after
    the last reference beat, as the phase in the cycle, and as the time before the next reference
    beat. The highest result is used.
    """
    if len(beats_s) < 3 or len(reference_s) < 4:
        return np.zeros(len(beats_s))
    hits = _hit_rate(np.asarray(beats_s, np.float64), np.asarray(reference_s, np.float64), cycles)
    chance_level = min(2 * _TOLERANCE_S / float(np.median(np.diff(beats_s))), 0.5)
    return np.asarray(np.maximum(hits - chance_level, 0) / (1 - chance_level))


def excess_locking(beats_s: Floats, reference_s: Floats) -> Floats:
    """Return each beat's `locking_index`, less that to a delayed copy of the reference train.

    Two steady hearts can stay in phase for a while, and are then locked to both. Only a remnant of
    the reference's ECG follows its RR interval from beat to beat.
    """
    surrogate = locking_index(beats_s, reference_s + _SURROGATE_DELAY_S)
    return locking_index(beats_s, reference_s) - surrogate


def strongest_locking(beats_s: Floats, known_s: Sequence[Floats]) -> Floats:
    """Return each beat's highest `locking_index` to any of the known trains, or 0 if none."""
    indices = [locking_index(beats_s, reference_s) for reference_s in known_s]
    return np.asarray(np.max([np.zeros(len(beats_s)), *indices], axis=0))


def independence(beats_s: Floats, known_s: Sequence[Floats]) -> Floats:
    """Return a weight for each beat, which falls from 1 to 0 as its locking goes 0.15 to 0.65."""
    return np.asarray(np.clip(1.3 - 2 * strongest_locking(beats_s, known_s), 0, 1))


@compiled
def _hit_rate(beats_s: Floats, reference_s: Floats, cycles: int) -> Floats:
    """Return, for each beat, the fraction of the nearby cycles with a beat at the same place."""
    out, rr_s = np.zeros(len(beats_s)), reference_s[1:] - reference_s[:-1]
    count, last = min(2 * cycles + 1, len(rr_s)), len(beats_s) - 1
    first_in_cycle = np.searchsorted(beats_s, reference_s)
    for index, following in enumerate(np.searchsorted(reference_s, beats_s)):
        own_cycle = min(max(following - 1, 0), len(rr_s) - 1)
        first = min(max(own_cycle - cycles, 0), len(rr_s) - count)
        delay_s = beats_s[index] - reference_s[own_cycle]
        for stretch in (0.0, delay_s / rr_s[own_cycle], 1.0):
            hits = counted = 0
            for cycle in range(first, first + count):
                place_s = reference_s[cycle] + delay_s + stretch * (rr_s[cycle] - rr_s[own_cycle])
                after = min(max(first_in_cycle[cycle], 1), last)
                while after < last and beats_s[after] < place_s:
                    after += 1
                while after > 1 and beats_s[after - 1] >= place_s:
                    after -= 1
                distance_s = min(abs(place_s - beats_s[after - 1]), abs(beats_s[after] - place_s))
                counted += cycle != own_cycle and distance_s < _MAX_DISTANCE_S
                hits += cycle != own_cycle and distance_s < _TOLERANCE_S
            out[index] = max(out[index], hits / max(counted, 1))
    return out
