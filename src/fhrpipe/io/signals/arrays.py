"""Signals in named arrays, as MAT and NPY files hold them."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import eq
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fhrpipe.core.errors import InputError, quoted, suggest
from fhrpipe.core.model import Floats
from fhrpipe.io.signals.columns import axis_columns, column_source, time_choice
from fhrpipe.io.signals.leads import VARIABLE_OPTION, ArrayChannel, role
from fhrpipe.io.signals.source import MAX_FS, Source, check_size, microvolts
from fhrpipe.io.text.cells import Heading, heading
from fhrpipe.io.text.time_axis import check_rate, time_axis

_RATE = re.compile(r"(fs|sr|srate|sfreq|fsample|(sampl(e|ing)_?)?(rate|freq(uency)?))(_?hz)?")
_LABELS = re.compile(r"((ch|chan|channel|lead|sig|signal)_?)?(label|name|title)s?|channels|leads")
_UNITS = re.compile(r"((ch|chan|channel|lead|sig|signal)_?)?units?")
_NAMELESS = re.compile(r"|data|val|values|x|y|s|sig|signals?|samples|trial|ans|arr|array")
_FEWEST_SAMPLES = 1000
_BLOCK_ROWS = 1 << 20


@dataclass(frozen=True)
class Matrix:
    """A numeric array, with time along its longer side."""

    length: int
    width: int
    rows: Callable[[int, int], Floats]
    """`rows(start, stop)` gives (time, column)."""
    turned: bool
    """Whether time runs along the rows of the array as it was saved."""

    def whole(self) -> Floats:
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
    along = list(shape).index(length) if shape else 0

    def rows(start: int, stop: int) -> Floats:
        where = tuple(slice(start, stop) if a == along else slice(None) for a in range(len(shape)))
        with np.errstate(all="ignore"):
            values = np.array(read(where), dtype=float, ndmin=1)
        return np.moveaxis(values, along, 0).reshape(-1, math.prod(others))

    return Matrix(length, math.prod(others), rows, along > 0)


def leaf(name: str) -> str:
    """Return a variable's name without its structure, in lower case."""
    return name.rpartition(".")[2].casefold()


def open_arrays(
    path: Path, variables: Variables, fs: float | None, variable: str | None = None
) -> Source:
    """Serve the long arrays of a file as channels, numbered in the order of the file.

    `variable` names the one array, or the structure, to serve.
    """
    if variable:
        variables = _chosen(path, variables, variable)
    arrays = _long_arrays(path, variables)
    places = [(name, column) for name, array in arrays.items() for column in range(array.width)]
    check_size(path, channels=len(places))
    headings = [h for name in arrays for h in _headings(name, arrays, variables)]
    lengths = [arrays[name].length for name, _ in places]
    named = [n for n, h in zip(lengths, headings, strict=True) if role(h.name) == "abdominal"]
    length = max(named or lengths)
    first_rows = np.hstack([_head(array, length) for array in arrays.values()])
    time, counters = axis_columns(headings, first_rows)
    time = time if time is not None and lengths[time] == length else None
    clocks = [c for c in sorted(counters) if lengths[c] == length and not headings[c].is_time]
    clocks += [] if time is None else [time]

    def read(columns: Sequence[int], start: int, stop: int) -> Floats:
        windows = {name: arrays[name].rows(start, stop) for name in {places[c][0] for c in columns}}
        rows = [windows[places[c][0]][:, places[c][1]] for c in columns]
        return np.array(rows).reshape(len(columns), stop - start)

    axis = time_axis(
        path,
        (read(clocks, i, min(i + _BLOCK_ROWS, length)).T for i in range(0, length, _BLOCK_ROWS)),
        time=None if time is None else len(clocks) - 1,
        counters=range(len(clocks) - (time is not None)),
        unit_s=None if time is None else headings[time].seconds,
        stated=stated_rate(path, variables),
        fs=fs,
    )
    errors = {
        column: f"it has {own} samples, where the recording has {length}"
        for column, own in enumerate(lengths)
        if own != length
    }
    signals = {c: h for c, h in enumerate(headings) if c != time and c not in counters}
    if len(signals) == 1:
        signals = {
            c: h._replace(name="") if _is_nameless(h.name) else h for c, h in signals.items()
        }
    notes = time_choice(headings, time, counters)
    source = column_source(signals, read, axis, errors=errors, notes=notes)
    holders = [places[column][0] for column in signals]
    channels = tuple(
        ArrayChannel(
            **vars(channel),
            variable=name,
            peers={other: arrays[other].width for other in holders if other != name},
            picked=bool(variable) and len(set(holders)) == 1 and _is_unlabelled(channel.name, name),
        )
        for channel, name in zip(source.channels, holders, strict=True)
    )
    return replace(source, channels=channels)


