"""The duration and signal loss of each recording's reference (Table 1 of Dia et al. 2022)."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from fhrpipe.analysis.metrics.rate import MAX_SLR, reference_quality
from fhrpipe.analysis.metrics.reference import reference_rate
from fhrpipe.analysis.trace import trace_samples
from fhrpipe.outputs.tables.columns import RECORDING, measure_columns
from fhrpipe.outputs.tables.formats import Column, Panel, ResultTable, write_table
from fhrpipe.outputs.wording import joined
from fhrpipe.store.description import RecordingEntry
from fhrpipe.store.references import as_reference
from fhrpipe.store.zarr import status_of
from fhrpipe.study.results import Results
from fhrpipe.study.scores import read_scores

_KINDS = {"beats": "beats", "doppler": "Doppler", "ctg": "CTG"}
_NOTE = (
    "SLR: the signal loss ratio, or the time for which the reference gives no rate. RD: the "
    f"duration that remains. FIGO holds a trace with an SLR over {MAX_SLR:g} % unfit to be read."
)


def write(results: Results, *paths: Path) -> None:
    """Write a row for each recording. Its remark holds the warnings about its reference."""
    warnings = read_scores(results).groupby("id")["reference_warnings"].unique()
    entries = results.study.recordings
    data = pd.DataFrame([_row(results, entry, warnings[entry.id]) for entry in entries])
    shown = data.assign(reference=data["reference"].map(_KINDS), slr_bold=data["slr_over_limit"])
    columns = [RECORDING, Column("reference", "Reference")]
    columns += [Column("duration_min", "Duration (min)", 1), *measure_columns("rd", "slr")]
    notes = [_NOTE]
    if data["offset_s"].fillna(0).any():
        columns.append(Column("offset_s", "Offset (s)", 2))
        notes.append("Offset: what was added to the times of the reference.")
    table = ResultTable(
        title=f"Quality of the reference in {results.study.name}",
        data=data,
        panels=[Panel(shown, [*columns, Column("remark", "Remark")])],
        notes=notes,
        simulated=bool(data["simulated"].any()),
    )
    write_table(table, *paths)


def _row(results: Results, entry: RecordingEntry, warnings: Iterable[str]) -> dict[str, Any]:
    raw = results.store("read", entry).attrs
    stored = results.store("reference", entry)
    duration_s = raw.get("duration_s", float("nan"))
    reference = as_reference(stored)
    start_s = raw["excerpt"][0] if "excerpt" in raw else 0
    quality = dict.fromkeys(("rd", "slr"), float("nan"))
    if reference is not None:
        quality = reference_quality(reference_rate(reference, duration_s)[trace_samples(start_s) :])
    over_limit = quality["slr"] > MAX_SLR
    remarks = [
        f"SLR over {MAX_SLR:g} %" if over_limit else None,
        entry.excluded and f"excluded: {entry.excluded}",
        status_of(stored)[1],
        *(reference.notes if reference else ()),
        *warnings,
    ]
    return {
        "recording": entry.name,
        "reference": reference.kind if reference else None,
        "duration_min": (duration_s - start_s) / 60,
        **quality,
        "slr_over_limit": over_limit,
        "remark": joined("; ", *remarks) or None,
        "simulated": results.study.simulated or raw.get("simulated", False),
        "offset_s": reference.offset_s if reference else float("nan"),
    }
