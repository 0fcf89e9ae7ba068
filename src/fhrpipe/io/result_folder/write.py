"""Write the files of a result folder."""

import json
import math
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from fhrpipe.core.atomic import write_text
from fhrpipe.core.flags import Flag
from fhrpipe.core.model import TRACE_HZ
from fhrpipe.core.rate_and_beats import RateAndBeats
from fhrpipe.io.references.annotation_writer import write_beats
from fhrpipe.io.result_folder import layout
from fhrpipe.io.result_folder.layout import fetus_folder

_VERSIONS = {"format_version": layout.FORMAT_VERSION, "fhrpipe": version("fhrpipe")}
_DECIMALS = {"time_s": 5, "fhr_bpm": 4, "confidence": 4}


def write_result(result: RateAndBeats, folder: Path) -> None:
    """Write the rate of one fetus, and the beats and uterine activity that the result has."""

    def write_table(name: str, first_row: int = 0) -> None:
        write_text(folder / name, csv_header(name) + "".join(csv_rows(name, result)[first_row:]))

    write_table(layout.FHR, first_row=math.ceil(result.start_s * TRACE_HZ))
    if result.beats_s is not None:
        write_table(layout.BEATS)
        write_beats(folder / layout.ANNOTATIONS, result.beats_s, fs=result.fs)
    if result.maternal_beats_s is not None:
        write_table(layout.MATERNAL_BEATS)
    if result.uterine and result.uterine.values is not None:
        samples = enumerate(result.uterine.values.tolist())
        rows = (f"{index / TRACE_HZ},{value}" for index, value in samples if math.isfinite(value))
        write_text(folder / layout.UTERINE, "\n".join([layout.UTERINE_HEADER, *rows]) + "\n")


def write_scores(
    scores: Mapping[int, dict[str, Any]], recording_name: str | None, folder: Path
) -> None:
    """Write the `scores.json` of each fetus, which begins with the name of the recording."""
    for fetus, fetus_scores in scores.items():
        path = fetus_folder(folder, fetus) / layout.SCORES
        write_json(path, {"recording": recording_name} | fetus_scores)


def write_record(
    record: Mapping[str, Any], flags: Iterable[Flag], files: Iterable[str], folder: Path
) -> None:
    """Write `estimate.json`: the versions, `record`, the flags and the names of the other files."""
    contents = {"doubts": [flag._asdict() for flag in flags], "files": list(files)}
    write_json(folder / layout.RECORD, {**_VERSIONS, **record, **contents})


def write_json(path: Path, content: Any) -> None:
    """Write strict JSON, with null for NaN and infinity."""
    write_text(path, json.dumps(_without_nan(content), indent=2, allow_nan=False) + "\n")


def csv_header(name: str) -> str:
    """Return the first line of one of the tables in `layout.COLUMNS`."""
    return ",".join(layout.COLUMNS[name]) + "\n"


def csv_rows(name: str, result: object) -> list[str]:
    """Return the lines of one of those tables, from a result or from the output of a stream.

    A cell is empty for NaN, and a whole column for a confidence that the method does not give.
    """
    row_count = len(getattr(result, layout.COLUMNS[name]["time_s"]))
    columns = []
    for column, attribute in layout.COLUMNS[name].items():
        values = getattr(result, attribute)
        if values is None:
            values = np.full(row_count, np.nan)
        rounded = values.round(_DECIMALS[column]).tolist()
        columns.append(["" if math.isnan(value) else repr(value) for value in rounded])
    return [",".join(row) + "\n" for row in zip(*columns, strict=True)]


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
