"""The CTG files of the FHRMA toolbox: a start time, and then a frame for each 0.25 s."""

from pathlib import Path

import numpy as np

from fhrpipe.core.errors import InputError
from fhrpipe.core.model import TRACE_HZ, Floats
from fhrpipe.io.signals.source import check_size
from fhrpipe.io.text.decoding import first_bytes, foreign_type, is_text_file

RATES = {".fhr": 2, ".rcf": 2, ".fhrm": 3, ".rcfm": 3}
"""The rates in a frame: two fetal sensors', and then the mother's. Each is in quarter bpm."""

_START_BYTES = 4
_JUMP_BPM = 20
_ROUGH = 0.2
_FEWEST_FRAMES = 40


def read_fhrma(path: Path) -> tuple[dict[str, Floats], list[str]]:
    """Return the columns at 4 Hz by their names, and notes. The content has the last word."""
    head, size = first_bytes(path), path.stat().st_size
    if foreign_type(head) or is_text_file(path):
        raise InputError(f"{path}: it is {foreign_type(head) or 'empty'}")
    check_size(path, duration_s=size / 8 / TRACE_HZ)
    words = np.frombuffer(path.read_bytes()[_START_BYTES : size // 2 * 2], "<u2").astype(float)
    frames = {n: words[: len(words) // (n + 1) * (n + 1)].reshape(-1, n + 1) for n in (2, 3)}
    named = count = RATES[path.suffix.casefold()]
    rough = {n: _roughness(each[:, :n] / 4) for n, each in frames.items()}
    if rough[named] > _ROUGH:
        count = min(rough, key=lambda n: rough[n])
    own = frames[count]
    if not len(own) or size != _START_BYTES + 2 * own.size or rough[count] > 2 * _ROUGH:
        raise InputError(f"{path}: it is truncated, or is not an FHRMA file")
    columns = dict(zip(("FHR1", "FHR2", "MHR"), own[:, :count].T / 4, strict=False))
    note = f"its frames have {2 * count + 2} bytes, unlike those of other {path.suffix} files"
    return columns | {"TOCO": own[:, -1] % 256 / 2}, [note] * (count != named)


def _roughness(rates_bpm: Floats) -> float:
    """Return the share of steps that jump. Frames of a wrong length mix up the columns."""
    steps = np.abs(np.diff(rates_bpm, axis=0))[(rates_bpm[1:] > 0) | (rates_bpm[:-1] > 0)]
    return float(np.mean(steps > _JUMP_BPM)) if len(steps) >= _FEWEST_FRAMES else 0.0
