"""Declare the settings of a method with their defaults and limits, and check a user's values."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Literal, TypeVar, get_args, get_origin, get_type_hints

from fhrpipe.core.arguments import describe_value, is_number
from fhrpipe.core.errors import InputError, suggest

Variants = Mapping[str, Mapping[str, Any]]
"""The values of each variant of a method, by the variant's name."""
_Value = TypeVar("_Value")


def setting(
    default: _Value,
    about: str,
    *,
    low: float = -math.inf,
    high: float = math.inf,
    stage: str | None = None,
) -> _Value:
    """Declare one setting of a method, as a field of a `Params` class.

    Parameters
    ----------
    default : bool, int, float or str
        The default value. The field's annotation gives its type; a `Literal` lists the choices.
        Use a physical unit and end the field's name in it, as in `window_s` or `low_hz`.
    about : str
        One line that `fhrpipe methods` shows.
    low, high : float, optional
        The lowest and the highest value that a number may have, in the setting's unit.
    stage : {"spectrogram", "activations", "fhr"}, optional
        In a spectral method, the first stage that reads the setting. A change then rebuilds no
        stage before that one.

    Returns
    -------
    dataclasses.Field
        The field, which type checkers see as a value of the default's type.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> import fhrpipe
    >>> @dataclass(frozen=True, kw_only=True)
    ... class PeakParams(fhrpipe.Params):
    ...     shortest_s: float = fhrpipe.setting(0.3, "Shortest RR interval", low=0.1, high=1)
    >>> PeakParams().shortest_s
    0.3
    >>> try:
    ...     PeakParams(shortest_s=300)
    ... except fhrpipe.InputError as error:
    ...     print(error)
    shortest_s must be at most 1, not 300
    """
    return field(
        default=default, metadata={"about": about, "low": low, "high": high, "stage": stage}
    )


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The settings of any step. Making them checks each value against its type and limits."""

    def __post_init__(self) -> None:
        hints = get_type_hints(type(self))
        faults = []
        for item in fields(self):
            value = getattr(self, item.name)
            if fault := _value_fault(value, hints[item.name], item.metadata):
                faults.append(f"{item.name} {fault}, not {describe_value(value)}")
        faults = faults or self.conflicts()
        if faults:
            raise InputError("; ".join(faults))

    def conflicts(self) -> list[str]:
        """Return a message for each set of values that are valid alone, but not together."""
        return []


@dataclass(frozen=True, kw_only=True)
class Params(Settings):
    """The settings that every method has. Extend it with `setting` to declare a method's own.

    Parameters
    ----------
    block_s : float, default 400
        The longest stretch of signal that the method is given at once, in seconds. At least 20.
    overlap_s : float, default 10
        The signal that is added on each side of a block to absorb edge effects, in seconds.

    Attributes
    ----------
    variants : mapping
        Named sets of values that ship with the method, which users choose as `name:variant`.

    Raises
    ------
    InputError
        If a value has the wrong type, or lies outside its limits.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> import fhrpipe
    >>> @dataclass(frozen=True, kw_only=True)
    ... class BandParams(fhrpipe.Params):
    ...     variants = {"wide": {"high_hz": 80.0}}
    ...     high_hz: float = fhrpipe.setting(40.0, "Upper edge of the QRS band", low=10)
    >>> BandParams(block_s=60)
    BandParams(block_s=60, overlap_s=10.0, high_hz=40.0)
    """

    variants: ClassVar[Variants] = {}

    block_s: float = setting(400.0, "Longest stretch that is processed in one piece", low=20)
    overlap_s: float = setting(10.0, "Context read on each side of a block", low=0, high=600)

    def built_on(self) -> str | None:
        """Name the method that this one runs first, if any. A user's settings for it apply too."""
        return None


_Settings = TypeVar("_Settings", bound=Settings)


def build(kind: type[_Settings], overrides: Mapping[str, Any]) -> _Settings:
    """Return the defaults with a user's overrides. An `InputError` names every wrong one."""
    hints = get_type_hints(kind)
    names = [item.name for item in fields(kind)]
    faults = [
        f"unknown parameter {key!r}; {suggest(str(key), names)}"
        for key in overrides
        if key not in names
    ]
    known = {key: _parse(overrides[key], hints[key]) for key in names if key in overrides}
    try:
        settings = kind(**known)
    except InputError as error:
        faults.append(str(error))
    if faults:
        raise InputError("; ".join(faults))
    return settings


_SPECTRAL_STAGES = ("spectrogram", "activations", "fhr")


def values_for(settings: Settings, stage: str = "fhr") -> dict[str, Any]:
    """Return the values that a stage and those before it read; by default, all of them."""
    stages = (None, *_SPECTRAL_STAGES[: _SPECTRAL_STAGES.index(stage) + 1])
    return {
        item.name: getattr(settings, item.name)
        for item in fields(settings)
        if item.metadata.get("stage") in stages
    }


def restore(kind: type[_Settings], values: Mapping[str, Any]) -> _Settings:
    """Turn the output of `values_for` back into settings, with defaults for the values it lacks.

    They are not checked again, since those defaults may conflict with the user's values.
    """
    settings = kind()
    for name, value in values.items():
        object.__setattr__(settings, name, value)
    return settings


def _parse(value: Any, hint: Any) -> Any:
    """Read 3 and "1e-3" (which YAML leaves as text) as floats, and "true" as a bool."""
    if hint is bool and isinstance(value, str):
        return {"true": True, "false": False}.get(value.lower(), value)
    if (hint is float and type(value) in (int, str)) or (hint is int and type(value) is str):
        try:
            return hint(value)
        except (ValueError, OverflowError):
            return value
    return value


def _value_fault(value: Any, hint: Any, limits: Mapping[str, Any]) -> str:
    """Say which rule of its type or limits a value breaks; an empty text if none."""
    if get_origin(hint) is Literal:
        choices = get_args(hint)
        return "" if value in choices else f"must be one of {', '.join(map(str, choices))}"
    if hint is bool:
        return "" if isinstance(value, bool) else "must be true or false"
    if hint is str:
        return "" if isinstance(value, str) else "must be text"
    if hint not in (int, float):
        return ""
    if type(value) is int and not is_number(value):
        return "must be a number of ordinary size"
    if not (isinstance(value, int | hint) and is_number(value)):
        return "must be a whole number" if hint is int else "must be a finite number"
    if value < limits.get("low", -math.inf):
        return f"must be at least {limits['low']:g}"
    if value > limits.get("high", math.inf):
        return f"must be at most {limits['high']:g}"
    return ""
