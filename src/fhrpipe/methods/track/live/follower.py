"""Decide when to search, and how hard. Three depths of the one search share the work.

A *look* at every step seeks known shapes in the last seconds. A *review* learns those shapes anew
and judges the fetal train, on the last minute. A *survey* is the whole of `track`, with nothing
taken as known: it says which trains there are, and whose.
"""

from dataclasses import replace

import numpy as np

from fhrpipe.catalog.params.track import TrackParams
from fhrpipe.core.flags import Flag, merged
from fhrpipe.core.model import Floats, Signals
from fhrpipe.core.status import Withheld
from fhrpipe.methods.maternal.finder import Mother, mother_of
from fhrpipe.methods.track.estimator import described, searched
from fhrpipe.methods.track.live.confidence import Sight, sighted
from fhrpipe.methods.track.live.past import PAST_S, Past
from fhrpipe.methods.track.live.pattern import Beats
from fhrpipe.methods.track.live.review import PLAIN, Fetus, Setting, reviewed
from fhrpipe.methods.track.live.sources import Source
from fhrpipe.methods.track.search.beat_features import nearest
from fhrpipe.methods.track.search.priors import FETUS, MOTHER, Heart
from fhrpipe.methods.track.search.search import FEWEST_BEATS
from fhrpipe.methods.track.search.view import Leads, without_hum

TWINS = Flag("twins", "A second fetal heart is seen, and only one is shown: a stream follows one.")

_CONTEXT_S, _PLAIN_CONTEXT_S = 10.0, 5.0
"""How far a look reaches back before the beats that it decides."""
_FIRST_S = 4.0
"""The least signal that is surveyed."""
_REVIEW_S = (1.0, 10.0)
_LOST_SURVEY_S = (2.0, 15.0)
_SURVEY_S = (12.0, 120.0)
"""The least and the most time to the next. In between, it grows with the time in that state."""
_WHOLE_S = 15.0
"""A shorter survey cannot rule an artefact out."""
_FORGOTTEN_S = 120.0
_BETTER = 0.15
_MEMORY_S = 6.0
_LATE_BEATS, _CONFIRMS = 40, 0.8
_SAME, _SAME_S = 0.6, 0.03


