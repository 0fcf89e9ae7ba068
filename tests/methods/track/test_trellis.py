import numpy as np
import pytest

from fhrpipe.methods.track.search import trellis
from fhrpipe.methods.track.search.priors import RhythmPrior
from fhrpipe.methods.track.search.trellis import beat_posterior

HZ = 50.0
RHYTHM = RhythmPrior(shortest_s=0.2, longest_s=0.8, usual_s=(0.3, 0.6), drift=0.03, jump=0.02)


def total_weight(ratios):
    """Sum the weights of all trains by the plain recursion, in float64 and without rescaling."""
    intervals, banded = trellis._drift_weights(RHYTHM, HZ)
    count, reach = len(intervals), len(banded) // 2
    drift = sum(np.eye(count, k=reach - row) * banded[row] for row in range(len(banded)))
    ends = trellis._jump_factors(intervals, np.empty(0)).astype(float)
    change = (1 - RHYTHM.jump) * drift + RHYTHM.jump * np.outer(ends, ends)
    pad = intervals[-1]
    ratios = np.r_[np.ones(2 * pad), ratios, np.ones(pad)]
    leaving, silence = np.zeros((len(ratios), count)), np.ones(len(ratios))
    for t in range(pad, len(ratios)):
        arriving = leaving[t - intervals, np.arange(count)]
        leaving[t] = ratios[t] * (arriving @ change + trellis._SWITCH * silence[t - intervals[0]])
        silence[t] = silence[t - 1] + trellis._SWITCH * ratios[t] * arriving.sum()
    return silence[-1]


def test_a_probability_is_the_share_of_all_weight_that_passes_through_its_step():
    ratios = np.exp(np.random.default_rng(0).normal(-1, 1.5, 300))
    ratios[10::21] *= 20
    posterior, _ = beat_posterior(ratios, HZ, RHYTHM)
    for step in (0, 10, 52, 53, 157, 299):
        without = np.where(np.arange(300) == step, 0, ratios)
        expected = 1 - total_weight(without) / total_weight(ratios)
        assert posterior[step] == pytest.approx(expected, abs=1e-4)


def test_the_rhythm_supplies_a_beat_that_has_no_evidence():
    ratios = np.full(500, 0.05)
    ratios[10::20] = 1e4
    ratios[200:221] = 1
    posterior, _ = beat_posterior(ratios, HZ, RHYTHM)
    assert posterior[209:212].sum() > 0.95


def test_overwhelming_evidence_neither_overflows_nor_spills_into_a_silence():
    ratios = np.full(3000, np.exp(-32))
    beats = np.r_[10:1000:12, 2000:3000:25]
    ratios[beats] = np.exp(32)
    posterior, log_odds = beat_posterior(ratios, HZ, RHYTHM)
    assert posterior == pytest.approx(np.bincount(beats, minlength=3000), abs=1e-3)
    assert log_odds[1100:1900].sum() == pytest.approx(0, abs=1e-3)
    assert log_odds.sum() > 25 * len(beats)
