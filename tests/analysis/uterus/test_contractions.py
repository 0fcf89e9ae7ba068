import numpy as np
import pytest

from benchmarks.contractions import toco_scores
from benchmarks.labours import typing_scores
from fhrpipe import InputError
from fhrpipe.analysis.clinical.reading import analyse_trace

TIMES_S = np.arange(4 * 2400) / 4
STEADY = 140 + 3 * np.sin(TIMES_S / 2.3) * np.sin(TIMES_S / 7.1)


def bells(peaks_s, half_s=40.0):
    away = np.clip((TIMES_S[:, None] - np.atleast_1d(peaks_s)) / half_s, -1, 1)
    return (np.cos(np.pi / 2 * away) ** 2).sum(axis=1)


def analysis(toco, bpm=STEADY):
    return analyse_trace(bpm, uterine=toco).to_json()


def test_contractions_have_their_times_length_and_rate():
    peaks_s = np.arange(100, 2400, 200)
    found = analysis(12 + TIMES_S / 200 + 50 * bells(peaks_s))
    assert [each["peak_s"] for each in found["contractions"]] == pytest.approx(peaks_s, abs=2)
    assert [each["start_s"] for each in found["contractions"]] == pytest.approx(peaks_s - 32, abs=4)
    assert found["contraction_duration_s"] == pytest.approx(64, abs=5)
    assert (found["contractions_per_10_min"], found["tachysystole_minutes"]) == (3, 0)


@pytest.mark.parametrize(
    ("peaks_s", "flagged"),
    [
        (np.arange(60, 2400, 120), False),
        (np.arange(60, 2400, 100), True),
        (np.arange(650, 1200, 90), False),
        (np.arange(650, 1800, 95), True),
    ],
)
def test_tachysystole_is_over_five_for_two_periods(peaks_s, flagged):
    found = analysis(10 + 50 * bells(peaks_s, 35))
    assert len(found["contractions"]) == len(peaks_s)
    assert ("tachysystole" in found["flags"]) == bool(found["tachysystole"]) == flagged


@pytest.mark.parametrize(("height", "count", "flags"), [(12, 0, ["faint-toco"]), (20, 12, [])])
def test_a_toco_too_faint_to_count_says_so(height, count, flags):
    found = analysis(10 + height * bells(np.arange(100, 2400, 200)))
    assert (len(found["contractions"]), found["flags"]) == (count, flags)


@pytest.mark.parametrize("lost", [0, np.nan, 3 + 3 * np.sin(TIMES_S)], ids=["zero", "NaN", "loose"])
def test_time_without_a_sensor_does_not_lower_the_rate(lost):
    toco = np.where(TIMES_S < 1200, 10 + 50 * bells(np.arange(100, 2400, 200)), lost)
    assert analysis(toco)["contractions_per_10_min"] == 3


@pytest.mark.parametrize("toco", [None, 0 * TIMES_S, 0 * TIMES_S + 20, np.nan * TIMES_S])
def test_no_trace_gives_no_rate_and_says_why(toco):
    found = analysis(toco)
    assert found["contractions"] == []
    assert found["contractions_per_10_min"] is found["late_decelerations"] is None
    assert any(gap["what"].startswith("contractions") for gap in found["not_computed"])


@pytest.mark.parametrize(
    "toco",
    [
        np.random.default_rng(0).uniform(0, 100, len(TIMES_S)),
        np.random.default_rng(1).normal(0, 200, len(TIMES_S)),
        10 + 60 * bells(np.arange(100, 2400, 200), 3),
        10 + 40 * (TIMES_S > 800) * (TIMES_S < 1500),
        np.where(TIMES_S % 100 < 25, 0, 40 + np.sin(TIMES_S)),
    ],
    ids=["noise", "loud noise", "coughs", "a moved belt", "dropouts"],
)
def test_what_is_no_contraction(toco):
    assert analysis(toco)["contractions"] == []


def test_a_trace_of_another_length_is_refused():
    with pytest.raises(InputError, match="uterine"):
        analysis(TIMES_S[1:])


@pytest.mark.parametrize(
    ("lag_s", "half_s", "depth", "with_toco", "without"),
    [
        (0, 40, 25, "early", None),
        (35, 40, 25, "late", None),
        (35, 18, 50, "variable", "variable"),
        (-150, 45, 25, None, None),
        (0, 45, 70, None, None),
        (60, 150, 50, "prolonged", "prolonged"),
    ],
)
def test_a_type_needs_its_shape_and_its_contraction(lag_s, half_s, depth, with_toco, without):
    bpm = STEADY - depth * bells(1200 + lag_s, half_s)
    for toco, kind in ((10 + 50 * bells([600, 1200, 1800]), with_toco), (None, without)):
        assert [each["type"] for each in analysis(toco, bpm)["decelerations"]] == [kind]


@pytest.mark.parametrize(("gap_s", "kind"), [((1205, 1250), "variable"), ((1205, 1400), None)])
def test_an_abrupt_fall_into_a_gap_is_variable_if_it_is_seen_to_recover(gap_s, kind):
    bpm = np.where((gap_s[0] < TIMES_S) & (gap_s[1] > TIMES_S), np.nan, STEADY)
    bpm -= 60 * bells(1200, 25)
    assert [each["type"] for each in analysis(None, bpm)["decelerations"]] == [kind]


def test_simulated_labours_are_typed():
    assert min(min(scores[1:]) for scores in typing_scores(range(12)).values()) >= 0.9


def test_real_tocos(data):
    assert min(toco_scores(data)[2:]) >= 84
