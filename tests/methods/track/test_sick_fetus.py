"""A sick or unusual fetus is shown, and an adult or a faint stimulator never is."""

import numpy as np
import pytest
import wfdb
from methods.track.hearts import FS, f1, fetus, mother, noise, run, shown, train, waves

import fhrpipe
from benchmarks.unseen_cases import unseen_case
from fhrpipe.catalog.params.track import TrackParams
from fhrpipe.core.model import Signals, trace_times
from fhrpipe.core.rates import rate_at
from fhrpipe.methods.maternal.finder import MaternalQrs
from fhrpipe.methods.track.estimator import separate, to_estimate
from fhrpipe.methods.track.search.rate_posterior import interval_posterior, interval_steps
from fhrpipe.simulator.beats import beats_from_rate
from fhrpipe.simulator.stress import stress_signal

SECONDS = 120
MATERNAL = mother(train(97, SECONDS, seed=1, jitter=0.03), SECONDS)
DECELERATION_BPM = np.interp(trace_times(SECONDS), (50, 60, 80, 90), (140, 75, 70, 140))
DECELERATION_BPM += 2 * np.sin(trace_times(SECONDS) / 3)  # A faint, even train is a device.


def test_the_interval_posterior_sums_to_one_and_finds_a_slow_train():
    ratios = np.full(3000, 0.1)
    ratios[50::110] = 300
    joint, log_odds = interval_posterior(ratios, 125.0)
    assert joint[50:-110:110, interval_steps(125.0) == 110].min() > 0.95
    assert joint.sum() == pytest.approx(len(ratios[50::110]), abs=0.5)
    assert log_odds.sum() > 50


def test_the_interval_posterior_outlasts_a_clear_train_that_stops():
    ratios = np.full(3000, 1e-9)
    ratios[50:1000:54] = 1e9
    joint, log_odds = interval_posterior(ratios, 125.0)
    assert np.isfinite(joint).all()
    assert log_odds[1200:].sum() < -50 < 50 < log_odds[:1000].sum()


def test_a_deceleration_is_shown_in_noise():
    beats = beats_from_rate(np.random.default_rng(0), DECELERATION_BPM)
    result = run(MATERNAL + fetus(beats, SECONDS) + 10 * noise(SECONDS))
    true_bpm = rate_at(result.time_s, beats)
    assert np.mean(np.abs(result.fhr_bpm - true_bpm)[true_bpm < 100] < 12.5) >= 0.75


def test_the_stream_does_not_carry_a_faint_baseline_through_a_deceleration(data):
    case = stress_signal(data, "labour-1024-k1.5")
    result = run(case.samples, case.fs, params={"delay_s": 2})
    true_bpm = rate_at(result.time_s, case.beats_s)
    assert shown(result) > 0.3
    assert np.mean(result.fhr_bpm[true_bpm < 100] > 115) < 0.03


@pytest.mark.parametrize(("seed", "delay_s"), [(0, 0), (1, 0), (2, 2), (3, 2)])
def test_no_deceleration_is_invented_where_a_faint_fetus_has_gone(seed, delay_s):
    samples = MATERNAL + fetus(train(140, 50), SECONDS) + 8 * noise(SECONDS, seed=seed)
    result = run(samples, params={"delay_s": delay_s})
    assert np.isfinite(result.fhr_bpm[result.time_s < 50]).mean() > 0.6
    assert np.isfinite(result.fhr_bpm[result.time_s > 52]).mean() <= 0.015


def after_40_s_of_a_usual_rate(later_s, noise_uv):
    """Return the rate that is shown while these later beats follow a fetus at 140 bpm."""
    samples = mother(train(83, 80, seed=1, jitter=0.03), 80) + noise_uv * noise(80)
    result = run(samples + fetus(np.r_[train(140, 40), later_s[later_s < 80]], 80))
    assert np.isfinite(result.fhr_bpm[result.time_s < 30]).mean() > 0.6
    return result.fhr_bpm[result.time_s > 42]


@pytest.mark.parametrize("seed", [0, 1])
def test_erratic_spikes_do_not_continue_an_established_fetus(seed):
    spikes = 40 + np.cumsum(0.2 + np.random.default_rng(seed).exponential(0.35, 200))
    assert np.isfinite(after_40_s_of_a_usual_rate(spikes, 3)).mean() <= 0.06


