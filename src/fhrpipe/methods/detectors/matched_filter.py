"""The fetal QRS detector of the NInFEA chain: a matched filter with predefined templates.

In the paper (Sulas et al. 2021) an operator chooses the channel and the template. Here every lead
and every independent component is filtered with every template, and the outputs with the most
regular peaks give initial beats. A minimum-variance beamformer, trained on those beats, then
combines the outputs of all leads and templates.
"""

import heapq
from functools import partial

import numpy as np
from scipy import ndimage

from fhrpipe.catalog.params.multichannel import MatchedFilterParams
from fhrpipe.core.model import Estimate, Floats, Ints, Signals
from fhrpipe.dsp.filters import band_pass
from fhrpipe.dsp.gaps import interpolate_gaps
from fhrpipe.dsp.peaks import interpolate_peaks, windows_around
from fhrpipe.methods.cancellers.ica import limit_outliers, unmixing
from fhrpipe.methods.detectors.matched_peaks import find_beat_train, regularity

_TEMPLATES = {"R": (0.0, 1.0, 0.0), "QS": (1.0, 0.0, -1.0), "qRs": (-0.6, 1.0, -0.6)}
"""Amplitudes of the Q, R and S waves. Their sums span the simulator's fetal QRS in any lead."""
_WAVE_TIMES_S = np.array([-0.013, 0.0, 0.013])
"""The times of the Q, R and S waves, which are Gaussians."""
_WAVE_WIDTH_S = 0.0045
_QRS_RADIUS_S = 0.03
_BAND_HZ = (10.0, 80.0)
_MIN_WORKING_HZ = 400.0
"""Leads are decimated by the largest whole factor that keeps at least this sampling rate."""
_INITIAL_OUTPUTS = 4
"""How many of the most regular single outputs are refined."""
_ITERATIONS = 3
_SEGMENT_S = 10.0
"""The beamformer's weights are computed this often."""
_POOLED_COVARIANCE = 0.2
"""The weight of the whole block's covariance in that of a segment."""
_POOLED_BEATS = 3
"""The whole block's mean beat counts as this many beats in each segment."""
_RIDGE = 0.01
"""The diagonal loading of the covariance, relative to the mean variances."""
_GAIN_WINDOW_S = 1.5
"""The window of the gain control that attenuates noisy stretches."""
_GROUP_BEATS = 30
"""Beats are averaged in groups of this size, so that a change of polarity does not cancel them."""
_MAX_MATERNAL_BPM = 135.0
"""A slower beat train may be maternal residual."""
_RESIDUAL_RADIUS_S = 0.1


