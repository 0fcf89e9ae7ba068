"""Evaluate a canceller without fetal labels: the maternal power removed, and the fetal ECG kept.

The maternal excess is the extra power at the maternal QRS complexes. The fetal ECG is a known one
that is added to the leads. Every function takes (lead, time) with NaN in gaps, and returns one
value per lead, which is NaN where the measure is undefined.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fhrpipe.core.model import Floats, Mask
from fhrpipe.dsp.gaps import interpolate_gaps
from fhrpipe.simulator.mixtures import recursive_band_pass

BAND_HZ = (10.0, 80.0)
QRS_RADIUS_S = 0.05


@dataclass(frozen=True)
class Kept:
    """The share of the added fetal ECG's amplitude that survives, per lead; 1 is all of it."""

    overall: Floats
    overlapping: Floats
    """Counting only the samples within 50 ms of a maternal R peak."""


def maternal_excess(samples: Floats, fs: float, maternal_beats_s: Floats) -> Floats:
    """Return the mean 10–80 Hz power within ±50 ms of the R peaks, less that elsewhere."""
    power = _in_band(samples, fs) ** 2
    near = _near_beats(power.shape[-1], fs, maternal_beats_s)
    return _mean(power[:, near]) - _mean(power[:, ~near])


def excess_removed(before: Floats, after: Floats, fs: float, maternal_beats_s: Floats) -> Floats:
    """Return the share of the maternal excess that is gone.

    It passes 1 where the output is quieter at the maternal beats than between them, as after
    blanking, which `amplitude_kept` then shows.
    """
    lost = ~(np.isfinite(before) & np.isfinite(after))
    original = maternal_excess(np.where(lost, np.nan, before), fs, maternal_beats_s)
    remaining = maternal_excess(np.where(lost, np.nan, after), fs, maternal_beats_s)
    return 1 - _ratio(remaining, original)


def amplitude_kept(passed: Floats, fetal: Floats, fs: float, maternal_beats_s: Floats) -> Kept:
    """Return the least-squares gain, in 10–80 Hz, from the added fetal ECG to the output.

    `passed` is the canceller's output with that ECG added, minus its output without.
    """
    passed, fetal = _in_band(passed, fs), _in_band(fetal, fs)
    cross = passed * fetal
    power = np.where(np.isnan(cross), np.nan, fetal**2)
    near = _near_beats(cross.shape[-1], fs, maternal_beats_s)
    return Kept(
        overall=_ratio(_mean(cross), _mean(power)),
        overlapping=_ratio(_mean(cross[:, near]), _mean(power[:, near])),
    )


def evaluate_canceller(
    cancel: Callable[[Floats], Floats],
    samples: Floats,
    fetal: Floats,
    fs: float,
    maternal_beats_s: Floats,
) -> tuple[Floats, Kept]:
    """Run `cancel` on filtered leads without and with an added fetal ECG; return both measures."""
    alone = cancel(samples)
    passed = cancel(samples + fetal) - alone
    passed = np.where(np.isfinite(samples), passed, np.nan)
    return (
        excess_removed(samples, alone, fs, maternal_beats_s),
        amplitude_kept(passed, fetal, fs, maternal_beats_s),
    )


def _in_band(samples: Floats, fs: float) -> Floats:
    samples = np.atleast_2d(samples).astype(np.float64)
    known = np.isfinite(samples)
    return np.where(
        known, recursive_band_pass(interpolate_gaps(samples, known), fs, *BAND_HZ), np.nan
    )


def _near_beats(n_samples: int, fs: float, beats_s: Floats) -> Mask:
    times, beats_s = np.arange(n_samples) / fs, np.sort(beats_s)
    first = np.searchsorted(beats_s, times - QRS_RADIUS_S, side="left")
    return np.asarray(np.searchsorted(beats_s, times + QRS_RADIUS_S, side="right") > first)


def _mean(values: Floats) -> Floats:
    return _ratio(np.nansum(values, axis=-1), np.isfinite(values).sum(axis=-1).astype(np.float64))


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.asarray(np.divide(part, whole, out=np.full(part.shape, np.nan), where=whole > 0))
