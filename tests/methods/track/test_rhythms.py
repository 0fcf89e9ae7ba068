"""Each rhythmic source is told from the others, and what is withheld says why."""

import numpy as np
import pytest
from methods.track.hearts import FS, f1, farthest_s, fetus, mother, noise, run, shown, train, waves

from fhrpipe.core.status import Withheld

SECONDS = 40
TIMES = np.arange(round(SECONDS * FS)) / FS
MATERNAL = train(78, SECONDS, seed=1, jitter=0.03)
FETAL = train(140, SECONDS, seed=2)
BACKGROUND = mother(MATERNAL, SECONDS) + 2 * noise(SECONDS)


def events(times_s, shape, spread=0.2):
    """Add `shape(seconds since the event, rng)` at each time, with heights that vary."""
    rng = np.random.default_rng(7)
    out = np.zeros(len(TIMES))
    for time_s in times_s:
        near = np.abs(TIMES - time_s) < 0.3
        out[near] += rng.lognormal(0, spread) * shape(TIMES[near] - time_s, rng)
    return out


def swing(t, rng):
    return 100 * np.exp(-0.5 * (t / 0.045) ** 2) * np.sin(2 * np.pi * rng.uniform(6, 10) * t)


def pop(t, _):
    return 60 * (t > 0) * np.exp(-np.abs(t) / 0.03)


def burst(t, rng):
    return 30 * np.exp(-0.5 * (t / 0.03) ** 2) * rng.standard_normal(len(t))


def pulses(period, height):
    return height * (np.arange(len(TIMES)) % period < 2)


ARTEFACTS = {
    "steps": events(train(118, SECONDS, seed=3, jitter=0.03), swing),
    "stimulator": pulses(250, 60),
    "hiccups": events(train(45, SECONDS, seed=4, jitter=0.1), swing),
    "taps": events(train(125, SECONDS, seed=5, jitter=0.015), pop),
    "loose electrode": events(np.cumsum(np.random.default_rng(6).uniform(0.15, 0.9, 70)), pop, 0.5),
    "throbbing hum": events(
        train(132, SECONDS, seed=8), lambda t, _: 50 * np.exp(-0.5 * (t / 0.04) ** 2), 0.05
    )
    * np.sin(2 * np.pi * 50 * TIMES),
    "shivering": events(train(170, SECONDS, seed=7, jitter=0.02), burst),
}


def reason(result):
    return Withheld(np.bincount(result.withheld).argmax())


def sentences(result, code):
    return [flag.sentence for flag in result.doubts if flag.code == code]


def at_rates(corners_s, bpm):
    phase = np.cumsum(np.interp(TIMES, corners_s, bpm) / 60 / FS)
    beats = np.interp(np.arange(0.5, phase[-1]), phase, TIMES)
    return beats + np.cumsum(0.002 * np.random.default_rng(0).standard_normal(len(beats)))


@pytest.mark.parametrize("name", ARTEFACTS)
def test_an_artefact_is_taken_for_neither_heart(name):
    result = run(BACKGROUND + ARTEFACTS[name])
    assert shown(result) == 0
    assert np.median(np.diff(result.maternal_beats_s)) == pytest.approx(60 / 78, rel=0.03)


@pytest.mark.parametrize("name", ["steps", "stimulator", "hiccups", "taps"])
def test_a_fetus_is_found_beside_an_artefact(name):
    assert f1(run(BACKGROUND + ARTEFACTS[name] + fetus(FETAL, SECONDS)), FETAL) >= 97


@pytest.mark.parametrize("name", ["steps", "stimulator"])
def test_an_artefact_does_not_take_over_where_the_fetus_vanishes(name):
    beats = FETAL[FETAL < 22]
    result = run(BACKGROUND + fetus(beats, SECONDS) + ARTEFACTS[name] * (TIMES > 22))
    assert f1(result, beats) >= 97
    assert np.isnan(result.fhr_bpm[result.time_s > 23]).all()


@pytest.mark.parametrize(("period", "height"), [(250, 12), (50, 40), (61, 40)])
def test_a_machine_is_withheld_and_named(period, height):
    result = run(BACKGROUND + pulses(period, height))
    assert (shown(result), reason(result)) == (0, Withheld.ARTEFACT)
    assert len(sentences(result, "machine-regular")) == 1
    assert not sentences(result, "out-of-range")


