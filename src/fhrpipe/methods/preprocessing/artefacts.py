"""Detect spikes and detached electrodes, by comparing a lead with the height of its own beats.

The lead's activity is its absolute second difference, reduced to one maximum per frame of 20 ms.
Frames are grouped into windows of 1.5 s. Successive windows with similar, distinct peaks are taken
to contain heartbeats, and give the beat height to which every threshold here refers.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from fhrpipe.core.model import Floats, Mask
from fhrpipe.dsp.runs import long_runs, merge_runs, runs_containing

_FRAME_S = 0.02
_WINDOW_FRAMES = 75
"""A window lasts 1.5 s, and so contains a beat at any rate from 40 bpm."""
_MIN_PEAK_RATIO = 3.0
"""A beat is at least this many times the median frame of its window."""
_MIN_BEATING_WINDOWS = 3
_ONSET_HEIGHT = 6.0
"""An artefact starts where the activity exceeds this many beat heights."""
_OFFSET_HEIGHT = 2.0
"""It ends where the activity falls below this many."""
_SILENT_HEIGHT = 0.1
"""A lead is silent below this many."""
_TAIL_SLOPE = 0.5
"""The slope, in beat heights per frame, above which the tail of an artefact belongs to it."""
_MERGE_S = 0.2
"""Artefacts that are closer than this merge into one."""
_MAX_SPIKE_S = 1.0
"""A longer artefact is not a spike, but means "electrode off"."""
_MIN_SILENCE_S = 3.0
"""A silence of this length also means "electrode off"."""
_MAX_GROWTH_S = 0.4
"""An artefact is extended by at most this much at a time, so that one spike cannot mask a lead."""
_MAX_DITHER_LEVELS = 6
_RAISED_BACKGROUND = 2.5
"""A background of this many times the usual one between beats means that the gain has risen."""
_LOWERED_BACKGROUND = 0.7
"""A background below this fraction of the usual one means a loss of contact."""


@dataclass(frozen=True)
class _Activity:
    """A lead's absolute second difference: each frame's maximum, each window's peak and median."""

    frames: Floats
    peak: Floats
    background: Floats

    def per_frame(self, windows: np.ndarray) -> np.ndarray:
        """Repeat one value per window for each of its frames."""
        return np.repeat(windows, _WINDOW_FRAMES)[: len(self.frames)]


def find_artefacts(lead: Floats, fs: float) -> tuple[Mask, Mask]:
    """Return sample masks of "electrode off" and of spikes, for one lead with NaN in its gaps."""
    frame = max(round(_FRAME_S * fs), 1)
    no_samples = np.zeros(len(lead), bool)
    if len(lead) < _WINDOW_FRAMES * frame:
        return no_samples, no_samples
    # Both lags are whole periods of a mains frequency, so mains interference cancels out.
    activity = _activity(lead, round(fs / 50), round(fs / 60), frame)
    beating = _windows_with_beats(activity)
    if not beating.any() and _only_dither(lead):
        return ~no_samples, no_samples
    height = _beat_height(activity, beating)
    artefact = _high_activity(activity, height)
    # Half a period enhances the interference instead. Strong mains without beats is an artefact.
    mains = _activity(lead, round(fs / 110), round(fs / 110), frame)
    artefact |= _high_activity(mains, _beat_height(mains, beating)) & ~activity.per_frame(beating)
    artefact = merge_runs(_with_tails(artefact, lead[::frame], height), _MERGE_S / _FRAME_S)
    off = long_runs(artefact, _MAX_SPIKE_S / _FRAME_S) | _silent(activity, beating, height)
    return np.repeat(off, frame)[: len(lead)], np.repeat(artefact & ~off, frame)[: len(lead)]


