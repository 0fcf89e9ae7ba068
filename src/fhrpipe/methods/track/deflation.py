"""Separate the sources by deflation: subtract the mother, then find and subtract train after train.

Each train is classified as it is found. An artefact is subtracted, and the search starts again. A
fetus is subtracted to see whether there is a twin.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from fhrpipe.core.model import Floats, Mask, Signals
from fhrpipe.dsp.snippets import extract_snippets
from fhrpipe.methods.maternal.finder import MaternalQrs
from fhrpipe.methods.maternal.model import source_waveform
from fhrpipe.methods.track.candidate import ArtefactTrain, FetalCandidate
from fhrpipe.methods.track.classifier import fetal_shape_probability, not_artefact_probability
from fhrpipe.methods.track.search.beat_features import BeatFeatures, measure_beats, rr_jitter
from fhrpipe.methods.track.search.beat_train import (
    MIN_BEATS,
    BeatTrain,
    decode_train,
    match_templates,
)
from fhrpipe.methods.track.search.classify import HIGH_SIGNAL_FRACTION
from fhrpipe.methods.track.search.fetal_search import (
    draft_train,
    fetal_waveform,
    final_train,
    weight_for_fetus,
    without_absent_beats,
)
from fhrpipe.methods.track.search.hum import remove_hum
from fhrpipe.methods.track.search.initialisation import initial_posterior
from fhrpipe.methods.track.search.leads import CELL, MAX_LEADS, SearchLeads, decimate
from fhrpipe.methods.track.search.locking import independence
from fhrpipe.methods.track.search.priors import FETUS, RhythmPrior
from fhrpipe.methods.track.search.twins import drop_interleaved_beats, undo_swaps

_MAX_ARTEFACTS = 2
_MIN_CLASS_BEATS = 15
"""The fewest visible beats that make an artefact, or that give the shape of the fetus beside it."""
_MIN_ARTEFACT_FRACTION = 0.1
"""A train with a lower `signal_fraction` is never subtracted. Noise distorts its shape so much that
it may be the fetus in a deceleration."""
_MAX_ERRATIC_PROBABILITY = 0.2
"""A train is erratic if its mean probability of being no artefact is lower than this."""
_MIN_INDEPENDENCE = 0.7
"""A beat with a lower `independence` may be the remnant of a subtracted source."""
_MAX_HEART_JITTER = 0.022
"""The largest `rr_jitter` at which a faint train counts as a heart. Muscle twitches have more."""
_MIN_HEART_COVERAGE = 0.35
"""A train is clearly a heart if its visible, fetal beats cover this fraction of the block."""
_MIN_TWIN_SEPARATION = 1.5
"""Twins whose QRS shapes differ by fewer standard deviations of the noise may change places."""
_PROBES = 3
"""Unless twins are expected, a second heart is first sought in this many pieces of the block."""
_PROBE_S = 8.0
"""The length of each piece."""


def find_sources(
    signals: Signals, maternal: MaternalQrs
) -> tuple[list[FetalCandidate], list[ArtefactTrain]]:
    """Return up to two fetal candidates, the stronger first, and up to two artefacts."""
    leads = decimate(signals.abdominal, signals.valid, signals.fs, FETUS.fs)
    deflation = _Deflation(leads, maternal)
    first, rhythm, is_heart = deflation.next_train()
    trains, rhythms = [first], [rhythm]
    if is_heart and (signals.fetuses > 1 or deflation.may_hold_twin(first)):
        first = drop_interleaved_beats(first, rhythm)
        second, second_rhythm, is_heart = deflation.next_train(first)
        if is_heart:
            second = drop_interleaved_beats(second, second_rhythm)
            *trains, _ = undo_swaps(deflation.residual, first, second)
            rhythms.append(second_rhythm)
    candidates = deflation.finish(trains, rhythms)
    if len(candidates) > 1:
        *trains, distance = undo_swaps(deflation.residual, candidates[0].train, candidates[1].train)
        alike = distance < _MIN_TWIN_SEPARATION
        candidates = [replace(c, resembles_twin=alike) for c in deflation.finish(trains, rhythms)]
    return candidates, deflation.artefacts


def has_bursty_noise(artefacts: Sequence[ArtefactTrain]) -> bool:
    """Tell whether any artefact is not a device, and so suggests motion."""
    return any(not artefact.clock_regular.all() for artefact in artefacts)


class _Deflation:
    """The leads at `FETUS.fs`, and the artefacts that have been found in them so far."""

    def __init__(self, leads: SearchLeads, maternal: MaternalQrs) -> None:
        self._leads, self._maternal = leads, maternal
        self.artefacts: list[ArtefactTrain] = []
        self._waveforms: list[Floats] = []
        """The (lead, time) signal of each artefact."""
        self.residual = remove_hum(leads.minus(source_waveform(leads, maternal.beats_s)))
        """The leads less the mother, the artefacts and hum."""

    @property
    def known_s(self) -> tuple[Floats, ...]:
        return (self._maternal.beats_s, *(artefact.beats_s for artefact in self.artefacts))

    def _refit(self, fetal: Floats) -> None:
        """Fit the mother and each artefact again, with the others and `fetal` subtracted."""
        leads, waveforms = self._leads, self._waveforms
        maternal = source_waveform(leads.minus(sum(waveforms, fetal)), self._maternal.beats_s)
        residual = leads.minus(maternal)
        for index, artefact in enumerate(self.artefacts):
            others = sum(waveforms[:index] + waveforms[index + 1 :], fetal)
            waveforms[index] = source_waveform(residual.minus(others), artefact.beats_s)
        self.residual = remove_hum(residual.minus(np.sum(waveforms, axis=0, dtype=np.float32)))

    def next_train(self, twin: BeatTrain | None = None) -> tuple[BeatTrain, RhythmPrior, bool]:
        """Draft the strongest train beside `twin`, subtracting any artefact that comes first.

        Return the draft, its rhythm prior, and whether it is clearly a heart.
        """
        while True:
            fetal = np.zeros_like(self.residual.samples)
            residual, known_s = self.residual, self.known_s
            if twin is not None:
                fetal = fetal_waveform(residual, twin, known_s)
                residual, known_s = residual.minus(fetal), (*known_s, twin.beats_s)
            bursty = has_bursty_noise(self.artefacts)
            weighted = weight_for_fetus(residual, residual, known_s, bursty=bursty)
            draft, rhythm = draft_train(weighted, known_s)
            train = without_absent_beats(draft)
            if len(train.beats_s) < MIN_BEATS:
                return draft, rhythm, False
            features, present = measure_beats(residual, train.beats_s), _present(train, known_s)
            accepted = present & (fetal_shape_probability(features) >= 0.5)
            if _is_erratic(features):
                accepted[:] = False
            rejected = present & ~accepted & (features.signal_fraction > _MIN_ARTEFACT_FRACTION)
            if rejected.sum() < _MIN_CLASS_BEATS or len(self.artefacts) == _MAX_ARTEFACTS:
                steady = features.rr_jitter < _MAX_HEART_JITTER
                strong = features.signal_fraction > HIGH_SIGNAL_FRACTION
                return draft, rhythm, _covers_enough(train, accepted & (steady | strong))
            beats_s = train.beats_s[_artefact_beats(residual, train.beats_s, rejected, accepted)]
            self.artefacts.append(ArtefactTrain(beats_s, measure_beats(residual, beats_s)))
            self._waveforms.append(source_waveform(residual, beats_s))
            self._refit(fetal)

    def may_hold_twin(self, first: BeatTrain) -> bool:
        """Search a few pieces, laid end to end, for a steady train beside the first fetus."""
        leads = self.residual.minus(fetal_waveform(self.residual, first, self.known_s))
        known_s = [*self.known_s, first.beats_s]
        n_samples, size = leads.samples.shape[1], round(_PROBE_S * leads.fs / CELL) * CELL
        if n_samples > _PROBES * size:
            starts = ((np.arange(_PROBES) + 0.5) * n_samples / _PROBES - size / 2).astype(int)
            kept = (starts[:, None] + np.arange(size)).ravel()
            leads = SearchLeads(leads.samples[:, kept], leads.valid[:, kept], leads.fs)
            offsets = size * np.arange(_PROBES)[:, None]
            for index, beats_s in enumerate(known_s):
                in_piece = beats_s * leads.fs - starts[:, None]
                inside = (in_piece >= 0) & (in_piece < size)
                known_s[index] = (in_piece + offsets)[inside] / leads.fs
        weighted = weight_for_fetus(leads, leads, known_s, bursty=has_bursty_noise(self.artefacts))
        posterior, _ = initial_posterior(weighted, known_s, fast=True)
        train = decode_train(match_templates(weighted, posterior), leads.fs, FETUS.rhythm.coarse)
        if len(train.beats_s) < MIN_BEATS:
            return False
        steady = rr_jitter(train.beats_s) < _MAX_HEART_JITTER
        return _covers_enough(train, _present(train, known_s) & steady)

    def finish(self, drafts: list[BeatTrain], rhythms: list[RhythmPrior]) -> list[FetalCandidate]:
        """Subtract the drafts, refit the other sources and the noise, and decode each again."""
        waveforms: list[Floats] = [np.zeros_like(self.residual.samples) for _ in drafts]
        for index, draft in [*enumerate(drafts)] * len(drafts):
            others = np.sum(waveforms, axis=0) - waveforms[index]
            waveforms[index] = fetal_waveform(self.residual.minus(others), draft, self.known_s)
        self._refit(np.sum(waveforms, axis=0))
        candidates, known_s, bursty = [], self.known_s, has_bursty_noise(self.artefacts)
        n_leads = min(len(self._leads.samples), MAX_LEADS)
        for index, (draft, rhythm) in enumerate(zip(drafts, rhythms, strict=True)):
            noise = self.residual.minus(np.sum(waveforms, axis=0))
            leads = noise.minus(-waveforms[index])
            twin_s = [other.beats_s for other in drafts if other is not draft]
            weighted = weight_for_fetus(leads, noise, (*self.known_s, *twin_s), bursty=bursty)
            train, irregular = final_train(weighted, draft, rhythm, known_s)
            if len(train.beats_s) >= MIN_BEATS:
                candidate = FetalCandidate(
                    train=train,
                    features=measure_beats(leads, train.beats_s),
                    irregular_log_odds=irregular.log_odds,
                    maternal=self._maternal,
                    known_s=known_s,
                    n_leads=n_leads,
                    leads=self._leads,
                    residual=leads,
                    bursty_noise=bursty,
                )
                candidates.append(candidate)
            if index + 1 < len(drafts):
                waveforms[index] = fetal_waveform(leads, train, known_s)
                known_s = (*known_s, train.beats_s)
        return candidates


def _is_erratic(features: BeatFeatures) -> bool:
    """Tell whether a faint train is rejected as a whole, if only for its rhythm, as a twitch is.

    A strong draft may be erratic just because it passes from one heart to another.
    """
    is_faint = np.median(features.signal_fraction) < HIGH_SIGNAL_FRACTION
    return bool(is_faint and not_artefact_probability(features).mean() < _MAX_ERRATIC_PROBABILITY)


def _artefact_beats(leads: SearchLeads, beats_s: Floats, rejected: Mask, accepted: Mask) -> Mask:
    """Mark the beats that are nearer in shape to the `rejected` ones than to the `accepted`.

    The features are smoothed over dozens of beats. This finds the very beat at which a train passes
    from the fetus to an artefact.
    """
    if accepted.sum() < _MIN_CLASS_BEATS:
        return np.asarray(rejected | (rejected.mean() > 0.5))
    half = FETUS.half_width
    slopes = np.diff(extract_snippets(leads.samples, beats_s * leads.fs - half, 2 * half + 1))
    artefact, fetus = (np.median(slopes[:, x], axis=1, keepdims=True) for x in (rejected, accepted))
    margin = np.sum((slopes - fetus) ** 2 - (slopes - artefact) ** 2, axis=(0, 2))
    nearer = ndimage.median_filter(margin, 5, mode="mirror") > 0
    return nearer if nearer.sum() >= _MIN_CLASS_BEATS else rejected


def _present(train: BeatTrain, known_s: Sequence[Floats]) -> Mask:
    """Mark the beats that are visible, and are not the remnant of a subtracted source."""
    return train.visible & (independence(train.beats_s, known_s) > _MIN_INDEPENDENCE)


def _covers_enough(train: BeatTrain, beats: Mask) -> bool:
    """Tell whether the RR intervals that end at the marked beats cover enough time for a heart."""
    covered_s = np.diff(train.beats_s).clip(max=FETUS.rhythm.longest_s) @ beats[1:]
    return bool(covered_s / train.duration_s > _MIN_HEART_COVERAGE)
