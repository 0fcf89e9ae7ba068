"""Start the warm parent from Snakemake's process, and keep it for the length of a run."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from fhrpipe.study.warm import ADDRESS

COLD = "FHRPIPE_COLD_JOBS"
"""If this variable is set, every job starts a Python of its own."""


@contextmanager
def warm_parent() -> Iterator[None]:
    """Offer the jobs a parent, if one can be had. It dies with this process, however that ends."""
    os.environ.pop(ADDRESS, None)  # That of the run which submitted this one to a cluster.
    with ExitStack() as stack:
        if _can_fork():
            with suppress(OSError):
                _start(stack)
        yield


def _can_fork() -> bool:
    """Under a cap on memory, the libraries that only other jobs need would count against each."""
    if os.environ.get(COLD) or sys.platform != "linux":
        return False
    import resource

    caps = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return all(cap == resource.RLIM_INFINITY for cap in caps)


def _start(stack: ExitStack) -> None:
    folder = Path(tempfile.mkdtemp(prefix="fhrpipe-"))
    stack.callback(shutil.rmtree, folder, ignore_errors=True)
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(folder / "jobs"))
        listener.listen(socket.SOMAXCONN)
        command = [sys.executable, "-m", f"{__package__}.parent", folder, str(listener.fileno())]
        stack.enter_context(
            subprocess.Popen(
                list(map(str, command)), stdin=subprocess.PIPE, pass_fds=[listener.fileno()]
            )
        )
    os.environ[ADDRESS] = str(folder / "jobs")
    stack.callback(os.environ.pop, ADDRESS, None)
