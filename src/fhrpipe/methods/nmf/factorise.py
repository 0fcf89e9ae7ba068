"""Majorisation-minimisation updates of the source-filter NMF model.

The spectrogram X is modelled as V = (He We) ⊙ (Hφ Wφ) + Ha Wa: harmonic combs (the source, or
excitation) times a smooth spectral envelope (the filter), plus artefacts. Each W holds spectra, and
each H their activations over time. Every matrix is the transpose of the paper's, so that a chunk of
frames is contiguous, and stays in the processor's cache through all its updates.
"""

from dataclasses import dataclass

import numpy as np

from fhrpipe.core.model import Floats

_CHUNK_VALUES = 1 << 16
_MIN_FACTOR = np.float32(1e-9)
"""Keeps every factor positive, and their products clear of slow subnormal numbers.

Clipping minimises a separable majoriser under this bound, so the cost still cannot rise.
"""


@dataclass(frozen=True)
class Factors:
    """Float32 spectra as (component, bin), and their activations as (frame, component)."""

    w_source: Floats
    w_filter: Floats
    w_artefact: Floats
    h_source: Floats
    h_filter: Floats
    h_artefact: Floats


def initial_factors(n_frames: int, combs: Floats, artefacts: Floats, filters: int) -> Factors:
    """Start with equal comb activations, and with filters near 1.

    The filters differ slightly, because equal ones would stay equal under the updates.
    """
    distance = np.linspace(0, 1, combs.shape[1]) - np.linspace(0, 1, filters)[:, None]
    return Factors(
        w_source=combs,
        w_filter=(1 + 0.1 * np.cos(np.pi * distance)).astype(np.float32),
        w_artefact=artefacts,
        h_source=np.full((n_frames, len(combs)), 1 / combs.sum(axis=0).mean(), np.float32),
        h_filter=np.full((n_frames, filters), 1 / filters, np.float32),
        h_artefact=np.ones((n_frames, len(artefacts)), np.float32),
    )


class Factorisation:
    """Improves the factors of a float32 spectrogram (frame, bin) in place.

    No `update_*` method raises ½‖X − V‖² + γ Σ He² Hφ² (ΔWφ)², where γ is `smoothness`.
    """

    def __init__(self, x: Floats, factors: Factors, smoothness: float) -> None:
        self.x, self.factors, self.smoothness = x, factors, smoothness
        self._excitation = factors.h_source @ factors.w_source

    def update(self) -> None:
        """Run one iteration: update He, Hφ and Ha chunk by chunk, and then Wφ."""
        step = max(32, _CHUNK_VALUES // self.x.shape[1])
        gradient = np.zeros((3, *self.factors.w_filter.shape))
        for start in range(0, len(self.x), step):
            rows = slice(start, start + step)
            self.update_source(rows)
            self.update_filter_gains(rows)
            self.update_artefacts(rows)
            gradient += self.filter_gradient(rows)
        self.update_filters(gradient)

    def update_source(self, rows: slice) -> None:
        """Update He. Its three products with the combs are nearly all of the work."""
        f = self.factors
        h_source, h_filter = f.h_source[rows], f.h_filter[rows]
        envelope = np.dot(h_filter, f.w_filter)
        model = self._excitation[rows] * envelope
        if len(f.w_artefact):
            model += np.dot(f.h_artefact[rows], f.w_artefact)
        model *= envelope
        envelope *= self.x[rows]
        denominator = model @ f.w_source.T
        denominator += (h_filter**2 @ self._roughness())[:, None] * h_source
        _apply_ratio(h_source, envelope @ f.w_source.T, denominator)
        np.matmul(h_source, f.w_source, out=self._excitation[rows])

    def update_filter_gains(self, rows: slice) -> None:
        """Update Hφ."""
        f = self.factors
        h_filter = f.h_filter[rows]
        observed, modelled = self._times_excitation(rows)
        denominator = modelled @ f.w_filter.T
        denominator += _energy(f.h_source[rows])[:, None] * self._roughness() * h_filter
        _apply_ratio(h_filter, observed @ f.w_filter.T, denominator)

    def update_artefacts(self, rows: slice) -> None:
        """Update Ha."""
        f = self.factors
        if len(f.w_artefact):
            denominator = self._model(rows) @ f.w_artefact.T
            _apply_ratio(f.h_artefact[rows], self.x[rows] @ f.w_artefact.T, denominator)

    def filter_gradient(self, rows: slice) -> Floats:
        """Return these frames' terms of the Wφ update: numerator, denominator, penalty weight."""
        f = self.factors
        h_filter = f.h_filter[rows]
        numerator, denominator = (h_filter.T @ part for part in self._times_excitation(rows))
        penalty = 2 * self.smoothness * _energy(f.h_source[rows]) @ h_filter**2
        return np.stack(np.broadcast_arrays(numerator, denominator, penalty[:, None]))

    def update_filters(self, gradient: Floats) -> None:
        """Update Wφ from the sum of `filter_gradient` over all frames."""
        numerator, denominator, penalty = gradient
        w = self.factors.w_filter
        diagonal, neighbours = np.zeros((2, *w.shape))
        for near, far in ((np.s_[:, 1:], np.s_[:, :-1]), (np.s_[:, :-1], np.s_[:, 1:])):
            diagonal[near] += 2 * w[near]
            neighbours[near] += w[near] + w[far]
        _apply_ratio(w, numerator + penalty * neighbours, denominator + penalty * diagonal)

    def reweight(self, weights: Floats) -> None:
        """Multiply He by weights of the same shape. Unlike the updates, this may raise the cost."""
        f = self.factors
        np.maximum(f.h_source * weights, _MIN_FACTOR, out=f.h_source)
        np.matmul(f.h_source, f.w_source, out=self._excitation)

    def _model(self, rows: slice) -> Floats:
        f = self.factors
        model: Floats = np.dot(f.h_filter[rows], f.w_filter)
        model *= self._excitation[rows]
        if len(f.w_artefact):
            model += np.dot(f.h_artefact[rows], f.w_artefact)
        return model

    def _times_excitation(self, rows: slice) -> tuple[Floats, Floats]:
        """Return the spectrogram and its model, each multiplied by the excitation He We."""
        excitation, model = self._excitation[rows], self._model(rows)
        model *= excitation
        return self.x[rows] * excitation, model

    def _roughness(self) -> Floats:
        """Return 2γ Σ (ΔWφ)² for each filter."""
        w = self.factors.w_filter
        return 2 * self.smoothness * _energy(w[:, 1:] - w[:, :-1])


def _energy(rows: Floats) -> Floats:
    """Return the sum of squares of each row."""
    return np.asarray(rows[:, None] @ rows[:, :, None])[:, 0, 0]


def _apply_ratio(factor: Floats, numerator: Floats, denominator: Floats) -> None:
    """Multiply a factor in place by numerator / denominator. This overwrites the numerator."""
    numerator /= denominator
    numerator *= factor
    np.maximum(numerator, _MIN_FACTOR, out=factor)
