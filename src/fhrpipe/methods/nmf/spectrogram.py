"""The magnitude of the short-time Fourier transform, computed in the band of interest only.

The lead is downsampled, and each chunk of frames is reduced to that band at once. SciPy's STFT
would hold the complex, zero-padded spectra of all frames in memory.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from fhrpipe.catalog.params.nmf import NmfParams
from fhrpipe.core.model import Signals, Spectrum
from fhrpipe.dsp.filters import resample

_OVERSAMPLING = 2.2
"""Samples per cycle of `max_hz`. It exceeds 2, to keep the window's lobes below Nyquist."""
_CHUNK_SAMPLES = 1 << 17
"""The samples that are transformed at once, few enough to stay in the processor's cache."""


def spectrogram(signals: Signals, params: NmfParams) -> Spectrum:
    """Return the amplitude spectrum of one lead in each window, in the lead's unit.

    Frame k is centred at k × `shift_s`. The signal is zero beyond its ends, and a frame whose
    centre is an invalid sample is all zeros.
    """
    # The working rate makes the shift a whole number of samples, whatever the input rate.
    hop = math.ceil(_OVERSAMPLING * params.max_hz * params.shift_s)
    working_hz = hop / params.shift_s
    length = round(params.window_s * working_hz)
    n_fft = params.padding * length
    n_frames = math.ceil(signals.duration_s / params.shift_s - 1e-9)

    size = fft.next_fast_len(n_frames * hop + length, real=True)
    lead = resample(signals.abdominal[0], round(size * signals.fs / working_hz), size)
    frames = sliding_window_view(np.roll(lead, length // 2), length)[::hop][:n_frames]
    window = 0.54 + 0.46 * np.cos(2 * np.pi * (np.arange(length) - length // 2) / length)
    window = (2 * window / window.sum()).astype(np.float32)

    first = math.ceil(params.min_hz * n_fft / working_hz - 1e-6)
    stop = math.floor(min(params.max_hz, signals.fs / 2) * n_fft / working_hz + 1e-6) + 1
    values = np.empty((n_frames, stop - first), np.float32)
    step = max(1, _CHUNK_SAMPLES // n_fft)
    for start in range(0, n_frames, step):
        rows = slice(start, start + step)
        np.abs(fft.rfft(frames[rows] * window, n_fft)[:, first:stop], out=values[rows])

    centres = np.rint(np.arange(n_frames) * params.shift_s * signals.fs).astype(np.intp)
    values[~signals.valid[0].take(centres, mode="clip")] = 0
    return Spectrum(values.T, np.arange(first, stop) * working_hz / n_fft, 1 / params.shift_s)
