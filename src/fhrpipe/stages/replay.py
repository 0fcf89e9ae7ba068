"""The stage of `track:live`: replay a recording as a stream, to measure the cost of causality."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from fhrpipe.catalog.params.base import restore
from fhrpipe.catalog.params.filters import FilterParams
from fhrpipe.catalog.params.track import TrackParams
from fhrpipe.core.errors import UnsupportedError
from fhrpipe.core.model import TRACE_HZ, trace_times
from fhrpipe.core.progress import progress
from fhrpipe.core.rate_and_beats import ALL_LEADS, RateAndBeats
from fhrpipe.core.status import Withheld
from fhrpipe.methods.track.live.steps import SteppedStream, StreamOutput, concatenate_outputs
from fhrpipe.store import signals
from fhrpipe.store.traces import traces_dataset


def replay(
    raw: xr.Dataset,
    *,
    name: str,
    params: Mapping[str, Any],
    front_end: Mapping[str, Any],
    mains: float | None,
    each_lead: bool = False,
    fetuses: int = 1,
) -> xr.Dataset:
    """Return the traces of a stream of the raw abdominal leads; with `each_lead`, also of each.

    `params` are the settings of `track`, and `front_end` those of the stream's filters.
    """
    if fetuses > 1:
        raise UnsupportedError(f"{name} with a delay follows one fetus, and only flags a second")
    settings, filters = restore(TrackParams, params), restore(FilterParams, front_end)
    leads = signals.lead_names(raw)
    rows = {ALL_LEADS: list(range(len(leads)))}
    if each_lead and len(leads) > 1:
        rows |= {lead: [row] for row, lead in enumerate(leads)}
    streams = {
        lead: SteppedStream(raw.attrs["fs"], len(used), settings.delay_s, filters, mains)
        for lead, used in rows.items()
    }
    parts: dict[str, list[StreamOutput]] = {lead: [] for lead in rows}
    for block in progress(signals.signal_blocks(raw, settings), name):
        samples = raw.variables["abdominal"][:, block.start : block.stop].values
        for lead, used in rows.items():
            parts[lead].append(streams[lead].push(samples[used]))
    return traces_dataset(
        [
            _result(raw, lead, concatenate_outputs([*parts[lead], streams[lead].close()]))
            for lead in rows
        ],
        signals.stage_attrs(raw, "fhr", name, settings),
        min_confidence=settings.min_confidence,
        picked=0,
    )


def _result(raw: xr.Dataset, lead: str, output: StreamOutput) -> RateAndBeats:
    """Move a stream's output to the recording's time axis, since it may be of an excerpt."""
    start_s, duration_s = signals.span_of(raw)
    offset, length = round(start_s * TRACE_HZ), len(trace_times(duration_s))

    def padded(values: Any, blank: float) -> Any:
        return np.pad(values, (offset, 1), constant_values=blank)[:length]

    return RateAndBeats(
        lead=lead,
        duration_s=duration_s,
        fs=raw.attrs["fs"],
        fhr_bpm=padded(output.fhr_bpm, np.nan),
        confidence=padded(output.confidence, 0),
        withheld=padded(output.withheld, Withheld.NO_SIGNAL),
        beats_s=output.beats_s + start_s,
        beat_confidence=output.beat_confidence,
        maternal_beats_s=output.maternal_beats_s + start_s,
        maternal_confidence=output.maternal_confidence,
        doubts=output.doubts,
    )
