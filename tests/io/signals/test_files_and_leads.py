import os
from contextlib import suppress

import numpy as np
import pytest
import scipy.io

from fhrpipe.core.errors import InputError
from fhrpipe.io.files import reference_named_after, survey
from fhrpipe.io.references.annotation_writer import write_beats
from fhrpipe.io.references.ctg import read_trace
from fhrpipe.io.references.reference import read_reference
from fhrpipe.io.signals.leads import role
from fhrpipe.io.signals.recording import open_recording
from fhrpipe.io.signals.writer import write_signals
from fhrpipe.io.text.decoding import read_rows


def save(path, leads, names=("abd1", "abd2", "chest")):
    if path.suffix in (".hea", ".edf"):
        options = {"n_samples": 1500, "fs": 250, "names": names, "units": ["uV"] * 3}
        write_signals(path, read=lambda start, stop: leads[:, start:stop], **options)
    elif path.suffix == ".mat":
        scipy.io.savemat(path, {"data": leads, "fs": 250, "labels": np.array(names, object)})
    elif path.suffix == ".npy":
        np.save(path, leads[0])
    elif path.suffix == ".qrs":
        write_beats(path, np.arange(0.3, 6, 0.43), fs=250)
    else:
        columns = np.c_[np.arange(1500) / 250, leads.T]
        np.savetxt(path, columns, "%.3f", ",", header=",".join(["time", *names]), comments="")
    return path


@pytest.mark.parametrize(
    ("expected", "names"),
    [
        (
            "abdominal",
            ["Abdomen_1", "AECG1", "abd1", "uni_abd1", "ABDOMINAL 2", "ECG abd", "AbdECG"],
        ),
        ("thoracic", ["Thorax_1", "bi_tho1", "chest", "CHEST ECG", "thoracic2"]),
        ("scalp", ["Direct_1", "FSE", "Scalp ECG", "direct abd"]),
        (
            "",
            ["ECG", "matrsp", "Resp abdomen", "Abd belt", "EHG abd", "abduction", "method", "ch1"],
        ),
    ],
)
def test_a_name_gives_a_lead_its_role(expected, names):
    assert [role(name) for name in names] == [expected] * len(names)


def test_named_leads_come_in_the_users_order(tmp_path, load, leads):
    path = save(tmp_path / "a.csv", leads, ["left", "Right", "chest"])
    recording, samples = load(path, leads=["right", "LEFT"], thoracic=())
    assert (recording.abdominal, recording.thoracic) == (("Right", "left"), ())
    np.testing.assert_array_equal(samples, leads[[1, 0]])


def test_repeated_names_are_told_apart(tmp_path, load, leads):
    recording, _ = load(save(tmp_path / "a.edf", leads, ["abd"] * 3))
    assert recording.abdominal == ("abd_1", "abd_2", "abd_3")


@pytest.mark.parametrize(
    ("options", "word"),
    [
        ({"leads": ["abdd2"]}, "did you mean 'abd2'"),
        ({"thoracic": ["chst"]}, "--thoracic"),
        ({"leads": ["9"]}, "columns 2 to 4"),
        ({"leads": ["abd1"], "thoracic": ["abd1"]}, "twice"),
        ({"fs": 100}, "--fs"),
        ({"fs": float("nan")}, "--fs"),
    ],
)
def test_bad_options_are_refused(tmp_path, refused, leads, options, word):
    refused(save(tmp_path / "a.csv", leads), word, **options)


@pytest.mark.parametrize("suffix", [".edf", ".hea", ".dat", ".csv", ".mat", ".npy", ".bin", ".fhr"])
@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"%PDF-1.7\n",
        b"PK\x03\x04\0\0",
        b"<html>Not found</html>",
        np.random.default_rng(0).bytes(999),
    ],
    ids=["empty", "pdf", "zip", "html", "noise"],
)
def test_a_file_of_the_wrong_type_is_refused(tmp_path, refused, suffix, content):
    (path := tmp_path / f"wrong{suffix}").write_bytes(content)
    refused(path)
    refused(path, reader=read_trace)
    refused(path, reader=read_reference, fs=250, duration_s=6)


def test_a_path_that_is_no_file_is_refused(tmp_path, refused, leads):
    save(tmp_path / "r01.edf", leads)
    refused(tmp_path / "r1.edf", "no such file", "did you mean 'r01.edf'")
    (tmp_path / "folder").mkdir()
    refused(tmp_path / "folder", "a folder")
    os.mkfifo(tmp_path / "pipe.csv")
    refused(tmp_path / "pipe.csv", "not a file")


@pytest.mark.parametrize("suffix", [".edf", ".hea", ".csv", ".mat", ".npy", ".qrs"])
def test_random_damage_gives_a_message_or_samples_and_nothing_else(tmp_path, leads, suffix):
    path = save(tmp_path / f"a{suffix}", leads)
    sound, random = path.read_bytes(), np.random.default_rng(0)
    read = 0
    for attempt in range(40):
        content = bytearray(sound)
        for place in random.integers(min(len(sound), 1100), size=min(attempt, 2)):
            content[place] = random.choice([*b"0199-.e ,\n", random.integers(256)])
        path.write_bytes(content[: random.integers(len(sound))] if attempt % 5 == 4 else content)
        with suppress(InputError):
            if suffix == ".qrs":
                values = read_reference(path, fs=250, duration_s=6).values
            else:
                values = open_recording(path, fs=250).read(0, 2000)
            assert not np.isinf(values).any()
            read += 1
    assert 0 < read < 40


def test_a_folder_yields_its_recordings_and_their_references(tmp_path, leads):
    (tmp_path / "My Data").mkdir()
    names = ["a1.hea", "a1_1.hea", "a2.csv", "a10.mat", "My Data/patient 1 (bis).edf"]
    recordings = [save(tmp_path / name, leads) for name in names]
    references = ["a1.fqrs", "a1_1_beats.txt", "A2.FQRS.TXT", None, f"{names[4]}.qrs"]
    for name in filter(None, references):
        (tmp_path / name).write_text("".join(f"{107 * beat}\n" for beat in range(300)))
    for name in ("._r01.edf", ".DS_Store", "~$a2.csv", "README.txt", "sheet.csv"):
        (tmp_path / name).write_text("recording,path\na1,a1.hea\n")
    (tmp_path / "monitor.csv").write_text("time_s,fhr_bpm\n" + "1,140\n" * 300)
    assert [path for path, reason in survey(tmp_path).items() if not reason] == recordings
    expected = [name and tmp_path / name for name in references]
    assert [reference_named_after(path) for path in recordings] == expected


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("delimiter", ",;\t")
def test_rows_of_a_sheet_survive_how_it_was_saved(tmp_path, encoding, delimiter):
    text = 'Ward 3, 2024\n\nRecording|path|\nZoé | "a,b;c.edf"|\n||\n'.replace("|", delimiter)
    (path := tmp_path / "a.csv").write_text(text, encoding=encoding, newline="\r\n")
    rows = read_rows(path, header=["recording", "path"])
    assert rows == [(3, ["Recording", "path"]), (4, ["Zoé", "a,b;c.edf"])]
