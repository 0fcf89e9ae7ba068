"""Maternal ECG cancellation by the non-linear kernel adaptive filter of Dia et al. 2022.

The maternal ECG in an abdominal lead is predicted as a weighted sum of Gaussian kernels, which
compare the current window of the thoracic lead with stored windows (the centres). Their number is
fixed, which bounds the cost per sample. The weights are fitted by least squares with exponential
forgetting, over both past and future samples.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, linalg

from fhrpipe.catalog.params.kernel import KernelParams
from fhrpipe.core.model import Floats, Ints, Mask, Signals
from fhrpipe.dsp.filters import resample

_WORKING_HZ = 250.0
"""The filter's sampling rate, which is enough for a signal low-passed at 80 Hz."""
_STEP_S = 4.0
"""The weights are solved again for each segment of this length."""
_RIDGE = 1e-5
_POWER_WINDOW_S = 2.0
_CANDIDATES_PER_CENTRE = 4  # Windows that are considered for each centre.
_MIN_SAMPLES_PER_CENTRE = 25
"""With fewer, the filter would overfit and remove the fetal ECG too."""
_ARTEFACT_POWER = 4.0
"""A stretch with this many times the median power is an artefact, and supplies no centre."""
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2
"""Its multiples modulo 1 spread evenly, and are not in step with any heart rate."""


