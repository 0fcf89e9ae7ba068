import numpy as np
import pytest
from scipy import signal

from benchmarks.beat_shape import abdominal, beats_of, with_intervals
from benchmarks.cancellers import average_beat
from fhrpipe.analysis.morphology.waves import EDGE_SIGMAS
from fhrpipe.catalog.params.morphology import AverageBeatParams
from fhrpipe.catalog.params.simulation import SimulationParams
from fhrpipe.stages.average_beat import beats_to_average

FS, INTERVAL_S = 500, 0.46
WHOLE = AverageBeatParams()


def train(p=0.1, t=0.1, noise=0.02, interval_s=INTERVAL_S, seed=0):
    rng = np.random.default_rng(seed)
    beats_s = np.cumsum(rng.normal(interval_s, 0.004, 120))
    lead = noise * rng.standard_normal(round(FS * beats_s[-1]))
    waves = (-0.1, 0.012, p), (-0.013, 0.005, -0.3), (0, 0.005, 1), (0.013, 0.005, -0.3)
    for at_s, width_s, height in (*waves, (0.17, 0.028, t)):
        for peak_s in beats_s + at_s:
            near = np.arange(round(FS * peak_s) - 60, min(round(FS * peak_s) + 60, len(lead)))
            lead[near] += height * np.exp(-0.5 * ((near / FS - peak_s) / width_s) ** 2)
    return lead, beats_s


def measured(lead, beats_s, params=WHOLE):
    return average_beat(lead, FS, beats_s, params).pooled_measures()


@pytest.mark.parametrize(("p", "t", "gain"), [(0.1, 0.1, 1), (-0.1, 0.1, 1e-6), (0.1, -0.1, -3)])
def test_the_intervals_of_a_known_beat(p, t, gain):
    lead, beats_s = train(p, t)
    found, half_qrs = measured(gain * lead, beats_s), 13 + 5 * EDGE_SIGMAS
    assert found["qrs_width_ms"].value == pytest.approx(2 * half_qrs, abs=3)
    assert found["pr_ms"].value == pytest.approx(100 + 12 * EDGE_SIGMAS - half_qrs, abs=5)
    assert found["qt_ms"].value == pytest.approx(170 + 28 * EDGE_SIGMAS + half_qrs, abs=7)
    assert found["qtc_ms"].value == pytest.approx(found["qt_ms"].value / INTERVAL_S**0.5, rel=0.01)
    assert found["t_qrs"].value == pytest.approx(0.1 / 1.25, rel=0.12)
    assert all(each.low <= each.value <= each.high for each in found.values())


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("noise", [0.001, 0.1])
def test_only_the_measures_of_an_absent_wave_are_withheld(noise, seed):
    for absent, withheld in (("p", ["pr_ms"]), ("t", ["qt_ms", "qtc_ms", "t_qrs"])):
        found = measured(*train(**{absent: 0}, noise=noise, seed=seed))
        assert [name for name in found if np.isnan(found[name]).all()] == withheld


def test_noise_widens_the_interval_and_few_beats_give_nothing():
    quiet, loud = (measured(*train(noise=noise))["t_qrs"] for noise in (0.01, 0.1))
    assert loud.high - loud.low > 4 * (quiet.high - quiet.low) > 0
    lead, beats_s = train()
    assert np.isnan(list(measured(lead, beats_s[:5]).values())).all()


@pytest.mark.parametrize("interval_s", [0.3, 0.46, 0.95])
def test_the_whole_cycle_is_shown_and_a_narrower_view_measures_the_same(interval_s):
    lead, beats_s = train(interval_s=interval_s)
    assert np.ptp(average_beat(lead, FS, beats_s, WHOLE).lags_s) > interval_s
    narrow = AverageBeatParams(before_s=0.06, after_s=0.08)
    assert average_beat(lead, FS, beats_s, narrow).lags_s[[0, -1]].tolist() == [-0.06, 0.08]
    np.testing.assert_equal(measured(lead, beats_s, narrow), measured(lead, beats_s))


@pytest.mark.parametrize("hz", [50, 60])
@pytest.mark.parametrize("run", [signal.filtfilt, signal.lfilter])
def test_a_notch_leaves_no_ripple(hz, run):
    lead, beats_s = train(noise=0)
    notched = run(*signal.iirnotch(hz, 30, FS), lead)
    plain, beat = (average_beat(each, FS, beats_s, WHOLE) for each in (lead, notched))
    outside = np.abs(beat.lags_s) > 0.04
    assert np.std((beat.mean - plain.mean)[0, outside]) < 0.2 * np.std(notched - lead)


def test_a_long_recording_is_averaged_where_its_beats_are_steady():
    steps_s = np.random.default_rng(0).choice([0.4, 0.8], 9000)
    steps_s[4000:6000] = 0.43
    assert np.diff(beats_to_average(np.cumsum(steps_s))) == pytest.approx(0.43)


def test_simulated_recordings_in_noise():
    errors = []
    for seed in range(1, 5):
        simulation, true = with_intervals(SimulationParams(seed=seed, snr_mn_db=15.0))
        found = beats_of(abdominal(simulation), simulation.rhythm.fetal_beats_s)[
            0
        ].pooled_measures()
        errors.append([abs(found[name].value - true[name]) for name in true])
    assert (np.nanmean(errors, axis=0) <= [10, 5, 10]).all()
