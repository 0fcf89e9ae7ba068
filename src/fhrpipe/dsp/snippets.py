"""Extract windows at fractional sample positions, such as beats, and add them back to a signal.

Both use Lanczos interpolation. Importing this module imports numba; `dsp.peaks` extracts windows at
whole samples without it.
"""

import numpy as np

from fhrpipe.core.model import Floats, Ints
from fhrpipe.dsp.jit import compiled

_LOBES = 4
"""The interpolation uses this many samples on each side."""


def extract_snippets(leads: Floats, starts: Floats, width: int, *, outside: float = 0) -> Floats:
    """Extract a window of `width` samples at each start, from every lead.

    Parameters
    ----------
    leads
        The signal as (lead, time).
    starts
        The first position of each window, in samples, with fractions.
    outside
        The value beyond the ends of the signal. Any NaN, including this one, spreads to four
        samples on each side.

    Returns
    -------
    snippets
        float32, as (lead, beat, width).
    """
    first, taps = _lanczos_taps(starts)
    if outside:
        span = width + 2 * _LOBES
        first = np.clip(first + span, 0, leads.shape[-1] + span)
        leads = np.pad(leads, ((0, 0), (span, span)), constant_values=outside)
    out = np.zeros((len(leads), len(starts), width), np.float32)
    _extract(np.ascontiguousarray(leads, np.float32), first, taps, out)
    return out


def overlap_add(snippets: Floats, starts: Floats, n_samples: int) -> Floats:
    """Sum windows (lead, beat, width) at their fractional starts into a signal (lead, time)."""
    first, taps = _lanczos_taps(starts)
    out = np.zeros((len(snippets), n_samples), np.float32)
    _add(np.ascontiguousarray(snippets, np.float32), first, taps, out)
    return out


def _lanczos_taps(starts: Floats) -> tuple[Ints, Floats]:
    """Return the first sample and the taps of a Lanczos filter for each start."""
    first = np.floor(starts).astype(np.int64) - _LOBES + 1
    offsets = ((first - starts)[:, None] + np.arange(2 * _LOBES)).astype(np.float32)
    taps = np.sinc(offsets) * np.sinc(offsets / _LOBES)
    return first, (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)


@compiled
def _extract(leads: Floats, first: Ints, taps: Floats, out: Floats) -> None:
    for lead in range(out.shape[0]):
        for beat in range(out.shape[1]):
            for k in range(taps.shape[1]):
                start, tap = first[beat] + k, taps[beat, k]
                source = leads[lead, max(start, 0) :]
                target = out[lead, beat, max(-start, 0) :]
                for i in range(min(len(source), len(target))):
                    target[i] += tap * source[i]


@compiled
def _add(snippets: Floats, first: Ints, taps: Floats, out: Floats) -> None:
    for lead in range(snippets.shape[0]):
        for beat in range(snippets.shape[1]):
            for k in range(taps.shape[1]):
                start, tap = first[beat] + k, taps[beat, k]
                source = snippets[lead, beat, max(-start, 0) :]
                target = out[lead, max(start, 0) :]
                for i in range(min(len(source), len(target))):
                    target[i] += tap * source[i]
