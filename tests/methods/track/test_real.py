"""Floors on real recordings, and on real ECG mixed with real noise. Withholding is on."""

import numpy as np
import pytest
from methods.track.hearts import f1, farthest_s, run, shown
from scipy import signal

import fhrpipe
from fhrpipe.analysis.metrics.beats import beat_scores
from fhrpipe.core.rates import rate_at
from fhrpipe.io.references.reference import read_reference
from fhrpipe.simulator.mixtures import VANISHED_S
from fhrpipe.simulator.stress import stress_signal
from fhrpipe.simulator.stress_cases import NO_FETUS, RHYTHMS

ADFECGDB = ("r01", "r04", "r07", "r08", "r10")
MINUTE = 60_000
THE_68 = [f"a{n:02}" for n in range(1, 76) if n not in (33, 38, 47, 52, 54, 71, 74)]


def labelled(data, name):
    """Return the samples at 1 kHz, and the labelled beats."""
    if name in ADFECGDB:
        path, labels = data / "adfecgdb" / f"{name}.edf", f"{name}.edf.qrs"
    else:
        path, labels = data / "cinc2013-set-a" / f"{name}.hea", f"{name}.fqrs"
    recording = fhrpipe.read(path)
    truth = read_reference(path.with_name(labels), fs=1000, duration_s=recording.duration_s)
    return recording.read(0, recording.n_samples), truth.values


def test_set_a_from_four_leads(data):
    scores = [f1(run(x, 1000), truth) for x, truth in (labelled(data, name) for name in THE_68)]
    assert np.mean(scores) >= 99.8
    assert min(scores) >= 95


def test_single_leads_of_set_a_are_right_when_shown(data):
    """A third of the set, and the recordings with a faint fetus, a fast mother or dead leads."""
    names = sorted({*THE_68[::3], "a02", "a43", "a56", "a58", "a60", "a68"})
    best, time_shown, time_right = [], [], []
    for samples, truth in (labelled(data, name) for name in names):
        results = [run(lead, 1000) for lead in samples]
        best.append(f1(max(results, key=lambda result: result.confidence.mean()), truth))
        scores = [fhrpipe.score(result, truth) for result in results]
        time_shown += [score["shown"] for score in scores]
        time_right += [score["one_minus_ro"] for score in scores]
    assert np.mean(best) >= 98.5
    assert np.mean(time_shown) >= 70
    assert np.sum(time_right) / np.sum(time_shown) >= 0.99


@pytest.mark.parametrize(("name", "lead"), list(zip(ADFECGDB, (1, 0, 2, 1, 3), strict=True)))
def test_adfecgdb_beats_intervals_and_variation(data, name, lead):
    samples, truth = labelled(data, name)
    result, floor = run(samples, 1000), 99.3 if name == "r10" else 99.9  # r10 has stray labels.
    scores = beat_scores(result.beats_s, truth, result.duration_s)
    assert min(scores["f1"], f1(run(samples[lead], 1000), truth) + 0.2) >= floor
    assert scores["interval_error_ms"] < 1
    ours, scalp = (fhrpipe.analyse(x) for x in (result.fhr_bpm, rate_at(result.time_s, truth)))
    assert ours["stv_ms"] == pytest.approx(scalp["stv_ms"], rel=0.1)


@pytest.mark.parametrize(
    ("name", "leads", "floor"),
    [("r08-k0.5", slice(4), 99), ("r08-k0.5", 3, 96), ("r01-k1", slice(4), 95)],
)
def test_the_hardest_rungs_of_the_noise_ladder(data, name, leads, floor):
    case = stress_signal(data, name)
    assert f1(run(case.samples[leads], case.fs), case.beats_s) >= floor


@pytest.mark.parametrize("pair", [1, 2, 3])
@pytest.mark.parametrize("rhythm", RHYTHMS)
def test_no_rhythm_is_ironed_out(data, rhythm, pair):
    case = stress_signal(data, f"{rhythm}-{pair}")
    for samples in (case.samples, case.samples[pair - 1]):
        assert f1(run(samples, case.fs), case.beats_s) >= 98


