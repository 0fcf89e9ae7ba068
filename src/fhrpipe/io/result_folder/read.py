"""What a method found, read back from the folder of `estimate`, a list of beats or a trace."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fhrpipe.core.errors import InputError
from fhrpipe.core.labels import known_times, placed
from fhrpipe.core.model import TRACE_HZ, Excerpt, Reference, trace_times
from fhrpipe.core.rates import rate_at
from fhrpipe.core.result import ALL_LEADS, Result
from fhrpipe.io.faults import reading
from fhrpipe.io.references.beat_lists import Clues
from fhrpipe.io.references.reference import open_reference
from fhrpipe.io.result_folder.write import BEATS, FHR, RECORD, beats_beside
from fhrpipe.io.signals.source import check_size


def own_folder(path: Path) -> Path | None:
    """Return the folder of `estimate` that a path is, or whose trace or beats it is."""
    folder = path if path.is_dir() else path.parent
    if (folder / RECORD).is_file() and (folder == path or path.name in (FHR, BEATS)):
        return folder
    if folder == path:
        raise InputError(
            f"{path}: it holds no {RECORD}, so `fhrpipe estimate` did not write it; "
            "name a list of beats or a trace in it"
        )
    return None


def read_folder(folder: Path) -> Result:
    """Read the rate and the beats of the first fetus, and the mother's beats."""
    with reading(folder / RECORD):
        try:
            record: dict[str, Any] = json.loads((folder / RECORD).read_bytes())
            fs, duration_s = float(record["fs"]), float(record["duration_s"])
            part = record.get("excerpt")
            excerpt = Excerpt(*(float(part[key]) for key in Excerpt._fields)) if part else None
            if not (fs > 0 and duration_s > 0):
                raise ValueError
        except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
            raise InputError(f"{folder / RECORD}: it is damaged; run `estimate` again") from None
    found = open_reference(folder / FHR, Clues(sparse=True), "ctg")
    (beats_s, confidence), (maternal_s, _) = beats_beside(folder / FHR)
    if beats_s is None and BEATS in record.get("files", ()):
        raise InputError(f"{folder / BEATS}: it is missing or damaged; run `estimate` again")
    return replace(
        as_result(folder / FHR, found, duration_s, fs),
        excerpt=excerpt,
        beats_s=beats_s,
        beat_confidence=confidence,
        maternal_beats_s=maternal_s,
    )


def end_s(whole: Reference) -> float:
    """Return when a trace ends, or a list's last beat comes."""
    if whole.kind == "ctg":
        return whole.start_s + len(whole.values) / TRACE_HZ
    return float(known_times(whole).max(initial=0))


def as_result(path: Path, whole: Reference, duration_s: float, fs: float | None) -> Result:
    """Make a result of the beats or the trace that another program wrote."""
    check_size(path, duration_s=duration_s)
    if not duration_s > 0:
        raise InputError(f"{path}: it holds no time after 0 s")
    values, is_trace = placed(whole, duration_s, source=path).values, whole.kind == "ctg"
    return Result(
        lead=ALL_LEADS,
        duration_s=duration_s,
        fs=fs or np.nan,
        fhr_bpm=values if is_trace else rate_at(trace_times(duration_s), values),
        beats_s=None if is_trace else values,
    )
