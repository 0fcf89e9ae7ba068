"""Every command changes only what fhrpipe wrote, and leaves no two runs mixed."""

import json
import shlex
import shutil
from pathlib import Path

import pytest

import fhrpipe
from fhrpipe import api
from fhrpipe.cli.main import run

ESTIMATE = "estimate a/recording.hea --method hilbert"
SCORE = "score b/fetal_beats.csv --reference b/fetal_beats.csv"
ANALYSE = "analyse a/ctg.csv"
SIMULATE = "simulate --duration 5"


@pytest.fixture(scope="module")
def simulations(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulations")
    for seed, name in enumerate("ab"):
        assert run(["simulate", "--duration=10", f"--seed={seed}", f"--out={folder / name}"]) == 0
    return folder


@pytest.fixture
def command(simulations, tmp_path, monkeypatch, fhrpipe_command):
    """Run a line beside the simulations `a` and `b`, and return its status and its notes."""
    monkeypatch.chdir(shutil.copytree(simulations, tmp_path / "work"))
    return lambda line, out="out": fhrpipe_command(*shlex.split(line), "--out", out)[::2]


def contents(folder="out"):
    files = filter(Path.is_file, Path(folder).rglob("*"))
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def forget_checksums():
    """Leave the folder as a release without checksums wrote it."""
    for path in Path("out").rglob(".fhrpipe-*.json"):
        path.unlink()


@pytest.mark.parametrize(
    ("line", "name"),
    [
        (ESTIMATE, "beats.csv"),
        (ESTIMATE, "estimate.json"),
        ("estimate a/recording.hea --method nmf", "beats.csv"),
        ("estimate a/recording.hea --fetuses 2", "twin/fhr.csv"),
        (f"{ESTIMATE} --report", "report.html"),
        (f"{ESTIMATE} --fetal-ecg wfdb", "fetal_ecg.dat"),
        (f"{ESTIMATE} --average-beat", "average_beat.png"),
        (f"{ESTIMATE} --reference a/fetal_beats.csv", "scores.json"),
        (SCORE, "scores.json"),
        (ANALYSE, "analysis.json"),
        (f"{ANALYSE} --report", "strip.pdf"),
        (SIMULATE, "fetal_beats.csv"),
    ],
)
def test_a_users_file_in_the_way_is_refused_before_any_work(command, monkeypatch, line, name):
    monkeypatch.setattr(api, "process_recording", None)
    Path("out", name).parent.mkdir(parents=True)
    Path("out", name).write_text(text := json.dumps({"files": [name]}))
    status, notes = command(line)
    assert (status, contents()) == (2, {name: text.encode()})
    assert f"{name} exists" in notes


def test_a_users_file_that_appears_during_the_work_is_kept(command, monkeypatch):
    def process(*arguments, process_recording=api.process_recording):
        Path("out/beats.csv").write_text("mine")
        return process_recording(*arguments)

    monkeypatch.setattr(api, "process_recording", process)
    assert (command(ESTIMATE)[0], contents()) == (2, {"beats.csv": b"mine"})


@pytest.mark.parametrize(
    ("line", "name", "kept"),
    [
        (ESTIMATE, "beats.csv", "beats.kept.csv"),
        (ESTIMATE, "estimate.json", "estimate.kept.json"),
        (SCORE, "scores.json", "scores.kept.json"),
        (ANALYSE, "analysis.json", "analysis.kept.json"),
        (SIMULATE, "truth.json", "truth.kept.json"),
    ],
)
def test_an_edited_file_is_moved_aside_and_named(command, line, name, kept):
    command(line)
    first = contents()
    Path("out", name).write_text("edited")
    status, notes = command(line)
    assert (status, contents()) == (0, first | {kept: b"edited"})
    assert f"is kept as {Path('out', kept)}" in notes


def test_saving_keeps_an_edited_file_and_refuses_a_foreign_one(command, capsys):
    command(ESTIMATE)
    result = fhrpipe.load("out")
    Path("out/beats.csv").write_text("edited")
    result.save("out")
    assert contents()["beats.kept.csv"] == b"edited"
    assert "beats.kept.csv" in capsys.readouterr().err
    Path("a/fhr.csv").write_text("mine")
    with pytest.raises(fhrpipe.InputError, match=r"fhr\.csv exists"):
        result.save("a")


def test_nothing_of_an_earlier_recording_is_left(command):
    Path("a/recording.hea").rename("a/first.hea")
    for line in (
        "estimate a/first.hea --fetuses 2 --fetal-ecg edf",
        "score out --reference a/fetal_beats.csv --twin-reference b/fetal_beats.csv",
        "analyse out/fhr.csv --report",
    ):
        assert command(line)[0] == 0
    for name in ("scores.json", "twin/scores.json"):
        assert json.loads(contents()[name])["recording"] == "first.hea"
    for out in ("out", "fresh"):
        assert command("estimate b/recording.hea --method nmf", out)[0] == 0
    assert contents() == contents("fresh")
    assert not Path("out/twin").exists()


def test_a_reading_replaces_an_earlier_one_but_not_that_of_a_result(command):
    command(f"{ANALYSE} --report")
    for out in ("out", "fresh"):
        assert command("analyse b/ctg.csv", out)[0] == 0
    assert contents() == contents("fresh")
    command(ESTIMATE)
    before = contents()
    status, notes = command("analyse b/ctg.csv")
    assert (status, contents()) == (2, before)
    assert "the result of another recording" in notes


def test_an_earlier_output_that_is_now_an_input_stays(command):
    command(f"{ESTIMATE} --fetal-ecg edf")
    ecg = contents()["fetal_ecg.edf"]
    assert command("estimate out/fetal_ecg.edf --method hilbert --fetal-ecg edf")[0] == 2
    assert command("estimate out/fetal_ecg.edf --method hilbert")[0] == 0
    assert contents()["fetal_ecg.edf"] == ecg


def test_a_separate_result_in_the_twins_place_stays(command):
    command(ESTIMATE, "out/twin")
    before = contents("out/twin")
    assert command(ESTIMATE)[0] == 0
    assert command("estimate a/recording.hea --fetuses 2")[0] == 2
    assert contents("out/twin") == before


@pytest.mark.parametrize("line", [ESTIMATE, SCORE, ANALYSE, SIMULATE])
def test_files_without_checksums_are_replaced_by_equal_ones(command, line):
    command(line)
    first = contents()
    forget_checksums()
    assert (command(line)[0], contents()) == (0, first)


def test_other_files_without_checksums_are_moved_aside(command):
    command(ESTIMATE)
    command("score out --reference a/fetal_beats.csv")
    forget_checksums()
    first = contents()
    assert command("estimate b/recording.hea --method hilbert")[0] == 0
    assert set(first.values()) <= set(contents().values())
    assert "scores.json" not in contents()


def test_a_record_cannot_list_a_file_outside_its_folder(command):
    command(ESTIMATE)
    record = json.loads(contents()["estimate.json"]) | {"files": ["../a/ctg.csv", ".."]}
    Path("out/estimate.json").write_text(json.dumps(record))
    before = contents("a")
    assert (command(ESTIMATE)[0], contents("a")) == (0, before)


def test_a_report_without_checksums_makes_way_for_the_next_reading(command):
    command(f"{ANALYSE} --report")
    forget_checksums()
    first = contents()
    assert command("analyse b/ctg.csv --report")[0] == 0
    assert set(first.values()) <= set(contents().values())
    assert contents()["report.html"] != first["report.html"]


def test_damaged_settings_beside_a_trace_are_refused_by_name(command):
    command(ESTIMATE)
    analysis = json.loads(contents()["analysis.json"]) | {"settings": "default"}
    Path("out/analysis.json").write_text(json.dumps(analysis))
    status, notes = command("analyse out/fhr.csv", "again")
    assert status == 2
    assert "analysis.json: its settings are damaged" in notes
