"""Say what speaks against each stretch of a train, and raise the flags that follow from it."""

import numpy as np

from fhrpipe.core.flags import Flag
from fhrpipe.core.model import Ints, Mask
from fhrpipe.core.status import Withheld
from fhrpipe.methods.track import quality as clues
from fhrpipe.methods.track.candidate import Hearts
from fhrpipe.methods.track.limits import FASTEST_BPM, SLOWEST_BPM, too_fast, too_slow
from fhrpipe.methods.track.search.classify import clockwork, fetal_chance, fetal_shape

MACHINE = Flag(
    "machine-regular",
    "A train in the signal is as even as a clock, as a stimulator, a device or a simulation is. "
    "It is shown as the fetus only if it also looks like a fetal ECG.",
)
ALIKE = Flag(
    "twin-identity",
    "The beats of two hearts look alike in these leads, so the two may have changed places.",
)
_BEYOND = (
    "A train that looks fetal runs off the {} end of the range, {} bpm, and is withheld there."
)
TOO_FAST = Flag("out-of-range", _BEYOND.format("upper", f"above {FASTEST_BPM}"))
TOO_SLOW = Flag("out-of-range", _BEYOND.format("lower", f"below {SLOWEST_BPM}"))
_CLOCK_BEATS = 15
_CLEAR = 0.7
_AGAINST = 0.7
"""A chance below this is the reason why a stretch is withheld."""


def is_machine(even: Mask) -> bool:
    """Tell whether enough beats keep a clock's time for the flag."""
    return bool(even.sum() >= _CLOCK_BEATS)


def verdicts(hearts: Hearts) -> tuple[Ints, Mask, list[Flag]]:
    """Return each interval's `Withheld` code (0: only its faintness), if it is in range; flags."""
    train, even = hearts.fetus, clockwork(hearts.looks)
    there = train.visible | even | (hearts.looks.clarity > _CLEAR)
    hers = clues.roles_chance(hearts) < _AGAINST
    false = fetal_chance(hearts.looks) < _AGAINST
    why = np.select([there & hers, there & false], [Withheld.FOLLOWS_MOTHER, Withheld.ARTEFACT])[1:]
    fetal = ((fetal_shape(hearts.looks) > _AGAINST) & ~hers)[1:]
    fast, slow = too_fast(train), too_slow(train)
    doubts = [MACHINE] * is_machine(even)
    for beyond, flag in ((fast & there[1:] & ~false[1:], TOO_FAST), (slow, TOO_SLOW)):
        if np.sum(beyond & fetal) >= 3:
            why[beyond & fetal] = Withheld.OUT_OF_RANGE
            doubts.append(flag)
    return why, ~(fast | slow), doubts
