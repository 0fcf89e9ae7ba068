"""The uterine activity of an estimate as `uterine.csv`, and back."""

import json
from contextlib import suppress
from pathlib import Path

import numpy as np

from fhrpipe.core.atomic import write_text
from fhrpipe.core.errors import InputError
from fhrpipe.core.model import TRACE_HZ
from fhrpipe.core.uterine import NOT_COMPUTED, Uterine

UTERINE = "uterine.csv"
_HEADER = "time_s,uterine_activity"


def write_uterine(uterine: Uterine | None, folder: Path) -> None:
    """Write a row for each sample that has a value, and no file if there is none."""
    if uterine is not None and uterine.values is not None:
        known = np.flatnonzero(np.isfinite(uterine.values))
        rows = zip((known / TRACE_HZ).tolist(), uterine.values[known].tolist(), strict=True)
        write_text(folder / UTERINE, "\n".join([_HEADER, *(f"{t},{u}" for t, u in rows)]) + "\n")


def uterine_beside(analysis: Path, length: int) -> Uterine | None:
    """Read back the trace beside an `analysis.json`, or else the reason that it gives for none."""
    path = analysis.with_name(UTERINE)
    lines = path.read_text("utf-8-sig", "replace").splitlines() if path.is_file() else []
    if lines[:1] != [_HEADER] or len(lines) < 2:  # Someone else's file.
        with suppress(OSError, ValueError, LookupError, TypeError):
            gaps = json.loads(analysis.read_bytes())["not_computed"]
            return Uterine(None, missing={gap["what"]: gap["why"] for gap in gaps}[NOT_COMPUTED])
        return None
    try:
        times_s, activity = np.loadtxt(lines[1:], delimiter=",", ndmin=2).T
    except ValueError:
        raise InputError(f"{path}: its rows are not a time and a uterine activity") from None
    values, at = np.full(length, np.nan), np.rint(times_s * TRACE_HZ)
    inside = (at >= 0) & (at < length)
    values[at[inside].astype(int)] = activity[inside]
    return Uterine(values, "abdominal leads")
