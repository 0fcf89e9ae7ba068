"""Write a command's output folder so that it gets all of the new files or none, and loses nothing.

The files are written to a hidden staging folder, and moved into place when all are complete. Each
folder keeps a hidden checksum file with the SHA-256 of every file that we put there. From it,
`Ownership` decides what a later command may replace or delete.
"""

import json
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from fhrpipe.core.atomic import file_lock, folder_fault, write_text
from fhrpipe.core.checksums import Checksums
from fhrpipe.core.errors import InputError
from fhrpipe.core.json_files import read_json_object
from fhrpipe.core.ownership import FileState, Ownership

_LOCK_FILE, _STAGING_PREFIX = ".partial-lock", ".partial-fhrpipe-"
_REFUSALS = {
    FileState.INPUT: "is an input, and would be overwritten;",
    FileState.FOREIGN: "exists, and is not from an earlier run of this command; move it, or",
}


def files_in(folder: Path) -> list[str]:
    """Return the sorted relative paths of the files in and below a folder."""
    files = filter(Path.is_file, folder.rglob("*"))
    return sorted(file.relative_to(folder).as_posix() for file in files)


def written_files(checksum_file: Path, listed: object = None) -> dict[Path, str | None]:
    """Return the SHA-256 with which we wrote each of the files that lie beside a checksum file.

    `listed` is the list of file names in the folder's `estimate.json` or `truth.json`. Earlier
    releases kept no checksums, so a file that is only in that list has None.
    """
    names = map(str, listed) if isinstance(listed, list) else ()
    checksums = dict.fromkeys(names) | read_json_object(checksum_file)
    present = checksum_file.parent.glob("*") if checksums else ()
    return {path: checksums[path.name] for path in present if path.name in checksums}


@contextmanager
def locked(folder: Path, option: str = "--out") -> Iterator[bool]:
    """Create an output folder, and keep other commands from writing there.

    Yield False where the file system has no locks. A new folder that stays empty is removed again.
    `option` is what error messages call the folder.
    """
    if fault := folder_fault(folder):
        raise InputError(f"{option} {folder}: {fault}")
    with ExitStack() as stack:
        new_folders = [path for path in (folder, *folder.absolute().parents) if not path.exists()]
        stack.callback(_remove_if_empty, new_folders)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            is_locked = stack.enter_context(file_lock(folder / _LOCK_FILE, create=True))
        except BlockingIOError:
            raise InputError(
                f"{option} {folder}: another fhrpipe command is writing there; "
                f"wait for it, or choose another {option}"
            ) from None
        except OSError as error:
            raise InputError(f"{option} {folder}: cannot write there: {error.strerror}") from None
        stack.callback((folder / _LOCK_FILE).unlink, missing_ok=True)
        yield is_locked


@contextmanager
def staged(
    folder: Path,
    names: Iterable[str],
    superseded: Mapping[Path, str | None],
    inputs: Sequence[Path],
    checksum_name: str,
    option: str = "--out",
) -> Iterator[Path]:
    """Yield an empty folder to write to, and afterwards move its files into `folder`.

    Parameters
    ----------
    names
        The files that the work may write. If an input or someone else's file has one of these
        names, the work is refused before it starts.
    superseded
        The files of an earlier run that must go, from `written_files`. One that has been edited is
        moved aside, and named on standard error.
    inputs
        The files that the work reads. They are neither changed nor moved.
    checksum_name
        The name of the checksum file.
    option
        What error messages call the folder.
    """
    with locked(folder, option) as is_locked:
        _refuse_conflicts(Ownership(superseded, inputs), [folder / name for name in names], option)
        if is_locked:
            _remove_abandoned_staging(folder, inputs)
        with tempfile.TemporaryDirectory(prefix=_STAGING_PREFIX, dir=folder) as temporary:
            staging = Path(temporary)
            yield staging
            new = {folder / name: Checksums().of(staging / name) for name in files_in(staging)}
            # A file without a recorded checksum is unedited if it equals its replacement.
            expected = {path: sha256 or new.get(path) for path, sha256 in superseded.items()}
            ownership = Ownership(expected, inputs)
            _refuse_conflicts(ownership, new, option)

            # The old files go first, so that a kill never leaves the files of two runs together.
            for path in sorted(superseded):
                if ownership.state(path) is not FileState.INPUT:
                    ownership.clear(path)
            for directory in {path.parent for path in (*superseded, *new)}:
                _update_checksums(directory / checksum_name, superseded, new)
            for path in new:
                (staging / path.relative_to(folder)).replace(path)
        _remove_if_empty({path.parent for path in superseded} - {folder})
    for note in ownership.notes():
        print(f"fhrpipe: {note}", file=sys.stderr)


def _refuse_conflicts(ownership: Ownership, targets: Iterable[Path], option: str) -> None:
    for target in targets:
        if fault := folder_fault(target.parent):
            raise InputError(f"{target.parent}: {fault}; choose another {option}")
        if refusal := _REFUSALS.get(ownership.state(target)):
            raise InputError(f"{target} {refusal} choose another {option}")


def _update_checksums(
    checksum_file: Path, removed: Mapping[Path, object], added: Mapping[Path, str]
) -> None:
    checksums = {
        path.name: sha256
        for path, sha256 in written_files(checksum_file).items()
        if path not in removed
    }
    checksums |= {path.name: added[path] for path in added if path.parent == checksum_file.parent}
    if checksums:
        write_text(checksum_file, json.dumps(checksums, indent=2, sort_keys=True) + "\n")
    else:
        checksum_file.unlink(missing_ok=True)


def _remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()


def _remove_abandoned_staging(folder: Path, inputs: Sequence[Path]) -> None:
    """Remove the staging folders that killed commands left, unless one holds an input."""
    for staging in folder.glob(f"{_STAGING_PREFIX}*"):
        if Ownership({}, inputs).state(staging) is not FileState.INPUT:
            shutil.rmtree(staging, ignore_errors=True)
