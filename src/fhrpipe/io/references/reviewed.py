"""The list of beats that the report's editor exports. `assets/edits.js` writes it.

Its rows are the beats and nothing else, so any program reads it. All the rest is in lines that
start with `#`.
"""

import csv
import math
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from fhrpipe.core.errors import InputError
from fhrpipe.core.flags import Flag
from fhrpipe.core.rates import GAP_S, rate_at
from fhrpipe.io.references.beat_labels import SAME_BEAT_S, Beats
from fhrpipe.io.references.kinds import is_reviewed
from fhrpipe.io.text.decoding import encoding_notes, open_text

_VERSION = "1"
_EDITS = ("kept", "added", "moved")


def reviewed_beats(path: Path) -> Beats:
    """Return the beats, with a gap for each unreadable stretch, also after a spreadsheet saved it.

    No score and no measure counts a gap. One is over `GAP_S` long, so a shorter stretch is widened.
    An undecided beat makes a gap too, lest the interval around it pass for half the rate.
    """
    stated, rows = _parts(path)
    if stated["version"] != [_VERSION]:
        raise InputError(f"{path}: it is not version {_VERSION} of a list of reviewed beats")
    if not rows or rows[0][:2] != ["time_s", "edit"]:
        raise InputError(f"{path}: its first two columns must be time_s and edit")
    times_s = np.sort([_number(path, row[0]) for row in rows[1:]])
    if len(twice := times_s[1:][np.diff(times_s) < SAME_BEAT_S - 1e-9]):
        raise InputError(f"{path}: it lists the beat at {twice[0]:.3f} s twice")
    edits = Counter("".join(row[1:2]).strip().casefold() or "added" for row in rows[1:])
    if unknown := sorted(edits.keys() - {*_EDITS}):
        raise InputError(
            f"{path}: an edit is {unknown[0][:40]!r}, but each row is a beat that was kept, added "
            "or moved; to delete a beat, remove its row"
        )
    span_s = next((_stretch(path, text) for text in stated["span_s"]), None)
    if span_s and len(beyond := times_s[(times_s < span_s[0]) | (times_s > span_s[1])]):
        raise InputError(f"{path}: the beat at {beyond[0]:.3f} s lies outside its span_s")
    undecided_s = np.array([_number(path, text) for text in stated["undecided_s"]])
    gaps = [_stretch(path, text) for text in stated["unreadable_s"]]
    if len(times_s):
        gaps += [(at_s, at_s) for at_s in undecided_s[np.isfinite(rate_at(undecided_s, times_s))]]
    for start_s, end_s in gaps:
        reach_s = max(end_s - start_s, GAP_S) / 2 + 1e-6
        times_s = times_s[np.abs(times_s - (start_s + end_s) / 2) > reach_s]
    counts = ", ".join(f"{edits[kind]} {kind}" for kind in _EDITS)
    note = (
        f"reviewed beats: {counts}, {len(stated['deleted_s'])} deleted; "
        f"{len(stated['unreadable_s'])} unreadable stretch(es) count as gaps"
    )
    doubt = Flag(
        "review-unfinished",
        f"The review neither accepted nor deleted {len(undecided_s)} withheld beat(s), so the "
        "time around them counts as a gap.",
    )
    origin = "".join(stated["method"][:1])
    doubts = (doubt,) if len(undecided_s) else ()
    return Beats(times_s, (*encoding_notes(path), note), doubts, origin, span_s)


def reviewed_span(path: Path) -> tuple[float, float] | None:
    """Return the part of its recording that a file covers, if it is such a list and says so."""
    return reviewed_beats(path).span_s if path.is_file() and is_reviewed(path) else None


def _parts(path: Path) -> tuple[dict[str, list[str]], list[list[str]]]:
    """Return the values of the `# key: value` lines by their keys, and the rows."""
    stated, lines = defaultdict[str, list[str]](list), []
    with open_text(path) as file:
        for line in file:
            if (text := line.strip('\ufeff",; \t\n')).startswith("#"):
                key, _, value = text[1:].partition(":")
                stated[key.strip()].append(value.strip())
            elif text:
                lines.append(line)
    delimiter = max(",;\t", key="".join(lines[:1]).count)
    try:
        return stated, list(csv.reader(lines, delimiter=delimiter))
    except csv.Error as error:
        raise InputError(f"{path}: it is damaged: {str(error)!r}") from None


def _stretch(path: Path, text: str) -> tuple[float, float]:
    edges = [_number(path, each) for each in text.split()]
    if len(edges) != 2 or not 0 <= edges[0] < edges[1]:
        raise InputError(f"{path}: the stretch {text[:40]!r} needs a start and an end")
    return edges[0], edges[1]


def _number(path: Path, text: str) -> float:
    try:
        if math.isfinite(value := float(text.replace(",", "."))):
            return value
    except ValueError:
        pass
    raise InputError(f"{path}: {text[:40]!r} is not a time in seconds")
