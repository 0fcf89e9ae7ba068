"""Estimate uterine activity from abdominal leads (electrohysterography).

The activity is the leads' amplitude in 0.1–0.8 Hz relative to its resting level, mapped to the
0–100 scale of a tocogram.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy import ndimage, signal

from fhrpipe.analysis.trace import trace_samples
from fhrpipe.core.model import TRACE_HZ, Floats, trace_times
from fhrpipe.core.uterine import UterineTrace
from fhrpipe.dsp.filters import band_pass
from fhrpipe.dsp.gaps import interpolate_gaps
from fhrpipe.dsp.runs import long_runs

MIN_FS_HZ = 10.0
MIN_DURATION_S = 240

_OCTAVES_HZ = (0.1, 0.2, 0.4, 0.8)
"""Each octave has its own resting level, so all count equally. The maternal pulse is above them."""
_WINDOW_S = 30
"""The power is averaged over this time."""
_REST_WINDOW_S = 600
"""The resting level is a running percentile of the log power, over this time."""
_REST_PERCENTILE = 25
"""The percentile that is taken."""
_REST_STEP_S = 5
"""The resting level is computed at this interval."""
_RESTING_TONE = 10.0
"""The value at the resting amplitude, in toco units."""
_GAIN = 12.0
"""The toco units for each further resting amplitude. A contraction about doubles the amplitude."""
_COARSE_HZ = 16.0
"""The sampling rate after the first stage of decimation."""
_ANTI_ALIAS_S = 0.15
_BLOCK_SAMPLES, _MARGIN_S = 1 << 21, 4
_MIN_GAP_S = 2.0
"""A lead that is missing or constant for less time is interpolated."""
_POP_RATIO = 10.0
"""An electrode pop is a step of this many times the median step around it."""
_POP_WINDOW_S = 15
"""That median is taken over this time."""
_SEGMENT_S = 50
_MIN_RISING_RATIO = 1.5
"""A spectrum rises towards 0 Hz if it has this many times its density above 0.25 Hz at 0.1 Hz."""
_MIN_LEVEL_RATIO = 0.5
"""It is level if it keeps this fraction of that density at and below 0.1 Hz."""


def uterine_activity(read: Callable[[int, int], Floats], n_samples: int, fs: float) -> UterineTrace:
    """Return the uterine activity at 4 Hz, or the reason why the leads give none.

    `read(start, stop)` returns those samples of the unfiltered leads, as (lead, time).
    """
    if n_samples / fs < MIN_DURATION_S:
        return _unavailable(f"the leads last under {MIN_DURATION_S // 60} minutes")
    decimated = _decimate_leads(read, n_samples, fs)
    min_samples = 0.75 * trace_samples(MIN_DURATION_S)
    leads = [lead for lead in decimated if np.isfinite(lead).sum() >= min_samples]
    spectra = [spectrum for spectrum in map(_spectrum, leads) if spectrum is not None]
    if not spectra:
        return _unavailable("the leads are flat or lost")
    if not _has_uterine_band(np.array(spectra)):
        return _unavailable("the leads' uterine band, 0.1–0.8 Hz, was filtered away")
    total, count = np.zeros((2, decimated.shape[1]))
    for level in map(_log_power_ratio, leads):
        total += np.nan_to_num(level)
        count += np.isfinite(level)
    ratio = np.exp(total / np.where(count, count, np.nan) / 2)
    toco = _RESTING_TONE + _GAIN * (ratio - 1)
    return UterineTrace(toco.clip(0, 100).round(2), "abdominal leads")


def _unavailable(reason: str) -> UterineTrace:
    return UterineTrace(None, "abdominal leads", reason)


def _decimate_leads(read: Callable[[int, int], Floats], n_samples: int, fs: float) -> Floats:
    """Decimate the leads to 4 Hz, one block at a time. They are NaN where missing or flat."""
    times_s, n_leads = trace_times(n_samples / fs), len(read(0, 1))
    decimated = np.empty((n_leads, len(times_s)))
    step = trace_samples(max(_BLOCK_SAMPLES / n_leads / fs, 30))
    for start in range(0, len(times_s), step):
        block_s = times_s[start : start + step]
        first = max(round((block_s[0] - _MARGIN_S) * fs), 0)
        block = read(first, min(round((block_s[-1] + _MARGIN_S) * fs), n_samples))
        for out, lead in zip(decimated, block, strict=True):
            out[start : start + step] = _decimate(lead, fs, block_s - first / fs)
    return decimated


def _decimate(lead: Floats, fs: float, times_s: Floats) -> Floats:
    """Decimate one lead with a triangular window, which rejects mains, and then a Gaussian.

    Unlike SciPy's resamplers, this takes any real sampling rate, and keeps a flat stretch exactly
    flat, so that it can be recognised.
    """
    factor = max(int(fs / _COARSE_HZ), 1)
    known = np.isfinite(lead)
    whole = len(lead) // factor * factor
    rows = (lead if known.all() else interpolate_gaps(lead, known))[:whole].reshape(-1, factor)
    ramp = (np.arange(factor) + 0.5) / factor**2
    coarse = rows[:-1] @ ramp + rows[1:] @ ramp[::-1]
    coarse_s = (factor * np.arange(1, len(rows)) - 0.5) / fs
    flat = np.abs(np.diff(coarse, prepend=coarse[1])) <= 1e-12 * np.abs(coarse)
    lost = long_runs(flat | ~known[factor:whole:factor], _MIN_GAP_S * fs / factor)
    smooth = ndimage.gaussian_filter1d(coarse, _ANTI_ALIAS_S * fs / factor)
    return np.interp(times_s, coarse_s, np.where(lost, np.nan, smooth))


def _spectrum(lead: Floats) -> Floats | None:
    """Return the median power spectral density of the gap-free segments, without 0 Hz."""
    length = trace_samples(_SEGMENT_S)
    segments = np.lib.stride_tricks.sliding_window_view(np.diff(lead), length)[:: length // 2]
    segments = segments[np.isfinite(segments).all(axis=1)]
    if len(segments) < 3:
        return None
    # Differencing keeps drift from leaking into the band. Its gain is divided out again.
    hz, density = signal.periodogram(segments, TRACE_HZ, "hann")
    hz = hz[1:]
    gain = np.sin(np.pi * hz / TRACE_HZ) * np.exp(-2 * (np.pi * _ANTI_ALIAS_S * hz) ** 2)
    return np.asarray(np.median(density[:, 1:], axis=0) / gain**2)


def _has_uterine_band(spectra: Floats) -> bool:
    """Tell whether the uterine band has survived the recorder's high-pass filter.

    Skin electrodes give ever more power towards 0 Hz, and only a high-pass reverses that. So in
    most leads the density must still be rising at 0.1 Hz, or be level below it.
    """
    hz = np.arange(1, spectra.shape[1] + 1) / _SEGMENT_S

    def density(low: float, high: float) -> Floats:
        return np.median(spectra[:, (hz > low) & (hz < high)], axis=1)

    above = np.max([density(*band) for band in pairwise((0.25, 0.5, 0.9, 1.5))], axis=0)
    below, low_edge = density(0.01, 0.07), density(0.09, 0.17)
    rising, level = np.median(low_edge / above), np.median(np.minimum(below, low_edge) / above)
    return bool(rising > _MIN_RISING_RATIO or level > _MIN_LEVEL_RATIO)


def _log_power_ratio(lead: Floats) -> Floats:
    """Return the log ratio of a lead's power to its resting level, averaged over the octaves."""
    known = np.isfinite(lead)
    slope, averaged = _slope(lead), trace_samples(_WINDOW_S)
    coverage = ndimage.uniform_filter1d(known.astype(float), averaged)
    valid = np.flatnonzero(known & (coverage > 0.5))
    level, coarse = np.full(len(lead), np.nan), slice(None, None, trace_samples(_REST_STEP_S))
    if len(valid):
        level[valid] = 0
        for band in pairwise(_OCTAVES_HZ):
            power = band_pass(slope, TRACE_HZ, *band) ** 2 * known
            mean = ndimage.uniform_filter1d(power, averaged)[valid] / coverage[valid]
            log_power = np.log(np.maximum(mean, 1e-9 * power.mean() + np.finfo(float).tiny))
            window = _REST_WINDOW_S // _REST_STEP_S
            resting = ndimage.percentile_filter(log_power[coarse], _REST_PERCENTILE, window)
            level[valid] += log_power - np.interp(valid, valid[coarse], resting)
    return np.asarray(level / (len(_OCTAVES_HZ) - 1))


def _slope(lead: Floats) -> Floats:
    """Differentiate a lead, without drift, gaps and electrode pops, which mimic contractions."""
    steps = np.diff(lead, prepend=np.nan)
    known = np.isfinite(steps)
    steps[known] -= ndimage.median_filter(steps[known], trace_samples(2 * _WINDOW_S) + 1)
    steps[~known] = 0
    typical = ndimage.median_filter(np.abs(steps), trace_samples(_POP_WINDOW_S) + 1)
    steps[ndimage.binary_dilation(np.abs(steps) > _POP_RATIO * typical, iterations=2)] = 0
    return steps
