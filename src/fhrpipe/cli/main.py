"""The command line: find the subcommand's module, run it, and turn bad input into one message."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import NoReturn

import fhrpipe
from fhrpipe.core import process
from fhrpipe.core.errors import InputError, suggest

COMMANDS = {
    "estimate": "Estimate the fetal heart rate and beats of one recording",
    "live": "Follow the fetal heart rate as rows of samples arrive on standard input",
    "score": "Score a result, a beat list or a trace against a reference",
    "analyse": "Give the clinical reading of an fhr.csv, a CTG file or a beat list",
    "init": "Write a config and a sample sheet for a folder of recordings",
    "run": "Run the workflow: every method on every recording, with tables and a report",
    "simulate": "Write a synthetic recording with its ground truth",
    "methods": "List the cancellers and estimators, or the settings of one",
}


class _CommandParser(argparse.ArgumentParser):
    """Reports bad usage as an `InputError`, so that it is printed like any other bad input."""

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


def main() -> None:
    """Run the process's command line, and exit."""
    process.prepare()
    if isinstance(sys.stdout, io.TextIOWrapper):  # Names may not fit the terminal's encoding.
        sys.stdout.reconfigure(errors="backslashreplace")
    process.exit_quickly(run(sys.argv[1:]))


def run(arguments: Sequence[str]) -> int:
    """Run a command line, and return its exit status."""
    return process.exit_status(lambda: _dispatch(list(arguments)))


def _dispatch(arguments: list[str]) -> int | None:
    name, *rest = arguments or [""]
    if name in ("-h", "--help"):
        print(_overview())
        return 0
    if name == "--version":
        print(f"fhrpipe {fhrpipe.__version__}")
        return 0
    if name not in COMMANDS:
        fault = f"unknown command {name!r}" if name else "a command is needed"
        raise InputError(f"{fault}; {suggest(name, COMMANDS)}")
    command = import_module(f"fhrpipe.cli.{name}")
    parser = _CommandParser(
        prog=f"fhrpipe {name}", description=COMMANDS[name] + ".", allow_abbrev=False
    )
    command.add_arguments(parser)
    args, unknown = parser.parse_known_args(rest)
    if name == "run":
        args.snakemake = unknown
    elif unknown:
        flags = [flag for action in parser._actions for flag in action.option_strings]
        hint = f"; {suggest(unknown[0], flags)}" if unknown[0].startswith("-") else ""
        parser.error(f"unexpected argument {unknown[0]!r}{hint}")
    for key, value in vars(args).items():
        if isinstance(value, Path):  # A shell leaves the ~ of --out=~/x as it is.
            setattr(args, key, Path(os.path.expanduser(value)))  # noqa: PTH111
    status: int | None = command.run(args)
    return status


def _overview() -> str:
    commands = "\n".join(f"  {name:<10}{about}" for name, about in COMMANDS.items())
    return (
        "usage: fhrpipe [--version] COMMAND ...\n\n"
        "Fetal heart rate from abdominal ECG. Research software, not a medical device.\n\n"
        f"commands:\n{commands}\n\n"
        "`fhrpipe COMMAND --help` lists a command's options."
    )
