"""Measure the morphology and the rhythm of a beat train. `track.classifier` interprets them.

Every feature is local, with one value per beat, so that a train which passes from one source to
another is caught where it does. Spectra are those of 160 ms around the beat, in bins of 4 Hz.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, signal

from fhrpipe.core.model import Floats, Ints
from fhrpipe.dsp.peaks import distance_to_beat, nearest_beat
from fhrpipe.dsp.runs import range_sums
from fhrpipe.dsp.snippets import extract_snippets
from fhrpipe.methods.track.search.leads import CELL, TINY, SearchLeads, cell_sums, smooth

_HALF_WINDOW_S = 0.08
"""Half the length of the analysis window."""
_HALF_QRS_S = 0.045
"""Half the time that a fetal QRS may occupy in that window."""
_HZ = np.arange(6.0, 100.0, 4.0)
_ECG_BAND, _QRS_BAND = _HZ < 55, (_HZ > 12) & (_HZ < 55)
_LOW_BAND, _MID_BAND, _HIGH_BAND = _HZ < 12, (_HZ > 16) & (_HZ < 36), _HZ > 68
_BURST_ALLOWANCE = 2.0
"""Bursty noise can have this many times more power at the beats than between them, by chance."""
_GROUP_BEATS = 8
"""Beats that share one local average, which also takes in the group on each side."""
_MIN_CHANGE = 3.0
"""The local average replaces the overall one once their difference has this many times the power
that noise would cause."""
_CLOCK_LAGS_S = (1.7, 3.1, 6.7, 11.3)
"""To compare a train with a clock, its beat times are extrapolated over each of these lags."""
_CLOCK_BEATS = 81
"""The errors of that extrapolation are pooled over this many beats."""
_SHORT_RUN_BEATS = 31
"""A train may also be as regular as a clock for a run of only this many beats."""
_SHORT_RUN_FACTOR = 3.5
"""So short a run must be this many times more exact to count as equally regular."""
_MIN_LAG_SCALE = 0.27
"""A short train shrinks those lags. Below this fraction (8 s), a heart is as regular as a clock."""
_SIMILAR_RR = 0.05
"""Two RR intervals are similar if their logarithms differ by less than this."""
_SIMILAR_BEATS = 20
"""A similar pair of intervals is sought within this many beats on each side."""
_NOVELTY_S = 10.0
"""`rr_novelty` is averaged over this time on each side."""
_JITTER_BEATS = 61
"""`rr_jitter` is a median over this many beats."""
_MAX_PATTERN_BEATS = 12
"""The longest repeating pattern of RR intervals that is allowed for."""
_MODULATION_BEATS = 41
"""The envelope of the noise is averaged over this many beats."""
_MODULATION_LAGS_S = (0.06, 0.22)
"""The range of lags, on each side of a beat, at which that envelope is read."""
_MODULATION_PER_LOG_LEADS = 0.4
"""How the largest chance modulation among the leads grows with the log of their number."""


@dataclass(frozen=True)
class BeatFeatures:
    """The features of a train. Each has one value per beat, measured on the beats around it."""

    bpm: Floats
    """The rate from the upper quartile of 21 RR intervals, so extra beats hardly raise it."""
    centroid_hz: Floats
    """The spectral centroid of the average beat in 6-55 Hz. A narrower QRS has a higher one:
    16-39 Hz for a fetus, 11-19 Hz for most mothers, and up to 10 Hz for motion."""
    bandwidth: Floats
    """The standard deviation of log frequency in that beat's spectrum. Ringing makes it small."""
    skewness: Floats
    """The skewness in time of its slope's energy. An abrupt onset and a slow decay raise it."""
    tail_ratio: Floats
    """The fraction of the average beat's power (12-55 Hz) that lies outside the time of a fetal
    QRS, with a soft edge at 27-45 ms from its centre. It is high for a wide or ringing event."""
    lf_ratio: Floats
    """Its power density below 12 Hz over that in 16-36 Hz. A monophasic pulse has more than 1."""
    hf_ratio: Floats
    """Its power above 68 Hz over that in 12-55 Hz. It is high for a spike or a sharp edge."""
    shape_variance: Floats
    """The power by which single beats differ from the average beat, beyond what the noise
    explains, as a fraction of a beat's power. It is near 0, or negative, for a heart."""
    signal_fraction: Floats
    """Signal / (signal + noise) in a single beat, in power, from 0 to 1."""
    average_signal_fraction: Floats
    """The same for the average beat. It is near 0 if the beats have no shape in common."""
    clock_error_s: Floats
    """The error of predicting a beat's time from two beats 2-11 s apart. A device's clock gives
    under 2 ms, and a heart drifts more. It is infinite for a train shorter than 8 s."""
    rr_jitter: Floats
    """The median relative change of the RR interval from beat to beat; see `rr_jitter`."""
    rr_novelty: Floats
    """The fraction of the pairs of successive RR intervals that do not recur nearby."""
    noise_modulation: Floats
    """How strongly the noise between the beats swells in step with them. Chance gives about 1."""

    @property
    def clarity(self) -> Floats:
        """How exactly a beat repeats: its `signal_fraction`, less any `shape_variance`."""
        return np.asarray(self.signal_fraction - self.shape_variance.clip(0))

    def at(self, beats: Ints) -> "BeatFeatures":
        """Return the features of the beats with these indices."""
        return BeatFeatures(**{name: values[beats] for name, values in vars(self).items()})


