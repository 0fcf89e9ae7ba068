"""A Bland-Altman plot and a scatter plot of all recordings and leads, pooled.

These are Figs. 8 and 10 of Dia et al. 2022.
"""

from pathlib import Path

from fhrpipe.analysis.metrics.rate import OUTLIER_BPM, percent
from fhrpipe.outputs.figures.panels import (
    RatePairs,
    agreement_text,
    draw_bland_altman,
    draw_scatter,
)
from fhrpipe.outputs.figures.sources import (
    ChainRun,
    pooled_note,
    runs_of,
    scored_runs,
    unscored,
    without_suspect_note,
)
from fhrpipe.outputs.figures.style import drawing, footnote, is_narrow, side_by_side
from fhrpipe.outputs.wording import number
from fhrpipe.study.results import Results


def draw(results: Results, *paths: Path, chain: str) -> None:
    """Draw the rates of the chain with this key against their references."""
    runs = runs_of(results, chain)
    title = f"{runs[0].chain.label} against the reference: {results.study.name}"
    with drawing(paths, title, simulated=any(run.simulated for run in runs)) as figure:
        scored = scored_runs(runs)
        traces = [(result.fhr_bpm, truth) for run, truth in scored for result in run.leads]
        pairs = RatePairs.of(traces)
        if not len(pairs.rate):
            raise unscored(runs)
        figure.set_figheight(5.6 if is_narrow() else 4.0)
        left, right = side_by_side(figure, [1.2, 1])
        draw_bland_altman(left, pairs, runs[0].colour)
        left.set_title(f"a) Difference {agreement_text(*pairs.agreement(pairs.inliers))} bpm")
        left.set(xlabel="Mean of estimate and reference (bpm)", ylabel="Estimate − reference (bpm)")
        right.set_title(f"b) {draw_scatter(right, pairs, runs[0].colour)}")
        right.set(xlabel="Reference (bpm)", ylabel="Estimate (bpm)")
        outliers = percent((~pairs.inliers).sum(), len(pairs.rate))
        footnote(
            figure,
            f"Recordings: {len({run.entry.id for run, _ in scored})}; traces: {len(traces)}; "
            f"samples: {len(pairs.rate):,}. Red: the {number(outliers, '%')} that are outliers, "
            f"{OUTLIER_BPM:g} bpm or more off, where the scale of a) turns logarithmic. The mean "
            "difference (solid), its limits of agreement (dashed, ±1.96 SD) and R leave them out; "
            f"with them, the difference is {agreement_text(*pairs.agreement())} bpm."
            + pooled_note(runs)
            + without_suspect_note(runs, _means_text),
        )


def _means_text(runs: list[ChainRun]) -> str | None:
    scored = scored_runs(runs)
    pairs = RatePairs.of([(result.fhr_bpm, truth) for run, truth in scored for result in run.leads])
    if not len(pairs.rate):
        return None
    inliers, everything = pairs.agreement(pairs.inliers), pairs.agreement()
    return (
        f"the difference is {agreement_text(*inliers)} bpm, and with the outliers "
        f"{agreement_text(*everything)} bpm"
    )
