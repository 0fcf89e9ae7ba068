"""Whether a method's confidence can be trusted, for its rate and for its beats.

The left panels are reliability diagrams. The right ones show how the error falls as more of the
least confident results are withheld.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from fhrpipe.analysis.metrics.calibration import CalibrationHistogram
from fhrpipe.analysis.metrics.rate import OUTLIER_BPM
from fhrpipe.analysis.metrics.reference import TOLERANCE_S
from fhrpipe.analysis.pairing import references_by_fetus
from fhrpipe.catalog.chain import Chain
from fhrpipe.core.model import Reference
from fhrpipe.core.rate_and_beats import ALL_LEADS, RateAndBeats, each_fetus
from fhrpipe.outputs.figures.colours import REFERENCE, chain_colours
from fhrpipe.outputs.figures.sources import ChainRun
from fhrpipe.outputs.figures.style import NothingToShow, drawing, footnote, is_narrow, label
from fhrpipe.outputs.tables.flagged import notes_on_flags
from fhrpipe.store.traces import results_of
from fhrpipe.study.results import Results

_MIN_BIN_COUNT = 20
_KINDS = {
    "rate": (f"Rate: right if within {OUTLIER_BPM:g} bpm", "Time shown (%)"),
    "beats": (f"Beats: right if within {1000 * TOLERANCE_S:g} ms", "Found beats shown (%)"),
}
_ERROR_TICKS_PERCENT = (0, 0.1, 1, 10, 100)


@dataclass(frozen=True)
class _Curve:
    """The tallies of right and wrong results of one chain, from all leads or from single leads."""

    colour: str
    dashes: str
    threshold: float
    """The confidence below which the chain withholds a result."""
    tallies: dict[str, CalibrationHistogram] = field(
        default_factory=lambda: {kind: CalibrationHistogram() for kind in _KINDS}
    )

    @property
    def face(self) -> str:
        """The fill of the markers, which are hollow for single leads."""
        return self.colour if self.dashes == "-" else "none"


_Curves = dict[tuple[Chain, str], _Curve]
"""The curves by chain, and by "all leads" or "one lead"."""


def draw(results: Results, *paths: Path) -> None:
    """Draw one dataset."""
    _draw([results], paths)


def draw_pooled(*paths: Path, folders: Sequence[str]) -> None:
    """Draw the datasets in these results folders, pooled."""
    _draw([Results(Path(folder)) for folder in folders], paths)


def _draw(datasets: list[Results], paths: Sequence[Path]) -> None:
    curves: _Curves = {}
    simulated_by_name: dict[str, bool] = {}
    colours = chain_colours(datasets[0].study.chains)
    flags = []
    for run in _confident_runs(datasets):
        name = run.results.study.name
        threshold = run.traces.attrs["min_confidence"]
        simulated_by_name[name] = simulated_by_name.get(name, False) or run.simulated
        flags += [(run.entry.name, fetus.reference_flags) for fetus in run.fetuses]
        for unwithheld, reference in _unwithheld_results(run):
            is_multilead = unwithheld.lead == ALL_LEADS
            leads, dashes = ("all leads", "-") if is_multilead else ("one lead", "--")
            empty = _Curve(colours[run.chain], dashes, threshold)
            curve = curves.setdefault((run.chain, leads), empty)
            curve.tallies["rate"].add_rate(unwithheld, reference)
            curve.tallies["beats"].add_beats(unwithheld, reference)
    names = ", ".join(simulated_by_name or [results.study.name for results in datasets])
    simulated = all(simulated_by_name.values() or [results.study.simulated for results in datasets])
    with drawing(paths, f"Confidence against error: {names}", simulated=simulated) as figure:
        tallies = [curve.tallies for curve in curves.values()]
        kinds = [kind for kind in _KINDS if any(tally[kind].estimate_count for tally in tallies)]
        if not kinds:
            raise NothingToShow("no method gives a confidence where there is a reference")
        legend_in = 0.16 * (len(curves) if is_narrow() else math.ceil(len(curves) / 2))
        panels_in = 1.9 * len(kinds) if is_narrow() else 1 + 2.6 * len(kinds)
        figure.set_figheight(legend_in + panels_in)
        heights = [legend_in] + [1.3 if is_narrow() else 2.2] * len(kinds)
        cells = figure.add_gridspec(len(heights), 2, height_ratios=heights)
        _legend(figure.add_subplot(cells[0, :]), curves)
        for row, kind in enumerate(kinds, 1):
            left = figure.add_subplot(cells[row, 0])
            right = figure.add_subplot(cells[row, 1])
            _panels(left, right, kind, curves)
        note = (
            "Left: a calibrated confidence lies on the diagonal; a point is a tenth of the scale "
            f"with at least {_MIN_BIN_COUNT} answers, and grows with their number. Right: the "
            "threshold falls along each curve, and the point marks the one in use."
        )
        simulated_names = [name for name in simulated_by_name if simulated_by_name[name]]
        if simulated_names and not simulated:
            note += f" Simulated: {', '.join(simulated_names)}."
        footnote(figure, " ".join([note, *notes_on_flags(flags)]))


def _confident_runs(datasets: list[Results]) -> Iterator[ChainRun]:
    """Yield the included runs that have a reference, and whose method gives a confidence."""
    for results in datasets:
        for entry in results.study.recordings:
            if entry.excluded is not None or results.reference(entry) is None:
                continue
            for run in (ChainRun(results, entry, chain) for chain in results.study.chains):
                if "confidence" in run.traces or "beat_confidence" in run.traces:
                    yield run


def _unwithheld_results(run: ChainRun) -> Iterator[tuple[RateAndBeats, Reference]]:
    """Yield each lead's and fetus's result before withholding, with its reference."""
    for shown, unwithheld in zip(results_of(run.traces), results_of(run.traces, 0), strict=True):
        for fetus, reference in references_by_fetus(shown, run.references).items():
            yield each_fetus(unwithheld)[fetus], reference


def _legend(axes: Axes, curves: _Curves) -> None:
    for (chain, leads), curve in curves.items():
        name, style = f"{chain.label}, {leads}", f"o{curve.dashes}"
        axes.plot([], [], style, c=curve.colour, mfc=curve.face, ms=4, label=label(name, 60))
    columns = 1 if is_narrow() else 2
    legend = axes.legend(loc="center left", ncols=columns, borderaxespad=0, handlelength=3)
    legend.set_in_layout(False)
    axes.set_axis_off()


def _panels(left: Axes, right: Axes, kind: str, curves: _Curves) -> None:
    left.plot([0, 1], [0, 1], color=REFERENCE, linewidth=0.6)
    for curve in curves.values():
        tally = curve.tallies[kind]
        colour = curve.colour
        face = curve.face
        if not tally.estimate_count:
            continue
        bins = np.array(tally.reliability())
        confidence, share, count = bins[:, bins[2] >= _MIN_BIN_COUNT]
        left.plot(confidence, share, curve.dashes, color=colour)
        left.scatter(confidence, share, 2.5 * np.log10(count) ** 2, face, ec=colour, zorder=3)
        right.plot(*100 * np.array(tally.trade_off()), curve.dashes, color=colour)
        in_use = 100 * np.array(tally.trade_off(curve.threshold))[:, -1:]
        right.plot(*in_use, "o", color=colour, mfc=face, markersize=5, clip_on=False, zorder=3)
    title, shown = _KINDS[kind]
    left.set(title=title, xlabel="Confidence", ylabel="Share that is right")
    left.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))
    right.set_yscale("symlog", linthresh=_ERROR_TICKS_PERCENT[1], linscale=0.5)
    right.set_yticks(_ERROR_TICKS_PERCENT, [f"{tick:g}" for tick in _ERROR_TICKS_PERCENT])
    right.yaxis.set_minor_locator(NullLocator())
    right.set(xlabel=shown, ylabel="Wrong when shown (%)", ylim=(-0.01, 100))
    right.set_xlim(max(0, min(right.get_xlim()[0], 90)), 100.5)
    right.grid()
