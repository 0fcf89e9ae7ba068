"""Periodic component analysis (Sameni et al. 2008), as used by `pica`, `gevd` and `ogevd`.

It finds the combinations of leads that repeat best from one maternal cycle to the next.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fhrpipe.core.model import Floats, Mask, Signals
from fhrpipe.dsp.robust import robust_average
from fhrpipe.methods.cancellers.bands import Band, two_bands
from fhrpipe.methods.cancellers.cycles import Cycles, align_r_peaks
from fhrpipe.methods.maternal.finder import find_maternal_qrs

_RIDGE = 1e-3
"""The diagonal loading of both covariances, relative to each channel's power."""
_MAX_CYCLE_POWER = 3.0
"""A cycle with more than this many times the median power is weighted down to it."""
_MIN_BEATS = 3
"""With fewer maternal beats in a block, nothing is cancelled."""
_MARGIN_S = 0.2
"""A beat this far outside the block still reaches into it."""


@dataclass(frozen=True)
class Components:
    """The periodic components, the most periodic first. Any leading axes index the cycles."""

    periodicity: Floats
    """The correlation of each component with itself one maternal beat away."""
    unmixing: Floats
    """(component, channel)."""
    mixing: Floats
    """(channel, component)."""


def cycle_covariances(snippets: Floats) -> tuple[Floats, Floats]:
    """Return the covariance of each cycle, and the aperiodic part of that covariance.

    The aperiodic part is half the covariance of the cycle's difference from the previous one. The
    rest is the covariance between samples one maternal beat apart. `snippets` is (channel, beat,
    lag), and both results are (beat, channel, channel).
    """
    known = np.isfinite(snippets[0])
    cycles = np.where(known, snippets, 0).swapaxes(0, 1)
    difference = np.diff(cycles, axis=0)
    difference *= (known[1:] & known[:-1])[:, None]
    covariance, aperiodic = (_covariance(x) for x in (cycles, difference))
    aperiodic = np.concatenate([aperiodic[:1], aperiodic]) / 2
    power = np.einsum("bcc->bc", covariance + aperiodic)
    power = (power / np.maximum(np.median(power, axis=0), 1e-30)).mean(axis=1)
    weights = _MAX_CYCLE_POWER / np.maximum(power, _MAX_CYCLE_POWER)[:, None, None]
    return covariance * weights, aperiodic * weights


def decompose(covariance: Floats, aperiodic: Floats) -> Components:
    """Solve the generalised eigenproblem of one covariance pair, or of a stack of pairs.

    It is written with NumPy because `scipy.linalg.eigh` takes no stacks in SciPy 1.13.
    """
    # The same ridge on both gives a direction without signal the periodicity 0.
    power = np.einsum("...cc->...c", covariance)
    ridge = (_RIDGE * power + 1e-12)[..., None] * np.eye(covariance.shape[-1])
    cholesky = np.linalg.cholesky(covariance + ridge)
    whiten = np.linalg.inv(cholesky)
    ratios, axes = np.linalg.eigh(whiten @ (aperiodic + ridge) @ whiten.swapaxes(-1, -2))
    return Components(1 - ratios, axes.swapaxes(-1, -2) @ whiten, cholesky @ axes)


def periodic_components(snippets: Floats) -> Components:
    """Return the periodic components of (channel, beat, lag), pooled over all its cycles."""
    covariance, aperiodic = cycle_covariances(snippets)
    return decompose(covariance.mean(axis=0), aperiodic.mean(axis=0))


def mix(matrix: Floats, channels: Floats) -> Floats:
    """Apply a matrix to the first axis, in single precision."""
    return np.tensordot(matrix.astype(np.float32), channels, 1)


def cancel_by_band(signals: Signals, maternal: Callable[[Band, Cycles], Floats]) -> Floats:
    """Cancel the maternal ECG in the QRS band and in the band below, and return the residual.

    `maternal` takes a band and the maternal cycles, and returns the maternal ECG as (lead, time).
    """
    residual = signals.abdominal.copy()
    qrs_band, low_band = two_bands(signals)
    beats_s = np.unique(find_maternal_qrs(signals).beats_s) if len(qrs_band.rows) else np.empty(0)
    beats_s = beats_s[(beats_s > -_MARGIN_S) & (beats_s < signals.duration_s + _MARGIN_S)]
    if len(beats_s) >= _MIN_BEATS:
        peaks = align_r_peaks(beats_s * signals.fs, qrs_band.leads, signals.fs)
        cycles = Cycles.around(peaks, signals.fs)
        for band in (qrs_band, low_band):
            _fill_gaps(band.leads, band.valid, cycles)
            band.subtract(maternal(band, cycles), residual)
    return residual


def _fill_gaps(band: Floats, valid: Mask, cycles: Cycles) -> None:
    """Fill each lead's gaps with its maternal template, so that the mixing model still holds."""
    for lead, known in zip(band, valid, strict=True):
        if not known.all():
            average = robust_average(cycles.cut(np.where(known, lead, np.nan)[None]))
            lead[~known] = cycles.paste(average[:, None], len(lead))[0, ~known]


def _covariance(cycles: Floats) -> Floats:
    return np.asarray(cycles @ cycles.swapaxes(-1, -2) / cycles.shape[-1], np.float64)
