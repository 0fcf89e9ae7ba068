"""Read a whole result folder back: both fetuses, their flags and their reasons for withholding."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fhrpipe.core.errors import InputError
from fhrpipe.core.json_files import read_json_object
from fhrpipe.core.model import TRACE_HZ, Excerpt, Floats, Ints, trace_times
from fhrpipe.core.rate_and_beats import RateAndBeats
from fhrpipe.core.status import Withheld
from fhrpipe.io.faults import reading
from fhrpipe.io.result_folder import layout, sidecars
from fhrpipe.io.result_folder.layout import BEATS, FHR, MATERNAL_BEATS, RECORD
from fhrpipe.io.signals.source import check_size

_SHARED_BY_TWINS = ("fs", "duration_s", "excerpt", "sha256", "fingerprint", "method", "fetuses")


def result_folder_of(path: Path) -> Path | None:
    """Return the result folder that a path names, directly or by its `fhr.csv` or `beats.csv`."""
    folder = path.parent if path.name in (FHR, BEATS) else path
    return folder if (folder / RECORD).is_file() else None


def read_folder(folder: Path) -> tuple[RateAndBeats, dict[str, Any]]:
    """Return the result, and the content of `estimate.json`. A damaged folder is refused."""
    record = _read_json(folder / RECORD)
    if (version := record.get("format_version")) != layout.FORMAT_VERSION:
        raise InputError(
            f"{folder / RECORD}: its format version is {version!r:.20}, and this fhrpipe reads "
            f"{layout.FORMAT_VERSION}"
        )
    try:
        result = _read_fetus(folder, record)
        if record.get("fetuses") == 2 and record["fetus"] == 1:
            twin_folder = layout.fetus_folder(folder, 2)
            twin_record = _read_json(twin_folder / RECORD)
            if any(twin_record[k] != record.get(k) for k in _SHARED_BY_TWINS if k in twin_record):
                raise InputError(f"{twin_folder}: it holds another run's result, not the twin")
            result = replace(result, twin=_read_fetus(twin_folder, twin_record))
    except InputError:
        raise
    except sidecars.MALFORMED:
        raise _damaged(folder) from None
    return result, record


def _read_fetus(folder: Path, record: dict[str, Any]) -> RateAndBeats:
    fs, duration_s = float(record["fs"]), float(record["duration_s"])
    if not (fs > 0 and duration_s > 0):
        raise _damaged(folder / RECORD)
    check_size(folder / RECORD, duration_s=duration_s)
    excerpt = None
    if record.get("excerpt"):
        excerpt = Excerpt(*(float(record["excerpt"][key]) for key in Excerpt._fields))
    start_s = excerpt.start_s if excerpt else 0.0

    # A live recording has no analysis, and its tables may have grown beyond its record.
    is_live = bool(record.get("streamed"))
    analysis = {} if is_live else _read_json(folder / layout.ANALYSIS)
    fhr_bpm, confidence = _read_rate(folder / FHR, start_s, duration_s, may_be_longer=is_live)
    beats_s, beat_confidence = _read_beats(folder / BEATS, record)
    # An empty table cannot show whether its method gives confidences, but the rate does.
    if confidence is None and beats_s is not None and not len(beats_s):
        beat_confidence = None
    maternal_beats_s, maternal_confidence = _read_beats(folder / MATERNAL_BEATS, record)
    if layout.UTERINE in record["files"] and not (folder / layout.UTERINE).is_file():
        raise _damaged(folder / layout.UTERINE)
    uterine = sidecars.read_uterine(folder, analysis, len(fhr_bpm))
    if uterine and "uterine_source" in record:
        uterine = replace(uterine, source=record["uterine_source"])
    withheld = _withheld_reasons(analysis, fhr_bpm, start_s)
    if is_live:
        withheld = sidecars.read_live_reasons(folder / FHR, len(fhr_bpm))
    return RateAndBeats(
        lead=str(record["lead"]),
        duration_s=duration_s,
        fs=fs,
        fhr_bpm=fhr_bpm,
        confidence=confidence,
        beats_s=beats_s,
        beat_confidence=beat_confidence,
        maternal_beats_s=maternal_beats_s,
        maternal_confidence=maternal_confidence,
        doubts=sidecars.parse_flags(record.get("doubts", ())),
        withheld=withheld,
        uterine=uterine,
        excerpt=excerpt,
    )


def _read_rate(
    path: Path, start_s: float, duration_s: float, *, may_be_longer: bool
) -> tuple[Floats, Floats | None]:
    """Return the rate and its confidence from 0 s on. The file must have a row for every time."""
    times_s = trace_times(duration_s)
    is_listed = times_s >= start_s
    table = sidecars.read_table(path)
    if table is not None and may_be_longer:
        table = table[:, : len(times_s)]
    if table is None or not np.array_equal(table[0], times_s[is_listed]):
        raise _damaged(path)
    fhr_bpm, confidence = np.full(len(times_s), np.nan), np.zeros(len(times_s))
    fhr_bpm[is_listed], confidence[is_listed] = table[1:]
    return fhr_bpm, None if np.isnan(table[2]).all() else confidence


def _read_beats(path: Path, record: dict[str, Any]) -> tuple[Floats | None, Floats | None]:
    """Read a table of beats only if the record lists it: another may be a simulation's truth."""
    if path.name not in record["files"]:
        return None, None
    beats_s, confidence = sidecars.read_beats(path)
    if confidence is None:
        raise _damaged(path)
    is_blank = len(confidence) > 0 and np.isnan(confidence).all()
    return beats_s, None if is_blank else confidence


def _withheld_reasons(analysis: dict[str, Any], fhr_bpm: Floats, start_s: float) -> Ints | None:
    """Return a `Withheld` code for each rate, or None if the method gave no reasons."""
    stretches, is_withheld = analysis.get("withheld"), np.isnan(fhr_bpm)
    if stretches is None or (not stretches and is_withheld[round(start_s * TRACE_HZ) :].any()):
        return None
    reasons = sidecars.parse_reasons(analysis, fhr_bpm)
    reasons[is_withheld & (reasons == Withheld.SHOWN)] = Withheld.NO_SIGNAL
    return reasons.astype(np.int8)


def _read_json(path: Path) -> dict[str, Any]:
    with reading(path):
        content = read_json_object(path)
    if not content:
        raise _damaged(path)
    return content


def _damaged(path: Path) -> InputError:
    return InputError(f"{path}: it is incomplete or damaged; run `estimate` again")
