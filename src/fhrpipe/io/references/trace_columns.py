"""Assign a CTG's columns to the fetal rate, maternal rate, uterine activity and confidence."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from fhrpipe.core.errors import InputError, quoted
from fhrpipe.core.flags import Flag
from fhrpipe.core.model import TRACE_HZ, Floats, Mask
from fhrpipe.io.references.beat_labels import (
    LABEL_OPTION,
    Heart,
    named_heart,
    names_with_label,
    words,
)
from fhrpipe.io.signals.leads import role as lead_role
from fhrpipe.io.text.cells import ColumnHeading

MIN_BPM, MAX_BPM = 20, 320
"""A value outside this range marks lost signal, as the 0 of most monitors does."""

_USUAL_BPM = (40, 260)
_DISAGREEMENT_BPM = 10
"""Two sensors disagree at a sample if they differ by more than this."""
_DISAGREEMENT_SHARE = 0.2
"""They follow different hearts if they disagree for over this share of their common time..."""
_DISAGREEMENT_S = 10
"""...and for at least this long in all."""
_CONFIDENCE = re.compile(r"\b(confidence|conf)\b")
_UTERINE = re.compile(r"\b(uc|ua|toco|uterine|contractions?|iup)\b")
_RATE = re.compile(r"\b([fm]?hr[fm]?|rc[fm]|fc[fm]|[fm]hf|(heart)?rate|bpm|pulse?|herzfrequenz)\b")
_ANY_RATE = re.compile(r"(hr|heart ?rate|rate)( bpm)?|bpm")
_DERIVED = re.compile(
    r"\b(base(line)?|quality|sqi|variability|[sl]tv|sd|std|flags?|status|mode|source|valid|loss)\b"
)
_NO_RATE = re.compile(
    r"\b(amp\w*|height|peaks?|[fm]?e[ck]g|rri?|ibi|intervals?|bp|sys\w*|pressure)\b"
)
_MAX_USUAL_STEP_BPM = 5
_TRANSDUCER = re.compile(r"(us|ultrasound|doppler|fse|decg|scalp)( ?[123])?( bpm)?")
_OXIMETER = re.compile(r"(?i)spo2|oximeter")
_ROLE_OF_HEART = {"fetal": "fhr_bpm", "maternal": "maternal_bpm", None: "rate"}
_MAX_PERCENT = 100
"""A column whose median is no higher could be a percentage, such as SpO2."""
_SENSOR = re.compile(r"(?i)(.*?)[ _#.-]*(?:(?<!\d)([123])|(?<=[ _-])([abc]))?([ _]bpm)?")


@dataclass
class TraceColumns:
    """The columns that were read, keyed by the field of `Trace` that each fills."""

    values: dict[str, Floats]
    notes: list[str] = field(default_factory=list)
    doubts: list[Flag] = field(default_factory=list)


def role(heading: ColumnHeading) -> str | None:
    """Return the `Trace` field that a heading names, "rate" for any heart's rate, or None."""
    text, heart = words(heading.name), _heart(heading.name)
    if _CONFIDENCE.search(text):
        return "confidence"
    if _UTERINE.search(text):
        return "uterine"
    in_bpm = heading.unit.casefold() == "bpm"
    if _DERIVED.search(text) or not (in_bpm or _RATE.search(text)):
        return None
    if heart:
        return _ROLE_OF_HEART[heart]
    return "rate" if in_bpm or _ANY_RATE.fullmatch(text) else None


def _heart(name: str) -> Heart | None:
    """Return whose heart a name means, also where it names the sensor, such as `US` or `SpO2`."""
    if heart := named_heart(name):
        return heart
    if _TRANSDUCER.fullmatch(words(name)):
        return "fetal"
    return "maternal" if _OXIMETER.search(name) else None


def looks_like_bpm(values: Floats) -> bool:
    """Tell whether values with no name could be a heart rate."""
    positive = values[values > 0]
    is_usual = (positive >= _USUAL_BPM[0]) & (positive <= _USUAL_BPM[1])
    usual_share = is_usual.mean() if len(positive) else 0
    return bool(usual_share > 0.9 and np.mean(values < -1) < 0.01)


