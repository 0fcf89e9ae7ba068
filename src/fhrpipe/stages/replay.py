"""Play a recording through the stream, to show what being causal costs."""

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
from fhrpipe.core.result import ALL_LEADS, Result
from fhrpipe.core.status import Withheld
from fhrpipe.methods.track.live.steps import Final, Steps, joined
from fhrpipe.store import signals
from fhrpipe.store.traces import traces_dataset


def replayed(
    raw: xr.Dataset,
    *,
    name: str,
    params: Mapping[str, Any],
    front_end: Mapping[str, Any],
    mains: float | None,
    each_lead: bool = False,
    fetuses: int = 1,
) -> xr.Dataset:
    """Return what a stream of the abdominal leads gives; with `each_lead`, also of each alone."""
    if fetuses > 1:
        raise UnsupportedError(f"{name} with a delay follows one fetus, and only flags a second")
    settings, filters = restore(TrackParams, params), restore(FilterParams, front_end)
    leads = signals.lead_names(raw)
    rows = {ALL_LEADS: list(range(len(leads)))}
    rows |= {lead: [k] for k, lead in enumerate(leads) if each_lead and len(leads) > 1}
    streams = {
        lead: Steps(raw.attrs["fs"], len(used), settings.delay_s, filters, mains)
        for lead, used in rows.items()
    }
    parts: dict[str, list[Final]] = {lead: [] for lead in rows}
    for block in progress(signals.signal_blocks(raw, settings), name):
        samples = raw.variables["abdominal"][:, block.start : block.stop].values
        for lead, used in rows.items():
            parts[lead].append(streams[lead].push(samples[used]))
    return traces_dataset(
        [_result(raw, lead, joined([*parts[lead], streams[lead].close()])) for lead in rows],
        signals.described(raw, "fhr", name, settings),
        min_confidence=settings.min_confidence,
        picked=0,
    )


def _result(raw: xr.Dataset, lead: str, final: Final) -> Result:
    """Put what a stream gave on the clock of the recording, of which it may be an excerpt."""
    start_s, duration_s = signals.span_of(raw)
    before, length = round(start_s * TRACE_HZ), len(trace_times(duration_s))

    def placed(values: Any, blank: float) -> Any:
        return np.pad(values, (before, 1), constant_values=blank)[:length]

    return Result(
        lead=lead,
        duration_s=duration_s,
        fs=raw.attrs["fs"],
        fhr_bpm=placed(final.fhr_bpm, np.nan),
        confidence=placed(final.confidence, 0),
        withheld=placed(final.withheld, Withheld.NO_SIGNAL),
        beats_s=final.beats_s + start_s,
        beat_confidence=final.beat_confidence,
        maternal_beats_s=final.maternal_beats_s + start_s,
        maternal_confidence=final.maternal_confidence,
        doubts=final.doubts,
    )
