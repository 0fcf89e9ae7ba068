"""Whether two readings of one recording tell the same story."""

from collections.abc import Sequence

import numpy as np

from fhrpipe.analysis.clinical.reading_values import Reading
from fhrpipe.analysis.clinical.trace import Stretch, mean_or_none
from fhrpipe.core.model import Mask

OVERLAP_S = 5.0


def agree(reading: Reading, reference: Reading) -> dict[str, float | None]:
    """Compare a reading with the reference's. Both traces start at the same time.

    A difference is the reading less the reference; Se and PPV are in percent, beside the counts
    that let them be pooled. None marks what one side cannot give.
    """
    n = min(len(reading.baseline), len(reference.baseline))
    seen = (reading.has_signal[:n], reference.has_signal[:n])
    offset = (reading.baseline[:n] - reference.baseline[:n])[seen[0] & seen[1]]
    square = mean_or_none(offset**2)
    row = {
        "baseline_difference_bpm": mean_or_none(offset),
        "baseline_rms_bpm": None if square is None else square**0.5,
    }
    for kind, found, true in (
        ("acceleration", reading.accelerations, reference.accelerations),
        ("deceleration", reading.decelerations, reference.decelerations),
    ):
        # A CTG may run on after the ECG has ended.
        due = [event for event in true if event.start_s + OVERLAP_S <= reading.end_s]
        tp, fp, fn = count_matches(found, due, reference.has_signal)
        row |= {
            f"{kind}_se": 100 * tp / (tp + fn) if tp + fn else None,
            f"{kind}_ppv": 100 * tp / (tp + fp) if tp + fp else None,
            f"{kind}_tp": tp,
            f"{kind}_fp": fp,
            f"{kind}_fn": fn,
        }
    for name, ours, theirs in (
        ("variability_difference_bpm", reading.variability_bpm, reference.variability_bpm),
        ("stv_difference_ms", reading.variation.stv_ms, reference.variation.stv_ms),
        ("ltv_difference_ms", reading.variation.ltv_ms, reference.variation.ltv_ms),
    ):
        row[name] = None if ours is None or theirs is None else ours - theirs
    return row


def count_matches(
    found: Sequence[Stretch], true: Sequence[Stretch], judged: Mask
) -> tuple[int, int, int]:
    """Pair events in time order, one to one, if they overlap by 5 s; return TP, FP and FN.

    An unpaired event is false only if the reference, by the 4 Hz mask `judged`, saw most of it.
    """
    paired, index = set(), 0
    for event in true:
        while index < len(found) and found[index].start_s < event.end_s:
            other = found[index]
            if min(other.end_s, event.end_s) - max(other.start_s, event.start_s) >= OVERLAP_S:
                paired.add(index)
                index += 1
                break
            if other.end_s > event.end_s:
                break
            index += 1
    false = sum(
        2 * np.count_nonzero(judged[event.samples]) > event.samples.stop - event.samples.start
        for index, event in enumerate(found)
        if index not in paired
    )
    return len(paired), int(false), len(true) - len(paired)
