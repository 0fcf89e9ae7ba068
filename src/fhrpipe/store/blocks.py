"""Process a long recording in overlapping blocks, each computed only when it is read.

This keeps memory bounded for a week of signal. The lazy variables are built as xarray's guide
"How to add a new backend" describes.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike, NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

from fhrpipe.catalog.params.base import Params

_MAX_BLOCK_SAMPLES = 2**25
"""Over all leads. As float64, that is 256 MB."""
_MIN_BLOCK_S = 20
"""The lowest `block_s` that a user may set, and so the shortest block that methods must handle."""
_MAX_CACHE_BYTES = 2**28
"""About an hour of filtered signal."""

Arrays = Mapping[str, NDArray[Any]]
ReadWindow = Callable[[int, int], NDArray[Any]]
"""`read(start, stop)` returns those samples of an array whose last axis is time."""


@dataclass(frozen=True)
class Block:
    """A stretch of a recording, in sample or frame numbers.

    A method is given `first:last`, and of its output only `start:stop` is kept. The overlap on
    each side absorbs the method's edge effects.
    """

    first: int
    start: int
    stop: int
    last: int

    @property
    def context(self) -> slice:
        """The block with its overlap."""
        return slice(self.first, self.last)


def partition(
    length: int, rate: float, params: Params, rows: int = 1, since_s: float = 0
) -> list[Block]:
    """Cut a recording into blocks of about equal length, whose edges lie on whole seconds.

    Parameters
    ----------
    length
        The number of samples or frames.
    rate
        How many of them make a second.
    params
        Its `block_s` is the longest block, and its `overlap_s` the overlap on each side.
    rows
        The number of leads. Many leads at a high rate shorten the blocks, to bound the memory.
    since_s
        The time at which the first block starts.
    """
    max_block_s = min(params.block_s, max(_MAX_BLOCK_SAMPLES / (rows * rate), _MIN_BLOCK_S))
    first = round(since_s * rate)
    duration_s, overlap_s = (length - first) / rate, math.ceil(params.overlap_s)
    count = math.ceil(duration_s / max_block_s)
    edges_s = [round(k * duration_s / count) for k in range(count)] + [math.ceil(duration_s)]

    def sample(time_s: int) -> int:
        return min(max(round((since_s + time_s) * rate), first), length)

    return [
        Block(*map(sample, (start_s - overlap_s, start_s, stop_s, stop_s + overlap_s)))
        for start_s, stop_s in pairwise(edges_s)
    ]


class Blockwise:
    """Named arrays, time last, that one function computes block by block as they are read.

    The first block is computed at once, which gives the arrays' shapes, and shows early if a
    method cannot run. The blocks of the latest read are cached, so a pass from start to end
    computes each block once.

    Parameters
    ----------
    blocks
        The blocks, in time order.
    compute
        Returns the arrays over a block's `context`.
    reread
        Whether the arrays will be read several times. If so, all blocks are cached where they fit.
    """

    def __init__(
        self, blocks: list[Block], compute: Callable[[Block], Arrays], *, reread: bool = False
    ) -> None:
        self._blocks, self._compute = blocks, compute
        arrays = compute(blocks[0])
        self._cache = {blocks[0]: arrays}
        self._empty = {name: array[..., :0].copy() for name, array in arrays.items()}
        """Each array with no samples, for its type and its other dimensions."""
        total_bytes = len(blocks) * sum(array.nbytes for array in arrays.values())
        self._caches_all = reread and total_bytes <= _MAX_CACHE_BYTES

    @property
    def names(self) -> list[str]:
        """The names of the arrays."""
        return list(self._empty)

    def variable(self, name: str, dims: tuple[str, ...], **attrs: Any) -> xr.Variable:
        """Return one of the arrays as a lazy variable."""
        empty = self._empty[name]
        shape = (*empty.shape[:-1], self._blocks[-1].stop)
        return lazy_variable(dims, shape, empty.dtype, partial(self._read, name), **attrs)

    def _read(self, name: str, start: int, stop: int) -> NDArray[Any]:
        """Join the blocks' parts of a window. Before an excerpt it holds NaN, or 0 for integers."""
        needed = [block for block in self._blocks if block.start < stop and start < block.stop]
        if not self._caches_all:
            self._cache = {block: self._cache[block] for block in needed if block in self._cache}
        empty = self._empty[name]
        before_excerpt = max(min(stop, self._blocks[0].start) - start, 0)
        blank = np.nan if empty.dtype.kind == "f" else 0
        pieces = [np.full((*empty.shape[:-1], before_excerpt), blank, empty.dtype)]
        for block in needed:
            if block not in self._cache:
                self._cache[block] = self._compute(block)
            kept = slice(max(start, block.start) - block.first, min(stop, block.stop) - block.first)
            pieces.append(self._cache[block][name][..., kept])
        return np.concatenate(pieces, axis=-1)


def lazy_variable(
    dims: tuple[str, ...], shape: tuple[int, ...], dtype: DTypeLike, read: ReadWindow, **attrs: Any
) -> xr.Variable:
    """Return a lazy variable, time last, whose windows come from `read(start, stop)`."""
    return xr.Variable(dims, indexing.LazilyIndexedArray(_WindowedArray(shape, dtype, read)), attrs)


class _WindowedArray(BackendArray):
    """Turns xarray's indexing into reads of one window in time."""

    def __init__(self, shape: tuple[int, ...], dtype: DTypeLike, read: ReadWindow) -> None:
        self.shape, self.dtype, self._read = shape, np.dtype(dtype), read

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._window)

    def _window(self, key: tuple[Any, ...]) -> NDArray[Any]:
        *rows, time = key
        samples = range(self.shape[-1])[time]
        if isinstance(samples, int):
            return np.asarray(self._read(samples, samples + 1)[(*rows, 0)])
        window = self._read(samples.start, max(samples.start, samples.stop))
        return np.asarray(window[(*rows, slice(None, None, samples.step))])
