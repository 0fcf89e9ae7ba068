"""Read the CTG files of the FHRMA toolbox: a start time, and then a frame for each 0.25 s."""

from pathlib import Path

import numpy as np

from fhrpipe.core.errors import InputError
from fhrpipe.core.model import TRACE_HZ, Floats
from fhrpipe.io.signals.source import check_size
from fhrpipe.io.text.decoding import first_bytes, is_text_file
from fhrpipe.io.text.other_formats import binary_format

RATES = {".fhr": 2, ".rcf": 2, ".fhrm": 3, ".rcfm": 3}
"""The number of heart rates in a frame, by suffix: two fetal ones, and then the maternal.

Each is a 16-bit word in quarter bpm. One more word holds the uterine activity.
"""

_START_BYTES = 4
_JUMP_BPM = 20
_MAX_JUMP_SHARE = 0.2
"""A real heart rate changes by over `_JUMP_BPM` in a smaller share of its steps than this."""
_MIN_STEPS = 40


def read_fhrma(path: Path) -> tuple[dict[str, Floats], list[str]]:
    """Return the columns at 4 Hz by name, and notes. The content overrules the suffix."""
    head, size = first_bytes(path), path.stat().st_size
    if binary_format(head) or is_text_file(path):
        raise InputError(f"{path}: it is {binary_format(head) or 'empty'}")
    check_size(path, duration_s=size / 8 / TRACE_HZ)
    words = np.frombuffer(path.read_bytes()[_START_BYTES : size // 2 * 2], "<u2").astype(float)
    # Try frames of two and of three heart rates, each with one more word.
    frames = {n: words[: len(words) // (n + 1) * (n + 1)].reshape(-1, n + 1) for n in (2, 3)}
    expected = count = RATES[path.suffix.casefold()]
    jump_shares = {n_rates: _jump_share(frames[n_rates][:, :-1] / 4) for n_rates in frames}
    if jump_shares[expected] > _MAX_JUMP_SHARE:
        count = min(jump_shares, key=lambda n_rates: jump_shares[n_rates])
    table = frames[count]
    is_whole = len(table) and size == _START_BYTES + 2 * table.size
    if not is_whole or jump_shares[count] > 2 * _MAX_JUMP_SHARE:
        raise InputError(f"{path}: it is truncated, or is not an FHRMA file")
    columns = dict(zip(("FHR1", "FHR2", "MHR"), table[:, :count].T / 4, strict=False))
    note = f"its frames have {2 * count + 2} bytes, unlike those of other {path.suffix} files"
    return columns | {"TOCO": table[:, -1] % 256 / 2}, [note] if count != expected else []


def _jump_share(rates_bpm: Floats) -> float:
    """Return the share of steps that jump. Frames of a wrong length mix up the columns."""
    steps = np.abs(np.diff(rates_bpm, axis=0))[(rates_bpm[1:] > 0) | (rates_bpm[:-1] > 0)]
    return float(np.mean(steps > _JUMP_BPM)) if len(steps) >= _MIN_STEPS else 0.0
