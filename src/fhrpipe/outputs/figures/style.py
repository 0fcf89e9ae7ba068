"""The style that all figures share, their titles, footnotes and labels, and how they are saved.

A figure is drawn either for the screen, with its title and footnote, or inside `for_journal`, where
it has a journal's column width and that text goes into a caption.
"""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from fhrpipe.core.atomic import atomic
from fhrpipe.core.text import one_line, plot_text
from fhrpipe.outputs.figures.colours import INK, MUTED, OUTLIER

COLUMN_IN, WIDTH_IN = 3.5, 7.2
"""The widths of one and of two columns of a journal, in inches."""

_FONTS = (
    "DejaVu Sans",
    *("Noto Sans CJK JP", "WenQuanYi Zen Hei", "Arial Unicode MS", "Microsoft YaHei"),
)
"""The first font comes with matplotlib. The others, if installed, draw letters that it lacks."""
_LETTERS_PER_INCH_AT_1_PT = 125
"""Divide it by a font size in points, to get the letters that fit into an inch."""
_EDGE_IN = 0.05
_NO_DATE: dict[str, dict[str, Any]] = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}
_TICKS = {"labelsize": 7, "color": MUTED, "labelcolor": INK, "major.size": 2.5, "major.width": 0.6}
_STYLE: dict[Any, Any] = {
    "figure.dpi": 200,
    "font.size": 8,
    "text.color": INK,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.titlepad": 4,
    "axes.labelcolor": INK,
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e3e3e3",
    "grid.linewidth": 0.5,
    "lines.linewidth": 0.9,
    "legend.frameon": False,
    "legend.fontsize": 7,
    "image.cmap": "magma_r",
    "pdf.fonttype": 42,  # Journals refuse Type 3 fonts.
    "svg.fonttype": "none",  # Text stays text, for editing.
    "svg.hashsalt": "fhrpipe",
    **{f"{axis}tick.{key}": value for axis in "xy" for key, value in _TICKS.items()},
}
_NARROW_STYLE: dict[Any, Any] = {"font.size": 7, "axes.titlesize": 7, "legend.fontsize": 6.5} | {
    f"{axis}tick.labelsize": 6.5 for axis in "xy"
}
_JOURNAL_DPI = 300


@dataclass(frozen=True)
class _Journal:
    """The width of the journal figure that is being drawn, and the sentences of its caption."""

    width_in: float
    caption: list[str] = field(default_factory=list)


_JOURNAL: ContextVar[_Journal | None] = ContextVar("journal", default=None)


@contextmanager
def for_journal(width_in: float) -> Iterator[list[str]]:
    """Draw at this width, and collect titles and footnotes in the yielded list instead."""
    token = _JOURNAL.set(journal := _Journal(width_in))
    try:
        yield journal.caption
    finally:
        _JOURNAL.reset(token)


def page_width_in() -> float:
    """Return the width of the figure that is being drawn, in inches."""
    return journal.width_in if (journal := _JOURNAL.get()) else WIDTH_IN


def is_narrow() -> bool:
    """Return whether the figure is one journal column wide, so that panels must be stacked."""
    return page_width_in() < WIDTH_IN


class NothingToShow(Exception):
    """Raise it inside `drawing`, and the figure shows its message in place of the panels."""


@contextmanager
def drawing(paths: Sequence[Path], title: str, *, simulated: bool) -> Iterator[Figure]:
    """Yield an empty figure in our style, and save it to each path, whole and reproducibly."""
    with styled():
        figure = Figure((page_width_in(), 4.0), layout="constrained")
        try:
            yield figure
        except NothingToShow as reason:
            figure = Figure((page_width_in(), 1.8), layout="constrained")
            axes = figure.add_subplot()
            axes.set_axis_off()
            explain(axes, f"Nothing to show: {reason}", letters=100)
        add_title(figure, title, simulated=simulated)
        save(figure, paths)


@contextmanager
def styled() -> Iterator[None]:
    """Apply our style, whatever the user's matplotlibrc says, and undo it afterwards."""
    style: dict[Any, Any] = _STYLE | {"font.family": _installed_fonts()}
    if is_narrow():
        style |= _NARROW_STYLE
    if _JOURNAL.get():
        style |= {"savefig.dpi": _JOURNAL_DPI, "font.family": [*_installed_fonts(), "sans-serif"]}
    with matplotlib.style.context(["default", style]):
        yield


def side_by_side(figure: Figure, widths: Sequence[float], **shared: Any) -> list[Axes]:
    """Return panels side by side with these relative widths, or stacked in a narrow figure."""
    if is_narrow():
        return list(figure.subplots(len(widths), squeeze=False, **shared).flat)
    return list(figure.subplots(1, len(widths), width_ratios=widths, squeeze=False, **shared).flat)


