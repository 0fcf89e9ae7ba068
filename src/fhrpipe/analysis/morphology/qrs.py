"""Find the onset and the end of the QRS complex of an average beat, from its slope.

The complex is the stretch of steep slopes around the R peak. Its onset is where its first
deflection leaves the isoelectric line, and its end is where its last deflection returns to it.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from fhrpipe.core.model import Floats
from fhrpipe.dsp.robust import MAD_OF_NORMAL
from fhrpipe.dsp.runs import merge_runs, runs_containing

_GRID_S = 0.00025
"""The beat is interpolated to this time step."""
_SMOOTHING_SD_S = 0.0015
"""The standard deviation of the Gaussian that smooths the slope."""
_SEARCH_S = 0.06
"""The onset and the end must lie within this time of the R peak."""
_PEAK_WITHIN_S = 0.03
"""The steepest slope is sought within this time of the R peak."""
_SLOPE_SHARE = 0.06
"""A deflection of the QRS has at least this share of the steepest slope."""
_FLAT_SHARE = 0.2
"""A deflection ends where its slope has fallen to this share of its own steepest slope.

A wave of Gaussian shape has fallen to 5 % of its height there. The P and T waves end at 5 % too.
"""
_NOISE_SIGMAS = 3.0
"""A deflection's slope must also be this many standard deviations of the noise."""
_MIN_PEAK_SIGMAS = 15.0
"""With a lower peak slope, noise hides the Q and S waves, and the width would be too short."""
_MAX_FLAT_S = 0.008
"""The slope passes through zero at Q, R and S. Only a longer flat stretch ends the complex."""
_FLANK_GAP_S, _FLANK_BEFORE_S, _FLANK_AFTER_S = 0.003, 0.028, 0.05
"""Ringing is sought from this gap beside the QRS up to these distances, short of P and T."""
_MAX_RINGING_SHARE = 0.03
"""Ringing of this share of the steepest slope may, a swing earlier, have passed for a wave."""


def qrs_edges_s(beats: Floats, lags_s: Floats, slope_share: float = _SLOPE_SHARE) -> Floats:
    """Return the QRS onset and end, as (2, beat), in seconds from the R peak.

    `beats` holds waveforms as (beat, lag): row 0 is the average beat, and the other rows are its
    bootstrap resamples. `lags_s` is the time of each column from the R peak. The average sets the
    slope threshold, and all results are NaN if its QRS is too close to the noise. A row's results
    are NaN if its complex does not end within 60 ms of the R peak.
    """
    grid_s = np.arange(lags_s[0], lags_s[-1], _GRID_S)
    slope = np.abs(_slope(beats[:1], lags_s, grid_s)[0])
    steepest = slope[np.abs(grid_s) <= _PEAK_WITHIN_S].max()
    noise = np.median(slope) / MAD_OF_NORMAL  # Most of a beat is isoelectric.
    edges_s = np.full((2, len(beats)), np.nan)
    if steepest <= _MIN_PEAK_SIGMAS * noise:
        return edges_s
    threshold = max(slope_share * steepest, _NOISE_SIGMAS * noise)
    grid_s = grid_s[np.abs(grid_s) <= _SEARCH_S + _MAX_FLAT_S]
    for edges, slope in zip(edges_s.T, _slope(beats, lags_s, grid_s), strict=True):
        peak = np.argmax(np.where(np.abs(grid_s) <= _PEAK_WITHIN_S, np.abs(slope), 0))
        steep = merge_runs(np.abs(slope) > threshold, round(_MAX_FLAT_S / _GRID_S))
        run = np.flatnonzero(runs_containing(steep, np.arange(len(steep)) == peak))
        if len(run):
            # The onset is found as the end of the complex in reversed time.
            onset_s = _deflection_end_s(grid_s[::-1], slope[::-1], len(slope) - 1 - run[0])
            end_s = _deflection_end_s(grid_s, slope, run[-1])
            if max(abs(onset_s), abs(end_s)) < _SEARCH_S:
                edges[:] = onset_s, end_s
    return edges_s


def rings_beside_qrs(beats: Floats, lags_s: Floats, start_s: float, end_s: float) -> list[bool]:
    """Tell whether the average oscillates just before the onset of its QRS, and just after its end.

    A notch's ringing fades gradually, so if some of it was counted as QRS, more lies outside.
    `beats` and `lags_s` are as for `qrs_edges_s`.
    """
    grid_s = np.arange(start_s - _FLANK_BEFORE_S, end_s + _FLANK_AFTER_S, _GRID_S)
    slopes = _slope(beats, lags_s, grid_s)
    rings = []
    for distance_s in (start_s - grid_s, grid_s - end_s):
        flanks = slopes[:, distance_s > _FLANK_GAP_S]
        noise = np.median(flanks[1:].std(axis=0))
        limit = max(_MAX_RINGING_SHARE * np.abs(slopes[0]).max(), _NOISE_SIGMAS * noise)
        rings.append(bool(min(flanks[0].max(), -flanks[0].min()) > limit))
    return rings


def count_deflections(beat: Floats, lags_s: Floats, start_s: float, end_s: float) -> int:
    """Count the steep rises and falls between two times. A QRS with Q, R and S has four."""
    slope = _slope(beat[None], lags_s, np.arange(start_s, end_s, _GRID_S))[0]
    steep = slope[np.abs(slope) > _SLOPE_SHARE * np.abs(slope).max()]
    return 1 + int(np.count_nonzero(np.diff(np.sign(steep))))


def _deflection_end_s(times_s: Floats, slope: Floats, index: int) -> float:
    """Return the time at which the deflection that holds the sample `index` flattens out."""
    slope = slope * np.sign(slope[index])  # The deflection's slope is now positive.
    start = np.flatnonzero(slope[:index] <= 0).max(initial=-1) + 1
    steepest = start + np.argmax(slope[start : index + 1])
    has_ended = slope <= _FLAT_SHARE * slope[steepest]
    # It also ends where the slope grows again, at the next wave or in noise; else with the window.
    has_ended[index:-1] |= np.diff(slope[index:]) > 0
    has_ended[-1] = True
    return float(times_s[steepest + np.argmax(has_ended[steepest:])])


def _slope(beats: Floats, lags_s: Floats, grid_s: Floats) -> Floats:
    """Return the smoothed derivative of each beat on the fine time grid."""
    fine = [np.interp(grid_s, lags_s, beat) for beat in beats]
    return gaussian_filter1d(fine, _SMOOTHING_SD_S / _GRID_S, order=1)
