"""Estimate the time offset between a result and a reference that was recorded on another clock.

The two heart rate traces are cross-correlated. If both sides have beats, the offset is refined by
matching those. An offset is returned only if it is unambiguous.
"""

from typing import NamedTuple

import numpy as np
from scipy import signal
from scipy.ndimage import maximum_filter1d, median_filter

from fhrpipe.core.model import TRACE_HZ, Floats, Reference
from fhrpipe.core.rate_and_beats import RateAndBeats
from fhrpipe.core.rates import rate_at
from fhrpipe.dsp.gaps import interpolate_gaps
from fhrpipe.dsp.peaks import distance_to_beat, nearest_beat

_TREND_S = 60.0
"""Before the correlation, the running median over this time is subtracted from each trace."""
_SPIKE_S = 2.25
"""A running median over this time removes spikes."""
_CLIP = 3.0
"""Deviations from the trend are clipped at this many times their median magnitude."""
_MIN_OVERLAP_S = 60.0
_MIN_CORRELATION = 0.6
_MIN_MARGIN_Z = 0.3
"""The margin, in Fisher's z, of the best correlation over the next. A short overlap needs more."""
_PEAK_RADIUS_S = 5.0
"""A peak of the correlation within this of a higher one is part of it."""
_MAX_DIFFERENCE_BPM = 5.0
"""The aligned traces may differ by this much in the median."""
_CANDIDATES = 6
"""The number of correlation peaks around which beats are matched."""
_MIN_PAIRS = 20
_MAX_PAIRS = 600
_SEARCH_STEP_S = 0.15
_MAX_BEAT_ERROR_S = 0.015
"""Aligned beats may differ by this much in the median."""
_TIME_RESOLUTION_S = 0.001
_MIN_ERROR_RATIO = 2.0
"""Every other offset must have this many times the beat error of the best one."""
_MAX_DISTANCE_S = 7 * 86400
"""Beats over a week from the median time are ignored, which bounds the length of the trace."""
_BEAT_TOLERANCE_S = 0.05
"""An offset that was found from beats is exact to this."""
_RATE_TOLERANCE_S = 3.0
"""An offset that was found from the rates alone is exact to this."""


class Lag(NamedTuple):
    """The offset to add to a reference's times, and the tolerance within which it is known."""

    offset_s: float
    tolerance_s: float


def find_lag(result: RateAndBeats, reference: Reference) -> Lag | None:
    """Return the offset at which an uncut reference fits a result, or None if it is ambiguous."""
    rate, start_s = reference.values, reference.start_s
    if not len(rate):
        return None
    if reference.kind != "ctg":
        beats_s = rate[np.abs(rate - np.median(rate)) < _MAX_DISTANCE_S]
        if not len(beats_s):
            return None
        start_s = np.floor(beats_s[0])
        rate = rate_at(start_s + np.arange(0, beats_s[-1] - start_s, 1 / TRACE_HZ), beats_s)
    if min(np.isfinite(rate).sum(), np.isfinite(result.fhr_bpm).sum()) < _MIN_PAIRS:
        return None
    shift = _rate_shift(result.fhr_bpm, rate)
    by_rate = None if shift is None else float(shift / TRACE_HZ - start_s)
    if reference.kind == "beats" and result.beats_s is not None:
        shifts = _peaks(*_correlation(result.fhr_bpm, rate, min_overlap=0.25))[0][:_CANDIDATES]
        guesses_s = [0.0, *(shifts / TRACE_HZ - start_s), *filter(None, [by_rate])]
        by_beats = _beat_lag(result.beats_s, reference.values, guesses_s)
        if by_beats is not None:  # Adding 0.0 turns -0.0 into 0.0.
            return Lag(round(by_beats, 3) + 0.0, _BEAT_TOLERANCE_S)
    return None if by_rate is None else Lag(round(by_rate, 3) + 0.0, _RATE_TOLERANCE_S)


