"""The first stage: a recording's leads as they were recorded."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from fhrpipe.core.checksums import checksums
from fhrpipe.core.excerpt import cut
from fhrpipe.core.model import Recording
from fhrpipe.io.signals.recording import open_recording
from fhrpipe.store.blocks import served
from fhrpipe.store.signals import labels


def read(
    *,
    path: str,
    leads: Sequence[str] | None,
    thoracic: Sequence[str] | None,
    fs: float | None,
    more_paths: Sequence[str] = (),
    variable: str | None = None,
    start_s: float | None = None,
    end_s: float | None = None,
) -> xr.Dataset:
    """Read a file, and note the checksums of all that it is made of."""
    paths = [Path(each) for each in (path, *more_paths)]
    whole = open_recording(paths, leads=leads, thoracic=thoracic, fs=fs, variable=variable)
    recording = cut(whole, start_s, end_s)
    return as_dataset(recording).assign_attrs(sha256=checksums(recording.files))


def as_dataset(recording: Recording) -> xr.Dataset:
    """Serve a recording lazily. Samples stay float64, since an offset may dwarf the signal."""
    count = len(recording.abdominal)

    def rows(dim: str, which: slice, size: int) -> xr.Variable:
        shape = (size, recording.n_samples)
        return served((dim, "time"), shape, np.float64, lambda a, b: recording.read(a, b)[which])

    dataset = xr.Dataset(
        {"abdominal": rows("lead", slice(count), count)},
        {"lead": labels(recording.abdominal), "units": ("lead", labels(recording.units[:count]))},
        {
            "stage": "read",
            "fs": recording.fs,
            "start_s": 0.0,
            "duration_s": recording.duration_s,
            "simulated": recording.simulated,
            "notes": list(recording.notes),
        },
    )
    if recording.excerpt:
        dataset.attrs["excerpt"] = list(recording.excerpt)
    if recording.thoracic:
        dataset["thoracic"] = rows("thoracic_lead", slice(count, None), len(recording.thoracic))
        dataset.coords["thoracic_lead"] = labels(recording.thoracic)
        dataset.coords["thoracic_units"] = ("thoracic_lead", labels(recording.units[count:]))
    return dataset
