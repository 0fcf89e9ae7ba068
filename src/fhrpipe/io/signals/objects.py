"""An MNE `Raw` or a wfdb `Record` as a source. Neither package is imported here."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from fhrpipe.core.errors import InputError
from fhrpipe.core.model import Floats
from fhrpipe.io.signals.source import Channel, Source

_ELECTRODES = {"eeg", "ecg", "emg", "eog", "bio", "misc"}
"""MNE calls every channel of an EDF file `eeg`, so the name decides among these."""
_FIFF_VOLT = 107
_JOIN_S = 0.5
"""The gap on each side of a bad instant, such as a join, so that no beat interval spans it."""


class _Raw(Protocol):
    def get_channel_types(self) -> Any: ...


class _Record(Protocol):
    sig_name: Any


InMemory = _Raw | _Record


def source_of(given: Any) -> tuple[Path, Source] | None:
    """Return what to call it in messages, and its channels; None for anything else."""
    kinds = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(given).__mro__}
    if ("mne", "BaseRaw") in kinds:
        name = Path(Path(next(iter(given.filenames), None) or "the Raw").name)
        return name, _of_raw(given, name)
    if ("wfdb", "MultiRecord") in kinds:
        raise InputError("a wfdb MultiRecord must be joined first: read it with m2s=True")
    if ("wfdb", "Record") in kinds:
        name = Path(given.record_name or "the Record")
        return name, _of_record(given, name)
    return None


def _of_raw(raw: Any, name: Path) -> Source:
    def layout() -> tuple[Any, ...]:
        return raw.first_samp, raw.n_times, raw.info["sfreq"], tuple(raw.ch_names)

    def read(rows: Sequence[int], start: int, stop: int) -> Floats:
        if layout() != at_first:
            raise InputError(f"{name}: the Raw was changed after it was read; read it again")
        found = raw.get_data(list(rows), start, stop, reject_by_annotation="NaN", verbose="error")
        window = np.array(found, float)
        for join_s in joins_s:
            edges = (round((join_s + side * _JOIN_S) * raw.info["sfreq"]) for side in (-1, 1))
            window[:, slice(*(max(edge - start, 0) for edge in edges))] = np.nan
        return window

    def fault(channel: str, kind: str) -> str:
        if channel in raw.info["bads"]:
            return "it is marked as bad"
        return "" if kind in _ELECTRODES else f"it is a {kind} channel"

    at_first, described = layout(), zip(raw.info["chs"], raw.get_channel_types(), strict=True)
    channels = tuple(
        Channel(
            name=each["ch_name"],
            column=column,
            fs=float(raw.info["sfreq"]),
            n_samples=int(raw.n_times),
            unit="V" if each["unit"] == _FIFF_VOLT else "",
            fault=fault(each["ch_name"], kind),
        )
        for column, (each, kind) in enumerate(described, 1)
    )
    bad = [each for each in raw.annotations if each["description"].lower().startswith("bad")]
    joins_s = [each["onset"] - raw.first_time for each in bad if not each["duration"]]
    notes = ("the stretches that are annotated as bad are gaps",) * bool(bad)
    if raw.first_time:
        notes += (f"times count from the Raw's first sample, which is at {raw.first_time:g} s",)
    return Source(channels=channels, read=read, notes=notes)


def _of_record(record: Any, name: Path) -> Source:
    expanded = record.e_p_signal is not None or record.e_d_signal is not None
    prefix = "e_" * expanded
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
    return Source(
        channels=channels,
        read=lambda rows, start, stop: np.array([leads[row][start:stop] for row in rows], float),
        simulated=any(text.casefold().startswith("simulated") for text in record.comments or ()),
    )
