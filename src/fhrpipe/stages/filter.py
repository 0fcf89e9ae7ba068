"""Blank the damaged stretches, and apply a filter preset."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from fhrpipe.catalog.params.base import restore
from fhrpipe.catalog.params.filters import FilterParams
from fhrpipe.core.model import Floats
from fhrpipe.dsp.mains import detect_mains
from fhrpipe.methods.preprocessing.damage import KINDS, screen
from fhrpipe.methods.preprocessing.presets import apply_filter
from fhrpipe.store.blocks import Arrays, Block, Blockwise
from fhrpipe.store.signals import described, kinds_of_lead, samples_of, signal_blocks

_MAINS_WINDOWS = 4
_MAINS_WINDOW_S = 8


def filtered(
    raw: xr.Dataset, *, preset: str, params: Mapping[str, Any], mains: float | None
) -> xr.Dataset:
    """Filter every lead. `abdominal_damage` and `thoracic_damage` say why a sample is NaN."""
    settings, fs = restore(FilterParams, params), raw.attrs["fs"]
    kinds = kinds_of_lead(raw)
    mains = mains or detect_mains(_excerpts(raw, list(kinds)), fs)

    def compute(block: Block) -> Arrays:
        arrays: dict[str, Any] = {}
        for name in kinds:
            samples = raw.variables[name][:, block.context].values
            arrays[f"{name}_damage"] = damage = screen(samples, fs)
            sound = np.where(damage, np.nan, samples) if damage.any() else samples
            arrays[name] = apply_filter(sound, fs, settings, mains)
        return arrays

    result = Blockwise(signal_blocks(raw, settings), compute, reread=True)
    variables = {}
    for name, dim in kinds.items():
        variables[name] = result.variable(name, (dim, "time"))
        variables[f"{name}_damage"] = result.variable(
            f"{name}_damage", (dim, "time"), kinds=list(KINDS)
        )
    attrs = described(raw, "filtered", preset, settings) | {"mains_hz": mains or 0}
    return xr.Dataset(variables, raw.coords, attrs)


def _excerpts(raw: xr.Dataset, names: list[str]) -> Floats:
    """Join a few stretches from all over the recording, so that one mains serves every block."""
    used = samples_of(raw)
    length = min(2 * round(_MAINS_WINDOW_S / 2 * raw.attrs["fs"]), len(used))
    count = min(_MAINS_WINDOWS, len(used) // length)
    starts = np.linspace(used.start, used.stop - length, count).astype(int)
    return np.block(
        [[raw.variables[name][:, at : at + length].values for at in starts] for name in names]
    )
