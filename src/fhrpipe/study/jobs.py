"""The job that makes a path: what it calls, and what it reads."""

import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from fhrpipe.catalog.chain import Chain
from fhrpipe.catalog.registry import Canceller, Method
from fhrpipe.core.errors import InputError, suggest
from fhrpipe.io.datasets.spec import Download
from fhrpipe.stages.graph import Step, stores_of
from fhrpipe.store.paths import Node
from fhrpipe.store.record import RECORD
from fhrpipe.study import products
from fhrpipe.study.digest import code_digest
from fhrpipe.study.functions import code_of
from fhrpipe.study.plan import Plan
from fhrpipe.study.products import OF_CHAIN, Product
from fhrpipe.study.sources import Source

_OURS = "fhrpipe."
_STORE = ".zarr"
_MOST_KEPT = 2048
"""Keeping every job of a large study would take as much memory as Snakemake does."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Job:
    """A call of `function(*outputs, **arguments)`."""

    function: str
    outputs: Sequence[str]
    arguments: Mapping[str, Any]
    recipe: Mapping[str, Any]
    """All that decides the result, other than what it reads. It names no folder."""
    record: str | None
    """Where it records what it was made from. A download is known by its checksum instead."""
    inputs: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The earlier results that it reads, by name."""
    files: Sequence[Path] = ()
    """The user's files and the downloads that it reads."""
    uses: Sequence[str] = ()
    """Further functions that it calls by name."""

    @cached_property
    def needs(self) -> list[str]:
        return [path for paths in self.inputs.values() for path in paths]


