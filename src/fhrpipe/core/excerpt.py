"""Cut a recording, a trace, a reference or a result to the excerpt that the user asked for.

Times still count from the file's first sample: sample k lies at k / fs seconds. The data stop at
the excerpt's end. Samples before its start are NaN, and are neither read, computed nor counted.
"""

import math
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from fhrpipe.core.errors import InputError
from fhrpipe.core.model import MIN_DURATION_S, Excerpt, Floats, Recording, Reference, trace_times
from fhrpipe.core.rate_and_beats import RateAndBeats

_START = "--start (`start_s`; `excerpt_start_s` in a sample sheet)"
_END = "--end (`end_s`; `excerpt_end_s` in a sample sheet)"
_BEAT_FIELDS = {"beats_s": "beat_confidence", "maternal_beats_s": "maternal_confidence"}


def choose_excerpt(
    path: Path, file_s: float, start_s: float | None, end_s: float | None, earliest_s: float = 0.0
) -> Excerpt | None:
    """Check the requested times against the file's duration `file_s`. None means the whole file.

    A negative time counts from the file's end. An excerpt begins on a whole second, as every
    processing block does, but not before `earliest_s`. It ends with the file at the latest.
    """

    def from_first_sample(option: str, time_s: float | None, default_s: float) -> float:
        if time_s is None:
            return default_s
        if not isinstance(time_s, Real) or time_s != time_s:
            raise InputError(f"{path}: {option} must be seconds, not {time_s!r:.40}")
        return float(min(time_s, file_s) if time_s >= 0 else file_s + max(time_s, -file_s))

    begin_s = float(max(math.ceil(from_first_sample(_START, start_s, 0)), earliest_s))
    stop_s = from_first_sample(_END, end_s, float(file_s))
    if (begin_s, stop_s) == (0, file_s):
        return None
    if begin_s >= file_s:
        raise InputError(f"{path}: {_START} lies beyond the recording, which lasts {file_s:g} s")
    if stop_s - begin_s < MIN_DURATION_S:
        raise InputError(
            f"{path}: the excerpt from {begin_s:g} to {stop_s:g} s is too short: at least "
            f"{MIN_DURATION_S:g} s are needed; times count from the file's first sample, and "
            "negative ones from its end"
        )
    return Excerpt(begin_s, stop_s, file_s)


def describe_excerpt(excerpt: Excerpt) -> str:
    """Return the note that tells the user which part of the file was used."""
    return (
        f"only {excerpt.start_s:.10g} to {excerpt.end_s:.10g} s of its {excerpt.file_s:.10g} s are "
        "used; times count from the file's first sample"
    )


def cut_recording(recording: Recording, start_s: float | None, end_s: float | None) -> Recording:
    """Return a recording that ends at `end_s`, and reads as NaN before `start_s`."""
    if not (excerpt := choose_excerpt(recording.path, recording.duration_s, start_s, end_s)):
        return recording
    first, length = round(excerpt.start_s * recording.fs), round(excerpt.end_s * recording.fs)

    def read(start: int, stop: int) -> Floats:
        start = min(max(start, 0), length)
        stop = min(max(stop, start), length)
        samples = recording.read(min(max(start, first), stop), stop)
        if padding := stop - start - samples.shape[1]:
            return np.pad(samples, ((0, 0), (padding, 0)), constant_values=np.nan)
        return samples

    excerpt = excerpt._replace(end_s=length / recording.fs)
    notes = (*recording.notes, describe_excerpt(excerpt))
    return replace(recording, n_samples=length, read=read, notes=notes, excerpt=excerpt)


def cut_trace(values: Floats, excerpt: Excerpt | None) -> Floats:
    """Cut a 4 Hz trace to an excerpt."""
    if excerpt is None:
        return values
    times_s = trace_times(excerpt.end_s)[: len(values)]
    return np.where(times_s >= excerpt.start_s, values[: len(times_s)], np.nan)


def cut_reference(reference: Reference, excerpt: Excerpt | None) -> Reference:
    """Cut a reference to an excerpt. Read it for the whole file first, which settles its unit."""
    if excerpt is None:
        return reference
    if reference.kind == "ctg":
        values = cut_trace(reference.values, excerpt)
    else:
        values = reference.values[excerpt.contains(reference.values)]
    return replace(reference, values=values, excerpt=excerpt)


def cut_result(result: RateAndBeats, excerpt: Excerpt | None) -> RateAndBeats:
    """Cut one fetus's rate, with its beats and the traces that go with it, to an excerpt."""
    if excerpt is None:
        return result
    fhr_bpm = cut_trace(result.fhr_bpm, excerpt)
    changes: dict[str, Any] = {"fhr_bpm": fhr_bpm}
    for times, confidences in _BEAT_FIELDS.items():
        if (beats_s := getattr(result, times)) is not None:
            for name in (times, confidences):
                if (values := getattr(result, name)) is not None:
                    changes[name] = values[excerpt.contains(beats_s)]
    if result.confidence is not None:
        changes["confidence"] = np.nan_to_num(cut_trace(result.confidence, excerpt))
    if result.withheld is not None:
        changes["withheld"] = result.withheld[: len(fhr_bpm)]
    if (uterine := result.uterine) and uterine.values is not None:
        changes["uterine"] = replace(uterine, values=cut_trace(uterine.values, excerpt))
    return replace(result, duration_s=excerpt.end_s, excerpt=excerpt, **changes)


def part_of_result(
    path: Path, result: RateAndBeats, start_s: float | None, end_s: float | None
) -> RateAndBeats:
    """Return the part that the user asks for of a result, which may itself be an excerpt."""
    if start_s is None and end_s is None:
        return result
    excerpt = choose_excerpt(path, result.duration_s, start_s, end_s, result.start_s)
    return cut_result(result, excerpt)
