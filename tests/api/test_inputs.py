"""Recordings that are already in memory."""

import mne
import numpy as np
import pandas as pd
import pytest
import wfdb

import fhrpipe
from fhrpipe import InputError


def samples_of(recording):
    return recording.read(0, recording.n_samples)


def raw_of(file, names, kinds="ecg"):
    volts = 1e-6 * samples_of(fhrpipe.read(file))[np.arange(len(names)) % 2]
    return mne.io.RawArray(volts, mne.create_info(names, 1000, kinds), verbose="error")


@pytest.mark.parametrize("options", [{}, {"physical": False}, {"smooth_frames": False}], ids=str)
def test_a_record_is_read_as_its_file(file, options):
    ours = fhrpipe.read(wfdb.rdrecord(str(file.with_suffix("")), **options))
    theirs = fhrpipe.read(file)
    np.testing.assert_allclose(samples_of(ours), samples_of(theirs))
    assert (ours.abdominal, ours.units, ours.simulated) == (theirs.abdominal, theirs.units, True)


def test_a_record_and_a_raw_give_the_beats_of_the_file(file, result):
    record = wfdb.rdrecord(str(file.with_suffix("")))
    for given in (record, raw_of(file, ["Abdomen 1", "Abdomen 2"])):
        np.testing.assert_allclose(fhrpipe.estimate(given).beats_s, result.beats_s, atol=1e-4)


def test_a_raw_of_a_real_file_loses_its_scalp_lead(data):
    file = data / "adfecgdb/r01.edf"
    ours, theirs = fhrpipe.read(mne.io.read_raw_edf(file, verbose="error")), fhrpipe.read(file)
    assert ours.abdominal == theirs.abdominal == tuple(f"Abdomen_{k}" for k in range(1, 5))
    np.testing.assert_allclose(ours.read(500, 9000), theirs.read(500, 9000), atol=1e-6)


def test_what_a_raw_marks_as_bad_is_left_out_also_after_cropping(file):
    raw = raw_of(file, ["abd1", "abd2", "abd3", "abd trigger"], ["ecg"] * 3 + ["stim"])
    raw.info["bads"] = ["abd2"]
    raw.set_annotations(mne.Annotations([10], [2], ["BAD_movement"]))
    recording = fhrpipe.read(raw.crop(4))
    assert recording.abdominal == ("abd1", "abd3")
    expected = samples_of(fhrpipe.read(file))[0, 4000:]
    expected[6000:8000] = np.nan
    np.testing.assert_allclose(samples_of(recording)[0], expected)
    raw.crop(1)
    with pytest.raises(InputError, match="changed after it was read"):
        samples_of(recording)


def test_no_beat_interval_spans_a_join_and_a_crop_is_said(file):
    raw = raw_of(file, ["abd1", "abd2"])
    joined = mne.concatenate_raws([raw.copy().crop(2, 12), raw.copy().crop(17.2)], verbose="error")
    recording = fhrpipe.read(joined)
    assert np.flatnonzero(np.isnan(recording.read(9000, 12_000)[0]))[[0, -1]].tolist() == [
        501,
        1500,
    ]
    assert np.isfinite(recording.read(11_000, 12_000)).all()
    result = fhrpipe.estimate(joined)
    assert np.isnan(result.fhr_bpm[40])
    assert "first sample, which is at 2 s" in repr(result)


def test_masked_samples_are_gaps():
    masked = np.ma.masked_equal(np.arange(10_000).reshape(2, -1), 5007)
    for given in (masked, list(masked)):
        gaps = np.isnan(samples_of(fhrpipe.from_arrays(given, 1000)))
        assert np.argwhere(gaps).tolist() == [[1, 7]]


def test_a_table_or_epochs_are_not_taken_for_a_list_of_files(file):
    epochs = mne.make_fixed_length_epochs(raw_of(file, ["abd1"]), 10, verbose="error")
    for given in (pd.DataFrame({"abd1": np.ones(5000)}), epochs):
        with pytest.raises(InputError, match="from_arrays"):
            fhrpipe.estimate(given)


def test_leads_of_unknown_names_must_be_chosen(file):
    raw = raw_of(file, ["A", "B"])
    with pytest.raises(InputError, match=r"read\(\.\.\., leads="):
        fhrpipe.estimate(raw)
    assert fhrpipe.read(raw, leads=["B"]).abdominal == ("B",)
    with pytest.raises(InputError, match="holds no samples"):
        fhrpipe.estimate(wfdb.rdheader(str(file.with_suffix(""))))


def test_arrays_take_names_and_a_unit():
    ones = np.ones((2, 5000))
    recording = fhrpipe.from_arrays(ones, 1000, thoracic=ones[0], names=["L", "R"], unit="mV")
    assert (recording.abdominal, recording.thoracic) == (("L", "R"), ("tho1",))
    assert recording.units == ("uV",) * 3
    assert (samples_of(recording) == 1000).all()
    assert (ones == 1).all()


@pytest.mark.parametrize(
    "options",
    [{"names": ["a"]}, {"names": ["a", "a "]}, {"names": ["a", "all"]}, {"unit": "g"}, {"unit": 1}],
    ids=str,
)
def test_wrong_names_or_a_wrong_unit_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        fhrpipe.from_arrays(np.ones((2, 5000)), 1000, **options)
