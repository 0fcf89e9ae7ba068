"""Give every result the maternal beats that its chain knows, to compare its rate with hers."""

from dataclasses import replace

import numpy as np

from fhrpipe.core.model import Signals
from fhrpipe.core.result import Result
from fhrpipe.stages.maternal import MaternalBeats
from fhrpipe.store.blocks import Block

_HERS = 0.5
"""A beat that is less likely than this is not shown as hers, whatever the method withholds."""


def with_maternal_qrs(result: Result, mothers: MaternalBeats, lead: str) -> Result:
    """Add the beats that were found in `lead`, unless the method gave its own."""
    if result.maternal_beats_s is not None:
        return result
    length = round(result.duration_s * result.fs)
    nothing = Signals.from_arrays(np.zeros((1, 0)), result.fs)
    known = mothers.given(nothing, Block(0, 0, length, length), lead)
    beats_s, chance = known.maternal_beats_s, known.maternal_confidence
    if beats_s is None or chance is None:
        return result
    hers = (chance >= _HERS) & (beats_s >= result.start_s) & (beats_s < result.duration_s)
    twin = result.twin and with_maternal_qrs(result.twin, mothers, lead)
    return replace(
        result, maternal_beats_s=beats_s[hers], maternal_confidence=chance[hers], twin=twin
    )
