"""Fill the gaps of a lead and pad its ends, so that a filter does not ring there."""

import numpy as np

from fhrpipe.core.model import Floats, Mask
from fhrpipe.dsp.runs import runs

_BASELINE_WINDOW_S = 0.1
"""The baseline next to a gap is the median over this time, which is longer than a QRS complex."""
_SETTLE_S = 0.02
"""The time in which the filled signal returns from the edge of a gap to the baseline."""
_MAINS_FRAME_S = 0.1
"""The amplitude and phase of the mains interference are measured in frames of this length."""
_MAINS_WINDOW = np.hanning(11)[1:-1]
"""Smooths those measurements over about one second."""
_MIN_WINDOW_COVERAGE = 0.3
"""A smoothed measurement is used only if this share of its window holds signal."""


def interpolate_gaps(samples: Floats, valid: Mask) -> Floats:
    """Return a copy of one lead, or of (lead, time), linearly interpolated where not `valid`.

    A gap at an end takes the nearest valid value. A lead with no valid sample becomes zero.
    """
    filled = samples.copy()
    for lead, known in zip(np.atleast_2d(filled), np.atleast_2d(valid), strict=True):
        if not known.any():
            lead[:] = 0
        elif not known.all():
            lead[~known] = np.interp(np.flatnonzero(~known), np.flatnonzero(known), lead[known])
    return filled


def fill_and_pad(
    lead: Floats, missing: Mask, fs: float, margin: int, mains_hz: float | None
) -> Floats:
    """Prepare one lead for filtering: fill its gaps, and add `margin` samples at each end.

    The result is float64, and its first valid sample is subtracted from it. The ends are padded by
    odd reflection. If `mains_hz` is given, the mains interference continues in phase through gaps
    and padding, so that a notch filter meets no discontinuity.
    """
    lead = np.subtract(lead, lead[np.argmin(missing)], dtype=np.float64)
    lead[missing] = np.nan
    if mains_hz:
        interference = _mains_interference(lead, fs, mains_hz, margin)
        lead -= interference[margin : margin + len(lead)]
    if missing.any():
        _fill_gaps(lead, missing, fs)
    extended = np.pad(lead, margin, "reflect", reflect_type="odd")
    if mains_hz:
        extended += interference
    return extended


def _fill_gaps(lead: Floats, missing: Mask, fs: float) -> None:
    """Remove any baseline step across each gap, and interpolate the gap, in place."""
    starts, stops = runs(~missing)
    settle = _SETTLE_S * fs
    sizes, gaps = stops - starts, starts[1:] - stops[:-1]
    # Between scattered missing samples there is no baseline to measure: they are only interpolated.
    wide = np.flatnonzero((gaps >= settle) | (np.minimum(sizes[:-1], sizes[1:]) >= settle))
    offsets = np.arange(round(_BASELINE_WINDOW_S * fs))
    before = lead[stops[wide, None] - 1 - offsets % sizes[wide, None]]
    after = lead[starts[wide + 1, None] + offsets % sizes[wide + 1, None]]
    left, right = np.median(before, axis=1), np.median(after, axis=1)
    has_step = np.abs(right - left) > 2 * (np.ptp(before, axis=1) + np.ptp(after, axis=1))
    shifts = np.zeros(len(starts))
    shifts[wide + 1] = np.where(has_step, right - left, 0)
    shifts = np.cumsum(shifts)
    if has_step.any():
        lead -= np.repeat(shifts, np.diff(starts[1:], prepend=0, append=len(lead)))
    # A gap may start within a QRS complex. Return to the baseline, or the peak would be prolonged.
    long = gaps[wide] > 4 * settle
    edges = np.union1d(starts, stops - 1)
    times = np.concatenate((edges, stops[wide][long] + settle, starts[wide + 1][long] - 1 - settle))
    levels = (lead[edges], (left - shifts[wide])[long], (right - shifts[wide + 1])[long])
    order = np.argsort(times)
    knots = times[order].astype(np.float64), np.concatenate(levels)[order]
    lead[missing] = np.interp(np.flatnonzero(missing), *knots)


def _mains_interference(lead: Floats, fs: float, mains_hz: float, margin: int) -> Floats:
    """Estimate the mains waveform, in the lead and for `margin` samples beyond each end.

    It is a sinusoid whose amplitude and phase come from complex demodulation of the surrounding
    second, and are interpolated where that second is mostly missing.
    """
    frame = round(_MAINS_FRAME_S * fs)
    first = -(-margin // frame) * frame
    n_frames = -(-(first + len(lead) + margin) // frame)
    omega = 2 * np.pi * mains_hz / fs
    # A difference over half a period doubles the interference and removes the baseline.
    lag = max(round(fs / mains_hz / 2), 1)
    difference, known = np.zeros(n_frames * frame), np.zeros(n_frames * frame, bool)
    inner = slice(first + lag, first + max(len(lead), lag))
    np.subtract(lead[lag:], lead[:-lag], out=difference[inner])
    known[inner] = np.isfinite(difference[inner])
    difference[~known] = 0
    carrier = np.array([np.cos(omega * np.arange(frame)), -np.sin(omega * np.arange(frame))])
    phase = np.exp(1j * omega * frame * np.arange(n_frames))
    sums = (difference.reshape(n_frames, frame) @ carrier.T).view(complex)[:, 0] / phase
    coverage = np.count_nonzero(known.reshape(n_frames, frame), axis=1) / frame
    half = len(_MAINS_WINDOW) // 2
    total, weight = (np.convolve(x, _MAINS_WINDOW)[half:-half] for x in (sums, coverage))
    reliable = np.flatnonzero(weight > _MIN_WINDOW_COVERAGE * _MAINS_WINDOW.sum())
    if not len(reliable):
        return np.zeros(len(lead) + 2 * margin)
    gain = frame / 2 * (1 - np.exp(-1j * omega * lag))
    amplitude = np.interp(np.arange(n_frames), reliable, total[reliable] / weight[reliable])
    waveform = ((amplitude * phase / gain).view(float).reshape(n_frames, 2) @ carrier).ravel()
    return np.asarray(waveform[first - margin : first + len(lead) + margin])
