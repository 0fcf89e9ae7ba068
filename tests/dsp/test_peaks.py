import numpy as np
import pytest

from fhrpipe.dsp.peaks import (
    highest_near,
    interpolate_peaks,
    local_peaks,
    typical_peak_height,
    windows_around,
)

CURVE = np.array([9, 0, 2, 0, 3, 0, 0, 0, 4, 4, 0, -2, -2, -1, -2, -2.0])


def test_of_near_peaks_the_highest_counts_and_of_equal_ones_the_first():
    assert local_peaks(CURVE, 1).tolist() == [0, 2, 4, 8]
    assert local_peaks(CURVE, 2).tolist() == [0, 4, 8]
    assert not len(local_peaks(np.zeros(9), 1))


def test_a_place_moves_to_the_highest_sample_but_not_to_an_end():
    assert highest_near(CURVE, np.array([0, 3, 6, 15]), 2).tolist() == [2, 4, 8, 13]


def test_windows_repeat_the_ends():
    assert windows_around(CURVE[None], np.array([0, 4]), 1).tolist() == [[[9, 9, 0], [0, 3, 0]]]


@pytest.mark.parametrize("top", [3.5, 3.8, 4, 4.3])
@pytest.mark.parametrize("unit", [1e-20, 1, 1e9])
def test_the_top_of_a_parabola_is_found_in_any_unit(top, unit):
    assert interpolate_peaks(-unit * (np.arange(9.0) - top) ** 2, np.array([4])) == pytest.approx(
        [top]
    )


def test_off_a_peak_a_place_moves_half_a_sample_uphill_and_stays_inside():
    curve = np.array([5, 1, 1, 1, 2, 3, 6.0])
    assert interpolate_peaks(curve, np.array([0, 2, 4, 5, 6])).tolist() == [0, 2, 4.5, 5.5, 6]
    assert not len(interpolate_peaks(curve, np.zeros(0, int)))


def test_the_usual_height_follows_a_lasting_change_and_not_an_artefact():
    curve, peaks = np.zeros(200), np.arange(5, 200, 10)
    curve[peaks] = heights = np.repeat([1.0, 3.0], 10)
    curve[35] = 100
    assert typical_peak_height(curve, peaks, 10).tolist() == heights.tolist()
