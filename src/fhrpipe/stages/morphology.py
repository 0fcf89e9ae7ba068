"""The `morphology` stage: the average fetal beat of a residual, before and after denoising.

Variables are (denoise, lead) or (denoise, lead, lag_s). Where the true fetal ECG is known, the
`signal_*` and `beat_*` variables say how well the whole signal and the average beat keep it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from fhrpipe.analysis.metrics.beats import match_beats
from fhrpipe.analysis.morphology.fidelity import fidelity
from fhrpipe.analysis.morphology.filters import LeadFilters
from fhrpipe.catalog.params.base import restore
from fhrpipe.catalog.params.morphology import AverageBeatParams
from fhrpipe.core.errors import UnsupportedError
from fhrpipe.core.model import Floats, Reference
from fhrpipe.io.references.reference import read_reference
from fhrpipe.io.signals.recording import open_recording
from fhrpipe.stages.average_beat import average_beat_of, average_beats_of, beats_dataset
from fhrpipe.stages.read import as_dataset
from fhrpipe.store.references import as_reference
from fhrpipe.store.traces import picked_result
from fhrpipe.store.zarr import failed

_COMPARED_S = 300
"""How much of a signal's start is compared with the true fetal ECG, to bound the memory."""


def morphology(
    cancelled: xr.Dataset,
    denoised: xr.Dataset,
    reference: xr.Dataset,
    traces: Sequence[xr.Dataset],
    *,
    chains: Sequence[str],
    params: Mapping[str, Any],
    truth: Mapping[str, str] | None,
) -> xr.Dataset:
    """Average around the beats of the first of `traces` that shows any, or else the reference's.

    `chains` holds the label of each of `traces`, for the attribute `beats_from`.
    `truth` names the `signal` and `beats` files of a simulation.
    """
    signals = [cancelled, denoised]
    traces_by_label = dict(zip(chains, traces, strict=True))
    source, beats_s = _choose_beats(as_reference(reference), traces_by_label)
    settings = restore(AverageBeatParams, params)
    beats = average_beats_of(signals, beats_s, settings)
    dims, stored = ("denoise", "lead", "lag_s"), beats_dataset(beats, cancelled)
    if truth:
        clean = as_dataset(open_recording(Path(truth["signal"])))
        true_s = _true_beats(truth["beats"], cancelled, beats_s)
        unfiltered = [LeadFilters()] * clean.sizes["lead"]
        true_beat = average_beat_of(clean, true_s, settings, beats[0].interval_s, unfiltered).mean
        stored["true_mean"] = (dims[1:], true_beat)
        compared = {
            "beat": [fidelity(beat.mean, true_beat) for beat in beats],
            "signal": [
                fidelity(_first_minutes(signal), _first_minutes(clean)) for signal in signals
            ],
        }
        for prefix, scores in compared.items():
            for name in asdict(scores[0]):
                stored[f"{prefix}_{name}"] = (dims[:2], [getattr(score, name) for score in scores])
    simulated = cancelled.attrs["simulated"]
    return stored.assign_attrs(stage="morphology", beats_from=source, simulated=simulated)


def _choose_beats(
    reference: Reference | None, traces: Mapping[str, xr.Dataset]
) -> tuple[str, Floats]:
    """Return where the beats to average come from, and their times in seconds."""
    for label, stored in traces.items():
        result = None if failed(stored) else picked_result(stored)
        if result and result.beats_s is not None and len(result.beats_s):
            return (f"{label}, fetus 1" if result.twin else label), result.beats_s
    if reference and reference.kind == "beats":
        return "the reference", reference.values
    raise UnsupportedError("the average beat needs a method that finds beats, or labelled beats")


def _true_beats(path: str, signal: xr.Dataset, detected_s: Floats) -> Floats:
    """Return the true beats, moved to the point of the QRS that the detector marks."""
    fs, duration_s = signal.attrs["fs"], signal.attrs["duration_s"]
    true_s = read_reference(Path(path), fs=fs, duration_s=duration_s).values
    partner = match_beats(detected_s, true_s)
    offsets = (detected_s - true_s[partner])[partner >= 0]
    return true_s + (float(np.median(offsets)) if len(offsets) else 0.0)


def _first_minutes(signal: xr.Dataset) -> Floats:
    return signal.variables["abdominal"][:, : round(_COMPARED_S * signal.attrs["fs"])].values
