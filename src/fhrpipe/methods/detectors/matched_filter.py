"""The fetal detector of the NInFEA chain: a matched filter with predefined templates.

The source (Sulas et al. 2021) has a person choose the channel and the template. Here every lead
and independent component meets every template, and the most regular train of peaks wins. Its
beats then give the weights with which all those outputs are combined.
"""

import heapq
from functools import partial

import numpy as np
from scipy import ndimage

from fhrpipe.catalog.params.chains import MatchedFilterParams
from fhrpipe.core.model import Estimate, Floats, Ints, Signals
from fhrpipe.dsp.filters import band_pass
from fhrpipe.dsp.gaps import bridge
from fhrpipe.dsp.peaks import around, vertex
from fhrpipe.methods.cancellers.ica import limit_outliers, unmixing
from fhrpipe.methods.detectors.matched_peaks import find_train, regularity

_TEMPLATES = {"R": (0.0, 1.0, 0.0), "QS": (1.0, 0.0, -1.0), "qRs": (-0.6, 1.0, -0.6)}
"""The heights of the Q, R and S waves. Their sums span the simulator's fetal QRS in any lead."""
_WAVES_S = np.array([-0.013, 0.0, 0.013])
_WAVE_WIDTH_S = 0.0045
_REACH_S = 0.03
_BAND_HZ = (10.0, 80.0)
_WORKING_HZ = 400.0
_STARTS = 4
_ROUNDS = 3
_SEGMENT_S = 10.0
_POOLED_COVARIANCE = 0.2
_POOLED_BEATS = 3
"""What the whole block adds to a segment's covariance and to its beats."""
_RIDGE = 0.01
_LEVEL_S = 1.5
_GROUP_BEATS = 30
"""Beats are averaged in groups, so that one which flips does not cancel itself."""
_MATERNAL_BPM = 135.0
_RESIDUE_S = 0.1


