"""Which stage follows which, with what settings.

The command, the API and the workflow's rules all read this, so they offer the same settings and
give the same numbers. It imports no stage: planning a run needs no numerical library.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from fhrpipe.catalog import registry
from fhrpipe.catalog.chain import RECORDED, Chain, ChainKind, from_path_key, path_key
from fhrpipe.catalog.params.base import Settings, values_for
from fhrpipe.catalog.params.filters import PRESETS
from fhrpipe.catalog.tuning import FILTER, Tuning
from fhrpipe.catalog.variants import DEFAULT, join_variant, split_variant, wide_band_preset
from fhrpipe.core.errors import InputError, suggest
from fhrpipe.core.status import Status
from fhrpipe.io.datasets.spec import RecordingSpec
from fhrpipe.stages.guide import GUIDE
from fhrpipe.store.paths import Node, chain_node

STAGES = {
    **dict.fromkeys(["read", "reference", "clinical"], 0),
    **dict.fromkeys(["filtered", "cancelled", "denoised", "morphology"], 1),
    **dict.fromkeys(["maternal", "spectrogram", "activations", "fhr"], 2),
}
"""How many keys each stage has. The method of `Graph` with its name describes it."""
READ, REFERENCE, CLINICAL = Node("read"), Node("reference"), Node("clinical")
WIDE = "+wideband"
"""After a canceller's key: its input passes a front end that keeps the beat's shape."""
ALL, EACH = "all", "each"
"""The last key of `maternal`: whether she is sought in all leads at once, or in each alone."""
_MOTHER = Node("maternal", ("track", ALL))
RESIDUAL_INPUTS = (Node("filtered", ("track",)), _MOTHER)
"""The inputs of `residual`, both of which `track` makes anyway."""


@dataclass(frozen=True)
class Step:
    """How a store is made: `function(**inputs, **arguments)`, with the inputs as datasets."""

    function: str
    """"module:name", in this folder."""
    inputs: Mapping[str, Node | list[Node]] = field(default_factory=dict)
    arguments: Mapping[str, Any] = field(default_factory=dict)
    settings: Mapping[str, Settings] = field(default_factory=dict)
    """Where the arguments come from, by the name under which a user sets them."""
    method: registry.Method | None = None
    part: str = "function"
    """Which of the method's functions it calls."""
    files: Sequence[Path] = ()
    """The user's files that it reads."""
    optional: Collection[str] = ()
    """The inputs that it takes even if they hold a failure. Any other's failure is handed on."""
    refusal: Status = Status.FAILED
    """What it means if the function refuses its input."""

    @property
    def needs(self) -> list[Node]:
        lists = (each if isinstance(each, list) else [each] for each in self.inputs.values())
        return [node for nodes in lists for node in nodes]


@dataclass(frozen=True)
class Supplied:
    """The files of one recording."""

    spec: RecordingSpec = RecordingSpec(name="", path=Path())  # noqa: RUF009 (it is frozen)
    external: Mapping[str, Sequence[Path]] = field(default_factory=dict)
    """What each other program found, the main file first."""
    truth: Mapping[str, Path] | None = None
    """A simulation's true fetal `signal` and `beats`."""


NO_FILES = Supplied()


class Holdings(Protocol):
    """What decides which stores a recording has."""

    @property
    def is_trace(self) -> bool: ...
    @property
    def has_reference(self) -> bool: ...


class Absent(NamedTuple):
    """Why a recording has no such store."""

    status: Status
    reason: str


def stored_as(node: Node, recording: Holdings) -> Node | Absent:
    """Return the store that holds a node, or why there is none to make.

    A CTG or a list of beats is its own rate once it is read, and skips every stage of an ECG.
    """
    if node == chain_node("fhr", RECORDED):
        return READ if recording.is_trace else Absent(Status.UNSUPPORTED, "it is an ECG")
    if not recording.is_trace or node in (READ, CLINICAL):
        return node
    if node.stage != REFERENCE.stage:
        return Absent(Status.UNSUPPORTED, "it is a CTG or a list of beats, and holds no ECG")
    return node if recording.has_reference else Absent(Status.NO_REFERENCE, "none was given")


