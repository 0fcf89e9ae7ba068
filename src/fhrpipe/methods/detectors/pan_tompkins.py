"""The Pan-Tompkins detector with fetal time constants (Agostinelli et al. 2017)."""

from collections import deque

import numpy as np
from scipy import ndimage

from fhrpipe.catalog.params.detectors import PanTompkinsParams
from fhrpipe.core.model import Estimate, Floats, Signals
from fhrpipe.dsp.filters import butterworth_gain
from fhrpipe.dsp.peaks import highest_near, local_peaks, vertex
from fhrpipe.methods.detectors.common import filtered

_LEARNING_S = 2.0
_MISSED = 1.66  # Search back after this many mean intervals without a beat.
_REGULAR = (0.92, 1.16)  # The intervals that count towards that mean, as shares of it.
_HISTORY = 8


def estimate(signals: Signals, params: PanTompkinsParams) -> Estimate:
    """Find the beats of one lead: band-pass, derivative, square, moving integral, thresholds."""
    fs = signals.fs
    band = filtered(signals, lambda hz: butterworth_gain(hz, params.low_hz, params.high_hz))
    width = 2 * round(params.integration_s * fs / 2) + 1
    integral = ndimage.uniform_filter1d(np.gradient(band) ** 2, width) * signals.valid[0]
    peaks = local_peaks(integral, round(params.refractory_s * fs / 2))

    # The integral's top is flat, so a beat is timed by the band-passed wave under it.
    height = np.abs(band)
    tops = highest_near(height, peaks, width // 2)

    # Of two peaks within the refractory time the higher counts, even if it comes second.
    alone = np.zeros_like(integral)
    alone[tops] = integral[peaks]
    tops = local_peaks(alone, round(params.refractory_s * fs))
    heights = np.column_stack([alone[tops], height[tops]])
    beats = _Decision(tops / fs, heights).run()
    return Estimate(beats_s=vertex(height, tops[beats]) / fs)


class _Decision:
    """Sorts peaks into beats and noise, by running levels of each in two signals at once."""

    def __init__(self, times_s: Floats, heights: Floats) -> None:
        self.times_s, self.heights = times_s, heights
        self.beats: list[int] = []
        self.intervals: deque[float] = deque(maxlen=_HISTORY)
        self.usual: deque[float] = deque(maxlen=_HISTORY)
        self.signal = self.noise = np.zeros(2)
        self.learnt_s = -np.inf

    def run(self) -> list[int]:
        """Return the indices of the peaks that are beats."""
        for peak, time_s in enumerate(self.times_s):
            self._search_back(peak)
            # After an artefact the levels would stay above every beat for good: learn them anew.
            if time_s - max(self.learnt_s, self._last_s()) > _LEARNING_S:
                self._learn(peak)
            if (self.heights[peak] > self._threshold()).all():
                self._accept(peak, weight=0.125)
            else:
                self.noise = self.noise + 0.125 * (self.heights[peak] - self.noise)
        return self.beats

    def _last_s(self) -> float:
        return float(self.times_s[self.beats[-1]]) if self.beats else -np.inf

    def _threshold(self) -> Floats:
        return self.noise + 0.25 * (self.signal - self.noise)

    def _learn(self, peak: int) -> None:
        self.learnt_s = self.times_s[peak]
        ahead = self.heights[peak : np.searchsorted(self.times_s, self.learnt_s + _LEARNING_S)]
        self.signal, self.noise = ahead.max(axis=0), np.zeros(2)

    def _search_back(self, peak: int) -> None:
        """If a beat is overdue, take the highest peak since the last one above half threshold."""
        if not self.usual:
            return
        waited_s = self.times_s[peak] - self._last_s()
        if not _MISSED * sum(self.usual) / len(self.usual) < waited_s < 2 * _LEARNING_S:
            return
        passed = np.arange(self.beats[-1] + 1, peak)
        passed = passed[(self.heights[passed] > self._threshold() / 2).all(axis=1)]
        if len(passed):
            self._accept(int(passed[self.heights[passed, 0].argmax()]), weight=0.25)

    def _accept(self, peak: int, *, weight: float) -> None:
        self.signal = self.signal + weight * (self.heights[peak] - self.signal)
        interval = float(self.times_s[peak]) - self._last_s()
        self.beats.append(peak)
        if interval > _LEARNING_S:
            return
        self.intervals.append(interval)
        if _is_regular(interval, self.usual):
            self.usual.append(interval)
        elif all(_is_regular(other, self.intervals) for other in self.intervals):
            self.usual = self.intervals.copy()  # A new steady rate.


def _is_regular(interval: float, others: deque[float]) -> bool:
    return _REGULAR[0] * sum(others) < interval * len(others) < _REGULAR[1] * sum(others)
