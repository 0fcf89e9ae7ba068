"""The options that `estimate` and `analyse` share."""

from collections.abc import Callable
from typing import Any


def add_part_and_gestation(add: Callable[..., Any]) -> None:
    """Declare the options with `add`, the `add_argument` of a parser or of a group."""
    add("--start", type=float, metavar="S", help="use it from this second on; -S is before its end")
    add("--end", type=float, metavar="S", help="use it up to this second; times stay the file's")
    add("--gestation-weeks", metavar="W", help="gestational age, such as 31 or 31+4")