def explain(axes: Axes, reason: str, letters: int = 70) -> None:
    """Say in the middle of a panel why it is empty."""
    letters = min(letters, 50) if is_narrow() else letters
    text = wrapped(_shortened(reason, 4 * letters), letters)
    where = {"ha": "center", "va": "center", "transform": axes.transAxes}
    axes.text(0.5, 0.5, text, color=MUTED, **where).set_in_layout(False)  # type: ignore[arg-type]


def add_title(figure: Figure, title: str, *, simulated: bool) -> None:
    """Put the title at the top left, and the mark of simulated data at the top right."""
    if journal := _JOURNAL.get():
        journal.caption.insert(0, one_line(title) + (" (simulated data)." if simulated else "."))
        if simulated:
            position = _vertical_position(figure, -0.03)
            figure.suptitle("Simulated", x=0.99, ha="right", size=7, c=OUTLIER, **position)
        return
    width_in = figure.get_figwidth() - (1.1 if simulated else 0)
    letters = int(width_in * _LETTERS_PER_INCH_AT_1_PT / 10)
    text = wrapped(_shortened(title, 2 * letters), letters)
    position = _vertical_position(figure, -_EDGE_IN)
    figure.suptitle(text, x=0.006, ha="left", size=9, weight="bold", **position)
    if simulated:
        top = 1 - 0.07 / figure.get_figheight()
        frame = {"boxstyle": "round,pad=0.25", "fc": "white", "ec": OUTLIER, "lw": 0.6}
        figure.text(0.99, top, "Simulated", ha="right", va="top", size=7, c=OUTLIER, bbox=frame)


def footnote(figure: Figure, text: str) -> None:
    """Print a note below the panels, or add it to the caption of a journal figure."""
    if journal := _JOURNAL.get():
        journal.caption.append(" ".join(one_line(text).split()))
        return
    letters = int(figure.get_figwidth() * _LETTERS_PER_INCH_AT_1_PT / 6.6)
    position = _vertical_position(figure, _EDGE_IN)
    figure.supxlabel(wrapped(text, letters), x=0.006, ha="left", size=6.5, color=MUTED, **position)


def save(figure: Figure, paths: Sequence[Path]) -> None:
    """Write each path in the format of its suffix."""
    _fit_titles(figure)
    if engine := figure.get_layout_engine():  # Laid out once, and not again for each format.
        engine.execute(figure)
        figure.set_layout_engine(None)
    for path in paths:
        with atomic(path) as partial:
            figure.savefig(partial, metadata=_NO_DATE.get(path.suffix))


def save_pages(figures: Iterable[Figure], path: Path) -> None:
    """Write one PDF with a page for each figure."""
    with atomic(path) as partial, PdfPages(partial, metadata=_NO_DATE[".pdf"]) as pages:
        for figure in figures:
            _fit_titles(figure)
            pages.savefig(figure)


def label(text: str, letters: int = 32) -> str:
    """Return a user's name as a label: shortened in the middle, and never read as a formula."""
    return plot_text(_shortened(_drawable(one_line(text)), letters))


def wrapped(text: str, letters: int) -> str:
    """Return a sentence that may hold users' names as the lines of a label."""
    lines = textwrap.wrap(_drawable(one_line(text)), letters, break_on_hyphens=False)
    return "\n".join(map(plot_text, lines))


def _fit_titles(figure: Figure) -> None:
    """Break the titles of panels that are too long for one column."""
    letters = int((COLUMN_IN - 0.6) * _LETTERS_PER_INCH_AT_1_PT / 7)
    for axes in figure.axes if is_narrow() else ():
        lines = axes.get_title("left").splitlines()
        if any(len(line) > letters for line in lines):
            axes.set_title("\n".join(textwrap.fill(line, letters) for line in lines))


def _vertical_position(figure: Figure, inches: float) -> dict[str, Any]:
    """Return the `y` of a text this far above the bottom, or below the top if negative.

    A figure with a layout engine places the text itself, and gets no `y`.
    """
    if figure.get_layout_engine():
        return {}
    share = inches / figure.get_figheight()
    return {"y": share if share > 0 else 1 + share}


def _shortened(text: str, letters: int) -> str:
    """Cut the middle out of a text that is longer than `letters`."""
    half = (letters - 1) // 2
    return text if len(text) <= letters else f"{text[:half]}…{text[-half:]}"


def _drawable(text: str) -> str:
    """Write a letter that no font has as its code point, so that names stay distinct."""
    if text.isascii():
        return text
    return "".join(c if ord(c) in _code_points() else f"[{ord(c):04X}]" for c in text)


@cache
def _installed_fonts() -> list[str]:
    installed = set(font_manager.get_font_names())
    return [name for name in _FONTS if name in installed]


@cache
def _code_points() -> frozenset[int]:
    """Return the Unicode code points that the installed fonts can draw."""
    plain = (font_manager.FontProperties(family=name, weight=400) for name in _installed_fonts())
    files = map(font_manager.findfont, plain)
    return frozenset(code for file in files for code in font_manager.get_font(file).get_charmap())
