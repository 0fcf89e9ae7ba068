"""The `maternal` stage: find the maternal beats once for each set of leads that a chain may use.

The dataset has `beats_s` and `confidence` as (lead, block, beat), padded with NaN. Each block
also keeps the beats in its overlap with its neighbours. Two blocks may time the same QRS by
different points of it, which would blur an average beat that is made of both blocks' beats.
"""

from collections.abc import Mapping
from dataclasses import astuple, replace
from typing import Any

import numpy as np
import xarray as xr

from fhrpipe.catalog.params.base import restore
from fhrpipe.catalog.params.maternal import MaternalParams
from fhrpipe.core.model import Signals
from fhrpipe.core.progress import progress
from fhrpipe.core.rate_and_beats import ALL_LEADS
from fhrpipe.stages.leads import single_leads
from fhrpipe.store.blocks import Block
from fhrpipe.store.signals import lead_names, read_signals, signal_blocks, stage_attrs, text_array

_EDGES = ("first", "start", "stop", "last")
_TIMING_TOLERANCE_S = 0.1
"""Two blocks may time one beat this differently, even on opposite sides of their boundary."""


def maternal(filtered: xr.Dataset, *, alone: bool, params: Mapping[str, Any]) -> xr.Dataset:
    """Return one row of beats from all abdominal leads, or one from each `alone`.

    The thoracic leads are used for every row.
    """
    from fhrpipe.methods.maternal.finder import find_in_each  # It needs numba, slow to import.

    settings, fs = restore(MaternalParams, params), filtered.attrs["fs"]
    names = lead_names(filtered) if alone else [ALL_LEADS]
    blocks, per_block = signal_blocks(filtered, settings), []
    for block in progress(blocks, "maternal beats"):
        signals = read_signals(filtered, block.context)
        per_block.append(find_in_each(single_leads(signals) if alone else [signals]))
    max_beats = max(len(qrs.beats_s) for rows in per_block for qrs in rows)
    beats_s, confidence = np.full((2, len(names), len(blocks), max(max_beats, 1)), np.nan)
    lone = np.zeros(beats_s.shape[:2], bool)
    for k, (block, rows) in enumerate(zip(blocks, per_block, strict=True)):
        for row, qrs in enumerate(rows):
            beats_s[row, k, : len(qrs.beats_s)] = qrs.beats_s + block.first / fs
            confidence[row, k, : len(qrs.beats_s)] = qrs.probability
            lone[row, k] = qrs.lone_fetus
    variables = {
        "beats_s": (("lead", "block", "beat"), beats_s),
        "confidence": (("lead", "block", "beat"), confidence),
        "lone_fetus": (("lead", "block"), lone),
        "samples": (("block", "edge"), np.array([astuple(block) for block in blocks])),
    }
    attrs = stage_attrs(filtered, "maternal", "each lead" if alone else "all leads", settings)
    return xr.Dataset(variables, {"lead": text_array(names), "edge": text_array(_EDGES)}, attrs)


class MaternalBeats:
    """Gives a method the stored maternal beats of its block. With none, the method finds them."""

    def __init__(self, maternal: xr.Dataset | None) -> None:
        self._stored = None if maternal is None else maternal.compute()

    def attach(self, signals: Signals, block: Block, lead: str = ALL_LEADS) -> Signals:
        """Return the block's `signals`, overlap included, with the beats that were found in `lead`.

        They come from one stored block if one covers this one, and else from all that it touches.
        """
        if self._stored is None:
            return signals
        row = self._stored.isel(lead=lead_names(self._stored).index(lead))
        first, start, stop, last = row["samples"].values.T
        covering = np.flatnonzero((first <= block.first) & (block.last <= last))[:1]
        touched = np.flatnonzero((start < block.last) & (block.first < stop))
        used = covering if len(covering) else touched
        beats_s, confidence = row["beats_s"].values[used], row["confidence"].values[used]
        boundaries_s = start[used[1:]] / signals.fs
        since_s = np.r_[block.first / signals.fs, boundaries_s][:, None] - _TIMING_TOLERANCE_S
        until_s = np.r_[boundaries_s, block.last / signals.fs][:, None] + _TIMING_TOLERANCE_S
        inside = (beats_s >= since_s) & (beats_s < until_s)
        beats_s, confidence = beats_s[inside], confidence[inside]
        # A beat at a boundary is in both blocks, and is kept once.
        new = np.diff(np.maximum.accumulate(beats_s), prepend=-np.inf) > _TIMING_TOLERANCE_S
        return replace(
            signals,
            maternal_beats_s=beats_s[new] - block.first / signals.fs,
            maternal_confidence=confidence[new],
            lone_fetus=bool(row["lone_fetus"].values[used].all()),
        )

    def attach_to_each_lead(
        self, signals: Signals, block: Block, leads: list[str]
    ) -> list[Signals]:
        """Return each lead alone, with the beats that were found in it."""
        parts = zip(single_leads(signals), leads, strict=True)
        return [self.attach(part, block, lead) for part, lead in parts]
