"""The `template` canceller: subtract a moving average of the maternal beat from each lead alone."""

from fhrpipe.catalog.params.template import TemplateParams
from fhrpipe.core.model import Floats, Signals
from fhrpipe.methods.maternal.finder import find_maternal_qrs
from fhrpipe.methods.maternal.model import maternal_ecg


def cancel(signals: Signals, params: TemplateParams) -> Floats:
    """Return the abdominal (lead, time) less the maternal ECG that `maternal.model` fits."""
    leads, beats_s = signals.abdominal, find_maternal_qrs(signals).beats_s
    return leads - maternal_ecg(leads, signals.valid, signals.fs, beats_s, params.average_beats)
