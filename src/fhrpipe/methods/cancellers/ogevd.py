"""The online form of `gevd` (Fatemi and Sameni 2017), whose covariances adapt with each beat."""

import math
from itertools import pairwise

import numpy as np
from scipy import signal

from fhrpipe.catalog.params.multichannel import OgevdParams
from fhrpipe.core.model import Floats, Signals
from fhrpipe.methods.cancellers.gevd import AugmentedBand, cancel_augmented, maternal_projection

_LONG_WINDOW_RATIO = 16.0
"""The covariances are regularised with those of a window this many times as long.

In one beat of many leads, some direction repeats by coincidence. It would be removed as maternal,
along with the fetal ECG in it.
"""
_LONG_COVARIANCE_WEIGHT = 0.2
_LONG_APERIODIC_WEIGHT = 1.0
"""The weights of the long window's two matrices, relative to those of the short window."""


def cancel(signals: Signals, params: OgevdParams) -> Floats:
    """Return the abdominal leads without the maternal ECG."""

    def separate(band: AugmentedBand) -> Floats:
        window_beats = params.window_beats * band.memory
        covariance = _regularised(band.covariance, window_beats, _LONG_COVARIANCE_WEIGHT)
        aperiodic = _regularised(band.aperiodic, window_beats, _LONG_APERIODIC_WEIGHT)
        projections = maternal_projection(covariance, aperiodic, params)
        return _project(projections, band.channels, band.peaks)

    return cancel_augmented(signals, params, separate)


def _regularised(matrices: Floats, window_beats: float, weight: float) -> Floats:
    """Blend the running average over the window with that over a much longer one."""
    long = _running_average(matrices, _LONG_WINDOW_RATIO * window_beats)
    return (_running_average(matrices, window_beats) + weight * long) / (1 + weight)


def _running_average(matrices: Floats, window_beats: float) -> Floats:
    """Average the cycles' matrices with exponential forgetting, from the first window's mean."""
    forgetting = math.exp(-1 / window_beats)
    state = forgetting * matrices[: math.ceil(window_beats)].mean(axis=0, keepdims=True)
    return np.asarray(signal.lfilter([1 - forgetting], [1, -forgetting], matrices, 0, state)[0])


def _project(projections: Floats, channels: Floats, peaks: Floats) -> Floats:
    """Apply each cycle's projection at its R peak, and cross-fade into the next cycle's."""
    projections = projections.astype(np.float32)
    knots = np.clip(np.round(peaks).astype(np.intp), 0, channels.shape[-1])
    result = np.empty_like(channels)
    result[:, : knots[0]] = projections[0] @ channels[:, : knots[0]]
    result[:, knots[-1] :] = projections[-1] @ channels[:, knots[-1] :]
    for beat, (start, stop) in enumerate(pairwise(knots)):
        early, late = projections[beat : beat + 2] @ channels[:, start:stop]
        fade = np.sin(np.linspace(0, np.pi / 2, stop - start, dtype=np.float32)) ** 2
        result[:, start:stop] = early + fade * (late - early)
    return result
