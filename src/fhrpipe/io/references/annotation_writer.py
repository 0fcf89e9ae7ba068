"""Write beats as a WFDB annotation file, as annot(5) defines it.

`wfdb.wrann` is not used, since it refuses an empty list and any name with a space or a second dot.
"""

import struct
from pathlib import Path

import numpy as np

from fhrpipe.core.atomic import atomic
from fhrpipe.core.model import Floats

_NORMAL, _NOTE, _SKIP, _AUX = 1, 22, 59, 63
_MAX_STEP = 1023
_MAX_SKIP = (1 << 31) - 1
"""An annotation holds the samples since the last in 10 bits, and a SKIP in 32 signed bits."""


def write_beats(path: Path, beats_s: Floats, *, fs: float) -> None:
    """Write each beat as `N` at its nearest sample. The file states its rate.

    `wfdb.rdann("DIR/beats", "fqrs")` reads what was written to `DIR/beats.fqrs`.
    """
    samples = np.unique(np.rint(np.asarray(beats_s, dtype=float) * fs))
    if not np.all(np.isfinite(samples) & (samples >= 0)):
        raise ValueError("beat times must be finite and not negative")
    note = f"## time resolution: {fs:.12g}".encode()
    parts = [_word(_NOTE, 0), _word(_AUX, len(note)), note, b"\0" * (len(note) % 2)]
    parts += [_skip(-1), _word(0, 1)]  # This pair ends the definitions at the start of a file.
    for step in np.diff(samples, prepend=0).astype(np.int64).tolist():
        while step > _MAX_STEP:
            parts.append(_skip(min(step, _MAX_SKIP)))
            step -= min(step, _MAX_SKIP)
        parts.append(_word(_NORMAL, step))
    with atomic(path) as partial:
        partial.write_bytes(b"".join([*parts, _word(0, 0)]))


def _word(code: int, value: int) -> bytes:
    return struct.pack("<H", code << 10 | value)


def _skip(samples: int) -> bytes:
    return _word(_SKIP, 0) + struct.pack("<hH", samples >> 16, samples & 0xFFFF)
