"""A trace of uterine activity, from a tocodynamometer (toco) or from the abdominal leads."""

from dataclasses import dataclass
from typing import Literal

from fhrpipe.core.model import Floats

UTERINE_MEASURES = "contractions, and early and late decelerations"
"""The measures that a clinical reading lists as not computed when there is no uterine trace."""


@dataclass(frozen=True, eq=False)
class UterineTrace:
    """Uterine activity at 4 Hz on the scale of a toco, with NaN where it is lost."""

    values: Floats | None
    source: Literal["toco", "abdominal leads"] = "toco"
    missing: str = ""
    """Why there are no values."""
