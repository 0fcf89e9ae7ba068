"""Read the channels of an MNE `Raw` or a wfdb `Record`, without importing either package."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from fhrpipe.core.errors import InputError
from fhrpipe.core.model import Floats
from fhrpipe.io.signals.source import Channel, SignalSource

_ELECTRODES = {"eeg", "ecg", "emg", "eog", "bio", "misc"}
"""MNE calls every channel of an EDF file `eeg`, so the name decides among these."""
_FIFF_VOLT = 107
_BOUNDARY_GAP_S = 0.5
"""The gap on each side of a bad annotation without duration, which marks where MNE joined two
recordings. No RR interval may span that.
"""


class _Raw(Protocol):
    """Stands for an MNE `Raw` in type annotations."""

    def get_channel_types(self) -> Any: ...


class _Record(Protocol):
    """Stands for a wfdb `Record` in type annotations."""

    sig_name: Any


RawOrRecord = _Raw | _Record


def source_from_object(candidate: Any) -> tuple[Path, SignalSource] | None:
    """Return an object's name for messages and its channels, or None if it is of another type."""
    bases = type(candidate).__mro__
    classes = {(base.__module__.partition(".")[0], base.__name__) for base in bases}
    if ("mne", "BaseRaw") in classes:
        name = Path(Path(next(iter(candidate.filenames), None) or "the Raw").name)
        return name, _from_mne_raw(candidate, name)
    if ("wfdb", "MultiRecord") in classes:
        raise InputError("a wfdb MultiRecord must be joined first: read it with m2s=True")
    if ("wfdb", "Record") in classes:
        name = Path(candidate.record_name or "the Record")
        return name, _from_wfdb_record(candidate, name)
    return None


def _from_mne_raw(raw: Any, name: Path) -> SignalSource:
    def layout() -> tuple[Any, ...]:
        return raw.first_samp, raw.n_times, raw.info["sfreq"], tuple(raw.ch_names)

    def read(rows: Sequence[int], start: int, stop: int) -> Floats:
        if layout() != original_layout:
            raise InputError(f"{name}: the Raw was changed after it was read; read it again")
        window = np.array(raw.get_data(list(rows), start, stop, verbose="error"), float)
        for entry in bad:
            onset_s = entry["onset"] - raw.first_time
            margin_s = 0 if entry["duration"] else _BOUNDARY_GAP_S
            edges_s = onset_s - margin_s, onset_s + entry["duration"] + margin_s
            first, end = (max(round(edge_s * raw.info["sfreq"]) - start, 0) for edge_s in edges_s)
            named = entry.get("ch_names") or raw.ch_names
            window[[raw.ch_names[row] in named for row in rows], first:end] = np.nan
        return window

    def fault(channel: str, kind: str) -> str:
        if channel in raw.info["bads"]:
            return "it is marked as bad"
        return "" if kind in _ELECTRODES else f"it is a {kind} channel"

    original_layout = layout()
    described = zip(raw.info["chs"], raw.get_channel_types(), strict=True)
    channels = tuple(
        Channel(
            name=entry["ch_name"],
            column=column,
            fs=float(raw.info["sfreq"]),
            n_samples=int(raw.n_times),
            unit="V" if entry["unit"] == _FIFF_VOLT else "",
            fault=fault(entry["ch_name"], kind),
        )
        for column, (entry, kind) in enumerate(described, 1)
    )
    bad = [entry for entry in raw.annotations if entry["description"].lower().startswith("bad")]
    notes = ["the stretches that are annotated as bad are gaps"] if bad else []
    if raw.first_time:
        notes.append(f"times count from the Raw's first sample, which is at {raw.first_time:g} s")
    return SignalSource(channels=channels, read=read, notes=tuple(notes))


def _from_wfdb_record(record: Any, name: Path) -> SignalSource:
    expanded = record.e_p_signal is not None or record.e_d_signal is not None
    prefix = "e_" if expanded else ""
    if (signals := getattr(record, f"{prefix}p_signal")) is None:
        if getattr(record, f"{prefix}d_signal") is None:
            raise InputError(f"{name}: the Record holds no samples; read it with wfdb.rdrecord")
        signals = record.dac(expanded=expanded)
    leads = list(signals) if expanded else list(np.transpose(signals))
    blank = [""] * len(leads)
    per_frame = record.samps_per_frame if expanded else [1] * len(leads)
    described = zip(leads, record.sig_name or blank, record.units or blank, per_frame, strict=True)
    channels = tuple(
        Channel(
            name=label or "",
            column=column,
            fs=float(record.fs * count) if record.fs else None,
            n_samples=len(lead),
            unit=unit or "",
        )
        for column, (lead, label, unit, count) in enumerate(described, 1)
    )
    return SignalSource(
        channels=channels,
        read=lambda rows, start, stop: np.array([leads[row][start:stop] for row in rows], float),
        simulated=any(text.casefold().startswith("simulated") for text in record.comments or ()),
    )
