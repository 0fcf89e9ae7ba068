"""Look names up in a folder: in any letter case, by a pattern, or as a misspelling."""

import glob
import os
import re
import unicodedata
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from fnmatch import fnmatchcase
from pathlib import Path

from fhrpipe.io.faults import is_file, is_lasting

_WILDCARD = re.compile(r"[*?\[]")
_NEIGHBOURS = 10
_FEW_NAMES = 200

_Listing = list[tuple[str, str]]
_listings: ContextVar[dict[Path, _Listing] | None] = ContextVar("listings", default=None)


def name_key(name: str) -> str:
    """Return a name without the differences of case and accent coding that systems introduce."""
    return unicodedata.normalize("NFKC", name).casefold()


def natural_key(path: Path) -> str:
    """Sort `lead2` before `lead10`."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name_key(path.as_posix()))


@contextmanager
def listing_once() -> Iterator[None]:
    """Within this, each folder is listed once, however many files are looked up in it."""
    known = _listings.get()
    token = _listings.set({} if known is None else known)
    try:
        yield
    finally:
        _listings.reset(token)


def _listing(folder: Path) -> _Listing:
    """Return the key and the name of each entry, sorted. A folder beyond reach has none."""
    known = _listings.get()
    known = {} if known is None else known
    if folder not in known:
        try:
            names = os.listdir(folder)  # noqa: PTH208
        except ValueError:
            names = []
        except OSError as error:
            if not is_lasting(error):
                raise
            names = []
        known[folder] = sorted((name_key(name), name) for name in names)
    return known[folder]


def names_from(folder: Path, start: str) -> list[str]:
    """Return the names in a folder that start like this, in any letter case."""
    listing, key = _listing(folder), name_key(start)
    first, end = (bisect_left(listing, (edge, "")) for edge in (key, key + "\U0010ffff"))
    return [name for _, name in listing[first:end]]


def names_near(path: Path) -> list[str]:
    """Return the names beside a path. In a large folder, only those that sort next to it."""
    listing = _listing(path.parent)
    if len(listing) > _FEW_NAMES:
        at = bisect_left(listing, (name_key(path.name), ""))
        listing = listing[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS]
    return sorted(name for _, name in listing)


def existing(path: Path) -> Path | None:
    """Return the file of this name, or of the same name in another letter case."""
    if is_file(path):
        return path
    key = name_key(path.name)
    alike = (path.parent / name for name in names_from(path.parent, key) if name_key(name) == key)
    return next(filter(is_file, alike), None)


def matching(pattern: Path) -> list[Path]:
    """Return the files that a name with `*`, `?` or `[…]` stands for, in natural order."""
    if not _WILDCARD.search(str(pattern)):
        return []
    folders = [pattern.parent]
    if not os.path.isdir(pattern.parent):  # noqa: PTH112 (it never raises)
        folders = list(map(Path, glob.glob(str(pattern.parent))))  # noqa: PTH207
    found = [
        folder / name
        for folder in folders
        for name in names_from(folder, _WILDCARD.split(pattern.name)[0])
        if fnmatchcase(name_key(name), name_key(pattern.name)) and not name.startswith(".")
    ]
    return sorted(filter(is_file, found), key=natural_key)
