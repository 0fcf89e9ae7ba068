import struct

import h5py
import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_array_equal

from fhrpipe.core.errors import unredacted

NAMES = ["abd1", "abd2", "chest"]
TIMES_S = np.arange(1500) / 250


def save_v5(path, variables):
    scipy.io.savemat(path, variables, do_compression=True)


def save_v73(path, variables):
    """Write HDF5 as MATLAB does: dimensions reversed, text as uint16, cells as references."""

    def put(group, name, value):
        if isinstance(value, dict):
            node = group.create_group(name)
            for field in value.items():
                put(node, *field)
        elif isinstance(value, np.ndarray) and value.dtype == object:
            store = group.file.require_group("#refs#")
            cells = [put(store, str(len(store)), cell).ref for cell in value]
            node = group.create_dataset(name, data=[cells], dtype=h5py.ref_dtype)
        elif np.asarray(value).dtype.kind == "U":
            codes = np.atleast_1d(value)[:, None].view(np.uint32)
            node = group.create_dataset(name, data=codes.T.astype(np.uint16))
            node.attrs["MATLAB_class"] = np.bytes_("char")
        else:
            node = group.create_dataset(name, data=np.atleast_2d(value).T)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for variable in variables.items():
            put(file, *variable)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


@pytest.fixture(params=[save_v5, save_v73])
def mat(request, tmp_path):
    def mat(**variables):
        request.param(tmp_path / "a.MAT", variables)
        return tmp_path / "a.MAT"

    return mat


