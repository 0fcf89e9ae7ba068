"""Tell when noise in the ECG spoils the variability that is measured on a method's beats.

Noise misplaces each beat by a little, which inflates RMSSD, and some beats by a lot, which also
moves the short-term variation. `benchmarks/noisy_reading.py` measures both.
"""

from dataclasses import dataclass

import numpy as np

from fhrpipe.analysis.rhythm.findings import RhythmFindings
from fhrpipe.analysis.trace import in_rows, mean_or_none, trace_samples
from fhrpipe.core.model import Floats, Ints, Mask
from fhrpipe.core.status import Withheld

_MAX_DOUBTFUL_SHARE = 0.15
"""A minute is noisy if its rate is withheld or doubtful for more of the time with an ECG."""
_MAX_NOISY_SHARE, _ENOUGH_MINUTES = 0.1, 20
"""With more noisy minutes, the others stand for the recording only if there are this many."""
_SINUS_CORRELATION, _JITTER_CORRELATION = 0.1, -2 / 3
"""The correlation of successive changes of the interval: in a clean fetus, and in pure jitter."""
_ALTERNANS_CORRELATION = -0.85
"""Jitter cannot give a lower correlation: such intervals truly alternate."""
_MAX_JITTER_SHARE = 1 - 1 / 1.15**2
"""Jitter that makes up this share of the mean square raises RMSSD by 15 %."""
_NATURAL_JITTER_MS = 2.0
"""Up to this much of the RMSSD of most clean recordings looks like jitter."""
_MAX_CONFIDENT_JITTER_MS = 20.0
"""Confident beats do not jitter by more, so what exceeds it is the rhythm's own irregularity."""


@dataclass(frozen=True, eq=False)
class Noise:
    """The noisy minutes of a trace, and the reasons for withholding measures, if any."""

    is_noisy: Mask
    """At 4 Hz: the minutes that the variation and the beat-to-beat measures leave out."""
    spoils_all: str | None = None
    """Why neither the variation nor any beat-to-beat measure is given."""
    spoils_rmssd: str | None = None


def assess_noise(
    bpm: Floats, rhythm: RhythmFindings, withheld: Ints | None, start_s: float
) -> Noise:
    """Judge a method's result by what it withholds, what it doubts, and how its beats jitter.

    Beats and traces that were given, and not estimated, have no `withheld` codes and no confidence.
    They are trusted.
    """
    if withheld is None and not rhythm.intervals.has_confidence:
        return Noise(np.zeros(len(bpm), bool))
    has_ecg = np.isfinite(bpm) if withheld is None else withheld != Withheld.NO_SIGNAL
    has_ecg[: trace_samples(start_s)] = False
    is_doubtful = np.isnan(bpm) | rhythm.doubtful_samples(len(bpm))
    minute = trace_samples(60)
    recorded, doubtful = (
        np.nansum(in_rows(1.0 * mask, minute), axis=1) for mask in (has_ecg, has_ecg & is_doubtful)
    )
    is_noisy = doubtful > _MAX_DOUBTFUL_SHARE * recorded
    noisy, clean = recorded[is_noisy].sum() / minute, recorded[~is_noisy].sum() / minute
    noisy_samples = np.repeat(is_noisy, minute)[: len(bpm)]
    if noisy > _MAX_NOISY_SHARE * (noisy + clean) and clean < _ENOUGH_MINUTES:
        reason = (
            f"noise leaves too few confident beats in {100 * noisy / (noisy + clean):.0f} % of the "
            "minutes, so the error may be over 15 %"
        )
        return Noise(noisy_samples, reason, reason)
    max_jitter_ms = _MAX_CONFIDENT_JITTER_MS if rhythm.intervals.has_confidence else np.inf
    jitter = _jitter_reason(rhythm.nn_outside(noisy_samples), max_jitter_ms)
    return Noise(noisy_samples, None, jitter)


def _jitter_reason(nn_ms: Floats, max_jitter_ms: float) -> str | None:
    """Say so if jitter inflates RMSSD. A late beat lengthens one interval and cuts the next."""
    changes_ms = np.diff(nn_ms)
    square, product = mean_or_none(changes_ms**2), mean_or_none(changes_ms[1:] * changes_ms[:-1])
    if not square or product is None:
        return None
    share = (_SINUS_CORRELATION - product / square) / (_SINUS_CORRELATION - _JITTER_CORRELATION)
    share = min(share, max_jitter_ms**2 / square)
    is_small = share <= _MAX_JITTER_SHARE or share * square <= _NATURAL_JITTER_MS**2
    if is_small or product / square < _ALTERNANS_CORRELATION:
        return None
    return "the intervals vary as if noise misplaced the beats, so the error may be over 15 %"