@pytest.mark.parametrize(("jitter", "flags"), [(0, 1), (0.003, 0)])
def test_a_fetal_ecg_is_shown_at_a_fixed_rate_and_flagged_unless_it_drifts(jitter, flags):
    beats = train(140, SECONDS, jitter=jitter)
    result = run(BACKGROUND + fetus(beats, SECONDS))
    assert f1(result, beats) == 100
    assert len(sentences(result, "machine-regular")) == flags


def test_an_erratic_train_of_plain_spikes_is_withheld():
    times_s = np.cumsum(0.2 + np.random.default_rng(0).exponential(0.25, 120))
    result = run(BACKGROUND + fetus(times_s[times_s < SECONDS], SECONDS))
    assert (shown(result), reason(result)) == (0, Withheld.ARTEFACT)


@pytest.mark.parametrize(("bpm", "end"), [(280, "upper"), (330, "upper"), (30, "lower")])
@pytest.mark.parametrize("start_bpm", [140, None])
def test_a_fetus_beyond_the_range_is_flagged_and_never_given_another_rate(bpm, end, start_bpm):
    result = run(BACKGROUND + fetus(at_rates((12, 20), (start_bpm or bpm, bpm)), SECONDS))
    (sentence,) = sentences(result, "out-of-range")
    assert end in sentence
    assert np.isnan(result.fhr_bpm[result.time_s > 21]).all()
    assert Withheld.OUT_OF_RANGE in result.withheld
    assert np.isfinite(result.fhr_bpm[8:40]).all() == bool(start_bpm)


def test_a_premature_beat_of_another_shape_is_found():
    beats, early = FETAL.copy(), np.arange(6, len(FETAL) - 2, 9)
    beats[early] = beats[early - 1] + 0.68 * (beats[early] - beats[early - 1])
    ectopic = waves(beats[early], SECONDS, [(-25, 0, 0.012)])
    assert f1(run(BACKGROUND + fetus(np.delete(beats, early), SECONDS) + ectopic), beats) >= 98


def test_a_fetus_that_moves_to_another_lead_is_followed():
    beats, maternal = train(140, 120), mother(train(83, 120, seed=1, jitter=0.03), 120)
    before, after = fetus(beats[beats < 80], 120), fetus(beats[beats >= 80], 120)
    leads = np.stack([maternal + before, 0.7 * maternal - 0.8 * after, 0.4 * before - maternal])
    assert f1(run(leads + 5 * noise(120, 3)), beats) >= 98


def test_the_other_reasons_for_withholding():
    assert reason(run(BACKGROUND)) == Withheld.TOO_FAINT
    maternal = train(70, SECONDS, jitter=0.08)
    locked = (maternal[:-1, None] + np.outer(np.diff(maternal), (0.2, 0.7))).ravel()
    samples = mother(maternal, SECONDS) + 2 * fetus(locked, SECONDS) + noise(SECONDS)
    assert reason(run(samples)) == Withheld.FOLLOWS_MOTHER


def test_a_steady_fetus_at_twice_a_paced_mothers_rate_is_shown():
    beats = at_rates((0, 10, 20, 30, 40), (137, 143, 137, 143, 137))
    samples = mother(train(70, SECONDS, jitter=0), SECONDS) + fetus(beats, SECONDS) + noise(SECONDS)
    assert f1(run(samples), beats) >= 97


def test_no_maternal_rate_is_shown_where_there_is_only_motion():
    assert len(run(ARTEFACTS["steps"] + 2 * noise(SECONDS)).maternal_beats_s) == 0


@pytest.mark.parametrize("share", [1, 0.5])
def test_twins_keep_their_identity_through_crossing_rates(share):
    one, other = at_rates((0, SECONDS), (125, 155)), at_rates((0, SECONDS), (152, 128)) + 0.11
    shape = [(-14, -0.005, 0.005), (14, 0.006, 0.005)]
    samples = BACKGROUND + 1.5 * (fetus(one, SECONDS) + share * waves(other, SECONDS, shape))
    both, single = run(samples, fetuses=2), run(samples)
    first, second = sorted((both, both.twin), key=lambda each: -f1(each, one))
    assert min(f1(first, one), f1(second, other)) >= 97
    assert max(f1(single, one), f1(single, other)) >= 97
    assert len(sentences(single, "twins")) == 1


def test_a_singleton_has_no_twin():
    result = run(BACKGROUND + fetus(FETAL, SECONDS) + ARTEFACTS["stimulator"], fetuses=2)
    assert farthest_s(result.beats_s, FETAL) < 0.02
    assert shown(result.twin) == 0
