"""Turn comb activations into the 4 Hz heart rate: strongest comb, harmonic correction, median."""

import numpy as np
import pandas as pd

from fhrpipe.catalog.params.nmf import NmfParams
from fhrpipe.core.model import TRACE_HZ, Estimate, Floats, Spectrum, trace_times
from fhrpipe.core.status import Withheld
from fhrpipe.methods.nmf.maternal_locking import is_locked_to_mother

_HARMONIC_RATIOS = np.array([1 / 4, 1 / 3, 1 / 2, 2 / 3, 3 / 2, 2, 3, 4])
_MIN_JUMP = 0.2
"""A rate is suspect if it differs from the running median by more than this share."""
_MAX_CORRECTED_ERROR = 0.15
"""It is replaced by a multiple of itself that lies within this share of the median."""


def estimate(activations: Spectrum, params: NmfParams) -> Estimate:
    """Return the rate at 4 Hz, with a confidence if the factorisation gave one.

    That confidence is 0 where the rate is locked to the maternal beats.
    """
    frame_hz, rate = activations.frame_hz, raw_rate(activations)
    times = trace_times(len(rate) / frame_hz)
    if params.correction_s:
        trend = _running_median(rate, frame_hz, times, params.correction_s)
        nearest = np.rint(np.arange(len(rate)) / frame_hz * TRACE_HZ).astype(np.intp)
        rate = correct_harmonics(rate, trend.take(nearest, mode="clip"))
    fhr_bpm = _running_median(rate, frame_hz, times, 1 / TRACE_HZ)
    reason = np.where(np.isnan(fhr_bpm), Withheld.NO_SIGNAL, Withheld.TOO_FAINT)
    if "confidence" not in activations.extras:
        return Estimate(fhr_bpm=fhr_bpm, withheld=reason)
    confidence = np.interp(times * frame_hz, np.arange(len(rate)), activations.extras["confidence"])
    confidence[np.isnan(fhr_bpm)] = 0
    if activations.lead:
        is_maternal = is_locked_to_mother(activations.lead(), times, fhr_bpm)
        confidence[is_maternal], reason[is_maternal] = 0, Withheld.FOLLOWS_MOTHER
    return Estimate(fhr_bpm=fhr_bpm, confidence=confidence, withheld=reason)


def raw_rate(activations: Spectrum) -> Floats:
    """Return the rate of the strongest comb in each frame, in bpm; NaN where none is active."""
    values = activations.values
    return np.where(values.max(axis=0) > 0, activations.bins[values.argmax(axis=0)], np.nan)


def correct_harmonics(rate_bpm: Floats, trend_bpm: Floats) -> Floats:
    """Correct octave and similar errors: replace a rate by the multiple that fits the trend."""
    multiples = rate_bpm[:, None] * _HARMONIC_RATIOS
    best = np.abs(multiples - trend_bpm[:, None]).argmin(axis=1)
    corrected = rate_bpm * _HARMONIC_RATIOS[best]
    jumped = np.abs(rate_bpm - trend_bpm) > _MIN_JUMP * trend_bpm
    fits = np.abs(corrected - trend_bpm) < _MAX_CORRECTED_ERROR * trend_bpm
    return np.where(jumped & fits, corrected, rate_bpm)


def _running_median(rate: Floats, frame_hz: float, times: Floats, span_s: float) -> Floats:
    """Return the median rate of the frames around each time, ignoring NaN.

    Of two middle values it takes the higher, since their mean may be a rate that no frame has.
    """
    length = 2 * int(span_s * frame_hz / 2) + 1
    windows = pd.Series(rate).rolling(length, min_periods=1, center=True)
    median = windows.quantile(0.5, interpolation="higher").to_numpy(np.float64)
    return np.asarray(median.take(np.rint(times * frame_hz).astype(np.intp), mode="clip"))
