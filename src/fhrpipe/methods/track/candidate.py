"""What the search hands on: trains that may be fetal, and trains that are artefacts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fhrpipe.core.model import Floats, Mask
from fhrpipe.methods.maternal.finder import MaternalQrs
from fhrpipe.methods.track.search.beat_features import BeatFeatures, measure_beats
from fhrpipe.methods.track.search.beat_train import MIN_BEATS, BeatTrain
from fhrpipe.methods.track.search.leads import SearchLeads
from fhrpipe.methods.track.search.locking import excess_locking, strongest_locking


@dataclass(frozen=True)
class FetalCandidate:
    """A train that may be fetal, with all that is needed to compute how probable that is."""

    train: BeatTrain
    features: BeatFeatures
    irregular_log_odds: Floats
    """What `train.log_odds` is under a prior that assumes almost no regularity."""
    maternal: MaternalQrs
    known_s: tuple[Floats, ...]
    """The beats of the sources that were subtracted to find it, the mother's first."""
    n_leads: int
    leads: SearchLeads
    """The leads before the mother was subtracted."""
    resembles_twin: bool = False
    """Whether its QRS is so like the second fetus's that the two may have changed places."""

    @cached_property
    def locking(self) -> Floats:
        """Each beat's highest locking index, from 0 to 1, to any of the subtracted sources."""
        return strongest_locking(self.train.beats_s, self.known_s)

    @cached_property
    def excess_locking(self) -> Floats:
        """Each beat's `excess_locking` to the mother."""
        return excess_locking(self.train.beats_s, self.maternal.beats_s)

    @cached_property
    def maternal_clarity(self) -> Floats:
        """The `BeatFeatures.clarity` of the maternal train around each beat; 0 if there is none."""
        maternal_s = self.maternal.beats_s
        if len(maternal_s) < MIN_BEATS:
            return np.zeros(len(self.train.beats_s))
        clarity = measure_beats(self.leads, maternal_s).clarity
        return np.interp(self.train.beats_s, maternal_s, clarity)


@dataclass(frozen=True)
class ArtefactTrain:
    """Repeated events that no heart made."""

    beats_s: Floats
    clock_regular: Mask
    """For each event, whether the train is as regular as a clock there."""
