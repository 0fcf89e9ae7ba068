"""Label the samples of raw leads that hold no usable signal.

Every test compares a lead with itself over a span given in seconds, so none depends on the unit,
the offset, the polarity or the sampling rate.
"""

import numpy as np
from numpy.typing import NDArray

from fhrpipe.core.model import Floats, Mask
from fhrpipe.dsp.runs import mask_of_runs, runs
from fhrpipe.methods.preprocessing.artefacts import find_artefacts

DAMAGE_KINDS = ("sound", "missing", "flat", "clipped", "electrode off", "spike")
"""The meaning of each damage code. "sound" means undamaged."""
_MISSING, _FLAT, _CLIPPED, _OFF, _SPIKE = range(1, len(DAMAGE_KINDS))

_FLAT_S = (0.05, 2.0)
"""A constant stretch is never labelled flat below the first length, and always from the second."""
_FLAT_RATIO = 8.0
"""In between, it must be this many times longer than the constant stretches common in the lead."""
_MIN_RAIL_RATIO = 4
"""A clipped level has this many times the samples of the next level; a rounded peak, under 2.5."""
_MIN_TURNS = 0.25
"""In a noisy lead, the slope reverses at over this share of the samples."""
_MAX_REPEATS = 0.1
"""In a noisy lead, under this share of the samples repeat the previous value."""


def label_damage(samples: Floats, fs: float) -> NDArray[np.uint8]:
    """Return a damage code for each raw sample of (lead, time), each lead by itself."""
    codes = np.zeros(samples.shape, np.uint8)
    # A corrupt file can hold any number. One that overflows counts as very large.
    with np.errstate(over="ignore", invalid="ignore"):
        for lead, labels in zip(samples, codes, strict=True):
            _label_lead(np.asarray(lead, np.float64), fs, labels)
    return codes


def _label_lead(lead: Floats, fs: float, labels: NDArray[np.uint8]) -> None:
    """Write one lead's damage codes into `labels`. The first test to find damage names it."""
    labels[~np.isfinite(lead)] = _MISSING
    labels[_flat(lead, fs) & (labels == 0)] = _FLAT
    for rail in _rails(_undamaged(lead, labels)):
        labels[lead == rail] = _CLIPPED
    if not labels.all():
        off, spike = find_artefacts(_undamaged(lead, labels), fs)
        labels[off & (labels == 0)] = _OFF
        labels[spike & (labels == 0)] = _SPIKE


def _undamaged(lead: Floats, labels: NDArray[np.uint8]) -> Floats:
    """Return the lead with NaN at the samples that are already labelled."""
    return np.where(labels, np.nan, lead) if labels.any() else lead


def _flat(lead: Floats, fs: float) -> Mask:
    """Mark constant stretches that neither coarse quantisation nor a quiet baseline explains."""
    starts, lasts = runs(lead[1:] == lead[:-1])
    lengths = lasts + 1 - starts
    shortest, certain = (round(span_s * fs) for span_s in _FLAT_S)
    kept = lengths >= shortest
    if kept.any() and not _noisy(lead[~mask_of_runs(starts[kept], lasts[kept] + 1, len(lead))]):
        longest = np.zeros(len(lead) // certain + 1, lengths.dtype)
        np.maximum.at(longest, starts // certain, lengths * (lengths < certain))
        kept &= lengths >= min(_FLAT_RATIO * np.quantile(longest, 0.75), certain)
    return mask_of_runs(starts[kept], lasts[kept] + 1, len(lead))


def _noisy(lead: Floats) -> bool:
    """Tell whether a lead is too noisy to stay constant for long by coincidence."""
    steps = np.sign(np.diff(lead))
    turns = np.count_nonzero(steps[1:] * steps[:-1] < 0)
    repeats = np.count_nonzero(steps == 0)
    return bool(turns > _MIN_TURNS * len(lead) and repeats < _MAX_REPEATS * len(lead))


def _rails(lead: Floats) -> list[float]:
    """Return the lead's highest and lowest value, each only if the amplifier clips there."""
    high, low = (float(pick.reduce(lead, initial=np.nan)) for pick in (np.fmax, np.fmin))
    return [extreme for extreme in (high, low) if _is_rail(lead, extreme, high - low)]


def _is_rail(lead: Floats, extreme: float, span: float) -> bool:
    """Tell whether samples pile up at an extreme value, and reach it abruptly."""
    on_rail = lead == extreme
    if np.count_nonzero(on_rail[1:] & on_rail[:-1]) < _MIN_RAIL_RATIO:
        return False
    count = np.count_nonzero(on_rail)
    distances = np.abs(lead[~on_rail & np.isfinite(lead)] - extreme)
    if count > len(distances):  # The baseline of a noise-free signal.
        return False
    next_level = distances.min()
    # A signal reaches a rail abruptly, but a natural extreme one quantisation level at a time.
    edges = np.flatnonzero(on_rail[1:] != on_rail[:-1])
    abrupt = np.abs(lead[edges + 1] - lead[edges]) > max(1.5 * next_level, 1e-5 * span)
    piled = count >= _MIN_RAIL_RATIO * np.count_nonzero(distances == next_level)
    return bool(piled and abrupt.mean() > 0.5)
