"""How far the spectrogram bears out the chosen combs.

Reweighted activations always show a clean ridge, even in noise, so they are no witness. The
spectrogram, which the reweighting never touches, is.
"""

import numpy as np

from fhrpipe.core.model import Floats, Ints, Spectrum

_STEP_S = 0.25
_WHITENING_HZ = 5.0  # Wider than the space between the teeth of any heart.
_SPAN_S = 12.0
# A logistic fit to single leads of cinc2013-set-a (a26 to a75), white noise and muscle noise.
_EVEN_ODDS = 0.23
_SLOPE = 23.0
_TINY = 1e-12


def confidence(spectrogram: Spectrum, combs: Floats, chosen: Ints) -> Floats:
    """Return for each frame the chance that its chosen comb is a heart's; 0 in an empty frame."""
    stride = max(1, round(_STEP_S * spectrogram.frame_hz))
    x = spectrogram.values.T[::stride].astype(np.float64)
    reach = round(_WHITENING_HZ / 2 / (spectrogram.bins[1] - spectrogram.bins[0]))
    level = _moving_mean(x, reach)
    whitened = np.divide(x, level, out=np.zeros_like(x), where=level > 0)
    contrast = np.sum(_standardised(whitened) * _standardised(combs)[chosen[::stride]], axis=1)

    reach = round(_SPAN_S / 2 * spectrogram.frame_hz / stride)
    seen = _moving_mean(np.sign(x.max(axis=1)), reach)
    contrast = _moving_mean(contrast, reach) / np.maximum(seen, _TINY)
    chance = 1 / (1 + np.exp(_SLOPE * (_EVEN_ODDS - contrast)))
    chance = np.interp(np.arange(len(chosen)) / stride, np.arange(len(x)), chance)
    return np.asarray(chance * spectrogram.values.any(axis=0), np.float32)


def _standardised(rows: Floats) -> Floats:
    centred = rows - rows.mean(axis=1, keepdims=True)
    return np.asarray(centred / (np.linalg.norm(centred, axis=1, keepdims=True) + _TINY))


def _moving_mean(values: Floats, reach: int) -> Floats:
    """Average along the last axis, over what lies within `reach` on each side."""
    sums = np.insert(np.cumsum(values, axis=-1), 0, 0, axis=-1)
    at = np.arange(values.shape[-1])
    first, stop = np.maximum(at - reach, 0), np.minimum(at + reach + 1, len(at))
    return np.asarray((sums[..., stop] - sums[..., first]) / (stop - first))
