"""Apply a user's settings to the defaults of each method, filter preset and other step."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from fhrpipe.catalog import registry
from fhrpipe.catalog.entries import Method
from fhrpipe.catalog.params.base import Settings, build
from fhrpipe.catalog.params.clinical import ClinicalParams
from fhrpipe.catalog.params.denoise import DenoiseParams
from fhrpipe.catalog.params.filters import PRESETS, FilterParams
from fhrpipe.catalog.params.maternal import MaternalParams
from fhrpipe.catalog.params.morphology import AverageBeatParams
from fhrpipe.catalog.variants import (
    DEFAULT_VARIANT,
    MethodVariant,
    choose_variant,
    join_variant,
    split_variant,
)

STEPS: dict[str, type[Settings]] = {
    "maternal": MaternalParams,
    "denoise": DenoiseParams,
    "clinical": ClinicalParams,
    "average-beat": AverageBeatParams,
}
"""The steps that are no methods but have settings, by their key in `params`."""
FILTER_PREFIX = "filter-"
"""A filter preset's key in `params` is this prefix and its name."""
_cached = lru_cache(maxsize=1024)
"""Planning asks for the same settings once for each recording."""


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
    def canceller(self, text: str) -> MethodVariant:
        """Return the canceller `name` or `name:variant`, with its settings."""
        return self._choice(registry.canceller, text)

    @_cached
    def estimator(self, text: str) -> MethodVariant:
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

    def _choice(self, find: Callable[[str], Method], text: str) -> MethodVariant:
        name, variant = split_variant(text)
        variants = {str(key): values for key, values in self.variants.get(name, {}).items()}

        def choose(inherited: Mapping[str, Any]) -> MethodVariant:
            base = {**inherited, **(self.params.get(name) or {})}
            return choose_variant(find(name), variant, base, variants, self.overrides.get(name))

        # A method that runs another one first inherits what the user has set for that one.
        choice = choose({})
        earlier_method = choice.settings.built_on()
        return choose(self._user_values(earlier_method)) if earlier_method else choice
