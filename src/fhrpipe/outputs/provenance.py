"""What a `Result` remembers of its run, and the ECG that is computed again from that on request."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from fhrpipe.catalog import registry
from fhrpipe.catalog.chain import Chain
from fhrpipe.catalog.entries import Method
from fhrpipe.catalog.tuning import Tuning
from fhrpipe.catalog.variants import DEFAULT_CANCELLER, DEFAULT_METHOD, split_variant
from fhrpipe.core.checksums import Checksums
from fhrpipe.core.errors import InputError
from fhrpipe.core.excerpt import cut_recording
from fhrpipe.core.model import Floats, Recording
from fhrpipe.io.faults import reading
from fhrpipe.stages.graph import Graph
from fhrpipe.stages.nodes import fetal_ecg_of, filtered_of
from fhrpipe.stages.pipeline import RecordingStages
from fhrpipe.store.signals import lead_names, lead_units

_MAX_WHOLE_S = 400
"""Of a longer recording, only the requested stretch and its margins are processed."""
_MARGIN_S = 60
"""It gives the canceller maternal beats to learn from on each side of the stretch."""
_FINGERPRINT_WINDOWS = 8
_FINGERPRINT_TOLERANCE = 1e-4
"""This relative difference allows for the rounding of another reader of the same file."""


@dataclass(frozen=True, eq=False)
class Provenance:
    """The record of a result's run, and its recording if that is available. It holds no samples."""

    record: Mapping[str, Any] = field(default_factory=dict)
    """As in `estimate.json`."""
    recording: Recording | None = None
    inputs: Sequence[Path] = ()
    """The absolute paths of the files that saving must not replace."""
    ecg_canceller: tuple[str, bool] = (DEFAULT_CANCELLER, False)
    """For a method without a canceller: the one for the fetal ECG, and whether to denoise."""
    functions: Sequence[Method] = ()
    """The user's own functions that served as methods."""
    reopen: Callable[[], Recording] | None = None
    """Opens the recording again after the result has been pickled."""

    def __reduce__(self) -> tuple[Any, ...]:
        """Leave out the open recording and the user's functions, which cannot be pickled."""
        return Provenance, (self.record, None, self.inputs, self.ecg_canceller, (), self.reopen)

    def __deepcopy__(self, memo: object) -> "Provenance":
        return self

    @property
    def chain(self) -> Chain | None:
        """The canceller and the estimator that were run, if the record names them."""
        if not self.record.get("method"):
            return None
        return Chain(*(self.record[key] for key in ("canceller", "denoise", "method", "variant")))

    def check_recording(self, recording: Recording) -> None:
        """Refuse a recording that did not give this result, so that no beat is drawn on its ECG."""
        record = self.record
        with reading(recording.path):
            checksums = set(map(Checksums().of, recording.files))
        if (
            record.get("fs", recording.fs) != recording.fs
            or record.get("duration_s", recording.duration_s) != recording.duration_s
            or tuple(record.get("abdominal", recording.abdominal)) != recording.abdominal
            or (record.get("sha256") and not checksums <= set(record["sha256"].values()))
            or ("fingerprint" in record and not _has_fingerprint(recording, record["fingerprint"]))
        ):
            raise InputError(
                f"{recording.path}: it is not the recording that gave this result, or it has "
                "been changed since"
            )

    def filtered_and_residual(self, start_s: float, end_s: float) -> list[pd.DataFrame]:
        """Return a stretch of the filtered leads, before and after maternal cancellation."""
        chain = self._cancelling_chain or Chain(registry.OWN, False, DEFAULT_METHOD)
        with self._stages(start_s, end_s) as stages:
            signals = stages.dataset(filtered_of(chain)), stages.residual_of(chain)
            return [_as_frame(signal, start_s, end_s) for signal in signals]

    def fetal_ecg(self, start_s: float, end_s: float) -> pd.DataFrame:
        """Return a stretch of the canceller's wide-band residual."""
        with self._stages(start_s, end_s) as stages:
            return _as_frame(stages.fetal_ecg, start_s, end_s)

    def average_beat(self, beats_s: Floats) -> pd.DataFrame:
        """Return the fetal ECG's mean and spread around the beats, with intervals in `attrs`."""
        # This module imports matplotlib, which is slow.
        from fhrpipe.outputs.shape import average_beat_table, average_beats

        with self._stages(0, np.inf) as stages:
            return average_beat_table(*average_beats(stages, beats_s))

    @property
    def _cancelling_chain(self) -> Chain | None:
        """The chain, if it has a canceller before its estimator."""
        return self.chain if self.chain and self.chain.signal_label else None

    @contextmanager
    def _stages(self, start_s: float, end_s: float) -> Iterator[RecordingStages]:
        """Rebuild the stages of the run with its settings, for at least this stretch."""
        recording = self.recording or (self.reopen and self.reopen())
        if recording is None:
            raise InputError(
                "this result has no ECG at hand; use one from `estimate`, or open its folder "
                "with `load(DIR, recording=FILE)`"
            )
        self.check_recording(recording)
        first_s = recording.excerpt.start_s if recording.excerpt else 0.0
        if recording.duration_s - first_s > _MAX_WHOLE_S:
            recording = cut_recording(
                recording, max(start_s - _MARGIN_S, first_s), end_s + _MARGIN_S
            )
        chain = self._cancelling_chain
        canceller, denoise = (chain.canceller, chain.denoise) if chain else self.ecg_canceller
        settings = self.record.get("settings", {})
        variants: dict[str, dict[str, Any]] = {}
        for step, values in settings.items():
            name, variant = split_variant(step)
            variants.setdefault(name, {})[variant] = values
        graph = Graph(Tuning(settings, variants), [], self.record.get("mains_hz"))
        with registry.registered_for_call(self.functions), threadpool_limits(1):
            try:
                registry.canceller(split_variant(canceller)[0])
            except InputError:
                raise InputError(
                    f"the canceller {canceller!r} is not at hand; `estimate` with it gives the ECG"
                ) from None
            yield RecordingStages(recording, graph, fetal_ecg_of(canceller, denoise=denoise))


