"""The accuracy of live estimation against the delay with which it gives its results."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from fhrpipe.catalog.chain import Chain
from fhrpipe.outputs.figures.colours import REFERENCE, chain_colours
from fhrpipe.outputs.figures.style import (
    NothingToShow,
    drawing,
    footnote,
    is_narrow,
    label,
    side_by_side,
)
from fhrpipe.outputs.tables import summary
from fhrpipe.outputs.tables.flagged import suspect_means_note
from fhrpipe.outputs.wording import joined, number
from fhrpipe.study.results import Results
from fhrpipe.study.scores import read_scores

_MEASURES = {
    "f1": "Beats: F1 (%)",
    "one_minus_ro": "Rate: 1−RO (%)",
    "right_when_shown": "Rate: right when shown (%)",
}


def draw(results: Results, *paths: Path, delays_s: Mapping[str, float]) -> None:
    """Draw a panel for each score.

    `delays_s` maps each chain's key to its delay, which is 0 if it sees the whole recording.
    """
    scores = read_scores(results)
    title = f"Accuracy against delay on {results.study.name}"
    with drawing(paths, title, simulated=bool(scores["simulated"].any())) as figure:
        picked = summary.per_recording(scores)
        picked = picked.assign(delay_s=picked["chain"].map(delays_s)).dropna(subset="delay_s")
        streamed = picked[picked["delay_s"] > 0]
        measures = [key for key in _MEASURES if streamed[key].notna().any()]
        if not measures:
            raise NothingToShow("no stream was scored against a reference")
        figure.set_figheight(2.0 * len(measures) if is_narrow() else 3.1)
        (colour,) = chain_colours([Chain.from_key(min(delays_s))]).values()
        grid = side_by_side(figure, [1] * len(measures))
        for axes, measure in zip(grid, measures, strict=True):
            _panel(axes, picked.dropna(subset=measure), measure, colour)
        note = (
            "Small points: each recording. Large points and numbers: their mean. Dashed: the mean "
            "with the whole recording in view. The seconds in which a stream first finds the "
            "fetus count too."
        )
        drawn = scores[scores["chain"].isin(list(delays_s))]
        footnote(figure, joined(" ", note, suspect_means_note(drawn, measures, ["chain"])))


def _panel(axes: Axes, picked: pd.DataFrame, measure: str, colour: str) -> None:
    streamed = picked[picked["delay_s"] > 0]
    offline = picked[picked["delay_s"] == 0]
    means = streamed.groupby(["delay_s", "chain"])[measure].mean().droplevel("chain")
    axes.plot(streamed["delay_s"], streamed[measure], "o", color=colour, ms=2.6, alpha=0.4, mew=0)
    axes.plot(means.index, means, "o-", color=colour, markersize=5.5, mec="white", mew=0.7)
    for delay_s, mean in zip(means.index, means, strict=True):
        axes.annotate(number(mean), (delay_s, mean), (3, -9), textcoords="offset points", size=7)
    for key, mean in offline.groupby("chain")[measure].mean().items():
        name = f"{label(Chain.from_key(str(key)).label)}: {number(mean)}"
        axes.axhline(mean, color=REFERENCE, linestyle="--", label=name)
    if len(offline):
        axes.legend(loc="lower right")
    ticks = means.index.unique()
    lowest = min(picked[measure].min(), 98)
    axes.set(xscale="log", xlabel="Delay (s)", title=_MEASURES[measure])
    axes.set(xlim=(min(ticks) / 1.25, max(ticks) * 1.8))
    axes.set(ylim=(lowest - 0.15 * (100 - lowest), 100 + 0.04 * (100 - lowest)))
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.grid(axis="y")
