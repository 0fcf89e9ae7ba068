"""Agreement between the clinical reading of an estimate and that of its reference."""

from collections.abc import Sequence

import numpy as np

from fhrpipe.analysis.clinical.findings import Reading
from fhrpipe.analysis.trace import Stretch, mean_or_none
from fhrpipe.core.model import Mask

MIN_OVERLAP_S = 5.0
"""Two events match if they overlap for at least this long."""


def compare_readings(reading: Reading, reference: Reading) -> dict[str, float | None]:
    """Compare a reading with the reference's reading. Both traces start at the same time.

    Differences are the reading minus the reference. Se and PPV of the events are in percent, and
    come with their counts so that recordings can be pooled. A value is None if either side lacks
    it.
    """
    length = min(len(reading.baseline), len(reference.baseline))
    both = reading.has_signal[:length] & reference.has_signal[:length]
    offset = (reading.baseline[:length] - reference.baseline[:length])[both]
    mean_square = mean_or_none(offset**2)
    row = {
        "baseline_difference_bpm": mean_or_none(offset),
        "baseline_rms_bpm": None if mean_square is None else mean_square**0.5,
    }
    for kind, detected, true in (
        ("acceleration", reading.accelerations, reference.accelerations),
        ("deceleration", reading.decelerations, reference.decelerations),
    ):
        # A CTG may run on after the ECG has ended.
        expected = [event for event in true if event.start_s + MIN_OVERLAP_S <= reading.end_s]
        tp, fp, fn = count_matches(detected, expected, reference.has_signal)
        row |= {
            f"{kind}_se": 100 * tp / (tp + fn) if tp + fn else None,
            f"{kind}_ppv": 100 * tp / (tp + fp) if tp + fp else None,
            f"{kind}_tp": tp,
            f"{kind}_fp": fp,
            f"{kind}_fn": fn,
        }
    for name, value, true_value in (
        ("variability_difference_bpm", reading.variability_bpm, reference.variability_bpm),
        ("stv_difference_ms", reading.variation.stv_ms, reference.variation.stv_ms),
        ("ltv_difference_ms", reading.variation.ltv_ms, reference.variation.ltv_ms),
    ):
        row[name] = None if value is None or true_value is None else value - true_value
    return row


def count_matches(
    detected: Sequence[Stretch], true: Sequence[Stretch], has_signal: Mask
) -> tuple[int, int, int]:
    """Match events one to one in time order, and return the counts of TP, FP and FN.

    An unmatched detection is a false positive only if the reference has signal for most of it,
    according to the 4 Hz mask `has_signal`.
    """
    paired, index = set(), 0
    for event in true:
        while index < len(detected) and detected[index].start_s < event.end_s:
            other = detected[index]
            if min(other.end_s, event.end_s) - max(other.start_s, event.start_s) >= MIN_OVERLAP_S:
                paired.add(index)
                index += 1
                break
            if other.end_s > event.end_s:
                break
            index += 1
    false_positives = sum(
        2 * np.count_nonzero(has_signal[event.samples]) > event.samples.stop - event.samples.start
        for index, event in enumerate(detected)
        if index not in paired
    )
    return len(paired), int(false_positives), len(true) - len(paired)
