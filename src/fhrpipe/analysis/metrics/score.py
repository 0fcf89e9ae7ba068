"""All the scores of one result against one reference."""

import numpy as np

from fhrpipe.analysis.metrics.beats import beat_scores, doppler_scores
from fhrpipe.analysis.metrics.rate import rate_scores, reference_quality
from fhrpipe.analysis.metrics.reference import TOLERANCE_S, reference_rate, scored_rate
from fhrpipe.core.model import TRACE_HZ, Reference
from fhrpipe.core.rate_and_beats import RateAndBeats

BEAT_COUNTS = ("tp", "fp", "fn")


def score_result(
    result: RateAndBeats, reference: Reference, tolerance_s: float = TOLERANCE_S
) -> dict[str, float]:
    """Return the rate scores and the beat scores, under their names in `metrics.csv`.

    Beat scores need beats on both sides. Otherwise the counts are NaN and the rest are absent.
    """
    duration_s, beats_s = result.duration_s, result.beats_s
    truth = scored_rate(reference, duration_s)
    scores = rate_scores(result.fhr_bpm, truth)
    scores |= reference_quality(reference_rate(reference, duration_s))
    scores["scored_s"] = float(np.isfinite(truth).sum() / TRACE_HZ)
    if beats_s is None or reference.kind == "ctg":
        return scores | dict.fromkeys(BEAT_COUNTS, np.nan)
    if reference.kind == "doppler":
        return scores | doppler_scores(beats_s, reference.values, duration_s)
    return scores | beat_scores(beats_s, reference.values, duration_s, tolerance_s)
