"""The options that describe a reference, which `estimate` and `score` share."""

import argparse
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fhrpipe.core.arguments import offset
from fhrpipe.core.errors import InputError

if TYPE_CHECKING:
    from fhrpipe.core.model import Reference


def add_options(add: Callable[..., Any]) -> None:
    add("--reference-kind", choices=("beats", "doppler", "ctg"), help="default: beats or ctg")
    add("--reference-unit", choices=("seconds", "samples"), help="if the list does not show it")
    add("--reference-label", metavar="NAME", help="the fetus's column, channel or annotation")
    add("--reference-offset", type=_offset, metavar="S|auto", help="what to add to its times")


def check_unused(args: argparse.Namespace) -> None:
    """Refuse the options of a reference where there is none."""
    for name in ("kind", "unit", "label", "offset"):
        if getattr(args, f"reference_{name}") is not None:
            raise InputError(f"--reference-{name} describes --reference, which is not given")


def opened(
    args: argparse.Namespace, path: Path, fs: float | None, duration_s: float | None
) -> "Reference":
    """Return all of a reference, on its own clock."""
    from fhrpipe.io.references.beat_lists import Clues
    from fhrpipe.io.references.reference import open_reference

    clues = Clues(
        fs=fs, duration_s=duration_s, unit=args.reference_unit, label=args.reference_label
    )
    return open_reference(path, clues, args.reference_kind)


def remarks(path: Path, reference: "Reference") -> list[str]:
    """Say how a reference was read."""
    moved = [f"{reference.offset_s:+.12g} s was added to its times"] * bool(reference.offset_s)
    return [f"{path.name}: {note}" for note in (*reference.notes, *moved)]


def score_line(scores: Mapping[str, Any]) -> str:
    named = {"1-RO": "one_minus_ro", "F1": "f1", "F1 by chance": "chance_f1"}
    figures = [f"{label} {scores[key]:.1f} %" for label, key in named.items() if key in scores]
    counts = " ({tp} beats found, {fp} false, {fn} missed)".format(**scores) * ("f1" in scores)
    which = {1: "first ", 2: "second "}.get(scores.get("reference_number", 0), "")
    covered = f"over {scores['scored_s']:.0f} s"
    return f"Against the {which}reference: {', '.join(figures)}{counts}, {covered}"


def _offset(text: str) -> float | str:
    try:
        return offset("it", text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
