"""Delineate an average beat: PR, QRS, QT, QTc and T/QRS, each only if its waves are visible."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fhrpipe.analysis.morphology.filters import LeadFilters, distorted_measures
from fhrpipe.analysis.morphology.qrs import count_deflections, qrs_edges_s, rings_beside_qrs
from fhrpipe.analysis.morphology.waves import find_wave
from fhrpipe.core.model import Floats, Ints

FIDUCIAL_POINTS = ("p_start_s", "p_peak_s", "qrs_start_s", "qrs_end_s", "t_peak_s", "t_end_s")
MEASURES = {"pr_ms": "PR", "qrs_width_ms": "QRS", "qt_ms": "QT", "qtc_ms": "QTc", "t_qrs": "T/QRS"}
"""The display name of each measure."""
EXTENT_RR = (0.45, 0.75)
"""The extent of a beat before and after its R peak, in RR intervals."""

_MIN_BEATS = 10
"""An average of fewer beats is not delineated."""
_T_MEASURES = ("qt_ms", "qtc_ms", "t_qrs")
_MEASURES_OF_POINT = {
    "p_start_s": ["pr_ms"],
    "p_peak_s": ["pr_ms"],
    "qrs_start_s": list(MEASURES),
    "qrs_end_s": ["qrs_width_ms"],
    "t_peak_s": list(_T_MEASURES),
    "t_end_s": ["qt_ms"],
}
"""A fiducial point is withheld when all the measures that rest on it are."""
_T_SKEWS = (1, 1.4, 2)
"""The ratios of rise time to fall time that are tried for the T wave."""
_MIN_WAVE_HEIGHT = 0.01
"""As a share of the QRS height. Filter tails and maternal residual can make smaller waves."""
_MIN_T_SIGMAS = 8.0
"""One lead must show the T wave this many standard errors tall, for any lead's to count.

Slow noise is shared by the leads, and the best of many fits to it can reach 6 or 7.
"""
_MAX_UNCERTAINTY_MS = {"qrs_width_ms": 20, "pr_ms": 30, "qt_ms": 50}
"""A measure is withheld if its 95 % interval is wider than this."""
_MAX_LEFTOVER_SHARE = 0.15
"""Behind a notch, a last deflection under this share of the steepest slope may be ringing."""
_MAX_DEFLECTIONS = 5
"""Behind a wide notch, a QRS with more rises and falls than this cannot be told from ringing."""
_RINGING_SWING_MS = 10
"""Half a mains period. Resamples whose QRS widths differ by more may disagree on a swing of it."""
_CLEARANCE_S = 0.004
"""The distance kept from the QRS complex."""
_LEVEL_RADIUS_S = 0.012
"""The isoelectric level and the T wave's height are averaged within this distance of a point."""
_P_SIGMAS_S, _T_SIGMAS_S = (0.005, 0.028), (0.012, 0.075)
"""The range of the standard deviation of the Gaussian that is fitted to each wave."""


class Measure(NamedTuple):
    """A value and its 95 % interval; all NaN if it is withheld."""

    value: float
    low: float
    high: float


@dataclass
class Delineation:
    """The fiducial points and measures of one lead."""

    values: dict[str, Floats]
    """For the average and then each resample; NaN if withheld."""
    withheld: dict[str, str]
    """The reason for each measure that is withheld."""
    t_sigmas: float = 0.0
    """The height of the T wave, in standard errors."""

    def withhold(self, reason: str, *names: str) -> None:
        """Withhold measures. One that is withheld already keeps its first reason."""
        for name in names:
            self.withheld.setdefault(name, reason)


def delineate(
    means: Floats,
    beats_used: Ints,
    lags_s: Floats,
    interval_s: float,
    filters: Sequence[LeadFilters],
) -> list[Delineation]:
    """Delineate each lead of (lead, 1 + resample, lag), and withhold what cannot be known.

    A lead's first row is its average, of `beats_used` beats, and the others are its bootstrap
    resamples. `lags_s` is the time from the R peak, and `interval_s` the median RR interval.
    """
    leads = []
    for beats, count, lead_filters in zip(means, beats_used, filters, strict=True):
        values = {name: np.full(len(beats), np.nan) for name in (*FIDUCIAL_POINTS, *MEASURES)}
        lead = Delineation(values, distorted_measures(lead_filters))
        if count < _MIN_BEATS:
            lead.withhold(f"there are fewer than {_MIN_BEATS} whole beats", *MEASURES)
        else:
            _mark_qrs(lead, beats, lags_s, lead_filters)
        if np.isfinite(values["qrs_start_s"][0] + interval_s):
            _mark_p_and_t(lead, beats, lags_s, interval_s)
        leads.append(lead)
    has_clear_t = any(lead.t_sigmas >= _MIN_T_SIGMAS for lead in leads)
    for lead in leads:
        if np.isnan(lead.values["pr_ms"][0]):
            lead.withhold("the start of the P wave cannot be seen", "pr_ms")
        if np.isnan(lead.values["qt_ms"][0]) or not has_clear_t:
            lead.withhold("the end of the T wave cannot be seen", *_T_MEASURES)
        _withhold_imprecise(lead)
        for name in lead.values:
            if lead.withheld.keys() >= set(_MEASURES_OF_POINT.get(name, [name])):
                lead.values[name] = np.full(means.shape[1], np.nan)
    return leads


