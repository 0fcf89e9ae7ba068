"""The work of `fhrpipe live`: from standard input to standard output, a folder and the terminal."""

import argparse
import os
import select
import shutil
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TextIO

import numpy as np

from fhrpipe.cli.live import NOTICE
from fhrpipe.core.errors import InputError
from fhrpipe.core.flags import Flag
from fhrpipe.core.status import Withheld
from fhrpipe.io.text.stream_reader import Arriving
from fhrpipe.methods.track.live.steps import Final
from fhrpipe.methods.track.live.stream import Stream
from fhrpipe.outputs.stream_writer import TRACE_HEADER, Journal, trace_rows

_READ_BYTES = 1 << 14
_WAKE_S, _STALLED_S = 0.25, 2.0
_MATERNAL_S = 3.0
"""How far back the beats lie that give the mother's rate."""


def follow(args: argparse.Namespace) -> int:
    """Run until the input ends, or until Ctrl-C or SIGTERM, which end it in good order."""
    settings = {"min_confidence": args.min_confidence, "mains": args.mains}
    opened = partial(Stream, args.fs, delay_s=args.delay, **settings)
    stream = opened()  # Refuses a bad setting before any sample is waited for.
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("`live` reads rows of samples from standard input; pipe them into it")
    with ExitStack() as stack:
        journal = args.out and stack.enter_context(Journal(args.out, args.fs, args.delay, settings))
        display = stack.enter_context(_Display(kept=bool(journal)))
        stopped = stack.enter_context(_stop_signals())
        rows = Arriving(args.fs, args.leads and args.leads.split(","), display.note)

        def give(final: Final) -> None:
            if journal:
                journal.add(final)
            display.show(final)

        started = False
        for data in _arrivals(stopped, display):
            if (samples := rows.feed(data)).size:
                stream, started = stream if started else opened(leads=len(samples)), True
                if journal:
                    journal.record(samples)
                give(stream.push(samples))
        give(stream.close())
        if rows.broken:
            display.note(f"broken lines that counted as lost samples: {rows.broken}")
    return 128 + stopped[0] if stopped else 0


def _arrivals(stopped: list[int], display: "_Display") -> Iterator[bytes]:
    """Yield what has come, without waiting for more; at the end of the input, nothing."""
    idle_s = 0.0
    while not stopped:
        with suppress(OSError):  # Not every input can be watched.
            if not select.select([sys.stdin], [], [], _WAKE_S)[0]:
                idle_s += _WAKE_S
                display.stalled(idle_s)
                continue
        idle_s, data = 0.0, sys.stdin.buffer.read1(_READ_BYTES)  # type: ignore[union-attr]
        yield data
        if not data:
            return


@contextmanager
def _stop_signals() -> Iterator[list[int]]:
    """Yield a list that gains each signal to stop. None cuts a step or a row in two."""
    seen: list[int] = []
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for each in (signal.SIGINT, signal.SIGTERM):
                before = signal.signal(each, lambda number, _: seen.append(number))
                stack.callback(signal.signal, each, before)
        yield seen


class _Display:
    """Rows for a pipe or a file, and one line that is kept up to date for a terminal."""

    def __init__(self, *, kept: bool) -> None:
        """What is `kept` in a folder is worth going on with when nothing reads the rows."""
        self._kept = kept
        self._terminal: TextIO | None = next(
            (each for each in (sys.stdout, sys.stderr) if each and each.isatty()), None
        )
        self._header, self._line = TRACE_HEADER, ""
        self._doubts: tuple[Flag, ...] = ()
        self._maternal_s = np.empty(0)

    def __enter__(self) -> "_Display":
        self.note(NOTICE)
        return self

    def __exit__(self, *_: object) -> None:
        if self._terminal and self._line:
            print(file=self._terminal)

    def note(self, text: str) -> None:
        line = self._line
        self._draw("")
        if sys.stderr:  # Or else `print` would put it among the rows.
            print(f"fhrpipe: {text}", file=sys.stderr, flush=True)
        self._draw(line)

    def show(self, final: Final) -> None:
        for flag in final.doubts[len(self._doubts) :]:
            self.note(flag.sentence)
        self._doubts = final.doubts
        self._maternal_s = np.r_[self._maternal_s, final.maternal_beats_s][-16:]
        if not len(final.time_s):
            return
        if sys.stdout and self._terminal is not sys.stdout:
            self._write(trace_rows(final))
        now_s, rate = final.time_s[-1], final.fhr_bpm[-1]
        why = Withheld(final.withheld[-1]).code
        fetus = f"{rate:3.0f} bpm" if np.isfinite(rate) else f"--- ({why})"
        hers = np.diff(self._maternal_s[self._maternal_s > now_s - _MATERNAL_S])
        mother = f"{60 / np.median(hers):3.0f} bpm" if len(hers) else "---"
        clock = f"{now_s // 3600:.0f}:{now_s // 60 % 60:02.0f}:{now_s // 1 % 60:02.0f}"
        sure = f"confidence {final.confidence[-1]:.2f}"
        self._draw(f"{clock}  fetus {fetus}  {sure}  mother {mother}")

    def stalled(self, idle_s: float) -> None:
        """An old rate must not stand as the current one."""
        if idle_s >= _STALLED_S:
            self._draw(f"no samples for {idle_s // 1:.0f} s")

    def _write(self, rows: str) -> None:
        try:
            print(self._header + rows, end="", flush=True)
        except BrokenPipeError:
            if not self._kept:
                raise
            with Path(os.devnull).open("w") as nowhere:
                os.dup2(nowhere.fileno(), sys.stdout.fileno())
            self.note("standard output was closed; the recording goes on in the folder of --out")
        self._header = ""

    def _draw(self, line: str) -> None:
        if self._terminal and line != self._line:
            width = shutil.get_terminal_size().columns - 1
            print(f"\r{line[:width]}\x1b[K", end="", file=self._terminal, flush=True)
        self._line = line
