"""Align a reference with a result, and flag the reasons why its scores may be misleading."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from fhrpipe.analysis.metrics.alignment import Lag, find_lag
from fhrpipe.analysis.metrics.beats import match_beats
from fhrpipe.analysis.metrics.reference import in_labelled_span, reference_rate
from fhrpipe.core.excerpt import cut_reference
from fhrpipe.core.flags import Flag, flag_codes, merge_flags
from fhrpipe.core.model import TRACE_HZ, Floats, Reference
from fhrpipe.core.rate_and_beats import RateAndBeats, each_fetus
from fhrpipe.core.rates import rate_at
from fhrpipe.core.reference_timing import labelled_times, shift_to_recording

Offset = float | Literal["auto"]
"""The seconds to add to a reference's times, or "auto" to estimate them."""

_MIN_COVERAGE = 0.5
"""A reference that covers a smaller share of the recording is flagged as sparse."""
_MAX_MATERNAL_SHARE = 0.6
"""A reference that agrees with the maternal beats for a larger share is flagged as maternal."""
_SAME_RATE_BPM = {"beats": 1.0, "doppler": 5.0, "ctg": 5.0}
"""For each kind of reference, how close its rate must be to the maternal rate to agree."""
_ROUNDING_S = 0.0006
"""Beat times that differ only by rounding to a millisecond are identical."""
_SAME_BEATS_UNNAMED = 0.5
"""A reference that shares this fraction of its beats with a result was made from that result."""
_SAME_BEATS_NAMED = 0.9
"""The fraction that is needed if the result is known to come from another method."""
_MIN_BEATS = 10
_MIN_SAMPLES = 40
_OFFSET_OPTION = "--reference-offset (reference_offset_s in a sample sheet)"


def align_reference(
    uncut: Reference, duration_s: float, offset: Offset, result: RateAndBeats | None, source: object
) -> Reference:
    """Place an uncut reference on the recording's time axis, shifted by an offset.

    With "auto" the offset is estimated from `result`. If it is ambiguous, the reference stays
    unshifted and is flagged. `source` names the reference in error messages.
    """
    if offset != "auto":
        return shift_to_recording(uncut, duration_s, offset, source=source)
    if lag := _lag([result] if result else [], uncut):
        return shift_to_recording(uncut, duration_s, lag.offset_s, source=source)
    sentence = (
        "No shift makes the reference fit unmistakably, so it was not shifted, and the scores "
        f"may be wrong. If its clock differs, give the seconds with {_OFFSET_OPTION}."
    )
    reference = shift_to_recording(uncut, duration_s, source=source)
    return replace(reference, doubts=(*uncut.doubts, Flag("reference-unaligned", sentence)))


def check_reference(reference: Reference, results: Sequence[RateAndBeats]) -> Reference:
    """Flag a reference that is sparse, maternal or shifted, judging by a recording's results.

    For each check, the first result that has the necessary data decides.
    """
    if not results:
        return reference
    rate = reference_rate(reference, results[0].duration_s)
    sparse = _sparse_flag(rate[round(results[0].start_s * TRACE_HZ) :])
    maternal, shifted = _maternal_flag(reference, rate, results), _shifted_flag(reference, results)
    return replace(reference, doubts=merge_flags(reference.doubts, sparse, maternal, shifted))


def flag_circular_reference(
    reference: Reference, result: RateAndBeats, method: str = ""
) -> Reference:
    """Flag a reference that was made from this result's method, or from these very beats."""
    if not reference.source_method:
        return reference
    identical_share = 0.0
    if result.beats_s is not None and reference.kind == "beats" and len(reference.values):
        partners = match_beats(reference.values, result.beats_s, _ROUNDING_S)
        identical_share = float(np.mean(partners >= 0))
    threshold = _SAME_BEATS_NAMED if method else _SAME_BEATS_UNNAMED
    if method != reference.source_method and identical_share < threshold:
        return reference
    flag = Flag(
        "reference-from-method",
        f"The reference was made from the beats of {reference.source_method}, which is scored "
        "against it here: each error that was not corrected counts as right, so "
        "the scores are too high.",
    )
    return replace(reference, doubts=merge_flags(reference.doubts, [flag]))


