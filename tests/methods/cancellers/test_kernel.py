"""The kernel adaptive filter."""

import edfio
import numpy as np
import pytest
import wfdb
from methods.detectors.beat_trains import beat_times, train

from benchmarks.excess import evaluate_canceller
from fhrpipe.catalog.params.filters import PRESETS
from fhrpipe.catalog.params.kernel import KernelParams
from fhrpipe.core.model import Signals
from fhrpipe.methods.cancellers.kernel import cancel
from fhrpipe.methods.preprocessing.presets import apply_filter


def scene(duration_s=30, fs=250):
    """Return a thoracic lead, a delayed and bent copy of it for the abdomen, and a fetus."""
    beats = beat_times([(0, 75), (duration_s, 90)])
    thorax = train(beats, duration_s, fs, noise=0, width_s=0.016)
    late = train(beats + 0.01, duration_s, fs, noise=0, width_s=0.016)
    fetus = 0.2 * train(beat_times([(0, 135), (duration_s, 150)]), duration_s, fs, noise=0)
    return thorax, late + late**2, fetus


def run(abdominal, thorax, fs=250, **settings):
    return cancel(Signals.from_arrays(abdominal, fs, thorax), KernelParams(**settings))


def error(left, fetus):
    return np.linalg.norm(left - fetus) / np.linalg.norm(fetus)


@pytest.mark.parametrize("fs", [250, 360, 2048])
def test_a_mother_that_no_linear_filter_predicts_is_removed(fs):
    thorax, mother, fetus = scene(fs=fs)
    assert error(mother + fetus, fetus) > 5
    assert error(run(mother + fetus, thorax, fs)[0], fetus) < 0.4


def test_units_polarity_and_lead_order_do_not_matter():
    thorax, mother, fetus = scene(15)
    # Without noise, many windows are equally novel, and rounding picks among equals.
    thorax += np.random.default_rng(0).normal(0, 0.01, len(thorax))
    leads = np.array([mother + fetus, fetus - 0.5 * mother])
    gains = np.array([[1e-6], [-1e5]])
    other = run(gains * leads[::-1], -3e-4 * thorax) / gains
    assert error(other[1], fetus) < 0.7
    np.testing.assert_allclose(other[::-1], run(leads, thorax), atol=1e-3)


def test_the_weights_follow_a_change():
    thorax, mother, fetus = scene(90)
    mother[45 * 250 :] *= -1
    far = np.r_[: 15 * 250, 75 * 250 : 90 * 250]
    adapting, fixed = (run(mother + fetus, thorax, memory_s=s)[0] for s in (5.0, 3600.0))
    assert error(adapting[far], fetus[far]) < 0.6
    assert error(fixed[far], fetus[far]) > 3


@pytest.mark.parametrize("where", ["abdomen", "thorax"])
@pytest.mark.parametrize("damage", ["gap", "burst"])
def test_damage_to_either_lead_stays_where_it_is(where, damage):
    thorax, mother, fetus = scene(60)
    leads = {"abdomen": mother + fetus, "thorax": thorax}
    burst = np.random.default_rng(0).normal(0, 30, 2500)
    leads[where][5000:7500] = np.nan if damage == "gap" else burst
    left = run(leads["abdomen"], leads["thorax"])[0]
    outside = np.r_[:4700, 7800:15000]
    assert error(left[outside], fetus[outside]) < 0.5
    if damage == "gap":
        np.testing.assert_array_equal(left[5000:7500], 0 if where == "abdomen" else np.nan)


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_a_dead_thoracic_lead_gives_a_gap_and_a_dead_abdominal_lead_harms_no_other(value):
    thorax, mother, fetus = scene(10)
    dead = np.full_like(thorax, value)
    assert np.isnan(run(mother + fetus, dead)).all()
    left = run(np.array([dead, mother + fetus]), thorax)
    assert not left[0].any()
    np.testing.assert_allclose(left[1], run(mother + fetus, thorax)[0], atol=1e-5)


def test_five_seconds_are_not_overfitted():
    thorax, mother, fetus = scene(5)
    passed = run(mother + fetus, thorax)[0] - run(mother, thorax)[0]
    assert passed @ fetus / (fetus @ fetus) > 0.7
    assert np.linalg.norm(run(mother, thorax)) < 0.5 * np.linalg.norm(mother)


@pytest.mark.parametrize("name", ["ecgca410", "ecgca840", "ecgca868"])
def test_a_real_mother_goes_and_an_added_fetus_stays(data, name):
    path = data / "nifecgdb" / f"{name}.edf"
    edf = edfio.read_edf(path)
    labels = ("Thorax_1", "Abdomen_1", "Abdomen_2", "Abdomen_3")
    raw = np.array([edf.get_signal(label).data[:60_000] for label in labels])
    thorax, *leads = apply_filter(raw, 1000.0, PRESETS["dia"], None)
    added = 15 * train(beat_times([(0, 135), (60, 150)]), 60, 1000, noise=0)
    removed, kept = evaluate_canceller(
        lambda samples: run(samples, thorax, 1000),
        np.array(leads),
        np.tile(added, (3, 1)),
        1000,
        wfdb.rdann(str(path), "qrs").sample / 1000,
    )
    assert np.median(removed) > 0.97
    assert kept.overall.min() > 0.9
    assert kept.overlapping.min() > 0.85
