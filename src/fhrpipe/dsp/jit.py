"""The decorator that compiles the package's inner loops with numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])

_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
"""The LLVM options that let a loop be vectorised while NaN and infinity keep their meaning."""

KERNELS: list[Any] = []
"""Every compiled function, so that the parent process of a workflow's jobs can preload them."""


def compiled(function: _Function) -> _Function:
    """Compile a single-threaded kernel, and cache it on disk.

    From a read-only install numba caches in the user's cache folder (or `NUMBA_CACHE_DIR`). Its
    cache misses an edit to a callee in another file, so keep a kernel and its callees together.
    """
    options: dict[str, Any] = {"fastmath": _FAST_MATH, "error_model": "numpy", "nogil": True}
    try:
        kernel = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # No folder is writable: compile anew in each process.
        kernel = numba.njit(**options)(function)
    KERNELS.append(kernel)
    return cast("_Function", kernel)
