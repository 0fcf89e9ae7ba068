"""The promises of `Stream`: causal, on time, never revised, and blind to the size of the chunks."""

import doctest
from dataclasses import fields

import numpy as np
import pytest
from methods.track.hearts import FS, farthest_s, fetus, mother, noise, train, waves

import fhrpipe
from benchmarks.unseen_cases import unseen_case
from fhrpipe.analysis.metrics.beats import beat_scores
from fhrpipe.core.rates import rate_at
from fhrpipe.core.status import Withheld
from fhrpipe.methods.track.live import steps
from fhrpipe.methods.track.live import stream as stream_module
from fhrpipe.methods.track.live.schedule import SearchSchedule, TrackingState
from fhrpipe.methods.track.live.steps import StreamOutput, concatenate_outputs
from fhrpipe.simulator.stress import stress_signal

SECONDS = 24
BEATS_S = train(140, SECONDS, jitter=0.015)


def abdomen(beats_s=BEATS_S, seconds=SECONDS):
    maternal = mother(train(78, seconds, seed=1, jitter=0.03), seconds)
    hearts = np.outer([1, 0.6], maternal) + np.outer([1, -0.8], fetus(beats_s, seconds))
    return hearts + noise(seconds, 2)


def played(samples, sizes=(50,), fs=FS, **options):
    """Return each part, with the seconds that had been pushed when it came."""
    stream, parts, at = fhrpipe.Stream(fs, len(samples), **options), [], 0
    while at < samples.shape[1]:
        chunk = samples[:, at : at + sizes[len(parts) % len(sizes)]]
        at += chunk.shape[1]
        parts.append((at / fs, stream.push(chunk)))
    return [*parts, (at / fs, stream.close())]


def whole(parts):
    return concatenate_outputs([part for _, part in parts])


def assert_same(one, other):
    for item in fields(StreamOutput):
        np.testing.assert_array_equal(getattr(one, item.name), getattr(other, item.name))


def shown_s(output):
    return output.time_s[np.isfinite(output.fhr_bpm)]


@pytest.fixture(scope="module")
def damaged():
    samples = abdomen()
    samples[:, 5000:5400], samples[1, 7000:8000], samples[0, 9000:9100] = np.nan, 7.0, 4000.0
    return samples, played(samples)


def test_a_clean_signal_gives_every_beat_and_the_first_rate_within_six_seconds():
    parts = played(abdomen())
    output = whole(parts)
    assert next(now_s for now_s, part in parts if len(shown_s(part))) <= 6
    assert farthest_s(output.beats_s[output.beats_s > 4], BEATS_S[BEATS_S > 4]) < 0.005
    shown = np.isfinite(output.fhr_bpm)
    np.testing.assert_allclose(
        output.fhr_bpm[shown], rate_at(shown_s(output), output.beats_s), 1e-9
    )
    np.testing.assert_array_equal(output.withheld == 0, shown)
    assert np.median(np.diff(output.maternal_beats_s)) == pytest.approx(60 / 78, rel=0.03)


@pytest.mark.parametrize("moment_s", [4.1, 10.3, 17.5])
def test_later_samples_change_nothing_that_was_returned(damaged, moment_s):
    samples, parts = damaged
    cut = round(moment_s * FS)
    changed = samples[:, : cut + 1500].copy()
    changed[:, cut:] = 300 * noise(3, 2, seed=5)
    again = played(changed)
    before = sum(now_s <= moment_s for now_s, _ in parts)
    assert len(whole(parts[:before]).beats_s)
    assert_same(whole(again[:before]), whole(parts[:before]))
    assert not np.array_equal(whole(again).confidence, whole(parts[: len(again)]).confidence)


@pytest.mark.parametrize("sizes", [(10**6,), (1, 0, 7, 1999, 333)])
def test_the_size_of_the_chunks_changes_nothing(damaged, sizes):
    samples, parts = damaged
    assert_same(whole(played(samples, sizes)), whole(parts))


