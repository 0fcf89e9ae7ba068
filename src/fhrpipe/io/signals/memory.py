"""Wrap NumPy arrays of leads as a recording, for the Python API."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fhrpipe.core.errors import InputError
from fhrpipe.core.model import Floats, Recording
from fhrpipe.core.rate_and_beats import ALL_LEADS
from fhrpipe.io.signals.recording import check_limits
from fhrpipe.io.signals.source import microvolts

_NAME = Path("the arrays")


def recording_from_arrays(
    abdominal: ArrayLike,
    fs: float,
    thoracic: ArrayLike | None,
    names: Sequence[str] | None = None,
    unit: str | None = None,
) -> Recording:
    """Return a recording of arrays shaped (lead, time), sampled at `fs` Hz.

    `names` lists the abdominal leads, and optionally then the thoracic ones. Samples in a `unit` of
    voltage are converted to µV, and without a unit they are used as they are.
    """
    abdominal_leads = as_leads(abdominal, "abdominal")
    thoracic_leads = abdominal_leads[:0] if thoracic is None else as_leads(thoracic, "thoracic")
    n_samples = abdominal_leads.shape[1]
    if thoracic_leads.shape[1] != n_samples:
        raise InputError(
            f"thoracic has {thoracic_leads.shape[1]} samples, and abdominal {n_samples}"
        )
    check_limits(_NAME, len(abdominal_leads) + len(thoracic_leads), fs, n_samples)
    labels = _lead_names(names, len(abdominal_leads), len(thoracic_leads))
    if not (scale := 1.0 if unit is None else microvolts(unit)):
        raise InputError(f"unit must be V, mV, uV, nV or None, not {unit!r:.40}")

    def read(start: int, stop: int) -> Floats:
        parts = [leads[:, start:stop] for leads in (abdominal_leads, thoracic_leads)]
        window = np.concatenate(parts, dtype=np.float64)
        with np.errstate(over="ignore"):
            window *= scale
        return np.where(np.isfinite(window), window, np.nan)

    return Recording(
        path=_NAME,
        fs=float(fs),
        n_samples=n_samples,
        abdominal=labels[: len(abdominal_leads)],
        thoracic=labels[len(abdominal_leads) :],
        units=("" if unit is None else "uV",) * len(labels),
        read=read,
    )


def _lead_names(
    requested: Sequence[str] | None, n_abdominal: int, n_thoracic: int
) -> tuple[str, ...]:
    defaults = [f"abd{number}" for number in range(1, n_abdominal + 1)]
    defaults += [f"tho{number}" for number in range(1, n_thoracic + 1)]
    if requested is None:
        return tuple(defaults)
    if len(requested) not in (n_abdominal, len(defaults)):
        thoracic = f", and then perhaps {n_thoracic} thoracic" if n_thoracic else ""
        raise InputError(
            f"names has {len(requested)} names; it needs {n_abdominal} abdominal{thoracic}"
        )
    names = (*(" ".join(name.split()) for name in requested), *defaults[len(requested) :])
    if len({*names} - {"", ALL_LEADS}) < len(names):
        raise InputError(f"names must all differ, and none may be empty or {ALL_LEADS!r}")
    return names


def as_leads(values: ArrayLike, name: str) -> Floats:
    """Check that values are numbers shaped (lead, time), and turn masked ones into NaN."""
    try:
        leads = np.atleast_2d(np.asarray(values))
    except ValueError:
        raise InputError(f"the {name} leads must all have one length") from None
    if leads.dtype.kind not in "iuf" or leads.ndim != 2 or not 0 < len(leads) <= leads.shape[1]:
        actual = f"{leads.dtype} shaped {leads.shape}"
        message = f"{name} must be numbers shaped (lead, time), not {actual}"
        is_transposed = leads.ndim == 2 and len(leads) > leads.shape[1] > 0
        raise InputError(f"{message}; transpose it with .T" if is_transposed else message)
    rows: Sequence[Any] = (
        values if isinstance(values, list | tuple) and len(values) == len(leads) else [values]
    )
    if any(map(np.ma.is_masked, rows)):
        return np.where(np.vstack([np.ma.getmaskarray(row) for row in rows]), np.nan, leads)
    return leads
