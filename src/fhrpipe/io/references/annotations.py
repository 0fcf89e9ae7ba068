"""Read beat times from a WFDB annotation file, or from the annotations of an EDF+ file."""

import re
from pathlib import Path

import numpy as np

from fhrpipe.core.errors import InputError, quoted
from fhrpipe.io.faults import parsing
from fhrpipe.io.files import header_beside
from fhrpipe.io.references.beat_labels import (
    BeatList,
    by_label,
    fetal_beat_train,
    has_heart_rhythm,
    may_name_beats,
    named_heart,
    names_beats,
    without_events,
)
from fhrpipe.io.signals.edf import read_edf_annotations
from fhrpipe.io.signals.source import FS_OPTION, read_bytes
from fhrpipe.io.signals.wfdb_header import read_header

_BEAT_CODES = (*range(1, 14), 25, 30, 34, 35, 38, 41)  # The beat annotations of ecgcodes.h.
_MAX_CODE = 49  # ACMAX of ecgcodes.h.
_RESOLUTION = re.compile(rb"## time resolution: (\d+\.?\d*)")
_MAX_LABELS = 32
"""With more different texts than this, each text is taken to include its beat's number or rate."""


def is_annotation_file(path: Path) -> bool:
    """Tell whether a file ends with two zero bytes, the only signature of this format."""
    size = path.stat().st_size
    return size >= 2 and not size % 2 and read_bytes(path, size - 2, 2) == b"\0\0"


def read_annotations(path: Path, fs: float | None, label: str | None) -> BeatList:
    """Return the beats in seconds, at the file's own rate, else its header's, else `fs`."""
    if not is_annotation_file(path):
        raise InputError(f"{path}: it is truncated, or is not a WFDB annotation file")
    data = path.read_bytes()
    # rdann would take a missing rate for 250 Hz, never return from a file that opens with an
    # unknown "## " note, and accept only some names; its decoder has none of these faults.
    from wfdb.io.annotation import ann_label_table, proc_ann_bytes

    with parsing(path, "WFDB annotation file"):
        fields = proc_ann_bytes(np.frombuffer(data, np.uint8).reshape(-1, 2), None)
        annotations = list(zip(*fields, strict=True))
    if max(fields[1], default=0) > _MAX_CODE:
        raise InputError(f"{path}: it is not a WFDB annotation file")
    beats = [annotation for annotation in annotations if annotation[1] in _BEAT_CODES]
    if not beats:
        return BeatList(np.empty(0))
    if not (rate := _stated_rate(path, data) or fs):
        raise InputError(f"{path}: it states no sampling rate; give it with {FS_OPTION}")
    samples, codes, subtypes, channels, numbers, notes = zip(*beats, strict=True)
    symbols = dict(zip(ann_label_table["label_store"], ann_label_table["symbol"], strict=True))
    signals = _heart_signal_names(path) if len(set(channels)) > 1 else {}
    heart_notes = {note: note.strip("\0 ") if named_heart(note) else "" for note in set(notes)}
    label_parts = [
        [heart_notes[note] for note in notes],
        [f"channel {channel}{signals.get(channel, '')}" for channel in channels],
        [f"num {number}" for number in numbers],
        [f"subtype {subtype}" for subtype in subtypes],
        [symbols[code] for code in codes],
    ]
    # Label each beat by the fields that vary in this file, since any may tell two hearts apart.
    varying = [part for part in label_parts if len(set(part)) > 1] or label_parts[:2]
    labels = (", ".join(filter(None, parts)) for parts in zip(*varying, strict=True))
    return fetal_beat_train(path, by_label(np.array(samples, float) / rate, labels), label)


def _stated_rate(path: Path, data: bytes) -> float | None:
    if (stated := _RESOLUTION.search(data[:1024])) and stated.start() >= 2:
        length = data[stated.start() - 2]  # The next word of the file may look like a digit.
        return float(data[stated.start(1) : min(stated.end(), stated.start() + length)] or 0)
    header = header_beside(path)
    return read_header(header).fs if header else None


def _heart_signal_names(path: Path) -> dict[int, str]:
    """Return ", <name>" by channel, for each signal that is named as fetal or maternal."""
    header = header_beside(path)
    names = [signal.name for signal in read_header(header).signals] if header else []
    return {number: f", {name}" for number, name in enumerate(names) if named_heart(name)}


def edf_beats(path: Path, label: str | None) -> BeatList:
    """Return the fetal beats, or those with this label, in seconds from the first data record."""
    annotations = read_edf_annotations(path)
    texts = [annotation.text for annotation in annotations]
    if len(set(texts)) > _MAX_LABELS:
        texts = [re.sub(r"[\d.]+", "", text).strip() or "numbered" for text in texts]
    beat_trains = by_label(np.array([annotation.onset_s for annotation in annotations]), texts)
    if not label:
        beat_trains = without_events(beat_trains)
        rhythmic = [text for text in beat_trains if has_heart_rhythm(np.unique(beat_trains[text]))]
        if not any(map(names_beats, rhythmic)):  # Then no other event has been removed yet.
            beat_trains = {
                text: times_s
                for text, times_s in beat_trains.items()
                if text in rhythmic or may_name_beats(text)
            }
    if not beat_trains:
        others = f", only {quoted(dict.fromkeys(texts))}" if texts else ""
        raise InputError(
            f"{path}: it has no channel named `fhr`, and no annotations of beats{others}"
        )
    return fetal_beat_train(path, beat_trains, label)
