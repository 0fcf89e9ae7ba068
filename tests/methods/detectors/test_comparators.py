"""The Pan-Tompkins, Hilbert and wavelet detectors."""

import numpy as np
import pytest
from methods.detectors.beat_trains import beat_times, real_lead, train

from fhrpipe.catalog import registry
from fhrpipe.core.model import Signals
from fhrpipe.methods.detectors.hilbert import thresholds
from fhrpipe.methods.detectors.wavelet import haar_detail

each = pytest.mark.parametrize("method", ["pan-tompkins", "hilbert", "wavelet"])
BEATS = beat_times([(0, 110), (20, 190)])


def detect(method, samples, fs=250, **settings):
    entry = registry.estimators()[method]
    return entry.load()(Signals.from_arrays(samples, fs), entry.params_type()(**settings)).beats_s


@each
@pytest.mark.parametrize(("gain", "fs"), [(1, 1000), (-1e-6, 250), (1e7, 4096)])
def test_every_beat_is_found_in_any_unit_polarity_and_rate(method, gain, fs):
    found = detect(method, gain * train(BEATS, 20, fs, noise=0.01), fs)
    np.testing.assert_allclose(found, BEATS, atol=0.015)


@each
@pytest.mark.parametrize("bpm", [60, 240])
def test_five_seconds_of_a_slow_or_fast_heart(method, bpm):
    beats = beat_times([(0, bpm), (5, bpm)])
    np.testing.assert_allclose(detect(method, train(beats, 5, noise=0.01)), beats, atol=0.015)


@each
@pytest.mark.parametrize("value", [0.0, np.nan])
def test_a_flat_or_missing_lead_has_no_beats(method, value):
    assert len(detect(method, np.full(1250, value))) == 0


@each
def test_a_gap_holds_no_beat_and_costs_none_outside(method):
    samples = train(BEATS, 20, noise=0.01)
    start, stop = BEATS[[10, 35]] + 0.15
    samples[round(250 * start) : round(250 * stop)] = np.nan
    expected = np.r_[BEATS[:11], BEATS[36:]]
    np.testing.assert_allclose(detect(method, samples), expected, atol=0.015)


@pytest.mark.parametrize(
    ("method", "height", "settings"),
    [("pan-tompkins", 0.45, {}), ("wavelet", 0.45, {"threshold": 0.3})],
)
def test_search_back_finds_a_beat_below_the_threshold(method, height, settings):
    samples = train(BEATS, 20, noise=0.01)
    samples[np.abs(np.arange(5000) / 250 - BEATS[25]) < 0.1] *= height
    np.testing.assert_allclose(detect(method, samples, **settings), BEATS, atol=0.015)


@each
def test_a_smaller_wave_just_before_a_beat_does_not_hide_it(method):
    samples = train(BEATS, 20, noise=0.01) + 0.7 * train(BEATS[5::10] - 0.15, 20, noise=0)
    np.testing.assert_allclose(detect(method, samples), BEATS, atol=0.015)


@pytest.mark.parametrize("method", ["pan-tompkins", "hilbert"])
def test_an_adaptive_threshold_recovers_from_an_artefact(method):
    samples = train(BEATS, 20, noise=0.01)
    samples[1250] += 1000
    found = detect(method, samples)
    np.testing.assert_allclose(found[found > 10], BEATS[BEATS > 10], atol=0.015)


def test_the_three_hilbert_thresholds():
    limits = thresholds(np.array([10.0, 10.0, 100.0]), rms=np.array([1.0, 2.0, 30.0]))
    np.testing.assert_allclose(limits, [1.6, 3.9, 3.9])


def test_the_haar_detail_of_a_ramp_is_its_rise_over_half_the_span():
    detail = haar_detail(Signals.from_arrays(np.arange(1000) / 1000, 1000), 0.016)
    np.testing.assert_allclose(detail[100:900], 0.008, rtol=0.01)


@each
@pytest.mark.parametrize(("name", "lead"), [("r01", 4), ("r04", 2)])
def test_nearly_all_beats_of_a_clear_real_lead(data, method, name, lead):
    signals, beats = real_lead(data, name, lead)
    found = detect(method, signals.abdominal, signals.fs)
    hits = np.sum(np.abs(found - beats[:, None]).min(axis=1) <= 0.05)
    assert 2 * hits / (len(found) + len(beats)) > 0.93