def cancel(signals: Signals, params: KernelParams) -> Floats:
    """Subtract what the first thoracic lead predicts; NaN where that lead is missing or flat."""
    n_samples = signals.abdominal.shape[-1]
    count = math.ceil(signals.duration_s * _WORKING_HZ)
    n_low = fft.next_fast_len(count + round(_WORKING_HZ), real=True)
    n_high = round(n_low * signals.fs / _WORKING_HZ)
    starts = np.minimum(np.arange(count) * n_high // n_low, n_samples - 1)
    thorax, known = signals.thoracic[0], signals.thoracic_valid[0]

    thorax = resample(thorax.astype(np.float64), n_high, n_low)[:count]
    kernels = _Kernels(thorax, np.logical_and.reduceat(known, starts), params)
    if not len(kernels.centres):
        return np.full_like(signals.abdominal, np.nan)
    leads = resample(signals.abdominal.astype(np.float64), n_high, n_low)[:, :count]
    usable = np.logical_and.reduceat(signals.valid, starts, axis=1) & kernels.complete
    maternal = resample(_predict(kernels, leads, usable, params.memory_s), n_low, n_high)
    residual = np.where(signals.valid, signals.abdominal - maternal[:, :n_samples], 0)
    return np.where(known, residual, np.nan).astype(np.float32)


class _Kernels:
    """Gaussian kernels between the windows of the thoracic lead and a set of centres.

    `centres` holds the sample index of each centre. `complete` marks the samples whose window has
    no gap and is not flat.
    """

    def __init__(self, thorax: Floats, known: Mask, params: KernelParams) -> None:
        length = round(params.window_s * _WORKING_HZ)
        ahead = min(round(params.lookahead_s * _WORKING_HZ), length - 1)
        edges = (length - 1 - ahead, ahead)
        # The power is measured over a span that always contains a beat, unlike a short window.
        span = max(length, round(_POWER_WINDOW_S * _WORKING_HZ))
        power = _moving_sum(np.pad(thorax**2, (span // 2, (span - 1) // 2)), span) / span
        self.complete: Mask = (_moving_sum(np.pad(~known, edges), length) == 0) & (power > 0)
        typical = float(np.median(power[self.complete])) if self.complete.any() else 1.0
        scaled = np.pad(thorax, edges) / (params.length_scale * math.sqrt(typical * length))
        self._windows = sliding_window_view(scaled, length)
        self._half_energy = _moving_sum(scaled**2, length) / 2

        clean = np.flatnonzero(self.complete & (power < _ARTEFACT_POWER * typical))
        n_centres = min(params.centres, len(clean) // _MIN_SAMPLES_PER_CENTRE)
        spread = (np.arange(_CANDIDATES_PER_CENTRE * n_centres) * _GOLDEN_RATIO % 1) * len(clean)
        self.centres: Ints = self._select_centres(clean[spread.astype(np.intp)], n_centres)

    def at(self, samples: Ints) -> Floats:
        """Return the kernel values at the given sample indices, as (sample, centre)."""
        return self._between(samples, self.centres)

    def _between(self, rows: Ints, columns: Ints) -> Floats:
        exponent = self._windows[rows] @ self._windows[columns].T
        exponent -= self._half_energy[columns]
        exponent -= self._half_energy[rows, None]
        return np.asarray(np.exp(exponent, out=exponent))

    def _select_centres(self, candidates: Ints, n_centres: int) -> Ints:
        """Choose centres greedily, each the least explained by the earlier (pivoted Cholesky)."""
        if not n_centres:
            return candidates
        gram = self._between(candidates, candidates)
        gram[0, 0] += 1e-9  # All start equal, and rounding must not decide which comes first.
        _, order, rank, _ = linalg.lapack.dpstrf(gram, tol=1e-7)
        return np.asarray(candidates[order[: min(n_centres, rank)] - 1])


def _moving_sum(values: Floats | Mask, length: int) -> Floats:
    return np.convolve(values, np.ones(length), "valid")


def _predict(kernels: _Kernels, leads: Floats, usable: Mask, memory_s: float) -> Floats:
    """Fit each lead of (lead, time) on its usable samples, and return the prediction at all."""
    count, n_centres = leads.shape[-1], len(kernels.centres)
    steps = np.array_split(np.arange(count), max(1, round(count / _WORKING_HZ / _STEP_S)))
    grams: list[list[Floats]] = [[] for _ in leads]
    crosses = np.empty((len(leads), len(steps), n_centres))
    leads = np.where(usable, leads, 0)
    for index, step in enumerate(steps):
        features = kernels.at(step)
        gram = features.T @ features
        crosses[:, index] = leads[:, step] @ features
        for lead_grams, keep in zip(grams, usable[:, step], strict=True):
            lead_grams.append(gram if keep.all() else features[keep].T @ features[keep])

    starts = [step[0] for step in steps]
    counts = np.add.reduceat(usable, starts, axis=1)
    energies = np.add.reduceat(leads**2, starts, axis=1)
    ridge = _RIDGE * (kernels.at(kernels.centres) + 1e-4 * np.eye(n_centres))
    decay = math.exp(-_STEP_S / memory_s)
    weights = np.empty((len(steps), len(leads), n_centres))
    for k, matrices in enumerate(map(np.array, grams)):
        weights[:, k] = _robust_weights(matrices, crosses[k], energies[k], counts[k], ridge, decay)
    return np.hstack([w @ kernels.at(step).T for w, step in zip(weights, steps, strict=True)])


def _robust_weights(
    grams: Floats, crosses: Floats, energies: Floats, counts: Ints, ridge: Floats, decay: float
) -> Floats:
    """Solve the filter weights (segment, centre) of one lead from each segment's sums.

    A segment is weighted down by its power in a first fit, and by its residual power in a second,
    so that artefacts have little influence.
    """
    weights, residual = np.zeros_like(crosses), energies
    if not energies.any():
        return weights
    for _ in range(2):
        power = residual / np.maximum(counts, 1)
        typical = max(np.median(power[energies > 0]), 1e-9 * energies.sum() / counts.sum())
        influence = typical / np.maximum(power, typical)
        total = np.maximum(_two_sided_decay(influence * counts, decay), 1)
        matrices = _two_sided_decay(influence[:, None, None] * grams, decay)
        targets = _two_sided_decay(influence[:, None] * crosses, decay)
        for step, (matrix, target) in enumerate(zip(matrices, targets, strict=True)):
            factor = linalg.cho_factor(matrix + total[step] * ridge, check_finite=False)
            weights[step] = linalg.cho_solve(factor, target, check_finite=False)
        fitted = (grams @ weights[:, :, None])[:, :, 0]
        residual = energies + np.sum(weights * (fitted - 2 * crosses), axis=1)
    return weights


def _two_sided_decay(sums: Floats, decay: float) -> Floats:
    """Replace each entry, in place, by the sum of all, weighted by `decay` ** distance.

    On these stacks of matrices the loop is six times faster than `scipy.signal.lfilter`.
    """
    for step in range(1, len(sums)):
        sums[step] += decay * sums[step - 1]
    for step in range(len(sums) - 2, -1, -1):
        sums[step] = (1 - decay**2) * sums[step] + decay * sums[step + 1]
    return sums
