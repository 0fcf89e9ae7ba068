"""Variants of a method: named sets of settings, which users choose as `name:variant`."""

from fhrpipe.catalog.entries import Canceller
from fhrpipe.catalog.params.filters import PRESETS

DEFAULT_VARIANT = "default"
"""The variant that a method's name alone stands for."""
DEFAULT_METHOD, DEFAULT_CANCELLER = "track", "template"
_WIDE_BAND_EDGE_HZ = (0.5, 1.0)
"""A high-pass edge in this range removes baseline wander, and keeps the beat's shape."""


def split_variant(text: str) -> tuple[str, str]:
    """Split `name:variant`. A name alone has the default variant."""
    name, _, variant = text.partition(":")
    return name, variant or DEFAULT_VARIANT


def join_variant(name: str, variant: str) -> str:
    """Undo `split_variant`."""
    return name if variant == DEFAULT_VARIANT else f"{name}:{variant}"


def wide_band_preset(canceller: Canceller) -> str:
    """Return a filter preset that keeps the beat's shape: the canceller's own, if that does."""
    low, high = _WIDE_BAND_EDGE_HZ
    return canceller.filter if low <= PRESETS[canceller.filter].highpass_hz <= high else "wideband"
