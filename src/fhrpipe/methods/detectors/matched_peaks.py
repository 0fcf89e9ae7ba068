"""From a matched filter's output to a train of beats."""

from itertools import pairwise

import numpy as np
from scipy import ndimage

from fhrpipe.catalog.params.chains import MatchedFilterParams
from fhrpipe.core.model import Floats, Ints
from fhrpipe.core.rates import GAP_S
from fhrpipe.dsp.peaks import local_peaks, usual_height

_HEIGHT_WINDOW_S = 1.2
_NEIGHBOURS = 15
_REGULAR = 0.05
"""An interval counts as regular within about this share of the usual one."""
_SPLIT = 1.3
"""A peak is suspect if its two neighbours are fewer than this many intervals apart."""
_SEARCH = 0.15
"""A missed beat is sought within this share of an interval of where it is due."""


def find_train(output: Floats, fs: float, params: MatchedFilterParams) -> Ints:
    """Return the samples of the beats."""
    return _mend(_pick(output, fs, params), output, fs, params)


def _pick(output: Floats, fs: float, params: MatchedFilterParams) -> Ints:
    """Return the peaks that reach a share of the usual beat's height."""
    peaks = local_peaks(output, int(0.9 * 60 / params.max_bpm * fs))
    return peaks[output[peaks] > _threshold(output, peaks, fs, params)]


def _threshold(output: Floats, peaks: Ints, fs: float, params: MatchedFilterParams) -> Floats:
    return params.threshold * usual_height(output, peaks, round(_HEIGHT_WINDOW_S * fs))


def regularity(output: Floats, fs: float, params: MatchedFilterParams) -> float:
    """Count the intervals of the usual length, or twice it: a fetus has more than its mother."""
    intervals = np.diff(_pick(output, fs, params))
    if len(intervals) < 2:
        return 0.0
    ratios = intervals / ndimage.median_filter(intervals, _NEIGHBOURS, mode="mirror")
    off = np.minimum(np.abs(ratios - 1), np.abs(ratios - 2))
    return float(np.sum(np.exp(-((off / _REGULAR) ** 2)) * (intervals < GAP_S * fs)))


def _mend(peaks: Ints, output: Floats, fs: float, params: MatchedFilterParams) -> Ints:
    """Drop the peaks that split a usual interval, and search back for weak beats in long ones."""
    if len(peaks) < 4:
        return peaks
    usual = ndimage.median_filter(np.diff(peaks), _NEIGHBOURS, mode="mirror")
    usual = np.append(usual, usual[-1])
    kept = [0]
    for index in range(1, len(peaks) - 1):
        this, following = (peaks[index : index + 2] - peaks[kept[-1]]) / usual[index]
        if following >= _SPLIT or abs(this - 1) < abs(following - 1):
            kept.append(index)
    kept.append(len(peaks) - 1)
    floor = _threshold(output, peaks, fs, params) / 2
    mended = list(peaks[kept])
    for first, last in pairwise(kept):
        count = round((peaks[last] - peaks[first]) / usual[first])
        if count > 1 and peaks[last] - peaks[first] < GAP_S * fs:
            reach = int(_SEARCH * usual[first])
            for due in np.linspace(peaks[first], peaks[last], count + 1).astype(int)[1:-1]:
                peak = due - reach + np.argmax(output[due - reach : due + reach + 1])
                if output[peak] > floor[first]:
                    mended.append(peak)
    return np.unique(mended)
