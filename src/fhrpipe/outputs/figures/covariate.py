"""Read a column of the sample sheet as a covariate: numbers on a scale, or categories."""

import re
from collections.abc import Sequence

import numpy as np

from fhrpipe.core.model import Floats
from fhrpipe.io.datasets.cells import is_blank

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,2})?", re.IGNORECASE)
_WEEKS_AND_DAYS = re.compile(r"(\d\d?) ?(?:\+|w) ?([0-6])d?")
_AMBIGUOUS_COMMA = re.compile(r"[1-9]\d{0,2},\d{3}")
"""A comma that may group thousands or mark decimals: 3,250 may be grams or kilograms."""
_MIN_NUMERIC_SHARE = 0.8
"""A column is a scale if at least this share of its filled cells are numbers."""
_MIN_DISTINCT_NUMBERS = 4
"""Fewer different numbers than this are codes, such as 1 and 2 for the sex."""


def as_numbers(cells: Sequence[str]) -> Floats | None:
    """Return the cells as numbers, with NaN for the rest; or None if they are categories.

    A gestational age such as 35+6 is read in weeks. An ambiguous comma counts as a decimal mark
    only if every filled cell has a comma.
    """
    if not all("," in cell or is_blank(cell) for cell in cells):
        cells = ["?" if _AMBIGUOUS_COMMA.fullmatch(cell) else cell for cell in cells]
    numbers = np.array([_number(cell.strip().replace("−", "-")) for cell in cells])
    finite = numbers[np.isfinite(numbers)]
    filled = sum(not is_blank(cell) for cell in cells)
    if len(set(finite)) < _MIN_DISTINCT_NUMBERS or len(finite) < _MIN_NUMERIC_SHARE * filled:
        return None
    return numbers


def levels_of(cells: Sequence[str]) -> list[str]:
    """Return the categories: numbers by size, and other text in the order of the sheet."""
    levels = list(dict.fromkeys(cell for cell in cells if cell))
    return sorted(levels, key=lambda level: np.nan_to_num(_number(level), nan=np.inf))


def _number(cell: str) -> float:
    if gestation := _WEEKS_AND_DAYS.fullmatch(cell):
        return int(gestation[1]) + int(gestation[2]) / 7
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else np.nan
