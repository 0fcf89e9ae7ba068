"""A file of beats or a CTG trace: to score an estimate against, or to read on its own."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from fhrpipe.core.errors import InputError
from fhrpipe.core.flags import Flag
from fhrpipe.core.labels import placed
from fhrpipe.core.model import TRACE_HZ, Reference, ReferenceKind
from fhrpipe.core.rates import rate_at
from fhrpipe.io.faults import reading
from fhrpipe.io.files import file_format, main_file
from fhrpipe.io.references import fhrma
from fhrpipe.io.references.annotations import is_annotation_file, read_annotations
from fhrpipe.io.references.beat_labels import Beats, check_heart, names_beats, whose
from fhrpipe.io.references.beat_lists import Clues, NoListError, Unit, array_beats, table_beats
from fhrpipe.io.references.ctg import Trace, read_trace, signal_roles, table_roles
from fhrpipe.io.references.edf_annotations import edf_beats
from fhrpipe.io.references.kinds import is_reviewed, own_method
from fhrpipe.io.references.reviewed import reviewed_beats
from fhrpipe.io.references.trace_columns import looks_like_bpm, role
from fhrpipe.io.signals.arrays import Matrix, Variables, stated_rate
from fhrpipe.io.signals.formats import open_source, read_variables
from fhrpipe.io.signals.source import check_size
from fhrpipe.io.text.cells import Heading
from fhrpipe.io.text.decoding import first_bytes, foreign_type
from fhrpipe.io.text.table import Table

_RATES = {"fhr_bpm", "rate"}
_FEWEST_ROWS = 10
_PROBE_ROWS = 1000
_LATEST_START_S = 3600.0
"""A list whose first beat comes later than this tells the time of day."""


def read_reference(
    path: Path,
    *,
    fs: float,
    duration_s: float,
    kind: ReferenceKind | None = None,
    unit: Unit | None = None,
    allow_empty: bool = False,
) -> Reference:
    """Read the reference of a recording with this rate and duration, cut to that duration.

    Parameters
    ----------
    kind
        None lets the file decide between beats and a CTG trace.
    unit
        That of a list which states none. None takes the only one that fits.
    allow_empty
        Accept a file with few beats or none, or with no rate, as a method's result may be.
    """
    clues = Clues(fs=fs, duration_s=duration_s, unit=unit, sparse=allow_empty)
    whole = open_reference(path, clues, kind)
    with reading(path):
        return placed(whole, duration_s, source=path)


def open_reference(path: Path, clues: Clues, kind: ReferenceKind | None = None) -> Reference:
    """Read all of a reference, on its own clock."""
    path = main_file(path)
    with reading(path):
        found = _read(path, clues, kind)
        if isinstance(found, Trace):
            whole = Reference(
                "ctg", found.fhr_bpm, start_s=found.start_s, notes=found.notes, doubts=found.doubts
            )
        else:
            whole = Reference(
                kind or "beats",
                found.times_s,
                notes=found.notes,
                doubts=found.doubts,
                origin=found.origin,
            )
        whole = replace(whole, origin=whole.origin or own_method(path))
        if not (clues.sparse or np.isfinite(whole.values).any()):
            what = "heart rate" if whole.kind == "ctg" else "beats"
            raise InputError(f"{path}: the reference is empty: it holds no {what}")
        return whole


def open_trace(path: Path, *, fs: float | None = None) -> Trace:
    """Read a CTG, or a list of beats as the trace that it implies.

    `fs` is the rate of a trace that states none, or that of the samples which a list counts.
    """
    path = main_file(path)
    if fs is not None and not 0 < fs < np.inf:
        raise InputError(f"{path}: --fs is {fs:g}; it must be a rate in Hz")
    with reading(path):
        found = _read(path, Clues(fs=fs), None, alone=True)
        if isinstance(found, Trace):
            return found
        if len(found.times_s) < 2:
            raise InputError(f"{path}: it holds no rows of a heart rate, and no list of beats")
        hers = whose(path.name) == "maternal" and names_beats(path.name)
        doubt = Flag("maternal-rate", "The file's name says that these are the mother's beats.")
        return replace(beats_trace(path, found), doubts=(doubt,) * hers + found.doubts)


def beats_trace(source: Path, beats: Beats) -> Trace:
    """Return the rate from 0 s, or from the first beat on a clock, to the list's end."""
    times_s, notes = beats.times_s, beats.notes
    start_s = 0.0 if beats.span_s or 0 <= times_s[0] <= _LATEST_START_S else float(times_s[0])
    notes += (f"times count from its first beat, at {start_s:.3f} s",) * bool(start_s)
    times_s = times_s - start_s
    first_s, end_s = beats.span_s or (0.0, times_s[-1])
    check_size(source, duration_s=end_s)
    rate = rate_at(np.arange(np.ceil(end_s * TRACE_HZ)) / TRACE_HZ, times_s)
    return Trace(
        fhr_bpm=rate, beats_s=times_s, start_s=start_s, excerpt_start_s=first_s, notes=notes
    )


