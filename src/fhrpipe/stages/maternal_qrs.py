"""Add the stored maternal beats to a result, so that the two heart rates can be compared."""

from dataclasses import replace

import numpy as np

from fhrpipe.core.model import Signals
from fhrpipe.core.rate_and_beats import RateAndBeats
from fhrpipe.stages.maternal import MaternalBeats
from fhrpipe.store.blocks import Block

_MIN_CONFIDENCE = 0.5
"""A maternal beat with a lower confidence is left out, whatever the method's own threshold is."""


def with_maternal_qrs(result: RateAndBeats, stored: MaternalBeats, lead: str) -> RateAndBeats:
    """Add the beats that were found in `lead`, unless the method gave its own."""
    if result.maternal_beats_s is not None:
        return result
    length = round(result.duration_s * result.fs)
    empty = Signals.from_arrays(np.zeros((1, 0)), result.fs)
    signals = stored.attach(empty, Block(0, 0, length, length), lead)
    beats_s, confidence = signals.maternal_beats_s, signals.maternal_confidence
    if beats_s is None or confidence is None:
        return result
    inside = (beats_s >= result.start_s) & (beats_s < result.duration_s)
    kept = inside & (confidence >= _MIN_CONFIDENCE)
    twin = result.twin and with_maternal_qrs(result.twin, stored, lead)
    return replace(
        result, maternal_beats_s=beats_s[kept], maternal_confidence=confidence[kept], twin=twin
    )
