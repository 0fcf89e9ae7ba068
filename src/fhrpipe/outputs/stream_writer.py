"""The folder of a stream. Its files only grow, by whole rows, so that a kill costs little."""

import os
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

import fhrpipe
from fhrpipe.core.atomic import folder_fault
from fhrpipe.core.errors import InputError
from fhrpipe.core.model import TRACE_HZ, Floats
from fhrpipe.core.result import ALL_LEADS
from fhrpipe.io.result_folder.saved import FORMAT_VERSION
from fhrpipe.io.result_folder.write import BEATS, FHR, MATERNAL_BEATS, RECORD, as_rows, write_json
from fhrpipe.methods.track.live.steps import Final

SIGNAL = "signal.csv"
TRACE_HEADER = "time_s,fhr_bpm,confidence\n"
_HEADERS = {FHR: TRACE_HEADER, BEATS: "time_s,confidence\n", MATERNAL_BEATS: "time_s,confidence\n"}
_SYNC_S = 10.0


def trace_rows(final: Final) -> str:
    return as_rows(time_s=final.time_s, fhr_bpm=final.fhr_bpm, confidence=final.confidence)


class Journal:
    """Keeps the signal and the results. A recording cannot be made again, so it replaces none."""

    def __init__(
        self, folder: Path, fs: float, delay_s: float, settings: Mapping[str, Any]
    ) -> None:
        if fault := folder_fault(folder):
            raise InputError(f"--out {folder}: {fault}")
        if held := [n for n in (SIGNAL, RECORD, *_HEADERS) if os.path.lexists(folder / n)]:
            raise InputError(f"--out {folder}: it already holds {held[0]}; choose a new folder")
        self._folder, self._fs, self._stack = folder, fs, ExitStack()
        self._files: dict[str, BinaryIO] = {}
        self._samples = self._rows = self._synced = 0
        self._record = {
            "format_version": FORMAT_VERSION,
            "fhrpipe": fhrpipe.__version__,
            "streamed": True,
            "recording": SIGNAL,
            "fs": fs,
            "lead": ALL_LEADS,
            **{"canceller": "own", "denoise": False, "method": "track", "variant": "live"},
            "mains_hz": settings["mains"],
            "min_confidence": settings["min_confidence"],
            "params": {"delay_s": delay_s},
            "files": list(_HEADERS),
        }

    def __enter__(self) -> "Journal":
        self._folder.mkdir(parents=True, exist_ok=True)
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def record(self, samples: Floats) -> None:
        """Append (lead, time) samples, each with every digit that it came with."""
        if not self._files:
            leads = "".join(f",abd{k + 1}" for k in range(len(samples)))
            for name, header in {SIGNAL: f"time_s{leads}\n", **_HEADERS}.items():
                self._files[name] = self._stack.enter_context((self._folder / name).open("xb"))
                self._append(name, header)
        times_s = (self._samples + np.arange(samples.shape[1])) / self._fs
        table = np.vstack([times_s.round(8), np.where(np.isfinite(samples), samples, np.nan)])
        self._append(SIGNAL, "".join(",".join(map(repr, row)) + "\n" for row in table.T.tolist()))
        self._samples += samples.shape[1]
        if self._samples - self._synced > _SYNC_S * self._fs:
            self._synced = self._samples
            for file in self._files.values():
                os.fsync(file.fileno())

    def add(self, final: Final) -> None:
        """Append what has become final. The record comes last, and says how far the files hold."""
        if not self._files:
            return
        self._append(BEATS, as_rows(time_s=final.beats_s, confidence=final.beat_confidence))
        hers = as_rows(time_s=final.maternal_beats_s, confidence=final.maternal_confidence)
        self._append(MATERNAL_BEATS, hers)
        if len(final.time_s):
            self._append(FHR, trace_rows(final))
            self._rows += len(final.time_s)
            duration_s = min(self._rows / TRACE_HZ, self._samples / self._fs)
            now = {"duration_s": duration_s, "doubts": final.doubts}
            write_json(self._folder / RECORD, self._record | now)

    def _append(self, name: str, text: str) -> None:
        self._files[name].write(text.encode())
        self._files[name].flush()
