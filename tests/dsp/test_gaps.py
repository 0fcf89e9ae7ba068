import numpy as np

from fhrpipe.dsp.gaps import interpolate_gaps


def test_a_line_crosses_each_gap_and_the_ends_are_held():
    leads = np.array([[np.nan, 1, np.nan, np.nan, 7, np.nan], [np.nan] * 6, range(6)])
    valid = np.isfinite(leads)
    assert interpolate_gaps(leads, valid).tolist() == [[1, 1, 3, 5, 7, 7], [0] * 6, list(range(6))]
    assert interpolate_gaps(leads[0], valid[0]).tolist() == [1, 1, 3, 5, 7, 7]
    assert np.array_equal(np.isfinite(leads), valid)
