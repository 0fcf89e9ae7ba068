"""Prepare leads for a search: decimate, band-pass, whiten, and reduce their number."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from scipy import fft, ndimage

from fhrpipe.core.model import Floats, Mask
from fhrpipe.dsp.filters import zero_phase_gain
from fhrpipe.dsp.gaps import interpolate_gaps
from fhrpipe.dsp.jit import compiled
from fhrpipe.dsp.runs import runs

CELL = 4
"""A cell is this many consecutive samples, which share one estimate of the noise."""
MAX_LEADS = 8
"""More leads than this are replaced by this many principal components."""
TINY = 1e-20
"""Added to a denominator that can be zero, as in a dead lead."""
_MAX_BRIDGED_SAMPLES = 2
"""A gap up to this long, after decimation, is interpolated and counts as valid."""
_SINC_LOBES = 10
_CACHE_SAMPLES = 2048
"""Samples that are filtered at a time, so that they stay in the processor's cache."""
_GAIN_FFT = 64
"""The FFT length for the noise spectrum."""


@dataclass(frozen=True)
class SearchLeads:
    """Float32 (lead, time) samples of about unit amplitude, which are zero where not valid.

    Their length is a multiple of `CELL`.
    """

    samples: Floats
    valid: Mask
    fs: float

    def minus(self, waveform: Floats) -> "SearchLeads":
        """Subtract a (lead, time) waveform from the valid samples."""
        return replace(self, samples=(self.samples - waveform) * self.valid)

    def masked(self, kept: Mask) -> "SearchLeads":
        """Make every lead invalid except those marked in `kept`."""
        return SearchLeads(self.samples * kept[:, None], self.valid & kept[:, None], self.fs)


def decimate(samples: Floats, valid: Mask, fs: float, target_hz: float) -> SearchLeads:
    """Resample (lead, time) to about `target_hz` and unit peak. All-zero leads are dropped."""
    ratio = Fraction(target_hz / fs).limit_denominator(max(64, int(fs / target_hz) + 1))
    peak = np.maximum(samples.max(axis=1), -samples.min(axis=1))
    kept = np.flatnonzero(peak > 0) if peak.any() else np.zeros(1, int)
    valid = valid[kept] & peak.any()
    scaled = (np.asarray(samples[row] / (peak[row] or 1), np.float32) for row in kept)
    bridged = map(interpolate_gaps, scaled, valid)
    low = np.stack([_resample(lead, ratio) for lead in bridged])
    lost = np.zeros(low.shape, bool)
    for lead_lost, lead_valid in zip(lost, valid, strict=True):
        for start, stop in np.column_stack(runs(~lead_valid)) * float(ratio):
            lead_lost[int(start) : int(stop) + 1] |= stop - start > _MAX_BRIDGED_SAMPLES
    padding = ((0, 0), (0, -low.shape[1] % CELL))
    return SearchLeads(np.pad(low * ~lost, padding), np.pad(~lost, padding), fs * float(ratio))


