"""What a recording is scored against."""

from pathlib import Path
from typing import Literal

import xarray as xr

from fhrpipe.analysis.metrics.checks import Offset, aligned
from fhrpipe.core.checksums import checksums
from fhrpipe.core.model import ReferenceKind
from fhrpipe.core.status import Status
from fhrpipe.io.faults import reading
from fhrpipe.io.references.beat_lists import Clues
from fhrpipe.io.references.reference import open_reference
from fhrpipe.store.references import reference_dataset
from fhrpipe.store.traces import picked_result
from fhrpipe.store.zarr import failed, failure


def reference(
    raw: xr.Dataset,
    traces: xr.Dataset | None = None,
    *,
    path: str | None,
    kind: ReferenceKind | None,
    unit: Literal["seconds", "samples"] | None,
    label: str | None = None,
    offset: Offset = 0.0,
) -> xr.Dataset:
    """Return `values`: beat or V-peak times in seconds, or a CTG's rate at 4 Hz.

    An offset of `auto` aligns it with `traces`, which were found without it.
    """
    if path is None:
        return failure(Status.NO_REFERENCE, "no reference was given")
    file, duration_s = Path(path), raw.attrs["duration_s"]
    clues = Clues(fs=raw.attrs["fs"], duration_s=duration_s, unit=unit, label=label)
    whole = open_reference(file, clues, kind)
    result = None if traces is None or failed(traces) else picked_result(traces)
    with reading(file):
        found = aligned(whole, duration_s, offset, result, file)
    return reference_dataset(found, {"duration_s": duration_s, "sha256": checksums([file])})
