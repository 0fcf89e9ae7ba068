"""Join what an estimator found in each block into one result."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fhrpipe.core.flags import Flag, merged
from fhrpipe.core.model import TRACE_HZ, Estimate, Floats, Ints, Mask, trace_times
from fhrpipe.core.rates import rate_at
from fhrpipe.core.result import Result
from fhrpipe.core.status import Withheld
from fhrpipe.stages.twin_assignment import SURE, Identities
from fhrpipe.stages.validation import checked_estimate
from fhrpipe.store.blocks import Block

_SEAM_S = 0.05
"""Two blocks may time one beat a little differently, each on the other's side of the seam."""
_SAME_BEAT_S = 0.1
_A_HEART_S = 5.0
"""A second rate that is seen for less than this is no sign of twins."""
_FAR_MORE = 1.25

TWINS = Flag(
    "twins",
    "A second fetal heart is seen, and only one is shown: ask for two fetuses to follow both.",
)


class _Train:
    """Beats, and their confidences if the method has any."""

    def __init__(self) -> None:
        self._times: list[Floats] = []
        self._chances: list[Floats] = []
        self._latest_s = -np.inf

    def add(
        self, times: Floats | None, chances: Floats | None, start_s: float, stop_s: float
    ) -> None:
        if times is None:
            return
        order = np.argsort(times, kind="stable")
        seam_s = _SEAM_S if self._times else 0
        first_s = max(start_s - seam_s, self._latest_s + _SAME_BEAT_S)
        order = order[(times[order] >= first_s) & (times[order] < stop_s + _SEAM_S)]
        self._times.append(times[order])
        if chances is not None:
            self._chances.append(chances[order])
        if len(order):
            self._latest_s = times[order[-1]]

    def joined(self, live: Mask, duration_s: float) -> tuple[Floats | None, Floats | None]:
        if not self._times:
            return None, None
        times = np.concatenate(self._times)
        keep = live.take(np.rint(times * TRACE_HZ).astype(int), mode="clip") & (times < duration_s)
        keep &= np.diff(times, prepend=-np.inf) > 0
        return times[keep], np.concatenate(self._chances)[keep] if self._chances else None


class _Fetus:
    """What the blocks say of one fetus."""

    def __init__(self, times_s: Floats) -> None:
        self._times_s = times_s
        self.traces: dict[str, Floats] = {}
        self.train = _Train()
        self.doubts: tuple[Flag, ...] = ()

    def add_traces(self, estimate: Estimate, own: Ints, first: int) -> None:
        for name in ("fhr_bpm", "confidence", "withheld"):
            if (values := getattr(estimate, name)) is not None:
                trace = self.traces.setdefault(name, np.full(len(self._times_s), np.nan))
                trace[own] = np.append(values, np.nan).take(own - first, mode="clip")

    def joined(self, blank: Result, live: Mask) -> Result:
        """Fill in a result that holds what both fetuses share."""
        beats, beat_confidence = self.train.joined(live, blank.duration_s)
        rate, confidence = self.traces.get("fhr_bpm"), self.traces.get("confidence")
        if rate is None:
            rate = rate_at(self._times_s, np.zeros(0) if beats is None else beats)
        if confidence is None and beats is not None and beat_confidence is not None:
            ends = np.r_[0, beat_confidence, 0]
            confidence = np.minimum(ends[:-1], ends[1:])[beats.searchsorted(self._times_s, "right")]
        rate = np.where(live, rate, np.nan)
        why = np.nan_to_num(self.traces.get("withheld", np.zeros(len(rate))))
        return replace(
            blank,
            fhr_bpm=rate,
            confidence=None
            if confidence is None
            else np.nan_to_num(confidence) * np.isfinite(rate),
            beats_s=beats,
            beat_confidence=beat_confidence,
            doubts=self.doubts,
            withheld=np.where(live, why, Withheld.NO_SIGNAL).astype(np.int8),
        )


