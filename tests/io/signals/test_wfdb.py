import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from fhrpipe.io.files import recording_files

NAMES = ["abd1", "abd2", "chest"]


def write(folder, name, leads, names=NAMES, storage="16", unit="uV"):
    count = len(leads)
    options = {"fmt": [storage] * count, "write_dir": str(folder)}
    wfdb.wrsamp(name, 250, [unit] * count, names, p_signal=leads.T, **options)
    return folder / f"{name}.hea"


@pytest.mark.parametrize("storage", ["16", "24", "32", "80", "212", "516"])
def test_each_storage_format_reads_as_in_wfdb(tmp_path, load, leads, storage):
    _, samples = load(write(tmp_path, "a", leads, storage=storage))
    assert_array_equal(samples, wfdb.rdrecord(str(tmp_path / "a")).p_signal.T)


@pytest.mark.parametrize("name", ["a", "a.hea", "a.dat"])
def test_a_record_is_named_by_any_of_its_files(tmp_path, load, leads, name):
    header = write(tmp_path, "a", leads)
    assert load(tmp_path / name)[0].files == (header, tmp_path / "a.dat")


@pytest.mark.parametrize("stem", ["patient 1 (bis)", "sub-01_ses.2", "grossesse_é", "NA", "001"])
@pytest.mark.parametrize("case", [str.lower, str.upper])
def test_any_name_and_a_windows_header_are_read(tmp_path, load, leads, stem, case):
    text = write(tmp_path, "a", leads).read_text().replace("a.dat", f"{stem}.dat")
    text = (stem + text[1:]).replace("uV", "µV").replace("\n", "\r\n")
    (folder := tmp_path / "My Data [1]").mkdir()
    (folder / f"{stem}.{case('hea')}").write_bytes(text.encode("cp1252"))
    (tmp_path / "a.dat").rename(folder / f"{stem}.{case('dat')}")
    recording, samples = load(folder / stem)
    assert recording.units == ("uV",) * 3
    assert_allclose(samples, leads, atol=0.1)


def test_segments_keep_their_time_their_leads_and_their_units(tmp_path, load, leads):
    write(tmp_path, "s1", leads)
    write(tmp_path, "s2", leads[[2, 0]] / 1000, ["chest", "abd1"], unit="mV")
    layout = "".join(f"~ 0 1/uV 16 0 0 0 0 {name}\n" for name in NAMES)
    (tmp_path / "lay.hea").write_text(f"lay 3 250 0\n{layout}")
    (tmp_path / "a.hea").write_text("a/4 3 250 3500\nlay 0\ns1 1500\n~ 500\ns2 1500\n")
    expected = np.hstack([leads, np.full((3, 500), np.nan), leads * [[1], [np.nan], [1]]])
    assert_allclose(load(tmp_path / "a")[1], expected, atol=0.1)
    assert len(recording_files(tmp_path / "a")) == 6


def test_a_header_with_no_rate_is_not_taken_for_250_hz(tmp_path, load, refused, leads):
    header = write(tmp_path, "a", leads)
    header.write_text(header.read_text().replace("a 3 250 1500", "a 3"))
    refused(header, "--fs")
    assert_allclose(load(header, fs=300)[1], leads, atol=0.1)


@pytest.mark.parametrize(
    ("old", "new", "word"),
    [
        ("250 1500", "250 1501", "truncated"),
        ("250 1500", "250 99999999999999", "limit"),
        ("250 1500", "250 500", "too short"),
        ("a 3", "a 999999999", "truncated"),
        ("a 3 250 1500", "hello", "not a line of a WFDB header"),
        ("a.dat 16", "a.dat 17", "format 17"),
        ("a.dat", "b.dat", "'b.dat' is missing"),
        ("a 3 250 1500", "a/1 3 250 1500\na 1500", "no signal"),
    ],
)
def test_a_bad_header_is_refused(tmp_path, refused, leads, old, new, word):
    header = write(tmp_path, "a", leads)
    header.write_text(header.read_text().replace(old, new))
    refused(header, word)


def test_a_signal_file_alone_asks_for_its_header(tmp_path, refused, leads):
    write(tmp_path, "a", leads).unlink()
    refused(tmp_path / "a.dat", "a.hea")