def _read(
    path: Path, clues: Clues, kind: ReferenceKind | None, *, alone: bool = False
) -> Beats | Trace:
    """`alone` is for a file with no recording, where `clues.fs` may be the rate of a trace."""
    form, head = file_format(path), first_bytes(path)

    def trace() -> Trace:
        return read_trace(path, fs=clues.fs if alone else None, label=clues.label)

    only_traces = form == "wfdb" or path.suffix.casefold() in fhrma.RATES
    if kind == "ctg" or (only_traces and kind is None) or (alone and not head):
        return trace()
    if only_traces:
        raise InputError(f"{path}: it holds signals, not a list of beats")
    if what := foreign_type(head):
        raise InputError(f"{path}: it is {what}")
    if not head:
        return Beats(np.empty(0))
    if form == "text":
        return _text_beats(path, clues, kind, alone=alone) or trace()
    if form in ("mat", "npy"):
        variables = read_variables(path)
        if kind is None and _holds_trace(variables, clues):
            return trace()
        return array_beats(path, variables, clues, stated_rate(path, variables))
    signals = _has_rate_channel(path) if form == "edf" else alone and not is_annotation_file(path)
    if signals and kind is None:
        return trace()
    beats = (
        edf_beats(path, clues.label)
        if form == "edf"
        else read_annotations(path, clues.fs, clues.label)
    )
    if not clues.sparse:
        check_heart(path, beats.times_s, "annotations", "check the rate and the labels")
    return beats


def _text_beats(
    path: Path, clues: Clues, kind: ReferenceKind | None, *, alone: bool
) -> Beats | None:
    """None is for a table that is to be read as a trace."""
    if is_reviewed(path):
        return reviewed_beats(path)
    table = Table(path)
    if kind is None and _is_trace(table, clues) and (alone or not _has_row_per_beat(table)):
        return None
    try:
        return table_beats(table, clues)
    except NoListError:
        if alone:
            return None
        raise


def _is_trace(table: Table, clues: Clues) -> bool:
    """A table of other rates than the fetus's is one too, lest its times pass for beats."""
    if any(role(heading) in _RATES for heading in table.headings):
        return True
    if clues.unit or table.count_rows() <= _FEWEST_ROWS:
        return False
    if _RATES & set(table_roles(table).values()):
        return True
    if table.time is None or len(table.headings) < 2:
        return False
    rows = table.rows(0, _PROBE_ROWS)
    steps = np.diff(rows[:, table.time])
    even = np.mean(np.abs(steps - np.median(steps)) < 1e-6) > 0.9 and np.median(steps) > 0.1
    return bool(even) and any(
        role(heading) in ("maternal_bpm", "uterine") or looks_like_bpm(rows[:, column])
        for column, heading in enumerate(table.headings)
        if column not in (table.time, *table.counters)
    )


def _has_row_per_beat(table: Table) -> bool:
    """Tell whether each rate in a table is that of the interval before or after its row."""
    rates = [c for c, heading in enumerate(table.headings) if role(heading) in _RATES]
    if table.time is None or len(rates) != 1 or table.count_rows() <= _FEWEST_ROWS:
        return False
    rows = table.rows(0, _PROBE_ROWS)
    with np.errstate(over="ignore", invalid="ignore"):
        steps_s = np.diff(rows[:, table.time]) * (table.headings[table.time].seconds or 1)
        beats = (steps_s * rows[1:, rates[0]] / 60, steps_s * rows[:-1, rates[0]] / 60)
        uneven = len(np.unique(steps_s.round(4))) > 2
    return uneven and any(np.mean(np.abs(each - 1) < 0.01) > 0.9 for each in beats)


def _holds_trace(variables: Variables, clues: Clues) -> bool:
    lists = [each for each in variables.values() if isinstance(each, list)]
    arrays = {n: a for n, a in variables.items() if isinstance(a, Matrix) and a.length > 1}
    names = [*arrays, *(name for each in lists for name in each)]
    rates = [name for name in names if role(Heading(name.rpartition(".")[2])) in _RATES]
    if rates or clues.unit or len(arrays) != 1:
        return bool(rates) and not clues.unit
    (array,) = arrays.values()
    values = array.rows(0, min(array.length, 100_000))[:, 0]
    return looks_like_bpm(values) and bool(np.mean(np.diff(values) > 0) < 0.9)


def _has_rate_channel(path: Path) -> bool:
    try:
        return bool(_RATES & set(signal_roles(open_source(path)).values()))
    except InputError:  # It may hold annotations alone, and their reader names any damage.
        return False
