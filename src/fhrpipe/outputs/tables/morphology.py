"""The intervals and fidelity of the average fetal beat, for each canceller, denoised and not."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from fhrpipe.analysis.statistics.bootstrap import mean_interval
from fhrpipe.catalog.chain import path_key
from fhrpipe.core.status import Status
from fhrpipe.outputs.tables.formats import Column, Panel, ResultTable, write_table
from fhrpipe.outputs.tables.summary import interval_cells
from fhrpipe.store.description import RecordingEntry
from fhrpipe.store.zarr import failed, status_of
from fhrpipe.study.results import Results

_KEYS = ["id", "recording", "subject", "input_snr_db", "canceller", "denoise", "lead"]
_MEASURES = (
    Column("pr_ms", "PR, ms", 0),
    Column("qrs_width_ms", "QRS width, ms", 1),
    Column("qt_ms", "QT, ms", 0),
    Column("qtc_ms", "QTc, ms", 0),
    Column("t_qrs", "T/QRS", 3),
    Column("beat_rmse", "RMSE, µV", 2, "Average beat"),
    Column("beat_pearson", "Linear r", 3, "Average beat"),
    Column("beat_spearman", "Rank r", 3, "Average beat"),
    Column("signal_rmse", "RMSE, µV", 2, "Whole signal"),
    Column("signal_pearson", "Linear r", 3, "Whole signal"),
    Column("signal_snr_db", "SNR, dB", 1, "Whole signal"),
)
_NOTES = (
    "Means over recordings of the mean over leads, with 95 % bootstrap intervals over subjects.",
    "Trust the intervals that are not denoised. Denoising flattens Q, S, P and T: its QRS width "
    "only shows that distortion. A measure is withheld where its wave cannot be seen, where the "
    "recorder's filters distort it, or where it is too uncertain; the CSV says which.",
    "RMSE, r and SNR compare with the true fetal ECG, so only simulations have them. The CSV has "
    "every lead, and the reason for each recording that is left out.",
)


def write_morphology(results: Results, *paths: Path, cancellers: Sequence[str]) -> None:
    """Write the means over recordings for readers, and every lead's values as CSV."""
    data = morphology_rows(results, cancellers)
    measures = [column for column in _MEASURES if column.key in data]
    rows = []
    by_signal = per_recording(data).groupby(["canceller", "denoise"], sort=False)
    for (canceller, denoise), recordings in by_signal:
        row: dict[str, Any] = {"canceller": canceller, "denoise": "yes" if denoise else "no"}
        for column in measures:
            estimate = mean_interval(recordings[column.key], recordings["subject"])
            row |= interval_cells(column.key, estimate)
        rows.append(row)
    keys = [Column("canceller", "Canceller"), Column("denoise", "Denoised")]
    parts = {
        "Intervals": [column for column in measures if not column.above],
        "Against the true fetal ECG": [column for column in measures if column.above],
    }
    table = ResultTable(
        title=f"Shape of the fetal beat: {results.study.title}",
        data=data.drop(columns="id"),
        panels=[
            Panel(pd.DataFrame(rows), [*keys, *part], heading)
            for heading, part in parts.items()
            if part
        ],
        notes=_NOTES,
        simulated=results.study.simulated,
        if_empty="No recording has an average beat. The CSV says why.",
    )
    write_table(table, *paths)


def morphology_rows(results: Results, cancellers: Sequence[str]) -> pd.DataFrame:
    """Return a row for each recording, canceller, denoising and lead."""
    rows = [
        {
            "id": entry.id,
            "recording": entry.name,
            "subject": entry.subject,
            "input_snr_db": entry.extra.get("snr_db"),
            "canceller": canceller,
            **row,
        }
        for entry in results.study.recordings
        for canceller in cancellers
        for row in _rows(results, entry, canceller)
    ]
    data = pd.DataFrame(rows)
    data = data.reindex(columns=list(dict.fromkeys([*_KEYS, "status", "reason", *data.columns])))
    return data.assign(input_snr_db=pd.to_numeric(data["input_snr_db"], errors="coerce"))


def per_recording(rows: pd.DataFrame) -> pd.DataFrame:
    """Average over the leads of each recording that has a result and is not excluded."""
    usable = rows[rows["status"] == Status.OK]
    keys = ["id", "subject", "canceller", "denoise"]
    return usable.groupby(keys, sort=False).mean(numeric_only=True).reset_index()


def _rows(results: Results, entry: RecordingEntry, canceller: str) -> Iterator[dict[Any, Any]]:
    """Yield a row for each lead, denoised and not; or one row with the reason for a failure."""
    stored = results.store("morphology", entry, path_key(canceller))
    status, reason = status_of(stored)
    if failed(stored):
        yield {"status": status, "reason": reason}
        return
    if entry.excluded is not None:
        status, reason = Status.EXCLUDED, entry.excluded
    shared = {"status": status, "reason": reason, "beats_from": stored.attrs["beats_from"]}
    for row in stored.drop_dims("lag_s").to_dataframe().reset_index().to_dict("records"):
        yield {**row, **shared, "denoise": bool(row["denoise"])}
