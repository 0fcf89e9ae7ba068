import multiprocessing
import shutil
import tracemalloc

import numpy as np
import pytest
import xarray as xr

from fhrpipe.core.checksums import Checksums
from fhrpipe.core.errors import InputError
from fhrpipe.store import zarr as store
from fhrpipe.store.blocks import lazy_variable
from fhrpipe.store.record import RECORD, Record, list_files


@pytest.fixture
def dataset(monkeypatch):
    """Every kind of variable that a stage stores, in chunks of 16 samples."""
    monkeypatch.setattr(store, "_MAX_CHUNK_BYTES", 1000)
    samples = np.random.default_rng(0).normal(size=(3, 5, 103))
    samples[..., 20:60] = np.nan
    variables = {
        "values": (("lead", "bin", "time"), samples.astype(np.float32), {"units": "µV"}),
        "raw": (("lead", "time"), samples[:, 0]),
        "damage": (("lead", "time"), np.isnan(samples[:, 0]).astype(np.uint8)),
        "table": (("lead", "bin"), samples[..., 0].T.copy().T, {"units": "s"}),
        "seen": ("lead", [True, False, True]),
        "words": ("lead", np.array(["é", "", "a b"], object)),
        "none": (("lead", "beat"), np.zeros((3, 0))),
        "one": 3.5,
    }
    labels = np.array(["x", "y", "z"], object)
    return xr.Dataset(variables, {"lead": labels, "units": ("lead", labels)}, {"fs": np.float32(4)})


@pytest.fixture
def path(dataset, tmp_path):
    """The dataset's store, with its record."""
    path = tmp_path / "my [results] #1" / "x.zarr"
    store.write_store(dataset, path)
    files = list_files([path], path / RECORD, Checksums())
    Record(recipe={}, sources=[], inputs=[], lineage="", files=files).write(path / RECORD)
    return path


def content(path):
    files = (file for file in path.rglob("*") if file.is_file() and file.name != RECORD)
    return {file.relative_to(path): file.read_bytes() for file in files}


def test_a_store_reads_back_with_its_types_and_attributes(dataset, path):
    opened = store.open_store(path)
    xr.testing.assert_equal(opened, dataset)
    assert list(opened.data_vars) == list(dataset.data_vars) == opened.attrs.pop("variable_order")
    assert opened.attrs == {"format_version": 1, "status": "ok", "reason": "", "fs": 4}
    assert opened["values"].attrs == {"units": "µV"}
    assert [opened[name].dtype for name in ("values", "damage", "seen")] == ["f4", "u1", "?"]
    for window in (slice(7, 71, 3), slice(40, 40), slice(90, 500), 102):
        np.testing.assert_array_equal(
            store.open_store(path)["values"][1, :, window], dataset["values"][1, :, window]
        )


def test_xarray_opens_a_store_by_its_path_without_a_warning(dataset, path):
    opened = xr.open_zarr(path)  # The tests turn a warning into an error.
    xr.testing.assert_equal(opened, dataset)
    assert opened["values"].encoding["chunks"] == (3, 5, 16)


def test_the_same_content_gives_the_same_bytes(path, tmp_path):
    store.write_store(store.open_store(path), tmp_path / "again.zarr")
    assert content(tmp_path / "again.zarr") == content(path)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_process_forked_after_zarr_was_used_reads_and_writes(path, tmp_path):
    def copy():
        store.write_store(store.open_store(path), tmp_path / "again.zarr")

    child = multiprocessing.get_context("fork").Process(target=copy, daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0
    assert content(tmp_path / "again.zarr") == content(path)


def test_a_long_signal_is_written_and_read_in_bounded_memory(tmp_path, monkeypatch):
    def noise(start, stop):
        return np.random.default_rng(start).normal(size=(2, stop - start))

    monkeypatch.setattr(store, "_MAX_CHUNK_BYTES", 2**18)
    signal = lazy_variable(("lead", "time"), (2, 2**20), np.float64, noise)
    tracemalloc.start()
    store.write_store(xr.Dataset({"signal": signal}), tmp_path / "x.zarr")
    window = store.open_store(tmp_path / "x.zarr")["signal"][:, 2**19 : 2**19 + 2**14].values
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_array_equal(window, noise(2**19, 2**19 + 2**14))
    assert peak_bytes < signal.nbytes / 4


@pytest.mark.parametrize("kept_bytes", [None, 20])
def test_a_lost_or_truncated_chunk_is_refused(path, kept_bytes):
    chunk = path / "raw/0.0"
    whole = chunk.read_bytes()
    chunk.unlink()
    if kept_bytes:
        chunk.write_bytes(whole[:kept_bytes])
    with pytest.raises(InputError, match=r"raw/0\.0 is lost or cut short"):
        store.open_store(path)


def test_what_is_lost_after_opening_is_no_gap(path):
    opened = store.open_store(path)
    (path / "raw/0.0").unlink()
    with pytest.raises(FileNotFoundError, match=r"raw/0\.0"):
        opened["raw"].load()
    shutil.rmtree(path)
    with pytest.raises(FileNotFoundError, match="not a whole store"):
        opened["values"].load()


@pytest.mark.parametrize("metadata", ["", "{}", '{"metadata": '])
def test_a_store_with_broken_metadata_is_refused(path, metadata):
    (path / RECORD).unlink()
    (path / ".zmetadata").write_text(metadata)
    with pytest.raises(InputError, match="not a whole store"):
        store.open_store(path)


def test_a_failed_write_leaves_the_earlier_store_and_nothing_else(dataset, path):
    def full_disk(start, stop):
        raise OSError(28, "No space left on device")

    broken = xr.Dataset({"x": lazy_variable(("lead", "time"), (1, 10), np.float32, full_disk)})
    with pytest.raises(OSError, match="No space"):
        store.write_store(broken, path)
    assert list(path.parent.iterdir()) == [path]
    xr.testing.assert_equal(store.open_store(path), dataset)


def test_a_store_from_a_later_release_is_refused(tmp_path):
    store.write_store(store.failure("unreadable", "why"), tmp_path / "x.zarr")
    assert store.status_of(store.open_store(tmp_path / "x.zarr")) == ("unreadable", "why")
    store.write_store(xr.Dataset(attrs={"format_version": 2}), tmp_path / "x.zarr")
    with pytest.raises(InputError, match="format version is 2"):
        store.open_store(tmp_path / "x.zarr")
