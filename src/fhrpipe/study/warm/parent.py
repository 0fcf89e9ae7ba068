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
from fhrpipe.study import work
from fhrpipe.study.warm import REFUSED, STARTED
from fhrpipe.study.warm.client import interpreter
from fhrpipe.study.warm.preload import Lessons

_WAKE_S = 0.5
_MB = 1 << 20


@dataclass(eq=False)
class _Fork:
    pid: int
    client: int
    """The process that Snakemake started, which waits on `line`."""
    line: socket.socket
    pipe: int
    lesson: bytearray = field(default_factory=bytearray)


class _Parent:
    def __init__(self, folder: Path, listener: socket.socket) -> None:
        self._folder, self._listener, self._interpreter = folder, listener, interpreter()
        self._watched, self._lessons = selectors.PollSelector(), Lessons()
        self._forks: set[_Fork] = set()
        self._unlearnt: list[bytes] = []

    def serve(self) -> None:
        self._watched.register(sys.stdin, selectors.EVENT_READ)
        self._watched.register(self._listener, selectors.EVENT_READ)
        try:
            while True:
                for key, _ in self._watched.select(_WAKE_S):
                    if key.fileobj is sys.stdin:
                        return
                    if key.fileobj is self._listener:
                        self._accept()
                    elif key.data in self._forks:
                        self._hear(key.data, from_client=key.fileobj is key.data.line)
                for fork in list(self._forks):  # A child of a plug-in may hold its pipe open.
                    self._reap(fork, os.WNOHANG)
        finally:
            for fork in self._forks:
                os.kill(fork.pid, signal.SIGKILL)
            shutil.rmtree(self._folder, ignore_errors=True)

    def _accept(self) -> None:
        line, streams = self._listener.accept()[0], list[int]()
        try:
            streams = socket.recv_fds(line, 1, 2)[1]
            with line.makefile("rb") as file:
                request = marshal.loads(file.read(int.from_bytes(file.read(8), "big")))
            theirs, client, folder, environment, text, outputs = request
            if theirs != self._interpreter:  # As in a conda environment of the job's own.
                line.sendall(REFUSED)
                line.close()
                return
            order = json.loads(text)
            while self._unlearnt:
                self._lessons.learn(self._unlearnt.pop(0))
            self._lessons.load(order["modules"])
            pipe, to_parent = os.pipe()
            if not (pid := os.fork()):
                self._become_job(line, streams, folder, environment, order, outputs, to_parent)
            os.close(to_parent)
        except (OSError, EOFError, ValueError):  # The client is gone, or will start cold.
            line.close()
            return
        finally:
            for stream in streams:
                os.close(stream)
        self._forks.add(fork := _Fork(pid, client, line, pipe))
        self._watched.register(pipe, selectors.EVENT_READ, fork)
        self._watched.register(line, selectors.EVENT_READ, fork)

    def _become_job(
        self,
        line: socket.socket,
        streams: list[int],
        folder: str,
        environment: dict[str, str],
        order: dict[str, Any],
        outputs: list[str],
        to_parent: int,
    ) -> NoReturn:
        status = 1
        try:
            line.sendall(STARTED)
            for other in (line, self._listener, *(fork.line for fork in self._forks)):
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
            status = work.main(order, outputs)
            with open(to_parent, "wb", closefd=False) as pipe:
                pipe.write(self._lessons.since())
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

    def _hear(self, fork: _Fork, *, from_client: bool) -> None:
        if from_client:  # It says nothing more, so it has been killed.
            os.kill(fork.pid, signal.SIGKILL)
        elif piece := os.read(fork.pipe, _MB):
            fork.lesson += piece
            return
        self._reap(fork, 0)

    def _reap(self, fork: _Fork, options: int) -> None:
        pid, status, used = os.wait4(fork.pid, options)
        if not pid:
            return
        self._forks.remove(fork)
        self._watched.unregister(fork.pipe)
        self._watched.unregister(fork.line)
        os.close(fork.pipe)
        figures = {
            "cpu_time": used.ru_utime + used.ru_stime,
            "max_rss": used.ru_maxrss / (_MB if sys.platform == "darwin" else 1024),
            "io_in": used.ru_inblock * 512 / _MB,
            "io_out": used.ru_oublock * 512 / _MB,
        }
        with suppress(OSError):
            (self._folder / str(fork.client)).write_text(json.dumps(figures))
        with fork.line, suppress(OSError):
            fork.line.sendall(str(os.waitstatus_to_exitcode(status)).encode())
        if fork.lesson and not status:
            self._unlearnt.append(bytes(fork.lesson))


if __name__ == "__main__":
    process.prepare()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _Parent(Path(sys.argv[1]), socket.socket(fileno=int(sys.argv[2]))).serve()
