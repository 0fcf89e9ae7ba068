import numpy as np
import pytest
from analysis.clinical.traces import SHAPES, add, flat

from fhrpipe.analysis.clinical import events
from fhrpipe.analysis.clinical.reading import analyse_trace
from fhrpipe.catalog.params.clinical import ClinicalParams


def with_gap(side_s, gap_s, height=-40):
    bpm = flat(30)
    add(bpm, 600, 2 * side_s + gap_s, height)
    add(bpm, 600 + side_s, gap_s, np.nan)
    return bpm


@pytest.mark.parametrize("shape", SHAPES)
def test_start_end_and_depth(shape):
    bpm = flat(20)
    add(bpm, 300, 40, 25, shape)
    add(bpm, 700, 80, -40, shape)
    reading = analyse_trace(bpm)
    found = [
        (event.start_s, event.end_s, event.amplitude_bpm)
        for event in reading.accelerations + reading.decelerations
    ]
    np.testing.assert_allclose(found, [(300, 340, 25), (700, 780, 40)], atol=4)
    assert [event[2] for event in found] == pytest.approx([25, 40], abs=1.5)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("length_s", "height", "count"), [(16, 16, 1), (15, 40, 0), (60, 15, 0), (5, 60, 0)]
)
def test_both_thresholds_must_be_passed(sign, length_s, height, count):
    bpm = flat(20)
    add(bpm, 600, length_s, sign * height)
    reading = analyse_trace(bpm)
    assert len(reading.accelerations + reading.decelerations) == count


def test_variability_does_not_lengthen_a_brief_dip():
    bpm = flat(30) - 2.5 * np.sin(np.arange(7200) / 20)
    for start_s in range(100, 1700, 97):
        add(bpm, start_s, 9, -30)
    assert analyse_trace(bpm).decelerations == ()


def test_a_slow_rise_is_no_acceleration_but_a_slow_fall_is_a_deceleration():
    bpm = flat(40)
    add(bpm, 400, 200, 25, "triangle")
    add(bpm, 1600, 200, -25, "triangle")
    reading = analyse_trace(bpm)
    assert (len(reading.accelerations), len(reading.decelerations)) == (0, 1)


@pytest.mark.parametrize(("length_s", "prolonged"), [(175, False), (185, True)])
def test_prolonged_is_past_three_minutes(length_s, prolonged):
    bpm = flat(30)
    add(bpm, 600, length_s, -40)
    assert [events.is_prolonged(event) for event in analyse_trace(bpm).decelerations] == [prolonged]


@pytest.mark.parametrize("height", [30, -30])
@pytest.mark.parametrize(("side_s", "gap_s"), [(5, 8), (10, 10), (14, 15), (14, 120)])
def test_a_gap_never_makes_an_event(side_s, gap_s, height):
    reading = analyse_trace(with_gap(side_s, gap_s, height))
    assert reading.accelerations + reading.decelerations == ()


def test_a_gap_never_joins_two_events_into_a_prolonged_one():
    found = analyse_trace(with_gap(70, 60)).decelerations
    assert [(e.start_s, e.end_s, e.cut_off) for e in found] == [(600, 670, True), (730, 800, True)]


def test_a_dropout_does_not_end_an_event_unless_the_user_says_so():
    (event,) = analyse_trace(with_gap(70, 4)).decelerations
    assert (event.duration_s, event.lost_s, event.cut_off) == (144, 4, False)
    assert len(analyse_trace(with_gap(70, 4), ClinicalParams(dropout_s=0)).decelerations) == 2


def test_fragments_beside_a_short_gap_count_once_and_do_not_span_it():
    assert [event.duration_s for event in analyse_trace(with_gap(25, 20)).decelerations] == [25]


def test_a_long_fall_that_the_baseline_does_not_follow_is_still_reported():
    bpm = flat(30)
    add(bpm, 300, 700, -40)
    assert len(events.decelerations(bpm, flat(30), ClinicalParams())) == 1


@pytest.mark.parametrize("shape", ["triangle", "cosine", "arch"])
@pytest.mark.parametrize("height", [20, 25, 40])
@pytest.mark.parametrize(("rise_s", "count"), [(25, 1), (60, 0)])
def test_an_acceleration_peaks_within_30_s(shape, height, rise_s, count):
    bpm = flat(20)
    add(bpm, 600, 2 * rise_s, height, shape)
    assert len(analyse_trace(bpm).accelerations) == count
