"""Benchmark the clinical reading: premature beat detection, and its cost relative to `track`."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import wfdb

import fhrpipe
from benchmarks.inputs import repeated
from benchmarks.measuring import Figure, python, seconds
from fhrpipe.analysis.clinical.reading import analyse_trace
from fhrpipe.core.model import TRACE_HZ, Floats, trace_times
from fhrpipe.core.rates import rate_at
from fhrpipe.io.references.ctg import read_trace
from fhrpipe.simulator.stress import stress_signal
from fhrpipe.simulator.stress_cases import MIXTURES
from fhrpipe.stages.pipeline import Pipeline
from fhrpipe.store.traces import picked_result

_DAY_S = 24 * 3600
_BEATS, _PREMATURE = list("NLRaJFQEVAS"), list("VAS")


def measure(data: Path) -> Iterator[Figure]:
    ectopic = [name for name, case in MIXTURES.items() if case.rhythm in ("premature", "bigeminy")]
    worst = min(premature_in_mixture(data, name) for name in ectopic)
    yield Figure("Premature beats, F1 of the worst mixture", worst, "%", at_least=97)
    adults = [premature_in_mitdb(data, name) for name in ("106", "200")]
    label = "Premature beats, mean F1 of `mitdb` 106 ({:.1f}) and 200 ({:.1f})".format(*adults)
    yield Figure(label, float(np.mean(adults)), "%", at_least=94)
    yield _day(data)
    yield _week(data)


def premature_in_mixture(data: Path, name: str) -> float:
    """Return the F1, in percent, of the premature beats found in a stress-test signal."""
    mixture = stress_signal(data, name)
    analysis = fhrpipe.analyse(fhrpipe.estimate(fhrpipe.from_arrays(mixture.samples, mixture.fs)))
    lengths_s = np.diff(mixture.beats_s)
    premature = lengths_s < 0.8 * lengths_s.mean()
    return _f1(analysis["rhythm"]["premature_s"], mixture.beats_s[1:][premature])


def premature_in_mitdb(data: Path, name: str) -> float:
    """Return that F1 for the labelled beat times of an adult record, sped up to 140 bpm."""
    labels = wfdb.rdann(str(data / "mitdb" / name), "atr")
    is_beat = np.isin(labels.symbol, _BEATS)
    beats_s = labels.sample[is_beat] * (60 / 140 / np.diff(labels.sample[is_beat]).mean())
    analysis = analyse_trace(
        rate_at(trace_times(beats_s[-1] + 1), beats_s), beats_s=beats_s
    ).to_json()
    true_s = beats_s[np.isin(labels.symbol, _PREMATURE)[is_beat]]
    return _f1(analysis["rhythm"]["premature_s"], true_s)


def _f1(detected_s: list[float], true_s: Floats) -> float:
    """Return the F1 in percent. Beats are over 100 ms apart, so matches are one to one."""
    hits = np.sum(np.abs(np.subtract.outer(detected_s, true_s)) <= 0.05)
    return float(200 * hits / (len(detected_s) + len(true_s)))


def _day(data: Path) -> Figure:
    source = fhrpipe.read(data / "adfecgdb/r01.edf")
    fhrpipe.estimate(source)  # Compiles.
    day, start = repeated(source, _DAY_S), time.process_time()
    result = picked_result(Pipeline(day).traces)
    track_s, reading_s = time.process_time() - start, seconds(lambda: fhrpipe.analyse(result), 1)
    label = f"The reading of 24 h ({reading_s:.1f} s), against `track` ({track_s:.0f} s)"
    return Figure(label, reading_s / track_s, "×", at_most=0.2)


def _week(data: Path) -> Figure:
    source = read_trace(data / "ctg/ctu-uhb/1001.hea")
    rows = np.arange(round(7 * _DAY_S * TRACE_HZ))
    columns = np.nan_to_num([source.fhr_bpm, source.uterine]).take(rows, axis=1, mode="wrap")
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        table = np.column_stack([rows / TRACE_HZ, *columns])
        np.savetxt(folder / "week.csv", table, "%.2f", ",", header="time_s,fhr,uc", comments="")
        command = ["-m", "fhrpipe", "analyse", folder / "week.csv", "--out", folder, "--report"]
        usage = python(command, log=folder / "log")
        size_mb = (folder / "report.html").stat().st_size / 1e6
    label = f"`analyse --report`, 7 days (in {usage.wall_s:.0f} s, a page of {size_mb:.0f} MB)"
    return Figure(label, usage.peak_mb, "MB at peak")
