"""Choose the lead that shows the fetal ECG best, without a reference."""

import math

import numpy as np
import xarray as xr

from fhrpipe.analysis.metrics.periodicity import fetal_periodicity
from fhrpipe.store.signals import read_signals, used_samples

# The leads are judged on a few windows that are spread over the recording, whatever its length.
_MAX_WINDOWS = 8
_WINDOW_S = 20


def best_lead(signal: xr.Dataset) -> int:
    """Return the index of the abdominal lead that is the most periodic at a fetal rate."""
    if signal.sizes["lead"] == 1:
        return 0
    used, fs = used_samples(signal), signal.attrs["fs"]
    length = min(round(_WINDOW_S * fs), len(used))
    count = min(_MAX_WINDOWS, math.ceil(len(used) / length))
    starts = np.linspace(used.start, used.stop - length, count).astype(int)
    windows = (read_signals(signal, slice(start, start + length)).abdominal for start in starts)
    return int(np.argmax(sum(fetal_periodicity(leads, fs) for leads in windows)))
