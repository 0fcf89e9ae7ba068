"""Run an estimator over a recording."""

from collections.abc import Callable, Mapping
from dataclasses import astuple, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from fhrpipe.catalog import registry
from fhrpipe.catalog.params.base import Params, restore
from fhrpipe.catalog.registry import Estimator
from fhrpipe.core.model import Signals
from fhrpipe.core.progress import progress
from fhrpipe.core.result import ALL_LEADS, Result
from fhrpipe.stages.leads import require_leads, require_twins
from fhrpipe.stages.maternal import MaternalBeats
from fhrpipe.stages.maternal_qrs import with_maternal_qrs
from fhrpipe.stages.quality import best_lead
from fhrpipe.stages.spectral import spectra
from fhrpipe.stages.stitch import Stitcher
from fhrpipe.store import signals
from fhrpipe.store.blocks import Block, partition
from fhrpipe.store.traces import traces_dataset


def estimated(
    signal: xr.Dataset,
    activations: xr.Dataset | None = None,
    maternal: xr.Dataset | None = None,
    maternal_alone: xr.Dataset | None = None,
    *,
    name: str,
    params: Mapping[str, Any],
    each_lead: bool = False,
    fetuses: int = 1,
) -> xr.Dataset:
    """Return the rate and beats of each lead, or of all leads at once.

    A spectral method reads the `activations` that were made from `signal`. With `each_lead`, a
    multi-lead method also runs on each lead alone. The row of all leads is given the beats of
    `maternal`, and that of one lead its own in `maternal_alone`; without that, the canceller
    has mixed the leads, and every row is compared with the same.
    """
    estimator = registry.estimator(name)
    settings = restore(estimator.params_type(), params)
    require_twins(estimator, fetuses)
    of_all, of_each = MaternalBeats(maternal), MaternalBeats(maternal_alone)

    def mothers(lead: str) -> tuple[MaternalBeats, str]:
        alone = maternal_alone is not None and lead != ALL_LEADS
        return (of_each, lead) if alone else (of_all, ALL_LEADS)

    if estimator.activations:
        if activations is None:
            raise TypeError(f"{name} needs its activations")
        results = _from_activations(activations, signal, estimator, settings, mothers)
    else:
        given = (of_all, of_each) if estimator.needs_mother else (MaternalBeats(None),) * 2
        results = _from_signal(signal, estimator, settings, each_lead, fetuses, *given)
    return traces_dataset(
        [with_maternal_qrs(result, *mothers(result.lead)) for result in results],
        signals.described(signal, "fhr", name, settings),
        min_confidence=getattr(settings, "min_confidence", 0.0),
        picked=0 if estimator.multi_lead else best_lead(signal),
    )


def _from_signal(
    signal: xr.Dataset,
    estimator: Estimator,
    settings: Params,
    each_lead: bool,
    fetuses: int,
    of_all: MaternalBeats,
    of_each: MaternalBeats,
) -> list[Result]:
    require_leads(signal, estimator)
    leads, function = signals.lead_names(signal), estimator.load()
    together = estimator.multi_lead
    alone = not together or (each_lead and len(leads) > 1 and estimator.min_leads == 1)
    names = [ALL_LEADS] * together + leads * alone
    rows = [Stitcher(estimator.name, lead, signal.attrs, fetuses) for lead in names]
    for block in progress(signals.signal_blocks(signal, settings), estimator.name):
        whole = signals.window(signal, block.context)
        parts = [of_all.given(whole, block)] if together else []
        parts += of_each.each(whole, block, leads) if alone else []
        for row, part in zip(rows, parts, strict=True):
            found = function(replace(part, fetuses=fetuses), settings)
            row.add(block, found, np.asarray(part.valid.any(axis=0)))
    return [row.result() for row in rows]


def _from_activations(
    source: xr.Dataset,
    signal: xr.Dataset,
    estimator: Estimator,
    settings: Params,
    mothers: Callable[[str], tuple[MaternalBeats, str]],
) -> list[Result]:
    function, frame_hz, fs = estimator.load(), source.attrs["frame_hz"], signal.attrs["fs"]
    leads = signals.lead_names(source)

    def behind(row: int, frames: Block) -> Signals:
        at = (min(round(frame / frame_hz * fs), signal.sizes["time"]) for frame in astuple(frames))
        block, (known, name) = Block(*at), mothers(leads[row])
        return known.given(signals.window(signal.isel(lead=[row]), block.context), block, name)

    rows = [Stitcher(estimator.name, lead, source.attrs) for lead in leads]
    blocks = partition(
        source.sizes["frame"], frame_hz, settings, since_s=signals.span_of(source)[0]
    )
    for block in progress(blocks, estimator.name):
        for k, (row, lead) in enumerate(zip(rows, spectra(source, block.context), strict=True)):
            row.add(block, function(replace(lead, lead=partial(behind, k, block)), settings))
    return [row.result() for row in rows]
