"""Shift a reference from the time axis of its own file to that of the recording."""

from dataclasses import replace

import numpy as np

from fhrpipe.core.errors import InputError
from fhrpipe.core.model import TRACE_HZ, Floats, Reference, trace_times


def labelled_times(reference: Reference) -> Floats:
    """Return the times in seconds of a reference's beats, or of the samples where it has a rate."""
    if reference.kind != "ctg":
        return reference.values
    return reference.start_s + np.flatnonzero(np.isfinite(reference.values)) / TRACE_HZ


def shift_to_recording(
    whole: Reference, duration_s: float, offset_s: float = 0.0, *, source: object = "the reference"
) -> Reference:
    """Add `offset_s` to the times of a reference as read from its file, and cut it to a recording.

    A reference that lies wholly outside the recording is refused, and named as `source`.
    """
    times_s = labelled_times(whole) + offset_s
    inside = (times_s >= 0) & (times_s <= duration_s)
    if len(times_s) and not inside.any():
        raise InputError(
            f"{source}: the reference does not overlap the signal: it runs from {times_s[0]:.6g} "
            f"to {times_s[-1]:.6g} s, and the recording lasts {duration_s:.6g} s; if it has "
            "another clock, give --reference-offset (`reference_offset_s` in a sample sheet)"
        )
    values = times_s[inside]
    if whole.kind == "ctg":
        shift = round((whole.start_s + offset_s) * TRACE_HZ)
        rows = np.arange(len(trace_times(duration_s))) - shift
        inside = (rows >= 0) & (rows < len(whole.values))
        values = np.where(inside, whole.values[np.where(inside, rows, 0)], np.nan)
    return replace(whole, values=values, start_s=0.0, offset_s=offset_s, as_read=whole)
