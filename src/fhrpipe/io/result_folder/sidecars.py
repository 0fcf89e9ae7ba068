"""A trace, with what `fhrpipe estimate` wrote beside it."""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from fhrpipe.core.flags import Flag, merged
from fhrpipe.core.model import TRACE_HZ, Floats, Ints
from fhrpipe.core.rates import rate_at
from fhrpipe.core.status import Withheld
from fhrpipe.core.uterine import Uterine
from fhrpipe.io.references.ctg import Trace
from fhrpipe.io.result_folder.uterine import uterine_beside
from fhrpipe.io.result_folder.write import ANALYSIS, BEATS, FHR, beats_beside, on_file_clock


@dataclass(frozen=True, eq=False)
class Whole:
    """All that is known of a trace. Its beats, maternal rate and doubts are in `trace`."""

    trace: Trace
    start_s: float
    """Where an excerpt begins, on the clock of its recording."""
    uterine: Uterine | None
    beat_confidence: Floats | None = None
    maternal_beats_s: Floats | None = None
    withheld: Ints | None = None


def with_beside(path: Path, trace: Trace) -> Whole:
    """Complete the trace that came from `path`. `kinds.own_files` lists what this reads."""
    trace, start_s = on_file_clock(path, trace)
    toco = None if trace.uterine is None else Uterine(trace.uterine)
    if path.name not in (FHR, BEATS) or trace.start_s != 0:
        return Whole(trace, start_s, toco)
    analysis, length = path.with_name(ANALYSIS), len(trace.fhr_bpm)
    (beats_s, confidence), (maternal_s, _) = beats_beside(path)
    doubts, withheld = _verdicts(analysis, trace.fhr_bpm)
    trace = replace(trace, doubts=merged(trace.doubts, doubts))
    if beats_s is not None:
        trace = replace(trace, beats_s=beats_s)
    if maternal_s is not None:
        trace = replace(trace, maternal_bpm=rate_at(np.arange(length) / TRACE_HZ, maternal_s))
    uterine = toco or uterine_beside(analysis, length)
    return Whole(trace, start_s, uterine, confidence, maternal_s, withheld)


def _verdicts(analysis: Path, bpm: Floats) -> tuple[list[Flag], Ints | None]:
    """Return the method's doubts, and its reason for each rate that the trace lacks."""
    with suppress(OSError, ValueError, LookupError, TypeError, OverflowError, RecursionError):
        content = json.loads(analysis.read_bytes())
        doubts, codes = flags_of(content["doubts"]), reasons_of(content["withheld"], bpm)
        return doubts, codes if codes.any() else None
    return [], None


def flags_of(listed: Iterable[Mapping[str, Any]]) -> list[Flag]:
    return [Flag(str(each["code"]), str(each["sentence"])) for each in listed]


def reasons_of(gaps: Iterable[Mapping[str, Any]], bpm: Floats) -> Ints:
    """Put the withheld stretches of an `analysis.json` on the grid of its rate."""
    reasons, codes = {reason.code: reason for reason in Withheld}, np.zeros(len(bpm), np.int64)
    for gap in gaps:
        start, stop = (round(float(gap[edge]) * TRACE_HZ) for edge in ("start_s", "end_s"))
        codes[start:stop] = reasons[gap["reason"]]
    return np.where(bpm > 0, 0, codes)
