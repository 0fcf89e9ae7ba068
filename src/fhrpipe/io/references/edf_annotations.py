"""Read beat times from the annotations of an EDF+ or BDF+ file, which may hold no signal."""

import re
from pathlib import Path

import numpy as np

from fhrpipe.core.errors import InputError, quoted
from fhrpipe.io.references.beat_labels import (
    BeatList,
    by_label,
    fetal_beat_train,
    has_heart_rhythm,
    may_name_beats,
    names_beats,
    without_events,
)
from fhrpipe.io.signals.edf import read_edf_annotations

_MAX_LABELS = 32
"""With more different texts than this, each text is taken to include its beat's number or rate."""


def edf_beats(path: Path, label: str | None = None) -> BeatList:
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
