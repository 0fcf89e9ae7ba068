"""Beats from a list of samples or times, or from a column of marks, in text, MAT or NPY."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import numpy as np

from fhrpipe.core.errors import InputError, quoted
from fhrpipe.core.model import Floats, Ints
from fhrpipe.io.references.beat_labels import (
    INTERVAL_S,
    LABEL_OPTION,
    SAME_BEAT_S,
    Beats,
    by_label,
    check_heart,
    fetal_names,
    fetal_train,
    labelled,
    names_beats,
    whose,
    words,
)
from fhrpipe.io.signals.arrays import Matrix, Variables, leaf
from fhrpipe.io.signals.source import FS_OPTION, MAX_DAYS
from fhrpipe.io.text.cells import Heading, number, split
from fhrpipe.io.text.decoding import open_text
from fhrpipe.io.text.table import Table

Unit = Literal["seconds", "samples"]

UNIT_OPTION = "--reference-unit (`reference_unit` in a sample sheet)"

_MOST_VALUES = 5_000_000
_MOST_LABELS = 8
_FEWEST_MARKED_ROWS = 100
_LIST_WORDS = re.compile(r"\b(peaks?|locs|ann)\b")
_INTERVAL_WORDS = re.compile(r"\b([fm]?rri?|ibi|nni?|intervals?|periods?)\b")
_NO_MARK = ("", "0", "false", "no")
_MARK = ("1", "true", "yes")
_WHETHER = re.compile(r"(is )?\w+")
_OTHER_WAVES = ("p", "q", "s", "t")
_FETAL_INTERVAL_S = (0.3, 0.6)
_LIKELY_INTERVAL_S = (0.23, 1.2)


class NoListError(InputError):
    """A table holds nothing like beats."""


@dataclass(frozen=True, kw_only=True)
class Clues:
    """What is known of a list from outside it."""

    fs: float | None = None
    duration_s: float | None = None
    """Those of its recording."""
    unit: Unit | None = None
    label: str | None = None
    """The user's choice of a column, an array or a label."""
    sparse: bool = False
    """Whether most beats may be missing, as in a method's result."""


@dataclass(frozen=True)
class _Column:
    name: str
    """Unique, and never empty."""
    heading: Heading
    values: Floats
    fault: str = ""
    texts: Sequence[str] = field(default_factory=list)
    """The cells of a column that holds text."""
    kinds: Sequence[str] = ()
    """The words that marks of 1, 2 and so on stand for."""

    @property
    def numbers(self) -> Floats:
        return self.values[np.abs(self.values) < 1e30]

    @property
    def in_samples(self) -> bool:
        return bool({"sample", "samples"} & {*self.heading.words, self.heading.unit.casefold()})

    @property
    def is_ordered(self) -> bool:
        steps = np.diff(self.numbers)
        rises, falls = np.sum(steps > 0), np.sum(steps < 0)
        moves = rises + falls >= 0.1 * len(steps)
        return bool(len(self.numbers) and moves and min(rises, falls) <= 0.1 * (rises + falls))

    @property
    def is_axis(self) -> bool:
        """Whether it counts or times rows that come far more often than beats."""
        steps = np.diff(self.numbers)
        if not len(steps) or not self.is_ordered:
            return False
        step = np.abs(steps).mean() * (self.heading.seconds or 1)
        usual = abs(np.median(steps))
        # A long counter may skip and wrap.
        least = 0.8 if len(steps) >= _FEWEST_MARKED_ROWS else 1
        counts = usual in (1, 2, 4) and np.mean(steps == np.median(steps)) >= least
        even = counts and not self.heading.seconds
        return bool(even or (step < SAME_BEAT_S and len(steps) >= _FEWEST_MARKED_ROWS))

    @property
    def is_marks(self) -> bool:
        marks = self.numbers[self.numbers != 0]
        rare = 1 < len(marks) < 0.4 * len(self.values) and len(self.values) >= _FEWEST_MARKED_ROWS
        return rare and len(np.unique(marks)) <= _MOST_LABELS

    @property
    def labels(self) -> Sequence[str]:
        """Its cells, if they sort the rows into a few kinds."""
        if _WHETHER.fullmatch(words(self.name)) and whose(self.name):
            cells = self.texts or [f"{value:g}" for value in self.values]
            if {cell.casefold() for cell in cells} <= {*_NO_MARK, *_MARK}:
                return [self.name if cell.casefold() in _MARK else "other" for cell in cells]
        if self.texts:
            return self.texts if len(set(self.texts)) <= 4 * _MOST_LABELS else []
        kinds = np.unique(self.numbers)
        if not 1 < len(kinds) <= min(_MOST_LABELS, len(self.values) / 4) or np.any(kinds % 1):
            return []
        return [f"{self.name} {value:g}" for value in self.values]


