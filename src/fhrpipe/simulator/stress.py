"""Build the signal of a stress case, as `stress_cases.py` describes it, from real recordings."""

from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import edfio
import numpy as np
import wfdb

from fhrpipe.core.errors import InputError, suggest
from fhrpipe.core.model import TRACE_HZ, Floats
from fhrpipe.io.datasets.manifest import subfolder
from fhrpipe.simulator import artefacts, degradation, mixtures
from fhrpipe.simulator.beats import beats_from_rate
from fhrpipe.simulator.noise import RecordedNoise, nstdb_noise
from fhrpipe.simulator.stress_cases import CASES, LABOUR_S, StressCase

FS = 1000.0
"""The rate of the fetal databases, and so of every case."""

_LEADS = 4
_N_SAMPLES = round(mixtures.DURATION_S * FS)
_ADULT_UV = 100.0
"""The height of the R peak of an adult who stands in for the mother."""
_NOISE_ONLY_UV = 10
"""The RMS of a case that is nothing but noise."""
_BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ")
"""The WFDB annotation codes that mark a beat."""


@dataclass(frozen=True)
class StressSignal:
    """Abdominal leads whose fetal beats are known."""

    samples: Floats
    """(lead, time), in µV."""
    beats_s: Floats = field(default_factory=lambda: np.empty(0))
    """The fetal beats that are in the signal; none if there is no fetus."""
    maternal_beats_s: Floats | None = None
    fs: float = FS
    twin_beats_s: Floats | None = None


def stress_signal(data_root: Path, name: str) -> StressSignal:
    """Build one of `stress_cases.CASES` from a folder that holds its sources."""
    if name not in CASES:
        raise InputError(f"unknown stress case {name!r}; {suggest(name, CASES)}")
    case = CASES[name]
    missing = [source for source in case.sources if not _path(data_root, source).is_file()]
    if missing:
        raise InputError(f"{data_root}: the stress case {name} needs {', '.join(missing)}")
    return build_case(data_root, case)


def build_case(data_root: Path, case: StressCase) -> StressSignal:
    """Build any stress case, also one that has no name."""
    rng = np.random.default_rng(case.seed)
    match case.kind:
        case "ladder":
            return _ladder(rng, data_root, case)
        case "mixture" | "locked" | "mother" | "twins":
            return _mixture(rng, data_root, case)
        case "labour":
            return _labour(rng, data_root, case)
        case "thorax":
            return StressSignal(_read_thorax(_path(data_root, case.mother)))
        case "white":
            return StressSignal(_NOISE_ONLY_UV * rng.standard_normal((_LEADS, _N_SAMPLES)))
        case "muscle":
            noise, unit_qrs = _noise_stretches(rng, data_root, "ma"), np.ones((_LEADS, 1))
            return StressSignal(mixtures.ladder_noise(noise, FS, unit_qrs, _NOISE_ONLY_UV))
        case "flat":
            return StressSignal(np.zeros((_LEADS, _N_SAMPLES)))


def _ladder(rng: np.random.Generator, data_root: Path, case: StressCase) -> StressSignal:
    """Add real noise to a labelled abdominal recording, in proportion to its fetal QRS."""
    samples, beats = _read_labelled(_path(data_root, case.fetuses[0]))
    qrs = mixtures.qrs_height(mixtures.mean_beat(samples, FS, beats), FS)
    kind = "em" if case.artefact == "motion" else "ma"
    length = samples.shape[1]
    noise = degradation.added_noise(rng, recorded_noise(data_root, kind), case.k * qrs, FS, length)
    return StressSignal(samples + noise(0, length), beats.copy())


def _mixture(rng: np.random.Generator, data_root: Path, case: StressCase) -> StressSignal:
    """Add up a maternal ECG, the average beat of each fetus at its beat times, and noise."""
    samples, maternal = _maternal_ecg(data_root, case)
    templates = [
        mixtures.widened_beat(fetal_beat(_path(data_root, name), case.fetal_uv), case.qrs_width)
        for name in case.fetuses
    ]
    beats: Floats = np.empty(0)
    twin, beat_trains = None, []
    if case.kind == "twins":
        labels = (_read_labelled(_path(data_root, name))[1] for name in case.fetuses)
        beats, twin = (times[times < mixtures.DURATION_S] for times in labels)
        beat_trains = [(templates[0], beats), (case.twin_ratio * templates[1], twin)]
    elif templates:
        if case.kind == "locked":
            beats = (maternal[:-1, None] + np.outer(np.diff(maternal), case.phases)).ravel()
        else:
            beats = mixtures.rhythm_beats(rng, case.rhythm)
        beats = np.rint(beats * FS) / FS
        moved = (beats > mixtures.MOVEMENT_S) & (len(templates) > 1)
        after = mixtures.moved_beat(templates[0], templates[-1])
        beat_trains = [(templates[0], beats[~moved]), (after, beats[moved])]
    for template, times in beat_trains:
        samples = samples + mixtures.beat_train(template, FS, times, _N_SAMPLES)
    samples = samples + mixtures.mixture_noise(rng, _noise_stretches(rng, data_root, "ma"), FS)
    if case.artefact:
        samples += case.artefact_uv * _artefact(rng, data_root, case.artefact, _N_SAMPLES)
    if case.kind == "locked":  # These beats imitate a maternal residue, and are no fetus's.
        beats = beats[:0]
    return StressSignal(samples, beats, maternal, twin_beats_s=twin)


