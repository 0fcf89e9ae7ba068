"""Turn a user's plain function into a method of the registry, with no packaging.

The user passes the function itself, or names it as `file.py:function`. Its signature tells how it
is to be called, and its keyword arguments become its settings.
"""

import inspect
import re
from collections.abc import Callable, Collection
from contextlib import nullcontext
from dataclasses import dataclass, field, fields, make_dataclass
from pathlib import Path
from typing import Any

from fhrpipe.catalog import registry
from fhrpipe.catalog.entries import Canceller, Estimator, Method
from fhrpipe.catalog.params.base import Params, setting
from fhrpipe.catalog.params.filters import PRESETS
from fhrpipe.catalog.tuning import FILTER_PREFIX, STEPS
from fhrpipe.core.arguments import describe_value, is_number
from fhrpipe.core.errors import InputError, suggest
from fhrpipe.core.scripts import Script

NameOrFunction = str | Callable[..., Any]

_FILE_FUNCTION_VARIANT = re.compile(r"(.+\.py)(?::([^:/\\]*))?(:[^:/\\]*)?")
_FS_NAMES = ("fs", "sr", "sfreq", "sampling_rate", "sample_rate", "sampling_frequency")
_SIGNATURE_HINT = (
    "it must take (signals), (signals, params) or (samples, fs), and have defaults for the rest"
)
_SAMPLES_HINT = "To be given one lead as an array, name its second argument `fs`."


class UserFunction:
    """Wraps a user's function, so that it is called as every method is: `(signals, params)`.

    Parameters
    ----------
    function
        It takes `(signals)`, `(signals, params)`, or one lead's `(samples, fs)`.
    name
        The function's name, for messages.
    script
        The file that it was loaded from, if the user named one.
    """

    def __init__(self, function: Callable[..., Any], name: str, script: Script | None) -> None:
        self.function, self.name, self.script = function, name, script
        try:
            parameters = inspect.signature(function).parameters.values()
        except (TypeError, ValueError):
            raise InputError(f"{name} is no function: {_SIGNATURE_HINT}") from None
        named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
        further = {parameter.name: parameter for parameter in named[1:]}
        required = [key for key, p in further.items() if p.default is p.empty]

        fs_keys = (key for fs_name in _FS_NAMES for key in further if key.lower() == fs_name)
        # With a default, `rate` is more likely a setting than the sampling rate.
        self._fs_key = next(fs_keys, "rate" if "rate" in required else None)
        self._params_key = None
        if not self._fs_key:
            self._params_key = "params" if "params" in further else next(iter(required), None)
        if not named or set(required) - {self._fs_key, self._params_key}:
            raise InputError(f"{name} cannot be a method: {_SIGNATURE_HINT}")

        self._defaults = {
            key: parameter.default
            for key, parameter in further.items()
            if _can_be_setting(parameter.default) and key != self._fs_key
        }
        # A default such as `threshold=3` does not say that 2.5 is wrong.
        self._int_or_float = {
            key
            for key, value in self._defaults.items()
            if type(value) is int and further[key].annotation not in (int, "int")
        }
        annotation = further[self._params_key].annotation if self._params_key else None
        self.params_type = self._make_params_type(annotation)

    def _make_params_type(self, annotation: object) -> type[Params]:
        """Return a class with the keyword arguments, and the settings of the annotated `params`."""
        if isinstance(annotation, str):
            annotation = getattr(self.function, "__globals__", {}).get(annotation)
        base = Params
        if isinstance(annotation, type) and issubclass(annotation, Params):
            base = annotation
        reserved = set(dir(base)) - {item.name for item in fields(base)}
        if clashes := self._defaults.keys() & reserved:
            raise InputError(f"{self.name}: a setting cannot be named {min(clashes)!r}")
        settings = [
            (key, float if key in self._int_or_float else type(value), setting(value, key))
            for key, value in self._defaults.items()
        ]
        return make_dataclass("Settings", settings, bases=(base,), frozen=True, kw_only=True)

    def __call__(self, signals: Any, params: Params) -> Any:
        keywords = {key: getattr(params, key) for key in self._defaults}
        keywords |= {
            key: int(keywords[key]) for key in self._int_or_float if keywords[key] % 1 == 0
        }
        if self._params_key:
            keywords[self._params_key] = params
        if self._fs_key:
            keywords[self._fs_key] = signals.fs
            signals = signals.abdominal[0].astype(float)
        with self.script.importing_neighbours() if self.script else nullcontext():
            try:
                return self.function(signals, **keywords)
            except (TypeError, AttributeError) as error:
                if not self._fs_key and "Signals" in str(error):
                    error.add_note(f"{self.name} was given a fhrpipe.Signals. {_SAMPLES_HINT}")
                raise


