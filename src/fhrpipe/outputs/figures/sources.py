"""Load what the figures draw: one chain's results on one recording, or on all of a dataset."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from fhrpipe.analysis.excerpts import scored_excerpt_rate
from fhrpipe.analysis.metrics.chance_level import chance_one_minus_ro
from fhrpipe.analysis.metrics.rate import rate_scores
from fhrpipe.analysis.metrics.reference import reference_rate
from fhrpipe.analysis.metrics.reference_checks import check_reference, flag_circular_reference
from fhrpipe.analysis.pairing import references_by_fetus
from fhrpipe.catalog.chain import Chain
from fhrpipe.core.flags import flag_codes
from fhrpipe.core.model import Floats, Reference
from fhrpipe.core.rate_and_beats import ALL_LEADS, RateAndBeats, each_fetus
from fhrpipe.outputs.figures.colours import chain_colours
from fhrpipe.outputs.figures.panels import rate_limits
from fhrpipe.outputs.figures.style import NothingToShow, drawing, footnote
from fhrpipe.outputs.tables.flagged import notes_on_flags
from fhrpipe.outputs.wording import count, joined, number
from fhrpipe.store.description import RecordingEntry
from fhrpipe.store.references import as_references
from fhrpipe.store.traces import picked_result, results_of
from fhrpipe.store.zarr import failed, status_of
from fhrpipe.study.results import Results
from fhrpipe.study.scores import SUSPECT_FLAGS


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
        """The picked lead's 1−RO and the chance level, as text for a title."""
        if (truth_bpm := self.truth_bpm(scored=True)) is None:
            return "no reference"
        score = rate_scores(self.picked.fhr_bpm, truth_bpm)["one_minus_ro"]
        return f"1−RO {number(score, '%')}, chance {number(chance_one_minus_ro(truth_bpm), '%')}"

    @property
    def reference_flags(self) -> list[str]:
        """The codes of the flags that this result raises about its reference."""
        if self.reference is None or failed(self.traces):
            return []
        checked = check_reference(self.reference, [self.picked])
        return flag_codes(flag_circular_reference(checked, self.picked, self.chain.method).doubts)

    @property
    def picked(self) -> RateAndBeats:
        """The result that counts: from all leads at once, or else from the lead of best quality.

        After a failure, it raises `NothingToShow`.
        """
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


def shared_limits(runs: list[ChainRun]) -> tuple[float, float]:
    """Return one range in bpm for all panels, which holds every fetus's rate."""
    ranges = []
    for fetus in {run.fetus for run in runs}:
        fetus_runs = [run for run in runs if run.fetus == fetus]
        rates = [run.picked.fhr_bpm for run in fetus_runs]
        ranges.append(rate_limits(fetus_runs[0].truth_bpm(), *rates))
    return (min(ranges)[0], max(high for _, high in ranges)) if ranges else rate_limits()


ScoredRuns = list[tuple[ChainRun, Floats]]
"""The runs that enter a pooled figure, each with the scored part of its reference's 4 Hz rate."""


def pooled_figure(
    runs: list[ChainRun],
    paths: tuple[Path, ...],
    title: str,
    draw: Callable[[Figure, ScoredRuns], str],
    describe: Callable[[ScoredRuns], str | None],
) -> None:
    """Write a figure that pools one chain's runs on the recordings that have a reference.

    `draw` fills the figure and returns its footnote. `describe` puts the pooled means into words,
    or returns None if there are none. The footnote is extended by the number of recordings that
    are not shown, the flagged references, and the means without the suspect ones. The figure needs
    no other chain, so it has only this chain's flags; tables compare the chains on equal terms.
    """
    results = runs[0].results
    simulated = any(run.simulated for run in runs)
    with drawing(paths, f"{title}: {results.study.name}", simulated=simulated) as figure:
        if all(failed(run.traces) for run in runs):
            raise NothingToShow(status_of(runs[0].traces)[1])
        included = ((run, run.truth_bpm(scored=True)) for run in runs if run.entry.excluded is None)
        scored = [(run, truth_bpm) for run, truth_bpm in included if truth_bpm is not None]
        if not describe(scored):
            raise NothingToShow("no recording that counts has both a rate and a reference")
        notes = [draw(figure, scored)]
        if absent := {run.entry.id for run in runs} - {run.entry.id for run, _ in scored}:
            lacking = count(len(absent), "recording")
            notes.append(f"Not shown: {lacking}, failed, excluded or without a reference.")
        flags = [(run, run.reference_flags) for run, _ in scored]
        notes += notes_on_flags((run.entry.name, codes) for run, codes in flags)
        suspect_ids = {run.entry.id for run, codes in flags if SUSPECT_FLAGS.intersection(codes)}
        trusted = [(run, truth_bpm) for run, truth_bpm in scored if run.entry.id not in suspect_ids]
        if suspect_ids and (means := describe(trusted)):
            notes.append(f"Without the references that this chain finds suspect, {means}.")
        footnote(figure, joined(" ", *notes))


def usable(store: xr.Dataset) -> xr.Dataset:
    """Return the store. If it holds a failure, raise `NothingToShow` with the reason."""
    if failed(store):
        raise NothingToShow(status_of(store)[1])
    return store
