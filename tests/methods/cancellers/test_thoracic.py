import numpy as np
import pytest
import wfdb
from methods.cancellers.dipoles import heart, mixture, run

import fhrpipe
from fhrpipe.analysis.metrics.beats import beat_scores
from fhrpipe.catalog.params.filters import PRESETS
from fhrpipe.core.model import Signals
from fhrpipe.methods.maternal.finder import find_maternal_qrs
from fhrpipe.methods.preprocessing.presets import apply_filter


def found(leads, fs):
    thoracic = apply_filter(leads, fs, PRESETS["track"], 50.0)
    return find_maternal_qrs(Signals.from_arrays(np.zeros(leads.shape[1]), fs, thoracic)).beats_s


@pytest.mark.parametrize("bpm", [40, 90, 180])
def test_each_beat_is_found_beside_a_noisy_a_flat_and_a_missing_lead(bpm):
    true_s = np.arange(0.1, 19.95, 60 / bpm)
    noise = np.random.default_rng(0).standard_normal(10_000)
    lead = 1e-3 * (heart(np.arange(10_000) / 500, true_s, 0.011)[0] + 0.02 * noise)
    leads = np.stack([5 - lead, 1e4 * noise[::-1], lead * 0, lead * np.nan])
    assert found(leads, 500) == pytest.approx(true_s, abs=0.01)


def test_the_labelled_maternal_beats_of_nifecgdb_are_found(data):
    for path in sorted((data / "nifecgdb").glob("*.edf")):
        recording = fhrpipe.read(path)
        thoracic = recording.read(0, recording.n_samples)[len(recording.abdominal) :]
        labelled_s = wfdb.rdann(str(path), "qrs").sample / recording.fs
        scores = beat_scores(found(thoracic, recording.fs), labelled_s, recording.duration_s)
        assert scores["se"] > 97
        assert scores["ppv"] > 90  # The labels miss 5–8 % of the beats.


def test_without_thoracic_signal_the_abdominal_leads_give_the_beats():
    case = mixture()
    case.thoracic[:, 8000:] = np.nan
    case.maternal_s = None
    assert case.error(run("gevd", case.signals())) < 0.1 * case.error(case.signals().abdominal)
