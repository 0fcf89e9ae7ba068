"""The stages of a recording that is a CTG or a list of beats.

Its `read` store has the layout of `fhr`, with the monitor's `maternal_bpm` and `uterine` beside.
"""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from fhrpipe.core.checksums import checksums
from fhrpipe.core.errors import shareable
from fhrpipe.core.excerpt import choose, cut_result, cut_trace, describe
from fhrpipe.core.model import TRACE_HZ
from fhrpipe.core.result import ALL_LEADS, Result
from fhrpipe.core.status import Status
from fhrpipe.io.files import recording_files
from fhrpipe.io.references.kinds import is_simulated, own_files
from fhrpipe.io.references.reference import open_trace
from fhrpipe.io.result_folder.sidecars import with_beside
from fhrpipe.stages import excerpt as excerpts
from fhrpipe.store.traces import traces_dataset
from fhrpipe.store.zarr import failure

_BEAT_HZ = 1000.0
"""How finely beats are written as annotations."""


def read(
    *, path: str, fs: float | None, start_s: float | None = None, end_s: float | None = None
) -> xr.Dataset:
    """`fs` is the rate of a trace that states none, or that of the samples which a list counts."""
    file = Path(path)
    whole = with_beside(file, open_trace(file, fs=fs))
    trace, chance, uterine = whole.trace, whole.beat_confidence, whole.uterine
    beats_s, maternal_s = trace.beats_s, whole.maternal_beats_s
    timing: dict[str, Any] = {
        "duration_s": trace.duration_s,
        "fs": TRACE_HZ if beats_s is None and maternal_s is None else _BEAT_HZ,
    }
    result = Result(
        lead=ALL_LEADS,
        fhr_bpm=trace.fhr_bpm,
        confidence=trace.confidence,
        beats_s=beats_s,
        beat_confidence=None if chance is None else np.nan_to_num(chance, nan=1),
        maternal_beats_s=maternal_s,
        doubts=trace.doubts,
        withheld=whole.withheld,
        **timing,
    )
    attrs = {
        "stage": "read",
        "start_s": 0.0,
        "simulated": is_simulated(file),
        "notes": [shareable(note) for note in trace.notes],
        "sha256": checksums([*recording_files(file), *own_files(file)]),
    }
    if uterine:
        attrs |= {"uterine_source": uterine.source, "uterine_missing": uterine.missing}
    channels = {"maternal_bpm": trace.maternal_bpm, "uterine": uterine.values if uterine else None}
    if whole.start_s:
        start_s = max(start_s or 0, whole.start_s)
    if excerpt := choose(Path(path), result.duration_s, start_s, end_s):
        result = cut_result(result, excerpt)
        channels = {k: cut_trace(v, excerpt) for k, v in channels.items() if v is not None}
        timing |= {"duration_s": excerpt.end_s, "excerpt": list(excerpt)}
        timing["notes"] = [*map(shareable, trace.notes), describe(excerpt)]
    return traces_dataset([result], attrs | timing).assign(
        {name: ("time", values) for name, values in channels.items() if values is not None}
    )


def reference(raw: xr.Dataset, *, fs: float | None, **arguments: Any) -> xr.Dataset:
    """A trace has no samples for a reference to count, so only the user can give their rate."""
    return excerpts.reference(raw.assign_attrs(fs=fs), **arguments)


def absent(*, status: str, reason: str) -> xr.Dataset:
    """Return what stands in a store that is asked for, and that the recording cannot have."""
    return failure(Status(status), reason)
