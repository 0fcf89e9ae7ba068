"""Average the fetal beats of a signal of any length, and measure the waves of the average."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from fhrpipe.analysis.morphology.average import (
    AverageBeat,
    average_snippets,
    cut_beats,
    median_rr_s,
)
from fhrpipe.analysis.morphology.filters import LeadFilters, describe_filters, with_visible_filters
from fhrpipe.analysis.morphology.intervals import describe_withheld
from fhrpipe.catalog.params.morphology import AverageBeatParams
from fhrpipe.core.model import Floats
from fhrpipe.store.signals import stated_filters_of, text_array

_MAX_BEATS = 2000
"""More would no longer lower the noise, and over hours the fetus turns and its rate changes."""
_WINDOW_S = 200
"""The signal is read in windows of this length, to bound the memory."""
_MARGIN_S = 2
"""Added on each side of a window, so that the beats at its edges are whole."""


def beats_to_average(beats_s: Floats) -> Floats:
    """Return all beats or, if there are too many, the run of them with the steadiest rate."""
    if len(beats_s) <= _MAX_BEATS:
        return beats_s
    # The candidate runs start every tenth of a run, which bounds the memory.
    runs = np.lib.stride_tricks.sliding_window_view(beats_s, _MAX_BEATS)[:: _MAX_BEATS // 10]
    rr_s = np.diff(runs)
    rr_deviation_s = np.abs(rr_s - np.median(rr_s, axis=1, keepdims=True)).mean(axis=1)
    return np.array(runs[np.argmin(rr_deviation_s)])


def average_beats_of(
    signals: Sequence[xr.Dataset], beats_s: Floats, params: AverageBeatParams
) -> list[AverageBeat]:
    """Average a fetal ECG, and any denoised version of it that follows in `signals`.

    Denoising reshapes the noise in which filters show, so those of the first signal serve for all.
    """
    first = average_beat_of(signals[0], beats_s, params)
    others = [
        average_beat_of(other, beats_s, params, filters=first.lead_filters) for other in signals[1:]
    ]
    return [first, *others]


def average_beat_of(
    signal: xr.Dataset,
    beats_s: Floats,
    params: AverageBeatParams,
    interval_s: float | None = None,
    filters: list[LeadFilters] | None = None,
) -> AverageBeat:
    """Average each abdominal lead around `beats_to_average`, reading only where they lie.

    `interval_s` is the RR interval that sets the span of the average; by default the beats' own.
    Give two averages the same one to compare them lag by lag. `filters` are those that each lead
    has passed; by default, those that its header states or its noise shows.
    """
    fs, leads = signal.attrs["fs"], signal.variables["abdominal"]
    beats_s = beats_to_average(beats_s)
    interval_s = median_rr_s(beats_s) if interval_s is None else interval_s
    # It begins with an empty array of the right shape, in case there are no beats.
    snippets = [cut_beats(np.zeros((len(leads), 1)), fs, beats_s[:0], params, interval_s)]
    for start_s in np.unique(beats_s // _WINDOW_S) * _WINDOW_S:
        first = max(round((start_s - _MARGIN_S) * fs), 0)
        stop = max(round((start_s + _WINDOW_S + _MARGIN_S) * fs), 0)
        samples = leads[:, first:stop].values
        inside = beats_s[(beats_s >= start_s) & (beats_s < start_s + _WINDOW_S)]
        snippets.append(cut_beats(samples, fs, inside - first / fs, params, interval_s))
    beats = np.concatenate(snippets, axis=1)
    if filters is None:
        filters = with_visible_filters(stated_filters_of(signal), beats, fs)
    return average_snippets(beats, fs, params, interval_s, filters)


def beats_dataset(beats: Sequence[AverageBeat], signal: xr.Dataset) -> xr.Dataset:
    """Return average beats as (denoise, lead, lag_s), and their measures as (denoise, lead).

    `beats` holds the average of `signal`, and perhaps a second one after denoising. Denoising
    flattens the P and T waves, so only the QRS width of the second is kept. `withheld` gives each
    lead's reasons, and the attribute `filters` names the filters that were allowed for. The
    attribute `withheld` gives the reasons for the measures that no lead has.
    """
    dims = ("denoise", "lead", "lag_s")
    variables: dict[str, Any] = {
        "mean": (dims, [beat.mean for beat in beats]),
        "spread": (dims, [beat.spread for beat in beats]),
        "beats_used": (dims[:2], [beat.beats_used for beat in beats]),
    }
    measures = [beat.measures_per_lead() for beat in beats]
    for name in measures[0]:
        values = np.array([of_beat[name] for of_beat in measures])
        if not name.startswith("qrs_width"):
            values[1:] = np.nan
        variables[name] = (dims[:2], values)
    reasons = [text_array(map(describe_withheld, beats[0].withheld))]
    for denoised in beats[1:]:
        reasons.append(text_array(lead.get("qrs_width_ms", "") for lead in denoised.withheld))
    variables["withheld"] = (dims[:2], np.array(reasons))
    coords = {name: signal.variables[name] for name in ("lead", "units")}
    return xr.Dataset(
        variables,
        {**coords, "denoise": np.arange(len(beats)), "lag_s": beats[0].lags_s},
        {
            "filters": describe_filters(beats[0].filters),
            "withheld": describe_withheld(beats[0].pooled_withheld()),
        },
    )
