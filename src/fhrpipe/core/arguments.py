"""Check the arguments of public functions, so that a mistake gets an `InputError` that names it.

Each check takes the argument's `name` for that message, and returns the value in a plain type.
"""

import math
import os
import re
import reprlib
from collections.abc import Iterable
from itertools import islice
from numbers import Real
from pathlib import Path
from typing import Literal

from fhrpipe.core.errors import InputError

_MAX_INT64 = 2**63 - 1
_MAX_PRINTED_INTEGER = 10**30
_MAX_PRINTED_CHARACTERS = 80
"""These two keep a message about a huge value to one line."""
_MAX_OFFSET_S = 1e12
"""Far beyond any Unix time in seconds, which is the largest offset that makes sense."""
_MAX_GESTATION_WEEKS = 45
_GESTATION = re.compile(r"(\d\d?(?:[.,]\d+)?) ?(?:w[a-z]*)?(?: ?[+w ] ?([0-6]) ?d?)?", re.I)


def describe_value(value: object) -> str:
    """Describe a value of any size or depth in a few words, for an error message."""
    if isinstance(value, int) and abs(value) > _MAX_PRINTED_INTEGER:
        return f"a number of about {round(value.bit_length() * math.log10(2))} digits"
    if shape := getattr(value, "shape", ()):
        return f"an array shaped {shape}"
    if isinstance(value, str):
        return repr(value[:_MAX_PRINTED_CHARACTERS])
    try:
        if isinstance(value, Real | bytes | list | tuple | dict | None):
            return reprlib.repr(value)
    except ValueError:  # It contains an integer with more digits than Python will print.
        pass
    return f"a {type(value).__name__}"


def is_number(value: object) -> bool:
    """Tell whether a value is a finite float or a 64-bit integer. A boolean is neither."""
    if isinstance(value, bool) or not isinstance(value, Real):
        return False
    return abs(value) <= _MAX_INT64 if isinstance(value, int) else math.isfinite(value)


def finite_number(name: str, value: object) -> float:
    """Return a finite number, which may be given as an array with one element."""
    scalar = value.item() if getattr(value, "size", 0) == 1 and hasattr(value, "item") else value
    if not is_number(scalar):
        raise InputError(f"{name} must be a finite number, not {describe_value(value)}")
    return float(scalar)  # type: ignore[arg-type]


def optional_number(name: str, value: object) -> float | None:
    """Return a finite number, or None if the argument is None."""
    return None if value is None else finite_number(name, value)


def offset(name: str, value: object) -> float | Literal["auto"]:
    """Return a time offset in seconds, which may be given as text, or "auto"."""
    if isinstance(value, str) and value.strip().casefold() == "auto":
        return "auto"
    try:
        seconds = finite_number(name, float(value) if isinstance(value, str) else value)
    except ValueError:
        seconds = math.inf
    if abs(seconds) > _MAX_OFFSET_S:
        raise InputError(f"{name} must be seconds or auto, not {describe_value(value)}")
    return seconds


def gestation_weeks(name: str, value: object) -> float:
    """Return a gestational age in weeks, which may be text such as `31.5` or `31+4`."""
    weeks = value
    if isinstance(value, str) and (parts := _GESTATION.fullmatch(value.strip())):
        weeks = float(parts[1].replace(",", ".")) + int(parts[2] or 0) / 7
    if not (is_number(weeks) and 0 <= finite_number(name, weeks) <= _MAX_GESTATION_WEEKS):
        raise InputError(
            f"{name} must be weeks up to {_MAX_GESTATION_WEEKS}, such as 31 or 31+4, "
            f"not {describe_value(value)}"
        )
    return finite_number(name, weeks)


def text(name: str, value: object, expected: str) -> str:
    """Return a string. `expected` completes the message "<name> must be ..."."""
    if not isinstance(value, str):
        raise InputError(f"{name} must be {expected}, not {describe_value(value)}")
    return value


def lead_names(name: str, value: object) -> list[str] | None:
    """Return one or several lead names or column numbers as a list of strings."""
    if value is None:
        return None
    leads = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    expected = "names or column numbers"
    return [str(lead) if is_number(lead) else text(name, lead, expected) for lead in leads]


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def paths(name: str, value: object, expected: str) -> list[Path]:
    """Return one or several paths as a list. A data frame's column names do not count as paths."""
    items = [value]
    if isinstance(value, Iterable) and not is_path(value) and getattr(value, "ndim", 1) == 1:
        # Look at the first item alone, so that a container of samples is refused without reading.
        remaining = iter(value)
        items = list(islice(remaining, 1))
        if all(map(is_path, items)):
            items += remaining
    if not items or not all(is_path(item) and "\0" not in str(item) for item in items):
        raise InputError(f"{name} must be {expected}, not {describe_value(value)}")
    return [Path(item) for item in items if isinstance(item, str | os.PathLike)]
