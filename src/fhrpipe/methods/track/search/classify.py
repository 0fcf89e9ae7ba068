"""Decide from its looks what a train is: the mother, a fetus, a machine or another artefact.

These rules are set from physics and from the range of real hearts. None is fitted to an artefact.
"""

import numpy as np

from fhrpipe.core.model import Floats, Mask
from fhrpipe.methods.track.search.beat_features import Looks

# The typical value and the spread of its log; then the share of odd hearts, and their centre.
_MATERNAL_BPM, _FETAL_BPM = (86.0, 0.18, 0.02, 86.0), (140.0, 0.12, 0.08, 105.0)
_MATERNAL_HZ, _FETAL_HZ = (15.5, 0.2, 0.1, 15.5), (26.0, 0.17, 0.02, 26.0)
_ODD_SPREAD = 0.5
_PITCH_ODDS = 2.5
"""The most that the width can count, since noise narrows a faint QRS."""
_WIDEST_HZ, _WIDEST_BASS = 10.2, 27.0
"""The pitch and bass of an adult's widest QRS, as in bundle branch block; motion begins there."""
_NARROWEST_HZ = 22.0
"""Few adults' QRS has a higher pitch."""
_CLOCK_SLIP_S, _MOTOR_SLIP_S = 0.002, 0.008
_ERRATIC, _TWITCHING, _CLEAR = (0.35, 0.5), (0.024, 0.034), (0.55, 0.7)
"""The novelty, jitter and clarity over which a verdict turns."""


def fetal_odds(looks: Looks) -> Floats:
    """Return the log-likelihood ratio of a fetus against a mother, by rate and width."""
    by_rate = np.log(_density(looks.bpm, *_FETAL_BPM) / _density(looks.bpm, *_MATERNAL_BPM))
    hz = looks.pitch_hz.clip(_MATERNAL_HZ[0] / 1.2)
    by_pitch = np.log(_density(hz, *_FETAL_HZ) / _density(hz, *_MATERNAL_HZ))
    return np.asarray(by_rate + np.clip(by_pitch, -_PITCH_ODDS, _PITCH_ODDS))


def motion_odds(looks: Looks) -> Floats:
    """Return the log-odds of an artefact against a mother: it is wider, and repeats roughly."""
    wide = 1.25 * (_WIDEST_HZ - looks.pitch_hz) + 1.5 * np.log(looks.bass / _WIDEST_BASS)
    wide = np.maximum(wide, -9)
    rough = np.interp(looks.scatter, (0, 0.12), (-2, 3)) * looks.clarity**2 + 2 * (
        1 - looks.clarity
    )
    shapeless = np.interp(looks.clarity, (0.02, 0.06), (10, 0))
    # Near the noise, only a steady train can be told from chance.
    shapeless += np.interp(looks.jitter, (0.03, 0.04), (0, 4)) * np.interp(
        looks.clarity, (0.1, 0.3), (1, 0)
    )
    pulses = clockwork(looks) & (looks.pitch_hz > _NARROWEST_HZ)
    erratic = np.interp(looks.novelty, _ERRATIC, (-12, 5))  # Beyond even fibrillation.
    return np.asarray(np.max([wide + rough + shapeless, np.where(pulses, 0, -np.inf), erratic], 0))


def clockwork(looks: Looks) -> Mask:
    """Tell where a train holds its phase as only a clock does. Even a flat fetal trace drifts."""
    return looks.slip_s < _CLOCK_SLIP_S


def fetal_chance(looks: Looks) -> Floats:
    """Return, for each beat, the chance that it is no artefact, by its shape and its rhythm."""
    # A muscle fibre fires at a fetal rate too, and as sharply, but weakly and less evenly.
    twitching = np.interp(looks.jitter, _TWITCHING, (0, 1)) * np.interp(
        looks.clarity, _CLEAR, (1, 0)
    )
    return fetal_shape(looks) * np.interp(looks.novelty, _ERRATIC, (1, 0)) * (1 - twitching)


def fetal_shape(looks: Looks) -> Floats:
    """Return how far each beat may be a fetal QRS, from 0 to 1: brief, smooth and repeated."""
    # The spectrum of an edge or a pulse has both ends full; that of a QRS, at most one.
    corners = looks.bass * looks.treble
    limits = (
        np.interp(looks.pitch_hz, (12, 14.5, 43, 47), (0, 1, 1, 0)),
        np.interp(looks.spill, (0.05, 0.1), (1, 0)),
        np.interp(looks.scatter, (0.25, 0.5), (1, 0)),
        np.interp(looks.treble, (0.5, 1), (1, 0)),
        np.interp(corners, (0.1, 0.2), (1, 0)),
        np.interp(looks.substance, (0.4, 0.6), (0, 1)),
    )
    # A clock gets no benefit of the doubt. Nor does a motor get much, though the flat trace of a
    # young fetus, whose QRS is sharp, is as even for a while.
    sharp = np.maximum(looks.treble / 0.15, corners / 0.045)
    machine = np.where(clockwork(looks), sharp > 1, sharp > 2) | (looks.spill > 0.03)
    return np.asarray(np.min(limits, axis=0) * ~(machine & (looks.slip_s < _MOTOR_SLIP_S)))


def _density(value: Floats, typical: float, spread: float, odd_share: float, odd: float) -> Floats:
    parts = ((1 - odd_share, typical, spread), (odd_share, odd, _ODD_SPREAD))
    logs = np.log(np.asarray(value, np.float64).clip(1, 1000))
    return np.asarray(
        sum(share * np.exp(-0.5 * ((logs - np.log(at)) / by) ** 2) / by for share, at, by in parts)
    )
