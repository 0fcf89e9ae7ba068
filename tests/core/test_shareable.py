"""Folders, quotations and the names of other files stay in the terminal."""

import copy
import pickle
from pathlib import Path

import pytest

from fhrpipe.core.errors import InputError, join_message, private, shareable
from fhrpipe.io.datasets.manifest import load_manifest
from fhrpipe.io.datasets.sheet import load_sheet
from fhrpipe.io.references.reference import read_reference
from fhrpipe.io.signals.recording import open_recording

ODD = "Ward 3: {Müller}'s (a+b)/sub folder"


@pytest.fixture(params=["absolute", "relative"])
def folder(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / ODD).mkdir(parents=True)
    return tmp_path / ODD if request.param == "absolute" else Path(ODD)


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("a.edf", b"", "a.edf: the file is empty"),
        ("a.csv", b"abd1\n" + b"1\n2\n" * 50, "a.csv: the file states no sampling rate"),
        ("a.mat", b"\1\2\3" * 99, "a.mat: damaged or truncated MAT file"),
        ("a.hea", b"a 1 250 9000\n/else/where/a.dat 16", "a.hea: its signal file '…' is missing"),
    ],
)
def test_a_verdict_names_the_file_without_its_folder(folder, name, content, said):
    (folder / name).write_bytes(content)
    with pytest.raises(InputError) as caught:
        open_recording(folder / name)
    assert str(caught.value).startswith(f"{folder / name}: ")
    assert shareable(caught.value).startswith(said)
    assert "/" not in shareable(caught.value)


def test_so_does_one_on_a_reference(folder):
    (folder / "b.csv").write_text("time_s\n100.1\n100.5\n100.9\n")
    with pytest.raises(InputError) as caught:
        read_reference(folder / "b.csv", fs=500, duration_s=10)
    assert shareable(caught.value).startswith("b.csv: the reference does not overlap")


def test_a_sheet_keeps_its_paths_as_given_and_shares_no_other_patient(folder):
    for name in ("{x}.edf", "smith_j.edf"):
        (folder / name).write_bytes(b"0")
    (folder / "ward.csv").write_text(
        "recording,path,reference\na,{x}.edf,\nb,smith_k.edf,no such/folder/b.txt\n"
    )
    dataset = load_sheet(folder / "ward.csv")
    assert dataset.recordings[0].files == (folder / "{x}.edf",)
    assert dataset.notes[0].endswith(
        f"{folder}/smith_k.edf: no such file; did you mean 'smith_j.edf'?"
    )
    assert [shareable(note) for note in dataset.notes] == [
        "ward.csv: line 3 (b): smith_k.edf: no such file",
        "ward.csv: line 3 (b): reference b.txt: no such file",
    ]


def test_so_does_a_local_copy_of_a_public_dataset(folder):
    for name in ("r01.edf", "r01.edf.qrs"):
        (folder / name).touch()
    dataset = load_manifest("adfecgdb", data_root=folder, download_dir=Path("unused"))
    assert dataset.recordings[0].path == folder / "r01.edf"
    assert str(folder) in dataset.notes[0]
    assert shareable(dataset.notes[0]) == "adfecgdb: using 1 of its 5 recordings; 4 missing"


def test_a_recordings_notes_do_not_quote_a_folder(tmp_path):
    rows = "1,2\n3,5\n" * 500
    path = tmp_path / "a.csv"
    path.write_text(f"abd1,abd2\n{rows}# saved to D:\\Jo Smith\\a.txt\nD:\\Jo Smith\\b\n{rows}")
    notes = open_recording(path, fs=250).notes
    assert notes
    assert "Smith" not in "".join(notes)


def test_absolute_paths_in_anothers_words_are_found(tmp_path):
    (tmp_path / ODD).mkdir(parents=True)
    said = f"no {tmp_path / ODD}/w.pt, nor '/no/such/v.pt'; 3 mV/s, 1 / 2, https://a.example/b"
    assert shareable(InputError(said)) == "no w.pt, nor '…'; 3 mV/s, 1 / 2, https://a.example/b"


def test_what_is_private_stays_so_in_a_copy():
    error = InputError(join_message(Path("a/b.edf"), ": gone", private("; c.edf?")))
    for each in (copy.deepcopy(error), pickle.loads(pickle.dumps(error))):
        assert (str(each), shareable(each)) == ("a/b.edf: gone; c.edf?", "b.edf: gone")
