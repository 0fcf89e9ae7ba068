"""Maternal ECG cancellation by periodic component deflation (Sameni et al. 2010).

Each round finds the components that are most periodic with the maternal beats, models their
maternal ECG, and subtracts that from the leads. The paper, like Sulas et al. 2021, models it with a
Kalman filter. Here a robust average beat is fitted to each cycle.
"""

import numpy as np

from fhrpipe.catalog.params.multichannel import PicaParams
from fhrpipe.core.model import Floats, Signals
from fhrpipe.dsp.robust import robust_average
from fhrpipe.methods.cancellers.cycles import Cycles
from fhrpipe.methods.cancellers.periodic import cancel_by_band, mix, periodic_components

MIN_PERIODICITY = 0.1
"""A less periodic component holds too little maternal ECG for its template to be useful."""


def cancel(signals: Signals, params: PicaParams) -> Floats:
    """Return the abdominal leads without the maternal ECG."""
    return cancel_by_band(signals, lambda band, cycles: deflate(band.leads, cycles, params))


def deflate(leads: Floats, cycles: Cycles, params: PicaParams) -> Floats:
    """Return the maternal ECG in the leads, both as (lead, time)."""
    residual = cycles.cut(leads)
    maternal = np.zeros_like(residual)
    first = periodic_components(residual)
    for iteration in range(params.rounds):
        components = periodic_components(residual) if iteration else first
        count = min(params.components, int(np.sum(components.periodicity > MIN_PERIODICITY)))
        if not count:
            break
        sources = mix(components.unmixing[:count], residual)
        beats = mix(components.mixing[:, :count], _fit_beats(sources))
        residual -= beats
        maternal += beats
    # Outside the cycles there is no beat to fit: take each component's periodic share.
    outside = mix(first.mixing * np.maximum(first.periodicity, 0) @ first.unmixing, leads)
    return cycles.paste(maternal, leads.shape[-1]) + cycles.uncovered(leads.shape[-1]) * outside


def _fit_beats(beats: Floats) -> Floats:
    """Model each beat of (component, beat, lag) as its template plus a fitted correction.

    Breathing rotates the heart's axis, which mixes the components, so the correction is a
    combination of all templates and the first one's derivative. Such a fit also absorbs noise and
    fetal beats. It is therefore shrunk by the power of a control fit, with the same shapes shifted
    by half a cycle.
    """
    templates = robust_average(beats)
    residual = np.nan_to_num(beats - templates[:, None])
    shapes = np.linalg.qr(np.vstack([templates, np.gradient(templates[0])]).T).Q
    fit, control = residual @ shapes, residual @ np.roll(shapes, len(shapes) // 2, axis=0)
    power, noise = (np.mean(x**2, axis=1, keepdims=True) for x in (fit, control))
    shrinkage = np.maximum(power - noise, 0) / np.maximum(power, 1e-30)
    return np.asarray(templates[:, None] + (shrinkage * fit) @ shapes.T)
