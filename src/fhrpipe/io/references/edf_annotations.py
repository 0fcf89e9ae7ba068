"""Beats from the annotations of an EDF+ or BDF+ file, which need hold no signal."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fhrpipe.core.errors import InputError
from fhrpipe.io.references.beat_labels import (
    Beats,
    by_label,
    fetal_train,
    is_heart,
    listing,
    may_name_beats,
    names_beats,
    without_events,
)
from fhrpipe.io.signals.edf import SIGNAL_FIELDS
from fhrpipe.io.signals.source import check_size, read_bytes
from fhrpipe.io.text.decoding import decode_bytes

_LIST = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15[\d.]*)?\x14([^\0]*)\0")
_MOST_LABELS = 32


def edf_beats(path: Path, label: str | None = None) -> Beats:
    """Return the beats, timed from the first record. Other events are left out."""
    onsets_s, texts = _annotations(path)
    if len(set(texts)) > _MOST_LABELS:  # Each beat has its number, or its rate, in its text.
        texts = [re.sub(r"[\d.]+", "", text).strip() or "numbered" for text in texts]
    trains = by_label(np.array(onsets_s), texts)
    if not label:
        kept = without_events(trains)
        hearts = [text for text, times_s in kept.items() if is_heart(np.unique(times_s))]
        are_sorted = any(map(names_beats, hearts))
        trains = {t: s for t, s in kept.items() if are_sorted or t in hearts or may_name_beats(t)}
    if not trains:
        among = f", only {listing(dict.fromkeys(texts))}" if texts else ""
        raise InputError(
            f"{path}: it has no channel named `fhr`, and no annotations of beats{among}"
        )
    return fetal_train(path, trains, label)


def _annotations(path: Path) -> tuple[list[float], list[str]]:
    onsets_s, texts, start_s = [], [], None
    for block in _blocks(path):
        for onset, joined in _LIST.findall(block):
            if start_s is None:  # The first list of a record, with no text, tells its time.
                start_s = float(onset) if joined.startswith(b"\x14") else 0.0
            for text in filter(None, joined.split(b"\x14")):
                onsets_s.append(float(onset) - start_s)
                texts.append(decode_bytes(text).strip())
    return onsets_s, texts


def _blocks(path: Path) -> Iterator[bytes]:
    """Yield what each annotation signal holds in each record."""
    head = read_bytes(path, 0, 256)
    count = _whole(path, head[252:256])
    check_size(path, channels=count)
    fields = read_bytes(path, 256, 256 * count)
    names = list(SIGNAL_FIELDS)
    at = count * sum(SIGNAL_FIELDS[name] for name in names[: names.index("samples per record")])
    width = 3 if head[0] == 0xFF else 2
    sizes = [width * _whole(path, fields[at + 8 * k :][:8]) for k in range(count)]
    own = [k for k in range(count) if b"df annotations" in fields[16 * k :][:16].lower()]
    if not (own and sum(sizes)):
        return
    held = (path.stat().st_size - 256 * (count + 1)) // sum(sizes)
    stated = 0 if head[236:244].strip() == b"-1" else _whole(path, head[236:244])
    if stated > held:
        raise InputError(f"{path}: the file is truncated: it holds {held} of {stated} records")
    places = [(256 * (count + 1) + sum(sizes[:k]), sizes[k]) for k in own]
    with path.open("rb", buffering=0) as file:
        for start in range(0, (stated or held) * sum(sizes), sum(sizes)):
            for offset, size in places:
                file.seek(start + offset)
                yield file.read(size) + b"\0"


def _whole(path: Path, field: bytes) -> int:
    if not (digits := re.fullmatch(rb"\+?(\d+)(\.0*)?", field.strip(b" \0"))):
        raise InputError(f"{path}: damaged EDF header: a count reads {decode_bytes(field)!r}")
    return int(digits[1])
