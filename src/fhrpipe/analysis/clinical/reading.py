"""Compute the clinical reading of a fetal heart rate trace: measurements, not a diagnosis."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fhrpipe.analysis import trace
from fhrpipe.analysis.clinical import (
    beat_variability,
    events,
    false_signals,
    figo,
    patterns,
    unseen,
    variability,
)
from fhrpipe.analysis.clinical.baseline import baseline
from fhrpipe.analysis.clinical.figo import BRADYCARDIA_BPM, TACHYCARDIA_BPM
from fhrpipe.analysis.clinical.findings import (
    PERIOD_S,
    SINUSOIDAL,
    Period,
    Reading,
    unless_normal,
)
from fhrpipe.analysis.clinical.heartbeat import lacks_heartbeat
from fhrpipe.analysis.clinical.noise import Noise, assess_noise
from fhrpipe.analysis.clinical.withheld import withheld_stretches
from fhrpipe.analysis.rhythm.findings import IRREGULAR, MISSED_BEATS, RhythmFindings, analyse_rhythm
from fhrpipe.analysis.rhythm.intervals import rr_intervals
from fhrpipe.analysis.trace import Stretch, trace_samples
from fhrpipe.analysis.uterus.findings import UterineFindings, analyse_uterus
from fhrpipe.catalog.params.clinical import ClinicalParams
from fhrpipe.core.errors import InputError
from fhrpipe.core.flags import Flag, flag_codes
from fhrpipe.core.model import TRACE_HZ, Floats, Ints, Mask
from fhrpipe.core.status import Withheld
from fhrpipe.core.uterine import UterineTrace
from fhrpipe.dsp.gaps import interpolate_gaps
from fhrpipe.dsp.runs import merge_runs

_MIN_SIGNAL_S = 30.0
"""A trace with less signal gets no baseline and no events."""
_MIN_PERIOD_SIGNAL_S = 120.0
"""A 10-minute period with less signal gets no baseline."""
_SMOOTHING_S = 4.0
"""The window of the running median that precedes the baseline and the events."""
_MIN_COINCIDENCE_S = 5.0
_MIN_MATERNAL_S = 180.0
"""If the rate is the mother's for this much of the last half hour, its class is not normal."""
_DOUBTS = {
    unseen.DECELERATION_NOT_EXCLUDED: "a deceleration cannot be excluded",
    IRREGULAR: "the rhythm is irregular",
    MISSED_BEATS: "pauses cannot be excluded",
    "implausible-rates": "the rates are implausible",
}
"""The flags that rule out a class of normal, each with its reason."""


