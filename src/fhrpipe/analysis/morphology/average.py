"""The average fetal beat of each lead (Baldazzi et al. 2020), with its spread and ECG intervals.

Confidence intervals come from a Bayesian bootstrap: the beats are averaged again with random
weights, and each such resample is measured like the average itself.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from fhrpipe.analysis.morphology import intervals
from fhrpipe.analysis.morphology.fidelity import correlation
from fhrpipe.analysis.morphology.filters import LeadFilters, strongest_filters, with_visible_filters
from fhrpipe.analysis.morphology.intervals import FIDUCIAL_POINTS, MEASURES, Measure
from fhrpipe.analysis.morphology.notch import fit_notch, undo_notch
from fhrpipe.analysis.morphology.ripple import without_ripple
from fhrpipe.catalog.params.morphology import AverageBeatParams
from fhrpipe.core.model import Filters, Floats, Ints, Mask
from fhrpipe.dsp.snippets import extract_snippets

_QRS_RADIUS_S = 0.025
_SMOOTH_S = 0.002
"""Beats are compared below about 70 Hz, so that sampling rate and bandwidth do not matter."""
_MIN_WINDOW_S = (0.15, 0.25)
"""The measured window extends at least this far before and after the R peak."""
_MAX_RR_S = 1.5
"""A longer interval between beats is a gap."""
_RESAMPLES = 200


@dataclass(frozen=True)
class AverageBeat:
    """One beat per lead, in the lead's unit. A lead with no usable beat holds NaN."""

    lags_s: Floats
    """Time from the R peak."""
    mean: Floats
    """(lead, lag)."""
    spread: Floats
    """(lead, lag): the standard deviation over the beats used."""
    beats_used: Ints
    """The number of beats in each lead's average."""
    interval_s: float
    """The median RR interval."""
    measurements: dict[str, Floats]
    """Each fiducial point and measure as (lead, 1 + resample), the average first; or NaN."""
    withheld: list[dict[str, str]]
    """For each lead, the reason for each measure that it does not give."""
    lead_filters: list[LeadFilters]
    """The stated and visible filters that were allowed for in each lead."""

    @property
    def filters(self) -> Filters:
        """The narrowest band and the widest notch among the leads."""
        return strongest_filters([lead.known for lead in self.lead_filters])

    def measures_per_lead(self) -> dict[str, Floats]:
        """Return, per lead, the fiducial points and each measure with its `_low` and `_high`."""
        columns: dict[str, Floats] = {}
        for name in MEASURES:
            rows = [intervals.measure(lead[None]) for lead in self.measurements[name]]
            columns |= dict(zip(measure_columns(name), np.reshape(rows, (-1, 3)).T, strict=True))
        return columns | {name: self.measurements[name][:, 0] for name in FIDUCIAL_POINTS}

    def pooled_measures(self) -> dict[str, Measure]:
        """Return each measure as the median over the leads, with its 95 % interval."""
        return {name: intervals.measure(self.measurements[name]) for name in MEASURES}

    def pooled_withheld(self) -> dict[str, str]:
        """Return the leads' reasons, the commonest first, for each measure that no lead gives."""
        pooled = {}
        for name in MEASURES:
            if all(name in lead for lead in self.withheld):
                reasons = Counter(lead[name] for lead in self.withheld).most_common()
                pooled[name] = "; in other leads, ".join(reason for reason, _ in reasons)
        return pooled


def measure_columns(name: str) -> tuple[str, str, str]:
    """Return the column names of a measure and of the two ends of its confidence interval."""
    return name, f"{name}_low", f"{name}_high"


def median_rr_s(beats_s: Floats) -> float:
    """Return the median RR interval outside gaps, or NaN if there is none."""
    rr_s = np.diff(beats_s)
    rr_s = rr_s[rr_s <= _MAX_RR_S]
    return float(np.median(rr_s)) if len(rr_s) else np.nan


def cut_beats(
    samples: Floats, fs: float, beats_s: Floats, params: AverageBeatParams, interval_s: float
) -> Floats:
    """Extract each beat of (lead, time) as (lead, beat, lag), with NaN beyond the signal.

    `interval_s` is the median RR interval, which sets the window. The results of several blocks can
    be concatenated along the beat axis.
    """
    lags_s, _ = _lags_s(fs, params, interval_s)
    starts = (np.asarray(beats_s) + lags_s[0]) * fs
    leads = np.atleast_2d(samples).astype(np.float32, copy=False)
    return extract_snippets(leads, starts, len(lags_s), outside=np.nan)


