"""Find every rhythmic train that the mother leaves, by peeling them off one after another.

Each train is judged by its looks as it is found. An artefact is subtracted and the search begins
again; a heart is subtracted to see whether there is a second.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from fhrpipe.core.model import Floats, Mask
from fhrpipe.dsp.snippets import cut
from fhrpipe.methods.maternal.model import maternal_part
from fhrpipe.methods.track.search.beat_features import Looks, jitter, looks_of
from fhrpipe.methods.track.search.classify import clockwork, fetal_shape
from fhrpipe.methods.track.search.fetus import draft, fetal_part, fetal_view, finished
from fhrpipe.methods.track.search.guesses import first_chances
from fhrpipe.methods.track.search.locking import freedom
from fhrpipe.methods.track.search.priors import FETUS, Rhythm
from fhrpipe.methods.track.search.search import FEWEST_BEATS, Train, decide, examine
from fhrpipe.methods.track.search.twins import thinned, untangled
from fhrpipe.methods.track.search.view import CELL, Leads, without_hum

_MOST_ARTEFACTS = 2
_SEEN_BEATS = 15
_STEADY, _CLEAR = 0.022, 0.7
"""The most jitter of a heart, unless it is this clear. A muscle's twitches have more."""
_HEART_SHARE = 0.35
"""A heart is plainly seen in this share of a block, or no second one is looked for."""
_APART = 1.5
"""In standard deviations of the noise: twins whose beats differ less may change places."""
_PROBES, _PROBE_S = 3, 8.0
"""Unless twins are expected, a second train is first looked for in a few short pieces."""


@dataclass(frozen=True)
class Fetus:
    """A train that may be a fetus's. How likely that is, is for the estimator to say."""

    train: Train
    looks: Looks
    erratic_gain: Floats
    """What `train.gain` would be if the beats could come at any times."""
    known_s: tuple[Floats, ...]
    """The stronger trains, the mother's first. What keeps step with one is its residue."""
    like_twin: bool = False
    """Whether its shape is too like a second heart's to tell which is which."""


@dataclass(frozen=True)
class Artefact:
    """Beats that no heart made, and which of them keep time like a clock."""

    beats_s: Floats
    clockwork: Mask


@dataclass(frozen=True)
class Census:
    fetuses: tuple[Fetus, ...]
    """At most two, the stronger first."""
    artefacts: tuple[Artefact, ...]


class _Peeler:
    """The leads, and the sources that have been found in them so far."""

    def __init__(self, leads: Leads, maternal_s: Floats) -> None:
        self.leads, self.maternal_s = leads, maternal_s
        self.artefacts: list[Artefact] = []
        self._parts: list[Floats] = []
        self.rest = without_hum(leads.minus(maternal_part(leads, maternal_s)))
        """What the mother and the artefacts leave."""

    @property
    def known_s(self) -> tuple[Floats, ...]:
        return (self.maternal_s, *(each.beats_s for each in self.artefacts))

    @property
    def restless(self) -> bool:
        return any(not each.clockwork.all() for each in self.artefacts)

    def refit(self, fetal: Floats) -> None:
        """Fit the mother and each artefact anew, with all other sources out of the way."""
        leads = self.leads
        maternal = maternal_part(leads.minus(sum(self._parts, fetal)), self.maternal_s)
        rest = without_hum(leads.minus(maternal)) if not self._parts else leads.minus(maternal)
        for index, artefact in enumerate(self.artefacts):
            others = sum(self._parts[:index] + self._parts[index + 1 :], fetal)
            self._parts[index] = maternal_part(rest.minus(others), artefact.beats_s)
        self.rest = without_hum(rest.minus(np.sum(self._parts, axis=0))) if self._parts else rest

    def next_train(self, sibling: Train | None = None) -> tuple[Train, Rhythm, bool]:
        """Return the strongest train that is no artefact, and whether it is plainly a heart."""
        while True:
            fetal = np.zeros_like(self.rest.samples)
            rest, known_s = self.rest, self.known_s
            if sibling is not None:
                fetal = fetal_part(rest, sibling, known_s)
                rest, known_s = rest.minus(fetal), (*known_s, sibling.beats_s)
            train, rhythm = draft(fetal_view(rest, rest, known_s, restless=self.restless), known_s)
            if len(train.beats_s) < FEWEST_BEATS:
                return train, rhythm, False
            looks, there = looks_of(rest, train.beats_s), _seen(train, known_s)
            false = there & (fetal_shape(looks) < 0.5)
            steady = (looks.jitter < _STEADY) | (looks.clarity > _CLEAR)
            if false.sum() < _SEEN_BEATS or len(self.artefacts) == _MOST_ARTEFACTS:
                return train, rhythm, _share(train, there & steady & ~false) > _HEART_SHARE
            beats_s = train.beats_s[_like(rest, train.beats_s, false, there & ~false)]
            self.artefacts.append(Artefact(beats_s, clockwork(looks_of(rest, beats_s))))
            self._parts.append(maternal_part(rest, beats_s))
            self.refit(fetal)

    def finish(self, drafts: Sequence[tuple[Train, Rhythm]]) -> tuple[Fetus, ...]:
        """Take all the drafts out, measure the mother and the noise anew, and decide each again."""
        parts: list[Floats] = [np.zeros_like(self.rest.samples) for _ in drafts]
        trains = [train for train, _ in drafts]
        for index in [*range(len(drafts))] * len(drafts):
            others = np.sum(parts, axis=0) - parts[index]
            parts[index] = fetal_part(self.rest.minus(others), trains[index], self.known_s)
        self.refit(np.sum(parts, axis=0))
        found, known_s = [], self.known_s
        for index, (train, rhythm) in enumerate(drafts):
            noise = self.rest.minus(np.sum(parts, axis=0))
            own = noise.minus(-parts[index])
            siblings_s = [each.beats_s for each in trains if each is not train]
            view = fetal_view(own, noise, (*self.known_s, *siblings_s), restless=self.restless)
            train, erratic = finished(view, train, rhythm, known_s)
            if len(train.beats_s) >= FEWEST_BEATS:
                found.append(Fetus(train, looks_of(own, train.beats_s), erratic.gain, known_s))
            if index + 1 < len(drafts):
                parts[index], known_s = fetal_part(own, train, known_s), (*known_s, train.beats_s)
        return tuple(found)


