"""Template subtraction followed by ICA: the field's standard baseline (Behar et al. 2014)."""

import numpy as np

from fhrpipe.catalog.params.multichannel import TemplateIcaParams
from fhrpipe.core.model import Floats, Signals
from fhrpipe.dsp.filters import band_pass
from fhrpipe.methods.cancellers import template
from fhrpipe.methods.cancellers.ica import unmixing

_QRS_BAND_HZ = (10.0, 80.0)


def cancel(signals: Signals, params: TemplateIcaParams) -> Floats:
    """Return the independent components of the residual, the most peaked first.

    Each has the amplitude and sign with which it appears in its strongest lead. Rows beyond the
    rank of the residual are zero.
    """
    residual = template.cancel(signals, params) * signals.valid
    unmix = unmixing(band_pass(residual, signals.fs, *_QRS_BAND_HZ))
    components = np.zeros_like(residual)
    for row, weights, pattern in zip(components, unmix, np.linalg.pinv(unmix).T, strict=False):
        row[:] = max(pattern, key=abs) * weights @ residual
    return components
