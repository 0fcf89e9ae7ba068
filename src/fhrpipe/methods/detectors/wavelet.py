"""QRS detection from the product of two wavelet details (Zidelmal et al. 2012)."""

import numpy as np

from fhrpipe.catalog.params.detectors import WaveletParams
from fhrpipe.core.model import Estimate, Floats, Ints, Signals
from fhrpipe.core.rates import MAX_RR_INTERVAL_S
from fhrpipe.dsp.peaks import interpolate_peaks, local_peaks
from fhrpipe.methods.detectors.common import filter_lead

_SEARCH_BACK_RR = 1.5
"""Search back in an RR interval that is this many times the previous one."""


def estimate(signals: Signals, params: WaveletParams) -> Estimate:
    """Find the beats of one lead, of either polarity."""
    fine, coarse = (haar_detail(signals, scale * params.scale_s) for scale in (1, 2))
    product = np.abs(fine * coarse)
    peaks = local_peaks(product, round(params.refractory_s * signals.fs))
    threshold = params.threshold * product.max()
    beats = _with_search_back(peaks / signals.fs, product[peaks], threshold)
    return Estimate(beats_s=interpolate_peaks(product, peaks[beats]) / signals.fs)


def haar_detail(signals: Signals, span_s: float) -> Floats:
    """Return the undecimated Haar wavelet detail of the lead, at a scale given in seconds.

    It is the mean over the half span after each sample, minus that over the half span before.
    Unlike the dyadic levels of PyWavelets, this scale does not depend on the sampling rate.
    """
    half_s = span_s / 2
    return filter_lead(signals, lambda hz: 2j * np.sinc(hz * half_s) * np.sin(np.pi * hz * half_s))


def _with_search_back(times_s: Floats, heights: Floats, threshold: float) -> Ints:
    """Return the peaks above the threshold, or above half of it where a beat is overdue."""
    beats: list[int] = []
    for peak in np.flatnonzero(heights > threshold):
        if len(beats) > 1:
            last_rr_s = min(times_s[beats[-1]] - times_s[beats[-2]], MAX_RR_INTERVAL_S / 2)
            if times_s[peak] - times_s[beats[-1]] > _SEARCH_BACK_RR * last_rr_s:
                skipped = np.arange(beats[-1] + 1, peak)
                beats.extend(skipped[heights[skipped] > threshold / 2])
        beats.append(int(peak))
    return np.array(beats, np.intp)
