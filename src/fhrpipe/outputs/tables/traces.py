"""The rate, beats and reading of each recording and chain, as files to take away."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from fhrpipe.core.atomic import atomic, write_text
from fhrpipe.core.result import each_fetus
from fhrpipe.io.result_folder.write import ANALYSIS, fetus_folder, write_json, write_result
from fhrpipe.outputs.tables.formats import csv_text
from fhrpipe.store.description import Entry
from fhrpipe.store.readings import readings_of
from fhrpipe.store.traces import picked_result
from fhrpipe.store.zarr import failed, status_of
from fhrpipe.study.results import Results

_INDEX = ("recording", "chain", "lead", "folder", "status", "reason", "simulated")


def write(results: Results, folder: Path) -> None:
    """Write `<recording id>/<chain>/` for each picked lead, and `index.csv`, which lists them.

    The second of twins is in `twin/` inside that folder.
    """
    with atomic(folder) as partial:
        rows = [
            row for entry in results.study.recordings for row in _write(results, entry, partial)
        ]
        write_text(partial / "index.csv", csv_text(pd.DataFrame(rows, columns=_INDEX)))


def _write(results: Results, entry: Entry, root: Path) -> Iterator[dict[str, Any]]:
    readings = readings_of(results.store("clinical", entry))
    analyses = {(each.chain, each.fetus): each.analysis for each in readings if each.picked}
    for chain in results.study.chains_of(entry):
        traces = results.fhr(entry, chain)
        simulated = results.study.simulated or traces.attrs.get("simulated", False)
        about = {"recording": entry.name, "chain": chain.label, "simulated": simulated}
        row = about | dict(zip(("status", "reason"), status_of(traces), strict=True))
        if not failed(traces):
            result = picked_result(traces)
            folder = f"{entry.id}/{chain.file_name}"
            for fetus, own in each_fetus(result).items():
                write_result(own, place := fetus_folder(root / folder, fetus))
                analysis = analyses[chain.key, fetus]
                write_json(place / ANALYSIS, about | {"lead": result.lead} | analysis)
            row |= {"lead": result.lead, "folder": folder}
        yield row
