"""A plain float64 implementation of Dia et al. 2022: the speed baseline and the tests' oracle.

It works at the input's sampling rate, and shares only the settings with the package. Matrices are
oriented as in the paper, with X as (bin, frame), and every iteration uses every frame.
"""

import numpy as np
from numpy.typing import NDArray

from fhrpipe.catalog.params.nmf import NmfParams

Matrix = NDArray[np.float64]


def run(lead: Matrix, fs: float, params: NmfParams, *, whole_band: bool = True) -> Matrix:
    """Return He of a lead, from all bins up to Nyquist or else from the band of `params`."""
    x, hz = spectrogram(lead, fs, params)
    if not whole_band:
        band = (hz > params.min_hz - 1e-9) & (hz < params.max_hz + 1e-9)
        x, hz = x[band], hz[band]
    return factorise(x, hz, params)


def spectrogram(lead: Matrix, fs: float, params: NmfParams) -> tuple[Matrix, Matrix]:
    """Return the amplitude spectrogram and its frequencies; frame k is centred k shifts in."""
    length, hop = round(params.window_s * fs), round(params.shift_s * fs)
    padded = np.pad(np.asarray(lead, np.float64), (length // 2, length))
    frames = np.stack([padded[start : start + length] for start in range(0, len(lead), hop)])
    window = np.hamming(length + 1)[:-1]
    n_fft = params.padding * length
    x = 2 / window.sum() * np.abs(np.fft.rfft(frames * window, n_fft))
    return np.ascontiguousarray(x.T), np.arange(x.shape[1], dtype=np.float64) * fs / n_fft


def combs(hz: Matrix, params: NmfParams) -> Matrix:
    """Return We, with a column for each rate."""
    rates = np.arange(params.min_bpm, params.max_bpm + 1e-9, params.step_bpm)
    we = np.zeros((len(hz), len(rates)))
    for column, rate in zip(we.T, rates, strict=True):
        harmonics = np.arange(1, hz[-1] * 60 / rate + 2) * rate / 60
        if params.comb == "dirac":
            bins = np.floor((harmonics - hz[0]) / (hz[1] - hz[0]) + 0.5 + 1e-6).astype(int)
            column[bins[(bins >= 0) & (bins < len(hz))]] = 1
        else:
            after = np.searchsorted(harmonics, hz)
            offset_hz = np.minimum(harmonics[after] - hz, np.abs(hz - harmonics[after - 1]))
            sigmas = offset_hz / (0.68 / params.window_s)
            column[:] = np.exp(-0.5 * sigmas**2) * (sigmas < 4)
            column /= np.linalg.norm(column)
    return we


def factorise(x: Matrix, hz: Matrix, params: NmfParams) -> Matrix:
    """Return He after the multiplicative updates of X ≈ (We He) ⊙ (Wφ Hφ)."""
    x = x / x.mean()
    (n_bins, n_frames), rank, gamma = x.shape, params.filter_components, params.smoothness
    we = combs(hz, params)
    he = np.full((we.shape[1], n_frames), 1 / we.sum(axis=1).mean())
    wf = 1 + 0.1 * np.cos(np.pi * (np.linspace(0, 1, n_bins)[:, None] - np.linspace(0, 1, rank)))
    hf = np.full((rank, n_frames), 1 / rank)
    degree = np.r_[1, np.full(n_bins - 2, 2), 1][:, None]

    source = we @ he
    for _ in range(params.iterations):
        roughness = (np.diff(wf, axis=0) ** 2).sum(axis=0)
        envelope = wf @ hf
        penalty = 2 * gamma * he * (roughness @ hf**2)
        he *= (we.T @ (x * envelope)) / (we.T @ (source * envelope**2) + penalty)

        source = we @ he
        energy = (he**2).sum(axis=0)
        penalty = 2 * gamma * hf * np.outer(roughness, energy)
        hf *= (wf.T @ (x * source)) / (wf.T @ (source**2 * envelope) + penalty)

        weight = 2 * gamma * (hf**2 @ energy)
        neighbours = np.pad(wf[:-1], ((1, 0), (0, 0))) + np.pad(wf[1:], ((0, 1), (0, 0)))
        numerator = (x * source) @ hf.T + weight * (degree * wf + neighbours)
        wf *= numerator / ((source**2 * (wf @ hf)) @ hf.T + 2 * weight * degree * wf)
    return he
