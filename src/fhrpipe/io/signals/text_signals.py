"""Read signals from CSV, TSV and other text, including published datasets that have no header."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from fhrpipe.core.errors import InputError
from fhrpipe.core.model import Floats
from fhrpipe.io.signals.columns import column_source, time_column_notes
from fhrpipe.io.signals.labchart import is_labchart, labchart_columns
from fhrpipe.io.signals.leads import role
from fhrpipe.io.signals.source import SignalSource
from fhrpipe.io.text.decoding import encoding_notes
from fhrpipe.io.text.table import NumericTable

_DAISY = ("abd1", "abd2", "abd3", "abd4", "abd5", "tho1", "tho2", "tho3")
_DAISY_FS, _DAISY_SAMPLES = 250, 2500
_AXES = ("horizontal", "vertical", "oblique")
_BALDAZZI = {
    "real_traces": (
        *("tho1", "tho2", "tho3"),
        *(f"abd_{axis}" for axis in _AXES),
        *(f"fecg_{axis}" for axis in _AXES),
    ),
    "real_fecg": ("abd_fecg1", "abd_fecg2"),
    "synth_fecg": ("abd_fecg",),
    "synth_components": ("abd_fecg", "pink_noise", "white_noise"),
}
"""The columns of each kind of file in Baldazzi et al. 2020, Table 1."""
_BALDAZZI_FS = 2048.0


def open_text_signals(path: Path, fs: float | None) -> SignalSource:
    """Open a table with a column for each signal."""
    table = NumericTable(path)
    if is_labchart(table):
        headings, axis = labchart_columns(table)
        notes = encoding_notes(path)
    else:
        axis = table.axis(fs)
        axis_columns = {table.time, *table.counters}
        columns = [column for column in range(len(table.headings)) if column not in axis_columns]
        headings = {column: table.headings[column] for column in columns}
        notes = table.notes + time_column_notes(table.headings, table.time, table.counters)
    if not table.count_rows():
        raise InputError(f"{path}: it holds no rows of numbers")

    def read(columns: Sequence[int], start: int, stop: int) -> Floats:
        return table.rows(start, stop)[:, columns].T

    errors, n_rows, lengths = dict(table.faults), table.count_rows(), table.layout.lengths
    if max(lengths, default=0) > n_rows + 1:
        notes.append(f"its header states {max(lengths)} samples, but it holds only {n_rows}")
    for column, length in enumerate(lengths, len(table.headings) - len(lengths)):
        if length < n_rows - 1 and np.isnan(table.rows(n_rows - 1, n_rows)[0, column]):
            errors[column] = f"it has {length} samples, not {n_rows}; export it at the full rate"
    source = column_source(headings, read, axis, errors=errors, notes=notes)
    return _published_layout(path, source)


def _published_layout(path: Path, source: SignalSource) -> SignalSource:
    """Name the columns of a DaISy or Baldazzi file, which is known by its shape or its name."""
    channels = source.channels
    if not channels or any(role(channel.name) for channel in channels):
        return source
    first, stem = channels[0], path.stem.casefold()
    names: Sequence[str] = ()
    fs: float
    if first.fs == _DAISY_FS and (first.n_samples == _DAISY_SAMPLES or "foetal_ecg" in stem):
        names, fs, layout = _DAISY, first.fs, "DaISy"
    elif first.fs == 2 * _DAISY_FS and first.n_samples == _DAISY_SAMPLES and "foetal_ecg" in stem:
        # A copy circulates with the same samples, and times in steps of 2 ms.
        names, fs, layout = (
            _DAISY,
            _DAISY_FS,
            "DaISy, whose rate is 250 Hz and not that of its times",
        )
    if match := re.fullmatch(rf"({'|'.join(_BALDAZZI)})_\d+", stem):
        names, fs, layout = _BALDAZZI[match[1]], first.fs or _BALDAZZI_FS, "Baldazzi et al."
    if len(names) != len(channels) or (not match and first.name):
        return source
    return replace(
        source,
        channels=tuple(
            replace(channel, name=name, fs=fs)
            for channel, name in zip(channels, names, strict=True)
        ),
        notes=(*source.notes, f"its columns were named as in the layout of {layout}"),
        simulated=stem.startswith("synth_") and bool(match),
    )
