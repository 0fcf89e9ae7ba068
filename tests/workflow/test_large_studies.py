"""A large study builds in batches, and a finished one is not read again."""

import re
import sys

from workflow_helpers import outputs, workflow

from benchmarks.studies import make_study

SNAKEFILE = """\
import sys
from fhrpipe import workflow_path

sys.addaudithook(lambda e, a: e == 'open' and print('opened', a[0], file=sys.stderr))

include: workflow_path()
"""
UNPATCHED = """\
import inspect, sys
from fhrpipe import workflow_path

def everything():
    modules = [module for name, module in sys.modules.items() if name.startswith("snakemake")]
    classes = [c for module in modules for c in vars(module).values() if inspect.isclass(c)]
    owners = [c for c in classes if str(c.__module__).startswith("snakemake")]
    owners += [m for m in modules if "everything" not in vars(m)]  # One holds this Snakefile.
    yield from (value for owner in owners for value in list(vars(owner).values()))
    for instance in (workflow, workflow.persistence, workflow.dag, workflow.modifier.path_modifier):
        yield from vars(instance).values()

include: workflow_path()

onsuccess:
    functions = [value.fget if isinstance(value, property) else value for value in everything()]
    ours = [f for f in functions if type(f) is type(everything) and "fhrpipe" in str(f.__module__)]
    print("functions of ours inside Snakemake:", ours, "among", len(functions) > 1000)
"""
SNAKEMAKE = [sys.executable, "-m", "snakemake", "--cores=1", "--configfile=config.yaml"]
FILTERED = "results/ward/stages/filtered/r00000/dia.zarr"


def test_batches_share_out_the_recordings(tmp_path):
    make_study(tmp_path, 4, 5)
    said = workflow(tmp_path, "recordings", "--batch", "recordings=1/2", "--dry-run")
    assert {name.split("/")[1] for name in outputs(said)} == {"r00000", "r00001"}


def test_snakemake_is_not_patched_and_a_second_run_reads_no_signal(tmp_path):
    (make_study(tmp_path, 1, 5) / "Snakefile").write_text(UNPATCHED)
    assert "inside Snakemake: [] among True" in workflow(tmp_path, FILTERED, command=SNAKEMAKE)
    (tmp_path / "Snakefile").write_text(SNAKEFILE)
    opened = re.findall("opened (.*)", workflow(tmp_path, FILTERED, command=SNAKEMAKE))
    assert any(path.endswith("made_from.json") for path in opened)
    assert not [path for path in opened if path.endswith(".dat") or "/abdominal/" in path]
