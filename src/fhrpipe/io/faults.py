"""Tell a bad input file from a failure of the computer.

A bad file raises `InputError`, which the workflow stores as that recording's result until the file
changes. Lack of memory or a transient I/O error says nothing about the file, so it is raised as it
is: the job fails, and the next run tries again.
"""

import errno
import mmap
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from fhrpipe.core.errors import InputError, Message, join_message, without_folder

_PERMANENT_ERRORS = (
    errno.ENOENT,
    errno.ENOTDIR,
    errno.EISDIR,
    errno.ELOOP,
    errno.ENAMETOOLONG,
    errno.EACCES,
    errno.EPERM,
)
"""The file is missing, or permission is denied."""
_BAD_OFFSET = (errno.EINVAL, errno.EOVERFLOW)
"""A library gets these errors when it seeks to an offset from a damaged header."""
_NO_MEMORY = re.compile(
    r"memory allocation failed|(unable to|can't|cannot) allocate|(insufficient|out of) memory"
    r"|failed to map segment|can't start new thread",
    re.IGNORECASE,
)
_NO_LIBRARY = re.compile(r"cannot load library|shared object|library not found")
_SPARE_MEMORY_BYTES = 1 << 27
"""With less free memory than this, a library's failure is put down to lack of memory."""
_BLOCK_BYTES = 1 << 20


def is_permanent(error: OSError) -> bool:
    """Tell whether an operating system error is about the file, and would recur on a retry."""
    return error.errno in _PERMANENT_ERRORS


def is_file(path: Path) -> bool:
    """Like `Path.is_file`, but raise a transient I/O error rather than report the file absent."""
    try:
        return path.is_file()
    except OSError as error:
        if is_permanent(error):
            return False
        raise


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Wrap all work on an input file.

    A missing or forbidden file becomes an `InputError`, and in every `InputError` the file's folder
    is marked as private.
    """
    try:
        yield
    except InputError as error:
        error.args = (_user_message(error, path),)
        raise
    except OSError as error:
        if not is_permanent(error):
            if error.errno and not error.filename:
                error.filename = str(path)
            raise
        file = Path(error.filename or path)
        file = path if file in path.parents else file
        cause = "no such file" if error.errno == errno.ENOENT else error.strerror or str(error)
        message = f"{file}: {cause[:1].lower()}{cause[1:]}"
        raise InputError(without_folder(message, file)) from error


def _user_message(error: InputError, path: Path) -> Message:
    """Mark the folder as private, and name the packed file in place of its unpacked copy."""
    packed_file = getattr(path, "origin", path)
    message = join_message(error)
    texts = (text.replace(str(path), str(packed_file)) for text in (message, message.public_text))
    return without_folder(Message(*texts), packed_file)


@contextmanager
def using_temporary_folder() -> Iterator[None]:
    """Wrap work in the temporary folder, so that its errors are not blamed on an input file."""
    try:
        yield
    except OSError as error:
        raise OSError(errno.EIO, f"cannot use a temporary folder: {error.strerror}") from error


@contextmanager
def parsing(
    path: Path, kind: str, *, parts: Iterable[Path] = (), memory_bytes: int = 0
) -> Iterator[None]:
    """Wrap a call to a library's reader, and turn whatever it raises into "damaged `kind`".

    Libraries also report a failed allocation or read as damage. So the file is blamed only if
    memory is free (`memory_bytes`, if the call needs much), and if it and the other files of the
    recording (`parts`) can be read to their ends.
    """
    with reading(path):
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            _raise_if_system_failure(error, path)
            _require_free_memory(max(memory_bytes, _SPARE_MEMORY_BYTES))
            for file in (path, *parts):
                with file.open("rb") as stream:
                    while stream.read(_BLOCK_BYTES):
                        pass
            cause = _error_text(error, path)[:200] or type(error).__name__
            raise InputError(f"{path}: damaged or truncated {kind} ({cause!r})") from error


def _error_text(error: BaseException, path: Path) -> str:
    return " ".join(without_folder(str(error), path).public_text.split())


def _raise_if_system_failure(error: BaseException | None, path: Path) -> None:
    """Raise if an error, or one that led to it, came from memory, the disk or the installation."""
    while error is not None:
        text = _error_text(error, path).replace(path.name, "")
        if isinstance(error, OSError) and error.errno not in (None, *_BAD_OFFSET):
            raise error
        if _NO_MEMORY.search(text):
            raise MemoryError(text) from error
        if isinstance(error, MemoryError | ImportError) or _NO_LIBRARY.search(text):
            raise error
        hdf5_errno = re.search(r"errno = (\d+)", text)  # HDF5 reports it in the text.
        if hdf5_errno and int(hdf5_errno[1]) not in (0, *_BAD_OFFSET):
            raise OSError(int(hdf5_errno[1]), text) from error
        error = error.__cause__ or error.__context__


def _require_free_memory(size: int) -> None:
    try:
        mmap.mmap(-1, size, access=mmap.ACCESS_COPY).close()
    except OSError as error:
        raise MemoryError from error
