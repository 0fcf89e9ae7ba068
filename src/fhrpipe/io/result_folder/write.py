"""A result as the files that users take away."""

import json
import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fhrpipe.core.atomic import write_text
from fhrpipe.core.errors import InputError
from fhrpipe.core.layout import TWIN
from fhrpipe.core.model import TRACE_HZ, Floats
from fhrpipe.core.result import Result
from fhrpipe.io.references.annotation_writer import write_beats
from fhrpipe.io.result_folder.uterine import write_uterine
from fhrpipe.io.text.decoding import read_rows

if TYPE_CHECKING:
    from fhrpipe.io.references.ctg import Trace

FHR, BEATS, MATERNAL_BEATS = "fhr.csv", "beats.csv", "maternal_beats.csv"
ANNOTATIONS, ANALYSIS, RECORD = "beats.fqrs", "analysis.json", "estimate.json"

_BEAT_COLUMNS = ["time_s", "confidence"]
_DECIMALS = {"time_s": 5, "fhr_bpm": 4, "confidence": 4}


def write_result(result: Result, folder: Path) -> None:
    """Write the trace, and the beats that the method found."""
    used = result.time_s >= result.start_s
    confidence = None if result.confidence is None else result.confidence[used]
    _write(
        folder / FHR,
        time_s=result.time_s[used],
        fhr_bpm=result.fhr_bpm[used],
        confidence=confidence,
    )
    write_uterine(result.uterine, folder)
    if result.beats_s is not None:
        _write(folder / BEATS, time_s=result.beats_s, confidence=result.beat_confidence)
        write_beats(folder / ANNOTATIONS, result.beats_s, fs=result.fs)
    if result.maternal_beats_s is not None:
        _write(
            folder / MATERNAL_BEATS,
            time_s=result.maternal_beats_s,
            confidence=result.maternal_confidence,
        )


def fetus_folder(folder: Path, fetus: int) -> Path:
    return folder if fetus == 1 else folder / TWIN


def write_json(path: Path, content: Any) -> None:
    """Write strict JSON, with null for NaN."""
    write_text(path, json.dumps(_finite(content), indent=2, allow_nan=False) + "\n")


def beats_beside(trace: Path) -> list[tuple[Floats | None, Floats | None]]:
    """Read back the fetal and the maternal beats beside an `fhr.csv`: times and confidences."""
    return [_read_beats(trace.with_name(name)) for name in (BEATS, MATERNAL_BEATS)]


def on_file_clock(path: Path, trace: "Trace") -> tuple["Trace", float]:
    """Let an excerpt's `fhr.csv` or `beats.csv` count from its recording's first sample again.

    Also return where the excerpt begins, which the analysis beside it states; else 0.
    """
    if trace.excerpt_start_s:
        return trace, trace.excerpt_start_s
    try:
        start_s = float(json.loads(path.with_name(ANALYSIS).read_bytes())["start_s"])
    except (OSError, ValueError, LookupError, TypeError):
        return trace, 0.0
    if path.name == BEATS and trace.beats_s is not None and 0 < start_s <= trace.beats_s[0]:
        return trace, start_s
    if path.name != FHR or trace.start_s != start_s or start_s <= 0:
        return trace, 0.0
    before = np.full(round(start_s * TRACE_HZ), np.nan)
    names = ("fhr_bpm", "confidence", "maternal_bpm", "uterine")
    held = {name: getattr(trace, name) for name in names}
    padded = {name: np.r_[before, values] for name, values in held.items() if values is not None}
    return replace(trace, start_s=0.0, **padded), start_s


def _read_beats(path: Path) -> tuple[Floats | None, Floats | None]:
    rows = read_rows(path) if path.is_file() else []
    if not rows or rows.pop(0).cells != _BEAT_COLUMNS:  # Someone else's file.
        return None, None
    table = np.full((len(rows), 2), np.nan)
    for values, row in zip(table, rows, strict=True):
        try:
            values[: len(row.cells)] = [float(cell.replace(",", ".")) for cell in row.cells]
        except ValueError:
            raise InputError(f"{path}, line {row.line}: not a time and a confidence") from None
    table = table[np.argsort(table[:, 0])]
    return table[:, 0], table[:, 1]


def _write(path: Path, **columns: Floats | None) -> None:
    write_text(path, ",".join(columns) + "\n" + as_rows(**columns))


def as_rows(**columns: Floats | None) -> str:
    """Return the lines of a trace or of beats, without a header."""
    times = columns["time_s"]
    blank = [math.nan] * (0 if times is None else len(times))
    cells = [
        [
            "" if math.isnan(value) else repr(value)
            for value in (blank if values is None else values.round(_DECIMALS[name]).tolist())
        ]
        for name, values in columns.items()
    ]
    return "".join(",".join(row) + "\n" for row in zip(*cells, strict=True))


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
