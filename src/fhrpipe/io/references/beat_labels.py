"""Pick the fetal beats from an annotation file that may also label maternal beats and events.

A beat train is an array of beat times in seconds. Labels, channels and column names are all treated
as names of beat trains.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from fhrpipe.core.errors import InputError, quoted, suggest
from fhrpipe.core.flags import Flag
from fhrpipe.core.model import Floats
from fhrpipe.io.text.cells import ColumnHeading

LABEL_OPTION = "--reference-label (`reference_label` in a sample sheet)"
RR_RANGE_S = (0.15, 3.0)
"""The range of the median RR interval of any heart: 400 to 20 bpm."""
SAME_BEAT_S = 0.05
"""Marks that are closer than this belong to the same beat."""

Heart = Literal["fetal", "maternal"]

_HEART_TERM = "(qrs|e[ck]g|hr|bpm|r|r ?peaks?|peaks?|beats?|locs)"
_HEART_NAMES: dict[Heart, re.Pattern[str]] = {
    "fetal": re.compile(
        rf"\b(f ?{_HEART_TERM}|{_HEART_TERM} ?f"
        r"|f[oœ]?e?t(al|ale|us)|fet|bab(y|ies)|child|kind|rcf|fcf|fhf)\b"
    ),
    "maternal": re.compile(
        rf"\b(m ?{_HEART_TERM}|{_HEART_TERM} ?m"
        r"|mat|matern\w*|mothers?|m[ou]m|mama|mutter|m[eè]re|rcm|fcm|mhf)\b"
    ),
}
_BEAT = re.compile(r"\b([fm]?qrs[fm]?|(heart)?beats?|[fm]?r( ?(peaks?|waves?))?|v ?peaks?)\b")
_BEAT_KIND = re.compile(r"\b(normal|sinus|ectopic|premature|extrasystole|p[av]c|[av]pc|s?ves)\b")
_BEAT_SYMBOLS = frozenset("NLRAaJSVFEjQM")
_MIN_BEATS = 6
"""Fewer times than this cannot show whether they are a heartbeat."""
_METRONOME_JITTER_S = 1e-6
"""Events whose intervals vary less than this come from a timer, and not from a heart."""


class BeatList(NamedTuple):
    """Sorted beat times in seconds, with notes on how they were chosen from their file."""

    times_s: Floats
    notes: tuple[str, ...] = ()
    doubts: tuple[Flag, ...] = ()
    source_method: str = ""
    """The method whose beats a person corrected to make this list, if any."""
    span_s: tuple[float, float] | None = None
    """The start and end of the part of the recording that was annotated, if the file says."""


def words(name: str) -> str:
    """Return the words of a name in lower case, with single spaces between them."""
    return " ".join(ColumnHeading(name).words)


def named_heart(name: str) -> Heart | None:
    """Return "fetal" or "maternal" if a name says one and not both, and else None."""
    named = [heart for heart, pattern in _HEART_NAMES.items() if pattern.search(words(name))]
    return named[0] if len(named) == 1 else None


def names_beats(name: str) -> bool:
    """Tell whether a name means QRS complexes or R peaks, and not another wave or event."""
    return bool(_BEAT.search(words(name)))


def has_heart_rhythm(times_s: Floats) -> bool:
    """Tell whether the median interval of sorted times is a possible RR interval."""
    enough = len(times_s) >= _MIN_BEATS
    return enough and bool(RR_RANGE_S[0] <= np.median(np.diff(times_s)) <= RR_RANGE_S[1])


def check_heart_rhythm(source: object, times_s: Floats, unit: str, hint: str) -> None:
    """Refuse sorted times whose median interval is no RR interval, unless there are very few."""
    if len(times_s) >= _MIN_BEATS and not has_heart_rhythm(times_s):
        raise InputError(
            f"{source}: read as {unit}, its values are {np.median(np.diff(times_s)):.3g} s apart, "
            f"so they are not beats; {hint}"
        )


def names_with_label(path: Path, names: Collection[str], label: str) -> list[str]:
    """Return the names that match the user's label, as a whole or in one comma-separated part."""
    wanted = {label.strip().casefold(), f"channel {label.strip()}", f"column {label.strip()}"}
    matches = [name for name in names if wanted & {name.casefold(), *name.casefold().split(", ")}]
    if not matches:
        hint = suggest(label, names, quoted)
        raise InputError(f"{path}: nothing in it is labelled {label!r}; {hint}")
    return matches


def fetal_names(path: Path, names: Collection[str]) -> list[str]:
    """Return the names that are fetal, or else those that are not maternal."""
    hearts = {name: named_heart(name) for name in names}
    if {"m", "f"} <= {words(name) for name in names}:
        initials: dict[str, Heart] = {"m": "maternal", "f": "fetal"}
        hearts = {name: initials.get(words(name), heart) for name, heart in hearts.items()}
    fetal = [name for name in names if hearts[name] == "fetal"]
    kept = fetal or [name for name in names if hearts[name] is None]
    if names and not kept:
        raise InputError(
            f"{path}: it holds only the mother's beats ({quoted(names)}); "
            f"to use them all the same, name them with {LABEL_OPTION}"
        )
    return kept


