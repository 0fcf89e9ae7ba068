"""What identifies a patient stays out of sheets, results and the temporary folder."""

import gzip
import os
import signal
import subprocess
import sys
import time
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat
from workflow_helpers import simulate, table, workflow

from fhrpipe.cli.main import run
from fhrpipe.core.errors import InputError, shareable, unredacted
from fhrpipe.io.datasets.sheet import load_sheet
from fhrpipe.io.references.reference import open_trace
from fhrpipe.io.signals.header_values import header_values
from fhrpipe.io.signals.recording import open_recording

ROWS = "".join(f"{k / 250},{np.sin(k):.3f},{np.cos(k):.3f}\n" for k in range(2000))
HEAD, TAIL = ROWS[: ROWS.index("4.0,")], ROWS[ROWS.index("4.0,") :]
RATES = "".join(f"{k / 4},{140 + k % 3},{90 + k % 2}\n" for k in range(400))
BEATS = "".join(f"{k * 0.43:.2f},{k * 0.77:.2f}\n" for k in range(1, 60))
WFDB = "a 1 250 2000\na.dat 16 200/mV 16 0 0 0 0 abd1\n"
IDENTIFYING = {"Hospital no": "12345678", "Initials": "J.D.", "Postcode": "N1 9GU", "Nom": "Doe"}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def header():
    comments = {"pH": "7.2", "Outcome": "Mrs Doe went home", **IDENTIFYING}
    Path("a.hea").write_text(WFDB + "".join(f"# {k}: {v}\n" for k, v in comments.items()))
    np.zeros(2000, "<i2").tofile("a.dat")


def test_init_copies_only_clinical_fields_and_names_the_others(header, capsys):
    assert run(["init", "."]) == 0
    assert load_sheet(Path("recordings.tsv")).recordings[0].extra == {"pH": "7.2"}
    assert "clinical: Outcome, Hospital no, Initials, Postcode, Nom\n" in capsys.readouterr().out


def test_only_a_unit_may_follow_a_clinical_name_in_brackets():
    Path("a.hea").write_text(f"{WFDB}# Weight (g): 2660\n# Age (Jane Doe): 31\n")
    assert header_values(Path("a.hea")) == {"Weight (g)": "2660"}


@pytest.mark.parametrize("fs", [-1, 500])
def test_the_name_of_a_file_inside_an_archive_is_content(fs):
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.writestr("Jane Doe.csv", f"time_s,fhr,mhr\n{RATES}")
    with pytest.raises(InputError, match=r"^a\.zip: --fs") as caught:
        open_trace(Path("a.zip"), fs=fs)
    assert "Doe" not in shareable(caught.value)


def test_header_fields_adds_others_and_refuses_an_unknown_one(header, capsys):
    assert run(["init", ".", "--header-fields", "Postcod"]) == 2
    assert "did you mean 'Postcode'?" in capsys.readouterr().err
    assert not Path("recordings.tsv").exists()
    assert run(["init", ".", "--header-fields", "hospital NO, Postcode"]) == 0
    extra = load_sheet(Path("recordings.tsv")).recordings[0].extra
    assert extra == {"pH": "7.2", "Hospital no": "12345678", "Postcode": "N1 9GU"}


def test_a_run_keeps_the_content_of_files_out_of_its_results(tmp_path):
    simulate(Path("good"))
    Path("cell.csv").write_text(f"time,abd1,abd2\n{HEAD}4.0,Jane Doe,0.5\n{TAIL}")
    Path("note.csv").write_text(f"time,abd1,abd2\n{HEAD}Jane Doe turned over\n{TAIL}")
    Path("ctg.csv").write_text(f"time_s,fhr Doe 1,fhr Doe 2\n{RATES}")
    Path("beats.csv").write_text(f"Jane Doe,Baby Doe\n{BEATS}")
    Path("ward.csv").write_text(
        "recording,path,reference\na,cell.csv,\nb,note.csv,\nc,ctg.csv,\n"
        "d,good/recording.hea,beats.csv\n"
    )
    printed = workflow(tmp_path, "--config", "recordings=ward.csv", "methods=[track]")
    results = [path for path in Path("results/ward").rglob("*") if path.is_file()]
    logs = "".join(path.read_text() for path in results if path.suffix == ".log")
    assert "holds 'Jane Doe'" in printed + logs
    assert "holds '…'" in table("results/ward/tables/metrics.csv").to_csv()
    leaks = [path for path in results if path.suffix != ".log" and b" Doe" in path.read_bytes()]
    assert not leaks


