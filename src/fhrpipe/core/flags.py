"""Flags: warnings that a result may mislead, which stay with it in every output."""

from collections.abc import Iterable
from typing import NamedTuple


class Flag(NamedTuple):
    """A reason to check a result. The terminal, `analysis.json`, tables and report all show it."""

    code: str
    """A stable identifier for programs, in lower case with hyphens."""
    sentence: str
    """The explanation for readers."""


def merge_flags(*groups: Iterable[Flag]) -> tuple[Flag, ...]:
    """Return each flag once, in the order in which they were raised."""
    return tuple(dict.fromkeys(flag for group in groups for flag in group))


def flag_codes(flags: Iterable[Flag]) -> list[str]:
    """Return the code of each flag, without repeats."""
    return list(dict.fromkeys(flag.code for flag in flags))
