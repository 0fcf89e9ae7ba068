"""The `filtered` stage: blank the damaged stretches of each lead, and apply a filter preset."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from fhrpipe.catalog.params.base import restore
from fhrpipe.catalog.params.filters import FilterParams
from fhrpipe.core.model import Floats
from fhrpipe.dsp.mains import detect_mains
from fhrpipe.methods.preprocessing.damage import DAMAGE_KINDS, label_damage
from fhrpipe.methods.preprocessing.presets import apply_filter
from fhrpipe.store.blocks import Arrays, Block, Blockwise
from fhrpipe.store.signals import lead_dims, signal_blocks, stage_attrs, used_samples

# The mains frequency is detected once, in a few windows that are spread over the recording.
_MAINS_WINDOWS = 4
_MAINS_WINDOW_S = 8


def filtered(
    raw: xr.Dataset, *, preset: str, params: Mapping[str, Any], mains: float | None
) -> xr.Dataset:
    """Return the filtered leads, with NaN where they are damaged.

    `abdominal_damage` and `thoracic_damage` say why a sample is NaN, as an index into their
    attribute `kinds`. `mains` is the mains frequency in Hz, or None to detect it.
    """
    settings, fs = restore(FilterParams, params), raw.attrs["fs"]
    dims = lead_dims(raw)
    mains = mains or detect_mains(_mains_windows(raw, list(dims)), fs)

    def compute(block: Block) -> Arrays:
        arrays: dict[str, Any] = {}
        for name in dims:
            samples = raw.variables[name][:, block.context].values
            arrays[f"{name}_damage"] = damage = label_damage(samples, fs)
            blanked = np.where(damage, np.nan, samples) if damage.any() else samples
            arrays[name] = apply_filter(blanked, fs, settings, mains)
        return arrays

    result = Blockwise(signal_blocks(raw, settings), compute, reread=True)
    variables = {}
    for name, dim in dims.items():
        variables[name] = result.variable(name, (dim, "time"))
        variables[f"{name}_damage"] = result.variable(
            f"{name}_damage", (dim, "time"), kinds=list(DAMAGE_KINDS)
        )
    attrs = stage_attrs(raw, "filtered", preset, settings) | {"mains_hz": mains or 0}
    return xr.Dataset(variables, raw.coords, attrs)


def _mains_windows(raw: xr.Dataset, names: list[str]) -> Floats:
    """Return (lead, time) of the windows in which the mains frequency is sought, end to end."""
    used = used_samples(raw)
    length = min(2 * round(_MAINS_WINDOW_S / 2 * raw.attrs["fs"]), len(used))
    count = min(_MAINS_WINDOWS, len(used) // length)
    starts = np.linspace(used.start, used.stop - length, count).astype(int)
    return np.block(
        [[raw.variables[name][:, k : k + length].values for k in starts] for name in names]
    )
