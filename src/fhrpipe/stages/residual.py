"""The leads without the mother, to look at, for a method that leaves no such signal."""

import xarray as xr

from fhrpipe.catalog.params.template import TemplateParams
from fhrpipe.core.model import Floats, Signals
from fhrpipe.stages.leads import transform
from fhrpipe.stages.maternal import MaternalBeats
from fhrpipe.store.blocks import Block
from fhrpipe.store.signals import described
from fhrpipe.store.zarr import failed


def residual(filtered: xr.Dataset, maternal: xr.Dataset) -> xr.Dataset:
    """Subtract her average beat at the times that `track` uses. A failure is handed on.

    It is no store: it needs no search of its own, and only the blocks that are read are computed.
    """
    for store in (filtered, maternal):
        if failed(store):
            return store
    from fhrpipe.methods.cancellers.template import cancel  # It needs numba, slow to import.

    mothers, params = MaternalBeats(maternal), TemplateParams()

    def subtract(signals: Signals, block: Block) -> Floats:
        return cancel(mothers.given(signals, block), params)

    attrs = described(filtered, "cancelled", "template", params)
    return transform(filtered, subtract, params, attrs)
