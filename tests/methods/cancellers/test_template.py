import numpy as np
import pytest
from methods.track.hearts import FS, farthest_s, fetus, mother, noise, train

import fhrpipe
from benchmarks.excess import evaluate_canceller
from fhrpipe.analysis.metrics.beats import beat_scores
from fhrpipe.catalog.params.filters import PRESETS
from fhrpipe.catalog.params.template import TemplateParams
from fhrpipe.core.model import Signals
from fhrpipe.io.references.reference import read_reference
from fhrpipe.methods.cancellers.template import cancel
from fhrpipe.methods.maternal.finder import find_maternal_qrs
from fhrpipe.methods.preprocessing.presets import apply_filter

SECONDS = 60
MATERNAL = train(75, SECONDS, jitter=0.04)
TIMES = np.arange(round(SECONDS * FS)) / FS
FETAL = fetus(train(141, SECONDS, seed=1), SECONDS)
LEAD = mother(MATERNAL, SECONDS) * (1 + 0.1 * np.sin(1.5 * TIMES)) + FETAL


def cancelled(samples, fs=FS, beats_s=None):
    return cancel(Signals.from_arrays(samples, fs, None, beats_s), TemplateParams())


def find_maternal_beats(leads, fs):
    return find_maternal_qrs(Signals.from_arrays(leads, fs)).beats_s


def filtered(path, preset):
    recording = fhrpipe.read(path)
    samples = recording.read(0, recording.n_samples)
    return apply_filter(samples, recording.fs, PRESETS[preset], 50.0), len(recording.abdominal)


def test_a_breathing_mother_goes_and_the_fetus_stays():
    left = cancelled(LEAD + 0.3 * noise(SECONDS))[0]
    assert np.std(left - FETAL) < 0.08 * np.std(LEAD - FETAL)
    assert np.cov(left, FETAL)[0, 1] / np.var(FETAL) == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("gain", [1e-9, -1, 1e6])
def test_units_and_polarity_do_not_matter(gain):
    assert cancelled(gain * LEAD) / gain == pytest.approx(cancelled(LEAD), abs=0.05)
    assert 0 < np.std(cancelled(gain * LEAD) / gain) < 0.5 * np.std(LEAD)


def test_each_lead_is_cancelled_alone_and_a_gap_stays_empty():
    holed = np.where((TIMES > 20) & (TIMES < 30), np.nan, LEAD)
    left = cancelled(np.stack([LEAD, holed, np.nan * LEAD]), beats_s=MATERNAL)
    assert left[0] == pytest.approx(cancelled(LEAD, beats_s=MATERNAL)[0])
    assert not left[1, np.isnan(holed)].any()
    assert not left[2].any()
    assert 0 < np.std(left[1]) < 0.5 * np.std(LEAD)
    assert np.std((left[1] - left[0])[np.isfinite(holed)]) < 0.3


@pytest.mark.parametrize("beats_s", [[], [1.0], [-5.0, 1.0, 500.0]])
def test_too_few_beats_leave_the_signal_as_it_is(beats_s):
    assert cancelled(LEAD, beats_s=np.array(beats_s))[0] == pytest.approx(LEAD, abs=1e-4)


def test_noise_holds_no_mother():
    assert len(find_maternal_beats(noise(SECONDS, leads=2), FS)) == 0


def test_the_maternal_beats_are_found_under_a_taller_fetus():
    assert farthest_s(find_maternal_beats(LEAD + 12 * FETAL, FS), MATERNAL) < 0.02


def test_real_maternal_excess_goes_without_blanking(data):
    leads, _ = filtered(data / "nifecgdb" / "ecgca410.edf", "wideband")
    leads, seconds = leads[:3], leads.shape[1] / 1000
    beats_s = find_maternal_beats(leads, 1000)
    added = np.tile(fetus(train(133, seconds), seconds, 1000), (3, 1)) * leads.std() / 30
    removed, kept = evaluate_canceller(
        lambda x: cancelled(x, 1000, beats_s), leads, added, 1000, beats_s
    )
    assert removed == pytest.approx(1, abs=0.01)
    assert kept.overall.min() > 0.95
    assert kept.overlapping.min() > 0.8


@pytest.mark.parametrize("number", [473, 868, 896])
def test_thoracic_beats_are_the_labelled_ones(data, number):
    path = data / "nifecgdb" / f"ecgca{number}.edf"
    leads, abdominal = filtered(path, "ninfea")
    seconds = leads.shape[1] / 1000
    labels = read_reference(path.with_suffix(".edf.qrs"), fs=1000, duration_s=seconds).values
    assert beat_scores(find_maternal_beats(leads[abdominal:], 1000), labels, seconds)["se"] >= 97


@pytest.mark.parametrize("name", ["r01", "r08"])
def test_one_lead_never_passes_from_the_mother_to_a_fetus_as_tall(data, name):
    leads, _ = filtered(data / "adfecgdb" / f"{name}.edf", "dia")
    together = find_maternal_beats(leads, 1000)
    for lead in leads:
        assert beat_scores(find_maternal_beats(lead, 1000), together, 300)["f1"] > 98


@pytest.mark.parametrize("name", ["a01", "a16", "a50", "a75"])
def test_neither_tall_t_waves_nor_invalid_r_peaks_mislead_one_lead(data, name):
    leads, _ = filtered(data / "cinc2013-set-a" / f"{name}.hea", "track")
    together = find_maternal_beats(leads, 1000)
    assert 70 < len(together) < 100
    for lead in leads:
        assert beat_scores(find_maternal_beats(lead, 1000), together, 60)["f1"] > 98
