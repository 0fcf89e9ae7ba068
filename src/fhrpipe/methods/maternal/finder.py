"""Find the mother's beats: the one place that decides which train is hers.

`search` finds the trains, and `search.roles` says what each one looks like. The thoracic leads'
train is hers. Without one, the strongest train is, unless a rival looks more maternal.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from fhrpipe.core.model import Floats, Signals
from fhrpipe.methods.maternal.model import maternal_part
from fhrpipe.methods.track.search.beat_features import looks_of
from fhrpipe.methods.track.search.classify import fetal_odds, motion_odds
from fhrpipe.methods.track.search.deflation import first_train
from fhrpipe.methods.track.search.locking import independent
from fhrpipe.methods.track.search.mother import sharpest_train, strongest_train
from fhrpipe.methods.track.search.priors import FETUS, MOTHER
from fhrpipe.methods.track.search.search import FEWEST_BEATS, Train
from fhrpipe.methods.track.search.view import Leads, decimate

_LONGEST_MISS_S = 3.0
_STRONGER_ODDS = 1.5
"""The log-odds that the stronger of two trains is the mother's, before their looks are known."""
_LONE_ODDS = 4.0
"""The only heart in a recording is the mother's, unless it looks this much more like a fetus's."""
_UNRIVALLED_ODDS = 2.5
"""The log-odds that a train is hers, given that no other looks more like her."""
_MOVED_SHARE = 0.03
"""If more of a train than this may be motion, she is looked for again with that weighed down."""
_MOST_TRAINS = 3
_SAME_RATE = 0.05
_NONE = np.empty(0)


@dataclass(frozen=True)
class Mother:
    """The middle of each maternal QRS, in seconds, and the chance that it is one."""

    beats_s: Floats
    chance: Floats
    lone_fetus: bool = False
    """Whether the only heart that was seen is taken for a fetus's, by its looks alone."""


@dataclass(frozen=True)
class _Candidate:
    """A train, and for each beat the log-odds of a fetus and of an artefact against the mother."""

    train: Train
    fetal: Floats
    motion: Floats

    @classmethod
    def of(cls, leads: Leads, train: Train) -> "_Candidate":
        if len(train.beats_s) < FEWEST_BEATS:
            return cls(train, *np.zeros((2, max(len(train.beats_s), 1))))
        looks = looks_of(leads, train.beats_s)
        return cls(train, fetal_odds(looks), motion_odds(looks))

    @property
    def least_fetal(self) -> float:
        """The log-odds of a fetus that most of its beats reach: a mother too may race a while."""
        return float(np.quantile(self.fetal, 0.25))

    @property
    def odds(self) -> float:
        """The log-odds that it is not hers."""
        return float(np.logaddexp(self.least_fetal, np.median(self.motion)))

    @property
    def moved(self) -> float:
        """The share of its beats that may be motion."""
        return float(np.mean(self.motion > -_STRONGER_ODDS))

    @property
    def mother(self) -> Mother:
        hers = special.expit(_UNRIVALLED_ODDS - self.motion)[: len(self.train.chance)]
        return Mother(self.train.beats_s, self.train.chance * hers)


def mother_of(signals: Signals) -> Mother:
    """Return the beats that `signals` come with, or else find them. Dead leads give none."""
    if (given := signals.maternal_beats_s) is None:
        return find_mothers([signals])[0]
    chance = signals.maternal_confidence
    return Mother(given, np.ones(len(given)) if chance is None else chance, signals.lone_fetus)


def find_mothers(sets: Sequence[Signals]) -> list[Mother]:
    """Find her anew in each set of abdominal leads. All come with the same thoracic ones."""
    known = _in_thorax(sets[0])
    return [known or _in_abdomen(signals) for signals in sets]


def _in_thorax(signals: Signals) -> Mother | None:
    """Return the train of the thoracic leads, unless there are none or they lose it for a while."""
    if not signals.thoracic.any():
        return None
    leads = decimate(signals.thoracic, signals.thoracic_valid, signals.fs, MOTHER.fs)
    found = _broad_train(leads).mother
    misses_s = np.diff(found.beats_s[found.chance > 0.2], prepend=0, append=signals.duration_s)
    return found if misses_s.max() < _LONGEST_MISS_S else None


