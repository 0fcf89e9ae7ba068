"""From activations to the 4 Hz trace: arg max, harmonic correction, resampling."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fhrpipe.catalog.params.nmf import NmfParams
from fhrpipe.core.model import TRACE_HZ, Estimate, Floats, Spectrum, trace_times
from fhrpipe.core.status import Withheld
from fhrpipe.methods.nmf.mother import follows_mother

_RATIOS = np.array([1 / 4, 1 / 3, 1 / 2, 2 / 3, 3 / 2, 2, 3, 4])
_JUMP = 0.2  # A rate this far from the running median, as a share of it, has jumped.
_BACK = 0.15  # A multiple this near has come back.


def estimate(activations: Spectrum, params: NmfParams) -> Estimate:
    """Return the rate at 4 Hz, with a confidence if the factorisation gave one.

    That confidence is 0 where the rate is locked to the mother's beats.
    """
    frame_hz, rate = activations.frame_hz, raw_rate(activations)
    times = trace_times(len(rate) / frame_hz)
    if params.correction_s:
        trend = _running_median(rate, frame_hz, times, params.correction_s)
        nearest = np.rint(np.arange(len(rate)) / frame_hz * TRACE_HZ).astype(np.intp)
        rate = correct_harmonics(rate, trend.take(nearest, mode="clip"))
    fhr_bpm = _running_median(rate, frame_hz, times, 1 / TRACE_HZ)
    why = np.where(np.isnan(fhr_bpm), Withheld.NO_SIGNAL, Withheld.TOO_FAINT)
    if "confidence" not in activations.extras:
        return Estimate(fhr_bpm=fhr_bpm, withheld=why)
    confidence = np.interp(times * frame_hz, np.arange(len(rate)), activations.extras["confidence"])
    confidence[np.isnan(fhr_bpm)] = 0
    if activations.lead:
        hers = follows_mother(activations.lead(), times, fhr_bpm)
        confidence[hers], why[hers] = 0, Withheld.FOLLOWS_MOTHER
    return Estimate(fhr_bpm=fhr_bpm, confidence=confidence, withheld=why)


def raw_rate(activations: Spectrum) -> Floats:
    """Return the rate of the strongest comb in each frame, in bpm; NaN where none is active."""
    values = activations.values
    return np.where(values.max(axis=0) > 0, activations.bins[values.argmax(axis=0)], np.nan)


def correct_harmonics(rate_bpm: Floats, trend_bpm: Floats) -> Floats:
    """Replace each rate that jumps from the trend by the multiple that brings it back, if any."""
    multiples = rate_bpm[:, None] * _RATIOS
    best = np.abs(multiples - trend_bpm[:, None]).argmin(axis=1)
    moved = rate_bpm * _RATIOS[best]
    jumped = np.abs(rate_bpm - trend_bpm) > _JUMP * trend_bpm
    return np.where(jumped & (np.abs(moved - trend_bpm) < _BACK * trend_bpm), moved, rate_bpm)


def _running_median(rate: Floats, frame_hz: float, times: Floats, span_s: float) -> Floats:
    """Return the median of the frames around each time, without NaN.

    Of two middle values it takes the upper: their mean might be a rate that no frame holds.
    """
    reach = int(span_s * frame_hz / 2)
    windows = sliding_window_view(np.pad(rate, reach, constant_values=np.nan), 2 * reach + 1)
    centres = np.minimum(np.rint(times * frame_hz).astype(np.intp), len(rate) - 1)
    ordered = np.sort(windows[centres], axis=1)
    return np.asarray(ordered[np.arange(len(times)), np.isfinite(ordered).sum(axis=1) // 2])
