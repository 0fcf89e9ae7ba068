"""The `read` stage of a recording that holds no ECG: a CTG, or a list of beats.

Its store has the layout of `fhr`. It also holds `maternal_bpm` and `uterine`, at 4 Hz, if the
monitor recorded them.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from fhrpipe.core.checksums import checksums
from fhrpipe.core.excerpt import describe_excerpt
from fhrpipe.io.files import recording_files
from fhrpipe.io.references.kinds import is_simulated, sidecar_files
from fhrpipe.io.references.reference import open_trace
from fhrpipe.io.result_folder.sidecars import with_sidecars
from fhrpipe.store.signals import logged_notes
from fhrpipe.store.traces import traces_dataset


def read(
    *,
    path: str,
    fs: float | None,
    column: str | None = None,
    toco: str | None = None,
    start_s: float | None = None,
    end_s: float | None = None,
) -> xr.Dataset:
    """Read a CTG or a list of beats, or its part from `start_s` to `end_s`.

    `fs` is the rate in Hz of a CTG whose file states none, or of the sample numbers in a list.
    `column` chooses the fetal rate, and `toco` is a file with the uterine activity.
    """
    file, toco_file = Path(path), Path(toco) if toco else None
    trace = open_trace(file, fs=fs, column=column, toco=toco_file)
    trace = replace(trace, requested_s=(start_s, end_s))
    toco_files = recording_files(toco_file) if toco_file else ()
    result, maternal_bpm = with_sidecars(file, trace)
    if result.beat_confidence is not None:  # A beat without a confidence counts as certain.
        result = replace(result, beat_confidence=np.nan_to_num(result.beat_confidence, nan=1))
    attrs: dict[str, Any] = {
        "stage": "read",
        "start_s": 0.0,
        "simulated": is_simulated(file),
        "notes": logged_notes(trace.notes),
        "sha256": checksums([*recording_files(file), *sidecar_files(file), *toco_files]),
    }
    channels = {} if maternal_bpm is None else {"maternal_bpm": maternal_bpm}
    if uterine := result.uterine:
        attrs |= {"uterine_source": uterine.source, "uterine_missing": uterine.missing}
        if uterine.values is not None:
            channels["uterine"] = uterine.values
    if excerpt := result.excerpt:
        attrs["excerpt"] = list(excerpt)
        attrs["notes"].append(describe_excerpt(excerpt))
    attrs |= {"duration_s": result.duration_s, "fs": result.fs}
    variables = {name: ("time", values) for name, values in channels.items()}
    return traces_dataset([result], attrs).assign(variables)
