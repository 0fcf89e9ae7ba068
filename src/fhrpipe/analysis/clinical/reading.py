"""The clinical reading of a heart rate trace. It measures, and gives no verdict."""

from dataclasses import replace

import numpy as np

from fhrpipe.analysis.clinical import beat_variability, events, patterns, trace, variability
from fhrpipe.analysis.clinical.baseline import baseline
from fhrpipe.analysis.clinical.reading_values import (
    BRADYCARDIA_BPM,
    PERIOD_S,
    SINUSOIDAL,
    TACHYCARDIA_BPM,
    Period,
    Reading,
    unless_normal,
)
from fhrpipe.analysis.clinical.trace import Stretch, samples
from fhrpipe.analysis.clinical.withheld import gaps
from fhrpipe.analysis.rhythm.findings import IRREGULAR, Rhythm, read_rhythm
from fhrpipe.analysis.rhythm.intervals import intervals
from fhrpipe.analysis.uterus.findings import read_uterus
from fhrpipe.catalog.params.clinical import ClinicalParams
from fhrpipe.core.errors import InputError
from fhrpipe.core.flags import Flag
from fhrpipe.core.model import TRACE_HZ, Floats, Ints, Mask
from fhrpipe.core.uterine import Uterine
from fhrpipe.dsp.runs import joined

__all__ = ["Reading", "read"]

_LEAST_SIGNAL_S = 30.0
_LEAST_PERIOD_SIGNAL_S = 120.0
_SMOOTHING_S = 4.0
_COINCIDENCE_S = 5.0


def read(
    fhr_bpm: Floats,
    params: ClinicalParams | None = None,
    *,
    beats_s: Floats | None = None,
    beat_confidence: Floats | None = None,
    confidence: Floats | None = None,
    maternal_bpm: Floats | None = None,
    uterine: Floats | Uterine | None = None,
    doubts: tuple[Flag, ...] = (),
    withheld: Ints | None = None,
    start_s: float = 0.0,
) -> Reading:
    """Read a trace of any length, even an empty one.

    Parameters
    ----------
    fhr_bpm
        At 4 Hz, with NaN or 0 where the signal is lost.
    beats_s, beat_confidence
        True beat times from the trace's first sample, and the chance that each is right. A beat
        with no confidence (None, or NaN) is trusted.
    confidence
        The chance that each rate is right, which tells a pause from a missed beat.
    maternal_bpm
        On the same grid as `fhr_bpm`.
    uterine
        On that grid too. A plain array is a toco.
    doubts
        The flags that the trace comes with.
    withheld
        A result's reason for each rate that it does not show.
    start_s
        Where an excerpt begins. The NaN before it is no loss.
    """
    params = params or ClinicalParams()
    _check_shapes(fhr_bpm, beats_s, beat_confidence, maternal_bpm)
    bpm = trace.plausible(fhr_bpm)
    has_signal = np.isfinite(bpm)
    rhythm = read_rhythm(
        intervals(beats_s, beat_confidence, bpm, confidence, params.min_beat_confidence)
    )
    smooth = trace.smoothed(rhythm.evened(bpm), _SMOOTHING_S)
    steady = trace.without_spikes(np.where(rhythm.disturbed(len(bpm)), np.nan, bpm))
    swings, sinusoidal = patterns.swings(smooth), patterns.sinusoidal(steady)
    level = np.full(len(bpm), np.nan)
    rises = falls = left_out = tuple[events.Event, ...]()
    if has_signal.sum() >= samples(_LEAST_SIGNAL_S):
        level = baseline(patterns.levelled(smooth, swings))
        rises = patterns.outside(events.accelerations(smooth, level, params), swings)
        falls = patterns.outside(events.decelerations(smooth, level, params), swings)
        left_out = events.dawes_redman_decelerations(smooth, level, params)
    bandwidths = variability.bandwidths(steady, (*rises, *falls))
    mother = trace.plausible(np.full(len(bpm), np.nan) if maternal_bpm is None else maternal_bpm)
    reading = Reading(
        params=params,
        has_signal=has_signal,
        baseline=level,
        bandwidths=bandwidths,
        periods=tuple(
            _qualified(period, rhythm, sinusoidal)
            for period in _periods(level, has_signal, bandwidths, start_s)
        ),
        bradycardia=trace.stretches(level.round(1) < BRADYCARDIA_BPM, PERIOD_S),
        tachycardia=trace.stretches(level.round(1) > TACHYCARDIA_BPM, PERIOD_S),
        accelerations=rises,
        decelerations=falls,
        variation=variability.variation(steady, left_out),
        beat_to_beat=beat_variability.beat_to_beat(rhythm.ends_s, 1000 * rhythm.normal_s),
        rhythm=rhythm,
        swings=swings,
        sinusoidal=sinusoidal,
        maternal_bpm=trace.median_or_none(mother),
        coincidences=_coincidences(smooth, mother, params),
        uterus=read_uterus(uterine, level - smooth, falls),
        not_computed={},
        doubts=doubts,
        withheld=gaps(withheld, start_s),
        start_s=start_s,
    )
    reading.not_computed.update(_reasons(reading, has_beats=beats_s is not None))
    reading.not_computed.update(reading.uterus.not_computed)
    return reading


