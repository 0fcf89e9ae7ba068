"""The `denoised` stage: wavelet denoising of a canceller's residual."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from fhrpipe.catalog.params.base import restore
from fhrpipe.catalog.params.denoise import DenoiseParams
from fhrpipe.methods.denoise import denoise
from fhrpipe.stages.leads import map_blocks
from fhrpipe.store.signals import stage_attrs


def denoised(cancelled: xr.Dataset, *, params: Mapping[str, Any]) -> xr.Dataset:
    """Return the denoised abdominal leads. `params` holds the values of `DenoiseParams`."""
    settings = restore(DenoiseParams, params)
    attrs = stage_attrs(cancelled, "denoised", "denoise", settings)
    return map_blocks(cancelled, lambda signals, _: denoise(signals, settings), settings, attrs)
