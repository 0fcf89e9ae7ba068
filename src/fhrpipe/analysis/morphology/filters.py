"""Find the filters that a signal has passed, and say which ECG intervals they distort.

A filter shapes the noise as it shapes the heartbeat. Unfiltered abdominal noise has a smooth
spectrum that is level or falls gently, so a notch, a high-pass or a steep low-pass shows in it.
"""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import signal
from scipy.ndimage import gaussian_filter1d

from fhrpipe.core.model import Filters, Floats

MAINS_HZ = (50.0, 60.0)

_MAX_HIGHPASS_HZ = {"pr_ms": 2.0, "qrs_width_ms": 5, "qt_ms": 1, "qtc_ms": 1, "t_qrs": 0.3}
_MIN_LOWPASS_HZ: dict[str, float] = {
    "pr_ms": 40,
    "qrs_width_ms": 70,
    "qt_ms": 40,
    "qtc_ms": 40,
    "t_qrs": 70,
}
"""Beyond these cut-offs, Butterworth filters moved a measure by about 10 ms (QRS: 5 ms) or 10 %."""

_FREQUENCIES_HZ = np.arange(121)
"""The noise spectrum has one value for each hertz, so a frequency is also its index."""
_MIN_BEATS, _MAX_BEATS = 10, 300
"""Fewer beats give no spectrum, and more would not make it usefully smoother."""
_MIN_BEATS_FOR_BAND = 30
"""With fewer beats, the spectrum is so rough that it may fake a high-pass."""
_MAX_NOISE_SWING = 3
"""If the beats differ this many times more at one lag than usual, the heart itself varies.

Its spectrum is that of a QRS complex, which would pass for a high-pass and a low-pass.
"""
_SMOOTH_S = 0.002
_MAINS_RADIUS_HZ = 3
"""So near the mains frequency, the spectrum shows hum, or the narrow notch of this package."""
_OFF_MAINS = np.abs(_FREQUENCIES_HZ[:, None] - MAINS_HZ).min(axis=1) >= _MAINS_RADIUS_HZ
_NOTCH_BAND = _OFF_MAINS & np.isin(_FREQUENCIES_HZ, range(25, 91))
_NOTCH_WIDTHS_HZ = np.geomspace(2, 60, 60)
_MIN_NOTCH_WIDTH_HZ = 4
"""A narrower notch rings weakly and for long, which `without_ripple` removes."""
_SAME_NOTCH_RATIO = 1.5
"""One notch's width, as the leads show it, lies within this factor of their median."""
_MAX_NOTCH_MISFIT = 0.5
"""A notch must leave at most this share of the spectrum's RMS distance from a smooth curve."""
_MIN_NOTCH_DEPTH_DB = 6
_NOTCH_SHOULDER_HZ = 13
"""A steeper notch fits less well, but is this deep beside the mains, against this far from it."""
_PLATEAU_HZ = slice(3, 16)
_MIN_HIGHPASS_DB = 8
"""The fall from that plateau to 0 Hz that shows a high-pass. This package's own gives up to 5."""
_MIN_LOWPASS_DB = 18
"""The fall within an octave that shows a low-pass. Unfiltered noise falls by up to 10 dB."""
_CUTOFF_SLOPE_DB = 15
"""The fall per octave at the cut-off: 12 dB of a fourth-order low-pass, and 3 of the noise."""


class LeadFilters(NamedTuple):
    """The filters that one lead has passed."""

    known: Filters = Filters()
    doubtful_notch: bool = False
    """The recording shows a wide notch, but whether or where this lead has it is unknown."""


def with_visible_filters(stated: Filters, snippets: Floats, fs: float) -> list[LeadFilters]:
    """Add to the `stated` filters those that the noise of the beats (lead, beat, lag) shows.

    Leads may differ in their filters, so each is searched alone. Their mean spectrum is smoother
    and may show more, so what it shows withholds measures in every lead.
    """
    noises = [_noise(beats, fs) for beats in snippets]
    spectra_db = {lead: _spectrum_db(noise, fs) for lead, noise in enumerate(noises) if noise.any()}
    filters = [LeadFilters(stated)] * len(noises)
    if not spectra_db:
        return filters
    all_db = list(spectra_db.values())
    any_notch_hz = max(_notch(db, MAINS_HZ)[0] for db in [np.mean(all_db, axis=0), *all_db])
    notches = _notch_of_each_lead(spectra_db, stated.notch_hz)
    bands_db = {
        lead: _without_notch_db(spectrum_db, *notches[lead])
        for lead, spectrum_db in spectra_db.items()
        if len(noises[lead]) >= _MIN_BEATS_FOR_BAND and _is_stationary(noises[lead])
    }
    common = _with_band(stated, np.mean(list(bands_db.values()), axis=0)) if bands_db else stated
    for lead in range(len(noises)):
        known = _with_band(common, bands_db[lead]) if lead in bands_db else common
        notch_hz, width_hz = notches.get(lead, (0.0, 0.0))
        known = known._replace(notch_hz=notch_hz or stated.notch_hz, notch_width_hz=width_hz)
        filters[lead] = LeadFilters(known, doubtful_notch=bool(any_notch_hz and not width_hz))
    return filters


