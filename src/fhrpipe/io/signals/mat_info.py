"""Read the `.info` file in which PhysioBank describes the matrix `val` of its MAT export."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from fhrpipe.core.errors import InputError
from fhrpipe.core.model import Floats
from fhrpipe.io.files import info_beside
from fhrpipe.io.signals.arrays import Matrix, Variables
from fhrpipe.io.text.decoding import read_text_file
from fhrpipe.io.text.table_layout import rates_stated

_SIGNAL = re.compile(r"(?m)^\d+\s+(.*?)\s+(-?\d+\.?\d*(?:e[-+]?\d+)?)\s+(-?\d+)\s+(\S+)\s*$")
"""A row's number, name, gain, base and unit. A physical value is (stored − base) / gain."""
_INVALID_SAMPLE = -32768


def with_info_file(path: Path, variables: Variables) -> Variables:
    """Add the names, units and rate of the `.info` beside a MAT file, and scale its samples."""
    stored = variables.get("val")
    if not isinstance(stored, Matrix) or not (info := info_beside(path)):
        return variables
    text = read_text_file(info)
    signals, rates = _SIGNAL.findall(text), rates_stated([text])
    if len(signals) != stored.width:
        raise InputError(
            f"{info}: it describes {len(signals)} signals, and {path.name} holds {stored.width}"
        )
    names, gains, bases, units = zip(*signals, strict=True)
    gain, base = np.array([gains, bases], float)

    def rows(start: int, stop: int) -> Floats:
        values = stored.rows(start, stop)
        scaled = (values - base) / np.where(gain, gain, 1)
        return np.where(values == _INVALID_SAMPLE, np.nan, scaled)

    fs = Matrix(1, len(rates), lambda *_: np.array([rates]), is_transposed=False)
    described: Variables = {
        "val": replace(stored, rows=rows),
        "labels": list(names),
        "units": list(units),
    }
    return {**variables, **described, "info.fs": fs}
