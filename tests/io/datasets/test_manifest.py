import hashlib
import subprocess
import sys

import pytest

from fhrpipe.core.errors import InputError
from fhrpipe.io.datasets.download import fetch
from fhrpipe.io.datasets.manifest import load_manifest, manifest_names, noise_file
from fhrpipe.io.signals.recording import open_recording


def publish(mirror, names):
    mirror.files |= {name: name.encode() for name in names}
    lines = [f"{hashlib.sha256(name.encode()).hexdigest()} {name}\n" for name in names]
    mirror.files["SHA256SUMS.txt"] = "".join(lines).encode()


def from_mirror(name, mirror, folder):
    return load_manifest(name, data_root=None, download_dir=folder, base_url=mirror.url)


@pytest.mark.parametrize(("name", "count"), [("adfecgdb", 5), ("cinc2013-set-a", 75)])
def test_checksums_are_those_of_the_real_files(data, mirror, tmp_path, name, count):
    dataset = from_mirror(name, mirror, tmp_path)
    assert len(dataset.recordings) == count
    assert not mirror.requests
    for download in dataset.downloads:
        content = (data / name / download.path.name).read_bytes()
        assert hashlib.sha256(content).hexdigest() == download.sha256
    needed = {file for spec in dataset.recordings for file in spec.files}
    assert needed == {download.path for download in dataset.downloads}


def test_a_downloaded_recording_opens(data, mirror, tmp_path):
    mirror.files |= {f"set-a/{p.name}": p.read_bytes() for p in data.glob("cinc2013-set-a/a01.*")}
    dataset = from_mirror("cinc2013-set-a", mirror, tmp_path)
    first = dataset.recordings[0]
    for download in dataset.downloads:
        if download.path in first.files:
            fetch(download)
    assert open_recording(first.path, leads=first.leads).duration_s == 60
    assert first.reference.is_file()


@pytest.mark.parametrize(
    ("name", "count", "missing"),
    [
        ("adfecgdb", 5, 0),
        ("cinc2013-set-a", 75, 0),
        ("daisy", 1, 0),
        ("nifeadb", 2, 24),
        ("nifecgdb", 8, 47),
        ("ninfea", 8, 52),
    ],
)
def test_a_copy_serves_what_it_holds_and_counts_the_rest(data, tmp_path, name, count, missing):
    for root in (data, data / name):
        dataset = load_manifest(name, data_root=root, download_dir=tmp_path)
        assert (len(dataset.recordings), dataset.downloads) == (count, ())
        assert [note.split("; ")[-1] for note in dataset.notes] == [f"{missing} missing"][:missing]
    first = dataset.recordings[0]
    recording = open_recording(first.path, leads=first.leads, thoracic=first.thoracic)
    labelled = name in ("adfecgdb", "cinc2013-set-a")
    assert (first.reference is not None, not recording.thoracic) == (labelled, labelled)


def test_the_faulty_labels_of_set_a_leave_68(data, tmp_path):
    specs = load_manifest("cinc2013-set-a", data_root=data, download_dir=tmp_path).recordings
    excluded = [spec.name for spec in specs if spec.excluded]
    assert excluded == ["a33", "a38", "a47", "a52", "a54", "a71", "a74"]


def test_the_sources_list_gives_the_files_and_is_fetched_once(mirror, tmp_path):
    publish(mirror, ["RECORDS", "ecgca102.edf", "ecgca102.edf.qrs", "ecgca115.edf", "old/x.edf"])
    dataset = from_mirror("nifecgdb", mirror, tmp_path)
    assert [(s.name, s.reference) for s in dataset.recordings] == [
        ("ecgca102", None),
        ("ecgca115", None),
    ]
    assert from_mirror("nifecgdb", mirror, tmp_path) == dataset
    assert mirror.requests == ["/SHA256SUMS.txt"]
    for download in dataset.downloads:
        fetch(download)
    assert dataset.recordings[1].path.read_bytes() == b"ecgca115.edf"


def test_a_list_that_was_cut_short_is_not_kept(mirror, tmp_path):
    publish(mirror, [f"ecgca{number}.edf" for number in range(100, 155)])
    mirror.faults += ["cut", "cut, with no length"]
    assert len(from_mirror("nifecgdb", mirror, tmp_path).recordings) == 55


def test_a_page_in_place_of_the_list_is_refused(mirror, tmp_path):
    mirror.files["SHA256SUMS.txt"] = b"<html>Please log in</html>\n"
    with pytest.raises(InputError, match="not a whole list of checksums"):
        from_mirror("nifecgdb", mirror, tmp_path)
    assert not list((tmp_path / "nifecgdb").iterdir())


def test_noise_comes_from_a_copy_or_from_the_download(data, mirror, tmp_path):
    assert noise_file("ma", data_root=data, download_dir=tmp_path) == data / "nstdb" / "MA.mat"
    publish(mirror, ["118e00.hea", "118e00.dat", "ma.hea", "ma.dat"])
    paths = [download.path for download in from_mirror("nstdb", mirror, tmp_path).downloads]
    header = noise_file("ma", data_root=None, download_dir=tmp_path)
    assert paths == [header, header.with_suffix(".dat")]


@pytest.mark.parametrize(
    ("name", "root", "message"),
    [
        ("adfecg", ".", "did you mean 'adfecgdb'"),
        ("adfecgdb", "nowhere", "nowhere is not a folder"),
        ("adfecgdb", ".", "holds no recording of dataset adfecgdb"),
    ],
)
def test_a_wrong_name_or_folder(tmp_path, name, root, message):
    (tmp_path / "._r01.edf").touch()
    with pytest.raises(InputError, match=message):
        load_manifest(name, data_root=tmp_path / root, download_dir=tmp_path)


def test_the_workflow_starts_without_numerical_libraries():
    assert {"adfecgdb", "cinc2013-set-a", "nifecgdb"} <= set(manifest_names())
    code = (
        "import sys, fhrpipe.io.datasets.manifest, fhrpipe.io.datasets.sheet, fhrpipe.cli.init;"
        "print(sorted({'numpy', 'scipy', 'pandas', 'requests'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"
