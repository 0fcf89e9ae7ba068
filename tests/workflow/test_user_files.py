"""No run loses a byte of the user's, whatever is asked of Snakemake."""

import json
import random
import shutil
from pathlib import Path

import pytest
from workflow_helpers import simulate, table, workflow

from fhrpipe import workflow_path

SHEET = "recording,path,reference\np1,a/recording.hea,a/fetal_beats.csv\n"
CONFIG = "recordings: ward.csv\ncancellers: [none]\nmethods: [hilbert]\n"
WARD = Path("results/ward")
METRICS, TABLE, TRACES, STRIPS = (
    str(WARD / name) for name in ("tables/metrics.csv", "tables/table1.md", "traces", "strips")
)
CAPTION = str(WARD / "journal/rhythm.1col.txt")
BEATS = f"{TRACES}/p1/none+hilbert/beats.csv"
READ = str(WARD / "stages/read/p1.zarr")
TARGETS = [METRICS, TABLE, TRACES, STRIPS, CAPTION]
NOTHING = "Nothing to be done"
EDITED_IN = ("tables", "traces", "strips", "journal", "study.json")
ENDINGS = (".csv", ".txt", ".png", ".json")


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    simulate(folder / "a")
    (folder / "ward.csv").write_text(SHEET)
    (folder / "config.yaml").write_text(CONFIG)
    workflow(folder, *TARGETS)
    return folder


@pytest.fixture
def study(built, tmp_path):
    return shutil.copytree(built, tmp_path / "study")


