"""The 1−RO of each recording and lead, as bars or a heat map (Fig. 9 of Dia et al. 2022)."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from fhrpipe.analysis.metrics.chance_level import chance_one_minus_ro
from fhrpipe.analysis.metrics.rate import OUTLIER_BPM, rate_scores
from fhrpipe.outputs.figures.colours import INK
from fhrpipe.outputs.figures.heatmap import SCALE_NOTE, draw_heatmap, draw_scale, scale_of
from fhrpipe.outputs.figures.sources import ScoredRuns, pooled_figure, runs_of
from fhrpipe.outputs.figures.style import is_narrow, label
from fhrpipe.outputs.wording import CHANCE_NOTE, lead_name, number
from fhrpipe.study.results import Results

_MAX_BARS, _MAX_BARS_NARROW = 32, 20
_MAX_LEADS_AS_BARS = 6
_MAX_LEAD_NAMES = 32
_MAX_CELLS_PER_ROW = 12
_ROWS_PER_BLOCK = 25


def draw(results: Results, *paths: Path, chain: str) -> None:
    """Draw the chain with this key: as bars if there are few values, and else as a heat map."""
    runs = runs_of(results, chain)
    title = f"1−RO (%) of {runs[0].chain.label} for each recording and lead"
    pooled_figure(runs, paths, title, _draw, _means_text)


def _draw(figure: Figure, scored: ScoredRuns) -> str:
    """Draw the bars or the heat map, and return the footnote."""
    table, chance = _scores(scored)
    note = (
        f"1−RO is the time within {OUTLIER_BPM:g} bpm of the reference. The mean of these "
        f"{table.count().sum()} values is {number(np.nanmean(table.to_numpy()), '%')}. "
        f"{CHANCE_NOTE} Its mean is {number(chance.mean(), '%')}."
    )
    max_bars = _MAX_BARS_NARROW if is_narrow() else _MAX_BARS
    if table.size <= max_bars and len(table.columns) <= _MAX_LEADS_AS_BARS:
        _bars(figure, table, chance, scored[0][0].colour)
        return note
    _grid(figure, pd.concat([table, chance], axis=1))
    return f"{note} {SCALE_NOTE}"


def _means_text(scored: ScoredRuns) -> str | None:
    table, chance = _scores(scored)
    if table.empty:
        return None
    mean = number(np.nanmean(table.to_numpy()), "%")
    return f"the mean is {mean}, and that of chance {number(chance.mean(), '%')}"


def _scores(scored: ScoredRuns) -> tuple[pd.DataFrame, "pd.Series[float]"]:
    """Return 1−RO as (fetus, lead), and each row's chance level.

    If the recordings have too many different lead names, the leads are numbered instead.
    """
    scored = [(run, truth) for run, truth in scored if np.isfinite(truth).any()]
    rows = []
    for run, truth in scored:
        scores = {result.lead: rate_scores(result.fhr_bpm, truth) for result in run.leads}
        rows.append({lead_name(lead): scores[lead]["one_minus_ro"] for lead in scores})
    if len({lead for row in rows for lead in row}) > _MAX_LEAD_NAMES:
        rows = [{f"lead {k}": value for k, value in enumerate(row.values(), 1)} for row in rows]
    names = [run.name for run, _ in scored]
    chance = [chance_one_minus_ro(truth) for _, truth in scored]
    return pd.DataFrame(rows, index=names), pd.Series(chance, names, float, "chance")


def _bars(figure: Figure, table: pd.DataFrame, chance: "pd.Series[float]", colour: str) -> None:
    figure.set_figheight(2.8 if is_narrow() else 3.2)
    width_share = 0.45 if is_narrow() else 1
    axes = figure.add_subplot(ylabel="1−RO (%)")
    count = len(table.columns)
    shades = sns.light_palette(colour, count + 2, reverse=True)[:count]
    width = min(0.45, 0.8 / count)
    for index, (lead, shade) in enumerate(zip(table.columns, shades, strict=True)):
        positions = np.arange(len(table)) + (index - (count - 1) / 2) * width
        axes.bar(positions, table[lead], 0.94 * width, color=shade)
        angle = 90 if table.size > 16 * width_share else 0
        for x, value in zip(positions, table[lead], strict=True):
            if np.isfinite(value):  # Above the scale, where no line of chance crosses it.
                axes.text(x, 102, number(value), size=6.5, ha="center", va="bottom", rotation=angle)
    middles = np.arange(len(table))
    half = count * width / 2 + 0.04
    axes.hlines(chance, middles - half, middles + half, INK, lw=1.2)
    handles = [*(Patch(color=shade) for shade in shades), Line2D([], [], c=INK, lw=1.2)]
    names = [*(label(lead, 12 if is_narrow() else 20) for lead in table.columns), "chance"]
    columns = 3 if is_narrow() else 5
    axes.legend(handles, names, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns)
    names = [label(name, 24) for name in table.index]
    crowded = len(names) * max(map(len, names)) > 90 * width_share
    axes.set_xticks(range(len(table)), names, rotation=90 if crowded else 0)
    margin = max(0.5, (5 - len(table)) / 2)
    axes.set(xlim=(-margin, len(table) - 1 + margin), ylim=(0, 116), yticks=range(0, 101, 20))
    axes.grid(axis="y")


def _grid(figure: Figure, table: pd.DataFrame) -> None:
    """Draw a heat map. A long, narrow table is cut into up to three blocks side by side."""
    max_blocks = 1 if is_narrow() else max(1, min(3, _MAX_CELLS_PER_ROW // len(table.columns)))
    blocks = min(max_blocks, math.ceil(len(table) / _ROWS_PER_BLOCK))
    rows = math.ceil(len(table) / blocks)
    figure.set_figheight(1.5 + (0.115 if is_narrow() else 0.16) * max(rows, 6))
    grid = list(figure.subplots(1, blocks, squeeze=False)[0])
    scale = scale_of(table)
    width_in, letters = (2.0, 16) if is_narrow() else (5.4 / blocks, 48 // (blocks + 1))
    for block, axes in enumerate(grid):
        part = table.iloc[block * rows : (block + 1) * rows]
        draw_heatmap(axes, part, scale, width_in=width_in, letters=letters)
        axes.set_ylim(rows, 0)
    draw_scale(figure, grid, "1−RO (%)")
