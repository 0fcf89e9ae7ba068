"""Cut arriving samples into steps, whatever the chunks, and hand out each beat and rate once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace

import numpy as np

from fhrpipe.catalog.params.filters import FilterParams
from fhrpipe.core.flags import Flag, codes, merged
from fhrpipe.core.model import TRACE_HZ, Floats, Ints, Mask
from fhrpipe.core.rates import GAP_S, rate_at
from fhrpipe.core.status import Withheld
from fhrpipe.methods.track.live.confidence import Sight
from fhrpipe.methods.track.live.follower import Follower
from fhrpipe.methods.track.live.past import Past
from fhrpipe.methods.track.search.beat_features import nearest

_CAREFUL_STEP_S, _LONGEST_STEP_S, _LEAST_WAIT_S = 1.0, 1.5, 0.5
_SEAM_S, _SAME_BEAT_S = 0.05, 0.15
"""Two steps may time one beat a little differently, each on the other's side of the seam."""
_NONE, _NO_CODES = np.empty(0), np.empty(0, np.int8)


@dataclass(frozen=True, kw_only=True)
class Final:
    """What has become final. Times are seconds from the stream's first sample."""

    time_s: Floats = field(default_factory=_NONE.copy)
    """Every 0.25 s, going on from those returned before."""
    fhr_bpm: Floats = field(default_factory=_NONE.copy)
    """NaN where it is withheld."""
    confidence: Floats = field(default_factory=_NONE.copy)
    withheld: Ints = field(default_factory=_NO_CODES.copy)
    """Why, as in `Result.withheld`."""
    beats_s: Floats = field(default_factory=_NONE.copy)
    beat_confidence: Floats = field(default_factory=_NONE.copy)
    maternal_beats_s: Floats = field(default_factory=_NONE.copy)
    maternal_confidence: Floats = field(default_factory=_NONE.copy)
    doubts: tuple[Flag, ...] = ()
    """The code and sentence of each flag that has been raised so far."""

    @property
    def flags(self) -> list[str]:
        return codes(self.doubts)


def joined(parts: Sequence[Final]) -> Final:
    """Lay one or more parts end to end."""
    if len(parts) == 1:
        return parts[0]
    names = [item.name for item in fields(Final) if item.name != "doubts"]
    arrays = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    return Final(**arrays, doubts=merged(*(part.doubts for part in parts)))


class Steps:
    """A stream that trusts its arguments, and withholds nothing."""

    def __init__(
        self, fs: float, leads: int, delay_s: float, front_end: FilterParams, mains: float | None
    ) -> None:
        self._fs, self._delay_s = fs, delay_s
        self._past = Past(fs, leads, front_end, mains)
        self._follower = Follower(self._past, delay_s)
        self._waiting = np.empty((leads, math.ceil(_LONGEST_STEP_S * fs) + 1))
        self._held, self._rows, self._due_s = 0, 0, self._step_s()
        self._given_s: Floats = np.array([-1.0])
        self._maternal_s, self.closed = -1.0, False

    def push(self, chunk: Floats) -> Final:
        parts = []
        while chunk.shape[1]:
            size = round((self._due_s - self._past.now_s) * self._fs)
            taken = min(size - self._held, chunk.shape[1])
            self._waiting[:, self._held : self._held + taken] = chunk[:, :taken]
            self._held, chunk = self._held + taken, chunk[:, taken:]
            if self._held == size:
                sight = self._step()
                self._due_s += self._step_s()
                parts.append(self._final(sight, self._due_s - self._delay_s + _SEAM_S))
        return joined(parts or [Final(doubts=self._follower.doubts)])

    def close(self) -> Final:
        if self.closed:
            return Final(doubts=self._follower.doubts)
        self.closed = True
        sight = self._step()
        return self._final(sight, self._past.now_s)

    def _step_s(self) -> float:
        """Return the time to the next step. The rest of the delay is what every beat waits for."""
        if self._follower.plain:
            return min(max(self._delay_s - _LEAST_WAIT_S, self._delay_s / 2), _LONGEST_STEP_S)
        return min(self._delay_s / 2, _CAREFUL_STEP_S)

    def _step(self) -> Sight | None:
        if self._held:
            self._past.add(self._waiting[:, : self._held])
        self._held = 0
        return self._follower.step()

    def _final(self, sight: Sight | None, until_s: float) -> Final:
        beats_s: Floats = np.empty(0)
        intervals: Floats = np.zeros(1)
        sure, why = beats_s, np.zeros(1, int)
        if sight is not None:
            # A beat keeps the time that it was given, so that rates and beats agree.
            given_s = nearest(self._given_s, sight.beats_s)
            beats_s = np.where(np.abs(given_s - sight.beats_s) < _SEAM_S, given_s, sight.beats_s)
            sure, intervals = sight.confidences
            intervals, why = np.pad(intervals, 1), np.pad(sight.why, 1)
        new = self._due(beats_s, self._given_s[-1], until_s)
        self._given_s = np.r_[self._given_s, beats_s[new]][-16:]

        last_s = beats_s[beats_s < until_s].max(initial=-np.inf)
        stop_s = last_s if until_s - last_s <= GAP_S and not self.closed else until_s
        stop = max(math.ceil(stop_s * TRACE_HZ - 1e-9), self._rows)
        times_s, self._rows = np.arange(self._rows, stop) / TRACE_HZ, stop
        heard, holding = self._past.heard(times_s), beats_s.searchsorted(times_s, "right")
        timely = np.r_[beats_s, np.inf][holding] >= self._past.now_s - self._delay_s
        rate = np.where(heard & timely, rate_at(times_s, beats_s), np.nan)
        chance = intervals[holding] * np.isfinite(rate)
        why = np.where(why[holding], why[holding], self._follower.why)
        final = Final(
            time_s=times_s,
            fhr_bpm=rate,
            confidence=chance,
            withheld=np.where(heard, why, Withheld.NO_SIGNAL).astype(np.int8),
            beats_s=beats_s[new],
            beat_confidence=sure[new],
            doubts=self._follower.doubts,
        )
        return self._with_mother(final, until_s)

    def _with_mother(self, final: Final, until_s: float) -> Final:
        hers = self._follower.maternal
        new = self._due(hers.times_s, self._maternal_s, until_s)
        self._maternal_s = hers.times_s[new].max(initial=self._maternal_s)
        return replace(
            final, maternal_beats_s=hers.times_s[new], maternal_confidence=hers.chance[new]
        )

    def _due(self, beats_s: Floats, given_s: float, until_s: float) -> Mask:
        """Mark the beats that are new, and neither late nor early."""
        first_s = max(given_s + _SAME_BEAT_S, self._past.now_s - self._delay_s, 0)
        return (beats_s > first_s) & (beats_s < until_s)
