"""The stress cases: hard test signals with known fetal beats, made from real recordings.

This module says what each is made of, and `stress.py` builds it. Planning a run reads this module,
so it imports no numerical library.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Literal

# The levels of a noise ladder, as values of `StressCase.k`.
LADDER_STEPS = (0.25, 0.5, 1.0, 2.0)
MOTION_STEPS = (0.25, 0.5, 0.75, 1.0, 2.0)
RHYTHMS = (
    "steady",
    "deceleration",
    "tachycardia",
    "heart-block",
    "premature",
    "bigeminy",
    "crossing",
    "shape-change",
    "vanishing",
)

# Records of `adfecgdb` give the fetal beats, and the chest leads of `nifecgdb` the maternal ECG.
_FETUSES = ("r01", "r04", "r07", "r08", "r10")
_MOTHERS = (410, 416, 445, 473, 840, 868, 896, 997)
# A mother whose first two minutes are free of artefacts, a fetus, and the fetus after it moves.
_SUBJECTS = ((410, "r01", "r04"), (840, "r04", "r08"), (868, "r08", "r07"))
# Adults with ectopic beats (twice), fibrillation and bundle branch block.
_ADULTS = (106, 200, 210, 214)
_ADULT_FILES = (".hea", ".dat", ".atr")
LABOUR_S = 290
# The first twelve traces of `ctu-uhb` that have such a stretch with no gap, of which 12-40 % is
# under 100 bpm; and the second at which it begins.
_TRACE_STARTS_S = {
    1004: 2460,
    1005: 3050,
    1007: 510,
    1011: 960,
    1012: 2690,
    1022: 380,
    1024: 3590,
    1025: 3340,
    1027: 2030,
    1028: 1690,
    1033: 2270,
    1041: 3170,
}

Kind = Literal[
    "ladder", "mixture", "locked", "mother", "twins", "labour", "thorax", "white", "muscle", "flat"
]
Artefact = Literal["", "motion", "steps", "stimulator"]


@dataclass(frozen=True, kw_only=True)
class StressCase:
    """What one test signal is made of. Files are named relative to the data folder.

    The kinds are:

    - `ladder`: an abdominal recording with added noise.
    - `mixture` and `twins`: a maternal ECG with the average beat of one fetus, or of two.
    - `locked`: the same with beats that are locked to the maternal ones, and so are no fetus's.
    - `mother`: a mixture with no fetus.
    - `labour`: an adult with an average fetal beat that follows a real CTG trace, in muscle noise.
    - `thorax`, `white`, `muscle` and `flat`: only chest leads, only noise, or zeros.
    """

    kind: Kind
    seed: int = 0
    mother: str = ""
    """The recording that gives the maternal ECG."""
    fetuses: tuple[str, ...] = ()
    """The recordings that give the fetal beat: its own, and that after a movement or the twin's."""
    k: float = 0.0
    """On a ladder or in a labour, the noise's RMS in 10-60 Hz over the fetal QRS, peak to peak."""
    rhythm: str = ""
    """One of `RHYTHMS`, or `chaotic`."""
    phases: tuple[float, ...] = ()
    """Where in each maternal cycle a `locked` case has its beats, from 0 to 1."""
    start_s: float = 0.0
    """Where the used part of an adult's recording begins, or in a labour that of the trace."""
    trace: str = ""
    """The CTG whose rate the fetus of a labour follows."""
    gone_s: float = math.inf
    """When the fetal beats of a labour end."""
    lead: int | None = None
    """The only lead of a labour that is kept, if not all four."""
    fetal_uv: float = 30.0
    """The fetal QRS, peak to peak."""
    qrs_width: float = 1.0
    """The factor by which the fetal beat is stretched in time."""
    twin_ratio: float = 1.0
    """The twin's QRS over the first fetus's."""
    artefact: Artefact = ""
    """What is added. On a ladder, motion takes the place of muscle noise."""
    artefact_uv: float = 0.0
    """The RMS of motion, or the peak of a step or a pulse."""
    label: str = ""
    """Its `group`, if that is not its artefact, rhythm or kind."""

    @property
    def is_adult(self) -> bool:
        """Whether an adult of `mitdb` stands in for the mother."""
        return self.mother.startswith("mitdb/")

    @property
    def sources(self) -> tuple[str, ...]:
        """Every file that the case is made of, but for the `nstdb` noise."""
        endings = _ADULT_FILES if self.is_adult else ("",)
        files = [self.mother + ending for ending in endings if self.mother]
        files += [self.trace + ending for ending in (".hea", ".dat") if self.trace]
        return (*files, *(name + suffix for name in self.fetuses for suffix in ("", ".qrs")))

    @property
    def group(self) -> str:
        """The label that the case shares with those that test the same thing."""
        if self.kind == "ladder":
            return f"k={self.k:g}"
        return self.label or self.artefact or self.rhythm or self.kind

    @property
    def subject(self) -> str:
        """The recording that gives the fetus, or else the mother; empty if there is neither."""
        return PurePosixPath(self.fetuses[0] if self.fetuses else self.mother).stem


