"""The `Result` that users hold: the values of `core`, and what can be done with them."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, fields, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fhrpipe.analysis.clinical.sources import read_result
from fhrpipe.analysis.clinical.withheld import gaps, in_words
from fhrpipe.catalog.tuning import Tuning
from fhrpipe.core import arguments
from fhrpipe.core import result as values
from fhrpipe.core.errors import InputError, suggest
from fhrpipe.core.excerpt import describe
from fhrpipe.core.status import NO_RATE
from fhrpipe.outputs import folder as writer
from fhrpipe.workbench.origin import Origin
from fhrpipe.workbench.summary import as_html, as_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_USUAL_STRETCH_S, _LONGEST_STRETCH_S = 5.0, 600.0
_USUAL_LEADS = 4
_SIZE_IN = (9.0, 4.0)


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(values.Result):
    """The rate and beats from one lead, or from all at once. None is what a method lacks."""

    twin: "Result | None" = None
    """The second fetus, if two were asked for."""
    _origin = Origin()
    """No field, so that a result with replaced values does not pass for the method's."""

    def to_dataframe(self) -> pd.DataFrame:
        """Return the rows of `fhr.csv`, unrounded: `time_s`, `fhr_bpm` and `confidence`."""
        confidence = np.nan if self.confidence is None else self.confidence
        columns = {"time_s": self.time_s, "fhr_bpm": self.fhr_bpm, "confidence": confidence}
        return pd.DataFrame(columns)[self.time_s >= self.start_s].reset_index(drop=True)

    def beats_dataframe(self, *, maternal: bool = False) -> pd.DataFrame:
        """Return the rows of `beats.csv` or `maternal_beats.csv`: `time_s` and `confidence`."""
        times_s = self.maternal_beats_s if maternal else self.beats_s
        chances = self.maternal_confidence if maternal else self.beat_confidence
        if times_s is None:
            raise InputError(f"its method gives no {'maternal' if maternal else 'fetal'} beats")
        if chances is not None and len(chances) != len(times_s):
            raise InputError("its confidences must be None, or have one value for each beat")
        return pd.DataFrame(
            {"time_s": times_s, "confidence": np.nan if chances is None else chances}
        )

    def fetal_ecg(self, start_s: float | None = None, end_s: float | None = None) -> pd.DataFrame:
        """Return what the canceller leaves, by `time_s`, with a column for each lead."""
        return self._origin.fetal_ecg(*self._stretch(start_s, end_s, np.inf))

    def average_beat(self) -> pd.DataFrame:
        """Return each lead's mean and spread by time from the R peak; `attrs` has its intervals."""
        if self.beats_s is None or not len(self.beats_s):
            raise InputError("an average beat needs beats, and this result has none")
        return self._origin.average_beat(self.beats_s)

    def plot(
        self,
        start_s: float | None = None,
        end_s: float | None = None,
        *,
        leads: Sequence[str] | None = None,
    ) -> "Figure":
        """Draw the strip, and below it the ECG of a stretch, if one is given, with its beats.

        Parameters
        ----------
        start_s, end_s
            The stretch. With one of them alone it lasts 5 s.
        leads
            The leads to show. None takes the one that was used, or else the first four.
        """
        from matplotlib import pyplot

        from fhrpipe.outputs.figures.strip import draw_result

        ecgs = {}
        if not (start_s is None and end_s is None and leads is None):
            span_s = self._stretch(start_s, end_s, _USUAL_STRETCH_S)
            if span_s[1] - span_s[0] > _LONGEST_STRETCH_S:
                raise InputError(f"at most {_LONGEST_STRETCH_S:g} s of ECG can be drawn at once")
            before, after = self._origin.ecgs(*span_s)
            asked = arguments.names("leads", leads)
            for name in set(asked or ()) - {*before, *after}:
                raise InputError(f"unknown lead {name!r}; {suggest(name, list(map(str, before)))}")
            both = {"Abdominal ECG, filtered": before, "Without the mother": after}
            ecgs = {heading: _leads(ecg, asked or [self.lead]) for heading, ecg in both.items()}
        figure = pyplot.figure(figsize=_SIZE_IN, layout="constrained")
        simulated = bool(self._origin.record.get("simulated"))
        draw_result(figure, self, self._title(), ecgs, simulated=simulated)
        return figure

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the folder that `fhrpipe estimate` writes, in place of an earlier one there."""
        place, origin = arguments.paths("folder", folder, "a folder")[0], self._origin
        if np.shape(self.fhr_bpm) != self.time_s.shape:
            raise InputError(f"fhr_bpm needs {len(self.time_s)} values, one for each of time_s")
        settings = Tuning(origin.record.get("settings", {})).clinical()
        readings = {k: read_result(own, settings) for k, own in values.each_fetus(self).items()}
        is_update = origin.folder == place.resolve() and writer.holds(place, origin.record)
        kept = origin.record["files"] if is_update else ()
        with writer.replacing(place, origin.inputs, "folder", keep=is_update) as staging:
            writer.write_folder(self, readings, origin.record, staging, place, kept)

    def __repr__(self) -> str:
        return as_text(f"Result of {self._title()}", list(self._facts()))

    def _repr_html_(self) -> str:
        return as_html(f"Result of {self._title()}", list(self._facts()))

    def _title(self) -> str:
        record, chain = self._origin.record, self._origin.chain
        name = str(record.get("recording") or "a recording")
        lead = "all leads" if self.lead == values.ALL_LEADS else self.lead
        fetus = ", fetus 2" * (record.get("fetus") == 2)
        return f"{name}{fetus}: {f'{chain.label} on ' if chain else ''}{lead}"

    def _facts(self) -> Iterator[tuple[str, str]]:
        simulated = ", simulated" * bool(self._origin.record.get("simulated"))
        yield "Time", f"{self.start_s:.10g} to {round(self.duration_s, 3):.10g} s{simulated}"
        for number, own in values.each_fetus(self).items():
            whose = f" (fetus {number})" * bool(self.twin)
            rates = np.asarray(own.fhr_bpm, float)[np.count_nonzero(own.time_s < own.start_s) :]
            shown, said = rates[np.isfinite(rates)], NO_RATE
            if len(shown):
                share = 100 * len(shown) / len(rates)
                said = f"median {np.median(shown):.1f} bpm, shown {share:.1f} % of the time"
            yield f"Rate{whose}", said
            if why := in_words(map(asdict, gaps(own.withheld, own.start_s))):
                yield f"Withheld{whose}", why
            if own.beats_s is not None:
                yield f"Beats{whose}", str(len(own.beats_s))
            yield f"Flags{whose}", ", ".join(own.flags) or "none"
        said_above = self.excerpt and describe(self.excerpt)
        if notes := [note for note in self._origin.record.get("notes", ()) if note != said_above]:
            yield "Notes", "; ".join(map(str, notes))

    def _stretch(
        self, start_s: float | None, end_s: float | None, usual_s: float
    ) -> tuple[float, float]:
        stop = None if end_s is None else arguments.number("end_s", end_s)
        start = self.start_s if stop is None else max(stop - usual_s, self.start_s)
        start = start if start_s is None else arguments.number("start_s", start_s)
        stop = start + usual_s if stop is None else stop
        inside = max(start, self.start_s), min(stop, self.duration_s)
        if (inside[1] - inside[0]) * self.fs < 2:
            raise InputError(
                f"there is no signal from {start:g} to {stop:g} s; the result lasts from "
                f"{self.start_s:g} to {self.duration_s:g} s"
            )
        return inside


def held(found: values.Result, origin: Origin) -> Result:
    """Return the values as users hold them."""
    parts = {item.name: getattr(found, item.name) for item in fields(found)}
    parts["twin"] = found.twin and held(found.twin, origin.of_twin())
    result = Result(**parts)
    inputs = [Path(file).absolute() for file in origin.inputs]
    object.__setattr__(result, "_origin", replace(origin, inputs=inputs))
    return result


def _leads(ecg: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """A canceller's components bear other names than the leads."""
    units = dict(zip(ecg, ecg.attrs["units"], strict=True))
    chosen = ecg[[n for n in dict.fromkeys(names) if n in ecg] or list(ecg)[:_USUAL_LEADS]]
    chosen.attrs = {"units": [units[name] for name in chosen]}
    return chosen
