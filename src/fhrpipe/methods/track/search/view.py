"""Bring leads to a low rate and one band."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from scipy import fft, ndimage

from fhrpipe.core.model import Floats, Mask
from fhrpipe.dsp.filters import edges_gain, with_response
from fhrpipe.dsp.gaps import bridge
from fhrpipe.dsp.jit import compiled
from fhrpipe.dsp.runs import runs

CELL = 4
"""Samples that share one estimate of the noise. The length of `Leads` is a multiple of it."""
MOST_LEADS = 8
_BRIDGED = 2
"""A gap no longer than this many samples at the low rate is filled in and counts as valid."""
_HUM_HZ, _HUM_REACH_HZ = (50.0, 60.0, 100.0, 120.0), 0.5
_LOBES = 10
_PIECE = 2048
"""Samples that are filtered at a time, so as to stay in the cache."""
_FRAME, _TONE_FRAME = 64, 1024
_WHITE = 0.05
"""Whitening assumes this much white noise, so that it does not blow up an empty band."""


@dataclass(frozen=True)
class Leads:
    """(lead, time) float32 samples of about unit size, zero where they are not valid."""

    samples: Floats
    valid: Mask
    fs: float

    def minus(self, part: Floats) -> "Leads":
        return replace(self, samples=(self.samples - part) * self.valid)


def decimate(samples: Floats, valid: Mask, fs: float, target_hz: float) -> Leads:
    """Resample (lead, time) to about `target_hz`, leaving out the leads that hold nothing."""
    ratio = Fraction(target_hz / fs).limit_denominator(max(64, int(fs / target_hz) + 1))
    size = np.maximum(samples.max(axis=1), -samples.min(axis=1))
    kept = np.flatnonzero(size > 0) if size.any() else np.zeros(1, int)
    valid = valid[kept] & size.any()
    scaled = (np.asarray(samples[row] / (size[row] or 1), np.float32) for row in kept)
    low = np.stack([_resampled(bridge(*each), ratio) for each in zip(scaled, valid, strict=True)])
    lost = np.zeros(low.shape, bool)
    for row, seen in zip(lost, valid, strict=True):
        for start, stop in np.column_stack(runs(~seen)) * float(ratio):
            row[int(start) : int(stop) + 1] |= stop - start > _BRIDGED
    spare = ((0, 0), (0, -low.shape[1] % CELL))
    return Leads(np.pad(low * ~lost, spare), np.pad(~lost, spare), fs * float(ratio))


def _resampled(lead: Floats, ratio: Fraction) -> Floats:
    """Return what `scipy.signal.resample_poly` does, several times sooner."""
    up, down = ratio.numerator, ratio.denominator
    if up == down:
        return lead
    reach = _LOBES * max(up, down)
    taps = np.sinc(np.arange(-reach, reach + 1) / max(up, down)) * np.kaiser(2 * reach + 1, 5)
    taps = np.pad(taps * up / taps.sum(), (0, -len(taps) % up))
    phases = np.ascontiguousarray(taps.reshape(-1, up).T[:, ::-1], np.float32)
    out = np.empty(-(-len(lead) * up // down), np.float32)
    _polyphase(np.pad(lead, phases.shape[1]), phases, down, reach, out)
    return out


@compiled
def _polyphase(padded: Floats, phases: Floats, down: int, delay: int, out: Floats) -> None:
    """Filter a lead, padded by a phase's length, with reversed (phase, tap); keep each `down`th."""
    up, width = phases.shape
    first, phase = divmod(delay + up, up)
    whole, part = divmod(down, up)
    for t in range(len(out)):
        total = np.float32(0)
        for k in range(np.uint64(width)):
            total += phases[np.uint64(phase), k] * padded[np.uint64(first) + k]
        out[t] = total
        first, phase = first + whole, phase + part
        if phase >= up:
            first, phase = first + 1, phase - up


def without_hum(leads: Leads) -> Leads:
    """Notch both mains frequencies and their doubles, and any other lone tone.

    Hum too weak to detect beside the mother is still the most regular thing that she leaves.
    """
    tones = np.r_[_HUM_HZ, _lone_tone(leads)]

    def notches(hz: Floats) -> Floats:
        away = np.asarray((hz - tones[:, None]) / _HUM_REACH_HZ, np.float32)
        return np.asarray(np.prod(1 - 1 / (1 + np.square(np.square(away))), axis=0))

    samples = with_response(leads.samples, leads.fs, notches, ringing_s=2)
    return replace(leads, samples=samples * leads.valid)


