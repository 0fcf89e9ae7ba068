"""The heart rate of a reference, and the times at which it can be used for scoring."""

import numpy as np

from fhrpipe.core.arguments import finite_number
from fhrpipe.core.errors import InputError
from fhrpipe.core.model import Floats, Mask, Reference, trace_times
from fhrpipe.core.rates import MAX_RR_INTERVAL_S, rate_at

TOLERANCE_S = 0.05
"""By default, a detected beat this close to a labelled one is correct."""
_MAX_TOLERANCE_S = 0.5
EDGE_S = 2.0
"""This much at each end of a recording is not scored."""


def validate_tolerance(name: str, value: object) -> float:
    """Return the user's beat tolerance in seconds, or the default for None.

    A large value is refused, as it was probably meant as milliseconds. `name` is the option's name.
    """
    tolerance_s = TOLERANCE_S if value is None else finite_number(name, value)
    if not 0 <= tolerance_s <= _MAX_TOLERANCE_S:
        raise InputError(f"{name} must be 0 to {_MAX_TOLERANCE_S:g} seconds, not {tolerance_s:g}")
    return tolerance_s


def reference_rate(reference: Reference, duration_s: float) -> Floats:
    """Return the reference's rate at 4 Hz, NaN where it has none."""
    times = trace_times(duration_s)
    if reference.kind != "ctg":
        return rate_at(times, reference.values)
    return np.append(reference.values, np.full(len(times), np.nan))[: len(times)]


def in_scored_span(times_s: Floats, duration_s: float) -> Mask:
    """Mark the times that are not within the unscored edges of a recording."""
    return (times_s >= EDGE_S) & (times_s <= duration_s - EDGE_S)


def scored_rate(reference: Reference, duration_s: float) -> Floats:
    """Return `reference_rate`, but NaN at the recording's ends."""
    rate = reference_rate(reference, duration_s)
    return np.where(in_scored_span(trace_times(duration_s), duration_s), rate, np.nan)


def in_labelled_span(times_s: Floats, beats_s: Floats, tolerance_s: float = TOLERANCE_S) -> Mask:
    """Mark the times that a beat reference covers: outside its gaps, or near a labelled beat."""
    bounds = np.r_[-np.inf, beats_s, np.inf]
    after = np.searchsorted(beats_s, times_s, side="right") + 1
    left, right = bounds[after - 1], bounds[after]
    near_beat = (times_s <= left + tolerance_s) | (times_s >= right - tolerance_s)
    return np.asarray(near_beat | (right - left <= MAX_RR_INTERVAL_S))
