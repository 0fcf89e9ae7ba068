"""Beat detection scores, against labelled beats or against the V-peaks of a Doppler trace."""

import numpy as np

from fhrpipe.analysis.metrics.rate import percent
from fhrpipe.analysis.metrics.reference import TOLERANCE_S, in_labelled_span, in_scored_span
from fhrpipe.core.model import Floats, Ints
from fhrpipe.core.rates import MAX_RR_INTERVAL_S

DOPPLER_DELAY_S = 0.2
"""The ventricles eject at most this long after the R peak (Jaeger et al. 2024)."""
_CHANCE_SHIFTS = 50
"""The number of circular shifts from which the chance level is averaged."""


def match_beats(beats_s: Floats, truth_s: Floats, tolerance_s: float = TOLERANCE_S) -> Ints:
    """Match two sorted lists of beat times one to one, within a tolerance.

    Returns, for each of `beats_s`, the index of its partner in `truth_s`, or -1 if it has none.
    """
    partner, truth, j = np.full(len(beats_s), -1), truth_s.tolist(), 0
    tolerance_s += 1e-9
    for i, beat in enumerate(beats_s.tolist()):
        while j < len(truth) and beat - truth[j] > tolerance_s:
            j += 1
        if j < len(truth) and truth[j] - beat <= tolerance_s:
            partner[i], j = j, j + 1
    return partner


def beat_scores(
    beats_s: Floats, truth_s: Floats, duration_s: float, tolerance_s: float = TOLERANCE_S
) -> dict[str, float]:
    """Return Se, PPV, Acc and F1 in percent, their counts, and the median RR error in ms.

    The recording's edges and the reference's gaps are excluded after matching, so that a pair that
    straddles such a border is not counted as an error.
    """
    partner = match_beats(beats_s, truth_s, tolerance_s)
    detected = np.isin(np.arange(len(truth_s)), partner)
    counted = in_scored_span(truth_s, duration_s)
    tp, fn = int((detected & counted).sum()), int((~detected & counted).sum())
    spurious = beats_s[partner < 0]
    spurious = spurious[in_scored_span(spurious, duration_s)]
    fp = int(in_labelled_span(spurious, truth_s, tolerance_s).sum())

    pairs = np.flatnonzero((partner[:-1] >= 0) & (np.diff(partner) == 1))
    intervals = np.diff(truth_s)[partner[pairs]]
    errors = np.abs(np.diff(beats_s)[pairs] - intervals)[intervals <= MAX_RR_INTERVAL_S]
    return {
        "se": percent(tp, tp + fn),
        "ppv": percent(tp, tp + fp),
        "acc": percent(tp, tp + fp + fn),
        "f1": percent(2 * tp, 2 * tp + fp + fn),
        "tp": tp,
        "fp": fp,
        "fn": fn,
        "interval_error_ms": float(1000 * np.median(errors)) if len(errors) else np.nan,
    }


def doppler_scores(beats_s: Floats, v_peaks_s: Floats, duration_s: float) -> dict[str, float]:
    """Score beats as correct if they fall in the 200 ms before a V-peak, and add chance levels.

    A chance level is the mean score of the same beats after many circular shifts in time.
    """
    tolerance_s = DOPPLER_DELAY_S / 2

    def scores(times_s: Floats) -> dict[str, float]:
        return beat_scores(times_s, v_peaks_s - tolerance_s, duration_s, tolerance_s)

    shifts_s = np.random.default_rng(0).uniform(0.1, 0.9, _CHANCE_SHIFTS) * duration_s
    rotated = [scores(np.sort((beats_s + shift_s) % duration_s)) for shift_s in shifts_s]
    levels = {f"chance_{key}": float(np.mean([s[key] for s in rotated])) for key in ("acc", "f1")}
    return scores(beats_s) | levels