def roles(
    headings: Mapping[str, ColumnHeading], read: Callable[[str], Floats] | None
) -> dict[str, str]:
    """Return the role of each column that has one.

    If no heading names the fetal rate, and `read` gives a column's values by name, the values are
    considered too.
    """
    column_roles = {name: kind for name in headings if (kind := role(headings[name]))}
    if read is None or "fhr_bpm" in column_roles.values():
        return column_roles
    # A rate that does not say whose it is may be the mother's, if another column is faster.
    medians_bpm = [median_bpm(read(name)) for name in column_roles if column_roles[name] == "rate"]
    fetal_threshold_bpm = max(_MAX_PERCENT, min(medians_bpm, default=np.inf) + _DISAGREEMENT_BPM)
    nameless = not any(heading.name for heading in headings.values())
    for name, heading in headings.items():
        text = words(heading.name)
        heart = named_heart(text) if len(heading.words) == 1 else None
        heart = "fetal" if _TRANSDUCER.fullmatch(text) else heart
        may_be_fetal = medians_bpm and not (heading.unit or _DERIVED.search(text))
        if name in column_roles or not (nameless or heart or may_be_fetal):
            continue
        if looks_like_bpm(values := read(name)):
            rises = np.diff(values[np.isfinite(values)]) > 0
            is_counter = len(rises) and rises.mean() >= 0.9
            if not is_counter and (nameless or heart or median_bpm(values) > fetal_threshold_bpm):
                column_roles[name] = _ROLE_OF_HEART[heart]
    if "rate" not in column_roles.values() and "fhr_bpm" not in column_roles.values():
        unknown = [name for name in headings if name not in column_roles]
        rates = [name for name in unknown if _could_be_rate(headings[name], read(name))]
        if len(rates) == 1:
            column_roles[rates[0]] = "rate"
    return column_roles


def _could_be_rate(heading: ColumnHeading, values: Floats) -> bool:
    """Tell whether a column with a name such as `value` holds what can only be a heart rate.

    A toco or a saturation stays under 100, and an ECG or its amplitudes change faster.
    """
    text, name = words(heading.name), heading.name
    if heading.unit or heading.seconds or _heart(name) or lead_role(name) or _NO_RATE.search(text):
        return False
    steps = np.diff(values[values > 0])
    if _DERIVED.search(text) or not looks_like_bpm(values) or not len(steps):
        return False
    is_smooth = np.median(np.abs(steps)) < _MAX_USUAL_STEP_BPM and np.mean(steps > 0) < 0.9
    return bool(is_smooth and median_bpm(values) > _MAX_PERCENT)


def is_heart_rate(values: Floats) -> Mask:
    """Return where values are a possible heart rate in bpm, and do not mark lost signal."""
    return (values >= MIN_BPM) & (values <= MAX_BPM)


def median_bpm(values: Floats) -> float:
    """Return the median of the positive values, or 0 if there are none."""
    return float(np.median(values[values > 0])) if np.any(values > 0) else 0.0


def choose(
    path: Path,
    column_roles: Mapping[str, str],
    all_names: list[str],
    read: Callable[[str], Floats],
    label: str | None,
) -> TraceColumns:
    """Read the columns that have these roles. `label` is the user's choice of the fetal rate."""

    def with_role(wanted: str) -> list[str]:
        return sorted(name for name, column_role in column_roles.items() if column_role == wanted)

    fetal = names_with_label(path, all_names, label) if label else with_role("fhr_bpm")
    plain = [name for name in fetal if words(name) in ("fhr", "fhr bpm")]
    if not (names := plain or fetal or with_role("rate")):
        among = f" among {quoted(all_names)}" if all_names else ""
        raise InputError(
            f"{path}: no fetal heart rate is recognised{among}; if it holds one, name its "
            f"column `fhr` or choose it with {LABEL_OPTION}. For an ECG, run `fhrpipe estimate`"
        )
    chosen = _join_sensors(path, {name: read(name) for name in names}, are_fetal=bool(fetal))
    if len(names) == 1 and len({*with_role("fhr_bpm"), *with_role("rate"), *names}) > 1:
        chosen.notes.append(f"the fetal heart rate is that of {names[0]!r}")
    elif len(names) == 1 and not fetal:
        chosen.notes.append(f"{names[0]!r} was taken as the fetal heart rate")
    for column_role in ("maternal_bpm", "uterine", "confidence"):
        if others := {name: read(name) for name in with_role(column_role) if name not in names}:
            fullest = max(others, key=lambda name: np.sum(others[name] > 0))
            chosen.values[column_role] = others[fullest]
            if len(others) > 1:
                chosen.notes.append(f"of {quoted(others)}, {fullest!r} was taken")
    return chosen


