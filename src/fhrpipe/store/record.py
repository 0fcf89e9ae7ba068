"""What a result was made from, and the files that it consists of.

A store holds its record; that of a table or a figure lies in the dataset's `records/`. The job
writes it last, so a result without one is unfinished, or from a release that kept none.
"""

import hashlib
import json
import os
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from fhrpipe.core.atomic import write_text
from fhrpipe.core.checksums import Checksums

RECORD = "made_from.json"
_MEMOS = Path(".snakemake", "fhrpipe", "checksums")
_CANNOT_OPEN = (FileNotFoundError, NotADirectoryError, IsADirectoryError, PermissionError)


@dataclass(frozen=True, kw_only=True)
class Record:
    """It holds no time and no folder, so it stays true of a copy."""

    recipe: dict[str, Any]
    """The function, its settings and a digest of its code."""
    sources: list[tuple[str, str | None]]
    """The name and SHA-256 of each of the user's files; None if it could not be opened."""
    inputs: list[str | None]
    """The `content` of each earlier result that was read."""
    lineage: str
    """A digest of the recipe and the sources, and of those of every result before."""
    files: dict[str, tuple[int, str]]
    """The size and SHA-256 of each of its own files, by its path from the record's folder."""
    messages: str | None = None
    """For a store that holds an error message, a digest of how the code words its messages."""

    @property
    def content(self) -> str:
        """A digest of the result's files."""
        return digest([sha256 for _, sha256 in self.files.values()])

    def write(self, path: Path) -> None:
        write_text(path, json.dumps(asdict(self)) + "\n")

    def checksums(self, path: Path) -> dict[Path, str]:
        """Return the SHA-256 of each of the result's files, given where the record lies."""
        return {_beside(path, name): sha256 for name, (_, sha256) in self.files.items()}

    def damaged(
        self, path: Path, sums: Checksums | None = None, editable: Container[Path] = ()
    ) -> str | None:
        """Name a file that is lost or of another size; with `sums`, of other content too.

        `path` is where the record lies. An `editable` file need only be there.
        """
        for name, (size, sha256) in self.files.items():
            file = _beside(path, name)
            try:
                is_same = file.stat().st_size == size and (not sums or sums.of(file) == sha256)
                if not is_same and file not in editable:
                    return name
            except _CANNOT_OPEN:
                return name
        return None


def _beside(record: Path, name: str) -> Path:
    return Path(os.path.normpath(record.parent / name))


def read_record(path: Path) -> Record | None:
    """Return the record in a file, or None if there is none or it is damaged."""
    try:
        return Record(**json.loads(path.read_bytes()))
    except (*_CANNOT_OPEN, ValueError, TypeError):
        return None


def digest(value: Any) -> str:
    """Return a short hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:24]


def lineage_of(
    recipe: Mapping[str, Any],
    sources: Sequence[tuple[str, str | None]],
    inputs: Sequence[str | None],
) -> str:
    """Return `Record.lineage`. `inputs` are the lineages of the results that are read."""
    return digest([recipe, sources, inputs])


def cached_checksums(result: str) -> Checksums:
    """Return the checksums of a result's sources and files, as they were last computed."""
    return Checksums(_MEMOS / digest(result))


def checksum_or_none(file: Path, sums: Checksums) -> str | None:
    """Return the SHA-256 of a user's file, or None if it cannot be opened."""
    try:
        return sums.of(file)
    except _CANNOT_OPEN:
        return None


def list_files(
    outputs: Iterable[Path], record: Path, sums: Checksums
) -> dict[str, tuple[int, str]]:
    """Return `Record.files` for finished files and folders."""
    found = (path for output in outputs for path in (output, *sorted(output.rglob("*"))))
    return {
        os.path.relpath(path, record.parent): (path.stat().st_size, sums.of(path, finished=True))
        for path in found
        if path.is_file()
    }
