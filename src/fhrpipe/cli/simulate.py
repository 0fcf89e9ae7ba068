"""`fhrpipe simulate`: write a simulated recording with its ground truth."""

import re
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Container
from dataclasses import fields
from pathlib import Path
from typing import Any, get_args

from fhrpipe.catalog.params.base import build
from fhrpipe.catalog.params.simulation import CASES, SimulationParams
from fhrpipe.core.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the options: one for each setting of `SimulationParams`, and a few more."""
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="Folder to write")
    parser.add_argument(
        "--case", choices=list(CASES), help="Named settings to start from; options override them"
    )
    parser.add_argument(
        "--noise-file", type=Path, metavar="FILE", help="Real noise, in any recording format"
    )
    parser.add_argument(
        "--noise-fs", type=float, metavar="HZ", help="Rate of a noise file that states none"
    )
    settings = parser.add_argument_group("settings")
    for item in fields(SimulationParams):
        parsing: dict[str, Any] = {"type": type(item.default), "metavar": "N"}
        if item.type is bool:
            parsing = {"action": BooleanOptionalAction}
        elif get_args(item.type):
            parsing = {"choices": get_args(item.type)}
        about = f"{item.metadata['about']} (default: {item.default})"
        flags = [_flag(item.name)]
        if item.name == "duration_s":
            flags.append("--duration")
        settings.add_argument(*flags, help=about, **parsing)


def run(args: Namespace) -> None:
    """Simulate, write, and say what was written."""
    options = {item.name: getattr(args, item.name) for item in fields(SimulationParams)}
    overrides = {name: value for name, value in options.items() if value is not None}
    try:
        params = build(SimulationParams, {**CASES.get(args.case, {}), **overrides})
    except InputError as error:
        raise InputError(_with_flags(str(error), options)) from None
    if args.noise_fs is not None and args.noise_file is None:
        raise InputError("--noise-fs is the rate of --noise-file, which is not given")

    from fhrpipe.io.files import recording_files
    from fhrpipe.simulator.cohorts import RECORDING
    from fhrpipe.simulator.folder import save_simulation
    from fhrpipe.simulator.noise import read_noise
    from fhrpipe.simulator.simulation import simulate

    noise = read_noise(args.noise_file, args.noise_fs) if args.noise_file else None
    simulation = simulate(params, noise)
    inputs = recording_files(args.noise_file) if noise else ()
    save_simulation(simulation, args.out, inputs)
    print(
        f"Simulated {params.duration_s:g} s with {len(simulation.rhythm.fetal_beats_s)} fetal "
        f"beats: {args.out / RECORDING}, and its ground truth beside it"
    )


def _with_flags(message: str, names: Container[str]) -> str:
    """Replace the names of settings in an error message by their command-line options.

    A name without an underscore may be an ordinary word, and counts only at the start of a clause.
    """
    return re.sub(
        r"(?:^|(?<=; ))\w+|\w+_\w+",
        lambda word: _flag(word[0]) if word[0] in names else word[0],
        message,
    )


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
