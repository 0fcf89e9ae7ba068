"""Check the configuration, and define what all rules share."""

import inspect
import re
import sys
from contextlib import contextmanager
from pathlib import Path

from fhrpipe.catalog import registry
from fhrpipe.core import process
from fhrpipe.core.errors import InputError
from fhrpipe.io.datasets.ids import ID_PATTERN
from fhrpipe.store.paths import Paths
from fhrpipe.study import conda as environments, scheduler
from fhrpipe.study.hooks import begin, close
from fhrpipe.study.config import anchored, load_config_file
from fhrpipe.study.jobs import Jobs
from fhrpipe.study.ledger import Ledger
from fhrpipe.study.locks import mind_locks
from fhrpipe.study.plan import Plan
from fhrpipe.study.products import OF_CHAIN
from fhrpipe.study.resources import Requests


@contextmanager
def plainly():
    """End on bad input with one message, which Snakemake would wrap in a traceback."""
    try:
        yield
    except process.NO_BUGS as error:
        sys.exit(process.report(error))


def given_config():
    values = dict(config)
    for file in map(Path, workflow.config_settings.configfiles):
        given = load_config_file(file)
        moved = anchored(given, file)
        values |= {key: moved[key] for key in given if values.get(key) == given[key]}
    return values


def finish(ran):
    with plainly():
        close(JOBS, Ledger(JOBS) if ran else LEDGER, JUDGED)


IN_CONDA = scheduler.uses_conda(workflow)
if not IN_CONDA:
    process.share_interpreter()
with plainly():
    PLAN = Plan(given_config(), scheduler.take_prefix(workflow))
    JOBS = Jobs(PLAN, environments.environment_digest() if IN_CONDA else None)
LEDGER = Ledger(JOBS)
JUDGED = set()
scheduler.ignore_file_times(JUDGED)
scheduler.around_run(workflow, lambda: begin(PLAN), finish)
mind_locks(workflow)

FOLDER = f"{PLAN.sources.results}/{{dataset}}"
AT = Paths(FOLDER)
DOWNLOAD = f"{PLAN.sources.downloads}/{{dataset}}/{{file}}"
OVERVIEW = f"{PLAN.sources.results}/{PLAN.config['overview']}"
NAME = rf"{registry.NAME_PATTERN}(\.{registry.NAME_PATTERN})?"


wildcard_constraints:
    dataset="|".join(map(re.escape, PLAN.sources.names)),
    recording=ID_PATTERN,
    column=ID_PATTERN,
    preset=registry.NAME_PATTERN,
    leads="all|each",
    canceller=rf"{NAME}(\+wideband)?",
    signal=rf"(?!{registry.EXTERNAL}/){NAME}(\+denoised)?",
    method=NAME,
    chain=rf"(?:{OF_CHAIN}[^/]+)?",


def judged(path):
    """Return the job that makes a path. Its record, and no file's time, says whether it reruns."""
    with plainly():
        job = JOBS.at(path)
        if path not in JUDGED and workflow.is_main_process and LEDGER.is_outdated(job):
            scheduler.rebuild(workflow, job.outputs)
    JUDGED.add(path)
    return job


def signed(function):
    """Spare Snakemake from working out the function's signature anew for every job."""
    function.__signature__ = inspect.signature(function)
    return function


def needs(output, *names):
    """Return the named inputs of a rule, as the graph of stages gives them for its output.

    `files` are the user's own. An input that a job does not need is empty.
    """

    def named(name):
        @signed
        def paths(wildcards):
            job = judged(output.format(**wildcards))
            if unnamed := job.inputs.keys() - names:
                raise WorkflowError(f"the rule for {output} must name {', '.join(unnamed)}")
            if name != "files":
                found = job.inputs.get(name, [])
                return found[0] if len(found) == 1 else found
            # Snakemake would take braces for a wildcard. The record still covers such a file.
            return [file for file in map(str, job.files) if not {"{", "}"} & set(file)]

        return paths

    return {name: named(name) for name in names}


def store(name):
    return f"{FOLDER}/stages/{name}.zarr"


def kept_if_asked(output):
    return output if PLAN.config["keep_spectrograms"] else temp(output)


def checked_download(wildcards):
    """A user's own file may lie among the downloads, and is left alone."""
    path = DOWNLOAD.format(**wildcards)
    if JOBS.download(path) or not Path(path).exists():
        judged(path)
    return []


def captioned(product, folder, category, *one):
    """Return a table's or figure's outputs, with the first in Snakemake's own report."""
    first, *others = product.outputs(folder, *one)
    kind, name = product.name.split("/")
    if kind == "journal":
        return [first, *others]
    caption = f"../report/{product.name}.rst"
    labels = {"category": category, "subcategory": kind.title(), "labels": {"name": name}}
    return [report(first, caption=caption, **labels), *others]


def table_and_figure_rules():
    """Yield the name, product, folder and category of each rule, and the wildcards of its copies.

    A figure of one recording or column has two: for the usual one, and for the one that its path
    names. The wildcard `chain` is empty for the usual chain.
    """
    for product in JOBS.products.values():
        kind, _, name = product.name.partition("/")
        if product.possible and kind in ("tables", "figures", "journal"):
            prefix = "" if name == "metrics" else f"{kind.removesuffix('s')}_"
            shared, tag = (product, FOLDER, "{dataset}"), "{chain}" * product.one_chain
            yield f"{prefix}{name}", *shared, (None, tag)
            name = f"journal_{name}" if kind == "journal" else name
            if product.one_recording:
                yield f"recording_{name}", *shared, ("{recording}", tag)
            if product.one_column:
                yield f"column_{name}", *shared, ("{column}", tag)
    for product in JOBS.overview.values():
        kind, _, name = product.name.partition("/")
        name = f"journal_{name}" if kind == "journal" else name
        yield f"overview_{name}", product, OVERVIEW, PLAN.config["overview"], ()


def default_targets(wildcards):
    with plainly():
        return JOBS.targets()


def log_file(name, folder=FOLDER):
    return f"{folder}/logs/{name}.log"


def benchmark_file(name, folder=FOLDER):
    return f"{folder}/benchmarks/{name}.tsv"


class Order:
    """Written only when a command is, so that a large plan does not hold them all."""

    __slots__ = ("path",)

    def __init__(self, path):
        self.path = path

    def __str__(self):
        return JOBS.order(JOBS.at(self.path))

    def __repr__(self):
        return repr(str(self))


@signed
def order(wildcards, output):
    """Taking `output` keeps Snakemake from comparing the order, whose paths change in a copy."""
    return Order(str(output[0]))


REQUESTS = Requests(PLAN.sources)
RESOURCES = {
    "mem_mb": signed(lambda wildcards, attempt: REQUESTS.mem_mb(wildcards, attempt)),
    "runtime": signed(lambda wildcards, attempt: REQUESTS.runtime(wildcards, attempt)),
}
ENVIRONMENT = "../envs/fhrpipe.yaml"
COMMAND = "exec python -m fhrpipe.study.job {output:q} 2> {log:q} <<< {params.order:q}"
if IN_CONDA:
    COMMAND = COMMAND.replace("python", '"$CONDA_PREFIX/bin/python"', 1)
    COMMAND = f"PYTHONPATH={environments.lend_package()} {COMMAND}"
