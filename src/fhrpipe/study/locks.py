"""Let one run at a time write into a results folder, from whichever working folder it starts.

A run holds a file there with a file lock, which the system drops however a process ends. A run
that ends in good order deletes the file, so one that is found and not held was left by a crash.
"""

import socket
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from fhrpipe.core.atomic import file_lock
from fhrpipe.core.errors import InputError

LOCK = ".fhrpipe.lock"
_SNAKEMAKES_LOCKS = Path(".snakemake", "locks")


@contextmanager
def locked(results: Path, *, is_local: bool, stamp: str, folders: Sequence[str]) -> Iterator[None]:
    """Hold a results folder, or refuse if another run may be writing there.

    Parameters
    ----------
    is_local
        Whether the jobs run on this machine. A cluster's jobs may outlive a crashed run.
    stamp, folders
        The input that only our jobs have, and the folders that only they write to. Snakemake's
        own locks are known by these.
    """
    lock, local_run = results / LOCK, f"local jobs on {socket.gethostname()}\n"
    with ExitStack() as stack:
        results.mkdir(parents=True, exist_ok=True)
        has_file_locks = _hold(lock, stack)
        crashed_run = lock.read_text(encoding="utf-8")
        if crashed_run and not (has_file_locks and crashed_run == local_run):
            raise InputError(
                f"{results} is locked by a run with {crashed_run.strip()}; "
                "once none of them is running, pass --unlock"
            )
        if has_file_locks:
            _clear_snakemakes_locks(stamp, folders)
        stack.callback(lock.unlink, missing_ok=True)
        lock.write_text(local_run if is_local else "jobs on a cluster\n", encoding="utf-8")
        yield


def unlock(results: Path) -> None:
    """Remove the lock that a crashed run left. That of a live run is refused."""
    if (lock := results / LOCK).exists():
        with ExitStack() as stack:
            _hold(lock, stack)
            lock.unlink()


def _hold(lock: Path, stack: ExitStack) -> bool:
    """Return False where the file system has no file locks."""
    try:
        return stack.enter_context(file_lock(lock, create=True))
    except BlockingIOError:
        raise InputError(
            f"{lock.parent} is locked: another run is writing there; wait for it, or choose "
            "another `results` folder"
        ) from None


def _clear_snakemakes_locks(stamp: str, folders: Sequence[str]) -> None:
    """Remove what our crashed run locked in the working folder, and no other workflow's locks.

    If Snakemake keeps them elsewhere one day, it will ask for `--unlock` by itself.
    """
    outputs = tuple(f"{folder}/" for folder in folders)
    for lock in _SNAKEMAKES_LOCKS.glob("*.lock"):
        with suppress(OSError):
            # Another workflow may read our results, but neither writes them nor reads our stamp.
            ours = outputs if lock.name.endswith(".output.lock") else stamp
            if any(line.startswith(ours) for line in lock.read_text("utf-8").splitlines()):
                lock.unlink()
