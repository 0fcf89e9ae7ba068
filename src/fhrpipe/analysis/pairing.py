"""Assign references to fetuses. With twins, nothing in a recording says which is which."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fhrpipe.analysis.excerpts import score_excerpt
from fhrpipe.analysis.metrics.reference import TOLERANCE_S
from fhrpipe.analysis.metrics.reference_checks import scores_json
from fhrpipe.core.model import Reference
from fhrpipe.core.rate_and_beats import RateAndBeats, each_fetus


def reference_indices(result: RateAndBeats, references: Sequence[Reference]) -> dict[int, int]:
    """Map each fetus's number to the index of its reference, omitting a fetus that gets none.

    Of the two possible assignments, the one with the higher sum of F1 is chosen, or of 1−RO if
    there are no beats to compare. It holds for the whole recording, so a method that swaps the
    twins midway is penalised.
    """
    fetuses = each_fetus(result)
    in_order = dict(zip(fetuses, range(len(references)), strict=False))
    crosswise = zip(fetuses, (1, 0), strict=False)
    swapped = {fetus: index for fetus, index in crosswise if index < len(references)}
    if not swapped:
        return in_order

    def total_score(assignment: dict[int, int]) -> float:
        pairs = [score_excerpt(fetuses[fetus], references[k]) for fetus, k in assignment.items()]
        return float(np.nansum([scores.get("f1", scores["one_minus_ro"]) for scores in pairs]))

    return swapped if total_score(swapped) > total_score(in_order) else in_order


def references_by_fetus(
    result: RateAndBeats, references: Sequence[Reference]
) -> dict[int, Reference]:
    """Return the reference of each fetus that has one."""
    indices = reference_indices(result, references)
    return {fetus: references[index] for fetus, index in indices.items()}


def paired_scores(
    result: RateAndBeats, references: Sequence[Reference], tolerance_s: float = TOLERANCE_S
) -> dict[int, dict[str, Any]]:
    """Score each fetus against its reference. With twins, `reference_number` says which it is."""
    fetuses, by_fetus = each_fetus(result), {}
    for fetus, index in reference_indices(result, references).items():
        scores = score_excerpt(fetuses[fetus], references[index], tolerance_s)
        by_fetus[fetus] = scores_json(scores, references[index])
        if result.twin or len(references) > 1:
            by_fetus[fetus]["reference_number"] = index + 1
    return by_fetus
