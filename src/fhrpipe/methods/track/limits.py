"""Notice a heart that beats faster or slower than the search can follow."""

import numpy as np
from scipy import ndimage

from fhrpipe.core.model import Floats, Mask
from fhrpipe.dsp.peaks import around
from fhrpipe.dsp.runs import at_least, joined, runs
from fhrpipe.methods.track.search.search import Train

SLOWEST_BPM, FASTEST_BPM = 40, 260
_MARGIN = 1.015
_RUN = 7
"""Intervals that make a rate. One premature beat may come at any speed."""
_TALL = 2.5
"""In standard deviations of the noise."""
_PLAIN = 8.0
"""The log-likelihood ratio of a beat that needs no help from the rhythm."""
_LONGEST_S = 6.0


def too_fast(train: Train) -> Mask:
    """Mark the intervals of a run above the range, also where only some of its beats were taken."""
    intervals = np.diff(train.beats_s)
    fast = ndimage.uniform_filter1d(intervals, _RUN) < 60 / FASTEST_BPM / _MARGIN
    # Against the template's height, since beats that were passed over count as noise.
    size = train.evidence.match / (train.evidence.expected + 0.1)
    heights = train.at_beats(size)
    passed_over = np.zeros(len(intervals), bool)
    for parts in (2, 3):
        at = np.rint((train.beats_s[:-1] + intervals / parts) * train.fs).astype(int)
        between = around(size, at, 3).max(axis=1)
        tall = (between > 0.35 * (heights[1:] + heights[:-1])) & (
            between * train.evidence.expected[at.clip(0, len(size) - 1)] > _TALL
        )
        passed_over |= tall & (intervals / parts < 60 / FASTEST_BPM)
    fast |= ndimage.uniform_filter1d((fast | passed_over).astype(float), _RUN) > 0.7
    return np.asarray(ndimage.binary_dilation(joined(at_least(fast, 3), _RUN), iterations=2))


def too_slow(train: Train) -> Mask:
    """Mark the intervals amid plain beats that come steadily, but too seldom."""
    own = train.at_beats(train.evidence.log_ratio)
    there = np.flatnonzero(own > 0)
    slow = np.zeros(len(own) - 1, bool)
    gaps: Floats = np.diff(train.beats_s[there])
    plain = np.minimum(own[there[1:]], own[there[:-1]]) > _PLAIN
    long = plain & (gaps > 60 / SLOWEST_BPM * _MARGIN) & (gaps < _LONGEST_S)
    for start, stop in zip(*runs(at_least(long, 3)), strict=True):
        if np.median(np.abs(np.diff(np.log(gaps[start:stop])))) < 0.15:
            slow[there[start] : there[stop]] = True
    return slow
