import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fhrpipe.analysis.clinical.reading import analyse_trace
from fhrpipe.core.model import trace_times
from fhrpipe.core.rates import rate_at

USUAL_S = 0.43
EARLY = [0.65, 1.35]


def beats_of(*parts):
    """Join counts of usual intervals and lists of shares of one, on a sinus rhythm of 140 bpm."""
    shares = np.concatenate([np.ones(p) if isinstance(p, int) else p for p in parts])
    sinus = 1 + 0.04 * np.sin(np.arange(len(shares)) / 17)
    return 0.5 + np.append(0, np.cumsum(USUAL_S * shares * sinus))


def analysis(beats_s, chance=None):
    """Read beats as a plain list, or as a method's, with this confidence in its rate."""
    bpm = rate_at(trace_times(beats_s[-1] + 0.5), beats_s)
    given = {}
    if chance is not None:
        given = {"beat_confidence": np.ones(len(beats_s)), "confidence": np.full(len(bpm), chance)}
    return analyse_trace(bpm, beats_s=beats_s, **given).to_json()


@pytest.mark.parametrize(
    ("shares", "premature", "paused"),
    [
        (EARLY, [1], [1]),
        ([0.6], [1], []),
        ([0.5, 0.5, 1.5], [1, 2], [2]),
        ([1.5], [], [0]),
        ([1.7, 1.7], [], [0, 1]),
        ([0.96, 1.04], [], []),
        ([1.1, 1.2, 1.3, 1.4, 1.3, 1.2, 1.1], [], []),
    ],
)
def test_beats_are_labelled(shares, premature, paused):
    beats = beats_of(100, shares, 100)
    rhythm = analysis(beats)["rhythm"]
    assert rhythm["premature_s"] == pytest.approx(beats[100:][premature], abs=1e-3)
    assert rhythm["pauses_s"] == pytest.approx(beats[100:][paused], abs=1e-3)
    assert rhythm["runs"] == []


@pytest.mark.parametrize(
    ("chance", "kind"), [(0.99, "pauses_s"), (0.6, "missed_s"), (None, "missed_s")]
)
def test_a_double_interval_is_a_pause_only_on_evidence(chance, kind):
    found = analysis(beats_of(*[30, [2]] * 10, 30), chance)
    assert len(found["rhythm"][kind]) == 10
    assert found["flags"] == ["irregular-rhythm" if kind == "pauses_s" else "missed-beats"]


def test_a_beat_amid_an_interval_is_premature_only_on_evidence():
    beats = beats_of(100, [0.45, 0.55], 100)
    assert analysis(beats)["rhythm"]["premature_s"] == []
    assert analysis(beats, 0.99)["rhythm"]["premature_s"]


@pytest.mark.parametrize(
    ("shares", "kind", "bpm"),
    [
        (EARLY * 30, "bigeminy", 140),
        ([0.6] * 60, "tachycardia", 233),
        ([2] * 60, "bradycardia", 70),
    ],
)
def test_runs(shares, kind, bpm):
    beats = beats_of(200, shares, 200)
    found = analysis(beats)
    (run,) = found["rhythm"]["runs"]
    assert (run["kind"], run["beats"]) == (kind, 60)
    assert (run["start_s"], run["end_s"]) == pytest.approx(beats[[200, 260]], abs=1e-3)
    assert run["rate_bpm"] == pytest.approx(bpm, rel=0.03)
    assert found["flags"] == ["irregular-rhythm"]
    assert found["rmssd_ms"] < 1


@pytest.mark.parametrize("share", [0.6, 2])
def test_a_gradual_change_is_no_run(share):
    flank = np.geomspace(1, share, 15)
    found = analysis(beats_of(200, flank, [share] * 40, flank[::-1], 200))
    assert (found["rhythm"]["runs"], found["rhythm_burden_percent"]) == ([], 0)


def test_bigeminy_moves_neither_baseline_nor_events():
    found = analysis(beats_of(500, EARLY * 100, 300, EARLY * 700))
    assert found["baseline_bpm"] == pytest.approx(60 / USUAL_S, abs=2)
    assert found["accelerations"] + found["decelerations"] == []


def test_ectopic_beats_leave_every_variability_measure_alone():
    clean, odd = analysis(beats_of(1500)), analysis(beats_of(*[23, EARLY] * 60))
    for key in ("rmssd_ms", "sdnn_ms", "stv_ms", "ltv_ms", "variability_bpm"):
        assert odd[key] == pytest.approx(clean[key], rel=0.05), key
    assert odd["hf_power_ms2"] < 0.01
    assert odd["premature_percent"] == pytest.approx(4)
    (first, *_), (odd_first, *_) = clean["periods"], odd["periods"]
    assert {clean["variability_class"], first["baseline_class"]} == {"normal"}
    classes = odd["variability_class"], odd_first["baseline_class"], odd_first["variability_class"]
    assert (*classes, odd_first["pattern"]) == (None, None, None, "irregular-rhythm")


@pytest.mark.parametrize("between", [40, 200])
def test_three_odd_beats_raise_no_flag(between):
    assert analysis(beats_of(*[between, EARLY] * 3, 20))["flags"] == []


def test_a_bad_period_is_flagged_in_a_long_quiet_recording():
    found = analysis(beats_of(3000, EARLY * 40, 9000))
    assert found["rhythm_burden_percent"] < 1
    assert found["flags"] == ["irregular-rhythm"]
    assert [k for k, period in enumerate(found["periods"]) if period["pattern"]] == [2]
    assert found["periods"][0]["baseline_class"] == "normal"


@given(st.lists(st.sampled_from([0, 0.1, 0.25, 0.43, 0.43, 0.86, 3, 40]), max_size=150))
def test_any_train_is_read(lengths):
    found = analysis(np.cumsum([1.0, *lengths]))
    json.dumps(found, allow_nan=False)
    assert 0 <= (found["rhythm_burden_percent"] or 0) <= 100
