import numpy as np
import pytest
from scipy import stats

from fhrpipe.analysis.statistics.bootstrap import mean_interval


def test_the_interval_is_scipys_percentile_bootstrap():
    values = np.random.default_rng(1).exponential(10, 40)
    theirs = stats.bootstrap([values], np.mean, method="percentile", random_state=0)
    ours = mean_interval(values, np.arange(40))
    assert (ours["low"], ours["high"]) == pytest.approx(theirs.confidence_interval, abs=0.3)
    assert ours == mean_interval(values, np.arange(40))


def test_more_recordings_of_the_same_subjects_do_not_narrow_it():
    values, subjects = np.arange(6.0), list("abcdef")
    once = mean_interval(values, subjects)
    often = mean_interval(np.tile(values, 10), subjects * 10)
    assert often == pytest.approx(once | {"recordings": 60})


def test_one_subject_gives_no_interval():
    found = mean_interval([1, 3, np.nan], ["a", "a", "b"])
    assert (found["mean"], found["recordings"], found["subjects"]) == (2, 2, 1)
    assert np.isnan([found["low"], found["high"]]).all()
