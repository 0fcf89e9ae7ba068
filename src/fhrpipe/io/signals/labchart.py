"""The text export of ADInstruments LabChart: blocks of rows, each under its own header."""

import math
from collections.abc import Sequence
from pathlib import Path

from fhrpipe.core.errors import InputError
from fhrpipe.io.folders import name_key
from fhrpipe.io.signals.source import Run, check_size
from fhrpipe.io.text.cells import SECONDS, Heading, number, split, trimmed
from fhrpipe.io.text.table import Table
from fhrpipe.io.text.table_layout import INTERVAL_TOLERANCE, SETTING
from fhrpipe.io.text.time_axis import TimeAxis, plain_rate

DAY_S = 86400

_Header = dict[str, list[str]]


def is_labchart(table: Table) -> bool:
    """Tell whether a table has LabChart's header."""
    return {"interval", "channeltitle"} <= _header(table, table.layout.preamble).keys()


def labchart_columns(table: Table) -> tuple[dict[int, Heading], TimeAxis]:
    """Return the channels by column, and a time axis with the pauses between the blocks."""
    path, n_rows = table.path, table.count_rows()
    lines = {0: list(table.layout.preamble)}
    for row, text in table.remarks:
        lines.setdefault(row, []).append(text)
    headers = {row: _header(table, block) for row, block in lines.items() if row < max(n_rows, 1)}
    headers = {row: header for row, header in headers.items() if "interval" in header}
    fs, headings = _rate(path, headers[0]), _headings(headers[0])
    if any((_rate(path, other), _headings(other)) != (fs, headings) for other in headers.values()):
        raise InputError(
            f"{path}: its blocks differ in rate, channels or units; export each on its own"
        )
    first = len(table.headings) - len(headings)  # Time and date, if exported, come first.
    if first < 0 and n_rows:
        raise InputError(
            f"{path}: it names {len(headings)} channels, but has {len(table.headings)} columns"
        )
    if len(headers) == 1 and table.time is not None and table.time < first:
        return dict(enumerate(headings, first)), table.axis()  # Rows may have been thinned or cut.
    timed = first > 0 and 0 not in table.layout.clocks
    onsets_s = [_onset_s(table, row, header, timed=timed) for row, header in headers.items()]
    axis = block_axis(path, fs, onsets_s, [*headers, n_rows])
    return dict(enumerate(headings, first)), axis


def block_axis(path: Path, fs: float, onsets_s: Sequence[float], edges: Sequence[int]) -> TimeAxis:
    """Place blocks that begin at these times, and are stored between these edges."""
    runs = [Run(0, 0, edges[1])]
    for onset_s, first, end in zip(onsets_s[1:], edges[1:-1], edges[2:], strict=True):
        since_s, free = onset_s - onsets_s[0], runs[-1].start + runs[-1].length
        if not since_s > free / fs - 1:  # Clock times may be rounded to the second.
            raise InputError(
                f"{path}: block {len(runs) + 1} does not state a start after the block before it; "
                "export each block on its own"
            )
        check_size(path, duration_s=since_s)
        runs.append(Run(max(round(since_s * fs), free), first, end - first))
    notes = [f"it has {len(runs)} blocks; each pause between them is a gap"] * (len(runs) > 1)
    return TimeAxis(fs, runs, tuple(notes))


def _header(table: Table, lines: Sequence[str]) -> _Header:
    header = {}
    for line in filter(SETTING.match, lines):
        key, _, values = line.partition("=")
        delimiter = "\t" if "\t" in values else table.layout.delimiter
        cells = trimmed(split(values.lstrip('"'), delimiter, remarks=True))
        header[name_key(key).strip('" ')] = cells[1:] if cells[:1] == [""] else cells
    return header


def _rate(path: Path, header: _Header) -> float:
    stated = " ".join(header["interval"])
    value, _, unit = stated.partition(" ")
    interval_s = (number(value) or 0) * SECONDS.get(name_key(unit) or "s", 0)
    if not 1e-9 < interval_s < math.inf:
        raise InputError(f"{path}: its Interval= line reads {stated[:30]!r}, which is no time")
    return plain_rate(1 / interval_s, INTERVAL_TOLERANCE)


def _headings(header: _Header) -> list[Heading]:
    def unit(column: int) -> str:
        converted = "".join(header.get("unitname", [])[column : column + 1]).strip("*")
        return converted or "".join(header.get("range", [])[column : column + 1]).split(" ")[-1]

    return [Heading(name, unit(c)) for c, name in enumerate(header.get("channeltitle", []))]


def _onset_s(table: Table, row: int, header: _Header, *, timed: bool) -> float:
    day = number("".join(header.get("exceldatetime", [])[:1]))
    from_block = timed and header.get("timeformat") == ["StartOfBlock"]
    offset_s = float(table.rows(row, row + 1)[:, 0].sum()) if from_block else 0
    return math.nan if day is None else day * DAY_S + offset_s
