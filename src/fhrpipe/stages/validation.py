"""Check what a method returns, before any of it is kept.

A plug-in's wrong answer is bad input, and costs its recording. One of our own is a bug.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from fhrpipe.catalog import registry
from fhrpipe.core.errors import InputError
from fhrpipe.core.flags import Flag
from fhrpipe.core.model import TRACE_HZ, Estimate, Floats, Ints, Mask, Spectrum, trace_times
from fhrpipe.core.status import Withheld

_MOST_BPM = 600
_MOST_HZ = 6
"""A trace that stays below this counts beats per second."""
_BEYOND_S = 2.0
"""How far outside its block a beat may be placed, as by a filter's delay."""
_ROUNDING = 1e-6
_SPARE_FRAMES = range(-1, 3)
"""Transforms differ in whether the frames at the very end count."""


class _WrongAnswerError(Exception):
    """What was returned, as the words that follow "returned"."""


def checked_estimate(name: str, answer: object, duration_s: float) -> Estimate:
    """Return an estimator's answer for a block, with each part a plain float array."""
    with _answer_of(name):
        if not isinstance(answer, Estimate):
            raise _WrongAnswerError(f"a {type(answer).__name__}, not a fhrpipe.Estimate")
        if getattr(answer.twin, "twin", None) is not None:
            raise _WrongAnswerError("a twin that has a twin; at most two fetuses are followed")
        beats = _beats("beats_s", answer.beats_s, duration_s)
        maternal = _beats("maternal_beats_s", answer.maternal_beats_s, duration_s)
        return Estimate(
            fhr_bpm=_rate(_trace("fhr_bpm", answer.fhr_bpm, duration_s)),
            confidence=_chances("confidence", _trace("confidence", answer.confidence, duration_s)),
            beats_s=beats,
            beat_confidence=_per_beat("beat_confidence", answer.beat_confidence, beats),
            maternal_beats_s=maternal,
            maternal_confidence=_per_beat(
                "maternal_confidence", answer.maternal_confidence, maternal
            ),
            doubts=_flags(answer.doubts),
            withheld=_reasons(_trace("withheld", answer.withheld, duration_s)),
            twin=None if answer.twin is None else checked_estimate(name, answer.twin, duration_s),
        )


def checked_rows(name: str, answer: object, shape: tuple[int, ...], valid: Mask) -> Floats:
    """Return a canceller's answer as float32, with NaN where its input is not `valid`.

    Its own NaN is a gap. Only one that needs a thoracic lead may have nothing else to give.
    """
    with _answer_of(name):
        rows = np.atleast_2d(_numbers("a signal", answer, np.float32))
        if rows.shape != shape:
            raise _WrongAnswerError(f"shape {rows.shape}, not {shape}")
        rows = np.where(valid, rows, np.float32(np.nan))
        if count := np.count_nonzero(np.isinf(rows)):
            raise _WrongAnswerError(f"{count} infinite samples")
        blank = valid.any() and np.isnan(rows).all()
        if blank and not getattr(registry.cancellers().get(name), "min_thoracic", 0):
            raise _WrongAnswerError("nothing but NaN")
        return rows


def checked_grid(name: str, answer: Any) -> Spectrum:
    """Return a spectral step's answer, once its values are seen to fit its bins."""
    with _answer_of(name):
        if not all(hasattr(answer, part) for part in ("values", "bins", "frame_hz", "extras")):
            raise _WrongAnswerError(f"a {type(answer).__name__}, not a Spectrum")
        values, bins = _numbers("values", answer.values, np.float32), _numbers("bins", answer.bins)
        frame_hz = _numbers("frame_hz", answer.frame_hz)
        if frame_hz.ndim or not 0 < frame_hz < math.inf:
            raise _WrongAnswerError("a frame_hz that is not a positive number")
        if values.ndim != 2 or bins.shape != values.shape[:1] or not bins.size:
            raise _WrongAnswerError(
                f"values shaped {values.shape} for bins shaped {bins.shape}; they are (bin, frame)"
            )
        if not np.isfinite(bins).all():
            raise _WrongAnswerError("bins that are NaN or infinite")
        if not isinstance(answer.extras, dict):
            raise _WrongAnswerError("extras that are not a dict")
        extras = {key: _numbers(f"{key!r}", extra) for key, extra in answer.extras.items()}
        for key, extra in extras.items():
            if key == "values" or extra.shape != values.shape[1:]:
                raise _WrongAnswerError(
                    f"an extra {key!r} shaped {extra.shape}; each needs a name of its own, and "
                    f"one value for each of {values.shape[1]} frames"
                )
        return Spectrum(values, bins, float(frame_hz), extras)


