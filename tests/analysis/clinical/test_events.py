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


def test_a_slow_rise_or_fall_is_an_event():
    bpm = flat(40)
    add(bpm, 400, 200, 25, "triangle")
    add(bpm, 1600, 200, -25, "triangle")
    reading = analyse_trace(bpm)
    assert (len(reading.accelerations), len(reading.decelerations)) == (1, 1)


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
    (joined,) = analyse_trace(with_gap(70, 60)).decelerations
    assert (joined.duration_s, joined.lost_s, events.is_prolonged(joined)) == (200, 60, False)
    apart = analyse_trace(with_gap(70, 80)).decelerations
    assert [(e.start_s, e.end_s, e.cut_off) for e in apart] == [(600, 670, True), (750, 820, True)]


def test_a_dropout_does_not_end_an_event_unless_the_user_says_so():
    (event,) = analyse_trace(with_gap(70, 4)).decelerations
    assert (event.duration_s, event.lost_s, event.cut_off) == (144, 4, False)
    assert len(analyse_trace(with_gap(70, 4), ClinicalParams(dropout_s=0)).decelerations) == 2


def test_a_fall_is_joined_across_its_dropouts():
    assert [event.duration_s for event in analyse_trace(with_gap(25, 20)).decelerations] == [70]


def test_a_long_fall_that_the_baseline_does_not_follow_is_still_reported():
    bpm = flat(30)
    add(bpm, 300, 700, -40)
    assert len(events.decelerations(bpm, flat(30), ClinicalParams())) == 1


@pytest.mark.parametrize(("weeks", "count"), [(0, 0), (28, 1), (31.9, 1), (32, 0)])
def test_before_32_weeks_an_acceleration_is_10_bpm_for_10_s(weeks, count):
    bpm = flat(20) + 2 * np.sin(np.arange(4800) / 7)
    add(bpm, 600, 13, 12)
    add(bpm, 900, 13, -12)
    reading = analyse_trace(bpm, ClinicalParams(gestation_weeks=weeks))
    assert (len(reading.accelerations), reading.decelerations) == (count, ())


@pytest.mark.parametrize(
    ("swing_bpm", "lag_s", "late", "variability"),
    [(1, 35, 10, "reduced"), (1, 0, 0, "reduced"), (4, 35, 0, "normal")],
)
def test_shallow_late_dips_count_on_a_flat_trace(swing_bpm, lag_s, late, variability):
    bpm, toco = flat(32) + swing_bpm * np.sin(np.arange(7680) / 5), flat(32, 10)
    for start_s in range(60, 1800, 180):
        add(toco, start_s, 90, 50, "cosine")
        add(bpm, start_s + lag_s, 90, -12, "cosine")
    analysis = analyse_trace(bpm, uterine=toco).to_json()
    assert [event["type"] for event in analysis["decelerations"]] == ["late"] * late
    assert analysis["variability_class"] == variability


def test_the_area_of_decelerations_is_in_beats():
    bpm = flat(20)
    add(bpm, 600, 90, -40)
    assert analyse_trace(bpm).deceleration_area == pytest.approx(60)
