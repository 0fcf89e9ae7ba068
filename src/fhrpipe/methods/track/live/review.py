"""The *review*: a periodic, automatic re-analysis of the fetal beat train on the last minute.

It computes the train's probabilities as the offline `track` does, and learns its template again.
"""

from dataclasses import dataclass, replace

import numpy as np

from fhrpipe.core.flags import Flag
from fhrpipe.core.model import Floats, trace_times
from fhrpipe.core.rates import MAX_RR_INTERVAL_S
from fhrpipe.methods.maternal.finder import MaternalQrs
from fhrpipe.methods.track.candidate import FetalCandidate
from fhrpipe.methods.track.confidence import OFFLINE_MODEL, confidence_inputs
from fhrpipe.methods.track.live.matcher import BeatHistory, BeatMatcher, lead_scale
from fhrpipe.methods.track.reasons import withholding_reasons
from fhrpipe.methods.track.search.arrhythmia import observed_jumps
from fhrpipe.methods.track.search.beat_features import measure_beats
from fhrpipe.methods.track.search.beat_train import MIN_BEATS, BeatTrain, decode_train
from fhrpipe.methods.track.search.evidence import Evidence
from fhrpipe.methods.track.search.fetal_search import STEADY, fetal_waveform, final_train
from fhrpipe.methods.track.search.leads import QrsFilter, SearchLeads, band_gain
from fhrpipe.methods.track.search.noise import weight_by_noise
from fhrpipe.methods.track.search.priors import FETUS
from fhrpipe.methods.track.search.templates import frame_sums, frame_templates, qrs_offset
from fhrpipe.methods.track.second_pass import still_beating

CLEAR_SNR = 5.0
"""Beats with a higher SNR need little support from their neighbours."""
_COVERAGE_S = 8.0
"""`TrackedFetus.coverage` is measured over this many last seconds."""
_SNR_BEATS = 20
"""`TrackedFetus.snr` is the median over this many last beats."""
_MIN_VALID_FRACTION = 0.7
"""Features are measured in the leads with this fraction of the best lead's valid samples."""


@dataclass(frozen=True)
class ReviewWindow:
    """The signal that a review works on. Its beat times count from `start_s`."""

    residual: SearchLeads
    """The leads less the mother, the other subtracted sources and hum."""
    leads: SearchLeads
    """The same leads before anything was subtracted."""
    start_s: float
    maternal: MaternalQrs
    known_s: tuple[Floats, ...]
    """The beats of the subtracted sources, the mother's first."""
    bursty_noise: bool


@dataclass(frozen=True)
class TrackedFetus:
    """The train that the stream follows, with what its last review found of its latest beats."""

    beats: BeatHistory
    matcher: BeatMatcher
    heart_probability: float
    """The probability that it is a heart, by the offline "heart" model."""
    not_another_source: float
    """The probability that it is neither maternal nor an artefact. No evidence makes up for it."""
    lone_fetus: bool
    """Whether it is the only heart that was found: the leads show no maternal ECG."""
    snr: float
    log_odds_per_s: float
    """The log-odds against noise that it gains per second."""
    coverage: float
    """The fraction of the last seconds in which it had beats."""
    reason: int
    """The `Withheld` code of the source that it is taken for, or 0."""
    flags: tuple[Flag, ...]
    start_s: float
    """The start of the signal that reviews of it may use."""
    confirmed: bool
    """Whether it has had a clear SNR, or a full search has found it too. Reviews start from its own
    beats, so by repetition they would eventually make a steady train of any muscle twitching."""

    @property
    def probability(self) -> float:
        """The probability that it is the fetus."""
        return self.heart_probability * self.not_another_source

    @property
    def score(self) -> float:
        """How well it is being followed now, from 0 to 1. Rival trains are compared by this."""
        return self.probability * self.coverage


