"""Further files of the kinds that were once misread in silence."""

import tracemalloc
from pathlib import Path

import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fhrpipe
from fhrpipe.cli.main import run
from fhrpipe.core.errors import InputError
from fhrpipe.io.datasets.sheet import load_sheet
from fhrpipe.io.references.beat_lists import ReferenceOptions
from fhrpipe.io.references.reference import open_reference, open_trace
from fhrpipe.io.text.time_axis import time_axis

ROWS = np.arange(7500)
KEPT = np.delete(ROWS, np.r_[3000:3040, 5000:5010])
BEATS = np.cumsum(np.random.default_rng(0).integers(105, 116, 66))
MARKS = np.isin(ROWS, BEATS) * 1
FETUS, MOTHER = (np.round(bpm + 5 * np.sin(np.arange(2400) / 50)) for bpm in (140, 85))


@pytest.fixture
def table(tmp_path):
    def table(header, *columns):
        path = tmp_path / "table.csv"
        np.savetxt(path, np.column_stack(columns), "%.15g", ",", header=header, comments="")
        return path

    return table


def beats(path, fs=250):
    return open_reference(path, ReferenceOptions(fs=fs, duration_s=30)).values


@pytest.mark.parametrize(
    ("rows", "count"),
    [
        (np.r_[0, ROWS[1:][np.random.default_rng(0).random(7499) < 0.4]], lambda rows: rows),
        (KEPT, lambda rows: 255 - rows % 256),
        (ROWS, lambda rows: np.where(rows == 4000, 77, rows % 256)),
    ],
    ids=["most are lost", "it counts down", "one number is spoilt"],
)
def test_a_counter_places_its_rows(rows, count):
    axis = time_axis(Path("a"), [count(rows)[:, None] * 1.0], counters=[0], stated=250)
    assert_array_equal(axis.places(), rows)


def test_times_in_single_precision_show_no_gap():
    times_s = np.float32(40000 + ROWS / 250).astype(float)
    axis = time_axis(Path("a"), [times_s[:, None]], time=0, unit_s=1)
    assert (axis.fs, axis.n_samples) == (250, len(ROWS))


@pytest.mark.parametrize("stall_s", [3, 10, 30])
def test_a_long_stall_is_no_gap_and_hides_none(stall_s):
    rows = np.delete(np.arange(50000), np.s_[37500:38750])
    times_s = rows / 250
    times_s[(times_s >= 50) & (times_s < 50 + stall_s)] = 50 + stall_s
    axis = time_axis(Path("a"), [times_s[:, None]], time=0, unit_s=1, stated=250)
    assert_array_equal(axis.places(), rows)


