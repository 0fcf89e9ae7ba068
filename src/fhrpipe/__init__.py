"""Fetal heart rate, beats and metrics from abdominal ECG.

The names in `__all__` are the public interface; every submodule is private. Each is imported
when it is first used, which keeps the command and the workflow's jobs quick to start.
"""

from importlib import import_module

TYPE_CHECKING = False  # Importing it from `typing` would slow a job's start by a fifth.
if TYPE_CHECKING:
    from typing import Any

    from fhrpipe.api import analyse, estimate, from_arrays, load, read, score, uterine_activity
    from fhrpipe.catalog.entries import Canceller, Estimator
    from fhrpipe.catalog.params.base import Params, setting
    from fhrpipe.core.errors import InputError
    from fhrpipe.core.layout import workflow_path
    from fhrpipe.core.model import Estimate, Recording, Signals
    from fhrpipe.methods.track.live.stream import Stream
    from fhrpipe.result import Result, Study

__all__ = [
    "Canceller",
    "Estimate",
    "Estimator",
    "InputError",
    "Params",
    "Recording",
    "Result",
    "Signals",
    "Stream",
    "Study",
    "analyse",
    "estimate",
    "from_arrays",
    "load",
    "read",
    "score",
    "setting",
    "uterine_activity",
    "workflow_path",
]

_PUBLIC_MODULES = (
    "core.errors",
    "core.layout",
    "catalog.params.base",
    "catalog.entries",
    "core.model",
    "api",
    "result",
)
"""The modules that hold the public names, in the order of the time that they take to import."""


def __getattr__(name: str) -> "Any":
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if name == "Stream":
        return import_module(f"{__name__}.methods.track.live.stream").Stream
    modules = (import_module(f"{__name__}.{module}") for module in _PUBLIC_MODULES)
    return next(getattr(module, name) for module in modules if hasattr(module, name))


def __dir__() -> list[str]:
    return __all__
