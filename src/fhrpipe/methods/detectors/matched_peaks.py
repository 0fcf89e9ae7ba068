"""Peak picking on a matched filter's output, with correction of extra and missed beats."""

from itertools import pairwise

import numpy as np
from scipy import ndimage

from fhrpipe.catalog.params.multichannel import MatchedFilterParams
from fhrpipe.core.model import Floats, Ints
from fhrpipe.core.rates import MAX_RR_INTERVAL_S
from fhrpipe.dsp.peaks import local_peaks, typical_peak_height

_HEIGHT_WINDOW_S = 1.2
"""A window of this length contains a beat at any rate from 50 bpm."""
_MEDIAN_BEATS = 15
"""The local RR interval is the running median of this many intervals."""
_RR_TOLERANCE = 0.05
"""An RR interval counts as regular within about this share of the local one."""
_MAX_SPLIT_RR = 1.3
"""A peak may be an extra one if its two neighbours are fewer than this many RR intervals apart."""
_SEARCH_RR = 0.15
"""A missed beat is sought within this share of an RR interval from its expected time."""


def find_beat_train(output: Floats, fs: float, params: MatchedFilterParams) -> Ints:
    """Return the sample indices of the beats in a matched filter's output."""
    return _correct_beats(_pick_peaks(output, fs, params), output, fs, params)


def _pick_peaks(output: Floats, fs: float, params: MatchedFilterParams) -> Ints:
    """Return the peaks above a threshold that follows the typical peak height."""
    peaks = local_peaks(output, int(0.9 * 60 / params.max_bpm * fs))
    return peaks[output[peaks] > _threshold(output, peaks, fs, params)]


def _threshold(output: Floats, peaks: Ints, fs: float, params: MatchedFilterParams) -> Floats:
    return params.threshold * typical_peak_height(output, peaks, round(_HEIGHT_WINDOW_S * fs))


def regularity(output: Floats, fs: float, params: MatchedFilterParams) -> float:
    """Score an output by a soft count of its regular RR intervals.

    An interval is regular if it is close to the local one, or to twice that (one missed beat).
    Being a count, the score favours the fetal heart over the slower maternal one.
    """
    intervals = np.diff(_pick_peaks(output, fs, params))
    if len(intervals) < 2:
        return 0.0
    ratios = intervals / ndimage.median_filter(intervals, _MEDIAN_BEATS, mode="mirror")
    deviation = np.minimum(np.abs(ratios - 1), np.abs(ratios - 2))
    closeness = np.exp(-((deviation / _RR_TOLERANCE) ** 2))
    return float(np.sum(closeness * (intervals < MAX_RR_INTERVAL_S * fs)))


def _correct_beats(peaks: Ints, output: Floats, fs: float, params: MatchedFilterParams) -> Ints:
    """Remove peaks that split a normal RR interval, and search long ones for weak beats."""
    if len(peaks) < 4:
        return peaks
    local_rr = ndimage.median_filter(np.diff(peaks), _MEDIAN_BEATS, mode="mirror")
    local_rr = np.append(local_rr, local_rr[-1])
    kept = [0]
    for index in range(1, len(peaks) - 1):
        current, following = (peaks[index : index + 2] - peaks[kept[-1]]) / local_rr[index]
        if following >= _MAX_SPLIT_RR or abs(current - 1) < abs(following - 1):
            kept.append(index)
    kept.append(len(peaks) - 1)
    threshold = _threshold(output, peaks, fs, params) / 2
    beats = list(peaks[kept])
    for first, last in pairwise(kept):
        count = round((peaks[last] - peaks[first]) / local_rr[first])
        if count > 1 and peaks[last] - peaks[first] < MAX_RR_INTERVAL_S * fs:
            radius = int(_SEARCH_RR * local_rr[first])
            for expected in np.linspace(peaks[first], peaks[last], count + 1).astype(int)[1:-1]:
                start = expected - radius
                peak = start + np.argmax(output[start : expected + radius + 1])
                if output[peak] > threshold[first]:
                    beats.append(peak)
    return np.unique(beats)
