"""Limits of agreement from many pairs of each subject, whose true value varies.

The limits are those of Bland and Altman 2007 (J Biopharm Stat 17:571), and their intervals follow
the recovery of variance estimates of Zou 2013 (Stat Methods Med Res 22:630).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, stdtrit

from fhrpipe.core.model import Floats

_REACH = 1.96
_TAILS = np.array([0.025, 0.975])


class Limits(NamedTuple):
    """Each holds a value, and the two ends of its 95 % interval."""

    bias: Floats
    lower: Floats
    upper: Floats


def repeated_limits(differences: Sequence[Floats], resamples: Floats) -> Limits:
    """Take each subject's differences, and how often each resample holds each subject.

    An interval spans both Zou's and the bootstrap's. His holds for few subjects, but only if their
    errors are normal and alike; the bootstrap assumes neither, but is too narrow for few.
    """
    counts = np.array([len(each) for each in differences], float)
    means = np.array([each.mean(dtype=float) for each in differences])
    squares = counts * [each.var(dtype=float) for each in differences]
    whole = _variances(np.ones((1, len(counts))), counts, means, squares)
    values = _levels(*whole)[:, 0]
    if len(counts) < 2:
        return Limits(*np.c_[values, np.full((3, 2), np.nan)])
    drawn = np.quantile(_levels(*_variances(resamples, counts, means, squares)), _TAILS, axis=1)
    low, high = _recovered(values, whole[1].item(), whole[2].item(), counts)
    return Limits(*np.c_[values, np.minimum(low, drawn[0]), np.maximum(high, drawn[1])])


def _variances(held: Floats, counts: Floats, means: Floats, squares: Floats) -> tuple[Floats, ...]:
    """Return for each row of `held` the bias, and the variance between and within subjects."""
    subjects, total = held.sum(axis=1), held @ counts
    bias = held @ (counts * means) / total
    within = held @ squares / np.maximum(total - subjects, 1)
    if len(counts) < 2:
        return bias, np.zeros(len(held)), within
    mean_square = (held * counts * (means - bias[:, None]) ** 2).sum(axis=1) / (subjects - 1)
    between = (mean_square - within) / _usual_count(subjects, total, held @ counts**2)
    return bias, np.maximum(between, 0), within


def _usual_count(subjects: Floats | int, total: Floats, of_squares: Floats) -> Floats:
    return np.asarray((total**2 - of_squares) / ((subjects - 1) * total))


def _levels(bias: Floats, between: Floats, within: Floats) -> Floats:
    return np.asarray(bias + np.outer([0, -_REACH, _REACH], np.sqrt(between + within)))


def _recovered(values: Floats, between: float, within: float, counts: Floats) -> tuple[Floats, ...]:
    """Return the low and the high ends for the bias and both limits."""
    subjects, total, of_squares = len(counts), counts.sum(), (counts**2).sum()
    shared = within / _usual_count(subjects, total, of_squares)
    parts = np.array([[between + shared], [within - shared]])
    freedom = np.array([[subjects - 1], [max(total - subjects, 1)]])
    below, above = np.hypot(*parts * (freedom / chdtri(freedom, _TAILS) - 1))
    variance = between + within
    least, sd, most = np.sqrt([max(variance - below, 0), variance, variance + above])
    error = np.sqrt(between * of_squares / total**2 + within / total)
    either = stdtrit(subjects - 1, _TAILS[1]) * error
    inward, outward = np.hypot(either, _REACH * np.array([sd - least, most - sd]))
    return values - [either, outward, inward], values + np.array([either, inward, outward])
