"""Each fetal train beside the maternal beats."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fhrpipe.core.model import Floats, Signals
from fhrpipe.methods.maternal.finder import Mother
from fhrpipe.methods.track.search.beat_features import Looks
from fhrpipe.methods.track.search.deflation import Artefact, census
from fhrpipe.methods.track.search.locking import locking
from fhrpipe.methods.track.search.priors import FETUS
from fhrpipe.methods.track.search.search import Train
from fhrpipe.methods.track.search.view import MOST_LEADS, decimate

_BEFORE_S = 3.1


@dataclass(frozen=True)
class Hearts:
    """A fetal train, and the maternal beats with the chance of each."""

    fetus: Train
    looks: Looks
    erratic_gain: Floats
    """What `fetus.gain` would be if the beats could come at any times."""
    known_s: tuple[Floats, ...]
    """The trains that were subtracted to find it, the mother's first."""
    maternal_chance: Floats
    n_leads: int
    lone: bool = False
    """Whether the fetus is the only heart seen, and was taken for one by its looks alone."""
    like_twin: bool = False

    @property
    def maternal_s(self) -> Floats:
        return self.known_s[0]

    @cached_property
    def locked(self) -> Floats:
        """For each beat, how closely it follows any of the known trains."""
        return np.asarray(np.max([locking(self.fetus.beats_s, s) for s in self.known_s], axis=0))

    @cached_property
    def following(self) -> Floats:
        """How much closer it follows the mother than her beats of some seconds before.

        Two steady hearts can keep step, but only her residue changes its pace with her.
        """
        now, before = (locking(self.fetus.beats_s, self.maternal_s + s) for s in (0, _BEFORE_S))
        return now - before


def find_hearts(signals: Signals, mother: Mother) -> tuple[list[Hearts], tuple[Artefact, ...]]:
    """Take the mother out, and find up to two fetuses and the artefacts beside them."""
    leads = decimate(signals.abdominal, signals.valid, signals.fs, FETUS.fs)
    found = census(leads, mother.beats_s, twins_expected=signals.fetuses > 1)
    shared = (mother.chance, min(len(leads.samples), MOST_LEADS), mother.lone_fetus)
    hearts = [
        Hearts(f.train, f.looks, f.erratic_gain, f.known_s, *shared, f.like_twin)
        for f in found.fetuses
    ]
    return hearts, found.artefacts
