"""Limits of agreement for repeated measures."""

import numpy as np
import pytest
from scipy import stats

from fhrpipe.analysis.statistics.bootstrap import resample_counts
from fhrpipe.analysis.statistics.limits import repeated_limits

EJECTION = [
    [1.26, 1.80, 0.99, 0.55, 1.53],
    [2.10, 2.97, 2.45, 2.45],
    [0.04, -0.26, -0.22, -0.24, 0.04, -0.25],
    [0.07, -0.59, -0.89, -0.81, -1.12],
    [0.10, 0.12, 0.08, 0.71, 0.77, 0.69],
    [0.02, 0.61, 0.22, 0.51],
    [2.04, 1.99, 1.97, 1.84],
    [-0.18, 0.20, 0.75, 1.09, 1.03, 1.37],
    [1.31, 1.80, 1.01],
    [-0.13, 0.03, 1.58, 0.91, 0.97],
    [-0.42, -0.02, -0.48, -0.68, -0.99, -1.04],
    [0.56, 0.52, 1.10, 1.00, 0.70, 0.60],
]
"""The differences in the worked example of Bland and Altman 2007, by subject."""


def limits(differences):
    return repeated_limits(
        [np.array(each, float) for each in differences], resample_counts(len(differences))
    )


def test_the_published_example():
    values = [level[0] for level in limits(EJECTION)]
    assert values == pytest.approx([0.6021667, -1.3394565, 2.5437899], abs=1e-6)


def test_one_pair_of_each_subject_gives_the_classic_limits_and_students_interval():
    values = np.array([1.0, 4, -2, 3, 0])
    found, error = limits(values[:, None]), stats.sem(values)
    assert found.bias == pytest.approx([1.2, *stats.t.interval(0.95, 4, 1.2, error)])
    assert found.upper[0] == pytest.approx(1.2 + 1.96 * values.std(ddof=1))


def test_one_subject_gives_limits_and_no_interval():
    found = np.array(limits([[-1, 1, 3]]))
    assert found[:, 0] == pytest.approx([1, 1 - 3.92, 1 + 3.92])
    assert np.isnan(found[:, 1:]).all()


def test_no_difference_gives_no_width():
    assert not np.any(limits([[0, 0], [0, 0]]))


def test_the_intervals_of_five_subjects_hold_the_truth():
    rng, truth = np.random.default_rng(0), np.array([0, -1.96, 1.96]) * np.hypot(2, 1)
    found = np.array(
        [
            limits([rng.normal(rng.normal(0, 2), 1, n) for n in (20, 30, 40, 50, 60)])
            for _ in range(400)
        ]
    )
    held = ((found[..., 1] < truth) & (truth < found[..., 2])).mean(axis=0)
    assert held == pytest.approx(0.95, abs=0.03)
