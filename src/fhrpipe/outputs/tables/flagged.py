"""Means that include flagged references: name those, and give the means without the suspect ones.

A reference is suspect if it is flagged as maternal or as shifted in time. Scores against it may
mean nothing. But the flag rests on a method's output, so it may be the method that failed.
Neither mean may therefore replace the other, and every chain loses the same recordings.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import pandas as pd

from fhrpipe.outputs.tables.formats import Panel, ResultTable
from fhrpipe.outputs.tables.summary import included, per_recording, with_chain_labels
from fhrpipe.outputs.wording import SCORES, joined, number
from fhrpipe.study.results import Results
from fhrpipe.study.scores import read_scores

_MAX_NAMES = 5
_SUFFIX = "_without_suspect"
_MakeTable = Callable[[Results, pd.DataFrame], ResultTable]


def flagged_reference_notes(scores: pd.DataFrame, where: str = "Table 1") -> list[str]:
    """Return a note on the flagged references that enter the means, or no note if none does.

    `where` names the place at which the reader finds the reasons.
    """
    rows = included(scores)
    flags = zip(rows["recording"], map(str.split, rows["reference_flags"]), strict=True)
    return notes_on_flags(flags, where)


def notes_on_flags(flags: Iterable[tuple[str, Sequence[str]]], where: str = "Table 1") -> list[str]:
    """Return that note from each recording's name and the codes of its reference's flags."""
    flagged = [(name, code) for name, codes in flags for code in codes]
    if not flagged:
        return []
    codes = ", ".join(sorted({code for _, code in flagged}))
    return [
        f"These figures include scores against a flagged reference ({codes}): "
        f"{_listed(name for name, _ in flagged)}. {where} says why each may be wrong."
    ]


def without_suspect(scores: pd.DataFrame) -> pd.DataFrame:
    """Return the scores with every recording excluded whose reference is suspect."""
    return scores.assign(excluded=scores["excluded"] | scores["suspect"])


def suspect_note(scores: pd.DataFrame) -> str:
    """Say which recordings the second means leave out. It is empty if the two are the same."""
    rows = included(scores)
    if not rows["suspect"].any():
        return ""
    names = _listed(rows.loc[rows["suspect"], "recording"])
    note = (
        "“Without suspect references” leaves out, for every chain alike, the recordings whose "
        f"reference is flagged as the mother's or as shifted: {names}. That flag rests on a "
        "method's output, so it may be the method that failed there."
    )
    if rows.loc[~rows["suspect"], "one_minus_ro"].isna().all():
        note += " No other recording is scored."
    return note


def suspect_means_note(scores: pd.DataFrame, measures: Sequence[str], by: Sequence[str]) -> str:
    """Return `suspect_note` with the means without those recordings, for a figure.

    `by` is ["chain"], or ["chain", "group"] for the means of each group that loses a recording.
    """
    note = suspect_note(scores)
    if not note:
        return ""
    rows = with_chain_labels(per_recording(without_suspect(scores)))
    if "group" in by:
        rows = rows[rows["group"].isin(scores.loc[scores["suspect"], "group"])]
    for measure in measures:
        parts = rows.dropna(subset=["one_minus_ro", measure]).groupby(list(by), sort=False)[measure]
        means = [f"{' in '.join(map(str, key))} {number(part.mean(), '%')}" for key, part in parts]
        if means:
            note += f" {SCORES[measure][0]} without suspect references: {'; '.join(means)}."
    return note


def with_both_means(
    make_table: _MakeTable, results: Results, *keys: str, reference: str | None = None
) -> ResultTable:
    """Make a table of the scores, and add its means without suspect references if there are any.

    The table is also marked if its data are simulated, and gets the note on flagged references.

    Parameters
    ----------
    make_table
        It makes the table from the results and their scores, and is called once for each mean.
    keys
        The columns that identify a row of the CSV, which gets further columns named
        `<column>_without_suspect`. Without `keys`, the CSV's column `row` must give each row's
        kind, and it gets further rows `<kind>_without_suspect` for every kind but "recording".
    reference
        If given, the table covers only the recordings with this kind of reference.
    """
    scores = read_scores(results)
    simulated = bool(scores["simulated"].any())
    if reference:
        scores = scores[scores["id"].isin(scores.loc[scores["reference"] == reference, "id"])]
    table = make_table(results, scores)
    note = suspect_note(scores)
    notes = [*table.notes, *flagged_reference_notes(scores)]
    if not note:
        return replace(table, notes=notes, simulated=simulated)
    second = make_table(results, without_suspect(scores))
    if keys:
        key_types = dict.fromkeys(keys, object)  # An empty column must merge with one of text.
        means = second.data.drop(columns="simulated", errors="ignore").astype(key_types)
        data = table.data.astype(key_types).merge(means, "left", list(keys), suffixes=("", _SUFFIX))
    else:
        means = _summary_rows(second.data)
        data = pd.concat([table.data, means.assign(row=means["row"] + _SUFFIX)])
    panels = list(table.panels)
    for panel in second.panels:
        heading = joined(": ", "Without suspect references", panel.heading)
        panels.append(Panel(_summary_rows(panel.rows), panel.columns, heading))
    return replace(table, data=data, panels=panels, notes=[*notes, note], simulated=simulated)


def _summary_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """Drop the rows of single recordings, which are the same with either mean."""
    return rows[rows["row"] != "recording"] if "row" in rows else rows


def _listed(names: Iterable[str]) -> str:
    """List the first few different names, and count the rest."""
    unique = list(dict.fromkeys(names))
    more = f" and {len(unique) - _MAX_NAMES} more" if len(unique) > _MAX_NAMES else ""
    return ", ".join(unique[:_MAX_NAMES]) + more