class Jobs:
    """Every job that a plan allows. A path that none makes is an `InputError`."""

    def __init__(self, plan: Plan, environment: str | None = None) -> None:
        """`environment` names the one that jobs run in, if it is not this process's."""
        self._environment = environment
        self.plan, self.products = plan, products.of_dataset(plan)
        self.overview = products.of_run(plan) if plan.config["overview"] else {}
        self.overview_folder = f"{plan.sources.results}/{plan.config['overview']}"
        self.at = lru_cache(_MOST_KEPT)(self._in_environment)
        """Return the job whose first output is a path."""
        self._downloads: dict[str, dict[str, Download]] = {}

    def download(self, path: str) -> Download | None:
        """Return what is to be at a path in the folder of downloads."""
        sources = self.plan.sources
        if not path.startswith(str(sources.downloads)):
            return None
        folder = Path(path).parent
        if folder.parent != sources.downloads or folder.name not in sources.names:
            return None
        if folder.name not in self._downloads:
            self._downloads[folder.name] = {}
            with suppress(InputError):  # A user's own files may lie there.
                found = sources[folder.name].dataset.downloads
                self._downloads[folder.name] = {str(each.path): each for each in found}
        return self._downloads[folder.name].get(path)

    def order(self, job: Job) -> str:
        """Return what `python -m fhrpipe.study.job` reads."""
        asked = {name: getattr(job, name) for name in ("function", "arguments", "recipe", "record")}
        inputs = [record_of(path, self.plan.sources.results) for path in job.needs]
        where = {"outputs": job.outputs, "files": job.files, "inputs": inputs}
        targets = [job.function, job.recipe["function"], *job.uses]
        where["modules"] = [target.partition(":")[0] for target in targets]
        return json.dumps(asked | where | {"functions": self.plan.functions}, default=str)

    def targets(self) -> list[str]:
        """Return what a run builds without being asked to."""
        sources = [self.plan.sources[name] for name in self.plan.sources.chosen]
        wanted = [
            product.outputs(source.paths.folder)
            for source in sources
            for product in self.products.values()
            if product.applies(source)
        ]
        across = (each for each in self.overview.values() if any(map(each.applies, sources)))
        wanted += [product.outputs(self.overview_folder) for product in across]
        return [path for outputs in wanted for path in outputs]

    def _in_environment(self, path: str) -> Job:
        job = self._job(path)
        if self._environment is None:
            return job
        return replace(job, recipe={**job.recipe, "environment": self._environment})

    def _job(self, path: str) -> Job:
        if found := self.download(path):
            arguments = {"url": found.url, "sha256": found.sha256}
            return self._call("study.source_jobs:download", [path], arguments, recorded=False)
        if not path.startswith(f"{self.plan.sources.results}/"):
            raise InputError(f"{path} is no file of a public dataset")
        name, _, inner = path.removeprefix(f"{self.plan.sources.results}/").partition("/")
        if name == self.plan.config["overview"]:
            return self._across(self.overview[inner.partition(".")[0]])
        source = self.plan.sources[name]
        if path == source.paths.study:
            return self._description(source, name)
        match inner.removesuffix(_STORE).split("/"):
            case ["simulated", recording] if source.cohort:
                return self._simulation(source, _known(source, recording))
            case ["stages", stage, recording, *keys]:
                return self._stage(source, _known(source, recording), Node(stage, tuple(keys)))
            case [folder, recording, file]:
                return self._product(source, f"{folder}/{file}", recording)
        return self._product(source, inner, None)

    def _description(self, source: Source, name: str) -> Job:
        files = [spec.path for spec in source.recordings.values() if source.dataset.header_columns]
        what = {"text": self.plan.study(name).to_json(), "columns": source.dataset.header_columns}
        outputs = [source.paths.study]
        return self._call(
            "study.source_jobs:describe", outputs, what, {"headers": files}, files=files
        )

    def _stage(self, source: Source, recording: str, node: Node) -> Job:
        step, paths = (
            self.plan.graph.step(node, self.plan.supplied(source, recording)),
            source.paths,
        )
        named = {
            name: [
                paths.node(recording, one)
                for one in (nodes if isinstance(nodes, list) else [nodes])
            ]
            for name, nodes in step.inputs.items()
        }
        arguments = {
            "function": step.function,
            "inputs": {
                name: named[name] if isinstance(nodes, list) else named[name][0]
                for name, nodes in step.inputs.items()
            },
            "arguments": step.arguments,
            "optional": list(step.optional),
            "refusal": step.refusal,
            "lookup": step.method and _lookup(step.method),
        }
        if source.cohort and not step.inputs:
            named["simulated"] = [paths.simulated(recording)]
        output = paths.node(recording, node)
        return Job(
            function=f"{_OURS}stages.run:store",
            outputs=[output],
            arguments=arguments,
            recipe=_stage_recipe(step),
            record=record_of(output, self.plan.sources.results),
            inputs=named,
            files=step.files,
            uses=[getattr(step.method, step.part)] if step.method else [],
        )

    def _simulation(self, source: Source, recording: str) -> Job:
        sources, name = self.plan.sources, source.dataset.name
        files = sources.ingredients(name)
        arguments = {"cohort": name, "member": source.recordings[recording].name}
        where = {"data_root": (sources.data_root or sources.downloads) if files else None}
        output = source.paths.simulated(recording)
        return self._call("study.source_jobs:simulate", [output], arguments, where, files=files)

    def _product(self, source: Source, path: str, recording: str | None) -> Job:
        name, at, rest = path.partition(OF_CHAIN)
        product, tag = self.products.get(name := name.partition(".")[0]), ""
        if at and product:
            tag = at + rest.removesuffix(product.suffixes[0])
            product = products.of_dataset(self.plan, self._chain(tag))[name]
            product = product if product.one_chain else None
        if not product or not product.possible or (recording and not product.has_copies):
            raise InputError(f"{source.paths.folder}: this run cannot make {name}{tag}")
        arguments, shown = dict(product.arguments), list(source.recordings)
        if product.one_recording:
            arguments["recording"] = recording or self.plan.example(source.dataset.name)
            shown = [_known(source, arguments["recording"])]
        if product.one_column:
            chosen = recording and source.columns[_known(source, recording, "column")]
            arguments["column"] = chosen or self.plan.column(source.dataset.name)
        return self._call(
            product.function,
            product.outputs(source.paths.folder, recording, tag),
            arguments,
            {"folder": source.paths.folder, "function": _OURS + product.function},
            inputs=_inputs(product, source, shown),
            through=product.through or "study.results:gather",
        )

    def _chain(self, tag: str) -> Chain:
        chains = {chain.file_name: chain for chain in self.plan.chains}
        if (name := tag.removeprefix(OF_CHAIN)) not in chains:
            raise InputError(f"this run has no chain {name!r}; choose from {', '.join(chains)}")
        return chains[name]

    def _across(self, product: Product) -> Job:
        sources = [self.plan.sources[name] for name in self.plan.sources.chosen]
        each = [_inputs(product, source, source.recordings) for source in sources]
        job = self._call(
            product.function,
            product.outputs(self.overview_folder),
            {},
            {"folders": [source.paths.folder for source in sources]}
            | ({"function": _OURS + product.function} if product.through else {}),
            through=product.through,
            inputs={name: [path for one in each for path in one[name]] for name in each[0]},
        )
        return replace(job, recipe={**job.recipe, "datasets": self.plan.sources.chosen})

    def _call(
        self,
        function: str,
        outputs: list[str],
        arguments: Mapping[str, Any],
        where: Mapping[str, Any] | None = None,
        *,
        through: str | None = None,
        recorded: bool = True,
        **reads: Any,
    ) -> Job:
        """`where` holds the arguments that only say where things lie."""
        called = _OURS + (through or function)
        return Job(
            function=called,
            outputs=outputs,
            arguments={**arguments, **(where or {})},
            recipe=_recipe(_OURS + function, arguments, called),
            record=record_of(outputs[0], self.plan.sources.results) if recorded else None,
            **reads,
        )