@pytest.mark.parametrize("delay_s", [1, 1.37, 2, 5])
def test_no_beat_is_late_and_nothing_comes_twice(delay_s):
    parts = played(abdomen()[:, :8000], (1,), delay_s=delay_s)
    waits_s = np.concatenate([now_s - part.beats_s for now_s, part in parts])
    assert len(waits_s) > 25
    assert waits_s.min() >= 0
    assert waits_s.max() <= delay_s
    output = whole(parts)
    np.testing.assert_array_equal(output.time_s, np.arange(64) / 4)
    assert np.diff(output.beats_s).min() > 0.35


def test_no_rate_comes_after_the_beat_that_closes_it_was_due():
    fs, beats_s = 333.33, train(140, 16, jitter=0.015)
    gains = np.random.default_rng(1).uniform([[0.5], [0.6]], 1, (2, 2))
    hearts = mother(train(78, 16, seed=1, jitter=0.03), 16, fs), fetus(beats_s, 16, fs)
    parts = played(gains.T @ hearts + noise(16, 2, fs=fs), (1,), fs, delay_s=1.6)
    waits_s = np.concatenate(
        [now_s - beats_s[beats_s.searchsorted(shown_s(part))] for now_s, part in parts]
    )
    assert len(waits_s) > 40
    assert waits_s.max() <= 1.6


@pytest.mark.parametrize(("spoilt", "value"), [(slice(3), 0), (20, 1e12)])
def test_a_jolt_as_the_device_starts_does_not_hold_the_first_rate_up(spoilt, value):
    samples = abdomen()[:, : round(6 * FS)] + 1e6
    samples[:, spoilt] = value
    np.testing.assert_allclose(fhrpipe.Stream(FS, 2).push(samples).fhr_bpm[-4:], 140, atol=8)


def test_a_slow_heart_is_shown_later_and_not_dropped():
    beats_s = train(45, 40)
    parts = played(abdomen(beats_s, 40), delay_s=1)
    output = whole(parts)
    late = (output.time_s > 15) & (output.time_s < beats_s[-2])
    np.testing.assert_allclose(output.fhr_bpm[late], 45, atol=2)
    for now_s, part in parts[:-1]:
        closing_s = beats_s[np.searchsorted(beats_s, shown_s(part) + 0.01)]
        assert np.all(now_s - closing_s <= 1.11)


def test_a_gap_is_withheld_and_the_rate_returns():
    samples = abdomen()
    samples[:, round(10 * FS) : round(16 * FS)] = np.nan
    parts = played(samples)
    output = whole(parts)
    inside = (output.time_s > 10.25) & (output.time_s < 15.75)
    assert np.all(output.withheld[inside] == Withheld.NO_SIGNAL)
    assert not np.any((output.beats_s > 10) & (output.beats_s < 16))
    assert next(now_s for now_s, part in parts if np.any(shown_s(part) > 16)) <= 20


def test_the_rate_stops_when_the_fetus_vanishes():
    beats_s = BEATS_S[BEATS_S < 14]
    assert beats_s[-1] - 1 < shown_s(whole(played(abdomen(beats_s)))).max() < beats_s[-1] + 1


@pytest.mark.parametrize("signal", ["mother", "noise", "flat", "lost", "huge"])
def test_no_fetus_gives_no_rate(signal):
    samples = {
        "mother": abdomen([]),
        "noise": noise(SECONDS, 2),
        "flat": np.ones((2, 6000)),
        "lost": np.full((2, 6000), np.nan),
        "huge": np.tile([1e300, -np.inf, 0, 1e-300], (2, 1500)),
    }[signal]
    output = whole(played(samples, (1000,)))
    assert len(output.time_s) == 4 * samples.shape[1] / FS
    assert not len(shown_s(output))
    assert not len(output.beats_s)
    assert output.withheld.all()


def test_a_mother_who_shrinks_to_the_size_of_the_fetus_does_not_take_its_place():
    maternal = mother(train(78, 36, seed=1, jitter=0.03), 36)
    maternal[round(18 * FS) :] *= 0.25
    output = whole(played(maternal + fetus(BEATS_S[BEATS_S < 18], 36) + noise(36), (1000,)))
    assert 16 < shown_s(output).max() < 21


