"""Maternal ECG cancellation by multi-reference QRD-RLS adaptive filtering (Baldazzi et al. 2020).

Each thoracic lead passes through a short FIR filter, and their sum predicts the maternal ECG in an
abdominal lead. The taps are adapted by recursive least squares (RLS) in its QR-decomposition form,
with one triangular factor for all abdominal leads. They are centred, so there is no delay.
"""

import math

import numpy as np

from fhrpipe.catalog.params.multichannel import QrdRlsParams
from fhrpipe.core.model import Floats, Signals
from fhrpipe.dsp.jit import compiled
from fhrpipe.methods.cancellers.bands import Band, two_bands, whole_band

_PAPER_FS_HZ = 2048.0
"""The settings refer to this sampling rate, and are converted to the recording's."""
_PAPER_LEADS = 3
"""With fewer thoracic leads each gets more taps, so that lags replace the missing directions."""
_MIN_TAPS = 3
_WARM_UP_S = 3.0
_MIN_DIAGONAL = 1e-3
"""The lower bound on the factor's diagonal, which only a direction without signal reaches."""


def cancel(signals: Signals, params: QrdRlsParams) -> Floats:
    """Return what the thoracic leads cannot predict of each abdominal lead.

    Where every thoracic lead is missing nothing can be cancelled, and the result is NaN.
    """
    ratio = signals.fs / _PAPER_FS_HZ
    bands = two_bands(signals) if params.two_bands else [whole_band(signals)]
    references = bands[0].valid[len(bands[0].rows) :]
    tap_factor = _PAPER_LEADS / np.clip(len(references), 1, _PAPER_LEADS)
    taps = max(round(params.taps * ratio * tap_factor), min(params.taps, _MIN_TAPS))
    residual = signals.abdominal.copy()
    for band, band_taps in zip(bands, (taps, 1), strict=False):
        forgetting = params.forgetting ** (1 / (ratio * band.memory))
        band.subtract(_predict(band, signals.fs, band_taps, forgetting), residual)
    residual[signals.valid & ~references.any(axis=0)] = np.nan
    return residual


def _predict(band: Band, fs: float, taps: int, forgetting: float) -> Floats:
    targets, references = np.split(band.leads, [len(band.rows)])
    rls = QrdRls(len(references), len(targets), taps, forgetting)
    # An untrained filter would fit the first fetal beats too, so train it on the start, reversed.
    rls.run(references, targets, range(min(round(_WARM_UP_S * fs), targets.shape[-1]) - 1, -1, -1))
    return targets - rls.run(references, targets, range(targets.shape[-1]))


class QrdRls:
    """The state of the filter: the triangular factor, with the rotated targets to its right."""

    def __init__(self, references: int, targets: int, taps: int, forgetting: float) -> None:
        self._taps, self._decay = taps, math.sqrt(forgetting)
        self._factor = np.zeros((references * taps, references * taps + targets))

    def run(self, references: Floats, targets: Floats, times: range) -> Floats:
        """Adapt to the samples at `times`, in that order, and return their residuals.

        `references` and `targets` are (lead, time). The residual is the geometric mean of the a
        priori and a posteriori errors, which the rotations give directly. The first of those is
        unbounded at an artefact, and the second loses more of a fetal beat.
        """
        padded = np.pad(references, ((0, 0), (self._taps // 2, (self._taps - 1) // 2)))
        residuals = np.empty((len(targets), len(times)), targets.dtype)
        _rotate(self._factor, padded, targets, self._decay, times.start, times.step, residuals)
        return residuals


@compiled
def _rotate(
    factor: Floats,
    references: Floats,
    targets: Floats,
    decay: float,
    start: int,
    step: int,
    residuals: Floats,
) -> None:
    """Fold each sample into the factor by Givens rotations (McWhirter 1983)."""
    size, width = factor.shape
    taps = references.shape[1] - targets.shape[1] + 1
    row = np.empty(width)
    for index in range(residuals.shape[1]):
        time = start + index * step
        for lead in range(len(references)):
            for tap in range(taps):
                row[lead * taps + tap] = references[lead, time + tap]
        for lead in range(len(targets)):
            row[size + lead] = targets[lead, time]
        for i in range(size):
            diagonal = max(decay * factor[i, i], _MIN_DIAGONAL)
            factor[i, i] = math.sqrt(diagonal**2 + row[i] ** 2)
            cos, sin = diagonal / factor[i, i], row[i] / factor[i, i]
            # Unsigned indices need no check for wrapping, which lets the loop be vectorised.
            for j in range(np.uint64(i + 1), np.uint64(width)):
                old, new = decay * factor[i, j], row[j]
                factor[i, j] = cos * old + sin * new
                row[j] = cos * new - sin * old
        for lead in range(len(targets)):
            residuals[lead, index] = row[size + lead]
