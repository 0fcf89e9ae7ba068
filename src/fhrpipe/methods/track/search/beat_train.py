"""The beat train, and the two steps of a search: `match_templates` and `decode_train`."""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from scipy import ndimage, signal

from fhrpipe.core.model import Floats, Mask
from fhrpipe.dsp.peaks import highest_near, interpolate_peaks, windows_around
from fhrpipe.dsp.runs import range_sums
from fhrpipe.methods.track.search import templates
from fhrpipe.methods.track.search.evidence import Evidence, energy_evidence, matched_filter
from fhrpipe.methods.track.search.leads import TINY, smooth
from fhrpipe.methods.track.search.noise import WeightedLeads
from fhrpipe.methods.track.search.priors import RhythmPrior
from fhrpipe.methods.track.search.trellis import JumpModel, beat_posterior

MIN_BEATS = 4
"""Fewer beats are not treated as a train."""
EITHER_SIDE: tuple[templates.Neighbours, ...] = ("earlier", "later")
"""A beat may match the earlier or the later beats, so the QRS shape can change abruptly."""
_TOLERANCE_S = 0.045
"""A beat's probability is the sum of the posterior within this time on each side."""
_MIN_PROBABILITY = 0.25
"""A beat is placed where that sum is at least about this."""
_VISIBLE_LOG_RATIO = 3.0
"""Beats are visible where their mean log-likelihood ratio exceeds this."""
_VISIBLE_BEATS = 15
"""That mean is taken over this many beats."""
_EVENT_S, _EVENT_PROBABILITIES = 0.1, (0.02, 0.06, 0.2)
"""Random events fall into each stretch of this length with one of these probabilities."""


