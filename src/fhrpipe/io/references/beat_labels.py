"""Whose heart a label names, and which of several trains of beats is the fetus's."""

import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from fhrpipe.core.errors import InputError, quoted, suggest
from fhrpipe.core.flags import Flag
from fhrpipe.core.model import Floats
from fhrpipe.io.text.cells import Heading

LABEL_OPTION = "--reference-label (`reference_label` in a sample sheet)"
INTERVAL_S = (0.15, 3.0)
"""The median beat interval of any heart."""
SAME_BEAT_S = 0.05

Heart = Literal["fetal", "maternal"]

_OF = "(qrs|e[ck]g|hr|bpm|r|r ?peaks?|peaks?|beats?|locs)"
_NAMES: dict[Heart, re.Pattern[str]] = {
    "fetal": re.compile(
        rf"\b(f ?{_OF}|{_OF} ?f|f[oœ]?e?t(al|ale|us)|fet|bab(y|ies)|child|kind|rcf|fcf|fhf)\b"
    ),
    "maternal": re.compile(
        rf"\b(m ?{_OF}|{_OF} ?m|mat|matern\w*|mothers?|m[ou]m|mama|mutter|m[eè]re|rcm|fcm|mhf)\b"
    ),
}
_BEAT = re.compile(r"\b([fm]?qrs[fm]?|(heart)?beats?|[fm]?r( ?(peaks?|waves?))?|v ?peaks?)\b")
_BEAT_KIND = re.compile(r"\b(normal|sinus|ectopic|premature|extrasystole|p[av]c|[av]pc|s?ves)\b")
_BEAT_SYMBOLS = frozenset("NLRAaJSVFEjQM")
_FEWEST_BEATS = 6
_EVEN_S = 1e-6


class Beats(NamedTuple):
    """Sorted times in seconds, and how they were chosen."""

    times_s: Floats
    notes: tuple[str, ...] = ()
    doubts: tuple[Flag, ...] = ()
    origin: str = ""
    """The method whose beats a person corrected, if they began as that."""
    span_s: tuple[float, float] | None = None
    """The part of the recording that was searched for them, if the list says."""


def words(name: str) -> str:
    return " ".join(Heading(name).words)


def whose(name: str) -> Heart | None:
    """Return the one heart that a name speaks of, if it does."""
    named = [heart for heart, pattern in _NAMES.items() if pattern.search(words(name))]
    return named[0] if len(named) == 1 else None


def names_beats(name: str) -> bool:
    """Tell whether a name says R peaks, and not another wave or event."""
    return bool(_BEAT.search(words(name)))


def is_heart(times_s: Floats) -> bool:
    """Tell whether sorted times come as often as a heart beats."""
    enough = len(times_s) >= _FEWEST_BEATS
    return enough and bool(INTERVAL_S[0] <= np.median(np.diff(times_s)) <= INTERVAL_S[1])


def check_heart(source: object, times_s: Floats, unit: str, hint: str) -> None:
    """Refuse sorted times that are no heart rate. A few are too few to tell."""
    if len(times_s) >= _FEWEST_BEATS and not is_heart(times_s):
        raise InputError(
            f"{source}: read as {unit}, its values are {np.median(np.diff(times_s)):.3g} s apart, "
            f"so they are not beats; {hint}"
        )


def labelled(path: Path, names: Collection[str], label: str) -> list[str]:
    """Return the names that the user's label picks: whole, or by one of their parts."""
    wanted = {label.strip().casefold(), f"channel {label.strip()}", f"column {label.strip()}"}
    found = [name for name in names if wanted & {name.casefold(), *name.casefold().split(", ")}]
    if not found:
        hint = suggest(label, names, quoted)
        raise InputError(f"{path}: nothing in it is labelled {label!r}; {hint}")
    return found


def fetal_names(path: Path, names: Collection[str]) -> list[str]:
    """Return the names that say the fetus, or else those that do not say the mother."""
    hearts = {name: whose(name) for name in names}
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


def without_events(trains: Mapping[str, Floats]) -> dict[str, Floats]:
    """Beside beats that are named so, keep only what may be beats too, of whichever heart."""
    ordered = {name: np.unique(times_s) for name, times_s in trains.items()}
    sure = [t for name, t in ordered.items() if (names_beats(name) or name == "N") and is_heart(t)]

    def may_be_beats(name: str, times_s: Floats) -> bool:
        if not sure or not name or any(map(may_name_beats, name.split(", "))):
            return True
        if not is_heart(times_s):
            return any(_fills(times_s, beats_s) for beats_s in sure)
        ticks = np.ptp(np.diff(times_s)) < _EVEN_S
        return bool(whose(name)) or not (ticks or any(_follows(times_s, each) for each in sure))

    return {name: trains[name] for name, times_s in ordered.items() if may_be_beats(name, times_s)}


def _follows(times_s: Floats, beats_s: Floats) -> bool:
    """Tell whether times keep one distance from each beat, as its other waves do."""
    after = np.searchsorted(beats_s, times_s).clip(1, len(beats_s) - 1)
    spreads = (np.ptp(np.quantile(times_s - beats_s[k], [0.25, 0.75])) for k in (after - 1, after))
    return min(spreads) < SAME_BEAT_S and abs(len(times_s) / len(beats_s) - 1) < 0.2


def _fills(times_s: Floats, beats_s: Floats) -> bool:
    """Tell whether most times lie where a beat is missing, as those that a person added do."""
    both = np.union1d(times_s, beats_s)
    steps = np.diff(both, prepend=-np.inf, append=np.inf) / np.median(np.diff(beats_s))
    usual, at = np.abs(steps - 1) < 0.4, np.searchsorted(both, times_s)
    return bool(np.mean(usual[at] & usual[at + 1]) > 0.5)


def fetal_train(path: Path, trains: Mapping[str, Floats], label: str | None) -> Beats:
    """Return the fetus's beats, from times in seconds by their label or channel."""
    names = labelled(path, trains, label) if label else fetal_names(path, without_events(trains))
    notes = [f"the beats labelled {quoted(names)} were taken"] * (len(names) < len(trains))
    chosen = [np.unique(trains[name]) for name in names]
    if len(chosen) < 2:
        return Beats(chosen[0] if chosen else np.empty(0), tuple(notes))
    every = np.sort(np.concatenate(chosen))
    first = np.flatnonzero(np.diff(every, prepend=-np.inf) > SAME_BEAT_S)
    counts = np.diff(first, append=len(every))
    joined = every[first + (counts - 1) // 2]
    # Two hearts beat independently, so one often follows the other sooner than any heart could.
    too_soon = np.sum(np.diff(joined) < INTERVAL_S[0])
    if too_soon > max(2, 0.1 * sorted(map(len, chosen))[-2]):
        rates = (
            f"{name[:40]!r} at {60 / np.median(np.diff(times_s)):.0f} bpm"
            for name, times_s in zip(names[:12], chosen, strict=False)
            if len(times_s) > 1
        )
        raise InputError(
            f"{path}: it labels more than one heart, and does not say which is the fetus: "
            f"{', '.join(rates)}; choose one with {LABEL_OPTION}"
        )
    if len(joined) < 0.9 * len(every):
        notes.append(f"each beat that is marked on several of {quoted(names)} counts once")
    return Beats(joined, tuple(notes))


def by_label(times_s: Floats, labels: Iterable[str]) -> dict[str, Floats]:
    """Split times by the label that each has."""
    rows: dict[str, list[int]] = {}
    for row, label in enumerate(labels):
        rows.setdefault(label, []).append(row)
    return {label: times_s[own] for label, own in rows.items()}
