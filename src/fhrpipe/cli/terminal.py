"""Print the notes of a command, and write to a pipe or terminal that may stop taking text."""

import os
import sys
import threading
from collections.abc import Iterable
from queue import SimpleQueue
from typing import TextIO


def print_notes(notes: Iterable[str]) -> None:
    """Print remarks and warnings on standard error."""
    for note in notes:
        print(f"fhrpipe: {note}", file=sys.stderr)


class BackgroundWriter(threading.Thread):
    """Writes text from a thread of its own, so that a stalled reader never blocks the caller.

    Text waits in memory meanwhile: the rows of a live heart rate take about 8 MB a day.
    """

    def __init__(self, stream: TextIO) -> None:
        super().__init__(daemon=True)
        # The stream's own buffer is bypassed: a thread that blocked in it would hang Python's exit.
        self._descriptor, self._encoding = stream.fileno(), stream.encoding
        self._queue: SimpleQueue[str | None] = SimpleQueue()
        self.error: OSError | None = None
        """Why writing has ended early, such as a reader that closed the pipe."""
        self.start()

    def write(self, text: str) -> None:
        """Queue a line or less. A pipe takes so little at once, and never cuts it in two."""
        if not self.error:
            self._queue.put(text)

    def finish(self) -> None:
        """Let the thread end once it has written all that is queued."""
        self._queue.put(None)

    def run(self) -> None:
        try:
            for text in iter(self._queue.get, None):
                data = text.encode(self._encoding, "backslashreplace")
                while data:
                    data = data[os.write(self._descriptor, data) :]
        except OSError as error:
            self.error = error