def analyse_trace(
    fhr_bpm: Floats,
    params: ClinicalParams | None = None,
    *,
    beats_s: Floats | None = None,
    beat_confidence: Floats | None = None,
    confidence: Floats | None = None,
    maternal_bpm: Floats | None = None,
    uterine: Floats | UterineTrace | None = None,
    doubts: tuple[Flag, ...] = (),
    withheld: Ints | None = None,
    start_s: float = 0.0,
    from_monitor: bool = False,
    despite_noise: bool = False,
) -> Reading:
    """Compute the clinical reading of a trace of any length, even an empty one.

    Parameters
    ----------
    fhr_bpm
        The fetal heart rate at 4 Hz, with NaN or 0 where the signal is lost.
    params
        The settings, or None for the defaults.
    beats_s, beat_confidence
        Beat times from the trace's first sample, and the probability that each is correct. A beat
        with no confidence (None, or NaN) is trusted.
    confidence
        The probability that each rate is correct, which distinguishes a pause from a missed beat.
    maternal_bpm
        The maternal heart rate, on the same grid as `fhr_bpm`.
    uterine
        The uterine activity, on that grid too. A plain array is taken as a tocogram.
    doubts
        The flags that the trace already has. Where one says `no-fetal-signal`, the rate is lost.
    withheld
        For each sample, the code of the reason why the method withheld its rate, or 0.
    start_s
        Where an excerpt begins. The NaN before it does not count as signal loss.
    from_monitor
        Whether the trace is a CTG monitor's, in which false signals are sought and left out.
    despite_noise
        Whether to give the variability even where noise spoils it, so as to measure that error.
    """
    params = params or ClinicalParams()
    _check_shapes(fhr_bpm, beats_s, beat_confidence, maternal_bpm)
    recorded = trace.plausible_rates(fhr_bpm)
    maternal = np.full(len(recorded), np.nan) if maternal_bpm is None else maternal_bpm
    maternal = trace.plausible_rates(maternal)
    no_heartbeat = lacks_heartbeat(doubts, len(recorded))
    is_lost, is_false = np.isnan(recorded) | no_heartbeat, np.zeros(len(recorded), bool)
    if from_monitor:
        is_false = false_signals.false_samples(np.where(is_lost, np.nan, recorded), maternal)
    bpm = np.where(is_false | is_lost, np.nan, recorded)
    has_signal = np.isfinite(bpm)
    reasons = _reasons_for_gaps(withheld, no_heartbeat & np.isfinite(recorded))
    from_ecg = beats_s is not None or confidence is not None or bool(np.any(reasons))
    is_missing = ~has_signal & (np.arange(len(bpm)) >= trace_samples(start_s))
    rr = rr_intervals(beats_s, beat_confidence, bpm, confidence, params.min_beat_confidence)
    rhythm = analyse_rhythm(rr)
    despiked = trace.without_spikes(np.where(rhythm.abnormal_samples(len(bpm)), np.nan, bpm))
    smooth, saltatory, level = smooth_and_baseline(rhythm.without_ectopy(bpm))
    level[: trace_samples(start_s)] = np.nan  # It would bridge a short time before an excerpt.
    with_false = (
        trace.smoothed(recorded, _SMOOTHING_S)
        if (np.isfinite(recorded) & ~has_signal).any()
        else smooth
    )
    accelerations = patterns.drop_cycles(events.accelerations(smooth, level, params), saltatory)
    falls = events.decelerations(smooth, level, params, from_ecg=from_ecg)
    decelerations = patterns.drop_cycles(falls, saltatory)
    dips = events.shallow_dips(smooth, level, params, from_ecg=from_ecg)
    dips = _dips_on_flat_trace(dips, despiked, accelerations, decelerations)
    bandwidths = variability.bandwidths(despiked, (*accelerations, *decelerations, *dips))
    decelerations, uterus = _typed_decelerations(decelerations, dips, level - smooth, uterine)
    drop_bpm = (level - smooth)[trace.covered(decelerations, len(bpm))]
    has_baseline = np.isfinite(level).any()
    excluded = events.dawes_redman_decelerations(smooth, level, params)
    sinusoidal = patterns.sinusoidal_episodes(despiked, accelerations)
    periods = _periods(level, has_signal, is_lost, bandwidths, start_s)
    expected = _expected_level(level)
    noise = Noise(np.zeros(len(bpm), bool))
    if not despite_noise:
        noise = assess_noise(bpm, rhythm, reasons, start_s)
    reading = Reading(
        params=params,
        has_signal=has_signal,
        is_false=is_false,
        false_signals=false_signals.false_stretches(is_false, recorded, maternal, expected),
        hidden_falls=unseen.hidden_falls(with_false, is_false, expected, decelerations, params),
        suspect_gaps=unseen.suspect_gaps(
            is_missing, reasons, level - smooth, decelerations, params, from_monitor=not from_ecg
        ),
        baseline=level,
        bandwidths=bandwidths,
        periods=tuple(_with_pattern(period, rhythm, sinusoidal) for period in periods),
        bradycardia=trace.stretches(level.round(1) < BRADYCARDIA_BPM, PERIOD_S),
        tachycardia=trace.stretches(level.round(1) > TACHYCARDIA_BPM, PERIOD_S),
        accelerations=accelerations,
        decelerations=decelerations,
        deceleration_area=float(np.nansum(drop_bpm)) / trace_samples(60) if has_baseline else None,
        figo=figo.FigoClass(None, ()),
        variation=_variation(despiked, level, accelerations, excluded, noise),
        beat_to_beat=_beat_to_beat(despiked, None if beats_s is None else rhythm, noise),
        has_beats=beats_s is not None,
        rhythm=rhythm,
        saltatory=saltatory,
        sinusoidal=sinusoidal,
        maternal_bpm=trace.median_or_none(maternal),
        coincidences=_coincidences(with_false, maternal, params),
        uterus=uterus,
        not_computed={},
        doubts=doubts,
        withheld=withheld_stretches(withheld, start_s),
        start_s=start_s,
    )
    reading = replace(reading, figo=_figo_class(reading, with_false))
    return replace(
        reading, not_computed=dict(_missing_measures(reading, noise)) | uterus.not_computed
    )


