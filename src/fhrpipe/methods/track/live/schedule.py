"""The states of a stream, and the timers that decide when it reviews or searches again."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

MIN_SEARCH_S = 4.0
"""The least signal that a full search needs. The fetus is lost after this long without a rate."""
_EPSILON_S = 1e-6
_REVIEW_INTERVAL_S = (1.0, 10.0)
"""The range of the time between reviews: half the time that the train had been followed."""
_LOST_INTERVAL_S = (2.0, 15.0)
"""The same for full searches while the fetus is lost: a quarter of the time that it had been."""
_CHECK_INTERVAL_S = (12.0, 120.0)
"""The same for full searches otherwise: six times the time that the train had been followed."""


class TrackingState(Enum):
    """How well the fetus is being followed."""

    STARTING = auto()
    """There is not yet enough signal for the first search."""
    LOST = auto()
    """There has been no confident rate for `MIN_SEARCH_S` of signal."""
    COASTING = auto()
    """The latest rate is not confident, but the same template is still being tried."""
    TRACKING = auto()
    """The latest rate is confident."""
    CLEAR = auto()
    """The latest beats are also well above the noise, so steps and reviews can be less frequent."""


@dataclass
class SearchSchedule:
    """The stream's state and timers.

    Times are on the *signal clock*, which stands still while no lead is valid. A gap in the signal
    therefore neither loses the fetus nor makes a search due.
    """

    now_s: float = 0.0
    confident_s: float = 0.0
    """When the rate was last confident."""
    adopted_s: float = 0.0
    """When the current fetal train began to be followed."""
    shown_s: float = 0.0
    """For how long the rate of that train has been confident, in all."""
    searched_s: float = 0.0
    """When the last full search ran."""
    reviewed_s: float = 0.0
    """When the last review ran."""
    rated_s: float = 0.0
    """When a review last found beats of the fetal train, and so could rate it."""
    clear: bool = False
    """Whether this step found the beats well above the noise."""

    @property
    def state(self) -> TrackingState:
        if self.now_s - self.confident_s >= MIN_SEARCH_S - _EPSILON_S:
            return TrackingState.LOST
        if not self.confident_s:
            return TrackingState.STARTING
        if self.confident_s < self.now_s:
            return TrackingState.COASTING
        return TrackingState.CLEAR if self.clear else TrackingState.TRACKING

    @property
    def confident(self) -> bool:
        """Whether the rate was confident at the latest signal."""
        return self.state in (TrackingState.TRACKING, TrackingState.CLEAR)

    def search_is_due(self) -> bool:
        """Tell whether it is time for a full search."""
        if self.state is TrackingState.STARTING:
            return False
        if not self.searched_s:
            return True
        if self.state is TrackingState.LOST:
            interval_s = np.clip((self.searched_s - self.confident_s) / 4, *_LOST_INTERVAL_S)
            return bool(self.now_s - self.searched_s >= interval_s - _EPSILON_S)
        interval_s = np.clip(6 * (self.searched_s - self.adopted_s), *_CHECK_INTERVAL_S)
        return bool(self.now_s - self.searched_s >= interval_s)

    def review_is_due(self) -> bool:
        """Tell whether it is time for a review."""
        interval_s = np.clip((self.reviewed_s - self.adopted_s) / 2, *_REVIEW_INTERVAL_S)
        if self.state is TrackingState.CLEAR:
            interval_s *= 2
        return self.searched_s > 0 and self.now_s - self.reviewed_s >= interval_s - _EPSILON_S