def test_an_undetected_mother_does_not_continue_an_established_fetus():
    maternal_s, fetal_s = train(100, 70, seed=1, jitter=0.03), train(140, 40)
    samples = 0.3 * mother(maternal_s, 70) + fetus(fetal_s, 70) + 2 * noise(70)
    samples += 2 * fetus(maternal_s[maternal_s > 40], 70)
    signals, detected_s = Signals.from_arrays(samples, FS), maternal_s[maternal_s < 40]
    separation = separate(signals, MaternalQrs(detected_s, np.ones(len(detected_s))))
    is_shown = to_estimate(signals, separation).confidence >= TrackParams.min_confidence
    assert is_shown[trace_times(70) < 35].mean() > 0.9
    assert not is_shown[trace_times(70) > 45].any()


def test_a_faint_deceleration_is_not_subtracted_as_an_artefact(data):
    case = stress_signal(data, "labour-1007-k1.5")
    assert f1(run(case.samples, case.fs), case.beats_s) >= 75


def test_decelerations_are_shown_beside_a_very_wide_maternal_qrs(data):
    case = stress_signal(data, "labour-1011-k0.5")
    result = run(case.samples, case.fs)
    true_bpm = rate_at(result.time_s, case.beats_s)
    errors = np.abs(result.fhr_bpm - true_bpm)[true_bpm < 100]
    assert np.mean(errors < 12.5) > 0.5
    assert np.mean(errors >= 12.5) < 0.05


def test_a_faint_fetus_is_found_under_spikes_in_the_noise(data):
    case = stress_signal(data, "labour-1005-k1.5")
    result = run(case.samples, case.fs)
    errors = np.abs(result.fhr_bpm - rate_at(result.time_s, case.beats_s))
    assert np.mean(errors < 12.5) > 0.4
    assert np.mean(errors >= 12.5) < 0.01


@pytest.mark.parametrize(("bpm", "noise_uv"), [(220, 12), (235, 10), (235, 14), (250, 12)])
def test_a_sudden_tachycardia_in_noise_is_shown_and_never_halved(bpm, noise_uv):
    rate = after_40_s_of_a_usual_rate(train(bpm, 80, first_s=train(140, 40)[-1] + 0.4), noise_uv)
    assert not np.any(rate < 200)
    assert np.mean(np.abs(rate - bpm) < 12.5) > 0.5


@pytest.mark.parametrize("name", ["bigeminy-1", "bigeminy-3"])
def test_bigeminy_in_one_lead_is_neither_an_artefact_nor_a_halved_tachycardia(data, name):
    case = stress_signal(data, name)
    result = run(case.samples[1], case.fs)
    errors = np.abs(result.fhr_bpm - rate_at(result.time_s, case.beats_s))
    assert np.mean(errors < 12.5) > 0.9
    assert np.mean(errors >= 12.5) < 0.02


def test_a_fetus_is_found_behind_an_erratic_twitch(data):
    result = fhrpipe.estimate(fhrpipe.read(data / "cinc2013-set-b" / "b33.hea"))
    assert shown(result) >= 0.9
    assert np.nanmedian(result.fhr_bpm) == pytest.approx(146, abs=3)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_fetus_with_almost_no_variability_is_no_device(seed):
    beats = train(150, 60, seed=seed, jitter=0.004)
    samples = mother(train(83, 60, seed=1, jitter=0.03), 60) + fetus(beats, 60)
    assert shown(run(samples + 7 * noise(60, seed=seed))) > 0.95


def test_a_faint_smooth_stimulator_is_no_fetus():
    pulses = waves(train(150, 60, jitter=0), 60, [(5, -0.004, 0.003), (-5, 0.004, 0.003)])
    result = run(MATERNAL[: len(pulses)] + pulses + 1.5 * noise(60))
    assert shown(result) == 0
    assert "machine-regular" in result.flags


@pytest.mark.parametrize("name", ["s02_agcl_run", "s04_agcl_run"])
def test_a_runner_is_no_fetus(data, name):
    with np.load(data / "adults" / "moving" / f"{name}.npz") as stored:
        assert shown(run(stored["abd"], float(stored["fs"]))) <= 0.01


@pytest.mark.parametrize("name", ["t717l", "b554s", "v725l", "v842s", "a315l"])
def test_a_patient_in_intensive_care_is_no_fetus(data, name):
    record = wfdb.rdrecord(str(data / "adults" / "icu" / name))
    assert shown(run(record.p_signal.T, record.fs)) <= 0.01


