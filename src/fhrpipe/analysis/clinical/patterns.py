"""Detect two patterns of FIGO 2015: sinusoidal, and saltatory (increased variability)."""

from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, ndimage, signal

from fhrpipe.analysis.clinical.events import Event
from fhrpipe.analysis.clinical.variability import INCREASED_BPM
from fhrpipe.analysis.trace import Stretch, covered, stretches, trace_samples
from fhrpipe.core.model import TRACE_HZ, Floats, Mask
from fhrpipe.dsp.gaps import interpolate_gaps
from fhrpipe.dsp.runs import long_runs, mask_of_runs, merge_runs, runs

_MIN_EPISODE_S = 600.0
"""A sinusoidal episode is listed from this duration."""
_MIN_PATTERN_S = 1800.0
"""From this duration it is FIGO's sinusoidal pattern."""
_WINDOW_S, _HOP_S = 120, 15
"""A sinusoid is fitted in windows of this length and spacing."""
_CYCLES_PER_MINUTE = (2.7, 5.4)
"""FIGO's 3 to 5 cycles a minute, widened by the error of measurement."""
_PEAK_TO_PEAK_BPM = (4.0, 32.0)
"""FIGO's amplitude of 5 to 15 bpm, widened likewise.

That amplitude may also be read as half the peak-to-peak range, which doubles the upper limit.
"""
_MIN_EXPLAINED = 0.6
"""The share of a window's variance that one sine must explain."""
_MAX_BREAK_S = 180.0
"""An episode continues through an interruption of this length."""
_MIN_SINUSOIDAL_SHARE = 0.7
"""The share of an episode's windows with signal that must fit a sinusoid."""

_MAX_SKEW, _MAX_SHARPNESS = 0.25, 0.08
"""The largest second and third harmonic of a smooth wave, as shares of its fundamental.

A saw-tooth has a second harmonic of 1/2, and a triangular wave a third of 1/9.
"""

_MAX_CYCLE_S = 50.0
"""Saltatory cycles are shorter than this, unlike contractions and their decelerations."""
_MIN_CYCLES = 6
_MIN_SIGNAL_SHARE = 0.8
"""With less signal, the jumps may come from a monitor that keeps losing the heartbeat."""
_MIN_FLATTENED_S = 300.0
_MAX_OSCILLATION_BPM = 40.0
"""A larger excursion is an event even within a saltatory stretch."""


def sinusoidal_episodes(bpm: Floats, accelerations: Iterable[Stretch]) -> tuple[Stretch, ...]:
    """Find where a 4 Hz trace is a regular, smooth wave with no acceleration for 10 minutes."""
    known = np.isfinite(bpm)
    if known.sum() < trace_samples(_MIN_EPISODE_S / 2):
        return ()
    fits, has_signal, harmonics = _sine_windows(bpm, known)
    episodes = merge_runs(fits, (_MAX_BREAK_S + _WINDOW_S) / _HOP_S)
    in_episode = np.zeros(len(bpm), bool)
    for start, stop in zip(*runs(episodes), strict=True):
        needed = max(_MIN_SINUSOIDAL_SHARE * has_signal[start:stop].sum(), (stop - start) / 2)
        second, third = harmonics[:, start:stop][:, fits[start:stop]].mean(axis=1)
        is_smooth = abs(second) <= _MAX_SKEW and third.real <= _MAX_SHARPNESS
        if fits[start:stop].sum() >= needed and is_smooth:
            in_episode[Stretch(start * _HOP_S, (stop - 1) * _HOP_S + _WINDOW_S).samples] = True
    return stretches(in_episode & ~covered(accelerations, len(bpm)), _MIN_EPISODE_S)


def sinusoidal_patterns(episodes: Iterable[Stretch]) -> list[Stretch]:
    """Return the sinusoidal episodes that are long enough to be FIGO's sinusoidal pattern."""
    return [episode for episode in episodes if episode.duration_s >= _MIN_PATTERN_S]