def strongest_filters(leads: Sequence[Filters]) -> Filters:
    """Return the narrowest band and the widest notch among the leads."""
    widest = max(leads, key=lambda lead: lead.notch_width_hz, default=Filters())
    return widest._replace(
        highpass_hz=max((lead.highpass_hz for lead in leads), default=0.0),
        lowpass_hz=min((lead.lowpass_hz for lead in leads if lead.lowpass_hz), default=0.0),
    )


def distorted_measures(lead: LeadFilters) -> dict[str, str]:
    """Return the measures that a lead's filters make unknowable, each with the reason."""
    filters, reasons = lead.known, {}
    if lead.doubtful_notch:
        reasons["qrs_width_ms"] = "a wide notch shows in the recording, and cannot be undone here"
    for name, limit_hz in _MIN_LOWPASS_HZ.items():
        if 0 < filters.lowpass_hz < limit_hz:
            reasons[name] = f"a low-pass filter at about {filters.lowpass_hz:g} Hz smears the QRS"
    for name, limit_hz in _MAX_HIGHPASS_HZ.items():
        if filters.highpass_hz > limit_hz:
            reasons[name] = (
                f"a high-pass filter at about {filters.highpass_hz:g} Hz bends the waves"
            )
    return reasons


def describe_filters(filters: Filters) -> str:
    """Return a sentence on the filters that were allowed for, or "" if there are none."""
    kinds = {
        "high-pass": filters.highpass_hz,
        "low-pass": filters.lowpass_hz,
        "notch": filters.notch_hz,
    }
    names = [f"{kind} at {hz:g} Hz" for kind, hz in kinds.items() if hz]
    undone = ", undone in the mean where it shows" if filters.notch_width_hz else ""
    return f"Stated or visible filters: {', '.join(names)}{undone}." if names else ""


