"""Delineate an average beat: PR, QRS, QT, QTc and T/QRS, each only if its waves are visible."""

from typing import NamedTuple

import numpy as np

from fhrpipe.analysis.morphology.qrs import qrs_edges_s
from fhrpipe.analysis.morphology.waves import find_wave
from fhrpipe.core.model import Floats

FIDUCIAL_POINTS = ("p_start_s", "p_peak_s", "qrs_start_s", "qrs_end_s", "t_peak_s", "t_end_s")
MEASURES = {"pr_ms": "PR", "qrs_width_ms": "QRS", "qt_ms": "QT", "qtc_ms": "QTc", "t_qrs": "T/QRS"}
"""The display name of each measure."""
WITHHELD_REASONS = {
    "qrs_width_ms": "no lead has enough beats whose QRS stands clear of the noise",
    "pr_ms": "no lead shows both the start of a P wave and a clear QRS",
    **dict.fromkeys(
        ["qt_ms", "qtc_ms", "t_qrs"], "no lead shows both a clear QRS and the end of a T wave"
    ),
}
"""Why each measure is missing, if it is."""
EXTENT_RR = (0.45, 0.75)
"""The extent of a beat before and after its R peak, in RR intervals."""
MIN_BEATS = 10
"""An average of fewer beats is not delineated."""

_T_SKEWS = (1, 1.4, 2)
"""The ratios of rise time to fall time that are tried for the T wave."""
_MIN_WAVE_HEIGHT = 0.01
"""As a share of the QRS height. Filter tails and maternal residual can make smaller waves."""
_MAX_UNCERTAINTY_S = {"P": 0.03, "T": 0.05}
"""A wave is rejected if the 95 % interval of its fiducial point is wider than this."""
_CLEARANCE_S = 0.004
"""The distance kept from the QRS complex."""
_LEVEL_RADIUS_S = 0.012
"""The isoelectric level and the T wave's height are averaged within this distance of a point."""
_P_SIGMAS_S, _T_SIGMAS_S = (0.005, 0.028), (0.012, 0.075)
"""The range of the standard deviation of the Gaussian that is fitted to each wave."""


class Measure(NamedTuple):
    """A value and its 95 % interval; all NaN if it is withheld."""

    value: float
    low: float
    high: float


def delineate(beats: Floats, lags_s: Floats, interval_s: float) -> dict[str, Floats]:
    """Return each fiducial point and measure, for each beat of (beat, lag); NaN if not visible.

    The first beat is the average, and the others are its bootstrap resamples. `lags_s` is the time
    from the R peak, and `interval_s` the median RR interval. QTc is by Bazett's formula.
    """
    values = {name: np.full(len(beats), np.nan) for name in (*FIDUCIAL_POINTS, *MEASURES)}
    start_s, end_s = qrs_edges_s(beats, lags_s)
    if np.isnan(start_s[0]):
        return values
    values |= {"qrs_start_s": start_s, "qrs_end_s": end_s, "qrs_width_ms": 1000 * (end_s - start_s)}
    if np.isnan(interval_s):
        return values
    before_qrs = np.abs(lags_s - start_s[0] + _LEVEL_RADIUS_S) <= _LEVEL_RADIUS_S - _CLEARANCE_S
    beats = beats - beats[:, before_qrs].mean(axis=1, keepdims=True)
    height = np.ptp(beats[:, (lags_s >= start_s[0]) & (lags_s <= end_s[0])], axis=1)
    min_height = _MIN_WAVE_HEIGHT * height[0]

    span_s = (max(-EXTENT_RR[0] * interval_s, lags_s[0]), start_s[0] - _CLEARANCE_S)
    p_start_s, p_peak_s, p_end_s = find_wave(beats, lags_s, span_s, _P_SIGMAS_S, min_height)
    # The T wave must end before the next P wave. If none is found, a generous PR is assumed.
    next_p_s = interval_s - 0.2 * np.sqrt(interval_s)
    if span_s[0] < p_start_s[0] and p_end_s[0] < end_s[0] and _is_precise(p_start_s, "P"):
        next_p_s = interval_s + p_start_s[0]
        pr_ms = 1000 * (start_s - p_start_s)
        values |= {"p_start_s": p_start_s, "p_peak_s": p_peak_s, "pr_ms": pr_ms}

    span_s = (end_s[0] + 2 * _CLEARANCE_S, min(next_p_s, EXTENT_RR[1] * interval_s, lags_s[-1]))
    _, t_peak_s, t_end_s = find_wave(beats, lags_s, span_s, _T_SIGMAS_S, min_height, _T_SKEWS)
    if t_end_s[0] < span_s[1] and _is_precise(t_end_s, "T"):
        qt_ms = 1000 * (t_end_s - start_s)
        t_height = beats[:, np.abs(lags_s - t_peak_s[0]) <= _LEVEL_RADIUS_S].mean(axis=1)
        values |= {"t_peak_s": t_peak_s, "t_end_s": t_end_s, "t_qrs": np.abs(t_height) / height}
        values |= {"qt_ms": qt_ms, "qtc_ms": qt_ms / np.sqrt(interval_s)}
    return values


def measure(values: Floats) -> Measure:
    """Pool (lead, 1 + resample) into the median over the leads, with its 95 % interval."""
    values = values[np.isfinite(values[:, 0])]
    if not len(values):
        return Measure(np.nan, np.nan, np.nan)
    medians = np.nanmedian(values[:, np.isfinite(values).any(axis=0)], axis=0)
    low, high = np.percentile(medians, [2.5, 97.5])
    return Measure(*map(float, (medians[0], min(low, medians[0]), max(high, medians[0]))))


def _is_precise(marks_s: Floats, wave: str) -> bool:
    """Tell whether the bootstrap locates a fiducial point precisely enough."""
    return bool(np.ptp(np.percentile(marks_s, [2.5, 97.5])) <= _MAX_UNCERTAINTY_S[wave])