def checked_spectrum(
    name: str, answer: object, *, bins: Floats, frame_hz: float, frames: int, gaps: bool
) -> Spectrum:
    """Return a spectral step's answer for a block. It may hold NaN only if its input has `gaps`."""
    found = checked_grid(name, answer)
    with _answer_of(name):
        if not math.isclose(found.frame_hz, frame_hz, rel_tol=_ROUNDING):
            raise _WrongAnswerError(f"{found.frame_hz:g} frames a second, not {frame_hz:g}")
        if found.bins.shape != bins.shape or not np.allclose(found.bins, bins):
            raise _WrongAnswerError("bins that change with the signal")
        if found.values.shape[1] - frames not in _SPARE_FRAMES:
            raise _WrongAnswerError(f"{found.values.shape[1]} frames, not {frames}")
        if not gaps and not np.isfinite(found.values).all():
            raise _WrongAnswerError("a spectrum with values that are NaN or infinite")
        if (found.values < 0).any() and any(_are_ours(name)):  # Others may work in decibels.
            raise _WrongAnswerError("a spectrum with negative values")
    return found


@contextmanager
def _answer_of(name: str) -> Iterator[None]:
    try:
        yield
    except _WrongAnswerError as wrong:
        if all(_are_ours(name)):
            raise RuntimeError(f"a bug in fhrpipe: {name} returned {wrong}") from None
        raise InputError(f"{name} returned {wrong}") from None


def _are_ours(name: str) -> list[bool]:
    """Tell for each step of the methods of this name whether it is code of this package."""
    entries = [known.get(name) for known in (registry.estimators(), registry.cancellers())]
    steps = [
        getattr(entry, step, None)
        for entry in entries
        for step in ("function", "spectrogram", "activations")
    ]
    return [step.startswith("fhrpipe.") for step in steps if step] or [name == "denoise"]


def _numbers(what: str, given: Any, dtype: type[np.floating[Any]] = np.float64) -> Floats:
    try:
        if np.asarray(given).dtype.kind in "biufO":
            with np.errstate(over="ignore"):
                return np.asarray(np.ma.filled(np.asanyarray(given, dtype), np.nan))
    except (TypeError, ValueError):
        pass
    raise _WrongAnswerError(f"{what} not as an array of real numbers")


def _trace(what: str, given: object, duration_s: float) -> Floats | None:
    """Check values on the block's grid. They may leave out or include the point at its very end."""
    if given is None:
        return None
    values, count = _numbers(what, given), len(trace_times(duration_s))
    whole = math.floor(duration_s * TRACE_HZ + _ROUNDING)
    if values.size not in values.shape or values.size not in (whole, whole + 1):
        raise _WrongAnswerError(
            f"{what} shaped {values.shape} for {duration_s:g} s of signal; "
            f"it needs {count} values, one every {1 / TRACE_HZ:g} s"
        )
    return values.ravel()


def _rate(rate: Floats | None) -> Floats | None:
    if rate is None or not len(given := rate[~np.isnan(rate)]):
        return rate
    wrong = given[(given <= 0) | (given > _MOST_BPM)]
    if len(wrong) or given.max() < _MOST_HZ:
        raise _WrongAnswerError(
            f"a rate of {wrong[0] if len(wrong) else given.max():g} bpm, which no heart has; "
            "fhr_bpm is in beats per minute, and NaN where there is no rate"
        )
    return rate


def _beats(what: str, given: object, duration_s: float) -> Floats | None:
    if given is None:
        return None
    times = _numbers(what, given)
    if np.asarray(given).dtype.kind == "b" or times.ndim != 1:
        raise _WrongAnswerError(
            f"{what} as {np.asarray(given).dtype} shaped {times.shape}, not as a flat list of times"
        )
    if not np.isfinite(times).all():
        raise _WrongAnswerError(f"{what} with times that are NaN or infinite")
    if np.any((times < -_BEYOND_S) | (times > duration_s + _BEYOND_S)):
        raise _WrongAnswerError(
            f"beats from {times.min():g} to {times.max():g} for {duration_s:g} s of signal; "
            f"{what} is in seconds, not samples, from the block's start"
        )
    return times


def _per_beat(what: str, given: object, beats: Floats | None) -> Floats | None:
    if given is None:
        return None
    values, count = _numbers(what, given), 0 if beats is None else len(beats)
    if values.shape != (count,):
        raise _WrongAnswerError(f"{what} shaped {values.shape} for {count} beats")
    return _chances(what, values)


def _chances(what: str, values: Floats | None) -> Floats | None:
    """NaN is no confidence at all."""
    if values is None:
        return None
    if len(wrong := values[(values < -_ROUNDING) | (values > 1 + _ROUNDING)]):
        raise _WrongAnswerError(f"a {what} of {wrong[0]:g}; it is a chance, from 0 to 1")
    return np.clip(np.nan_to_num(values), 0, 1)


def _reasons(codes: Floats | None) -> Ints | None:
    if codes is None:
        return None
    if len(wrong := codes[~np.isin(codes, list(Withheld))]):
        raise _WrongAnswerError(
            f"a withheld of {wrong[0]:g}; its codes are whole numbers from 0 to {max(Withheld):d}"
        )
    return codes.astype(np.int8)


def _flags(doubts: object) -> tuple[Flag, ...]:
    def is_flag(each: object) -> bool:
        return isinstance(each, tuple | list) and [type(part) for part in each] == [str, str]

    if not isinstance(doubts, tuple | list) or not all(map(is_flag, doubts)):
        raise _WrongAnswerError("doubts that are not pairs of a code and a sentence")
    return tuple(Flag(*each) for each in doubts)
