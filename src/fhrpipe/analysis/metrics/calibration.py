"""Calibration of confidence: whether it equals the probability that an estimate is correct."""

from dataclasses import dataclass, field

import numpy as np

from fhrpipe.analysis.metrics.beats import match_beats
from fhrpipe.analysis.metrics.rate import OUTLIER_BPM
from fhrpipe.analysis.metrics.reference import in_labelled_span, in_scored_span, scored_rate
from fhrpipe.core.model import Floats, Mask, Reference
from fhrpipe.core.rate_and_beats import RateAndBeats

_STEPS = 1000
_BINS = 10


@dataclass
class CalibrationHistogram:
    """Counts estimates by their confidence, in steps of 0.001, so that recordings can be pooled."""

    sums: Floats = field(default_factory=lambda: np.zeros((3, _STEPS)))
    """(3, step): the number of estimates, of correct ones, and the sum of their confidences."""
    n_scored: int = 0
    """The number of estimates, plus the scored times that have none."""

    def add(self, confidence: Floats, correct: Mask, n_missing: int = 0) -> None:
        """Count estimates by confidence and correctness, and the times without an estimate."""
        step = np.clip((confidence * _STEPS + 1e-9).astype(int), 0, _STEPS - 1)
        self.sums += [np.bincount(step, weights, _STEPS) for weights in (None, correct, confidence)]
        self.n_scored += len(step) + n_missing

    def add_rate(self, result: RateAndBeats, reference: Reference) -> None:
        """Count the scored 4 Hz samples of a result that has no confidence threshold applied."""
        if result.confidence is not None:
            truth = scored_rate(reference, result.duration_s)
            error = np.abs(result.fhr_bpm - truth)
            known = np.isfinite(error)
            n_missing = int(np.isfinite(truth).sum() - known.sum())
            self.add(result.confidence[known], error[known] < OUTLIER_BPM, n_missing)

    def add_beats(self, result: RateAndBeats, reference: Reference) -> None:
        """Count a result's beats, if the reference has labelled beats to match within 50 ms."""
        beats_s, confidence = result.beats_s, result.beat_confidence
        if beats_s is not None and confidence is not None and reference.kind == "beats":
            known = in_scored_span(beats_s, result.duration_s)
            known &= in_labelled_span(beats_s, reference.values)
            self.add(confidence[known], match_beats(beats_s, reference.values)[known] >= 0)

    @property
    def estimate_count(self) -> int:
        """The number of estimates that were counted."""
        return int(self.sums[0].sum())

    def reliability(self) -> tuple[Floats, Floats, Floats]:
        """Return mean confidence, share correct and count, for each occupied tenth of the scale."""
        bins = self.sums.reshape(3, _BINS, -1).sum(axis=-1)
        count, correct, confidence = bins[:, bins[0] > 0]
        return confidence / count, correct / count, count

    def trade_off(self, min_confidence: float = 0) -> tuple[Floats, Floats]:
        """Return coverage and error rate as the confidence threshold falls to `min_confidence`."""
        above = self.sums[:2, round(min_confidence * _STEPS) :]
        count, correct = above[:, above[0] > 0][:, ::-1].cumsum(axis=1)
        return count / self.n_scored, 1 - correct / count
