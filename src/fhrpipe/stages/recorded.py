"""The `read` stage of a recording that holds no ECG: a CTG, or a list of beats.

Its store has the layout of `fhr`. It also holds `maternal_bpm` and `uterine`, at 4 Hz, if the
monitor recorded them.
"""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from fhrpipe.core.checksums import checksums
from fhrpipe.core.excerpt import choose_excerpt, cut_result, cut_trace, describe_excerpt
from fhrpipe.core.model import TRACE_HZ
from fhrpipe.core.rate_and_beats import ALL_LEADS, RateAndBeats
from fhrpipe.io.files import recording_files
from fhrpipe.io.references.kinds import is_simulated, sidecar_files
from fhrpipe.io.references.reference import open_trace
from fhrpipe.io.result_folder.sidecars import with_sidecars
from fhrpipe.store.signals import logged_notes
from fhrpipe.store.traces import traces_dataset

_BEAT_HZ = 1000.0
"""The sampling rate at which beats are exported as annotations, since there is no signal's."""


def read(
    *, path: str, fs: float | None, start_s: float | None = None, end_s: float | None = None
) -> xr.Dataset:
    """Read a CTG or a list of beats, or its part from `start_s` to `end_s`.

    `fs` is the rate in Hz of a CTG whose file states none, or of the sample numbers in a list.
    """
    file = Path(path)
    whole = with_sidecars(file, open_trace(file, fs=fs))
    trace, beat_confidence, uterine = whole.trace, whole.beat_confidence, whole.uterine
    beats_s, maternal_s = trace.beats_s, whole.maternal_beats_s
    timing: dict[str, Any] = {
        "duration_s": trace.duration_s,
        "fs": TRACE_HZ if beats_s is None and maternal_s is None else _BEAT_HZ,
    }
    result = RateAndBeats(
        lead=ALL_LEADS,
        fhr_bpm=trace.fhr_bpm,
        confidence=trace.confidence,
        beats_s=beats_s,
        beat_confidence=None if beat_confidence is None else np.nan_to_num(beat_confidence, nan=1),
        maternal_beats_s=maternal_s,
        doubts=trace.doubts,
        withheld=whole.withheld,
        **timing,
    )
    attrs: dict[str, Any] = {
        "stage": "read",
        "start_s": 0.0,
        "simulated": is_simulated(file),
        "notes": logged_notes(trace.notes),
        "sha256": checksums([*recording_files(file), *sidecar_files(file)]),
    }
    if uterine:
        attrs |= {"uterine_source": uterine.source, "uterine_missing": uterine.missing}
    recorded = {"maternal_bpm": trace.maternal_bpm, "uterine": uterine.values if uterine else None}
    channels = {name: values for name, values in recorded.items() if values is not None}
    if whole.start_s:
        start_s = max(start_s or 0, whole.start_s)
    if excerpt := choose_excerpt(file, result.duration_s, start_s, end_s):
        result = cut_result(result, excerpt)
        channels = {name: cut_trace(values, excerpt) for name, values in channels.items()}
        timing |= {"duration_s": excerpt.end_s, "excerpt": list(excerpt)}
        attrs["notes"].append(describe_excerpt(excerpt))
    variables = {name: ("time", values) for name, values in channels.items()}
    return traces_dataset([result], attrs | timing).assign(variables)