def _noise(beats: Floats, fs: float) -> Floats:
    """Return what the whole beats of one lead's (beat, lag) differ by; nothing if they are few."""
    beats = beats[np.isfinite(beats).all(axis=1)]
    beats = beats[:: 1 + len(beats) // _MAX_BEATS].astype(np.float64)
    if len(beats) < _MIN_BEATS:
        return beats[:0]
    typical = np.median(beats - beats.mean(axis=1, keepdims=True), axis=0)
    # A beat may be a little taller, earlier or later than the typical one. That is not noise.
    # It is fitted to the smoothed slopes, which baseline wander hardly disturbs.
    shapes = np.array([typical, np.gradient(typical)])
    noise = beats - np.median(beats, axis=0)
    noise_slopes, shape_slopes = (
        gaussian_filter1d(rows, _SMOOTH_S * fs, order=1) for rows in (noise, shapes)
    )
    return np.asarray(noise - noise_slopes @ np.linalg.pinv(shape_slopes) @ shapes)


def _is_stationary(noise: Floats) -> bool:
    """Tell whether the noise (beat, lag) is about as strong at every lag."""
    level = np.median(np.abs(noise), axis=0)
    return bool(level.max() < _MAX_NOISE_SWING * np.median(level))


def _spectrum_db(noise: Floats, fs: float) -> Floats:
    """Return the spectrum of one lead's noise (beat, lag)."""
    window, count = signal.windows.hann(noise.shape[1]), len(_FREQUENCIES_HZ)
    spectra = np.abs(signal.zoom_fft(noise * window, count, count, fs=fs))
    return np.asarray(20 * np.log10(np.median(spectra, axis=0)))


def _notch_of_each_lead(
    spectra_db: dict[int, Floats], stated_hz: float
) -> dict[int, tuple[float, float]]:
    """Return each lead's wide notch, as `_notch` does. It is sought at the stated mains frequency.

    Leads that show about the same notch get that of their mean spectrum, which is more exact.
    """
    candidates_hz = [stated_hz] if stated_hz in MAINS_HZ else MAINS_HZ
    notches = {lead: _notch(spectrum_db, candidates_hz) for lead, spectrum_db in spectra_db.items()}
    for notch_hz in candidates_hz:
        widths_hz = {lead: width_hz for lead, (hz, width_hz) in notches.items() if hz == notch_hz}
        if not widths_hz:
            continue
        median_hz = statistics.median_low(widths_hz.values())
        alike = [
            lead
            for lead, width_hz in widths_hz.items()
            if 1 / _SAME_NOTCH_RATIO <= width_hz / median_hz <= _SAME_NOTCH_RATIO
        ]
        _, width_hz = _notch(np.mean([spectra_db[lead] for lead in alike], axis=0), [notch_hz])
        notches |= dict.fromkeys(alike, (notch_hz, width_hz or median_hz))
    return notches


def _without_notch_db(spectrum_db: Floats, notch_hz: float, width_hz: float) -> Floats:
    """Return a spectrum as it would be without a notch or hum."""
    spectrum_db = spectrum_db - _notch_gain_db(notch_hz, width_hz)
    off_mains_hz = _FREQUENCIES_HZ[_OFF_MAINS]
    return np.asarray(np.interp(_FREQUENCIES_HZ, off_mains_hz, spectrum_db[_OFF_MAINS]))


def _with_band(filters: Filters, spectrum_db: Floats) -> Filters:
    """Add the high-pass and the low-pass that a spectrum shows."""
    visible = Filters(_highpass_hz(spectrum_db), _lowpass_hz(spectrum_db))
    return strongest_filters([filters, visible])


def _notch_gain_db(notch_hz: float, width_hz: float) -> Floats:
    """Return the gain of a second-order notch, which is `width_hz` wide at -3 dB."""
    detuning = np.maximum(np.abs(_FREQUENCIES_HZ**2 - notch_hz**2), 1)
    return np.asarray(-10 * np.log10(1 + (width_hz * _FREQUENCIES_HZ / detuning) ** 2))


def _notch(spectrum_db: Floats, candidates_hz: Sequence[float]) -> tuple[float, float]:
    """Return the frequency and the width of a wide mains notch in Hz, or zeros if none shows."""
    log_hz = np.log(_FREQUENCIES_HZ[_NOTCH_BAND])
    best, best_misfit = (0.0, 0.0), 1.0
    for notch_hz in candidates_hz:
        gains_db = [_notch_gain_db(notch_hz, width_hz) for width_hz in (0, *_NOTCH_WIDTHS_HZ)]
        unfiltered_db = (spectrum_db - gains_db)[:, _NOTCH_BAND]
        squares = np.polyfit(log_hz, unfiltered_db.T, 3, full=True)[1]
        misfit = math.sqrt(squares[1:].min() / squares[0])
        width_hz = float(_NOTCH_WIDTHS_HZ[np.argmin(squares[1:])])
        near_db, far_db = (
            spectrum_db[[round(notch_hz) - offset_hz, round(notch_hz) + offset_hz]].mean()
            for offset_hz in (_MAINS_RADIUS_HZ, _NOTCH_SHOULDER_HZ)
        )
        shows = misfit < _MAX_NOTCH_MISFIT or far_db - near_db >= _MIN_NOTCH_DEPTH_DB
        if shows and misfit < best_misfit and width_hz >= _MIN_NOTCH_WIDTH_HZ:
            best, best_misfit = (notch_hz, round(width_hz, 1)), misfit
    return best


def _highpass_hz(spectrum_db: Floats) -> float:
    """Return the -3 dB frequency of a high-pass, or 0 if none shows."""
    below_plateau_db = spectrum_db[_PLATEAU_HZ].max() - spectrum_db
    if below_plateau_db[0] < _MIN_HIGHPASS_DB:
        return 0.0
    return float(np.argmax(below_plateau_db < 3))


def _lowpass_hz(spectrum_db: Floats) -> float:
    """Return the cut-off of a steep low-pass, or 0 if none shows."""
    starts_hz = _FREQUENCIES_HZ[_PLATEAU_HZ.stop : len(_FREQUENCIES_HZ) // 2 + 1]
    fall_db = spectrum_db[starts_hz] - spectrum_db[2 * starts_hz]
    if fall_db.max() < _MIN_LOWPASS_DB:
        return 0.0
    candidates_hz = _FREQUENCIES_HZ[_PLATEAU_HZ.stop : 2 * starts_hz[np.argmax(fall_db)]]
    tilted_db = spectrum_db[candidates_hz] + _CUTOFF_SLOPE_DB * np.log2(candidates_hz)
    return float(candidates_hz[np.argmax(tilted_db)])