@pytest.mark.parametrize("stalls", [False, True])
def test_hours_of_even_times_take_little_memory(stalls):
    def blocks():
        for first in range(0, 10_000_000, 50_000):
            times_s = (first + np.arange(50_000) + 700 * (first >= 8_000_000)) / 1000
            if stalls and first == 5_000_000:
                times_s[100:400] = times_s[400]
            yield times_s[:, None]

    tracemalloc.start()
    axis = time_axis(Path("a"), blocks(), time=0, unit_s=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (axis.fs, axis.runs[1].start, axis.n_samples) == (1000, 8_000_700, 10_000_700)
    assert stalls or peak < 10e6


@pytest.mark.parametrize(
    "names", ["HR,US", "HR,Doppler", "Pulse (bpm),US1", "SpO2 HR (bpm),US (bpm)", "SpO2 HR,HR"]
)
def test_a_sensor_says_whose_rate_it_gives(table, names):
    path = table(f"time_s,{names}", np.arange(2400) / 4, MOTHER, FETUS)
    assert_array_equal(open_trace(path).fhr_bpm, FETUS)


@pytest.mark.parametrize("names", ["HR,F1", "fhr,fhr"])
def test_two_rates_that_fit_are_refused(table, names):
    with pytest.raises(InputError, match="different heart rates"):
        open_trace(table(names, MOTHER, FETUS))


def test_a_slower_column_is_no_rival(table):
    assert_array_equal(open_trace(table("HR,other", FETUS, MOTHER), fs=4).fhr_bpm, FETUS)


def test_microseconds_are_still_times(table):
    assert fhrpipe.read(table("us,abd1", ROWS * 4000, np.sin(ROWS))).fs == 250


def test_a_rate_that_a_trace_contradicts_is_named(table):
    with pytest.raises(fhrpipe.InputError, match="is 2 Hz, but --fs"):
        open_trace(table("# fs = 2\nfhr", FETUS), fs=4)


@pytest.mark.parametrize(
    ("name", "clock"),
    [("sample", KEPT), ("sample", KEPT % 256), ("time_s", KEPT / 250)],
)
def test_marks_keep_their_times_across_lost_rows(table, name, clock):
    assert_allclose(beats(table(f"{name},fqrs", clock, MARKS[KEPT])), KEPT[MARKS[KEPT] > 0] / 250)


def test_marks_that_are_stamped_in_bursts_lie_on_the_grid(table):
    path = table("# fs = 250\ntime_s,fqrs", ROWS // 120 * 0.48 + 0.476, MARKS)
    assert_allclose(beats(path), BEATS / 250, atol=0.005)


def test_marks_that_are_no_heart_are_refused(table):
    with pytest.raises(InputError, match="not beats"):
        beats(table("time_s,trigger", ROWS / 250, ROWS % 1000 == 5))


@pytest.mark.parametrize("name", ["is_fetal", "maternal"])
def test_a_column_of_yes_and_no_says_whose_each_beat_is(table, name):
    both = np.union1d(BEATS, np.arange(77, 7500, 183))
    path = table(f"time_s,{name}", both / 250, np.isin(both, BEATS) == (name == "is_fetal"))
    assert_allclose(beats(path), BEATS / 250)


def test_the_r_peak_is_taken_among_the_waves(table):
    times_s = BEATS / 250
    assert_allclose(beats(table("P,R,T", times_s - 0.1, times_s, times_s + 0.2)), times_s)


@pytest.mark.parametrize("fs", [250, 2048])
def test_milliseconds_that_end_early_do_not_pass_for_samples(table, fs):
    with pytest.raises(InputError, match="samples or milliseconds"):
        beats(table("", BEATS[:50] * 4), fs)


def test_stamps_that_jitter_across_a_wrap_show_no_gap():
    late_ms = np.arange(20000) * 2 + np.random.default_rng(3).exponential(8, 20000)
    stamps = (late_ms.round() + 50000) % 65536
    axis = time_axis(Path("a"), [stamps[:, None]], time=0, unit_s=1e-3, stated=500)
    assert axis.n_samples == 20000


@pytest.mark.parametrize("row", [0, 3000, -1])
def test_a_zero_among_dates_is_no_time(row):
    stamps = 1.7e9 + ROWS / 250
    stamps[row] = 0
    axis = time_axis(Path("a"), [stamps[:, None]], time=0, unit_s=1)
    assert (axis.fs, axis.n_samples, axis.notes) == (250, len(ROWS), ())


def test_a_counter_that_cannot_be_read_is_named():
    axis = time_axis(Path("a"), [np.full((2000, 1), np.nan)], counters=[0], stated=250)
    assert "no loss can be seen" in axis.notes[0]


@pytest.mark.parametrize(("jitter_s", "back_s"), [(0.1, 0), (0, 2)])
def test_a_trace_takes_stamps_that_step_back(table, jitter_s, back_s):
    times_s = np.arange(2400) / 4 + np.random.default_rng(0).exponential(jitter_s, 2400)
    path = table("timestamp,fhr", 1.7e9 + times_s - back_s * (times_s > 300), FETUS)
    assert_array_equal(open_trace(path).fhr_bpm, FETUS)


def test_a_list_of_beats_may_give_their_rates(table):
    steps_s = np.diff(BEATS, prepend=0) / 250
    assert_allclose(beats(table("time_s,hr_bpm", BEATS / 250, (60 / steps_s).round())), BEATS / 250)


def test_an_amplitude_marks_a_beat(table):
    heights = MARKS * np.random.default_rng(0).normal(20, 2, len(ROWS))
    assert_allclose(beats(table("time_s,peak", ROWS / 250, heights)), BEATS / 250)


HERS = np.setdiff1d(np.cumsum(np.random.default_rng(1).integers(175, 190, 40)), BEATS)


def test_letters_mark_each_heart(tmp_path):
    marks = dict.fromkeys(HERS, "M") | dict.fromkeys(BEATS, "F")
    rows = (f"{row / 250},{marks.get(row, '')}" for row in ROWS)
    (path := tmp_path / "a.csv").write_text("\n".join(["time_s,label", *rows]))
    assert_allclose(beats(path), BEATS / 250)


@pytest.fixture(params=["edf", "csv"])
def labelled(request, tmp_path):
    def labelled(**trains):
        rows = sorted((row / 250, label) for label, own in trains.items() for row in own)
        path = tmp_path / f"a.{request.param}"
        if request.param == "edf":
            edfio.Edf([], annotations=[edfio.EdfAnnotation(t, None, s) for t, s in rows]).write(
                path
            )
        else:
            path.write_text("\n".join(["time_s,label", *(f"{t},{s}" for t, s in rows)]))
        return beats(path)

    return labelled


@pytest.mark.parametrize(
    "trains",
    [
        {"QRS": BEATS, "noise": [825, 1775], "start": [0]},
        {"R": BEATS, "P": BEATS - 22, "T": BEATS + 50},
        {"N": BEATS, "tick": ROWS[::250]},
        {"QRS": np.delete(BEATS, 9), "PVC": BEATS[9:10]},
        {"beat": np.delete(BEATS, [9, 10, 40]), "added": BEATS[[9, 10, 40]]},
    ],
)
def test_other_events_are_no_beats(labelled, trains):
    assert_allclose(labelled(**trains), BEATS / 250)


@pytest.mark.parametrize(("hers", "other"), [("A", "B"), ("QRS", "X"), ("N", "second")])
def test_a_second_heart_is_never_taken_for_an_event(labelled, hers, other):
    with pytest.raises(InputError, match="more than one heart"):
        labelled(**{hers: HERS, other: BEATS})


def test_the_record_beside_a_trace_or_a_reference_is_among_its_files(table, tmp_path):
    table("fhr", FETUS).rename(tmp_path / "fhr.csv")
    table("time_s", BEATS / 250).rename(tmp_path / "beats.csv")
    (record := tmp_path / "estimate.json").write_text('{"method": "track"}')
    (sheet := tmp_path / "s.csv").write_text("recording,path,reference\na,fhr.csv,beats.csv\n")
    (spec,) = load_sheet(sheet).recordings
    assert record in spec.signal_files
    assert record in spec.reference_files


def test_init_lists_only_the_mixture_of_a_simulation(tmp_path, capsys):
    for fetuses in "12":
        options = ["--duration", "10", "--fs", "250", "--fetuses", fetuses]
        assert run(["simulate", "--out", str(tmp_path / fetuses), *options]) == 0
    assert run(["init", str(tmp_path)]) == 0
    one, two = load_sheet(tmp_path / "recordings.tsv").recordings
    assert (one.path.name, one.reference.name, one.fetuses) == (
        "recording.hea",
        "fetal_beats.csv",
        1,
    )
    assert (two.twin_reference.name, two.fetuses) == ("twin_beats.csv", 2)
    assert "it is a simulation's ground truth" in capsys.readouterr().out
