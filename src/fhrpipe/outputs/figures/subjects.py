"""A row for each recording: its rate, Bland-Altman plot and scatter plot.

These are Figs. A.11 and A.12 of Dia et al. 2022.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import median

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec

from fhrpipe.catalog.chain import RECORDED
from fhrpipe.outputs.figures import panels
from fhrpipe.outputs.figures.sources import ChainRun, runs_of
from fhrpipe.outputs.figures.style import (
    add_title,
    explain,
    footnote,
    is_narrow,
    label,
    page_width_in,
    save,
    save_pages,
    styled,
)
from fhrpipe.outputs.wording import lead_name
from fhrpipe.store.zarr import failed, status_of
from fhrpipe.study.results import Results

_MAX_THUMBNAILS = 120
_OUTLIER_NOTE = " The mean difference, its limits of agreement and R leave the outliers out."


def draw(results: Results, *paths: Path, chain: str) -> None:
    """Draw the chain with this key on every recording.

    If they do not fit one page, the PDF has several, and the other formats show thumbnails of the
    rates.
    """
    runs = runs_of(results, chain)
    runs = [replace(run, chain=RECORDED) if run.entry.is_trace else run for run in runs]
    names = dict.fromkeys(run.chain.label for run in runs)
    title = f"{' or '.join(names)} on each recording: {results.study.name}"
    simulated = any(run.simulated for run in runs)
    lengths_s = [run.picked.duration_s - run.picked.start_s for run in runs if run.leads]
    time_unit = panels.TimeUnit.spanning(median(lengths_s or [0]))
    rows_per_page = 3 if is_narrow() else 6

    def pages() -> Iterator[Figure]:
        for first in range(0, len(runs), rows_per_page):
            page = _page(runs[first : first + rows_per_page], time_unit)
            add_title(page, title, simulated=simulated)
            yield page

    with styled():
        if len(runs) <= rows_per_page:
            save(next(pages()), paths)
            return
        for path in paths:
            if path.suffix == ".pdf":
                save_pages(pages(), path)
        if others := [path for path in paths if path.suffix != ".pdf"]:
            figure = _thumbnails(runs, time_unit)
            add_title(figure, title, simulated=simulated)
            save(figure, others)


def _sheet(
    rows: int, widths: list[float], *, panel_in: float, between_in: float
) -> tuple[Figure, GridSpec]:
    """Return a figure and its grid, with fixed margins: automatic layout would be far slower."""
    top_in = 0.3 + between_in / 2
    bottom_in = 0.4 + between_in / 2
    if is_narrow():
        top_in, bottom_in = 0.5, 0.4
    height_in = top_in + rows * panel_in + (rows - 1) * between_in + bottom_in
    figure = Figure((width_in := page_width_in(), height_in))
    margins = 0.58 / width_in, bottom_in / height_in, 1 - 0.18 / width_in, 1 - top_in / height_in
    spaces = (0.75 if is_narrow() else 0.58) * between_in, between_in / panel_in
    return figure, GridSpec(rows, len(widths), figure, *margins, *spaces, width_ratios=widths)


def _page(runs: list[ChainRun], time_unit: panels.TimeUnit) -> Figure:
    """Draw one page. In a narrow figure, the two small panels go below the rate."""
    lines, widths = (2, [1.0, 1]) if is_narrow() else (1, [2.7, 1.15, 1])
    figure, grid = _sheet(lines * len(runs), widths, panel_in=0.85, between_in=0.75 - 0.06 * lines)
    for index, run in enumerate(runs):
        truth = run.truth_bpm(scored=True)
        row = lines * index
        last = lines * (index + 1) - 1
        pairs = panels.RatePairs.of([] if truth is None else [(run.picked.fhr_bpm, truth)])
        rate = figure.add_subplot(grid[row, 0] if len(pairs.rate) and lines == 1 else grid[row, :])
        if _draw_rate(rate, run, time_unit, 70):
            rate.set(xlabel=time_unit.title, ylabel=panels.RATE_LABEL)
            lead = label(lead_name(run.picked.lead), 14)
            excluded = "" if run.entry.excluded is None else ", excluded"
            rate.set_title(f"{rate.get_title('left')}\n{lead}, {run.score}{excluded}")
        if len(pairs.rate):
            left, right = (figure.add_subplot(grid[last, column]) for column in (-2, -1))
            panels.draw_bland_altman(left, pairs, run.colour)
            left.set(xlabel="Mean (bpm)", ylabel="Difference (bpm)")
            left.set_title(panels.agreement_text(*pairs.agreement(pairs.inliers)))
            right.set(xlabel="Reference (bpm)", ylabel=panels.RATE_LABEL)
            right.set_title(panels.draw_scatter(right, pairs, run.colour))
    scored = any(run.reference for run in runs)
    footnote(figure, panels.rate_note(scored) + (_OUTLIER_NOTE if scored else ""))
    return figure


def _thumbnails(runs: list[ChainRun], time_unit: panels.TimeUnit) -> Figure:
    shown = runs[:_MAX_THUMBNAILS]
    columns = 2 if is_narrow() else 3
    rows = math.ceil(len(shown) / columns)
    figure, grid = _sheet(rows, [1] * columns, panel_in=0.55, between_in=0.52)
    for index, run in enumerate(shown):
        axes = figure.add_subplot(grid[index])
        if _draw_rate(axes, run, time_unit, 22):
            score = run.score if run.entry.excluded is None else "excluded"
            score = score.replace(" %,", ",") if is_narrow() else score
            axes.set_title(f"{axes.get_title('left')}\n{score}", size=6 if is_narrow() else 7)
            axes.xaxis.set_major_formatter(f"{{x:g}} {time_unit.unit}")
            axes.locator_params(axis="x", nbins=3)
            axes.set_ylabel(panels.RATE_LABEL if index % columns == 0 else "", size=7)
    footnote(
        figure,
        f"The picked lead's rate. {panels.rate_note(any(run.reference for run in runs))} "
        f"The PDF has all {len(runs)} at full size.",
    )
    return figure


def _draw_rate(axes: Axes, run: ChainRun, time_unit: panels.TimeUnit, letters: int) -> bool:
    """Draw the picked lead's rate and return True; or print why there is none, and return False."""
    axes.set_title(label(run.name, min(letters, 44)))
    if failed(run.traces):
        axes.set_axis_off()
        explain(axes, status_of(run.traces)[1], 10 + letters)
        return False
    span_s = (run.picked.start_s, run.picked.duration_s)
    rate = run.picked.fhr_bpm
    panels.draw_rate(axes, rate, run.truth_bpm(), run.colour, span_s=span_s, time_unit=time_unit)
    return True
