"""The two middle stages of a spectral method.

Both hold `values` (lead, bin, frame). Frame k is centred at k / `frame_hz` seconds.
"""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from fhrpipe.catalog import registry
from fhrpipe.catalog.params.base import restore
from fhrpipe.core.layout import resolve
from fhrpipe.core.model import Floats, Signals, Spectrum
from fhrpipe.stages.leads import require_leads, single_leads
from fhrpipe.stages.validation import checked_grid, checked_spectrum
from fhrpipe.store.blocks import Arrays, Block, Blockwise, partition
from fhrpipe.store.signals import described, span_of, window

_PROBE_S = 5


def spectrogram(signal: xr.Dataset, *, name: str, params: Mapping[str, Any]) -> xr.Dataset:
    """Return the spectrogram of each lead."""
    estimator = registry.estimator(name)
    require_leads(signal, estimator)
    settings, fs = restore(estimator.params_type(), params), signal.attrs["fs"]
    function = resolve(str(estimator.spectrogram))
    probe = Signals.from_arrays(np.zeros(round(_PROBE_S * fs)), fs)
    grid = checked_grid(name, function(probe, settings))

    def compute(block: Block) -> Arrays:
        samples = slice(*(round(frame / grid.frame_hz * fs) for frame in (block.first, block.last)))
        leads = single_leads(window(signal, samples))
        check = _check(name, grid.bins, grid.frame_hz, block)
        found = [check(function(lead, settings), gaps=not lead.valid.all()) for lead in leads]
        return _stacked(found, block)

    frames = math.ceil(signal.attrs["duration_s"] * grid.frame_hz - 1e-9)
    result = Blockwise(
        partition(frames, grid.frame_hz, settings, since_s=span_of(signal)[0]), compute
    )
    attrs = described(signal, "spectrogram", name, settings) | {"frame_hz": grid.frame_hz}
    return _dataset(result, signal, xr.Variable("bin", grid.bins, {"units": "Hz"}), attrs)


def activations(spectrogram: xr.Dataset, *, name: str, params: Mapping[str, Any]) -> xr.Dataset:
    """Return how strongly each rate is present in each lead and frame."""
    estimator = registry.estimator(name)
    settings, frame_hz = restore(estimator.params_type(), params), spectrogram.attrs["frame_hz"]
    function = resolve(str(estimator.activations))
    rates: list[Floats] = []

    def compute(block: Block) -> Arrays:
        found = []
        for lead in spectra(spectrogram, block.context):
            answer = function(lead, settings)
            rates[:] = rates or [checked_grid(name, answer).bins]
            whole = np.isfinite(lead.values).all() and lead.values.any(axis=0).all()
            found.append(_check(name, rates[0], frame_hz, block)(answer, gaps=not whole))
        return _stacked(found, block)

    frames, since_s = spectrogram.sizes["frame"], span_of(spectrogram)[0]
    result = Blockwise(partition(frames, frame_hz, settings, since_s=since_s), compute)
    attrs = described(spectrogram, "activations", name, settings) | {"frame_hz": frame_hz}
    return _dataset(result, spectrogram, xr.Variable("bin", rates[0], {"units": "bpm"}), attrs)


def spectra(dataset: xr.Dataset, frames: slice) -> list[Spectrum]:
    """Read a stretch of each lead as a method sees it."""
    arrays = {str(name): dataset.variables[name][..., frames].values for name in dataset.data_vars}
    values, bins = arrays.pop("values"), dataset["bin"].values
    return [
        Spectrum(
            np.ascontiguousarray(lead),
            bins,
            dataset.attrs["frame_hz"],
            {name: extra[k] for name, extra in arrays.items()},
        )
        for k, lead in enumerate(values)
    ]


def _check(name: str, bins: Floats, frame_hz: float, block: Block) -> partial[Spectrum]:
    frames = block.last - block.first
    return partial(checked_spectrum, name, bins=bins, frame_hz=frame_hz, frames=frames)


def _stacked(leads: list[Spectrum], block: Block) -> Arrays:
    """Stack the leads. Rounding may leave a block one frame short or long."""
    named = [{"values": lead.values, **lead.extras} for lead in leads]
    frames, arrays = block.last - block.first, {}
    for name in {name: None for lead in named for name in lead}:
        shape = next(lead[name].shape for lead in named if name in lead)
        arrays[name] = np.zeros((len(leads), *shape[:-1], frames), np.float32)
        for row, lead in zip(arrays[name], named, strict=True):
            if name in lead:
                row[..., : shape[-1]] = lead[name][..., :frames]
    return arrays


def _dataset(
    result: Blockwise, source: xr.Dataset, bins: xr.Variable, attrs: dict[str, Any]
) -> xr.Dataset:
    variables = {
        name: result.variable(
            name, ("lead", "bin", "frame") if name == "values" else ("lead", "frame")
        )
        for name in result.names
    }
    return xr.Dataset(variables, {"lead": source.variables["lead"], "bin": bins}, attrs)
