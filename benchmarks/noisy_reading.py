"""Benchmark what noise in the ECG does to the variability of the beats of `track`."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import fhrpipe
from benchmarks.measuring import Figure
from benchmarks.track_cases import read_labelled
from fhrpipe.core.model import Floats
from fhrpipe.simulator import mixtures
from fhrpipe.simulator.noise import nstdb_noise
from fhrpipe.simulator.stress import FS

_MEASURES = {"stv_ms": "STV", "rmssd_ms": "RMSSD"}
_MAX_ERROR = 0.15
_LADDER = (("ma", 0.5), ("ma", 1.0), ("ma", 2.0), ("em", 1.0))
_COARSE_STEP_UV = 32


def measure(data: Path) -> Iterator[Figure]:
    """Compare each measure in noise, where it is given, with that of the clean recording."""
    rows = []
    for path in sorted(data.glob("adfecgdb/*.edf")):
        samples, beats_s = read_labelled(path, f"{path.name}.qrs")
        clean = _measures(samples)
        rows += [_measures(noisy) / clean - 1 for noisy in _degraded(data, samples, beats_s)]
    for errors, name in zip(np.transpose(rows), _MEASURES.values(), strict=True):
        given = np.abs(errors[np.isfinite(errors)])
        yield Figure(f"{name} in noise: given", 100 * len(given) / len(errors), "%")
        yield Figure(
            "The same: given, and over 15 % off",
            100 * np.sum(given > _MAX_ERROR) / len(errors),
            "%",
        )


def _degraded(data: Path, samples: Floats, beats_s: Floats) -> Iterator[Floats]:
    rng = np.random.default_rng(7)
    height = mixtures.qrs_height(mixtures.mean_beat(samples, FS, beats_s), FS)
    for kind, k in _LADDER:
        noise = mixtures.independent_stretches(
            rng, nstdb_noise(kind, data).resampled(FS), *samples.shape
        )
        yield samples + mixtures.ladder_noise(noise, FS, height, k)
    yield np.round(samples / _COARSE_STEP_UV) * _COARSE_STEP_UV


def _measures(samples: Floats) -> Floats:
    analysis = fhrpipe.analyse(fhrpipe.estimate(fhrpipe.from_arrays(samples, FS)))
    return np.array([analysis[key] for key in _MEASURES], float)