def _in_abdomen(signals: Signals) -> Mother:
    """Take the strongest train. While in doubt, try a rival: of broad beats, then of narrow."""
    samples = np.vstack([signals.abdominal, signals.thoracic])
    valid = np.vstack([signals.valid, signals.thoracic_valid])
    leads = decimate(samples, valid, signals.fs, MOTHER.fs)
    held = _broad_train(leads)
    if len(held.train.beats_s) >= FEWEST_BEATS:
        if held.odds < -_STRONGER_ODDS and independent(held.train, _NONE):
            return held.mother
        held, _ = _contest(leads, held, held.odds, strongest_train)

    fine = decimate(signals.abdominal, signals.valid, signals.fs, FETUS.fs)
    # With no heart so far, the rival is the mother if it looks more like her than not.
    seen, beats_s = independent(held.train, _NONE), held.train.beats_s
    held = _Candidate.of(fine, held.train)
    odds = held.odds if seen else _STRONGER_ODDS
    held, other = _contest(fine, held, odds, lambda rest: first_train(rest, [beats_s]))
    if seen and not other and held.least_fetal > _LONE_ODDS and held.moved < 0.5:
        return Mother(_NONE, _NONE, lone_fetus=True)
    if other and held.odds > 0 and max(held.moved, other.moved) > 0.5:
        # Motion and a fetus: she may be fainter than both.
        fetal_s = min(held, other, key=lambda each: each.moved).train.beats_s
        rest = leads.minus(maternal_part(leads, fetal_s))
        rival = _Candidate.of(rest, sharpest_train(rest, [fetal_s]))
        if independent(rival.train, fetal_s) and rival.odds < -_STRONGER_ODDS:
            return rival.mother
        return max(held, other, key=lambda each: each.moved).mother
    if other:
        return held.mother
    # With no fetus beside it, a heart that looks like one may be one.
    hers = special.expit(_UNRIVALLED_ODDS - held.least_fetal)
    return replace(held.mother, chance=held.mother.chance * hers)


def _broad_train(leads: Leads) -> _Candidate:
    """Return the strongest train. If it may be motion, peel off sharper ones until one is hers."""
    held = _Candidate.of(leads, strongest_train(leads))
    if held.moved <= _MOVED_SHARE:
        return held
    known_s: list[Floats] = []
    for _ in range(_MOST_TRAINS):
        rival = _Candidate.of(leads, sharpest_train(leads, known_s))
        if not all(independent(rival.train, each) for each in [_NONE, *known_s]):
            break
        if np.median(rival.motion) < -_STRONGER_ODDS and held.odds > 0 and not known_s:
            held = rival  # Even a fetus is a better start than motion: its rival is looked for.
        if rival.odds < held.odds - _STRONGER_ODDS or (
            rival.odds < -_STRONGER_ODDS and rival.moved < held.moved - _MOVED_SHARE
        ):
            held = rival
        if rival.odds < -_STRONGER_ODDS:
            break
        known_s.append(rival.train.beats_s)
        leads = leads.minus(maternal_part(leads, rival.train.beats_s))
    return held


def _contest(
    leads: Leads, held: _Candidate, odds: float, search: Callable[[Leads], Train]
) -> tuple[_Candidate, _Candidate | None]:
    """Search what `held`, of these `odds`, leaves of the leads, unless it is plainly hers.

    Return the more maternal of the two trains, and the other if it is a train of its own.
    """
    if odds < -_STRONGER_ODDS:
        return held, None
    rest = leads.minus(maternal_part(leads, held.train.beats_s))
    rival = _Candidate.of(rest, search(rest))
    if not independent(rival.train, held.train.beats_s):
        return held, None
    # What a heart leaves is wider than itself, and too blunt to time. So a rival that is faint, or
    # at the same rate, must look like her in its own right.
    rates = [
        np.median(np.diff(each.train.beats_s)) for each in (held, rival) if held.fetal.size > 1
    ]
    visible = np.mean(rival.train.visible) > 0.5
    apart = visible and (not rates or np.ptp(np.log(rates)) > _SAME_RATE)
    # What motion leaves can look like anything.
    credible = apart or (rival.odds < -_STRONGER_ODDS and (visible or held.moved < 0.5))
    return (rival, held) if credible and rival.odds < odds - _STRONGER_ODDS else (held, rival)
