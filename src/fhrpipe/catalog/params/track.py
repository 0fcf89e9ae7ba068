"""Settings of the `track` estimator."""

from dataclasses import dataclass
from typing import ClassVar

from fhrpipe.catalog.params.base import Params, Variants, setting

DELAY_S = 2.0
"""The default delay of a stream."""
DELAY_RANGE_S = (1.0, 30.0)
"""The shortest and the longest delay that a stream allows."""


@dataclass(frozen=True, kw_only=True)
class TrackParams(Params):
    """The most probable whole train of fetal beats, with a confidence for each beat and rate."""

    variants: ClassVar[Variants] = {"live": {"delay_s": DELAY_S}}

    min_confidence: float = setting(
        0.85, "Beats and rates less likely than this to be right are withheld", low=0, high=1
    )
    delay_s: float = setting(
        0.0,
        "Replay the recording as a stream with this delay; at 0 all of it is seen at once",
        low=0,
        high=DELAY_RANGE_S[1],
    )

    def conflicts(self) -> list[str]:
        if 0 < self.delay_s < DELAY_RANGE_S[0]:
            return [f"delay_s must be 0, or at least {DELAY_RANGE_S[0]:g}"]
        return []
