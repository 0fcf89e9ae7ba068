"""The layout of the `reference` stage: the true beats or the CTG that a recording is scored on.

`values` holds beat times in seconds, or a CTG's rate at 4 Hz. It is on the recording's clock, and
cut to the recording. `whole` is all that the reference file holds, on the file's own clock. The
reference of a second fetus has the same variables and attributes, with `twin_` before each name.
The attribute `origin` names the method from whose beats the reference was made, and is else empty.
"""

from typing import Any

import xarray as xr

from fhrpipe.core.flags import Flag
from fhrpipe.core.model import Reference
from fhrpipe.store.signals import excerpt_of, logged_notes
from fhrpipe.store.zarr import failed

TWIN_PREFIX = "twin_"


def reference_dataset(reference: Reference, attrs: dict[str, Any]) -> xr.Dataset:
    """Return a reference in the layout of the store, with further attributes."""
    units = {"units": "bpm" if reference.kind == "ctg" else "s"}
    whole = reference.as_read or reference
    return xr.Dataset(
        {"values": ("index", reference.values, units), "whole": ("row", whole.values, units)},
        attrs={
            "stage": "reference",
            "kind": reference.kind,
            "offset_s": reference.offset_s,
            "whole_start_s": whole.start_s,
            "notes": logged_notes(reference.notes),
            "flags": [list(flag) for flag in reference.doubts],
            "origin": reference.source_method,
            **attrs,
        },
    )


def with_twin(first: xr.Dataset, second: xr.Dataset) -> xr.Dataset:
    """Join the reference datasets of two fetuses into one."""
    names = {name: f"{TWIN_PREFIX}{name}" for name in (*second.data_vars, *second.dims)}
    attrs = {TWIN_PREFIX + name: value for name, value in second.attrs.items()}
    checksums = first.attrs["sha256"] | second.attrs["sha256"]
    return first.assign(second.rename(names).data_vars).assign_attrs(attrs, sha256=checksums)


def as_reference(stored: xr.Dataset) -> Reference | None:
    """Return the first fetus's reference, or None if the recording has no usable one."""
    return None if failed(stored) else _unpack(stored, "")


def as_references(stored: xr.Dataset) -> list[Reference]:
    """Return every usable reference: none, one, or two for twins."""
    return [_unpack(stored, prefix) for prefix in ("", TWIN_PREFIX) if prefix + "values" in stored]


def _unpack(stored: xr.Dataset, prefix: str) -> Reference:
    def attr(name: str) -> Any:
        return stored.attrs[prefix + name]

    whole = Reference(attr("kind"), stored[prefix + "whole"].values, start_s=attr("whole_start_s"))
    return Reference(
        attr("kind"),
        stored[prefix + "values"].values,
        excerpt=excerpt_of(stored),
        offset_s=attr("offset_s"),
        as_read=whole,
        notes=tuple(attr("notes")),
        doubts=tuple(Flag(*flag) for flag in attr("flags")),
        source_method=attr("origin"),
    )
