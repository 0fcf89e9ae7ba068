"""Wavelet denoising, by thresholding the stationary wavelet transform (Baldazzi et al. 2020).

The paper treats 10–15 s of signal at 2048 Hz. Here each level is numbered by its frequency band, as
it would be at 2048 Hz, and the noise is estimated in successive windows. The thresholds thus depend
on neither the sampling rate nor the duration.
"""

import math

import numpy as np
import pywt

from fhrpipe.catalog.params.denoise import DenoiseParams
from fhrpipe.core.model import Floats, Mask, Signals
from fhrpipe.dsp.gaps import interpolate_gaps
from fhrpipe.dsp.robust import MAD_OF_NORMAL

_PAPER_FS_HZ = 2048.0


def denoise(signals: Signals, params: DenoiseParams) -> Floats:
    """Denoise each lead independently. The result is (lead, time), and zero in gaps."""
    clean = np.zeros(signals.abdominal.shape, np.float32)
    leads = interpolate_gaps(signals.abdominal, signals.valid)
    for row, lead, valid in zip(clean, leads, signals.valid, strict=True):
        if valid.any():
            row[valid] = _denoise_lead(lead, valid, signals.fs, params)[valid]
    return clean


def threshold_factor(rule: str, level: int, last_level: int, n_samples: float) -> float:
    """Return the threshold of a level, in standard deviations of its noise.

    `rule` is "minimax", "universal" or "han". Level 1 is 512–1024 Hz, and `last_level` is the
    coarsest one. `n_samples` is the length of the noise window at 2048 Hz.
    """
    if rule == "minimax":
        return 0.3936 + 0.1829 * math.log2(n_samples)
    universal = math.sqrt(2 * math.log(n_samples))
    if rule == "universal" or level <= 1:
        return universal
    return universal / (math.sqrt(level) if level == last_level else math.log(level + 1))


def _denoise_lead(lead: Floats, valid: Mask, fs: float, params: DenoiseParams) -> Floats:
    levels = max(1, round(math.log2(fs / 2 / params.lowest_hz)))
    skipped = round(math.log2(_PAPER_FS_HZ / fs))
    # The transform is circular, and its length must be a multiple of 2 ** levels.
    margin = pywt.Wavelet(params.wavelet).dec_len * 2**levels
    pad = (margin, margin + -len(lead) % 2**levels)
    padded = np.pad(lead, pad, "symmetric")
    approximation, *details = pywt.swt(padded, params.wavelet, levels, trim_approx=True)
    valid = np.pad(valid, pad)
    last = levels + skipped
    for level, detail in zip(range(last, skipped, -1), details, strict=True):
        magnitude = np.abs(detail)
        threshold = _noise_sigma(magnitude, valid, params.window_s * fs)
        threshold *= threshold_factor(params.threshold, level, last, params.window_s * _PAPER_FS_HZ)
        if params.shrink == "soft":
            detail -= np.sign(detail) * threshold
        detail[magnitude <= threshold] = 0
    clean: Floats = pywt.iswt([approximation, *details], params.wavelet)
    return clean[margin : margin + len(lead)]


def _noise_sigma(magnitude: Floats, valid: Mask, window: float) -> Floats:
    """Estimate a level's noise from its median magnitude, interpolated between windows."""
    indices = np.flatnonzero(valid)
    windows = np.array_split(indices, max(1, round(len(indices) / window)))
    sigma = [np.median(magnitude[part]) / MAD_OF_NORMAL for part in windows]
    centres = [part.mean() for part in windows]
    return np.interp(np.arange(len(magnitude)), centres, sigma)
