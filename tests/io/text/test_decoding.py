from pathlib import Path

import numpy as np
import pytest

from fhrpipe.io.datasets.sheet import load_sheet
from fhrpipe.io.references.reference import open_trace, read_reference
from fhrpipe.io.signals.recording import open_recording
from fhrpipe.io.text.decoding import decode_field, is_text_file, read_text_file

WORDS = ["µV", "°C", "€", "ÉÈÀ", "Zoë", "38½", "–", "O’Brien"]
UTF = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("encoding", [*UTF, "cp1252"])
def test_short_texts_with_symbols_read_right(encoding):
    words = WORDS if encoding == "cp1252" else [*WORDS, "Иванова", "山田花子", "😀"]
    for text in (f"recording,path\n{word},{other}.edf\n" for word in words for other in words):
        Path("a.csv").write_text(text, encoding=encoding)
        assert read_text_file(Path("a.csv")) == text


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_so_do_the_fields_of_binary_files(encoding):
    assert [decode_field(word.encode(encoding)) for word in WORDS] == WORDS


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Hélène", "mac_roman"), ("Müller", "cp850"), ("田、花", "shift_jis")],
)
def test_a_code_page_with_bytes_that_windows_1252_lacks_is_read_with_a_note(name, encoding):
    Path("a.csv").write_text(f"# {name}\nabd1\n" + "1\n2\n" * 999, encoding=encoding)
    recording = open_recording(Path("a.csv"), fs=250)
    assert recording.read(0, 4).tolist() == [[1, 2, 1, 2]]
    assert any("Windows-1252" in note for note in recording.notes)


@pytest.mark.parametrize("shift", range(3))
def test_a_sample_that_ends_inside_a_character_is_still_utf(shift):
    Path("a.csv").write_text("a" * shift + "1,山田花子\n" * 400, encoding="utf-8")
    assert is_text_file(Path("a.csv"))


@pytest.mark.parametrize("offset", [0, 20_000])
def test_binary_samples_are_not_text(offset):
    (np.random.default_rng(0).normal(offset, 300, 3000)).astype("<i2").tofile("a.dat")
    assert not is_text_file(Path("a.dat"))


@pytest.mark.parametrize(("encoding", "is_noted"), [("cp1251", True), ("utf-16", False)])
def test_a_file_that_is_not_utf_gets_a_note(encoding, is_noted):
    def save(name, text):
        Path(name).write_text(f"# Иванова\n{text}", encoding=encoding)
        return Path(name)

    np.zeros(2000, "<i2").tofile("a.dat")
    beats = "time_s\n" + "".join(f"{k * 0.43:.2f}\n" for k in range(20))
    for opened in (
        open_recording(save("a.csv", "abd1\n" + "1\n2\n" * 999), fs=250),
        open_recording(save("a.hea", "a 1 250 2000\na.dat 16 200/mV 16 0 0 0 0 abd1\n")),
        read_reference(save("beats.csv", beats), fs=250, duration_s=9),
        open_trace(save("ctg.csv", "fhr\n" + "140\n" * 99), fs=4),
        load_sheet(save("ward.csv", "recording,path\nИванова,a.csv\n")),
    ):
        assert any("Windows-1252" in note for note in opened.notes) is is_noted