def record_of(output: str, results: str) -> str:
    """Return where the record of a result lies."""
    if output.endswith(_STORE):
        return f"{output}/{RECORD}"
    dataset, _, inner = output.removeprefix(f"{results}/").partition("/")
    return f"{results}/{dataset}/records/{inner}.json"


def _known(source: Source, key: str, kind: str = "recording") -> str:
    if key not in (ids := source.columns if kind == "column" else source.recordings):
        hint = suggest(key, ids)
        raise InputError(f"dataset {source.dataset.name} has no {kind} {key!r}; {hint}")
    return key


def _inputs(product: Product, source: Source, recordings: Iterable[str]) -> dict[str, list[str]]:
    paths, specs = source.paths, source.recordings
    return {
        "study": [paths.study],
        "scores": [paths.scores] * product.scores,
        "stores": [
            paths.node(each, node)
            for each in recordings
            for node in stores_of(product.nodes, specs[each])
        ],
    }


def _lookup(method: Method) -> str:
    kind = "canceller" if isinstance(method, Canceller) else "estimator"
    return f"{_OURS}catalog.registry:{kind}"


def _stage_recipe(step: Step) -> dict[str, Any]:
    function, runner = f"{_OURS}stages.{step.function}", f"{_OURS}stages.run:store"
    how = {"optional": list(step.optional), "refusal": step.refusal, "inputs": list(step.inputs)}
    if not step.method:
        return _recipe(function, step.arguments, runner) | how
    entry = {key: each for key, each in vars(step.method).items() if key not in ("about", "plain")}
    code = code_of(step.method, step.part)
    recipe = _recipe(function, step.arguments, runner, *code, step.method.params)
    return recipe | how | {"method": entry}


def _recipe(function: str, arguments: Mapping[str, Any], *uses: str) -> dict[str, Any]:
    """A file counts by its name, which tells its format, and by its checksum."""
    plain = json.dumps(
        arguments, default=lambda one: one.name if isinstance(one, Path) else str(one)
    )
    code = code_digest(function, *uses)
    return {"function": function, "arguments": json.loads(plain), "code": code}
