"""The folder of `estimate`, read back whole: with its twin, flags and reasons for withholding."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fhrpipe.core.errors import InputError
from fhrpipe.core.layout import TWIN
from fhrpipe.core.model import TRACE_HZ, Floats, Ints
from fhrpipe.core.result import Result
from fhrpipe.core.status import Withheld
from fhrpipe.io.faults import reading
from fhrpipe.io.result_folder.read import read_folder
from fhrpipe.io.result_folder.sidecars import flags_of, reasons_of
from fhrpipe.io.result_folder.uterine import UTERINE, uterine_beside
from fhrpipe.io.result_folder.write import ANALYSIS, FHR, MATERNAL_BEATS, RECORD, beats_beside
from fhrpipe.io.text.decoding import read_rows

FORMAT_VERSION = 1
_OF_BOTH = ("fs", "duration_s", "excerpt", "sha256", "fingerprint", "method", "fetuses")


def read_saved(folder: Path) -> tuple[Result, dict[str, Any]]:
    """Return the result, and the content of `estimate.json`."""
    record = _content(folder / RECORD)
    if (version := record.get("format_version")) != FORMAT_VERSION:
        raise InputError(
            f"{folder / RECORD}: its format version is {version!r:.20}, and this fhrpipe reads "
            f"{FORMAT_VERSION}"
        )
    try:
        result = _fetus(folder, record)
        if record.get("fetuses") == 2 and record["fetus"] == 1:
            second = _content(folder / TWIN / RECORD)
            if any(second.get(key, record.get(key)) != record.get(key) for key in _OF_BOTH):
                raise InputError(f"{folder / TWIN}: it holds another run's result, not the twin")
            result = replace(result, twin=_fetus(folder / TWIN, second))
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, OverflowError):
        raise _damaged(folder) from None
    return result, record


def _fetus(folder: Path, record: dict[str, Any]) -> Result:
    for name in {FHR, MATERNAL_BEATS, UTERINE} & set(record["files"]):
        if not (folder / name).is_file():
            raise _damaged(folder / name)
    streamed = bool(record.get("streamed"))  # It has no analysis, and its files may still grow.
    result, analysis = read_folder(folder), {} if streamed else _content(folder / ANALYSIS)
    rate, confidence = _trace(folder / FHR, result, growing=streamed)
    listed = MATERNAL_BEATS in record["files"]  # Else it may be a simulation's truth.
    maternal_s, maternal_confidence = beats_beside(folder / FHR)[1] if listed else (None, None)
    if (uterine := uterine_beside(folder / ANALYSIS, len(rate))) and "uterine_source" in record:
        uterine = replace(uterine, source=record["uterine_source"])
    return replace(
        result,
        lead=str(record["lead"]),
        fhr_bpm=rate,
        confidence=confidence,
        beat_confidence=_stated(result.beat_confidence, if_empty=confidence is not None),
        maternal_beats_s=maternal_s,
        maternal_confidence=_stated(maternal_confidence, if_empty=True),
        doubts=tuple(flags_of(record.get("doubts", ()))),
        withheld=_reasons(analysis.get("withheld"), rate, result.start_s),
        uterine=uterine,
    )


def _trace(path: Path, result: Result, *, growing: bool) -> tuple[Floats, Floats | None]:
    used, rows = result.time_s >= result.start_s, read_rows(path)[1:]
    rows = rows[: len(used)] if growing else rows
    table = np.full((len(rows), 3), np.nan)
    for values, row in zip(table, rows, strict=True):
        values[: len(row.cells)] = [float(cell.replace(",", ".") or "nan") for cell in row.cells]
    if not np.array_equal(table[:, 0], result.time_s[used]):
        raise _damaged(path)
    rate, confidence = np.full(len(used), np.nan), np.zeros(len(used))
    rate[used], confidence[used] = table[:, 1:].T
    return rate, None if np.isnan(table[:, 2]).all() else confidence


def _stated(chances: Floats | None, *, if_empty: bool) -> Floats | None:
    if chances is None or not (np.isfinite(chances).any() if len(chances) else if_empty):
        return None
    return chances


def _reasons(gaps: list[dict[str, Any]] | None, rate: Floats, start_s: float) -> Ints | None:
    if gaps is None or (not gaps and np.isnan(rate[round(start_s * TRACE_HZ) :]).any()):
        return None
    codes = reasons_of(gaps, rate)
    return np.where(np.isnan(rate) & (codes == 0), Withheld.NO_SIGNAL, codes).astype(np.int8)


def _content(path: Path) -> dict[str, Any]:
    with reading(path):
        try:
            content = json.loads(path.read_bytes())
        except (FileNotFoundError, ValueError, RecursionError):
            content = None
    if not isinstance(content, dict):
        raise _damaged(path)
    return content


def _damaged(path: Path) -> InputError:
    return InputError(f"{path}: it is incomplete or damaged; run `estimate` again")
