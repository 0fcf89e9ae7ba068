"""Detect whether a recording has mains interference at 50 Hz or at 60 Hz."""

import numpy as np

from fhrpipe.core.model import Floats

_SEGMENT_S = 2.0
_MAX_SEGMENTS = 30
"""At most this many segments, spread evenly over the recording, are analysed."""
_MIN_PROMINENCE = 1.8
"""The power ratio by which a spectral line must exceed the frequencies next to it."""
_NOISE_ALLOWANCE = 8
"""Divided by the number of segments, this is added to that ratio, as a short average is noisy."""
_LINE_HZ = 0.6
"""The spectral line lies within this distance of the mains frequency."""
_GUARD_HZ = 1.2
"""Its neighbouring frequencies start at this distance."""
_NEIGHBOURS_HZ = 5
"""Its neighbouring frequencies end at this distance."""


def detect_mains(samples: Floats, fs: float) -> float | None:
    """Return 50 or 60 (Hz), or None if no lead of (lead, time) shows either spectral line."""
    length = round(_SEGMENT_S * fs)
    n_segments = samples.shape[-1] // length
    if not n_segments:
        return None
    chosen = np.unique(np.linspace(0, n_segments - 1, _MAX_SEGMENTS).round().astype(int))
    hz = np.fft.rfftfreq(length, 1 / fs)
    band = (hz > 45) & (hz < 65)
    window = np.hanning(length - 1)
    best_strength, mains_hz = 1.0, None
    for lead in samples:
        with np.errstate(over="ignore", invalid="ignore"):
            slopes = np.diff(lead[: n_segments * length].reshape(-1, length)[chosen]) * window
            slopes[~np.isfinite(slopes)] = 0
            power = np.abs(np.fft.rfft(slopes, length)[:, band]) ** 2
            total = power.sum(axis=1)
        usable = (total > 0) & np.isfinite(total)
        if not usable.any():
            continue
        # Each segment is normalised, so that an artefact in one cannot mask the others.
        spectrum = (power[usable] / total[usable, None]).mean(axis=0)
        threshold = _MIN_PROMINENCE + _NOISE_ALLOWANCE / usable.sum()
        for line_hz in (50.0, 60.0):
            offset_hz = np.abs(hz[band] - line_hz)
            # Compare with the highest neighbour: a very regular heartbeat also makes lines.
            floor = spectrum[(offset_hz > _GUARD_HZ) & (offset_hz < _NEIGHBOURS_HZ)].max()
            strength = spectrum[offset_hz < _LINE_HZ].max() / (threshold * max(floor, 1e-12))
            if strength > best_strength:
                best_strength, mains_hz = strength, line_hz
    return mains_hz
