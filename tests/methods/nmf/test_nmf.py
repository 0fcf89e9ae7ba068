"""From a lead to the 4 Hz rate."""

import numpy as np
import pytest
from methods.detectors.beat_trains import beat_times, percent_right, real_lead, train

from fhrpipe import api
from fhrpipe.catalog.params.nmf import NmfParams
from fhrpipe.core.errors import InputError
from fhrpipe.core.model import Signals, Spectrum
from fhrpipe.core.rates import rate_at
from fhrpipe.methods.nmf.activations import activations
from fhrpipe.methods.nmf.continuity import best_path
from fhrpipe.methods.nmf.rate import correct_harmonics, estimate, raw_rate
from fhrpipe.methods.nmf.spectrogram import spectrogram

VARIANTS = {"default": {}, **NmfParams.variants}
RATES = np.arange(30.0, 241)


def run(signals, variant="default", **settings):
    params = NmfParams(**VARIANTS[variant] | settings)
    return estimate(activations(spectrogram(signals, params), params), params)


def quick(samples, variant="default", fs=250, **settings):
    return run(Signals.from_arrays(samples, fs), variant, shift_s=0.25, **settings)


def shown(found):
    return np.where(found.confidence >= 0.5, found.fhr_bpm, np.nan)


def ridge(rates_bpm):
    return (RATES[:, None] == rates_bpm).astype(np.float32)


@pytest.mark.parametrize("fs", [250, 360, 1000, 4096])
def test_a_tone_has_its_amplitude_frequency_and_time(fs):
    times = np.arange(20 * fs) / fs
    tone = 3 * np.sin(2 * np.pi * 20 * times)
    steady = spectrogram(Signals.from_arrays(tone, fs), NmfParams())
    assert steady.values.shape == (561, 625)
    assert steady.bins[steady.values[:, 300].argmax()] == 20
    assert steady.values[:, 300].max() == pytest.approx(3, rel=0.01)
    burst = spectrogram(Signals.from_arrays(tone * np.exp(-((times - 16) ** 2)), fs), NmfParams())
    assert burst.values.max(axis=0).argmax() == 500


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("bpm", [60, 110, 143, 230])
def test_a_steady_rate_is_read_to_the_nearest_comb(variant, bpm):
    found = quick(train(beat_times([(0, bpm), (15, bpm)]), 15), variant)
    assert len(found.fhr_bpm) == 60
    np.testing.assert_allclose(found.fhr_bpm[8:-8], bpm, atol=0.5)


def test_a_ramp_is_followed_without_delay():
    beats = beat_times([(0, 120), (30, 165)])
    found = run(Signals.from_arrays(train(beats, 30), 250)).fhr_bpm
    error = (found - rate_at(np.arange(len(found)) / 4, beats))[8:-8]
    assert np.abs(error).max() < 1.5
    assert abs(error.mean()) < 0.15


@pytest.mark.parametrize("variant", ["default", "continuous"])
@pytest.mark.parametrize(("gain", "fs"), [(-1e-6, 250), (1e7, 2048)])
def test_unit_polarity_and_sampling_rate_do_not_matter(variant, gain, fs):
    beats = beat_times([(0, 120), (12, 150)])
    usual = quick(train(beats, 12, 1000, noise=0), variant, 1000).fhr_bpm
    other = quick(gain * train(beats, 12, fs, noise=0), variant, fs).fhr_bpm
    assert percent_right(usual, beats) > 90
    np.testing.assert_allclose(other, usual, atol=1)


@pytest.mark.parametrize("variant", ["default", "continuous"])
def test_a_minute_of_gap_is_empty_and_spoils_nothing(variant):
    beats = beat_times([(0, 130), (100, 160)])
    samples = train(beats, 100, noise=0.2)
    whole = quick(samples, variant).fhr_bpm
    assert percent_right(whole, beats) > 95
    samples[20 * 250 : 80 * 250] = np.nan
    found = run(Signals.from_arrays(samples, 250), variant)
    assert np.isnan(found.fhr_bpm[81:320]).all()
    outside = np.r_[4:76, 324:396]
    np.testing.assert_allclose(found.fhr_bpm[outside], whole[outside], atol=1)
    if variant == "continuous":
        assert not found.confidence[81:320].any()
        assert found.confidence[outside].min() > 0.9


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("value", [0.0, np.nan])
def test_a_flat_or_missing_lead_has_no_rate(variant, value):
    assert np.isnan(quick(np.full(1250, value), variant).fhr_bpm).all()


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_huge_artefact_spoils_only_its_own_windows(variant):
    samples = train(beat_times([(0, 140), (30, 140)]), 30)
    samples[3750:3760] += 1e4 * np.hanning(10)
    found = quick(samples, variant).fhr_bpm
    assert np.isfinite(found).all()
    np.testing.assert_allclose(found[np.r_[4:48, 72:116]], 140, atol=1)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"iterations": 1},
        {"window_s": 16.0, "padding": 1},
        {"window_s": 1.0, "padding": 1, "shift_s": 1.0},
        {"max_hz": 500.0, "min_hz": 0.0, "shift_s": 0.2},
        {"filter_components": 1, "smoothness": 0.0, "artefact_components": 1},
        {"continuity": True, "iterations": 10, "step_bpm": 5.0, "coarse_shift_s": 1.0},
    ],
)
def test_five_seconds_give_a_rate_at_the_ends_of_every_range(settings):
    found = run(Signals.from_arrays(train(beat_times([(0, 140), (5, 140)]), 5), 250), **settings)
    assert len(found.fhr_bpm) >= 20
    assert np.isfinite(found.fhr_bpm).all()


