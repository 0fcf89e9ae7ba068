import numpy as np
import pytest

from benchmarks.excess import evaluate_canceller, excess_removed, maternal_excess

FS = 500.0
TIMES = np.arange(30_000) / FS
MOTHER_S = np.arange(0.5, 59.6, 0.8)


def pulses(beats_s, width_s):
    lag = (TIMES[:, None] - beats_s) / width_s
    return (lag * np.exp(-(lag**2) / 2)).sum(axis=1)[None]


MOTHER, FETUS = 10 * pulses(MOTHER_S, 0.008), pulses(np.arange(0.3, 59.7, 0.437), 0.004)
NEAR = np.abs(TIMES[:, None] - MOTHER_S).min(axis=1) <= 0.05


def test_excess_is_the_power_at_the_beats_less_the_power_elsewhere():
    swell = 1 + 2 * np.exp(-(((TIMES[:, None] - MOTHER_S) / 0.04) ** 2)).sum(axis=1)
    tone = swell * np.sin(2 * np.pi * 33 * TIMES)
    expected = np.mean(tone[NEAR] ** 2) - np.mean(tone[~NEAR] ** 2)
    wander = 50 * np.sin(TIMES)
    assert maternal_excess(tone + wander, FS, MOTHER_S) == pytest.approx(expected, rel=0.01)


def test_a_tenth_of_the_amplitude_left_is_99_percent_removed():
    assert excess_removed(MOTHER, MOTHER / 10, FS, MOTHER_S) == pytest.approx(0.99)


def test_a_perfect_canceller_keeps_the_whole_train():
    removed, kept = evaluate_canceller(lambda x: x - MOTHER, MOTHER, FETUS, FS, MOTHER_S)
    assert [removed[0], kept.overall[0], kept.overlapping[0]] == pytest.approx([1, 1, 1])


def test_blanking_removes_the_excess_but_loses_the_overlapping_beats():
    removed, kept = evaluate_canceller(lambda x: x * ~NEAR, MOTHER, FETUS, FS, MOTHER_S)
    assert removed > 0.99
    assert kept.overall > 0.8
    assert kept.overlapping < 0.1


def test_gaps_are_left_out_and_an_empty_lead_has_no_value():
    before = np.vstack([MOTHER + 500, MOTHER * np.nan, MOTHER * 0])
    before[0, 5000:9000] = np.nan
    removed = excess_removed(before, np.vstack([MOTHER / 10] * 3), FS, MOTHER_S)
    assert removed[0] == pytest.approx(0.99, abs=1e-3)
    assert np.isnan(removed[1:]).all()
    assert np.isnan(maternal_excess(MOTHER, FS, np.empty(0))).all()
