"""Spearman's rank correlation, with a bootstrap interval over subjects."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fhrpipe.analysis.statistics.bootstrap import INTERVAL_PERCENTILES, resample_counts
from fhrpipe.core.model import Floats

_MIN_PAIRS = 4
_MIN_SUBJECTS_FOR_INTERVAL = 5


def rank_correlation(x: Floats, y: Floats, subjects: ArrayLike) -> tuple[float, float, float]:
    """Return Spearman's coefficient, and the two ends of its 95 % interval.

    `subjects` names the subject of each pair of `x` and `y`. All three results are NaN with fewer
    than four pairs, or if `x` or `y` is constant. The interval needs five subjects.
    """
    names, subject_index = np.unique(np.asarray(subjects, str), return_inverse=True)
    if len(x) < _MIN_PAIRS or not (np.ptp(x) and np.ptp(y)):
        return np.nan, np.nan, np.nan
    low = high = np.nan
    if len(names) >= _MIN_SUBJECTS_FOR_INTERVAL:
        resampled = _spearman(x, y, resample_counts(len(names))[:, subject_index])
        low, high = np.nanpercentile(resampled, INTERVAL_PERCENTILES)
    return float(_spearman(x, y, np.ones((1, len(x))))[0]), float(low), float(high)


def _spearman(x: Floats, y: Floats, counts: Floats) -> Floats:
    """Return each resample's coefficient. `counts` (resample, pair) says how often it is drawn."""

    def centred_ranks(values: Floats) -> Floats:
        level = np.unique(values, return_inverse=True)[1]
        ties = pd.DataFrame(counts.T).groupby(level).sum().to_numpy().T
        ranks = (np.cumsum(ties, axis=1) - ties / 2)[:, level]
        return np.asarray(ranks - counts.sum(axis=1, keepdims=True) / 2)

    x_ranks, y_ranks = centred_ranks(x), centred_ranks(y)
    scale = np.sqrt((counts * x_ranks**2).sum(axis=1) * (counts * y_ranks**2).sum(axis=1))
    return np.asarray((counts * x_ranks * y_ranks).sum(axis=1) / np.where(scale > 0, scale, np.nan))