def contents(folder):
    """Return the bytes of every file that a user would see."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path: path.read_bytes() for path in files if ".snakemake" not in path.parts}


@pytest.mark.parametrize("flag", ["--delete-all-output", "--forceall"])
def test_own_recordings_among_the_downloads_are_no_rule_s_output(study, flag):
    own = shutil.copytree(study / "a", study / "resources/downloads/ward")
    (study / "ward.csv").write_text(SHEET.replace("a/", "resources/downloads/ward/"))
    before = contents(own)
    workflow(study, METRICS, flag)
    assert contents(own) == before
    assert (study / METRICS).exists() == (flag == "--forceall")


def test_notes_and_a_reference_among_the_traces_and_strips_are_kept(study):
    corrected = "time_s\n" + "".join(f"{1 + 0.43 * beat:.3f}\n" for beat in range(60))
    mine = {BEATS: corrected, f"{TRACES}/p1/notes.txt": "seen", f"{STRIPS}/notes.txt": "read"}
    for name, text in mine.items():
        (study / name).write_text(text)
    (study / "ward.csv").write_text(SHEET.replace("a/fetal_beats.csv", BEATS))
    said = workflow(study, METRICS, TRACES, STRIPS, "--config", "mains=60")
    assert f"{BEATS} is an input of this run" in said
    assert float(table(study / METRICS)["f1"][0]) < 90, "it is not scored against its own beats"
    assert NOTHING in workflow(study, METRICS, TRACES, STRIPS, "--config", "mains=60")
    workflow(study, TRACES, STRIPS, "--delete-all-output")
    assert {name: (study / name).read_text() for name in mine} == mine


def test_the_traces_of_a_removed_recording_go_unless_they_were_edited(study):
    (study / BEATS).write_text("edited")
    (study / "ward.csv").write_text(SHEET.replace("p1", "p2"))
    assert "beats.kept.csv" in workflow(study, TRACES)
    assert list(contents(study / TRACES / "p1").values()) == [b"edited"]


def test_ctgs_in_the_folder_of_the_traces_are_kept(tmp_path):
    (ctg := tmp_path / "ward/traces/c.csv").parent.mkdir(parents=True)
    text = "time_s,fhr_bpm\n" + "".join(f"{k / 4},{140 + k % 5}\n" for k in range(2400))
    ctg.write_text(text)
    (tmp_path / "ward.csv").write_text("recording,path\nc,ward/traces/c.csv\n")
    (tmp_path / "config.yaml").write_text("recordings: ward.csv\nresults: .\n")
    workflow(tmp_path, "ward/traces")
    assert (tmp_path / "ward/traces/c/recorded/fhr.csv").is_file()
    assert ctg.read_text() == text


@pytest.mark.parametrize("place", [METRICS, f"{READ}/beats.csv"])
def test_an_input_where_a_job_clears_is_refused(study, place):
    shutil.copy(study / "a/fetal_beats.csv", study / place)
    (study / "ward.csv").write_text(SHEET.replace("a/fetal_beats.csv", place))
    said = workflow(study, METRICS, "--forceall", status=2)
    assert f"{place} is an input" in said
    assert (study / place).read_bytes() == (study / "a/fetal_beats.csv").read_bytes()


def test_an_edited_caption_stays_until_it_must_be_renewed(study):
    (study / CAPTION).write_text("My caption.")
    (own := study / WARD / "tables/tuning.md").write_text("My table.")
    before = contents(study)
    assert NOTHING in workflow(study, METRICS)
    assert NOTHING in workflow(study, CAPTION)
    assert contents(study) == before

    said = workflow(study, METRICS, "--config", "mains=60")
    assert "Deleted, since they were outdated: journal/rhythm.1col" in said
    assert [path.read_text() for path in (study / WARD).glob("journal/*")] == ["My caption."]
    said = workflow(study, CAPTION, "--config", "mains=60")
    kept = CAPTION.replace(".txt", ".kept.txt")
    assert f"is kept as {kept}" in said
    assert (study / kept).read_text() == "My caption." != (study / CAPTION).read_text()
    assert own.read_text() == "My table."


def test_a_table_with_no_record_is_moved_aside_and_a_store_is_rebuilt_in_place(study):
    (study / WARD / "records/tables/metrics.csv.json").unlink()
    (study / METRICS).write_text("old")
    (study / READ / "made_from.json").unlink()
    (study / READ / "notes.txt").write_text("mine")
    workflow(study, METRICS)
    kept = {str(p.relative_to(study)): b for p, b in contents(study).items() if ".kept" in str(p)}
    assert kept == {
        METRICS.replace(".csv", ".kept.csv"): b"old",
        f"{READ}.kept/notes.kept.txt": b"mine",
    }


def test_files_inside_a_temporary_store_are_kept_whatever_their_names(study):
    for name in ("notes.txt", "2024.05.01", "summary.json"):
        (study / READ / name).write_text(name)
    workflow(study, METRICS, "--all-temp", "--forcerun", "reference")
    kept = contents(study / f"{READ}.kept").values()
    assert sorted(kept) == [b"2024.05.01", b"notes.txt", b"summary.json"]


def test_the_command_that_deletes_leftovers_spares_the_user_s_folders(study):
    (study / READ / "notes.txt").write_text("mine")
    (own := study / WARD / "stages/read/my_own.zarr").mkdir()
    (own / ".zgroup").write_text("{}")
    (study / "ward.csv").write_text(SHEET.replace("p1", "p2"))
    (command,) = (line for line in workflow(study, METRICS).splitlines() if "rm -r" in line)
    assert "reference/p1.zarr" in command
    assert "my_own" not in command
    assert READ not in command


def test_the_folder_of_traces_is_a_target_and_no_input(study):
    assert "rule trace_files" in workflow(study, f"{TRACES}/", "--force", "--dry-run")
    rule = f"rule mine:\n    input: {TRACES!r}\n    output: touch('mine')\n"
    (study / "Snakefile").write_text(f"include: {str(workflow_path())!r}\n{rule}")
    said = workflow(study, "mine", "--snakefile", "Snakefile", status=2)
    assert f"ask for {TRACES}/index.csv" in said


def test_a_file_that_is_saved_while_the_run_is_under_way_is_kept(study):
    (study / "saves.py").write_text(
        f"def beats(x, fs):\n    open({METRICS!r}, 'w').write('saved')\n    return [1.0, 1.5]\n"
    )
    workflow(study, METRICS, "--config", "methods=saves.py:beats")
    assert (study / METRICS.replace(".csv", ".kept.csv")).read_text() == "saved"


def test_an_idle_run_deletes_nothing_of_another_config(study):
    workflow(study, CAPTION, "--config", "mains=60")
    before = contents(study)
    said = workflow(study, READ)
    assert NOTHING in said
    assert "Outdated, and no run with this config renews them: journal/rhythm" in said
    assert contents(study) == before


def test_snakemake_s_report_is_current_and_names_no_folder_or_is_refused(study):
    workflow(study, METRICS, "--report", "bundle.html")
    assert str(study) not in (study / "bundle.html").read_text("utf-8")
    said = workflow(study, METRICS, "--report", "stale.html", "--config", "mains=60", status=2)
    assert "is outdated" in said
    assert not (study / "stale.html").exists()


def test_planted_files_outlast_any_sequence_of_runs(study):
    chance, planted, config = random.Random(1), set(), {}
    flags = [
        [],
        ["--forceall"],
        ["--delete-all-output"],
        ["--touch"],
        ["--forcerun", "fhr"],
        ["--all-temp", "-f"],
    ]
    for step, flag in enumerate(chance.sample(flags, len(flags))):
        results = sorted(contents(study / WARD))
        folders = sorted({path.parent for path in results})
        products = [p for p in results if p.relative_to(study / WARD).parts[0] in EDITED_IN]
        for number in range(6):
            text = f"planted {step} {number}".encode()
            if number % 2:
                path = chance.choice(folders) / f"mine{step}{number}{chance.choice(ENDINGS)}"
            else:
                path = chance.choice([*products, study / METRICS, study / CAPTION])
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("ab") as file:
                file.write(text)
            planted.add(text)
        config |= chance.choice([{"mains": 50}, {"mains": 60}, {"journal": True}, {}])
        (study / "other.json").write_text(json.dumps(config))
        (study / "ward.csv").write_text(SHEET.replace("p1", chance.choice(["p1", "p1", "p2"])))
        targets = chance.sample(TARGETS, 3)
        workflow(study, *targets, *flag, "--configfile", "config.yaml", "other.json", status=None)
        everything = b"".join(contents(study).values())
        assert not {text for text in planted if text not in everything}, (flag, targets)
    workflow(study, *TARGETS)