LAYOUTS = {
    "cell labels": lambda x: {"data": x.T, "Fs": 250, "labels": np.array(NAMES, object)},
    "char labels": lambda x: {"ecg": x, "srate": 250.0, "channel_names": NAMES},
    "a vector each": lambda x: {**dict(zip(NAMES, x, strict=True)), "t": TIMES_S},
    "a matrix each": lambda x: {"abdominal": x[:2], "thoracic": x[2], "fs": 250, "fqrs": [9, 99]},
    "structure": lambda x: {"rec": {"signal": x, "hdr": {"fs": 250, "label": NAMES}}},
    "structure each": lambda x: {"abdomen": {"data": x[:2], "fs": 250}, "chest": {"data": x[2]}},
    "time and labels": lambda x: {"data": np.vstack([TIMES_S, x]), "names": ["time", *NAMES]},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_mat_layouts_give_the_same_leads(mat, load, leads, layout):
    recording, samples = load(mat(**LAYOUTS[layout](leads)))
    assert (recording.fs, len(recording.abdominal), len(recording.thoracic)) == (250, 2, 1)
    assert_array_equal(samples, leads)


def test_mat_units_are_applied(mat, load, leads):
    assert_array_equal(load(mat(abd=leads, fs=250, unit="mV"))[1], leads * 1000)


def test_a_labchart_mat_export_is_cut_into_channels_and_blocks(mat, load, leads):
    lengths = np.array([[100, 1500]] * 3)
    ends = np.cumsum(lengths.T).reshape(2, 3).T
    path = mat(
        data=np.r_[leads[:, :100].ravel(), leads.ravel()],
        datastart=ends - lengths + 1,
        dataend=ends,
        samplerate=np.full((3, 2), 250.0),
        titles=NAMES,
        blocktimes=737000 + np.array([0, 10 / 86400]),
    )
    expected = np.hstack([leads[:, :100], np.full((3, 2400), np.nan), leads])
    assert_array_equal(load(path)[1], expected)


def test_a_mat_file_that_leaves_things_open_is_refused(mat, refused, leads):
    refused(mat(data=leads, fs=250), "--leads")
    refused(mat(abd=leads), "--fs")
    refused(mat(scalp=leads[0], fs=250), "--leads")
    refused(mat(abd=leads, fs=250, srate=500), "250 and 500")
    refused(mat(abd=leads, chest=leads[0, :750], fs=250), "chest", "750 samples")
    refused(mat(note="nothing", fs=250), "no real vector")
    refused(mat(abd=leads * 1j, fs=250), "no real vector")
    path = mat(abd=leads, fs=250)
    path.write_bytes(path.read_bytes()[:9000])
    refused(path, "truncated")


def test_mat_headers_that_claim_a_huge_size_are_refused(tmp_path, refused, leads):
    scipy.io.savemat(path := tmp_path / "a.mat", {"abd": leads})
    huge = struct.pack("<ii", 3, 2_000_000_000)
    path.write_bytes(path.read_bytes().replace(struct.pack("<ii", 3, 1500), huge, 1))
    refused(path, "limit", fs=250)
    save_v73(path, {"fs": 250})
    with h5py.File(path, "r+") as file:
        file.create_dataset("abd", (10**9, 4), "f8", chunks=(1000, 4))
    refused(path, "limit")


@pytest.mark.parametrize(("place", "value"), [(176, 200), (176, 14), (145, 8)])
def test_mat_damage_that_would_crash_scipy_is_refused(tmp_path, refused, leads, place, value):
    scipy.io.savemat(path := tmp_path / "a.mat", {"abd": leads, "fs": 250})
    content = bytearray(path.read_bytes())
    content[place] = value  # The type of the samples, or the flag for complex numbers.
    path.write_bytes(content)
    refused(path, "damaged")


@pytest.mark.parametrize("dtype", ["<f8", ">f4", "<i2"])
@pytest.mark.parametrize(
    "turn", [np.asarray, np.transpose, lambda x: x.T.copy(), lambda x: x[None]]
)
def test_npy_in_any_orientation_and_type(tmp_path, load, leads, dtype, turn):
    np.save(path := tmp_path / "a.npy", turn(leads.astype(dtype)))
    _, samples = load(path, fs=250, leads=["1", "2"], thoracic=["3"])
    assert_array_equal(samples, leads.astype(dtype))


def test_npy_times_and_field_names_are_used(tmp_path, load, leads):
    np.save(path := tmp_path / "a.npy", np.rec.fromarrays([TIMES_S, *leads], names=["t", *NAMES]))
    assert_array_equal(load(path)[1], leads)
    np.save(path, np.c_[TIMES_S, leads[0]])
    recording, samples = load(path)
    assert recording.fs == 250
    assert_array_equal(samples, leads[:1])


def test_a_bad_npy_is_refused(tmp_path, refused, leads):
    path = tmp_path / "a.npy"
    for array, word in [
        (leads, "--leads"),
        (np.array([{"abd": leads}]), "Python objects"),
        (leads.reshape(3, 30, 50), "two-dimensional"),
        (np.zeros((1100, 1100), np.int8), "limit is 1024"),
        (np.zeros((4, 0)), "no real vector"),
    ]:
        np.save(path, array)
        refused(path, word, fs=250)
    np.save(path, np.zeros((129, 1500), np.int8))
    refused(path, "limit is 128", fs=250, leads=["1-129"])
    path.write_bytes(path.read_bytes()[:-1])
    refused(path, "truncated")


@pytest.mark.parametrize("code", "Qd")
def test_ninfea_bin_states_its_length_either_way(tmp_path, load, refused, leads, code):
    path = tmp_path / "a.bin"
    path.write_bytes(struct.pack(f"<dQ{code}", 250, 3, 1500) + leads.T.tobytes())
    assert_array_equal(load(path, leads=["1-3"])[1], leads)
    for length, word in [(1501, "truncated"), (10**14, "limit")]:
        path.write_bytes(struct.pack(f"<dQ{code}", 250, 3, length) + leads.T.tobytes())
        refused(path, word)


@pytest.mark.parametrize("name", ["s", "T", "t", "ms", "time", "n", "samples"])
@pytest.mark.parametrize("width", [1, 3])
def test_an_array_with_the_name_of_a_clock_is_a_signal(mat, load, leads, name, width):
    path = mat(**{name: leads[:width]}, fs=250)
    assert_array_equal(load(path, leads=[f"1-{width}"])[1], leads[:width])


def test_arrays_have_counters_and_stamps_as_tables_do(mat, load, leads):
    kept = np.delete(np.arange(1500), np.r_[300:340])
    expected = np.where(np.isin(np.arange(1500), kept), leads, np.nan)
    board = np.vstack([kept % 256, leads[:, kept], 1.7e9 + (kept // 10 + 1) / 25])
    assert_array_equal(load(mat(data=board, fs=250), leads=["2-4"])[1], expected)
    assert_array_equal(load(mat(abd=leads[:, kept], sample=kept, fs=250))[1], expected)
    path = mat(t_ctg=np.arange(400) / 4, abd=leads[:, kept], t=np.tile(kept / 250, (3, 1)))
    assert_array_equal(load(path)[1], expected)


def test_arrays_that_fit_equally_are_not_chosen_by_their_order(mat, load, refused, leads):
    path = mat(filtered=-leads, raw=leads, t=TIMES_S)
    refused(path, "--variable")
    refused(path, "filtered", "raw", "--variable", leads=["1-3"])
    refused(path, "raw", variable="row")
    refused(path, "no signal", variable="t")
    assert_array_equal(load(path, variable="raw")[1], leads)
    assert_array_equal(load(path, variable="RAW", leads=["2-3"])[1], leads[1:])
    assert_array_equal(load(path, leads=["raw_1"])[1], leads[:1])
    refused(mat(abd_clean=-leads, abd_raw=leads, fs=250), "--variable")


def test_the_array_that_a_number_chose_is_named(mat, load, leads):
    recording, _ = load(mat(ecg=leads, motion=leads[:2], fs=250), leads=["1-3"])
    assert [*map(unredacted, recording.notes)] == ["the abdominal leads were taken from 'ecg'"]


def test_a_variable_takes_the_rate_and_names_of_its_own_structure(mat, load, refused, leads):
    first = {"data": -leads, "fs": 500, "labels": NAMES[::-1]}
    path = mat(first=first, second={"data": leads, "fs": 250, "labels": NAMES})
    refused(path, "'first.data', 'second.data'", variable="data")
    for variable in ("second", "second.data"):
        recording, samples = load(path, variable=variable)
        assert (recording.fs, recording.thoracic) == (250, ("chest",))
        assert_array_equal(samples, leads)


def test_a_variable_never_makes_a_scalp_lead_an_input(mat, refused, leads):
    refused(mat(scalp=leads[0], abd=leads, fs=250), "--leads", variable="scalp")


def test_a_table_has_no_variables(tmp_path, refused, leads):
    np.savetxt(path := tmp_path / "a.txt", leads[0])
    refused(path, "omit --variable", fs=250, variable="abd")