def _reasons_for_gaps(withheld: Ints | None, no_heartbeat: Mask) -> Ints | None:
    """Count a rate with no heartbeat behind it as one that the method should have withheld."""
    if not no_heartbeat.any():
        return withheld
    codes = Withheld.SHOWN if withheld is None else withheld
    return np.where(no_heartbeat, Withheld.TOO_FAINT, codes)


def _variation(
    bpm: Floats,
    level: Floats,
    accelerations: tuple[events.Event, ...],
    decelerations: tuple[events.Event, ...],
    noise: Noise,
) -> variability.DawesRedmanVariation:
    """Measure the variation outside the noisy minutes, unless noise spoils it altogether."""
    if noise.spoils_all:
        return variability.DawesRedmanVariation(None, None, None, 0)
    quiet = np.where(noise.is_noisy, np.nan, bpm)
    return variability.variation(quiet, level, accelerations, decelerations)


def _beat_to_beat(
    bpm: Floats, rhythm: RhythmFindings | None, noise: Noise
) -> beat_variability.BeatToBeat | None:
    """Measure the beats, or else the 4 Hz trace, as far as noise allows."""
    if noise.spoils_all:
        return None
    if rhythm is None:
        return beat_variability.from_trace(np.where(noise.is_noisy, np.nan, bpm))
    measures = beat_variability.beat_to_beat(rhythm.ends_s, rhythm.nn_outside(noise.is_noisy))
    return replace(measures, rmssd_ms=None) if measures and noise.spoils_rmssd else measures


def smooth_and_baseline(bpm: Floats) -> tuple[Floats, tuple[Stretch, ...], Floats]:
    """Return the smoothed trace in which events are sought, its saltatory episodes and baseline."""
    smooth = trace.smoothed(bpm, _SMOOTHING_S)
    saltatory = patterns.saltatory_episodes(smooth)
    if np.isfinite(bpm).sum() < trace_samples(_MIN_SIGNAL_S):
        return smooth, saltatory, np.full(len(bpm), np.nan)
    return smooth, saltatory, baseline(patterns.flatten_oscillations(smooth, saltatory))


def _dips_on_flat_trace(
    dips: list[events.Event],
    bpm: Floats,
    accelerations: tuple[events.Event, ...],
    decelerations: tuple[events.Event, ...],
) -> list[events.Event]:
    """Keep the dips with reduced variability and no acceleration in the 10 minutes around them."""
    bandwidths = variability.bandwidths(bpm, (*accelerations, *decelerations, *dips), 1 / 4)
    kept = []
    for dip in dips:
        around = Stretch(max(dip.start_s - PERIOD_S / 2, 0), dip.end_s + PERIOD_S / 2)
        minutes = bandwidths[round(around.start_s / 60) : round(around.end_s / 60)]
        is_flat = variability.bandwidth_class(trace.median_or_none(minutes)) == "reduced"
        if is_flat and not trace.overlap_s(around, accelerations):
            kept.append(dip)
    return kept


