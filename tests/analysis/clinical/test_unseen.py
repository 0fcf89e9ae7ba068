"""What cannot be seen, or is spoilt by noise, must not read as absent or as measured."""

import numpy as np
import pytest
from analysis.clinical.traces import add, background

import fhrpipe
from fhrpipe.analysis.clinical.heartbeat import with_heartbeat_flags
from fhrpipe.analysis.clinical.reading import analyse_trace
from fhrpipe.analysis.epochs import AnalysedTrace
from fhrpipe.core.flags import Flag
from fhrpipe.core.rate_and_beats import RateAndBeats
from fhrpipe.core.rates import rate_at
from fhrpipe.core.status import Withheld
from fhrpipe.outputs.report.lines import reading_lines
from fhrpipe.outputs.tables.measures import measures_of
from fhrpipe.simulator.beats import beats_from_rate

UNSEEN = "deceleration-not-excluded"


def with_gap(length_s, reason=Withheld.TOO_FAINT, **options):
    level, bpm = background(np.random.default_rng(3), 40)
    bpm = 140 + bpm - level
    bpm[4 * 1500 : 4 * (1500 + length_s)] = np.nan
    if reason is not None:
        options["withheld"] = np.where(np.isnan(bpm), reason, 0)
    return bpm, options


def test_a_withheld_stretch_is_not_passed_off_as_no_deceleration():
    bpm, options = with_gap(40)
    analysis = analyse_trace(bpm, **options).to_json()
    (flag,) = analysis["flagged_stretches"]
    assert (flag["code"], flag["start_s"], flag["end_s"]) == (UNSEEN, 1496, 1544)
    assert "from 24:56 to 25:44" in flag["sentence"]
    for name in ("figo_class", "variable_decelerations", "deceleration_area"):
        assert analysis[name] is None
    assert reading_lines(analysis)["Decelerations"] == "not excluded"


def test_a_deep_deceleration_is_listed_although_noise_hides_much_of_it():
    times_s = np.arange(4 * 300) / 4
    bpm = 140 + 12 * np.sin(times_s / 2)
    add(bpm, 100, 90, -45)
    add(bpm, 210, 60, -40)
    bpm[(times_s > 210) & (times_s < 270) & (times_s % 20 < 7)] = np.nan
    withheld = np.where(np.isnan(bpm), Withheld.TOO_FAINT, 0)
    assert len(analyse_trace(bpm, withheld=withheld).decelerations) == 2
    assert len(analyse_trace(bpm).decelerations) == 1  # A monitor may have followed the mother.


@pytest.mark.parametrize(("length_s", "count"), [(24, 1), (18, 0)])
def test_a_gap_neither_lengthens_nor_shortens_a_deceleration(length_s, count):
    bpm = np.full(4 * 300, 140.0)
    bpm[4 * 100 : 4 * (100 + length_s)] = 90
    bpm[4 * 104 : 4 * 107] = bpm[4 * 111 : 4 * 114] = np.nan
    withheld = np.where(np.isnan(bpm), Withheld.TOO_FAINT, 0)
    assert len(analyse_trace(bpm, withheld=withheld).decelerations) == count


@pytest.mark.parametrize(("seen_s", "gap_s"), [(6, 25), (8, 55), (20, 40)])
def test_a_fall_that_is_mostly_unseen_may_be_several_decelerations(seen_s, gap_s):
    bpm, _ = with_gap(0)
    times_s = np.arange(4 * 170) / 4
    bpm[4 * 1500 : 4 * 1670] = np.where(times_s % (seen_s + gap_s) < seen_s, 75, np.nan)
    reading = analyse_trace(bpm, withheld=np.where(np.isnan(bpm), Withheld.TOO_FAINT, 0))
    assert len(reading.decelerations) == 1
    assert sum(gap.duration_s for gap in reading.suspect_gaps) >= 170
    assert reading.figo.name is None