def test_a_stimulator_is_flagged_and_not_shown():
    pulses = waves(np.arange(0.1, SECONDS, 0.42), SECONDS, [(60, 0, 0.001)])
    output = whole(played(abdomen([]) + pulses, (1000,)))
    assert not len(shown_s(output))
    assert "machine-regular" in output.flags


def test_twins_and_a_rate_beyond_the_range_are_flagged():
    twin = np.outer([0.6, 1], fetus(train(158, SECONDS, seed=4, jitter=0.015), SECONDS))
    assert "twins" in whole(played(abdomen() + twin, (10**6,))).flags
    output = whole(played(abdomen(train(280, SECONDS, jitter=0.015)), (10**6,)))
    assert "out-of-range" in output.flags
    assert not len(shown_s(output))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1000, 4, 0.9), "delay_s must be from 1 to 30"),
        ((0,), "fs must be from"),
        (("fast",), "fs must be"),
        ((1000, 2.5), "whole number"),
    ],
)
def test_bad_settings_are_refused(arguments, message):
    with pytest.raises(fhrpipe.InputError, match=message):
        fhrpipe.Stream(*arguments)


def test_a_bad_chunk_is_refused_and_costs_nothing():
    stream = fhrpipe.Stream(FS, 2)
    for chunk, message in ((np.zeros((9, 2)), "transpose"), ([["a"], ["b"]], "real numbers")):
        with pytest.raises(fhrpipe.InputError, match=message):
            stream.push(chunk)
    stream.push(np.zeros((2, 250)))
    assert stream.close().time_s.tolist() == [0, 0.25]
    with pytest.raises(fhrpipe.InputError, match="closed"):
        stream.push(np.zeros((2, 1)))


@pytest.mark.parametrize(("name", "least"), [("bigeminy-1", 98), ("heart-block-2", 98)])
def test_odd_rhythms_in_real_mixtures(data, name, least):
    made = stress_signal(data, name)
    found_s = whole(played(made.samples[:, :60_000], (10**6,), made.fs)).beats_s
    late_s = (each[(each > 13) & (each < 60)] - 13 for each in (found_s, made.beats_s))
    assert beat_scores(*late_s, 47)["f1"] >= least


@pytest.mark.parametrize("name", ["motion-30uv-1", "steps-60uv-2", "locked-2", "mitdb-200-120s"])
def test_real_artefacts_give_no_rate(data, name):
    made = stress_signal(data, name)
    assert len(shown_s(whole(played(made.samples[:, :30_000], (10**6,), made.fs)))) <= 2


@pytest.mark.parametrize("seed", [0, 1])
def test_a_pump_that_rings_gives_no_rate(data, seed):
    made = unseen_case(data, "pump that rings", fetus=False, seed=seed)
    assert not len(shown_s(whole(played(made.samples[:, :42_000], (10**6,), made.fs))))


def test_a_bad_stretch_of_the_fetal_train_is_not_subtracted_as_an_artefact(data):
    samples = fhrpipe.read(data / "cinc2013-set-a/a59.hea").read(0, 35_000)
    assert np.isfinite(whole(played(samples, (10**6,), 1000)).fhr_bpm[60:-4]).mean() > 0.9


@pytest.mark.parametrize("module", [stream_module, steps])
def test_the_examples_in_the_docstrings_run(module):
    failed, attempted = doctest.testmod(module)
    assert attempted
    assert not failed


def test_the_state_follows_the_time_since_the_last_confident_rate():
    assert SearchSchedule(now_s=3).state is TrackingState.STARTING
    assert SearchSchedule(now_s=4).state is TrackingState.LOST
    assert SearchSchedule(now_s=9, confident_s=9).state is TrackingState.TRACKING
    assert SearchSchedule(now_s=9, confident_s=9, clear=True).state is TrackingState.CLEAR
    assert SearchSchedule(now_s=12, confident_s=9).state is TrackingState.COASTING
    assert SearchSchedule(now_s=13, confident_s=9).state is TrackingState.LOST
