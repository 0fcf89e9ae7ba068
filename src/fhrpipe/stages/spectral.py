"""The `spectrogram` and `activations` stages of a method that reads the rate from the spectrum.

Both hold `values` (lead, bin, frame). Frame k is centred at k / `frame_hz` seconds. The bins are
frequencies in Hz in the first, and heart rates in bpm in the second. A method may add variables
(lead, frame) for its next step.
"""

import math
from collections.abc import Mapping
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
from fhrpipe.store.signals import read_signals, span_of, stage_attrs

_PROBE_S = 5
"""A method is first run on this much silence, which shows its bins and its frame rate."""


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
        frames, outputs = block.last - block.first, []
        for lead in single_leads(read_signals(signal, samples)):
            output, gaps = function(lead, settings), not lead.valid.all()
            outputs.append(checked_spectrum(name, output, grid.bins, grid.frame_hz, frames, gaps))
        return _stacked(outputs, frames)

    start_s, end_s = span_of(signal)
    length = math.ceil(end_s * grid.frame_hz - 1e-9)
    result = Blockwise(partition(length, grid.frame_hz, settings, since_s=start_s), compute)
    attrs = stage_attrs(signal, "spectrogram", name, settings) | {"frame_hz": grid.frame_hz}
    return _dataset(result, signal, xr.Variable("bin", grid.bins, {"units": "Hz"}), attrs)


def activations(spectrogram: xr.Dataset, *, name: str, params: Mapping[str, Any]) -> xr.Dataset:
    """Return how strongly each rate is present in each lead and frame."""
    estimator = registry.estimator(name)
    settings, frame_hz = restore(estimator.params_type(), params), spectrogram.attrs["frame_hz"]
    function = resolve(str(estimator.activations))
    rates_bpm: Floats | None = None  # The bins of the first output, which all others must share.

    def compute(block: Block) -> Arrays:
        nonlocal rates_bpm
        frames, outputs = block.last - block.first, []
        for lead in spectra(spectrogram, block.context):
            output = function(lead, settings)
            if rates_bpm is None:
                rates_bpm = checked_grid(name, output).bins
            gaps = not (np.isfinite(lead.values).all() and lead.values.any(axis=0).all())
            outputs.append(checked_spectrum(name, output, rates_bpm, frame_hz, frames, gaps))
        return _stacked(outputs, frames)

    length, start_s = spectrogram.sizes["frame"], span_of(spectrogram)[0]
    result = Blockwise(partition(length, frame_hz, settings, since_s=start_s), compute)
    attrs = stage_attrs(spectrogram, "activations", name, settings) | {"frame_hz": frame_hz}
    return _dataset(result, spectrogram, xr.Variable("bin", rates_bpm, {"units": "bpm"}), attrs)


def spectra(dataset: xr.Dataset, frames: slice) -> list[Spectrum]:
    """Read some frames of each lead, in the form that a method's next step takes."""
    arrays = {str(name): dataset.variables[name][..., frames].values for name in dataset.data_vars}
    values, bins = arrays.pop("values"), dataset["bin"].values
    return [
        Spectrum(
            np.ascontiguousarray(lead),
            bins,
            dataset.attrs["frame_hz"],
            {name: extra[row] for name, extra in arrays.items()},
        )
        for row, lead in enumerate(values)
    ]


def _stacked(leads: list[Spectrum], frames: int) -> Arrays:
    """Stack each array of the leads, cut or padded to `frames`: rounding may add or lose one."""
    named = [{"values": lead.values, **lead.extras} for lead in leads]
    arrays = {}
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
    dims = dict.fromkeys(result.names, ("lead", "frame")) | {"values": ("lead", "bin", "frame")}
    variables = {name: result.variable(name, dims[name]) for name in dims}
    return xr.Dataset(variables, {"lead": source.variables["lead"], "bin": bins}, attrs)
