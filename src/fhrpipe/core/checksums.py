"""The SHA-256 of files. One that has not changed is not read again."""

import hashlib
import json
import os
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from itertools import count
from pathlib import Path

_NS = 10**9


def checksums(files: Iterable[Path]) -> dict[str, str]:
    """Return each file's SHA-256 by its name. Another file called `p1.csv` is `p1.csv (2)`.

    Folders cannot tell them apart, since a record is shared and must not name any.
    """
    by_name: dict[str, str] = {}
    for file in files:
        sha256, name, numbers = Checksums().of(file), file.name, count(2)
        while by_name.setdefault(name, sha256) != sha256:
            name = f"{file.name} ({next(numbers)})"
    return by_name


def change_stamp(path: Path) -> str | None:
    """Return a text that differs after any change to a file, or None if it cannot be seen.

    It holds the size, the inode and both times. No program can set the time of the last change, so
    neither `cp -p` nor an edit that is undone goes unnoticed.
    """
    try:
        return _stamp(path.stat())
    except OSError:
        return None


class Checksums:
    """Remembers checksums by `change_stamp` in the file `memo`, whose loss costs only time."""

    def __init__(self, memo: Path | None = None) -> None:
        self._memo, self._known, self._used = memo, dict[str, str](), dict[str, str]()
        if memo:
            with suppress(OSError, ValueError, TypeError):
                self._known = dict(json.loads(memo.read_bytes()))

    def of(self, path: Path, *, finished: bool = False) -> str:
        """`finished` vouches that nothing is still writing the file."""
        status = path.stat()
        stamp = _stamp(status)
        if stamp in self._known:
            self._used[stamp] = self._known[stamp]
        elif finished or _has_settled(status.st_ctime_ns):
            self._used[stamp] = _remembered(path, stamp)
        else:
            return _sha256(path)
        return self._used[stamp]

    def save(self) -> None:
        """Remember the files that were asked for, if any of them is new."""
        if self._memo and not self._used.keys() <= self._known.keys():
            with suppress(OSError):
                self._memo.parent.mkdir(parents=True, exist_ok=True)
                self._memo.write_text(json.dumps(self._used), encoding="ascii")


def _stamp(status: os.stat_result) -> str:
    return f"{status.st_size} {status.st_ino} {status.st_mtime_ns} {status.st_ctime_ns}"


def _has_settled(changed_ns: int) -> bool:
    """A second change within one tick of the file system's clock would leave the same times."""
    tick_ns = _NS // 50 if changed_ns % _NS else 2 * _NS
    return abs(time.time_ns() - changed_ns) > tick_ns


@lru_cache(maxsize=4096)
def _remembered(path: Path, stamp: str) -> str:
    return _sha256(path)


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
