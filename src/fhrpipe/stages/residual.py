"""The leads less the maternal ECG, for the figures of a method that outputs no such signal."""

import xarray as xr

from fhrpipe.catalog.params.template import TemplateParams
from fhrpipe.core.model import Floats, Signals
from fhrpipe.stages.leads import map_blocks
from fhrpipe.stages.maternal import MaternalBeats
from fhrpipe.store.blocks import Block
from fhrpipe.store.signals import stage_attrs
from fhrpipe.store.zarr import failed


def residual(filtered: xr.Dataset, maternal: xr.Dataset) -> xr.Dataset:
    """Apply the `template` canceller at the maternal beats that `track` uses.

    A failed input is returned as it is. The result is not stored, since it needs no search of its
    own: only the blocks that are read are computed.
    """
    for store in (filtered, maternal):
        if failed(store):
            return store
    from fhrpipe.methods.cancellers.template import cancel  # It needs numba, slow to import.

    stored, params = MaternalBeats(maternal), TemplateParams()

    def subtract(signals: Signals, block: Block) -> Floats:
        return cancel(stored.attach(signals, block), params)

    attrs = stage_attrs(filtered, "cancelled", "template", params)
    return map_blocks(filtered, subtract, params, attrs)
