"""Where a result comes from: its record, and the recording if that is at hand."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from fhrpipe.analysis.morphology.average import with_bounds
from fhrpipe.catalog import registry
from fhrpipe.catalog.chain import Chain
from fhrpipe.catalog.tuning import Tuning
from fhrpipe.catalog.variants import DEFAULT_CANCELLER, DEFAULT_METHOD, split_variant
from fhrpipe.core.checksums import checksums
from fhrpipe.core.errors import InputError
from fhrpipe.core.excerpt import cut
from fhrpipe.core.fingerprint import fits
from fhrpipe.core.model import Floats, Recording
from fhrpipe.io.faults import reading
from fhrpipe.stages.graph import Graph, fetal_ecg_of, filtered_of
from fhrpipe.stages.pipeline import Stages
from fhrpipe.store.signals import lead_names

_WHOLE_S, _CONTEXT_S = 400, 60
"""Of a longer recording only the stretch is read, with beats on each side to learn from."""
_USUAL = Chain(registry.OWN, False, DEFAULT_METHOD)


@dataclass(frozen=True, eq=False)
class Origin:
    """It keeps no signal: the ECG is computed again when it is asked for."""

    record: Mapping[str, Any] = field(default_factory=dict)
    """As in `estimate.json`."""
    recording: Recording | None = None
    cancel: tuple[str, bool] = (DEFAULT_CANCELLER, False)
    """The canceller of the fetal ECG and whether denoising follows, if the chain has none."""
    functions: Sequence[registry.Method] = ()
    inputs: Sequence[Path] = ()
    """The files that saving must not replace."""
    folder: Path | None = None
    """Where it was loaded from."""
    reopen: Callable[[], Recording] | None = None
    """Opens the recording again, in another process too."""

    def __reduce__(self) -> tuple[Any, ...]:
        """An open recording cannot go to another process."""
        return Origin, (self.record, None, self.cancel, (), self.inputs, self.folder, self.reopen)

    def __deepcopy__(self, memo: object) -> "Origin":
        return self

    @property
    def chain(self) -> Chain | None:
        keys = ("canceller", "denoise", "method", "variant")
        return Chain(*map(self.record.__getitem__, keys)) if self.record.get("method") else None

    def check(self, recording: Recording) -> None:
        """Refuse another recording's ECG, under which these beats would be drawn."""
        record, sums = self.record, set(self.record.get("sha256", {}).values())
        with reading(recording.path):
            found = set(checksums(recording.files).values())
        stated = [record.get(key, getattr(recording, key)) for key in ("fs", "duration_s")]
        if (
            [recording.fs, recording.duration_s] != stated
            or tuple(record.get("abdominal", recording.abdominal)) != recording.abdominal
            or (sums and not found <= sums)
            or ("fingerprint" in record and not fits(record["fingerprint"], recording))
        ):
            raise InputError(
                f"{recording.path}: it is not the recording that gave this result, or it has "
                "been changed since"
            )

    def ecgs(self, start_s: float, end_s: float) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return a stretch of the filtered leads, and of the same without the mother."""
        chain = self.chain if self.chain and self.chain.signal_label else _USUAL
        with self._stages(start_s, end_s) as stages:
            before, after = stages.dataset(filtered_of(chain)), stages.without_mother_of(chain)
            return _frame(before, start_s, end_s), _frame(after, start_s, end_s)

    def fetal_ecg(self, start_s: float, end_s: float) -> pd.DataFrame:
        with self._stages(start_s, end_s) as stages:
            return _frame(stages.fetal_ecg, start_s, end_s)

    def average_beat(self, beats_s: Floats) -> pd.DataFrame:
        from fhrpipe.outputs.shape import average_beats  # It brings matplotlib.

        with self._stages(0, np.inf) as stages:
            beats, signal = average_beats(stages, beats_s)
        names, beat = [lead + end for end in ("", "_sd") for lead in lead_names(signal)], beats[-1]
        frame = pd.DataFrame(np.vstack([beat.mean, beat.spread]).T, _times(beat.lags_s), names)
        frame.attrs = {"units": _units(signal), "beats_used": beat.beats_used.tolist()}
        for name, measure in beats[0].of_all_leads().items():
            frame.attrs.update(zip(with_bounds(name), map(float, measure), strict=True))
        return frame

    @contextmanager
    def _stages(self, start_s: float, end_s: float) -> Iterator[Stages]:
        if (recording := self.recording or (self.reopen and self.reopen())) is None:
            raise InputError(
                "this result has no ECG at hand; use one from `estimate`, or open its folder "
                "with `load(DIR, recording=FILE)`"
            )
        self.check(recording)
        first_s = recording.excerpt.start_s if recording.excerpt else 0.0
        if recording.duration_s - first_s > _WHOLE_S:
            recording = cut(recording, max(start_s - _CONTEXT_S, first_s), end_s + _CONTEXT_S)
        chain, settings = self.chain, self.record.get("settings", {})
        cancel, denoise = (
            (chain.canceller, chain.denoise) if chain and chain.signal_label else self.cancel
        )
        variants: dict[str, dict[str, Any]] = {}
        for text in settings:
            name, variant = split_variant(text)
            variants.setdefault(name, {})[variant] = settings[text]
        graph = Graph(Tuning(settings, variants), [], self.record.get("mains_hz"))
        with registry.adopted(self.functions), threadpool_limits(1):
            try:
                registry.canceller(split_variant(cancel)[0])
            except InputError:
                raise InputError(
                    f"the canceller {cancel!r} is not at hand; `estimate` with it gives the ECG"
                ) from None
            yield Stages(recording, graph, fetal_ecg_of(cancel, denoise=denoise))

    def of_twin(self) -> "Origin":
        return replace(self, record={**self.record, "fetus": 2}, folder=None)


def _frame(signal: xr.Dataset, start_s: float, end_s: float) -> pd.DataFrame:
    fs = signal.attrs["fs"]
    start, stop = round(start_s * fs), min(round(end_s * fs), signal.sizes["time"])
    samples = signal.variables["abdominal"][:, start:stop].values
    frame = pd.DataFrame(samples.T, _times(np.arange(start, stop) / fs), lead_names(signal))
    frame.attrs = {"units": _units(signal), "fs": fs}
    return frame


def _times(times_s: Floats) -> "pd.Index[float]":
    return pd.Index(times_s, name="time_s")


def _units(signal: xr.Dataset) -> list[str]:
    return [str(unit) for unit in signal["units"].values]
