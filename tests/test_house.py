"""Imports run one way: a folder imports only from the rows below its own, and never in a cycle."""

import ast
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import fhrpipe

PACKAGE = Path(fhrpipe.__file__).parent
ROWS = [
    {"__init__", "__main__"},
    {"cli"},
    {"api"},
    {"result"},
    {"outputs"},
    {"study"},
    {"stages"},
    {"methods", "analysis"},
    {"simulator", "store"},
    {"io", "dsp", "catalog"},
    {"core"},
]
ROW = {folder: row for row, folders in enumerate(ROWS) for folder in folders}


def imported_names(source):
    for node in ast.walk(ast.parse(source)):
        names = [alias.name for alias in getattr(node, "names", []) if hasattr(alias, "name")]
        if isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            names = [f"{node.module}.{name}" for name in names]
        yield from (name for name in names if name.startswith("fhrpipe."))


def upward(folder, source):
    folders = {name.split(".")[1] for name in imported_names(source)}
    return {other for other in folders if other != folder and ROW[other] <= ROW[folder]}


def check_no_cycle(sources):
    """Raise CycleError if modules import each other, even inside a function or only for types."""
    imports = {
        module: {n if n in sources else n.rpartition(".")[0] for n in imported_names(source)}
        for module, source in sources.items()
    }
    TopologicalSorter(imports).prepare()


def test_every_folder_has_its_row():
    assert {
        path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")
    } == set(ROW)


def test_imports_run_downwards():
    for path in PACKAGE.rglob("*.py"):
        folder = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        assert not upward(folder, path.read_bytes()), path


def test_an_import_upwards_or_sideways_is_seen():
    source = "import fhrpipe.store.zarr\ndef f():\n    from fhrpipe import core, dsp"
    assert upward("io", source) == {"store", "dsp"}


def test_no_modules_import_each_other():
    check_no_cycle(
        {
            ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path.read_bytes()
            for path in PACKAGE.rglob("*.py")
        }
    )


def test_a_cycle_is_seen():
    sources = {
        "fhrpipe.a": "from fhrpipe import b",
        "fhrpipe.b": "def f(): from fhrpipe.a import g",
    }
    with pytest.raises(CycleError):
        check_no_cycle(sources)