@pytest.mark.parametrize(
    "name",
    ["heart-block-width1.8-2", "tachycardia-width1.6-2", "steady-width0.5-3", "chaotic-width1-2"],
)
def test_an_unusual_qrs_or_rhythm_is_shown(data, name):
    case = stress_signal(data, name)
    assert f1(run(case.samples, case.fs), case.beats_s) >= 95


def test_a_real_fetus_with_a_sharp_qrs_is_shown(data):
    leads = [np.loadtxt(data / "sharp-fetus" / f"abdomen{lead}.txt") for lead in (1, 2, 3)]
    result = run(np.stack(leads), 1000)
    assert shown(result) >= 0.9
    assert np.nanmedian(result.fhr_bpm) == pytest.approx(165, abs=2)


@pytest.mark.parametrize(
    ("name", "leads", "delay_s"),
    [("a04", slice(4), 2), ("a01", 2, 0)]
    + [(name, slice(4), 0) for name in ("a01", "a02", "a04", "a09")],
)
def test_twice_the_sampling_rate_gives_neither_rate(data, name, leads, delay_s):
    recording = fhrpipe.read(data / "cinc2013-set-a" / f"{name}.hea")
    samples = recording.read(0, recording.n_samples)[leads]
    result = run(samples, 2 * recording.fs, params={"delay_s": delay_s})
    assert (shown(result), len(result.maternal_beats_s)) == (0, 0)
    assert "implausible-rates" in result.flags


def test_twice_the_sampling_rate_is_noticed_beside_a_long_gap(data):
    samples = stress_signal(data, "steady-1").samples
    samples[:, 25_000:95_000] = np.nan
    result = run(samples, 2000)
    assert shown(result) == 0
    assert "implausible-rates" in result.flags


@pytest.mark.parametrize(("maternal_bpm", "fetal_bpm"), [(130, 230), (195, 140)])
def test_a_sick_pair_is_not_taken_for_a_wrong_sampling_rate(maternal_bpm, fetal_bpm):
    beats = train(fetal_bpm, 30)
    result = run(mother(train(maternal_bpm, 30, seed=1), 30) + fetus(beats, 30) + 2 * noise(30))
    assert f1(result, beats) >= 99
    assert 60 / np.median(np.diff(result.maternal_beats_s)) == pytest.approx(maternal_bpm, rel=0.02)


def test_a_lone_heart_is_flagged():
    assert "lone-heart" in run(fetus(train(140, 20), 20) + noise(20)).flags


@pytest.mark.parametrize(("bpm", "noise_uv"), [(280, 11), (300, 8), (300, 14)])
def test_a_faint_fetus_beyond_the_range_is_not_shown_halved(bpm, noise_uv):
    samples = mother(train(83, 60, seed=1, jitter=0.03), 60) + fetus(train(bpm, 60), 60)
    result = run(samples + noise_uv * noise(60))
    assert shown(result) == 0
    (flag,) = (flag for flag in result.doubts if flag.code == "out-of-range")
    assert 0 <= flag.start_s < flag.end_s - 30


def test_a_clear_bradycardia_between_two_runs_beyond_the_range_is_shown():
    bpm = np.select([trace_times(70) % 46 < 8, trace_times(70) < 46], [285.0, 75.0], 140.0)
    beats = beats_from_rate(np.random.default_rng(0), bpm)
    result = run(mother(train(97, 70, seed=1, jitter=0.03), 70) + fetus(beats, 70) + 2 * noise(70))
    assert result.fhr_bpm[4 * 14 : 4 * 40] == pytest.approx(75, abs=8)


@pytest.mark.parametrize(("seed", "lead"), [(1, 2), (2, 3), (5, 2)])
def test_the_harmonics_of_a_ringing_pump_are_not_removed_as_hum(data, seed, lead):
    case = unseen_case(data, "pump that rings", fetus=False, seed=seed)
    assert shown(run(case.samples[lead], case.fs)) == 0


@pytest.mark.parametrize(("kind", "most"), [("dripping line", 0.2), ("tremor", 0.01)])
def test_a_drip_and_a_tremor_are_withheld(data, kind, most):
    assert shown(run(unseen_case(data, kind, fetus=False).samples, 1000)) <= most