@pytest.mark.parametrize("share_under_a_smooth_rate", [1, 0.5])
def test_dropped_beats_under_a_smooth_rate_are_not_classed_normal(share_under_a_smooth_rate):
    bpm, _ = with_gap(0)
    beats_s = beats_from_rate(np.random.default_rng(0), bpm)
    confidence, times_s = np.ones(len(bpm)), np.arange(len(bpm)) / 4
    assert analyse_trace(bpm, beats_s=beats_s, confidence=confidence).figo.name == "normal"
    beats_s = np.delete(beats_s, np.arange(5, len(beats_s), 35))
    bpm = np.where(times_s % 60 < 60 * share_under_a_smooth_rate, bpm, rate_at(times_s, beats_s))
    reading = analyse_trace(bpm, beats_s=beats_s, confidence=confidence)
    assert "missed-beats" in {flag.code for flag in reading.flags}
    assert reading.figo.name is None


def test_beats_that_are_hidden_under_a_known_rate_are_no_arrhythmia():
    beats_s, bpm = np.arange(0, 300, 0.5), np.full(4 * 300, 120.0)
    seen_s = beats_s[~np.isin(np.arange(len(beats_s)) % 40, (10, 12, 14, 15, 17))]
    reading = analyse_trace(bpm, beats_s=seen_s, confidence=np.ones(len(bpm)))
    assert reading.rhythm.burden_percent == 0
    assert {flag.code for flag in reading.flags} & {"irregular-rhythm", "missed-beats"} == {
        "missed-beats"
    }


def test_a_count_beside_a_gap_is_a_lower_bound():
    bpm, options = with_gap(40)
    add(bpm, 600, 50, -40)
    analysis = analyse_trace(bpm, **options).to_json()
    assert analysis["deceleration_area"] > 0
    assert reading_lines(analysis)["Decelerations"] == "at least 1"


@pytest.mark.parametrize(
    ("length_s", "reason", "is_flagged"),
    [
        (3, Withheld.TOO_FAINT, False),
        (10, Withheld.NO_SIGNAL, False),
        (20, Withheld.NO_SIGNAL, True),
        (90, None, False),
        (200, None, True),
    ],
)
def test_only_a_gap_that_could_hide_one_is_flagged(length_s, reason, is_flagged):
    bpm, options = with_gap(length_s, reason, from_monitor=reason is None)
    assert (UNSEEN in analyse_trace(bpm, **options).to_json()["flags"]) == is_flagged


@pytest.mark.parametrize(
    ("jitter_ms", "doubtful_share", "has_stv", "has_rmssd"),
    [(0, 0, True, True), (3, 0, True, False), (0, 0.3, False, False)],
)
def test_variability_that_noise_spoils_is_withheld(jitter_ms, doubtful_share, has_stv, has_rmssd):
    rng = np.random.default_rng(0)
    beats_s = np.cumsum(0.43 + 0.02 * np.sin(np.arange(700) / 6))
    beats_s += rng.normal(0, jitter_ms / 1000, 700)
    bpm = rate_at(np.arange(1200) / 4, beats_s)
    confidence = np.where(rng.random(700) < doubtful_share, 0.8, 0.99)
    analysis = analyse_trace(bpm, beats_s=beats_s, beat_confidence=confidence).to_json()
    assert (analysis["stv_ms"] is not None, analysis["rmssd_ms"] is not None) == (
        has_stv,
        has_rmssd,
    )
    reasons = {entry["what"]: entry["why"] for entry in analysis["not_computed"]}
    assert ("noise" in reasons.get("RMSSD" if has_stv else "RMSSD and SDNN", "")) != has_rmssd
    assert analyse_trace(bpm, beats_s=beats_s).beat_to_beat is not None


@pytest.mark.parametrize("method", ["nmf", "hilbert", "matched-filter"])
def test_noise_gets_a_rate_but_no_reading(method, tmp_path):
    noise = np.random.default_rng(0).normal(0, 20, (2, 20_000))
    result = fhrpipe.estimate(fhrpipe.from_arrays(noise, 500), method=method)
    assert np.isfinite(result.fhr_bpm).mean() > 0.5
    result.save(tmp_path)
    analyses = [fhrpipe.analyse(result), fhrpipe.analyse(tmp_path / "fhr.csv")]
    (tmp_path / "analysis.json").unlink()
    for analysis in (*analyses, fhrpipe.analyse(tmp_path / "fhr.csv")):
        assert "no-fetal-signal" in analysis["flags"]
        assert (analysis["baseline_bpm"], analysis["stv_ms"]) == (None, None)