def _labour(rng: np.random.Generator, data_root: Path, case: StressCase) -> StressSignal:
    """Add up a random stretch of an adult, a fetus at the rates of a CTG trace, and noise."""
    n_samples, adult = round(LABOUR_S * FS), wfdb.rdrecord(str(_path(data_root, case.mother)))
    stretch = adult.p_signal[rng.integers(adult.sig_len // 2) :][: round(LABOUR_S * adult.fs)]
    chest = RecordedNoise(case.mother, stretch.T, adult.fs).resampled(FS)
    samples = mixtures.maternal_leads(chest, FS, mixtures.thoracic_peaks(chest[0], FS))
    samples *= _ADULT_UV / mixtures.MATERNAL_UV

    trace_bpm = wfdb.rdrecord(str(_path(data_root, case.trace))).p_signal[:, 0]
    rate_bpm = trace_bpm[round(case.start_s * TRACE_HZ) :][: round(LABOUR_S * TRACE_HZ)]
    beats = np.rint(beats_from_rate(rng, rate_bpm) * FS) / FS
    beats = beats[beats < case.gone_s]
    template = fetal_beat(_path(data_root, case.fetuses[0]), case.fetal_uv)
    samples += mixtures.beat_train(template, FS, beats, n_samples)

    muscle = _noise_stretches(rng, data_root, "ma", n_samples)
    samples += mixtures.ladder_noise(muscle, FS, np.full((_LEADS, 1), case.fetal_uv), case.k)
    if case.artefact:
        samples += case.artefact_uv * _artefact(rng, data_root, case.artefact, n_samples)
    return StressSignal(samples if case.lead is None else samples[[case.lead]], beats)


def _maternal_ecg(data_root: Path, case: StressCase) -> tuple[Floats, Floats]:
    """Return four leads of maternal ECG in µV, and its beat times in seconds."""
    path = _path(data_root, case.mother)
    if not case.is_adult:
        thorax = _read_thorax(path)[:, :_N_SAMPLES]
        beats = mixtures.thoracic_peaks(thorax[0], FS)
        return mixtures.maternal_leads(thorax, FS, beats), beats
    record, labels = wfdb.rdrecord(str(path)), wfdb.rdann(str(path), "atr")
    first, count = round(case.start_s * record.fs), round(mixtures.DURATION_S * record.fs)
    chest = RecordedNoise(path.name, record.p_signal[first : first + count].T, record.fs)
    beats = (labels.sample[np.isin(labels.symbol, _BEAT_SYMBOLS)] - first) / record.fs
    beats = beats[(beats >= 0) & (beats < mixtures.DURATION_S)]
    leads = mixtures.maternal_leads(chest.resampled(FS), FS, beats)
    return leads * _ADULT_UV / mixtures.MATERNAL_UV, beats


def _artefact(rng: np.random.Generator, data_root: Path, kind: str, n_samples: int) -> Floats:
    """Return electrode motion with an RMS of 1, or steps or pulses with a peak of 1."""
    if kind == "motion":
        motion = _noise_stretches(rng, data_root, "em", n_samples)
        # The level is that above 1 Hz: drift would use it up, and disturb nothing.
        rms = mixtures.recursive_band_pass(motion, FS, 1, 100).std(axis=1, keepdims=True)
        return np.asarray((motion - motion.mean(axis=1, keepdims=True)) / rms)
    if kind == "steps":
        window = artefacts.steps(rng, _LEADS, FS, n_samples / FS, rng.uniform(100, 135))
    else:
        window = artefacts.stimulator(rng, _LEADS, FS, rng.uniform(100, 180))
    return window(0, n_samples)


def fetal_beat(path: Path, height_uv: float) -> Floats:
    """Return a recording's average fetal beat, with each lead's QRS scaled to that height."""
    samples, beats = _read_labelled(path)
    beat = mixtures.mean_beat(samples, FS, beats)
    return beat * height_uv / mixtures.qrs_height(beat, FS)


def _path(data_root: Path, source: str) -> Path:
    """Return where a file is that a case names as `dataset/file`."""
    dataset, file = source.split("/", 1)
    return subfolder(dataset, data_root) / file


@lru_cache(maxsize=5)
def _read_labelled(path: Path) -> tuple[Floats, Floats]:
    """Return the abdominal leads of an `adfecgdb` record, and its fetal beats in seconds."""
    samples = np.stack([lead.data for lead in edfio.read_edf(path).signals[1:]])
    return samples, np.unique(wfdb.rdann(str(path), "qrs").sample) / FS


def _read_thorax(path: Path) -> Floats:
    """Return the two chest leads of a `nifecgdb` record, in µV."""
    return 1000 * np.stack([lead.data for lead in edfio.read_edf(path).signals[:2]])


def _noise_stretches(
    rng: np.random.Generator, data_root: Path, kind: str, n_samples: int = _N_SAMPLES
) -> Floats:
    """Return a stretch of an `nstdb` noise for each lead of a mixture."""
    return mixtures.independent_stretches(rng, recorded_noise(data_root, kind), _LEADS, n_samples)


@lru_cache(maxsize=2)
def recorded_noise(data_root: Path, kind: str) -> Floats:
    """Return the `nstdb` noise `ma`, `em` or `bw` as (channel, time), at `FS`."""
    return nstdb_noise(kind, data_root).resampled(FS)
