import numpy as np
import pytest
from scipy import signal

from fhrpipe.analysis.clinical.reading import analyse_trace
from fhrpipe.catalog.params.simulation import CASES, SimulationParams
from fhrpipe.core.errors import InputError
from fhrpipe.core.model import trace_times
from fhrpipe.core.rates import rate_at
from fhrpipe.simulator.noise import RecordedNoise
from fhrpipe.simulator.simulation import simulate
from fhrpipe.simulator.torso import MATERNAL_HEART, place_leads


def made(recorded=None, **settings):
    return simulate(SimulationParams(**{"fs": 250.0, **settings}), recorded)


def power_db(simulation, *components):
    total = sum(simulation.read(component=name) for name in components)
    return 10 * np.log10(total[: simulation.params.abdominal_leads].var(axis=1).mean())


def beat(simulation, time_s):
    at = round(time_s * simulation.params.fs)
    return simulation.read(at - 40, at + 41, component="fetal").ravel()


def test_signal_to_noise_ratios_are_as_asked():
    simulation = made(**CASES["multichannel"])
    maternal = power_db(simulation, "maternal")
    assert power_db(simulation, "fetal") - maternal == pytest.approx(-18)
    assert maternal - power_db(simulation, "noise_white", "noise_pink") == pytest.approx(
        15, abs=0.05
    )


def test_a_sample_is_the_same_in_any_window():
    hum = RecordedNoise("hum", np.random.default_rng(0).normal(size=(2, 900)), 360)
    for recorded in (None, hum):
        simulation = made(
            recorded,
            movements=3,
            bursts=2,
            contractions=1,
            ectopic_percent=9,
            wander_uv=9,
            mains_uv=9,
        )
        pieces = [simulation.read(start, start + 777) for start in range(0, 15000, 777)]
        np.testing.assert_allclose(np.hstack(pieces), simulation.read(), atol=1e-5)


def test_the_seed_decides_and_a_noise_level_changes_only_the_noise():
    first, louder = made(seed=1), made(seed=1, snr_mn_db=0)
    np.testing.assert_array_equal(first.read(), made(seed=1).read())
    assert not np.allclose(first.read(), made(seed=2).read())
    np.testing.assert_array_equal(first.read(component="fetal"), louder.read(component="fetal"))
    np.testing.assert_allclose(
        10 * first.read(component="noise_pink"), louder.read(component="noise_pink")
    )


@pytest.mark.parametrize("bpm", [40, 140, 260])
def test_listed_beats_are_the_r_peaks(bpm):
    simulation = made(fetal_bpm=bpm, duration_s=10, fs=1000, abdominal_leads=8)
    for name, beats_s in (
        ("fetal", simulation.rhythm.fetal_beats_s),
        ("maternal", simulation.maternal_beats_s),
    ):
        basis = np.linalg.svd(simulation.read(component=name), full_matrices=False)[2][:3]
        size = np.linalg.norm(basis, axis=0)
        peaks_s = signal.find_peaks(size, 0.6 * size.max(), distance=150)[0] / 1000
        inside = beats_s[(beats_s > 0.1) & (beats_s < 9.9)]
        assert len(inside) <= len(peaks_s) <= len(beats_s)
        assert np.abs(inside[:, None] - peaks_s).min(axis=1).max() < 0.035
    assert 60 / np.diff(simulation.rhythm.fetal_beats_s).mean() == pytest.approx(bpm, rel=0.04)


def test_three_chest_leads_see_the_whole_maternal_dipole():
    field = place_leads(SimulationParams(thoracic_leads=3)).field(MATERNAL_HEART)
    assert np.linalg.cond(field[-3:]) < 10


def test_no_two_electrodes_share_a_place():
    places = place_leads(SimulationParams(abdominal_leads=32)).electrodes[:32, 0]
    assert len(np.unique(places.round(3), axis=0)) == 32


def test_a_movement_changes_the_beat_for_good():
    simulation = made(movements=1, fs=1000, duration_s=20)
    beats_s = simulation.rhythm.fetal_beats_s
    likeness = np.corrcoef([beat(simulation, time_s) for time_s in beats_s[[1, 2, -3, -2]]])
    assert min(likeness[0, 1], likeness[2, 3]) > 0.98
    assert likeness[0, 3] < 0.9


def test_ectopic_beats_are_early_and_of_another_shape():
    simulation = made(ectopic_percent=10, fs=1000, duration_s=30)
    beats_s, ectopic = simulation.rhythm.fetal_beats_s, simulation.rhythm.ectopic
    assert ectopic.mean() == pytest.approx(0.1, abs=0.01)
    assert np.diff(beats_s)[ectopic[1:]].max() < 0.75 * np.median(np.diff(beats_s))
    index = np.argmax(ectopic[2:]) + 2
    assert np.corrcoef([beat(simulation, t) for t in beats_s[index - 1 : index + 1]])[0, 1] < 0.9


def test_a_contraction_brings_noise_and_slows_the_fetus():
    simulation = made(contractions=1, duration_s=120)
    (event,) = simulation.rhythm.episodes
    noisy_s = np.flatnonzero(simulation.read(component="noise_contractions")[0]) / 250
    assert noisy_s[[0, -1]] == pytest.approx([event.start_s, event.end_s], abs=0.01)
    middle = np.array([(event.start_s + event.end_s) / 2])
    assert rate_at(middle, simulation.rhythm.fetal_beats_s) < 125


@pytest.mark.parametrize(("name", "slope"), [("noise_white", 0), ("noise_pink", -1)])
def test_noise_colours(name, slope):
    hz, power = signal.welch(made().read(component=name)[0], 250)
    assert np.polyfit(np.log(hz[2:-1]), np.log(power[2:-1]), 1)[0] == pytest.approx(slope, abs=0.1)


def test_the_ctg_follows_the_beats_and_shows_the_events():
    simulation = made(duration_s=1200, accelerations=3, decelerations=4, ctg_loss_percent=2)
    true = rate_at(trace_times(1200), simulation.rhythm.fetal_beats_s)
    assert np.nanmedian(np.abs(simulation.ctg_bpm - true)) < 1
    reading = analyse_trace(simulation.ctg_bpm)
    assert reading.signal_loss_percent == pytest.approx(2)
    assert reading.baseline_bpm == pytest.approx(140, abs=1)
    assert (len(reading.accelerations), len(reading.decelerations)) == (3, 4)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("bpm", [40, 260])
def test_the_extremes_of_the_settings_work(seed, bpm):
    simulation = made(
        seed=seed,
        duration_s=5,
        fetal_bpm=bpm,
        maternal_bpm=40,
        variability_percent=10,
        ectopic_percent=50,
        movements=1,
        bursts=1,
        ctg_loss_percent=90,
    )
    assert np.isfinite(simulation.read()).all()
    assert (np.diff(simulation.rhythm.fetal_beats_s) > 0).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"decelerations": 2}, "duration_s of at least 100"),
        ({"geometry": "baldazzi"}, "one abdominal lead"),
        ({"duration_s": 86400, "fs": 8000}, "the limit is 1 billion"),
    ],
)
def test_settings_that_do_not_fit_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        made(**settings)
