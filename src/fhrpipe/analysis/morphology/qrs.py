"""Find the onset and the end of the QRS complex of an average beat, from its slope."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from fhrpipe.core.model import Floats
from fhrpipe.dsp.runs import merge_runs, runs_containing

_GRID_S = 0.00025
"""The beat is interpolated to this time step."""
_SMOOTH_S = 0.0015
_SEARCH_S = 0.06
"""The onset and the end must lie within this time of the R peak."""
_PEAK_WITHIN_S = 0.03
"""The steepest slope is sought within this time of the R peak."""
_SLOPE_SHARE = 0.06
"""A flank of the QRS has at least this share of the steepest slope."""
_FOOT_SHARE = 0.2
"""A flank ends at this share of its peak slope, where a Gaussian has 1/20 of its height."""
_NOISE_SIGMAS = 3.0
"""A flank's slope must also be this many standard deviations of the noise."""
_MIN_PEAK_SIGMAS = 15.0
"""With a lower peak slope, noise hides the Q and S waves, and the width would be too short."""
_MAX_TURN_S = 0.008
"""The slope passes through zero at Q, R and S. Only a longer flat stretch ends the complex."""


def qrs_edges_s(beats: Floats, lags_s: Floats) -> Floats:
    """Return the QRS onset and end, as (2, beat), in seconds from the R peak.

    The first beat of (beat, lag) sets the slope threshold. All results are NaN if its QRS is too
    close to the noise. A beat's results are NaN if its complex does not end within 60 ms.
    """
    grid_s = np.arange(lags_s[0], lags_s[-1], _GRID_S)
    slope = np.abs(_slope(beats[:1], lags_s, grid_s)[0])
    steepest, noise = slope[np.abs(grid_s) <= _PEAK_WITHIN_S].max(), np.median(slope) / 0.6745
    edges_s = np.full((2, len(beats)), np.nan)
    if steepest <= _MIN_PEAK_SIGMAS * noise:
        return edges_s
    threshold = max(_SLOPE_SHARE * steepest, _NOISE_SIGMAS * noise)
    grid_s = grid_s[np.abs(grid_s) <= _SEARCH_S + _MAX_TURN_S]
    for edges, slope in zip(edges_s.T, _slope(beats, lags_s, grid_s), strict=True):
        peak = np.argmax(np.where(np.abs(grid_s) <= _PEAK_WITHIN_S, np.abs(slope), 0))
        steep = merge_runs(np.abs(slope) > threshold, round(_MAX_TURN_S / _GRID_S))
        run = np.flatnonzero(runs_containing(steep, np.arange(len(steep)) == peak))
        if len(run):
            last = len(slope) - 1
            feet_s = grid_s[[last - _foot(slope[::-1], last - run[0]), _foot(slope, run[-1])]]
            edges[:] = feet_s if np.abs(feet_s).max() < _SEARCH_S else np.nan
    return edges_s


def _foot(slope: Floats, index: int) -> int:
    """Return the index at which the flank through `index` levels out, after its steepest point."""
    slope = slope * np.sign(slope[index])
    first = index - int(np.argmax(np.append(slope[index::-1], 0) <= 0)) + 1
    steepest = first + int(np.argmax(slope[first : index + 1]))
    level = slope[steepest:] <= _FOOT_SHARE * slope[steepest]
    # The flank also ends where it runs into the next wave, or into noise.
    level[index - steepest : -1] |= np.diff(slope[index:]) > 0
    return steepest + int(np.argmax(np.append(level[:-1], True)))


def _slope(beats: Floats, lags_s: Floats, grid_s: Floats) -> Floats:
    """Return the smoothed derivative of each beat on the fine time grid."""
    fine = [np.interp(grid_s, lags_s, beat) for beat in beats]
    return np.asarray(gaussian_filter1d(fine, _SMOOTH_S / _GRID_S, order=1))
