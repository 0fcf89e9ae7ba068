import numpy as np
import pytest
from scipy.stats import spearmanr

from fhrpipe.analysis.statistics.bootstrap import resample_counts
from fhrpipe.analysis.statistics.correlation import rank_correlation


def test_the_correlation_and_its_interval_are_scipy_s_on_resampled_subjects():
    rng = np.random.default_rng(0)
    subjects = np.repeat(np.arange(9), 2)
    x = rng.integers(0, 8, 18).astype(float)
    y = (x + rng.normal(0, 3, 18)).round()
    resampled = [
        spearmanr(np.repeat(x, held), np.repeat(y, held))[0]
        for held in resample_counts(9)[:, subjects].astype(int)
    ]
    expected = spearmanr(x, y)[0], *np.percentile(resampled, [2.5, 97.5])
    assert rank_correlation(x, y, subjects) == pytest.approx(expected)


def test_one_subject_gives_no_interval_and_a_constant_no_correlation():
    x = np.arange(8.0)
    np.testing.assert_equal(rank_correlation(x, -x, ["a"] * 8), (-1, np.nan, np.nan))
    assert np.isnan(rank_correlation(x, 0 * x, x)).all()
