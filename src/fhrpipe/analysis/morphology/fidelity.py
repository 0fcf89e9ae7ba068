"""How faithfully a signal or a beat keeps its true shape (the indexes of Baldazzi et al. 2020)."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import rankdata

from fhrpipe.core.model import Floats


@dataclass(frozen=True)
class Fidelity:
    """The agreement of each lead with its true signal; NaN where it is undefined."""

    rmse: Floats
    """In the lead's unit."""
    pearson: Floats
    """Linear correlation."""
    spearman: Floats
    """Non-linear correlation: that of the ranks."""
    snr_db: Floats
    """The power of the truth over that of the error."""


def fidelity(estimate: Floats, truth: Floats) -> Fidelity:
    """Compare (lead, time) with the truth, over the samples where neither is NaN.

    Both means are removed first, because no ECG amplifier preserves the offset.
    """
    rows = zip(np.atleast_2d(estimate), np.atleast_2d(truth), strict=True)
    return Fidelity(*np.array([_compare(*pair) for pair in rows]).reshape(-1, 4).T)


def correlation(a: Floats, b: Floats) -> Floats:
    """Return Pearson's coefficient along the last axis; NaN where either side is flat.

    Flat leads are normal input here, and `scipy.stats.pearsonr` would warn of each.
    """
    a, b = a - a.mean(axis=-1, keepdims=True), b - b.mean(axis=-1, keepdims=True)
    scale = np.sqrt((a * a).sum(axis=-1) * (b * b).sum(axis=-1))
    return np.asarray((a * b).sum(axis=-1) / np.where(scale > 0, scale, np.nan))


def _compare(estimate: Floats, truth: Floats) -> tuple[float, ...]:
    known = np.isfinite(estimate) & np.isfinite(truth)
    if not known.any():
        return (np.nan,) * 4
    estimate, truth = estimate[known].astype(np.float64), truth[known].astype(np.float64)
    rmse = np.std(estimate - truth)
    with np.errstate(divide="ignore"):  # A perfect estimate has an infinite SNR.
        snr_db = 20 * np.log10(truth.std() / rmse) if truth.std() > 0 else np.nan
    ranked = correlation(rankdata(estimate), rankdata(truth))
    return float(rmse), float(correlation(estimate, truth)), float(ranked), float(snr_db)
