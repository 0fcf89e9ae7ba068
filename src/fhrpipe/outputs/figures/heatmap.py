"""A heat map of percentages, whose colour scale is stretched towards 100 %."""

from collections.abc import Sequence
from typing import cast

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.colors import FuncNorm, Normalize
from matplotlib.figure import Figure

from fhrpipe.outputs.figures.style import label

SCALE_NOTE = "Darker is worse. The colours span the values, and are stretched towards 100 %."
_DECIMAL_CELL_IN, _INTEGER_CELL_IN = 0.27, 0.14
"""The narrowest cell, in inches, that holds a value with one decimal, and one without."""
_LETTER_IN = 0.07
_MIN_SPAN_PERCENT = 1
_COLOURS = "rocket"


def scale_of(percentages: pd.DataFrame) -> Normalize:
    """Return a colour scale that is logarithmic in 101 − value, so that 95 and 99 differ."""
    values = percentages.to_numpy(float)
    high = max(np.nanmax(values), _MIN_SPAN_PERCENT)
    stretch = (lambda v: -np.log(np.maximum(101 - v, 1e-3)), lambda v: 101 - np.exp(-v))
    return FuncNorm(stretch, min(np.nanmin(values), high - _MIN_SPAN_PERCENT), high)


def draw_heatmap(
    axes: Axes, percentages: pd.DataFrame, scale: Normalize, *, width_in: float, letters: int
) -> None:
    """Draw the grid, with each value in its cell if `width_in` leaves room.

    Row labels are shortened to `letters`.
    """
    cell_in = width_in / len(percentages.columns)
    sns.heatmap(
        percentages.to_numpy(float),
        ax=axes,
        norm=scale,
        cmap=_COLOURS,
        cbar=False,
        annot=cell_in >= _INTEGER_CELL_IN,
        fmt=".1f" if cell_in >= _DECIMAL_CELL_IN else ".0f",
        annot_kws={"size": 6.5 if cell_in >= _DECIMAL_CELL_IN else 5.5},
        linewidths=0.5,
        xticklabels=False,
        yticklabels=False,
    )
    rows, columns = (np.arange(size) + 0.5 for size in percentages.shape)
    axes.set_yticks(rows, [label(name, letters) for name in percentages.index])
    names = [label(name, 26) for name in percentages.columns]
    rotation = 40 if cell_in >= _DECIMAL_CELL_IN else 90
    axes.set_xticks(columns, names)
    if max(map(len, names)) * _LETTER_IN > cell_in:
        for text in axes.get_xticklabels():
            text.set(rotation=rotation, ha="right", va="center", rotation_mode="anchor")
    axes.tick_params(length=0)


def draw_scale(figure: Figure, grids: Sequence[Axes], title: str) -> None:
    """Put the colour bar of their shared scale beside these heat maps."""
    mesh = grids[0].collections[0]
    ticks = np.unique(np.round(cast(Normalize, mesh.norm).inverse(np.linspace(0.03, 0.97, 5)), 1))
    bar = figure.colorbar(mesh, ax=grids, label=title, ticks=ticks, pad=0.02, aspect=25)
    bar.ax.set_frame_on(False)
