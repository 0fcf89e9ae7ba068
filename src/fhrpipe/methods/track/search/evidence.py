"""Compute, for every sample, the log-likelihood ratio of a beat there against noise alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from fhrpipe.core.model import Floats
from fhrpipe.methods.track.search.leads import CELL, cell_sums, correlate, smooth
from fhrpipe.methods.track.search.noise import WeightedLeads
from fhrpipe.methods.track.search.templates import FRAME_S

_AMPLITUDE_SD = 0.18
"""The standard deviation of a beat's amplitude, as a fraction of the template's."""
_STUDENT_DOF = 12.0
"""The degrees of freedom of the noise's Student's t distribution. Fewer give heavier tails."""
_MAX_LOG_RATIO = 32.0
"""Log-likelihood ratios are clipped at plus and minus this."""
_CALIBRATION_S = 6.0
"""The time over which the variance of the matched filter's output is measured."""
_ENERGY_SLOPE = 2.2
"""In `energy_evidence`, the slope of the log-likelihood ratio against log power."""
_ENERGY_CAP = 8.0
"""The highest log-likelihood ratio that energy alone can give."""


@dataclass(frozen=True)
class Evidence:
    """The detector's output, with one value for each sample."""

    log_ratio: Floats
    """The log-likelihood ratio of a beat against none."""
    snr: Floats
    """The matched filter's output, in standard deviations of the noise."""
    expected_snr: Floats
    """What `snr` would be at a beat equal to the template. It is 0 where no lead is valid."""

    def either(self, other: "Evidence") -> "Evidence":
        """Return the evidence for a beat that has one of two equally likely shapes."""
        better = other.log_ratio > self.log_ratio
        log_ratio = np.log((np.exp(self.log_ratio) + np.exp(other.log_ratio)) / 2)
        snr = np.where(better, other.snr, self.snr)
        return Evidence(log_ratio, snr, np.where(better, other.expected_snr, self.expected_snr))


def energy_evidence(leads: WeightedLeads) -> Evidence:
    """Detect a beat of any shape by its short-time power. This is rough, and starts a search."""
    prior, n_valid = leads.prior, np.maximum(np.sum(leads.inverse_variance > 0, axis=0), 1)
    width = prior.qrs_s * leads.fs
    power = np.maximum(smooth(np.sum(leads.weighted * leads.samples, axis=0) / n_valid, width), 0)
    valid = power > 1e-6
    if valid.any():
        power /= max(float(np.median(power[valid])), 1e-3)
    slope = _ENERGY_SLOPE * np.sqrt(n_valid * width * prior.dof_per_sample)
    ratio = slope * np.log((power + 0.5) / 1.5)
    ratio = np.minimum(ratio, _ENERGY_CAP) - np.log(np.mean(np.exp(np.minimum(ratio, 2))))
    # An event far weaker than the median peak of the nearest seven windows of 1.5 s is a T wave or
    # another heart, however far it rises above the noise.
    starts = np.arange(0, len(power), round(1.5 * leads.fs))
    peaks = ndimage.median_filter(np.maximum.reduceat(power, starts), 7, mode="mirror")
    relative = power / (np.interp(np.arange(len(power)), starts, peaks) + 1e-6)
    ratio = np.minimum(ratio, np.maximum(_ENERGY_CAP + 5 * np.log(relative + 1e-6), -4))
    ratio = (ratio * valid).astype(np.float32)
    return Evidence(ratio, ratio, valid.astype(np.float32))


def matched_filter(
    bands: Sequence[tuple[WeightedLeads, Floats]], between_beats: Floats
) -> Evidence:
    """Match each frame's template (frame, lead, lag) at every sample of that frame.

    `bands` holds the leads and their templates in one frequency band, or in several disjoint ones.

    The noise is modelled as Student's t, with a scale that is inferred from the window itself. A
    beat must therefore explain the energy in its window, and an artefact scores little however
    well it correlates. `between_beats` is 1 at the samples that are taken for noise, else 0.
    """
    output, expected, energy, dof = np.zeros((4, len(between_beats)), np.float32)
    for leads, templates in bands:
        frame, dof_per_sample = round(FRAME_S * leads.fs), leads.prior.dof_per_sample
        correlate(leads.weighted, dof_per_sample * templates, frame, output)
        rows, columns = np.triu_indices(templates.shape[1])
        pairs = templates[:, rows] * templates[:, columns] * np.c_[np.where(rows == columns, 1, 2)]
        pairs = np.ascontiguousarray(dof_per_sample * pairs, np.float32)
        correlate(leads.precision, pairs, frame, expected)
        energy += leads.energy
        dof += leads.dof
    expected, fs = np.maximum(expected, 0), bands[0][0].fs
    scale = _calibration(output**2 / (expected + 1e-10), between_beats * (expected > 0), fs)
    output, expected, energy = scale * output, scale * expected, scale * energy
    # The beat's amplitude has a Gaussian prior around 1, and is integrated out.
    precision = _AMPLITUDE_SD**-2
    explained = np.maximum(output + precision, 0) ** 2 / (expected + precision) - precision
    unexplained = np.maximum(energy - explained, 0)
    reduction = np.log((_STUDENT_DOF + energy) / (_STUDENT_DOF + unexplained))
    log_ratio = (_STUDENT_DOF + dof) / 2 * reduction
    log_ratio -= np.log(1 + expected / precision) / 2
    expected_snr = np.sqrt(expected)
    snr = output / (expected_snr + 1e-10)
    return Evidence(log_ratio.clip(-_MAX_LOG_RATIO, _MAX_LOG_RATIO), snr, expected_snr)


def _calibration(squared_snr: Floats, between_beats: Floats, fs: float) -> Floats:
    """Return the inverse of the filter output's variance between beats, but at most 1.

    That variance should be 1, but tremor or a ringing filter makes it larger than the noise power
    predicts. Without this correction, such evidence would add up to a convincing train.
    """
    sums = [cell_sums(np.minimum(squared_snr, 12) * between_beats), cell_sums(between_beats)]
    total, count = smooth(np.stack(sums), _CALIBRATION_S * fs / CELL) + 0.1
    return np.repeat(np.minimum(count / total, 1), CELL)
