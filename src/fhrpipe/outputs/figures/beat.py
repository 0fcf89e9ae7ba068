"""The average fetal beat of each lead, with its waves marked."""

import math
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fhrpipe.analysis.morphology.intervals import MEASURES
from fhrpipe.outputs.figures.colours import INK, MUTED, OUTLIER
from fhrpipe.outputs.figures.style import drawing, explain, footnote, is_narrow, label
from fhrpipe.outputs.wording import count, joined, number, unit_name

_BLUE, _GREEN = "#0072b2", "#009e73"
_MAGNIFICATION = 4
"""The P and T waves are small, so they are drawn again, this many times as tall."""
_LATEST_QRS_END_MS = 60
"""If the end of the QRS is withheld, the magnified line resumes here."""
_ROW_IN = 1.9


def write_beats(beats: xr.Dataset, path: Path, *, name: str, simulated: bool) -> None:
    """Write the figure of one recording's average beats, as `beats_dataset` returns them."""
    with drawing([path], f"Average fetal beat of {name}", simulated=simulated) as figure:
        draw_beats(figure, {"": beats})


def draw_beats(figure: Figure, by_heading: dict[str, xr.Dataset], note: str = "") -> None:
    """Draw a panel for each lead of each dataset of average beats, under the dataset's heading."""
    rows = []
    for heading, beats in by_heading.items():
        leads = np.arange(beats.sizes["lead"])
        max_columns = 2 if is_narrow() else 3
        parts = np.array_split(leads, math.ceil(len(leads) / max_columns))
        rows += [(heading, beats.isel(lead=part)) for part in parts]
    figure.set_figheight(_ROW_IN * len(rows) if is_narrow() else 1 + max(2.6, _ROW_IN * len(rows)))
    for place, (heading, beats) in zip(figure.add_gridspec(len(rows)), rows, strict=True):  # type: ignore[call-overload]
        panels = place.subgridspec(1, beats.sizes["lead"])
        for lead in range(beats.sizes["lead"]):
            axes = figure.add_subplot(panels[lead])
            _beat(axes, beats.isel(lead=lead), heading if lead == 0 else "")
    first = next(iter(by_heading.values()))
    legend = [
        "Blue: the mean and one standard deviation.",
        f"Grey: the mean outside the QRS, {_MAGNIFICATION} times as tall.",
        "Green: the start of P, the QRS, and the end of T. Intervals are in ms; one that is",
        "withheld is a dash.",
    ]
    if first.sizes["denoise"] > 1:
        legend.append("Red: the mean after denoising, which is not measured.")
    if "true_mean" in first:
        legend.append("Dashed: the true beat.")
    legend.append(first.attrs.get("filters", ""))
    if len(by_heading) == 1:  # With several cancellers, the table gives the reasons of each.
        legend.append(first.attrs.get("withheld", ""))
    footnote(figure, joined(" ", *legend, note))


def _beat(axes: Axes, versions: xr.Dataset, heading: str) -> None:
    """Draw one lead. `versions` holds its average beat before and after denoising."""
    beat = versions.isel(denoise=0)
    lags_ms = 1000 * versions["lag_s"].values
    mean = beat["mean"].values
    sd = beat["spread"].values
    unit = unit_name(str(beat["units"].values)) or "as stored"
    axes.set(xlabel="Time from R (ms)", ylabel=f"{heading}\nAmplitude ({unit})".strip())
    axes.set_xlim(lags_ms[0], lags_ms[-1])
    title = f"{label(str(beat['lead'].values), 22)}: {count(int(beat['beats_used']), 'beat')}"
    if np.isnan(mean).all():
        axes.set_title(title, size=7)
        explain(axes, "no whole beat was found", 30)
        return
    values = [
        f"{name} {number(float(beat[key]), digits=0 if key.endswith('ms') else 2)}"
        for key, name in MEASURES.items()
    ]
    lines = (", ".join(values[:3]), ", ".join(values[3:]))
    axes.set_title("\n".join([title, *lines]), size=6 if is_narrow() else 7)
    axes.fill_between(lags_ms, mean - sd, mean + sd, color=_BLUE, alpha=0.12, lw=0)
    start_ms, end_ms = (1000 * float(beat[mark]) for mark in ("qrs_start_s", "qrs_end_s"))
    outside = (lags_ms < start_ms - 4) | (
        lags_ms > np.nan_to_num(end_ms, nan=_LATEST_QRS_END_MS) + 4
    )
    outside &= math.isfinite(start_ms)
    axes.plot(lags_ms, np.where(outside, _MAGNIFICATION * mean, np.nan), color=MUTED, lw=0.5)
    for denoised in versions["mean"].values[1:]:
        axes.plot(lags_ms, denoised, color=OUTLIER, lw=0.5)
    axes.plot(lags_ms, mean, color=_BLUE)
    if "true_mean" in beat:
        axes.plot(lags_ms, beat["true_mean"], color=INK, lw=0.6, ls="--")
    if height := np.ptp(mean):
        axes.set_ylim(mean.min() - 0.2 * height, mean.max() + 0.3 * height)
    _marks(axes, beat, start_ms, end_ms)


def _marks(axes: Axes, beat: xr.Dataset, start_ms: float, end_ms: float) -> None:
    """Shade the QRS complex, and mark the P and T waves."""
    if np.isnan(start_ms):
        return
    if np.isnan(end_ms):
        axes.axvline(start_ms, color=_GREEN, lw=0.6)
    else:
        axes.axvspan(start_ms, end_ms, color=_GREEN, alpha=0.13, lw=0)
    p_start, p_peak, t_peak, t_end = (
        1000 * float(beat[f"{mark}_s"]) for mark in ("p_start", "p_peak", "t_peak", "t_end")
    )
    for time_ms in filter(math.isfinite, (p_start, t_end)):
        axes.axvline(time_ms, color=_GREEN, lw=0.6)
    top = axes.get_xaxis_transform()
    for wave, time_ms in {"P": p_peak, "QRS": (start_ms + end_ms) / 2, "T": t_peak}.items():
        if math.isfinite(time_ms):
            axes.text(time_ms, 0.98, wave, transform=top, ha="center", va="top", size=6.5, c=_GREEN)
