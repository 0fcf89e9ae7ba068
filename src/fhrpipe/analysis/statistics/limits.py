"""Bland-Altman limits of agreement for repeated measures of a quantity that varies.

The limits are those of Bland and Altman 2007 (J Biopharm Stat 17:571). Their intervals use the
method of variance estimates recovery of Zou 2013 (Stat Methods Med Res 22:630).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, stdtrit

from fhrpipe.core.model import Floats

Z_95 = 1.96
"""95 % of a normal distribution lies within this many standard deviations of its mean."""
_TAILS = np.array([0.025, 0.975])


class LimitsOfAgreement(NamedTuple):
    """The bias and both limits, each as (value, low, high) with its 95 % interval."""

    bias: Floats
    lower: Floats
    upper: Floats


def repeated_limits(differences: Sequence[Floats], resamples: Floats) -> LimitsOfAgreement:
    """Return the bias and the 95 % limits of agreement, with their intervals.

    Each interval spans both Zou's and the bootstrap's. Zou's is valid for few subjects, but assumes
    normal errors with the same variance in all. The bootstrap assumes neither, but is too narrow
    for few subjects. With one subject, the intervals are NaN.

    Parameters
    ----------
    differences
        For each subject, her differences between estimate and reference.
    resamples
        How often each bootstrap resample draws each subject, as (resample, subject).
    """
    counts = np.array([len(values) for values in differences], float)
    means = np.array([values.mean(dtype=float) for values in differences])
    squares = counts * [values.var(dtype=float) for values in differences]
    observed = _variances(np.ones((1, len(counts))), counts, means, squares)
    estimates = _bias_and_limits(*observed)[:, 0]
    if len(counts) < 2:
        return LimitsOfAgreement(*np.c_[estimates, np.full((3, 2), np.nan)])
    resampled = _bias_and_limits(*_variances(resamples, counts, means, squares))
    bootstrap = np.quantile(resampled, _TAILS, axis=1)
    low, high = _zou_intervals(estimates, observed[1].item(), observed[2].item(), counts)
    low, high = np.minimum(low, bootstrap[0]), np.maximum(high, bootstrap[1])
    return LimitsOfAgreement(*np.column_stack([estimates, low, high]))


def _variances(
    resamples: Floats, counts: Floats, means: Floats, squares: Floats
) -> tuple[Floats, ...]:
    """Return each resample's bias, and its variances between and within subjects.

    This is a one-way analysis of variance. `counts`, `means` and `squares` hold each subject's
    number of differences, their mean, and their sum of squared deviations from that mean.
    """
    subjects, total = resamples.sum(axis=1), resamples @ counts
    bias = resamples @ (counts * means) / total
    within = resamples @ squares / np.maximum(total - subjects, 1)
    if len(counts) < 2:
        return bias, np.zeros(len(resamples)), within
    mean_square = (resamples * counts * (means - bias[:, None]) ** 2).sum(axis=1) / (subjects - 1)
    between = (mean_square - within) / _effective_count(subjects, total, resamples @ counts**2)
    return bias, np.maximum(between, 0), within


def _effective_count(subjects: Floats | int, total: Floats, squared_counts: Floats) -> Floats:
    """Return the effective number of pairs per subject, when their numbers are unequal."""
    return np.asarray((total**2 - squared_counts) / ((subjects - 1) * total))


def _bias_and_limits(bias: Floats, between: Floats, within: Floats) -> Floats:
    return np.asarray(bias + np.outer([0, -Z_95, Z_95], np.sqrt(between + within)))


def _zou_intervals(
    values: Floats, between: float, within: float, counts: Floats
) -> tuple[Floats, ...]:
    """Return Zou's low ends and high ends, each for the bias, the lower and the upper limit."""
    subjects, total, squared_counts = len(counts), counts.sum(), (counts**2).sum()
    within_per_subject = within / _effective_count(subjects, total, squared_counts)
    components = np.array([[between + within_per_subject], [within - within_per_subject]])
    dof = np.array([[subjects - 1], [max(total - subjects, 1)]])
    below, above = np.hypot(*components * (dof / chdtri(dof, _TAILS) - 1))
    variance = between + within
    sd_low, sd, sd_high = np.sqrt([max(variance - below, 0), variance, variance + above])
    bias_se = np.sqrt(between * squared_counts / total**2 + within / total)
    bias_margin = stdtrit(subjects - 1, _TAILS[1]) * bias_se
    inward, outward = np.hypot(bias_margin, Z_95 * np.array([sd - sd_low, sd_high - sd]))
    margins = np.array([[bias_margin, outward, inward], [bias_margin, inward, outward]])
    return values - margins[0], values + margins[1]