def _mark_qrs(lead: Delineation, beats: Floats, lags_s: Floats, filters: LeadFilters) -> None:
    """Add the onset, the end and the width of the QRS complex."""
    start_s, end_s = qrs_edges_s(beats, lags_s)
    if np.isnan(start_s[0]):
        lead.withhold("the QRS does not stand clear of noise and ringing", *MEASURES)
        return
    width_ms = 1000 * (end_s - start_s)
    lead.values.update(qrs_start_s=start_s, qrs_end_s=end_s, qrs_width_ms=width_ms)
    if not (filters.known.notch_hz or filters.doubtful_notch):
        return
    rings_before, rings_after = rings_beside_qrs(beats, lags_s, start_s[0], end_s[0])
    _, steep_end_s = qrs_edges_s(beats[:1], lags_s, _MAX_LEFTOVER_SHARE)[:, 0]
    rings_after |= bool(end_s[0] - steep_end_s > _CLEARANCE_S)
    if filters.known.notch_width_hz:
        rings_after |= count_deflections(beats[0], lags_s, start_s[0], end_s[0]) > _MAX_DEFLECTIONS
        rings_after |= _uncertainty(width_ms) > _RINGING_SWING_MS
    if rings_before:
        lead.withhold("a notch's ringing hides where the QRS starts", *MEASURES)
    if rings_after:
        lead.withhold("noise or a notch's ringing hides where the QRS ends", "qrs_width_ms")


def _mark_p_and_t(lead: Delineation, beats: Floats, lags_s: Floats, interval_s: float) -> None:
    """Add the P and T waves that are visible, and their measures. QTc is by Bazett's formula."""
    values = lead.values
    start_s, end_s = values["qrs_start_s"], values["qrs_end_s"]
    before_qrs = np.abs(lags_s - start_s[0] + _LEVEL_RADIUS_S) <= _LEVEL_RADIUS_S - _CLEARANCE_S
    beats = beats - beats[:, before_qrs].mean(axis=1, keepdims=True)
    height = np.ptp(beats[:, (lags_s >= start_s[0]) & (lags_s <= end_s[0])], axis=1)
    min_height = _MIN_WAVE_HEIGHT * height[0]

    span_s = (max(-EXTENT_RR[0] * interval_s, lags_s[0]), start_s[0] - _CLEARANCE_S)
    (p_start_s, p_peak_s, p_end_s), _ = find_wave(beats, lags_s, span_s, _P_SIGMAS_S, min_height)
    # The T wave must end before the next P wave. If none is found, a generous PR is assumed.
    next_p_s = interval_s - 0.2 * np.sqrt(interval_s)
    if span_s[0] < p_start_s[0] and p_end_s[0] < end_s[0]:
        if _uncertainty(1000 * p_start_s) <= _MAX_UNCERTAINTY_MS["pr_ms"]:
            next_p_s = interval_s + p_start_s[0]
        pr_ms = 1000 * (start_s - p_start_s)
        values |= {"p_start_s": p_start_s, "p_peak_s": p_peak_s, "pr_ms": pr_ms}

    span_s = (end_s[0] + 2 * _CLEARANCE_S, min(next_p_s, EXTENT_RR[1] * interval_s, lags_s[-1]))
    marks_s, t_sigmas = find_wave(beats, lags_s, span_s, _T_SIGMAS_S, min_height, _T_SKEWS)
    _, t_peak_s, t_end_s = marks_s
    if t_end_s[0] < span_s[1]:
        lead.t_sigmas = t_sigmas
        qt_ms = 1000 * (t_end_s - start_s)
        t_height = beats[:, np.abs(lags_s - t_peak_s[0]) <= _LEVEL_RADIUS_S].mean(axis=1)
        values |= {"t_peak_s": t_peak_s, "t_end_s": t_end_s, "t_qrs": np.abs(t_height) / height}
        values |= {"qt_ms": qt_ms, "qtc_ms": qt_ms / np.sqrt(interval_s)}


def _withhold_imprecise(lead: Delineation) -> None:
    """Withhold each measure whose 95 % interval is too wide, and QTc and T/QRS with QT."""
    for name, limit_ms in _MAX_UNCERTAINTY_MS.items():
        if name not in lead.withheld and _uncertainty(lead.values[name]) > limit_ms:
            reason = f"the 95 % interval of {MEASURES[name]} is wider than {limit_ms} ms"
            lead.withhold(reason, *(_T_MEASURES if name == "qt_ms" else [name]))


def measure(values: Floats) -> Measure:
    """Pool (lead, 1 + resample) into the median over the leads, with its 95 % interval."""
    values = values[np.isfinite(values[:, 0])]
    if not len(values):
        return Measure(np.nan, np.nan, np.nan)
    medians = np.nanmedian(values[:, np.isfinite(values).any(axis=0)], axis=0)
    low, high = np.percentile(medians, [2.5, 97.5])
    return Measure(*map(float, (medians[0], min(low, medians[0]), max(high, medians[0]))))


def describe_withheld(withheld: dict[str, str]) -> str:
    """Return the reasons for withheld measures as sentences, one for each reason."""
    titles: dict[str, list[str]] = {}
    for name, title in MEASURES.items():
        if name in withheld:
            titles.setdefault(withheld[name], []).append(title)
    return " ".join(f"No {', '.join(names)}: {reason}." for reason, names in titles.items())


def _uncertainty(values: Floats) -> float:
    """Return the width of the 95 % interval of one lead's resamples."""
    return float(np.ptp(np.nanpercentile(values, [2.5, 97.5])))