def fingerprint(recording: Recording) -> list[float]:
    """Return each lead's mean absolute difference between consecutive samples.

    It recognises a recording that has no file checksum, such as an array or an MNE object.
    It is taken over eight windows of 1 s, spread evenly over the recording or its excerpt.
    """
    window = round(recording.fs)
    first = round(recording.excerpt.start_s * recording.fs) if recording.excerpt else 0
    starts = np.linspace(first, recording.n_samples - window, _FINGERPRINT_WINDOWS, dtype=int)
    with np.errstate(all="ignore"):
        steps = np.hstack([np.diff(recording.read(k, k + window)) for k in starts.tolist()])
        mean_steps = np.nan_to_num(np.abs(steps), posinf=0).mean(axis=1)
    return [float(f"{step:.6g}") for step in np.nan_to_num(mean_steps, posinf=0)]


def _has_fingerprint(recording: Recording, expected: Sequence[float]) -> bool:
    actual = fingerprint(recording)
    return len(actual) == len(expected) and np.allclose(actual, expected, _FINGERPRINT_TOLERANCE, 0)


def _as_frame(signal: xr.Dataset, start_s: float, end_s: float) -> pd.DataFrame:
    fs = signal.attrs["fs"]
    start, stop = round(start_s * fs), min(round(end_s * fs), signal.sizes["time"])
    samples = signal.variables["abdominal"][:, start:stop].values
    times_s = pd.Index(np.arange(start, stop) / fs, name="time_s")
    frame = pd.DataFrame(samples.T, times_s, lead_names(signal))
    frame.attrs = {"units": lead_units(signal), "fs": fs}
    return frame
