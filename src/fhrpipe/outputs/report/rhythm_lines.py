"""The rhythm and the oscillations of a reading, as lines. A stored reading may hold none."""

from collections.abc import Mapping
from typing import Any

from fhrpipe.analysis.clinical.reading_values import SINUSOIDAL
from fhrpipe.analysis.rhythm.findings import IRREGULAR
from fhrpipe.outputs.wording import MISSING, length, number

PATTERNS = {IRREGULAR: "irregular rhythm", SINUSOIDAL: "sinusoidal"}
"""What stands in the place of a class that a pattern puts in doubt."""

_RUNS = {"bigeminy": "Bigeminy", "tachycardia": "Abrupt fast run", "bradycardia": "Abrupt slow run"}
_SPELLS = {"sinusoidal": "Sinusoidal spell", "increased_variability": "Increased variability"}
_OF_BEATS = {
    "lf_power_ms2": ("Power, 0.03–0.15 Hz", "ms²"),
    "mf_power_ms2": ("Power, 0.15–0.5 Hz", "ms²"),
    "hf_power_ms2": ("Power, 0.5–1 Hz", "ms²"),
    "sample_entropy": ("Sample entropy", ""),
    "acceleration_capacity_ms": ("Acceleration capacity", "ms"),
    "deceleration_capacity_ms": ("Deceleration capacity", "ms"),
}


def pattern_of(analysis: Mapping[str, Any]) -> str | None:
    """Name the pattern that a whole reading is flagged for."""
    return next(
        (name for code, name in PATTERNS.items() if code in analysis.get("flags", ())), None
    )


def rhythm_line(analysis: Mapping[str, Any]) -> str:
    burden = analysis.get("rhythm_burden_percent")
    if burden is None:
        return MISSING
    return "irregular, " * (IRREGULAR in analysis["flags"]) + f"{number(burden, '%')} odd beats"


def beat_lines(analysis: Mapping[str, Any]) -> dict[str, str]:
    """Return the measures of the beats that paper has no room for; none without beats."""
    if analysis.get("rhythm_burden_percent") is None:
        return {}
    rhythm = analysis["rhythm"]
    share = number(rhythm["premature_percent"], "%")
    return {
        "Premature beats": f"{len(rhythm['premature_s'])} ({share})",
        "Pauses": f"{len(rhythm['pauses_s'])}",
        **{name: number(analysis[key], unit, digits=2) for key, (name, unit) in _OF_BEATS.items()},
    }


def episode_lines(analysis: Mapping[str, Any]) -> list[list[Any]]:
    """Return runs and spells as `event_lines` does."""

    def line(span: Mapping[str, Any], name: str, size: str = "") -> list[Any]:
        start_s, end_s = span["start_s"], span["end_s"]
        return [start_s, end_s, name, size, length(round(end_s - start_s))]

    rhythm = analysis.get("rhythm", {})
    return [
        *(line(span, name) for key, name in _SPELLS.items() for span in analysis.get(key, ())),
        *(
            line(run, _RUNS[run["kind"]], number(run["rate_bpm"], "bpm", digits=0))
            for run in rhythm.get("runs", ())
        ),
    ]


def pause_lines(analysis: Mapping[str, Any]) -> list[list[Any]]:
    """Return the pauses that follow no premature beat. On paper they would crowd out the events."""
    rhythm = analysis.get("rhythm", {})
    pauses_s = set(rhythm.get("pauses_s", ())) - set(rhythm.get("premature_s", ()))
    return [[at_s, at_s + 1, "Pause", "", ""] for at_s in pauses_s]
