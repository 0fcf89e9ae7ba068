"""Beats as peaks of the product of two wavelet details (Zidelmal et al. 2012)."""

import numpy as np

from fhrpipe.catalog.params.detectors import WaveletParams
from fhrpipe.core.model import Estimate, Floats, Ints, Signals
from fhrpipe.core.rates import GAP_S
from fhrpipe.dsp.peaks import local_peaks, vertex
from fhrpipe.methods.detectors.common import filtered

_MISSED = 1.5  # Search back in an interval this many times the one before.


def estimate(signals: Signals, params: WaveletParams) -> Estimate:
    """Find the beats of one lead, of either polarity."""
    fine, coarse = (haar_detail(signals, scale * params.scale_s) for scale in (1, 2))
    product = np.abs(fine * coarse)
    peaks = local_peaks(product, round(params.refractory_s * signals.fs))
    limit = params.threshold * product.max()
    beats = _with_search_back(peaks / signals.fs, product[peaks], limit)
    return Estimate(beats_s=vertex(product, peaks[beats]) / signals.fs)


def haar_detail(signals: Signals, span_s: float) -> Floats:
    """Return the mean of the half span after each sample, less that of the half span before.

    This is the undecimated Haar detail, at a scale that does not depend on the sampling rate.
    """
    half_s = span_s / 2
    return filtered(signals, lambda hz: 2j * np.sinc(hz * half_s) * np.sin(np.pi * hz * half_s))


def _with_search_back(times_s: Floats, heights: Floats, limit: float) -> Ints:
    """Return the peaks above the limit, and above half of it where a beat is overdue."""
    beats: list[int] = []
    for peak in np.flatnonzero(heights > limit):
        if len(beats) > 1:
            usual_s = min(times_s[beats[-1]] - times_s[beats[-2]], GAP_S / 2)
            if times_s[peak] - times_s[beats[-1]] > _MISSED * usual_s:
                passed = np.arange(beats[-1] + 1, peak)
                beats.extend(passed[heights[passed] > limit / 2])
        beats.append(int(peak))
    return np.array(beats, np.intp)
