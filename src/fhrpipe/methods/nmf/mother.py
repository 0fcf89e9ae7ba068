"""Tell where the rate is that of something locked to the mother's beats, such as her residue.

A spectrogram has lost the timing, so the signal is asked. Its envelope pulses at the rate that was
found. If most of that pulsing repeats with her cycle, it is hers. A fetus at her very rate drifts
through her cycle, and one that decelerates through her rate does not stay there.
"""

import numpy as np
from scipy import ndimage

from fhrpipe.core.model import TRACE_HZ, Floats, Mask, Signals
from fhrpipe.dsp.filters import band_pass

_BAND_HZ = (8.0, 45.0)
_QRS_S, _LEVEL_S = 0.03, 2.0
_ENVELOPE_HZ = 100.0
_TALLEST = 4.0
"""Times the envelope's level, so that one spike does not decide."""
_FEWEST_BEATS = 8
_PLACES, _CYCLES = 40, 41
"""Her cycle is cut into places, and each is averaged over this many cycles."""
_HARMONICS = (1, 2, 3)
_BLUR_S = 0.9
_RATE_S, _SPAN_S = 3.0, 12.0
_RATIOS = np.array([1 / 2, 2 / 3, 1, 3 / 2, 2, 3])
_NEAR = 0.05


def follows_mother(lead: Signals, times_s: Floats, rate_bpm: Floats) -> Mask:
    """Mark the samples of a 4 Hz rate that are locked to the lead's maternal beats."""
    beats_s, seen = lead.maternal_beats_s, np.isfinite(rate_bpm)
    if beats_s is None or len(beats_s) < _FEWEST_BEATS or not seen.any():
        return np.zeros(len(times_s), bool)
    at_s = np.arange(0, lead.duration_s, 1 / _ENVELOPE_HZ)
    envelope = _envelope(lead, at_s)
    hers = _with_her_cycle(envelope, at_s, beats_s)
    cycles = np.cumsum(np.interp(at_s, times_s[seen], rate_bpm[seen])) / 60 / _ENVELOPE_HZ
    turns = np.exp(2j * np.pi * np.outer(_HARMONICS, cycles))

    def pulsing(part: Floats) -> Floats:
        local = ndimage.gaussian_filter1d(part * turns, _BLUR_S * _ENVELOPE_HZ)
        return _sustained(np.interp(times_s, at_s, (np.abs(local) ** 2).sum(axis=0)))

    in_step = _sustained(_at_her_rate(times_s, rate_bpm, beats_s).astype(float)) > 0.5
    return np.asarray(seen & in_step & (pulsing(hers) > pulsing(envelope - hers)))


def _envelope(lead: Signals, at_s: Floats) -> Floats:
    """Return the amplitude over its running level, less 1."""
    power = band_pass(lead.abdominal[0], lead.fs, *_BAND_HZ).astype(np.float64) ** 2
    power = ndimage.uniform_filter1d(power, max(round(_QRS_S * lead.fs), 1))
    size = np.sqrt(np.maximum(np.interp(at_s * lead.fs, np.arange(len(power)), power), 0))
    level = ndimage.uniform_filter1d(size, round(_LEVEL_S * _ENVELOPE_HZ))
    relative = np.divide(size, level, out=np.ones_like(size), where=level > 1e-6 * size.max())
    return np.asarray(np.minimum(relative, _TALLEST) - 1)


def _with_her_cycle(envelope: Floats, at_s: Floats, beats_s: Floats) -> Floats:
    """Return the part of an envelope that the cycles around each have in common."""
    numbers = np.arange(len(beats_s))
    places = np.arange((len(beats_s) - 1) * _PLACES) / _PLACES
    folded = np.interp(np.interp(places, numbers, beats_s), at_s, envelope).reshape(-1, _PLACES)
    usual = ndimage.uniform_filter1d(folded, _CYCLES, axis=0).ravel()
    inside = (at_s >= beats_s[0]) & (at_s <= beats_s[-1])
    return np.asarray(inside * np.interp(np.interp(at_s, beats_s, numbers), places, usual))


def _at_her_rate(times_s: Floats, rate_bpm: Floats, beats_s: Floats) -> Mask:
    """Mark where the rate is hers, or a simple multiple of it."""
    ends_s = times_s + _RATE_S * np.array([[-0.5], [0.5]])
    before, after = np.interp(ends_s, beats_s, np.arange(len(beats_s)))
    multiples = np.outer(60 * (after - before) / _RATE_S, _RATIOS)
    return np.asarray((np.abs(rate_bpm[:, None] - multiples) < _NEAR * multiples).any(axis=1))


def _sustained(trace: Floats) -> Floats:
    return np.asarray(ndimage.uniform_filter1d(trace, round(_SPAN_S * TRACE_HZ) + 1))
