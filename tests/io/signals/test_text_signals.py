import io
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fhrpipe.io.files import reference_named_after
from fhrpipe.io.text import table

NAMES = ["Abdomen_1", "Abdomen_2", "Thorax_1"]


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    """Make every file here span many chunks, and more than the cache holds."""
    monkeypatch.setattr(table, "_CHUNK_CHARACTERS", 9000)
    monkeypatch.setattr(table, "_MIN_SPLIT_CHARACTERS", 2000)
    monkeypatch.setattr(table, "_CACHED_CHUNKS", 2)


@pytest.fixture
def frame(leads):
    frame = pd.DataFrame(leads.T, columns=NAMES, copy=True)
    frame.iloc[700:705] = frame.iloc[3, 1] = np.nan
    frame.insert(0, "time", np.arange(len(frame)) / 250)
    return frame


def csv(frame, **options):
    return frame.to_csv(**{"index": False, **options})


def second_line(text, line):
    return text.replace("\n", f"\n{line}\n", 1)


def dated(frame, start, form):
    moments = pd.Timestamp(start) + pd.to_timedelta(np.arange(len(frame)) * 4, "ms")
    return csv(frame.assign(time=moments.strftime(form)))


def grouped(frame, marks):
    cells = frame[NAMES].map(lambda value: f"{value:,.2f}".translate(str.maketrans(",.", marks)))
    return csv(frame.assign(**cells), sep=";")


SAVED = {
    "tabs": lambda f: csv(f, sep="\t"),
    "bars": lambda f: csv(f, sep="|"),
    "spaces": lambda f: f.to_string(index=False),
    "padded": lambda f: csv(f).replace(",", " , "),
    "decimal comma": lambda f: csv(f, sep=";", decimal=","),
    "decimal comma, tabs": lambda f: csv(f, sep="\t", decimal=","),
    "decimal comma, spaces": lambda f: csv(f, sep=" ", decimal=",", na_rep="NaN"),
    "decimal comma, quoted": lambda f: csv(f, decimal=","),
    "all quoted": lambda f: csv(f, quoting=1),
    "exponents": lambda f: csv(f, float_format="%.8E"),
    "typeset minus": lambda f: csv(f).replace("-", "−"),
    "thousands 1,234.5": lambda f: grouped(f, ",."),
    "thousands 1.234,5": lambda f: grouped(f, ".,"),
    "thousands 1 234,5": lambda f: grouped(f, "\xa0,"),
    "spreadsheet errors": lambda f: csv(f, na_rep="#N/A"),
    "titles": lambda f: "Ward 3, bed 2\nAge,31\n2024\n\n" + csv(f),
    "sep line": lambda f: "sep=;\n" + csv(f, sep=";"),
    "comments": lambda f: "# by me, 3 leads\n# " + csv(f).replace("\n1.0,", "\n# kick\n1.0,"),
    "units row": lambda f: second_line(csv(f), "s,µV,uV,[uV]"),
    "units in names": lambda f: csv(
        f.add_suffix(" (uV)").rename(columns={"time (uV)": "Time [s]"})
    ),
    "dashes for units": lambda f: second_line(csv(f), "-,-,-,-"),
    "empty rows": lambda f: "\n" + csv(f).replace("\n2.", "\n\n,,,\n2.") + ",,,\n\n",
    "trailing delimiter": lambda f: csv(f).replace("\n", ",\n"),
    "empty first column": lambda f: re.sub(r"(?m)^(?=.)", ",", csv(f)),
    "short rows": lambda f: re.sub(r",+\n", "\n", csv(f)),
    "no last newline": lambda f: csv(f).rstrip(),
    "footer": lambda f: csv(f) + "Total,1.5,2.5,3.5\nEnd of export\n",
    "repeated header": lambda f: csv(f[:900]) + csv(f[900:]),
    "pandas index": lambda f: f.to_csv(),
    "time last": lambda f: csv(f[[*NAMES, "time"]]),
    "text column": lambda f: csv(f.assign(note=np.where(f.index == 900, "kick, hard", ""), id="P")),
    "milliseconds": lambda f: csv(f.assign(time=f.index * 4).rename(columns={"time": "time_ms"})),
    "bare milliseconds": lambda f: csv(f.assign(time=f.index * 4)),
    "a row with no time": lambda f: csv(f).replace("\n4.0,", "\n,"),
    "interval above": lambda f: "Sampling interval: 4 ms\n" + csv(f[NAMES]),
    "foreign time": lambda f: csv(f.rename(columns={"time": "aika"})),
    "unix time": lambda f: csv(f.assign(time=f.time + 1.7e9)),
    "iso time": lambda f: dated(f, "2024-03-01 10:00", "%Y-%m-%dT%H:%M:%S.%f+01:00"),
    "clock over midnight": lambda f: dated(f, "2024-03-01 23:59:57", "%H:%M:%S.%f"),
    "clock with a date": lambda f: dated(f, "2024-03-01 12:59:57", "%d/%m/%Y %I:%M:%S.%f %p"),
    "rate above": lambda f: "Sampling rate: 0.25 kHz\n" + csv(f[NAMES]),
    "rate above, dashes for units": lambda f: "fs=250\n" + second_line(csv(f[NAMES]), "-,-,-"),
    "rate in a row": lambda f: "fs,250,\n" + csv(f[NAMES]),
    "a line per lead": lambda f: f.T.to_csv(header=False),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, load, frame, form):
    (path := tmp_path / "données 1.v2.CSV").write_text(SAVED[form](frame), encoding="utf-8")
    recording, samples = load(path)
    assert (recording.fs, [*recording.abdominal, *recording.thoracic]) == (250, NAMES)
    assert_array_equal(samples, frame[NAMES].T)