def _check_shapes(
    bpm: Floats, beats_s: Floats | None, confidence: Floats | None, maternal_bpm: Floats | None
) -> None:
    if np.ndim(bpm) != 1:
        raise InputError(f"fhr_bpm must be one trace, not an array of shape {np.shape(bpm)}")
    if maternal_bpm is not None and np.shape(maternal_bpm) != np.shape(bpm):
        raise InputError("maternal_bpm must have one value for each value of fhr_bpm")
    if beats_s is not None and not (np.ndim(beats_s) == 1 and np.isfinite(beats_s).all()):
        raise InputError("beats_s must be a list of finite times")
    if confidence is not None and (beats_s is None or np.shape(confidence) != np.shape(beats_s)):
        raise InputError("beat_confidence must have one value for each of beats_s")


def _periods(
    level: Floats, has_signal: Mask, bandwidths: Floats, start_s: float
) -> tuple[Period, ...]:
    periods = []
    for start in range(samples(start_s), len(level), samples(PERIOD_S)):
        span = Stretch(start / TRACE_HZ, min(start + samples(PERIOD_S), len(level)) / TRACE_HZ)
        seen = has_signal[span.samples]
        enough = seen.sum() >= samples(_LEAST_PERIOD_SIGNAL_S)
        bpm = trace.median_or_none(level[span.samples][seen]) if enough else None
        minute = round(span.start_s / 60)
        bandwidth = trace.median_or_none(bandwidths[minute : minute + round(PERIOD_S / 60)])
        periods.append(
            Period(
                span.start_s,
                span.end_s,
                baseline_bpm=bpm,
                baseline_class=_baseline_class(bpm) if span.duration_s == PERIOD_S else None,
                variability_bpm=bandwidth,
                variability_class=variability.bandwidth_class(bandwidth),
                signal_loss_percent=float(100 * np.mean(~seen)),
            )
        )
    return tuple(periods)


def _qualified(period: Period, rhythm: Rhythm, sinusoidal: tuple[Stretch, ...]) -> Period:
    """Say which pattern a period holds, and call nothing normal that it puts in doubt."""
    if rhythm.irregular or rhythm.is_irregular(period):
        pattern, baseline_class = IRREGULAR, unless_normal(period.baseline_class)
    elif trace.overlap_s(period, patterns.lasting(sinusoidal)) > period.duration_s / 2:
        pattern, baseline_class = SINUSOIDAL, period.baseline_class
    else:
        return period
    return replace(
        period,
        pattern=pattern,
        baseline_class=baseline_class,
        variability_class=unless_normal(period.variability_class),
    )


def _baseline_class(bpm: float | None) -> str | None:
    if bpm is None:
        return None
    if round(bpm, 1) < BRADYCARDIA_BPM:
        return "bradycardia"
    return "tachycardia" if round(bpm, 1) > TACHYCARDIA_BPM else "normal"


def _coincidences(fetal: Floats, maternal: Floats, params: ClinicalParams) -> tuple[Stretch, ...]:
    """A method that follows a rate that swings may read any part of the swing.

    So the tolerance grows with her swing from beat to beat, up to twice itself.
    """
    hers = trace.smoothed(maternal, _SMOOTHING_S)
    swing = trace.smoothed(np.abs(maternal - hers), _SMOOTHING_S)
    close = np.abs(fetal - hers) <= params.coincidence_bpm + np.minimum(
        swing, params.coincidence_bpm
    )
    return trace.stretches(joined(close, samples(2) + 1), _COINCIDENCE_S)


def _reasons(reading: Reading, *, has_beats: bool) -> dict[str, str]:
    few_beats = "they need beat times, and the trace has none"
    if has_beats:
        fewest = beat_variability.FEWEST_INTERVALS
        few_beats = f"there are under {fewest} successive normal intervals between confident beats"
    beats = reading.beat_to_beat
    checks = (
        (
            reading.baseline_bpm is None,
            "baseline, accelerations and decelerations",
            f"the trace has under {_LEAST_SIGNAL_S:g} s of signal",
        ),
        (
            reading.provisional,
            "10-minute baseline, bradycardia and tachycardia",
            "the trace is under 10 minutes",
        ),
        (
            not reading.provisional and any(p.baseline_bpm is None for p in reading.periods),
            "baseline of some periods",
            f"they have under {_LEAST_PERIOD_SIGNAL_S / 60:g} minutes of signal",
        ),
        (
            reading.variability_bpm is None,
            "variability",
            "no minute has 30 s of signal outside events and odd beats",
        ),
        (
            reading.variability_bpm is not None and reading.variability_class is None,
            "variability class",
            "its bandwidth is in the normal range, but the rhythm is irregular or sinusoidal",
        ),
        (
            reading.variation.stv_ms is None,
            "short- and long-term variation",
            "no minute has 30 s of unbroken epochs and no deceleration",
        ),
        (
            reading.rhythm.burden_percent is None,
            "premature beats and pauses",
            "too few beats follow each other" if has_beats else few_beats,
        ),
        (beats is None, "RMSSD and SDNN", few_beats),
        *(
            (beats is None or getattr(beats, name) is None, what, why)
            for name, (what, why) in beat_variability.NEEDS.items()
            if has_beats
        ),
        (not has_beats, "spectral power, sample entropy and capacities", few_beats),
        (
            reading.maternal_bpm is None,
            "maternal rate and coincidence",
            "the trace comes with no maternal rate",
        ),
    )
    return {what: why for missing, what, why in checks if missing}
