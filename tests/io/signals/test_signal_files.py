import edfio
import mne
import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal
from workflow_helpers import simulate

from fhrpipe.cli.main import run
from fhrpipe.core.errors import InputError
from fhrpipe.io.references.annotation_writer import write_beats
from fhrpipe.io.references.reference import read_reference
from fhrpipe.io.signals import writer as signals
from fhrpipe.io.signals.recording import open_recording


@pytest.fixture(autouse=True)
def small_windows(monkeypatch):
    monkeypatch.setattr(signals, "_WINDOW_VALUES", 3000)


@pytest.fixture
def leads():
    leads = np.random.default_rng(0).normal(size=(3, 10_500)) * [[30], [0.02], [np.nan]]
    leads[0, 900:3100] = np.nan
    return leads


def write(path, leads, fs=1000, **options):
    options = {"names": ["abd 1", "abd2", "chest"], "units": ["µV", "", "uV"], **options}
    options.setdefault("read", lambda start, stop: leads[:, start:stop])
    return signals.write_signals(path, n_samples=leads.shape[1], fs=fs, **options)


@pytest.mark.parametrize("name", ["fetal", "patient 1.é"])
@pytest.mark.parametrize("scale", [1e-9, 1, 1e12])
def test_wfdb_reads_what_was_written(tmp_path, leads, name, scale):
    files = write(tmp_path / f"{name}.hea", leads * scale, 499.5, comments=["one\ntwo"])
    assert set(files) == set(tmp_path.iterdir())
    record = wfdb.rdrecord(str(tmp_path / name))
    assert (record.fs, record.sig_name) == (499.5, ["abd 1", "abd2", "chest"])
    assert record.comments == ["one two"]
    assert_allclose(record.p_signal.T / scale, leads, atol=1e-6)
    digital = wfdb.rdrecord(str(tmp_path / name), physical=False)
    assert_array_equal(np.mod(digital.checksum, 65536), digital.calc_checksum())


@pytest.mark.parametrize(("fs", "length"), [(1000, 10_500), (2048, 10_528), (499.5, 10_989)])
def test_edfio_reads_what_was_written(tmp_path, leads, fs, length):
    write(tmp_path / "a.edf", leads, fs)
    first, second, third = edfio.read_edf(tmp_path / "a.edf").signals
    assert (first.label, first.physical_dimension, first.sampling_frequency) == ("abd 1", "uV", fs)
    assert len(first.data) == length
    leads[0, 900:3100] = leads[0, 899]
    assert_allclose(first.data[:10_500], leads[0], atol=3e-3)
    assert_allclose(second.data[:10_500], leads[1], atol=2e-6)
    assert not third.data.round(9).any()


@pytest.mark.parametrize("fs", [1000, 2048, 499.5])
def test_a_gap_in_an_edf_is_annotated_and_reads_back_as_a_gap(tmp_path, leads, load, fs):
    leads[:, :7] = leads[1, 5000:9000:3] = np.nan
    write(path := tmp_path / "a.edf", leads, fs)
    _, samples = load(path)
    assert_allclose(samples[:, :10_500], leads, atol=3e-3)
    assert np.isnan(samples[:, 10_500:]).all()
    gaps = {(gap.onset, gap.duration, gap.text) for gap in edfio.read_edf(path).annotations}
    assert (round(900 / fs, 6), round(2200 / fs, 6), "BAD_gap@@abd 1") in gaps


def test_estimate_writes_the_gaps_of_the_fetal_ecg(tmp_path):
    simulate(tmp_path / "sim")
    recording = open_recording(tmp_path / "sim/recording.hea")
    samples, second = recording.read(0, recording.n_samples), round(recording.fs)
    samples[:, 10 * second : 13 * second] = np.nan
    np.savez(tmp_path / "a.npz", abd=samples, fs=recording.fs)
    out = tmp_path / "out"
    assert run(["estimate", str(tmp_path / "a.npz"), "--fetal-ecg", "edf", "--out", str(out)]) == 0
    missing = np.isnan(open_recording(out / "fetal_ecg.edf").read(0, recording.n_samples))
    assert missing[:, 10 * second : 13 * second].all()
    assert not missing[:, second : 9 * second].any()
    (gap,) = mne.io.read_raw_edf(out / "fetal_ecg.edf", verbose="error").annotations
    assert (gap["description"], gap["onset"]) == ("BAD_gap", pytest.approx(10, abs=0.5))


@pytest.mark.parametrize("suffix", [".hea", ".edf"])
@pytest.mark.parametrize("comment", ["Simulated by fhrpipe", "Not simulated"])
def test_a_simulated_recording_says_so(tmp_path, leads, suffix, comment):
    write(path := tmp_path / f"a{suffix}", leads, comments=[comment])
    assert open_recording(path).simulated == comment.startswith("Simulated")


@pytest.mark.parametrize("suffix", [".hea", ".edf"])
def test_a_failure_leaves_no_file(tmp_path, leads, suffix):
    starts = []

    def read(start, stop):
        starts.append(start)
        if starts.count(0) == 2 and start:
            raise InputError("the source is gone")
        return leads[:, start:stop]

    with pytest.raises(InputError, match="gone"):
        write(tmp_path / f"a{suffix}", leads, read=read)
    assert list(tmp_path.iterdir()) == []


def test_what_a_format_cannot_hold_is_refused(tmp_path, leads):
    with pytest.raises(InputError, match="WFDB"):
        write(tmp_path / "a.csv", leads)
    with pytest.raises(InputError, match="cannot hold"):
        write(tmp_path / "a.edf", leads * 1e12)


@pytest.mark.parametrize("samples", [[], [0], [5, 1028, 2052, 70_000, 3 * 10**9]])
def test_rdann_reads_the_beats(tmp_path, samples):
    beats_s = np.array(samples) / 2048
    write_beats(path := tmp_path / "beats.fqrs", beats_s, fs=2048)
    annotation = wfdb.rdann(str(tmp_path / "beats"), "fqrs")
    assert (annotation.sample.tolist(), annotation.fs) == (samples, 2048)
    assert annotation.symbol == ["N"] * len(samples)
    assert_array_equal(read_reference(path, fs=1, duration_s=1e7, allow_empty=True).values, beats_s)
