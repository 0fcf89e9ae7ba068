"""Detect a heart that beats faster or slower than the range in which `track` is reliable."""

import numpy as np
from scipy import ndimage

from fhrpipe.core.model import Floats, Mask
from fhrpipe.dsp.peaks import highest_near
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
_SKIPPING_INTERVALS = 15
"""The search for skipped beats pools this many intervals, since each may be far below the noise."""
_BRIDGED_INTERVALS = 60
"""Between two stretches that are too fast, so many unclear intervals may be halved ones."""
_MIN_SKIPPED_SNR = 4.0
"""Together, the beats that the train has skipped there have at least this SNR."""
_MIN_SKIPPED_AMPLITUDE = 0.45
"""They also have this fraction of the amplitude of its own beats."""
CLEAR_LOG_RATIO = 8.0
"""The log-likelihood ratio of a beat that needs no support from the rhythm."""
_MAX_PAUSE_S = 6.0
"""A slow rhythm has no longer RR interval than this."""
_MAX_SLOW_CHANGE = 0.15
"""A slow rhythm has no larger median change of log RR than this."""


def too_fast(train: BeatTrain) -> Mask:
    """Mark the RR intervals above `MAX_BPM`, also if the train has only every 2nd or 3rd beat."""
    rr_s = np.diff(train.beats_s) / _beats_per_interval(train)
    fast = ndimage.uniform_filter1d(rr_s, _RATE_INTERVALS) < 60 / MAX_BPM / _TOLERANCE
    unclear = ndimage.median_filter(train.beat_log_ratio[1:], _SKIPPING_INTERVALS) < CLEAR_LOG_RATIO
    fast = merge_runs(long_runs(fast, MIN_RUN), _BRIDGED_INTERVALS, across=unclear)
    return ndimage.binary_dilation(fast, iterations=2)


def skips_beats(train: BeatTrain) -> Mask:
    """Mark the RR intervals where the train has only every 2nd or 3rd beat of its source."""
    return _beats_per_interval(train) > 1


def _beats_per_interval(train: BeatTrain) -> Floats:
    """Return 2 or 3 where the template also matches at a half or a third of an interval; or 1."""
    rr_s, evidence, samples = (
        np.diff(train.beats_s),
        train.evidence,
        np.arange(len(train.posterior)),
    )

    def pooled_snr(times_s: Floats) -> Floats:
        snr = np.interp(times_s * train.fs, samples, evidence.snr)
        return ndimage.uniform_filter1d(snr, _SKIPPING_INTERVALS)

    own = ndimage.uniform_filter1d(train.at_beats(evidence.snr)[1:], _SKIPPING_INTERVALS)
    noise = 1 / np.sqrt(min(_SKIPPING_INTERVALS, len(rr_s)))
    threshold = np.maximum(_MIN_SKIPPED_AMPLITUDE * own, _MIN_SKIPPED_SNR * noise)
    # The beats mark the centre of the QRS, which may lie a little beside the template's.
    peaks_s = (
        highest_near(evidence.snr, np.rint(train.beats_s * train.fs).astype(int), 2) / train.fs
    )
    starts_s = train.beats_s[:-1] + np.median(peaks_s - train.beats_s)
    counts = np.ones(len(rr_s))
    for divisor in (3, 2):
        counts[pooled_snr(starts_s + rr_s / divisor) > threshold] = divisor
    return counts


def too_slow(train: BeatTrain) -> Mask:
    """Mark the RR intervals where clear beats come regularly, but below `MIN_BPM`."""
    log_ratio = train.beat_log_ratio
    real = np.flatnonzero(log_ratio > 0)  # The rhythm prior may have put false beats between them.
    slow, rr_s = np.zeros(len(log_ratio) - 1, bool), np.diff(train.beats_s[real])
    clear = np.minimum(log_ratio[real[1:]], log_ratio[real[:-1]]) > CLEAR_LOG_RATIO
    long = clear & (rr_s > MAX_RR_S) & (rr_s < _MAX_PAUSE_S)
    for start, stop in zip(*runs(long_runs(long, MIN_RUN)), strict=True):
        if np.median(np.abs(np.diff(np.log(rr_s[start:stop])))) < _MAX_SLOW_CHANGE:
            slow[real[start] : real[stop]] = True
    return slow
