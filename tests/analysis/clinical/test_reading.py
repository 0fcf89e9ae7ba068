import json
from itertools import pairwise

import numpy as np
import pytest
from analysis.clinical.traces import add, flat
from hypothesis import given, settings
from hypothesis import strategies as st

from fhrpipe.analysis.clinical.agreement import compare_readings, count_matches
from fhrpipe.analysis.clinical.reading import analyse_trace
from fhrpipe.analysis.trace import Stretch
from fhrpipe.core.errors import InputError

LEVELS = st.sampled_from([np.nan, np.inf, 0, -1, 20, 60, 130, 140, 147, 170, 320, 1e9])
LENGTHS = st.sampled_from([1, 3, 30, 70, 400, 2500])


@settings(max_examples=80)
@given(st.lists(st.tuples(LEVELS, LENGTHS), max_size=12))
def test_any_trace_gives_strict_json_and_sound_events(pieces):
    bpm = np.array([level for level, length in pieces for _ in range(length)], float)
    reading = analyse_trace(bpm, beats_s=np.arange(50) / 2, maternal_bpm=bpm[::-1])
    analysis = json.loads(json.dumps(reading.to_json(), allow_nan=False))
    json.dumps(compare_readings(reading, analyse_trace(bpm[5:])), allow_nan=False)
    missing = " ".join(item["what"] for item in analysis["not_computed"])
    for key, word in [
        ("baseline_bpm", "accelerations"),
        ("stv_ms", "variation"),
        ("sdnn_ms", "SDNN"),
    ]:
        assert (analysis[key] is None) == (word in missing)
    for events in (reading.accelerations, reading.decelerations):
        assert all(before.end_s <= after.start_s for before, after in pairwise(events))
        for event in events:
            assert event.amplitude_bpm > 15
            assert reading.has_signal[event.samples].sum() > 60


def test_a_short_trace_says_what_it_cannot_give():
    bpm = flat(5, 100)
    add(bpm, 100, 30, 25, "arch")
    analysis = analyse_trace(bpm).to_json()
    assert analysis["baseline_bpm"] == pytest.approx(100, abs=0.1)
    assert analysis["baseline_provisional"]
    assert len(analysis["accelerations"]) == 1
    assert analysis["periods"][0]["baseline_class"] is None
    assert analysis["bradycardia"] == []
    assert "bradycardia" in analysis["not_computed"][0]["what"]


@pytest.mark.parametrize(("lost", "over"), [(480, False), (481, True)])
def test_the_limit_of_signal_loss_is_20_percent(lost, over):
    bpm = flat(10)
    bpm[:lost] = 0
    reading = analyse_trace(bpm)
    assert reading.signal_loss_percent == pytest.approx(lost / 24)
    assert reading.signal_loss_over_limit == bool(reading.warnings) == over


def test_a_warning_marks_where_the_trace_has_the_mothers_rate():
    bpm = flat(20)
    add(bpm, 500, 40, -53)
    reading = analyse_trace(bpm, maternal_bpm=flat(20, 85))
    assert (reading.maternal_bpm, reading.coincidences) == (85, (Stretch(500, 540),))
    assert "coincide for 40 s" in reading.warnings[0]


@pytest.mark.parametrize(
    "extra",
    [
        {"maternal_bpm": flat(1)},
        {"beats_s": np.array([1, np.nan])},
        {"beats_s": np.arange(3.0), "beat_confidence": np.ones(2)},
    ],
)
def test_arrays_that_do_not_fit_are_refused(extra):
    with pytest.raises(InputError, match=list(extra)[-1]):
        analyse_trace(flat(2), **extra)


def test_agreement_counts_hits_misses_and_false_events():
    ours, theirs = flat(30, 142), flat(30)
    for start_s in (200, 500, 800, 1400):
        add(ours, start_s, 40, -30)
    for start_s in (205, 1100):
        add(theirs, start_s, 40, -30)
    add(theirs, 1380, 80, np.nan)
    row = compare_readings(analyse_trace(ours), analyse_trace(theirs))
    assert [row["baseline_difference_bpm"], row["baseline_rms_bpm"]] == pytest.approx(
        [2, 2], abs=0.01
    )
    assert [row[f"deceleration_{key}"] for key in ("tp", "fp", "fn", "se")] == [1, 2, 1, 50]
    assert row["deceleration_ppv"] == pytest.approx(100 / 3)
    assert row["acceleration_se"] is row["acceleration_ppv"] is None


def test_events_pair_one_to_one():
    long, halves, seen = [Stretch(0, 100)], [Stretch(0, 40), Stretch(50, 100)], np.ones(400, bool)
    assert count_matches(halves, long, seen) == (1, 1, 0)
    assert count_matches(long, halves, seen) == (1, 0, 1)
