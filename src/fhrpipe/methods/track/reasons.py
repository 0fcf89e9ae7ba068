"""Give the reason for which each RR interval would be withheld, and raise the flags of `track`."""

import numpy as np

from fhrpipe.core.flags import Flag
from fhrpipe.core.model import Ints, Mask
from fhrpipe.core.status import Withheld
from fhrpipe.methods.track.candidate import FetalCandidate
from fhrpipe.methods.track.quality import not_maternal_probability
from fhrpipe.methods.track.rate_limits import MAX_BPM, MIN_BPM, MIN_RUN, too_fast, too_slow
from fhrpipe.methods.track.search import classify

MACHINE_REGULAR = Flag(
    "machine-regular",
    "A train in the signal is as even as a clock, as a stimulator, a device or a simulation is. "
    "It is shown as the fetus only if it also looks like a fetal ECG.",
)
TWIN_IDENTITY = Flag(
    "twin-identity",
    "The beats of two hearts look alike in these leads, so the two may have changed places.",
)
IMPLAUSIBLE_RATES = Flag(
    "implausible-rates",
    "The two hearts are too fast to be a mother and her fetus, so neither rate is given. "
    "Check the sampling rate: it may be stated too high.",
)
_OUT_OF_RANGE = (
    "A train that looks fetal runs off the {} end of the range, {} bpm, and is withheld there."
)
TOO_FAST = Flag("out-of-range", _OUT_OF_RANGE.format("upper", f"above {MAX_BPM}"))
TOO_SLOW = Flag("out-of-range", _OUT_OF_RANGE.format("lower", f"below {MIN_BPM}"))
_MIN_CLOCK_BEATS = 15
"""The fewest beats with a clock's regularity that raise `MACHINE_REGULAR`."""
_REJECTING_PROBABILITY = 0.7
"""A rule that gives a lower probability than this is named as the reason."""


def machine_flags(clock_regular: Mask) -> list[Flag]:
    """Return `MACHINE_REGULAR` in a list if enough beats are as regular as a clock."""
    return [MACHINE_REGULAR] if clock_regular.sum() >= _MIN_CLOCK_BEATS else []


def withholding_reasons(candidate: FetalCandidate) -> tuple[Ints, Mask, list[Flag]]:
    """Return each RR interval's `Withheld` code and whether its rate is in range; and the flags.

    The code is 0 where no rule rejects the train. Such an interval can only be too faint.
    """
    train, features = candidate.train, candidate.features
    regular = classify.is_clock_regular(features)
    # Where a train does not stand out of the noise, the rules say nothing about it.
    present = train.visible | regular | (features.signal_fraction > classify.HIGH_SIGNAL_FRACTION)
    maternal = not_maternal_probability(candidate) < _REJECTING_PROBABILITY
    artefact = classify.not_artefact_probability(features) < _REJECTING_PROBABILITY
    reasons = np.select([maternal, artefact], [Withheld.FOLLOWS_MOTHER, Withheld.ARTEFACT])
    reasons = np.where(present, reasons, 0)[1:]
    fetal = ((classify.fetal_shape_score(features) > _REJECTING_PROBABILITY) & ~maternal)[1:]
    fast, slow, flags = too_fast(train), too_slow(train), machine_flags(regular)
    fast_heart = fast & fetal & (present & ~artefact)[1:]
    for beyond, flag in ((fast_heart, TOO_FAST), (slow & fetal, TOO_SLOW)):
        if beyond.sum() >= MIN_RUN:
            reasons[beyond] = Withheld.OUT_OF_RANGE
            flags.append(flag)
    return reasons, ~(fast | slow), flags
