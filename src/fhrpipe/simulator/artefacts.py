"""Periodic artefacts that a method could take for a heart: walking, and a nerve stimulator.

Each is returned as a `Window`, and peaks at about 1 in its strongest lead.
"""

import numpy as np

from fhrpipe.core.model import Floats
from fhrpipe.simulator.noise import Window

_STEP_HALF_SPAN_S = 0.2
"""Further than this from its centre, a step's artefact is taken as zero."""
_STEP_SD_S = 0.045
"""The standard deviation of a step's Gaussian envelope."""
_PULSE_SD_S = 0.002
"""A pulse is the derivative of a Gaussian with this standard deviation."""


def steps(
    rng: np.random.Generator, leads: int, fs: float, duration_s: float, per_minute: float
) -> Window:
    """Return the artefact of walking: a 6-10 Hz oscillation of about 0.2 s at each step.

    The time between steps varies by 3 %, and their size, frequency and direction by 10-15 %.
    """
    count = int(1.2 * duration_s * per_minute / 60) + 2
    times_s = (np.cumsum(rng.normal(1, 0.03, count)) - rng.uniform()) * 60 / per_minute
    hz = rng.uniform(6, 10) * rng.normal(1, 0.1, count)
    phases = rng.uniform(0, 2 * np.pi) + rng.normal(0, 0.3, count)
    gains = _lead_gains(rng, leads) * rng.normal(1, 0.15, count)
    gains *= rng.normal(1, 0.1, (leads, count))

    def window(start: int, stop: int) -> Floats:
        window_s, total = np.arange(start, stop) / fs, np.zeros((leads, stop - start))
        span_s = _STEP_HALF_SPAN_S * np.array([-1, 1])
        near = times_s.searchsorted(np.array([start, stop]) / fs + span_s)
        for k in range(*near):
            inside = slice(*window_s.searchsorted(times_s[k] + span_s))
            lag_s = window_s[inside] - times_s[k]
            carrier = np.cos(2 * np.pi * hz[k] * lag_s + phases[k])
            total[:, inside] += gains[:, [k]] * carrier * np.exp(-0.5 * (lag_s / _STEP_SD_S) ** 2)
        return total

    return window


def stimulator(rng: np.random.Generator, leads: int, fs: float, per_minute: float) -> Window:
    """Return a stimulator's sharp biphasic pulses, a whole number of samples apart."""
    period = round(60 * fs / per_minute)
    lag = (np.arange(period) - period // 2) / max(_PULSE_SD_S * fs, 1)
    pulse = np.roll(-lag * np.exp(0.5 - 0.5 * lag**2), rng.integers(period))
    gains = _lead_gains(rng, leads)
    return lambda start, stop: gains * pulse[np.arange(start, stop) % period]


def _lead_gains(rng: np.random.Generator, leads: int) -> Floats:
    """Return (lead, 1) random gains of either sign, from a half to 1 in size."""
    gains = rng.uniform(0.5, 1, (leads, 1)) * rng.choice([-1, 1], (leads, 1))
    return np.asarray(gains / np.abs(gains).max())
