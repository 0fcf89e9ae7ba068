"""The uterine activity of a recording: a monitor's own channel, or that of the abdominal leads."""

from dataclasses import replace

import numpy as np
import xarray as xr

from fhrpipe.analysis.trace import trace_samples
from fhrpipe.analysis.uterus.activity import uterine_activity
from fhrpipe.core.model import trace_times
from fhrpipe.core.rate_and_beats import RateAndBeats
from fhrpipe.core.uterine import UterineTrace
from fhrpipe.store.signals import span_of
from fhrpipe.store.traces import channel_of


def uterine_of(raw: xr.Dataset) -> UterineTrace | None:
    """Return the 4 Hz uterine activity of a `read` stage; None for a CTG with no such channel.

    It is taken from the raw leads, since every filter preset removes its frequency band.
    """
    if "abdominal" not in raw:
        values, missing = channel_of(raw, "uterine"), raw.attrs.get("uterine_missing", "")
        source = raw.attrs.get("uterine_source", "toco")
        return UterineTrace(values, source, missing) if missing or values is not None else None
    fs, leads = raw.attrs["fs"], raw.variables["abdominal"]
    start_s = span_of(raw)[0]
    first = round(start_s * fs)
    uterine = uterine_activity(
        lambda start, stop: leads[:, first + start : first + stop].values,
        raw.sizes["time"] - first,
        fs,
    )
    if uterine.values is None:
        return uterine
    padded = np.pad(uterine.values, (trace_samples(start_s), 1), constant_values=np.nan)
    return replace(uterine, values=padded[: len(trace_times(raw.attrs["duration_s"]))])


def with_uterine(result: RateAndBeats, uterine: UterineTrace | None) -> RateAndBeats:
    """Give each fetus of a result the uterine activity."""
    twin = result.twin and with_uterine(result.twin, uterine)
    return replace(result, uterine=uterine, twin=twin)
