"""Locate a P or a T wave, by fitting an asymmetric Gaussian on a sloping baseline."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d

from fhrpipe.core.model import Floats

EDGE_SIGMAS = float(np.sqrt(2 * np.log(20)))
"""A wave starts and ends this many standard deviations from its peak, at 1/20 of its height."""

_STEP_S = 0.002
"""The time resolution of the fit."""
_N_WIDTHS = 14
_SMOOTH_S = 0.006
_MIN_DEFLECTION = 0.3
"""At its peak, the beat must be this share of the wave's height from the isoelectric level."""
_MIN_SIGMAS = 5.0
"""The fitted amplitude must be this many times its bootstrap standard deviation."""
_MIN_EXPLAINED = 0.6
"""The wave must explain this share of the power in the searched span."""


def find_wave(
    beats: Floats,
    lags_s: Floats,
    span_s: tuple[float, float],
    widths_s: tuple[float, float],
    min_height: float,
    skews: Sequence[float] = (1.0,),
) -> tuple[Floats, float]:
    """Return the onset, peak and end of a wave in each beat, as (3, beat); NaN if there is none.

    The second result is the wave's height in standard errors.

    Parameters
    ----------
    beats, lags_s
        (beat, lag), with zero as the isoelectric level, and the time of each lag. The first beat is
        the average, and the others are its bootstrap resamples.
    span_s
        The time span to search.
    widths_s
        The range of the Gaussian's standard deviation. A best fit at either limit is rejected.
    skews
        The ratios of rise time to fall time that are tried.
    min_height
        A lower wave is rejected.
    """
    not_found = np.full((3, len(beats)), np.nan), 0.0
    edges_s = np.arange(*span_s, _STEP_S)
    if len(edges_s) * _STEP_S < 5 * widths_s[0]:
        return not_found
    times_s, values = _binned(beats, lags_s, edges_s)
    line = np.linalg.qr(np.vander(times_s, 2))[0]
    level = gaussian_filter1d(values[0], _SMOOTH_S / _STEP_S)
    values = values - values @ line @ line.T
    sigmas_s = np.geomspace(*widths_s, _N_WIDTHS)
    peak_s, fall_s, skew = (grid.ravel() for grid in np.meshgrid(edges_s, sigmas_s, skews))
    rise_s = fall_s * skew
    inside = (peak_s - rise_s > span_s[0]) & (peak_s + fall_s < span_s[1])
    peak_s, rise_s, fall_s = peak_s[inside], rise_s[inside], fall_s[inside]
    offset_s = times_s - peak_s[:, None]
    sigma_s = np.where(offset_s < 0, rise_s[:, None], fall_s[:, None])
    gaussians = np.exp(-0.5 * (offset_s / sigma_s) ** 2)
    gaussians -= gaussians @ line @ line.T
    norms = np.linalg.norm(gaussians, axis=1)
    fits = values @ (gaussians / norms[:, None]).T
    # The dip between two waves also fits a Gaussian, but it points towards the isoelectric level.
    deflection = np.interp(peak_s, times_s, level) * np.sign(fits)
    deflects = deflection > _MIN_DEFLECTION * np.abs(fits) / norms
    chosen = np.argmax(np.abs(fits) * deflects, axis=1)
    best = chosen[0]
    amplitude = abs(fits[0, best]) * deflects[0, best]
    error = float(fits[1:, best].std())
    if (
        amplitude <= _MIN_SIGMAS * error
        or amplitude < min_height * norms[best]
        or amplitude**2 < _MIN_EXPLAINED * np.sum(values[0] ** 2)
        or fall_s[best] in (sigmas_s[0], sigmas_s[-1])
    ):
        return not_found
    marks_s = peak_s + EDGE_SIGMAS * np.array([-rise_s, 0 * peak_s, fall_s])
    return np.asarray(marks_s[:, chosen]), float(amplitude / error) if error else np.inf


def _binned(beats: Floats, lags_s: Floats, edges_s: Floats) -> tuple[Floats, Floats]:
    """Average the samples between edges, so that the cost is independent of the sampling rate."""
    starts = np.unique(np.searchsorted(lags_s, edges_s))
    rows = np.vstack([lags_s, beats])[:, : starts[-1]]
    means = np.add.reduceat(rows, starts[:-1], axis=1) / np.diff(starts)
    return means[0], means[1:]
