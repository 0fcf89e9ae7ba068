"""The filtering step of the Pan-Tompkins, Hilbert and wavelet detectors."""

import numpy as np

from fhrpipe.core.model import Floats, Signals
from fhrpipe.dsp.filters import Response, apply_response

_RINGING_S = 1.0
"""Longer than the impulse response of any of their filters."""


def filter_lead(signals: Signals, response: Response) -> Floats:
    """Apply a frequency response to the first abdominal lead. Gaps stay zero."""
    lead = signals.abdominal[0].astype(np.float64)
    return np.where(signals.valid[0], apply_response(lead, signals.fs, response, _RINGING_S), 0)
