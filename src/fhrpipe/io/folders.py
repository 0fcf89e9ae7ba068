"""Look up file names in a folder: in any letter case, by a pattern, or as a misspelling."""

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

from fhrpipe.io.faults import is_file, is_permanent

_WILDCARD = re.compile(r"[*?\[]")
_NEIGHBOURS = 10
_SMALL_FOLDER_NAMES = 200
"""In a larger folder, a misspelt name is compared only with its `_NEIGHBOURS`, for speed."""

_Listing = list[tuple[str, str]]
_listings: ContextVar[dict[Path, _Listing] | None] = ContextVar("listings", default=None)


def name_key(name: str) -> str:
    """Return a key under which names are equal whatever their case and Unicode form."""
    return unicodedata.normalize("NFKC", name).casefold()


def natural_key(path: Path) -> str:
    """Return a sort key that puts `lead2` before `lead10`."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name_key(path.as_posix()))


@contextmanager
def listing_once() -> Iterator[None]:
    """List each folder only once within this block, as a sheet may name thousands of files."""
    cached = _listings.get()
    token = _listings.set({} if cached is None else cached)
    try:
        yield
    finally:
        _listings.reset(token)


def _listing(folder: Path) -> _Listing:
    """Return the sorted (key, name) of each entry. A missing or forbidden folder has none."""
    cached = _listings.get()
    cached = {} if cached is None else cached
    if folder not in cached:
        try:
            names = os.listdir(folder)  # noqa: PTH208
        except (OSError, ValueError) as error:  # The name may hold a null character.
            if isinstance(error, OSError) and not is_permanent(error):
                raise
            names = []
        cached[folder] = sorted((name_key(name), name) for name in names)
    return cached[folder]


def names_from(folder: Path, prefix: str) -> list[str]:
    """Return the names in a folder that begin with a prefix, in any letter case."""
    listing, key = _listing(folder), name_key(prefix)
    first, end = (bisect_left(listing, (edge, "")) for edge in (key, key + "\U0010ffff"))
    return [name for _, name in listing[first:end]]


def names_near(path: Path) -> list[str]:
    """Return the names in a path's folder that it could be a misspelling of."""
    listing = _listing(path.parent)
    if len(listing) > _SMALL_FOLDER_NAMES:
        position = bisect_left(listing, (name_key(path.name), ""))
        listing = listing[max(position - _NEIGHBOURS, 0) : position + _NEIGHBOURS]
    return sorted(name for _, name in listing)


def existing(path: Path) -> Path | None:
    """Return the file of this name, or of the same name in another letter case."""
    if is_file(path):
        return path
    key = name_key(path.name)
    names = names_from(path.parent, key)
    candidates = (path.parent / name for name in names if name_key(name) == key)
    return next(filter(is_file, candidates), None)


def matching(pattern: Path) -> list[Path]:
    """Return the files that a name with `*`, `?` or `[…]` stands for, in natural order."""
    if not _WILDCARD.search(str(pattern)):
        return []
    folders = [pattern.parent]
    if not os.path.isdir(pattern.parent):  # noqa: PTH112 (it never raises)
        folders = list(map(Path, glob.glob(str(pattern.parent))))  # noqa: PTH207
    matches = [
        folder / name
        for folder in folders
        for name in names_from(folder, _WILDCARD.split(pattern.name)[0])
        if fnmatchcase(name_key(name), name_key(pattern.name)) and not name.startswith(".")
    ]
    return sorted(filter(is_file, matches), key=natural_key)
