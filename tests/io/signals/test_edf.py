import tracemalloc

import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fhrpipe.core.errors import unredacted
from fhrpipe.io.signals.recording import open_recording

WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)


def signal(label, digital, size=250, unit="uV", limits=(-32768, 32767, -32768, 32767)):
    data = np.asarray(digital, "<i2").view(np.uint8).reshape(-1, 2 * size)
    return [label, "", unit, *limits, "", size, ""], data


def notes(onsets_s, text=""):
    records = [
        f"+{onset}\x14\x14{text}\x14".encode("latin-1").ljust(60, b"\0") for onset in onsets_s
    ]
    return signal("EDF Annotations", np.frombuffer(b"".join(records), "<i2"), 30, "")


def write_edf(path, signals, *, record_s=1, count=None, kind=""):
    count = len(signals[0][1]) if count is None else count
    head = [(0, 8), ("", 160), ("01.01.20", 8), ("10.00.00", 8), (256 + 256 * len(signals), 8)]
    head += [(kind, 44), (count, 8), (record_s, 8), (len(signals), 4)]
    head += [(fields[i], width) for i, width in enumerate(WIDTHS) for fields, _ in signals]
    header = "".join(str(value).ljust(width) for value, width in head).encode("latin-1")
    path.write_bytes(header + np.hstack([data for _, data in signals]).tobytes())
    return path


@pytest.fixture
def ramp():
    return np.arange(7500) - 3000


@pytest.mark.parametrize("count", [None, -1])
@pytest.mark.parametrize("record_s", [0.1, 5, 6])
def test_any_record_length_gives_the_true_rate(tmp_path, load, ramp, record_s, count):
    signals = [signal("abd1", ramp, round(250 * record_s))]
    recording, samples = load(
        write_edf(tmp_path / "a.EDF", signals, record_s=record_s, count=count)
    )
    assert (recording.fs, recording.duration_s) == (250, 30)
    assert_array_equal(samples[0], ramp)


def test_channels_with_an_empty_range_cost_only_themselves(tmp_path, load, ramp):
    dead = [signal(name, ramp, limits=(0, 0, 0, 0)) for name in ("unused", "abd2")]
    recording, samples = load(write_edf(tmp_path / "a.edf", [*dead, signal("abd1", ramp)]))
    assert recording.abdominal == ("abd1",)
    assert "abd2" in unredacted(recording.notes[0])
    assert_array_equal(samples[0], ramp)


def test_a_pause_is_a_gap_and_later_samples_keep_their_time(tmp_path, load, ramp):
    onsets_s = [0.5 + second + 10 * (second >= 12) for second in range(30)]
    signals = [signal("abd1", ramp), notes(onsets_s, "décélération")]
    _, samples = load(write_edf(tmp_path / "a.edf", signals, kind="EDF+D"))
    assert_array_equal(samples[0], np.r_[ramp[:3000], np.full(2500, np.nan), ramp[3000:]])


def test_units_become_microvolts(tmp_path, load, ramp):
    units = ["µV", "uV", "mV", "V", ""]
    signals = [signal(f"abd{i}", ramp, unit=unit) for i, unit in enumerate(units)]
    recording, samples = load(write_edf(tmp_path / "a.edf", signals))
    assert recording.units == ("uV", "uV", "uV", "uV", "")
    assert_array_equal(samples, np.outer([1, 1, 1e3, 1e6, 1], ramp))


def test_a_slower_lead_is_interpolated_in_time(tmp_path, load):
    def wave(fs):
        return 1e4 * np.sin(2 * np.pi * 17 * np.arange(6 * fs) / fs)

    signals = [signal("chest", wave(256), 256), signal("abd", wave(1000), 1000)]
    signals.append(signal("Abdomen", wave(10), 10))  # A breathing belt.
    recording, samples = load(write_edf(tmp_path / "a.edf", signals))
    assert (recording.fs, recording.abdominal) == (1000, ("abd",))
    assert_allclose(samples[1, 30:-30], wave(1000)[30:-30], atol=50)


@pytest.mark.skipif(not hasattr(edfio, "Bdf"), reason="this edfio writes no BDF")
def test_bdf_reads_as_edfio_wrote_it(tmp_path, load, leads):
    signals = [edfio.BdfSignal(lead, 250, label=f"abd{i}") for i, lead in enumerate(leads)]
    edfio.Bdf(signals, annotations=[]).write(tmp_path / "a.bdf")
    assert_allclose(load(tmp_path / "a.bdf")[1], leads, atol=1e-3)


def test_a_window_of_a_day_needs_little_memory(tmp_path):
    path = write_edf(tmp_path / "day.edf", [signal("abd1", np.zeros(1000), 1000)], count=86400)
    with path.open("r+b") as file:
        file.truncate(512 + 86400 * 2000)
    tracemalloc.start()
    recording = open_recording(path)
    window = recording.read(86_000_000, 86_010_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (recording.duration_s, window.shape) == (86400, (1, 10_000))
    assert peak < 5e6


@pytest.mark.parametrize(
    ("header", "word"),
    [
        ({"count": 31}, "truncated"),
        ({"count": 99_999_999}, "limit"),
        ({"count": 2}, "too short"),
        ({"count": "many"}, "record count"),
        ({"record_s": 0}, "no signal"),
        ({"record_s": 2}, "125 Hz"),
        ({"record_s": 0.001}, "20000 Hz"),
        ({"kind": "EDF+D"}, "no time annotations"),
    ],
)
def test_a_bad_header_is_refused(tmp_path, refused, ramp, header, word):
    refused(write_edf(tmp_path / "a.edf", [signal("abd1", ramp)], **header), word)


@pytest.mark.parametrize(("last_s", "word"), [(3, "overlaps"), (10**12, "limit")])
def test_impossible_onsets_are_refused(tmp_path, refused, ramp, last_s, word):
    signals = [signal("abd1", ramp), notes([*range(29), last_s])]
    refused(write_edf(tmp_path / "a.edf", signals, kind="EDF+D"), word)


def test_a_rate_that_contradicts_the_file_is_refused(tmp_path, refused, ramp):
    refused(write_edf(tmp_path / "a.edf", [signal("abd1", ramp)]), "250 Hz", "--fs", fs=500)
