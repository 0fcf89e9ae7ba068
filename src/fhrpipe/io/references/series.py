"""Numbers that a caller holds, told apart as beat times or as a rate."""

from pathlib import Path

import numpy as np

from fhrpipe.core.arguments import brief
from fhrpipe.core.errors import InputError
from fhrpipe.core.model import TRACE_HZ, Floats, Reference
from fhrpipe.io.references.beat_labels import INTERVAL_S, Beats, check_heart
from fhrpipe.io.references.ctg import Trace
from fhrpipe.io.references.reference import beats_trace
from fhrpipe.io.references.trace_columns import HIGHEST_BPM, LOWEST_BPM, looks_like_bpm

ARRAY = Path("the array")
_IN_SECONDS = "pass beat times in seconds, such as sample numbers divided by the sampling rate"


def trace_of(values: object) -> Trace:
    """Read a rate at 4 Hz. Values that keep rising as a heart beats are its beat times."""
    series = _series(values, "a rate")
    known = series[np.isfinite(series)]
    steps = np.diff(known)
    if len(steps) > 1 and np.mean(steps > 0) > 0.98 and np.median(steps) >= INTERVAL_S[0]:
        even = np.ptp(steps) < 1e-6
        if even and np.isclose(steps[0], 1 / TRACE_HZ) and known[0] < LOWEST_BPM:
            raise InputError(f"{ARRAY}: it holds the times of a trace; pass the rate in bpm")
        a_ramp = even or np.median(steps) > INTERVAL_S[1]
        if not (a_ramp and known.min() >= LOWEST_BPM and known.max() <= HIGHEST_BPM):
            check_heart(ARRAY, np.unique(known), "seconds", _IN_SECONDS)
            return beats_trace(ARRAY, Beats(np.unique(known)))
    shown = known[known > 0]
    in_bpm = not len(shown) or LOWEST_BPM <= np.median(shown) <= HIGHEST_BPM
    swings = len(np.unique(known[known < 0])) > 10
    if not in_bpm or swings:
        raise InputError(
            f"{ARRAY}: its values are no heart rate in bpm; pass a rate at 4 Hz, beat times in "
            "seconds, or for an ECG the result of `estimate`"
        )
    return Trace(fhr_bpm=series)


def reference_of(values: object, trace_length: int) -> Reference:
    """Read beat times in seconds, or a rate with one value for each of a result's."""
    series = _series(values, "beat times")
    known = series[np.abs(series) < 1e30]
    if not len(known):
        raise InputError(f"{ARRAY}: it holds no finite time; {_IN_SECONDS}")
    unordered = len(known) > 10 and 0.1 <= np.mean(np.diff(known) >= 0) <= 0.9
    times_s = np.unique(known)
    repeats = len(known) > 10 and len(times_s) < 0.3 * len(known)
    if len(series) == trace_length and looks_like_bpm(known) and (unordered or repeats):
        in_range = (series >= LOWEST_BPM) & (series <= HIGHEST_BPM)
        return Reference("ctg", np.where(in_range, series, np.nan))
    if repeats:
        raise InputError(f"{ARRAY}: its values repeat, as marks or intervals do; {_IN_SECONDS}")
    check_heart(ARRAY, times_s, "seconds", _IN_SECONDS)
    return Reference("beats", times_s)


def _series(values: object, what: str) -> Floats:
    try:
        given = np.asarray(values)
        if given.dtype.kind in "cMm" or values is None:
            raise TypeError
        series = given.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be numbers, or a file, not {brief(values)}") from None
    if np.ma.is_masked(values):
        series[np.ma.getmaskarray(values)] = np.nan  # type: ignore[call-overload, unused-ignore]
    if series.ndim != 1 or not len(series):
        raise InputError(f"{what} must be one row of numbers, not shape {series.shape}")
    return series
