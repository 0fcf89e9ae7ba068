import numpy as np

from fhrpipe.analysis.metrics.chance_level import chance_one_minus_ro


def test_the_median_misses_only_the_deceleration():
    assert chance_one_minus_ro(np.array([140.0] * 6 + [150, 130, 90, 80, np.nan])) == 80


def test_no_reference_gives_no_level():
    assert np.isnan(chance_one_minus_ro(np.full(3, np.nan)))
