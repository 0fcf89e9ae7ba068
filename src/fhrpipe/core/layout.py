"""Find a function by its name, and the workflow's files in a wheel or a checkout."""

from importlib import import_module
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).resolve().parents[1]

TWIN = "twin"
"""The folder, inside that of the first fetus, with the same files for the second."""


def project_file(name: str) -> Path:
    """Return `Snakefile`, `workflow`, `config` or `resources`, or a path below one of them."""
    bundled = PACKAGE / "project"
    return (bundled if bundled.is_dir() else PACKAGE.parents[1]) / name


def workflow_path() -> Path:
    """Return the workflow's Snakefile, for an `include:` or a `module` in your own.

    Returns
    -------
    pathlib.Path
        The absolute path, in the installed package or in a checkout.

    Examples
    --------
    >>> import fhrpipe
    >>> fhrpipe.workflow_path().name
    'Snakefile'
    """
    return project_file("Snakefile")


def resolve(target: str) -> Any:
    """Import the object that a "module:attr" string names."""
    module, _, attribute = target.partition(":")
    return getattr(import_module(module), attribute)
