"""Flatten a clinical reading into the measures of the cohort table, and name the main ones."""

from collections.abc import Iterator, Mapping
from typing import Any

from fhrpipe.outputs.tables.formats import Column

MAIN_MEASURES = (
    Column("baseline_bpm", "Baseline (bpm)", 0),
    Column("variability_bpm", "Variability (bpm)", 1),
    Column("stv_ms", "STV (ms)", 1),
    Column("ltv_ms", "LTV (ms)", 1),
    Column("rmssd_ms", "RMSSD (ms)", 1),
    Column("sample_entropy", "Sample entropy", 2),
    Column("deceleration_capacity_ms", "Deceleration capacity (ms)", 1),
    Column("premature_percent", "Premature beats (%)", 1),
    Column("accelerations_per_hour", "Accelerations (per h)", 1),
    Column("decelerations_per_hour", "Decelerations (per h)", 1),
    Column("deceleration_area", "Deceleration area (beats)", 0),
    Column("bradycardia_minutes", "Bradycardia (min)", 1),
    Column("tachycardia_minutes", "Tachycardia (min)", 1),
    Column("contractions_per_10_min", "Contractions (per 10 min)", 1),
    Column("signal_loss_percent", "Signal loss (%)", 1),
)
"""The measures that the readable table, the figure and the report show. The CSVs have all."""
SUMMARY_ONLY = (
    *("ltv_ms", "sample_entropy", "deceleration_capacity_ms"),
    *("deceleration_area", "bradycardia_minutes", "tachycardia_minutes"),
)
"""The main measures that are left out, for lack of width, where each recording has a row."""

_NO_MEASURES = ("notice", "settings", "flags", "warnings", "not_computed", "periods", "fetus")
_REPEATED = (("rhythm", "premature_percent"), ("rhythm", "burden_percent"))
"""These values also stand at the top level of analysis.json."""
_EVENTS = ("accelerations", "decelerations")


def measures_of(analysis: Mapping[str, Any]) -> dict[str, Any]:
    """Return each scalar of `analysis.json` by its name, with the counts and rates of events.

    A value inside a section, such as `rhythm`, is prefixed with the section's name only if its own
    name is taken. Events per hour are per hour with a fetal rate.
    """
    measures: dict[str, Any] = {}
    measured = {key: value for key, value in analysis.items() if key not in _NO_MEASURES}
    for path, value in sorted(_scalars(measured), key=lambda item: len(item[0])):
        if path not in _REPEATED:
            measures.setdefault("_".join(path) if path[-1] in measures else path[-1], value)
    left_out_percent = analysis["signal_loss_percent"] + analysis.get("false_signal_percent", 0)
    signal_h = analysis["duration_s"] * (1 - left_out_percent / 100) / 3600
    for kind in _EVENTS:
        # Without a baseline no event is sought, which is not the same as finding none.
        was_sought = analysis["baseline_bpm"] is not None and signal_h > 0
        events = len(analysis[kind])
        measures[f"{kind}_count"] = events if was_sought else None
        measures[f"{kind}_per_hour"] = round(events / signal_h, 2) if was_sought else None
    return measures


def _scalars(part: Mapping[str, Any], *path: str) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Yield the keys that lead to each scalar in nested mappings, and its value."""
    for key, value in part.items():
        if isinstance(value, Mapping):
            yield from _scalars(value, *path, key)
        elif not isinstance(value, list):
            yield (*path, key), value