def test_the_gap_opens_and_closes_with_the_fetal_signal(data):
    case = stress_signal(data, "vanishing-1")
    for samples in (case.samples, case.samples[0]):
        result = run(samples, case.fs)
        lost = result.time_s[np.isnan(result.fhr_bpm) & (np.abs(result.time_s - 60) < 55)]
        assert (lost[0], lost[-1]) == pytest.approx(VANISHED_S, abs=1)
        assert np.all(np.diff(lost) == 0.25)


@pytest.mark.parametrize("name", NO_FETUS)
def test_no_rate_is_shown_without_a_fetus(data, name):
    case = stress_signal(data, name)
    assert max(shown(run(samples, case.fs)) for samples in (case.samples, case.samples[0])) <= 0.01


@pytest.mark.parametrize(
    "name", ["motion-40uv-1", "steps-100uv-2", "stimulator-10uv-3", "mitdb-200-120s"]
)
def test_no_artefact_and_no_odd_mother_is_shown_as_a_fetus(data, name):
    samples = stress_signal(data, name).samples[:, :MINUTE]
    assert max(shown(run(leads, 1000)) for leads in (samples, samples[1])) <= 0.01


@pytest.mark.parametrize(
    ("name", "leads", "floor"),
    [
        ("fetus-steps-100uv-1", 0, 97),
        ("fetus-stimulator-60uv-2", 1, 97),
        ("fetus-mitdb-210-120s", slice(4), 99),
    ],
)
def test_a_fetus_is_found_beside_an_artefact_or_an_odd_mother(data, name, leads, floor):
    case = stress_signal(data, name)
    assert f1(run(case.samples[leads, :MINUTE], case.fs), case.beats_s) >= floor


def test_both_hearts_are_found_in_motion(data):
    clean = run(labelled(data, "r10")[0][:, : 2 * MINUTE], 1000)
    case = stress_signal(data, "r10-motion-k0.75")
    result = run(case.samples[:, : 2 * MINUTE], case.fs)
    assert f1(result, case.beats_s) >= 98
    assert beat_scores(result.maternal_beats_s, clean.maternal_beats_s, 120)["f1"] >= 95


@pytest.mark.parametrize(
    ("name", "leads", "floor"), [("twins-40-1", slice(4), 99), ("twins-70-3", 2, 95)]
)
def test_both_twins_are_followed(data, name, leads, floor):
    case = stress_signal(data, name)
    result = run(case.samples[leads, :MINUTE], case.fs, fetuses=2)
    assert min(f1(result, case.beats_s), f1(result.twin, case.twin_beats_s)) >= floor


@pytest.mark.parametrize("name", ["a05", "a15", "a60"])
def test_a_twitching_muscle_is_no_twin(data, name):
    assert shown(run(labelled(data, name)[0], 1000, fetuses=2).twin) == 0


@pytest.mark.parametrize(("name", "lead"), [("b27", 0), ("b44", 3)])
def test_an_erratic_train_in_one_lead_is_withheld(data, name, lead):
    recording = fhrpipe.read(data / "cinc2013-set-b" / f"{name}.hea")
    result = run(recording.read(0, recording.n_samples)[lead], recording.fs)
    assert shown(result) <= 0.01
    assert "out-of-range" not in result.flags


def test_a_racing_mother_with_a_narrow_qrs_is_not_a_lone_fetus(data):
    assert shown(run(labelled(data, "a02")[0][1], 1000)) == 0


def test_hum_that_hides_under_the_mother_does_not_displace_the_fetus(data):
    samples, truth = labelled(data, "a71")  # Its labels are faulty in places.
    assert f1(run(samples, 1000), truth) > 88


