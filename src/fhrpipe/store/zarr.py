"""Write a stage's dataset as a zarr store, and open it again.

A store is in zarr's format 2 with consolidated metadata, which `xarray.open_zarr(path)` opens
without a warning. Format 3 has fewer files, but does not specify consolidated metadata: zarr warns
when it writes some, and xarray warns when it finds none.

A stage that cannot use its input stores a `failure`: a dataset with a status, a reason and no data.
"""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr
from zarr.storage import LocalStore

from fhrpipe.core.atomic import atomic
from fhrpipe.core.errors import InputError
from fhrpipe.core.status import Status
from fhrpipe.store.record import RECORD, read_record

FORMAT_VERSION = 1

_MAX_CHUNK_BYTES = 8 * 2**20
"""Before compression. A week of four leads at 1000 Hz then has about 2,300 chunks."""
_TIME_DIMS = ("time", "frame")
_CONSOLIDATED_METADATA = ".zmetadata"
# Quantised raw samples repeat whole values, which shuffling their bytes would hide.
_RAW_COMPRESSOR = {"id": "zstd", "level": 1}
_COMPRESSOR = {"id": "blosc", "cname": "lz4", "clevel": 5, "shuffle": 1, "blocksize": 0}


def failure(status: Status, reason: str) -> xr.Dataset:
    """Return what a stage stores in place of a result that its input does not allow."""
    return xr.Dataset(attrs={"status": status, "reason": reason})


def status_of(dataset: xr.Dataset) -> tuple[Status, str]:
    """Return the status of a stage's dataset, and the reason if it is not `Status.OK`."""
    return Status(dataset.attrs.get("status", Status.OK)), dataset.attrs.get("reason", "")


def failed(dataset: xr.Dataset) -> bool:
    """Return whether a stage's dataset is a `failure`, and so holds no data."""
    return status_of(dataset)[0] is not Status.OK


def write_store(dataset: xr.Dataset, path: Path) -> None:
    """Write a dataset as a store, whole or not at all. Equal datasets give identical files.

    Variables along time are computed and written one chunk at a time, so a lazy dataset of any
    length passes in bounded memory. `Dataset.to_zarr` would need dask for that.
    """
    variables = {str(name): variable for name, variable in dataset.variables.items()}
    series = {
        name: variable
        for name, variable in variables.items()
        if variable.ndim and variable.dims[-1] in _TIME_DIMS
    }
    length = max((variable.shape[-1] for variable in series.values()), default=0)
    sample_bytes = [v.dtype.itemsize * math.prod(v.shape[:-1]) for v in series.values()]
    chunk_length = max(1, min(length, _MAX_CHUNK_BYTES // max([1, *sample_bytes])))

    attrs = {"format_version": FORMAT_VERSION, "status": Status.OK, "reason": ""} | dataset.attrs
    # Zarr sorts the variables by name, but a table's columns follow their order.
    attrs["variable_order"] = list(dataset.data_vars)
    if labels := sorted(str(name) for name in dataset.coords if name not in dataset.dims):
        attrs["coordinates"] = " ".join(labels)

    # Zarr encodes into this dict. Writing to a folder, it would look for, write and rename each
    # small file in a thread, which takes over twice as long. Our whole folder is renamed anyway.
    files: dict[str, Any] = {}
    group = zarr.create_group(files, zarr_format=2, attributes=_as_json(attrs))
    arrays = {
        name: _create_array(group, name, variable, chunk_length if name in series else None)
        for name, variable in variables.items()
    }
    zarr.consolidate_metadata(files, zarr_format=2)
    with atomic(path) as folder:
        for name in variables.keys() - series.keys():
            arrays[name][...] = variables[name].values
        _move_to_disk(files, folder)
        for start in range(0, length, chunk_length):
            chunk = (..., slice(start, start + chunk_length))
            for name, variable in series.items():
                if start + chunk_length > _samples_before_excerpt(attrs, variable.shape[-1]):
                    arrays[name][chunk] = variable[chunk].values
            _move_to_disk(files, folder)


def open_store(path: Path) -> xr.Dataset:
    """Open a store lazily: a window of a variable is read when its values are asked for.

    Raise `InputError` if the store is missing, damaged, or in the format of a later release.
    """
    if fault := _damage(path):
        raise InputError(fault)
    try:
        dataset = xr.open_dataset(
            _CheckedStore(path, read_only=True),  # type: ignore[arg-type]
            engine="zarr",
            zarr_format=2,
            consolidated=True,
            decode_times=False,
            decode_timedelta=False,
        )
    except (FileNotFoundError, ValueError, KeyError) as error:
        raise InputError(f"{path}: not a whole store; delete it and run again ({error})") from error
    if (version := dataset.attrs.get("format_version", 0)) != FORMAT_VERSION:
        raise InputError(
            f"{path}: its format version is {version}, and this fhrpipe reads {FORMAT_VERSION}"
        )
    order = dataset.attrs.get("variable_order", dataset.data_vars)  # An older store has none.
    return dataset[[*order, *dataset.coords]]


class _CheckedStore(LocalStore):
    """A folder in which a lost chunk is an error. Zarr alone would read it as NaN, like a gap."""

    async def get(self, key: str, *args: Any, **kwargs: Any) -> Any:
        content = await super().get(key, *args, **kwargs)
        if content is None and (fault := _damage(self.root)):
            # It is no InputError, which a running stage would store as a verdict on the recording.
            raise FileNotFoundError(fault)
        return content


def _damage(path: Path) -> str | None:
    """Describe the fault if a store is gone, or a file that its record lists is lost or cut."""
    record = read_record(path / RECORD)
    if record and (file := record.damaged(path / RECORD)):
        return f"{path}: its file {file} is lost or cut short; run again to rebuild it"
    if not (path / _CONSOLIDATED_METADATA).is_file():
        return f"{path}: not a whole store; delete it and run again"
    return None


def _create_array(
    group: zarr.Group, name: str, variable: xr.Variable, chunk_length: int | None
) -> Any:
    """Create a variable's empty array: in chunks of that length along time, or in one chunk."""
    chunks = (*variable.shape[:-1], chunk_length) if chunk_length else variable.shape
    is_raw_signal = chunk_length and variable.dtype == np.float64
    return group.create_array(
        name,
        shape=variable.shape,
        chunks=tuple(max(size, 1) for size in chunks),
        dtype=str if variable.dtype.kind in "OUT" else variable.dtype,
        # xarray takes the fill value for "missing", so an integer array must have none.
        fill_value=np.nan if variable.dtype.kind == "f" else None,
        compressors=_RAW_COMPRESSOR if is_raw_signal else _COMPRESSOR,  # type: ignore[arg-type]
        attributes=_as_json({"_ARRAY_DIMENSIONS": variable.dims, **variable.attrs}),
        config={"write_empty_chunks": True},
    )


def _samples_before_excerpt(attrs: Mapping[str, Any], length: int) -> int:
    """Count the samples that surely precede an excerpt. A chunk of only those is not written."""
    if "excerpt" not in attrs:
        return 0
    rounding_margin = 2
    return int(length * attrs["excerpt"][0] / attrs["duration_s"]) - rounding_margin


def _move_to_disk(files: dict[str, Any], folder: Path) -> None:
    while files:
        name, content = files.popitem()
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.to_bytes())


def _as_json(attrs: Mapping[Any, Any]) -> Any:
    """Turn NumPy's numbers and arrays into Python's, which zarr can write as JSON."""
    return json.loads(json.dumps(attrs, default=lambda value: value.tolist()))
