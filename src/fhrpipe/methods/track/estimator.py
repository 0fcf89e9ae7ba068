"""The entry point of `track`: from filtered abdominal leads to beats, rate and confidence."""

from dataclasses import dataclass, replace

import numpy as np

from fhrpipe.catalog.params.track import TrackParams
from fhrpipe.core.flags import Flag, merge_flags
from fhrpipe.core.model import TRACE_HZ, Estimate, Signals, trace_times
from fhrpipe.core.rates import MAX_RR_INTERVAL_S, rate_at
from fhrpipe.core.status import Withheld
from fhrpipe.dsp.peaks import distance_to_beat
from fhrpipe.methods.maternal.exchange import reclaim_maternal_beats
from fhrpipe.methods.maternal.finder import MaternalQrs, find_maternal_qrs
from fhrpipe.methods.track import reasons
from fhrpipe.methods.track.candidate import ArtefactTrain, FetalCandidate
from fhrpipe.methods.track.confidence import OFFLINE_MODEL, confidence_inputs, zero_out_of_range
from fhrpipe.methods.track.deflation import find_sources
from fhrpipe.methods.track.sampling_rate import is_stated_twice_too_high
from fhrpipe.methods.track.search.classify import is_clock_regular
from fhrpipe.methods.track.second_pass import decide_again

_MIN_TWIN_FRACTION = 0.25
"""Two trains are twins if both are confident at once for this fraction of a block."""
_MIN_TWIN_S = 4.0
"""They must also be so for this long."""
_MAX_GLIMPSE_S, _MAX_GLIMPSE_FRACTION = 10.0, 0.1
"""A train that is confident for less than this time, and this fraction of a block, may be chance:
noise has many such moments to choose from."""
_GLIMPSE_CONFIDENCE = 0.8
"""The highest confidence that it gets."""


@dataclass(frozen=True)
class Separation:
    """The sources that were found in one block."""

    maternal: MaternalQrs
    candidates: list[FetalCandidate]
    """At most two, the stronger first."""
    artefacts: list[ArtefactTrain]


def estimate(signals: Signals, params: TrackParams) -> Estimate:
    """Return the fetal and maternal beats and the fetal rate. The caller does the withholding."""
    return to_estimate(signals, separate(signals, find_maternal_qrs(signals)))


def separate(signals: Signals, maternal: MaternalQrs) -> Separation:
    """Find the sources beside the mother; again, if the fetal train held some maternal beats."""
    candidates, artefacts = find_sources(signals, maternal)
    if candidates:
        first = candidates[0]
        if corrected := reclaim_maternal_beats(signals, maternal, first.train, first.features):
            return Separation(corrected, *find_sources(signals, corrected))
    return Separation(maternal, candidates, artefacts)


def to_estimate(signals: Signals, separation: Separation) -> Estimate:
    """Give the candidates their confidence, and decide which is the fetus and whether a twin."""
    duration_s, candidates = signals.duration_s, separation.candidates
    blank = _without_fetus(duration_s, separation.artefacts)
    maternal = separation.maternal
    if is_stated_twice_too_high(signals, maternal, candidates):
        codes = np.full(len(trace_times(duration_s)), Withheld.OUT_OF_RANGE, np.int8)
        blank = replace(blank, maternal_beats_s=np.empty(0), maternal_confidence=np.empty(0))
        return _flagged(replace(blank, withheld=codes), reasons.IMPLAUSIBLE_RATES)
    # A train with a clock's regularity ranks last: it is the fetus only if no other train can be.
    clocks = [np.mean(is_clock_regular(candidate.features)) > 0.5 for candidate in candidates]
    ranked = [_with_fetus(candidates[index], blank, duration_s) for index in np.argsort(clocks)]
    first, twin = (ranked or [blank])[0], None
    if len(ranked) > 1:
        confident = [np.asarray(fetus.confidence) >= TrackParams.min_confidence for fetus in ranked]
        both_s = np.sum(confident[0] & confident[1]) / TRACE_HZ
        if both_s > max(_MIN_TWIN_FRACTION * duration_s, _MIN_TWIN_S):
            if candidates[0].resembles_twin:
                ranked = [_flagged(fetus, reasons.TWIN_IDENTITY) for fetus in ranked]
            first, twin = ranked
        elif confident[1].sum() > 2 * confident[0].sum():
            first = ranked[1]
        if clocks[0] != clocks[1] and signals.fetuses == 1:
            first, twin = _flagged(first, reasons.MACHINE_REGULAR), None
    inside = (maternal.beats_s >= 0) & (maternal.beats_s < duration_s)
    return replace(
        first,
        twin=twin,
        maternal_beats_s=maternal.beats_s[inside],
        maternal_confidence=maternal.probability[inside],
    )


def _flagged(fetus: Estimate, flag: Flag) -> Estimate:
    return replace(fetus, doubts=merge_flags(fetus.doubts, [flag]))


def _without_fetus(duration_s: float, artefacts: list[ArtefactTrain]) -> Estimate:
    """Return an estimate with no rate. Its reason is an artefact near one, and else faintness."""
    times_s = trace_times(duration_s)
    codes = np.full(len(times_s), Withheld.TOO_FAINT, np.int8)
    for artefact in artefacts:
        codes[distance_to_beat(artefact.beats_s, times_s) < MAX_RR_INTERVAL_S] = Withheld.ARTEFACT
    return Estimate(
        fhr_bpm=np.full(len(times_s), np.nan),
        confidence=np.zeros(len(times_s)),
        beats_s=np.empty(0),
        beat_confidence=np.empty(0),
        withheld=codes,
        doubts=merge_flags(*(reasons.machine_flags(a.beats_s, a.clock_regular) for a in artefacts)),
    )


def _with_fetus(candidate: FetalCandidate, blank: Estimate, duration_s: float) -> Estimate:
    """Return one candidate's beats and 4 Hz rate. Where it gives no reason, `blank`'s holds."""
    beats_s, times_s = candidate.train.beats_s, trace_times(duration_s)
    inputs = confidence_inputs(candidate)
    codes, in_range, flags = reasons.withholding_reasons(candidate)
    confidences = OFFLINE_MODEL.confidences(inputs)
    beat_confidence, rate_confidence = zero_out_of_range(*confidences, in_range)
    # `interval` indexes arrays that are padded for the times before the first and after the last.
    rate, interval = rate_at(times_s, beats_s), np.searchsorted(beats_s, times_s, side="right")
    applies = np.isfinite(rate) | ~np.pad(in_range, 1, "edge")[interval]
    codes = np.where(applies, np.pad(codes, 1)[interval], 0)
    inside = (beats_s >= 0) & (beats_s < duration_s)
    confidence = np.pad(rate_confidence, 1)[interval] * np.isfinite(rate)
    shown_s = np.sum(confidence >= TrackParams.min_confidence) / TRACE_HZ
    if shown_s < min(_MAX_GLIMPSE_S, _MAX_GLIMPSE_FRACTION * duration_s):
        confidence = confidence.clip(max=_GLIMPSE_CONFIDENCE)
        beat_confidence = beat_confidence.clip(max=_GLIMPSE_CONFIDENCE)
    elif candidate.maternal.lone_fetus:
        flags.append(reasons.LONE_HEART)
    first_pass = Estimate(
        fhr_bpm=rate,
        confidence=confidence,
        beats_s=beats_s[inside],
        beat_confidence=beat_confidence[inside],
        withheld=np.where(codes > 0, codes, np.asarray(blank.withheld)).astype(np.int8),
        doubts=merge_flags(blank.doubts, flags),
    )
    return decide_again(candidate, inputs.not_another_source, first_pass)