@pytest.mark.parametrize(
    ("name", "content", "options"),
    [
        ("a.csv", f"time,abd1,abd2\n{HEAD}4.0,O'Doe \\,0.5\n{TAIL}", {}),
        ("Jo 'B.csv", f"time,abd1,abd2\n{HEAD}4.0,(Doe),0.5\n{TAIL}", {}),
        ("a.csv", f"time,Doe 1,Doe 2\n{ROWS}", {}),
        ("a.csv", f"time,Doe 1,Doe 2\n{ROWS}", {"leads": ["x"]}),
        ("a.csv", f"Interval=,Doe\nChannelTitle=,abd1,abd2\n{ROWS}", {}),
        ("a.hea", "Recording of Jane Doe\n", {}),
        ("a.hea", WFDB.replace("a.dat", "Doe.dat"), {}),
        ("a.hea", "a/1 1 250 2000\nJane Doe 2000\n", {}),
        ("a.edf", "0".ljust(252) + "Doe ", {}),
        ("a.npy", "\x93NUMPY\x01\x00\x08\x00Jane Doe", {}),
    ],
    ids=range(10),
)
def test_a_refusal_quotes_a_file_only_for_the_terminal(name, content, options):
    Path(name).write_text(content, encoding="latin-1")
    with pytest.raises(InputError, match="Doe") as caught:
        open_recording(Path(name), **options)
    assert "Doe" not in shareable(caught.value)


def test_names_of_arrays_and_columns_are_content_too():
    savemat("a.mat", {"Doe": np.ones((2, 2000)), "Roe": np.ones((3, 2000)), "fs": 250})
    with pytest.raises(InputError, match="Doe") as unknown_array:
        open_recording(Path("a.mat"), variable="x")
    Path("a.csv").write_text(f"time_s,Doe (uV),Roe (uV)\n{RATES}")
    with pytest.raises(InputError, match="Doe") as no_rate:
        open_trace(Path("a.csv"))
    (note,) = open_recording(Path("a.mat"), leads=["1"]).notes
    assert "Doe" in unredacted(note)
    assert "Doe" not in note + shareable(unknown_array.value) + shareable(no_rate.value)


@pytest.mark.skipif(sys.platform != "linux", reason="it looks into /proc")
@pytest.mark.parametrize("name", ["x.csv.gz", "x.zip", "x.npz"])
def test_a_killed_command_leaves_no_unpacked_recording(tmp_path, name):
    text = "abd1\n" + "1.5\n-2.5\n0.5\n" * 200_000
    Path("x.csv.gz").write_bytes(gzip.compress(text.encode()))
    with zipfile.ZipFile("x.zip", "w") as archive:
        archive.writestr("x.csv", text)
    np.savez_compressed("x.npz", abd=np.resize([1.5, -2.5, 0.5], 600_000))
    (temporary := tmp_path / "tmp").mkdir()
    command = [sys.executable, "-m", "fhrpipe", "estimate", name, "--fs", "500", "--out", "out"]

    def has_unpacked(pid):
        """Tell whether the process has a large file open in its temporary folder, or left one."""
        files = [*temporary.rglob("*"), *Path(f"/proc/{pid}/fd").iterdir()]
        return any(
            os.path.realpath(file).startswith(str(temporary)) and file.stat().st_size > 2e6
            for file in files
        )

    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(temporary)}) as process:
        while process.poll() is None:
            with suppress(FileNotFoundError):
                if has_unpacked(process.pid):
                    process.kill()
            time.sleep(0.005)
    assert process.returncode == -signal.SIGKILL
    assert not list(temporary.iterdir())
