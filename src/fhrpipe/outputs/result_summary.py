"""How a `Result` or a `Study` prints: as a few lines of text, and as a table in a notebook."""

from dataclasses import asdict
from html import escape
from typing import NamedTuple

import numpy as np

from fhrpipe.analysis.clinical.withheld import describe_withheld, withheld_stretches
from fhrpipe.core.errors import unredacted
from fhrpipe.core.excerpt import describe_excerpt
from fhrpipe.core.rate_and_beats import ALL_LEADS, RateAndBeats, each_fetus
from fhrpipe.core.status import NO_RATE
from fhrpipe.core.text import one_line
from fhrpipe.outputs.provenance import Provenance

_MAX_LINE_CHARACTERS = 240


class PrintedSummary(NamedTuple):
    """A title and labelled values. The user's own names in them stay plain text in both forms."""

    title: str
    rows: dict[str, str]

    def as_text(self) -> str:
        lines = [self.title, *(f"  {label}: {value}" for label, value in self.rows.items())]
        return "<" + "\n".join(map(_shortened, lines)) + ">"

    def as_html(self) -> str:
        """Return a table. Its classes keep MathJax from typesetting text between dollar signs."""
        left = 'style="text-align:left"'
        rows = "".join(
            f"<tr><th {left}>{escape(label)}</th><td {left}>{escape(_shortened(value))}</td></tr>"
            for label, value in self.rows.items()
        )
        head = f'<tr><th colspan="2" {left}>{escape(_shortened(self.title))}</th></tr>'
        return f'<table class="tex2jax_ignore mathjax_ignore">{head}{rows}</table>'


def result_title(result: RateAndBeats, provenance: Provenance) -> str:
    """Name the recording, the fetus if it is the second, the method and the lead."""
    name = str(provenance.record.get("recording") or "a recording")
    if provenance.record.get("fetus") == 2:
        name += ", fetus 2"
    lead = "all leads" if result.lead == ALL_LEADS else result.lead
    return f"{name}: {provenance.chain.label} on {lead}" if provenance.chain else f"{name}: {lead}"


def summarise_result(result: RateAndBeats, provenance: Provenance) -> PrintedSummary:
    """Give the time span, each fetus's rate, beats and flags, and the notes from reading."""
    rows = {"Time": f"{result.start_s:.10g} to {round(result.duration_s, 3):.10g} s"}
    if provenance.record.get("simulated"):
        rows["Time"] += ", simulated"
    for fetus, fetal_result in each_fetus(result).items():
        suffix = f" (fetus {fetus})" if result.twin else ""
        rows[f"Rate{suffix}"] = NO_RATE
        if shown := shown_rate(fetal_result):
            rows[f"Rate{suffix}"] = "median {:.1f} bpm, shown {:.1f} % of the time".format(*shown)
        if reasons := withheld_in_words(fetal_result):
            rows[f"Withheld{suffix}"] = reasons
        if fetal_result.beats_s is not None:
            rows[f"Beats{suffix}"] = str(len(fetal_result.beats_s))
        rows[f"Flags{suffix}"] = ", ".join(fetal_result.flags) or "none"
    excerpt_note = result.excerpt and describe_excerpt(result.excerpt)  # "Time" says the same.
    if notes := [note for note in provenance.record.get("notes", ()) if note != excerpt_note]:
        rows["Notes"] = "; ".join(str(unredacted(note)) for note in notes)
    return PrintedSummary(f"Result of {result_title(result, provenance)}", rows)


def shown_rate(result: RateAndBeats) -> tuple[float, float] | None:
    """Return the median rate in bpm and the percentage of the time that has one, if any does."""
    rates = np.asarray(result.fhr_bpm, float)[np.count_nonzero(result.time_s < result.start_s) :]
    shown = rates[np.isfinite(rates)]
    return (float(np.median(shown)), 100 * len(shown) / len(rates)) if len(shown) else None


def withheld_in_words(result: RateAndBeats) -> str:
    """Say for how long the rate is withheld for each reason."""
    return describe_withheld(map(asdict, withheld_stretches(result.withheld, result.start_s)))


def _shortened(text: str) -> str:
    if len(text) > _MAX_LINE_CHARACTERS:
        text = text[: _MAX_LINE_CHARACTERS - 1] + "…"
    return one_line(text)
