"""Search what the known sources leave for one narrow train: for its shape, then for its rhythm."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage, signal

from fhrpipe.core.model import Floats
from fhrpipe.dsp.snippets import cut, paste
from fhrpipe.methods.track.search.evidence import Evidence
from fhrpipe.methods.track.search.guesses import first_chances
from fhrpipe.methods.track.search.irregular import jumps_seen, with_premature, without_fillers
from fhrpipe.methods.track.search.locking import freedom
from fhrpipe.methods.track.search.noise import View, weigh
from fhrpipe.methods.track.search.priors import FETUS, Rhythm
from fhrpipe.methods.track.search.search import (
    FEWEST_BEATS,
    Train,
    centred,
    centred_beats,
    decide,
    examine,
    loud_beats,
)
from fhrpipe.methods.track.search.view import Leads, band_gain, condensed, filtered

_LOOSE = replace(FETUS.rhythm, jump=0.05)
_ERRATIC = replace(FETUS.rhythm, jump=0.25)
CALM = replace(FETUS.rhythm, longest_s=1.1, drift=0.006, step=1)
"""Many hearts keep time to 3 ms. On a fine grid, that finds beats that are lost in the noise."""
_CALM_QUICK = replace(CALM, shortest_s=0.3, longest_s=0.65)
_SLOW = replace(FETUS.rhythm, shortest_s=1.5, longest_s=4.0, usual_s=(1.5, 4.0), step=4)
"""Below the range. Such a heart is not shown, but must not pass for no heart at all."""
_FAINT = 3.0
"""Beats this many standard deviations of the noise tall, or less, are worth the fine grid."""
_ABSENT = -3.0
"""The log-likelihood ratio below which a beat is owed to the rhythm alone."""
_CERTAIN = 6.0
"""The log-likelihood ratio of a beat that needs no second look."""
_EITHER_SIDE = (-1, 1)
_QRS_REACH_S = 0.06
_AVERAGE_BEATS = 41


def fetal_view(
    leads: Leads, rest: Leads, known_s: Sequence[Floats], *, restless: bool = False
) -> View:
    """Whiten and weigh `leads` by the noise in `rest`, and by what the known trains leave."""
    gain = band_gain(rest, FETUS.band_hz, whiten=True, restless=restless)
    band = filtered(leads, gain)
    band, noise = condensed(band, band if rest is leads else filtered(rest, gain))
    return weigh(band, noise, FETUS, known_s)


def draft(view: View, known_s: Sequence[Floats]) -> tuple[Train, Rhythm]:
    """Return a first whole train, and the rhythm that explains the signal better."""
    mass, plain = first_chances(view, known_s)
    if plain and np.quantile(plain.at_beats(plain.evidence.log_ratio), 0.03) > _CERTAIN:
        return centred_beats(view, plain), FETUS.rhythm
    evidence = examine(view, mass, _EITHER_SIDE)
    best = decide(evidence, view.fs, _LOOSE), FETUS.rhythm
    if np.quantile(evidence.expected, 0.4) < _FAINT:
        calm = decide(evidence, view.fs, _CALM_QUICK)
        calm = decide(_relearn(view, calm, known_s), view.fs, _CALM_QUICK)
        if calm.gain.sum() > best[0].gain.sum():
            best = calm, CALM
    certain = int(np.sum(best[0].at_beats(best[0].evidence.log_ratio) > _CERTAIN))
    if max(certain, FEWEST_BEATS) < len(mass) / view.fs / 2:
        slow = decide(examine(view, centred(view, loud_beats(view, _SLOW))), view.fs, _SLOW)
        if _is_plain(slow, known_s) and slow.gain.sum() > best[0].gain.sum():
            best = slow, _SLOW
    return best


def _is_plain(train: Train, known_s: Sequence[Floats]) -> bool:
    """Tell whether a train is steady, free, and seen nearly beat by beat."""
    if len(train.beats_s) <= FEWEST_BEATS:
        return False
    own = train.at_beats(train.evidence.log_ratio) * freedom(train.beats_s, *known_s)
    changes = np.abs(np.diff(np.log(np.diff(train.beats_s))))
    return bool(np.quantile(own, 0.25) > _CERTAIN and np.median(changes) < 0.05)


def finished(
    view: View, train: Train, rhythm: Rhythm, known_s: Sequence[Floats]
) -> tuple[Train, Train]:
    """Return a draft's train in a better view, and the one found when little rhythm is assumed."""
    evidence = _relearn(view, train, known_s)
    erratic = decide(evidence, view.fs, _ERRATIC)
    jumps = jumps_seen(erratic)
    train = without_fillers(decide(evidence, view.fs, rhythm, jumps), jumps)
    return centred_beats(view, with_premature(train, view)), erratic


def fetal_part(rest: Leads, train: Train, known_s: Sequence[Floats]) -> Floats:
    """Lay the local average QRS at each beat."""
    if len(train.beats_s) < 3:
        return np.zeros_like(rest.samples)
    chance = (train.chance * _worth(train, known_s)).astype(np.float32)
    reach = round(_QRS_REACH_S * rest.fs)
    starts = train.beats_s * rest.fs - reach
    beats = cut(rest.samples, starts, 2 * reach + 1)
    beats -= beats.mean(axis=2, keepdims=True)
    power = np.mean(beats**2, axis=2, keepdims=True)
    weights = chance[:, None] / (np.maximum(power, np.median(power, axis=1, keepdims=True)) + 1e-20)
    top, bottom = (
        ndimage.uniform_filter1d(x, _AVERAGE_BEATS, axis=1) for x in (beats * weights, weights)
    )
    shapes = top / (bottom + 1e-20) * signal.windows.tukey(2 * reach + 1) * chance[:, None]
    return paste(shapes, starts, rest.samples.shape[1])


def _relearn(view: View, train: Train, known_s: Sequence[Floats]) -> Evidence:
    mass = train.mass * train.at_samples(_worth(train, known_s))
    return examine(view, centred(view, mass), _EITHER_SIDE)


def _worth(train: Train, known_s: Sequence[Floats]) -> Floats:
    """Return how much each beat may teach: little if it follows another, or is not there."""
    absent = train.at_beats(train.evidence.log_ratio) < _ABSENT
    return np.maximum(freedom(train.beats_s, *known_s) * ~absent, 0.01)
