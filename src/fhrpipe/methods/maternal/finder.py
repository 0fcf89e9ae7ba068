"""Find the maternal QRS complexes. This is the one place that decides which train is the mother's.

`track.search` finds and classifies the trains. The train in the thoracic leads is maternal. Without
one, the strongest abdominal train is, unless a rival train has more maternal features.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from fhrpipe.core.model import Floats, Signals
from fhrpipe.methods.maternal.model import source_waveform
from fhrpipe.methods.track.search.beat_features import measure_beats
from fhrpipe.methods.track.search.beat_train import MIN_BEATS, BeatTrain
from fhrpipe.methods.track.search.classify import (
    NARROWEST_ADULT_HZ,
    fetal_log_odds,
    motion_log_odds,
)
from fhrpipe.methods.track.search.fetal_search import strongest_narrow_train
from fhrpipe.methods.track.search.leads import SearchLeads, decimate
from fhrpipe.methods.track.search.locking import strongest_locking
from fhrpipe.methods.track.search.maternal_search import strongest_wide_train, wide_train_in_motion
from fhrpipe.methods.track.search.priors import FETUS, MOTHER

_MAX_THORACIC_GAP_S = 3.0
"""The thoracic leads are not relied on if they show no beat for this long."""
_MARGIN = 1.5
"""The log-odds that settle a comparison. It is the prior that the stronger train is maternal."""
_LONE_FETUS_LOG_ODDS = 4.0
"""The only heart in a recording is the mother's, unless its features favour a fetus by this."""
_CHOSEN_LOG_ODDS = 2.5
"""The prior log-odds that the chosen train is maternal, given that no other is more so."""
_MAX_MOTION_FRACTION = 0.03
"""If more of a train than this may be motion, the search is repeated with motion suppressed."""
_MAX_RIVALS = 3
_SAME_RATE = 0.05
"""Two trains have the same rate if their median log RR differs by no more than this."""
_MAX_LOCKING = 0.25
"""A beat with a higher locking index to a known train may be that train's remnant."""
_MIN_COVERAGE = 0.4
"""The other beats of an independent source cover this fraction of the time."""
_MIN_LOG_ODDS = 30.0
"""An independent source also has these total log-odds against noise."""
_MIN_CLARITY_GAP = 0.3
"""A train is far fainter than another if its `clarity` is lower by this."""


@dataclass(frozen=True)
class MaternalQrs:
    """The centre of each maternal QRS, in seconds, and the probability that it is one."""

    beats_s: Floats
    probability: Floats
    lone_fetus: bool = False
    """Whether there are no beats because the only heart that was found has fetal features."""


