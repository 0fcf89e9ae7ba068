"""Factorise a spectrogram into the activations of harmonic combs, one comb per heart rate."""

from dataclasses import replace

import numpy as np

from fhrpipe.catalog.params.nmf import NmfParams
from fhrpipe.core.model import Floats, Spectrum
from fhrpipe.methods.nmf.confidence import confidence
from fhrpipe.methods.nmf.continuity import best_path, path_weights
from fhrpipe.methods.nmf.dictionary import artefact_spectra, comb_rates, combs
from fhrpipe.methods.nmf.factorise import Factorisation, Factors, initial_factors

_FINE_ITERATIONS = 3
"""The last iterations use every frame. The earlier, coarse ones use a subset."""
_REWEIGHT_AT = (0.85, 1.0)
"""When to reweight towards the best path, as shares of the coarse iterations.

It is late, because the combs of slow rates take long to emerge.
"""


def activations(spectrogram: Spectrum, params: NmfParams) -> Spectrum:
    """Return the source activations He, as (rate in bpm, frame). An all-zero frame stays zero.

    With `params.continuity`, the extra "confidence" is that of each frame's strongest comb.
    """
    rates, spectra = comb_rates(params), combs(spectrogram.bins, params)
    level = spectrogram.values.mean(axis=0, dtype=np.float64)
    has_signal = level > 0
    values = np.zeros((len(has_signal), len(rates)), np.float32)
    if has_signal.any():
        magnitude = np.ascontiguousarray(spectrogram.values.T[has_signal], np.float32)
        magnitude /= np.float32(level[has_signal].mean())
        factors = _factorise(magnitude, spectra, 1 / spectrogram.frame_hz, params)
        values[has_signal] = factors.h_source
    extras = {}
    if params.continuity:
        extras["confidence"] = confidence(spectrogram, spectra, values.argmax(axis=1))
    return Spectrum(values.T, rates, spectrogram.frame_hz, extras)


def _factorise(magnitude: Floats, spectra: Floats, shift_s: float, params: NmfParams) -> Factors:
    """Run the coarse iterations on subsampled frames, which overlap heavily, then the fine ones."""
    rates = comb_rates(params)
    n_coarse = max(params.iterations - _FINE_ITERATIONS, 0)
    stride = max(1, round(params.coarse_shift_s / shift_s)) if n_coarse else 1
    subsampled = np.ascontiguousarray(magnitude[::stride])
    artefacts = artefact_spectra(magnitude.shape[1], params.artefact_components)
    start = initial_factors(len(subsampled), spectra, artefacts, params.filter_components)
    model = Factorisation(subsampled, start, params.smoothness)
    reweight_at = {round(share * n_coarse) for share in _REWEIGHT_AT}
    for iteration in range(1, n_coarse + 1):
        model.update()
        if params.continuity and iteration in reweight_at:
            path = best_path(model.factors.h_source, rates, stride * shift_s)
            model.reweight(path_weights(path, rates))
    if stride > 1:
        start = _upsample(model.factors, stride, len(magnitude))
        model = Factorisation(magnitude, start, params.smoothness)
    for _ in range(n_coarse, params.iterations):
        model.update()
    return model.factors


def _upsample(factors: Factors, stride: int, n_frames: int) -> Factors:
    """Interpolate activations that were fitted to every `stride`-th frame."""
    ramp = np.arange(stride, dtype=np.float32)[:, None] / stride

    def interpolate(h: Floats) -> Floats:
        following = np.concatenate([h[1:], h[-1:]])
        filled = h[:, None] * (1 - ramp) + following[:, None] * ramp
        return filled.reshape(len(h) * stride, h.shape[1])[:n_frames]

    names = ("h_source", "h_filter", "h_artefact")
    return replace(factors, **{name: interpolate(getattr(factors, name)) for name in names})