def stores_of(nodes: Iterable[Node], recording: Holdings) -> list[Node]:
    """Return the stores that a recording has of these nodes."""
    found = (stored_as(node, recording) for node in nodes)
    return list(dict.fromkeys(each for each in found if isinstance(each, Node)))


def filtered_of(chain: Chain) -> Node:
    """Return a chain's filtered leads; for an external one, the raw leads."""
    if chain.kind is ChainKind.EXTERNAL:
        return READ
    if chain.kind is ChainKind.CANCELLED:
        return Node("filtered", (_canceller(chain.canceller).filter,))
    if not (preset := registry.estimator(chain.method).own_filter):
        raise InputError(f"{chain.method} needs a canceller")
    return Node("filtered", (preset,))


def signal_of(chain: Chain) -> Node:
    """Return the signal that a chain's estimator reads; for an external one, the raw leads."""
    if chain.kind is not ChainKind.CANCELLED:
        return filtered_of(chain)
    return Node("denoised" if chain.denoise else "cancelled", (path_key(chain.canceller),))


def viewed_of(chain: Chain) -> tuple[Node, ...]:
    """Return the stores that give a chain's ECG without the mother."""
    return (signal_of(chain),) if chain.kind is ChainKind.CANCELLED else RESIDUAL_INPUTS


def fetal_ecg_of(canceller: str, *, denoise: bool) -> Node:
    """Return what a canceller leaves in a band that keeps the beat's shape."""
    entry = _canceller(canceller)
    key = path_key(canceller) + WIDE * (wide_band_preset(entry) != entry.filter)
    return Node("denoised" if denoise else "cancelled", (key,))


def is_spectral(chain: Chain) -> bool:
    ours = chain.kind is not ChainKind.EXTERNAL
    return ours and registry.estimator(chain.method).activations is not None


