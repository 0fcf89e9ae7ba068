"""Which columns or channels of a CTG hold what, by their names and their content."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from fhrpipe.core.errors import InputError, quoted
from fhrpipe.core.flags import Flag
from fhrpipe.core.model import TRACE_HZ, Floats
from fhrpipe.io.references.beat_labels import LABEL_OPTION, Heart, labelled, whose, words
from fhrpipe.io.text.cells import Heading

LOWEST_BPM, HIGHEST_BPM = 20, 320
"""A value outside this range marks lost signal, as the 0 of most monitors does."""

_USUAL_BPM = (40, 260)
_APART_BPM = 10
_APART_SHARE = 0.2
_APART_S = 10
_CONFIDENCE = re.compile(r"\b(confidence|conf)\b")
_UTERINE = re.compile(r"\b(uc|ua|toco|uterine|contractions?|iup)\b")
_RATE = re.compile(r"\b([fm]?hr[fm]?|rc[fm]|fc[fm]|[fm]hf|(heart)?rate|bpm|pulse?|herzfrequenz)\b")
_ANY_RATE = re.compile(r"(hr|heart ?rate|rate)( bpm)?|bpm")
_DERIVED = re.compile(
    r"\b(base(line)?|quality|sqi|variability|[sl]tv|sd|std|flags?|status|mode|source|valid|loss)\b"
)
_TRANSDUCER = re.compile(r"(us|ultrasound|doppler|fse|decg|scalp)( ?[123])?( bpm)?")
_OXIMETER = re.compile(r"(?i)spo2|oximeter")
_HIGHEST_PERCENT = 100
_SENSOR = re.compile(r"(?i)(.*?)[ _#.-]*(?:(?<!\d)([123])|(?<=[ _-])([abc]))?([ _]bpm)?")


@dataclass
class Chosen:
    """The columns of a trace, by the fields of `Trace`."""

    values: dict[str, Floats]
    notes: list[str] = field(default_factory=list)
    doubts: list[Flag] = field(default_factory=list)


def role(heading: Heading) -> str | None:
    """Return the field that a name says, or `rate` for a heart rate that does not say whose."""
    text, heart = words(heading.name), _heart(heading.name)
    if _CONFIDENCE.search(text):
        return "confidence"
    if _UTERINE.search(text):
        return "uterine"
    in_bpm = heading.unit.casefold() == "bpm"
    if _DERIVED.search(text) or not (in_bpm or _RATE.search(text)):
        return None
    if heart:
        return "fhr_bpm" if heart == "fetal" else "maternal_bpm"
    return "rate" if in_bpm or _ANY_RATE.fullmatch(text) else None


def _heart(name: str) -> Heart | None:
    """A monitor may name a rate after the sensor that gives it."""
    if heart := whose(name):
        return heart
    if _TRANSDUCER.fullmatch(words(name)):
        return "fetal"
    return "maternal" if _OXIMETER.search(name) else None


def looks_like_bpm(values: Floats) -> bool:
    """Tell whether values with no name could be a heart rate."""
    shown = values[values > 0]
    usual = np.mean((shown >= _USUAL_BPM[0]) & (shown <= _USUAL_BPM[1])) if len(shown) else 0
    return bool(usual > 0.9 and np.mean(values < -1) < 0.01)


def roles(headings: Mapping[str, Heading], read: Callable[[str], Floats] | None) -> dict[str, str]:
    """Return the role of each column that has one. `read` lets the content speak for a name."""
    found = {name: each for name, heading in headings.items() if (each := role(heading))}
    if read is None or "fhr_bpm" in found.values():
        return found
    # A rate that does not say whose it is may be the mother's, if another column is faster.
    levels = [_level(read(name)) for name, each in found.items() if each == "rate"]
    rival_bpm = max(_HIGHEST_PERCENT, min(levels, default=np.inf) + _APART_BPM)
    nameless = not any(heading.name for heading in headings.values())
    for name, heading in headings.items():
        text = words(heading.name)
        heart = whose(text) if len(heading.words) == 1 else None
        heart = "fetal" if _TRANSDUCER.fullmatch(text) else heart
        may_rival = levels and not (heading.unit or _DERIVED.search(text))
        if name in found or not (nameless or heart or may_rival):
            continue
        if looks_like_bpm(values := read(name)):
            rises = np.diff(values[np.isfinite(values)]) > 0
            counts = len(rises) and rises.mean() >= 0.9
            if not counts and (nameless or heart or _level(values) > rival_bpm):
                found[name] = {"fetal": "fhr_bpm", "maternal": "maternal_bpm", None: "rate"}[heart]
    return found


def _level(values: Floats) -> float:
    return float(np.median(values[values > 0])) if np.any(values > 0) else 0.0


def choose(
    path: Path,
    named: Mapping[str, str],
    every: list[str],
    read: Callable[[str], Floats],
    label: str | None,
) -> Chosen:
    """Read the columns that have these roles. `label` is the user's choice of the fetal rate."""

    def having(wanted: str) -> list[str]:
        return sorted(name for name, each in named.items() if each == wanted)

    fetal = labelled(path, every, label) if label else having("fhr_bpm")
    plain = [name for name in fetal if words(name) in ("fhr", "fhr bpm")]
    if not (names := plain or fetal or having("rate")):
        among = f" among {quoted(every)}" if every else ""
        raise InputError(
            f"{path}: no fetal heart rate is recognised{among}; name its column `fhr`, "
            "or run `fhrpipe estimate` first if this is an ECG"
        )
    chosen = join_sensors(path, {name: read(name) for name in names}, are_fetal=bool(fetal))
    if len(names) == 1 and len({*having("fhr_bpm"), *having("rate"), *names}) > 1:
        chosen.notes.append(f"the fetal heart rate is that of {names[0]!r}")
    elif len(names) == 1 and not fetal:
        chosen.notes.append(f"{names[0]!r} was taken as the fetal heart rate")
    for each in ("maternal_bpm", "uterine", "confidence"):
        if others := {name: read(name) for name in having(each) if name not in names}:
            fullest = max(others, key=lambda name: np.sum(others[name] > 0))
            chosen.values[each] = others[fullest]
            chosen.notes += [f"of {quoted(others)}, {fullest!r} was taken"] * (len(others) > 1)
    return chosen


