"""Keep each of two fetal beat trains with its own twin.

A search can pass from one twin to the other, above all where their rates cross. A beat is called
*swapped* if it lies in the other twin's train.
"""

from dataclasses import replace

import numpy as np

from fhrpipe.core.model import Floats, Mask
from fhrpipe.dsp.snippets import extract_snippets
from fhrpipe.methods.track.search.beat_train import BeatTrain, decode_train
from fhrpipe.methods.track.search.fetal_search import fetal_waveform
from fhrpipe.methods.track.search.leads import TINY, SearchLeads, apply_gain, band_gain
from fhrpipe.methods.track.search.priors import FETUS, RhythmPrior

_SHIFTS = np.arange(-2, 2.1, 1 / 3)
"""The alignments that are tried, in samples, since two trains may time one QRS differently."""
_ROUNDS = 5
_MAX_SHAPE_LOG_ODDS = 6.0
"""The most that one beat's shape can count for either twin."""
_RR_DRIFT = 0.015
"""A change of log RR of this size costs 1 in log-odds."""
_MAX_RR_COST = 10.0
"""The most that one change of RR interval can cost."""
_SWAP_COST = 2.0
"""The fixed cost of each point at which the trains change places."""
_MIN_RR_FRACTION = 0.65
"""An interval below this fraction of the typical one may end at the other twin's beat."""
_MAX_MIN_RR_S = 1.0
"""That rule is not applied if it would forbid intervals as long as this."""


def drop_interleaved_beats(train: BeatTrain, rhythm: RhythmPrior) -> BeatTrain:
    """Decode a draft again without very short intervals: it may hold both twins' beats in turn."""
    rr_s = np.diff(train.beats_s)
    shortest_s = round(_MIN_RR_FRACTION * float(np.quantile(rr_s, 0.6)), 2)
    if rr_s.min() >= shortest_s or not rhythm.shortest_s < shortest_s < _MAX_MIN_RR_S:
        return train
    return decode_train(train.evidence, train.fs, replace(rhythm, shortest_s=shortest_s))


def undo_swaps(
    leads: SearchLeads, first: BeatTrain, second: BeatTrain
) -> tuple[BeatTrain, BeatTrain, float]:
    """Exchange the stretches in which each train follows the other twin, by QRS shape and rhythm.

    Return both trains, and the distance between their shapes in standard deviations of the noise.
    """
    times_s = np.r_[first.beats_s, second.beats_s]
    order = times_s.argsort()
    times_s, in_second = times_s[order], order >= len(first.beats_s)
    midpoints_s = (times_s[1:] + times_s[:-1]) / 2
    beats = _isolated_beats(leads, first, second)[:, order]
    costs = _swap_costs(midpoints_s, first, second)
    swapped, separation = np.zeros(len(order), bool), 0.0
    for _ in range(_ROUNDS):
        is_second = in_second ^ swapped
        if is_second.all() or not is_second.any():
            break
        nearer_second = _distances(beats, ~is_second) - _distances(beats, is_second)
        margin = np.where(is_second, nearer_second, -nearer_second)
        median = max(float(np.median(margin)), 0)
        robust_sd = 1.48 * float(np.median(np.abs(margin - median))) + TINY
        separation = 2 * median / robust_sd
        log_odds = np.where(swapped, -margin, margin) * separation / robust_sd
        swapped = _viterbi(log_odds.clip(-_MAX_SHAPE_LOG_ODDS, _MAX_SHAPE_LOG_ODDS), costs)
    if swapped.mean() > 0.5:
        swapped = ~swapped
    swap = swapped[np.searchsorted(midpoints_s * first.fs, np.arange(len(first.posterior)))]
    return _splice(first, second, swap), _splice(second, first, swap), separation