def estimate(signals: Signals, params: MatchedFilterParams) -> Estimate:
    """Find the fetal beats in what a canceller left of one or more leads."""
    step = max(1, int(signals.fs // _WORKING_HZ))
    fs = signals.fs / step
    leads = _prepare(signals, step)
    if not len(leads):
        return Estimate(beats_s=np.empty(0))
    best = _search(leads, fs, params)
    for output in (best, _loudest(leads, fs)):
        peaks = find_train(output, fs, params)
        if len(peaks) > 1 and 60 * fs / np.median(np.diff(peaks)) < _MATERNAL_BPM:
            # This may be what is left of the mother: look for a better train behind it.
            other = _search(_without(leads, peaks, fs), fs, params)
            best = max(best, other, key=partial(regularity, fs=fs, params=params))
            break
    peaks = find_train(best, fs, params)
    beats_s = vertex(best, peaks) / fs + _offset_s(leads, peaks, fs)
    seen = signals.valid.any(axis=0).take(np.round(beats_s * signals.fs).astype(int), mode="clip")
    return Estimate(beats_s=beats_s[seen & (beats_s >= 0) & (beats_s < signals.duration_s)])


def _templates(fs: float) -> Floats:
    """Return (template, lag), each of unit norm."""
    reach = round(_REACH_S * fs)
    lags_s = np.arange(-reach, reach + 1) / fs
    waves = np.exp(-0.5 * ((lags_s - _WAVES_S[:, None]) / _WAVE_WIDTH_S) ** 2)
    shapes = np.array(list(_TEMPLATES.values())) @ waves
    return np.asarray(shapes / np.linalg.norm(shapes, axis=1, keepdims=True))


def _prepare(signals: Signals, step: int) -> Floats:
    """Return the QRS band of the leads that are not flat, scaled alike; loud stretches shrink."""
    leads = bridge(signals.abdominal, signals.valid)
    live = np.ptp(leads, axis=1) > 0
    if not live.any():
        return leads[:0]
    leads = band_pass(leads[live], signals.fs, *_BAND_HZ)[:, ::step] * signals.valid[live, ::step]
    leads /= np.maximum(np.abs(leads).mean(axis=1, keepdims=True), 1e-30)
    level = ndimage.uniform_filter1d(np.abs(leads), round(_LEVEL_S * signals.fs / step))
    usual = np.maximum(np.median(level, axis=1, keepdims=True), 0.1)
    return np.asarray(leads / np.maximum(level, usual), np.float32)


def _search(leads: Floats, fs: float, params: MatchedFilterParams) -> Floats:
    """Refine the most regular outputs of single channels and templates; return the best."""
    merit = partial(regularity, fs=fs, params=params)
    leads = limit_outliers(leads)
    bank = _match(leads, fs)
    channels = np.eye(len(leads), dtype=np.float32)
    if len(leads) > 1:
        channels = np.vstack([channels, unmixing(leads)], dtype=np.float32)
    outputs = (_upright(channel @ matched) for channel in channels for matched in bank)
    starts = heapq.nlargest(_STARTS, outputs, key=merit)
    return max((_refine(start, bank, fs, params) for start in starts), key=merit)


def _loudest(leads: Floats, fs: float) -> Floats:
    """Return the output, of one lead and template, whose peaks stand highest."""
    outputs = _match(leads, fs).reshape(-1, leads.shape[-1])
    return _upright(outputs[np.quantile(np.abs(outputs), 0.99, axis=1).argmax()])


def _without(leads: Floats, peaks: Ints, fs: float) -> Floats:
    """Subtract the average complex at each peak, and damp the lags at which it varies."""
    reach = round(_RESIDUE_S * fs)
    padded = np.pad(leads, ((0, 0), (reach, reach)))
    near = peaks[:, None] + np.arange(2 * reach + 1)
    left = padded[:, near] - padded[:, near].mean(axis=1, keepdims=True)
    power = np.mean(left**2, axis=1, keepdims=True) + 1e-12
    padded[:, near] = left * np.minimum(np.median(power, axis=2, keepdims=True) / power, 1)
    return padded[:, reach:-reach]


def _match(leads: Floats, fs: float) -> Floats:
    """Return (template, lead, time)."""
    return np.stack(
        [ndimage.correlate1d(leads, shape, mode="constant") for shape in _templates(fs)]
    )


def _upright(output: Floats) -> Floats:
    return output if np.dot(output * output, output) >= 0 else -output


def _refine(output: Floats, bank: Floats, fs: float, params: MatchedFilterParams) -> Floats:
    """Combine the bank's outputs so that the beats stand out most, and find the beats again.

    The weights, of minimum variance at unit gain, are those of overlapping segments, since the
    fetus moves.
    """
    n_samples = bank.shape[-1]
    bank = bank.reshape(-1, n_samples)
    knots = np.linspace(0, n_samples, max(1, round(n_samples / fs / _SEGMENT_S)) + 1)
    hop = knots[1]
    spans = [slice(max(0, round(knot - hop)), round(knot + hop)) for knot in knots]
    covariances = np.stack([bank[:, span] @ bank[:, span].T / len(bank[0, span]) for span in spans])
    covariances = covariances + _POOLED_COVARIANCE * covariances.mean(axis=0, dtype=np.float64)
    covariances += _RIDGE * np.diag(np.diag(covariances.mean(axis=0)) + 1e-12)
    for _ in range(_ROUNDS):
        peaks = find_train(output, fs, params)
        if not len(peaks):
            break
        nearness = np.maximum(1 - np.abs(peaks - knots[:, None]) / hop, 0) + _POOLED_BEATS / len(
            peaks
        )
        patterns = nearness @ bank[:, peaks].T / nearness.sum(axis=1, keepdims=True)
        weights = np.linalg.solve(covariances, patterns[..., None])[..., 0]
        weights /= np.sum(weights * patterns, axis=1, keepdims=True)
        output = np.zeros(n_samples, np.float32)
        for knot, span, weight in zip(knots, spans, weights.astype(np.float32), strict=True):
            fade = 1 - np.abs(np.arange(*span.indices(n_samples)) - knot) / hop
            output[span] += fade * (weight @ bank[:, span])
    return output


def _offset_s(leads: Floats, peaks: Ints, fs: float) -> float:
    """Return the lag from the filter's peaks to the R peak, where the average beat is strongest."""
    if not len(peaks):
        return 0.0
    reach = round(_REACH_S * fs)
    beats = around(leads, peaks, reach)
    groups = np.array_split(beats, -(-len(peaks) // _GROUP_BEATS), axis=1)
    power = np.sum([group.mean(axis=1) ** 2 for group in groups], axis=(0, 1))
    return float((vertex(power, power.argmax(keepdims=True))[0] - reach) / fs)
