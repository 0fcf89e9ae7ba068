"""What the stages that run a method share: checking its leads, and passing them in blocks."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from fhrpipe.catalog import registry
from fhrpipe.catalog.entries import Estimator, Method
from fhrpipe.catalog.params.base import Params
from fhrpipe.core.errors import UnsupportedError
from fhrpipe.core.model import Floats, Signals
from fhrpipe.stages.validation import checked_rows
from fhrpipe.store.blocks import Block, Blockwise
from fhrpipe.store.signals import lead_dims, read_signals, signal_blocks, text_array


def single_leads(signals: Signals) -> list[Signals]:
    """Return each abdominal lead alone, with all thoracic leads."""
    return [
        replace(signals, abdominal=signals.abdominal[k : k + 1], valid=signals.valid[k : k + 1])
        for k in range(len(signals.abdominal))
    ]


def require_leads(dataset: xr.Dataset, method: Method) -> None:
    """Refuse a recording that lacks the leads which a method needs."""
    for kind, needed, present in (
        ("thoracic", method.min_thoracic, dataset.sizes.get("thoracic_lead", 0)),
        ("abdominal", method.min_leads, dataset.sizes["lead"]),
    ):
        if present < needed:
            leads = f"{needed} {kind} leads" if needed > 1 else f"a {kind} lead"
            raise UnsupportedError(
                f"{method.name} needs {leads}, and the recording has {present or 'none'}"
            )


def require_twins(estimator: Estimator, fetuses: int) -> None:
    """Refuse an estimator that would show only one fetus where two are asked for."""
    if fetuses > 1 and not estimator.follows_twins:
        able = " or ".join(e.name for e in registry.estimators().values() if e.follows_twins)
        raise UnsupportedError(f"{estimator.name} cannot follow two fetuses; {able} can")


def map_blocks(
    source: xr.Dataset,
    function: Callable[[Signals, Block], Floats],
    params: Params,
    attrs: dict[str, Any],
    *,
    components: bool = False,
) -> xr.Dataset:
    """Return a lazy dataset whose abdominal leads are a function of each block of `source`.

    A gap stays NaN, and the thoracic leads pass unchanged. With `components`, the function returns
    separated sources in place of the leads, which have a gap only where all leads have one.
    """

    def compute(block: Block) -> dict[str, Floats]:
        signals = read_signals(source, block.context)
        valid = np.asarray(signals.valid.any(axis=0)) if components else signals.valid
        rows = function(signals, block) if valid.any() else signals.abdominal
        return {
            "abdominal": checked_rows(attrs["method"], rows, signals.abdominal.shape, valid),
            "thoracic": np.where(signals.thoracic_valid, signals.thoracic, np.nan),
        }

    result = Blockwise(signal_blocks(source, params), compute, reread=True)
    dims = lead_dims(source)
    variables = {name: result.variable(name, (dim, "time")) for name, dim in dims.items()}
    dataset = xr.Dataset(variables, source.coords, attrs)
    if not components:
        return dataset
    names = [f"component {k + 1}" for k in range(source.sizes["lead"])]
    return dataset.assign_coords(
        lead=text_array(names), units=("lead", text_array([""] * len(names)))
    )
