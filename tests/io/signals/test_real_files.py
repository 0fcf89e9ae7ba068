import subprocess
import sys

import edfio
import numpy as np
import pytest
import scipy.io
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from fhrpipe.io.files import reference_named_after, survey
from fhrpipe.io.references.ctg import read_trace
from fhrpipe.io.references.reference import read_reference
from fhrpipe.io.signals.recording import open_recording


def find_recordings(folder):
    return [path for path, reason in survey(folder).items() if not reason]


MICROVOLTS = {"uV": 1, "mV": 1000}


def beats_of(recording):
    path = reference_named_after(recording.path)
    return read_reference(path, fs=recording.fs, duration_s=recording.duration_s).values


@pytest.mark.parametrize(
    ("folder", "count", "n_thoracic"), [("adfecgdb", 5, 0), ("nifecgdb", 8, 2)]
)
def test_edf_files_read_as_in_edfio(data, load, folder, count, n_thoracic):
    paths = find_recordings(data / folder)
    assert len(paths) == count
    for path in paths:
        recording, samples = load(path)
        assert all(name.startswith("Abdomen") for name in recording.abdominal)
        assert (recording.fs, len(recording.thoracic)) == (1000, n_thoracic)
        edf = edfio.read_edf(path)
        for name, lead in zip(recording.abdominal + recording.thoracic, samples, strict=True):
            signal = edf.get_signal(name)
            assert_allclose(lead, signal.data * MICROVOLTS[signal.physical_dimension], atol=1e-6)
        expected = wfdb.rdann(str(path), "qrs").sample / 1000
        assert_array_equal(beats_of(recording), expected[expected <= recording.duration_s])


@pytest.mark.parametrize(
    ("folder", "count"), [("cinc2013-set-a", 75), ("ninfea", 8), ("nifeadb", 2)]
)
def test_wfdb_records_read_as_in_wfdb(data, folder, count):
    paths = find_recordings(data / folder)
    assert len(paths) == count
    for path in paths:
        recording = open_recording(path)
        names = [*recording.abdominal, *recording.thoracic]
        record = wfdb.rdrecord(str(path.with_suffix("")), channel_names=names)
        assert (recording.fs, recording.simulated) == (record.fs, False)
        expected = record.p_signal.T * MICROVOLTS[record.units[0]]
        assert_array_equal(recording.read(0, recording.n_samples), expected)
        if folder == "cinc2013-set-a":
            labels = np.unique(wfdb.rdann(str(path.with_suffix("")), "fqrs").sample) / 1000
            assert_array_equal(beats_of(recording), labels[labels <= 60])


@pytest.mark.parametrize("name", ["a01", "a03"])
def test_the_challenge_text_form_equals_its_wfdb_form(data, load, name):
    text, samples = load(data / "cinc2013-csv" / f"{name}.csv")
    record, expected = load(data / "cinc2013-set-a" / name)
    assert (text.fs, text.abdominal, text.units) == (1000, record.abdominal, record.units)
    assert_allclose(samples, expected, atol=1e-9)
    assert np.isnan(samples).any() == (name == "a01")
    assert_array_equal(beats_of(text), beats_of(record))


def test_ninfea_bin_equals_its_wfdb_form_but_for_offsets(data, load):
    raw, samples = load(data / "ninfea" / "12.bin")
    record, expected = load(data / "ninfea" / "12.dat")
    assert (raw.fs, raw.abdominal, raw.thoracic) == (2048, record.abdominal, record.thoracic)
    assert (len(raw.abdominal), len(raw.thoracic)) == (24, 3)
    assert np.ptp(samples - expected, axis=1).max() < 1e-3


def test_daisy_is_known_by_its_shape(data, load, tmp_path):
    original = data / "daisy" / "foetal_ecg.dat"
    (copy := tmp_path / "renamed.txt").write_bytes(original.read_bytes())
    for path in (original, copy):
        recording, samples = load(path)
        assert (recording.fs, len(recording.abdominal), len(recording.thoracic)) == (250, 5, 3)
        assert_array_equal(samples, np.loadtxt(original).T[1:])


@pytest.mark.parametrize("name", ["BW", "EM", "MA"])
def test_mat_noise_needs_a_rate_and_leads(data, load, refused, name):
    path = data / "nstdb" / f"{name}.mat"
    refused(path, "--fs", "--leads")
    _, samples = load(path, fs=360, leads=["1-2"])
    assert_array_equal(samples, scipy.io.loadmat(path)[name].T)


def test_ctu_uhb_traces_read_as_in_wfdb(data):
    paths = sorted((data / "ctg" / "ctu-uhb").glob("*.hea"))
    assert len(paths) >= 20
    for path in paths:
        trace = read_trace(path)
        fhr_bpm, uterine = wfdb.rdrecord(str(path.with_suffix(""))).p_signal.T
        assert_array_equal(trace.fhr_bpm, np.where(fhr_bpm > 0, fhr_bpm, np.nan))
        assert_array_equal(trace.uterine, uterine)


def test_fhrma_traces_hold_a_fetal_rate_throughout(data):
    paths = sorted((data / "ctg" / "fhrma").glob("*.fhr"))
    assert len(paths) == 10
    for path in paths:
        trace = read_trace(path)
        assert 4 + 6 * len(trace.fhr_bpm) == path.stat().st_size
        assert 110 < np.median(trace.fhr_bpm) < 180


def test_traces_are_not_recordings(data, refused):
    assert find_recordings(data / "ctg") == []
    refused(data / "ctg" / "ctu-uhb" / "1001.hea", "fhrpipe analyse")
    refused(data / "ctg" / "fhrma" / "train01.fhr", "fhrpipe analyse")
    refused(data / "adfecgdb" / "r01.edf", "fhrpipe estimate", reader=read_trace)


def test_a_scalp_lead_is_refused_even_by_name(data, refused):
    refused(data / "adfecgdb" / "r01.edf", "scalp", leads=["Direct_1"])
    refused(data / "adfecgdb" / "r01.edf", "scalp", leads=["1-5"])


def test_an_edf_is_read_without_the_slow_imports(data):
    code = """
import pathlib, sys
from fhrpipe.io.files import survey
path = next(path for path, reason in survey(pathlib.Path(sys.argv[1])).items() if not reason)
assert "numpy" not in sys.modules
from fhrpipe.io.signals.recording import open_recording
open_recording(path).read(0, 9)
assert not {"pandas", "wfdb", "scipy", "h5py"} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", code, data / "adfecgdb"], check=True)
