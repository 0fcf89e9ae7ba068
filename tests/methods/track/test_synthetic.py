import numpy as np
import pytest
from methods.track.hearts import FS, f1, farthest_s, fetus, mother, noise, run, shown, train, waves

from fhrpipe.catalog.params.track import TrackParams
from fhrpipe.core.model import Signals
from fhrpipe.methods.track.estimator import estimate

SECONDS = 40
MATERNAL = train(78, SECONDS, seed=1, jitter=0.03)
FETAL = train(140, SECONDS, seed=2)
BACKGROUND = mother(MATERNAL, SECONDS) + 2 * noise(SECONDS)
CLEAN = BACKGROUND + fetus(FETAL, SECONDS)
TIMES = np.arange(CLEAN.shape[1]) / FS


@pytest.mark.parametrize("bpm", [41, 140, 220, 258])
def test_every_beat_is_found_and_timed_from_100_ms_into_the_file(bpm):
    beats = train(bpm, SECONDS - 0.1, seed=bpm, first_s=0.1)
    result = run(BACKGROUND + fetus(beats, SECONDS))
    assert farthest_s(result.beats_s, beats) < 0.01
    assert np.median(np.abs(np.diff(result.beats_s) - np.diff(beats))) < 0.001
    assert farthest_s(result.maternal_beats_s, MATERNAL) < 0.02


def test_a_signal_without_any_noise_is_read():
    assert f1(run(mother(MATERNAL, SECONDS) + fetus(FETAL, SECONDS)), FETAL) == 100


def test_a_fetus_far_taller_than_its_mother_is_still_the_fetus():
    result = run(BACKGROUND + 15 * fetus(FETAL, SECONDS))
    assert f1(result, FETAL) == 100
    assert np.median(np.diff(result.maternal_beats_s)) == pytest.approx(60 / 78, rel=0.03)


def test_a_lone_heart_is_a_fetus_only_if_it_looks_like_one():
    alone = run(fetus(FETAL, SECONDS) + noise(SECONDS))
    assert f1(alone, FETAL) == 100
    assert alone.confidence.max() < 0.95
    assert shown(run(mother(train(125, SECONDS), SECONDS) + noise(SECONDS))) == 0


def test_premature_beats_of_another_shape_are_found_and_a_dropped_beat_is_not_invented():
    early, dropped = np.arange(6, 80, 12), np.arange(12, 80, 24)
    premature = FETAL[early] - 0.13
    usual = np.delete(FETAL, np.r_[early, dropped])
    odd = waves(premature, SECONDS, [(-30, -0.006, 0.005), (25, 0.01, 0.006)])
    result = run(BACKGROUND + fetus(usual, SECONDS) + odd)
    assert f1(result, np.sort(np.r_[usual, premature])) > 98
    assert np.abs(np.subtract.outer(result.beats_s, FETAL[np.r_[early, dropped]])).min() > 0.05


@pytest.mark.parametrize("gain", [0.3, -1, 3])
def test_a_sudden_change_of_the_whole_lead_costs_next_to_nothing(gain):
    assert f1(run(CLEAN * np.where(TIMES > 25.1, gain, 1)), FETAL) > 98


def test_hum_at_the_other_mains_frequency_is_not_taken_for_beats():
    faint = BACKGROUND + 0.35 * fetus(FETAL, SECONDS)
    hum = 50 * np.sin(2 * np.pi * 60 * TIMES) + 1.5 * np.sin(2 * np.pi * 50 * TIMES)
    assert f1(run(faint + hum), FETAL) > 98


@pytest.mark.parametrize("phases", [(0.45,), (0.2, 0.7)])
def test_a_plain_train_locked_to_the_mother_is_never_shown(phases):
    maternal = train(70, SECONDS, jitter=0.08)
    locked = (maternal[:-1, None] + np.outer(np.diff(maternal), phases)).ravel()
    result = run(mother(maternal, SECONDS) + 2 * fetus(locked, SECONDS) + noise(SECONDS))
    assert shown(result) == 0
    assert len(result.beats_s) == 0
    assert farthest_s(result.maternal_beats_s, maternal) < 0.02


@pytest.mark.parametrize("thoracic", ["sound", "noise", "gap"])
def test_a_thoracic_lead_that_fails_does_no_harm(thoracic):
    chest = noise(SECONDS, seed=5) + 10 * mother(MATERNAL, SECONDS) * (thoracic != "noise")
    chest[:, (TIMES > 10) & (TIMES < 25) & (thoracic == "gap")] = np.nan
    result = run(CLEAN, thoracic=chest)
    assert f1(result, FETAL) == 100
    assert farthest_s(result.maternal_beats_s, MATERNAL) < 0.02


def test_no_beat_and_no_rate_is_made_up_inside_a_short_gap():
    gap = (TIMES > 20) & (TIMES < 21.2)
    found = estimate(Signals.from_arrays(np.where(gap, np.nan, CLEAN), FS), TrackParams())
    assert not np.any((found.beats_s > 20.06) & (found.beats_s < 21.14))
    assert found.confidence[81:85].max() < 0.1
    assert min(found.confidence[4:79].min(), found.confidence[90:-4].min()) > 0.8


@pytest.mark.parametrize(
    "samples",
    [
        np.zeros((2, 5000)),
        np.full((2, 5000), np.nan),
        np.ones((1, 5000)),
        np.eye(1, 5000, 2000),
        np.sin(np.arange(5000) / 5)[None],
        CLEAN[:, :20],
    ],
    ids=["flat", "missing", "constant", "impulse", "tone", "40 ms"],
)
def test_a_degenerate_signal_gives_no_confidence_and_no_error(samples):
    found = estimate(Signals.from_arrays(samples, FS), TrackParams())
    assert np.all(found.confidence < 0.5)
    assert np.all(found.beat_confidence < 0.5)


def test_five_seconds_are_enough_for_a_plain_fetus():
    assert farthest_s(run(CLEAN[:, : round(5 * FS)]).beats_s, FETAL[FETAL < 5]) < 0.01
