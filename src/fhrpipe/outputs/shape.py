"""Write the extracted fetal ECG and its average beat: `--fetal-ecg` and `--average-beat`."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fhrpipe.analysis.morphology.average import AverageBeat, measure_columns
from fhrpipe.core.atomic import write_text
from fhrpipe.core.model import Filters, Floats
from fhrpipe.core.text import csv_cell
from fhrpipe.io.result_folder.layout import AVERAGE_BEAT_FILES, FETAL_ECG_FILES
from fhrpipe.io.result_folder.write import write_json
from fhrpipe.io.signals.writer import write_signals
from fhrpipe.outputs.figures.beat import write_beats
from fhrpipe.outputs.wording import CSV_NUMBER
from fhrpipe.stages.average_beat import average_beats_of, beats_dataset, beats_to_average
from fhrpipe.stages.pipeline import RecordingStages
from fhrpipe.store.signals import lead_names, lead_units

_MEASURED_ON = "what the canceller leaves in a wide band, without denoising"


def write_fetal_ecg(signal: xr.Dataset, file_format: str, folder: Path) -> None:
    """Write the abdominal leads of a stage as a "wfdb" record or an "edf" file."""
    prefix = "Simulated. " if signal.attrs["simulated"] else ""
    write_signals(
        folder / FETAL_ECG_FILES[file_format][0],
        read=lambda start, stop: signal.variables["abdominal"][:, start:stop].values,
        n_samples=signal.sizes["time"],
        fs=signal.attrs["fs"],
        names=lead_names(signal),
        units=lead_units(signal),
        comments=[f"{prefix}Fetal ECG extracted by fhrpipe"],
    )


def average_beats(stages: RecordingStages, beats_s: Floats) -> tuple[list[AverageBeat], xr.Dataset]:
    """Return the average beat before and, if asked for, after denoising; and the first's ECG."""
    chosen_s, params = beats_to_average(beats_s), stages.graph.tuning.average_beat()
    span_s = (chosen_s[0], chosen_s[-1]) if len(chosen_s) < len(beats_s) else None
    signals = stages.fetal_ecgs(span_s)
    return average_beats_of(signals, chosen_s, params), signals[0]


def average_beat_table(beats: list[AverageBeat], signal: xr.Dataset) -> pd.DataFrame:
    """Tabulate what `average_beats` returns: the last beat by lag, and the first's intervals."""
    beat = beats[-1]
    columns = [lead + suffix for suffix in ("", "_sd") for lead in lead_names(signal)]
    lags_s = pd.Index(beat.lags_s, name="time_s")
    table = pd.DataFrame(np.vstack([beat.mean, beat.spread]).T, lags_s, columns)
    table.attrs = {"units": lead_units(signal), "beats_used": beat.beats_used.tolist()}
    table.attrs.update(_pooled_measures(beats[0]).items())
    table.attrs.update(_caveats(beats[0]).items())
    return table


def write_average_beat(stages: RecordingStages, beats_s: Floats, folder: Path) -> None:
    """Write each lead's mean and spread by lag as CSV, its intervals as JSON, and a figure.

    With denoising the CSV holds the denoised beat, but the intervals are those before it.
    """
    (beats, signal), chosen_s = average_beats(stages, beats_s), beats_to_average(beats_s)
    leads, units = lead_names(signal), lead_units(signal)
    csv_path, json_path, figure_path = (folder / name for name in AVERAGE_BEAT_FILES)
    table = average_beat_table(beats, signal).rename(columns=csv_cell)
    write_text(csv_path, table.to_csv(float_format=CSV_NUMBER, lineterminator="\n"))

    beat = beats[0]
    overall = _pooled_measures(beat) | {"beat_interval_ms": 1000 * beat.interval_s}
    overall["start_s"], overall["end_s"] = chosen_s[[0, -1]] if len(chosen_s) else [np.nan] * 2
    lead_measures = beat.measures_per_lead()
    per_lead = [
        {"lead": lead, "unit": unit, "beats_used": int(used)}
        | _rounded({name: values[row] for name, values in lead_measures.items()})
        | {"withheld": beat.withheld[row], "filters": _named(beat.lead_filters[row].known)}
        for row, (lead, unit, used) in enumerate(zip(leads, units, beat.beats_used, strict=True))
    ]
    content = _caveats(beat) | {"measured_on": _MEASURED_ON, "leads": per_lead}
    write_json(json_path, _rounded(overall) | content)
    write_beats(
        beats_dataset(beats, signal),
        figure_path,
        name=stages.recording.path.name,
        simulated=stages.recording.simulated,
    )


def _pooled_measures(beat: AverageBeat) -> dict[str, float]:
    """Return each measure over all leads, and the limits of its interval, by column name."""
    return {
        column: float(value)
        for name, measure in beat.pooled_measures().items()
        for column, value in zip(measure_columns(name), measure, strict=True)
    }


def _caveats(beat: AverageBeat) -> dict[str, Any]:
    """Return why measures are withheld, and the filters that were allowed for."""
    return {"withheld": beat.pooled_withheld(), "filters": _named(beat.filters)}


def _named(filters: Filters) -> dict[str, float]:
    return {name: hz for name, hz in filters._asdict().items() if hz}


def _rounded(values: dict[str, Any]) -> dict[str, Any]:
    return {name: round(float(value), 1 if "_ms" in name else 4) for name, value in values.items()}