def table_beats(table: Table, clues: Clues) -> Beats:
    """Return the beats that a table lists or marks."""
    if not table.count_rows():
        prose = [line for line in table.layout.preamble if re.match(r"\s*[^\s#%,;]", line)]
        if len(prose) > 2:
            raise NoListError(f"{table.path}: it holds no list of numbers")
        return Beats(np.empty(0))
    rows, names = table.rows(0, table.count_rows()), column_names(table.headings)
    cells = _cells(table, rows) if table.faults else []
    columns = [
        _Column(
            names[k],
            heading._replace(unit="s") if k in table.layout.clocks else heading,
            rows[:, k],
            table.faults.get(k, ""),
            [row[k] for row in cells] if k in table.faults else [],
        )
        for k, heading in enumerate(table.headings)
    ]
    times_s, notes, *_ = _beats(table.path, columns, clues, table.layout.stated_fs, table)
    return Beats(times_s, (*table.notes, *notes))


def array_beats(path: Path, variables: Variables, clues: Clues, stated_fs: float | None) -> Beats:
    """Return the beats of the only array, or of the one that is named for them."""
    arrays = {n: a for n, a in variables.items() if isinstance(a, Matrix) and leaf(n) != "fs"}
    if not arrays:
        return Beats(np.empty(0))
    if clues.label and not clues.label.isdecimal():
        names, clues = labelled(path, arrays, clues.label), replace(clues, label=None)
    else:
        names = fetal_names(path, [n for n in arrays if arrays[n].length > 1] or arrays)
        names = [n for n in names if names_beats(n) or _LIST_WORDS.search(words(n))] or names
    if len(names) > 1:
        raise InputError(
            f"{path}: it is not clear which of {quoted(names)} lists the beats; "
            f"name that one `fqrs`, or choose it with {LABEL_OPTION}"
        )
    array = arrays[names[0]]
    if array.length * array.width > _MOST_VALUES:
        raise InputError(f"{path}: it holds {array.length} rows, too many for a list of beats")
    heading = Heading(names[0].rpartition(".")[2])
    columns = [_Column(f"column {k + 1}", heading, each) for k, each in enumerate(array.whole().T)]
    times_s, notes, *_ = _beats(path, columns, clues, stated_fs)
    return Beats(times_s, (*[f"the beats are the array {names[0]!r}"] * (len(arrays) > 1), *notes))


def column_names(headings: Sequence[Heading]) -> list[str]:
    """Return a name for each column that no other has."""
    names = [heading.name for heading in headings]
    return [
        name if name and names.count(name) == 1 else ", ".join(filter(None, [name, f"column {k}"]))
        for k, name in enumerate(names, 1)
    ]


def _cells(table: Table, rows: Floats) -> list[list[str]]:
    """Return the text of each row, finding its line by its fullest column."""
    key, width = int(np.isfinite(rows).sum(axis=0).argmax()), rows.shape[1]
    with open_text(table.path) as file:
        lines = list(file)[len(table.layout.preamble) :]
    found: list[list[str]] = []
    for line in lines:
        cells = split(line, table.layout.delimiter) + [""] * width
        if len(found) < len(rows):
            wanted, value = rows[len(found), key], number(cells[key], table.layout.thousands)
            found += [cells] * bool(value == wanted)
    return found if len(found) == len(rows) else []


def _beats(
    path: Path,
    columns: list[_Column],
    clues: Clues,
    stated_fs: float | None,
    table: Table | None = None,
) -> Beats:
    clues = replace(clues, fs=stated_fs or clues.fs)
    axes = [column for column in columns if column.is_axis]
    lists = [c for c in columns if c.is_ordered and not c.is_axis and not c.is_marks]
    if axes:
        columns = [_as_marks(column) for column in columns]
    marks = [column for column in columns if column.is_marks]
    if is_marked := marks and (axes or not lists) and not any(_fits(c, clues) for c in lists):
        marked, clues = _choose(path, marks, clues)
        times_s = _row_times(path, marked, axes, table, clues, bool(stated_fs or clues.unit))
        trains = _marked(marked, times_s)
        note = f"the beats are the marks in {marked.name!r}"
    else:
        lists = lists or [column for column in columns if not column.is_axis] or columns
        chosen, clues = _choose(path, lists, clues)
        trains = _listed(path, chosen, columns, clues)
        note = f"the beats are those of {chosen.name!r}" * (len(lists) > 1)
    times_s, notes, *_ = fetal_train(path, trains, clues.label)
    if is_marked and not clues.sparse:
        check_heart(path, times_s, "marks", f"choose another column with {LABEL_OPTION}")
    return Beats(times_s, (*filter(None, [note]), *notes))


