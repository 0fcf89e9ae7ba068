"""A Bland-Altman plot on a linear axis, with every outlier and limits for repeated measures."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure

from fhrpipe.analysis.metrics.rate import percent
from fhrpipe.analysis.statistics.limits import Limits, repeated_limits
from fhrpipe.core.model import Floats
from fhrpipe.outputs.figures.colours import BAND, INK
from fhrpipe.outputs.figures.panels import Pairs
from fhrpipe.outputs.figures.sources import pooled_note, runs_of, unscored
from fhrpipe.outputs.figures.style import drawing, footnote, is_narrow
from fhrpipe.outputs.tables.summary import draws
from fhrpipe.outputs.wording import count, number
from fhrpipe.study.results import Results

_CELLS = 80
_DENSITY = LinearSegmentedColormap.from_list("density", ["#8fbbd9", "#0072b2", "#041c33"])
_LEVELS = (("Bias", "-", BAND), ("Lower limit", "--", "#fbe9c4"), ("Upper limit", "--", "#fbe9c4"))


def draw(results: Results, *paths: Path, chain: str) -> None:
    runs = runs_of(results, chain)
    title = f"Agreement of {runs[0].chain.label} with the reference: {results.study.name}"
    with drawing(paths, title, simulated=any(run.simulated for run in runs)) as figure:
        traces: dict[str, list[tuple[Floats, Floats]]] = {}
        for run in runs:
            if run.entry.excluded is None and (truth := run.truth_bpm(scored=True)) is not None:
                traces.setdefault(run.entry.subject, []).append((run.picked.fhr_bpm, truth))
        every = [trace for own in traces.values() for trace in own]
        if not len((pairs := Pairs.of(every)).rate):
            raise unscored(runs)
        subjects = [own for own in (Pairs.of(t).difference for t in traces.values()) if len(own)]
        limits = repeated_limits(subjects, draws(len(subjects)))
        _panels(figure, pairs, limits)
        known = sum(np.isfinite(truth).sum() for _, truth in every)
        footnote(figure, _note(pairs, limits, len(subjects), known) + pooled_note(runs))


def _panels(figure: Figure, pairs: Pairs, limits: Limits) -> None:
    """Where outliers squeeze the limits together, a second panel enlarges them."""
    near = np.nanmin(limits) - 0.5, np.nanmax(limits) + 0.5
    whole = min(near[0], pairs.difference.min()), max(near[1], pairs.difference.max())
    spans = {"a) All pairs": whole, "b) Enlarged": near}
    if np.ptp(whole) < 2 * np.ptp(near):
        spans = {"": whole}
    rows, columns = (len(spans), 1) if is_narrow() else (1, len(spans))
    figure.set_figheight(1.0 + 2.1 * rows if is_narrow() else 4.4)
    grid = figure.add_gridspec(1 + rows, columns, height_ratios=[0.5] + [2.2] * rows)
    _key(figure.add_subplot(grid[0, :]), limits)
    panels = [figure.add_subplot(grid[columns + at]) for at in range(len(spans))]
    mean, scale = (pairs.rate + pairs.truth) / 2, LogNorm(1, 10)
    for axes, (title, (low, high)) in zip(panels, spans.items(), strict=True):
        # Counted in cells, so that no pair is thinned away and a lone one still shows.
        pad = 0.05 * (high - low)
        box = [(mean.min() - 2, mean.max() + 2), (low - pad, high + pad)]
        cells, x, y = np.histogram2d(mean, pairs.difference, _CELLS, box)
        scale.vmax = max(cells.max(), scale.vmax or 0)
        mesh = axes.pcolormesh(x, y, cells.T, norm=scale, cmap=_DENSITY, rasterized=True, zorder=2)
        for (value, *interval), (_, dashes, band) in zip(limits, _LEVELS, strict=True):
            axes.axhline(value, c=INK, lw=0.7, ls=dashes, zorder=3)
            if np.isfinite(interval).all():
                axes.axhspan(*interval, color=band, lw=0, zorder=1 + (dashes == "-") / 2)
        axes.set_title(title)
        axes.set(xlabel="Mean of estimate and reference (bpm)", ylabel="Estimate − reference (bpm)")
    figure.colorbar(mesh, ax=panels, label="Pairs in a cell", pad=0.02, aspect=30, format="{x:g}")


def _key(axes: Axes, limits: Limits) -> None:
    for at in (2, 0, 1):
        (value, low, high), (name, dashes, _) = limits[at], _LEVELS[at]
        text = f"{name} {number(value, 'bpm', digits=2)}"
        if np.isfinite(low):
            text += f" (95 % CI {number(low, digits=2)} to {number(high, digits=2)})"
        axes.plot([], [], dashes, c=INK, lw=0.7, label=text)
    axes.legend(loc="center left", borderaxespad=0, borderpad=0).set_in_layout(False)
    axes.set_axis_off()


def _note(pairs: Pairs, limits: Limits, subjects: int, known: int) -> str:
    difference, total = pairs.difference, len(pairs.rate)
    inside = ((difference >= limits.lower[0]) & (difference <= limits.upper[0])).sum()
    low, high = map(number, np.percentile(difference, [2.5, 97.5]))
    intervals = (
        "Bands: their 95 % intervals, which span both those of Zou 2013 and those from resampling "
        "the subjects."
        if subjects > 1
        else "One subject gives no intervals, and the limits hold for her alone."
    )
    return (
        f"All {total:,} pairs at 4 Hz from the picked leads of {count(subjects, 'subject')}, "
        f"outliers included; no rate is shown for {number(100 - percent(total, known), '%')} of "
        "the reference. Solid: the bias. Dashed: the limits of agreement for repeated measures, "
        "±1.96 SD of the variance within and between subjects (Bland and Altman 2007). "
        f"{intervals} The limits assume normal differences: {number(percent(inside, total), '%')} "
        f"lie within them, and the central 95 % run from {low} to {high} bpm."
    )
