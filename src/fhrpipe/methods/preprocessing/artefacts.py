"""Find spikes and loose electrodes, by comparing a lead with the height of its own beats."""

from dataclasses import dataclass

import numpy as np

from fhrpipe.core.model import Floats, Mask
from fhrpipe.dsp.runs import at_least, holding, joined

_CELL_S = 0.02
_WINDOW_CELLS = 75
"""1.5 s, which holds a beat at any rate from 40 bpm."""
_PEAKED = 3.0
"""A beat stands at least this far above the median cell of its window."""
_STEADY_WINDOWS = 3
_LOUD, _STILL_LOUD, _QUIET = 6.0, 2.0, 0.1
"""In beat heights: where an artefact starts, where it ends, and below which the beats are gone."""
_STEEP = 0.5
"""In beat heights per cell."""
_JOIN_S, _LONGEST_SPIKE_S, _SHORTEST_SILENCE_S = 0.2, 1.0, 3.0
_REACH_S = 0.4
_DITHER_LEVELS = 6


@dataclass(frozen=True)
class _Activity:
    """How sharply a lead bends: in each cell, and at most and in the median in each window."""

    cells: Floats
    peak: Floats
    background: Floats

    def per_cell(self, windows: np.ndarray) -> np.ndarray:
        return np.repeat(windows, _WINDOW_CELLS)[: len(self.cells)]


def find_artefacts(lead: Floats, fs: float) -> tuple[Mask, Mask]:
    """Return the masks of "electrode off" and of spikes, for a lead with NaN in its gaps."""
    cell = max(round(_CELL_S * fs), 1)
    nothing = np.zeros(len(lead), bool)
    if len(lead) < _WINDOW_CELLS * cell:
        return nothing, nothing
    # Both lags are whole periods of a mains frequency, so the beats show through any hum.
    bends = _activity(lead, round(fs / 50), round(fs / 60), cell)
    beating = _beating(bends)
    if not beating.any() and _only_dither(lead):
        return ~nothing, nothing
    height = _height(bends, beating)
    loud = _loud(bends, height)
    # Hum that swamps a stretch with no beats in it. The lag is half a period.
    hum = _activity(lead, round(fs / 110), round(fs / 110), cell)
    loud |= _loud(hum, _height(hum, beating)) & ~bends.per_cell(beating)
    loud = joined(_with_tails(loud, lead[::cell], height), _JOIN_S / _CELL_S)
    off = at_least(loud, _LONGEST_SPIKE_S / _CELL_S) | _silent(bends, beating, height)
    return np.repeat(off, cell)[: len(lead)], np.repeat(loud & ~off, cell)[: len(lead)]


def _activity(lead: Floats, first_lag: int, second_lag: int, cell: int) -> _Activity:
    """Take two differences, which leave nothing of an offset or a slope, and their maxima."""
    first_lag, second_lag = max(first_lag, 1), max(second_lag, 1)
    slope = lead[first_lag:] - lead[:-first_lag]
    bend = np.empty(len(lead))
    before, after = (first_lag + second_lag) // 2, (first_lag + second_lag + 1) // 2
    np.subtract(slope[second_lag:], slope[:-second_lag], out=bend[before:-after])
    np.abs(bend, out=bend)
    bend[:before], bend[-after:] = bend[before : 2 * before].max(), bend[-2 * after : -after].max()
    cells = np.fmax.reduceat(bend, np.arange(0, len(lead), cell))
    padded = np.concatenate((cells, np.full(-len(cells) % _WINDOW_CELLS, np.nan)))
    windows = np.sort(padded.reshape(-1, _WINDOW_CELLS))  # NaN comes last.
    known = np.count_nonzero(~np.isnan(windows), axis=1)
    rows = np.arange(len(windows))
    peak = np.where(known > _WINDOW_CELLS / 2, windows[rows, known - 1], np.nan)
    return _Activity(cells, peak, windows[rows, known // 2])


def _beating(bends: _Activity) -> Mask:
    """Find the windows in a row that each hold a peak, of much the same height."""
    peaked = bends.peak > _PEAKED * bends.background
    alike = (bends.peak[1:] < 2 * bends.peak[:-1]) & (bends.peak[:-1] < 2 * bends.peak[1:])
    pairs = at_least(peaked[1:] & peaked[:-1] & alike, _STEADY_WINDOWS - 1)
    return np.pad(pairs, (0, 1)) | np.pad(pairs, (1, 0))


def _height(activity: _Activity, beating: Mask) -> Floats:
    """Return the height of a beat, for each cell. The damage may fill most of the lead."""
    peak = activity.peak
    if not beating.any():
        known = peak[peak > 0]
        usual = np.quantile(known, 0.6, method="lower") if len(known) else np.inf
        return np.full(len(activity.cells), usual)
    usual = np.quantile(peak[beating], 0.2, method="lower")
    # Spikes raise only the peaks. Where the background rises with them, the lead's gain has.
    raised = activity.background > 2.5 * np.quantile(activity.background[beating], 0.2)
    local = np.pad(np.where(beating & raised, np.fmax(peak, usual), usual), 1, "edge")
    return activity.per_cell(np.maximum.reduce([local[:-2], local[1:-1], local[2:]]))


def _loud(activity: _Activity, height: Floats) -> Mask:
    seeds = activity.cells > _LOUD * height
    if not seeds.any():
        return seeds
    return _grown(seeds, joined(activity.cells > _STILL_LOUD * height, 3))


def _with_tails(loud: Mask, levels: Floats, height: Floats) -> Mask:
    """Add the steep but smooth tail of each artefact. Hum is steep too, but all the time."""
    if not loud.any():
        return loud
    slopes = np.abs(np.diff(levels, append=levels[-1]))
    return _grown(loud, slopes > _STEEP * height + 2 * np.median(np.nan_to_num(slopes)))


def _grown(seeds: Mask, allowed: Mask) -> Mask:
    """Spread the seeds through the allowed cells, but never far: one spike must not cost a lead."""
    reach = round(_REACH_S / _CELL_S)
    near = np.convolve(seeds, np.ones(2 * reach + 1))[reach:-reach] > 0
    return holding(seeds | (allowed & near), seeds)


def _silent(bends: _Activity, beating: Mask, height: Floats) -> Mask:
    """Find where both the beats and what lies between them have gone."""
    if beating.sum() < np.isfinite(bends.peak).sum() / 10 or not beating.any():
        return np.zeros(len(bends.cells), bool)
    floor = _QUIET * height.min()
    faint = (bends.cells < floor) & ~bends.per_cell(beating & (bends.peak < floor))
    still = bends.background < 0.7 * np.median(bends.background[beating])
    return holding(at_least(faint, _SHORTEST_SILENCE_S / _CELL_S), bends.per_cell(still))


def _only_dither(lead: Floats) -> bool:
    """Tell whether a lead only flickers between a few levels of its converter."""
    return all(
        len(np.unique(part[np.isfinite(part)])) <= _DITHER_LEVELS for part in (lead[::97], lead)
    )
