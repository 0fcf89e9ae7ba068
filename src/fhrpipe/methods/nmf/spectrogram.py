"""The modulus of the short-time Fourier transform, computed in the band of interest only."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from fhrpipe.catalog.params.nmf import NmfParams
from fhrpipe.core.model import Signals, Spectrum
from fhrpipe.dsp.filters import resample

_OVERSAMPLING = 2.2  # Samples per cycle of `max_hz`: leaves the window's lobes room below Nyquist.
_CHUNK_SAMPLES = 1 << 17  # Padded frames that are transformed at once stay in the cache.


def spectrogram(signals: Signals, params: NmfParams) -> Spectrum:
    """Return the amplitude spectrum of one lead in each window, in the lead's unit.

    Frame k is centred at k × `shift_s`. The signal is zero beyond its ends, and a frame whose
    centre is an invalid sample is all zeros.
    """
    # At a working rate that fits the shift, the frames lie on their grid whatever the input rate.
    hop = math.ceil(_OVERSAMPLING * params.max_hz * params.shift_s)
    rate = hop / params.shift_s
    length = round(params.window_s * rate)
    n_fft = params.padding * length
    n_frames = math.ceil(signals.duration_s / params.shift_s - 1e-9)

    size = fft.next_fast_len(n_frames * hop + length, real=True)
    lead = resample(signals.abdominal[0], round(size * signals.fs / rate), size)
    frames = sliding_window_view(np.roll(lead, length // 2), length)[::hop][:n_frames]
    window = 0.54 + 0.46 * np.cos(2 * np.pi * (np.arange(length) - length // 2) / length)
    window = (2 * window / window.sum()).astype(np.float32)

    first = math.ceil(params.min_hz * n_fft / rate - 1e-6)
    stop = math.floor(min(params.max_hz, signals.fs / 2) * n_fft / rate + 1e-6) + 1
    values = np.empty((n_frames, stop - first), np.float32)
    step = max(1, _CHUNK_SAMPLES // n_fft)
    for start in range(0, n_frames, step):
        rows = slice(start, start + step)
        np.abs(fft.rfft(frames[rows] * window, n_fft)[:, first:stop], out=values[rows])

    centres = np.rint(np.arange(n_frames) * params.shift_s * signals.fs).astype(np.intp)
    values[~signals.valid[0].take(centres, mode="clip")] = 0
    return Spectrum(values.T, np.arange(first, stop) * rate / n_fft, 1 / params.shift_s)
