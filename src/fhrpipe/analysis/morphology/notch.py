"""Undo a recorder's wide mains notch on an average beat.

Such a notch takes much of the fetal QRS, and rings for some tens of milliseconds, which looks like
more QRS. Its inverse is an undamped resonator. That would be useless on a long signal, but over one
beat it only adds a steady ripple, which `without_ripple` removes.
"""

from typing import NamedTuple

import numpy as np
from scipy import signal
from scipy.ndimage import gaussian_filter1d

from fhrpipe.analysis.morphology.ripple import without_ripple
from fhrpipe.core.model import Floats

_WIDTH_FACTORS = np.geomspace(0.7, 1.7, 11)
"""The spectrum gives the notch's width only roughly, so these multiples of it are tried."""
_RINGING_S = (0.03, 0.09)
"""Ringing is measured between these distances from the R peak."""
_SMOOTH_S = 0.002
_RESAMPLES = 30
"""So many resamples are enough to tell the noise power."""


class NotchModel(NamedTuple):
    """A second-order notch, which ran forwards as in an amplifier, or both ways as in software."""

    hz: float
    width_hz: float
    both_ways: bool


def fit_notch(means: Floats, lags_s: Floats, hz: float, rough_width_hz: float) -> NotchModel:
    """Return the notch whose undoing leaves the least ringing in the clearest lead.

    `means` is (lead, 1 + resample, lag): each lead's average, and its bootstrap resamples.
    """
    curvature = np.abs(_curvature(means[:, 0], lags_s))
    clearest = means[np.argmax(curvature.max(axis=1) / np.median(curvature, axis=1)), :_RESAMPLES]
    beside_qrs = (np.abs(lags_s) > _RINGING_S[0]) & (np.abs(lags_s) < _RINGING_S[1])

    def ringing(notch: NotchModel) -> float:
        restored = without_ripple(undo_notch(clearest, lags_s, notch), lags_s)
        flanks = _curvature(restored, lags_s)[:, beside_qrs]
        # Undoing a wider notch amplifies more noise, which must not count against it.
        return float(flanks[0].var() - (flanks[1:] - flanks[0]).var())

    widths_hz = rough_width_hz * _WIDTH_FACTORS
    candidates = [NotchModel(hz, width_hz, False) for width_hz in widths_hz]
    # Two passes make the same dip in the spectrum as one pass that is twice as wide.
    candidates += [NotchModel(hz, width_hz / 2, True) for width_hz in widths_hz]
    return min(candidates, key=ringing)


def undo_notch(beats: Floats, lags_s: Floats, notch: NotchModel) -> Floats:
    """Apply the inverse of a notch to (beat, lag)."""
    fs = 1 / (lags_s[1] - lags_s[0])
    numerator, denominator = signal.iirnotch(notch.hz, notch.hz / notch.width_hz, fs)
    # Each pass starts from zero, since a step would excite the resonator.
    beats = signal.lfilter(denominator, numerator, beats - beats[:, :1])
    if notch.both_ways:
        beats = signal.lfilter(denominator, numerator, beats[:, ::-1] - beats[:, -1:])[:, ::-1]
    return beats


def _curvature(beats: Floats, lags_s: Floats) -> Floats:
    """Return the smoothed second derivative, which shows ringing and hardly the P and T waves."""
    smooth = gaussian_filter1d(beats, _SMOOTH_S / (lags_s[1] - lags_s[0]))
    return np.asarray(np.gradient(np.gradient(smooth, axis=1), axis=1))
