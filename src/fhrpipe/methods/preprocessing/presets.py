"""Apply a filter preset without delay: FIR filters are centred, and IIR filters run both ways."""

from functools import lru_cache

import numpy as np
from scipy import signal

from fhrpipe.catalog.params.filters import FilterParams
from fhrpipe.core.model import Floats
from fhrpipe.dsp.gaps import extend

_MARGIN_S = 1.0
"""In which the IIR filters settle before they meet the signal."""


def apply_filter(samples: Floats, fs: float, params: FilterParams, mains: float | None) -> Floats:
    """Filter each lead of (lead, time) by itself. NaN samples stay NaN, and spoil no others."""
    line = None if params.notch == "never" else mains
    if params.notch == "always":
        line = mains or 50.0
    taps, sections = _taps(fs, params), _sections(fs, params, line)
    margin = round(_MARGIN_S * fs)
    filtered = np.full(samples.shape, np.nan, np.float32)
    for lead, out in zip(samples, filtered, strict=True):
        missing = ~np.isfinite(lead)
        if missing.all():
            continue
        x = extend(lead, missing, fs, margin + len(taps) // 2, line)
        if len(taps) > 1:
            x = signal.oaconvolve(x, taps, "valid")
        if len(sections):
            x = _both_ways(sections, x, fs, params)
        np.copyto(out, x[margin:-margin], where=~missing, casting="same_kind")
    return filtered


def _both_ways(sections: Floats, x: Floats, fs: float, params: FilterParams) -> Floats:
    """Filter forwards and then backwards. A high-pass starts at rest on the nearby baseline."""
    for _ in range(2):
        if params.design == "butterworth":
            x -= x[: round(0.25 / params.highpass_hz * fs) + 1].mean()
        x = np.asarray(signal.sosfilt(sections, x))[::-1]
    return x


def _has_lowpass(fs: float, params: FilterParams) -> bool:
    return 0 < params.lowpass_hz < 0.49 * fs


@lru_cache(maxsize=8)
def _sections(fs: float, params: FilterParams, line: float | None) -> Floats:
    """Design the preset's IIR filters."""
    sections = [np.empty((0, 6))]
    if params.design == "butterworth":
        sections.append(signal.butter(2, params.highpass_hz, "high", fs=fs, output="sos"))
    if params.design != "window" and _has_lowpass(fs, params):
        sections.append(signal.butter(4, params.lowpass_hz, fs=fs, output="sos"))
    if line:
        notch = signal.iirnotch(line, line / params.notch_width_hz, fs=fs)
        sections.append(np.concatenate(notch)[None])
    return np.vstack(sections)


def _taps(fs: float, params: FilterParams) -> Floats:
    """Design the preset's FIR filters, as one."""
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
    """Make a high-pass that leaves nothing of an offset, however large."""
    taps: Floats = -lowpass / lowpass.sum()
    taps[len(taps) // 2] += 1
    return taps


def _equiripple_lowpass(fs: float, edge_hz: float) -> Floats:
    # The exchange algorithm fails at thousands of taps: design at a low rate and interpolate.
    coarse = signal.remez(129, [0, 0.3, 1, 16], [1, 0], fs=32)
    reach = int(2.25 / edge_hz * fs)
    at = np.arange(-reach, reach + 1) / fs * 32 * edge_hz
    return np.asarray(sum(tap * np.sinc(at - k) for k, tap in enumerate(coarse, start=-64)))