def _resample(lead: Floats, ratio: Fraction) -> Floats:
    """Compute `scipy.signal.resample_poly` with its default filter, about five times as fast.

    SciPy's function would add about a tenth to the time that `track` takes on a clean recording.
    """
    up, down = ratio.numerator, ratio.denominator
    if up == down:
        return lead
    delay = _SINC_LOBES * max(up, down)
    taps = np.sinc(np.arange(-delay, delay + 1) / max(up, down)) * np.kaiser(2 * delay + 1, 5)
    taps = np.pad(taps * up / taps.sum(), (0, -len(taps) % up))
    phases = np.ascontiguousarray(taps.reshape(-1, up).T[:, ::-1], np.float32)
    out = np.empty(-(-len(lead) * up // down), np.float32)
    _polyphase(np.pad(lead, phases.shape[1]), phases, down, delay, out)
    return out


@compiled
def _polyphase(padded: Floats, phases: Floats, down: int, delay: int, out: Floats) -> None:
    """Apply time-reversed (phase, tap) filters to a lead that is padded by one filter's length."""
    up, width = phases.shape
    first, phase = divmod(delay + up, up)
    sample_step, phase_step = divmod(down, up)
    for t in range(len(out)):
        total = np.float32(0)
        for k in range(np.uint64(width)):
            total += phases[np.uint64(phase), k] * padded[np.uint64(first) + k]
        out[t] = total
        first, phase = first + sample_step, phase + phase_step
        if phase >= up:
            first, phase = first + 1, phase - up


def cell_sums(x: Floats) -> Floats:
    """Sum each cell of the last axis. Adding strided slices is faster than reducing so few."""
    return sum((x[..., k::CELL] for k in range(1, CELL)), x[..., ::CELL])


def smooth(x: Floats, width: float) -> Floats:
    """Average over about `width` samples of the last axis, with a triangular window."""
    size = 2 * round(width / 2.8) + 1
    rows = np.ascontiguousarray(x).reshape(-1, x.shape[-1])
    if size > rows.shape[1] or x.dtype != np.float32:
        return ndimage.uniform_filter1d(ndimage.uniform_filter1d(x, size), size)
    return _moving_mean(_moving_mean(rows, size // 2), size // 2).reshape(x.shape)


@compiled
def _moving_mean(rows: Floats, half: int) -> Floats:
    """Average (row, time) over `2 * half + 1` samples, at most its length. The ends reflect."""
    out, n, scale = np.empty_like(rows), rows.shape[1], 1 / (2 * half + 1)
    for row in range(len(rows)):
        source, target = rows[row], out[row]
        total = 2 * source[:half].astype(np.float64).sum() + source[half]
        for t in range(n):
            target[t] = total * scale
            new, old = min(t + half + 1, 2 * n - t - half - 2), max(t - half, half - t - 1)
            total += np.float64(source[np.uint64(max(new, 0))]) - source[np.uint64(old)]
    return out


def gain_hz(fs: float) -> Floats:
    """Return the frequencies at which `band_gain` gives the gain."""
    return np.fft.rfftfreq(_GAIN_FFT, 1 / fs)


def band_gain(
    leads: SearchLeads, band_hz: tuple[float, float], *, whiten: bool, bursty: bool = False
) -> Floats:
    """Return the (lead, frequency) gain of a band-pass, which may also `whiten` each lead's noise.

    The noise spectrum is mainly that of the quietest quarter of the frames, since that is where
    faint beats can be seen. If the noise is `bursty`, as in motion, loud frames count too.
    """
    band = zero_phase_gain(gain_hz(leads.fs), *band_hz, low_order=2)
    n_leads, n_samples = leads.samples.shape
    gain = np.tile(band, (n_leads, 1))
    if not whiten or n_samples < _GAIN_FFT:
        return gain
    # The white floor keeps the whitening from amplifying a band that is empty.
    quantile, white_floor = (0.9, 0.005) if bursty else (0.25, 0.05)
    stop = n_samples - n_samples % _GAIN_FFT
    frames = leads.samples[:, :stop].reshape(n_leads, -1, _GAIN_FFT)
    spectra = np.abs(fft.rfft(frames * np.hanning(_GAIN_FFT).astype(np.float32))) ** 2
    complete = np.asarray(leads.valid[:, :stop].reshape(frames.shape).all(axis=2))
    for lead_gain, lead_spectra, used in zip(gain, spectra, complete, strict=True):
        power = lead_spectra @ band
        used = used & (power > 1e-6 * power.mean())
        if used.any():
            noise = (used / np.maximum(power, np.quantile(power[used], quantile))) @ lead_spectra
            lead_gain /= np.sqrt(noise / np.average(noise, weights=band) + white_floor)
    return gain


def apply_gain(leads: SearchLeads, gain: Floats) -> SearchLeads:
    """Apply a `band_gain` as a zero-phase FIR filter."""
    taps = np.fft.fftshift(np.fft.irfft(gain), axes=1)[:, 1:] * np.hanning(_GAIN_FFT + 1)[1:-1]
    samples = np.zeros(leads.samples.shape, np.float32)
    n_frames = -(-leads.samples.shape[1] // _CACHE_SAMPLES)
    for lead, kernel, out in zip(leads.samples, taps.astype(np.float32), samples, strict=True):
        correlate(lead[None], np.tile(kernel, (n_frames, 1, 1)), _CACHE_SAMPLES, out)
    return replace(leads, samples=samples * leads.valid)


@dataclass(frozen=True)
class QrsFilter:
    """A band-pass for each lead, followed by a projection if there are over `MAX_LEADS` leads."""

    gain: Floats
    """(lead, frequency), from `band_gain`."""
    projection: Floats | None
    """(component, lead): the leading principal components, which suffice for a cardiac dipole."""

    @classmethod
    def fit(cls, leads: SearchLeads, gain: Floats) -> tuple["QrsFilter", SearchLeads]:
        """Return the filter for these leads, and the leads after it."""
        band, projection = apply_gain(leads, gain), None
        if len(band.samples) > MAX_LEADS:
            # Scaled and clipped, so that no loud lead or loud moment takes a component for itself.
            level = np.abs(band.samples).sum(axis=1) / np.maximum(band.valid.sum(axis=1), 1) + TINY
            clipped = np.clip(band.samples / level[:, None], -6, 6)
            axes = np.linalg.eigh(clipped @ clipped.T)[1][:, ::-1][:, :MAX_LEADS]
            projection = np.asarray(axes.T / level * band.valid.any(axis=1), np.float32)
        qrs_filter = cls(gain, projection)
        return qrs_filter, qrs_filter._project(band)

    def apply(self, leads: SearchLeads) -> SearchLeads:
        """Filter other samples of the same leads."""
        return self._project(apply_gain(leads, self.gain))

    def _project(self, band: SearchLeads) -> SearchLeads:
        if self.projection is None:
            return band
        valid = np.tile(band.valid.any(axis=0), (MAX_LEADS, 1))
        return SearchLeads(self.projection @ band.samples, valid, band.fs)


@compiled
def correlate(rows: Floats, kernels: Floats, frame: int, out: Floats) -> None:
    """Correlate each of (row, time) with its kernel, and add the sum over the rows to `out`.

    `kernels` is (frame, row, lag), centred on lag 0. Each serves for `frame` consecutive samples.
    """
    half = kernels.shape[2] // 2
    for index in range(len(kernels)):
        for row in range(len(rows)):
            for lag in range(-half, half + 1):
                first, last = max(index * frame, -lag), min((index + 1) * frame, len(out) - lag)
                target, source = out[first : max(last, 0)], rows[row, first + lag :]
                tap = kernels[index, row, lag + half]
                for t in range(len(target)):
                    target[t] += tap * source[t]
