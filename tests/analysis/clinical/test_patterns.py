import numpy as np
import pytest
from analysis.clinical.traces import add, background, flat, lose
from scipy import signal

from fhrpipe.analysis.clinical.reading import analyse_trace
from fhrpipe.core.model import trace_times


def wave(swing_bpm, cycles, minutes=40):
    return 140 + swing_bpm / 2 * np.sin(2 * np.pi * cycles * trace_times(60 * minutes) / 60)


@pytest.mark.parametrize(("swing_bpm", "cycles"), [(10, 4), (6, 3), (15, 5)])
def test_a_sine_is_sinusoidal_through_noise_drift_and_loss(swing_bpm, cycles):
    rng, bpm = np.random.default_rng(0), wave(swing_bpm, cycles)
    bpm += rng.standard_normal(len(bpm)) + np.linspace(0, 10, len(bpm))
    lose(rng, bpm, (2, 20))
    found = analyse_trace(bpm).to_json()
    assert (found["flags"], found["variability_class"]) == (["sinusoidal"], None)
    assert {(p["pattern"], p["baseline_class"]) for p in found["periods"]} == {
        ("sinusoidal", "normal")
    }


@pytest.mark.parametrize(("swing_bpm", "cycles"), [(10, 2), (10, 7), (2, 4), (40, 4)])
def test_another_pace_or_size_is_not(swing_bpm, cycles):
    assert analyse_trace(wave(swing_bpm, cycles)).sinusoidal == ()


def test_a_spell_under_half_an_hour_is_listed_and_not_flagged():
    _, bpm = background(np.random.default_rng(1), 60)
    bpm[4800:8400] = wave(10, 4, 15)
    found = analyse_trace(bpm).to_json()
    assert (found["flags"], found["sinusoidal_minutes"]) == ([], pytest.approx(15, abs=2))


@pytest.mark.parametrize(("swing_bpm", "cycles"), [(35, 2), (50, 1.5)])
def test_wide_swings_are_increased_variability_and_no_events(swing_bpm, cycles):
    reading = analyse_trace(wave(swing_bpm, cycles))
    assert (reading.variability_class, reading.accelerations + reading.decelerations) == (
        "increased",
        (),
    )
    assert reading.baseline_bpm == pytest.approx(140, abs=1)


def test_a_deceleration_among_swings_is_kept():
    bpm = wave(35, 2)
    add(bpm, 1200, 90, -50, "trapezium")
    assert [1200 < event.peak_s < 1290 for event in analyse_trace(bpm).decelerations] == [True]


def test_frequent_decelerations_are_no_swings():
    bpm = flat(30)
    for start_s in range(100, 1700, 80):
        add(bpm, start_s, 25, -35, "arch")
    assert len(analyse_trace(bpm).decelerations) == 20


@pytest.mark.parametrize("width", [0, 0.5, 1])
@pytest.mark.parametrize("cycles", [3, 3.7, 5])
def test_a_saw_tooth_is_not_sinusoidal(width, cycles):
    phase = 2 * np.pi * cycles * trace_times(2400) / 60
    assert analyse_trace(140 + 6 * signal.sawtooth(phase, width)).sinusoidal == ()


def test_a_sine_with_accelerations_is_not_sinusoidal():
    bpm = wave(10, 4, 60)
    for start_s in range(300, 3600, 600):
        add(bpm, start_s, 40, 25, "arch")
    assert analyse_trace(bpm).sinusoidal == ()
