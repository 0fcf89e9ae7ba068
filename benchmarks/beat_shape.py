"""Benchmark the ECG intervals of the average beat, against the simulator and a scalp lead."""

from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import edfio
import numpy as np
from scipy import signal

import fhrpipe
from benchmarks.measuring import Figure
from fhrpipe.analysis.morphology.average import AverageBeat
from fhrpipe.analysis.morphology.intervals import MEASURES
from fhrpipe.analysis.morphology.waves import EDGE_SIGMAS
from fhrpipe.catalog.params.morphology import AverageBeatParams
from fhrpipe.catalog.params.simulation import CASES, SimulationParams
from fhrpipe.core.model import Floats, Recording
from fhrpipe.methods import denoise
from fhrpipe.simulator import heart
from fhrpipe.simulator.cohorts import COHORTS
from fhrpipe.simulator.simulation import Simulation, simulate
from fhrpipe.stages.average_beat import average_beats_of
from fhrpipe.stages.pipeline import Pipeline

_LIMITS_MS = {"pr_ms": 10, "qrs_width_ms": 5, "qt_ms": 10}
_SETUPS = {
    "4 leads": ({}, 0),
    "`multichannel`": (CASES["multichannel"], 0),
    "4 leads behind a notch": ({}, 17),
}
"""The simulator's settings, and the width in Hz of a recorder's 50 Hz notch, as in `nifecgdb`."""
_SEEDS = range(1, 13)


def measure(data: Path) -> Iterator[Figure]:
    yield from _simulated()
    yield from _against_scalp(data)
    yield from _behind_a_real_notch(data)
    yield from _thresholds()


def with_intervals(params: SimulationParams) -> tuple[Simulation, dict[str, float]]:
    """Simulate, and also return the true intervals in ms, from the fetal waves' Gaussians."""
    draw, fetal = heart.subject_waves, []

    def recording_draw(rng: np.random.Generator, typical: Floats) -> Floats:
        waves = draw(rng, typical)
        if typical is heart.FETAL_WAVES:
            fetal.append(waves)
        return waves

    with mock.patch.object(heart, "subject_waves", recording_draw):
        simulation = simulate(params)
    peaks_ms, half_width_ms = fetal[0][:, 0], EDGE_SIGMAS * fetal[0][:, 1]
    (p_start, q_start, *_), (*_, s_end, t_end) = peaks_ms - half_width_ms, peaks_ms + half_width_ms
    root = np.sqrt(np.median(np.diff(simulation.rhythm.fetal_beats_s)))
    true = q_start - root * p_start, s_end - q_start, root * t_end - q_start
    return simulation, dict(zip(_LIMITS_MS, true, strict=True))


def beats_of(recording: Recording, beats_s: Floats, **options: object) -> list[AverageBeat]:
    """Return the average beat, and that after denoising if it is asked for."""
    signals = Pipeline(recording, with_ecg=True, **options).fetal_ecgs()
    return average_beats_of(signals, beats_s, AverageBeatParams())


def abdominal(simulation: Simulation, notch_width_hz: float = 0) -> Recording:
    """Return a simulation's abdominal leads as a recording, perhaps behind a 50 Hz notch."""
    params = simulation.params
    leads = simulation.read()[: params.abdominal_leads]
    if notch_width_hz:
        leads = signal.lfilter(*signal.iirnotch(50, 50 / notch_width_hz, params.fs), leads)
    return fhrpipe.from_arrays(leads, params.fs)


def _simulated() -> Iterator[Figure]:
    for setup, (settings, notch_width_hz) in _SETUPS.items():
        errors = []  # (subject, denoised, measure, value or bound)
        for seed in _SEEDS:
            params = SimulationParams(**{**settings, "seed": seed, "snr_mn_db": 15.0})
            simulation, true = with_intervals(params)
            recording = abdominal(simulation, notch_width_hz)
            beats = beats_of(recording, fhrpipe.estimate(recording).beats_s, denoise=True)
            measured = [beat.pooled_measures() for beat in beats]
            errors.append([[np.subtract(values[k], true[k]) for k in true] for values in measured])
        for denoised, by_measure in enumerate(np.transpose(errors, (1, 2, 3, 0))):
            suffix = ", denoised" if denoised else ""
            for (name, limit), values in zip(_LIMITS_MS.items(), by_measure, strict=True):
                error, low, high = values[:, np.isfinite(values[0])]
                label = (
                    f"{MEASURES[name]}, {setup}{suffix}: given in {len(error)} of "
                    f"{len(_SEEDS)}, bias {error.mean():+.1f}, the truth inside the interval in "
                    f"{np.sum(low * high <= 0)}"
                )
                yield Figure(label, np.abs(error).mean(), "ms off", None if denoised else limit)


def _against_scalp(data: Path) -> Iterator[Figure]:
    for path in sorted(data.glob("adfecgdb/*.edf")):
        recording = fhrpipe.read(path)
        beats_s = fhrpipe.estimate(recording).beats_s
        direct = edfio.read_edf(path).get_signal("Direct_1")
        scalp = fhrpipe.from_arrays(direct.data, direct.sampling_frequency)
        measured = beats_of(recording, beats_s)[0].pooled_measures()
        true = beats_of(scalp, beats_s, cancel="none")[0].pooled_measures()
        for name, title in MEASURES.items():
            label = f"{path.stem}: {title}, scalp {true[name].value:.3g}"
            yield Figure(label, measured[name].value, "")


def _behind_a_real_notch(data: Path) -> Iterator[Figure]:
    for path in sorted(data.glob("nifecgdb/*.edf")):
        measured = fhrpipe.estimate(path).average_beat().attrs
        for name in _LIMITS_MS:
            yield Figure(f"{path.stem}: {MEASURES[name]}", measured[name], "ms")


def _thresholds() -> Iterator[Figure]:
    """Score the detector after wavelet denoising, with the thresholds scaled up and down."""
    members = COHORTS["baldazzi-synthetic"].members
    simulations = [simulate(SimulationParams(**member.settings)) for member in members]
    cases = [(abdominal(sim), sim.rhythm.fetal_beats_s) for sim in simulations]
    han = denoise.threshold_factor
    for scale in (0.0, 0.5, 1.0, 1.5):
        with mock.patch.object(denoise, "threshold_factor", lambda *a, k=scale: k * han(*a)):
            options = {"method": "matched-filter", "cancel": "none", "denoise": bool(scale)}
            scores = [fhrpipe.score(fhrpipe.estimate(r, **options), true) for r, true in cases]
        label = f"`matched-filter` on `baldazzi-synthetic`, {scale:.2g} × the `han` threshold: 1−RO"
        yield Figure(label, np.mean([score["one_minus_ro"] for score in scores]), "%")
