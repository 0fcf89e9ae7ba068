"""Benchmark what contractions, deceleration types and the average beat add to 24 h of `track`."""

import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import wfdb
from scipy.signal import resample_poly

import fhrpipe
from benchmarks import labours
from benchmarks.inputs import labour, repeated
from benchmarks.measuring import Figure, seconds
from fhrpipe.analysis.clinical.reading import analyse_trace
from fhrpipe.analysis.uterus.findings import analyse_uterus
from fhrpipe.core.excerpt import cut_recording
from fhrpipe.core.model import Floats
from fhrpipe.dsp.filters import band_pass
from fhrpipe.io.signals.writer import write_signals
from fhrpipe.outputs.shape import write_average_beat
from fhrpipe.stages.pipeline import Pipeline
from fhrpipe.stages.uterine_activity import uterine_of
from fhrpipe.store.traces import picked_result

_DAY_S = 24 * 3600


def measure(data: Path) -> Iterator[Figure]:
    bpm, toco = np.hstack([labours.labour(seed)[:2] for seed in range(16)])
    reading = analyse_trace(bpm)
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        pipeline = Pipeline(fhrpipe.read(_write_day(data, folder)), with_ecg=True)
        fhrpipe.estimate(pipeline.recording, end_s=30)  # Compiles.
        start, activities = time.process_time(), []
        hour_s = picked_result(Pipeline(cut_recording(pipeline.recording, 0, 3600)).traces).beats_s
        track_s = 24 * (time.process_time() - start)  # It works in blocks, and every hour is alike.
        beats_s = (np.arange(0, _DAY_S, 3600)[:, None] + hour_s).ravel()
        parts = {
            "Uterine activity": lambda: activities.append(uterine_of(pipeline.raw)),
            f"Contractions, and {len(reading.decelerations)} decelerations typed": lambda: (
                analyse_uterus(toco, reading.baseline - bpm, reading.decelerations)
            ),
            "The average beat and its figure": lambda: write_average_beat(
                pipeline, beats_s, folder
            ),
        }
        costs_s = {label: seconds(work, 1) for label, work in parts.items()}
    if activities[0].values is None:
        raise SystemExit(f"the day has no uterine activity to time: {activities[0].missing}")
    for label, cost_s in costs_s.items():
        yield Figure(f"{label}, 24 h", cost_s, "s")
    label = f"All three against `track` ({track_s:.0f} s: 24 times its first hour)"
    yield Figure(label, sum(costs_s.values()) / track_s, "×", at_most=0.1)


def _write_day(data: Path, folder: Path) -> Path:
    """Write 24 h of a repeated labour, with a real uterine signal in place of its lost low band."""
    original = labour(data)
    fast = band_pass(original.read(0, original.n_samples), original.fs, 1.5)
    day = repeated(replace(original, read=lambda start, stop: fast[:, start:stop]), _DAY_S)
    record = wfdb.rdrecord(str(data / "tpehgt/tpehgt_t011"), channel_names=["EHG1"])
    slow = resample_poly(record.p_signal[:, 0], 1, 10)  # Removes that record's maternal pulse.
    slow = 1000 * resample_poly(np.r_[slow, slow[::-1]], round(10 * day.fs / record.fs), 1)

    def mixed(start: int, stop: int) -> Floats:
        return day.read(start, stop) + slow.take(np.arange(start, stop) % len(slow))

    shape = {"n_samples": day.n_samples, "fs": day.fs, "units": day.units}
    return write_signals(folder / "day.edf", read=mixed, names=day.abdominal, **shape)[0]