def _rate_shift(estimated: Floats, reference: Floats) -> int | None:
    """Return the delay of the reference's rate that fits best, in samples, if it is unambiguous."""
    shifts, r = _peaks(*_correlation(_detrended(estimated), _detrended(reference), min_overlap=0.5))
    if len(r) < 2 or r[0] < _MIN_CORRELATION:
        return None
    shift = int(shifts[0])
    a, b = estimated[max(shift, 0) :], reference[max(-shift, 0) :]
    difference = np.abs(a[: len(b)] - b[: len(a)])
    difference = difference[np.isfinite(difference)]
    overlap_s = len(difference) / TRACE_HZ
    if overlap_s < _MIN_OVERLAP_S or np.median(difference) > _MAX_DIFFERENCE_BPM:
        return None
    best, second = np.arctanh(np.clip(r[:2], 0, 0.999))
    margin = _MIN_MARGIN_Z * max(1, np.sqrt(600 / overlap_s) * 0.75)
    return shift if best - second >= margin else None


def _detrended(bpm: Floats) -> Floats:
    """Detrend, despike and clip a trace, so that no single event dominates the correlation."""
    filled = interpolate_gaps(bpm.astype(np.float64), np.isfinite(bpm))
    smooth = median_filter(filled, round(_SPIKE_S * TRACE_HZ) | 1)
    trend = median_filter(filled, round(_TREND_S * TRACE_HZ) | 1)
    shape = np.where(np.isfinite(bpm), smooth - trend, np.nan)
    limit = _CLIP * max(float(np.nanmedian(np.abs(shape))), 0.25)
    return np.clip(shape, -limit, limit)


def _correlation(a: Floats, b: Floats, *, min_overlap: float) -> tuple[Floats, Floats]:
    """Return each delay of `b` in samples, and Pearson's r over the samples that both have.

    r is -inf where those are fewer than the share `min_overlap` of the shorter trace.
    """
    has_a, has_b = np.isfinite(a).astype(float), np.isfinite(b).astype(float)
    a, b = np.nan_to_num(a - np.nanmean(a)), np.nan_to_num(b - np.nanmean(b))
    n = signal.correlate(has_a, has_b)
    sum_a, sum_b = signal.correlate(a, has_b), signal.correlate(has_a, b)
    floor = 1e-3 * n**2 + 1  # A constant stretch must not correlate through rounding errors.
    variance_a = np.maximum(n * signal.correlate(a**2, has_b) - sum_a**2, floor)
    variance_b = np.maximum(n * signal.correlate(has_a, b**2) - sum_b**2, floor)
    r = (n * signal.correlate(a, b) - sum_a * sum_b) / np.sqrt(variance_a * variance_b)
    enough = n >= min_overlap * min(has_a.sum(), has_b.sum())
    return np.arange(1.0 - len(b), len(a)), np.where(enough, r, -np.inf)


def _peaks(shifts: Floats, r: Floats) -> tuple[Floats, Floats]:
    """Return the shifts and the values of the correlation's separate peaks, the highest first."""
    maxima = maximum_filter1d(r, 2 * round(_PEAK_RADIUS_S * TRACE_HZ) + 1)
    peaks = np.flatnonzero((r == maxima) & np.isfinite(r))
    peaks = peaks[np.argsort(-r[peaks])]
    return shifts[peaks], r[peaks]


def _beat_lag(estimated: Floats, reference: Floats, guesses_s: list[float]) -> float | None:
    """Return the offset near a guess at which the beats agree far better than at any other.

    A regular rhythm also matches itself one beat later, but only as closely as successive RR
    intervals match each other.
    """
    if min(len(estimated), len(reference)) < _MIN_PAIRS:
        return None
    fits = []
    for guess_s in guesses_s:
        first_s, last_s = reference[[0, -1]] + guess_s
        subset = estimated[(estimated >= first_s) & (estimated <= last_s)]
        subset = subset[:: len(subset) // _MAX_PAIRS + 1]
        if len(subset) < _MIN_PAIRS:
            continue
        for lag_s in guess_s + np.arange(-_PEAK_RADIUS_S, _PEAK_RADIUS_S, _SEARCH_STEP_S):
            for _ in range(2):
                lag_s += np.median(subset - lag_s - nearest_beat(reference, subset - lag_s))
            fits.append((np.median(distance_to_beat(reference, subset - lag_s)), float(lag_s)))
    error_s, best_s = min(fits, default=(np.inf, 0.0))
    second_error_s = min((error for error, lag_s in fits if abs(lag_s - best_s) > 0.1), default=0)
    distinct = second_error_s >= _MIN_ERROR_RATIO * max(error_s, _TIME_RESOLUTION_S)
    return best_s if distinct and error_s <= _MAX_BEAT_ERROR_S else None
