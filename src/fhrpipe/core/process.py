"""Set a process up for one short piece of numerical work."""

import gc
import os
import stat
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from fhrpipe.core.errors import InputError

EXPECTED_ERRORS = (InputError, OSError, MemoryError)
_THREAD_LIMITS = ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")
_YOUNG_OBJECTS = 400_000
_WATCH_S = 0.5


def prepare() -> None:
    """Call this before numpy is imported.

    One thread keeps parallel jobs from competing, and results the same on any core count.
    Collecting garbage seldom makes the imports a fifth faster.
    """
    for library in _THREAD_LIMITS:
        os.environ[f"{library}_NUM_THREADS"] = "1"
    gc.set_threshold(_YOUNG_OBJECTS)
    _find_room_for_caches()


def _find_room_for_caches() -> None:
    """Where the home folder is read-only, send Snakemake, numba and matplotlib elsewhere."""
    caches = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    settings = os.environ.get("XDG_CONFIG_HOME") or "~/.config"
    with suppress(OSError):  # With no temporary folder either, each library does what it can.
        if not _takes_files(caches, "snakemake", "matplotlib"):
            os.environ["XDG_CACHE_HOME"] = str(_spare_folder())
        if not (os.environ.get("MPLCONFIGDIR") or _takes_files(settings, "matplotlib")):
            os.environ["MPLCONFIGDIR"] = str(_spare_folder() / "matplotlib")


def _takes_files(name: str, *inner: str) -> bool:
    try:
        folder = Path(name).expanduser()
        folder.mkdir(parents=True, exist_ok=True)
        present = [folder / each for each in inner if (folder / each).exists()]
    except (OSError, RuntimeError):
        return False
    needed = present if len(present) == len(inner) else [folder, *present]
    return all(os.access(path, os.W_OK) for path in needed)


def _spare_folder() -> Path:
    """Return a temporary folder that later runs find again, and no other user can write to."""
    folder = Path(tempfile.gettempdir(), f"fhrpipe-cache-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o022:
        return folder
    return Path(tempfile.mkdtemp(prefix="fhrpipe-cache-"))


def share_interpreter() -> None:
    """Make `python` mean this interpreter in child processes, also where it is not activated."""
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])


def end_with_parent() -> None:
    """Stop when the workflow is killed, so as not to write beside the run that replaces it."""
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_S)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def exit_status(work: Callable[[], int | None]) -> int:
    """Do the work. Bad input and the system's refusals become one message; a bug still raises."""
    try:
        return work() or 0
    except BrokenPipeError:
        return 1
    except EXPECTED_ERRORS as error:
        return report(error)
    except KeyboardInterrupt:
        return _fail("interrupted", 130)


def report(error: Exception) -> int:
    """Print one of `EXPECTED_ERRORS` as one message, and return the exit status for it."""
    if isinstance(error, OSError):
        where = f"{error.filename}: " if error.filename else ""
        return _fail(f"{where}{error.strerror or error}", 1)
    return _fail(str(error), 2) if isinstance(error, InputError) else _fail("out of memory", 1)


def exit_quickly(status: int) -> None:
    """Exit without taking the libraries apart, which costs as much as a short job's work."""
    gc.freeze()
    sys.exit(status)


def _fail(message: str, status: int) -> int:
    print(f"fhrpipe: error: {message}", file=sys.stderr)
    return status