def measure_beats(leads: SearchLeads, beats_s: Floats) -> BeatFeatures:
    """Measure four or more beats, in leads from which the other known sources were subtracted."""
    basis, tail_basis = _fourier_bases(leads.fs)
    rr_s = np.pad(np.diff(beats_s), (0, 1), "edge")
    beats, between = (
        extract_snippets(leads.samples, times_s * leads.fs - len(basis) // 2, len(basis))
        for times_s in (beats_s, beats_s + np.minimum(rr_s, 0.7) / 2)
    )
    # These spectra are (lead, group, frequency) or (lead, beat, frequency).
    average, average_noise = _local_averages(beats, basis)
    group = np.arange(len(beats_s)) // _GROUP_BEATS
    power, deviation = _power(average, basis), _power(beats - average[:, group], basis)
    noise = _power(between - _median_beat(between), basis)

    # The spectral features pool the leads, each weighted by how well its beats agree.
    lead_power = np.sum(power * _ECG_BAND, axis=2, keepdims=True)
    lead_deviation = np.median(np.sum(deviation * _ECG_BAND, axis=2), axis=1)[:, None, None]
    lead_weight = lead_power / (lead_power + lead_deviation + TINY) ** 2
    spectrum = np.sum(lead_weight * np.maximum(power - average_noise, 0.05 * power), axis=0) + TINY
    tail = np.sum(lead_weight * (_power(average, tail_basis) - average_noise / 2), axis=0)
    qrs_power = spectrum @ _QRS_BAND
    slope_energy = np.asarray(np.sum(lead_weight * np.diff(average) ** 2, axis=0), np.float64)

    # The features of signal and noise weight each lead and frequency by its inverse noise power.
    floor = _median_beat(noise + deviation) + 0.006 * lead_power.mean(axis=1, keepdims=True)
    weights = _ECG_BAND / (floor + TINY)
    at_beats, between_beats = (
        _low_percentile(np.sum(weights * x, axis=(0, 2)), 31) for x in (deviation, noise)
    )
    beat_power = np.sum(weights * power, axis=(0, 2))[group]
    total_power = beat_power + between_beats + TINY
    variance = (at_beats - _BURST_ALLOWANCE * between_beats) / total_power
    noise_in_average = np.sum(weights * average_noise, axis=(0, 2))[group]
    return BeatFeatures(
        bpm=60 / ndimage.percentile_filter(rr_s, 75, min(21, len(group)), mode="mirror"),
        centroid_hz=(spectrum @ (_HZ * _ECG_BAND) / (spectrum @ _ECG_BAND))[group],
        bandwidth=_spread_and_skewness(np.log(_HZ), spectrum)[0][group],
        skewness=_spread_and_skewness(np.arange(len(basis) - 1.0), slope_energy**2)[1][group],
        tail_ratio=(tail @ _QRS_BAND / qrs_power)[group],
        lf_ratio=(spectrum[:, _LOW_BAND].mean(axis=1) / spectrum[:, _MID_BAND].mean(axis=1))[group],
        hf_ratio=(spectrum @ _HIGH_BAND / qrs_power)[group],
        # The opening removes the brief peak that a single change of shape causes.
        shape_variance=ndimage.grey_opening(variance, (4 * _GROUP_BEATS + 1,)),
        signal_fraction=beat_power / total_power,
        average_signal_fraction=1 - noise_in_average / (beat_power + TINY),
        clock_error_s=_clock_error(beats_s),
        rr_jitter=rr_jitter(beats_s),
        rr_novelty=_rr_novelty(beats_s),
        noise_modulation=_noise_modulation(leads, beats_s, rr_s),
    )


def _spread_and_skewness(axis: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return the standard deviation and the skewness of `axis` under each row of `weights`."""
    weights = weights / (weights.sum(axis=1, keepdims=True) + TINY)
    offsets = axis - (weights @ axis)[:, None]
    spread = np.sqrt(np.sum(weights * offsets**2, axis=1))
    return spread, np.sum(weights * offsets**3, axis=1) / (spread**3 + TINY)


def _noise_modulation(leads: SearchLeads, beats_s: Floats, rr_s: Floats) -> Floats:
    """Return the beat-synchronous power of the log envelope over its chance level (largest lead).

    Noise is independent of a real heart. A false train that was fitted to motion follows its swell.
    """
    cell_hz, count = leads.fs / CELL, min(_MODULATION_BEATS, len(beats_s))
    power = cell_sums(np.square(leads.samples[:, : leads.samples.shape[1] // CELL * CELL]))
    lags_s = np.linspace(_MODULATION_LAGS_S[0], np.clip(rr_s / 2, *_MODULATION_LAGS_S), 9, axis=1)
    cells = ((beats_s[:, None] + np.hstack([-lags_s, lags_s])) * cell_hz).astype(int)
    short_term, long_term = (
        smooth(power, width_s * cell_hz).take(cells, axis=1, mode="clip").clip(0)
        for width_s in (0.04, 2)
    )
    envelope = np.log(short_term / (long_term + TINY) + 0.05)
    envelope -= envelope.mean(axis=2, keepdims=True)
    synchronous = np.mean(ndimage.uniform_filter1d(envelope, count, axis=1) ** 2, axis=2)
    total = ndimage.uniform_filter1d(np.mean(envelope**2, axis=2), count, axis=1)
    chance_level = 1 + _MODULATION_PER_LOG_LEADS * np.log(len(power))
    return np.asarray(np.max(count * synchronous / (total + 1e-6), axis=0) / chance_level)


def _clock_error(beats_s: Floats) -> Floats:
    """Return the typical error of extrapolating two beats, a lag apart, by the same lag again."""
    errors, scale = [], min((beats_s[-1] - beats_s[0]) / (2.6 * _CLOCK_LAGS_S[-1]), 1)
    if scale < _MIN_LAG_SCALE:
        return np.full(len(beats_s), np.inf)
    for lag_s in np.multiply(_CLOCK_LAGS_S, scale):
        middle_s = beats_s.clip(beats_s[0] + 1.1 * lag_s, beats_s[-1] - 1.1 * lag_s)
        middle_s = nearest_beat(beats_s, middle_s)
        error_s = distance_to_beat(beats_s, 2 * middle_s - nearest_beat(beats_s, middle_s - lag_s))
        errors.append(error_s / np.sqrt(scale))
    long_run = np.max([_low_percentile(error_s, _CLOCK_BEATS) for error_s in errors], axis=0)
    short_run = _low_percentile(np.maximum(errors[0], errors[1]), _SHORT_RUN_BEATS)
    return np.asarray(np.minimum(long_run, _SHORT_RUN_FACTOR * short_run))


def rr_jitter(beats_s: Floats) -> Floats:
    """Return the running median of the change in log RR, at the lag that makes it smallest.

    That lag is one beat, unless the rhythm has a pattern, as in bigeminy or with breathing.
    """
    log_rr = np.log(np.diff(beats_s))
    lags = range(1, min(_MAX_PATTERN_BEATS, len(log_rr) // 2) + 1)
    changes = (np.pad(np.abs(log_rr[k:] - log_rr[:-k]), (1, k), "edge") for k in lags)
    size = min(_JITTER_BEATS, len(beats_s))
    return np.asarray(np.min([ndimage.median_filter(x, size, mode="mirror") for x in changes], 0))


def _rr_novelty(beats_s: Floats) -> Floats:
    """Return the local fraction of the pairs of successive intervals with no similar pair nearby.

    Most arrhythmias repeat their patterns. Electrode pops and muscle twitches do not.
    """
    log_rr = np.log(np.diff(beats_s))
    padded = np.pad(log_rr, _SIMILAR_BEATS, constant_values=np.inf)
    neighbours = sliding_window_view(padded, 2 * _SIMILAR_BEATS + 1)
    similar = np.abs(neighbours - log_rr[:, None]) < _SIMILAR_RR
    novel = np.sum(similar[1:] & similar[:-1], axis=1) < 2  # Each pair is similar to itself.
    start, stop = np.searchsorted(beats_s[1:-1], [beats_s - _NOVELTY_S, beats_s + _NOVELTY_S])
    return np.asarray(range_sums(novel, start, stop) / (stop - start + 4))


def _low_percentile(values: Floats, count: int) -> Floats:
    """Return the running 35th percentile, which holds even if every second beat is an outlier."""
    return ndimage.percentile_filter(values, 35, min(count, len(values)), mode="mirror")


def _median_beat(beats: Floats) -> Floats:
    """Return the median over the beats of (lead, beat, ...), from at most 64 of them."""
    return np.median(beats[:, :: 1 + beats.shape[1] // 64], axis=1, keepdims=True)


def _local_averages(beats: Floats, basis: Floats) -> tuple[Floats, Floats]:
    """Return each group's weighted average of (lead, beat, lag), and the noise spectrum in it."""
    deviation = _power(beats - _median_beat(beats), basis)
    noise = deviation.sum(axis=2, keepdims=True)
    # The second term serves a lead that is invalid at most beats, and so has no noise there.
    floor = np.quantile(noise, 0.3, axis=1, keepdims=True) + 1e-8 * noise.max(axis=1, keepdims=True)
    weights = 1 / (np.maximum(noise, floor) + TINY)
    weights /= weights.sum(axis=1, keepdims=True)
    sums = [
        np.add.reduceat(x, np.arange(0, beats.shape[1], _GROUP_BEATS), axis=1)
        for x in (weights, weights * beats, weights**2 * deviation)
    ]
    _, overall, overall_noise = (x.sum(axis=1, keepdims=True) for x in sums)
    weight, local, noise = (ndimage.convolve1d(x, np.ones(3), 1, mode="constant") for x in sums)
    change, noise = local / weight - overall, noise / weight**2
    ratio = np.mean(_power(change, basis) / (noise + TINY), (0, 2), where=_ECG_BAND, keepdims=True)
    adaptation = np.clip(2 - 2 * _MIN_CHANGE / (ratio + TINY), 0, 1)
    return overall + adaptation * change, overall_noise + adaptation**2 * (noise - overall_noise)


def _power(windows: Floats, basis: Floats) -> Floats:
    """Return the power of (..., lag) at each of `_HZ`."""
    squares = np.square(windows @ basis)
    return squares[..., : len(_HZ)] + squares[..., len(_HZ) :]


@lru_cache(maxsize=4)
def _fourier_bases(fs: float) -> tuple[Floats, Floats]:
    """Return (lag, cosines then sines) for the whole window, and for its tails outside the QRS.

    The first ignores a constant baseline, and the second any cubic one.
    """
    half = round(_HALF_WINDOW_S * fs)
    lags_s = np.arange(-half, half + 1)[:, None] / fs
    angles = 2 * np.pi * _HZ * lags_s
    waves = np.hstack([np.cos(angles), np.sin(angles)]) * np.tile(fs / 2 > _HZ, 2)
    whole = waves * signal.windows.tukey(len(lags_s))[:, None]
    tails = whole * np.clip(1 - 2.5 * (1 - np.abs(lags_s) / _HALF_QRS_S), 0, 1)
    cubics = np.linalg.qr(lags_s ** np.arange(4))[0]
    tails -= cubics @ (cubics.T @ tails)
    return (whole - whole.mean(axis=0)).astype(np.float32), tails.astype(np.float32)