def average_snippets(
    snippets: Floats,
    fs: float,
    params: AverageBeatParams,
    interval_s: float,
    filters: list[LeadFilters] | None = None,
) -> AverageBeat:
    """Average and delineate the beats from `cut_beats`, leaving out those that contain NaN.

    `filters` are those that each lead has passed; by default, those that it shows.
    """
    if filters is None:
        filters = with_visible_filters(Filters(), snippets, fs)
    lags_s, shown = _lags_s(fs, params, interval_s)
    means, spread, used = _resampled_means(snippets, fs, lags_s, params.min_correlation)
    averaged = np.flatnonzero(used)
    notches = {
        lead: (filters[lead].known.notch_hz, filters[lead].known.notch_width_hz)
        for lead in averaged
        if filters[lead].known.notch_width_hz
    }
    for rough_notch in set(notches.values()):
        sharing = [lead for lead in notches if notches[lead] == rough_notch]
        notch = fit_notch(means[sharing], lags_s, *rough_notch)
        means[sharing] = [undo_notch(means[lead], lags_s, notch) for lead in sharing]
    for lead in averaged:
        means[lead] = without_ripple(means[lead], lags_s)
    leads = intervals.delineate(means, used, lags_s, interval_s, filters)
    mean = means[:, 0] - np.median(means[:, 0], axis=1, keepdims=True)  # Most is isoelectric.
    return AverageBeat(
        lags_s=lags_s[shown],
        mean=mean[:, shown],
        spread=spread[:, shown],
        beats_used=used,
        interval_s=interval_s,
        measurements={
            name: np.array([lead.values[name] for lead in leads])
            for name in (*FIDUCIAL_POINTS, *MEASURES)
        },
        withheld=[lead.withheld for lead in leads],
        lead_filters=filters,
    )


def _resampled_means(
    snippets: Floats, fs: float, lags_s: Floats, min_correlation: float
) -> tuple[Floats, Floats, Ints]:
    """Return the means as (lead, 1 + resample, lag), the spread, and the number of beats used."""
    leads, count = snippets.shape[:2]
    means = np.full((leads, 1 + _RESAMPLES, len(lags_s)), np.nan)
    spread = np.full((leads, len(lags_s)), np.nan)
    used = np.zeros(leads, np.int64)
    # All leads use the same bootstrap weights, because their noise is correlated.
    draws = np.ones((1 + _RESAMPLES, count))
    draws[1:] = np.random.default_rng(0).exponential(size=(_RESAMPLES, count))
    for lead, beats in enumerate(snippets):
        kept = np.flatnonzero(np.isfinite(beats).all(axis=1))
        complexes = beats[kept][:, np.abs(lags_s) <= _QRS_RADIUS_S].astype(np.float64)
        complexes = gaussian_filter1d(complexes, _SMOOTH_S * fs)
        kept = kept[_similar_beats(complexes, min_correlation)]
        used[lead] = len(kept)
        if not len(kept):
            continue
        beats = beats[kept].astype(np.float64)
        beats -= beats.mean(axis=1, keepdims=True)
        weights = draws[:, kept] * _noise_weights(beats)
        means[lead] = weights @ beats / weights.sum(axis=1, keepdims=True)
        spread[lead] = beats.std(axis=0)
    return means, spread, used


def _lags_s(fs: float, params: AverageBeatParams, interval_s: float) -> tuple[Floats, slice]:
    """Return the lags that are measured, which span the whole cycle, and the slice to report."""
    cycle_s = np.fmax(_MIN_WINDOW_S, np.multiply(intervals.EXTENT_RR, interval_s))
    requested_s = np.array([params.before_s or cycle_s[0], params.after_s or cycle_s[1]])
    before, after = np.rint(np.maximum(cycle_s, requested_s) * fs).astype(int)
    first, last = np.rint(requested_s * fs).astype(int)
    return np.arange(-before, after + 1) / fs, slice(before - first, before + last + 1)


def _noise_weights(beats: Floats) -> Floats:
    """Weight down the beats with over twice the median noise power, as during a movement."""
    noise = np.mean((beats - np.median(beats[:: 1 + len(beats) // 100], axis=0)) ** 2, axis=1)
    limit = 2 * np.median(noise)
    return limit / np.maximum(noise, limit) if limit else np.ones(len(beats))


def _similar_beats(complexes: Floats, min_correlation: float) -> Mask:
    """Select the QRS complexes that correlate with the median one, or all if most do not.

    In that case noise dominates the correlation, and selecting by it would bias the average.
    """
    if not len(complexes):
        return np.zeros(0, bool)
    typical = np.median(complexes - complexes.mean(axis=1, keepdims=True), axis=0)
    similarity = correlation(complexes, typical)
    similar = similarity > min_correlation
    return similar if similar.mean() >= 0.5 else np.isfinite(similarity)
