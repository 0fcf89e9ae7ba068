"""Detect episodes of arrhythmia: bigeminy, and tachycardia or bradycardia of abrupt onset."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fhrpipe.analysis.rhythm.intervals import RRIntervals
from fhrpipe.analysis.trace import Stretch
from fhrpipe.core.model import Floats, Mask
from fhrpipe.dsp.runs import runs

FAST_BPM, SLOW_BPM = 180.0, 110.0
"""The rates beyond which an episode of abrupt onset is a tachycardia or a bradycardia."""
MIN_EPISODE_BEATS = 5
"""Fewer fast beats count as premature beats, and fewer slow ones as pauses."""

_MIN_ONSET_RATIO = 1.3
"""The factor by which the rate changes, within two beats, at an abrupt onset."""
_RECOVERY_BEATS = 3
"""An episode ends when this many successive intervals have recovered."""
_MAX_ONSET_GAP_S = 1.0
"""With a longer gap at the onset, it cannot be shown to be abrupt."""
_MAX_GAP_S = 10.0
"""A longer gap ends an episode."""
_MIN_BIGEMINY_PAIRS = 3


@dataclass(frozen=True)
class RhythmEpisode(Stretch):
    """An episode, from the beat that starts its first RR interval to the one that ends its last."""

    kind: str
    """bigeminy, tachycardia or bradycardia."""
    beats: int
    rate_bpm: float


def abrupt_episodes(rr: RRIntervals) -> list[RhythmEpisode]:
    """Find where the rate jumps above 180 bpm or below 110 bpm, and stays there."""
    indices = np.flatnonzero(np.isfinite(rr.rr_s))
    if len(indices) <= 2 * MIN_EPISODE_BEATS:
        return []
    starts_s, lengths_s = rr.beats_s[indices], rr.rr_s[indices]
    gaps_s = np.append(0, starts_s[1:] - rr.beats_s[indices[:-1] + 1])
    episodes: list[RhythmEpisode] = []
    for kind, sign, limit_bpm in (("tachycardia", 1, FAST_BPM), ("bradycardia", -1, SLOW_BPM)):
        excess = sign * np.log(60 / lengths_s / limit_bpm)
        stop = 0
        for start, halfway in _onsets(excess, gaps_s):
            if start < stop:
                continue
            stop = _episode_end(excess, gaps_s, start, halfway)
            span = float(starts_s[start]), float(rr.beats_s[indices[stop - 1] + 1])
            rate_bpm = float(60 / lengths_s[start:stop].mean())
            episodes.append(RhythmEpisode(*span, kind, stop - start, rate_bpm))
    return episodes


def bigeminy(rr: RRIntervals, premature: Mask) -> list[RhythmEpisode]:
    """Find where every second beat is premature, at least three times in a row."""
    indices = np.flatnonzero(premature)
    linked = (np.diff(indices) == 2) & np.isfinite(rr.rr_s[indices[:-1] + 1])
    episodes = []
    for first, last in zip(*runs(linked), strict=True):
        if last - first + 1 >= _MIN_BIGEMINY_PAIRS:
            start, stop = int(indices[first]), int(indices[last]) + 1
            if np.isfinite(rr.rr_s[stop : stop + 1]).any():
                stop += 1  # Include the pause after the last premature beat.
            start_s, end_s = rr.beats_s[[start, stop]].tolist()
            rate_bpm = 60 * (stop - start) / (end_s - start_s)
            episodes.append(RhythmEpisode(start_s, end_s, "bigeminy", stop - start, rate_bpm))
    return episodes


def _onsets(excess: Floats, gaps_s: Floats) -> list[tuple[int, float]]:
    """Return the first interval of each abrupt onset, and the `excess` halfway through its jump.

    `excess` is the log ratio of each rate to the limit, positive beyond the limit. `gaps_s` is the
    unclassified time before each interval.
    """
    n = MIN_EPISODE_BEATS
    windows = sliding_window_view(excess, 2 * n)
    after = windows[:, n:].min(axis=1)
    # The last two intervals show that the onset is abrupt. The median of five rules out ectopy.
    jump = after - windows[:, n - 2 : n].min(axis=1)
    indices = np.flatnonzero((after > 0) & (jump > np.log(_MIN_ONSET_RATIO)))
    before = np.median(windows[indices, :n], axis=1)
    halfway = (before + after[indices]) / 2
    kept = after[indices] - before > np.log(_MIN_ONSET_RATIO)
    kept &= gaps_s[indices + n - 1] + gaps_s[indices + n] <= _MAX_ONSET_GAP_S
    kept &= sliding_window_view(gaps_s, 2 * n)[indices].max(axis=1) <= _MAX_GAP_S
    return list(zip((indices[kept] + n).tolist(), halfway[kept].tolist(), strict=True))


def _episode_end(excess: Floats, gaps_s: Floats, start: int, halfway: float) -> int:
    """Return the first interval that is back halfway or within the limit, or follows a gap.

    The search window grows in steps, so that a short episode in a long recording costs little.
    """
    length = 64
    while True:
        part = slice(start, start + length)
        beyond_end = np.full(_RECOVERY_BEATS, part.stop >= len(excess))
        recovered = np.append(excess[part] < max(halfway, 0), beyond_end)
        ended = np.asarray(sliding_window_view(recovered, _RECOVERY_BEATS).all(axis=1))
        ended[:-1] |= gaps_s[part] > _MAX_GAP_S
        if ended.any():
            return start + int(ended.argmax())
        length *= 4
