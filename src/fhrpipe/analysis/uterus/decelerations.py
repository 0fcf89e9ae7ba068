"""Classify a deceleration by FIGO 2015, from its shape and its timing relative to a contraction."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage
from scipy.optimize import leastsq

from fhrpipe.analysis.clinical.events import PROLONGED_S, Event, is_prolonged
from fhrpipe.analysis.trace import Stretch, trace_samples
from fhrpipe.analysis.uterus.contractions import Contraction
from fhrpipe.core.model import TRACE_HZ, Floats

DECELERATION_TYPES = ("early", "late", "variable", "prolonged")

_GRADUAL_S = 30.0
"""A longer time from onset to nadir is gradual (FIGO 2015)."""
_SUDDEN_S = 20.0
"""A shorter one is abrupt. In between, within the fit's error, depth and timing decide."""
_SLOW_RETURN_S = 45.0
"""A slower return makes a delayed deceleration late. It is FIGO's 30 s plus the fit's error."""
_COINCIDENT_S = 15.0
"""A nadir within this time of a contraction's peak coincides with it."""
_MAX_DELAY_S = 90.0
"""A later nadir is unrelated to the contraction."""
_SHALLOW_BPM = 28.0
"""The greatest depth at which a borderline deceleration counts as gradual."""
_DEEP_BPM = 45.0
"""The greatest depth of an early deceleration."""
_MARGIN_S = 20.0
"""The fit includes this much of the trace on each side."""
_MAX_UNEXPLAINED = 0.25
"""If the fit leaves a larger share of the variance, the time of its nadir is unreliable."""
_ABRUPT_SHARE = 0.85
"""A fall through this share of the depth within 20 s reaches its nadir within 30 s."""
_STEEP_BPM, _STEEP_S = 28.0, 10.0
"""No gradual deceleration falls by this much in this time."""
_RECOVERED_BPM = 15.0
"""The rate has recovered when it is this near the baseline again."""


def deceleration_type(
    event: Event, drop_bpm: Floats, contractions: Sequence[Contraction]
) -> str | None:
    """Return "early", "late", "variable" or "prolonged", or None if the type is unclear.

    `drop_bpm` is the baseline minus the heart rate, over the whole 4 Hz trace.
    """
    if is_prolonged(event):
        return "prolonged"
    is_whole = not event.cut_off and event.lost_s <= event.duration_s / 3
    if is_whole and (kind := _type_by_shape(event, drop_bpm, contractions)):
        return kind
    return "variable" if _is_abrupt_and_brief(event, drop_bpm) else None


def _is_abrupt_and_brief(event: Event, drop_bpm: Floats) -> bool:
    """Tell whether the rate is seen to fall abruptly, and to recover within 3 minutes.

    That needs no fit, so it also serves a dip that is ragged, has a shoulder, or is partly lost.
    """
    afterwards = drop_bpm[Stretch(event.peak_s, event.start_s + PROLONGED_S).samples]
    if not (afterwards < _RECOVERED_BPM).any():
        return False
    values = drop_bpm[Stretch(max(event.start_s - _SUDDEN_S, 0), event.end_s).samples].clip(min=0)

    def largest_fall_bpm(within_s: float) -> float:
        size = trace_samples(within_s) + 1
        seen = np.nan_to_num(values, nan=np.inf)
        before = ndimage.minimum_filter1d(seen, size, mode="nearest", origin=size // 2)
        return float(np.nanmax(values - before))

    is_sudden = largest_fall_bpm(_SUDDEN_S) >= _ABRUPT_SHARE * event.amplitude_bpm
    return is_sudden or largest_fall_bpm(_STEEP_S) >= _STEEP_BPM


def _type_by_shape(
    event: Event, drop_bpm: Floats, contractions: Sequence[Contraction]
) -> str | None:
    """Type a deceleration that is seen whole, from a fit of its shape."""
    onset_s, descent_s, floor_s, recovery_s, depth_bpm, unexplained = _fit_shape(event, drop_bpm)
    good_fit = unexplained <= _MAX_UNEXPLAINED
    nadir_s = onset_s + descent_s + floor_s / 2
    lags_s = (nadir_s - contraction.peak_s for contraction in contractions)
    lag_s = min((lag for lag in lags_s if lag >= -_COINCIDENT_S), default=np.inf)
    coincident, delayed = lag_s <= _COINCIDENT_S, _COINCIDENT_S < lag_s <= _MAX_DELAY_S
    gentle = descent_s > _SUDDEN_S and depth_bpm <= _SHALLOW_BPM
    if descent_s > _GRADUAL_S or (gentle and (coincident or delayed)):
        if coincident:
            return "early" if good_fit and depth_bpm <= _DEEP_BPM else None
        return "late" if good_fit and delayed else None
    return "late" if good_fit and delayed and recovery_s > _SLOW_RETURN_S else "variable"


def _fit_shape(event: Event, drop_bpm: Floats) -> Floats:
    """Fit a rounded trapezoid to a deceleration.

    Returns the onset, the durations of descent, floor and recovery (all in seconds), the depth in
    bpm, and the unexplained share of the variance. Normal variability shifts the lowest sample, or
    a threshold crossing, by many seconds, but a fit to the whole deceleration far less.
    """
    first = max(trace_samples(event.start_s - _MARGIN_S), 0)
    stop = trace_samples(event.end_s + _MARGIN_S)
    valid = first + np.flatnonzero(np.isfinite(drop_bpm[first:stop]))
    times_s, values = valid[::2] / TRACE_HZ - event.start_s, drop_bpm[valid[::2]]

    def residuals(shape: Floats) -> Floats:
        onset_s, (descent_s, floor_s, recovery_s, depth) = shape[0], np.abs(shape[1:])
        knots_s = onset_s + np.cumsum([0, descent_s, floor_s, recovery_s])
        trapezoid = np.interp(times_s, knots_s, [0, 1, 1, 0])
        return np.asarray(depth * np.sin(np.pi / 2 * trapezoid) ** 2 - values)

    deep_s = times_s[values >= 0.8 * values.max()].clip(1, event.duration_s - 1)
    descent_s, recovery_s = deep_s[0] + 4, event.duration_s - deep_s[-1] + 4
    floor_s = deep_s[-1] - deep_s[0] + 1
    guess = np.array([-3, descent_s, floor_s, recovery_s, 0.9 * event.amplitude_bpm])
    fitted = leastsq(residuals, guess, ftol=1e-4, maxfev=150, full_output=True)[0]
    unexplained = np.mean(residuals(fitted) ** 2) / max(values.var(), 1e-9)
    return np.array([event.start_s + fitted[0], *np.abs(fitted[1:]), unexplained])
