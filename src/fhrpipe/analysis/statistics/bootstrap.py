"""Bootstrap intervals that resample subjects, because one subject's recordings are correlated."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fhrpipe.core.model import Floats

RESAMPLES = 2000
INTERVAL_PERCENTILES = (2.5, 97.5)
"""The ends of a 95 % interval."""
ESTIMATE_KEYS = ("mean", "low", "high", "recordings", "subjects")


def mean_interval(values: ArrayLike, subjects: ArrayLike) -> dict[str, Any]:
    """Return the mean of the finite values, with its 95 % percentile bootstrap interval.

    Parameters
    ----------
    values
        One number for each recording. NaN is ignored.
    subjects
        The name of each value's subject.

    Returns
    -------
    dict
        `mean`, the interval's ends `low` and `high` (NaN with fewer than two subjects), and the
        numbers of `recordings` and `subjects` that have a value.
    """
    numbers = np.asarray(values, float)
    finite = np.isfinite(numbers)
    names, subject_index = np.unique(np.asarray(subjects, str)[finite], return_inverse=True)
    mean = low = high = np.nan
    if len(names):
        mean = float(numbers[finite].mean())
    if len(names) > 1:
        counts = resample_counts(len(names))
        sums = counts @ np.bincount(subject_index, numbers[finite])
        means = sums / (counts @ np.bincount(subject_index))
        low, high = np.percentile(means, INTERVAL_PERCENTILES).tolist()
    return dict(zip(ESTIMATE_KEYS, (mean, low, high, int(finite.sum()), len(names)), strict=True))


@cache
def resample_counts(subjects: int) -> Floats:
    """Return how often each resample draws each subject, as (resample, subject).

    The seed is fixed, so that every table and figure gives the same interval.
    """
    probabilities = np.full(subjects, 1 / subjects)
    return np.random.default_rng(0).multinomial(subjects, probabilities, RESAMPLES).astype(float)