@dataclass(frozen=True)
class _MaternalCandidate:
    """A train, with each beat's log-odds of being `fetal`, and `motion`, rather than maternal."""

    train: BeatTrain
    fetal: Floats
    motion: Floats
    centroid_hz: float = 0.0
    clarity: float = 0.0
    """These two are the medians of its `BeatFeatures`."""

    @classmethod
    def measure(cls, leads: SearchLeads, train: BeatTrain) -> "_MaternalCandidate":
        if len(train.beats_s) < MIN_BEATS:
            return cls(train, *np.zeros((2, max(len(train.beats_s), 1))))
        features = measure_beats(leads, train.beats_s)
        medians = float(np.median(features.centroid_hz)), float(np.median(features.clarity))
        return cls(train, fetal_log_odds(features), motion_log_odds(features), *medians)

    @property
    def fetal_quartile(self) -> float:
        """The lower quartile of `fetal`, which a passing maternal tachycardia does not raise."""
        return float(np.quantile(self.fetal, 0.25))

    @property
    def against(self) -> float:
        """The log-odds that the train is not maternal, but fetal or motion."""
        return float(np.logaddexp(self.fetal_quartile, np.median(self.motion)))

    @property
    def clearly_maternal(self) -> bool:
        return self.against < -_MARGIN

    @property
    def motion_fraction(self) -> float:
        """The fraction of the beats that may be motion."""
        return float(np.mean(self.motion > -_MARGIN))

    def is_independent(self, *known_s: Floats) -> bool:
        """Tell whether it is a source in its own right: often present, and not locked to these."""
        train = self.train
        if len(train.beats_s) < MIN_BEATS:
            return False
        free = train.probability * (strongest_locking(train.beats_s, known_s) < _MAX_LOCKING)
        coverage = free.sum() * np.median(np.diff(train.beats_s)) / train.duration_s
        return bool(coverage > _MIN_COVERAGE and train.log_odds.sum() > _MIN_LOG_ODDS)

    def could_be_mother_of(self, other: "_MaternalCandidate") -> bool:
        """Tell whether it has an adult's rate, and `other` is faint and narrow beside it."""
        is_fainter = other.clarity < self.clarity - _MIN_CLARITY_GAP
        is_adult = np.median(self.fetal) < -_MARGIN
        return bool(is_adult and is_fainter and other.centroid_hz > NARROWEST_ADULT_HZ)

    def as_maternal(self) -> MaternalQrs:
        not_motion = special.expit(_CHOSEN_LOG_ODDS - self.motion)[: len(self.train.beats_s)]
        return MaternalQrs(self.train.beats_s, self.train.probability * not_motion)


def find_maternal_qrs(signals: Signals) -> MaternalQrs:
    """Return the maternal beats that `signals` carry, or else find them. Dead leads give none."""
    beats_s, probability = signals.maternal_beats_s, signals.maternal_confidence
    if beats_s is None:
        return find_in_each([signals])[0]
    if probability is None:
        probability = np.ones(len(beats_s))
    return MaternalQrs(beats_s, probability, signals.lone_fetus)


def find_in_each(lead_sets: Sequence[Signals]) -> list[MaternalQrs]:
    """Find the maternal beats in each set of abdominal leads. All share their thoracic leads."""
    thoracic = _from_thorax(lead_sets[0])
    return [thoracic or _from_abdomen(signals) for signals in lead_sets]


def _from_thorax(signals: Signals) -> MaternalQrs | None:
    """Return the thoracic leads' beats, unless there are no such leads or the beats have a gap."""
    if not signals.thoracic.any():
        return None
    leads = decimate(signals.thoracic, signals.thoracic_valid, signals.fs, MOTHER.fs)
    qrs = _best_wide_train(leads).as_maternal()
    gaps_s = np.diff(qrs.beats_s[qrs.probability > 0.2], prepend=0, append=signals.duration_s)
    return qrs if gaps_s.max() < _MAX_THORACIC_GAP_S else None


