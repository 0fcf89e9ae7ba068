"""The Pan-Tompkins detector with fetal time constants (Agostinelli et al. 2017)."""

from collections import deque

import numpy as np
from scipy import ndimage

from fhrpipe.catalog.params.detectors import PanTompkinsParams
from fhrpipe.core.model import Estimate, Floats, Signals
from fhrpipe.dsp.filters import butterworth_gain
from fhrpipe.dsp.peaks import highest_near, interpolate_peaks, local_peaks
from fhrpipe.methods.detectors.common import filter_lead

_LEARNING_S = 2.0
"""The signal level is initialised from this much signal, and again after so long without a beat."""
_SEARCH_BACK_RR = 1.66
"""Search back after this many mean RR intervals without a beat (Pan and Tompkins 1985)."""
_REGULAR_RR = (0.92, 1.16)
"""The RR intervals that count towards that mean, as shares of it (the same paper)."""
_HISTORY_BEATS = 8
_LEVEL_WEIGHT = 0.125
"""The weight of a new peak in a running level."""
_SEARCH_BACK_WEIGHT = 0.25
"""The weight of a beat that was found by searching back."""


def estimate(signals: Signals, params: PanTompkinsParams) -> Estimate:
    """Find the beats of one lead: band-pass, derivative, square, moving integral, thresholds."""
    fs = signals.fs
    band = filter_lead(signals, lambda hz: butterworth_gain(hz, params.low_hz, params.high_hz))
    width = 2 * round(params.integration_s * fs / 2) + 1
    integral = ndimage.uniform_filter1d(np.gradient(band) ** 2, width) * signals.valid[0]
    peaks = local_peaks(integral, round(params.refractory_s * fs / 2))

    # The integral's top is flat, so a beat is timed by the peak of the band-passed signal.
    height = np.abs(band)
    candidates = highest_near(height, peaks, width // 2)

    # Of two peaks within the refractory period, keep the higher, even if it is the later one.
    peak_values = np.zeros_like(integral)
    peak_values[candidates] = integral[peaks]
    candidates = local_peaks(peak_values, round(params.refractory_s * fs))
    heights = np.column_stack([peak_values[candidates], height[candidates]])
    beats = _PeakClassifier(candidates / fs, heights).run()
    return Estimate(beats_s=interpolate_peaks(height, candidates[beats]) / fs)


class _PeakClassifier:
    """Classifies peaks as QRS or noise, by adaptive thresholds between a signal and a noise level.

    `heights` is (peak, 2): each peak's height in the integrated and in the band-passed signal. A
    beat must exceed the threshold in both.
    """

    def __init__(self, times_s: Floats, heights: Floats) -> None:
        self.times_s, self.heights = times_s, heights
        self.beats: list[int] = []
        self.recent_rr: deque[float] = deque(maxlen=_HISTORY_BEATS)
        self.regular_rr: deque[float] = deque(maxlen=_HISTORY_BEATS)
        self.signal = self.noise = np.zeros(2)
        self.learnt_s = -np.inf

    def run(self) -> list[int]:
        """Return the indices of the peaks that are beats."""
        for peak, time_s in enumerate(self.times_s):
            self._search_back(peak)
            # After an artefact the levels could stay above every beat, so they are learnt again.
            if time_s - max(self.learnt_s, self._last_beat_s()) > _LEARNING_S:
                self._learn(peak)
            if (self.heights[peak] > self._threshold()).all():
                self._accept(peak, _LEVEL_WEIGHT)
            else:
                self.noise = self.noise + _LEVEL_WEIGHT * (self.heights[peak] - self.noise)
        return self.beats

    def _last_beat_s(self) -> float:
        return float(self.times_s[self.beats[-1]]) if self.beats else -np.inf

    def _threshold(self) -> Floats:
        return self.noise + 0.25 * (self.signal - self.noise)

    def _learn(self, peak: int) -> None:
        """Reset the signal level to the highest of the next peaks, and the noise level to 0."""
        self.learnt_s = self.times_s[peak]
        ahead = self.heights[peak : np.searchsorted(self.times_s, self.learnt_s + _LEARNING_S)]
        self.signal, self.noise = ahead.max(axis=0), np.zeros(2)

    def _search_back(self, peak: int) -> None:
        """If a beat is overdue, take the highest peak since the last one above half threshold."""
        if not self.regular_rr:
            return
        waited_s = self.times_s[peak] - self._last_beat_s()
        overdue_s = _SEARCH_BACK_RR * sum(self.regular_rr) / len(self.regular_rr)
        if not overdue_s < waited_s < 2 * _LEARNING_S:
            return
        skipped = np.arange(self.beats[-1] + 1, peak)
        skipped = skipped[(self.heights[skipped] > self._threshold() / 2).all(axis=1)]
        if len(skipped):
            self._accept(int(skipped[self.heights[skipped, 0].argmax()]), _SEARCH_BACK_WEIGHT)

    def _accept(self, peak: int, weight: float) -> None:
        """Record a beat, and update the signal level and the RR history."""
        self.signal = self.signal + weight * (self.heights[peak] - self.signal)
        interval = float(self.times_s[peak]) - self._last_beat_s()
        self.beats.append(peak)
        if interval > _LEARNING_S:
            return
        self.recent_rr.append(interval)
        if _is_regular(interval, self.regular_rr):
            self.regular_rr.append(interval)
        elif all(_is_regular(other, self.recent_rr) for other in self.recent_rr):
            self.regular_rr = self.recent_rr.copy()  # A new steady rate.


def _is_regular(interval: float, others: deque[float]) -> bool:
    return _REGULAR_RR[0] * sum(others) < interval * len(others) < _REGULAR_RR[1] * sum(others)
