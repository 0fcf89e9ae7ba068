"""The heart rate and beats of a whole recording, and the withholding of what is too uncertain."""

from dataclasses import dataclass, field, replace

import numpy as np

from fhrpipe.core.flags import flag_codes
from fhrpipe.core.model import Estimate, Excerpt, Floats, Reference, trace_times
from fhrpipe.core.rates import rate_at
from fhrpipe.core.status import Withheld
from fhrpipe.core.uterine import UterineTrace

ALL_LEADS = "all"
"""The `lead` of a result for which a method used all abdominal leads together."""


@dataclass(frozen=True, kw_only=True)
class RateAndBeats(Estimate):
    """A method's `Estimate` for a whole recording, from one lead or from all leads together.

    Stages, stores and scores all pass this one value. `fhrpipe.Result` adds the methods that users
    call, and describes each field. A field is None if the method does not give it.
    """

    lead: str
    duration_s: float
    fs: float
    fhr_bpm: Floats = field()  # Unlike in a block's estimate, it has no default.
    """One value for each of `time_s`; NaN where it is withheld as too uncertain."""
    uterine: UterineTrace | None = None
    twin: "RateAndBeats | None" = None
    excerpt: Excerpt | None = None

    @property
    def start_s(self) -> float:
        """The start of the excerpt in seconds, or 0. There is no rate before this time."""
        return self.excerpt.start_s if self.excerpt else 0.0

    @property
    def flags(self) -> list[str]:
        """The codes of the flags in `doubts`."""
        return flag_codes(self.doubts)

    @property
    def time_s(self) -> Floats:
        """The time of each rate: every 0.25 s from the recording's first sample."""
        return trace_times(self.duration_s)


def external_result(content: Reference, duration_s: float, fs: float) -> RateAndBeats:
    """Return another program's beats or trace, already cut to the recording, as a result."""
    beats_s = None if content.kind == "ctg" else content.values
    rate = content.values if beats_s is None else rate_at(trace_times(duration_s), beats_s)
    return RateAndBeats(lead=ALL_LEADS, duration_s=duration_s, fs=fs, fhr_bpm=rate, beats_s=beats_s)


def each_fetus(result: RateAndBeats) -> dict[int, RateAndBeats]:
    """Return the result of each fetus by its number, which is 1 or 2."""
    return {1: result} if result.twin is None else {1: result, 2: result.twin}


def file_duration_s(result: RateAndBeats) -> float:
    """Return the duration of the whole recording, also for the result of an excerpt."""
    return result.excerpt.file_s if result.excerpt else result.duration_s


def withhold(result: RateAndBeats, min_confidence: float) -> RateAndBeats:
    """Set to NaN the rates, and drop the beats, whose confidence is below `min_confidence`."""

    def confident_beats(
        beats_s: Floats | None, confidence: Floats | None
    ) -> tuple[Floats | None, Floats | None]:
        if beats_s is None or confidence is None:
            return beats_s, confidence
        is_confident = confidence >= min_confidence
        return beats_s[is_confident], confidence[is_confident]

    beats_s, beat_confidence = confident_beats(result.beats_s, result.beat_confidence)
    maternal_beats_s, maternal_confidence = confident_beats(
        result.maternal_beats_s, result.maternal_confidence
    )
    is_shown = True if result.confidence is None else result.confidence >= min_confidence
    fhr_bpm, reasons = np.where(is_shown, result.fhr_bpm, np.nan), result.withheld
    if reasons is not None:
        reasons = np.where(reasons == Withheld.SHOWN, Withheld.TOO_FAINT, reasons)
        reasons = np.where(np.isnan(fhr_bpm), reasons, Withheld.SHOWN).astype(np.int8)
    return replace(
        result,
        fhr_bpm=fhr_bpm,
        withheld=reasons,
        twin=result.twin and withhold(result.twin, min_confidence),
        beats_s=beats_s,
        beat_confidence=beat_confidence,
        maternal_beats_s=maternal_beats_s,
        maternal_confidence=maternal_confidence,
    )
