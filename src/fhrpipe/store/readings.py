"""The layout of the `clinical` stage, which holds the clinical readings of one recording.

A reading is the baseline, the variability and the events of one fetal rate trace. There is a row
for each reference, and one for each chain, lead and fetus.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from fhrpipe.core.model import Floats, trace_times
from fhrpipe.store.signals import text_array
from fhrpipe.store.zarr import failed

_REFERENCE_ROW = "reference"
"""The `chain` of a reference's row. It cannot be a chain's key, which always holds a slash."""


@dataclass(frozen=True)
class StoredReading:
    """One row of the store. That of a reference has neither chain nor lead."""

    chain: str | None
    """The chain's key."""
    lead: str | None
    picked: bool
    """Whether this is the lead whose result a user is given."""
    baseline_bpm: Floats
    """At 4 Hz."""
    analysis: dict[str, Any]
    """As in `analysis.json`."""
    agreement: dict[str, Any]
    """The measures of agreement with the reference's reading, if there is one."""
    fetus: int = 1
    """2 for the second of twins. A reference is numbered in the order in which it was given."""


def readings_dataset(rows: Sequence[StoredReading], attrs: dict[str, Any]) -> xr.Dataset:
    """Return the readings as one dataset. `attrs` must hold the recording's `duration_s`."""
    baselines = np.array([row.baseline_bpm for row in rows], np.float32)
    length = len(trace_times(attrs["duration_s"]))
    return xr.Dataset(
        {
            "baseline_bpm": (("row", "time"), baselines.reshape(-1, length)),
            "analysis": ("row", text_array(json.dumps(row.analysis) for row in rows)),
            "agreement": ("row", text_array(json.dumps(row.agreement) for row in rows)),
        },
        {
            "chain": ("row", text_array(row.chain or _REFERENCE_ROW for row in rows)),
            "lead": ("row", text_array(row.lead or "" for row in rows)),
            "picked": ("row", np.array([row.picked for row in rows], np.int8)),
            "fetus": ("row", np.array([row.fetus for row in rows], np.int8)),
        },
        attrs,
    )


def readings_of(stored: xr.Dataset) -> list[StoredReading]:
    """Return the rows of the store. A recording that could not be read has no rows."""
    if failed(stored):
        return []
    names = ("chain", "lead", "picked", "baseline_bpm", "analysis", "agreement")
    # A store of the first release has no `fetus`, and `fhrpipe.Study` still opens it.
    fetuses = stored["fetus"].values if "fetus" in stored.coords else np.ones(stored.sizes["row"])
    return [
        StoredReading(
            None if chain == _REFERENCE_ROW else str(chain),
            None if chain == _REFERENCE_ROW else str(lead),
            bool(picked),
            baseline,
            json.loads(analysis),
            json.loads(agreement),
            int(fetus),
        )
        for chain, lead, picked, baseline, analysis, agreement, fetus in zip(
            *(stored[name].values for name in names), fetuses, strict=True
        )
    ]


def reference_reading(readings: Sequence[StoredReading], number: int = 1) -> StoredReading | None:
    """Return the reading of the first reference or, with `number` 2, that of the second twin's."""
    return next((row for row in readings if row.chain is None and row.fetus == number), None)