def _chosen(path: Path, variables: Variables, wanted: str) -> Variables:
    """Keep one array or structure, with the times, rates and names that go with it."""
    arrays = {n: a for n, a in variables.items() if isinstance(a, Matrix) and a.length > 1}
    found = (
        [name for name in arrays if f"{name}.".startswith(f"{wanted}.")]
        or [name for name in arrays if f"{name}.".casefold().startswith(f"{wanted}.".casefold())]
        or [name for name in arrays if leaf(name) == wanted.casefold()]
    )
    if not found or (len(found) > 1 and leaf(found[0]) == leaf(found[-1]) == wanted.casefold()):
        what = "several arrays are" if found else "no array is"
        hint = f"choose among {quoted(found)}" if found else suggest(wanted, arrays, quoted)
        raise InputError(f"{path}: {what} named {wanted!r}, as in {VARIABLE_OPTION}; {hint}")
    length = max(arrays[name].length for name in found)
    others = [name for name in arrays if name not in found and arrays[name].length > length / 20]
    homes = {name.rpartition(".")[0] + "." for name in others}
    foreign = tuple(home for home in homes if not any(name.startswith(home) for name in found))

    def belongs(name: str) -> bool:
        if name.startswith(foreign) or name not in others:
            return not name.startswith(foreign)
        own = heading(leaf(name))
        same = (arrays[name].length, arrays[name].width) == (length, 1)
        return same and (own.is_time or own.is_counter)

    return {name: variables[name] for name in (*found, *filter(belongs, variables))}


def _head(array: Matrix, length: int) -> Floats:
    """Return the first rows. An array of another length than the recording's tells no time."""
    count = min(_FEWEST_SAMPLES, length)
    return array.rows(0, count) if array.length == length else np.full((count, array.width), np.nan)


def stated_rate(path: Path, variables: Variables) -> float | None:
    """Return the rate in a variable such as `fs`, if there is one."""
    rates = {
        float(value)
        for name, array in variables.items()
        if _RATE.fullmatch(leaf(name)) and isinstance(array, Matrix) and array.length == 1
        for value in array.whole().flat
        if 0 < value < math.inf
    }
    if len(rates) > 1:
        listed = " and ".join(f"{rate:g}" for rate in sorted(rates))
        raise InputError(f"{path}: it states rates of {listed} Hz; save one recording per file")
    check_rate(path, rate := next(iter(rates), None))
    return rate


def _long_arrays(path: Path, variables: Variables) -> dict[str, Matrix]:
    arrays = {name: array for name, array in variables.items() if isinstance(array, Matrix)}
    longest = max((array.length for array in arrays.values()), default=0)
    if longest < 2:
        raise InputError(f"{path}: it holds no real vector or two-dimensional array of samples")
    return {name: array for name, array in arrays.items() if array.length > longest / 20}


def _is_nameless(name: str) -> bool:
    return bool(_NAMELESS.fullmatch(name.casefold()))


def _is_unlabelled(channel: str, variable: str) -> bool:
    own = variable.rpartition(".")[2]
    return bool(re.fullmatch(rf"|({re.escape(variable)}|{re.escape(own)})(_\d+)?", channel))


def _is_time(name: str, array: Matrix) -> bool:
    """A matrix holds times only if its columns are copies of one another."""
    if not heading(name.rpartition(".")[2]).is_time:
        return False
    head = array.rows(0, min(array.length, _FEWEST_SAMPLES))
    return array.width == 1 or bool(np.all(head == head[:, :1]) and np.ptp(head) > 0)


def _headings(name: str, arrays: Mapping[str, Matrix], variables: Variables) -> list[Heading]:
    width, own = arrays[name].width, name.rpartition(".")[2]
    repeated = sum(leaf(other) == leaf(name) for other in arrays) > 1
    if repeated or (_is_nameless(own) and "." in name):  # In `abdomen.data`, the name is outside.
        own = name
    alone = sum(a.width == width and not _is_time(n, a) for n, a in arrays.items()) == 1
    lists = {key: words for key, words in variables.items() if isinstance(words, list)}

    def listed(pattern: re.Pattern[str], counts: Sequence[int]) -> list[str]:
        """Return the list that fits best: the nearest in the file, then one that names leads."""
        merits = {
            tuple(words): (
                sum(map(eq, key.split("."), name.split("."))),
                any(map(role, words)),
            )
            for key, words in lists.items()
            if pattern.fullmatch(leaf(key)) and len(words) in counts
        }
        best = [words for words, merit in merits.items() if merit == max(merits.values())]
        meanings = {tuple((role(word), microvolts(word)) for word in words) for words in best}
        return list(best[0]) if len(meanings) == 1 else []

    if _is_time(name, arrays[name]) and len(arrays) > 1:
        return [heading(own)] * width
    names = listed(_LABELS, [width]) if alone and (width > 1 or _is_nameless(leaf(name))) else []
    if not names and width == 1:
        names = [own]
    elif not names:
        bare = alone and _is_nameless(own)
        names = ["" if bare else f"{own}_{column + 1}" for column in range(width)]
    units = listed(_UNITS, [1, width] if alone else [1]) or [""]
    return [heading(label, units[column % len(units)]) for column, label in enumerate(names)]