def _as_marks(column: _Column) -> _Column:
    """Read a column that has a word or an amplitude at each beat, and otherwise nothing."""
    kinds = sorted({text for text in column.texts if text.casefold() not in _NO_MARK})
    if 0 < len(kinds) <= _MOST_LABELS:
        codes = {text: float(code) for code, text in enumerate(kinds, 1)}
        values = np.array([codes.get(text, 0.0) for text in column.texts])
        return _Column(column.name, column.heading, values, kinds=kinds)
    marked = np.nan_to_num(column.values) != 0
    lone = marked.any() and not np.any(marked[1:] & marked[:-1])
    if lone and not (column.is_marks or column.is_ordered):
        return _Column(column.name, column.heading, marked * 1.0)
    return column


def _fits(column: _Column, clues: Clues) -> bool:
    """Tell a list of beats beside a row number from a slowly rising signal."""
    step = np.abs(np.diff(column.numbers)).mean() if len(column.numbers) > 1 else 0
    units_s = [column.heading.seconds] if column.heading.seconds else [1, 1 / (clues.fs or 1000)]
    return any(step * unit_s >= INTERVAL_S[0] for unit_s in units_s)


def _choose(path: Path, columns: list[_Column], clues: Clues) -> tuple[_Column, Clues]:
    """Return the fetus's column, and the clues that are left to use."""
    if not clues.label and any(words(column.name) == "r" for column in columns):
        others = [column for column in columns if column.name.casefold() not in _OTHER_WAVES]
        columns = others if len(columns) - len(others) > 1 else columns  # `t` alone is the time.
    named = {column.name: column for column in columns}
    try:
        names = labelled(path, named, clues.label) if clues.label else None
    except InputError:
        if len(columns) > 1 and not all(_same(columns[0], other) for other in columns):
            raise
        names = None  # It may be the label of some rows.
    clues = replace(clues, label=None) if names else clues
    own = [named[name] for name in names or fetal_names(path, named)]
    own += [c for c in columns if not names and not whose(c.name) and _same(c, own[0])]

    def merit(column: _Column) -> tuple[bool, ...]:
        heading = column.heading
        listed = column.in_samples or heading.is_time or _LIST_WORDS.search(words(heading.name))
        return (
            not _INTERVAL_WORDS.search(words(heading.name)),
            column.in_samples if clues.unit == "samples" else bool(heading.seconds),
            names_beats(heading.name) or whose(heading.name) == "fetal",
            bool(listed),
        )

    best = {c.name: c for c in own if merit(c) == max(map(merit, own))}
    first = best[min(best)]
    if len(best) > 1 and not (first.is_ordered or first.is_marks):
        raise NoListError(f"{path}: no column holds beat times in order")
    if not all(_same(first, other) for other in best.values()):
        raise InputError(
            f"{path}: it is not clear which of {quoted(best)} holds the fetal beats; "
            f"name that one `fqrs`, or choose it with {LABEL_OPTION}"
        )
    return first, clues


def _same(one: _Column, other: _Column) -> bool:
    """Tell whether two columns hold the same beats, in whatever units."""
    a, b = (np.flatnonzero(c.values > 0) if c.is_marks else c.numbers for c in (one, other))
    if len(a) != len(b) or len(a) < 3 or not (np.ptp(a) and np.ptp(b)):
        return np.array_equal(a, b)
    scale = np.ptp(a) / np.ptp(b)
    in_step = np.abs(a - b * scale).max() <= 0.1 * np.ptp(a) / len(a)
    # Two steady hearts differ by a factor too, but by a far smaller one than two units do.
    return bool(in_step and (abs(np.log(scale)) > 3 or abs(scale - 1) * len(a) < 0.1))


def _row_times(
    path: Path,
    marks: _Column,
    axes: list[_Column],
    table: Table | None,
    clues: Clues,
    is_stated: bool,
) -> Floats:
    """Place the rows of marks as those of a signal are placed."""
    timed = [c for c in axes if c.heading.seconds or np.any(c.numbers % 1)]
    stamps_s = timed[0].values * (timed[0].heading.seconds or 1) if timed else None
    places: Ints = np.arange(len(marks.values))
    if table and (table.time is not None or (table.counters and not timed)):
        axis = table.axis()
        places = axis.places()
        if axis.fs:
            start_s = 0 if stamps_s is None else np.nanmin((stamps_s - places / axis.fs)[:1000])
            return places / axis.fs + (start_s if abs(start_s) < MAX_DAYS * 86400 else 0)
    if stamps_s is not None:
        return stamps_s
    fs = _rate(path, clues)
    if not is_stated and abs((places[-1] + 1) / fs / (clues.duration_s or np.nan) - 1) > 0.01:
        raise InputError(
            f"{path}: it has {len(places)} rows of marks, which is not one for each sample; "
            f"add a column `time_s`, or say `samples` with {UNIT_OPTION}"
        )
    return places / fs


