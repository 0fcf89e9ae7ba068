"""Make beat times from a heart rate trace, with variability and premature beats."""

import numpy as np

from fhrpipe.core.model import TRACE_HZ, Floats, Mask

_COUPLING = 0.65
"""The coupling interval of a premature beat, as a fraction of the normal RR interval."""


def band_noise(rng: np.random.Generator, n: int, low_hz: float, high_hz: float) -> Floats:
    """Return n samples at 4 Hz of unit-variance noise whose power falls as 1/f within a band."""
    # A short trace is cut from a longer one, which holds the band's slowest waves.
    length = max(n, round(4 * TRACE_HZ / low_hz))
    hz = np.fft.rfftfreq(length, 1 / TRACE_HZ)
    gain = ((hz >= low_hz) & (hz <= high_hz)) / np.sqrt(np.maximum(hz, low_hz))
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(length)) * gain, length)
    return np.asarray(noise[:n] / noise.std())


def beats_from_rate(rng: np.random.Generator, rate_bpm: Floats) -> Floats:
    """Return the times at which a 4 Hz rate, integrated from a random phase, completes a cycle."""
    cycles = np.concatenate([[0], np.cumsum(rate_bpm, dtype=np.float64)]) / (60 * TRACE_HZ)
    completed = np.arange(rng.uniform(0.2, 0.8), cycles[-1])
    return np.asarray(np.interp(completed, cycles, np.arange(len(cycles)) / TRACE_HZ))


def pick_premature(rng: np.random.Generator, count: int, fraction: float) -> Mask:
    """Mark a fraction of the beats, never the first nor two in a row. A half is bigeminy."""
    chosen = np.zeros(count, bool)
    odd_beats = np.arange(1, count, 2)
    n_premature = min(round(fraction * count), len(odd_beats))
    chosen[rng.choice(odd_beats, n_premature, replace=False)] = True
    return chosen


def make_premature(beats_s: Floats, chosen: Mask) -> Floats:
    """Bring the chosen beats forward, which leaves a compensatory pause after each."""
    return beats_s - chosen * (1 - _COUPLING) * np.diff(beats_s, prepend=beats_s[:1])
