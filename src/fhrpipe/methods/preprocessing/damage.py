"""Find the stretches of a lead that hold no usable signal.

Every test compares a lead with itself over a span in seconds, so none depends on the unit, the
offset, the polarity or the rate.
"""

import numpy as np
from numpy.typing import NDArray

from fhrpipe.core.model import Floats, Mask
from fhrpipe.dsp.runs import cover, runs
from fhrpipe.methods.preprocessing.artefacts import find_artefacts

KINDS = ("sound", "missing", "flat", "clipped", "electrode off", "spike")
"""What each code of `screen` means."""
_MISSING, _FLAT, _CLIPPED, _OFF, _SPIKE = range(1, len(KINDS))

_FLAT_S = (0.05, 2.0)
"""A constant stretch is never flat below the first length, and always from the second."""
_FLAT_RATIO = 8.0
"""In between, it must be this much longer than the constant stretches that recur in the lead."""
_PILE_UP = 4
"""A rail holds this many times the samples of the level next to it; a rounded peak, under 2.5."""


def screen(samples: Floats, fs: float) -> NDArray[np.uint8]:
    """Label each raw sample of (lead, time) with an index into `KINDS`, each lead by itself."""
    codes = np.zeros(samples.shape, np.uint8)
    # A corrupt file can hold any number. One that overflows counts as very large.
    with np.errstate(over="ignore", invalid="ignore"):
        for lead, labels in zip(samples, codes, strict=True):
            _label(np.asarray(lead, np.float64), fs, labels)
    return codes


def _label(lead: Floats, fs: float, labels: NDArray[np.uint8]) -> None:
    labels[~np.isfinite(lead)] = _MISSING
    labels[_flat(lead, fs) & (labels == 0)] = _FLAT
    for rail in _rails(_without(lead, labels)):
        labels[lead == rail] = _CLIPPED
    if not labels.all():
        off, spike = find_artefacts(_without(lead, labels), fs)
        labels[off & (labels == 0)] = _OFF
        labels[spike & (labels == 0)] = _SPIKE


def _without(lead: Floats, labels: NDArray[np.uint8]) -> Floats:
    return np.where(labels, np.nan, lead) if labels.any() else lead


def _flat(lead: Floats, fs: float) -> Mask:
    """Find the constant stretches that coarse steps or a silent baseline do not explain."""
    starts, lasts = runs(lead[1:] == lead[:-1])
    lengths = lasts + 1 - starts
    shortest, certain = (round(span_s * fs) for span_s in _FLAT_S)
    kept = lengths >= shortest
    if kept.any() and not _noisy(lead[~cover(starts[kept], lasts[kept] + 1, len(lead))]):
        longest = np.zeros(len(lead) // certain + 1, lengths.dtype)
        np.maximum.at(longest, starts // certain, lengths * (lengths < certain))
        kept &= lengths >= min(_FLAT_RATIO * np.quantile(longest, 0.75), certain)
    return cover(starts[kept], lasts[kept] + 1, len(lead))


def _noisy(lead: Floats) -> bool:
    """Tell whether a lead turns so often, and repeats so seldom, that chance never stills it."""
    steps = np.sign(np.diff(lead))
    turns = np.count_nonzero(steps[1:] * steps[:-1] < 0)
    return bool(turns > 0.25 * len(lead) and np.count_nonzero(steps == 0) < 0.1 * len(lead))


def _rails(lead: Floats) -> list[float]:
    """Return the lead's highest and lowest values, if an amplifier's limits made them so."""
    high, low = (float(pick.reduce(lead, initial=np.nan)) for pick in (np.fmax, np.fmin))
    return [extreme for extreme in (high, low) if _is_rail(lead, extreme, high - low)]


def _is_rail(lead: Floats, extreme: float, span: float) -> bool:
    on_rail = lead == extreme
    if np.count_nonzero(on_rail[1:] & on_rail[:-1]) < _PILE_UP:
        return False
    count = np.count_nonzero(on_rail)
    inside = np.abs(lead[~on_rail & np.isfinite(lead)] - extreme)
    if count > len(inside):  # The baseline of a noise-free signal.
        return False
    next_level = inside.min()
    # A signal runs into a rail, but creeps up to a natural extreme one level at a time.
    edges = np.flatnonzero(on_rail[1:] != on_rail[:-1])
    abrupt = np.abs(lead[edges + 1] - lead[edges]) > max(1.5 * next_level, 1e-5 * span)
    piled = count >= _PILE_UP * np.count_nonzero(inside == next_level)
    return bool(piled and abrupt.mean() > 0.5)
