"""Read the corrected beats that the report's editor (`assets/edits.js`) exports.

The rows hold only the beats, so that any program can read them. Everything else is in lines of the
form `# key: value`.
"""

import math
from collections import Counter, defaultdict
from contextlib import suppress
from pathlib import Path

import numpy as np

from fhrpipe.core.errors import InputError
from fhrpipe.core.flags import Flag
from fhrpipe.core.rates import MAX_RR_INTERVAL_S, rate_at
from fhrpipe.io.references.beat_labels import SAME_BEAT_S, BeatList
from fhrpipe.io.references.kinds import is_reviewed
from fhrpipe.io.text.cells import cell_at, split
from fhrpipe.io.text.decoding import encoding_notes, open_text
from fhrpipe.io.text.delimiters import find_delimiter

_VERSION = "1"
_EDITS = ("kept", "added", "moved")


def reviewed_beats(path: Path) -> BeatList:
    """Return the beats of a reviewed list, without those in stretches that cannot be trusted.

    Elsewhere in fhrpipe, an RR interval over `MAX_RR_INTERVAL_S` is a gap: it gives no heart rate,
    and is left out of accuracy scores and variability measures. To make such a gap, the beats are
    removed over at least that length around two kinds of place:

    - a stretch that the reviewer marked as unreadable;
    - an undecided beat. That is a beat which the method withheld for its low confidence, and which
      the reviewer neither accepted nor deleted. The interval across it would read as half the rate.

    The file may have been saved again by a spreadsheet.
    """
    metadata, rows = _read_file(path)
    if metadata["version"] != [_VERSION]:
        raise InputError(f"{path}: it is not version {_VERSION} of a list of reviewed beats")
    if not rows or rows[0][:2] != ["time_s", "edit"]:
        raise InputError(f"{path}: its first two columns must be time_s and edit")
    times_s = np.sort([_number(path, row[0]) for row in rows[1:]])
    repeated_s = times_s[1:][np.diff(times_s) < SAME_BEAT_S - 1e-9]
    if len(repeated_s):
        raise InputError(f"{path}: it lists the beat at {repeated_s[0]:.3f} s twice")
    # A row with an empty `edit` was typed in by hand, so it counts as an added beat.
    edits = Counter(cell_at(row, 1).strip().casefold() or "added" for row in rows[1:])
    if unknown := sorted(edits.keys() - {*_EDITS}):
        raise InputError(
            f"{path}: an edit is {unknown[0][:40]!r}, but each row is a beat that was kept, added "
            "or moved; to delete a beat, remove its row"
        )
    span_s = next((_stretch(path, text) for text in metadata["span_s"]), None)
    if span_s and len(outside_s := times_s[(times_s < span_s[0]) | (times_s > span_s[1])]):
        raise InputError(f"{path}: the beat at {outside_s[0]:.3f} s lies outside its span_s")
    undecided_s = np.array([_number(path, text) for text in metadata["undecided_s"]])
    gaps = [_stretch(path, text) for text in metadata["unreadable_s"]]
    if len(times_s):
        is_in_gap = np.isnan(rate_at(undecided_s, times_s))
        gaps += [(time_s, time_s) for time_s in undecided_s[~is_in_gap]]
    for start_s, end_s in gaps:
        half_width_s = max(end_s - start_s, MAX_RR_INTERVAL_S) / 2 + 1e-6
        times_s = times_s[np.abs(times_s - (start_s + end_s) / 2) > half_width_s]
    counts = ", ".join(f"{edits[kind]} {kind}" for kind in _EDITS)
    note = (
        f"reviewed beats: {counts}, {len(metadata['deleted_s'])} deleted; "
        f"{len(metadata['unreadable_s'])} unreadable stretch(es) count as gaps"
    )
    unfinished = Flag(
        "review-unfinished",
        f"The review neither accepted nor deleted {len(undecided_s)} withheld beat(s), so the "
        "time around them counts as a gap.",
    )
    method = cell_at(metadata["method"], 0)  # The method whose beats were reviewed.
    flags = (unfinished,) if len(undecided_s) else ()
    return BeatList(times_s, (*encoding_notes(path), note), flags, method, span_s)


def reviewed_span(path: Path) -> tuple[float, float] | None:
    """Return the start and end, in seconds, of the part that a list of reviewed beats covers."""
    return reviewed_beats(path).span_s if path.is_file() and is_reviewed(path) else None


def _read_file(path: Path) -> tuple[dict[str, list[str]], list[list[str]]]:
    """Return the values of the `# key: value` lines by their keys, and the rows."""
    metadata, lines = defaultdict[str, list[str]](list), []
    with open_text(path) as file:
        for line in file:
            if (text := line.strip('\ufeff",; \t\n')).startswith("#"):
                key, _, value = text[1:].partition(":")
                metadata[key.strip()].append(value.strip())
            elif text:
                lines.append(line)
    delimiter = find_delimiter(lines[:1], header=("time_s", "edit"))
    return metadata, [split(line, delimiter) for line in lines]


def _stretch(path: Path, text: str) -> tuple[float, float]:
    edges = [_number(path, word) for word in text.split()]
    if len(edges) != 2 or not 0 <= edges[0] < edges[1]:
        raise InputError(f"{path}: the stretch {text[:40]!r} needs a start and an end")
    return edges[0], edges[1]


def _number(path: Path, text: str) -> float:
    with suppress(ValueError):
        if math.isfinite(value := float(text.replace(",", "."))):
            return value
    raise InputError(f"{path}: {text[:40]!r} is not a time in seconds")
