"""Beats as peaks of the Hilbert transform of the derivative (Benitez et al. 2000)."""

import numpy as np

from fhrpipe.catalog.params.detectors import HilbertParams
from fhrpipe.core.model import Estimate, Floats, Signals
from fhrpipe.dsp.filters import butterworth_gain
from fhrpipe.dsp.peaks import local_peaks, vertex
from fhrpipe.methods.detectors.common import filtered

_NOISY = 0.18  # A window is noisy if its RMS is at least this share of its maximum.
_OF_MAXIMUM = 0.39
_OF_RMS = 1.6
_ARTEFACT = 2.0  # A maximum this many times the last window's is not trusted.


def estimate(signals: Signals, params: HilbertParams) -> Estimate:
    """Find the beats of one lead, of either polarity."""
    # The derivative (j f) and the Hilbert transform (−j) together weight the spectrum by f.
    wave = filtered(signals, lambda hz: hz * butterworth_gain(hz, params.low_hz, params.high_hz))
    height = np.abs(wave)
    count = max(1, round(signals.duration_s / params.window_s))
    starts = np.arange(count) * len(height) // count
    peaks = local_peaks(height, round(params.refractory_s * signals.fs))
    windows = np.searchsorted(starts, peaks, side="right") - 1
    limits = thresholds(
        np.maximum.reduceat(height, starts),
        np.sqrt(np.add.reduceat(height**2, starts) * count / len(height)),
    )
    beats = peaks[height[peaks] > limits[windows]]
    return Estimate(beats_s=vertex(height, beats) / signals.fs)


def thresholds(maximum: Floats, rms: Floats) -> Floats:
    """Return the threshold of each window, from its maximum and its RMS."""
    previous = np.concatenate([maximum[:1], maximum[:-1]])
    trusted = np.where((maximum > _ARTEFACT * previous) & (previous > 0), previous, maximum)
    return np.where(rms >= _NOISY * maximum, _OF_MAXIMUM * trusted, _OF_RMS * rms)
