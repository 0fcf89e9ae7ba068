"""Keep each twin's number from one block to the next, by the beats in which the blocks overlap."""

from collections.abc import Sequence

import numpy as np

from fhrpipe.core.model import Estimate, Floats

MIN_CONFIDENCE = 0.5
"""Only beats with at least this confidence are compared."""
_SAME_BEAT_S = 0.05
"""Two blocks share a beat if they time it this closely: the usual tolerance of beat scoring."""
_MIN_BEATS = 4
"""Fewer beats give neither a typical RR interval nor a fraction of shared beats."""
_CHANCE_LEVEL = 0.5
"""Unrelated trains share about a quarter of their beats, and one heart's nearly all."""
_RATE_BEATS = 200
"""The beats at the edge of a block that give its typical RR interval."""


class TwinAssignment:
    """Assigns the hearts of consecutive blocks to the first fetus (0) or the second (1)."""

    def __init__(self) -> None:
        self._previous_s: list[Floats] = [np.zeros(0)] * 2
        """Each fetus's confident beats in the previous block, including its overlap."""
        self._rr_s = np.full(2, np.nan)
        """Each fetus's last typical RR interval."""
        self.guessed_s: list[float] = []
        """The block boundaries at which the twins had to be assigned without a shared beat."""

    def assign(self, hearts: Sequence[Estimate], offset_s: float, seam_s: float) -> list[int]:
        """Return the fetus (0 or 1) of each of the next block's one or two hearts.

        Their times count from `offset_s`, and the boundary with the previous block is at `seam_s`.
        """
        trains = [_confident_beats(heart) + offset_s for heart in hearts]
        agreement = np.zeros((2, 2))
        for row, beats_s in enumerate(trains):
            agreement[row] = [_agreement(beats_s, previous_s) for previous_s in self._previous_s]
        if agreement.max() > 0:
            swap = agreement[0, 1] + agreement[1, 0] > agreement[0, 0] + agreement[1, 1]
        else:
            swap = self._rates_are_swapped(trains)
            if np.isfinite(self._rr_s).all() and any(map(len, trains)):
                self.guessed_s.append(seam_s)
        fetuses = ([1, 0] if swap else [0, 1])[: len(hearts)]
        self._previous_s = [np.zeros(0)] * 2
        for fetus, beats_s in zip(fetuses, trains, strict=True):
            self._previous_s[fetus] = beats_s
            if len(beats_s) >= _MIN_BEATS:
                self._rr_s[fetus] = np.median(np.diff(beats_s[-_RATE_BEATS:]))
        return fetuses

    def _rates_are_swapped(self, trains: Sequence[Floats]) -> bool:
        """Tell whether two hearts match the twins' last RR intervals better in reverse order.

        A heart that is alone stays the first, so that a guess can never hide a singleton.
        """
        if len(trains) < 2 or min(map(len, trains)) < _MIN_BEATS:
            return False
        rr_s = np.array([np.median(np.diff(beats_s[:_RATE_BEATS])) for beats_s in trains])
        return bool(np.nansum((rr_s[::-1] - self._rr_s) ** 2) < np.nansum((rr_s - self._rr_s) ** 2))


def _confident_beats(heart: Estimate) -> Floats:
    if heart.beats_s is None:
        return np.zeros(0)
    confidence = heart.beat_confidence
    return np.sort(
        heart.beats_s if confidence is None else heart.beats_s[confidence >= MIN_CONFIDENCE]
    )


def _agreement(beats_s: Floats, previous_s: Floats) -> float:
    """Return the fraction of shared beats in the overlap, less the chance level; 0 if too few."""
    if not len(beats_s) or not len(previous_s):
        return 0.0
    new_s = beats_s[beats_s <= previous_s[-1] + _SAME_BEAT_S]
    old_s = previous_s[previous_s >= beats_s[0] - _SAME_BEAT_S]
    count = min(len(new_s), len(old_s))
    if count < _MIN_BEATS:
        return 0.0
    shared = np.count_nonzero(np.abs(new_s[:, None] - old_s).min(axis=1) <= _SAME_BEAT_S)
    return float(shared / count - _CHANCE_LEVEL)
