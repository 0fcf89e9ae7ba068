"""The updates descend, and the fast path computes what the dense transcription does."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from methods.detectors.beat_trains import beat_times, train

from benchmarks import dense_nmf
from fhrpipe.catalog.params.nmf import NmfParams
from fhrpipe.core.model import Signals, Spectrum
from fhrpipe.methods.nmf.activations import activations
from fhrpipe.methods.nmf.dictionary import artefact_spectra, combs
from fhrpipe.methods.nmf.factorise import Factorisation, Factors, initial_factors
from fhrpipe.methods.nmf.rate import raw_rate
from fhrpipe.methods.nmf.spectrogram import spectrogram

EVERY_FRAME = slice(None)
ROUNDING = 1 + 1e-6


def cost(model):
    f = Factors(*(matrix.astype(np.float64) for matrix in vars(model.factors).values()))
    fit = (f.h_source @ f.w_source) * (f.h_filter @ f.w_filter) + f.h_artefact @ f.w_artefact
    penalty = np.einsum("ne,np,pf->", f.h_source**2, f.h_filter**2, np.diff(f.w_filter) ** 2)
    return 0.5 * np.sum((model.x - fit) ** 2) + model.smoothness * penalty


@pytest.fixture(scope="module")
def lead():
    return train(beat_times([(0, 125), (8, 150)]), 8, fs=1000, noise=0.2)


@given(
    seed=st.integers(0, 1000),
    smoothness=st.sampled_from([0.0, 1.0, 100.0, 1e6]),
    filters=st.integers(1, 4),
    artefacts=st.sampled_from([0, 1, 5]),
    spread=st.sampled_from([0.3, 3.0]),
)
def test_no_single_update_raises_the_cost(seed, smoothness, filters, artefacts, spread):
    rng = np.random.default_rng(seed)
    x = rng.lognormal(0, spread, (12, 40)).astype(np.float32)
    teeth = rng.random((9, 40), np.float32) ** 4
    start = initial_factors(len(x), teeth, artefact_spectra(40, artefacts), filters)
    start.w_filter[:] *= rng.uniform(0.5, 2, start.w_filter.shape)
    model = Factorisation(x / x.mean(), start, smoothness)
    steps = (
        model.update_source,
        model.update_filter_gains,
        model.update_artefacts,
        lambda rows: model.update_filters(model.filter_gradient(rows)),
    )
    costs = [cost(model)]
    for step in steps * 10:
        step(EVERY_FRAME)
        costs.append(cost(model))
        assert costs[-1] <= costs[-2] * ROUNDING
    assert costs[-1] < costs[0]


@pytest.mark.parametrize("variant", [{}, *NmfParams.variants.values()])
def test_every_round_lowers_the_cost_of_a_spectrogram(lead, variant):
    params = NmfParams(**variant)
    spectrum = spectrogram(Signals.from_arrays(lead, 1000), params)
    x = spectrum.values.T / spectrum.values.mean()
    artefacts = artefact_spectra(x.shape[1], params.artefact_components)
    start = initial_factors(len(x), combs(spectrum.bins, params), artefacts, 2)
    model = Factorisation(x, start, params.smoothness)
    costs = []
    for _ in range(15):
        model.update()
        costs.append(cost(model))
    assert (np.diff(costs) < 0).all()


@pytest.mark.parametrize("comb", ["lobe", "dirac"])
def test_activations_equal_the_dense_transcription(lead, comb):
    params = NmfParams(comb=comb, coarse_shift_s=0.0)
    x, hz = dense_nmf.spectrogram(lead, 1000, params)
    x, hz = x[80:641], hz[80:641]
    found = activations(Spectrum(x.astype(np.float32), hz, 31.25), params)
    np.testing.assert_allclose(found.values, dense_nmf.factorise(x, hz, params), 1e-3, 1e-7)


def test_spectrogram_equals_the_band_of_the_dense_one(lead):
    found = spectrogram(Signals.from_arrays(lead, 1000), NmfParams())
    x, hz = dense_nmf.spectrogram(lead, 1000, NmfParams())
    np.testing.assert_allclose(found.bins, hz[80:641])
    assert found.frame_hz == 31.25
    assert np.linalg.norm(found.values - x[80:641]) < 0.01 * np.linalg.norm(x[80:641])


@pytest.mark.parametrize(("coarse_shift_s", "tolerance"), [(0.0, 0.01), (0.256, 0.15)])
def test_the_whole_fast_path_follows_the_dense_one(lead, coarse_shift_s, tolerance):
    params = replace(NmfParams(), coarse_shift_s=coarse_shift_s)
    dense = dense_nmf.run(lead, 1000, params, whole_band=False)
    found = activations(spectrogram(Signals.from_arrays(lead, 1000), params), params)
    assert np.linalg.norm(found.values - dense) < tolerance * np.linalg.norm(dense)
    assert np.mean(np.abs(raw_rate(found) - found.bins[dense.argmax(axis=0)]) <= 1) > 0.97
