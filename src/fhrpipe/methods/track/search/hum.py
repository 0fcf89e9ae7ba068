"""Remove mains hum and other steady tones from a residual.

Hum that was too weak to detect beside the maternal ECG is still the most regular component of the
residual. A false train can follow its crests, and would outscore a faint fetus.

A notch filter would ring after every burst of muscle noise, and so fill the quiet moments in which
faint beats are seen. Each tone is therefore fitted by weighted least squares, mostly to those quiet
moments, and subtracted.
"""

import numpy as np
from scipy import fft, ndimage, signal

from fhrpipe.core.model import Floats
from fhrpipe.dsp.filters import apply_response
from fhrpipe.methods.track.search.leads import TINY, SearchLeads, smooth

_MAINS_HZ = (50.0, 60.0, 100.0, 120.0)
_BANDWIDTH_HZ = 0.3
"""The standard deviation of the Gaussian band in which a tone's amplitude and phase may vary."""
_NOISE_S = 0.25
"""The time over which the power of the noise is averaged."""
_TONE_FFT, _MIN_FRAMES = 1024, 4
"""Other tones are sought in the mean spectrum of at least so many frames of this length."""
_TONE_BAND_HZ = (14.0, 90.0)
_MIN_LINE_HZ = 5.0
"""A tone is compared with all lines above this."""
_MIN_EXCESS = 1.5
"""A tone exceeds the local median of the spectrum by this multiple of it."""
_MAX_TONES = 3


def remove_hum(leads: SearchLeads) -> SearchLeads:
    """Subtract both mains frequencies, their second harmonics, and up to three other tones."""
    power = smooth(np.square(np.gradient(leads.samples, axis=1)), _NOISE_S * leads.fs).clip(0)
    quiet = np.quantile(power[:, ::25], 0.25, axis=1, keepdims=True) + 1e-3 * power.mean() + TINY
    weights = np.asarray(leads.valid / (power / quiet + 0.5), np.float32)
    weighted = leads.samples * weights
    tones_hz = np.r_[_MAINS_HZ, _other_tones(weighted, leads.fs)].astype(np.float32)

    def bell(hz: Floats) -> Floats:
        squares = np.square(hz.astype(np.float32) / _BANDWIDTH_HZ)
        return np.asarray(np.exp(-0.5 * squares.clip(max=60)))  # Tinier values are slow.

    def bells(hz: Floats) -> Floats:
        return np.asarray(bell(hz - tones_hz[:, None]).sum(axis=0))

    tones = apply_response(weighted, leads.fs, bells, ringing_s=2)
    total_weight = apply_response(weights, leads.fs, bell, ringing_s=2)
    return leads.minus(tones / np.maximum(total_weight, 1e-4))


def _other_tones(samples: Floats, fs: float) -> Floats:
    """Return the frequencies of the few spectral lines that stand far above all others.

    A beat train has many harmonics of similar height, so none of them does. A wide QRS has few, but
    they begin below the band in which tones are sought.
    """
    n_frames = samples.shape[1] // _TONE_FFT
    if n_frames < _MIN_FRAMES:
        return np.empty(0)
    frames = samples[:, : n_frames * _TONE_FFT].reshape(len(samples), n_frames, -1)
    power = np.abs(fft.rfft(frames * np.hanning(_TONE_FFT).astype(np.float32))) ** 2
    power = power.mean(axis=1)
    excess = np.max(power / (ndimage.median_filter(power, (1, 25)) + TINY), axis=0) - 1
    hz = np.fft.rfftfreq(_TONE_FFT, 1 / fs)
    excess *= (hz > _MIN_LINE_HZ) & (np.abs(hz[:, None] - _MAINS_HZ).min(axis=1) > 1)
    lines, _ = signal.find_peaks(excess, distance=_TONE_FFT / fs)  # They are 1 Hz apart.
    is_low = hz[lines] < _TONE_BAND_HZ[0]
    rivals = np.r_[np.sort(excess[lines])[:-_MAX_TONES], excess[lines][is_low]]
    tones_hz = hz[lines[excess[lines] > max(_MIN_EXCESS, 2 * rivals.max(initial=0))]]
    return np.asarray(tones_hz[tones_hz < _TONE_BAND_HZ[1]])
