"""Read signals from named arrays, as MAT, NPY and NPZ files hold them.

Every long array gives channels. Other variables may give the sampling rate, the leads' names, their
units and the times.
"""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from operator import eq
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fhrpipe.core.errors import InputError, quoted, suggest
from fhrpipe.core.model import Floats
from fhrpipe.io.signals.columns import TRACE_WORDS, axis_columns, column_source, time_column_notes
from fhrpipe.io.signals.leads import VARIABLE_OPTION, ArrayChannel, role
from fhrpipe.io.signals.source import MAX_FS, SignalSource, check_size, microvolts
from fhrpipe.io.text.cells import ColumnHeading, heading
from fhrpipe.io.text.time_axis import check_rate, time_axis

_RATE = re.compile(r"(fs|sr|srate|sfreq|fsample|(sampl(e|ing)_?)?(rate|freq(uency)?))(_?hz)?")
_LABELS = re.compile(r"((ch|chan|channel|lead|sig|signal)_?)?(label|name|title)s?|channels|leads")
_UNITS = re.compile(r"((ch|chan|channel|lead|sig|signal)_?)?units?")
_GENERIC_NAME = re.compile(r"|data|val|values|x|y|s|sig|signals?|samples|trial|ans|arr|array")
"""Names of variables that say nothing about what the signal is."""
_PROBE_SAMPLES = 1000
_MAX_TRACE_STEP_S = 5
_BLOCK_ROWS = 1 << 20


@dataclass(frozen=True)
class Matrix:
    """A numeric array that is read in windows, with time along its longer side."""

    length: int
    width: int
    rows: Callable[[int, int], Floats]
    """`rows(start, stop)` gives (time, column)."""
    is_transposed: bool
    """Whether the file stores it as (column, time)."""

    def whole(self) -> Floats:
        """Return all of it, shaped (time, column)."""
        return self.rows(0, self.length)


Variables = Mapping[str, Matrix | list[str]]
"""A file's arrays and lists of words by name. A field of a structure is `structure.field`."""


def matrix(
    path: Path, shape: Sequence[int], read: Callable[[tuple[slice, ...]], NDArray[Any]]
) -> Matrix | None:
    """Describe an array that is read by slices, unless it is empty or has a third dimension."""
    length, *others = sorted(shape, reverse=True) or [1]
    if not all(shape) or math.prod(others[1:]) > 1:
        return None
    check_size(path, duration_s=length / MAX_FS)
    time_dimension = list(shape).index(length) if shape else 0

    def rows(start: int, stop: int) -> Floats:
        where = [slice(None)] * len(shape)
        if shape:
            where[time_dimension] = slice(start, stop)
        with np.errstate(all="ignore"):
            values = np.array(read(tuple(where)), dtype=float, ndmin=1)
        return np.moveaxis(values, time_dimension, 0).reshape(-1, math.prod(others))

    return Matrix(length, math.prod(others), rows, time_dimension > 0)


def matrices(variables: Variables, min_length: int = 1) -> dict[str, Matrix]:
    """Return the numeric arrays among a file's variables."""
    arrays = {name: array for name, array in variables.items() if isinstance(array, Matrix)}
    return {name: array for name, array in arrays.items() if array.length >= min_length}


def field_name(name: str) -> str:
    """Return a variable's name without its structure, in lower case."""
    return name.rpartition(".")[2].casefold()


