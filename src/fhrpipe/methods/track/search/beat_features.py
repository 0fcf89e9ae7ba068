"""Measure what a train's beats look like. `roles` says what follows from that.

Every measure is local, so that a train which passes from one source to another is caught at it.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, signal

from fhrpipe.core.model import Floats
from fhrpipe.dsp.snippets import cut
from fhrpipe.methods.track.search.view import CELL, Leads, cell_sums, smooth

_REACH_S, _CORE_S = 0.08, 0.045
_HZ = np.arange(6.0, 100.0, 4.0)
_PITCH, _QRS, _TREBLE = _HZ < 55, (_HZ > 12) & (_HZ < 55), _HZ > 68
_BASS, _MIDDLE = _HZ < 12, (_HZ > 16) & (_HZ < 36)
_LUCK = 2.0
"""Noise that comes in bursts can be this much louder at some beats than between them."""
_GROUP = 8
"""Beats that share one value. Its neighbours on both sides are averaged with it."""
_SURPRISE = 3.0
"""Nearby beats count once they differ from the rest this many times more than by chance."""
_CLOCK_LAGS_S, _CLOCK_BEATS = (1.7, 3.1, 6.7, 11.3), 81
_BRIEF_BEATS, _BRIEF_FACTOR = 31, 3.5
_SHORTEST_CLOCK = 0.27
"""Over a smaller share of those lags, a heart too keeps time."""
_FASTEST_S = 0.31
_LIKE, _LIKE_BEATS, _NEAR_S = 0.05, 20, 10.0
_JITTER_BEATS, _PATTERN_BEATS = 61, 12
_SWAY_BEATS, _SWAY_S = 41, (0.06, 0.22)
_SWAY_LUCK = 0.4
"""How the most that chance gives in any lead grows with the log of their number."""
_TINY = 1e-20


@dataclass(frozen=True)
class Looks:
    """One value for each beat, from the beats around it."""

    bpm: Floats
    pitch_hz: Floats
    """The mean frequency of the average beat: the narrower it is, the higher."""
    spill: Floats
    """The share of its power that lies outside the time of a fetal QRS."""
    bass: Floats
    """Its power density under 12 Hz, against that around 25 Hz. A one-sided pulse has over 1."""
    treble: Floats
    """Its power above 68 Hz, as a share of that in the band of a QRS."""
    scatter: Floats
    """How much the beats differ from it, beyond the noise, as a share of their power."""
    clarity: Floats
    """The share of a beat's power that is not noise."""
    substance: Floats
    """The same share for the average beat. It is near 0 if the beats have no shape in common."""
    slip_s: Floats
    """How far the beats fall from where a clock, set seconds before, would put them."""
    jitter: Floats
    """How much the interval usually changes from beat to beat, as a share."""
    novelty: Floats
    """The share of the rhythm that never repeats."""
    sway: Floats
    """How far the loudness between the beats keeps step with them. Chance alone gives about 1."""