def _mother(number: int) -> str:
    return f"nifecgdb/ecgca{number}.edf"


def _fetuses(*names: str) -> tuple[str, ...]:
    return tuple(f"adfecgdb/{name}.edf" for name in names)


# A recording keeps its seed at every level, so that its cases differ in the noise level alone.
LADDER = {
    f"{name}-k{k:g}": StressCase(kind="ladder", seed=seed, fetuses=_fetuses(name), k=k)
    for k in LADDER_STEPS
    for seed, name in enumerate(_FETUSES)
}
MIXTURES = {
    f"{rhythm}-{number}": StressCase(
        kind="mixture",
        seed=10 * index + number,
        mother=_mother(mother),
        fetuses=_fetuses(fetus, moved) if rhythm == "shape-change" else _fetuses(fetus),
        rhythm=rhythm,
    )
    for index, rhythm in enumerate(RHYTHMS)
    for number, (mother, fetus, moved) in enumerate(_SUBJECTS, 1)
}
_THORAX = {f"thorax-{n}": StressCase(kind="thorax", mother=_mother(n)) for n in _MOTHERS}
_LOCKED_PHASES = {1: (0.2,), 2: (0.25, 0.75), 3: (0.55,)}
_LOCKED = {
    f"locked-{number}": StressCase(
        kind="locked",
        seed=number,
        mother=_mother(mother),
        fetuses=_fetuses(fetus),
        phases=_LOCKED_PHASES[number],
    )
    for number, (mother, fetus, _) in enumerate(_SUBJECTS, 1)
}
NO_FETUS = {
    **_THORAX,
    "white-noise": StressCase(kind="white"),
    "muscle-noise": StressCase(kind="muscle"),
    "flat": StressCase(kind="flat"),
    **_LOCKED,
}
MOTION_LADDER = {
    f"{name}-motion-k{k:g}": StressCase(
        kind="ladder", seed=seed, fetuses=_fetuses(name), k=k, artefact="motion"
    )
    for k in MOTION_STEPS
    for seed, name in enumerate(_FETUSES)
}


def _artefact_cases(
    levels: dict[Artefact, tuple[int, ...]], *, fetus: bool
) -> dict[str, StressCase]:
    """Return a case for each artefact, level in µV and mother, with or without a fetus."""
    prefix, first_index = ("fetus-", 4) if fetus else ("", 1)
    return {
        f"{prefix}{artefact}-{uv}uv-{number}": StressCase(
            kind="mixture" if fetus else "mother",
            seed=1000 * index + 10 * uv + number,
            mother=_mother(mother),
            fetuses=_fetuses(beat) if fetus else (),
            artefact=artefact,
            artefact_uv=uv,
        )
        for index, (artefact, sizes) in enumerate(levels.items(), first_index)
        for uv in sizes
        for number, (mother, beat, _) in enumerate(_SUBJECTS, 1)
    }