def may_name_beats(name: str) -> bool:
    """Tell whether a label says beats, a kind of beat, or is WFDB's symbol for one."""
    return names_beats(name) or name in _BEAT_SYMBOLS or bool(_BEAT_KIND.search(words(name)))


def without_events(beat_trains: Mapping[str, Floats]) -> dict[str, Floats]:
    """If some beat train is labelled as QRS, drop those that are other waves or events."""
    ordered = {name: np.unique(times_s) for name, times_s in beat_trains.items()}
    qrs_trains = [
        times_s
        for name, times_s in ordered.items()
        if (names_beats(name) or name == "N") and has_heart_rhythm(times_s)
    ]

    def may_be_beats(name: str, times_s: Floats) -> bool:
        if not qrs_trains or not name or any(map(may_name_beats, name.split(", "))):
            return True
        if not has_heart_rhythm(times_s):
            return any(_fills_missed_beats(times_s, beats_s) for beats_s in qrs_trains)
        is_metronome = np.ptp(np.diff(times_s)) < _METRONOME_JITTER_S
        is_wave = any(_is_other_wave(times_s, beats_s) for beats_s in qrs_trains)
        return bool(named_heart(name)) or not (is_metronome or is_wave)

    return {name: beat_trains[name] for name in ordered if may_be_beats(name, ordered[name])}


def _is_other_wave(times_s: Floats, beats_s: Floats) -> bool:
    """Tell whether times keep a constant distance from each beat, as P and T waves do."""
    after = np.searchsorted(beats_s, times_s).clip(1, len(beats_s) - 1)
    lags_s = times_s - beats_s[[after - 1, after]]
    spreads = np.ptp(np.quantile(lags_s, [0.25, 0.75], axis=1), axis=0)
    return min(spreads) < SAME_BEAT_S and abs(len(times_s) / len(beats_s) - 1) < 0.2


def _fills_missed_beats(times_s: Floats, beats_s: Floats) -> bool:
    """Tell whether most times lie a normal RR interval from both neighbours, as added beats do."""
    merged_s = np.union1d(times_s, beats_s)
    relative_rr = np.diff(merged_s, prepend=-np.inf, append=np.inf) / np.median(np.diff(beats_s))
    is_normal_rr, positions = np.abs(relative_rr - 1) < 0.4, np.searchsorted(merged_s, times_s)
    return bool(np.mean(is_normal_rr[positions] & is_normal_rr[positions + 1]) > 0.5)


def fetal_beat_train(path: Path, beat_trains: Mapping[str, Floats], label: str | None) -> BeatList:
    """Return the fetal beats, or those with the user's label, from beat trains by name.

    Several trains, such as one for each channel, are merged, and a beat that is marked in more than
    one counts once. Trains that belong to different hearts are refused.
    """
    if label:
        names = names_with_label(path, beat_trains, label)
    else:
        names = fetal_names(path, without_events(beat_trains))
    notes = []
    if len(names) < len(beat_trains):
        notes.append(f"the beats labelled {quoted(names)} were taken")
    chosen = [np.unique(beat_trains[name]) for name in names]
    if len(chosen) < 2:
        return BeatList(chosen[0] if chosen else np.empty(0), tuple(notes))
    all_times_s = np.sort(np.concatenate(chosen))
    first = np.flatnonzero(np.diff(all_times_s, prepend=-np.inf) > SAME_BEAT_S)
    counts = np.diff(first, append=len(all_times_s))
    merged_s = all_times_s[first + (counts - 1) // 2]
    # Two hearts beat independently, so one often follows the other sooner than any heart could.
    n_too_short = np.sum(np.diff(merged_s) < RR_RANGE_S[0])
    if n_too_short > max(2, 0.1 * sorted(map(len, chosen))[-2]):
        rates = (
            f"{name[:40]!r} at {60 / np.median(np.diff(times_s)):.0f} bpm"
            for name, times_s in zip(names[:12], chosen, strict=False)
            if len(times_s) > 1
        )
        raise InputError(
            f"{path}: it labels more than one heart, and does not say which is the fetus: "
            f"{', '.join(rates)}; choose one with {LABEL_OPTION}"
        )
    if len(merged_s) < 0.9 * len(all_times_s):
        notes.append(f"each beat that is marked on several of {quoted(names)} counts once")
    return BeatList(merged_s, tuple(notes))


def by_label(times_s: Floats, labels: Iterable[str]) -> dict[str, Floats]:
    """Split times by the label that each has."""
    rows: dict[str, list[int]] = {}
    for row, label in enumerate(labels):
        rows.setdefault(label, []).append(row)
    return {label: times_s[label_rows] for label, label_rows in rows.items()}