def looks_of(leads: Leads, beats_s: Floats) -> Looks:
    """Measure four or more beats, in leads from which other known sources were taken out."""
    wide, rim = _bases(leads.fs)
    intervals = np.pad(np.diff(beats_s), (0, 1), "edge")
    beats, between = (
        cut(leads.samples, times_s * leads.fs - len(wide) // 2, len(wide))
        for times_s in (beats_s, beats_s + np.minimum(intervals, 0.7) / 2)
    )
    shape, doubt = _average(beats, wide)
    power = _power(shape, wide)
    group = np.arange(len(beats_s)) // _GROUP
    left = _power(beats - shape[:, group], wide)
    noise = _power(between - np.median(between[:, :: 1 + len(group) // 64], 1)[:, None], wide)

    # A lead counts by how well its beats agree; a frequency, by how little noise it has.
    own = np.sum(power * _PITCH, axis=2, keepdims=True)
    spread = np.median(np.sum(left * _PITCH, axis=2), axis=1)[:, None, None]
    vote = own / (own + spread + _TINY) ** 2
    spectrum = np.sum(vote * np.maximum(power - doubt, 0.05 * power), axis=0) + _TINY
    outside = np.sum(vote * (_power(shape, rim) - doubt / 2), axis=0) @ _QRS
    floor = np.median((noise + left)[:, :: 1 + len(group) // 64], axis=1, keepdims=True)
    trust = _PITCH / (floor + 0.006 * own.mean(axis=1, keepdims=True) + _TINY)
    at_beats, elsewhere = (_usual(np.sum(trust * x, axis=(0, 2)), 31) for x in (left, noise))
    height = np.sum(trust * power, axis=(0, 2))[group]
    scatter = (at_beats - _LUCK * elsewhere) / (height + elsewhere + _TINY)
    return Looks(
        bpm=60 / ndimage.percentile_filter(intervals, 75, min(21, len(group)), mode="mirror"),
        pitch_hz=(spectrum @ (_HZ * _PITCH) / (spectrum @ _PITCH))[group],
        spill=(outside / (spectrum @ _QRS))[group],
        bass=(spectrum[:, _BASS].mean(axis=1) / spectrum[:, _MIDDLE].mean(axis=1))[group],
        treble=(spectrum @ _TREBLE / (spectrum @ _QRS))[group],
        scatter=ndimage.grey_opening(scatter, (4 * _GROUP + 1,)),  # One change of shape is none.
        clarity=height / (height + elsewhere + _TINY),
        substance=1 - np.sum(trust * doubt, axis=(0, 2))[group] / (height + _TINY),
        slip_s=_slip(beats_s),
        jitter=jitter(beats_s),
        novelty=_novelty(beats_s),
        sway=_sway(leads, beats_s, intervals),
    )


def _sway(leads: Leads, beats_s: Floats, intervals: Floats) -> Floats:
    """Return the power of the loudness's average course around a beat, in the lead that has most.

    Noise knows nothing of a heart. But a train that is drawn from motion rides on its swings.
    """
    cell_hz, count = leads.fs / CELL, min(_SWAY_BEATS, len(beats_s))
    power = np.square(leads.samples[:, : leads.samples.shape[1] // CELL * CELL])
    power = cell_sums(power)
    lags_s = np.linspace(_SWAY_S[0], np.clip(intervals / 2, *_SWAY_S), 9, axis=1)
    at = ((beats_s[:, None] + np.hstack([-lags_s, lags_s])) * cell_hz).astype(int)
    brief, lasting = (
        smooth(power, width_s * cell_hz).take(at, axis=1, mode="clip").clip(0)
        for width_s in (0.04, 2)
    )
    course = np.log(brief / (lasting + _TINY) + 0.05)
    course -= course.mean(axis=2, keepdims=True)
    shared = np.mean(ndimage.uniform_filter1d(course, count, axis=1) ** 2, axis=2)
    total = ndimage.uniform_filter1d(np.mean(course**2, axis=2), count, axis=1)
    luckiest = 1 + _SWAY_LUCK * np.log(len(power))
    return np.asarray(np.max(count * shared / (total + 1e-6), axis=0) / luckiest)


def _slip(beats_s: Floats) -> Floats:
    """Return how far beats usually are from where two earlier ones, far apart, foretell them."""
    misses, scale = [], min((beats_s[-1] - beats_s[0]) / (2.6 * _CLOCK_LAGS_S[-1]), 1)
    if scale < _SHORTEST_CLOCK:
        return np.full(len(beats_s), np.inf)
    usual_s = np.median(np.diff(beats_s))
    for lag_s in np.multiply(_CLOCK_LAGS_S, scale):
        middle = beats_s.clip(beats_s[0] + 1.1 * lag_s, beats_s[-1] - 1.1 * lag_s)
        middle = nearest(beats_s, middle)
        due_s = 2 * middle - nearest(beats_s, middle - lag_s)
        miss_s = nearest(beats_s, due_s) - due_s
        if usual_s < _FASTEST_S:  # The train may hold only every second or third pulse of a clock.
            miss_s = np.min([np.abs(abs(miss_s) - part * usual_s) for part in (0, 1 / 2, 1 / 3)], 0)
        misses.append(np.abs(miss_s) / np.sqrt(scale))
    lasting = np.max([_usual(each, _CLOCK_BEATS) for each in misses], axis=0)
    # A short run must be more exact to count.
    brief = _BRIEF_FACTOR * _usual(np.maximum(misses[0], misses[1]), _BRIEF_BEATS)
    return np.asarray(np.minimum(lasting, brief))


def jitter(beats_s: Floats) -> Floats:
    """Return the usual change of the log interval, to the one after it that is most alike.

    That is the next one, unless the rhythm has a pattern, as in bigeminy or with breathing.
    """
    logs = np.log(np.diff(beats_s))
    lags = range(1, min(_PATTERN_BEATS, len(logs) // 2) + 1)
    changes = (np.pad(np.abs(logs[k:] - logs[:-k]), (1, k), "edge") for k in lags)
    size = min(_JITTER_BEATS, len(beats_s))
    return np.asarray(np.min([ndimage.median_filter(x, size, mode="mirror") for x in changes], 0))


def _novelty(beats_s: Floats) -> Floats:
    """Return the share of nearby pairs of intervals that have no like among their neighbours.

    An arrhythmia repeats its patterns; an electrode's pops and a muscle's twitches do not.
    """
    logs = np.log(np.diff(beats_s))
    padded = np.pad(logs, _LIKE_BEATS, constant_values=np.inf)
    like = np.abs(sliding_window_view(padded, 2 * _LIKE_BEATS + 1) - logs[:, None]) < _LIKE
    novel = np.sum(like[1:] & like[:-1], axis=1) < 2
    first, last = np.searchsorted(beats_s[1:-1], beats_s + np.c_[[-_NEAR_S, _NEAR_S]])
    total = np.r_[0, np.cumsum(novel)]
    return np.asarray((total[last] - total[first]) / (last - first + 4))


def nearest(beats_s: Floats, times_s: Floats) -> Floats:
    """Return the beat that is nearest to each time."""
    return np.asarray(beats_s[np.searchsorted((beats_s[1:] + beats_s[:-1]) / 2, times_s)])


def _usual(values: Floats, count: int) -> Floats:
    """Return a low value of those nearby, which holds even if every other beat is odd."""
    return np.asarray(ndimage.percentile_filter(values, 35, min(count, len(values)), mode="mirror"))


def _average(beats: Floats, basis: Floats) -> tuple[Floats, Floats]:
    """Return each group's average of (lead, beat, lag), and the power that noise leaves in it."""
    n = beats.shape[1]
    left = _power(beats - np.median(beats[:, :: 1 + n // 64], axis=1, keepdims=True), basis)
    loud = left.sum(axis=2, keepdims=True)
    # The second term serves a lead that is lost at most beats, and so is not loud at all there.
    usual = np.quantile(loud, 0.3, axis=1, keepdims=True) + 1e-8 * loud.max(axis=1, keepdims=True)
    weights = 1 / (np.maximum(loud, usual) + _TINY)
    weights /= weights.sum(axis=1, keepdims=True)
    sums = [
        np.add.reduceat(x, np.arange(0, n, _GROUP), axis=1)
        for x in (weights, weights * beats, weights**2 * left)
    ]
    _, overall, overall_doubt = (x.sum(axis=1, keepdims=True) for x in sums)
    weight, near, doubt = (ndimage.convolve1d(x, np.ones(3), 1, mode="constant") for x in sums)
    change, doubt = near / weight - overall, doubt / weight**2
    surprise = np.mean(_power(change, basis) / (doubt + _TINY), (0, 2), where=_PITCH, keepdims=True)
    follow = np.clip(2 - 2 * _SURPRISE / (surprise + _TINY), 0, 1)
    return overall + follow * change, overall_doubt + follow**2 * (doubt - overall_doubt)


def _power(snippets: Floats, basis: Floats) -> Floats:
    parts = np.square(snippets @ basis)
    return np.asarray(parts[..., : len(_HZ)] + parts[..., len(_HZ) :])


@lru_cache(maxsize=4)
def _bases(fs: float) -> tuple[Floats, Floats]:
    """Return (lag, cosines then sines) for a whole beat and for its rim, blind to the baseline."""
    reach = round(_REACH_S * fs)
    lags_s = np.arange(-reach, reach + 1)[:, None] / fs
    angles = 2 * np.pi * _HZ * lags_s
    waves = np.hstack([np.cos(angles), np.sin(angles)]) * np.tile(fs / 2 > _HZ, 2)
    wide = waves * signal.windows.tukey(len(lags_s))[:, None]
    rim = wide * np.clip(1 - 2.5 * (1 - np.abs(lags_s) / _CORE_S), 0, 1)
    slow = np.linalg.qr(lags_s ** np.arange(4))[0]
    rim -= slow @ (slow.T @ rim)
    return (wide - wide.mean(axis=0)).astype(np.float32), rim.astype(np.float32)
