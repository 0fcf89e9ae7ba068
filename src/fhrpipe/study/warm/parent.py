"""The parent: `python -m fhrpipe.study.warm.parent FOLDER SOCKET`. It ends when its stdin closes.

It has one thread and does no job's work, so that a fork of it is as good as a fresh process.
"""

import atexit
import json
import marshal
import os
import selectors
import shutil
import signal
import socket
import sys
import tempfile
import traceback
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

from fhrpipe.core import process
from fhrpipe.study import execution
from fhrpipe.study.warm import REFUSED, STARTED
from fhrpipe.study.warm.client import interpreter
from fhrpipe.study.warm.preload import Preloader

_WAKE_S = 0.5
_MB = 1 << 20


@dataclass(eq=False)
class _Fork:
    """A running job."""

    pid: int
    connection: socket.socket
    """To the process that Snakemake started, which waits for the exit status."""
    pipe: int
    """From the fork, which says at its end what it has loaded."""
    loaded: bytearray = field(default_factory=bytearray)


class _Parent:
    """Listens for jobs on a socket, and forks once for each."""

    def __init__(self, folder: Path, listener: socket.socket) -> None:
        self._folder, self._listener, self._interpreter = folder, listener, interpreter()
        self._selector, self._preloader = selectors.PollSelector(), Preloader()
        self._forks: set[_Fork] = set()
        self._to_preload: list[bytes] = []

    def serve(self) -> None:
        self._selector.register(sys.stdin, selectors.EVENT_READ)
        self._selector.register(self._listener, selectors.EVENT_READ)
        try:
            while True:
                for key, _ in self._selector.select(_WAKE_S):
                    if key.fileobj is sys.stdin:
                        return
                    if key.fileobj is self._listener:
                        self._accept()
                    elif key.data in self._forks:
                        self._on_readable(key.data, from_client=key.fileobj is key.data.connection)
                for fork in list(self._forks):  # A child of a plug-in may hold its pipe open.
                    self._reap(fork, os.WNOHANG)
        finally:
            for fork in self._forks:
                os.kill(fork.pid, signal.SIGKILL)
            shutil.rmtree(self._folder, ignore_errors=True)

    def _accept(self) -> None:
        connection, streams = self._listener.accept()[0], list[int]()
        try:
            streams = socket.recv_fds(connection, 1, 2)[1]
            with connection.makefile("rb") as file:
                request = marshal.loads(file.read(int.from_bytes(file.read(8), "big")))
            client_interpreter, folder, environment, text, command_line = request
            if (
                client_interpreter != self._interpreter
            ):  # As in a conda environment of the job's own.
                connection.sendall(REFUSED)
                connection.close()
                return
            specification = json.loads(text)
            while self._to_preload:
                self._preloader.take_over(self._to_preload.pop(0))
            self._preloader.import_modules(specification["modules"])
            pipe, to_parent = os.pipe()
            if not (pid := os.fork()):
                self._become_job(
                    connection, streams, folder, environment, specification, command_line, to_parent
                )
            os.close(to_parent)
        except (OSError, EOFError, ValueError):  # The client is gone, or will start cold.
            connection.close()
            return
        finally:
            for stream in streams:
                os.close(stream)
        self._forks.add(fork := _Fork(pid, connection, pipe))
        self._selector.register(pipe, selectors.EVENT_READ, fork)
        self._selector.register(connection, selectors.EVENT_READ, fork)

    def _become_job(
        self,
        connection: socket.socket,
        streams: list[int],
        folder: str,
        environment: dict[str, str],
        specification: dict[str, Any],
        command_line: list[str],
        to_parent: int,
    ) -> NoReturn:
        status = 1
        try:
            connection.sendall(STARTED)
            for other in (connection, self._listener, *(fork.connection for fork in self._forks)):
                other.close()
            for number, stream in enumerate([os.open(os.devnull, os.O_RDONLY), *streams]):
                os.dup2(stream, number)
            os.chdir(folder)
            os.environ.clear()
            os.environ.update(environment)
            tempfile.tempdir = None
            signal.signal(signal.SIGINT, signal.default_int_handler)
            if random := sys.modules.get("numpy.random"):
                random.seed()
            print("Forked from the warm parent.", file=sys.stderr)
            status = execution.main(specification, command_line)
            with open(to_parent, "wb", closefd=False) as pipe:
                pipe.write(self._preloader.loaded_since_fork())
        except SystemExit as end:
            print(f"fhrpipe: error: the job called sys.exit({end.code!r})", file=sys.stderr)
        except BaseException:
            traceback.print_exc()
        finally:
            with suppress(BaseException):
                atexit._run_exitfuncs()
                sys.stdout.flush()
                sys.stderr.flush()
            os._exit(status)

    def _on_readable(self, fork: _Fork, *, from_client: bool) -> None:
        if from_client:  # It says nothing more, so it has been killed.
            os.kill(fork.pid, signal.SIGKILL)
        elif piece := os.read(fork.pipe, _MB):
            fork.loaded += piece
            return
        self._reap(fork, 0)

    def _reap(self, fork: _Fork, options: int) -> None:
        pid, status = os.waitpid(fork.pid, options)
        if not pid:
            return
        self._forks.remove(fork)
        self._selector.unregister(fork.pipe)
        self._selector.unregister(fork.connection)
        os.close(fork.pipe)
        with fork.connection, suppress(OSError):
            fork.connection.sendall(str(os.waitstatus_to_exitcode(status)).encode())
        if fork.loaded and not status:
            self._to_preload.append(bytes(fork.loaded))


if __name__ == "__main__":
    process.prepare()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _Parent(Path(sys.argv[1]), socket.socket(fileno=int(sys.argv[2]))).serve()
