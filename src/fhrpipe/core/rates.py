"""The instantaneous heart rate of a series of beat times."""

import numpy as np

from fhrpipe.core.model import Floats

MAX_RR_INTERVAL_S = 2.0
"""A longer RR interval (under 30 bpm) counts as a gap in the beats, and gives no rate."""


def rate_at(times_s: Floats, beats_s: Floats) -> Floats:
    """Return in bpm 60 / the RR interval around each time; NaN in gaps and outside the beats."""
    rr_intervals_s = np.concatenate([[np.inf], np.diff(beats_s), [np.inf]])
    enclosing_s = rr_intervals_s[np.searchsorted(beats_s, times_s, side="right")]
    return np.where(enclosing_s <= MAX_RR_INTERVAL_S, 60 / enclosing_s, np.nan)
