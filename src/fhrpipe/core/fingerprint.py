"""Recognise a recording by its samples, for arrays and MNE objects that have no file checksum."""

from collections.abc import Sequence

import numpy as np

from fhrpipe.core.model import Recording

_WINDOW_COUNT = 8
_RELATIVE_TOLERANCE = 1e-4
"""It allows for the rounding of another reader of the same file."""


def fingerprint(recording: Recording) -> list[float]:
    """Return each lead's mean absolute difference between consecutive samples.

    It is taken over eight windows of 1 s, spread evenly over the recording or its excerpt.
    """
    window = round(recording.fs)
    first = round(recording.excerpt.start_s * recording.fs) if recording.excerpt else 0
    starts = np.linspace(first, recording.n_samples - window, _WINDOW_COUNT).astype(int).tolist()
    with np.errstate(all="ignore"):
        steps = np.hstack([np.diff(recording.read(start, start + window)) for start in starts])
        mean_steps = np.nan_to_num(np.abs(steps), posinf=0).mean(axis=1)
    return [float(f"{step:.6g}") for step in np.nan_to_num(mean_steps, posinf=0)]


def matches_fingerprint(recording: Recording, expected: Sequence[float]) -> bool:
    """Tell whether a recording has the samples from which `expected` was computed."""
    actual = fingerprint(recording)
    return len(actual) == len(expected) and np.allclose(actual, expected, _RELATIVE_TOLERANCE, 0)