class Stitcher:
    """Collects one lead's estimates, block by block in time order."""

    def __init__(self, method: str, lead: str, attrs: Mapping[str, Any], fetuses: int = 1) -> None:
        """`attrs` are those of the estimator's input, whose blocks count frames or samples."""
        self._method, self._lead, self._wanted = method, lead, fetuses
        self._duration_s, self._fs = attrs["duration_s"], attrs["fs"]
        self._rate = attrs.get("frame_hz", self._fs)
        self._times = trace_times(self._duration_s)
        self._live = self._times >= attrs.get("excerpt", [0])[0]
        self._fetuses, self._maternal = [_Fetus(self._times), _Fetus(self._times)], _Train()
        self._identities, self._has_twin, self._swapped = Identities(), False, False

    def add(self, block: Block, estimate: Estimate, valid: Mask | None = None) -> None:
        """Keep the block's own part. `valid` marks the samples at which any lead has signal."""
        estimate = checked_estimate(self._method, estimate, (block.last - block.first) / self._rate)
        offset_s, start_s, stop_s = (
            at / self._rate for at in (block.first, block.start, block.stop)
        )
        own = np.arange(
            round(start_s * TRACE_HZ), min(int(np.ceil(stop_s * TRACE_HZ)), len(self._times))
        )
        if valid is not None and not valid.all():
            seen = np.r_[0, np.cumsum(valid)]
            edges = (np.r_[own, own[-1] + 1] - 0.5) / TRACE_HZ * self._rate - block.first
            self._live[own] = np.diff(seen.take(edges.astype(int), mode="clip")) > 0

        def extend(train: _Train, times: Floats | None, chances: Floats | None) -> None:
            train.add(None if times is None else times + offset_s, chances, start_s, stop_s)

        extend(self._maternal, estimate.maternal_beats_s, estimate.maternal_confidence)
        hearts = [estimate, estimate.twin or _unseen(estimate)]
        places = self._identities.places(hearts[: 1 + bool(estimate.twin)], offset_s, start_s)
        self._has_twin |= bool(estimate.twin)
        self._swapped |= bool(places[0])
        for fetus, heart in zip(self._fetuses, hearts[:: -1 if places[0] else 1], strict=True):
            fetus.doubts = merged(fetus.doubts, heart.doubts)
            fetus.add_traces(heart, own, round(offset_s * TRACE_HZ))
            extend(fetus.train, heart.beats_s, heart.beat_confidence)

    def result(self) -> Result:
        """Return the whole result, with no rate or beat where no lead has signal."""
        maternal, maternal_confidence = self._maternal.joined(self._live, self._duration_s)
        blank = Result(
            lead=self._lead,
            duration_s=self._duration_s,
            fs=self._fs,
            fhr_bpm=np.zeros(0),
            maternal_beats_s=maternal,
            maternal_confidence=maternal_confidence,
        )
        first, second = (fetus.joined(blank, self._live) for fetus in self._fetuses)
        # The first block alone must not decide that the fetus who is seldom seen comes first.
        if self._swapped and _seen_s(second) > _FAR_MORE * _seen_s(first):
            first, second = second, first
        shared = self._doubts_of_twins(first, second)
        first, second = (replace(one, doubts=merged(one.doubts, shared)) for one in (first, second))
        return replace(first, twin=second) if self._wanted > 1 else first

    def _doubts_of_twins(self, first: Result, second: Result) -> list[Flag]:
        found = [flag for flag in (*first.doubts, *second.doubts) if flag.code == TWINS.code][:1]
        if not self._has_twin or _seen_s(second) < _A_HEART_S:
            return found
        if self._wanted == 1:
            found = found or [TWINS]
        if guessed_s := self._identities.guessed_s:
            sentence = (
                f"Neither fetus could be followed through {guessed_s[0]:.0f} s"
                + f" and {len(guessed_s) - 1} later times" * (len(guessed_s) > 1)
                + ", so the two may have changed places there."
            )
            found.append(Flag("twin-identity", sentence))
        return found


def _unseen(like: Estimate) -> Estimate:
    """Return the estimate of a fetus that is not seen, with the parts that the method gives."""
    parts = ("fhr_bpm", "confidence", "beats_s", "beat_confidence")
    empty: dict[str, Any] = {name: np.zeros(0) for name in parts if getattr(like, name) is not None}
    return Estimate(**empty)


def _seen_s(result: Result) -> float:
    sure = True if result.confidence is None else result.confidence >= SURE
    return float(np.count_nonzero(np.isfinite(result.fhr_bpm) & sure) / TRACE_HZ)