def choose_uterine(
    path: Path, column_roles: Mapping[str, str], all_names: list[str], read: Callable[[str], Floats]
) -> TraceColumns:
    """Read the column of a toco's own file: the one that is named so, or else its only one."""
    names = [name for name in all_names if column_roles.get(name) == "uterine"] or all_names
    if len(names) != 1:
        raise InputError(
            f"{path}: it is not clear which of {quoted(names)} is the uterine activity; "
            "name that column `toco`"
        )
    values = read(names[0])
    if column_roles.get(names[0]) != "uterine" and median_bpm(values) > _MAX_PERCENT:
        raise InputError(
            f"{path}: it looks like a heart rate; if it is not, name its column `toco`"
        )
    return TraceColumns({"uterine": values})


def _join_sensors(path: Path, sensors: Mapping[str, Floats], *, are_fetal: bool) -> TraceColumns:
    """Merge the fetal rates of several sensors, filling the fullest one's gaps from the others.

    Sensors that disagree follow different hearts. Then only one is read, and a flag is raised.
    """
    has_signal = {name: is_heart_rate(bpm) for name, bpm in sensors.items()}
    main, *spares = sorted(sensors, key=lambda name: (-has_signal[name].sum(), name))
    used = [main, *(name for name in spares if has_signal[name].any())]
    bpm, covered = sensors[main], has_signal[main]
    for spare in used[1:]:
        disagrees = np.abs(bpm - sensors[spare])[covered & has_signal[spare]] > _DISAGREEMENT_BPM
        is_long = disagrees.sum() >= min(_DISAGREEMENT_S * TRACE_HZ, len(bpm) / 2)
        if is_long and disagrees.mean() > _DISAGREEMENT_SHARE:
            first = _first_sensor(path, used, are_fetal)
            first = first if 2 * has_signal[first].sum() >= has_signal[main].sum() else main
            sentence = (
                f"Two fetal sensors differ by over {_DISAGREEMENT_BPM} bpm for "
                f"{100 * disagrees.mean():.0f} % of the time that both give a rate: they may "
                "follow twins, or one the mother. Only one of them was read."
            )
            note = f"of the sensors {quoted(sorted(used))}, only {first!r} was read"
            flag = Flag("sensors-disagree", sentence)
            return TraceColumns({"fhr_bpm": sensors[first]}, [note], [flag])
        bpm, covered = np.where(covered, bpm, sensors[spare]), covered | has_signal[spare]
    filled = f", filled in from {quoted(used[1:])}" if len(used) > 1 else ""
    note = f"the fetal heart rate is that of {main!r}{filled}"
    return TraceColumns({"fhr_bpm": bpm}, [note] if filled or main != min(sensors) else [])


def _first_sensor(path: Path, names: list[str], are_fetal: bool) -> str:
    """Return the sensor that is numbered first, as `FHR1` is. Refuse unnumbered names."""
    parts = {name: match for name in names if (match := _SENSOR.fullmatch(name))}
    numbers = {(match[2] or match[3] or "1").lower(): name for name, match in parts.items()}
    is_named_by_column = any(re.search(r"\bcolumn \d+$", name) for name in names)
    if (
        are_fetal
        and not is_named_by_column
        and len(numbers) == len(names)
        and len({match[1] for match in parts.values()}) == 1
    ):
        return numbers[min(numbers)]
    raise InputError(
        f"{path}: {quoted(sorted(names))} hold different heart rates, and it is not clear which "
        f"is the fetus's; name that one `fhr`, or choose it with {LABEL_OPTION}"
    )