def _activity(lead: Floats, first_lag: int, second_lag: int, frame: int) -> _Activity:
    """Measure the activity by two differences, which remove any offset and linear drift."""
    first_lag, second_lag = max(first_lag, 1), max(second_lag, 1)
    slope = lead[first_lag:] - lead[:-first_lag]
    curvature = np.empty(len(lead))
    before, after = (first_lag + second_lag) // 2, (first_lag + second_lag + 1) // 2
    np.subtract(slope[second_lag:], slope[:-second_lag], out=curvature[before:-after])
    np.abs(curvature, out=curvature)
    curvature[:before] = curvature[before : 2 * before].max()
    curvature[-after:] = curvature[-2 * after : -after].max()
    frames = np.fmax.reduceat(curvature, np.arange(0, len(lead), frame))
    padded = np.concatenate((frames, np.full(-len(frames) % _WINDOW_FRAMES, np.nan)))
    windows = np.sort(padded.reshape(-1, _WINDOW_FRAMES))  # NaN comes last.
    n_valid = np.count_nonzero(~np.isnan(windows), axis=1)
    rows = np.arange(len(windows))
    peak = np.where(n_valid > _WINDOW_FRAMES / 2, windows[rows, n_valid - 1], np.nan)
    return _Activity(frames, peak, windows[rows, n_valid // 2])


def _windows_with_beats(activity: _Activity) -> Mask:
    """Mark the successive windows that each have a distinct peak, within a factor 2 of the next."""
    peaked = activity.peak > _MIN_PEAK_RATIO * activity.background
    earlier, later = activity.peak[:-1], activity.peak[1:]
    alike = (later < 2 * earlier) & (earlier < 2 * later)
    pairs = long_runs(peaked[1:] & peaked[:-1] & alike, _MIN_BEATING_WINDOWS - 1)
    return np.pad(pairs, (0, 1)) | np.pad(pairs, (1, 0))


def _beat_height(activity: _Activity, beating: Mask) -> Floats:
    """Return the beat height at each frame. Low quantiles allow most of a lead to be damaged."""
    peak = activity.peak
    if not beating.any():
        known = peak[peak > 0]
        typical = np.quantile(known, 0.6, method="lower") if len(known) else np.inf
        return np.full(len(activity.frames), typical)
    typical = np.quantile(peak[beating], 0.2, method="lower")
    # Spikes raise only the peaks. If the background rises too, the lead's gain has increased.
    background = np.quantile(activity.background[beating], 0.2)
    raised = activity.background > _RAISED_BACKGROUND * background
    local = np.where(beating & raised, np.fmax(peak, typical), typical)
    return activity.per_frame(ndimage.maximum_filter1d(local, 3))


def _high_activity(activity: _Activity, height: Floats) -> Mask:
    """Mark the frames that exceed the onset threshold, extended down to the offset threshold."""
    seeds = activity.frames > _ONSET_HEIGHT * height
    return _grow(seeds, merge_runs(activity.frames > _OFFSET_HEIGHT * height, 3))


def _with_tails(artefact: Mask, levels: Floats, height: Floats) -> Mask:
    """Add each artefact's steep but smooth tail. The median slope allows for mains interference."""
    if not artefact.any():
        return artefact
    slopes = np.abs(np.diff(levels, append=levels[-1]))
    return _grow(artefact, slopes > _TAIL_SLOPE * height + 2 * np.median(np.nan_to_num(slopes)))


def _grow(seeds: Mask, allowed: Mask) -> Mask:
    """Extend the seed frames through adjacent allowed frames, by a limited time."""
    near = ndimage.maximum_filter1d(seeds, 2 * round(_MAX_GROWTH_S / _FRAME_S) + 1)
    return runs_containing(seeds | (allowed & near), seeds)


def _silent(activity: _Activity, beating: Mask, height: Floats) -> Mask:
    """Mark the frames in which both the beats and the background activity have vanished."""
    if beating.sum() < np.isfinite(activity.peak).sum() / 10 or not beating.any():
        return np.zeros(len(activity.frames), bool)
    floor = _SILENT_HEIGHT * height.min()
    faint = (activity.frames < floor) & ~activity.per_frame(beating & (activity.peak < floor))
    quiet = activity.background < _LOWERED_BACKGROUND * np.median(activity.background[beating])
    return runs_containing(long_runs(faint, _MIN_SILENCE_S / _FRAME_S), activity.per_frame(quiet))


def _only_dither(lead: Floats) -> bool:
    """Tell whether a lead only flickers between a few levels of its A/D converter.

    A sparse sample is tested first, which settles it cheaply for nearly every lead.
    """
    levels = (np.unique(part[np.isfinite(part)]) for part in (lead[::97], lead))
    return all(len(values) <= _MAX_DITHER_LEVELS for values in levels)