def open_arrays(
    path: Path, variables: Variables, fs: float | None, variable: str | None = None
) -> SignalSource:
    """Serve the long arrays of a file as channels, numbered in the order of the file.

    `variable` names the one array, or the structure, to serve.
    """
    if variable:
        variables = _select_variable(path, variables, variable)
    arrays = _long_arrays(path, variables)
    array_columns = [(name, column) for name in arrays for column in range(arrays[name].width)]
    check_size(path, channels=len(array_columns))
    headings = [label for name in arrays for label in _headings(name, arrays, variables)]
    lengths = [arrays[name].length for name, _ in array_columns]
    abdominal_lengths = compress(lengths, [role(label.name) == "abdominal" for label in headings])
    length = max(abdominal_lengths, default=max(lengths))
    first_rows = np.hstack([_first_rows(array, length) for array in arrays.values()])
    time, counters = axis_columns(headings, first_rows)
    time = time if time is not None and lengths[time] == length else None
    timing_columns = [column for column in sorted(counters) if lengths[column] == length]
    timing_columns = [column for column in timing_columns if not headings[column].is_time]
    n_counters = len(timing_columns)
    if time is not None:
        timing_columns.append(time)

    def read(columns: Sequence[int], start: int, stop: int) -> Floats:
        requested = [array_columns[column] for column in columns]
        windows = {name: arrays[name].rows(start, stop) for name in dict(requested)}
        rows = [windows[name][:, column] for name, column in requested]
        return np.array(rows).reshape(len(columns), stop - start)

    unit_s = None if time is None else headings[time].seconds
    if time is not None and any(TRACE_WORDS & set(label.words) for label in headings):
        # Steps of 0.5 are milliseconds for an ECG, but seconds for a heart rate.
        step = np.median(np.diff(first_rows[:, time]))
        is_ecg = any(role(label.name) for label in headings)
        unit_s = unit_s or (1.0 if not is_ecg and step <= _MAX_TRACE_STEP_S and step != 1 else None)
    axis = time_axis(
        path,
        (
            read(timing_columns, start, min(start + _BLOCK_ROWS, length)).T
            for start in range(0, length, _BLOCK_ROWS)
        ),
        time=None if time is None else n_counters,
        counters=range(n_counters),
        unit_s=unit_s,
        stated=stated_rate(path, variables),
        fs=fs,
    )
    errors = {
        column: f"it has {size} samples, where the recording has {length}"
        for column, size in enumerate(lengths)
        if size != length
    }
    axes = {time, *counters}
    signals = {column: label for column, label in enumerate(headings) if column not in axes}
    for column in signals:
        if len(signals) == 1 and _is_generic_name(headings[column].name):
            signals[column] = ColumnHeading("", headings[column].unit)
    notes = time_column_notes(headings, time, counters)
    source = column_source(signals, read, axis, errors=errors, notes=notes)
    array_names = [array_columns[column][0] for column in signals]
    is_one_chosen_array = bool(variable) and len(set(array_names)) == 1
    channels = tuple(
        ArrayChannel(
            **vars(channel),
            variable=name,
            other_arrays={other: arrays[other].width for other in array_names if other != name},
            is_user_choice=is_one_chosen_array and _is_unlabelled(channel.name, name),
        )
        for channel, name in zip(source.channels, array_names, strict=True)
    )
    return replace(source, channels=channels)


def _select_variable(path: Path, variables: Variables, wanted: str) -> Variables:
    """Keep one array or structure, with the times, rates and names that go with it."""
    arrays = matrices(variables, min_length=2)
    matches = (
        [name for name in arrays if f"{name}.".startswith(f"{wanted}.")]
        or [name for name in arrays if f"{name}.".casefold().startswith(f"{wanted}.".casefold())]
        or [name for name in arrays if field_name(name) == wanted.casefold()]
    )
    is_ambiguous = len(matches) > 1 and {*map(field_name, matches)} == {wanted.casefold()}
    if not matches or is_ambiguous:
        problem = "several arrays are" if matches else "no array is"
        hint = f"choose among {quoted(matches)}" if matches else suggest(wanted, arrays, quoted)
        raise InputError(f"{path}: {problem} named {wanted!r}, as in {VARIABLE_OPTION}; {hint}")
    length = max(arrays[name].length for name in matches)
    others = [name for name in arrays if name not in matches and arrays[name].length > length / 20]
    structures = {name.rpartition(".")[0] + "." for name in others}
    other_structures = tuple(
        prefix for prefix in structures if not any(name.startswith(prefix) for name in matches)
    )

    def belongs(name: str) -> bool:
        if name.startswith(other_structures) or name not in others:
            return not name.startswith(other_structures)
        column_heading = heading(field_name(name))
        has_same_length = (arrays[name].length, arrays[name].width) == (length, 1)
        return has_same_length and (column_heading.is_time or column_heading.is_counter)

    return {name: variables[name] for name in (*matches, *filter(belongs, variables))}