@pytest.mark.parametrize("fs", [250, 500, 2048, 4096])
def test_the_same_beats_at_any_rate_unit_polarity_offset_and_order(data, fs):
    samples, _ = labelled(data, "a43")
    other = signal.resample_poly(0.3 - 1e-6 * samples[::-1].T, fs, 1000, padtype="mean").T
    assert farthest_s(run(other, fs).beats_s, run(samples, 1000).beats_s) < 0.004


@pytest.mark.parametrize("filler", [0, np.nan])
def test_a_minute_without_signal_changes_nothing_elsewhere(data, filler):
    samples = labelled(data, "r01")[0][:, :150_000]
    whole = run(samples, 1000)
    samples[:, 40_000:100_000] = filler
    holed = run(samples, 1000)
    outside = [result.beats_s[np.abs(result.beats_s - 70) > 30.2] for result in (whole, holed)]
    assert farthest_s(*outside) < 0.003
    assert not np.any(np.abs(holed.beats_s - 70) < 29.9)
    assert np.isnan(holed.fhr_bpm[160:400]).all()
    assert holed.confidence[404:-4].min() > 0.9


def test_a_lost_lead_costs_only_itself(data):
    samples, truth = labelled(data, "a27")
    samples[0], samples[1, 10_000:30_000] = np.nan, np.nan
    assert f1(run(samples, 1000), truth) == 100


@pytest.mark.parametrize("name", ["ninfea/36.hea", "ninfea/47.hea", "nifecgdb/ecgca410.edf"])
def test_early_pregnancy_gives_the_same_beats_from_separate_leads(data, name):
    recording = fhrpipe.read(data / name)
    leads = recording.read(0, recording.n_samples)[: len(recording.abdominal)]
    odd, even = (run(leads[first::2], recording.fs) for first in (0, 1))
    assert min(shown(odd), shown(even)) > 0.85
    assert 120 < np.nanmedian(odd.fhr_bpm) < 170
    assert f1(odd, even.beats_s) > 99


def test_a_real_arrhythmia_is_kept_and_separate_leads_agree_on_it(data):
    recording = fhrpipe.read(data / "nifeadb" / "ARR_07.hea")
    leads = recording.read(0, round(120 * recording.fs))[: len(recording.abdominal)]
    odd, even = (run(leads[first::2], recording.fs) for first in (0, 1))
    assert np.mean(np.abs(np.diff(np.log(np.diff(odd.beats_s)))) > 0.15) > 0.15
    assert f1(odd, even.beats_s) > 95


@pytest.mark.parametrize(("name", "leads"), [("motion-20uv-1", slice(4)), ("motion-20uv-3", 0)])
def test_a_faint_train_that_rides_on_motion_is_withheld(data, name, leads):
    """The two worst of the motion cases with no fetus."""
    assert shown(run(stress_signal(data, name).samples[leads], 1000)) <= 0.01


def test_a_mother_who_changes_places_with_the_fetus_is_taken_back(data):
    samples, truth = labelled(data, "a58")
    assert f1(run(samples[0], 1000), truth) >= 98
    case = stress_signal(data, "r10-k1")
    assert fhrpipe.score(run(case.samples[2], case.fs), case.beats_s)["right_when_shown"] >= 97


def test_motion_is_not_shown_as_a_mother_who_is_lost_in_it(data):
    clean = run(labelled(data, "r08")[0], 1000).maternal_beats_s
    found = run(stress_signal(data, "r08-motion-k2").samples, 1000).maternal_beats_s
    assert beat_scores(found, clean, 300)["fp"] <= 0.1 * len(clean)


@pytest.mark.parametrize(("leads", "flagged"), [(slice(4), False), (1, True)])
def test_twins_of_like_shape_keep_their_identity_across_blocks(data, leads, flagged):
    case = stress_signal(data, "twins-100-2")
    result = run(case.samples[leads], case.fs, fetuses=2, params={"block_s": 40})
    first, second = sorted((result, result.twin), key=lambda each: -f1(each, case.beats_s))
    assert min(f1(first, case.beats_s), f1(second, case.twin_beats_s)) >= 99
    assert ("twin-identity" in result.flags) == flagged
