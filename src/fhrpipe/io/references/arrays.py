"""Interpret an array that is passed to the Python API as beat times or as a heart rate trace."""

from pathlib import Path

import numpy as np

from fhrpipe.core.arguments import describe_value
from fhrpipe.core.errors import InputError
from fhrpipe.core.model import TRACE_HZ, Floats, Reference
from fhrpipe.io.references.beat_labels import RR_RANGE_S, BeatList, check_heart_rhythm
from fhrpipe.io.references.ctg import Trace
from fhrpipe.io.references.reference import beats_trace
from fhrpipe.io.references.trace_columns import (
    MAX_BPM,
    MIN_BPM,
    is_heart_rate,
    looks_like_bpm,
    median_bpm,
)
from fhrpipe.io.signals.source import is_valid

ARRAY_NAME = Path("the array")
_IN_SECONDS = "pass beat times in seconds, such as sample numbers divided by the sampling rate"


def trace_from_array(values: object) -> Trace:
    """Return a trace from a heart rate in bpm at 4 Hz, or from rising beat times in seconds."""
    series = _series(values, "a rate")
    finite = series[np.isfinite(series)]
    steps = np.diff(finite)
    if len(steps) > 1 and np.mean(steps > 0) > 0.98 and np.median(steps) >= RR_RANGE_S[0]:
        even = np.ptp(steps) < 1e-6
        if even and np.isclose(steps[0], 1 / TRACE_HZ) and finite[0] < MIN_BPM:
            raise InputError(f"{ARRAY_NAME}: it holds the times of a trace; pass the rate in bpm")
        could_be_rising_rate = even or np.median(steps) > RR_RANGE_S[1]
        if not (could_be_rising_rate and is_heart_rate(finite).all()):
            check_heart_rhythm(ARRAY_NAME, np.unique(finite), "seconds", _IN_SECONDS)
            return beats_trace(ARRAY_NAME, BeatList(np.unique(finite)))
    median = median_bpm(finite)
    in_bpm = not median or MIN_BPM <= median <= MAX_BPM
    is_signal = len(np.unique(finite[finite < 0])) > 10
    if not in_bpm or is_signal:
        raise InputError(
            f"{ARRAY_NAME}: its values are no heart rate in bpm; pass a rate at 4 Hz, beat times "
            "in seconds, or for an ECG the result of `estimate`"
        )
    return Trace(fhr_bpm=series)


def reference_from_array(values: object, trace_length: int) -> Reference:
    """Return a reference from beat times in seconds, or `trace_length` rates at 4 Hz."""
    series = _series(values, "beat times")
    finite = series[is_valid(series)]
    if not len(finite):
        raise InputError(f"{ARRAY_NAME}: it holds no finite time; {_IN_SECONDS}")
    unordered = len(finite) > 10 and 0.1 <= np.mean(np.diff(finite) >= 0) <= 0.9
    times_s = np.unique(finite)
    repeats = len(finite) > 10 and len(times_s) < 0.3 * len(finite)
    if len(series) == trace_length and looks_like_bpm(finite) and (unordered or repeats):
        return Reference("ctg", np.where(is_heart_rate(series), series, np.nan))
    if repeats:
        raise InputError(
            f"{ARRAY_NAME}: its values repeat, as marks or intervals do; {_IN_SECONDS}"
        )
    check_heart_rhythm(ARRAY_NAME, times_s, "seconds", _IN_SECONDS)
    return Reference("beats", times_s)


def _series(values: object, description: str) -> Floats:
    """Return values as a float vector, with NaN for masked ones."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "cMm" or values is None:
            raise TypeError
        series = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{description} must be numbers, or a file, not {describe_value(values)}"
        ) from None
    if np.ma.is_masked(values):
        series[np.ma.getmaskarray(values)] = np.nan  # type: ignore[call-overload, unused-ignore]
    if series.ndim != 1 or not len(series):
        raise InputError(f"{description} must be one row of numbers, not shape {series.shape}")
    return series