def _adult_cases(*, fetus: bool) -> dict[str, StressCase]:
    """Return cases whose mother is an adult with an abnormal ECG, with or without a weak fetus."""
    prefix = "fetus-" if fetus else ""
    return {
        f"{prefix}mitdb-{adult}-{start_s}s": StressCase(
            kind="mixture" if fetus else "mother",
            seed=adult + start_s,
            mother=f"mitdb/{adult}",
            start_s=start_s,
            fetuses=_fetuses(_FETUSES[index]) if fetus else (),
            fetal_uv=8.0,
            label="odd-mother",
        )
        for index, adult in enumerate(_ADULTS)
        for start_s in (120, 960)
    }


HARD_FETUS = _artefact_cases({"steps": (100,), "stimulator": (60,)}, fetus=True)
HARD_FETUS |= _adult_cases(fetus=True)
HARD_NO_FETUS = _artefact_cases(
    {"motion": (20, 30, 40), "steps": (30, 60, 100), "stimulator": (5, 10, 30, 60)}, fetus=False
)
HARD_NO_FETUS |= _adult_cases(fetus=False)
# Each twin has the beat and the beat times of its own labour, so their rates cross now and then.
TWINS = {
    f"twins-{percent}-{number + 1}": StressCase(
        kind="twins",
        seed=number,
        mother=_mother(_SUBJECTS[number % len(_SUBJECTS)][0]),
        fetuses=_fetuses(first, _FETUSES[(number + 1) % len(_FETUSES)]),
        twin_ratio=percent / 100,
        label=f"weaker {percent} %",
    )
    for percent in (100, 70, 40)
    for number, first in enumerate(_FETUSES)
}
_UNUSUAL_QRS = [(w, r) for w in (0.5, 1.6, 1.8) for r in ("steady", "heart-block", "tachycardia")]
UNUSUAL_FETUS = {
    f"{rhythm}-width{width:g}-{number}": StressCase(
        kind="mixture",
        seed=500 + 10 * index + number,
        mother=_mother(mother),
        fetuses=_fetuses(fetus),
        rhythm=rhythm,
        qrs_width=width,
        label=rhythm if width == 1 else f"width {width:g}",
    )
    for index, (width, rhythm) in enumerate([*_UNUSUAL_QRS, (1, "chaotic")])
    for number, (mother, fetus, _) in enumerate(_SUBJECTS, 1)
}


def labour_cases(starts_s: Mapping[str, int], first_seed: int = 0) -> dict[str, StressCase]:
    """Return a labour from the second at which each trace begins, in each of three noise levels.

    The even and the odd labours share no mother and no fetus.
    """
    mothers, fetuses = ((106, 210), (200, 214)), (("r01", "r04", "r07"), ("r08", "r10"))
    cases = {}
    for k, leads in ((1.5, "4 leads"), (0.5, "1 lead"), (0.75, "1 lead")):
        for number, (trace, start_s) in enumerate(starts_s.items()):
            pair, half = divmod(number, 2)
            cases[f"labour-{PurePosixPath(trace).name}-k{k:g}"] = StressCase(
                kind="labour",
                seed=first_seed + number,
                mother=f"mitdb/{mothers[half][pair % 2]}",
                fetuses=_fetuses(fetuses[half][pair % len(fetuses[half])]),
                fetal_uv=20.0,
                trace=trace,
                start_s=start_s,
                k=k,
                lead=pair % 4 if leads == "1 lead" else None,
                label=f"{leads}, k={k:g}",
            )
    return cases


LABOURS = labour_cases({f"ctu-uhb/{trace}": start_s for trace, start_s in _TRACE_STARTS_S.items()})
CASES = LADDER | MIXTURES | NO_FETUS | MOTION_LADDER | HARD_FETUS | HARD_NO_FETUS | TWINS
CASES |= UNUSUAL_FETUS | LABOURS
