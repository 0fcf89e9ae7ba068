"""Apply a user's settings to the defaults of each method, filter preset and other step."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import lru_cache
from typing import Any, NamedTuple

from fhrpipe.catalog import registry
from fhrpipe.catalog.entries import Method
from fhrpipe.catalog.params.base import Params, Settings, build
from fhrpipe.catalog.params.clinical import ClinicalParams
from fhrpipe.catalog.params.denoise import DenoiseParams
from fhrpipe.catalog.params.filters import PRESETS, FilterParams
from fhrpipe.catalog.params.morphology import AverageBeatParams
from fhrpipe.catalog.variants import DEFAULT_VARIANT, join_variant, split_variant
from fhrpipe.core.arguments import describe_value
from fhrpipe.core.errors import InputError, suggest

STEPS: dict[str, type[Settings]] = {
    "maternal": Params,
    "denoise": DenoiseParams,
    "clinical": ClinicalParams,
    "average-beat": AverageBeatParams,
}
"""The steps that are no methods but have settings, by their key in `params`."""
FILTER_PREFIX = "filter-"
"""A filter preset's key in `params` is this prefix and its name."""
_cached = lru_cache(maxsize=1024)
"""Planning asks for the same settings once for each recording."""


class TunedMethod(NamedTuple):
    """A canceller's or an estimator's name, with its checked settings."""

    name: str
    settings: Params


@dataclass(frozen=True, eq=False)
class Tuning:
    """What a user has set, each by the name of its step. Its methods return checked settings.

    Parameters
    ----------
    params
        The config's `params`. A variant's values replace them.
    variants
        The config's `variants`: for each method, the values of each variant that the user defines.
    overrides
        The values of `--set` or `params=`, which replace all others.
    """

    params: Mapping[str, Any] = field(default_factory=dict)
    variants: Mapping[str, Any] = field(default_factory=dict)
    overrides: Mapping[str, Any] = field(default_factory=dict)

    @_cached
    def canceller(self, text: str) -> TunedMethod:
        """Return the canceller `name` or `name:variant`, with its settings."""
        return self._choice(registry.canceller, text)

    @_cached
    def estimator(self, text: str) -> TunedMethod:
        """Return the estimator `name` or `name:variant`, with its settings."""
        return self._choice(registry.estimator, text)

    @_cached
    def preset(self, name: str) -> FilterParams:
        """Return the settings of a filter preset."""
        return build(FilterParams, vars(PRESETS[name]) | self._user_values(FILTER_PREFIX + name))

    @_cached
    def step(self, name: str) -> Settings:
        """Return the settings of one of `STEPS`."""
        return build(STEPS[name], self._user_values(name))

    def clinical(self) -> ClinicalParams:
        """Return the settings of the clinical reading."""
        return build(ClinicalParams, self._user_values("clinical"))

    def average_beat(self) -> AverageBeatParams:
        """Return the settings of the average beat."""
        return build(AverageBeatParams, self._user_values("average-beat"))

    def with_variants(self, chosen: Iterable[str]) -> list[str]:
        """Return the chosen methods, each followed by the variants that the user defined for it."""
        methods = []
        for name, variant in map(split_variant, chosen):
            methods.append(join_variant(name, variant))
            if variant == DEFAULT_VARIANT:
                methods += [join_variant(name, str(key)) for key in self.variants.get(name, {})]
        return list(dict.fromkeys(methods))

    def _user_values(self, name: str) -> dict[str, Any]:
        return {**(self.params.get(name) or {}), **self.overrides.get(name, {})}

    def _choice(self, find: Callable[[str], Method], text: str) -> TunedMethod:
        """Return a method with the settings of a variant: the user's, or one that ships with it.

        Later values replace earlier ones: the defaults, `params`, the variant's, and `overrides`.
        """
        name, variant = split_variant(text)
        params_type = find(name).params_type()
        variants = {DEFAULT_VARIANT: {}, **params_type.variants}
        variants |= {str(key): values for key, values in self.variants.get(name, {}).items()}
        if variant not in variants:
            raise InputError(f"{name} has no variant {variant!r}; {suggest(variant, variants)}")
        values = {**(self.params.get(name) or {}), **variants[variant]}
        values |= self.overrides.get(name, {})
        try:
            settings = build(params_type, values)
            # A method that runs another one first inherits what the user has set for that one.
            if earlier_method := settings.built_on():
                settings = build(params_type, self._user_values(earlier_method) | values)
        except InputError as error:
            raise InputError(f"{join_variant(name, variant)}: {error}") from None
        return TunedMethod(name, settings)


def assign_to_steps(
    params: object, steps: Mapping[str, Settings], main_step: str
) -> dict[str, dict[str, Any]]:
    """Return the user's settings as {step: {setting: value}}.

    Parameters
    ----------
    params
        None or a mapping. Each key is `step.setting`, a step with a mapping of its settings, or a
        setting alone. That belongs to `main_step`, or else to the only step that has it.
    steps
        The default settings of each step that runs, by its name.
    main_step
        The estimator, or "clinical" where only a trace is analysed.
    """
    if not isinstance(params, Mapping | None):
        raise InputError(f"params must be a dict of settings, not {describe_value(params)}")
    setting_names = {
        split_variant(step)[0]: [field.name for field in fields(settings)]
        for step, settings in steps.items()
    }
    # A method that is built on another one also takes settings under that method's name.
    base_methods = (step.built_on() for step in steps.values() if isinstance(step, Params))
    step_names = [*setting_names, *filter(None, base_methods)]
    assigned: dict[str, dict[str, Any]] = {}
    for key, value in (params or {}).items():
        step, _, name = str(key).rpartition(".")
        values = {name: value}
        if not step and name not in setting_names[main_step] and isinstance(value, Mapping):
            step, values = name, dict(value)
        step = step or _step_with(name, setting_names, main_step)
        if step not in step_names:
            hint = suggest(step, step_names)
            raise InputError(f"{key}: no step named {step!r} runs here; {hint}")
        assigned.setdefault(step, {}).update(values)
    return assigned


def _step_with(setting: str, setting_names: Mapping[str, list[str]], main_step: str) -> str:
    steps = [step for step, names in setting_names.items() if setting in names]
    if main_step in steps or not steps:
        return main_step
    if len(steps) > 1:
        options = " or ".join(f"{step}.{setting}" for step in steps)
        raise InputError(f"several steps have the setting {setting!r}; write {options}")
    return steps[0]
