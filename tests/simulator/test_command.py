import json
from types import SimpleNamespace

import numpy as np
import pytest

from fhrpipe.cli.main import run


@pytest.fixture
def simulate(tmp_path):
    def call(*options, out=tmp_path):
        return run(["simulate", "--out", str(out), "--duration", "5", *map(str, options)])

    return call


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_options_override_a_case(simulate, tmp_path):
    assert simulate("--case", "close-rates", "--maternal-bpm", 99, "--no-maternal-ecg") == 0
    truth = json.loads((tmp_path / "truth.json").read_text())
    assert (truth["settings"]["fetal_bpm"], truth["settings"]["maternal_bpm"]) == (112, 99)
    assert "maternal" not in truth["components"]
    assert {*truth["files"], ".fhrpipe-simulation.json"} == set(contents(tmp_path))


def test_a_second_run_replaces_the_first_and_keeps_the_users_files(simulate, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    assert simulate() == 0
    first = contents(tmp_path)
    assert simulate("--bursts", 1, "--seed", 3) == 0
    assert "noise_bursts.hea" in contents(tmp_path)
    assert simulate() == 0
    assert contents(tmp_path) == first
    assert first["notes.txt"] == b"mine"


@pytest.mark.parametrize("name", ["recording.dat", "ctg.csv", "truth.json"])
def test_a_users_file_is_never_replaced(simulate, tmp_path, capsys, name):
    (tmp_path / name).write_text("mine")
    assert simulate() == 2
    assert name in capsys.readouterr().err
    assert contents(tmp_path) == {name: b"mine"}


def test_the_noise_file_is_never_replaced(simulate, tmp_path, capsys):
    simulate()
    before = contents(tmp_path)
    assert simulate("--noise-file", tmp_path / "fetal.hea") == 2
    assert "is an input" in capsys.readouterr().err
    assert contents(tmp_path) == before


def test_noise_from_a_file(simulate, tmp_path, capsys):
    noise, flat, out = tmp_path / "noise.npy", tmp_path / "flat.npy", tmp_path / "out"
    np.save(noise, np.random.default_rng(0).normal(size=(2000, 2)))
    np.save(flat, np.ones((2000, 2)))
    assert simulate("--noise-file", noise, out=out) == 2
    assert "--noise-fs" in capsys.readouterr().err
    assert simulate("--noise-file", flat, "--noise-fs", 360, out=out) == 2
    assert simulate("--noise-file", tmp_path / "absent.edf", out=out) == 2
    assert not out.exists()
    assert simulate("--noise-file", noise, "--noise-fs", 360, out=out) == 0
    assert (out / "noise_recorded.hea").is_file()


@pytest.mark.parametrize(
    "options",
    [("--duration", "1e9"), ("--fs", "nan"), ("--seed", -1), ("--bursts", 9), ("--noise-fs", 360)],
)
def test_bad_options_write_nothing(simulate, tmp_path, options):
    assert simulate(*options) == 2
    assert contents(tmp_path) == {}


def test_out_must_be_a_folder(simulate, tmp_path):
    (tmp_path / "file").write_text("mine")
    assert simulate(out=tmp_path / "file") == 2
    assert contents(tmp_path) == {"file": b"mine"}


def test_a_full_disk_is_refused_before_anything_is_written(simulate, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=1000))
    assert simulate() == 2
    assert "GB of disk" in capsys.readouterr().err
    assert contents(tmp_path) == {}