def _first_rows(array: Matrix, length: int) -> Floats:
    """Return the first rows. An array of another length than the recording's tells no time."""
    count = min(_PROBE_SAMPLES, length)
    return array.rows(0, count) if array.length == length else np.full((count, array.width), np.nan)


def stated_rate(path: Path, variables: Variables) -> float | None:
    """Return the rate in a variable such as `fs`, if there is one."""
    rates = {
        float(value)
        for name, array in variables.items()
        if _RATE.fullmatch(field_name(name)) and isinstance(array, Matrix) and array.length == 1
        for value in array.whole().flat
        if 0 < value < math.inf
    }
    if len(rates) > 1:
        listed = " and ".join(f"{rate:g}" for rate in sorted(rates))
        raise InputError(f"{path}: it states rates of {listed} Hz; save one recording per file")
    rate = next(iter(rates), None)
    check_rate(path, rate)
    return rate


def _long_arrays(path: Path, variables: Variables) -> dict[str, Matrix]:
    """Return the arrays that could hold signals: those over a twentieth as long as the longest."""
    arrays = matrices(variables)
    longest = max((array.length for array in arrays.values()), default=0)
    if longest < 2:
        raise InputError(f"{path}: it holds no real vector or two-dimensional array of samples")
    return {name: array for name, array in arrays.items() if array.length > longest / 20}


def _is_generic_name(name: str) -> bool:
    return bool(_GENERIC_NAME.fullmatch(name.casefold()))


def _is_unlabelled(channel: str, variable: str) -> bool:
    """Tell whether a channel's name was only derived from its variable's."""
    field = variable.rpartition(".")[2]
    return bool(re.fullmatch(rf"|({re.escape(variable)}|{re.escape(field)})(_\d+)?", channel))


def _is_time(name: str, array: Matrix) -> bool:
    """Tell whether an array holds times. A matrix does so only if its columns are identical."""
    if not heading(name.rpartition(".")[2]).is_time:
        return False
    head = array.rows(0, min(array.length, _PROBE_SAMPLES))
    return array.width == 1 or bool(np.all(head == head[:, :1]) and np.ptp(head) > 0)


def _headings(name: str, arrays: Mapping[str, Matrix], variables: Variables) -> list[ColumnHeading]:
    """Return the name and unit of each column of an array, from the file's lists or its name."""
    width, base_name = arrays[name].width, name.rpartition(".")[2]
    repeated = sum(field_name(other) == field_name(name) for other in arrays) > 1
    # In `abdomen.data`, the structure carries the name.
    if repeated or (_is_generic_name(base_name) and "." in name):
        base_name = name
    widths = [array.width for other, array in arrays.items() if not _is_time(other, array)]
    is_only_of_width = widths.count(width) == 1
    lists = {key: words for key, words in variables.items() if isinstance(words, list)}

    def matching_list(pattern: re.Pattern[str], counts: Sequence[int]) -> list[str]:
        """Return the list that fits best: the nearest in the file, then one that names leads."""
        scores = {
            tuple(words): (sum(map(eq, key.split("."), name.split("."))), any(map(role, words)))
            for key, words in lists.items()
            if pattern.fullmatch(field_name(key)) and len(words) in counts
        }
        best = [words for words, score in scores.items() if score == max(scores.values())]
        meanings = {tuple((role(word), microvolts(word)) for word in words) for words in best}
        return list(best[0]) if len(meanings) == 1 else []

    if _is_time(name, arrays[name]) and len(arrays) > 1:
        return [heading(base_name)] * width
    names = []
    if is_only_of_width and (width > 1 or _is_generic_name(field_name(name))):
        names = matching_list(_LABELS, [width])
    if not names and width == 1:
        names = [base_name]
    elif not names:
        is_unnamed = is_only_of_width and _is_generic_name(base_name)
        names = ["" if is_unnamed else f"{base_name}_{column + 1}" for column in range(width)]
    units = matching_list(_UNITS, [1, width] if is_only_of_width else [1]) or [""]
    return [heading(label, units[column % len(units)]) for column, label in enumerate(names)]