def _marked(marks: _Column, times_s: Floats) -> dict[str, Floats]:
    """Return the time at which each mark begins, by its value."""
    values = np.nan_to_num(marks.values)
    rows = np.flatnonzero((values != 0) & (np.diff(values, prepend=0) != 0))
    labels = (marks.kinds[int(v) - 1] if marks.kinds else f"{v:g}" for v in values[rows])
    trains = by_label(times_s[rows], labels)
    return {label: times[np.isfinite(times)] for label, times in trains.items()}


def _listed(path: Path, chosen: _Column, columns: list[_Column], clues: Clues) -> dict[str, Floats]:
    """Return the times of a list, by the labels that its other columns give each row."""
    if chosen.fault:
        raise InputError(f"{path}: {chosen.fault}")
    values = np.unique(chosen.numbers)
    repeats = len(values) < 0.8 * len(chosen.numbers) and len(chosen.numbers) > 10
    named = _INTERVAL_WORDS.search(words(chosen.heading.name))
    if not chosen.is_ordered and len(values) and (named or repeats):
        raise (InputError if named else NoListError)(
            f"{path}: its values are not beats: they rise and fall, as the intervals between "
            "beats do, and those do not say when the first one came; give the time of each beat"
        )
    kept = np.abs(chosen.values) < 1e30
    parts = [labels for c in columns if c is not chosen and len(set(labels := c.labels)) > 1]
    labels = [", ".join(filter(None, each)) for each in zip(*parts, strict=True)]
    trains = by_label(chosen.values[kept], np.array(labels or [""] * len(kept))[kept].tolist())
    if not trains:
        return trains
    fullest = np.unique(max(trains.values(), key=len))
    usual = fullest if len(fullest) > len(values) / _MOST_LABELS else values
    unit, per_s = _unit(path, chosen, usual, clues)
    if not (clues.sparse and len(usual) > 1 and np.median(np.diff(usual)) > per_s):
        hint = f"give the time of each beat, not the intervals, and check {UNIT_OPTION}"
        check_heart(path, usual / per_s, unit, hint)
    scale = chosen.heading.seconds if unit == "seconds" else None
    return {label: each * scale if scale else each / per_s for label, each in trains.items()}


def _rate(path: Path, clues: Clues) -> float:
    if not clues.fs:
        raise InputError(
            f"{path}: it counts samples, and states no sampling rate; give that with {FS_OPTION}, "
            "or head the column `time_s` or `time_ms`"
        )
    return clues.fs


def _unit(path: Path, column: _Column, values: Floats, clues: Clues) -> tuple[Unit, float]:
    """Return the unit that the heading states, else the user's, else the only fit; and its rate."""
    stated: Unit | None = "seconds" if column.heading.seconds else None
    stated = "samples" if column.in_samples else stated
    if stated and clues.unit and stated != clues.unit:
        name = column.heading.name
        raise InputError(f"{path}: its column is {name!r}, but {UNIT_OPTION} says {clues.unit}")
    unit = stated or clues.unit or _only_unit(path, values, clues)
    return unit, _rate(path, clues) if unit == "samples" else 1 / (column.heading.seconds or 1)


def _only_unit(path: Path, values: Floats, clues: Clues) -> Unit:
    step = float(np.median(np.diff(values))) if len(values) > 1 else np.nan
    whole, last = bool(np.all(values % 1 == 0)), float(values[-1])
    if not whole and (last <= (clues.duration_s or 0) or step <= INTERVAL_S[1]):
        return "seconds"
    fs, duration_s = _rate(path, clues), clues.duration_s or np.nan
    as_samples = INTERVAL_S[0] <= step / fs <= INTERVAL_S[1]
    # Milliseconds look like samples, but for where they end.
    ends = [abs(last / rate - duration_s) < INTERVAL_S[1] for rate in (fs, 1000)]
    as_milliseconds = ends == [False, True] and INTERVAL_S[0] <= step / 1000 <= INTERVAL_S[1]
    # They may also end early. As samples, they then outlast the recording, or have an odd rate.
    likely = _LIKELY_INTERVAL_S[0] <= step / fs <= _LIKELY_INTERVAL_S[1]
    if last / 1000 <= duration_s and _FETAL_INTERVAL_S[0] <= step / 1000 <= _FETAL_INTERVAL_S[1]:
        as_milliseconds |= not likely or last / fs > duration_s + INTERVAL_S[1]
    if as_milliseconds:
        raise InputError(
            f"{path}: its values could be samples or milliseconds; say `samples` with "
            f"{UNIT_OPTION}, or head the column `time_ms`"
        )
    if as_samples or (whole and not last <= duration_s and not step <= INTERVAL_S[1]):
        return "samples"
    raise InputError(
        f"{path}: its values could be samples or seconds; say which with {UNIT_OPTION}"
    )
