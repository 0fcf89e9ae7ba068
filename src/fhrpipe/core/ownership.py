"""We change or delete only a file that we wrote, and only while it is as we wrote it.

The workflow and every command ask `Ownership` before they replace or delete a file. What it knows
comes from the record that was written with the files: the SHA-256 of each.
"""

import filecmp
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from enum import Enum, auto
from functools import cached_property
from itertools import count
from pathlib import Path

from fhrpipe.core.atomic import atomic
from fhrpipe.core.checksums import Checksums
from fhrpipe.core.errors import InputError


class FileState(Enum):
    """Whose file lies at a path."""

    ABSENT = auto()
    OURS = auto()
    """We wrote it, and it has not changed since."""
    EDITED = auto()
    """We wrote it, but it has changed since, or its record holds no checksum to tell."""
    FOREIGN = auto()
    """We did not write it."""
    INPUT = auto()
    """The work at hand reads it. Whoever wrote it, it is neither changed nor moved."""


class Ownership:
    """Decides what may be replaced or deleted, and moves the rest aside.

    Parameters
    ----------
    written
        The SHA-256 with which we wrote each file, or None where an older record gives none.
    inputs
        The files that the work reads.
    checksums
        Remembers the checksums of unchanged files, so that they are not read again.
    """

    def __init__(
        self,
        written: Mapping[Path, str | None],
        inputs: Iterable[Path] = (),
        checksums: Checksums | None = None,
    ) -> None:
        self._written, self._inputs = written, inputs
        self._checksums = checksums or Checksums()
        self.moved: dict[Path, Path] = {}
        """The new path of each file that was moved aside."""

    def state(self, path: Path) -> FileState:
        if not os.path.lexists(path):
            return FileState.ABSENT
        if self._is_input(path):
            return FileState.INPUT
        # We write no links, and list no folders.
        if path not in self._written or path.is_symlink() or not path.is_file():
            return FileState.FOREIGN
        if self._checksums.of(path) == self._written[path]:
            return FileState.OURS
        return FileState.EDITED

    def clear(self, path: Path) -> None:
        """Free a path: delete our own file there, and move any other aside."""
        state = self.state(path)
        if state is FileState.INPUT:
            raise InputError(f"{path} is an input, and would be overwritten")
        if state is FileState.OURS:
            path.unlink()
        elif state is not FileState.ABSENT:
            self.move_aside(path)

    def replace(self, staged: Path, path: Path) -> None:
        """Put a finished file in its place. A file with the same bytes loses nothing by that."""
        state = self.state(path)
        if state is FileState.INPUT or not (state is FileState.OURS or _are_equal(staged, path)):
            self.clear(path)
        path.parent.mkdir(parents=True, exist_ok=True)
        staged.replace(path)

    def move_aside(self, path: Path) -> None:
        """Rename `name.csv` to `name.kept.csv`, or to `name.kept-2.csv` if that is taken."""
        target = next(name for name in _kept_names(path) if not os.path.lexists(name))
        self.moved[path] = path.rename(target)

    def copy_aside(self, path: Path, beside: Path | None = None) -> None:
        """Copy a file that another program is about to delete, unless such a copy is there.

        If a whole folder is about to go, the copy is put into `<that folder>.kept`.
        """
        place = path
        if beside:
            place = beside.with_name(f"{beside.name}.kept") / path.relative_to(beside)
        for target in _kept_names(place):
            if not os.path.lexists(target):
                with atomic(target) as partial:
                    shutil.copy2(path, partial, follow_symlinks=False)
            if _are_equal(path, target):
                self.moved[path] = target
                return

    def notes(self) -> list[str]:
        """Return a sentence for each file that was moved aside."""
        return [
            f"{path} was not as fhrpipe wrote it, and is kept as {target}"
            for path, target in self.moved.items()
        ]

    def _is_input(self, path: Path) -> bool:
        """Tell whether a path is an input under any name, or a folder that holds one."""
        if path.is_dir():
            return any(map(self._is_input, (each for each in path.rglob("*") if each.is_file())))
        return path.exists() and _file_id(path) in self._input_ids

    @cached_property
    def _input_ids(self) -> set[tuple[int, int]]:
        return {_file_id(path) for path in self._inputs if path.exists()}


def _kept_names(path: Path) -> Iterator[Path]:
    yield path.with_stem(f"{path.stem}.kept")
    yield from (path.with_stem(f"{path.stem}.kept-{number}") for number in count(2))


def _are_equal(first: Path, second: Path) -> bool:
    """Tell whether two paths are files with the same bytes, or links to the same place."""
    if first.is_symlink() or second.is_symlink():
        return first.is_symlink() == second.is_symlink() and first.readlink() == second.readlink()
    return second.is_file() and filecmp.cmp(first, second, shallow=False)


def _file_id(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_dev, status.st_ino
