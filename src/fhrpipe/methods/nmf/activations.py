"""From a spectrogram to the activation of each comb."""

from dataclasses import replace

import numpy as np

from fhrpipe.catalog.params.nmf import NmfParams
from fhrpipe.core.model import Floats, Spectrum
from fhrpipe.methods.nmf.confidence import confidence
from fhrpipe.methods.nmf.continuity import best_path, path_weights
from fhrpipe.methods.nmf.dictionary import artefact_spectra, comb_rates, combs
from fhrpipe.methods.nmf.factorise import Factorisation, Factors, initial_factors

_FINE_ROUNDS = 3  # The last rounds, which see every frame.
_GUIDED = (0.85, 1.0)  # When to reweight, as shares of the early rounds. Slow combs emerge late.


def activations(spectrogram: Spectrum, params: NmfParams) -> Spectrum:
    """Return the source activations He, by rate in bpm. An all-zero frame stays all zeros.

    With `continuity`, the extra "confidence" belongs to the strongest comb of each frame.
    """
    rates, teeth = comb_rates(params), combs(spectrogram.bins, params)
    level = spectrogram.values.mean(axis=0, dtype=np.float64)
    live = level > 0
    values = np.zeros((len(live), len(rates)), np.float32)
    if live.any():
        x = np.ascontiguousarray(spectrogram.values.T[live], np.float32)
        x /= np.float32(level[live].mean())
        values[live] = _factorise(x, teeth, 1 / spectrogram.frame_hz, params).h_source
    extras = {}
    if params.continuity:
        extras["confidence"] = confidence(spectrogram, teeth, values.argmax(axis=1))
    return Spectrum(values.T, rates, spectrogram.frame_hz, extras)


def _factorise(x: Floats, teeth: Floats, shift_s: float, params: NmfParams) -> Factors:
    """Run the early rounds on a few frames, whose neighbours hardly differ, and the rest on all."""
    rates = comb_rates(params)
    early = max(params.iterations - _FINE_ROUNDS, 0)
    stride = max(1, round(params.coarse_shift_s / shift_s)) if early else 1
    few = np.ascontiguousarray(x[::stride])
    artefacts = artefact_spectra(x.shape[1], params.artefact_components)
    start = initial_factors(len(few), teeth, artefacts, params.filter_components)
    model = Factorisation(few, start, params.smoothness)
    guided = {round(share * early) for share in _GUIDED}
    for done in range(1, early + 1):
        model.update()
        if params.continuity and done in guided:
            path = best_path(model.factors.h_source, rates, stride * shift_s)
            model.reweight(path_weights(path, rates))
    if stride > 1:
        model = Factorisation(x, _spread(model.factors, stride, len(x)), params.smoothness)
    for _ in range(early, params.iterations):
        model.update()
    return model.factors


def _spread(factors: Factors, stride: int, n_frames: int) -> Factors:
    """Interpolate activations that were fitted to every `stride`-th frame."""
    ramp = np.arange(stride, dtype=np.float32)[:, None] / stride

    def between(h: Floats) -> Floats:
        following = np.concatenate([h[1:], h[-1:]])
        filled = h[:, None] * (1 - ramp) + following[:, None] * ramp
        return filled.reshape(len(h) * stride, h.shape[1])[:n_frames]

    return replace(
        factors,
        h_source=between(factors.h_source),
        h_filter=between(factors.h_filter),
        h_artefact=between(factors.h_artefact),
    )
