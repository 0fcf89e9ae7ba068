from types import SimpleNamespace

import numpy as np
import pytest
from methods.track.hearts import fetus, mother, noise, train, waves
from scipy import signal

from fhrpipe.dsp.peaks import distance_to_beat
from fhrpipe.dsp.snippets import extract_snippets, overlap_add
from fhrpipe.methods.track.confidence import ConfidenceInputs, ConfidenceModel
from fhrpipe.methods.track.search.beat_features import measure_beats
from fhrpipe.methods.track.search.beat_train import decode_train
from fhrpipe.methods.track.search.classify import fetal_log_odds
from fhrpipe.methods.track.search.evidence import Evidence
from fhrpipe.methods.track.search.fetal_search import strongest_narrow_train
from fhrpipe.methods.track.search.hum import remove_hum
from fhrpipe.methods.track.search.leads import SearchLeads, correlate, decimate
from fhrpipe.methods.track.search.locking import locking_index
from fhrpipe.methods.track.search.noise import weight_by_noise
from fhrpipe.methods.track.search.priors import FETUS
from fhrpipe.methods.track.subbands import subband_evidence


def as_leads(samples, fs=250.0):
    samples = np.atleast_2d(samples).astype(np.float32)
    return SearchLeads(samples, np.ones(samples.shape, bool), fs)


def test_cutting_interpolates_between_samples_and_pads_with_zeros():
    starts = np.array([100.0, 200.25, 300.7, -40.0])
    found = extract_snippets(np.sin(0.5 * np.arange(500))[None], starts, 20)[0]
    assert found[:3] == pytest.approx(np.sin(0.5 * (starts[:3, None] + np.arange(20))), abs=0.01)
    assert not found[3].any()


def test_pasting_is_the_transpose_of_cutting():
    rng = np.random.default_rng(0)
    leads, snippets = rng.standard_normal((2, 300)), rng.standard_normal((2, 6, 40))
    starts = np.array([-500, -12.3, 50.5, 60.1, 290.9, 900])
    pasted = np.sum(overlap_add(snippets, starts, 300) * leads)
    assert pasted == pytest.approx(np.sum(extract_snippets(leads, starts, 40) * snippets), rel=1e-4)


@pytest.mark.parametrize("fs", [250, 333.3, 1000, 2048, 4096])
def test_decimation_keeps_time_and_marks_gaps(fs):
    times = np.arange(round(20 * fs)) / fs
    valid = ~((times > 5) & (times < 6))[None]
    low = decimate(np.exp(-(((times - 19) / 0.02) ** 2))[None], valid, fs, 250)
    assert low.fs == pytest.approx(250, rel=0.02)
    assert low.samples.argmax() / low.fs == pytest.approx(19, abs=0.003)
    lost = np.flatnonzero(~low.valid[0, :-4]) / low.fs
    assert (lost[0], lost[-1]) == pytest.approx((5, 6), abs=0.01)


def test_a_burst_lowers_the_weight_of_its_own_lead_and_moment_only():
    samples = noise(40, leads=2, fs=250)
    samples[0, 5000:5500] *= 10
    weights = weight_by_noise(as_leads(samples), as_leads(samples), FETUS).inverse_variance
    change = weights[:, 5150:5350].mean(axis=1) / weights[:, 1000:4000].mean(axis=1)
    assert change == pytest.approx([0.01, 1], rel=0.35)


def band_rms(samples, low_hz, high_hz):
    sos = signal.butter(4, (low_hz, high_hz), "bandpass", fs=250, output="sos")
    return signal.sosfiltfilt(sos, samples)[..., 500:-500].std()


def test_mains_hum_and_two_other_tones_are_removed():
    times = np.arange(60 * 250) / 250
    tones = sum(np.sin(2 * np.pi * hz * times) for hz in (30, 43.1, 50.2))
    quiet = noise(60, fs=250)
    assert (remove_hum(as_leads(quiet + tones)).samples - quiet)[:, 500:-500].std() < 0.25


def test_removing_hum_does_not_spread_a_burst_into_the_quiet_around_it():
    samples = noise(60, fs=250)
    is_burst = np.arange(60 * 250) % 500 < 250
    samples[:, is_burst] *= 30
    error = remove_hum(as_leads(samples)).samples - samples
    assert error[:, ~is_burst].std() < 0.6  # A notch filter of that width leaves over 2.


