"""A Bland-Altman plot and a scatter plot of all recordings and leads, pooled.

These are Figs. 8 and 10 of Dia et al. 2022.
"""

from pathlib import Path

from matplotlib.figure import Figure

from fhrpipe.analysis.metrics.rate import OUTLIER_BPM, percent
from fhrpipe.outputs.figures import panels
from fhrpipe.outputs.figures.panels import RatePairs, agreement_text
from fhrpipe.outputs.figures.sources import ScoredRuns, pooled_figure, runs_of
from fhrpipe.outputs.figures.style import is_narrow, side_by_side
from fhrpipe.outputs.wording import number
from fhrpipe.study.results import Results


def draw(results: Results, *paths: Path, chain: str) -> None:
    """Draw the rates of the chain with this key against their references."""
    runs = runs_of(results, chain)
    pooled_figure(runs, paths, f"{runs[0].chain.label} against the reference", _draw, _means_text)


def _draw(figure: Figure, scored: ScoredRuns) -> str:
    """Draw both panels, and return the footnote."""
    traces = [(result.fhr_bpm, truth) for run, truth in scored for result in run.leads]
    pairs = RatePairs.of(traces)
    runs = [run for run, _ in scored]
    figure.set_figheight(5.6 if is_narrow() else 4.0)
    left, right = side_by_side(figure, [1.2, 1])
    panels.draw_bland_altman(left, pairs, runs[0].colour)
    left.set_title(f"a) Difference {agreement_text(*pairs.agreement(pairs.inliers))} bpm")
    left.set(xlabel="Mean of estimate and reference (bpm)", ylabel="Estimate − reference (bpm)")
    right.set_title(f"b) {panels.draw_scatter(right, pairs, runs[0].colour)}")
    right.set(xlabel="Reference (bpm)", ylabel="Estimate (bpm)")
    outliers = percent((~pairs.inliers).sum(), len(pairs.rate))
    return (
        f"Recordings: {len({run.entry.id for run in runs})}; traces: {len(traces)}; "
        f"samples: {len(pairs.rate):,}. Red: the {number(outliers, '%')} that are outliers, "
        f"{OUTLIER_BPM:g} bpm or more off, where the scale of a) turns logarithmic. The mean "
        "difference (solid), its limits of agreement (dashed, ±1.96 SD) and R leave them out; "
        f"with them, the difference is {agreement_text(*pairs.agreement())} bpm."
    )


def _means_text(scored: ScoredRuns) -> str | None:
    pairs = RatePairs.of([(result.fhr_bpm, truth) for run, truth in scored for result in run.leads])
    if not len(pairs.rate):
        return None
    inliers = agreement_text(*pairs.agreement(pairs.inliers))
    everything = agreement_text(*pairs.agreement())
    return f"the difference is {inliers} bpm, and with the outliers {everything} bpm"
