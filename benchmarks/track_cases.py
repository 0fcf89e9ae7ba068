"""The signals that the confidence of `track` is fitted on: clear, faint and no_fetus fetuses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fhrpipe.catalog.params.filters import PRESETS
from fhrpipe.core.model import Floats, Signals
from fhrpipe.dsp.mains import detect_mains
from fhrpipe.io.references.reference import read_reference
from fhrpipe.io.signals.recording import open_recording
from fhrpipe.methods.preprocessing.damage import label_damage
from fhrpipe.methods.preprocessing.presets import apply_filter
from fhrpipe.simulator import mixtures
from fhrpipe.simulator.noise import nstdb_noise
from fhrpipe.simulator.stress import FS, stress_signal
from fhrpipe.simulator.stress_cases import HARD_FETUS, HARD_NO_FETUS, MIXTURES, NO_FETUS

_FAULTY_LABELS = (33, 38, 47, 52, 54, 71, 74)
SET_A_RECORDS = [f"a{number:02}" for number in range(1, 76) if number not in _FAULTY_LABELS]
"""The 68 records of `cinc2013-set-a` whose labels are screened."""
_FROM_ADFECGDB = (3, 4, 5, 8, 12, 13, 14, 15, 17, 19, 20, 22, 23, 24, 25)
"""These set-a records are excerpts of `adfecgdb`, so they are held out together with it."""
_SHORT = round(12 * FS)
_MINUTE = round(60 * FS)
_LONG = round(120 * FS)
_ALL_LEADS, _NO_BEATS = range(4), np.empty(0)


@dataclass(frozen=True)
class CalibrationCase:
    """Filtered leads and their true fetal beats. Cases of one `source` share a recording."""

    name: str
    source: str
    signals: Signals
    beats_s: Floats
    artefact: str = ""
    """The kind of noise that was added, if any."""


def calibration_cases(data: Path) -> Iterator[CalibrationCase]:
    """Yield every case. Added noise has its own seed, so it differs from that of the benchmark."""
    rng = np.random.default_rng(2024)
    muscle, motion = (nstdb_noise(kind, data).resampled(FS) for kind in ("ma", "em"))
    for name in SET_A_RECORDS:
        number = int(name[1:])
        samples, beats = read_labelled(data / "cinc2013-set-a" / f"{name}.hea", f"{name}.fqrs")
        source = "adfecgdb" if number in _FROM_ADFECGDB else name
        yield from _subsets(name, source, samples, beats, _ALL_LEADS)
        yield from _subsets(f"{name}-short", source, samples[:, :_SHORT], beats, [number % 4])
    for path in sorted((data / "adfecgdb").glob("*.edf")):
        samples, beats = read_labelled(path, f"{path.name}.qrs")
        height = mixtures.qrs_height(mixtures.mean_beat(samples, FS, beats), FS)
        for kind, record, k, alone in (
            ("muscle", muscle, 1, _ALL_LEADS),
            ("muscle", muscle, 2, range(2)),
            ("motion", motion, 1, range(2)),
            ("motion", motion, 2, range(0)),
        ):
            stretches = mixtures.independent_stretches(rng, record, 4, _LONG)
            noisy = samples[:, :_LONG] + mixtures.ladder_noise(stretches, FS, height, k)
            yield from _subsets(f"{path.stem}-{kind}-k{k}", "adfecgdb", noisy, beats, alone, kind)
    for index, name in enumerate(MIXTURES):
        simulated = stress_signal(data, name)
        noise = mixtures.mixture_noise(
            rng, mixtures.independent_stretches(rng, muscle, 4, _LONG), FS
        )
        lead = (simulated.samples + index % 3 * noise)[[index % 4]]
        yield from _subsets(name, "adfecgdb", lead, simulated.beats_s, [])
    no_fetus = {name: stress_signal(data, name).samples for name in NO_FETUS}
    for draw in range(4):
        no_fetus[f"muscle-{draw}"] = mixtures.independent_stretches(rng, muscle, 4, _LONG)
        no_fetus[f"motion-{draw}"] = mixtures.independent_stretches(rng, motion, 4, _LONG)
        no_fetus[f"white-{draw}"] = rng.standard_normal((4, _LONG))
    for name in [name for name in no_fetus if name.startswith("thorax")]:
        chest = no_fetus[name][:, -_LONG:]
        mother = mixtures.maternal_leads(chest, FS, mixtures.thoracic_peaks(chest[0], FS))
        noise = mixtures.mixture_noise(
            rng, mixtures.independent_stretches(rng, muscle, 4, _LONG), FS
        )
        no_fetus[f"{name}-noisy"] = mother + noise
        moving = mixtures.independent_stretches(rng, motion, 4, _LONG)
        moving *= rng.uniform(10, 40) / mixtures.recursive_band_pass(moving, FS, 1, 100).std()
        yield from _subsets(
            f"{name}-motion", name, mother + noise + moving, _NO_BEATS, _ALL_LEADS, "motion"
        )
    for name, samples in no_fetus.items():
        kind = name.split("-")[0] if name.startswith(("muscle", "motion")) else ""
        for part, cut in ((name, _MINUTE), (f"{name}-short", _SHORT)):
            yield from _subsets(part, name, samples[:, -cut:], _NO_BEATS, range(2), kind)
    for index, (name, case) in enumerate((HARD_FETUS | HARD_NO_FETUS).items()):
        simulated = stress_signal(data, name)
        samples = simulated.samples[slice(4) if index % 2 else [index // 2 % 4], -_MINUTE:]
        beats = simulated.beats_s - (_LONG - _MINUTE) / FS
        source = "adfecgdb" if case.fetuses else case.mother
        yield from _subsets(name, source, samples, beats[beats > 0], [], case.group)


def read_labelled(path: Path, labels: str) -> tuple[Floats, Floats]:
    """Return a recording's (lead, time) samples, and the fetal beats in the file `labels`."""
    recording = open_recording(path)
    reference = read_reference(path.with_name(labels), fs=FS, duration_s=recording.duration_s)
    return recording.read(0, recording.n_samples), reference.values


def _subsets(
    name: str, source: str, samples: Floats, beats_s: Floats, alone: Sequence[int], kind: str = ""
) -> Iterator[CalibrationCase]:
    """Yield all leads together, and then some of them alone."""
    screened = np.where(label_damage(samples, FS), np.nan, samples)
    leads = apply_filter(screened, FS, PRESETS["track"], detect_mains(samples, FS))
    yield CalibrationCase(name, source, Signals.from_arrays(leads, FS), beats_s, kind)
    for lead in alone:
        yield CalibrationCase(
            f"{name}/{lead + 1}", source, Signals.from_arrays(leads[lead], FS), beats_s, kind
        )