@pytest.mark.parametrize("width", [1, 2])
def test_the_harmonics_of_a_steady_tachycardia_are_not_taken_for_tones(width):
    beats = waves(train(230, 60, jitter=0), 60, [(20, 0, 0.008 * width)], 250)
    samples = beats + 0.3 * noise(60, fs=250)
    assert band_rms(remove_hum(as_leads(samples)).samples - samples, 10, 45) < 0.1


@pytest.mark.parametrize(("is_rhythmic", "sign"), [(True, 1), (False, -1)])
def test_a_rhythm_is_told_from_as_many_events_at_random(is_rhythmic, sign):
    events_s = train(140, 60)
    if not is_rhythmic:
        events_s = np.random.default_rng(0).uniform(0, 60, len(events_s))
    log_ratio = np.full(60 * 250, -1, np.float32)
    log_ratio[(events_s * 250).astype(int)] = 7
    evidence = Evidence(log_ratio, log_ratio, np.ones_like(log_ratio))
    assert sign * decode_train(evidence, 250.0, FETUS.rhythm).rhythm_log_odds > 50


def test_subbands_see_a_beat_through_noise_that_fills_only_one_of_them():
    beats_s, times = train(140, 60), np.arange(60 * 250) / 250
    sos = signal.butter(4, (8, 18), "bandpass", fs=250, output="sos")
    bursts = 150 * signal.sosfilt(sos, noise(60, seed=1, fs=250)) * (times % 6 < 2)
    leads = as_leads(fetus(beats_s, 60, 250) + 4 * noise(60, fs=250) + bursts)
    found = strongest_narrow_train(leads, [])
    candidate = SimpleNamespace(residual=leads, train=found, known_s=[], bursty_noise=False)
    evidence = subband_evidence(candidate, np.ones(len(found.beats_s), bool))
    in_burst = np.rint(beats_s[beats_s % 6 < 2] * 250).astype(int)
    assert evidence.snr[in_burst].mean() > 1.5 * found.evidence.snr[in_burst].mean()
    assert evidence.snr[distance_to_beat(beats_s, times) > 0.1].std() == pytest.approx(1, abs=0.2)


def test_locking_is_found_at_a_fixed_delay_or_phase_but_not_at_a_like_rate():
    maternal = train(80, 60, jitter=0.04)
    phased = (maternal[:-1, None] + np.outer(np.diff(maternal), [0.25, 0.75])).ravel()
    assert locking_index(maternal + 0.3, maternal).mean() > 0.9
    assert locking_index(phased, maternal).mean() > 0.9
    assert locking_index(train(160, 60, seed=1), maternal).mean() < 0.15


def test_a_slow_fetus_still_looks_more_fetal_than_a_fast_mother():
    slow, fast = train(55, 30), train(105, 30)
    blocked = fetal_log_odds(measure_beats(as_leads(fetus(slow, 30, 250)), slow))
    assert (
        blocked.min() > fetal_log_odds(measure_beats(as_leads(mother(fast, 30, 250)), fast)).max()
    )


def test_weights_are_paired_with_their_features_by_name():
    model = ConfidenceModel({"beat": {"b": 2.0, "intercept": -1.0, "a": 0.5}})

    def probability(**features):
        return model.probability("beat", ConfidenceInputs({"beat": features}, None, None))

    assert probability(a=[2.0], b=[1.0]) == pytest.approx([1 / (1 + np.exp(-2))])
    with pytest.raises(KeyError, match="'b'"):
        probability(a=[2.0])


@pytest.mark.parametrize("length", [4, 12, 40, 5000])
def test_filtering_is_a_plain_convolution_at_any_length(length):
    rng = np.random.default_rng(0)
    lead, taps = rng.standard_normal(length, np.float32), rng.standard_normal(63, np.float32)
    out = np.zeros(length, np.float32)
    correlate(lead[None], np.tile(taps, (3, 1, 1)), 2048, out)
    assert out == pytest.approx(np.convolve(lead, taps[::-1])[31 : 31 + length], abs=1e-4)