def census(leads: Leads, maternal_s: Floats, *, twins_expected: bool = False) -> Census:
    """Return the trains in leads at `FETUS.fs`, beside the mother's."""
    peeler = _Peeler(leads, maternal_s)
    first, rhythm, plain = peeler.next_train()
    drafts = [(first, rhythm)]
    if plain and (twins_expected or _more_to_find(peeler, first)):
        first = thinned(first, rhythm)
        second, second_rhythm, plain = peeler.next_train(first)
        if plain:
            first, second, _ = untangled(peeler.rest, first, thinned(second, second_rhythm))
            drafts = [(first, rhythm), (second, second_rhythm)]
    fetuses = peeler.finish(drafts)
    if len(fetuses) > 1:
        *trains, apart = untangled(peeler.rest, fetuses[0].train, fetuses[1].train)
        fetuses = peeler.finish([(new, old[1]) for new, old in zip(trains, drafts, strict=True)])
        fetuses = tuple(replace(each, like_twin=apart < _APART) for each in fetuses)
    return Census(fetuses, tuple(peeler.artefacts))


def first_train(rest: Leads, known_s: Sequence[Floats]) -> Train:
    """Return the strongest narrow train of leads at `FETUS.fs`, whatever it is."""
    rest = without_hum(rest)
    view = fetal_view(rest, rest, known_s)
    return finished(view, *draft(view, known_s), known_s)[0]


def _more_to_find(peeler: _Peeler, first: Train) -> bool:
    """Tell, from a few pieces laid end to end, whether the first heart leaves another train."""
    rest = peeler.rest.minus(fetal_part(peeler.rest, first, peeler.known_s))
    known_s = [*peeler.known_s, first.beats_s]
    n, size = rest.samples.shape[1], round(_PROBE_S * rest.fs / CELL) * CELL
    if n > _PROBES * size:
        starts = ((np.arange(_PROBES) + 0.5) * n / _PROBES - size / 2).astype(int)
        kept = (starts[:, None] + np.arange(size)).ravel()
        rest = replace(rest, samples=rest.samples[:, kept], valid=rest.valid[:, kept])
        since = [each * rest.fs - starts[:, None] for each in known_s]
        offsets = size * np.arange(_PROBES)[:, None]
        known_s = [(at + offsets)[(at >= 0) & (at < size)] / rest.fs for at in since]
    view = fetal_view(rest, rest, known_s, restless=peeler.restless)
    mass, _ = first_chances(view, known_s, hasty=True)
    train = decide(examine(view, mass), view.fs, FETUS.rhythm.coarse)
    if len(train.beats_s) < FEWEST_BEATS:
        return False
    steady = jitter(train.beats_s) < _STEADY
    return _share(train, _seen(train, known_s) & steady) > _HEART_SHARE


def _like(leads: Leads, beats_s: Floats, false: Mask, true: Mask) -> Mask:
    """Mark the beats that are more like the `false` ones than the `true`, to the very beat."""
    if true.sum() < _SEEN_BEATS:
        return np.asarray(false | (false.mean() > 0.5))
    beats = np.diff(cut(leads.samples, beats_s * leads.fs - FETUS.reach, 2 * FETUS.reach + 1))
    one, other = (np.median(beats[:, chosen], axis=1, keepdims=True) for chosen in (false, true))
    nearer = np.sum((beats - other) ** 2 - (beats - one) ** 2, axis=(0, 2))
    like = ndimage.median_filter(nearer, 5, mode="mirror") > 0
    return np.asarray(like if like.sum() >= _SEEN_BEATS else false)


def _seen(train: Train, known_s: Sequence[Floats]) -> Mask:
    """Tell where the beats are visible, and are not what a known train leaves."""
    return train.visible & (freedom(train.beats_s, *known_s) > 0.7)


def _share(train: Train, chosen: Mask) -> float:
    """Return the share of the time that the chosen beats cover."""
    covered_s = np.diff(train.beats_s).clip(max=FETUS.rhythm.longest_s) @ chosen[1:]
    return float(covered_s * train.fs / len(train.mass))
