"""Tell which of two fetuses a block's hearts are, by the beats that blocks share."""

from collections.abc import Sequence

import numpy as np

from fhrpipe.core.model import Estimate, Floats

SURE = 0.5
_SAME_BEAT_S = 0.05
_FEWEST_BEATS = 4
_CHANCE = 0.5
"""Unrelated trains share about a quarter of their beats, and a heart nearly all with itself."""
_RECENT_BEATS = 200


class Identities:
    """Gives each heart of each block its place: 0 for the first fetus, 1 for the second."""

    def __init__(self) -> None:
        self._before: list[Floats] = [np.zeros(0)] * 2
        """The sure beats of each fetus in the block before, with its context."""
        self._interval_s = np.full(2, np.nan)
        self.guessed_s: list[float] = []
        """Where twins had to be told apart without a shared beat."""

    def places(self, hearts: Sequence[Estimate], offset_s: float, seam_s: float) -> list[int]:
        """Place the one or two hearts of the next block, whose own part starts at `seam_s`."""
        trains = [_sure(heart) + offset_s for heart in hearts]
        fit = np.zeros((2, 2))
        for row, train in enumerate(trains):
            fit[row] = [_fit(train, before) for before in self._before]
        if fit.max() > 0:
            swap = fit[0, 1] + fit[1, 0] > fit[0, 0] + fit[1, 1]
        else:
            swap = self._rates_are_swapped(trains)
            if np.isfinite(self._interval_s).all() and any(map(len, trains)):
                self.guessed_s.append(seam_s)
        places = [1, 0][: len(hearts)] if swap else [0, 1][: len(hearts)]
        self._before = [np.zeros(0)] * 2
        for place, train in zip(places, trains, strict=True):
            self._before[place] = train
            if len(train) >= _FEWEST_BEATS:
                self._interval_s[place] = np.median(np.diff(train[-_RECENT_BEATS:]))
        return places

    def _rates_are_swapped(self, trains: Sequence[Floats]) -> bool:
        """A heart that is alone stays the first: a singleton must never be lost to a guess."""
        if len(trains) < 2 or min(map(len, trains)) < _FEWEST_BEATS:
            return False
        now_s = np.array([np.median(np.diff(train[:_RECENT_BEATS])) for train in trains])
        kept, swapped = (np.nansum((each - self._interval_s) ** 2) for each in (now_s, now_s[::-1]))
        return bool(swapped < kept)


def _sure(heart: Estimate) -> Floats:
    if heart.beats_s is None:
        return np.zeros(0)
    chances = heart.beat_confidence
    return np.sort(heart.beats_s if chances is None else heart.beats_s[chances >= SURE])


def _fit(train: Floats, before: Floats) -> float:
    """Return how far the share of common beats lies above chance; 0 if too few overlap."""
    if not len(train) or not len(before):
        return 0.0
    new, old = train[train <= before[-1] + _SAME_BEAT_S], before[before >= train[0] - _SAME_BEAT_S]
    if (fewer := min(len(new), len(old))) < _FEWEST_BEATS:
        return 0.0
    common = np.count_nonzero(np.abs(new[:, None] - old).min(axis=1) <= _SAME_BEAT_S)
    return float(common / fewer - _CHANCE)
