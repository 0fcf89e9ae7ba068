"""Find where the NMF rate is that of the maternal ECG's remnant, and not of the fetus.

A spectrogram has a rate but no beat times, so the pulses at that rate are first picked from the
lead's envelope. They then undergo the same test for locking to the mother as the beats of `track`.
"""

import numpy as np
from scipy import ndimage, signal

from fhrpipe.core.model import TRACE_HZ, Floats, Mask, Signals
from fhrpipe.dsp.filters import band_pass
from fhrpipe.methods.track.search.locking import excess_locking, locking_index

_BAND_HZ = (8.0, 45.0)
"""The envelope is the RMS of the lead in this band."""
_QRS_S = 0.03
"""The time over which that RMS is taken."""
_CYCLE_SAMPLES = 50
"""The envelope is resampled to this many samples per cycle of the NMF rate."""
_MAX_PEAK = 2.0
"""The envelope is clipped at this multiple of its local mean, so that no one spike dominates."""
_LEVEL_CYCLES = 4
"""That mean is taken over this many cycles."""
_MIN_PULSE_CYCLES = 0.7
"""The shortest distance between two pulses."""
_MIN_BEATS = 8
_AVERAGE_S = 12.0
"""The measures of locking are averaged over this time."""
_MAX_LOCKING = 0.4
"""No fetus has a higher locking index. This limit and the next two were chosen on single leads of
`adfecgdb`, of `cinc2013-set-a`, and of signals with no fetus."""
_SUSPECT_LOCKING = 0.15
"""A higher index may be a remnant's, or that of a steady fetus in phase with a steady mother."""
_MAX_EXCESS_LOCKING = 0.06
"""Of those two, only the remnant has more `excess_locking` than this."""
_RATE_RATIOS = np.array([1 / 2, 2 / 3, 1, 3 / 2, 2, 3])
"""A remnant's rate is one of these multiples of the maternal rate."""
_RATE_TOLERANCE = 0.05
"""It may differ from that multiple by this fraction."""
_MATERNAL_RATE_S = 3.0
"""The time over which the maternal rate is measured."""


def is_locked_to_mother(lead: Signals, times_s: Floats, rate_bpm: Floats) -> Mask:
    """Mark the samples of a 4 Hz rate that are locked to the maternal beats of `lead`."""
    maternal_s, has_rate = lead.maternal_beats_s, np.isfinite(rate_bpm)
    if maternal_s is None or len(maternal_s) < _MIN_BEATS or not has_rate.any():
        return np.zeros(len(times_s), bool)
    pulses_s = _pulse_times(lead, times_s[has_rate], rate_bpm[has_rate])
    if not len(pulses_s):
        return np.zeros(len(times_s), bool)
    measures = [
        np.interp(times_s, pulses_s, locking_index(pulses_s, maternal_s)),
        np.interp(times_s, pulses_s, excess_locking(pulses_s, maternal_s)),
        _is_related_rate(times_s, rate_bpm, maternal_s),
    ]
    width = round(_AVERAGE_S * TRACE_HZ) + 1
    locking, excess, related = ndimage.uniform_filter1d(np.stack(measures), width)
    follows = (locking > _SUSPECT_LOCKING) & (excess > _MAX_EXCESS_LOCKING)
    return np.asarray(has_rate & (related > 0.5) & (follows | (locking > _MAX_LOCKING)))


def _pulse_times(lead: Signals, times_s: Floats, rate_bpm: Floats) -> Floats:
    """Return the times of the envelope's peaks, about one in each cycle of the rate."""
    power = band_pass(lead.abdominal[0], lead.fs, *_BAND_HZ).astype(np.float64) ** 2
    rms = np.sqrt(ndimage.uniform_filter1d(power, max(round(_QRS_S * lead.fs), 1)).clip(0))
    sample_s = np.arange(len(rms)) / lead.fs
    cycles = np.cumsum(np.interp(sample_s, times_s, rate_bpm)) / 60 / lead.fs
    grid = np.arange(int(cycles[-1]) * _CYCLE_SAMPLES) / _CYCLE_SAMPLES
    grid_s = np.interp(grid, cycles, sample_s)
    envelope = np.interp(grid_s, sample_s, rms)
    level = ndimage.uniform_filter1d(envelope, _LEVEL_CYCLES * _CYCLE_SAMPLES)
    by_cycle = np.minimum(envelope, _MAX_PEAK * level).reshape(-1, _CYCLE_SAMPLES)
    # Averaging each cycle with its neighbours favours the peaks that recur at this rate.
    envelope = ndimage.gaussian_filter1d(by_cycle, 1, axis=0).ravel()
    peaks, _ = signal.find_peaks(envelope, distance=_MIN_PULSE_CYCLES * _CYCLE_SAMPLES)
    return grid_s[peaks]


def _is_related_rate(times_s: Floats, rate_bpm: Floats, maternal_s: Floats) -> Mask:
    """Mark where the rate is the maternal one, or a simple multiple of it."""
    edges_s = times_s + _MATERNAL_RATE_S * np.array([[-0.5], [0.5]])
    before, after = np.interp(edges_s, maternal_s, np.arange(len(maternal_s)))
    multiples = np.outer(60 * (after - before) / _MATERNAL_RATE_S, _RATE_RATIOS)
    near = np.abs(rate_bpm[:, None] - multiples) < _RATE_TOLERANCE * multiples
    return np.asarray(near.any(axis=1))