def _typed_decelerations(
    decelerations: tuple[events.Event, ...],
    dips: list[events.Event],
    drop_bpm: Floats,
    uterine: Floats | UterineTrace | None,
) -> tuple[tuple[events.Event, ...], UterineFindings]:
    """Type the decelerations, and add the shallow dips that are late, or gradual and untimed."""
    falls = tuple(sorted((*decelerations, *dips), key=lambda event: event.start_s))
    uterus = analyse_uterus(uterine, drop_bpm, falls)
    if not dips:
        return falls, uterus
    shallow = set(dips)
    types = {
        fall: kind
        for fall, kind in zip(falls, uterus.types or (), strict=True)
        if fall not in shallow or kind == "late" or (kind is None and not fall.cut_off)
    }
    return tuple(types), replace(uterus, types=tuple(types.values()))


def _expected_level(level: Floats) -> Floats:
    """Carry the baseline across its gaps. Without any, expect the middle of the normal range."""
    known = np.isfinite(level)
    if not known.any():
        return np.full(len(level), (BRADYCARDIA_BPM + TACHYCARDIA_BPM) / 2)
    return interpolate_gaps(level, known)


def _figo_class(reading: Reading, smooth_bpm: Floats) -> figo.FigoClass:
    evidence = figo.FigoEvidence(
        span=Stretch(reading.start_s, reading.end_s),
        has_signal=reading.has_signal,
        withheld=reading.withheld,
        smooth_bpm=smooth_bpm,
        baseline=reading.baseline,
        bandwidths=reading.bandwidths,
        decelerations=reading.decelerations,
        sinusoidal=reading.sinusoidal,
        uterus=reading.uterus,
    )
    doubts = [_DOUBTS[code] for code in flag_codes(reading.flags) if code in _DOUBTS]
    maternal = trace.covered(reading.coincidences, len(reading.has_signal)) & reading.has_signal
    if maternal[evidence.window.samples].sum() >= trace_samples(_MIN_MATERNAL_S):
        doubts.append("the rate may be the mother's")
    return figo.figo_class(evidence, doubts)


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
    level: Floats, has_signal: Mask, is_lost: Mask, bandwidths: Floats, start_s: float
) -> Iterator[Period]:
    """Summarise the baseline, the variability and the signal loss of each 10 minutes."""
    for start in range(trace_samples(start_s), len(level), trace_samples(PERIOD_S)):
        stop = min(start + trace_samples(PERIOD_S), len(level))
        span = Stretch(start / TRACE_HZ, stop / TRACE_HZ)
        known = has_signal[span.samples]
        enough = known.sum() >= trace_samples(_MIN_PERIOD_SIGNAL_S)
        bpm = trace.median_or_none(level[span.samples][known]) if enough else None
        minute = round(span.start_s / 60)
        bandwidth = trace.median_or_none(bandwidths[minute : minute + round(PERIOD_S / 60)])
        yield Period(
            span.start_s,
            span.end_s,
            baseline_bpm=bpm,
            baseline_class=_baseline_class(bpm) if span.duration_s == PERIOD_S else None,
            variability_bpm=bandwidth,
            variability_class=variability.bandwidth_class(bandwidth),
            signal_loss_percent=float(100 * np.mean(is_lost[span.samples])),
        )


def _with_pattern(
    period: Period, rhythm: RhythmFindings, sinusoidal: tuple[Stretch, ...]
) -> Period:
    """Record an irregular or sinusoidal pattern in a period, and withdraw "normal" classes."""
    if rhythm.irregular or rhythm.is_irregular(period):
        baseline_class = unless_normal(period.baseline_class)
        period = replace(period, pattern=IRREGULAR, baseline_class=baseline_class)
    elif trace.overlap_s(period, patterns.sinusoidal_patterns(sinusoidal)) > period.duration_s / 2:
        period = replace(period, pattern=SINUSOIDAL)
    else:
        return period
    return replace(period, variability_class=unless_normal(period.variability_class))


