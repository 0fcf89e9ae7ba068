"""List and describe the stretches of each lead that the filter stage blanked as damaged."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from fhrpipe.dsp.runs import runs
from fhrpipe.store.signals import lead_dims, lead_names, used_samples

_READ_WINDOW_S = 400
"""The damage codes are read in windows of this length, to bound the memory."""
_MAX_LISTED_LEADS = 6


@dataclass(frozen=True)
class Damage:
    """A stretch of one lead that was left out. `kind` says why, such as `missing`."""

    lead: str
    kind: str
    start_s: float
    end_s: float


def damaged_stretches(filtered: xr.Dataset) -> list[Damage]:
    """Return every damaged stretch of a `filtered` dataset, lead by lead and in time order."""
    fs, by_lead = filtered.attrs["fs"], dict[str, list[Damage]]()
    step = round(_READ_WINDOW_S * fs)
    for start in used_samples(filtered)[::step]:
        for name, dim in lead_dims(filtered).items():
            variable, leads = filtered.variables[f"{name}_damage"], lead_names(filtered, dim)
            for lead, codes in zip(leads, variable[:, start : start + step].values, strict=True):
                stretches = by_lead.setdefault(lead, [])
                for first, stop in np.column_stack(runs(codes)).tolist():
                    kind = variable.attrs["kinds"][codes[first]]
                    stretch = Damage(lead, kind, (start + first) / fs, (start + stop) / fs)
                    _append_or_join(stretches, stretch)
    return [stretch for stretches in by_lead.values() for stretch in stretches]


def describe_damage(stretches: list[Damage]) -> list[str]:
    """Return a sentence for each lead on the time it lost. Leads that lost the same share one."""
    lost_s: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for stretch in stretches:
        lost_s[stretch.lead][stretch.kind] += stretch.end_s - stretch.start_s
    leads_by_loss = defaultdict(list)
    for lead, by_kind in lost_s.items():
        loss = ", ".join(f"{round(time_s, 3):g} s ({kind})" for kind, time_s in by_kind.items())
        leads_by_loss[loss].append(lead)
    return [f"{name_leads(leads)}: left out {loss}" for loss, leads in leads_by_loss.items()]


def name_leads(leads: Sequence[str]) -> str:
    """List a few leads by name, or give the number of many."""
    if len(leads) <= _MAX_LISTED_LEADS:
        return ", ".join(leads)
    return f"{len(leads)} leads ({leads[0]}, {leads[1]}, ..., {leads[-1]})"


def _append_or_join(stretches: list[Damage], new: Damage) -> None:
    """Append a stretch, or lengthen the last one if the new one continues it."""
    if stretches and (stretches[-1].kind, stretches[-1].end_s) == (new.kind, new.start_s):
        stretches[-1] = replace(stretches[-1], end_s=new.end_s)
    else:
        stretches.append(new)