def _lone_tone(leads: Leads) -> list[float]:
    """Return a line of the spectrum that has no harmonics beside it, as a train of beats has.

    Any steady train can ride on a tone's crests, and gains more there than on a faint heart.
    """
    n_leads, n = leads.samples.shape
    if (count := n // _TONE_FRAME) < 4:
        return []
    frames = leads.samples[:, : count * _TONE_FRAME].reshape(n_leads, count, -1)
    power = np.abs(fft.rfft(frames * np.hanning(_TONE_FRAME).astype(np.float32))) ** 2
    hz = np.fft.rfftfreq(_TONE_FRAME, 1 / leads.fs)
    inside = (hz > 14) & (hz < 90) & (np.abs(hz[:, None] - _HUM_HZ).min(axis=1) > 1)
    power = np.mean(power / (power.sum(axis=2, where=inside, keepdims=True) + 1e-20), axis=1)
    excess = np.max(power / (ndimage.median_filter(power, (1, 25)) + 1e-20), axis=0) * inside - 1
    top = excess.argmax()
    others = excess[np.abs(hz - hz[top]) > 1].max()
    return [float(hz[top])] if excess[top] > max(1.5, 2 * others) else []


def cell_sums(x: Floats) -> Floats:
    """Sum each cell of the last axis, several times sooner than a reduction over so few does."""
    return np.asarray(sum((x[..., k::CELL] for k in range(1, CELL)), x[..., ::CELL]))


def smooth(x: Floats, width: float) -> Floats:
    """Average over about `width` samples of the last axis, with a triangular window."""
    size = 2 * round(width / 2.8) + 1
    rows = np.ascontiguousarray(x).reshape(-1, x.shape[-1])
    if size > rows.shape[1] or x.dtype != np.float32:
        return np.asarray(ndimage.uniform_filter1d(ndimage.uniform_filter1d(x, size), size))
    return _box(_box(rows, size // 2), size // 2).reshape(x.shape)


@compiled
def _box(rows: Floats, reach: int) -> Floats:
    """Average (row, time) within `reach`, mirrored at the ends, which are further apart."""
    out, n, scale = np.empty_like(rows), rows.shape[1], 1 / (2 * reach + 1)
    for row in range(len(rows)):
        source, target = rows[row], out[row]
        total = 2 * source[:reach].astype(np.float64).sum() + source[reach]
        for t in range(n):
            target[t] = total * scale
            new, old = min(t + reach + 1, 2 * n - t - reach - 2), max(t - reach, reach - t - 1)
            total += np.float64(source[np.uint64(max(new, 0))]) - source[np.uint64(old)]
    return out


def band_gain(
    leads: Leads, band_hz: tuple[float, float], *, whiten: bool, restless: bool = False
) -> Floats:
    """Return a (lead, frequency) gain for a band; `whiten` also flattens each lead's noise.

    That is the noise of the quiet moments, or of the loud ones too if the leads are `restless`.
    """
    hz = np.fft.rfftfreq(_FRAME, 1 / leads.fs)
    band = edges_gain(hz, *band_hz, low_order=2)
    n_leads, n = leads.samples.shape
    gain = np.tile(band, (n_leads, 1))
    if not whiten or n < _FRAME:
        return gain
    frames = leads.samples[:, : n - n % _FRAME].reshape(n_leads, -1, _FRAME)
    spectra = np.abs(fft.rfft(frames * np.hanning(_FRAME).astype(np.float32))) ** 2
    whole = np.asarray(leads.valid[:, : n - n % _FRAME].reshape(frames.shape).all(axis=2))
    for row, lead, used in zip(gain, spectra, whole, strict=True):
        power = lead @ band
        if (used := used & (power > 1e-6 * power.mean())).any():
            # Quiet frames count most, since that is where faint beats can be seen.
            quiet = np.quantile(power[used], 0.9 if restless else 0.25)
            noise = (used / np.maximum(power, quiet)) @ lead
            row /= np.sqrt(noise / np.average(noise, weights=band) + _WHITE / (1 + 9 * restless))
    return gain


def filtered(leads: Leads, gain: Floats) -> Leads:
    """Apply a `band_gain` without delay."""
    taps = np.fft.fftshift(np.fft.irfft(gain), axes=1)[:, 1:] * np.hanning(_FRAME + 1)[1:-1]
    samples = np.zeros(leads.samples.shape, np.float32)
    for lead, row, out in zip(leads.samples, taps.astype(np.float32), samples, strict=True):
        correlate(lead[None], np.tile(row, (-(-len(lead) // _PIECE), 1, 1)), _PIECE, out)
    return replace(leads, samples=samples * leads.valid)


def condensed(*parts: Leads) -> list[Leads]:
    """Replace very many leads by the first part's principal components, which hold a dipole."""
    mix = condensing(parts[0])
    return [mixed(part, mix) for part in parts]


def condensing(leads: Leads) -> Floats | None:
    """Return the (component, lead) weights of `condensed`, or None if the leads are few."""
    if len(leads.samples) <= MOST_LEADS:
        return None
    # Clipped, so that neither one loud lead nor one loud moment takes a component for itself.
    size = np.abs(leads.samples).sum(axis=1) / np.maximum(leads.valid.sum(axis=1), 1) + 1e-20
    clipped = np.clip(leads.samples / size[:, None], -6, 6)
    axes = np.linalg.eigh(clipped @ clipped.T)[1][:, ::-1][:, :MOST_LEADS]
    return np.asarray(axes.T / size * leads.valid.any(axis=1), np.float32)


def mixed(leads: Leads, mix: Floats | None) -> Leads:
    if mix is None:
        return leads
    return Leads(mix @ leads.samples, np.tile(leads.valid.any(axis=0), (len(mix), 1)), leads.fs)


@compiled
def correlate(rows: Floats, kernels: Floats, frame: int, out: Floats) -> None:
    """Add to `out` each of (row, time) correlated with its frame's centred (frame, row, lag)."""
    reach = kernels.shape[2] // 2
    for index in range(len(kernels)):
        for row in range(len(rows)):
            for lag in range(-reach, reach + 1):
                first, last = max(index * frame, -lag), min((index + 1) * frame, len(out) - lag)
                target, source = out[first : max(last, 0)], rows[row, first + lag :]
                tap = kernels[index, row, lag + reach]
                for t in range(len(target)):
                    target[t] += tap * source[t]