def _baseline_class(bpm: float | None) -> str | None:
    if bpm is None:
        return None
    if round(bpm, 1) < BRADYCARDIA_BPM:
        return "bradycardia"
    return "tachycardia" if round(bpm, 1) > TACHYCARDIA_BPM else "normal"


def _coincidences(fetal: Floats, maternal: Floats, params: ClinicalParams) -> tuple[Stretch, ...]:
    """Find where the fetal rate matches the maternal rate.

    The tolerance grows with the maternal beat-to-beat variability, up to twice its setting, because
    a method that tracks the mother may report any value within that variability.
    """
    smooth = trace.smoothed(maternal, _SMOOTHING_S)
    deviation = trace.smoothed(np.abs(maternal - smooth), _SMOOTHING_S)
    tolerance = params.coincidence_bpm + np.minimum(deviation, params.coincidence_bpm)
    close = np.abs(fetal - smooth) <= tolerance
    return trace.stretches(merge_runs(close, trace_samples(2) + 1), _MIN_COINCIDENCE_S)


def _missing_measures(reading: Reading, noise: Noise) -> Iterator[tuple[str, str]]:
    """Yield the name of each measure of the rate that is missing, and the reason."""
    if reading.baseline_bpm is None:
        reason = f"the trace has under {_MIN_SIGNAL_S:g} s of signal"
        yield "baseline, accelerations and decelerations", reason
    if reading.provisional:
        yield "10-minute baseline, bradycardia and tachycardia", "the trace is under 10 minutes"
    elif any(period.baseline_bpm is None for period in reading.periods):
        reason = f"they have under {_MIN_PERIOD_SIGNAL_S / 60:g} minutes of signal"
        yield "baseline of some periods", reason
    if reading.variability_bpm is None:
        yield "variability", "no minute has 30 s of signal outside events and odd beats"
    elif reading.variability_class is None:
        reason = "its bandwidth is in the normal range, but the rhythm is irregular or sinusoidal"
        yield "variability class", reason
    if reading.variation.stv_ms is None:
        reason = "no minute has 30 s of unbroken epochs and no deceleration"
        yield "short- and long-term variation", noise.spoils_all or reason
    if reading.figo.name is None:
        yield "FIGO class", "; ".join(reading.figo.reasons)
    if reading.may_hide_decelerations and reading.baseline_bpm is not None:
        reason = "a deceleration is not excluded where the rate is missing, so these are minimums"
        yield "full counts and area of decelerations", reason
    yield from _missing_beat_measures(reading, noise)
    if reading.maternal_bpm is None:
        yield "maternal rate and coincidence", "the trace comes with no maternal rate"


def _missing_beat_measures(reading: Reading, noise: Noise) -> Iterator[tuple[str, str]]:
    """Yield the name of each beat-to-beat measure that is missing, and the reason."""
    if not reading.has_beats:
        reason = "they need beat times, and the trace has none"
        yield "premature beats and pauses", reason
        yield "RMSSD and SDNN", reason
    else:
        if reading.rhythm.burden_percent is None:
            yield "premature beats and pauses", "too few beats follow each other"
        if reading.beat_to_beat is None:
            count = beat_variability.MIN_INTERVALS
            reason = f"there are under {count} successive normal intervals between confident beats"
            yield "RMSSD and SDNN", noise.spoils_all or reason
        elif noise.spoils_rmssd:
            yield "RMSSD", noise.spoils_rmssd
    for field, (name, reason) in beat_variability.MISSING_REASONS.items():
        if getattr(reading.beat_to_beat, field, None) is None:
            yield name, noise.spoils_all or reason
