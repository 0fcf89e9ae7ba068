"""Beat-to-beat heart rate variability (HRV), in the time domain, the spectrum and as entropy.

Each measure takes the normal-to-normal (NN) intervals in ms, with NaN in place of every other RR
interval. No difference, template or average spans an excluded interval.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import interpolate, signal, spatial

from fhrpipe.analysis.trace import mean_or_none, trace_samples
from fhrpipe.core.model import TRACE_HZ, Floats
from fhrpipe.dsp.gaps import interpolate_gaps

MIN_INTERVALS = 20
MIN_TEMPLATES = 100
BANDS_HZ = ((0.03, 0.15), (0.15, 0.5), (0.5, 1.0))
"""The low-frequency, movement-frequency and high-frequency bands of fetal HRV."""
WINDOW_S = 50.0
"""The length of the spectral windows."""
MIN_NN_PERCENT = 80
"""A window is used if this much of it consists of NN intervals."""

MISSING_REASONS = {
    "lf_power_ms2": ("spectral power", f"no {WINDOW_S:g} s are {MIN_NN_PERCENT} % normal beats"),
    "sample_entropy": ("sample entropy", "too few normal intervals follow each other"),
    "acceleration_capacity_ms": ("acceleration capacity", "too few normal intervals shorten"),
    "deceleration_capacity_ms": ("deceleration capacity", "too few normal intervals lengthen"),
}
"""The name of each measure that may be missing, and why it would be."""

_ENTROPY_TOLERANCE_SD = 0.2
_ENTROPY_SEGMENT_BEATS = 1500
"""About ten minutes of beats. The cost of the entropy grows with the square of this."""
_MAX_ANCHOR_CHANGE = 0.05
"""An interval that differs from the previous one by a larger share is not an anchor."""


@dataclass(frozen=True)
class BeatToBeat:
    """The HRV measures of the NN intervals, named as in analysis.json."""

    rmssd_ms: float | None
    sdnn_ms: float | None
    intervals: int
    lf_power_ms2: float | None
    mf_power_ms2: float | None
    hf_power_ms2: float | None
    lf_ratio: float | None
    """The low-frequency power, divided by the sum of the other two bands."""
    sample_entropy: float | None
    acceleration_capacity_ms: float | None
    deceleration_capacity_ms: float | None


def beat_to_beat(ends_s: Floats, nn_ms: Floats) -> BeatToBeat | None:
    """Measure the NN intervals that end at `ends_s`; None if too few of them are successive."""
    differences = np.diff(nn_ms)
    differences, known = differences[np.isfinite(differences)], nn_ms[np.isfinite(nn_ms)]
    if len(differences) < MIN_INTERVALS:
        return None
    return replace(
        _measures(band_powers(ends_s, nn_ms), nn_ms),
        rmssd_ms=float(np.sqrt(np.mean(differences**2))),
        sdnn_ms=float(known.std(ddof=1)),
        intervals=len(known),
    )


def from_trace(bpm: Floats) -> BeatToBeat | None:
    """Measure a 4 Hz trace that has no beats; None if it has too little signal.

    Entropy and capacities take every second sample, which is about one for each beat. RMSSD and
    SDNN need true beats, and are None.
    """
    interval_ms = 60_000 / bpm
    if np.isfinite(interval_ms[::2]).sum() < MIN_INTERVALS:
        return None
    return _measures(band_powers(np.arange(len(bpm)) / TRACE_HZ, interval_ms), interval_ms[::2])


def _measures(powers: list[float] | None, nn_ms: Floats) -> BeatToBeat:
    """Return the measures that beats and a 4 Hz trace have in common."""
    low, movement, high = powers or (None, None, None)
    return BeatToBeat(
        rmssd_ms=None,
        sdnn_ms=None,
        intervals=0,
        lf_power_ms2=low,
        mf_power_ms2=movement,
        hf_power_ms2=high,
        lf_ratio=low / (movement + high) if low and movement and high else None,
        sample_entropy=sample_entropy(nn_ms),
        acceleration_capacity_ms=capacity(nn_ms, -1),
        deceleration_capacity_ms=capacity(nn_ms, 1),
    )


def band_powers(ends_s: Floats, nn_ms: Floats) -> list[float] | None:
    """Return the power in each of `BANDS_HZ`, by Welch's method over the usable windows."""
    known, size = np.isfinite(nn_ms), trace_samples(WINDOW_S)
    first, last = np.flatnonzero(known)[[0, -1]]
    times_s = np.arange(ends_s[first], ends_s[last], 1 / TRACE_HZ)
    if len(times_s) < size:
        return None
    # Linear interpolation would halve the high band's power, so it only spans excluded intervals.
    spline = interpolate.CubicSpline(ends_s, interpolate_gaps(nn_ms, known))
    normal = known[np.searchsorted(ends_s, times_s)]
    uniform_ms = np.where(normal, spline(times_s), np.interp(times_s, ends_s[known], nn_ms[known]))
    usable = 100 * sliding_window_view(normal, size)[:: size // 2].mean(axis=1) >= MIN_NN_PERCENT
    if not usable.any():
        return None
    windows = sliding_window_view(uniform_ms, size)[:: size // 2][usable]
    hz, density = signal.periodogram(windows, TRACE_HZ, "hann", detrend=signal.detrend)
    cumulative = np.append(0, np.cumsum(density.mean(axis=0))) * hz[1]
    edges_hz = np.append(hz, hz[-1] + hz[1]) - hz[1] / 2
    powers = np.diff(np.interp(BANDS_HZ, edges_hz, cumulative)).ravel()
    return [round(power, 9) for power in powers.tolist()]  # Rounding noise becomes zero.


def sample_entropy(nn_ms: Floats) -> float | None:
    """Return the sample entropy (m = 2, r = 0.2 SD), averaged over segments of the series."""
    values = []
    for segment in np.array_split(nn_ms, max(1, round(len(nn_ms) / _ENTROPY_SEGMENT_BEATS))):
        templates = _complete_windows(segment, 3)
        if len(templates) >= MIN_TEMPLATES:
            radius = max(_ENTROPY_TOLERANCE_SD * np.nanstd(segment, ddof=1), 1e-6)
            shorter, longer = (_count_similar_pairs(templates[:, :m], radius) for m in (2, 3))
            values.append(np.log(shorter / longer) if longer else np.nan)
    return mean_or_none(np.array(values))


def capacity(nn_ms: Floats, sign: int) -> float | None:
    """Return the deceleration (`sign` 1) or acceleration (-1) capacity, in ms.

    It is the phase-rectified signal average around the intervals that lengthen, or that shorten.
    """
    windows = _complete_windows(nn_ms, 4)
    # Equal intervals differ by the rounding of their beats' times, and are no anchors.
    change = sign * np.round(windows[:, 2] / windows[:, 1] - 1, 6)
    anchored = windows[(change > 0) & (change <= _MAX_ANCHOR_CHANGE)]
    if len(anchored) < MIN_INTERVALS:
        return None
    return float(anchored.mean(axis=0) @ [-1, -1, 1, 1] / 4)


def _complete_windows(nn_ms: Floats, length: int) -> Floats:
    """Return every window of `length` successive NN intervals, as rows."""
    windows = sliding_window_view(nn_ms, length)
    return windows[np.isfinite(windows).all(axis=1)]


def _count_similar_pairs(templates: Floats, radius: float) -> int:
    """Count the ordered pairs of different templates within a Chebyshev distance."""
    tree = spatial.KDTree(templates)
    return int(tree.count_neighbors(tree, radius, p=np.inf)) - len(templates)
