import numpy as np
import pytest

from fhrpipe.dsp.snippets import extract_snippets, overlap_add


def bump(at):
    return np.exp(-((at / 3) ** 2) / 2)


def test_a_wave_is_read_between_its_samples():
    starts = np.array([10, 50.25, 200.5, 333.9])
    found = extract_snippets(np.sin(0.5 * np.arange(500))[None], starts, 20)[0]
    assert found == pytest.approx(np.sin(0.5 * (starts[:, None] + np.arange(20))), abs=0.01)


def test_beats_are_laid_between_samples_and_add_up():
    starts = np.array([-500, -18.3, 30.5, 36.25, 81.7, 500])
    beats = np.tile(bump(np.arange(41) - 20), (1, len(starts), 1))
    expected = bump(np.arange(100) - 20 - starts[:, None]).sum(axis=0)
    assert overlap_add(beats, starts, 100)[0] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("outside", [0, 7, np.nan])
def test_what_lies_outside_is_as_asked(outside):
    found = extract_snippets(
        np.ones((1, 50)), np.array([-1e6, -10.5, 40.5, 1e6]), 20, outside=outside
    )[0]
    beyond = np.r_[found[0], found[1, :7], found[2, 13:], found[3]]
    np.testing.assert_allclose(beyond, outside, atol=1e-5)
    np.testing.assert_allclose(np.r_[found[1, 14:], found[2, :6]], 1, atol=1e-5)


def test_a_nan_spreads_no_further_than_four_samples():
    lead = np.where(np.arange(50) == 25, np.nan, 1)
    found = extract_snippets(lead[None], np.array([10.5]), 30)[0, 0]
    assert np.flatnonzero(np.isnan(found)).tolist() == list(range(11, 19))
