"""Variability of a 4 Hz trace: FIGO's bandwidth, and Dawes-Redman's STV and LTV."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from fhrpipe.analysis import trace
from fhrpipe.analysis.trace import Stretch, mean_or_none, row_ranges, trace_samples
from fhrpipe.core.model import Floats

REDUCED_BPM, INCREASED_BPM = 5.0, 25.0
"""The limits of a normal bandwidth (FIGO 2015)."""
EPOCH_S = 3.75
"""The Dawes-Redman epoch: a sixteenth of a minute."""

_MINUTE = trace_samples(60)
_EPOCHS = round(60 / EPOCH_S)
_OUTLIER_MS = 75.0
"""An epoch this far from the baseline is an outlier, unless it lies in an acceleration."""
_MONITOR_WINDOW_S = 2.0
"""The bandwidth is measured after smoothing over this time, as a CTG monitor smooths its trace."""


@dataclass(frozen=True)
class DawesRedmanVariation:
    """Short-term (STV) and long-term (LTV) variation; None if no minute qualifies."""

    stv_ms: float | None
    ltv_ms: float | None
    ltv_bpm: float | None
    minutes: int


def bandwidths(bpm: Floats, events: Iterable[Stretch], min_share: float = 0.5) -> Floats:
    """Return each minute's range in bpm, outside events; NaN if under `min_share` is left."""
    quiet = trace.smoothed(bpm, _MONITOR_WINDOW_S)
    for event in events:
        quiet[event.samples] = np.nan
    minutes = trace.in_rows(quiet, _MINUTE)
    return np.where(np.isfinite(minutes).mean(axis=1) >= min_share, row_ranges(minutes), np.nan)


def bandwidth_class(bandwidth_bpm: float | None) -> str | None:
    """Classify a bandwidth as reduced, normal or increased."""
    if bandwidth_bpm is None:
        return None
    if bandwidth_bpm < REDUCED_BPM:
        return "reduced"
    return "increased" if bandwidth_bpm > INCREASED_BPM else "normal"


def variation(
    bpm: Floats,
    baseline: Floats,
    accelerations: Iterable[Stretch],
    decelerations: Iterable[Stretch],
) -> DawesRedmanVariation:
    """Compute STV and LTV over the minutes that have no deceleration and at most 50 % loss.

    STV is the mean over minutes of the mean absolute difference between the pulse intervals of
    successive epochs. LTV is the mean range of the epochs within a minute. Both leave out each
    outlying epoch and its two neighbours.
    """
    minutes = trace.in_rows(bpm, _MINUTE)
    usable = np.isfinite(minutes).mean(axis=1) >= 0.5
    for event in decelerations:
        usable[event.samples.start // _MINUTE : (event.samples.stop - 1) // _MINUTE + 1] = False
    epochs = minutes.reshape(len(minutes), _EPOCHS, trace_samples(EPOCH_S))
    known = np.isfinite(epochs).sum(axis=2)
    counts = np.where(usable[:, None] & (2 * known > epochs.shape[2]), known, np.nan)
    epoch_bpm = np.nansum(epochs, axis=2) / counts
    centres = np.arange(epoch_bpm.size) * epochs.shape[2] + epochs.shape[2] // 2
    expected = np.where(trace.covered(accelerations, len(bpm)), np.nan, baseline)
    distance_ms = np.abs(60_000 / epoch_bpm.ravel() - 60_000 / expected.take(centres, mode="clip"))
    epoch_bpm.flat[ndimage.maximum_filter1d(distance_ms > _OUTLIER_MS, 3)] = np.nan
    epoch_ms = 60_000 / epoch_bpm
    steps_ms = np.abs(np.diff(epoch_ms.ravel(), prepend=np.nan)).reshape(epoch_ms.shape)
    steps_ms = steps_ms[np.isfinite(steps_ms).any(axis=1)]
    return DawesRedmanVariation(
        stv_ms=mean_or_none(np.nanmean(steps_ms, axis=1)),
        ltv_ms=mean_or_none(row_ranges(epoch_ms)),
        ltv_bpm=mean_or_none(row_ranges(epoch_bpm)),
        minutes=int(np.isfinite(epoch_ms).any(axis=1).sum()),
    )
