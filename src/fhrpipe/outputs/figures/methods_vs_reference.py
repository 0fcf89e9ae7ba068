"""Each chain's rate on one recording, over the reference (Figs. 6 and 7 of Dia et al. 2022)."""

import math
from pathlib import Path

from fhrpipe.outputs.figures.panels import RATE_LABEL, TimeUnit, draw_rate, rate_note
from fhrpipe.outputs.figures.sources import ChainRun, shared_limits, usable
from fhrpipe.outputs.figures.style import explain, footnote, is_narrow, label
from fhrpipe.outputs.tables.flagged import notes_on_flags
from fhrpipe.outputs.wording import joined, lead_name
from fhrpipe.store.signals import span_of
from fhrpipe.store.zarr import failed, status_of
from fhrpipe.study.results import Results

_MAX_PANELS_IN_ONE_COLUMN = 9


def draw(results: Results, *paths: Path, recording: str) -> None:
    """Draw a panel for each chain and fetus of the recording with this id."""
    entry = next(entry for entry in results.study.recordings if entry.id == recording)
    chains = results.study.chains_of(entry)
    runs = [run for chain in chains for run in ChainRun(results, entry, chain).fetuses]
    title = "Each method against the reference" if runs[0].references else "Each method's rate"
    with runs[0].drawing(paths, title) as figure:
        columns = 2 if len(runs) > _MAX_PANELS_IN_ONE_COLUMN and not is_narrow() else 1
        rows = math.ceil(len(runs) / columns)
        figure.set_figheight(1.0 + max(1.8, 0.9 * rows))
        successful = [run for run in runs if not failed(run.traces)]
        limits = shared_limits(successful)
        span_s = span_of(usable(runs[0].raw))
        time_unit = TimeUnit.spanning(span_s[1] - span_s[0])
        for index, run in enumerate(runs):
            axes = figure.add_subplot(rows, columns, index + 1)
            if failed(run.traces):
                axes.set_title(label(run.chain.label, 50))
                axes.set_axis_off()
                explain(axes, status_of(run.traces)[1], 110 // columns)
                continue
            rates = run.picked.fhr_bpm, run.truth_bpm()
            draw_rate(axes, *rates, run.colour, limits=limits, span_s=span_s, time_unit=time_unit)
            lead = label(lead_name(run.picked.lead), 32 // columns)
            name = joined(", ", label(run.chain.label, 50), lead, run.fetus_label)
            between = "\n" if columns > 1 or is_narrow() else " "
            axes.set_title(f"{name}{between}({run.score})")
            axes.set_ylabel(RATE_LABEL if index % columns == 0 else "")
            lowest = all(failed(below.traces) for below in runs[index + columns :: columns])
            axes.set_xlabel(time_unit.title if lowest else "")
            axes.tick_params(labelbottom=lowest)
        has_reference = any(run.reference for run in successful)
        flagged = notes_on_flags((entry.name, run.reference_flags) for run in runs)
        footnote(figure, joined(" ", rate_note(has_reference), *flagged))
