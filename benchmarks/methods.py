"""Benchmark each method's speed in yardsticks (see `measuring`), and NMF against `dense_nmf`."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import fhrpipe
from benchmarks import dense_nmf
from benchmarks.inputs import labour, pregnancy
from benchmarks.measuring import Figure, seconds, yardstick
from fhrpipe.catalog import registry
from fhrpipe.catalog.params.filters import PRESETS
from fhrpipe.catalog.params.nmf import NmfParams
from fhrpipe.core.model import Recording, Signals
from fhrpipe.io.references.ctg import read_trace
from fhrpipe.methods.maternal.finder import find_maternal_qrs
from fhrpipe.methods.nmf.activations import activations
from fhrpipe.methods.nmf.spectrogram import spectrogram
from fhrpipe.methods.preprocessing.presets import apply_filter
from fhrpipe.stages.pipeline import Pipeline

_MAX_YARDSTICKS = {
    "template": 10,
    "kernel": 500,
    "qrd-rls": 200,
    "pica": 200,
    "gevd": 200,
    "ogevd": 200,
}


def measure(data: Path) -> Iterator[Figure]:
    recording = labour(data)
    yield from _nmf(recording)
    unit_s = yardstick(recording.read(0, recording.n_samples), recording.fs)
    track = seconds(lambda: fhrpipe.estimate(recording))
    yield Figure("`track`, 4 leads, raw signal to beats", track / unit_s, "yardsticks", at_most=15)

    recording = pregnancy(data)
    abdominal = recording.read(0, recording.n_samples)[: len(recording.abdominal)]
    unit_s = yardstick(abdominal, recording.fs)
    for name, limit in _MAX_YARDSTICKS.items():
        canceller = registry.canceller(name)
        work = partial(canceller.load(), prepared(recording, name), canceller.params_type()())
        label = f"`{name}`, 4 leads, given the maternal beats"
        yield Figure(label, seconds(work) / unit_s, "yardsticks", at_most=limit)

    traces = [read_trace(path) for path in sorted(data.glob("ctg/**/*.fhr"))]
    slowest = max(
        seconds(partial(fhrpipe.analyse, trace.fhr_bpm)) * 3600 / trace.duration_s
        for trace in traces
    )
    yield Figure("Clinical reading of an hour of CTG, slowest trace", slowest, "s", at_most=1)


def prepared(recording: Recording, canceller: str) -> Signals:
    """Return a canceller's filtered input, with the maternal beats already found."""
    preset, count = PRESETS[registry.canceller(canceller).filter], len(recording.abdominal)
    leads = apply_filter(recording.read(0, recording.n_samples), recording.fs, preset, 50)
    signals = Signals.from_arrays(leads[:count], recording.fs, leads[count:])
    return replace(signals, maternal_beats_s=find_maternal_qrs(signals).beats_s)


def cancelled_minute(recording: Recording) -> Signals:
    """Return the first minute of the lead that `nmf` analyses, after maternal cancellation."""
    lead = Pipeline(recording, method="nmf").signal["abdominal"].values
    return Signals.from_arrays(lead[:, : round(60 * recording.fs)], recording.fs)


def _nmf(recording: Recording) -> Iterator[Figure]:
    signals = cancelled_minute(recording)
    dense_s = seconds(lambda: dense_nmf.run(signals.abdominal[0], signals.fs, NmfParams()), 1)
    for label, params in (
        ("Spectrogram and NMF of a 1-minute lead", NmfParams()),
        ("The same with every round on every frame", NmfParams(coarse_shift_s=0)),
    ):
        package_s = seconds(lambda params=params: activations(spectrogram(signals, params), params))
        yield Figure(label, dense_s / package_s, "× faster than dense", at_least=30)