def test_correction_brings_back_multiples_and_nothing_else():
    rates = np.array([141, 70, 47, 210, 150, 175, np.nan])
    corrected = correct_harmonics(rates, np.full(7, 140.0))
    np.testing.assert_allclose(corrected, [141, 140, 141, 140, 150, 175, np.nan])


@pytest.mark.parametrize(("seconds", "expected"), [(2, 140), (12, 70)])
def test_a_brief_halving_is_corrected_and_a_lasting_one_is_kept(seconds, expected):
    rates = np.r_[np.full(80, 140), np.full(4 * seconds, 70), np.full(80, 140)]
    source = Spectrum(ridge(rates), RATES, 4.0)
    np.testing.assert_array_equal(raw_rate(source), rates)
    assert (estimate(source, NmfParams()).fhr_bpm[80:-80] == expected).all()
    np.testing.assert_array_equal(estimate(source, NmfParams(correction_s=0.0)).fhr_bpm, rates)


def test_the_path_ignores_a_blip_and_follows_a_lasting_jump():
    truth = np.repeat([140, 230], 40)
    seen = np.where(np.arange(80) // 2 == 5, 60, truth)
    np.testing.assert_array_equal(RATES[best_path(ridge(seen).T, RATES, 0.25)], truth)


def test_continuity_follows_a_deep_deceleration():
    beats = beat_times([(0, 140), (10, 140), (25, 60), (45, 60), (60, 140), (70, 140)])
    assert percent_right(quick(train(beats, 70), "continuous").fhr_bpm, beats) > 95


def test_continuity_withholds_noise_and_a_fetus_that_vanishes():
    beats = beat_times([(0, 140), (120, 140)])
    samples = train(beats[(beats < 20) | (beats > 100)], 120, noise=0.15)
    found = shown(quick(samples, "continuous"))
    assert np.isfinite(found[4 * 26 : 4 * 94]).mean() < 0.05
    np.testing.assert_allclose(found[np.r_[4:76, 404:476]], 140, atol=1)


@pytest.mark.parametrize(
    "settings",
    [{"min_hz": 39.0}, {"min_bpm": 100.0, "max_bpm": 90.0}, {"continuity": True, "iterations": 3}],
)
def test_settings_that_conflict_are_refused(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        NmfParams(**settings)


@pytest.mark.parametrize(("name", "lead"), [("r01", 4), ("r04", 2), ("r07", 3), ("r08", 4)])
def test_the_published_accuracy_on_real_leads(data, name, lead):
    signals, beats = real_lead(data, name, lead)
    found = run(signals).fhr_bpm
    assert percent_right(found, beats) > 98
    assert abs(np.nanmedian(found - rate_at(np.arange(len(found)) / 4, beats))) < 0.5


def test_continuity_gains_on_a_noisy_real_lead(data):
    signals, beats = real_lead(data, "r04", 1)
    published = percent_right(run(signals).fhr_bpm, beats)
    found = run(signals, "continuous")
    assert percent_right(found.fhr_bpm, beats) > published + 2 > 92
    assert percent_right(shown(found), beats) > 90


@pytest.mark.parametrize("method", ["nmf", "nmf:continuous"])
def test_blocks_give_the_rate_of_one_piece(method):
    beats = beat_times([(0, 120), (35, 160), (70, 130)])
    recording = api.from_arrays(train(beats, 70, noise=0.15), 250)
    whole, cut = (
        api.estimate(recording, method=method, cancel="none", params={"block_s": span}).fhr_bpm
        for span in (400, 20)
    )
    assert percent_right(whole, beats) > 99
    np.testing.assert_allclose(cut, whole, atol=1)
