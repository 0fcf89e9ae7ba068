"""Write a simulated recording with its ground truth."""

import re
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Container
from dataclasses import fields
from pathlib import Path
from typing import Any, get_args

from fhrpipe.catalog.params.base import build
from fhrpipe.catalog.params.simulation import CASES, SimulationParams
from fhrpipe.core.errors import InputError
from fhrpipe.core.staging import staged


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
        form: dict[str, Any] = {"type": type(item.default), "metavar": "N"}
        if item.type is bool:
            form = {"action": BooleanOptionalAction}
        elif get_args(item.type):
            form = {"choices": get_args(item.type)}
        about = f"{item.metadata['about']} (default: {item.default})"
        flags = [_flag(item.name), *(["--duration"] if item.name == "duration_s" else [])]
        settings.add_argument(*flags, help=about, **form)


def run(args: Namespace) -> None:
    """Simulate, write, and say what was written."""
    given = {item.name: getattr(args, item.name) for item in fields(SimulationParams)}
    overrides = {name: value for name, value in given.items() if value is not None}
    try:
        params = build(SimulationParams, {**CASES.get(args.case, {}), **overrides})
    except InputError as error:
        raise InputError(_with_flags(str(error), given)) from None
    if args.noise_fs is not None and args.noise_file is None:
        raise InputError("--noise-fs is the rate of --noise-file, which is not given")

    from fhrpipe.io.files import recording_files
    from fhrpipe.simulator.cohorts import RECORDING
    from fhrpipe.simulator.folder import replaceable_files, write_simulation
    from fhrpipe.simulator.noise import read_noise
    from fhrpipe.simulator.simulation import simulate

    recorded = read_noise(args.noise_file, args.noise_fs) if args.noise_file else None
    simulation = simulate(params, recorded)
    inputs = recording_files(args.noise_file) if recorded else ()
    with staged(args.out, inputs, replaceable_files(simulation, args.out)) as folder:
        write_simulation(simulation, folder)
    print(
        f"Simulated {params.duration_s:g} s with {len(simulation.rhythm.fetal_beats_s)} fetal "
        f"beats: {args.out / RECORDING}, and its ground truth beside it"
    )


def _with_flags(message: str, names: Container[str]) -> str:
    """Name settings by their options: at the start of a clause, or where they are no plain word."""
    return re.sub(
        r"(?:^|(?<=; ))\w+|\w+_\w+",
        lambda word: _flag(word[0]) if word[0] in names else word[0],
        message,
    )


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