def _can_be_setting(default: object) -> bool:
    return type(default) in (bool, str) or (type(default) in (int, float) and is_number(default))


@dataclass(frozen=True)
class FunctionEntry(Method):
    """The registry's entry for a user's function. It holds the function, and imports nothing."""

    user_function: UserFunction = field(kw_only=True)

    def load(self) -> Callable[..., Any]:
        return self.user_function

    def params_type(self) -> type[Params]:
        return self.user_function.params_type


@dataclass(frozen=True)
class _FunctionCanceller(FunctionEntry, Canceller):
    """A function that returns its lead without the maternal ECG."""


@dataclass(frozen=True)
class _FunctionEstimator(FunctionEntry, Estimator):
    """A function that returns an `Estimate`, or just the beat times in seconds."""

    def load(self) -> Callable[..., Any]:
        import numpy as np  # Planning a run imports this module, and must not wait for NumPy.

        from fhrpipe.core.model import Estimate

        def estimate(signals: Any, params: Params) -> Any:
            output = self.user_function(signals, params)
            if isinstance(output, Estimate):
                return output
            is_number_tuple = isinstance(output, tuple) and all(map(is_number, output))
            if not (isinstance(output, list) or getattr(output, "ndim", None) or is_number_tuple):
                raise InputError(
                    f"{self.name} returned a {type(output).__name__}, not a fhrpipe.Estimate or "
                    "beat times in seconds"
                )
            # In a long block, rates in bpm would otherwise pass for times in seconds.
            times = np.asarray(output, object)
            if times.ndim == 1 and (np.diff([*filter(is_number, times)]) <= 0).any():
                raise InputError(
                    f"{self.name} returned numbers that do not rise, and so are no beat times; "
                    "return a rate as fhrpipe.Estimate(fhr_bpm=...)"
                )
            return Estimate(beats_s=output)

        return estimate


def split_file_function(text: str) -> tuple[Path, str, str] | None:
    """Split `file.py:function[:variant]`; None for any other text. The variant keeps its colon."""
    match = _FILE_FUNCTION_VARIANT.fullmatch(text)
    return (Path(match[1]).expanduser(), match[2] or "", match[3] or "") if match else None


def function_entry(
    kind: type[Method], choice: NameOrFunction, taken: Collection[str] = ()
) -> tuple[str, list[FunctionEntry]]:
    """Return the name of a user's choice of method and, if it is a function, its new entry.

    A function keeps its own name. If that is in use or `taken`, the name of its file, or `my`,
    goes before it.
    """
    script, variant = None, ""
    if callable(choice):
        function = choice
        # A `functools.partial` has its name in `func`.
        name = getattr(getattr(choice, "func", choice), "__name__", "function")
    elif not isinstance(choice, str):
        expected = "method must be an estimator's"
        if kind is Canceller:
            expected = "cancel must be a canceller's"
        raise InputError(f"{expected} name or a function, not {describe_value(choice)}")
    elif parts := split_file_function(choice):
        file, name, variant = parts
        script = Script(file)
        function = _function_in(script, name)
    else:
        return choice, []
    presets = (FILTER_PREFIX + preset for preset in PRESETS)
    in_use = {*taken, *registry.names_in_use(), *STEPS, *presets}
    for candidate in (name, f"{script.file.stem if script else 'my'}-{name}"):
        safe_name = re.sub(r"[^A-Za-z0-9_-]", "", candidate).lstrip("_-") or "function"
        if safe_name not in in_use:
            entry = _entry(kind, safe_name, UserFunction(function, name, script))
            return safe_name + variant, [entry]
    raise InputError(f"{name}: another method has this name; rename the function")


def from_file(kind: type[Method], name: str, file: str, function: str) -> Method:
    """In a job, load again the entry that `function_entry` named when the run was planned."""
    script = Script(Path(file))
    return _entry(kind, name, UserFunction(_function_in(script, function), function, script))


def _function_in(script: Script, name: str) -> Callable[..., Any]:
    """Return a script's function, or raise an `InputError` that suggests those it defines."""
    members = vars(script.module)
    if not callable(members.get(name)):
        defined = (
            key
            for key, member in members.items()
            if getattr(member, "__module__", "") == members["__name__"] and callable(member)
        )
        fault = f"it has no function {name!r}" if name else "write it as file.py:function"
        raise InputError(f"{script.file.name}: {fault}; {suggest(name, defined)}")
    function: Callable[..., Any] = members[name]
    return function


def _entry(kind: type[Method], name: str, function: UserFunction) -> FunctionEntry:
    origin = function.script.file.name if function.script else "<python>"
    entry_type = _FunctionCanceller if kind is Canceller else _FunctionEstimator
    return entry_type(name, f"<{origin}>:{function.name}", user_function=function)
