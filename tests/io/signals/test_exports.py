"""Text as amplifiers' programs export it, and columns that are told by their content."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fhrpipe.core.errors import unredacted

ROWS = np.arange(1500)
KEPT = np.delete(ROWS, np.r_[300:305, 900])


def table(path, head, *columns, sep=",", end=""):
    rows = (sep.join(map(str, row)) + end for row in zip(*columns, strict=True))
    path.write_text("\n".join([*head, *rows]) + "\n", encoding="utf-8")
    return path


def with_gaps(leads):
    return np.where(np.isin(ROWS, KEPT), leads, np.nan)


def biopac_head(sep, time, counts):
    head = ["study.acq", "Recording on: 2025-02-21 11:05:38.634", "4 msec/sample", "3 channels"]
    head += ["Abdomen 1", "mV", "Abdomen 2 (.05 - 150 Hz)", "microV", "Chest, left", "Volts"]
    head.append(sep.join([*filter(None, [time]), "CH1", "CH2", "CH16", ""]))
    return head + [sep.join([*[""] * bool(time), *counts, ""])] * bool(counts)


@pytest.mark.parametrize("sep", "\t, ")
@pytest.mark.parametrize("count", ["1500", "1500 samples", ""])
@pytest.mark.parametrize(("time", "step"), [("min", 1 / 15000), ("milliSec", 4), ("", 0)])
def test_biopac_text(tmp_path, load, leads, sep, count, time, step):
    times = [[f"{t:g}" for t in ROWS * step]] * bool(time)
    head = biopac_head(sep, time, [count] * 3 * bool(count))
    recording, samples = load(table(tmp_path / "a.txt", head, *times, *leads, sep=sep, end=sep))
    assert (recording.fs, recording.thoracic) == (250, ("Chest, left",))
    assert_allclose(samples, leads * [[1e3], [1], [1e6]])


def test_biopac_lengths_show_a_slower_channel_and_a_cut_file(tmp_path, load, refused, leads):
    slow = [*leads[2, :750], *[""] * 750]
    head = biopac_head("\t", "", ["1500", "1500", "750"])
    refused(table(tmp_path / "a.txt", head, *leads[:2], slow, sep="\t"), "750 samples")
    path = table(tmp_path / "a.txt", biopac_head("\t", "", ["3000"] * 3), *leads, sep="\t")
    assert "holds only 1500" in load(path)[0].notes[0]
    refused(path, "250 Hz", fs=1000)


@pytest.mark.parametrize("version", [3, 4, 5])
def test_openbci_text(tmp_path, load, leads, version):
    head = ["%OpenBCI Raw EEG Data", *["%Number of channels = 3"] * (version > 3)]
    head.append("%Sample Rate = 250.0 Hz")
    exg = [f"EXG Channel {n}" for n in range(3)]
    names = ["Sample Index", *exg, "Accel Channel 0", "Timestamp (Formatted)", "Timestamp"]
    head += [", ".join(names)] if version == 5 else ["%First Column = SampleIndex", "%"]
    stamps = (KEPT // 12 + 1) * 48
    clock = [f"12:14:{ms / 1000:06.3f}" for ms in stamps]
    columns = [KEPT % 256, *leads[:, KEPT], 0 * KEPT, clock, 1557936880000 + stamps]
    path = table(tmp_path / "a.txt", head, *columns, sep=", ")
    recording, samples = load(path, leads=exg if version > 3 else ["2-4"])
    assert (recording.fs, recording.units[0]) == (250, "uV" * (version > 3))
    assert_array_equal(samples, with_gaps(leads))


def opensignals(*devices):
    listed = {
        f"00:07:80:0{position}": {
            "sensor": ["ECG"] * len(labels),
            "column": ["nSeq", "DI", *(f"CH{n + 1}" for n in range(len(labels)))],
            "label": labels,
            "time": "9:39:1.0",
            "position": position,
            "sampling rate": fs,
        }
        for position, (labels, fs) in reversed(list(enumerate(devices)))
    }
    return ["# OpenSignals Text File Format", f"# {json.dumps(listed)}", "# EndOfHeader"]


def test_opensignals_text_of_two_devices(tmp_path, load, refused, leads):
    counts = leads.round() + 32768
    first = [KEPT % 16, 0 * KEPT]
    columns = [*first, *counts[:2, KEPT], *first, counts[2, KEPT]]
    head = opensignals((["abd left", "abd right"], 250), (["chest"], 250))
    recording, samples = load(table(tmp_path / "a.txt", head, *columns, sep="\t", end="\t"))
    assert (recording.fs, recording.abdominal) == (250, ("abd left", "abd right"))
    assert_array_equal(samples, with_gaps(counts))
    head = opensignals((["abd left", "abd right"], 250), (["chest"], 500))
    refused(table(tmp_path / "a.txt", head, *columns, sep="\t"), "differ in rate")


def test_rows_cut_from_a_labchart_export_are_a_gap(tmp_path, load, leads):
    head = ["Interval=\t0.004 s", "ChannelTitle=\tabd1\tabd2\tabd3"]
    path = table(tmp_path / "a.txt", head, KEPT / 250, *leads[:, KEPT], sep="\t")
    assert_array_equal(load(path)[1], with_gaps(leads))


@pytest.mark.parametrize("name", ["packet_counter", "seq", "SampleIndex", "n", "", "zähler"])
@pytest.mark.parametrize("place", [0, 3])
def test_a_counter_is_known_by_name_or_content_in_any_place(tmp_path, load, leads, name, place):
    names, columns = ["abd1", "abd2", "abd3"], [*leads[:, KEPT]]
    names.insert(place, name or "x")
    columns.insert(place, KEPT % 128)
    path = table(tmp_path / "a.csv", [",".join(names)], *columns)
    assert_array_equal(load(path, fs=250)[1], with_gaps(leads))


def test_of_two_counters_the_one_that_shows_losses_counts(tmp_path, load, leads):
    columns = [np.arange(len(KEPT)), KEPT, leads[0, KEPT]]
    path = table(tmp_path / "a.csv", ["index,sample,abd"], *columns)
    assert_array_equal(load(path, fs=250)[1], with_gaps(leads[:1]))


@pytest.mark.parametrize("order", [1, -1])
def test_the_amplifiers_times_are_preferred_to_the_computers(tmp_path, load, leads, order):
    received = 1.7e9 + KEPT / 250 + np.random.default_rng(0).uniform(0, 0.03, len(KEPT))
    names, times = ["host_time", "device_time_ms"][::order], [received, KEPT * 4][::order]
    path = table(tmp_path / "a.csv", [",".join([*names, "abd"])], *times, leads[0, KEPT])
    recording, samples = load(path)
    assert unredacted(recording.notes[-1]).endswith("'device_time_ms'")
    assert_array_equal(samples, with_gaps(leads[:1]))


@pytest.mark.parametrize("name", ["T", "s", "n", "samples"])
def test_a_signal_with_the_name_of_a_clock_is_a_signal(tmp_path, load, leads, name):
    path = table(tmp_path / "a.csv", [f"{name},abd"], *leads[:2])
    assert_array_equal(load(path, fs=250, leads=[name, "abd"])[1], leads[:2])


def test_two_stated_rates_are_not_settled_by_their_order(tmp_path, load, refused, leads):
    head = ["# Accelerometer sampling rate: 500 Hz", "# ECG sampling rate: 250 Hz", "abd"]
    refused(path := table(tmp_path / "a.csv", head, leads[0]), "500 and 250", "--fs")
    assert load(path, fs=250)[0].fs == 250
