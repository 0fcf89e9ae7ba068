"""Benchmark each inner loop's throughput, as a share of the peak of one processor core.

Arithmetic is compared with a large matrix product of the same precision, and memory traffic with a
copy too large for any cache. Only the leading terms are counted, so each share is a lower bound.
"""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.inputs import labour, pregnancy
from benchmarks.measuring import Figure, seconds
from benchmarks.methods import cancelled_minute, prepared
from fhrpipe.catalog import registry
from fhrpipe.catalog.params.kernel import KernelParams
from fhrpipe.catalog.params.nmf import NmfParams
from fhrpipe.core.model import Recording
from fhrpipe.methods.cancellers.qrd_rls import QrdRls
from fhrpipe.methods.nmf.dictionary import artefact_spectra, combs
from fhrpipe.methods.nmf.factorise import Factorisation, initial_factors
from fhrpipe.methods.nmf.spectrogram import spectrogram
from fhrpipe.methods.track.search.priors import FETUS
from fhrpipe.methods.track.search.trellis import beat_posterior

_KERNEL_HZ = 250
_TRELLIS_FLOPS = 44
"""For one step and interval of one sweep: 17 drifts of two each, and ten more."""

Work = tuple[str, float, str]
"""A kernel, its operations or bytes per second, and the peak that bounds it."""


def measure(data: Path) -> Iterator[Figure]:
    peaks = {"float32": _product(np.float32), "float64": _product(np.float64), "memory": _copy()}
    for name, peak in peaks.items():
        yield Figure(f"Peak, {name}", peak / 1e9, "GB/s" if name == "memory" else "Gflop/s")
    kernels = [*_nmf(labour(data)), _trellis(), _rotations(), *_cancellers(pregnancy(data))]
    for label, rate, bound in kernels:
        yield Figure(label, 100 * rate / peaks[bound], f"% of the {bound} peak")


def _product(dtype: type) -> float:
    """Return the operations per second of a large matrix product."""
    matrix = np.ones((1500, 1500), dtype)
    return 2 * len(matrix) ** 3 / seconds(lambda: matrix @ matrix)


def _copy() -> float:
    """Return the bytes per second of a large copy."""
    source, target = np.ones((2, 1 << 25))
    return 2 * source.nbytes / seconds(lambda: np.copyto(target, source))


def _nmf(recording: Recording) -> Iterator[Work]:
    signals, params = cancelled_minute(recording), NmfParams()
    spectrum = spectrogram(signals, params)
    bins, frames = spectrum.values.shape
    points = 2 * params.max_hz * params.window_s * params.padding
    flops = frames * 2.5 * points * math.log2(points)
    yield "Spectrogram", flops / seconds(lambda: spectrogram(signals, params)), "float32"

    spectra, x = combs(spectrum.bins, params), np.ascontiguousarray(spectrum.values.T)
    start = initial_factors(frames, spectra, artefact_spectra(bins, 0), params.filter_components)
    model = Factorisation(x / x.mean(), start, params.smoothness)
    yield "One round of NMF", 6 * spectra.size * frames / seconds(model.update), "float32"


def _trellis() -> Work:
    rhythm = FETUS.rhythm
    step_hz = FETUS.fs / rhythm.step
    ratios = np.random.default_rng(0).lognormal(-1, 1, round(300 * step_hz)).astype(np.float32)
    flops = 2 * _TRELLIS_FLOPS * len(ratios) * (rhythm.longest_s - rhythm.shortest_s) * step_hz
    time_s = seconds(lambda: beat_posterior(ratios, step_hz, rhythm))
    return "The trellis of `track`", flops / time_s, "float32"


def _rotations() -> Work:
    references, targets = np.split(np.random.default_rng(0).normal(size=(7, 60_000)), [3])
    taps = 10
    weights, rls = len(references) * taps, QrdRls(len(references), len(targets), taps, 0.998)
    flops = 7 * (weights * (weights + 1) / 2 + weights * len(targets)) * targets.shape[1]
    time_s = seconds(lambda: rls.run(references, targets, range(targets.shape[1])))
    return "The rotations of `qrd-rls`", flops / time_s, "float64"


def _cancellers(recording: Recording) -> Iterator[Work]:
    for name in ("kernel", "template", "pica", "gevd", "ogevd"):
        canceller, signals = registry.canceller(name), prepared(recording, name)
        params = canceller.params_type()()
        time_s = seconds(partial(canceller.load(), signals, params))
        if isinstance(params, KernelParams):
            per_sample = params.centres * (4 * params.window_s * _KERNEL_HZ + params.centres)
            yield f"`{name}`", per_sample * _KERNEL_HZ * signals.duration_s / time_s, "float64"
        else:
            traffic = 2 * signals.abdominal.nbytes
            yield f"`{name}`, as one read and one write of the leads", traffic / time_s, "memory"
