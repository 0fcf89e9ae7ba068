"""Beats from a WFDB annotation file."""

import re
from pathlib import Path

import numpy as np

from fhrpipe.core.errors import InputError
from fhrpipe.io.faults import decoding
from fhrpipe.io.files import header_beside
from fhrpipe.io.references.beat_labels import Beats, by_label, fetal_train, whose
from fhrpipe.io.signals.source import FS_OPTION, read_bytes
from fhrpipe.io.signals.wfdb_header import read_header

_BEAT_CODES = (*range(1, 14), 25, 30, 34, 35, 38, 41)  # The beat annotations of ecgcodes.h.
_RESOLUTION = re.compile(rb"## time resolution: (\d+\.?\d*)")


def is_annotation_file(path: Path) -> bool:
    """Tell whether a file ends as one does. It has no other signature."""
    size = path.stat().st_size
    return size >= 2 and not size % 2 and read_bytes(path, size - 2, 2) == b"\0\0"


def read_annotations(path: Path, fs: float | None, label: str | None = None) -> Beats:
    """Return the beats in seconds, at the file's own rate, else its header's, else `fs`."""
    if not is_annotation_file(path):
        raise InputError(f"{path}: it is truncated, or is not a WFDB annotation file")
    data = path.read_bytes()
    # rdann would take a missing rate for 250 Hz, never return from a file that opens with an
    # unknown "## " note, and accept only some names; its decoder has none of these faults.
    from wfdb.io.annotation import ann_label_table, proc_ann_bytes

    with decoding(path, "WFDB annotation file"):
        fields = proc_ann_bytes(np.frombuffer(data, np.uint8).reshape(-1, 2), None)
        marks = list(zip(*fields, strict=True))
    if max(fields[1], default=0) > 49:
        raise InputError(f"{path}: it is not a WFDB annotation file")
    if not (beats := [mark for mark in marks if mark[1] in _BEAT_CODES]):
        return Beats(np.empty(0))
    if not (rate := _stated_rate(path, data) or fs):
        raise InputError(f"{path}: it states no sampling rate; give it with {FS_OPTION}")
    samples, codes, subtypes, channels, numbers, notes = zip(*beats, strict=True)
    symbols = dict(zip(ann_label_table["label_store"], ann_label_table["symbol"], strict=True))
    signals = _signals(path) if len(set(channels)) > 1 else {}
    hearts = {note: note.strip("\0 ") if whose(note) else "" for note in set(notes)}
    parts = [
        [hearts[note] for note in notes],
        [f"channel {channel}{signals.get(channel, '')}" for channel in channels],
        [f"num {number}" for number in numbers],
        [f"subtype {subtype}" for subtype in subtypes],
        [symbols[code] for code in codes],
    ]
    telling = [part for part in parts if len(set(part)) > 1] or parts[:2]
    labels = (", ".join(filter(None, each)) for each in zip(*telling, strict=True))
    return fetal_train(path, by_label(np.array(samples, float) / rate, labels), label)


def _stated_rate(path: Path, data: bytes) -> float | None:
    if (stated := _RESOLUTION.search(data[:1024])) and stated.start() >= 2:
        length = data[stated.start() - 2]  # The next word of the file may look like a digit.
        return float(data[stated.start(1) : min(stated.end(), stated.start() + length)] or 0)
    header = header_beside(path)
    return read_header(header).fs if header else None


def _signals(path: Path) -> dict[int, str]:
    """Return the header's names of the signals that are one heart's, as part of a label."""
    header = header_beside(path)
    names = [signal.name for signal in read_header(header).signals] if header else []
    return {number: f", {name}" for number, name in enumerate(names) if whose(name)}