def _isolated_beats(leads: SearchLeads, first: BeatTrain, second: BeatTrain) -> Floats:
    """Return (shift, beat, lead × lag): both trains' whitened beats, each less the other train."""
    waveforms = [np.zeros_like(leads.samples)] * 2
    for index, train in [*enumerate((first, second))] * 2:
        waveforms[index] = fetal_waveform(leads.minus(waveforms[1 - index]), train, ())
    noise = leads.minus(waveforms[0] + waveforms[1])
    gain = band_gain(noise, FETUS.band_hz, whiten=True)
    noise_sd = apply_gain(noise, gain).samples.std(axis=1, keepdims=True) + TINY
    parts = []
    for train, other in zip((first, second), waveforms[::-1], strict=True):
        starts = train.beats_s * leads.fs - FETUS.half_width + _SHIFTS[:, None]
        whitened = apply_gain(leads.minus(other), gain).samples / noise_sd
        beats = extract_snippets(whitened, starts.ravel(), 2 * FETUS.half_width)
        parts.append(beats.transpose(1, 0, 2).reshape(*starts.shape, -1))
    return np.concatenate(parts, axis=1)


def _distances(beats: Floats, members: Mask) -> Floats:
    """Return each beat's squared distance from the mean of the other `members`, at its best shift.

    The beat's own energy is left out, since it is the same for both twins.
    """
    shifts = np.full(len(members), len(_SHIFTS) // 2)
    for _ in range(2):
        aligned = beats[shifts, np.arange(len(members))] * members[:, None]
        means = (aligned.sum(axis=0) - aligned) / np.maximum(members.sum() - members, 1)[:, None]
        distance = np.sum(means**2, axis=1) - 2 * np.einsum("sbk,bk->sb", beats, means)
        shifts = distance.argmin(axis=0)
    return np.asarray(distance.min(axis=0))


def _swap_costs(times_s: Floats, first: BeatTrain, second: BeatTrain) -> Floats:
    """Return the log-odds that the two rhythms lose if the trains change places at each time."""
    a, b = (
        train.beats_s.take(np.searchsorted(train.beats_s, times_s) + np.c_[-2:2], mode="clip")
        for train in (first, second)
    )

    def cost(before: Floats, after: Floats) -> Floats:
        """Return the irregularity of two beats of one train followed by two of another."""
        log_rr = np.log(np.diff([*before[:2], *after[2:]], axis=0).clip(1e-3))
        changes = np.abs(np.diff(log_rr, axis=0))
        return np.asarray(np.minimum(changes / _RR_DRIFT, _MAX_RR_COST).sum(axis=0))

    return cost(a, b) + cost(b, a) - cost(a, a) - cost(b, b) + _SWAP_COST


def _viterbi(log_odds: Floats, costs: Floats) -> Mask:
    """Mark the swapped beats, from each one's log-odds against a swap and each transition's cost.

    With two states, only the best unswapped path's margin over the best swapped one is needed.
    """
    margin, margins = 0.0, []
    for odds, cost in zip(log_odds.tolist(), [0.0, *costs.tolist()], strict=True):
        margin = max(margin, -cost) - max(0, margin - cost) + odds
        margins.append(margin)
    swapped = [margin < 0]
    for margin, cost in zip(margins[-2::-1], costs[::-1].tolist(), strict=True):
        swapped.append(margin < (cost if swapped[-1] else -cost))
    return np.array(swapped[::-1])


def _splice(train: BeatTrain, other: BeatTrain, swap: Mask) -> BeatTrain:
    """Return a draft that is `train`, but `other` at the samples marked in `swap`."""
    beats_s = np.r_[train.beats_s, other.beats_s]
    from_other = np.arange(len(beats_s)) >= len(train.beats_s)
    kept = swap.take((beats_s * train.fs).astype(int), mode="clip") == from_other
    order = beats_s[kept].argsort()
    log_ratio = np.where(swap, other.evidence.log_ratio, train.evidence.log_ratio)
    return replace(
        train,
        beats_s=beats_s[kept][order],
        probability=np.r_[train.probability, other.probability][kept][order],
        missed_beats=np.zeros(max(len(order) - 1, 0)),
        posterior=np.where(swap, other.posterior, train.posterior),
        evidence=replace(train.evidence, log_ratio=log_ratio),
    )
