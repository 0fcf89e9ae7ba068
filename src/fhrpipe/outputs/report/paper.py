"""The strip as a PDF at the scale of CTG paper: 1 cm a minute, and 20 bpm a centimetre."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context, rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from fhrpipe.analysis.clinical.reading_values import BRADYCARDIA_BPM, NOTICE, TACHYCARDIA_BPM
from fhrpipe.core.atomic import atomic
from fhrpipe.core.model import TRACE_HZ, Floats
from fhrpipe.outputs import wording
from fhrpipe.outputs.figures.colours import MUTED, OUTLIER
from fhrpipe.outputs.figures.style import label, styled, wrapped
from fhrpipe.outputs.report.content import COLOURS, Case, Row
from fhrpipe.outputs.report.lines import event_lines, period_lines, reading_lines
from fhrpipe.outputs.report.uterus_lines import uterine_name

CM_PER_MINUTE, BPM_PER_CM = 1, 20
PAGE_MINUTES = 20

_PAGE_CM = (29.7, 21.0)
"""A4. All that is drawn also fits on US Letter."""
_LEFT_CM, _TOP_CM, _SIDE_CM, _RIGHT_CM = 2.3, 17.3, 23.0, 28.2
_USUAL_BPM, _WIDEST_BPM = (50, 210), (30, 250)
_UTERINE_CM, _BAR_BPM = 2.5, 3
_LINE_CM, _FOOT_CM = 0.42, 1.2
_EVENT_COLUMNS = 3
_LONG_S = 24 * 3600
"""Text is most of a page's cost, so a longer strip sets less of it, in a plainer font."""
_HELVETICA = {
    "pdf.use14corefonts": True,
    "font.family": "Helvetica",
    "font.weight": "medium",
    "axes.formatter.use_mathtext": True,  # Or each axis looks for a font of that weight, and warns.
}


def write_strip(case: Case, path: Path) -> None:
    """Write 20 minutes of a fetus to a page. A recording without a trace gets one that says why."""
    with (
        styled(),
        rc_context(_font(case)),
        atomic(path) as partial,
        PdfPages(partial, metadata={"CreationDate": None}) as pdf,
    ):
        for page in _pages(case):
            pdf.savefig(page)


def _font(case: Case) -> dict[Any, Any]:
    """A reader's own Helvetica is twice as fast to set, but has only western letters."""
    text = "".join([case.name, *case.facts, *(row.source or "" for row in case.mains)])
    text += "".join(warning for row in case.mains for warning in row.analysis["warnings"])
    if _is_long(case) and len(text.encode("cp1252", "ignore")) == len(text):
        return _HELVETICA
    return {"pdf.fonttype": 3}  # Embedding TrueType takes longer than all the drawing.


def _is_long(case: Case) -> bool:
    return bool(case.mains) and case.duration_s - case.start_s > _LONG_S


