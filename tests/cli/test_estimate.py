import json
import runpy
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import wfdb

import fhrpipe
from fhrpipe.catalog import registry
from fhrpipe.cli.main import run


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("My Data (bis)")
    arguments = ["--out", str(folder), "--duration", "20", "--case", "multichannel"]
    assert run(["simulate", *arguments]) == 0
    return folder


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_files_hold_what_the_api_gives_and_the_scorer_agrees(data, tmp_path, fhrpipe_command):
    record, labels = data / "cinc2013-set-a/a04", data / "cinc2013-set-a/a04.fqrs"
    assert fhrpipe_command("estimate", record, "--out", tmp_path, "--reference", labels)[0] == 0
    result = fhrpipe.estimate(record)
    trace, beats = (pd.read_csv(tmp_path / name) for name in ("fhr.csv", "beats.csv"))
    assert list(trace) == ["time_s", "fhr_bpm", "confidence"]
    np.testing.assert_array_equal(trace["time_s"], np.arange(240) / 4)
    np.testing.assert_allclose(trace["fhr_bpm"], result.fhr_bpm, atol=1e-4)
    np.testing.assert_allclose(beats["time_s"], result.beats_s, atol=1e-5)
    annotations = wfdb.rdann(str(tmp_path / "beats"), "fqrs")
    np.testing.assert_allclose(annotations.sample / annotations.fs, result.beats_s, atol=5.1e-4)

    scorer = runpy.run_path(str(data.parent / "score.py"))
    theirs = scorer["score"](tmp_path, scorer["read_reference"](labels), 60)
    ours = json.loads((tmp_path / "scores.json").read_text())
    for name in ("one_minus_ro", "md", "f1"):
        assert ours[name] == pytest.approx(theirs[name], abs=1e-3)

    analysis = json.loads((tmp_path / "analysis.json").read_text())
    assert fhrpipe_command("analyse", tmp_path / "fhr.csv", "--out", tmp_path / "again")[0] == 0
    again = json.loads((tmp_path / "again/analysis.json").read_text())
    for name in ("baseline_bpm", "stv_ms", "rmssd_ms", "maternal_bpm"):
        assert again[name] == pytest.approx(analysis[name], abs=0.02)


@pytest.mark.parametrize(
    "options",
    [["--method", name] for name in registry.estimators()]
    + [["--method", "matched-filter", "--cancel", c] for c in registry.cancellers() if c != "none"]
    + [["--method", "nmf:continuous", "--denoise"]],
    ids=" ".join,
)
def test_every_method_finds_the_simulated_rate(simulated, tmp_path, fhrpipe_command, options):
    assert fhrpipe_command("estimate", simulated / "recording", "--out", tmp_path, *options)[0] == 0
    true_bpm = 60 / pd.read_csv(simulated / "fetal_beats.csv")["time_s"].diff().median()
    assert pd.read_csv(tmp_path / "fhr.csv")["fhr_bpm"].median() == pytest.approx(true_bpm, abs=3)


@pytest.mark.parametrize("form", ["wfdb", "edf"])
def test_the_fetal_ecg_and_its_average_beat(simulated, tmp_path, fhrpipe_command, form):
    options = ["--cancel", "qrd-rls", "--fetal-ecg", form, "--average-beat"]
    assert fhrpipe_command("estimate", simulated / "recording", "--out", tmp_path, *options)[0] == 0
    written = fhrpipe.read(tmp_path / ("fetal_ecg.edf" if form == "edf" else "fetal_ecg.hea"))
    truth = fhrpipe.read(simulated / "fetal.hea")
    assert (written.abdominal, written.n_samples) == (truth.abdominal, truth.n_samples)
    assert written.simulated
    pairs = zip(written.read(0, written.n_samples), truth.read(0, truth.n_samples), strict=False)
    assert max(np.corrcoef(ours, true)[0, 1] for ours, true in pairs) > 0.5
    assert 20 < json.loads((tmp_path / "average_beat.json").read_text())["qrs_width_ms"] < 80
    beat = pd.read_csv(tmp_path / "average_beat.csv", index_col="time_s")[list(truth.abdominal)]
    assert abs(beat.abs().max(axis=1).idxmax()) < 0.02


def test_a_single_lead_method_names_its_lead_and_replaces_an_earlier_run(
    simulated, tmp_path, fhrpipe_command
):
    (tmp_path / "notes.txt").write_text("mine")
    fhrpipe_command("estimate", simulated / "recording", "--out", tmp_path)
    _, said, _ = fhrpipe_command(
        "estimate", simulated / "recording", "--out", tmp_path, "--method=nmf"
    )
    assert json.loads((tmp_path / "estimate.json").read_text())["lead"] + " (the best" in said
    assert set(files(tmp_path)) == {
        "fhr.csv",
        "maternal_beats.csv",
        "analysis.json",
        "estimate.json",
        "notes.txt",
        ".fhrpipe-result.json",
    }
    assert pd.read_csv(tmp_path / "fhr.csv")["confidence"].isna().all()


def test_an_input_is_never_overwritten(simulated, tmp_path, fhrpipe_command):
    shutil.copy(simulated / "fetal_beats.csv", tmp_path / "beats.csv")
    before = files(tmp_path)
    options = ["--out", tmp_path, "--reference", tmp_path / "beats.csv"]
    status, _, message = fhrpipe_command("estimate", simulated / "recording", *options)
    assert (status, files(tmp_path)) == (2, before)
    assert "beats.csv is an input" in message


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--method", "nfm"], "did you mean 'nmf'"),
        (["--method", "nmf:literl"], "did you mean 'literal'"),
        (["--leads", "Abdomen1x"], "did you mean 'Abdomen_1'"),
        (["--cancel", "kernel", "--thoracic", ""], "needs a thoracic lead"),
        (["--min-confidence", "90"], "from 0 to 1"),
        (["--min-confidence", "nan"], "from 0 to 1"),
        (["--set", "min_confidenc=1"], "did you mean 'min_confidence'"),
        (["--mains", "55"], "--mains"),
        (["--denoize"], "did you mean '--denoise'"),
        (["--reference", "absent.txt"], "absent.txt"),
        (["--method", "nmf", "--average-beat"], "needs beats"),
    ],
)
def test_bad_usage_gets_one_message_and_writes_nothing(
    simulated, tmp_path, fhrpipe_command, options, words
):
    out = tmp_path / "new/out"
    status, _, message = fhrpipe_command(
        "estimate", simulated / "recording", "--out", out, *options
    )
    assert (status, message.count("\n")) == (2, 1)
    assert words in message
    assert not list(tmp_path.iterdir())


def test_an_output_folder_that_is_a_file(simulated, tmp_path, fhrpipe_command):
    (tmp_path / "file").touch()
    status, _, message = fhrpipe_command(
        "estimate", simulated / "recording", "--out", tmp_path / "file"
    )
    assert status == 2
    assert "not a folder" in message


@pytest.mark.parametrize(
    "command", ["", "estimate", "score", "analyse", "live", "run", "init", "simulate", "methods"]
)
def test_help_loads_no_numerical_library(command):
    arguments = [sys.executable, "-X", "importtime", "-m", "fhrpipe", *command.split(), "--help"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    assert "usage: fhrpipe" in done.stdout
    assert "numpy" not in done.stderr
