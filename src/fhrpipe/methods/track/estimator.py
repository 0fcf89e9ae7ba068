"""Fetal beats, rate and confidence from filtered abdominal leads."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fhrpipe.catalog.params.track import TrackParams
from fhrpipe.core.flags import Flag, merged
from fhrpipe.core.model import TRACE_HZ, Estimate, Floats, Signals, trace_times
from fhrpipe.core.rates import GAP_S, rate_at
from fhrpipe.core.status import Withheld
from fhrpipe.methods.maternal.exchange import taken_back
from fhrpipe.methods.maternal.finder import Mother, mother_of
from fhrpipe.methods.track.candidate import Hearts, find_hearts
from fhrpipe.methods.track.confidence import confidences
from fhrpipe.methods.track.search.beat_features import nearest
from fhrpipe.methods.track.search.classify import clockwork
from fhrpipe.methods.track.search.deflation import Artefact
from fhrpipe.methods.track.verdicts import ALIKE, MACHINE, is_machine, verdicts

_SURE = TrackParams.min_confidence
_TWIN_SHARE, _TWIN_S = 0.25, 4.0
"""Twins are sure at the same moments, for this share of a block and this long."""
_NONE = np.empty(0)


def estimate(signals: Signals, params: TrackParams) -> Estimate:
    """Return every heart's beats and the fetal rate. Withholding is left to the caller."""
    return described(signals, *searched(signals, mother_of(signals)))


def searched(signals: Signals, mother: Mother) -> tuple[Mother, list[Hearts], Sequence[Artefact]]:
    """Find the other trains. Her own beats change if the fetal train turns out to hold some."""
    hearts, artefacts = find_hearts(signals, mother)
    if hearts and (righted := taken_back(signals, mother, hearts[0].fetus, hearts[0].looks)):
        mother, (hearts, artefacts) = righted, find_hearts(signals, righted)
    return mother, hearts, artefacts


def described(
    signals: Signals, mother: Mother, hearts: Sequence[Hearts], artefacts: Sequence[Artefact]
) -> Estimate:
    """Turn the trains that were found into an estimate."""
    times_s = trace_times(signals.duration_s)
    blank = _without_fetus(times_s, artefacts)
    # A clock that looks like a fetal ECG is taken for one only where there is room for it.
    clocks = [bool(np.mean(clockwork(each.looks)) > 0.5) for each in hearts]
    found = [_fetus(hearts[at], blank, signals.duration_s) for at in np.argsort(clocks)] or [blank]
    sure = [np.asarray(each.confidence) >= _SURE for each in found]
    both_s = np.sum(sure[0] & sure[-1]) / TRACE_HZ
    twins = len(found) > 1 and both_s > max(_TWIN_SHARE * signals.duration_s, _TWIN_S)
    first = found[0] if twins or 2 * sure[0].sum() >= sure[-1].sum() else found[-1]
    if twins and hearts[0].like_twin:
        first, found[1] = (replace(one, doubts=merged(one.doubts, [ALIKE])) for one in found)
    if len(set(clocks)) > 1 and signals.fetuses == 1:
        twins, first = False, replace(first, doubts=merged(first.doubts, [MACHINE]))
    inside = (mother.beats_s >= 0) & (mother.beats_s < signals.duration_s)
    return replace(
        first,
        twin=found[1] if twins else None,
        maternal_beats_s=mother.beats_s[inside],
        maternal_confidence=mother.chance[inside],
    )


def _without_fetus(times_s: Floats, artefacts: Sequence[Artefact]) -> Estimate:
    why = np.full(len(times_s), Withheld.TOO_FAINT, np.int8)
    doubts: list[Flag] = []
    for artefact in artefacts:
        why[np.abs(nearest(artefact.beats_s, times_s) - times_s) < GAP_S] = Withheld.ARTEFACT
        doubts += [MACHINE] * is_machine(artefact.clockwork)
    return Estimate(
        fhr_bpm=np.full(len(times_s), np.nan),
        confidence=np.zeros(len(times_s)),
        beats_s=_NONE,
        beat_confidence=_NONE,
        withheld=why,
        doubts=merged(doubts),
    )


def _fetus(hearts: Hearts, blank: Estimate, duration_s: float) -> Estimate:
    beats_s, times_s = hearts.fetus.beats_s, trace_times(duration_s)
    sure, intervals = confidences(hearts)
    why, in_range, doubts = verdicts(hearts)
    sure = sure * (np.r_[in_range, False] | np.r_[False, in_range])
    rate, holding = rate_at(times_s, beats_s), np.searchsorted(beats_s, times_s, side="right")
    why = np.where(
        np.isfinite(rate) | ~np.pad(in_range, 1, "edge")[holding], np.pad(why, 1)[holding], 0
    )
    inside = (beats_s >= 0) & (beats_s < duration_s)
    return Estimate(
        fhr_bpm=rate,
        confidence=np.pad(intervals * in_range, 1)[holding] * np.isfinite(rate),
        beats_s=beats_s[inside],
        beat_confidence=sure[inside],
        withheld=np.where(why > 0, why, np.asarray(blank.withheld)).astype(np.int8),
        doubts=merged(blank.doubts, doubts),
    )