def test_a_unit_may_stand_in_full_width_brackets(tmp_path, load):
    (path := tmp_path / "a.csv").write_text("abd1 （mV）\n" + "1\n2\n" * 750, encoding="utf-8")
    assert_array_equal(load(path, fs=250)[1][0, :2], [1000, 2000])


@pytest.mark.parametrize("newline", ["\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_any_encoding_and_line_ending_is_read(tmp_path, load, frame, encoding, newline):
    text = second_line(csv(frame), "s,µV,µV,mV")
    (path := tmp_path / "a.txt").write_text(text, encoding=encoding, newline=newline)
    recording, samples = load(path)
    assert recording.units == ("uV",) * 3
    assert_array_equal(samples, frame[NAMES].T * np.array([[1], [1], [1000]]))


@pytest.mark.parametrize("header", ["", "abd\n"])
@pytest.mark.parametrize("decimal", ".,")
def test_one_column_is_one_lead(tmp_path, load, refused, leads, header, decimal):
    text = "\n".join(map(str, leads[0])).replace(".", decimal)
    (path := tmp_path / "a.txt").write_text(header + text)
    refused(path, "--fs")
    assert_array_equal(load(path, fs=250)[1], leads[:1])


@pytest.mark.parametrize("options", [{"header": False}, {}, {"index": True}])
def test_columns_with_no_names_are_chosen_by_number(tmp_path, load, refused, leads, options):
    (path := tmp_path / "a.csv").write_text(csv(pd.DataFrame(leads.T), **options))
    refused(path, "--leads", "--fs")
    first = 2 if "index" in options else 1
    _, samples = load(path, fs=250, leads=[f"{first + 1}-{first + 2}"], thoracic=[str(first)])
    assert_array_equal(samples, leads[[1, 2, 0]])


def test_a_comma_among_whole_counts_groups_thousands(tmp_path, load, leads):
    counts = leads.round().astype(int)
    (path := tmp_path / "a.tsv").write_text(
        csv(pd.DataFrame(counts.T, columns=NAMES).map("{:,}".format), sep="\t")
    )
    assert_array_equal(load(path, fs=250)[1], counts)


@pytest.mark.parametrize("missing", ["", "NaN"])
def test_without_times_empty_rows_keep_their_place(tmp_path, load, frame, missing):
    frame.iloc[:500] = np.nan
    (path := tmp_path / "a.csv").write_text(csv(frame[NAMES], na_rep=missing))
    assert_array_equal(load(path, fs=250)[1], frame[NAMES].T)


@pytest.mark.parametrize(
    ("fs", "start_s", "form"),
    [
        (2048, 0, "%.3f"),
        (4096, 0, "%.4f"),
        (900, 0, "%.3f"),
        (256, 0, "%.3f"),
        (499.5, 0, "%.6f"),
        (1000, 94.5, "%.5g"),
        (1000, 99, "%.5g"),
    ],
)
def test_rounded_times_give_the_true_rate_and_no_gap(tmp_path, load, fs, start_s, form):
    times_s = start_s + np.arange(int(6 * fs)) / fs
    np.savetxt(path := tmp_path / "a.txt", np.c_[times_s, np.sin(times_s * 99)], [form, "%.2f"])
    recording, samples = load(path)
    assert (recording.fs, recording.n_samples) == (fs, len(times_s))
    assert np.isfinite(samples).all()


@pytest.mark.parametrize("tick_s", [0.0625, 1])
def test_a_slow_clock_gives_the_true_rate(tmp_path, load, leads, tick_s):
    times_s = (0.3 + np.arange(1500) / 256) // tick_s * tick_s
    np.savetxt(path := tmp_path / "a.txt", np.c_[times_s, leads[0]], header="time_s abd")
    recording, samples = load(path)
    assert recording.fs == 256
    assert_array_equal(samples, leads[:1])


def test_rows_lost_here_and_there_do_not_lower_the_rate(tmp_path, load, frame):
    lost = np.random.default_rng(0).choice(1498, 75, replace=False) + 1
    (path := tmp_path / "a.csv").write_text(csv(frame.drop(lost)))
    frame.iloc[lost] = np.nan
    recording, samples = load(path)
    assert recording.fs == 250
    assert_array_equal(samples, frame[NAMES].T)


def test_a_lead_that_starts_at_zero_or_climbs_is_still_a_lead(tmp_path, load):
    ramp = np.arange(1500) / 4
    np.savetxt(path := tmp_path / "a.txt", ramp, "%g")
    assert_array_equal(load(path, fs=250)[1], [ramp])
    path.write_text(csv(pd.DataFrame({"abd_t": ramp, "abd_h": -ramp})))
    assert_array_equal(load(path, fs=250)[1], [ramp, -ramp])


def test_missing_rows_are_a_gap(tmp_path, load, frame):
    lost = [50, *range(400, 650), 1200]
    (path := tmp_path / "a.csv").write_text(csv(frame.drop(lost)))
    frame.iloc[lost] = np.nan
    recording, samples = load(path)
    assert "3 gap(s)" in recording.notes[0]
    assert_array_equal(samples, frame[NAMES].T)


@pytest.mark.parametrize("times", [np.arange(1500), np.arange(1500) ** 1.2 / 1000])
def test_fs_settles_times_that_are_uneven_or_only_count(tmp_path, load, refused, frame, times):
    (path := tmp_path / "a.csv").write_text(csv(frame.assign(time=times)))
    refused(path, "--fs")
    assert_array_equal(load(path, fs=250)[1], frame[NAMES].T)


@pytest.mark.parametrize(
    ("spoil", "word"),
    [
        (lambda text: text[: text.rindex(",", 0, -12)], "truncated"),
        (lambda text: text.replace("\n4.0,", "\n4.0,oops"), "line 1002"),
        (lambda text: text.replace("\n0.0,", "\n0.0,oops"), "line 2"),
        (lambda text: text.replace("\n0.0,", "\nabout 0.0,"), "line 2"),
        (lambda text: text.replace("\n4.0,", "\n4.0,7,"), "line 1002"),
        (lambda text: text.replace("\n5.996,", "\n9e9,"), "limit"),
        (lambda text: text.replace(".", ","), "decimal commas"),
        (lambda text: text + text, "goes back"),
        (lambda text: text[: text.index("\n2.0,")], "too short"),
        (lambda text: text.partition("\n")[0], "no rows"),
        (lambda text: "Dear colleague,\nhere is the file.\n", "no rows"),
        (lambda text: text.replace("Abdomen", "ch"), "--leads"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, refused, frame, spoil, word):
    (path := tmp_path / "a.csv").write_text(spoil(csv(frame)))
    refused(path, word)


def labchart_block(leads, start_s, *, times=True, interval="0.004 s"):
    rows = io.StringIO()
    columns = [np.arange(leads.shape[1]) / 250, *leads] if times else leads
    np.savetxt(rows, np.transpose(columns), "%.7g", "\t")
    return (
        f"Interval=\t{interval}\nExcelDateTime=\t{43749.5 + start_s / 86400:.16e}\t11/10/19 12:00\n"
        "TimeFormat=\tStartOfBlock\nDateFormat=\t\nChannelTitle=\tAbdo 1\tAbdo 2\tThorax ECG\n"
        "Range=\t500.0 µV\t10.000 V\t2.000 mV\nUnitName=\t*\tuV\t*\nTopValue=\t*\t56.44\t*\n"
    ) + rows.getvalue().replace("\n", "\t#* Kick 1\n", 1)


@pytest.mark.parametrize("decimal", ".,")
@pytest.mark.parametrize("times", [True, False])
def test_labchart_blocks_keep_their_true_time(tmp_path, load, leads, times, decimal):
    text = labchart_block(leads[:, :100], 0, times=times) + labchart_block(leads, 10, times=times)
    (path := tmp_path / "a.txt").write_text(text.replace(".", decimal), encoding="cp1252")
    recording, samples = load(path)
    assert (recording.fs, recording.thoracic) == (250, ("Thorax ECG",))
    expected = np.hstack([leads[:, :100], np.full((3, 2400), np.nan), leads])
    assert_allclose(samples, expected * [[1], [1], [1000]])


@pytest.mark.parametrize(
    ("start_s", "interval", "word"), [(10, "2 ms", "differ"), (0, "4 ms", "block 2")]
)
def test_labchart_blocks_must_fit_together(tmp_path, refused, leads, start_s, interval, word):
    text = labchart_block(leads, 0) + labchart_block(leads, start_s, interval=interval)
    (path := tmp_path / "a.txt").write_text(text, encoding="utf-8")
    refused(path, word)


@pytest.mark.parametrize(
    ("name", "width", "rows", "reference"),
    [
        ("Real_Traces_7", 9, [3, 4, 5, 0, 1, 2], "Real_FECG_7_ann"),
        ("Real_FECG_7", 2, [0, 1], "Real_FECG_7_ann"),
        ("Synth_FECG_7", 1, [0], "Synth_ann_7"),
    ],
)
def test_the_baldazzi_layout_is_known_by_name(tmp_path, load, name, width, rows, reference):
    columns = np.random.default_rng(0).normal(size=(width, 5 * 2048)).round(3)
    np.savetxt(path := tmp_path / f"{name}.csv", columns.T, "%.3f", ",")
    (beats := tmp_path / f"{reference}.csv").write_text("900\n1800\n")
    recording, samples = load(path)
    assert (recording.fs, recording.simulated) == (2048, name.startswith("Synth"))
    assert_array_equal(samples, columns[rows])
    assert reference_named_after(path) == beats
