"""Operations on runs: stretches of consecutive True samples in a one-dimensional mask."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from fhrpipe.core.model import Floats, Ints, Mask


def runs(labels: Mask | NDArray[np.uint8]) -> tuple[Ints, Ints]:
    """Return the start and exclusive stop index of each run of True, or of one non-zero code."""
    padded = np.concatenate(([False], labels, [False]))
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    return edges[padded[edges + 1] != 0], edges[padded[edges] != 0]


def mask_of_runs(starts: Ints, stops: Ints, length: int) -> Mask:
    """Return a mask that is True in the given runs, which must be sorted and must not overlap."""
    edges = np.concatenate(([0], np.column_stack((starts, stops)).ravel(), [length]))
    return np.repeat(np.arange(len(edges) - 1) % 2 == 1, np.diff(edges))


def long_runs(mask: Mask, length: float) -> Mask:
    """Return the mask without its runs that are shorter than `length` samples."""
    starts, stops = runs(mask)
    kept = stops - starts >= length
    return mask_of_runs(starts[kept], stops[kept], len(mask))


def runs_containing(mask: Mask, seeds: Mask) -> Mask:
    """Return the mask with only those of its runs that contain a True sample of `seeds`."""
    return ndimage.binary_propagation(seeds & mask, mask=mask)


def merge_runs(mask: Mask, distance: float, *, across: Mask | None = None) -> Mask:
    """Merge the runs that are fewer than `distance` samples apart.

    If `across` is given, two runs merge only if it is True at every sample between them.
    """
    starts, stops = runs(mask)
    near = starts[1:] - stops[:-1] < distance
    if across is not None:
        obstacles = np.concatenate(([0], np.cumsum(~across)))
        near &= obstacles[starts[1:]] == obstacles[stops[:-1]]
    return mask | mask_of_runs(stops[:-1][near], starts[1:][near], len(mask))


def range_sums(values: Floats | Mask, start: Ints, stop: Ints) -> Floats:
    """Return the sum of `values[start:stop]` for each pair of indices, clipped to the array."""
    total = np.r_[0, np.cumsum(values, dtype=np.float64)]
    return np.asarray(total.take(stop, mode="clip") - total.take(start, mode="clip"))
