"""Apply a filter preset without delay: FIR filters are centred, and IIR filters run both ways."""

from functools import lru_cache

import numpy as np
from scipy import signal

from fhrpipe.catalog.params.filters import FilterParams
from fhrpipe.core.model import Floats
from fhrpipe.dsp.gaps import fill_and_pad

_MARGIN_S = 1.0
"""The padding at each end, in which the IIR filters settle before they reach the signal."""


def apply_filter(samples: Floats, fs: float, params: FilterParams, mains: float | None) -> Floats:
    """Filter each lead of (lead, time) independently, and return float32.

    `mains` is the detected mains frequency in Hz, or None; a preset that always has a notch then
    assumes 50 Hz. NaN samples stay NaN and do not spread.
    """
    notch_hz = None if params.notch == "never" else mains
    if params.notch == "always":
        notch_hz = mains or 50.0
    taps, sections = _taps(fs, params), _sections(fs, params, notch_hz)
    margin = round(_MARGIN_S * fs)
    filtered = np.full(samples.shape, np.nan, np.float32)
    for lead, out in zip(samples, filtered, strict=True):
        missing = ~np.isfinite(lead)
        if missing.all():
            continue
        padded = fill_and_pad(lead, missing, fs, margin + len(taps) // 2, notch_hz)
        if len(taps) > 1:
            padded = signal.oaconvolve(padded, taps, "valid")
        if len(sections):
            padded = _forward_backward(sections, padded, fs, params)
        np.copyto(out, padded[margin:-margin], where=~missing, casting="same_kind")
    return filtered


def _forward_backward(sections: Floats, padded: Floats, fs: float, params: FilterParams) -> Floats:
    """Filter forwards and then backwards, each time starting at rest on the local baseline.

    `scipy.signal.sosfiltfilt` would start from the first sample alone, which makes a high-pass ring
    if that sample lies in a QRS complex.
    """
    for _ in range(2):
        if params.design == "butterworth":
            padded -= padded[: round(0.25 / params.highpass_hz * fs) + 1].mean()
        padded = np.asarray(signal.sosfilt(sections, padded))[::-1]
    return padded


def _has_lowpass(fs: float, params: FilterParams) -> bool:
    """Tell whether the preset has a low-pass whose cut-off is below the Nyquist frequency."""
    return 0 < params.lowpass_hz < 0.49 * fs


@lru_cache(maxsize=8)
def _sections(fs: float, params: FilterParams, notch_hz: float | None) -> Floats:
    """Design the preset's IIR filters, as second-order sections."""
    sections = [np.empty((0, 6))]
    if params.design == "butterworth":
        sections.append(signal.butter(2, params.highpass_hz, "high", fs=fs, output="sos"))
    if params.design != "window" and _has_lowpass(fs, params):
        sections.append(signal.butter(4, params.lowpass_hz, fs=fs, output="sos"))
    if notch_hz:
        notch = signal.iirnotch(notch_hz, notch_hz / params.notch_width_hz, fs=fs)
        sections.append(np.concatenate(notch)[None])
    return np.vstack(sections)


def _taps(fs: float, params: FilterParams) -> Floats:
    """Design the preset's FIR filters, combined into one impulse response."""
    if params.design == "butterworth":
        return np.ones(1)
    if params.design == "equiripple":
        return _complement(_equiripple_lowpass(fs, params.highpass_hz))
    length = 2 * round(params.fir_s * fs / 2) + 1
    taps = _complement(signal.firwin(length, params.highpass_hz, fs=fs))
    if _has_lowpass(fs, params):
        return np.convolve(taps, signal.firwin(length, params.lowpass_hz, fs=fs))
    return taps


def _complement(lowpass: Floats) -> Floats:
    """Turn a low-pass into the complementary high-pass, whose gain at 0 Hz is exactly zero."""
    taps: Floats = -lowpass / lowpass.sum()
    taps[len(taps) // 2] += 1
    return taps


def _equiripple_lowpass(fs: float, edge_hz: float) -> Floats:
    # The exchange algorithm fails at thousands of taps: design at a low rate and interpolate.
    coarse = signal.remez(129, [0, 0.3, 1, 16], [1, 0], fs=32)
    radius = int(2.25 / edge_hz * fs)
    positions = np.arange(-radius, radius + 1) / fs * 32 * edge_hz
    return np.asarray(sum(tap * np.sinc(positions - k) for k, tap in enumerate(coarse, start=-64)))
