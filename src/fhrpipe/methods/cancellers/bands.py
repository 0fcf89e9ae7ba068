"""Split the leads into the QRS band and the band of the P and T waves, to cancel each separately.

A least-squares filter fits whatever has the most power. In a wide band that is baseline wander, and
much of the maternal QRS would remain. The wander itself is left in the signal.
"""

from dataclasses import dataclass, replace

import numpy as np

from fhrpipe.core.model import Floats, Ints, Mask, Signals
from fhrpipe.dsp.filters import band_pass
from fhrpipe.dsp.gaps import interpolate_gaps

_BASELINE_HZ = 0.5
"""Below this frequency nothing is cancelled."""
_SPLIT_HZ = 6.0
"""The border between the two bands."""
_LOW_BAND_MEMORY = 10.0


@dataclass(frozen=True)
class Band:
    """One frequency band of the leads that are not flat, each scaled to a mean magnitude of 1."""

    leads: Floats
    """(lead, time): the abdominal leads, followed by the thoracic ones."""
    valid: Mask
    rows: Ints
    """The index in the recording of each abdominal lead."""
    scales: Floats
    """(lead, 1): the factors that restore the original units."""
    memory: float = 1.0
    """Multiplies an adaptive filter's memory, as a narrow band has fewer independent samples."""

    def subtract(self, maternal: Floats, abdominal: Floats) -> None:
        """Subtract this band's maternal ECG from the valid samples of `abdominal`, in place."""
        for index, row in enumerate(self.rows):
            abdominal[row] -= maternal[index] * self.scales[index] * self.valid[index]


def whole_band(signals: Signals) -> Band:
    """Return the unfiltered leads as one band, with their gaps linearly interpolated."""
    valid = np.vstack([signals.valid, signals.thoracic_valid])
    leads = interpolate_gaps(np.vstack([signals.abdominal, signals.thoracic]), valid)
    not_flat = np.ptp(leads, axis=1) > 0
    rows = np.flatnonzero(not_flat[: len(signals.abdominal)])
    scales = np.ones((not_flat.sum(), 1), np.float32)
    return _normalised(Band(leads[not_flat], valid[not_flat], rows, scales))


def two_bands(signals: Signals) -> tuple[Band, Band]:
    """Return the QRS band, and the band of the P and T waves below it."""
    whole = whole_band(signals)
    leads = whole.leads - whole.leads.mean(axis=1, keepdims=True)
    qrs = replace(whole, leads=band_pass(leads, signals.fs, _SPLIT_HZ))
    low = replace(whole, leads=band_pass(leads, signals.fs, _BASELINE_HZ) - qrs.leads)
    return _normalised(qrs), _normalised(replace(low, memory=_LOW_BAND_MEMORY))


def _normalised(band: Band) -> Band:
    """Scale each lead to a mean magnitude of 1 over its valid samples."""
    gains = np.abs(band.leads).mean(axis=1, keepdims=True) / band.valid.mean(axis=1, keepdims=True)
    gains = np.maximum(gains, 1e-30).astype(np.float32)
    np.divide(band.leads, gains, out=band.leads)
    return replace(band, scales=band.scales * gains)
