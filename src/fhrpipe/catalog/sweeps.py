"""Expand a parameter sweep into variants.

Where a config gives a list of values for a setting, as in `params: {nmf: {window_s: [2, 3]}}`, each
combination of the listed values becomes a variant of the method, such as `nmf:window_s-2`.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import product
from math import prod
from typing import Any, Literal, get_origin, get_type_hints

from fhrpipe.catalog import registry
from fhrpipe.catalog.params.base import Params, build
from fhrpipe.catalog.tuning import Tuning
from fhrpipe.core.errors import InputError

_MAX_VARIANTS = 200
"""Each variant runs on every recording, so a larger sweep is more likely a mistake."""


def expand_sweeps(tuning: Tuning) -> Tuning:
    """Return the same settings, with a variant for each combination of the listed values.

    The method's default variant still runs. A combination in `params` that equals it is left out.
    """
    params, variants = dict(tuning.params), dict(tuning.variants)
    for method in dict.fromkeys([*params, *variants]):
        params_type = _params_type(method)
        if not params_type:
            continue
        expanded: list[tuple[str, dict[str, Any]]] = []
        for variant, values in variants.get(method, {}).items():
            lists = _swept_settings(params_type, values)
            for name, combination in _combinations(method, lists, str(variant)):
                expanded.append((name, {**values, **combination}))
        values = params.get(method) or {}
        if lists := _swept_settings(params_type, values):
            params[method] = {key: values[key] for key in values if key not in lists}
            for name, combination in _combinations(method, lists):
                if not _changes_nothing(params_type, params[method], combination):
                    expanded.append((name, combination))
        if expanded:
            variants[method] = dict(expanded)
        for name, values in expanded:
            if values != variants[method][name]:
                raise InputError(f"two variants of {method} would both be named {name!r}")
    return replace(tuning, params=params, variants=variants)


def _params_type(method: str) -> type[Params] | None:
    for find in (registry.estimator, registry.canceller):
        with suppress(InputError):  # The check of the config reports an unknown name.
            return find(str(method)).params_type()
    return None


def _swept_settings(params_type: type[Params], values: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Return the lists given for scalar settings. A plug-in's setting may itself be a list."""
    scalars = {
        key
        for key, hint in get_type_hints(params_type).items()
        if hint in (bool, int, float, str) or get_origin(hint) is Literal
    }
    return {
        key: value
        for key, value in values.items()
        if key in scalars and type(value) is list and value
    }


def _combinations(
    method: str, lists: Mapping[str, list[Any]], *prefix: str
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield the variant's name and the values of each combination."""
    count = prod(map(len, lists.values()))
    if count > _MAX_VARIANTS:
        raise InputError(f"the lists of {method} give {count} variants; {_MAX_VARIANTS} may run")
    for values in product(*lists.values()):
        combination = dict(zip(lists, values, strict=True))
        words = [f"{key}-{_path_word(value)}" for key, value in combination.items()]
        yield "-".join([*prefix, *words]), combination


def _path_word(value: Any) -> str:
    """Write a value so that it can stand in a path: 2.5 is `2p5`."""
    text = str(value).lower().removesuffix(".0").replace(".", "p")
    return re.sub("[^a-z0-9-]", "_", text)


def _changes_nothing(
    params_type: type[Params], fixed: Mapping[str, Any], combination: Mapping[str, Any]
) -> bool:
    with suppress(InputError):  # The check of the config reports a wrong value.
        return build(params_type, fixed) == build(params_type, {**fixed, **combination})
    return False
