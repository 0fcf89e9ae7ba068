"""QRS detection from the Hilbert transform of the derivative (Benitez et al. 2000)."""

import numpy as np

from fhrpipe.catalog.params.detectors import HilbertParams
from fhrpipe.core.model import Estimate, Floats, Signals
from fhrpipe.dsp.filters import butterworth_gain
from fhrpipe.dsp.peaks import interpolate_peaks, local_peaks
from fhrpipe.methods.detectors.common import filter_lead

_NOISY_RMS_RATIO = 0.18
"""A window is noisy if its RMS is at least this share of its maximum."""
_SHARE_OF_MAXIMUM = 0.39
"""The threshold in a noisy window, relative to its maximum."""
_MULTIPLE_OF_RMS = 1.6
"""The threshold in any other window, relative to its RMS."""
_ARTEFACT_RATIO = 2.0
"""A maximum over this many times the previous window's is replaced by that one."""


def estimate(signals: Signals, params: HilbertParams) -> Estimate:
    """Find the beats of one lead, of either polarity."""
    # The derivative (j f) and the Hilbert transform (−j) together weight the spectrum by f.
    wave = filter_lead(signals, lambda hz: hz * butterworth_gain(hz, params.low_hz, params.high_hz))
    height = np.abs(wave)
    n_windows = max(1, round(signals.duration_s / params.window_s))
    starts = np.arange(n_windows) * len(height) // n_windows
    peaks = local_peaks(height, round(params.refractory_s * signals.fs))
    windows = np.searchsorted(starts, peaks, side="right") - 1
    rms = np.sqrt(np.add.reduceat(height**2, starts) * n_windows / len(height))
    threshold = thresholds(np.maximum.reduceat(height, starts), rms)
    beats = peaks[height[peaks] > threshold[windows]]
    return Estimate(beats_s=interpolate_peaks(height, beats) / signals.fs)


def thresholds(maximum: Floats, rms: Floats) -> Floats:
    """Return the threshold of each window, from its maximum and its RMS."""
    previous = np.concatenate([maximum[:1], maximum[:-1]])
    trusted = np.where((maximum > _ARTEFACT_RATIO * previous) & (previous > 0), previous, maximum)
    noisy = rms >= _NOISY_RMS_RATIO * maximum
    return np.where(noisy, _SHARE_OF_MAXIMUM * trusted, _MULTIPLE_OF_RMS * rms)
