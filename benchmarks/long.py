"""A day of signal in bounded memory, and an hour in blocks against one piece."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import fhrpipe
from benchmarks.inputs import labelled_hours, labour, repeated
from benchmarks.measuring import Figure, python
from fhrpipe.catalog.params.filters import PRESETS
from fhrpipe.core.model import Floats, Recording
from fhrpipe.io.signals.writer import write_signals
from fhrpipe.stages import spectral
from fhrpipe.stages.cancel import cancelled
from fhrpipe.stages.estimate import estimated
from fhrpipe.stages.filter import filtered
from fhrpipe.stages.read import as_dataset
from fhrpipe.store.traces import picked_result

_DAY_S = 24 * 3600


def measure(data: Path) -> Iterator[Figure]:
    hours = labelled_hours(data)
    for method, score in (("track", "f1"), ("nmf", "one_minus_ro")):
        blocks, whole = (
            np.mean([_score(*hour, method, block_s)[score] for hour in hours])
            for block_s in (0, 3600)
        )
        what = f"`{method}`, five 1-hour recordings: {blocks:.2f} % in blocks, {whole:.2f} % whole"
        yield Figure(what, abs(blocks - whole), "points apart", at_most=0.1)

    day = repeated(labour(data), _DAY_S)
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        shape = {"n_samples": day.n_samples, "fs": day.fs, "units": day.units}
        (path,) = write_signals(folder / "day.edf", read=day.read, names=day.abdominal, **shape)
        for what, most_mb, options in (
            ("`track`, 24 h, 4 leads", 600, []),
            ("`nmf`, 24 h, one lead", 1500, ["--method", "nmf", "--leads", day.abdominal[0]]),
        ):
            command = ["-m", "fhrpipe", "estimate", path, "--out", folder / "out", *options]
            usage = python(command, log=folder / "log")
            yield Figure(
                f"{what} (in {usage.wall_s:.0f} s)", usage.peak_mb, "MB at peak", at_most=most_mb
            )


def _score(recording: Recording, beats_s: Floats, method: str, block_s: float) -> dict[str, float]:
    """Run every stage with its own blocks, or with blocks of `block_s`."""
    blocks = {"block_s": block_s} if block_s else {}
    preset = "track" if method == "track" else "dia"
    raw = as_dataset(recording).isel(lead=slice(None) if method == "track" else [3])
    front_end = vars(replace(PRESETS[preset], **blocks))
    signal = source = filtered(raw, preset=preset, params=front_end, mains=None)
    if method == "nmf":
        signal = cancelled(signal, name="template", params=blocks)
        source = spectral.spectrogram(signal, name=method, params=blocks)
        source = spectral.activations(source, name=method, params=blocks)
    return fhrpipe.score(
        picked_result(estimated(signal, source, name=method, params=blocks)), beats_s
    )
