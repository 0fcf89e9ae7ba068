import numpy as np
import pytest

from fhrpipe.analysis.metrics.calibration import CalibrationHistogram
from fhrpipe.core.model import Reference
from fhrpipe.core.rate_and_beats import RateAndBeats


def test_a_calibrated_confidence_lies_on_the_diagonal_and_a_bold_one_below():
    chance, luck = np.random.default_rng(0).random((2, 50_000))
    honest, bold = CalibrationHistogram(), CalibrationHistogram()
    honest.add(chance, luck < chance)
    bold.add(chance, luck < chance / 2)
    confidence, right, _ = honest.reliability()
    np.testing.assert_allclose(right, confidence, atol=0.02)
    confidence, right, _ = bold.reliability()
    np.testing.assert_allclose(right, confidence / 2, atol=0.02)


def test_the_trade_off_counts_time_without_an_answer_as_not_shown():
    tally = CalibrationHistogram()
    tally.add(np.array([1, 0.9, 0.5, 0.2]), np.array([True, True, False, False]), n_missing=1)
    np.testing.assert_allclose(tally.trade_off(), [[0.2, 0.4, 0.6, 0.8], [0, 0, 1 / 3, 0.5]])
    assert tally.trade_off(0.5)[0][-1] == pytest.approx(0.6)


@pytest.mark.parametrize(("kind", "answers"), [("beats", 12), ("doppler", 0)])
def test_only_labelled_beats_away_from_the_ends_are_judged(kind, answers):
    truth = np.arange(0.25, 10, 0.5)
    beats = truth + 0.1 * (truth > 7)
    guess = RateAndBeats(
        lead="all",
        duration_s=10,
        fs=250,
        fhr_bpm=np.full(40, 120.0),
        beats_s=beats,
        beat_confidence=np.ones(20),
    )
    tally = CalibrationHistogram()
    tally.add_beats(guess, Reference(kind, truth))
    assert tally.estimate_count == answers
    assert tally.reliability()[1].tolist() == pytest.approx([10 / 12] * bool(answers))
