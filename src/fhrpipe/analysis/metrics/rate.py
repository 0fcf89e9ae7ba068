"""Scores of a 4 Hz heart rate trace against its reference (the criteria of Dia et al. 2022)."""

import numpy as np

from fhrpipe.core.model import TRACE_HZ, Floats

OUTLIER_BPM = 12.5
"""A rate that is at least this far from the reference is an outlier."""
MAX_SLR = 20.0
"""The signal loss ratio, in percent, above which FIGO considers a trace unreadable."""


def rate_scores(fhr_bpm: Floats, truth_bpm: Floats) -> dict[str, float]:
    """Score the samples that have a reference. Both traces are in bpm, with NaN for no value.

    Returns
    -------
    scores
        `one_minus_ro` is the percentage that are not outliers; a withheld sample is an outlier.
        `md` is the median error in bpm, and `r` is 100 × Pearson's r without the outliers. `shown`
        is the percentage that have an estimate, and `right_when_shown` the percentage of those that
        are not outliers. `mean_bpm` and `reference_mean_bpm` are the mean rates.
    """
    known = np.isfinite(truth_bpm)
    estimate, truth = fhr_bpm[known], truth_bpm[known]
    error = estimate - truth
    shown, right = np.isfinite(error), np.abs(error) < OUTLIER_BPM
    return {
        "one_minus_ro": percent(right.sum(), len(error)),
        "md": float(np.median(error[shown])) if shown.any() else np.nan,
        "r": 100 * _pearson(estimate[right], truth[right]),
        "shown": percent(shown.sum(), len(error)),
        "right_when_shown": percent(right.sum(), shown.sum()),
        "mean_bpm": float(estimate[shown].mean()) if shown.any() else np.nan,
        "reference_mean_bpm": float(truth.mean()) if len(truth) else np.nan,
    }


def reference_quality(truth_bpm: Floats) -> dict[str, float]:
    """Return RD, the minutes that have a reference, and SLR, the percentage that lacks one."""
    known = np.isfinite(truth_bpm)
    return {"rd": float(known.sum() / TRACE_HZ / 60), "slr": percent((~known).sum(), len(known))}


def percent(part: float, whole: float) -> float:
    """Return a part as a percentage of the whole, or NaN if the whole is zero."""
    return float(100 * part / whole) if whole else np.nan


def _pearson(a: Floats, b: Floats) -> float:
    varies = len(a) > 2 and min(np.ptp(a), np.ptp(b)) > 1e-9
    return float(np.corrcoef(a, b)[0, 1]) if varies else np.nan
