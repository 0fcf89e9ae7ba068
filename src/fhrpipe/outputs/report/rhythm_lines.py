"""Write the rhythm, oscillations and beat-to-beat measures of a clinical reading as text."""

from collections.abc import Mapping
from typing import Any

from fhrpipe.analysis.clinical.findings import SINUSOIDAL
from fhrpipe.analysis.rhythm.findings import IRREGULAR
from fhrpipe.outputs.wording import MISSING, length, number

PATTERNS = {IRREGULAR: "irregular rhythm", SINUSOIDAL: "sinusoidal"}
"""The name of each pattern, shown where it makes a baseline or variability class invalid."""

_RUNS = {"bigeminy": "Bigeminy", "tachycardia": "Abrupt fast run", "bradycardia": "Abrupt slow run"}
_EPISODES = {"sinusoidal": "Sinusoidal spell", "increased_variability": "Increased variability"}
_BEAT_MEASURES = {
    "lf_power_ms2": ("Power, 0.03–0.15 Hz", "ms²"),
    "mf_power_ms2": ("Power, 0.15–0.5 Hz", "ms²"),
    "hf_power_ms2": ("Power, 0.5–1 Hz", "ms²"),
    "sample_entropy": ("Sample entropy", ""),
    "acceleration_capacity_ms": ("Acceleration capacity", "ms"),
    "deceleration_capacity_ms": ("Deceleration capacity", "ms"),
}


def pattern_of(analysis: Mapping[str, Any]) -> str | None:
    """Name the pattern that the whole reading is flagged for, if any."""
    return next((name for code, name in PATTERNS.items() if code in analysis["flags"]), None)


def rhythm_line(analysis: Mapping[str, Any]) -> str:
    """Write the share of abnormal beats, and say if the rhythm is flagged as irregular."""
    burden = analysis["rhythm_burden_percent"]
    if burden is None:
        return MISSING
    text = f"{number(burden, '%')} odd beats"
    return f"irregular, {text}" if IRREGULAR in analysis["flags"] else text


def beat_lines(analysis: Mapping[str, Any]) -> dict[str, str]:
    """Return the beat-to-beat measures by name, if there are beats. The paper strip omits them."""
    if analysis["rhythm_burden_percent"] is None:
        return {}
    rhythm = analysis["rhythm"]
    share = number(rhythm["premature_percent"], "%")
    return {
        "Premature beats": f"{len(rhythm['premature_s'])} ({share})",
        "Pauses": f"{len(rhythm['pauses_s'])}",
        **{
            name: number(analysis[key], unit, digits=2)
            for key, (name, unit) in _BEAT_MEASURES.items()
        },
    }


def event_line(event: Mapping[str, Any], name: str, size: str = "") -> list[Any]:
    """Return an event's start and end in seconds, and its name, size and length as text."""
    start_s, end_s = event["start_s"], event["end_s"]
    return [start_s, end_s, name, size, length(round(end_s - start_s))]


def episode_lines(analysis: Mapping[str, Any]) -> list[list[Any]]:
    """Return an `event_line` for each episode of oscillation, and each run of abnormal beats."""
    lines = [event_line(span, name) for key, name in _EPISODES.items() for span in analysis[key]]
    for run in analysis["rhythm"]["runs"]:
        lines.append(event_line(run, _RUNS[run["kind"]], number(run["rate_bpm"], "bpm", digits=0)))
    return lines


def pause_lines(analysis: Mapping[str, Any]) -> list[list[Any]]:
    """Return the pauses that follow no premature beat. On paper they would crowd out the events."""
    pauses_s = set(analysis["rhythm"]["pauses_s"]) - set(analysis["rhythm"]["premature_s"])
    return [[time_s, time_s + 1, "Pause", "", ""] for time_s in pauses_s]
