"""Keep the user's files out of what the workflow replaces or deletes.

`core.ownership` decides whose a file is. A job writes beside its outputs, and `publish` moves its
files into place. But Snakemake itself deletes a job's outputs before it starts the job, and with
`--delete-all-output`; so `rescue` goes ahead of it.
"""

import os
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from fhrpipe.core.errors import InputError
from fhrpipe.core.ownership import FileState, Ownership
from fhrpipe.store.paths import SUMMARY
from fhrpipe.store.record import RECORD, read_record

_TIMESTAMP = ".snakemake_timestamp"
_PART_OF_STORE = re.compile(
    rf".*\.zarr/([^/]+/)?(\.zarray|\.zattrs|\.zgroup|\.zmetadata|(\.partial-)?{RECORD})"
    rf"|.*\.zarr/[^/]+/\d+(\.\d+){{0,2}}|.*/scores\.zarr/(\.partial-)?{SUMMARY}"
)
"""The paths of a store's metadata and chunks in any release. They are ours, damaged or not."""


def rescue(outputs: Iterable[Path], record: Path, inputs: Collection[Path]) -> list[str]:
    """Copy aside whatever is not ours among a job's outputs, and return a sentence for each.

    Raises
    ------
    InputError
        If one of the run's inputs lies there.
    """
    ownership = Ownership(written_files(record), inputs)
    for output in outputs:
        for file in _files_of(output):
            state = ownership.state(file)
            if state is FileState.INPUT:
                raise InputError(
                    f"{file} is an input, and making {output} would delete it; move it, or choose "
                    "another `results` folder"
                )
            if state is not FileState.OURS and not _PART_OF_STORE.fullmatch(file.as_posix()):
                ownership.copy_aside(file, beside=None if file == output else output)
    return ownership.notes()


def publish(
    staging: Path, folder: Path, record: Path, inputs: Collection[Path]
) -> tuple[list[Path], list[str]]:
    """Move a job's files into a folder, in place of those that its old record lists.

    An input stays as it is, and the job's file of that name is dropped.

    Returns
    -------
    The files that are now in place, and a sentence for each that was moved aside or dropped.
    """
    ownership, published, notes = Ownership(written_files(record), inputs), [], []
    for staged in list(_files_of(staging)):
        path = Path(os.path.normpath(folder / staged.relative_to(staging)))
        if ownership.state(path) is FileState.INPUT:
            notes.append(f"{path} is an input of this run, so it is not renewed")
        else:
            ownership.replace(staged, path)
            published.append(path)
    for path in written_files(record).keys() - set(published):
        if ownership.state(path) in (FileState.OURS, FileState.EDITED):
            ownership.clear(path)
            remove_empty_folders(path, folder)
    return published, [*notes, *ownership.notes()]


def is_wholly_ours(folder: Path, record: Path, inputs: Collection[Path]) -> bool:
    """Tell whether we wrote a store or a simulation, and it holds no file of the user's."""
    files = list(_files_of(folder))
    if folder.name.startswith(".partial-"):
        return True
    if folder.suffix == ".zarr":
        attributes = folder / ".zattrs"
        is_ours = attributes.is_file() and b"format_version" in attributes.read_bytes()
        return is_ours and not inputs and all(_PART_OF_STORE.fullmatch(str(f)) for f in files)
    ownership = Ownership(written_files(record), inputs)
    return all(ownership.state(file) is FileState.OURS for file in files)


def remove_empty_folders(deleted: Path, top: Path) -> None:
    """Remove the folders below `top` that a deleted file leaves empty."""
    with suppress(OSError):  # The first that still holds something ends it.
        for folder in deleted.parents:
            if top not in folder.parents:
                return
            folder.rmdir()


def written_files(record: Path) -> dict[Path, str]:
    """Return the SHA-256 of each file that a record lists, if there is such a record."""
    found = read_record(record)
    return found.checksums(record) if found else {}


def _files_of(output: Path) -> Iterator[Path]:
    """Yield a file, or the files and links in a folder, but for Snakemake's own."""
    if output.is_dir() and not output.is_symlink():
        for path in sorted(output.iterdir()):
            yield from _files_of(path)
    elif os.path.lexists(output) and output.name != _TIMESTAMP:
        yield output
