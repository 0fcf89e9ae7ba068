"""Arrays that are already in memory, as a recording."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fhrpipe.core.errors import InputError
from fhrpipe.core.model import Floats, Recording
from fhrpipe.core.result import ALL_LEADS
from fhrpipe.io.signals.recording import check_limits
from fhrpipe.io.signals.source import microvolts

_NAME = Path("the arrays")


def from_memory(
    abdominal: ArrayLike,
    fs: float,
    thoracic: ArrayLike | None,
    names: Sequence[str] | None = None,
    unit: str | None = None,
) -> Recording:
    belly = as_leads(abdominal, "abdominal")
    chest = belly[:0] if thoracic is None else as_leads(thoracic, "thoracic")
    if chest.shape[1] != belly.shape[1]:
        raise InputError(f"thoracic has {chest.shape[1]} samples, and abdominal {belly.shape[1]}")
    check_limits(_NAME, len(belly) + len(chest), fs, belly.shape[1])
    labels = _names(names, len(belly), len(chest))
    if not (scale := 1.0 if unit is None else microvolts(unit)):
        raise InputError(f"unit must be V, mV, uV, nV or None, not {unit!r:.40}")

    def read(start: int, stop: int) -> Floats:
        window = np.concatenate([belly[:, start:stop], chest[:, start:stop]], dtype=np.float64)
        with np.errstate(over="ignore"):
            window *= scale
        return np.where(np.isfinite(window), window, np.nan)

    return Recording(
        path=_NAME,
        fs=float(fs),
        n_samples=belly.shape[1],
        abdominal=labels[: len(belly)],
        thoracic=labels[len(belly) :],
        units=("" if unit is None else "uV",) * len(labels),
        read=read,
    )


def _names(given: Sequence[str] | None, belly: int, chest: int) -> tuple[str, ...]:
    usual = [f"{kind}{k + 1}" for kind, n in (("abd", belly), ("tho", chest)) for k in range(n)]
    if given is None:
        return tuple(usual)
    if len(given) not in (belly, len(usual)):
        thoracic = f", and then perhaps {chest} thoracic" * bool(chest)
        raise InputError(f"names has {len(given)} names; it needs {belly} abdominal{thoracic}")
    names = (*(" ".join(name.split()) for name in given), *usual[len(given) :])
    if len({*names} - {"", ALL_LEADS}) < len(names):
        raise InputError(f"names must all differ, and none may be empty or {ALL_LEADS!r}")
    return names


def as_leads(values: ArrayLike, name: str) -> Floats:
    try:
        leads = np.atleast_2d(np.asarray(values))
    except ValueError:
        raise InputError(f"the {name} leads must all have one length") from None
    if leads.dtype.kind not in "iuf" or leads.ndim != 2 or not 0 < len(leads) <= leads.shape[1]:
        raise InputError(
            f"{name} must be numbers shaped (lead, time), not {leads.dtype} shaped {leads.shape}"
            + "; transpose it with .T" * (leads.ndim == 2 and len(leads) > leads.shape[1] > 0)
        )
    rows: Sequence[Any] = (
        values if isinstance(values, list | tuple) and len(values) == len(leads) else [values]
    )
    if any(map(np.ma.is_masked, rows)):
        return np.where(np.vstack([np.ma.getmaskarray(row) for row in rows]), np.nan, leads)
    return leads
