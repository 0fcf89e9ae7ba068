"""Find the peaks of a curve, and locate them to a fraction of a sample."""

import numpy as np
from scipy import ndimage

from fhrpipe.core.model import Floats, Ints

_HEIGHT_WINDOWS = 7
"""The number of windows over which the typical peak height is a running median."""


def windows_around(samples: Floats, indices: Ints, radius: int) -> Floats:
    """Return the samples within `radius` of each index, as (..., index, lag).

    Beyond the ends of the signal, its first or last sample is repeated.
    """
    return samples.take(indices[:, None] + np.arange(-radius, radius + 1), axis=-1, mode="clip")


def local_peaks(curve: Floats, radius: int) -> Ints:
    """Return the indices of the positive samples that are the highest within `radius` samples.

    `scipy.signal.find_peaks` with `distance` is not equivalent: it keeps a small peak if the higher
    one next to it was itself removed, and so admits side lobes of a QRS complex.
    """
    highest = ndimage.maximum_filter1d(curve, 2 * radius + 1)
    peaks = np.flatnonzero((curve == highest) & (curve > 0))
    return peaks[np.diff(peaks, prepend=-radius - 1) > radius]


def highest_near(curve: Floats, indices: Ints, radius: int) -> Ints:
    """Move each index to the highest sample within `radius`, other than the curve's two ends."""
    near = np.clip(indices[:, None] + np.arange(-radius, radius + 1), 1, len(curve) - 2)
    return np.asarray(near[np.arange(len(indices)), curve[near].argmax(axis=1)])


def interpolate_peaks(curve: Floats, indices: Ints) -> Floats:
    """Refine peak indices to fractional ones by parabolic interpolation.

    An index moves by at most half a sample, and stays within the curve.
    """
    before, peak, after = windows_around(curve, indices, 1).T
    curvature, rise = 2 * peak - before - after, after - before
    offset = np.divide(rise, 2 * curvature, out=np.sign(rise), where=curvature > 0)
    return np.asarray(np.clip(indices + np.clip(offset, -0.5, 0.5), 0, len(curve) - 1))


def typical_peak_height(curve: Floats, indices: Ints, window: int) -> Floats:
    """Return the typical height of the curve's peaks around each index.

    It is the running median of the maxima of successive windows. `window`, in samples, must be long
    enough to always contain a peak.
    """
    maxima = np.maximum.reduceat(curve, np.arange(0, max(len(curve) - window // 2, 1), window))
    typical = ndimage.median_filter(maxima, _HEIGHT_WINDOWS, mode="mirror")
    return typical.take(indices // window, mode="clip")


def nearest_beat(beats_s: Floats, times_s: Floats) -> Floats:
    """Return the time of the beat that is nearest to each of `times_s`."""
    return beats_s[np.searchsorted((beats_s[1:] + beats_s[:-1]) / 2, times_s)]


def distance_to_beat(beats_s: Floats, times_s: Floats) -> Floats:
    """Return the seconds from each of `times_s` to the nearest beat; infinite if there is none."""
    if not len(beats_s):
        return np.full(len(times_s), np.inf)
    return np.abs(nearest_beat(beats_s, times_s) - times_s)
