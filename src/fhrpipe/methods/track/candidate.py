"""What the search hands on: trains that may be fetal, and trains that are artefacts."""

from dataclasses import dataclass
from functools import cached_property

from fhrpipe.core.model import Floats, Mask
from fhrpipe.methods.maternal.finder import MaternalQrs
from fhrpipe.methods.track.classifier import not_artefact_probability
from fhrpipe.methods.track.search.beat_features import BeatFeatures, measure_beats
from fhrpipe.methods.track.search.beat_train import BeatTrain
from fhrpipe.methods.track.search.classify import HIGH_SIGNAL_FRACTION, is_clock_regular
from fhrpipe.methods.track.search.leads import SearchLeads
from fhrpipe.methods.track.search.locking import strongest_locking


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
    residual: SearchLeads
    """The leads in which it was found: those less all other sources."""
    bursty_noise: bool
    resembles_twin: bool = False
    """Whether its QRS is so like the second fetus's that the two may have changed places."""

    @cached_property
    def locking(self) -> Floats:
        """Each beat's highest locking index, from 0 to 1, to any of the subtracted sources."""
        return strongest_locking(self.train.beats_s, self.known_s)

    @cached_property
    def not_artefact(self) -> Floats:
        """The classifier's probability that each beat is a heart's."""
        return not_artefact_probability(self.features)

    @cached_property
    def stands_out(self) -> Mask:
        """Whether each beat is plainly part of a real train, of whatever source."""
        strong = self.features.signal_fraction > HIGH_SIGNAL_FRACTION
        return self.train.visible | strong | is_clock_regular(self.features)

    @cached_property
    def maternal_features(self) -> BeatFeatures:
        """The features of the maternal train, which must have `MIN_BEATS` beats."""
        return measure_beats(self.leads, self.maternal.beats_s)


@dataclass(frozen=True)
class ArtefactTrain:
    """Repeated events that no heart made."""

    beats_s: Floats
    features: BeatFeatures

    @property
    def clock_regular(self) -> Mask:
        """For each event, whether the train is as regular as a clock there."""
        return is_clock_regular(self.features)
