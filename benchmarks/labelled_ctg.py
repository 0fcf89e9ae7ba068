"""Load the CTG traces that experts labelled, and score a reading against their labels.

The events and false signals are those of FHRMA (Boudet et al. 2019 and 2022).
"""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from fhrpipe.analysis.trace import Stretch, covered, plausible_rates
from fhrpipe.core.model import Floats, Mask

_MIN_OVERLAP_S = 5.0
_MAX_UNSEEN_SHARE = 1 / 3


@dataclass(frozen=True)
class LabelledSignal:
    """A Doppler trace and the maternal rate, with the samples labelled as false and as genuine."""

    bpm: Floats
    maternal_bpm: Floats
    false: Mask
    genuine: Mask


@dataclass(frozen=True)
class LabelledEvents:
    """A trace, the experts' events of each kind, and the samples that they could not judge."""

    bpm: Floats
    events: dict[str, list[Stretch]]
    unseen: Mask

    def is_scored(self, event: Stretch) -> bool:
        return bool(self.unseen[event.samples].mean() <= _MAX_UNSEEN_SHARE)

    def counts(self, kind: str, detected: Iterable[Stretch]) -> Floats:
        """Pair events one to one, and count the true positives, false positives and misses."""
        unpaired = [event for event in detected if self.is_scored(event)]
        expected = [event for event in self.events[kind] if self.is_scored(event)]
        pairs = 0
        for event in expected:
            if partners := [other for other in unpaired if overlaps(event, other)]:
                unpaired.remove(partners[0])
                pairs += 1
        return np.array([pairs, len(unpaired), len(expected) - pairs])


def overlaps(first: Stretch, second: Stretch) -> bool:
    return min(first.end_s, second.end_s) - max(first.start_s, second.start_s) > _MIN_OVERLAP_S


def f1_percent(counts: Floats) -> float:
    """Return F1 from the counts of true positives, false positives and misses."""
    return float(200 * counts[0] / (counts[0] + counts.sum()))


def labelled_signals(data: Path) -> list[LabelledSignal]:
    folder = data / "ctg-labelled/false-signals"
    labels = pd.read_csv(folder / "labels.csv").query("channel == 'fhr'")
    traces = []
    for record, rows in labels.groupby("record"):
        bpm, _, maternal_bpm, _ = plausible_rates(_channels(folder / f"{record}.fhrm", 4))
        false, genuine = (
            covered(_spans(rows[rows["label"] == label]), len(bpm)) & np.isfinite(bpm)
            for label in ("false_signal", "genuine")
        )
        if (false | genuine).any():
            traces.append(LabelledSignal(bpm, maternal_bpm, false, genuine & ~false))
    return traces


def labelled_events(data: Path) -> list[LabelledEvents]:
    folder = data / "ctg-labelled/events"
    traces = []
    for record, rows in pd.read_csv(folder / "events.csv").groupby("record"):
        bpm = plausible_rates(_channels(folder / f"{record}.fhr", 3)[:2].max(axis=0))
        kinds = ("acceleration", "deceleration", "unreliable")
        events = {kind: _spans(rows[rows["kind"] == kind]) for kind in kinds}
        unseen = np.isnan(bpm) | covered(events["unreliable"], len(bpm))
        traces.append(LabelledEvents(bpm, events, unseen))
    return traces


def _channels(path: Path, count: int) -> Floats:
    """Return the 16-bit channels of an FHRMA file as recorded, as (channel, time) in bpm."""
    return np.fromfile(path, "<u2", offset=4).reshape(-1, count).T / 4


def _spans(rows: pd.DataFrame) -> list[Stretch]:
    times_s = rows.sort_values("end_s")[["start_s", "end_s"]].clip(lower=0)
    return [Stretch(*span) for span in times_s.to_numpy().tolist()]
