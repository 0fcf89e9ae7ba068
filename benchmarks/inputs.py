"""Real signals of any length, made by repeating the recordings."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import fhrpipe
from fhrpipe.core.model import Floats, Recording
from fhrpipe.io.references.reference import read_reference


def repeated(recording: Recording, duration_s: float) -> Recording:
    """Serve the recording over and over, from memory."""
    samples = recording.read(0, recording.n_samples)

    def read(start: int, stop: int) -> Floats:
        return samples.take(np.arange(start, stop) % samples.shape[1], axis=1)

    return replace(recording, n_samples=round(duration_s * recording.fs), read=read)


def in_memory(recording: Recording) -> Recording:
    samples = recording.read(0, recording.n_samples)
    return replace(recording, read=lambda start, stop: samples[:, start:stop])


def labour(data: Path) -> Recording:
    """Five minutes, four abdominal leads, 1 kHz."""
    return in_memory(fhrpipe.read(data / "adfecgdb/r01.edf"))


def pregnancy(data: Path) -> Recording:
    """The longest recording with four abdominal and two thoracic leads, at 1 kHz."""
    found = [fhrpipe.read(path) for path in sorted(data.glob("nifecgdb/*.edf"))]
    return in_memory(max(found, key=lambda each: (len(each.abdominal), each.n_samples)))


def labelled_hours(data: Path) -> list[tuple[Recording, Floats]]:
    """Return each labelled recording, repeated for an hour, with its beats."""
    hours = []
    for path in sorted(data.glob("adfecgdb/*.edf")):
        once = fhrpipe.read(path)
        labels = path.with_suffix(".edf.qrs")
        beats_s = read_reference(labels, fs=once.fs, duration_s=once.duration_s).values
        starts_s = np.arange(0, 3600, once.duration_s)
        hours.append((repeated(once, 3600), (starts_s[:, None] + beats_s).ravel()))
    return hours