def review(
    window: ReviewWindow, history: BeatHistory, *, established: bool = False
) -> TrackedFetus | None:
    """Search the window again, starting from these beats. Return None if no train is left.

    An `established` fetus needs only to be still beating, at whatever rate, as in `second_pass`.
    """
    residual, known_s, history = window.residual, window.known_s, history.since(window.start_s)
    if len(history.times_s) < MIN_BEATS or not residual.valid.any():
        return None
    gain = band_gain(residual, FETUS.band_hz, whiten=True, bursty=window.bursty_noise)
    qrs_filter, band = QrsFilter.fit(residual, gain)
    draft = _as_draft(history, band)
    noise = band.minus(fetal_waveform(band, draft, known_s))
    weighted = weight_by_noise(band, noise, FETUS, known_s)
    train, irregular = final_train(weighted, draft, FETUS.rhythm, known_s)
    if len(train.beats_s) < MIN_BEATS:
        return None

    # Rate the train as the offline estimator does.
    n_valid = residual.valid.sum(axis=1)
    used = n_valid > _MIN_VALID_FRACTION * n_valid.max()
    leads = SearchLeads(residual.samples[used], residual.valid[used], residual.fs)
    candidate = FetalCandidate(
        train=train,
        features=measure_beats(leads, train.beats_s),
        irregular_log_odds=irregular.log_odds,
        maternal=window.maternal,
        known_s=known_s,
        n_leads=int(band.valid.any(axis=1).sum()),
        leads=window.leads,
        residual=residual,
        bursty_noise=window.bursty_noise,
    )
    inputs, (reasons, _, flags) = confidence_inputs(candidate), withholding_reasons(candidate)
    heart = float(OFFLINE_MODEL.probability("heart", inputs)[-1])
    if established:
        heart = max(heart, float(still_beating(train, trace_times(train.duration_s))[-1]))

    # Learn the template of an empty frame after the last, and the rhythm, for the steps to come.
    sums = frame_sums(weighted, train.posterior, FETUS.half_width)
    sums = np.pad(sums, ((0, 0), (0, 1), (0, 0), (0, 0)))
    template = frame_templates(sums, "earlier")[-1] * lead_scale(band, weighted)
    jumps = observed_jumps(train)
    jumps = replace(jumps, probability=jumps.probability[-1:])
    offset_s = qrs_offset(weighted, train.posterior) / band.fs
    snr = float(np.median(train.at_beats(train.evidence.snr)[-_SNR_BEATS:]))
    rhythm, log_odds = FETUS.rhythm, train.log_odds.sum()
    if snr < CLEAR_SNR and decode_train(train.evidence, band.fs, STEADY).log_odds.sum() > log_odds:
        rhythm = STEADY
    recent_rr_s = np.diff(train.beats_s.clip(min=train.duration_s - _COVERAGE_S))
    covered_s = (recent_rr_s * (recent_rr_s < MAX_RR_INTERVAL_S)) @ train.probability[1:]
    return TrackedFetus(
        beats=BeatHistory(train.beats_s + window.start_s, train.probability),
        matcher=BeatMatcher(FETUS, rhythm, qrs_filter, template, offset_s, jumps),
        heart_probability=heart,
        not_another_source=float(inputs.not_another_source[-1]),
        lone_fetus=window.maternal.lone_fetus,
        snr=snr,
        log_odds_per_s=float(log_odds / train.duration_s),
        coverage=float(covered_s / min(_COVERAGE_S, train.duration_s)),
        reason=int(reasons[-1]),
        flags=tuple(flags),
        start_s=window.start_s,
        confirmed=snr > CLEAR_SNR and heart > 0.5,
    )


def _as_draft(beats: BeatHistory, leads: SearchLeads) -> BeatTrain:
    """Make a train without evidence, with each beat's probability split between two samples."""
    posterior, zeros = np.zeros((2, leads.valid.shape[1]), np.float32)
    positions = beats.times_s * leads.fs
    before = np.floor(positions).astype(int)
    posterior.put(before, beats.probability * (1 + before - positions), mode="clip")
    posterior.put(before + 1, beats.probability * (positions - before), mode="clip")
    missed, evidence = np.zeros(len(positions) - 1), Evidence(zeros, zeros, zeros)
    return BeatTrain(beats.times_s, beats.probability, missed, leads.fs, posterior, zeros, evidence)
