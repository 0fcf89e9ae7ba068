"""A fetal signal quality index that needs neither a reference nor a beat detector."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fhrpipe.core.model import Floats

_BAND_HZ = (12.0, 60.0)
_ENVELOPE_HZ = 125.0
_WINDOW_S = 3.0
_FETAL_BPM = (105.0, 220.0)
"""Above most maternal rates, so that maternal residual does not raise the index."""


def fetal_periodicity(samples: Floats, fs: float) -> Floats:
    """Rate each lead of (lead, time) from 0 to 1, by the periodicity of its QRS envelope.

    The index is the envelope's highest normalised autocorrelation at a lag of one fetal RR
    interval, averaged over windows of 3 s.
    """
    count = samples.shape[-1]
    hz = np.fft.rfftfreq(count, 1 / fs)
    band = np.fft.rfft(samples)[:, (hz >= _BAND_HZ[0]) & (hz <= _BAND_HZ[1])]
    envelope = np.abs(np.fft.ifft(band, round(count / fs * _ENVELOPE_HZ)))
    length = round(_WINDOW_S * _ENVELOPE_HZ)
    windows = sliding_window_view(envelope, length, axis=-1)[:, :: length // 2].astype(np.float64)
    windows -= windows.mean(axis=-1, keepdims=True)
    acf = np.fft.irfft(np.abs(np.fft.rfft(windows, 2 * length)) ** 2)
    longest, shortest = (round(60 / bpm * _ENVELOPE_HZ) for bpm in _FETAL_BPM)
    peak = acf[..., shortest : longest + 1].max(axis=-1) / np.maximum(acf[..., 0], 1e-300)
    # The band-pass rings into a blank stretch, which must not pass for signal.
    present = (samples != 0).mean(axis=-1)
    return np.asarray(np.maximum(peak, 0).mean(axis=-1) * present)