def saltatory_episodes(smooth: Floats) -> tuple[Stretch, ...]:
    """Find where a smoothed trace oscillates by over 25 bpm, for many cycles without a pause."""
    known = np.isfinite(smooth)
    if not known.any():
        return ()
    filled, cycle = interpolate_gaps(smooth, known), trace_samples(_MAX_CYCLE_S)
    peaks = signal.find_peaks(filled)[0]
    # A peak must exceed the minimum within half a cycle on each side. The trace's ends count as 0.
    lowest = ndimage.minimum_filter1d(filled, cycle // 2 + 1, mode="constant", cval=0)
    sides = np.clip([peaks - cycle // 4, peaks + cycle // 4], 0, len(filled) - 1)
    peaks = peaks[known[peaks] & (filled[peaks] - lowest[sides].max(axis=0) > INCREASED_BPM)]
    if len(peaks) < _MIN_CYCLES:
        return ()
    # Peaks with no deep trough between them count as one.
    troughs = np.minimum.reduceat(filled, peaks)[:-1]
    deep = np.minimum(filled[peaks[:-1]], filled[peaks[1:]]) - troughs > INCREASED_BPM
    peaks = peaks[np.append(True, deep | (np.diff(peaks) > cycle))]
    first, last = runs(long_runs(np.diff(peaks) <= cycle, _MIN_CYCLES - 1))
    in_episode = merge_runs(mask_of_runs(peaks[first], peaks[last], len(filled)), 2 * cycle)
    spans = stretches(ndimage.maximum_filter1d(in_episode, cycle + 1), 0)
    return tuple(span for span in spans if known[span.samples].mean() >= _MIN_SIGNAL_SHARE)


def flatten_oscillations(smooth: Floats, saltatory: Iterable[Stretch]) -> Floats:
    """Replace long saltatory episodes by their moving mean, to centre the baseline in them."""
    result = smooth.copy()
    for span in (span for span in saltatory if span.duration_s >= _MIN_FLATTENED_S):
        part = smooth[span.samples]
        middle = interpolate_gaps(part, np.isfinite(part))
        for _ in range(2):
            middle = ndimage.uniform_filter1d(middle, trace_samples(_MAX_CYCLE_S) + 1)
        result[span.samples] = np.where(np.isnan(part), np.nan, middle)
    return result


def drop_cycles(events: Iterable[Event], saltatory: Iterable[Stretch]) -> tuple[Event, ...]:
    """Drop the events that are merely cycles of a saltatory episode. Long or large ones stay."""
    edges_s = np.ravel([(span.start_s, span.end_s) for span in saltatory])
    return tuple(
        event
        for event in events
        if event.duration_s > _MAX_CYCLE_S * 2 / 3
        or event.amplitude_bpm > _MAX_OSCILLATION_BPM
        or np.searchsorted(edges_s, event.peak_s, side="right") % 2 == 0
    )


def _sine_windows(bpm: Floats, known: Mask) -> tuple[Mask, Mask, NDArray[np.complex128]]:
    """Return for each window whether it fits a sine, whether it has signal, and its harmonics.

    The second and third harmonic, as (2, window), are relative to the fundamental in size and
    phase, so that noise cancels in their mean over windows.
    """
    filled, second = interpolate_gaps(bpm, known), trace_samples(1)
    # Anything slower than one cycle a minute is baseline drift.
    drift = ndimage.gaussian_filter1d(filled, trace_samples(12))
    wave = ndimage.uniform_filter1d(filled, second) - drift
    wave, has_signal = np.where(known, wave, 0)[::second], known[::second]
    windows = sliding_window_view(wave, _WINDOW_S)[::_HOP_S]
    counts = sliding_window_view(has_signal, _WINDOW_S)[::_HOP_S].sum(axis=1)
    length = 8 * _WINDOW_S
    transform = fft.rfft(windows.astype(np.float32), length)
    spectra = np.abs(transform)
    frequency = 60 * fft.rfftfreq(length, second / TRACE_HZ)[spectra.argmax(axis=1)]
    amplitude = 2 * spectra.max(axis=1) / np.maximum(counts, 1)
    enough = counts >= _WINDOW_S / 2
    fits = enough & (counts * amplitude**2 / 2 >= _MIN_EXPLAINED * np.sum(windows**2, axis=1))
    fits &= (frequency >= _CYCLES_PER_MINUTE[0]) & (frequency <= _CYCLES_PER_MINUTE[1])
    fits &= (2 * amplitude >= _PEAK_TO_PEAK_BPM[0]) & (2 * amplitude <= _PEAK_TO_PEAK_BPM[1])
    orders = np.array([[1], [2], [3]])
    bins = np.minimum(orders * spectra.argmax(axis=1), length // 2)
    lines = transform[np.arange(len(windows)), bins]
    relative = lines * np.exp(-1j * orders * np.angle(lines[0])) / (np.abs(lines[0]) + 1e-9)
    return fits, enough, relative[1:]
