"""Tell a verdict on a file from a fault of the machine.

A verdict is an `InputError`, and is stored until the file changes. Lack of memory or a passing I/O
fault says nothing of the file, so it stays what it is, and fails the job.
"""

import errno
import mmap
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from fhrpipe.core.errors import InputError, Message, joined, without_folder

_LASTING = (
    errno.ENOENT,
    errno.ENOTDIR,
    errno.EISDIR,
    errno.ELOOP,
    errno.ENAMETOOLONG,
    errno.EACCES,
    errno.EPERM,
)
"""The file is not there, or is closed to us."""
_BAD_OFFSET = (errno.EINVAL, errno.EOVERFLOW)
"""What the system says to a library that follows a damaged header."""
_NO_MEMORY = re.compile(
    r"memory allocation failed|(unable to|can't|cannot) allocate|(insufficient|out of) memory"
    r"|failed to map segment|can't start new thread",
    re.IGNORECASE,
)
_NO_LIBRARY = re.compile(r"cannot load library|shared object|library not found")
_ROOM_BYTES = 1 << 27
_PIECE_BYTES = 1 << 20


def is_lasting(error: OSError) -> bool:
    """Tell whether the system's refusal is about the file, and would be the same on a retry."""
    return error.errno in _LASTING


def is_file(path: Path) -> bool:
    """Tell whether a file is within reach. A passing fault is raised, not taken for absence."""
    try:
        return path.is_file()
    except OSError as error:
        if is_lasting(error):
            return False
        raise


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Wrap all work on a file. A lasting refusal is a verdict, and no verdict shares a folder."""
    try:
        yield
    except InputError as error:
        error.args = (_about(error, path),)
        raise
    except OSError as error:
        if not is_lasting(error):
            if error.errno and not error.filename:
                error.filename = str(path)
            raise
        file = Path(error.filename or path)
        file = path if file in path.parents else file
        cause = "no such file" if error.errno == errno.ENOENT else error.strerror or str(error)
        verdict = f"{file}: {cause[:1].lower()}{cause[1:]}"
        raise InputError(without_folder(verdict, file)) from error


def _about(error: InputError, path: Path) -> Message:
    """Mark the folder as private, and name the packed file in place of its unpacked copy."""
    origin = getattr(path, "origin", path)
    message = joined(error)
    texts = (text.replace(str(path), str(origin)) for text in (message, message.public_text))
    return without_folder(Message(*texts), origin)


@contextmanager
def using_temporary_folder() -> Iterator[None]:
    """Wrap work in a temporary folder, where even a lasting refusal is no verdict on a file."""
    try:
        yield
    except OSError as error:
        raise OSError(errno.EIO, f"cannot use a temporary folder: {error.strerror}") from error


@contextmanager
def decoding(
    path: Path, kind: str, *, parts: Iterable[Path] = (), room_bytes: int = 0
) -> Iterator[None]:
    """Wrap a call to another library's reader, which may raise anything on a damaged file.

    Libraries also report a failed allocation or read as damage. So before the file is blamed,
    there must be memory to spare (`room_bytes`, if the call needs much), and it and its other
    `parts` must read through.
    """
    with reading(path):
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            _raise_fault_of_machine(error, path)
            _require_room(max(room_bytes, _ROOM_BYTES))
            for file in (path, *parts):
                _read_through(file)
            cause = _words(error, path)[:200] or type(error).__name__
            raise InputError(f"{path}: damaged or truncated {kind} ({cause!r})") from error


def _words(error: BaseException, path: Path) -> str:
    return " ".join(without_folder(str(error), path).public_text.split())


def _raise_fault_of_machine(error: BaseException | None, path: Path) -> None:
    """Look through an error and those that led to it."""
    while error is not None:
        words = _words(error, path).replace(path.name, "")
        if isinstance(error, OSError) and error.errno not in (None, *_BAD_OFFSET):
            raise error
        if _NO_MEMORY.search(words):
            raise MemoryError(words) from error
        if isinstance(error, MemoryError | ImportError) or _NO_LIBRARY.search(words):
            raise error
        stated = re.search(r"errno = (\d+)", words)  # HDF5's way.
        if stated and int(stated[1]) not in (0, *_BAD_OFFSET):
            raise OSError(int(stated[1]), words) from error
        error = error.__cause__ or error.__context__


def _require_room(size: int) -> None:
    try:
        mmap.mmap(-1, size, access=mmap.ACCESS_COPY).close()
    except OSError as error:
        raise MemoryError from error


def _read_through(path: Path) -> None:
    with path.open("rb") as file:
        while file.read(_PIECE_BYTES):
            pass
