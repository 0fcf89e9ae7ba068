"""Find the mother's beats, once for each set of leads that a chain may see.

The dataset has `beats_s` and `confidence` as (lead, block, beat), padded with NaN. Each block
keeps the beats of its context too: two blocks may time the same QRS by different points of it,
which would blur an average beat that spans their seam.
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
from fhrpipe.core.result import ALL_LEADS
from fhrpipe.stages.leads import single_leads
from fhrpipe.store.blocks import Block
from fhrpipe.store.signals import described, labels, lead_names, signal_blocks, window

_EDGES = ("first", "start", "stop", "last")
_SEAM_S = 0.1
"""Two blocks may time one beat this differently, each on the other's side of the seam."""


def maternal(filtered: xr.Dataset, *, alone: bool, params: Mapping[str, Any]) -> xr.Dataset:
    """Return one row of beats from all abdominal leads, or one from each `alone`.

    Every row also sees the thoracic leads.
    """
    from fhrpipe.methods.maternal.finder import find_mothers  # It needs numba, slow to import.

    settings, fs = restore(MaternalParams, params), filtered.attrs["fs"]
    names = lead_names(filtered) if alone else [ALL_LEADS]
    blocks, found = signal_blocks(filtered, settings), []
    for block in progress(blocks, "maternal beats"):
        whole = window(filtered, block.context)
        found.append(find_mothers(single_leads(whole) if alone else [whole]))
    most = max(len(mother.beats_s) for mothers in found for mother in mothers)
    beats_s, confidence = np.full((2, len(names), len(blocks), max(most, 1)), np.nan)
    lone = np.zeros(beats_s.shape[:2], bool)
    for k, (block, mothers) in enumerate(zip(blocks, found, strict=True)):
        for row, mother in enumerate(mothers):
            beats_s[row, k, : len(mother.beats_s)] = mother.beats_s + block.first / fs
            confidence[row, k, : len(mother.beats_s)] = mother.chance
            lone[row, k] = mother.lone_fetus
    variables = {
        "beats_s": (("lead", "block", "beat"), beats_s),
        "confidence": (("lead", "block", "beat"), confidence),
        "lone_fetus": (("lead", "block"), lone),
        "samples": (("block", "edge"), np.array([astuple(block) for block in blocks])),
    }
    attrs = described(filtered, "maternal", "each lead" if alone else "all leads", settings)
    return xr.Dataset(variables, {"lead": labels(names), "edge": labels(_EDGES)}, attrs)


class MaternalBeats:
    """Hands a method the maternal beats of its block. With no dataset, it finds them itself."""

    def __init__(self, maternal: xr.Dataset | None) -> None:
        self._stored = None if maternal is None else maternal.compute()

    def given(self, signals: Signals, block: Block, lead: str = ALL_LEADS) -> Signals:
        """Return `signals`, which hold the block's context, with the beats found in `lead`."""
        if self._stored is None:
            return signals
        row = self._stored.isel(lead=lead_names(self._stored).index(lead))
        first, start, stop, last = row["samples"].values.T
        covering = np.flatnonzero((first <= block.first) & (block.last <= last))[:1]
        touched = np.flatnonzero((start < block.last) & (block.first < stop))
        used = covering if len(covering) else touched
        beats_s, chance = row["beats_s"].values[used], row["confidence"].values[used]
        seams_s = start[used[1:]] / signals.fs
        since_s = np.r_[block.first / signals.fs, seams_s][:, None] - _SEAM_S
        until_s = np.r_[seams_s, block.last / signals.fs][:, None] + _SEAM_S
        inside = (beats_s >= since_s) & (beats_s < until_s)
        beats_s, chance = beats_s[inside], chance[inside]
        # A beat at a seam is in both blocks.
        new = np.diff(np.maximum.accumulate(beats_s), prepend=-np.inf) > _SEAM_S
        return replace(
            signals,
            maternal_beats_s=beats_s[new] - block.first / signals.fs,
            maternal_confidence=chance[new],
            lone_fetus=bool(row["lone_fetus"].values[used].all()),
        )

    def each(self, signals: Signals, block: Block, leads: list[str]) -> list[Signals]:
        """Return each lead alone, with the beats that were found in it."""
        parts = zip(single_leads(signals), leads, strict=True)
        return [self.given(part, block, lead) for part, lead in parts]