@dataclass(frozen=True)
class Graph:
    """The stages under one set of choices."""

    tuning: Tuning
    chains: Sequence[Chain]
    mains: float | None = None
    each_lead: Collection[str] = ()
    """The multi-lead methods that also run on each lead alone: every variant, or the one named."""

    def step(self, node: Node, given: Supplied = NO_FILES) -> Step:
        if STAGES.get(node.stage) != len(node.keys):
            raise InputError(f"no stage makes {'/'.join([node.stage, *node.keys])}")
        if isinstance(absent := stored_as(node, given.spec), Absent):
            return Step("recorded:absent", {}, absent._asdict())
        describe: Callable[..., Step] = getattr(self, f"_{node.stage}")
        return describe(given, *node.keys)

    def upstream(self, nodes: Iterable[Node]) -> list[Node]:
        """Return the nodes and all that they are made from, each after its inputs."""
        found: dict[Node, None] = {}

        def visit(node: Node) -> None:
            if node not in found:
                for each in self.step(node).needs:
                    visit(each)
                found[node] = None

        for node in nodes:
            visit(node)
        return list(found)

    def settings(self, nodes: Iterable[Node]) -> dict[str, Settings]:
        """Return every setting that the nodes depend on, by the name of its step."""
        steps = map(self.step, self.upstream(nodes))
        return {name: each for step in steps for name, each in step.settings.items()}

    def spectrogram_of(self, chain: Chain) -> Node:
        """Let a variant share the default's spectrogram, where their settings for it agree."""
        default, own = (
            values_for(self.tuning.estimator(f"{chain.method}:{variant}").settings, "spectrogram")
            for variant in (DEFAULT, chain.variant)
        )
        shared = Chain(chain.canceller, chain.denoise, chain.method) if default == own else chain
        return chain_node("spectrogram", shared)

    def _read(self, given: Supplied) -> Step:
        spec = given.spec
        part = {"start_s": spec.excerpt_start_s, "end_s": spec.excerpt_end_s}
        if spec.is_trace:
            where = {"path": spec.path, "fs": spec.fs, **part}
            return Step(
                "recorded:read", {}, where, files=spec.signal_files, refusal=Status.UNREADABLE
            )
        how: dict[str, Any] = {
            "path": spec.path,
            "leads": spec.leads,
            "thoracic": spec.thoracic,
            "fs": spec.fs,
        }
        how |= {"more_paths": spec.more_paths, "variable": spec.array_name, **part}
        return Step("read:read", {}, how, files=spec.signal_files, refusal=Status.UNREADABLE)

    def _reference(self, given: Supplied) -> Step:
        spec = given.spec
        twin = {"twin_path": spec.twin_reference} if spec.twin_reference else {}
        function = "twin_reference:references" if twin else "excerpt:reference"
        guided = spec.has_reference and spec.reference_offset_s == "auto"
        return Step(
            "recorded:reference" if spec.is_trace else function,
            {"raw": READ} | ({"traces": READ if spec.is_trace else GUIDE} if guided else {}),
            {
                "path": spec.reference,
                "kind": spec.reference_kind,
                "unit": spec.reference_unit,
                "label": spec.reference_label,
                "offset": spec.reference_offset_s,
                **({"fs": spec.fs} if spec.is_trace else twin),
            },
            files=spec.reference_files,
            optional=("traces",),
            refusal=Status.BAD_REFERENCE,
        )

    def _filtered(self, given: Supplied, preset: str) -> Step:
        if preset not in PRESETS:
            raise InputError(f"unknown filter preset {preset!r}; {suggest(preset, PRESETS)}")
        settings = self.tuning.preset(preset)
        arguments = {"preset": preset, "params": values_for(settings), "mains": self.mains}
        return Step("filter:filtered", {"raw": READ}, arguments, {FILTER + preset: settings})

    def _maternal(self, given: Supplied, preset: str, leads: str) -> Step:
        inputs = {"filtered": Node("filtered", (preset,))}
        return self._plain("maternal:maternal", "maternal", inputs, alone=leads == EACH)

    def _cancelled(self, given: Supplied, key: str) -> Step:
        text = from_path_key(key.removesuffix(WIDE))
        entry, settings = _canceller(text), self.tuning.canceller(text).settings
        preset = wide_band_preset(entry) if key.endswith(WIDE) else entry.filter
        inputs = {"filtered": Node("filtered", (preset,))}
        if entry.needs_mother:
            # A lead alone is searched in the band in which her beat is then fitted to it.
            alone = Node("maternal", (entry.filter, EACH))
            inputs["maternal"] = _MOTHER if entry.multi_lead else alone
        return Step(
            "cancel:cancelled",
            inputs,
            {"name": entry.name, "params": values_for(settings)},
            {text: settings},
            entry,
        )

    def _denoised(self, given: Supplied, key: str) -> Step:
        return self._plain("denoise:denoised", "denoise", {"cancelled": Node("cancelled", (key,))})

    def _spectrogram(self, given: Supplied, *keys: str) -> Step:
        chain = Chain.from_keys(*keys)
        inputs = {"signal": signal_of(chain)}
        return self._of_method("spectral:spectrogram", chain, "spectrogram", inputs)

    def _activations(self, given: Supplied, *keys: str) -> Step:
        chain = Chain.from_keys(*keys)
        inputs = {"spectrogram": self.spectrogram_of(chain)}
        return self._of_method("spectral:activations", chain, "activations", inputs)

    def _fhr(self, given: Supplied, *keys: str) -> Step:
        chain = Chain.from_keys(*keys)
        if chain.kind is ChainKind.EXTERNAL:
            if chain not in self.chains:
                raise InputError(f"the config's `external` names no {chain.method!r}")
            return _external(chain.method, given.external.get(chain.method, ()))
        entry = registry.estimator(chain.method)
        asked = {chain.method, f"{chain.method}:{chain.variant}"} & set(self.each_lead)
        twins = {"fetuses": given.spec.fetuses} if given.spec.fetuses > 1 else {}
        if self.delay_s(chain):
            return self._replayed(chain, each_lead=bool(asked), **twins)
        inputs = {"signal": signal_of(chain)}
        if entry.activations:
            inputs["activations"] = chain_node("activations", chain)
        if entry.needs_mother and entry.multi_lead:
            inputs["maternal"] = _MOTHER
        are_leads = chain.kind is ChainKind.OWN or not _canceller(chain.canceller).components
        if entry.needs_mother and are_leads and (asked or not entry.multi_lead):
            inputs["maternal_alone"] = Node("maternal", (*filtered_of(chain).keys, EACH))
        inputs = (
            _maternal_qrs(chain, entry.multi_lead, alone=bool(asked) or not entry.multi_lead)
            | inputs
        )
        return self._of_method(
            "estimate:estimated", chain, "fhr", inputs, each_lead=bool(asked), **twins
        )

    def delay_s(self, chain: Chain) -> float:
        """Return the delay of a chain that is replayed as a stream, or else 0."""
        if chain.method != "track" or chain.kind is ChainKind.EXTERNAL:
            return 0.0
        chosen = self.tuning.estimator(join_variant(chain.method, chain.variant)).settings
        return float(values_for(chosen)["delay_s"])

    def _replayed(self, chain: Chain, **arguments: Any) -> Step:
        """A stream reads the raw leads: its own filters and damage checks see no later sample."""
        (preset,) = filtered_of(chain).keys
        front_end = self.tuning.preset(preset)
        arguments |= {"front_end": values_for(front_end), "mains": self.mains}
        step = self._of_method("replay:replayed", chain, "fhr", {"raw": READ}, **arguments)
        return replace(step, settings={FILTER + preset: front_end, **step.settings})

    def _clinical(self, given: Supplied) -> Step:
        chains = [RECORDED] if given.spec.is_trace else self.chains
        traces = stores_of((chain_node("fhr", chain) for chain in chains), given.spec)
        reference = {node.stage: node for node in stores_of([REFERENCE], given.spec)}
        return self._plain(
            "clinical:readings",
            "clinical",
            {"raw": READ, **reference, "traces": traces},
            optional=("reference", "traces"),
            chains=[chain.key for chain in chains],
        )

    def _morphology(self, given: Supplied, key: str) -> Step:
        canceller = from_path_key(key)
        timing = [
            chain
            for chain in self.chains
            if (chain.canceller == canceller or chain.kind is ChainKind.OWN)
            and not is_spectral(chain)
        ]
        return self._plain(
            "morphology:morphology",
            "average-beat",
            {
                "cancelled": fetal_ecg_of(canceller, denoise=False),
                "denoised": fetal_ecg_of(canceller, denoise=True),
                "reference": REFERENCE,
                "traces": [chain_node("fhr", chain) for chain in timing],
            },
            optional=("reference", "traces"),
            chains=[chain.label for chain in timing],
            truth=None if _canceller(canceller).components else given.truth,
        )

    def _plain(
        self,
        function: str,
        name: str,
        inputs: Mapping[str, Node | list[Node]],
        optional: Collection[str] = (),
        **arguments: Any,
    ) -> Step:
        settings = self.tuning.step(name)
        arguments["params"] = values_for(settings)
        return Step(function, inputs, arguments, {name: settings}, optional=optional)

    def _of_method(
        self, function: str, chain: Chain, stage: str, inputs: Mapping[str, Node], **arguments: Any
    ) -> Step:
        entry, text = registry.estimator(chain.method), join_variant(chain.method, chain.variant)
        if stage != "fhr" and not entry.activations:
            raise InputError(f"{entry.name} has no {stage}")
        settings = self.tuning.estimator(text).settings
        arguments |= {"name": entry.name, "params": values_for(settings, stage)}
        if stage != "fhr":
            return Step(function, inputs, arguments, method=entry, part=stage)
        return Step(function, inputs, arguments, {text: settings}, entry)


def _canceller(text: str) -> registry.Canceller:
    return registry.canceller(split_variant(text)[0])


def _maternal_qrs(chain: Chain, together: bool, *, alone: bool) -> dict[str, Node]:
    """Name the maternal beats that a chain's rates are compared with.

    The row of one lead has those of that lead, unless the canceller has mixed the leads.
    """
    if chain.kind is ChainKind.OWN:
        mixed = False
    elif (entry := _canceller(chain.canceller)).name == "none":  # For signals with no mother.
        return {}
    else:
        mixed = entry.multi_lead and (entry.needs_mother or entry.components)
    each = Node("maternal", (*filtered_of(chain).keys, EACH))
    wanted = {"maternal": together or mixed, "maternal_alone": alone and not mixed}
    nodes = {"maternal": _MOTHER, "maternal_alone": each}
    return {name: node for name, node in nodes.items() if wanted[name]}


def _external(name: str, files: Sequence[Path]) -> Step:
    return Step(
        "external:external",
        {"raw": READ},
        {"name": name, "path": files[0] if files else None},
        files=files,
        refusal=Status.UNREADABLE,
    )
