"""Detect a heart that beats faster or slower than the range in which `track` is reliable."""

import numpy as np
from scipy import ndimage

from fhrpipe.core.model import Floats, Mask
from fhrpipe.dsp.peaks import windows_around
from fhrpipe.dsp.runs import long_runs, merge_runs, runs
from fhrpipe.methods.track.search.beat_train import BeatTrain

MIN_BPM, MAX_BPM = 40, 260
_TOLERANCE = 1.015
"""A rate is out of range only if it passes a limit by this factor."""
MAX_RR_S = 60 / MIN_BPM * _TOLERANCE
MIN_RUN = 3
"""The fewest RR intervals that make a stretch out of range."""
_RATE_INTERVALS = 7
"""A fast rate is judged over this many intervals, as one premature beat may come at any speed."""
_MIN_FAST_FRACTION = 0.7
"""The rate is also too fast if this fraction of them is too short or holds a skipped beat."""
_MIN_SKIPPED_SNR = 2.5
"""A beat that the train has skipped has at least this SNR."""
_MIN_SKIPPED_AMPLITUDE = 0.7
"""It also has this fraction of the amplitude of the beats on either side."""
_CLEAR_LOG_RATIO = 8.0
"""The log-likelihood ratio of a beat that needs no support from the rhythm."""
_MAX_PAUSE_S = 6.0
"""A slow rhythm has no longer RR interval than this."""
_MAX_SLOW_CHANGE = 0.15
"""A slow rhythm has no larger median change of log RR than this."""
_MAX_MATERNAL_BPM = 190
"""No mother keeps a faster median rate than this."""
_MAX_PAIR_BPM = (125, 215)
"""It is not believed that one of two hearts keeps above the first rate, and one the second."""


def implausible_rates(maternal_s: Floats, fetal_s: Floats) -> bool:
    """Tell whether two trains of clear beats are too fast to be a mother and her fetus."""
    if min(len(maternal_s), len(fetal_s)) < _RATE_INTERVALS:
        return False
    maternal_bpm, fetal_bpm = (60 / np.median(np.diff(x)) for x in (maternal_s, fetal_s))
    both_fast = np.all(np.sort([maternal_bpm, fetal_bpm]) > _MAX_PAIR_BPM)
    return bool(maternal_bpm > _MAX_MATERNAL_BPM or both_fast)


def too_fast(train: BeatTrain) -> Mask:
    """Mark the RR intervals above `MAX_BPM`, also if the train has only every 2nd or 3rd beat."""
    rr_s, evidence = np.diff(train.beats_s), train.evidence
    fast = ndimage.uniform_filter1d(rr_s, _RATE_INTERVALS) < 60 / MAX_BPM / _TOLERANCE
    # Amplitudes are relative to the template, since skipped beats have inflated the noise.
    amplitude = evidence.snr / (evidence.expected_snr + 0.1)
    at_beats = train.at_beats(amplitude)
    min_amplitude = _MIN_SKIPPED_AMPLITUDE * (at_beats[1:] + at_beats[:-1]) / 2
    skipped = np.zeros(len(rr_s), bool)
    for divisor in (2, 3):
        samples = np.rint((train.beats_s[:-1] + rr_s / divisor) * train.fs).astype(int)
        peak = windows_around(amplitude, samples, 3).max(axis=1)
        significant = peak * evidence.expected_snr.take(samples, mode="clip") > _MIN_SKIPPED_SNR
        skipped |= significant & (peak > min_amplitude) & (rr_s / divisor < 60 / MAX_BPM)
    fraction = ndimage.uniform_filter1d((fast | skipped).astype(float), _RATE_INTERVALS)
    fast = merge_runs(long_runs(fast | (fraction > _MIN_FAST_FRACTION), MIN_RUN), _RATE_INTERVALS)
    return ndimage.binary_dilation(fast, iterations=2)


def too_slow(train: BeatTrain) -> Mask:
    """Mark the RR intervals where clear beats come regularly, but below `MIN_BPM`."""
    log_ratio = train.beat_log_ratio
    real = np.flatnonzero(log_ratio > 0)  # The rhythm prior may have put false beats between them.
    slow, rr_s = np.zeros(len(log_ratio) - 1, bool), np.diff(train.beats_s[real])
    clear = np.minimum(log_ratio[real[1:]], log_ratio[real[:-1]]) > _CLEAR_LOG_RATIO
    long = clear & (rr_s > MAX_RR_S) & (rr_s < _MAX_PAUSE_S)
    for start, stop in zip(*runs(long_runs(long, MIN_RUN)), strict=True):
        if np.median(np.abs(np.diff(np.log(rr_s[start:stop])))) < _MAX_SLOW_CHANGE:
            slow[real[start] : real[stop]] = True
    return slow