class Follower:
    """The sources that are being followed. Its timers stand still while there is no signal."""

    def __init__(self, past: Past, delay_s: float) -> None:
        self._past, self._delay_s = past, delay_s
        self._mother: Source | None = None
        self._others: list[Source] = []
        self._fetus: Fetus | None = None
        self._hers = 1.0
        self._lone = self._restless = self._motor = False
        self._now_s = self._clock_s = self._sure_s = self._lost_s = self._found_s = 0.0
        self._reviewed_s = self._surveyed_s = self._judged_s = 0.0
        self._why = Withheld.TOO_FAINT
        self._rest = past.since(0)
        """What the mother and the other sources left of the past at the last review."""
        self.plain = False
        """Whether the latest beats were so tall and sure that the next need little hindsight."""
        self.doubts: tuple[Flag, ...] = ()

    @property
    def why(self) -> int:
        """The `Withheld` code for a time at which no train is seen."""
        return (self._fetus and self._fetus.why) or self._why

    @property
    def maternal(self) -> Beats:
        beats = self._mother.beats if self._mother else Beats()
        return replace(beats, chance=np.minimum(beats.chance * self._hers, 1))

    def step(self) -> Sight | None:
        """Take in what the past has gained, and return the fetal train of the last seconds."""
        faint = self._fetus is not None and self._fetus.height < PLAIN
        window_s = self._delay_s + (_CONTEXT_S if faint else _PLAIN_CONTEXT_S)
        before_s, self._now_s, self.plain = self._now_s, self._past.now_s, False
        if self._past.since(before_s)[0].valid.any():
            self._clock_s += self._now_s - before_s
        elif self._clock_s == self._sure_s:
            self._lost_s = self._now_s
        leads, start_s = self._past.since(self._now_s - window_s)
        if not leads.valid.any():
            return None
        sight = self._look(leads, start_s)
        if self._survey_is_due():
            self._survey()
        elif self._review_is_due():
            self._review()
        else:
            return sight
        return sight if self._sure_s == self._clock_s else self._look(leads, start_s)

    def _look(self, leads: Leads, start_s: float) -> Sight | None:
        known_s: list[Floats] = []
        if self._mother:
            self._mother = self._mother.followed(leads, start_s, [])
            leads = self._mother.removed(leads, start_s)
        known_s.append(self.maternal.since(start_s).times_s)
        for index, other in enumerate(self._others):
            self._others[index] = other = other.followed(leads, start_s, known_s)
            leads = other.removed(leads, start_s)
            known_s.append(other.beats.since(start_s).times_s)
        if (fetus := self._fetus) is None:
            return None
        train = fetus.pattern.sought(without_hum(leads), known_s, fetus.beats.since(start_s))
        self._fetus = fetus = replace(fetus, beats=fetus.beats.updated(train, start_s))
        if len(train.beats_s) < 3:
            return None
        sight = sighted(fetus, train, start_s, self.maternal)
        late = sight.confidences[1][sight.beats_s[1:] > self._now_s - 2]
        if len(late) and np.median(late) >= TrackParams.min_confidence:
            self._sure_s, self._lost_s = self._clock_s, self._now_s
            self.plain = fetus.height > PLAIN and late.min() >= TrackParams.min_confidence
        return sight

    def _survey_is_due(self) -> bool:
        unsure_s, waited_s = self._clock_s - self._sure_s, self._clock_s - self._surveyed_s
        if unsure_s >= _FIRST_S - 1e-6:
            return not self._surveyed_s or bool(
                waited_s >= np.clip((unsure_s - waited_s) / 4, *_LOST_SURVEY_S) - 1e-6
            )
        known_s = self._surveyed_s - self._found_s
        return self._sure_s > 0 and waited_s >= np.clip(6 * known_s, *_SURVEY_S)

    def _review_is_due(self) -> bool:
        wait_s = np.clip((self._reviewed_s - self._found_s) / 2, *_REVIEW_S)
        wait_s *= 1 + self.plain
        return self._surveyed_s > 0 and self._clock_s - self._reviewed_s >= wait_s - 1e-6

    def _survey(self) -> None:
        """Find the mother on the whole past, and the other trains since the fetus was lost."""
        self._surveyed_s = self._clock_s
        leads, start_s = self._heard_since(0)
        mother = mother_of(_signals(leads))
        self._lone = mother.lone_fetus
        self._hers = float(np.quantile(mother.chance, 0.75)) + 1e-6 if len(mother.chance) else 1.0
        maternal = Beats(mother.beats_s + start_s, mother.chance / self._hers)
        lost = self._clock_s - self._sure_s >= _FIRST_S - 1e-6
        since_s = self._fetus.since_s if self._fetus and not lost else self._lost_s
        leads, start_s = self._heard_since(since_s)
        hers = maternal.since(start_s)
        signals = _signals(leads)
        mother = Mother(hers.times_s, hers.chance * self._hers, self._lone)
        mother, hearts, artefacts = searched(signals, mother)
        early = maternal.times_s < start_s
        maternal = Beats(
            np.r_[maternal.times_s[early], mother.beats_s + start_s],
            np.r_[maternal.chance[early], mother.chance / self._hers],
        )
        whole = described(signals, mother, hearts, artefacts)
        self.doubts = merged(self.doubts, whole.doubts, [TWINS] * bool(whole.twin))
        self._why = Withheld.ARTEFACT if artefacts else Withheld.TOO_FAINT

        found = [whole, whole.twin] if whole.twin else [whole]
        trains = [
            Beats(np.asarray(x.beats_s) + start_s, np.asarray(x.beat_confidence)) for x in found
        ]
        others = [Beats(x.beats_s + start_s, np.ones(len(x.beats_s))) for x in artefacts]
        if held := self._fetus:
            self._motor |= held.rings and any(_shared(x, held.beats) > _SAME for x in others)
            trains.sort(key=lambda each: -_shared(each, held.beats))
            if _shared(trains[0], held.beats) > _SAME:
                # A bad stretch of the fetal train is no source: the fetus would go with it.
                others = [each for each in others if _shared(each, held.beats) <= _SAME]
        others += [Beats(x.times_s, np.ones(len(x.times_s))) for x in trains[1:]]
        if others or signals.duration_s >= _WHOLE_S:
            self._restless = any(not each.clockwork.all() for each in artefacts)
            self._relearn(maternal, others)
        else:
            self._relearn(maternal, [each.beats for each in self._others])
        self._rejudge()
        self._choose(trains[0], start_s)

    def _choose(self, found: Beats, start_s: float) -> None:
        """Keep the train that is followed, or change to the one that a survey found."""
        sure = len(found.chance) > 0 and bool(np.median(found.chance[-_LATE_BEATS:]) > _CONFIRMS)
        if held := self._fetus:
            same = _shared(found, held.beats) > _SAME
            self._fetus = held = replace(held, confirmed=held.confirmed or (same and sure))
            condemned = same and held.known < 0.5 and held.since_s < start_s - _FIRST_S
            if condemned or (held.confirmed and held.seen > 1 - _BETTER):
                return  # A glance does not overrule a verdict on more of the same train.
        new = reviewed(self._setting(start_s), Beats(found.times_s, np.ones(len(found.times_s))))
        if not new:
            return
        new = replace(new, confirmed=new.confirmed or sure)
        if (
            not held
            or new.seen > held.seen + _BETTER
            or 0.5 > held.trust < new.trust
            or new.confirmed > held.confirmed
        ):
            self._fetus, self._found_s, self._judged_s = new, self._clock_s, self._clock_s

    def _review(self) -> None:
        maternal = self._mother.beats if self._mother else Beats()
        self._relearn(maternal, [each.beats for each in self._others])
        self._rejudge()

    def _relearn(self, maternal: Beats, others: list[Beats]) -> None:
        self._reviewed_s = self._clock_s
        rest, start_s = self._heard_since(0)
        sources: list[Source | None] = []
        kinds: list[Heart] = [MOTHER, *[FETUS] * len(others)]
        for heart, beats in zip(kinds, [maternal, *others], strict=True):
            sources.append(source := Source.learnt(heart, beats, rest, start_s))
            rest = source.removed(rest, start_s) if source else rest
        self._mother, self._others = sources[0], [each for each in sources[1:] if each]
        self._rest = rest, start_s

    def _rejudge(self) -> None:
        """Review the fetus, if it has had beats since the last time. If not, it may yet return."""
        if (held := self._fetus) is None:
            return
        unjudged_s = self._clock_s - self._judged_s
        fresh = held.beats.since(self._now_s - min(unjudged_s + 3, PAST_S)).times_s
        new = len(fresh) >= FEWEST_BEATS and reviewed(self._setting(held.since_s), held.beats)
        if new:
            # What spoke against it is not forgotten at the first review that misses it.
            kept = np.exp(-unjudged_s / _MEMORY_S) * (
                self._now_s - unjudged_s - held.since_s > _MEMORY_S
            )
            known = new.known - kept * max(new.known - held.known, 0)
            self._fetus = replace(new, known=known, confirmed=new.confirmed or held.confirmed)
            self._judged_s = self._clock_s
            self.doubts = merged(self.doubts, new.doubts)
        else:
            self._fetus = replace(held, covered=0.0) if unjudged_s < _FORGOTTEN_S else None

    def _setting(self, since_s: float) -> Setting:
        rest, start_s = self._rest
        first = max(round((since_s - start_s) * rest.fs), 0) // 8 * 8
        start_s += first / rest.fs
        rest = without_hum(Leads(rest.samples[:, first:], rest.valid[:, first:], rest.fs))
        maternal = self.maternal.since(start_s)
        known_s = maternal.times_s, *(each.beats.since(start_s).times_s for each in self._others)
        return Setting(
            rest, start_s, known_s, maternal.chance, self._lone, self._restless, self._motor
        )

    def _heard_since(self, since_s: float) -> tuple[Leads, float]:
        """Return the past from `since_s` on, without a gap at its start."""
        leads, start_s = self._past.since(since_s)
        start_s += leads.valid.any(axis=0).argmax() / leads.fs
        return self._past.since(min(start_s, self._now_s - _FIRST_S))


def _shared(found: Beats, followed: Beats) -> float:
    """Return the share of the latest beats of one train that the other has too."""
    late_s = found.times_s[-_LATE_BEATS:]
    near = np.abs(nearest(np.r_[-1, followed.times_s], late_s) - late_s) < _SAME_S
    return float(near.sum() / max(len(near), 1))


def _signals(leads: Leads) -> Signals:
    return Signals(leads.samples, leads.samples[:0], leads.fs, leads.valid, leads.valid[:0])
