"""A record says what its job really used."""

import shutil

import pytest
import xarray as xr
from workflow_helpers import outputs, simulate, workflow

from fhrpipe.core.errors import InputError
from fhrpipe.study.plan import Plan

METHOD = """\
import os, pathlib
import numpy as np

def beats(samples, fs, weights="weights.txt"):
    if name := os.environ.get("EDIT_AND_UNDO"):
        text = pathlib.Path(name).read_text()
        pathlib.Path(name).write_text(text + " ")
        pathlib.Path(name).write_text(text)
    return np.arange(1, 29, float(pathlib.Path(weights).read_text()))
"""
STORE = "results/ward/stages/fhr/p/none/beats.zarr"


@pytest.fixture
def study(tmp_path):
    simulate(tmp_path / "data")
    (tmp_path / "ward.csv").write_text("recording,path\np,data/recording.hea\n")
    (tmp_path / "config.yaml").write_text("recordings: ward.csv\nmethods: ['mine.py:beats']\n")
    (tmp_path / "mine.py").write_text(METHOD)
    (tmp_path / "weights.txt").write_text("0.5")
    return tmp_path


def rate(study):
    return float(xr.open_zarr(study / STORE)["fhr_bpm"].load().median())


def test_what_reads_the_weights_that_a_setting_names_reruns(study):
    workflow(study, STORE)
    assert rate(study) == pytest.approx(120)
    (study / "weights.txt").write_text("0.4")
    assert outputs(workflow(study, STORE)) == {"fhr/p/none/beats"}
    assert rate(study) == pytest.approx(150)


def test_an_edit_during_a_run_is_noticed_although_it_is_undone(study, monkeypatch):
    monkeypatch.setenv("EDIT_AND_UNDO", "mine.py")
    assert "mine.py was changed during the run" in workflow(study, STORE, status=1)
    assert not (study / STORE).exists()
    monkeypatch.setenv("EDIT_AND_UNDO", "weights.txt")
    workflow(study, STORE)
    assert outputs(workflow(study, STORE, "--dry-run")) == {"fhr/p/none/beats"}


def test_an_altered_copy_of_a_public_dataset_is_refused(data, tmp_path):
    for name in ("r01.edf", "r01.edf.qrs"):
        shutil.copyfile(data / "adfecgdb" / name, tmp_path / name)
    config = ["--config", "dataset=adfecgdb", f"data_root={tmp_path}"]
    workflow(tmp_path, "--dry-run", *config)
    shutil.copyfile(data / "adfecgdb/r04.edf.qrs", tmp_path / "r01.edf.qrs")
    said = workflow(tmp_path, *config, status=2)
    assert "no true copy of dataset adfecgdb" in said
    assert "r01.edf.qrs" in said
    target = "results/adfecgdb/stages/reference/r01.zarr"
    assert "no true copy" in workflow(tmp_path, target, "--config", config[-1], status=2)


def test_so_is_one_that_a_simulated_dataset_is_made_from(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "adfecgdb").mkdir()
    shutil.copyfile(data / "adfecgdb/r04.edf", tmp_path / "adfecgdb/r01.edf")
    with pytest.raises(InputError, match="no true copy of dataset adfecgdb"):
        Plan({"dataset": "noise-ladder", "data_root": str(tmp_path)})