def _from_abdomen(signals: Signals) -> MaternalQrs:
    """Take the strongest train. If it is in doubt, seek a rival of wide beats, then of narrow."""
    samples = np.vstack([signals.abdominal, signals.thoracic])
    valid = np.vstack([signals.valid, signals.thoracic_valid])
    leads = decimate(samples, valid, signals.fs, MOTHER.fs)
    best = _best_wide_train(leads)
    if best.clearly_maternal and best.is_independent():
        return best.as_maternal()
    wide = None
    if len(best.train.beats_s) >= MIN_BEATS:
        best, wide = _compare_with_rival(leads, best, best.against, strongest_wide_train)

    wideband = decimate(signals.abdominal, signals.valid, signals.fs, FETUS.fs)
    is_heart, known_s = best.is_independent(), [best.train.beats_s]
    best = _MaternalCandidate.measure(wideband, best.train)
    # With no heart so far, a rival wins as soon as it is more probably maternal than not.
    against = best.against if is_heart else _MARGIN
    best, other = _compare_with_rival(
        wideband, best, against, lambda residual: strongest_narrow_train(residual, known_s)
    )
    # A very wide maternal QRS looks like motion, and a fetus in decelerations has a mother's rate.
    would_be_chosen = other is None or best.against <= 0
    if would_be_chosen and wide is not None and wide.could_be_mother_of(best):
        return wide.as_maternal()
    if other is None:
        if is_heart and best.fetal_quartile > _LONE_FETUS_LOG_ODDS and best.motion_fraction < 0.5:
            return MaternalQrs(np.empty(0), np.empty(0), lone_fetus=True)
        # With no fetus beside it, a heart that has fetal features may be the fetus.
        qrs, not_fetal = best.as_maternal(), special.expit(_CHOSEN_LOG_ODDS - best.fetal_quartile)
        return replace(qrs, probability=qrs.probability * not_fetal)
    if best.against <= 0 or max(best.motion_fraction, other.motion_fraction) <= 0.5:
        return best.as_maternal()
    # The two trains are motion and a fetus, so the mother may be fainter than both.
    fetal_s = min(best, other, key=lambda candidate: candidate.motion_fraction).train.beats_s
    residual = leads.minus(source_waveform(leads, fetal_s))
    rival = _MaternalCandidate.measure(residual, wide_train_in_motion(residual, [fetal_s]))
    if rival.is_independent(fetal_s) and rival.clearly_maternal:
        return rival.as_maternal()
    return max(best, other, key=lambda candidate: candidate.motion_fraction).as_maternal()


def _best_wide_train(leads: SearchLeads) -> _MaternalCandidate:
    """Return the strongest train, or if that may be motion, the most maternal of a few rivals."""
    best = _MaternalCandidate.measure(leads, strongest_wide_train(leads))
    if best.motion_fraction <= _MAX_MOTION_FRACTION:
        return best
    known_s: list[Floats] = []
    for _ in range(_MAX_RIVALS):
        rival = _MaternalCandidate.measure(leads, wide_train_in_motion(leads, known_s))
        if not (rival.is_independent() and all(map(rival.is_independent, known_s))):
            break
        if np.median(rival.motion) < -_MARGIN and best.against > 0 and not known_s:
            best = rival  # Even a fetus is a better start than motion, since its rival is sought.
        less_motion = rival.motion_fraction < best.motion_fraction - _MAX_MOTION_FRACTION
        if rival.against < best.against - _MARGIN or (rival.clearly_maternal and less_motion):
            best = rival
        if rival.clearly_maternal:
            break
        known_s.append(rival.train.beats_s)
        leads = leads.minus(source_waveform(leads, rival.train.beats_s))
    return best


def _compare_with_rival(
    leads: SearchLeads,
    best: _MaternalCandidate,
    against: float,
    search: Callable[[SearchLeads], BeatTrain],
) -> tuple[_MaternalCandidate, _MaternalCandidate | None]:
    """Subtract `best` and `search` the residual, unless the log-odds `against` it are clearly low.

    Return the more maternal of the two trains, and the other if it is an independent source.
    """
    if against < -_MARGIN:
        return best, None
    residual = leads.minus(source_waveform(leads, best.train.beats_s))
    rival = _MaternalCandidate.measure(residual, search(residual))
    if not rival.is_independent(best.train.beats_s):
        return best, None
    # The remnant of a subtracted heart is wider than its QRS, and too blunt to be timed well. So a
    # rival that is faint, or has the same rate, must be clearly maternal in its own right.
    distinct = visible = np.mean(rival.train.visible) > 0.5
    if visible and len(best.train.beats_s) > 1:
        rr_s = [np.median(np.diff(candidate.train.beats_s)) for candidate in (best, rival)]
        distinct = np.ptp(np.log(rr_s)) > _SAME_RATE
    # The remnant of motion can have any features, so beside motion the rival must be visible.
    credible = distinct or (rival.clearly_maternal and (visible or best.motion_fraction < 0.5))
    return (rival, best) if credible and rival.against < against - _MARGIN else (best, rival)
