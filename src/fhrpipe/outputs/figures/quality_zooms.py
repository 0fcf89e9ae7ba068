"""The fetal heart rate, with zooms on the ECG where its quality is lowest, median and highest.

The figure is modelled on Fig. 5 of Dia et al. 2022. It shows the residual ECG, from which the
maternal ECG has been cancelled, or the abdominal ECG if the cancellation failed.
"""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fhrpipe.analysis.metrics.periodicity import fetal_periodicity
from fhrpipe.core.model import TRACE_HZ
from fhrpipe.core.rate_and_beats import ALL_LEADS
from fhrpipe.outputs.figures.colours import SHADE, TWIN
from fhrpipe.outputs.figures.excerpts import EcgSnippet, spaced_snippets
from fhrpipe.outputs.figures.panels import RATE_LABEL, TimeUnit, draw_rate, rate_note
from fhrpipe.outputs.figures.sources import ChainRun, shared_limits
from fhrpipe.outputs.figures.style import footnote, is_narrow, label
from fhrpipe.outputs.wording import joined, lead_name, number
from fhrpipe.stages.lead_selection import best_lead
from fhrpipe.store.signals import lead_names
from fhrpipe.store.zarr import failed
from fhrpipe.study.results import Results

_LENGTH_S = 5
"""The length of the ECG in each zoom."""
_CONTEXT_S = 15
"""The rate beside a zoom is drawn for this long before and after it."""
_MAX_CANDIDATES = 120
"""The number of stretches whose periodicity is measured, if the method gives no confidence."""
_FETUS_MARKER_HEIGHTS = (0.03, 0.09)
"""Where the first and second fetus's beats are marked, as a share of the panel's height."""
_SECONDS = TimeUnit("s", 1)
_CONFIDENCE_NOTE = "Confidence, from 0 to 1, is the method's own, averaged over the stretch."
_PERIODICITY_NOTE = (
    "The method gives no confidence. Periodicity, from 0 to 1, is how well the QRS envelope "
    "repeats at a fetal rate; it needs no reference."
)


def draw(results: Results, *paths: Path, recording: str, chain: str) -> None:
    """Draw the recording with this id. `chain` is the key of the method and its canceller."""
    run = ChainRun.of(results, recording, chain)
    with run.drawing(paths, "The rate and the quality of the signal") as figure:
        result, fetuses = run.picked, run.fetuses
        residual = results.without_mother(run.entry, run.chain)
        signal = results.signal(run.entry, run.chain) if failed(residual) else residual
        names = lead_names(signal)
        has_lead = result.lead != ALL_LEADS and result.lead in names
        zooms = _zooms(fetuses, signal, names.index(result.lead) if has_lead else best_lead(signal))
        narrow = is_narrow()
        figure.set_figheight(2.0 + 1.35 * len(zooms) if narrow else 5.4)
        if narrow:
            heights = [1.3] + [1] * len(zooms)
            grid = figure.add_gridspec(len(heights), 2, height_ratios=heights, width_ratios=[2, 3])
        else:
            grid = figure.add_gridspec(3, len(zooms), height_ratios=[1.2, 1, 1])

        overview = figure.add_subplot(grid[0, :], xlabel=_SECONDS.title, ylabel=RATE_LABEL)
        first_s, end_s = result.start_s, result.duration_s  # Both count from the file's start.
        _rates(overview, fetuses, (first_s, end_s))
        scores = [joined(": ", fetus.fetus_label, fetus.score) for fetus in fetuses]
        method = f"{run.chain.label} on {label(lead_name(result.lead))}"
        lines = [method, *scores] if narrow else [f"{method} ({'; '.join(scores)})"]
        overview.set_title("\n".join(lines))

        for index, (title, snippet) in enumerate(zooms.items()):
            letter = "abc"[index]
            span_s = np.array([snippet.start_s, snippet.end_s])
            overview.axvspan(*span_s, facecolor=SHADE, edgecolor="#cccccc", zorder=0)
            top = overview.get_xaxis_transform()
            middle_s = span_s.mean()
            overview.text(middle_s, 1, letter, ha="center", va="top", weight=700, transform=top)
            cells = [(index + 1, 0), (index + 1, 1)] if narrow else [(1, index), (2, index)]
            rate, ecg = (figure.add_subplot(grid[cell]) for cell in cells)
            context_s = max(first_s, span_s[0] - _CONTEXT_S), min(end_s, span_s[1] + _CONTEXT_S)
            _rates(rate, fetuses, context_s)
            rate.axvspan(*span_s, color=SHADE, zorder=0)
            rate.set_title(f"{letter}) {title}")
            snippet.draw(ecg)
            has_y_label = narrow or index == 0
            has_x_label = not narrow or index == len(zooms) - 1
            for axes, y_label in ((rate, RATE_LABEL), (ecg, f"ECG ({snippet.unit})")):
                axes.set_xlabel(_SECONDS.title if has_x_label else "")
                axes.set_ylabel(y_label if has_y_label else "")
                axes.locator_params(axis="x", nbins=3 if narrow or end_s > 1e4 else 4)
            reference_note = snippet.mark_beats(ecg, run.references)
            detected_note = _mark_detected(ecg, snippet, fetuses)
        signal_name = "with the mother" if failed(residual) else "without the mother"
        note = (
            f"The ECG is {snippet.lead} {signal_name}, in the shaded stretches of {_LENGTH_S} s. "
            f"{_PERIODICITY_NOTE if result.confidence is None else _CONFIDENCE_NOTE} "
        )
        if len(fetuses) > 1:
            note += "It is that of the less certain fetus. The second fetus is purple. "
        note += rate_note(any(fetus.reference for fetus in fetuses))
        footnote(figure, f"{note} {reference_note} {detected_note}")


