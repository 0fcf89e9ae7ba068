"""A progress bar for long work, shown only on a terminal."""

import sys
from collections.abc import Iterable, Sequence
from typing import TypeVar

_Item = TypeVar("_Item")


def progress(items: Sequence[_Item], label: str) -> Iterable[_Item]:
    """Iterate over blocks, with a bar on standard error if there are several."""
    if len(items) < 2 or not (sys.stderr and sys.stderr.isatty()):
        return items
    from tqdm import tqdm

    return tqdm(items, desc=label, unit="block", leave=False)