@pytest.mark.parametrize("spread_s", [0.002, 0.15])
def test_a_heartbeat_is_confirmed_until_it_stops_even_if_it_is_irregular(spread_s):
    rng = np.random.default_rng(0)
    beats_s = np.cumsum(0.44 + rng.uniform(-spread_s, spread_s, 250))
    times_s = np.arange(50_000) / 500
    offsets = (times_s - beats_s[beats_s < 60, None]) / 0.006
    lead = (offsets * np.exp(-(offsets**2) / 2)).sum(axis=0) + rng.normal(0, 0.05, 50_000)
    signals = fhrpipe.Signals.from_arrays(lead, 500)
    (flag,) = with_heartbeat_flags(fhrpipe.Estimate(beats_s=beats_s), signals).doubts
    assert (flag.start_s, flag.end_s) == pytest.approx((60, 100), abs=5)


def test_an_epoch_has_no_count_of_none_where_a_deceleration_is_not_excluded():
    bpm, options = with_gap(40)
    reading = analyse_trace(bpm, **options)
    result = RateAndBeats(lead="all", duration_s=2400, fs=500, fhr_bpm=bpm, **options)
    epochs = AnalysedTrace(result, reading.baseline, reading.to_json()).epochs(600)
    assert [epoch["decelerations_count"] for epoch in epochs] == [0, 0, None, 0]


@pytest.mark.parametrize("shown_bpm", [140, 70])
def test_a_bare_rate_with_no_heartbeat_behind_it_may_hide_a_deceleration(shown_bpm):
    bpm = np.nan_to_num(with_gap(60)[0], nan=shown_bpm)
    doubts = (Flag("no-fetal-signal", "It is noise.", 1500, 1560),)
    result = fhrpipe.Result(lead="all", duration_s=2400, fs=500, fhr_bpm=bpm, doubts=doubts)
    analysis = fhrpipe.analyse(result)
    assert analysis["flags"] == ["no-fetal-signal", UNSEEN]
    assert (analysis["signal_loss_percent"], analysis["figo_class"]) == (2.5, None)
    assert measures_of(analysis)["decelerations_per_hour"] is None
    assert fhrpipe.analyse(result, start_s=1570)["flags"] == []
    assert "no-fetal-signal" not in fhrpipe.analyse(result, end_s=1500)["flags"]


@pytest.mark.parametrize(("beside_bpm", "words"), [(140, "none"), (90, "not excluded")])
def test_a_gap_between_slow_rates_may_hide_a_bradycardia(beside_bpm, words):
    bpm, options = with_gap(360)
    bpm[4 * 1260 : 4 * 2100] += beside_bpm - 140
    assert reading_lines(analyse_trace(bpm, **options).to_json())["Bradycardia"] == words


def test_the_rmssd_of_a_chaotic_rhythm_is_not_taken_for_jitter():
    beats_s = np.cumsum(np.random.default_rng(0).uniform(0.28, 0.6, 700))
    bpm = rate_at(np.arange(1200) / 4, beats_s)
    found = analyse_trace(bpm, beats_s=beats_s, beat_confidence=np.full(700, 0.99)).to_json()
    assert found["rmssd_ms"] > 40
    assert found["rmssd_ms"] == analyse_trace(bpm, beats_s=beats_s).to_json()["rmssd_ms"]


def test_an_excerpt_does_not_inherit_the_signal_loss_of_the_whole(tmp_path):
    bpm, _ = with_gap(600)
    fhrpipe.Result(lead="all", duration_s=2400, fs=500, fhr_bpm=bpm).save(tmp_path)
    result = fhrpipe.load(tmp_path)
    assert "signal-loss" in result.flags
    assert "signal-loss" not in fhrpipe.analyse(result, end_s=1560)["flags"]
