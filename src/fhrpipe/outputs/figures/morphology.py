"""Figures of the average fetal beat, and of how well its shape survives noise."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import seaborn as sns

from fhrpipe.catalog.chain import path_key
from fhrpipe.outputs.figures.beat import draw_beats
from fhrpipe.outputs.figures.style import NothingToShow, drawing, footnote, is_narrow
from fhrpipe.outputs.tables.morphology import morphology_rows, per_recording
from fhrpipe.store.zarr import failed, status_of
from fhrpipe.study.results import Results

_MAX_PANELS = 32
_PANELS = {
    "signal_rmse": "Whole signal: RMSE (µV)",
    "signal_pearson": "Whole signal: linear correlation",
    "signal_snr_db": "Whole signal: SNR (dB)",
    "beat_rmse": "Average beat: RMSE (µV)",
    "beat_pearson": "Average beat: linear correlation",
    "beat_spearman": "Average beat: rank correlation",
}


def average_beat(results: Results, *paths: Path, recording: str, cancellers: Sequence[str]) -> None:
    """Draw each lead's average beat with its spread, after each canceller."""
    entry = next(entry for entry in results.study.recordings if entry.id == recording)
    stores = {name: results.store("morphology", entry, path_key(name)) for name in cancellers}
    usable = {name: stored.load() for name, stored in stores.items() if not failed(stored)}
    simulated = any(stored.attrs["simulated"] for stored in usable.values())
    with drawing(paths, f"Average fetal beat of {entry.name}", simulated=simulated) as figure:
        if not usable:
            raise NothingToShow(status_of(stores[cancellers[0]])[1])
        first = next(iter(usable.values()))
        shown = list(usable)[: max(1, _MAX_PANELS // first.sizes["lead"])]
        note = f"Beats from {first.attrs['beats_from']}."
        if others := [name for name in cancellers if name not in shown]:
            note += f" Not shown: {', '.join(others)}."
        draw_beats(figure, {f"Canceller: {name}": usable[name] for name in shown}, note)


def against_snr(results: Results, *paths: Path, cancellers: Sequence[str]) -> None:
    """Draw the morphology metrics before and after denoising, against the input's SNR."""
    title = f"Shape against noise in {results.study.name}"
    with drawing(paths, title, simulated=results.study.simulated) as figure:
        data = per_recording(morphology_rows(results, cancellers))
        if "beat_rmse" not in data or data["input_snr_db"].nunique() < 2:
            raise NothingToShow("it needs the true fetal ECG at several noise levels")
        data = data.dropna(subset="beat_rmse")
        data["Canceller"] = data["canceller"]
        data["Denoising"] = data["denoise"].map({False: "not denoised", True: "denoised"})
        hue = "Canceller" if data["canceller"].nunique() > 1 else "Denoising"
        figure.set_figheight(5.6 if is_narrow() else 4.8)
        if is_narrow():
            grid = figure.subplots(3, 2, sharex=True).T
        else:
            grid = figure.subplots(2, 3, sharex=True)
        for axes, (key, title) in zip(grid.flat, _PANELS.items(), strict=True):
            lines = {"hue": hue, "style": "Denoising", "palette": "colorblind", "errorbar": None}
            sns.lineplot(data, x="input_snr_db", y=key, ax=axes, legend=axes is grid[0, 0], **lines)  # type: ignore[arg-type]
            axes.set_title(title.replace(": ", ":\n") if is_narrow() else title)
            axes.set(xlabel="Mother-to-noise ratio (dB)", ylabel="")
            axes.grid()
        place: Any = "outside lower center" if is_narrow() else "outside right center"
        keys = grid[0, 0].get_legend_handles_labels()
        figure.legend(*keys, loc=place, ncols=2 if is_narrow() else 1)
        grid[0, 0].get_legend().remove()
        footnote(figure, "Against the true fetal ECG. Means over leads, then over recordings.")