def estimate(signals: Signals, params: MatchedFilterParams) -> Estimate:
    """Detect the fetal beats in one or more leads from which the maternal ECG was cancelled."""
    step = max(1, int(signals.fs // _MIN_WORKING_HZ))
    fs = signals.fs / step
    leads = _prepare(signals, step)
    if not len(leads):
        return Estimate(beats_s=np.empty(0))
    best = _search(leads, fs, params)
    for output in (best, _highest_output(leads, fs)):
        peaks = find_beat_train(output, fs, params)
        if len(peaks) > 1 and 60 * fs / np.median(np.diff(peaks)) < _MAX_MATERNAL_BPM:
            # This may be maternal residual: remove it, and search for a more regular train.
            other = _search(_suppress_beats(leads, peaks, fs), fs, params)
            best = max(best, other, key=partial(regularity, fs=fs, params=params))
            break
    peaks = find_beat_train(best, fs, params)
    beats_s = interpolate_peaks(best, peaks) / fs + _r_peak_offset_s(leads, peaks, fs)
    indices = np.round(beats_s * signals.fs).astype(int)
    has_signal = signals.valid.any(axis=0).take(indices, mode="clip")
    return Estimate(beats_s=beats_s[has_signal & (beats_s >= 0) & (beats_s < signals.duration_s)])


def _templates(fs: float) -> Floats:
    """Return the QRS templates as (template, lag), each of unit norm."""
    radius = round(_QRS_RADIUS_S * fs)
    lags_s = np.arange(-radius, radius + 1) / fs
    waves = np.exp(-0.5 * ((lags_s - _WAVE_TIMES_S[:, None]) / _WAVE_WIDTH_S) ** 2)
    shapes = np.array(list(_TEMPLATES.values())) @ waves
    return np.asarray(shapes / np.linalg.norm(shapes, axis=1, keepdims=True))


def _prepare(signals: Signals, step: int) -> Floats:
    """Band-pass and decimate the leads that are not flat, and normalise their amplitude.

    Stretches with more than a lead's median amplitude are attenuated to it.
    """
    leads = interpolate_gaps(signals.abdominal, signals.valid)
    not_flat = np.ptp(leads, axis=1) > 0
    if not not_flat.any():
        return leads[:0]
    leads = band_pass(leads[not_flat], signals.fs, *_BAND_HZ)[:, ::step]
    leads = leads * signals.valid[not_flat, ::step]
    leads /= np.maximum(np.abs(leads).mean(axis=1, keepdims=True), 1e-30)
    level = ndimage.uniform_filter1d(np.abs(leads), round(_GAIN_WINDOW_S * signals.fs / step))
    typical = np.maximum(np.median(level, axis=1, keepdims=True), 0.1)
    return np.asarray(leads / np.maximum(level, typical), np.float32)


def _search(leads: Floats, fs: float, params: MatchedFilterParams) -> Floats:
    """Refine the most regular outputs of single channels and templates, and return the best."""
    score = partial(regularity, fs=fs, params=params)
    leads = limit_outliers(leads)
    bank = _filter_bank(leads, fs)
    channels = np.eye(len(leads), dtype=np.float32)
    if len(leads) > 1:
        channels = np.vstack([channels, unmixing(leads)], dtype=np.float32)
    outputs = (_upright(channel @ matched) for channel in channels for matched in bank)
    initial = heapq.nlargest(_INITIAL_OUTPUTS, outputs, key=score)
    return max((_refine(output, bank, fs, params) for output in initial), key=score)


def _highest_output(leads: Floats, fs: float) -> Floats:
    """Return the output, of one lead and one template, with the highest peaks."""
    outputs = _filter_bank(leads, fs).reshape(-1, leads.shape[-1])
    return _upright(outputs[np.quantile(np.abs(outputs), 0.99, axis=1).argmax()])


def _suppress_beats(leads: Floats, peaks: Ints, fs: float) -> Floats:
    """Subtract the mean complex at each peak, and attenuate the lags at which it varies most."""
    radius = round(_RESIDUAL_RADIUS_S * fs)
    padded = np.pad(leads, ((0, 0), (radius, radius)))
    near = peaks[:, None] + np.arange(2 * radius + 1)
    residual = padded[:, near] - padded[:, near].mean(axis=1, keepdims=True)
    power = np.mean(residual**2, axis=1, keepdims=True) + 1e-12
    padded[:, near] = residual * np.minimum(np.median(power, axis=2, keepdims=True) / power, 1)
    return padded[:, radius:-radius]


def _filter_bank(leads: Floats, fs: float) -> Floats:
    """Correlate each lead with each template, giving (template, lead, time)."""
    outputs = [ndimage.correlate1d(leads, shape, mode="constant") for shape in _templates(fs)]
    return np.stack(outputs)


def _upright(output: Floats) -> Floats:
    """Choose the sign that makes the skewness positive, so that the beats point upwards."""
    return output if np.dot(output * output, output) >= 0 else -output


def _refine(output: Floats, bank: Floats, fs: float, params: MatchedFilterParams) -> Floats:
    """Alternate between detecting beats and combining the filter bank's outputs to enhance them.

    The weights minimise the output variance at unit gain for the mean beat. They are computed in
    overlapping segments and cross-faded, because the fetus moves.
    """
    n_samples = bank.shape[-1]
    bank = bank.reshape(-1, n_samples)
    centres = np.linspace(0, n_samples, max(1, round(n_samples / fs / _SEGMENT_S)) + 1)
    hop = centres[1]
    spans = [slice(max(0, round(centre - hop)), round(centre + hop)) for centre in centres]
    covariances = np.stack([bank[:, span] @ bank[:, span].T / len(bank[0, span]) for span in spans])
    covariances = covariances + _POOLED_COVARIANCE * covariances.mean(axis=0, dtype=np.float64)
    covariances += _RIDGE * np.diag(np.diag(covariances.mean(axis=0)) + 1e-12)
    for _ in range(_ITERATIONS):
        peaks = find_beat_train(output, fs, params)
        if not len(peaks):
            break
        beat_weights = np.maximum(1 - np.abs(peaks - centres[:, None]) / hop, 0)
        beat_weights += _POOLED_BEATS / len(peaks)
        patterns = beat_weights @ bank[:, peaks].T / beat_weights.sum(axis=1, keepdims=True)
        weights = np.linalg.solve(covariances, patterns[..., None])[..., 0]
        weights /= np.sum(weights * patterns, axis=1, keepdims=True)
        output = np.zeros(n_samples, np.float32)
        for centre, span, weight in zip(centres, spans, weights.astype(np.float32), strict=True):
            fade = 1 - np.abs(np.arange(*span.indices(n_samples)) - centre) / hop
            output[span] += fade * (weight @ bank[:, span])
    return output


def _r_peak_offset_s(leads: Floats, peaks: Ints, fs: float) -> float:
    """Return the time from the filter's peaks to the R peak, where the mean beat has most power."""
    if not len(peaks):
        return 0.0
    radius = round(_QRS_RADIUS_S * fs)
    beats = windows_around(leads, peaks, radius)
    groups = np.array_split(beats, -(-len(peaks) // _GROUP_BEATS), axis=1)
    power = np.sum([group.mean(axis=1) ** 2 for group in groups], axis=(0, 1))
    return float((interpolate_peaks(power, power.argmax(keepdims=True))[0] - radius) / fs)
