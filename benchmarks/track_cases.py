"""The signals that the confidence of `track` is fitted on: clear, faint and absent fetuses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fhrpipe.catalog.params.filters import PRESETS
from fhrpipe.core.model import Floats, Signals
from fhrpipe.dsp.mains import detect_mains
from fhrpipe.io.references.reference import read_reference
from fhrpipe.io.signals.recording import open_recording
from fhrpipe.methods.preprocessing.damage import screen
from fhrpipe.methods.preprocessing.presets import apply_filter
from fhrpipe.simulator import mixtures
from fhrpipe.simulator.noise import nstdb_noise
from fhrpipe.simulator.stress import FS, stress_signal
from fhrpipe.simulator.stress_cases import HARD_FETUS, HARD_NO_FETUS, MIXTURES, NO_FETUS

_FAULTY_LABELS = (33, 38, 47, 52, 54, 71, 74)
THE_68 = [f"a{number:02}" for number in range(1, 76) if number not in _FAULTY_LABELS]
_FROM_ADFECGDB = (3, 4, 5, 8, 12, 13, 14, 15, 17, 19, 20, 22, 23, 24, 25)
_SHORT = round(12 * FS)
_MINUTE = round(60 * FS)
_LONG = round(120 * FS)
_ALL, _NONE = range(4), np.empty(0)


@dataclass(frozen=True)
class Case:
    """Filtered leads and their true fetal beats. Cases of one `source` share a recording."""

    name: str
    source: str
    signals: Signals
    beats_s: Floats
    artefact: str = ""
    """The kind of noise that was added, if any."""


def cases(data: Path) -> Iterator[Case]:
    """Yield every case. The ladders' noise is drawn anew, so it is not that of the tables."""
    rng = np.random.default_rng(2024)
    muscle, motion = (nstdb_noise(kind, data).resampled(FS) for kind in ("ma", "em"))
    for name in THE_68:
        number = int(name[1:])
        samples, beats = labelled(data / "cinc2013-set-a" / f"{name}.hea", f"{name}.fqrs")
        source = "adfecgdb" if number in _FROM_ADFECGDB else name
        yield from _subsets(name, source, samples, beats, _ALL)
        yield from _subsets(f"{name}-short", source, samples[:, :_SHORT], beats, [number % 4])
    for path in sorted((data / "adfecgdb").glob("*.edf")):
        samples, beats = labelled(path, f"{path.name}.qrs")
        height = mixtures.qrs_height(mixtures.mean_beat(samples, FS, beats), FS)
        for kind, record, k, alone in (
            ("muscle", muscle, 1, _ALL),
            ("muscle", muscle, 2, range(2)),
            ("motion", motion, 1, range(2)),
            ("motion", motion, 2, range(0)),
        ):
            stretches = mixtures.own_stretches(rng, record, 4, _LONG)
            noisy = samples[:, :_LONG] + mixtures.ladder_noise(stretches, FS, height, k)
            yield from _subsets(f"{path.stem}-{kind}-k{k}", "adfecgdb", noisy, beats, alone, kind)
    for index, name in enumerate(MIXTURES):
        made = stress_signal(data, name)
        noise = mixtures.mixture_noise(rng, mixtures.own_stretches(rng, muscle, 4, _LONG), FS)
        lead = (made.samples + index % 3 * noise)[[index % 4]]
        yield from _subsets(name, "adfecgdb", lead, made.beats_s, [])
    absent = {name: stress_signal(data, name).samples for name in NO_FETUS}
    for draw in range(4):
        absent[f"muscle-{draw}"] = mixtures.own_stretches(rng, muscle, 4, _LONG)
        absent[f"motion-{draw}"] = mixtures.own_stretches(rng, motion, 4, _LONG)
        absent[f"white-{draw}"] = rng.standard_normal((4, _LONG))
    for name in [name for name in absent if name.startswith("thorax")]:
        chest = absent[name][:, -_LONG:]
        mother = mixtures.maternal_leads(chest, FS, mixtures.thoracic_peaks(chest[0], FS))
        noise = mixtures.mixture_noise(rng, mixtures.own_stretches(rng, muscle, 4, _LONG), FS)
        absent[f"{name}-noisy"] = mother + noise
        moving = mixtures.own_stretches(rng, motion, 4, _LONG)
        moving *= rng.uniform(10, 40) / mixtures.recursive_band_pass(moving, FS, 1, 100).std()
        yield from _subsets(f"{name}-motion", name, mother + noise + moving, _NONE, _ALL, "motion")
    for name, samples in absent.items():
        kind = name.split("-")[0] if name.startswith(("muscle", "motion")) else ""
        for part, cut in ((name, _MINUTE), (f"{name}-short", _SHORT)):
            yield from _subsets(part, name, samples[:, -cut:], _NONE, range(2), kind)
    for index, (name, case) in enumerate((HARD_FETUS | HARD_NO_FETUS).items()):
        made = stress_signal(data, name)
        samples = made.samples[slice(4) if index % 2 else [index // 2 % 4], -_MINUTE:]
        beats = made.beats_s - (_LONG - _MINUTE) / FS
        source = "adfecgdb" if case.fetuses else case.mother
        yield from _subsets(name, source, samples, beats[beats > 0], [], case.group)


def labelled(path: Path, labels: str) -> tuple[Floats, Floats]:
    recording = open_recording(path)
    reference = read_reference(path.with_name(labels), fs=FS, duration_s=recording.duration_s)
    return recording.read(0, recording.n_samples), reference.values


def _subsets(
    name: str, source: str, samples: Floats, beats_s: Floats, alone: Sequence[int], kind: str = ""
) -> Iterator[Case]:
    """Yield all leads together, and then some of them alone."""
    sound = np.where(screen(samples, FS), np.nan, samples)
    leads = apply_filter(sound, FS, PRESETS["track"], detect_mains(samples, FS))
    yield Case(name, source, Signals.from_arrays(leads, FS), beats_s, kind)
    for lead in alone:
        yield Case(
            f"{name}/{lead + 1}", source, Signals.from_arrays(leads[lead], FS), beats_s, kind
        )
