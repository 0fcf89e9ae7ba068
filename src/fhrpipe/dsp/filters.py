"""Zero-phase filtering and resampling in the frequency domain.

The filters multiply the spectrum by an analogue frequency response. Unlike SciPy's digital filters,
they therefore have the same response at every sampling rate, accept a cut-off above the Nyquist
frequency, and can apply a response that no recursive filter has, such as the Hilbert transform.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal

from fhrpipe.core.model import Floats

Response = Callable[[Floats], NDArray[Any]]
"""A filter's frequency response: it maps frequencies in Hz to real or complex gains."""


def apply_response(
    samples: Floats, fs: float, response: Response, ringing_s: float, *, mirror: bool = False
) -> Floats:
    """Filter along the last axis with an arbitrary frequency response.

    Parameters
    ----------
    samples, fs
        The signal as (..., time), and its sampling rate in Hz.
    response
        The gain at each frequency.
    ringing_s
        The length of the impulse response. The signal is padded by this much, so that its end does
        not wrap around to its start.
    mirror
        Pad with the mirror image of the signal instead of zeros.
    """
    length, margin = samples.shape[-1], round(ringing_s * fs)
    left_pad = min(margin, length - 1) if mirror else 0
    n_fft = fft.next_fast_len(length + (2 * left_pad if mirror else margin), real=True)
    if mirror:
        padding = [(0, 0)] * (samples.ndim - 1) + [(left_pad, n_fft - length - left_pad)]
        samples = np.pad(samples, padding, "reflect")
    spectrum = fft.rfft(samples, n_fft)
    spectrum *= response(fft.rfftfreq(n_fft, 1 / fs)).astype(spectrum.dtype)
    return fft.irfft(spectrum, n_fft)[..., left_pad : left_pad + length]


def band_pass(samples: Floats, fs: float, low_hz: float, high_hz: float = np.inf) -> Floats:
    """Apply a zero-phase Butterworth band-pass (4th order at each edge) along the last axis."""
    gain = partial(zero_phase_gain, low_hz=low_hz, high_hz=high_hz)
    return apply_response(samples, fs, gain, ringing_s=3 / low_hz, mirror=True)


def zero_phase_gain(hz: Floats, low_hz: float, high_hz: float, *, low_order: int = 4) -> Floats:
    """Return the gain of a Butterworth high-pass and low-pass, each run forwards and backwards.

    The high-pass has the order `low_order`, and the low-pass the order 4.
    """
    high_pass = (hz / low_hz) ** (2 * low_order)
    return np.asarray(high_pass / (1 + high_pass) / (1 + (hz / high_hz) ** 8))


def butterworth_gain(hz: Floats, low_hz: float, high_hz: float) -> Floats:
    """Return the gain of a 4th-order Butterworth band-pass, applied once.

    Its peak gain is 1 even for the narrow band of a QRS detector, which is not true of a
    high-pass and a low-pass in cascade.
    """
    numerator, denominator = signal.butter(4, (low_hz, high_hz), "bandpass", analog=True)
    return np.abs(signal.freqs(numerator, denominator, hz)[1])


def resample(samples: Floats, n_in: int, n_out: int) -> Floats:
    """Zero-pad the last axis to `n_in` samples, and resample that to `n_out` samples."""
    padding = [(0, 0)] * (samples.ndim - 1) + [(0, n_in - samples.shape[-1])]
    return signal.resample(np.pad(samples, padding), n_out, axis=-1)
