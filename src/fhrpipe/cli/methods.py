"""`fhrpipe methods`: list the installed cancellers and estimators, or the settings of one."""

import argparse
from collections.abc import Mapping
from dataclasses import fields

from fhrpipe.catalog import registry
from fhrpipe.catalog.entries import Method
from fhrpipe.cli.terminal import print_notes
from fhrpipe.core.errors import InputError, suggest


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", help="a canceller or estimator, to list its settings")


def run(args: argparse.Namespace) -> None:
    kinds: dict[str, Mapping[str, Method]] = {
        "Cancellers (--cancel)": registry.cancellers(),
        "Estimators (--method)": registry.estimators(),
    }
    if args.name:
        methods = {name: method for kind in kinds.values() for name, method in kind.items()}
        if args.name not in methods:
            raise InputError(f"unknown method {args.name!r}; {suggest(args.name, methods)}")
        print(_settings(methods[args.name]))
        return
    for title, kind in kinds.items():
        print(title)
        for method in kind.values():
            print(f"  {method.name:<16}{method.about}{_details(method)}")
    print_notes(registry.broken_plug_ins())


def _details(method: Method) -> str:
    """Return indented lines with the leads that a method needs, and its variants."""
    needs = [f"{method.min_leads}+ abdominal leads"] if method.min_leads > 1 else []
    if method.min_thoracic:
        needs.append(f"{method.min_thoracic}+ thoracic")
    notes = [f"needs {' and '.join(needs)}"] if needs else []
    if variants := method.params_type().variants:
        notes.append(f"variants: {', '.join(variants)}")
    return "".join(f"\n{'':<20}{note}" for note in notes)


def _settings(method: Method) -> str:
    params_type = method.params_type()
    lines = [f"{method.name}: {method.about}"]
    for item in fields(params_type):
        lines.append(f"  {f'{item.name} = {item.default}':<32}{item.metadata.get('about', '')}")
    for variant, values in params_type.variants.items():
        changed = ", ".join(f"{key} = {value}" for key, value in values.items())
        lines.append(f"{method.name}:{variant} sets {changed}")
    return "\n".join(lines)
