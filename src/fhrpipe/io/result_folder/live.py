"""The result folder of `fhrpipe live`, which also holds the signal.

Its tables only grow, by whole rows, so that a kill or a power cut loses only the last seconds.
"""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from fhrpipe.core.errors import InputError
from fhrpipe.core.flags import Flag
from fhrpipe.core.model import TRACE_HZ, Floats
from fhrpipe.core.rate_and_beats import ALL_LEADS
from fhrpipe.core.staging import locked
from fhrpipe.core.status import Withheld
from fhrpipe.io.result_folder import layout
from fhrpipe.io.result_folder.layout import LIVE_SIGNAL
from fhrpipe.io.result_folder.write import csv_header, csv_rows, write_record

_SYNC_INTERVAL_S = 10.0
"""After this much signal, the files are forced onto the disk."""
_MATERNAL_WINDOW_S = 3.0
"""The maternal rate of a row is the median over the beats in this time before it."""

LIVE_HEADER = ",".join([*layout.COLUMNS[layout.FHR], *layout.LIVE_COLUMNS]) + "\n"


class LiveRows:
    """Makes the rows of a live `fhr.csv`. `maternal_bpm` is that of the last row, or NaN."""

    def __init__(self) -> None:
        self.maternal_bpm, self._maternal_beats_s = np.nan, np.empty(0)

    def of(self, output: Any) -> list[str]:
        """Return a line for each rate that `Stream.push` returned."""
        beats_s, lines = np.r_[self._maternal_beats_s, output.maternal_beats_s], []
        rows = zip(csv_rows(layout.FHR, output), output.time_s, output.withheld, strict=True)
        for row, time_s, reason in rows:
            beats_s = beats_s[beats_s > time_s - _MATERNAL_WINDOW_S]
            intervals_s = np.diff(beats_s[beats_s <= time_s])
            self.maternal_bpm = 60 / float(np.median(intervals_s)) if len(intervals_s) else np.nan
            maternal = f"{self.maternal_bpm:.1f}" if len(intervals_s) else ""
            lines.append(f"{row.rstrip()},{maternal},{Withheld(reason).code if reason else ''}\n")
        self._maternal_beats_s = beats_s
        return lines


class LiveFolder:
    """Appends a stream's samples and results to their files, which the first samples create."""

    def __init__(self, folder: Path, settings: Mapping[str, Any], open_files: ExitStack) -> None:
        self._folder, self._fs, self._open_files = folder, settings["fs"], open_files
        self._record = {"streamed": True, "recording": LIVE_SIGNAL, "lead": ALL_LEADS, **settings}
        self._files: dict[str, BinaryIO] = {}
        self._sample_count = self._rate_count = self._synced_count = 0

    def append_samples(self, samples: Floats) -> None:
        """Append (lead, time) samples to the signal, each with every digit that it came with."""
        if not self._files:
            leads = "".join(f",abd{index + 1}" for index in range(len(samples)))
            headers = {name: csv_header(name) for name in layout.COLUMNS} | {
                layout.FHR: LIVE_HEADER
            }
            for name, header in {LIVE_SIGNAL: f"time_s{leads}\n", **headers}.items():
                self._files[name] = self._open_files.enter_context((self._folder / name).open("xb"))
                self._append(name, [header])
        times_s = (self._sample_count + np.arange(samples.shape[1])) / self._fs
        table = np.vstack([times_s.round(8), np.where(np.isfinite(samples), samples, np.nan)])
        self._append(LIVE_SIGNAL, (",".join(map(repr, row)) + "\n" for row in table.T.tolist()))
        self._sample_count += samples.shape[1]
        if self._sample_count - self._synced_count > _SYNC_INTERVAL_S * self._fs:
            self._synced_count = self._sample_count
            for file in self._files.values():
                os.fsync(file.fileno())

    def append_results(self, output: object, rate_rows: list[str], flags: Iterable[Flag]) -> None:
        """Append what `Stream.push` returned. The record comes last, and gives the duration."""
        if not self._files:
            return
        rows = {name: csv_rows(name, output) for name in layout.COLUMNS} | {layout.FHR: rate_rows}
        for name, lines in rows.items():
            self._append(name, lines)
        if rows[layout.FHR]:
            self._rate_count += len(rows[layout.FHR])
            duration_s = min(self._rate_count / TRACE_HZ, self._sample_count / self._fs)
            write_record(self._record | {"duration_s": duration_s}, flags, rows, self._folder)

    def _append(self, name: str, lines: Iterable[str]) -> None:
        self._files[name].write("".join(lines).encode())
        self._files[name].flush()


@contextmanager
def live_folder(folder: Path, settings: Mapping[str, Any]) -> Iterator[LiveFolder]:
    """Reserve a folder for a live recording. One that holds a recording or a result is refused.

    `settings` go into `estimate.json`, and must include the sampling rate `fs`.
    """
    with locked(folder), ExitStack() as open_files:
        for name in (LIVE_SIGNAL, *layout.RESULT_FILES, layout.SCORES):
            if os.path.lexists(folder / name):
                raise InputError(f"--out {folder}: it already holds {name}; choose a new folder")
        yield LiveFolder(folder, settings, open_files)
