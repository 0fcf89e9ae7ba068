"""Labours in noise whose rates and noise played no part in the development of `track`."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import wfdb

from fhrpipe.core.model import TRACE_HZ
from fhrpipe.simulator.stress_cases import LABOUR_S, StressCase, labour_cases

_FIRST_TRACE, _COUNT, _FIRST_SEED = "1158", 24, 200
"""The traces before this one were used in development."""
_STEP_S = 10


def held_out_labours(data: Path) -> dict[str, StressCase]:
    return labour_cases(dict(islice(_decelerating_stretches(data), _COUNT)), _FIRST_SEED)


def _decelerating_stretches(data: Path) -> Iterator[tuple[str, int]]:
    """Yield each trace with its first stretch that has no gap, and is 12-40 % under 100 bpm."""
    paths = sorted(data.glob("ctg-labelled/ctu-uhb/*.hea"))
    for path in (path.with_suffix("") for path in paths if path.stem >= _FIRST_TRACE):
        bpm = wfdb.rdrecord(str(path)).p_signal[:, 0]
        for start_s in range(0, int(len(bpm) / TRACE_HZ) - LABOUR_S, _STEP_S):
            stretch = bpm[round(start_s * TRACE_HZ) : round((start_s + LABOUR_S) * TRACE_HZ)]
            if stretch.min() > 50 and 0.12 <= np.mean(stretch < 100) <= 0.4:
                yield path.relative_to(data).as_posix(), start_s
                break
