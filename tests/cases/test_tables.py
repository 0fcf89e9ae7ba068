"""Signal tables and arrays as they really come, from the file to the score."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.io import loadmat, savemat

import fhrpipe
from fhrpipe.catalog.tuning import Tuning
from fhrpipe.io.datasets.sheet import load_sheet
from fhrpipe.io.signals.recording import open_recording
from fhrpipe.stages.graph import Graph, RecordingFiles
from fhrpipe.stages.nodes import READ
from fhrpipe.stages.read import read

UNBROKEN = [
    "stamps_in_bursts",
    "clock_slightly_fast",
    "clock_slightly_slow",
    "micros_roll_over",
    "stamp_once_per_packet",
    "mat_variable_named_s",
]
EVERY_11TH = np.arange(10, 7500, 11)
LOST = {
    "counter_skips": EVERY_11TH,
    "times_skip_regularly": EVERY_11TH,
    "openbci_index_skips": (np.arange(1500, 7500, 1500)[:, None] + np.arange(40)).ravel(),
    "pause_and_one_stall": np.arange(3000, 4250),
} | {name: [] for name in UNBROKEN}


def opened(line):
    words = line.split()
    options = dict(zip(words[2::2], words[3::2], strict=True))
    leads = [options["--leads"]] if "--leads" in options else None
    fs = float(options["--fs"]) if "--fs" in options else None
    return open_recording(Path(words[1]), leads=leads, fs=fs)


@pytest.mark.parametrize("name", LOST)
def test_every_sample_lies_at_its_true_time(cases, write_case, name):
    recording, expected = opened(write_case(name)), cases.signal().T
    expected[:, LOST[name]] = np.nan
    assert recording.fs == 250
    assert_allclose(recording.read(0, recording.n_samples), expected, atol=0.006)
    assert sum("gap" in note for note in recording.notes) == bool(len(LOST[name]))


def test_biopac_text_names_its_leads_and_units(cases, write_case):
    recording = opened(write_case("biopac_text_tabs"))
    assert (recording.fs, recording.units) == (500, ("uV",) * 4)
    assert recording.abdominal == tuple(f"Abdomen {lead}" for lead in range(1, 5))
    assert_allclose(recording.read(0, recording.n_samples), cases.signal(500).T, atol=0.001)


@pytest.mark.parametrize("name", [*LOST, "biopac_text_tabs"])
def test_the_command_finds_the_true_rate(write_case, run_line, name):
    status, printed = run_line(write_case(name))
    assert status == 0, printed
    fhr_bpm = pd.read_csv("out/fhr.csv").fhr_bpm
    assert fhr_bpm.median() == pytest.approx(129, abs=1.5)
    assert fhr_bpm.max() < 134
    assert ("gap(s)" in printed) == bool(len(LOST.get(name, [])))


@pytest.mark.parametrize("name", ["signal_18.mat", "signal_20.mat"])
def test_tokarevs_matrix_is_no_time_axis(data, name):
    recording = open_recording(path := data / "tokarev" / name, leads=["1-8"])
    assert recording.fs == 500
    assert_allclose(recording.read(0, recording.n_samples), loadmat(path)["s"])


def test_the_command_and_the_api_choose_an_array(cases, run_line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    savemat("rec.mat", {"noise": cases.signal()[::-1], "raw": cases.signal(), "fs": 250})
    status, printed = run_line("estimate rec.mat --leads 1-4")
    assert status == 2
    assert "--variable" in printed
    assert_allclose(fhrpipe.read("rec.mat", variable="raw").read(0, 7500), cases.signal().T)
    status, printed = run_line("estimate rec.mat --variable raw")
    assert status == 0
    assert "raw_4" in printed
    assert "65 beats" in printed


def test_a_sheet_chooses_an_array(cases, tmp_path):
    np.savez(tmp_path / "rec.npz", noise=cases.signal()[::-1], raw=cases.signal(), fs=250)
    (tmp_path / "ward.tsv").write_text("recording\tpath\tarray_name\np1\trec.npz\traw\n")
    (spec,) = load_sheet(tmp_path / "ward.tsv").recordings
    step = Graph(Tuning(), []).step(READ, RecordingFiles(spec=spec))
    assert_allclose(read(**step.arguments).abdominal, cases.signal().T, rtol=1e-6)
