"""Load what the figures draw: one chain's results on one recording, or on all of a dataset."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from fhrpipe.analysis.excerpts import scored_excerpt_rate
from fhrpipe.analysis.metrics.reference import reference_rate
from fhrpipe.analysis.metrics.reference_checks import check_reference, flag_circular_reference
from fhrpipe.analysis.pairing import references_by_fetus
from fhrpipe.catalog.chain import Chain
from fhrpipe.core.flags import flag_codes
from fhrpipe.core.model import Floats, Reference
from fhrpipe.core.rate_and_beats import ALL_LEADS, RateAndBeats, each_fetus
from fhrpipe.outputs.figures.colours import chain_colours
from fhrpipe.outputs.figures.panels import score_text
from fhrpipe.outputs.figures.style import NothingToShow, drawing
from fhrpipe.outputs.tables.flagged import notes_on_flags, suspect_note
from fhrpipe.outputs.wording import count, joined
from fhrpipe.store.description import RecordingEntry
from fhrpipe.store.references import as_references
from fhrpipe.store.traces import picked_result, results_of
from fhrpipe.store.zarr import failed, status_of
from fhrpipe.study.results import Results
from fhrpipe.study.scores import read_scores


@dataclass(frozen=True)
class ChainRun:
    """One chain's results for one fetus of one recording. Stores are opened on first use."""

    results: Results
    entry: RecordingEntry
    chain: Chain
    fetus: int = 1

    @classmethod
    def of(cls, results: Results, recording: str, chain: str) -> "ChainRun":
        """Find a run by the recording's id and the chain's key."""
        entry = next(entry for entry in results.study.recordings if entry.id == recording)
        return cls(results, entry, Chain.from_key(chain))

    @cached_property
    def raw(self) -> xr.Dataset:
        """The recording as it was read."""
        return self.results.store("read", self.entry)

    @cached_property
    def traces(self) -> xr.Dataset:
        """The chain's rates and beats on every lead, or its failure."""
        return self.results.fhr(self.entry, self.chain)

    @cached_property
    def signal(self) -> xr.Dataset:
        """The ECG that the chain's estimator read."""
        return self.results.signal(self.entry, self.chain)

    @property
    def fetuses(self) -> list["ChainRun"]:
        """The first fetus's run, and that of its twin if the chain followed one."""
        return [self, replace(self, fetus=2)] if self._has_twins else [self]

    @property
    def fetus_label(self) -> str:
        """The words that tell twins apart; empty for a single fetus."""
        return f"fetus {self.fetus}" if self._has_twins else ""

    @property
    def name(self) -> str:
        return joined(", ", self.entry.name, self.fetus_label)

    @property
    def _has_twins(self) -> bool:
        return "twin_guess_bpm" in self.traces

    @cached_property
    def references(self) -> list[Reference]:
        """The recording's references: none, one, or two for twins."""
        return as_references(self.results.store("reference", self.entry))

    @cached_property
    def reference(self) -> Reference | None:
        """The reference that this fetus is scored against."""
        if failed(self.traces):
            return next(iter(self.references), None)
        return references_by_fetus(picked_result(self.traces), self.references).get(self.fetus)

    @cached_property
    def leads(self) -> list[RateAndBeats]:
        """The result from all leads at once, or else that of each lead; none after a failure."""
        results = [] if failed(self.traces) else results_of(self.traces)
        results = [result for result in results if result.lead == ALL_LEADS] or results
        return [each_fetus(result)[self.fetus] for result in results]

    @property
    def score(self) -> str:
        """The picked lead's 1−RO beside chance, in words."""
        return score_text(self.picked.fhr_bpm, self.truth_bpm(scored=True))

    @property
    def picked(self) -> RateAndBeats:
        """The result on the picked lead. After a failure, it raises `NothingToShow`."""
        index: int = usable(self.traces).attrs["picked"]
        return self.leads[index]

    @property
    def colour(self) -> str:
        return chain_colours(self.results.study.chains)[self.chain]

    @property
    def simulated(self) -> bool:
        return self.results.study.simulated or self.traces.attrs.get("simulated", False)

    def truth_bpm(self, *, scored: bool = False) -> Floats | None:
        """Return the reference's rate at 4 Hz: all of it, or the part that is scored."""
        if self.reference is None or failed(self.traces):
            return None
        rate = scored_excerpt_rate if scored else reference_rate
        return rate(self.reference, self.traces.attrs["duration_s"])

    def drawing(self, paths: tuple[Path, ...], title: str) -> AbstractContextManager[Figure]:
        """Start a figure of this recording, as `style.drawing` does, with its name in the title."""
        simulated = self.results.study.simulated or self.raw.attrs.get("simulated", False)
        return drawing(paths, f"{title}: {self.entry.name}", simulated=simulated)


def runs_of(results: Results, chain: str) -> list[ChainRun]:
    """Return the runs of the chain with this key, one for each recording and fetus."""
    runs = (ChainRun(results, entry, Chain.from_key(chain)) for entry in results.study.recordings)
    return [fetus_run for run in runs for fetus_run in run.fetuses]


def scored_runs(runs: list[ChainRun]) -> list[tuple[ChainRun, Floats]]:
    """Return the runs that enter a pooled figure, each with its reference's scored 4 Hz rate."""
    included = ((run, run.truth_bpm(scored=True)) for run in runs if run.entry.excluded is None)
    return [(run, truth_bpm) for run, truth_bpm in included if truth_bpm is not None]


def flagged_note(runs: list[ChainRun]) -> str:
    """Return a footnote's sentence on the flagged references, after a space; or nothing."""
    flags = []
    for run in runs:
        if run.leads and run.reference:
            reference = flag_circular_reference(
                check_reference(run.reference, [run.picked]), run.picked, run.chain.method
            )
            flags.append((run.entry.name, flag_codes(reference.doubts)))
    return "".join(f" {note}" for note in notes_on_flags(flags))


def pooled_note(runs: list[ChainRun]) -> str:
    """Return the sentences on the recordings that a pooled figure lacks, and on flagged ones."""
    included = [run for run in runs if run.entry.excluded is None and run.leads and run.reference]
    absent = len({run.entry.id for run in runs} - {run.entry.id for run in included})
    lacking = f" Not shown: {count(absent, 'recording')}, failed, excluded or without a reference."
    return (lacking if absent else "") + flagged_note(included)


def without_suspect_note(
    runs: list[ChainRun], describe: Callable[[list[ChainRun]], str | None]
) -> str:
    """Return a pooled figure's means without suspect references, if there are any, after a space.

    `describe` puts the means of the remaining runs into words, or returns None if they have none.
    """
    scores = read_scores(runs[0].results)
    note = suspect_note(scores)
    if not note:
        return ""
    suspect_ids = set(scores.loc[scores["suspect"], "id"])
    means = describe([run for run in runs if run.entry.id not in suspect_ids])
    return f" {note} Without suspect references, {means}." if means else f" {note}"


def usable(store: xr.Dataset) -> xr.Dataset:
    """Return the store. If it holds a failure, raise `NothingToShow` with the reason."""
    if failed(store):
        raise NothingToShow(status_of(store)[1])
    return store


def unscored(runs: list[ChainRun]) -> NothingToShow:
    """Return the error that says why none of these runs can be compared with a reference."""
    if all(failed(run.traces) for run in runs):
        return NothingToShow(status_of(runs[0].traces)[1])
    return NothingToShow("no recording that counts has both a rate and a reference")