def join_sensors(path: Path, sensors: Mapping[str, Floats], *, are_fetal: bool = True) -> Chosen:
    """Make one rate of a monitor's sensors, between which the signal may pass.

    Two that disagree follow two hearts, and are never mixed.
    """
    has = {name: (bpm >= LOWEST_BPM) & (bpm <= HIGHEST_BPM) for name, bpm in sensors.items()}
    main, *spares = sorted(sensors, key=lambda name: (-has[name].sum(), name))
    used = [main, *(name for name in spares if has[name].any())]
    bpm, shown = sensors[main], has[main]
    for spare in used[1:]:
        apart = np.abs(bpm - sensors[spare])[shown & has[spare]] > _APART_BPM
        if apart.sum() >= min(_APART_S * TRACE_HZ, len(bpm) / 2) and apart.mean() > _APART_SHARE:
            first = _first_sensor(path, used, are_fetal)
            first = first if 2 * has[first].sum() >= has[main].sum() else main
            sentence = (
                f"Two fetal sensors differ by over {_APART_BPM} bpm for "
                f"{100 * apart.mean():.0f} % of the time that both give a rate: they may follow "
                "twins, or one the mother. Only one of them was read."
            )
            note = f"of the sensors {quoted(sorted(used))}, only {first!r} was read"
            return Chosen({"fhr_bpm": sensors[first]}, [note], [Flag("sensors-disagree", sentence)])
        bpm, shown = np.where(shown, bpm, sensors[spare]), shown | has[spare]
    filled = f", filled in from {quoted(used[1:])}" * (len(used) > 1)
    notes = [f"the fetal heart rate is that of {main!r}{filled}"]
    return Chosen({"fhr_bpm": bpm}, notes * (len(used) > 1 or main != min(sensors)))


def _first_sensor(path: Path, names: list[str], are_fetal: bool) -> str:
    """Return the one whose name numbers it first. Names that do not number them settle nothing."""
    parts = {name: found for name in names if (found := _SENSOR.fullmatch(name))}
    numbers = {(found[2] or found[3] or "1").lower(): name for name, found in parts.items()}
    by_place = any(re.search(r"\bcolumn \d+$", name) for name in names)
    if (
        are_fetal
        and not by_place
        and len(numbers) == len(names)
        and len({p[1] for p in parts.values()}) == 1
    ):
        return numbers[min(numbers)]
    raise InputError(
        f"{path}: {quoted(sorted(names))} hold different heart rates, and it is not clear which "
        f"is the fetus's; name that one `fhr`, or choose a reference's with {LABEL_OPTION}"
    )
