"""Follow the fetus through a stream, by running the search of `track` at one of three depths.

- A *match*, at every step, finds the beats of known templates in the last few seconds.
- A *review* learns those templates again from the last minute, and rates the fetal train.
- A *full search* is the whole of `track`, with nothing taken as known. It decides which trains
  there are, and whose they are.

`schedule` holds the stream's state, and says which of them is due.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from fhrpipe.catalog.params.track import TrackParams
from fhrpipe.core.flags import Flag, merge_flags
from fhrpipe.core.model import Estimate, Signals
from fhrpipe.core.status import Withheld
from fhrpipe.dsp.peaks import distance_to_beat
from fhrpipe.methods.maternal.finder import MaternalQrs, find_maternal_qrs
from fhrpipe.methods.track.deflation import has_bursty_noise
from fhrpipe.methods.track.estimator import separate, to_estimate
from fhrpipe.methods.track.live.buffer import BUFFER_S, SignalBuffer
from fhrpipe.methods.track.live.confidence import WindowEstimate, estimate_window, with_second_pass
from fhrpipe.methods.track.live.matcher import BeatHistory
from fhrpipe.methods.track.live.review import CLEAR_SNR, ReviewWindow, TrackedFetus, review
from fhrpipe.methods.track.live.schedule import MIN_SEARCH_S, SearchSchedule, TrackingState
from fhrpipe.methods.track.live.sources import Interference
from fhrpipe.methods.track.reasons import IMPLAUSIBLE_RATES
from fhrpipe.methods.track.search.beat_train import MIN_BEATS
from fhrpipe.methods.track.search.hum import remove_hum
from fhrpipe.methods.track.search.leads import CELL, SearchLeads
from fhrpipe.methods.track.second_pass import ESTABLISHED_S

TWINS = Flag("twins", "A second fetal heart is seen, and only one is shown: a stream follows one.")

_FAINT_CONTEXT_S, _CLEAR_CONTEXT_S = 10.0, 5.0
"""How far a match reaches back before the beats that it decides, for a faint and a clear fetus."""
_LATEST_S = 2.0
"""The state depends on the confidence of the rates in this last part of the window."""
_MIN_ARTEFACT_SEARCH_S = 15.0
"""A full search of less signal cannot show that an artefact has ended."""
_FORGET_S = 120.0
"""A fetal train that has had no beats for this much signal is given up."""
_SWITCH_MARGIN = 0.15
"""A new train replaces the current one if its `score` is higher by this much."""
_REJECTION_MEMORY_S = 6.0
"""The time constant with which a low `not_another_source` recovers."""
_RECENT_BEATS = 40
"""Trains are confirmed and compared by this many last beats."""
_CONFIRMING_CONFIDENCE = 0.8
"""A full search confirms a train if those beats have this median confidence."""
_SAME_FRACTION = 0.6
"""Two trains are the same if they share this fraction of their recent beats."""
_SAME_BEAT_S = 0.03
"""A beat is shared if its two times differ by less than this."""


@dataclass
class _Findings:
    """What the full searches have found out about the recording."""

    maternal_probability: float = 1.0
    """The probability that the train which is followed as maternal really is."""
    lone_fetus: bool = False
    bursty_noise: bool = False
    reason: Withheld = Withheld.TOO_FAINT
    """Why there is no rate where no fetal train is seen."""


class Follower:
    """Follows the fetus, and the sources that hide it, in a `SignalBuffer` as that fills."""

    def __init__(self, buffer: SignalBuffer, delay_s: float) -> None:
        self._buffer, self._delay_s = buffer, delay_s
        self.schedule, self._findings = SearchSchedule(), _Findings()
        self._interference = Interference(*buffer.since(0), BeatHistory(), [])
        self._fetus: TrackedFetus | None = None
        self._lost_since_s = 0.0
        """The stream's time at which the signal after the last confident rate begins."""
        self.flags: tuple[Flag, ...] = ()
        """All that have been raised so far."""

    @property
    def reason(self) -> int:
        """The `Withheld` code for a time that has no reason of its own."""
        if self._fetus and self._fetus.reason:
            return self._fetus.reason
        return self._findings.reason

    @property
    def maternal(self) -> BeatHistory:
        """The recent maternal beats, with their confidence."""
        beats = self._interference.maternal_beats
        confidence = beats.probability * self._findings.maternal_probability
        return BeatHistory(beats.times_s, np.minimum(confidence, 1))

    def step(self, previous_s: float) -> WindowEstimate | None:
        """Process what the buffer has gained since `previous_s`; return the latest fetal beats."""
        schedule, now_s = self.schedule, self._buffer.now_s
        schedule.clear = False
        if self._buffer.since(previous_s)[0].valid.any():
            if schedule.confident:
                schedule.shown_s += now_s - previous_s
            schedule.now_s += now_s - previous_s
        elif schedule.now_s == schedule.confident_s:
            self._lost_since_s = now_s
        faint = self._fetus is not None and self._fetus.snr < CLEAR_SNR
        window_s = self._delay_s + (_FAINT_CONTEXT_S if faint else _CLEAR_CONTEXT_S)
        leads, start_s = self._buffer.since(now_s - window_s)
        if not leads.valid.any():
            return None
        estimate = self._match(leads, start_s)
        if schedule.search_is_due():
            self._full_search()
        elif schedule.review_is_due():
            self._review(self._interference.maternal_beats, self._interference.other_beats)
        else:
            return estimate
        return estimate if schedule.confident else self._match(leads, start_s)

    def _match(self, leads: SearchLeads, start_s: float) -> WindowEstimate | None:
        """Subtract the other sources from a window, find the fetal beats, and update the state."""
        residual, fetus = self._interference.cancel(leads, start_s), self._fetus
        if fetus is None:
            return None
        known_s = self._interference.known_s(start_s)
        train = fetus.matcher.find(remove_hum(residual), known_s, fetus.beats.since(start_s))
        self._fetus = fetus = replace(fetus, beats=fetus.beats.updated(train, start_s))
        if len(train.beats_s) < 3:
            return None
        estimate, now_s = estimate_window(fetus, train, start_s, self.maternal), self._buffer.now_s
        if self.schedule.shown_s >= ESTABLISHED_S:
            origin_s, due_s = start_s + fetus.matcher.qrs_offset_s, now_s - self._delay_s
            estimate = with_second_pass(estimate, train, known_s, origin_s, due_s)
        latest = estimate.confidences[1][estimate.beats_s[1:] > now_s - _LATEST_S]
        threshold = TrackParams.min_confidence
        if len(latest) and np.median(latest) >= threshold:
            self.schedule.confident_s, self._lost_since_s = self.schedule.now_s, now_s
            self.schedule.clear = fetus.snr > CLEAR_SNR and latest.min() >= threshold
        return estimate

    def _full_search(self) -> None:
        """Find the mother in the whole buffer, and the other trains since the fetus was lost."""
        findings, current = self._findings, self._fetus
        self.schedule.searched_s = self.schedule.now_s
        maternal, since_s = self._find_mother(), self._lost_since_s
        if current and self.schedule.state is not TrackingState.LOST:
            since_s = current.start_s
        leads, start_s = self._buffer.signal_since(since_s, MIN_SEARCH_S)
        signals, recent = _as_signals(leads), maternal.since(start_s)
        scale = findings.maternal_probability
        qrs = MaternalQrs(recent.times_s, recent.probability * scale, findings.lone_fetus)
        separation = separate(signals, qrs)
        earlier = maternal.times_s < start_s  # The search may have corrected the later beats.
        maternal = BeatHistory(
            np.r_[maternal.times_s[earlier], separation.maternal.beats_s + start_s],
            np.r_[maternal.probability[earlier], separation.maternal.probability / scale],
        )
        estimate = to_estimate(signals, separation)
        self._raise([*estimate.doubts, TWINS] if estimate.twin else estimate.doubts)
        findings.reason = Withheld.ARTEFACT if separation.artefacts else Withheld.TOO_FAINT
        if IMPLAUSIBLE_RATES in estimate.doubts:
            self._fetus, findings.maternal_probability = None, 0.0
            findings.reason = Withheld.OUT_OF_RANGE
            return

        fetal = [_history(fetus, start_s) for fetus in (estimate, estimate.twin) if fetus]
        others = [BeatHistory.certain(train.beats_s + start_s) for train in separation.artefacts]
        if current:
            fetal.sort(key=lambda beats: -_agreement(beats, current))
            if _is_same(fetal[0], current):
                # A noisy stretch of the fetal train must not be subtracted as an artefact.
                others = [beats for beats in others if not _is_same(beats, current)]
        others += [BeatHistory.certain(twin.times_s) for twin in fetal[1:]]
        if others or signals.duration_s >= _MIN_ARTEFACT_SEARCH_S:
            findings.bursty_noise = has_bursty_noise(separation.artefacts)
        else:
            others = self._interference.other_beats
        self._review(maternal, others)
        self._choose_fetus(fetal[0], start_s)

    def _find_mother(self) -> BeatHistory:
        """Return the maternal beats of the buffer, with probabilities given a maternal train."""
        leads, start_s = self._buffer.signal_since(0, MIN_SEARCH_S)
        qrs = find_maternal_qrs(_as_signals(leads))
        scale = float(np.quantile(qrs.probability, 0.75)) + 1e-6 if len(qrs.beats_s) else 1.0
        self._findings.lone_fetus, self._findings.maternal_probability = qrs.lone_fetus, scale
        return BeatHistory(qrs.beats_s + start_s, qrs.probability / scale)

    def _choose_fetus(self, beats: BeatHistory, start_s: float) -> None:
        """Keep the current fetal train, or change to the `beats` that a full search found."""
        recent, current = beats.probability[-_RECENT_BEATS:], self._fetus
        confident = len(recent) > 0 and bool(np.median(recent) > _CONFIRMING_CONFIDENCE)
        if current:
            same = _is_same(beats, current)
            if same and confident:
                self._fetus = current = replace(current, confirmed=True)
            if (
                same
                and current.not_another_source < 0.5
                and current.start_s < start_s - MIN_SEARCH_S
            ):
                return  # Keep the earlier rejection of this train: it used a longer window.
            if current.confirmed and current.score > 1 - _SWITCH_MARGIN:
                return
        new = review(self._review_window(start_s), BeatHistory.certain(beats.times_s))
        if new is None:
            return
        new = replace(new, confirmed=new.confirmed or confident)
        if current is None or _is_better(new, current):
            if current is None or not _is_same(new.beats, current):
                self.schedule.shown_s = 0.0
            self._fetus = new
            self.schedule.adopted_s = self.schedule.rated_s = self.schedule.now_s

    def _review(self, maternal: BeatHistory, others: list[BeatHistory]) -> None:
        """Learn these sources again, and review the fetus if it has had new beats."""
        schedule, current, now_s = self.schedule, self._fetus, self._buffer.now_s
        schedule.reviewed_s = schedule.now_s
        leads, start_s = self._buffer.signal_since(0, MIN_SEARCH_S)
        self._interference = Interference(leads, start_s, maternal, others)
        if current is None:
            return
        elapsed_s, new = schedule.now_s - schedule.rated_s, None
        if len(current.beats.since(now_s - min(elapsed_s + 3, BUFFER_S)).times_s) >= MIN_BEATS:
            window, established = (
                self._review_window(current.start_s),
                schedule.shown_s >= ESTABLISHED_S,
            )
            new = review(window, current.beats, established=established)
        if new is None:  # Keep its template for a while, since the fetus may return.
            self._fetus = replace(current, coverage=0.0) if elapsed_s < _FORGET_S else None
            return
        # A rejection that rested on enough signal fades, and does not end at the first good review.
        fetal = new.not_another_source
        if now_s - elapsed_s - current.start_s > _REJECTION_MEMORY_S:
            recovery = max(fetal - current.not_another_source, 0)
            fetal -= np.exp(-elapsed_s / _REJECTION_MEMORY_S) * recovery
        confirmed = new.confirmed or current.confirmed
        self._fetus = replace(new, not_another_source=fetal, confirmed=confirmed)
        schedule.rated_s = schedule.now_s
        self._raise(new.flags)

    def _raise(self, flags: Iterable[Flag]) -> None:
        """Add flags without their stretches, so that each is raised once for the whole stream."""
        self.flags = merge_flags(self.flags, (Flag(flag.code, flag.sentence) for flag in flags))

    def _review_window(self, since_s: float) -> ReviewWindow:
        """Return the latest residual from about `since_s` on, with the sources' beats in it."""
        residual, start_s = self._interference.residual, self._interference.start_s
        first = max(round((since_s - start_s) * residual.fs), 0) // (2 * CELL) * (2 * CELL)
        start_s += first / residual.fs
        residual, leads = (
            SearchLeads(whole.samples[:, first:], whole.valid[:, first:], whole.fs)
            for whole in (residual, self._interference.leads)
        )
        maternal, findings = self.maternal.since(start_s), self._findings
        return ReviewWindow(
            residual=remove_hum(residual),
            leads=leads,
            start_s=start_s,
            maternal=MaternalQrs(maternal.times_s, maternal.probability, findings.lone_fetus),
            known_s=tuple(self._interference.known_s(start_s)),
            bursty_noise=findings.bursty_noise,
        )


def _is_better(new: TrackedFetus, current: TrackedFetus) -> bool:
    """Tell whether a new train should replace the current one."""
    return (
        new.score > current.score + _SWITCH_MARGIN
        or current.probability < min(new.probability, 0.5)
        or (new.confirmed and not current.confirmed)
    )


def _agreement(beats: BeatHistory, fetus: TrackedFetus) -> float:
    """Return the fraction of the recent `beats` that the followed train has too."""
    shared = distance_to_beat(fetus.beats.times_s, beats.times_s[-_RECENT_BEATS:]) < _SAME_BEAT_S
    return float(shared.sum() / max(len(shared), 1))


def _is_same(beats: BeatHistory, fetus: TrackedFetus) -> bool:
    return _agreement(beats, fetus) > _SAME_FRACTION


def _history(fetus: Estimate, start_s: float) -> BeatHistory:
    return BeatHistory(np.asarray(fetus.beats_s) + start_s, np.asarray(fetus.beat_confidence))


def _as_signals(leads: SearchLeads) -> Signals:
    return Signals(leads.samples, leads.samples[:0], leads.fs, leads.valid, leads.valid[:0])
