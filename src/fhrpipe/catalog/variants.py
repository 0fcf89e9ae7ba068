"""Variants of a method: named sets of settings, which users choose as `name:variant`."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from fhrpipe.catalog.entries import Canceller, Method
from fhrpipe.catalog.params.base import Params, build
from fhrpipe.catalog.params.filters import PRESETS
from fhrpipe.core.errors import InputError, suggest

DEFAULT_VARIANT = "default"
"""The variant that a method's name alone stands for."""
DEFAULT_METHOD, DEFAULT_CANCELLER = "track", "template"
_WIDE_BAND_EDGE_HZ = (0.5, 1.0)
"""A high-pass edge in this range removes baseline wander, and keeps the beat's shape."""


class MethodVariant(NamedTuple):
    """One variant of one method, with its checked settings."""

    name: str
    variant: str
    settings: Params


def split_variant(text: str) -> tuple[str, str]:
    """Split `name:variant`. A name alone has the default variant."""
    name, _, variant = text.partition(":")
    return name, variant or DEFAULT_VARIANT


def join_variant(name: str, variant: str) -> str:
    """Undo `split_variant`."""
    return name if variant == DEFAULT_VARIANT else f"{name}:{variant}"


def choose_variant(
    method: Method,
    variant: str,
    base: Mapping[str, Any],
    variants: Mapping[str, Mapping[str, Any]],
    overrides: Mapping[str, Any] | None,
) -> MethodVariant:
    """Return one variant of a method, with its checked settings.

    Later values replace earlier ones: the defaults, `base`, the variant's, and `overrides`. The
    variant is one of the user's `variants`, or else one that ships with the method.
    """
    params_type = method.params_type()
    known: dict[str, Mapping[str, Any]] = {DEFAULT_VARIANT: {}, **params_type.variants, **variants}
    if variant not in known:
        raise InputError(f"{method.name} has no variant {variant!r}; {suggest(variant, known)}")
    try:
        settings = build(params_type, {**base, **known[variant], **(overrides or {})})
    except InputError as error:
        raise InputError(f"{join_variant(method.name, variant)}: {error}") from None
    return MethodVariant(method.name, variant, settings)


def wide_band_preset(canceller: Canceller) -> str:
    """Return a filter preset that keeps the beat's shape: the canceller's own, if that does."""
    low, high = _WIDE_BAND_EDGE_HZ
    return canceller.filter if low <= PRESETS[canceller.filter].highpass_hz <= high else "wideband"
