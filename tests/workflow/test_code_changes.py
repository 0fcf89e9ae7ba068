"""An edit to the package reruns what depends on it, and spares the rest."""

import os
import shutil

import pytest
from workflow_helpers import outputs, workflow

from fhrpipe.cli.main import run
from fhrpipe.core.layout import project_file

STORES = {
    "read/m",
    "filtered/m/track",
    "filtered/m/ninfea",
    "maternal/m/track/all",
    "cancelled/m/template-ica",
    "cancelled/m/gevd.after-pica",
    "fhr/m/own/track",
}
TARGETS = [f"results/ward/stages/{name}.zarr" for name in sorted(STORES)]
FILTERING = {"read/m", "filtered/m/track", "filtered/m/ninfea"}
SIMULATION = "results/demo/simulated/sim01"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    assert run(["simulate", "--out", str(folder / "m"), "--duration", "20"]) == 0
    (folder / "ward.csv").write_text("recording,path\nm,m/recording.hea\n")
    workflow(folder, *TARGETS, SIMULATION, "--config", "recordings=ward.csv")
    return folder


@pytest.fixture
def planned_after(built, tmp_path):
    """Plan the same run with an edited copy of the package."""
    for name in ("src", "workflow", "config", "profiles"):
        shutil.copytree(project_file(name), tmp_path / name, ignore=shutil.ignore_patterns("*.nb?"))
    shutil.copy(project_file("Snakefile"), tmp_path)

    def plan(file, old, new):
        source = tmp_path / "src/fhrpipe" / file
        assert old in source.read_text()
        source.write_text(source.read_text().replace(old, new, 1))
        env = os.environ | {"PYTHONPATH": str(tmp_path / "src")}
        arguments = [*TARGETS, SIMULATION, "--dry-run", "--config", "recordings=ward.csv"]
        said = workflow(built, *arguments, env=env)
        return outputs(said) | ({"simulate"} if "rule simulate:" in said else set())

    return plan


@pytest.mark.parametrize(
    ("file", "old", "new", "rerun", "spared"),
    [
        (
            "catalog/params/template.py",
            "setting(80,",
            "setting(40,",
            {"fhr/m/own/track", "cancelled/m/template-ica"},
            FILTERING,
        ),
        (
            "catalog/params/multichannel.py",
            'setting(3, "Maximum number of rounds',
            'setting(2, "Maximum number of rounds',
            {"cancelled/m/gevd.after-pica"},
            FILTERING | {"fhr/m/own/track"},
        ),
        ("catalog/params/simulation.py", "setting(140.0,", "setting(150.0,", {"simulate"}, STORES),
        (
            "catalog/built_in.py",
            "components=True",
            "components=False",
            {"cancelled/m/template-ica"},
            STORES - {"cancelled/m/template-ica"},
        ),
        ("store/zarr.py", "FORMAT_VERSION = ", "FORMAT_VERSION = 1 + ", STORES, set()),
        ("stages/read.py", '"""', '"""Reworded. ', set(), STORES | {"simulate"}),
        (
            "io/signals/recording.py",
            'raise InputError(f"',
            'raise InputError(f"Oh! ',
            set(),
            STORES,
        ),
    ],
    ids=["template", "pica", "simulation", "registry", "format", "docstring", "message"],
)
def test_an_edit_reruns_what_depends_on_it(planned_after, file, old, new, rerun, spared):
    planned = planned_after(file, old, new)
    assert rerun <= planned
    assert not spared & planned
