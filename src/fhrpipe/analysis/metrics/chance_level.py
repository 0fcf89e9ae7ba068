"""The chance level of 1−RO, the share of the rate's samples that are not outliers."""

import numpy as np

from fhrpipe.analysis.metrics.rate import rate_scores
from fhrpipe.core.model import Floats


def chance_one_minus_ro(truth_bpm: Floats) -> float:
    """Return the 1−RO, in percent, of a constant trace at the reference's median rate."""
    known = truth_bpm[np.isfinite(truth_bpm)]
    if not len(known):
        return np.nan
    return rate_scores(np.full(len(known), np.median(known)), known)["one_minus_ro"]