@dataclass(frozen=True)
class BeatTrain:
    """The beats of one source, with the posterior and the evidence that they were decoded from."""

    beats_s: Floats
    probability: Floats
    """For each beat, the posterior probability that a beat lies within 45 ms of it."""
    missed_beats: Floats
    """For each RR interval, the expected number of further beats inside it."""
    fs: float
    """The sampling rate of the three fields below."""
    posterior: Floats
    """For each sample, the probability of a beat."""
    log_odds: Floats
    """Each sample's contribution to the log-odds of a beat train against noise alone."""
    evidence: Evidence

    @property
    def duration_s(self) -> float:
        """The duration of the signal that was searched."""
        return len(self.posterior) / self.fs

    @property
    def beat_log_ratio(self) -> Floats:
        """Each beat's own log-likelihood ratio, which does not depend on the rhythm."""
        return self.at_beats(self.evidence.log_ratio)

    @property
    def rhythm_log_odds(self) -> float:
        """The log-odds of the train against events of the same shape that come at random.

        They are negative for a false train that is strung together from spikes in the noise.
        """
        size, ratios = round(_EVENT_S * self.fs), np.exp(self.evidence.log_ratio, dtype=np.float64)
        ratios = ratios[: len(ratios) // size * size].reshape(-1, size).mean(axis=1)
        at_random = np.log1p(np.outer(_EVENT_PROBABILITIES, ratios - 1)).sum(axis=1).max()
        return float(self.log_odds.sum() - at_random)

    @property
    def rr_changes(self) -> Floats:
        """The absolute change of log RR at each beat except the first and the last."""
        return np.abs(np.diff(np.log(np.diff(self.beats_s))))

    @property
    def visible(self) -> Mask:
        """Whether the beats around each stand out of the noise without help from the rhythm."""
        mean = ndimage.uniform_filter1d(self.beat_log_ratio.clip(-4, 8), _VISIBLE_BEATS)
        return mean > _VISIBLE_LOG_RATIO

    def at_beats(self, values: Floats) -> Floats:
        """From one value per sample, return the largest within one sample of each beat."""
        centres = np.rint(self.beats_s * self.fs).astype(int)
        return np.asarray(windows_around(values, centres, 1).max(1))

    def at_samples(self, values: Floats) -> Floats:
        """Interpolate one value per beat at every sample."""
        if not len(values):
            return np.zeros(len(self.posterior))
        return np.interp(np.arange(len(self.posterior)), self.beats_s * self.fs, values)

    def select(self, kept: Mask) -> "BeatTrain":
        """Return the train with only the beats that are marked."""
        return replace(
            self,
            beats_s=self.beats_s[kept],
            probability=self.probability[kept],
            missed_beats=self.missed_beats[np.flatnonzero(kept)[:-1]],
        )


def energy_posterior(leads: WeightedLeads, rhythm: RhythmPrior) -> Floats:
    """Return a first posterior, from the energy of the beats alone, to learn a template from.

    Each beat is moved to the same wave of its QRS (the dominant peak of the first principal
    component). Otherwise the beats would cancel in their average.
    """
    train = decode_train(energy_evidence(leads), leads.fs, rhythm.coarse)
    centres, half = np.rint(train.beats_s * leads.fs).astype(int), leads.prior.half_width // 2
    normalised = leads.samples * np.sqrt(leads.inverse_variance)
    windows = windows_around(normalised, centres, half)
    windows /= np.sqrt(np.sum(windows**2, axis=(0, 2), keepdims=True)) + TINY
    axis = np.linalg.eigh(np.einsum("ibk,jbk->ij", windows, windows))[1][:, -1]
    component = np.tensordot(axis, windows, 1)
    polarity = np.sign(np.sum(component.max(axis=1) + component.min(axis=1)))
    posterior = np.zeros_like(train.posterior)
    posterior[highest_near(polarity * axis @ normalised, centres, half)] = train.probability
    return posterior


def match_templates(
    leads: WeightedLeads, posterior: Floats, sides: tuple[templates.Neighbours, ...] = ("around",)
) -> Evidence:
    """Learn templates from `posterior`, a set for each of `sides`, and match any of them."""
    sums = templates.frame_sums(leads, posterior, leads.prior.half_width)
    between = between_beats(posterior, leads.prior.half_width)
    by_side = (templates.frame_templates(sums, side) for side in sides)
    return reduce(Evidence.either, (matched_filter([(leads, qrs)], between) for qrs in by_side))


def between_beats(posterior: Floats, half_width: int) -> Floats:
    """Return 1 at the samples that probably have no beat within `half_width`, and 0 elsewhere."""
    width = 2 * half_width + 1
    return np.asarray(ndimage.uniform_filter1d(posterior, width) * width < 0.5, np.float32)


def centre_posterior(leads: WeightedLeads, posterior: Floats) -> Floats:
    """Shift a posterior so that its peaks mark the centre of the QRS."""
    return _delay(posterior, round(templates.qrs_offset(leads, posterior)))


def centre_train(leads: WeightedLeads, train: BeatTrain) -> BeatTrain:
    """Shift a train's beats, posterior and evidence so that they mark the centre of the QRS."""
    shift = templates.qrs_offset(leads, train.posterior)
    return replace(
        train,
        beats_s=train.beats_s + shift / leads.fs,
        posterior=_delay(train.posterior, round(shift)),
        evidence=Evidence(*(_delay(x, round(shift)) for x in vars(train.evidence).values())),
    )


def _delay(values: Floats, shift: int) -> Floats:
    return np.pad(values, abs(shift))[abs(shift) - shift :][: len(values)] if shift else values


def decode_train(
    evidence: Evidence, fs: float, rhythm: RhythmPrior, jumps: JumpModel | None = None
) -> BeatTrain:
    """Combine the evidence with a rhythm prior, and return the most probable beats."""
    step, ratios = rhythm.step, np.exp(evidence.log_ratio)
    step_ratios = np.mean([ratios[k::step] for k in range(step)], axis=0)
    step_posterior, log_odds = beat_posterior(step_ratios, fs / step, rhythm, jumps)
    posterior = np.repeat((step_posterior / step_ratios / step).astype(np.float32), step) * ratios
    return place_beats(posterior, np.repeat(log_odds / step, step), evidence, fs, rhythm)


def place_beats(
    posterior: Floats, log_odds: Floats, evidence: Evidence, fs: float, rhythm: RhythmPrior
) -> BeatTrain:
    """Place a beat at each peak of the posterior.

    A beat is timed between samples, at the nearest peak of the matched filter's output.
    """
    half = int(_TOLERANCE_S * fs)
    width = 2 * half + 1
    modes, _ = signal.find_peaks(
        smooth(posterior, width), _MIN_PROBABILITY / width, distance=0.95 * rhythm.shortest_s * fs
    )
    modes = modes[evidence.expected_snr[modes] > 0]  # The rhythm alone would run on through a gap.
    start, stop = modes - half, modes + half + 1
    peaks = highest_near(evidence.snr, highest_near(posterior, modes, half // 2), 1)
    return BeatTrain(
        beats_s=interpolate_peaks(evidence.snr, peaks) / fs,
        probability=np.minimum(range_sums(posterior, start, stop), 1),
        missed_beats=range_sums(posterior, stop[:-1], start[1:]),
        fs=fs,
        posterior=posterior,
        log_odds=log_odds,
        evidence=evidence,
    )