def prepare_reference(
    uncut: Reference, result: RateAndBeats, offset: Offset, source: object, method: str = ""
) -> Reference:
    """Make an uncut reference ready to score one result: align, cut to its excerpt, and check."""
    file_s = result.excerpt.file_s if result.excerpt else result.duration_s
    reference = align_reference(uncut, file_s, offset, result, source)
    reference = check_reference(cut_reference(reference, result.excerpt), [result])
    return flag_circular_reference(reference, result, method)


def with_reference_flags(result: RateAndBeats, references: Iterable[Reference]) -> RateAndBeats:
    """Return a result with the flags of its references after its own."""
    return replace(result, doubts=merge_flags(result.doubts, *(ref.doubts for ref in references)))


def scores_json(scores: Mapping[str, float], reference: Reference) -> dict[str, Any]:
    """Return the content of `scores.json`. With no flag, it holds nothing but numbers."""
    content: dict[str, Any] = {**scores, "reference_offset_s": reference.offset_s}
    if reference.doubts:
        content["flags"] = flag_codes(reference.doubts)
        content["warnings"] = [flag.sentence for flag in reference.doubts]
    return content


def _lag(results: Iterable[RateAndBeats], uncut: Reference) -> Lag | None:
    """Return the first unambiguous offset that any fetus of any result gives."""
    fetuses = (fetus for result in results for fetus in each_fetus(result).values())
    return next(filter(None, (find_lag(fetus, uncut) for fetus in fetuses)), None)


def _sparse_flag(rate: Floats) -> Iterator[Flag]:
    covered = np.isfinite(rate)
    if covered.mean() < _MIN_COVERAGE:
        yield Flag(
            "reference-sparse",
            f"The reference covers only {covered.sum() / TRACE_HZ:.0f} s, which is "
            f"{100 * covered.mean():.0f} % of the recording: the scores say nothing of the rest.",
        )


def _maternal_flag(
    reference: Reference, rate: Floats, results: Iterable[RateAndBeats]
) -> Iterator[Flag]:
    for result in results:
        maternal_s = result.maternal_beats_s
        if maternal_s is None or len(maternal_s) < _MIN_BEATS:
            continue
        difference = np.abs(rate - rate_at(result.time_s, maternal_s))
        difference = difference[np.isfinite(difference)]
        shares = [0.0]
        if len(difference) >= _MIN_SAMPLES:
            shares.append(float(np.mean(difference <= _SAME_RATE_BPM[reference.kind])))
        if reference.kind == "beats":  # This also finds maternal beats mixed among fetal ones.
            covered = in_labelled_span(maternal_s, reference.values)
            matched = match_beats(maternal_s, reference.values)[covered] >= 0
            shares.append(float(matched.mean()) if len(matched) >= _MIN_BEATS else 0)
        if max(shares) > _MAX_MATERNAL_SHARE:
            yield Flag(
                "reference-maternal",
                f"The reference coincides with {100 * max(shares):.0f} % of the maternal beats "
                "that were found: it may be the mother's, and the scores then mean nothing.",
            )
        return


def _shifted_flag(reference: Reference, results: Iterable[RateAndBeats]) -> Iterator[Flag]:
    uncut = reference.as_read
    if uncut is None or not len(labelled_times(uncut)):
        return
    lag = _lag(results, uncut)
    if lag and abs(lag.offset_s - reference.offset_s) > lag.tolerance_s:
        yield Flag(
            "reference-shifted",
            f"The reference fits far better with {lag.offset_s:+.12g} s added to its file's "
            f"times: if its clock differs, give that lag, or auto, with {_OFFSET_OPTION}.",
        )
