"""Cut arriving samples into steps, whatever their chunks, and emit each beat and rate only once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields

import numpy as np

from fhrpipe.catalog.params.filters import FilterParams
from fhrpipe.core.flags import Flag, flag_codes, merge_flags
from fhrpipe.core.model import TRACE_HZ, Floats, Ints, Mask
from fhrpipe.core.rates import MAX_RR_INTERVAL_S, rate_at
from fhrpipe.core.status import Withheld
from fhrpipe.dsp.peaks import nearest_beat
from fhrpipe.methods.track.live.buffer import SignalBuffer
from fhrpipe.methods.track.live.confidence import WindowEstimate
from fhrpipe.methods.track.live.follower import Follower
from fhrpipe.methods.track.live.matcher import SAME_BEAT_S
from fhrpipe.methods.track.live.schedule import TrackingState

_MAX_STEP_S = 1.0
"""The longest time between two steps in general."""
_MAX_CLEAR_STEP_S = 1.5
"""The longest time between two steps while the fetal beats are well above the noise."""
_MIN_LOOKAHEAD_S = 0.5
"""The signal that must follow even a clear beat before it is emitted."""
_TIMING_TOLERANCE_S = 0.05
"""Two steps may time one beat this differently, even on opposite sides of their boundary."""
_EMITTED_BEATS = 16
"""How many emitted beats are remembered, so that later rates use the same times."""
_EMPTY, _NO_CODES = np.empty(0), np.empty(0, np.int8)


@dataclass(frozen=True, kw_only=True)
class StreamOutput:
    """What one call of `Stream.push` or `Stream.close` returns: the results that became final.

    Any of the arrays may be empty. Times are in seconds from the stream's first sample.

    Attributes
    ----------
    time_s
        The times of the rates, every 0.25 s. They continue those of the previous call.
    fhr_bpm
        The fetal heart rate at each of `time_s`, in beats per minute; NaN where it is withheld.
    confidence
        The probability, from 0 to 1, that each rate is within 12.5 bpm of the truth.
    withheld
        Why each rate is withheld: 1 no signal, 2 too faint, 3 follows the mother, 4 artefact,
        5 out of range. It is 0 where the rate is shown.
    beats_s, beat_confidence
        The time of each fetal beat, and the probability that it is within 50 ms of a true one.
    maternal_beats_s, maternal_confidence
        The time of each maternal beat, and its confidence from 0 to 1, which is not calibrated.
    doubts
        The code and the sentence of each flag that has been raised since the stream began.

    Examples
    --------
    >>> import numpy as np
    >>> import fhrpipe
    >>> stream = fhrpipe.Stream(fs=500, leads=1)
    >>> output = stream.push(np.full(2500, np.nan))
    >>> output.time_s[:3].tolist(), output.withheld[:3].tolist(), output.flags
    ([0.0, 0.25, 0.5], [1, 1, 1], [])
    """

    time_s: Floats = field(default_factory=_EMPTY.copy)
    fhr_bpm: Floats = field(default_factory=_EMPTY.copy)
    confidence: Floats = field(default_factory=_EMPTY.copy)
    withheld: Ints = field(default_factory=_NO_CODES.copy)
    beats_s: Floats = field(default_factory=_EMPTY.copy)
    beat_confidence: Floats = field(default_factory=_EMPTY.copy)
    maternal_beats_s: Floats = field(default_factory=_EMPTY.copy)
    maternal_confidence: Floats = field(default_factory=_EMPTY.copy)
    doubts: tuple[Flag, ...] = ()

    @property
    def flags(self) -> list[str]:
        """The codes of the flags in `doubts`, such as "twins"."""
        return flag_codes(self.doubts)


ARRAY_FIELDS = [item.name for item in fields(StreamOutput) if item.name != "doubts"]


def concatenate_outputs(parts: Sequence[StreamOutput]) -> StreamOutput:
    """Concatenate one or more consecutive outputs of a stream."""
    if len(parts) == 1:
        return parts[0]
    arrays = {key: np.concatenate([getattr(part, key) for part in parts]) for key in ARRAY_FIELDS}
    return StreamOutput(**arrays, doubts=merge_flags(*(part.doubts for part in parts)))


class SteppedStream:
    """The stream behind `Stream` and `track:live`. It checks no argument and withholds nothing.

    The steps fall at times that depend on the signal alone, so the chunk sizes change no result.
    """

    def __init__(
        self, fs: float, leads: int, delay_s: float, front_end: FilterParams, mains: float | None
    ) -> None:
        self._fs, self._delay_s, self.closed = fs, delay_s, False
        self._buffer = SignalBuffer(fs, leads, front_end, mains)
        self._follower = Follower(self._buffer, delay_s)
        self._pending = np.empty((leads, math.ceil(_MAX_CLEAR_STEP_S * fs) + 1))
        self._n_pending, self._next_step_s = 0, self._step_length_s()
        # What has been emitted. The time -1 stands for no beat yet.
        self._n_rates, self._last_maternal_s = 0, -1.0
        self._emitted_s: Floats = np.array([-1.0])

    def push(self, chunk: Floats) -> StreamOutput:
        """Take (lead, time) samples, run each step that they complete, and return its output."""
        parts = []
        while chunk.shape[1]:
            step_size = round((self._next_step_s - self._buffer.now_s) * self._fs)
            taken = min(step_size - self._n_pending, chunk.shape[1])
            self._pending[:, self._n_pending : self._n_pending + taken] = chunk[:, :taken]
            self._n_pending, chunk = self._n_pending + taken, chunk[:, taken:]
            if self._n_pending == step_size:
                estimate = self._step()
                self._next_step_s += self._step_length_s()
                # Emit all that would be overdue by the next step.
                until_s = self._next_step_s - self._delay_s + _TIMING_TOLERANCE_S
                parts.append(self._emit(estimate, until_s))
        return concatenate_outputs(parts or [StreamOutput(doubts=self._follower.flags)])

    def close(self) -> StreamOutput:
        """Run a last step on the pending samples, and emit all that remains."""
        if self.closed:
            return StreamOutput(doubts=self._follower.flags)
        self.closed = True
        estimate = self._step()
        return self._emit(estimate, self._buffer.now_s)

    def _step_length_s(self) -> float:
        """Return the time to the next step. The rest of the delay is every beat's lookahead."""
        if self._follower.schedule.state is TrackingState.CLEAR:
            return min(max(self._delay_s - _MIN_LOOKAHEAD_S, self._delay_s / 2), _MAX_CLEAR_STEP_S)
        return min(self._delay_s / 2, _MAX_STEP_S)

    def _step(self) -> WindowEstimate | None:
        previous_s = self._buffer.now_s
        if self._n_pending:
            self._buffer.add(self._pending[:, : self._n_pending])
        self._n_pending = 0
        return self._follower.step(previous_s)

    def _emit(self, estimate: WindowEstimate | None, until_s: float) -> StreamOutput:
        """Return the beats and rates before `until_s` that have not been emitted yet."""
        beats_s: Floats = _EMPTY
        rate_confidence: Floats = np.zeros(1)
        beat_confidence, reasons = beats_s, np.zeros(1, int)
        if estimate is not None:
            # A beat keeps the time at which it was emitted, so that rates and beats agree.
            emitted_s = nearest_beat(self._emitted_s, estimate.beats_s)
            same = np.abs(emitted_s - estimate.beats_s) < _TIMING_TOLERANCE_S
            beats_s = np.where(same, emitted_s, estimate.beats_s)
            beat_confidence, rate_confidence = estimate.confidences
            rate_confidence, reasons = np.pad(rate_confidence, 1), np.pad(estimate.reasons, 1)
        new = self._is_due(beats_s, self._emitted_s[-1], until_s)
        self._emitted_s = np.r_[self._emitted_s, beats_s[new]][-_EMITTED_BEATS:]
        maternal = self._follower.maternal
        new_maternal = self._is_due(maternal.times_s, self._last_maternal_s, until_s)
        self._last_maternal_s = maternal.times_s[new_maternal].max(initial=self._last_maternal_s)

        # The rates after the last beat wait for the beat that ends their interval, if one may come.
        last_s = beats_s[beats_s < until_s].max(initial=-np.inf)
        stop_s = last_s if until_s - last_s <= MAX_RR_INTERVAL_S and not self.closed else until_s
        stop = max(math.ceil(stop_s * TRACE_HZ - 1e-9), self._n_rates)
        times_s, self._n_rates = np.arange(self._n_rates, stop) / TRACE_HZ, stop
        valid, interval = self._buffer.has_signal(times_s), beats_s.searchsorted(times_s, "right")
        in_time = np.r_[beats_s, np.inf][interval] >= self._buffer.now_s - self._delay_s
        rate = np.where(valid & in_time, rate_at(times_s, beats_s), np.nan)
        reasons = np.where(reasons[interval], reasons[interval], self._follower.reason)
        return StreamOutput(
            time_s=times_s,
            fhr_bpm=rate,
            confidence=rate_confidence[interval] * np.isfinite(rate),
            withheld=np.where(valid, reasons, Withheld.NO_SIGNAL).astype(np.int8),
            beats_s=beats_s[new],
            beat_confidence=beat_confidence[new],
            maternal_beats_s=maternal.times_s[new_maternal],
            maternal_confidence=maternal.probability[new_maternal],
            doubts=self._follower.flags,
        )

    def _is_due(self, beats_s: Floats, last_emitted_s: float, until_s: float) -> Mask:
        """Mark the beats that are new, are not older than the delay, and lie before `until_s`."""
        first_s = max(last_emitted_s + SAME_BEAT_S, self._buffer.now_s - self._delay_s, 0)
        return (beats_s > first_s) & (beats_s < until_s)
