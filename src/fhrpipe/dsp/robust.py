"""Robust statistics, which outliers hardly affect."""

import numpy as np

from fhrpipe.core.model import Floats

MAD_OF_NORMAL = 0.6745
"""The median absolute value of Gaussian noise, in standard deviations."""
_ITERATIONS = 3


def robust_average(beats: Floats) -> Floats:
    """Average (lead, beat, lag) over the beats, giving outlying beats little weight.

    A beat whose mean squared distance from the average is r times the median distance has the
    weight min(1, 1 / r²). NaN samples are ignored, and a lag with no valid sample gives 0. The
    result is (lead, lag).
    """
    return np.stack([_average_lead(lead) for lead in beats])


def _average_lead(beats: Floats) -> Floats:
    known = np.isfinite(beats).astype(beats.dtype)
    beats = np.where(known, beats, 0)
    counts = known.sum(axis=1)
    beats, known, counts = beats[counts > 0], known[counts > 0], counts[counts > 0]
    if not beats.any():
        return np.zeros(beats.shape[-1], beats.dtype)
    # Start from the median, because one large artefact would dominate a mean.
    average = np.partition(beats, len(beats) // 2, axis=0)[len(beats) // 2]
    for _ in range(_ITERATIONS):
        error = (beats - average) * known
        distance = np.einsum("bl,bl->b", error, error) / counts
        typical = np.median(distance)
        weights = np.divide(typical, distance, out=np.ones_like(distance), where=distance > typical)
        total = weights**2 @ known
        average = weights**2 @ beats / np.where(total > 0, total, 1)
    return np.asarray(average)