def _rates(axes: Axes, fetuses: list[ChainRun], span_s: tuple[float, float]) -> None:
    """Draw each fetus's rate over its reference, on one scale."""
    limits = shared_limits(fetuses)
    for fetus, colour in zip(fetuses, (fetuses[0].colour, TWIN), strict=False):
        rates = fetus.picked.fhr_bpm, fetus.truth_bpm()
        draw_rate(axes, *rates, colour, limits=limits, span_s=span_s, time_unit=_SECONDS)
    # Each fetus without a rate has printed "No rate is shown", which is untrue if its twin has one.
    if len(axes.texts) < len(fetuses):
        for text in list(axes.texts):
            text.remove()


def _mark_detected(axes: Axes, snippet: EcgSnippet, fetuses: list[ChainRun]) -> str:
    """Mark each fetus's detected beats, and return the sentence that says so."""
    for fetus, colour in zip(fetuses, (fetuses[0].colour, TWIN), strict=False):
        if (beats_s := fetus.picked.beats_s) is None:
            return ""
        snippet.mark(axes, beats_s, "o", colour, _FETUS_MARKER_HEIGHTS[fetus.fetus - 1])
    return "Dots: the method's beats."


def _zooms(fetuses: list[ChainRun], signal: xr.Dataset, lead: int) -> dict[str, EcgSnippet]:
    """Return the stretches of lowest, median and highest quality, by their titles.

    A recording that is too short for three stretches gives fewer.
    """
    result = fetuses[0].picked
    length = round(_LENGTH_S * TRACE_HZ)
    if result.confidence is None:
        snippets = spaced_snippets(signal, lead, _LENGTH_S, _MAX_CANDIDATES)
        leads = (np.nan_to_num(snippet.samples[None]) for snippet in snippets)
        quality = [fetal_periodicity(samples, snippets[0].fs)[0] for samples in leads]
        ranked = _ranked(quality, "periodicity", 2)
        return {title: snippets[index] for title, index in ranked.items()}
    confidences = [np.asarray(fetus.picked.confidence) for fetus in fetuses]
    confidence = np.nan_to_num(np.min(confidences, axis=0))
    first = round(result.start_s * TRACE_HZ)
    starts = range(first, max(first, len(confidence) - length) + 1, length)
    quality = [confidence[start : start + length].mean() for start in starts]
    return {
        title: EcgSnippet.cut(signal, lead, starts[index] / TRACE_HZ, _LENGTH_S)
        for title, index in _ranked(quality, "confidence", 3).items()
    }


def _ranked(quality: list[float], name: str, digits: int) -> dict[str, int]:
    """Return the indices of the lowest, median and highest quality, by their panels' titles."""
    order = np.argsort(quality, kind="stable")
    ranks = {order[len(order) // 2]: "Median", order[0]: "Lowest", order[-1]: "Highest"}
    return {
        f"{ranks[index]} {name} ({number(quality[index], digits=digits)})": index
        for index in order
        if index in ranks
    }
