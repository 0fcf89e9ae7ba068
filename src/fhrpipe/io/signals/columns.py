"""Columns of samples, from a text table or an array, as the channels of a source."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from fhrpipe.core.model import Floats
from fhrpipe.io.signals.leads import role
from fhrpipe.io.signals.source import Channel, ReadChannels, Source, read_runs
from fhrpipe.io.text.cells import Heading
from fhrpipe.io.text.time_axis import TimeAxis, unix_unit_s

_FEWEST_ROWS = 8
_HIGHEST_RATE = 320
_TRACE_WORDS = {"fhr", "mhr", "hr", "bpm", "toco", "uc"}


def axis_columns(
    headings: Sequence[Heading], first_rows: Floats, clocks: Collection[int] = ()
) -> tuple[int | None, set[int]]:
    """Return the best column of times, if any, and the other columns that count or tell time."""
    others = {
        column: heading
        for column, heading in enumerate(headings)
        if not role(heading.name) and not _TRACE_WORDS & set(heading.words)
    }
    values = {c: first_rows[np.abs(first_rows[:, c]) < 1e30, c] for c in range(len(headings))}
    # `US` is a monitor's ultrasound, unless its values are too large for a heart rate.
    others = {c: h for c, h in others.items() if h.name.casefold() != "us" or _is_large(values[c])}
    counters = {c for c, heading in others.items() if heading.is_counter and not _swings(values[c])}
    times = {c for c, heading in others.items() if heading.is_time and not _swings(values[c])}
    told = len(first_rows) >= _FEWEST_ROWS and len(headings) > 1
    rest = [c for c in others if told and len(values[c]) > 1 and c not in counters | times]
    times |= {c for c in rest if unix_unit_s(values[c].min()) and _rises(values[c])}
    for column in (c for c in rest if c not in times and c not in clocks):
        steps = np.diff(values[column])
        leading = column < min(2, len(headings) - 1) and (not column or 0 in counters | times)
        could_be_time = leading and not times and steps.min() >= 0 and np.mean(steps > 0) > 0.04
        ones = np.mean(steps == 1) if not headings[column].seconds else 0
        if ones == 1 or (ones > 0.7 and not could_be_time):
            counters.add(column)
        elif could_be_time:
            times.add(column)
    times |= set(clocks) & values.keys()
    best = max(sorted(times), key=lambda c: _merit(values[c]), default=None)
    return best, counters | (times - {best})


def time_choice(
    headings: Sequence[Heading], time: int | None, others: Collection[int]
) -> list[str]:
    """Say which column gave the times, if another is named for them too."""
    if time is None or not any(headings[column].is_time for column in others):
        return []
    return [f"times were taken from column {time + 1}, {headings[time].name!r}"]


def _merit(times: Floats) -> tuple[bool, int, float]:
    """Prefer an amplifier's even times to a computer's, and then the finer."""
    steps = np.diff(times)
    usual = float(np.median(steps)) if len(steps) else 0
    uneven = float(np.mean(np.abs(steps - usual).clip(max=usual))) / usual if usual > 0 else 1
    return uneven < 0.05 and len(times) > 100, len(np.unique(times)), -uneven


def _swings(values: Floats) -> bool:
    """Tell a signal, which goes to and fro and gets nowhere, from times that jitter or wrap."""
    steps = np.diff(values)
    either_way = min(np.count_nonzero(steps < 0), np.count_nonzero(steps > 0))
    return len(steps) > 100 and bool(either_way > 0.2 * len(steps)) and _trend(values) < 0.6


def _trend(values: Floats) -> float:
    lag = len(values) // 4 or 1
    return float(2 * np.mean(values[lag:] > values[:-lag]) - 1)


def _is_large(values: Floats) -> bool:
    return not len(values) or bool(np.abs(values).max() > _HIGHEST_RATE)


def _rises(values: Floats) -> bool:
    return bool(_trend(values) > 0.9 and np.ptp(values) < values[0] * 1e-3)


def column_source(
    headings: Mapping[int, Heading],
    read_columns: ReadChannels,
    axis: TimeAxis,
    *,
    errors: Mapping[int, str] | None = None,
    notes: Sequence[str] = (),
) -> Source:
    """Serve some columns, counted from 0, on the true time axis."""
    columns = list(headings)

    def read(channels: Sequence[int], start: int, stop: int) -> Floats:
        return read_runs(read_columns, axis.runs, [columns[i] for i in channels], start, stop)

    channels = tuple(
        Channel(
            name=heading.name,
            column=column + 1,
            fs=axis.fs,
            n_samples=axis.n_samples,
            unit=heading.unit,
            error=(errors or {}).get(column, ""),
        )
        for column, heading in headings.items()
    )
    return Source(channels=channels, read=read, notes=(*axis.notes, *notes))
