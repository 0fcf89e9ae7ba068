"""Write the uterine activity of a clinical reading as text."""

from collections.abc import Mapping
from typing import Any

from fhrpipe.outputs.wording import MISSING, length, number


def uterus_lines(analysis: Mapping[str, Any]) -> dict[str, str]:
    """Return the measures of the contractions by name. Without a uterine trace there are none."""
    if not analysis["uterine_source"]:
        return {}
    rate, minutes = analysis["contractions_per_10_min"], analysis["tachysystole_minutes"]
    frequency = "" if rate is None else f" ({number(rate)} in 10 min)"
    tachysystole = length(60 * minutes) if minutes else "none"
    return {
        "Contractions": f"{len(analysis['contractions'])}{frequency}",
        "Contraction length": number(analysis["contraction_duration_s"], "s", digits=0),
        "Tachysystole": MISSING if minutes is None else tachysystole,
    }


def uterine_name(analysis: Mapping[str, Any]) -> str:
    """Return the uterine trace's label, which says if it was estimated from the ECG leads."""
    is_estimated = analysis["uterine_source"] == "abdominal leads"
    return "Uterine activity from the abdominal leads" if is_estimated else "Uterine activity"
