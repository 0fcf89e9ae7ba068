"""One result: its strip, and the ECG of a stretch with its beats."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fhrpipe.analysis.clinical.reading_values import BRADYCARDIA_BPM, TACHYCARDIA_BPM
from fhrpipe.analysis.clinical.sources import maternal_rate
from fhrpipe.analysis.clinical.withheld import WORDS, gaps
from fhrpipe.core.model import Floats
from fhrpipe.core.result import Result, each_fetus
from fhrpipe.outputs.figures.colours import INK, MUTED
from fhrpipe.outputs.figures.style import entitle, footnote, label, styled
from fhrpipe.outputs.report.content import COLOURS

_STRIP_IN, _UTERINE_IN, _LEAD_IN = 2.2, 0.8, 0.42
_USUAL_BPM = (50, 210)
_UNITS = ((3 * 3600, "h", 3600), (180, "min", 60), (0, "s", 1))
"""From what length on the strip takes which unit of time."""


def draw_result(
    figure: Figure,
    result: Result,
    title: str,
    ecgs: Mapping[str, pd.DataFrame],
    *,
    simulated: bool,
) -> None:
    """`ecgs` holds one stretch by heading, each with a column for a lead and `time_s` as index."""
    uterine = None if ecgs or not result.uterine else result.uterine.values
    heights = [_STRIP_IN] + [_UTERINE_IN] * (uterine is not None)
    heights += [0.5 + _LEAD_IN * ecg.shape[1] for ecg in ecgs.values()]
    length_s = result.duration_s - result.start_s
    unit, unit_s = next((name, s) for least, name, s in _UNITS if length_s >= least)
    unit, unit_s = ("s", 1) if ecgs else (unit, unit_s)  # One figure, one unit.
    with styled():
        figure.set_figheight(sum(heights) + 1.1 + 0.4 * len(ecgs))
        strip, *below = figure.subplots(len(heights), height_ratios=heights, squeeze=False)[:, 0]
        _strip(strip, result, unit_s)
        if uterine is not None:
            below[0].sharex(strip)
            below[0].plot(result.time_s / unit_s, uterine, c=COLOURS["uterine"], lw=0.7)
            is_toco = result.uterine and result.uterine.source == "toco"
            below[0].set_ylabel("Toco" if is_toco else "Uterine activity\n(estimated)")
            below[0].set_ylim(0, np.nanmax([100, *uterine]))
        for axes, (heading, ecg) in zip(below, ecgs.items(), strict=False):
            axes.set_title(heading)
            _ecg(axes, ecg, result)
        if ecgs:
            span = below[0].get_xlim()
            strip.axvspan(*span, fc="none", ec=INK, lw=0.8, zorder=5, label="ECG below")
            strip.set_xlabel("Time (s)")
            _legend(below[0])
        figure.axes[-1].set_xlabel(f"Time ({unit})")
        _legend(strip)
        if not ecgs:
            figure.align_ylabels()
        entitle(figure, title, simulated=simulated)
        if doubts := _doubts(result):
            footnote(figure, doubts)


def _doubts(result: Result) -> str:
    return " ".join(
        f"Fetus {number}: " * bool(result.twin) + flag.sentence
        for number, own in each_fetus(result).items()
        for flag in own.doubts
    )


def _fetuses(result: Result) -> list[tuple[str, str, Result]]:
    if result.twin is None:
        return [("Fetal", COLOURS["fetal"], result)]
    return [("Fetus 1", COLOURS["fetal"], result), ("Fetus 2", COLOURS["twin"], result.twin)]


def _strip(axes: Axes, result: Result, unit_s: float) -> None:
    times, (low, high) = result.time_s / unit_s, _USUAL_BPM
    for name, colour, own in _fetuses(result):
        axes.plot(times, own.fhr_bpm, c=colour, lw=0.8, zorder=4, label=name)
        if len(shown := own.fhr_bpm[np.isfinite(own.fhr_bpm)]):
            low, high = min(low, shown.min() - 5), max(high, shown.max() + 5)
    if (maternal := maternal_rate(result)) is not None and np.isfinite(maternal).any():
        axes.plot(times, maternal, c=COLOURS["maternal"], lw=0.6, label="Maternal")
    usual = f"{BRADYCARDIA_BPM:g}–{TACHYCARDIA_BPM:g} bpm"
    axes.axhspan(BRADYCARDIA_BPM, TACHYCARDIA_BPM, fc=COLOURS["band"], zorder=0, label=usual)
    codes = result.withheld
    found = gaps(np.isnan(result.fhr_bpm) * 1 if codes is None else codes, result.start_s)
    for reason in dict.fromkeys(gap.reason for gap in found):
        spans = [(g.start_s, g.end_s - g.start_s) for g in found if g.reason == reason]
        whose = "Withheld" + " (fetus 1)" * bool(result.twin)
        axes.broken_barh(
            [(start / unit_s, length / unit_s) for start, length in spans],
            (low, high - low),
            color=COLOURS["withheld" if codes is None else reason],
            alpha=0.2,
            lw=0,
            label=whose if codes is None else f"{whose}: {WORDS[reason]}",
        )
    axes.set(xlim=(result.start_s / unit_s, result.duration_s / unit_s), ylim=(low, high))
    axes.set_ylabel("Heart rate (bpm)")
    axes.grid()


def _ecg(axes: Axes, ecg: pd.DataFrame, result: Result) -> None:
    """Stack the leads, each at its own scale, which its label states."""
    times, names = ecg.index.to_numpy(float), []
    for row, (name, unit) in enumerate(zip(ecg, ecg.attrs["units"], strict=True)):
        lead = ecg[name].to_numpy(float)
        known = lead[np.isfinite(lead)]
        low, high = (known.min(), known.max()) if len(known) else (0.0, 0.0)
        axes.plot(times, 0.9 * (lead - (low + high) / 2) / (high - low or 1) - row, c=INK, lw=0.5)
        size = f"{float(f'{high - low:.2g}'):g} {unit.replace('u', 'µ')}".strip()
        names.append(f"{label(str(name), 18)}\n{f'range {size}' if high > low else 'no signal'}")
    marks: list[tuple[str, str, Floats | None]] = [
        (f"{name} beat", colour, own.beats_s) for name, colour, own in _fetuses(result)
    ]
    marks.append(("Maternal beat", COLOURS["maternal"], result.maternal_beats_s))
    for (name, colour, beats_s), shape in zip(marks, "vv"[: len(marks) - 1] + "o", strict=True):
        if beats_s is not None:
            inside = beats_s[(beats_s >= times[0]) & (beats_s <= times[-1])]
            height = 0.6 if shape == "v" else 0.8
            axes.plot(inside, np.full(len(inside), height), shape, c=colour, ms=3.5, label=name)
            if shape == "v":
                axes.vlines(inside, 0.5 - len(names), height, colour, lw=2.5, alpha=0.13)
    axes.set_yticks(-np.arange(len(names)), names, color=MUTED)
    axes.set(xlim=(times[0], times[-1]), ylim=(0.5 - len(names), 0.95))
    axes.tick_params(axis="y", length=0)


def _legend(axes: Axes) -> None:
    if count := len(axes.get_legend_handles_labels()[0]):
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=min(count, 5), borderaxespad=0)
