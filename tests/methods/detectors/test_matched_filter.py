import numpy as np
import pytest
from methods.cancellers.dipoles import heart, mixture

import fhrpipe
from fhrpipe.analysis.metrics.beats import beat_scores
from fhrpipe.catalog.params.multichannel import MatchedFilterParams
from fhrpipe.core.model import Signals
from fhrpipe.methods.detectors.matched_filter import estimate


def beats(leads, fs=500.0):
    return estimate(Signals.from_arrays(leads, fs), MatchedFilterParams()).beats_s


def noisy(clean, level):
    return clean + level * np.random.default_rng(0).standard_normal(clean.shape)


@pytest.mark.parametrize("fs", [250.0, 999.7, 4096.0])
@pytest.mark.parametrize("bpm", [55, 140, 250])
def test_one_lead_gives_each_r_peak_at_any_rate(fs, bpm):
    true_s = np.arange(0.2, 11.9, 60 / bpm)
    lead = heart(np.arange(round(12 * fs)) / fs, true_s, 0.005)[0]
    assert beats(noisy(-1e-5 * lead, 5e-7), fs) == pytest.approx(true_s, abs=0.002)


def test_leads_together_show_a_fetus_that_none_shows_alone():
    case = mixture(leads=6)
    rng = np.random.default_rng(2)
    shared = 0.4 * rng.standard_normal((6, 3)) @ rng.standard_normal(case.thoracic.shape)
    leads = case.fetus + case.noise + shared
    assert max(beat_scores(beats(lead), case.fetal_s, 40)["f1"] for lead in leads) < 80
    assert beat_scores(beats(leads), case.fetal_s, 40)["f1"] == 100


def test_a_maternal_residue_taller_than_the_fetus_is_passed_over():
    true_s, times_s = np.arange(0.2, 39.9, 0.41), np.arange(20_000) / 500
    lead = heart(times_s, true_s, 0.005)[0] + 4 * heart(times_s, np.arange(0.3, 40, 0.7), 0.007)[1]
    assert beat_scores(beats(noisy(lead, 0.05)), true_s, 40)["f1"] > 97


def test_a_fetus_that_turns_is_followed():
    case, turned = mixture(duration_s=80), mixture(duration_s=80).fetus[::-1]
    leads = np.hstack([case.fetus[:, :20_000], -turned[:, 20_000:]]) + 2 * case.noise
    assert beat_scores(beats(leads), case.fetal_s, 80)["f1"] > 99


def test_a_gap_holds_no_beat_and_dead_leads_change_none():
    case = mixture()
    leads = np.vstack([case.fetus + case.noise, np.full((2, 20_000), [[7], [np.nan]])])
    leads[:, 5000:15_000] = np.nan
    outside = case.fetal_s[(case.fetal_s < 10) | (case.fetal_s > 30)]
    found = beats(leads)
    assert beat_scores(found, outside, 40)["f1"] > 98
    assert not np.any((found > 10) & (found < 30))
    assert not len(beats(leads[4:]))


def test_a_real_labour_recording_is_read(data):
    path = data / "adfecgdb" / "r01.edf"
    result = fhrpipe.estimate(path, method="matched-filter")
    assert fhrpipe.score(result, path.with_suffix(".edf.qrs"))["f1"] > 98
