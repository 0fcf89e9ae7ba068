"""Find the beats of a source with a known template in the latest window, and keep their history."""

from dataclasses import dataclass, field, replace

import numpy as np

from fhrpipe.core.model import Floats
from fhrpipe.methods.track.live.buffer import BUFFER_S
from fhrpipe.methods.track.search.beat_train import BeatTrain, decode_train
from fhrpipe.methods.track.search.evidence import matched_filter
from fhrpipe.methods.track.search.leads import TINY, QrsFilter, SearchLeads
from fhrpipe.methods.track.search.noise import WeightedLeads, weight_by_noise
from fhrpipe.methods.track.search.priors import HeartPrior, RhythmPrior
from fhrpipe.methods.track.search.templates import FRAME_S
from fhrpipe.methods.track.search.trellis import JumpModel

SAME_BEAT_S = 0.15
"""A beat this soon after one from an earlier window is the same beat, timed differently."""
_EDGE_S = 1.0
"""In this first part of a window, the beats from the earlier windows are kept."""
_CARRIED_LOG_RATIO = 8.0
"""The log-likelihood ratio that a certain beat there is given, for all that came before it."""
_MAX_PENDING_S = 3.0
"""Up to this much signal after the last known beat may hold new beats, and is not used as noise."""


@dataclass(frozen=True)
class BeatHistory:
    """The recent beats of one source, and the probability of each."""

    times_s: Floats = field(default_factory=lambda: np.empty(0))
    probability: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def certain(cls, times_s: Floats) -> "BeatHistory":
        """Return these beats, each with probability 1."""
        return cls(times_s, np.ones(len(times_s)))

    def since(self, start_s: float) -> "BeatHistory":
        """Return the beats from `start_s` on, with their times counted from it."""
        kept = self.times_s >= start_s
        return BeatHistory(self.times_s[kept] - start_s, self.probability[kept])

    def updated(self, train: BeatTrain, start_s: float) -> "BeatHistory":
        """Replace the latest beats by those of a window from `start_s`, and drop the oldest."""
        times_s = train.beats_s + start_s
        old = (self.times_s < start_s + _EDGE_S) & (self.times_s > start_s - BUFFER_S)
        new = times_s > self.times_s[old].max(initial=start_s) + SAME_BEAT_S
        probability = np.r_[self.probability[old], train.probability[new]]
        return BeatHistory(np.r_[self.times_s[old], times_s[new]], probability)


@dataclass(frozen=True)
class BeatMatcher:
    """The filter, template and rhythm of one source, held fixed from one review to the next."""

    prior: HeartPrior
    rhythm: RhythmPrior
    qrs_filter: QrsFilter
    template: Floats
    """(lead, lag), after `qrs_filter`. It is zero in a lead where the source was not seen."""
    qrs_offset_s: float = 0.0
    """How far the centre of the QRS lies after that of the template."""
    jumps: JumpModel | None = None
    """With a single probability, which serves for all times."""

    def find(self, leads: SearchLeads, known_s: list[Floats], earlier: BeatHistory) -> BeatTrain:
        """Return the source's train in a window at `prior.fs`.

        `earlier` holds the beats that previous windows found. All times count from this window.
        """
        band = self.qrs_filter.apply(leads).masked(np.asarray(self.template.any(axis=1)))
        weighted, n_samples = weight_by_noise(band, band, self.prior, known_s), band.valid.shape[1]
        template = self.template / (lead_scale(band, weighted) + TINY)
        template = template * np.any(band.valid, axis=1, keepdims=True)
        n_frames = int(n_samples / band.fs / FRAME_S) + 1
        templates = np.tile(template.astype(np.float32), (n_frames, 1, 1))
        between = self._between(earlier.times_s, n_samples)
        evidence = matched_filter([(weighted, templates)], between)
        evidence = replace(evidence, log_ratio=self._carry_over(evidence.log_ratio, earlier))
        jumps = self.jumps
        if jumps is not None:
            jumps = replace(jumps, probability=np.repeat(jumps.probability, n_samples))
        train = decode_train(evidence, band.fs, self.rhythm, jumps)
        return replace(train, beats_s=train.beats_s + self.qrs_offset_s)

    def _carry_over(self, log_ratio: Floats, earlier: BeatHistory) -> Floats:
        """Raise the evidence at the window's first known beats, so that the train continues."""
        first = earlier.times_s < _EDGE_S
        centres = np.rint((earlier.times_s[first] - self.qrs_offset_s) * self.prior.fs).astype(int)
        known, samples = np.zeros_like(log_ratio), centres[:, None] + np.arange(-1, 2)
        known.put(samples, np.repeat(earlier.probability[first], 3), mode="clip")
        raised = np.minimum(log_ratio + _CARRIED_LOG_RATIO * known, _CARRIED_LOG_RATIO)
        return np.maximum(log_ratio, raised)

    def _between(self, beats_s: Floats, n_samples: int) -> Floats:
        """Return 1 at the samples between the known beats, and 0 elsewhere."""
        between, half = np.ones(n_samples, np.float32), self.prior.half_width
        centres = np.rint(beats_s * self.prior.fs).astype(int)
        between.put(centres[:, None] + np.arange(-half, half + 1), 0, mode="clip")
        if len(centres) and n_samples - centres[-1] < _MAX_PENDING_S * self.prior.fs:
            between[centres[-1] :] = 0
        return between


def lead_scale(band: SearchLeads, weighted: WeightedLeads) -> Floats:
    """Return, as a column, the factor by which `weight_by_noise` divided each lead of `band`."""
    before, after = (np.abs(x.samples).max(axis=1, keepdims=True) for x in (band, weighted))
    return np.asarray(before / (after + TINY))
