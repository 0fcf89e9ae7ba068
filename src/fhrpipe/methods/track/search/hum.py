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
from fhrpipe.methods.track.search.leads import CELL, TINY, SearchLeads, cell_sums, smooth

_MAINS_HZ = (50.0, 60.0, 100.0, 120.0)
_BANDWIDTH_HZ = 0.33
"""The standard deviation of the Gaussian band in which a tone's amplitude and phase may vary."""
_NOISE_S = 0.25
"""The time over which the power of the noise is averaged."""
_QUIET_QUANTILE = 0.2
"""Moments with less noise than this quantile all count about alike."""
_MIN_WEIGHT = 1e-4
"""The least mean weight that a fit is divided by, so that none is made of a gap."""
_TONE_FFT, _MIN_FRAMES = 1024, 4
"""Other tones are sought in the mean spectrum of at least so many frames of this length."""
_TONE_BAND_HZ = (14.0, 90.0)
_MIN_LINE_HZ = 5.0
"""A tone is compared with all lines above this."""
_MIN_EXCESS, _MEDIAN_BINS = 1.5, 25
"""A tone exceeds the median of so many bins of the spectrum by this multiple of it."""
_MAX_TONES = 3
_MAX_HARMONIC_SPACING_HZ = 4.5
"""The harmonics of a train of up to 260 bpm are nearer together than this."""


def remove_hum(leads: SearchLeads) -> SearchLeads:
    """Subtract both mains frequencies, their second harmonics, and up to three other tones."""
    weights, fs = _inverse_noise_power(leads), leads.fs
    tones_hz = np.r_[_MAINS_HZ, _other_tones(leads.samples * weights, fs)]
    total_weight = apply_response(weights[:, ::CELL], fs / CELL, _bell, ringing_s=2)
    total_weight = np.repeat(np.maximum(total_weight, _MIN_WEIGHT), CELL, axis=1)

    def bells(hz: Floats) -> Floats:
        return _bell(np.abs(hz - tones_hz[:, None]).min(axis=0))

    for _ in range(2):  # The second fit removes what the first leaves of a tone that has drifted.
        tones = apply_response(leads.samples * weights, fs, bells, ringing_s=2) / total_weight
        leads = leads.minus(tones)
    return leads


def _bell(detuning_hz: Floats) -> Floats:
    return np.asarray(np.exp(-0.5 * np.square(detuning_hz / _BANDWIDTH_HZ).clip(max=60)))


def _inverse_noise_power(leads: SearchLeads) -> Floats:
    """Return (lead, time) weights: 1 at most, where a lead is quiet, and 0 where it is invalid."""
    slope_power = cell_sums(np.square(np.diff(leads.samples, prepend=leads.samples[:, :1])))
    power = smooth(slope_power, _NOISE_S * leads.fs / CELL).clip(0)
    quiet = np.quantile(power, _QUIET_QUANTILE, axis=1, keepdims=True)
    quiet += _MIN_WEIGHT * power.mean() + TINY  # A lead may be invalid for most of the time.
    return np.asarray(leads.valid * np.repeat(quiet / (quiet + power), CELL, axis=1), np.float32)


def _other_tones(samples: Floats, fs: float) -> Floats:
    """Return the frequencies of the few spectral lines that stand far above all others.

    A beat train has many harmonics of similar height, so none of them does. A wide QRS has few, but
    they begin below the band in which tones are sought. An artefact that rings has few too, but
    they are neighbours. Without them it would no longer ring, and would look like a fetal QRS.
    """
    n_frames = samples.shape[1] // _TONE_FFT
    if n_frames < _MIN_FRAMES:
        return np.empty(0)
    frames = samples[:, : n_frames * _TONE_FFT].reshape(len(samples), n_frames, -1)
    power = np.abs(fft.rfft(frames * np.hanning(_TONE_FFT).astype(np.float32))) ** 2
    power = power.mean(axis=1)
    excess = np.max(power / (ndimage.median_filter(power, (1, _MEDIAN_BINS)) + TINY), axis=0) - 1
    hz = np.fft.rfftfreq(_TONE_FFT, 1 / fs)
    excess *= (hz > _MIN_LINE_HZ) & (np.abs(hz[:, None] - _MAINS_HZ).min(axis=1) > 1)
    lines, _ = signal.find_peaks(excess, distance=_TONE_FFT / fs)  # At least 1 Hz apart.
    hz, excess = hz[lines], excess[lines]
    is_rival = (hz < _TONE_BAND_HZ[0]) | (np.argsort(np.argsort(-excess)) >= _MAX_TONES)
    is_neighbour = (np.abs(hz - hz[:, None]) < _MAX_HARMONIC_SPACING_HZ) & (hz != hz[:, None])
    rivals = np.max(excess * (is_rival | is_neighbour), axis=1, initial=0)
    return np.asarray(hz[(excess > np.maximum(_MIN_EXCESS, 2 * rivals)) & (hz < _TONE_BAND_HZ[1])])
