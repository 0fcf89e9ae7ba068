"""A part of a recording gives what a file of that part would, on the clock of the whole file."""

from dataclasses import replace

import numpy as np
import pytest
import wfdb
import xarray as xr

import fhrpipe
from fhrpipe.core.errors import InputError
from fhrpipe.core.excerpt import cut_recording
from fhrpipe.stages.read import as_dataset
from fhrpipe.stages.reference import reference
from fhrpipe.store.references import as_reference
from fhrpipe.store.zarr import open_store, write_store

START_S, END_S = 200, 230


@pytest.fixture
def r01(data):
    return fhrpipe.read(data / "adfecgdb/r01.edf")


@pytest.mark.parametrize("method", ["track", "nmf", "pan-tompkins"])
def test_an_excerpt_equals_a_file_of_that_part(r01, data, cases, method):
    asked = []
    watched = replace(r01, read=lambda start, stop: asked.append(start) or r01.read(start, stop))
    part = fhrpipe.estimate(watched, method=method, start_s=START_S, end_s=END_S)
    assert min(asked) == START_S * 1000
    own = fhrpipe.from_arrays(r01.read(START_S * 1000, END_S * 1000), 1000)
    alone = fhrpipe.estimate(own, method=method)

    assert np.isnan(part.fhr_bpm[part.time_s < START_S]).all()
    np.testing.assert_allclose(part.fhr_bpm[part.time_s >= START_S], alone.fhr_bpm)
    if alone.beats_s is not None:
        np.testing.assert_allclose(part.beats_s, alone.beats_s + START_S)
    scores = fhrpipe.score(part, data / "adfecgdb/r01.edf.qrs")
    expected = fhrpipe.score(alone, cases.beats(START_S) - START_S)
    assert scores == pytest.approx(expected, nan_ok=True)
    reading, expected = fhrpipe.analyse(part), fhrpipe.analyse(alone)
    for measure in ("duration_s", "signal_loss_percent", "flags", "baseline_provisional"):
        assert reading[measure] == expected[measure]
    assert [(p["start_s"], p["end_s"]) for p in reading["periods"]] == [(START_S, END_S)]


@pytest.mark.parametrize(
    ("start_s", "end_s", "cause"),
    [
        (-1, None, "too short"),
        (float("nan"), None, "must be seconds"),
        ("60", None, "must be seconds"),
        (300, None, "lasts 300 s"),
        (10**400, None, "lasts 300 s"),
        (60, 30, "too short"),
        (None, 3, "too short"),
    ],
)
def test_a_wrong_excerpt_is_refused(r01, start_s, end_s, cause):
    with pytest.raises(InputError, match=f"r01.edf: .*{cause}"):
        fhrpipe.estimate(r01, start_s=start_s, end_s=end_s)


def test_an_excerpt_begins_on_a_whole_second_and_ends_with_the_file(r01):
    assert cut_recording(r01, 10.2, 1e6).excerpt == (11, 300, 300)
    assert cut_recording(r01, 0, 300) is r01


def test_a_store_of_a_late_excerpt_stays_small_and_on_the_files_clock(r01, tmp_path):
    day = 86_400_000
    long = replace(r01, n_samples=day, read=lambda a, b: np.tile(np.arange(a, b, 1.0), (4, 1)))
    write_store(as_dataset(cut_recording(long, 86_000, 86_010)), path := tmp_path / "read.zarr")
    assert len(list(path.glob("abdominal/0.*"))) <= 2
    for store in (open_store(path), xr.open_zarr(path)):
        assert np.isnan(store["abdominal"][0, [5, 85_999_999]]).all()
        assert store["abdominal"][0, 86_000_000] == 86_000_000


def test_the_whole_file_settles_the_unit_of_a_reference(r01, tmp_path):
    (path := tmp_path / "beats.txt").write_text("\n".join(map(str, range(500, 300_000, 500))))
    raw = as_dataset(cut_recording(r01, 10, 20))
    found = as_reference(reference(raw, path=str(path), kind=None, unit=None))
    np.testing.assert_allclose(found.values, np.arange(10, 20.1, 0.5))


def test_every_file_of_the_command_keeps_the_files_clock(
    data, tmp_path, monkeypatch, run_line, written
):
    monkeypatch.chdir(tmp_path)
    record = data / "adfecgdb/r01.edf"
    options = f"--reference {record}.qrs --start {START_S} --end {END_S} --fetal-ecg wfdb"
    status, said = run_line(f"estimate {record} {options}")
    assert status == 0
    assert "left out" not in said
    assert np.loadtxt("out/fhr.csv", delimiter=",", usecols=0, skiprows=1)[0] == START_S
    assert START_S * 1000 <= wfdb.rdann("out/beats", "fqrs").sample[0] < (START_S + 1) * 1000
    assert wfdb.rdheader("out/fetal_ecg").sig_len == END_S * 1000
    assert (written("scores.json")["f1"], written("estimate.json")["damage"]) == (100, [])
    first = written("analysis.json")
    assert (first["start_s"], first["duration_s"]) == (START_S, END_S - START_S)
    for name in ("fhr.csv", "beats.csv"):
        again = fhrpipe.analyse(f"out/{name}")
        assert again["periods"][0]["start_s"] == START_S
        assert again["signal_loss_percent"] < 5
