"""Remove the ripple that a mains notch filter leaves on an average beat.

Mains interference itself averages out. But a notch, in this package or in the amplifier, rings at
each QRS complex, and that ringing is phase-locked to the beats.
"""

import numpy as np

from fhrpipe.analysis.morphology.filters import MAINS_HZ
from fhrpipe.core.model import Floats

_QRS_RADIUS_S = 0.04
_FADE_S = 0.01
_KNOT_S = 0.02
"""Gaussians this far apart can model a P or a T wave, but not the ripple."""
_MIN_EXPLAINED = 0.3
"""The ripple is removed only if it explains this share of the high-frequency power."""


def without_ripple(beats: Floats, lags_s: Floats) -> Floats:
    """Subtract a decaying 50 or 60 Hz oscillation from (beat, lag), if the first beat has one.

    The oscillation is fitted on each side of the QRS complex and continued through it, which
    restores what the notch removed from the QRS.
    """
    outside = np.abs(lags_s) > _QRS_RADIUS_S
    knots_s = np.arange(lags_s[0] - _KNOT_S, lags_s[-1] + 2 * _KNOT_S, _KNOT_S)
    gaussians = np.exp(-0.5 * ((lags_s[outside, None] - knots_s) / (0.9 * _KNOT_S)) ** 2)
    slow_basis = np.linalg.qr(gaussians)[0]

    def high_pass(rows: Floats) -> Floats:
        return np.asarray(rows[:, outside] - rows[:, outside] @ slow_basis @ slow_basis.T)

    detail, best, best_error = high_pass(beats), beats, 1 - _MIN_EXPLAINED
    for hz in MAINS_HZ:
        if hz * (lags_s[1] - lags_s[0]) < 0.45 and detail[0].any():
            basis = _ripple_basis(lags_s, hz)
            weights = detail @ np.linalg.pinv(high_pass(basis), 1e-3)
            residual = detail[0] - weights[0] @ high_pass(basis)
            error = np.sum(residual**2) / np.sum(detail[0] ** 2)
            if error < best_error:
                best, best_error = beats - weights @ basis, error
    return best


def _ripple_basis(lags_s: Floats, hz: float) -> Floats:
    """Return a basis for sinusoids whose amplitude and phase drift on each side of the QRS."""
    after = np.clip(0.5 + lags_s / _FADE_S / 2, 0, 1)
    distance = np.maximum(np.abs(lags_s), _QRS_RADIUS_S) / np.abs(lags_s).max()
    envelopes = [1 - after, (1 - after) * distance, after, after * distance, after * distance**2]
    carriers = np.cos(2 * np.pi * hz * lags_s), np.sin(2 * np.pi * hz * lags_s)
    return np.array([envelope * carrier for envelope in envelopes for carrier in carriers])
