"""Ten seconds of one lead after each stage of processing (Fig. 2 of Dia et al. 2022)."""

from pathlib import Path

import xarray as xr

from fhrpipe.catalog.chain import ChainKind
from fhrpipe.outputs.figures.colours import INK
from fhrpipe.outputs.figures.excerpts import EcgSnippet, spaced_snippets
from fhrpipe.outputs.figures.sources import ChainRun, usable
from fhrpipe.outputs.figures.style import explain, footnote, label
from fhrpipe.stages.lead_selection import best_lead
from fhrpipe.store.signals import lead_names
from fhrpipe.store.zarr import failed, status_of
from fhrpipe.study.results import Results

_LENGTH_S = 10
_MAX_CANDIDATES = 9


def draw(results: Results, *paths: Path, recording: str, chain: str) -> None:
    """Draw one recording, by its id, with the chain that has this key."""
    run = ChainRun.of(results, recording, chain)
    with run.drawing(paths, f"The signal at each stage of {run.chain.label}") as figure:
        residual = results.without_mother(run.entry, run.chain)
        rows = _stages(run, residual)
        panel_count = len(rows) + 1 if failed(residual) else len(rows)
        figure.set_figheight(0.9 + 1.05 * panel_count)
        grid = figure.subplots(panel_count, sharex=True, squeeze=False)[:, 0]
        for axes, (stage, snippet) in zip(grid, rows.items(), strict=False):
            snippet.draw(axes, run.colour if axes is grid[-1] else INK)
            axes.set_title(f"{label(snippet.lead)}, {stage}")
        if failed(residual):
            explain(grid[-1], status_of(residual)[1])
            grid[-1].set_yticks([])
        # The beats are marked in the last panel that has a signal.
        beats_note = snippet.mark_beats(axes, run.references)
        footnote(figure, f"The same stretch in each panel, each at its own scale. {beats_note}")
        grid[-1].set_xlabel("Time (s)")
        figure.align_ylabels()


def _stages(run: ChainRun, residual: xr.Dataset) -> dict[str, EcgSnippet]:
    """Return the same seconds at each stage, by title. `residual` is the fetal ECG."""
    raw = run.raw
    filtered = usable(run.results.filtered(run.entry, run.chain))
    last = filtered if failed(residual) else residual
    best = best_lead(last)
    # A canceller's components are no longer the leads.
    lead = best if lead_names(last) == lead_names(raw) else best_lead(filtered)
    candidates = spaced_snippets(last, best, _LENGTH_S, _MAX_CANDIDATES)
    middle = candidates[len(candidates) // 2]
    rows, start_s = {}, middle.start_s
    if "thoracic" in raw:
        rows["thoracic, as recorded"] = EcgSnippet.cut(raw, 0, start_s, _LENGTH_S, "thoracic")
    rows["as recorded"] = EcgSnippet.cut(raw, lead, start_s, _LENGTH_S)
    if run.chain.kind is not ChainKind.EXTERNAL:
        rows["filtered"] = EcgSnippet.cut(filtered, lead, start_s, _LENGTH_S)
    if not failed(residual):
        steps = f"{run.chain.canceller} and denoising" if run.chain.denoise else run.chain.canceller
        cancelled = run.chain.kind is ChainKind.CANCELLED
        rows[f"fetal ECG after {steps}" if cancelled else "mother subtracted"] = middle
    return rows
