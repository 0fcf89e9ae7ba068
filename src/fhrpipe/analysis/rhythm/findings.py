"""The rhythm findings of one fetus: a label for each beat, the episodes, and the burden.

The burden is the percentage of classified beats that are abnormal.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fhrpipe.analysis.rhythm.episodes import RhythmEpisode, abrupt_episodes, bigeminy
from fhrpipe.analysis.rhythm.intervals import RRIntervals
from fhrpipe.analysis.rhythm.labels import BeatLabel, Labels, following, label_intervals
from fhrpipe.analysis.trace import Stretch, flags_at
from fhrpipe.core.clock import clock
from fhrpipe.core.flags import Flag
from fhrpipe.core.model import TRACE_HZ, Floats, Mask

IRREGULAR = "irregular-rhythm"
MISSED_BEATS = "missed-beats"
MIN_BURDEN_PERCENT = 2.0
"""A rhythm is irregular from this burden."""
MIN_ABNORMAL_BEATS = 5
"""It must also have this many abnormal beats."""
MIN_INTERVALS = 20
"""With fewer classified RR intervals, no burden is given."""
_CLUSTER_GAP_S = 30.0
"""Odd beats that lie further apart are flagged as separate stretches."""


@dataclass(frozen=True, eq=False)
class RhythmFindings:
    """The RR intervals of one fetus, their labels, and the episodes of arrhythmia among them."""

    intervals: RRIntervals
    labels: Labels
    """A `BeatLabel` for each interval."""
    runs: tuple[RhythmEpisode, ...]

    @property
    def ends_s(self) -> Floats:
        """The time of the beat that ends each RR interval."""
        return self.intervals.beats_s[1:]

    @cached_property
    def classified(self) -> Mask:
        """Marks the intervals that could be classified."""
        return ~np.isin(self.labels, (BeatLabel.UNKNOWN, BeatLabel.MISSED))

    @cached_property
    def after_premature(self) -> Mask:
        """Marks the intervals that start at a premature beat."""
        return following(self.labels == BeatLabel.PREMATURE)

    @cached_property
    def in_burden(self) -> Mask:
        """Marks the intervals in the burden. A premature beat and its pause count once."""
        paused = (self.labels == BeatLabel.PAUSE) & ~self.after_premature
        return np.asarray(paused | np.isin(self.labels, (BeatLabel.PREMATURE, BeatLabel.RUN)))

    @property
    def nn_intervals_s(self) -> Floats:
        """The intervals between two confident, normal beats, with NaN in place of the others."""
        normal = (self.labels == BeatLabel.NORMAL) & ~self.after_premature
        return np.where(normal & self.intervals.confident, self.intervals.rr_s, np.nan)

    @property
    def burden_percent(self) -> float | None:
        """The percentage of classified beats that are abnormal; None with too few beats."""
        return self._percent(self.in_burden)

    @cached_property
    def irregular(self) -> bool:
        """Whether the burden over the whole recording reaches the limit."""
        return self.is_irregular(Stretch(-np.inf, np.inf))

    def is_irregular(self, span: Stretch) -> bool:
        """Tell whether the burden within a time span reaches the limit."""
        part = slice(*np.searchsorted(self.ends_s, (span.start_s, span.end_s)))
        abnormal, classified = int(self.in_burden[part].sum()), int(self.classified[part].sum())
        return classified >= MIN_INTERVALS and _exceeds_burden(abnormal, classified)

    def flags(self, irregular_in: Sequence[Stretch]) -> list[Flag]:
        """Return the rhythm's flags, given the 10-minute periods in which it is irregular."""
        flags = []
        if irregular_in:
            in_periods = np.zeros(len(self.ends_s), bool)
            for period in irregular_in:
                in_periods |= (self.ends_s >= period.start_s) & (self.ends_s <= period.end_s)
            clusters = self._clusters(self.in_burden & in_periods)
            flags += flags_at(IRREGULAR, self._irregularity(irregular_in), clusters)
        missed = int(np.sum(self.labels == BeatLabel.MISSED))
        # If they are pauses, they may lift a burden that is too low by itself over the limit.
        possible = missed + (0 if self.irregular else int(self.in_burden.sum()))
        if missed and _exceeds_burden(possible, missed + int(self.classified.sum())):
            sentence = (
                f"There is room for another beat in {missed} of the intervals, and nothing shows "
                "whether the heart paused or a beat was missed. No pause is counted there."
            )
            clusters = self._clusters(self.labels == BeatLabel.MISSED)
            flags += flags_at(MISSED_BEATS, sentence, clusters)
        return flags

    def _clusters(self, marked: Mask) -> list[Stretch]:
        """Group the marked intervals into stretches, with the one that holds the most first."""
        indices = np.flatnonzero(marked)
        breaks = 1 + np.flatnonzero(np.diff(self.ends_s[indices]) > _CLUSTER_GAP_S)
        groups = sorted(np.split(indices, breaks), key=len, reverse=True)
        beats_s = self.intervals.beats_s.round(3)
        return [Stretch(beats_s[group[0]], beats_s[group[-1] + 1]) for group in groups]

    def abnormal_samples(self, length: int) -> Mask:
        """Mark the 4 Hz samples that lie in an RR interval with an abnormal beat."""
        abnormal = (self.labels > BeatLabel.NORMAL) | self.after_premature
        return np.asarray(self._sampled(abnormal, length) == 1)

    def doubtful_samples(self, length: int) -> Mask:
        """Mark the 4 Hz samples in an RR interval that is not confident, unless it is ectopic."""
        is_ectopic = (self.labels == BeatLabel.PREMATURE) | self.after_premature
        return np.asarray(self._sampled(~self.intervals.confident & ~is_ectopic, length) == 1)

    def nn_outside(self, left_out: Mask) -> Floats:
        """Return the NN intervals in ms, with NaN also for those that end within a 4 Hz mask."""
        samples = (self.ends_s * TRACE_HZ).astype(int).clip(0, len(left_out))
        return np.where(np.append(left_out, False)[samples], np.nan, 1000 * self.nn_intervals_s)

    def without_ectopy(self, bpm: Floats) -> Floats:
        """Replace a 4 Hz rate by its mean over each premature beat and the following interval.

        A trace has more samples in the pause than in the short interval, so bigeminy would
        otherwise lower the baseline.
        """
        ectopic = (self.labels == BeatLabel.PREMATURE) | (self.after_premature & self.classified)
        # In a long bigeminy each pair is averaged separately, so that the rate can still change.
        first = (self.labels == BeatLabel.PREMATURE) & ~self.after_premature
        group = np.cumsum(first)[ectopic]
        total_s = np.bincount(group, self.intervals.rr_s[ectopic])[group]
        rates = np.full(len(ectopic), np.nan)
        rates[ectopic] = 60 / (total_s / np.bincount(group)[group])
        averaged = self._sampled(rates, len(bpm))
        return np.where(np.isnan(averaged) | np.isnan(bpm), bpm, averaged)

    def measures(self) -> dict[str, Any]:
        """Return the top-level rhythm measures of analysis.json."""
        known = self.burden_percent is not None
        return {
            "rhythm_burden_percent": self.burden_percent,
            "premature_percent": self._percent(self.labels == BeatLabel.PREMATURE),
            "pause_count": int(np.sum(self.labels == BeatLabel.PAUSE)) if known else None,
        }

    def to_json(self) -> dict[str, Any]:
        """Return the `rhythm` section of analysis.json."""
        starts_s = self.intervals.beats_s[:-1]
        return {
            "labelled_beats": int(self.classified.sum()),
            "premature_percent": self._percent(self.labels == BeatLabel.PREMATURE),
            "burden_percent": self.burden_percent,
            "premature_s": self.ends_s[self.labels == BeatLabel.PREMATURE].tolist(),
            "pauses_s": starts_s[self.labels == BeatLabel.PAUSE].tolist(),
            "missed_s": starts_s[self.labels == BeatLabel.MISSED].tolist(),
            "runs": [asdict(run) for run in self.runs],
        }

    def _percent(self, counted: Mask) -> float | None:
        classified = int(self.classified.sum())
        return float(100 * counted.sum() / classified) if classified >= MIN_INTERVALS else None

    def _sampled(self, values: Floats | Mask, length: int) -> Floats:
        """Return the value of the interval that holds each 4 Hz sample; NaN outside the beats."""
        index = np.searchsorted(self.intervals.beats_s, np.arange(length) / TRACE_HZ, side="right")
        return np.pad(values.astype(float), 1, constant_values=np.nan)[index]

    def _irregularity(self, periods: Sequence[Stretch]) -> str:
        """Write the sentence of the irregular-rhythm flag."""
        counts = {
            "premature": np.sum(self.labels == BeatLabel.PREMATURE),
            "after a pause of their own": np.sum(self.in_burden & (self.labels == BeatLabel.PAUSE)),
            "in runs that start abruptly": np.sum(self.labels == BeatLabel.RUN),
        }
        kinds = ", ".join(f"{count} {kind}" for kind, count in counts.items() if count)
        where = there = ""
        if not self.irregular:
            first_s, there = periods[0].start_s, " there"
            where = f" in {len(periods)} of the 10-minute periods, first from {clock(first_s)}"
        doubt = "" if self.intervals.has_confidence else ", or else the beats are wrongly marked"
        return (
            f"The rhythm is irregular{where}{doubt}: {self.burden_percent:.1f} % of all beats are "
            f"odd ({kinds}). Neither baseline nor variability is classed as normal{there}."
        )


def analyse_rhythm(rr: RRIntervals) -> RhythmFindings:
    """Label each RR interval, and find the episodes of arrhythmia."""
    abrupt, in_episode = abrupt_episodes(rr), np.zeros(len(rr.rr_s), bool)
    for episode in abrupt:
        in_episode[slice(*np.searchsorted(rr.beats_s, (episode.start_s, episode.end_s)))] = True
    labels = label_intervals(rr, in_episode)
    episodes = (*abrupt, *bigeminy(rr, labels == BeatLabel.PREMATURE))
    return RhythmFindings(rr, labels, tuple(sorted(episodes, key=lambda episode: episode.start_s)))


def _exceeds_burden(abnormal: int, beats: int) -> bool:
    return abnormal >= MIN_ABNORMAL_BEATS and 100 * abnormal >= MIN_BURDEN_PERCENT * beats