def _pages(case: Case) -> Iterator[Figure]:
    row = case.main
    if row is None:
        page = _page(case, None, "")
        reasons = case.failure or "; ".join(dict.fromkeys(case.failures.values()))
        _text(page, _LEFT_CM, _TOP_CM, wrapped(f"There is no trace: {reasons}", 140), va="top")
        yield page
        return
    firsts = range(int(case.start_s // 60), math.ceil(case.duration_s / 60), PAGE_MINUTES)
    total, limits = len(case.mains) * len(firsts), _limits(case, row)
    for done, row in enumerate(case.mains):
        # What spans the whole trace is found once: a week has 504 pages.
        own, events = case.of(row), event_lines(row.analysis)
        gaps = own.gaps_by_reason(row)
        for number, first in enumerate(firsts, done * len(firsts) + 1):
            page = _page(case, row.source, f"Page {number} of {total}")
            bottom_cm = _draw(page, own, row, gaps, first, limits)
            _side(page, row, first * 60, whole=first == firsts[0] or not _is_long(case))
            _events(page, events, first * 60, bottom_cm - 1.1)
            yield page


def _page(case: Case, source: str | None, number: str) -> Figure:
    page = Figure((_PAGE_CM[0] / 2.54, _PAGE_CM[1] / 2.54))
    _text(page, _LEFT_CM, 19.3, label(case.name, 70), size=13, weight="bold")
    facts = " · ".join(filter(None, [source, *case.facts]))
    _text(page, _LEFT_CM, 18.7, label(facts, 150), color=MUTED)
    _text(page, _RIGHT_CM, 18.7, number, color=MUTED, ha="right")
    if case.simulated:
        _text(page, _RIGHT_CM, 19.3, "Simulated", size=11, color=OUTLIER, ha="right")
    scale = f"{CM_PER_MINUTE} cm/min and {BPM_PER_CM} bpm/cm, when printed at 100 %."
    _text(page, _LEFT_CM, _FOOT_CM, f"{scale} {NOTICE}", size=7, color=MUTED)
    return page


def _text(page: Figure, x_cm: float, y_cm: float, text: str, **style: Any) -> None:
    text = text.replace("−", "–") if rcParams["pdf.use14corefonts"] else text
    page.text(x_cm / _PAGE_CM[0], y_cm / _PAGE_CM[1], text, None, **style)


def _limits(case: Case, row: Row) -> tuple[int, int]:
    """Widen the usual paper if a rate stays beyond it for over a hundredth of the time."""
    low, high = _USUAL_BPM
    for bpm in (
        *(rate for *_, rate in row.rates),
        case.with_mother(row).maternal_bpm,
        case.reference_bpm,
    ):
        if bpm is not None:
            bpm = bpm[case.used]
            low = _WIDEST_BPM[0] if np.mean(bpm < _USUAL_BPM[0]) > 0.01 else low
            high = _WIDEST_BPM[1] if np.mean(bpm > _USUAL_BPM[1]) > 0.01 else high
    return low, high


def _paper(
    page: Figure, first: int, top_cm: float, height_cm: float, levels: range, unit: str
) -> Axes:
    """Rule a panel every half minute and at each level, and label every other line."""
    box = np.array([_LEFT_CM, top_cm - height_cm, PAGE_MINUTES * CM_PER_MINUTE, height_cm])
    axes = page.add_axes(tuple(box / np.tile(_PAGE_CM, 2)))
    span, limits = (first, first + PAGE_MINUTES), (levels[0], levels[-1])
    axes.set(xlim=span, ylim=limits, autoscale_on=False)
    axes.set_axis_off()
    halves = np.arange(2 * PAGE_MINUTES + 1)
    widths = np.where(halves % 20 == 0, 1.0, np.where(halves % 2, 0.2, 0.5))
    ruled: dict[str, Any] = {"colors": COLOURS["grid"], "zorder": 1, "clip_on": False}
    axes.vlines(first + halves / 2, *limits, linewidths=widths, **ruled)
    labelled = [level for level in levels if level % (2 * levels.step) == 0]
    widths = np.where(np.isin(levels, labelled), 0.5, 0.2)
    axes.hlines(levels, *span, linewidths=widths, **ruled)
    for level in labelled:
        axes.text(first - 0.12, level, str(level), size=7, ha="right", va="center")
    _text(page, _LEFT_CM, top_cm + 0.15, unit, size=7, color=MUTED)
    return axes


def _draw(
    page: Figure, case: Case, row: Row, gaps: dict[str, Floats], first: int, limits: tuple[int, int]
) -> float:
    """Draw from minute `first` on. Return how far down the page that reaches."""
    height_cm = (limits[1] - limits[0]) / BPM_PER_CM
    axes = _paper(page, first, _TOP_CM, height_cm, range(limits[0], limits[1] + 1, 10), "bpm")
    axes.axhspan(BRADYCARDIA_BPM, TACHYCARDIA_BPM, color=COLOURS["band"], lw=0, zorder=0)
    start, stop = (round(minute * 60 * TRACE_HZ) for minute in (first, first + PAGE_MINUTES))
    minutes = (start + np.arange(len(row.shown.fhr_bpm[start : stop + 1]))) / TRACE_HZ / 60
    legend: dict[str, Artist] = {}

    def line(on: Axes, name: str, colour: str, values: Floats | None, **style: Any) -> None:
        if values is not None:
            part = values[start : stop + 1]
            (legend[name],) = on.plot(minutes, part, color=COLOURS[colour], **style)

    for behind, rate in enumerate(row.rates):
        line(axes, *rate, lw=0.6, zorder=6 - behind)
    line(axes, "Reference", "reference", case.reference_bpm, lw=1.5, zorder=3)
    line(axes, "Maternal", "maternal", case.with_mother(row).maternal_bpm, lw=0.5, zorder=3)
    line(axes, "Baseline", "baseline", row.baseline_bpm, lw=0.7, ls=(0, (4, 2)), zorder=4)
    legend |= _marks(axes, case, row, gaps, first, limits)

    bottom_cm = _TOP_CM - height_cm
    for minute in range(0, PAGE_MINUTES + 1, 5):
        at_cm, text = _LEFT_CM + minute * CM_PER_MINUTE, wording.clock(60 * (first + minute))
        _text(page, at_cm, bottom_cm - 0.4, text, size=7, ha="center")
    if case.uterine is not None:
        name = uterine_name(row.analysis) + ", with contractions shaded"
        below = _paper(page, first, bottom_cm - 1.1, _UTERINE_CM, range(0, 101, 10), name)
        for each in row.analysis.get("contractions", ()):
            span = each["start_s"] / 60, each["end_s"] / 60
            if span[1] > first and span[0] < first + PAGE_MINUTES:
                below.axvspan(*span, color=COLOURS["uterine"], alpha=0.1, lw=0)
        line(below, "Uterine activity", "uterine", case.uterine, lw=0.6)
        bottom_cm -= 0.7 + _UTERINE_CM
    corner = ((_LEFT_CM + PAGE_MINUTES * CM_PER_MINUTE) / _PAGE_CM[0], _TOP_CM / _PAGE_CM[1])
    legend.pop("Uterine activity", None)
    page.legend(
        legend.values(),
        legend,
        loc="lower right",
        bbox_to_anchor=corner,
        ncols=min(len(legend), 6),
        borderaxespad=0,
    )
    return bottom_cm


def _marks(
    axes: Axes, case: Case, row: Row, gaps: dict[str, Floats], first: int, limits: tuple[int, int]
) -> dict[str, Artist]:
    """Shade the gaps that reach into a page, and mark the rest with a bar along an edge."""

    def spans(kind: str) -> Floats:
        return np.reshape(
            [(each["start_s"], each["end_s"]) for each in row.analysis[kind]], (-1, 2)
        )

    drawn: dict[str, Artist] = {}
    for name, colour, times_s in (
        *((case.gap_label(key), key, times_s) for key, times_s in gaps.items()),
        ("Acceleration", "acceleration", spans("accelerations")),
        ("Deceleration", "deceleration", spans("decelerations")),
        ("Rates coincide", "coincidence", spans("coincidences")),
    ):
        minutes = times_s / 60
        within = (minutes[:, 1] > first) & (minutes[:, 0] < first + PAGE_MINUTES)
        bars = [(a, b - a) for a, b in minutes[within]]
        if not bars:
            continue
        whole, paint = (limits[0], limits[1] - limits[0]), COLOURS[colour]
        alpha = 0.2 if colour in gaps else 0.07
        drawn[name] = axes.broken_barh(bars, whole, color=paint, alpha=alpha, lw=0)
        if colour not in gaps:
            edge = limits[0] if colour == "coincidence" else limits[1] - _BAR_BPM
            drawn[name] = axes.broken_barh(bars, (edge, _BAR_BPM), color=paint, lw=0)
    return drawn


def _side(page: Figure, row: Row, start_s: float, *, whole: bool) -> None:
    """List the reading of the whole trace, and of the page's own periods."""
    blocks = {"Whole trace": reading_lines(row.analysis)} if whole else {}
    for period in row.analysis["periods"]:
        if (
            start_s <= period["start_s"] < start_s + 60 * PAGE_MINUTES
            and not row.analysis["baseline_provisional"]
        ):
            name = f"{wording.clock(period['start_s'])} to {wording.clock(period['end_s'])}"
            blocks[name] = period_lines(period)
    y_cm = _TOP_CM - 0.25
    for title, lines in blocks.items():
        _text(page, _SIDE_CM, y_cm, title, size=7, weight="bold")
        for name, value in lines.items():
            y_cm -= _LINE_CM
            _text(page, _SIDE_CM, y_cm, name, size=7, color=MUTED)
            _text(page, _RIGHT_CM, y_cm, value, size=7, ha="right")
        y_cm -= 2 * _LINE_CM
    warnings = "\n\n".join(wrapped(warning, 38) for warning in row.analysis["warnings"])
    _text(page, _SIDE_CM, y_cm + _LINE_CM / 2, warnings, size=7, va="top", color=OUTLIER)


def _events(page: Figure, events: list[list[Any]], start_s: float, top_cm: float) -> None:
    """List the events that start on a page, as far as there is room."""
    lines = [
        f"{wording.clock(at_s)}  {', '.join(filter(None, words))}"
        for at_s, _, *words in events
        if start_s <= at_s < start_s + 60 * PAGE_MINUTES
    ]
    room = _EVENT_COLUMNS * max(1, int((top_cm - _FOOT_CM) / _LINE_CM))
    if len(lines) > room:
        lines[room - 1 :] = [f"and {len(lines) - room + 1} more"]
    rows = math.ceil(len(lines) / _EVENT_COLUMNS)
    for k, text in enumerate(lines):
        x_cm = _LEFT_CM + k // rows * PAGE_MINUTES * CM_PER_MINUTE / _EVENT_COLUMNS
        _text(page, x_cm, top_cm - k % rows * _LINE_CM, text, size=6.5)
