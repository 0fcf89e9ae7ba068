"""The graph of one recording, in memory. Each block is computed when it is read."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import xarray as xr

from fhrpipe.catalog import registry
from fhrpipe.catalog.chain import Chain
from fhrpipe.catalog.params.base import Settings
from fhrpipe.catalog.tuning import Tuning
from fhrpipe.catalog.variants import DEFAULT_CANCELLER, DEFAULT_METHOD, join_variant, split_variant
from fhrpipe.core.errors import InputError, UnsupportedError
from fhrpipe.core.excerpt import cut
from fhrpipe.core.model import Recording
from fhrpipe.stages.assignments import assign
from fhrpipe.stages.graph import (
    NO_FILES,
    READ,
    RESIDUAL_INPUTS,
    Graph,
    Supplied,
    fetal_ecg_of,
    filtered_of,
    signal_of,
)
from fhrpipe.stages.leads import require_leads, require_twins
from fhrpipe.stages.quality import best_lead
from fhrpipe.stages.read import as_dataset
from fhrpipe.stages.residual import residual
from fhrpipe.stages.run import call, over
from fhrpipe.store.paths import Node, chain_node


class Stages:
    """Any stage of one recording. `ecg` is the one that counts as its fetal ECG."""

    def __init__(
        self, recording: Recording, graph: Graph, ecg: Node, given: Supplied = NO_FILES
    ) -> None:
        self.recording, self.raw, self.graph = recording, as_dataset(recording), graph
        self._ecg, self._given, self._made = ecg, given, {READ: self.raw}

    def without_mother_of(self, chain: Chain) -> xr.Dataset:
        """Return what a chain's canceller leaves. With none, the leads less her beats."""
        if chain.signal_label:
            return self.dataset(signal_of(chain))
        return residual(*map(self.dataset, RESIDUAL_INPUTS))

    @property
    def fetal_ecg(self) -> xr.Dataset:
        """What the canceller leaves of every lead, in a band that keeps the beat's shape."""
        return self.dataset(self._ecg)

    def fetal_ecgs(self, span_s: tuple[float, float] | None = None) -> list[xr.Dataset]:
        """Return it before denoising, and after it if asked for; perhaps of a span alone."""
        made = None
        if span_s is not None:
            made = {READ: as_dataset(cut(self.recording, *span_s))}
        nodes = dict.fromkeys([Node("cancelled", self._ecg.keys), self._ecg])
        return [self.dataset(node, made) for node in nodes]

    def dataset(self, node: Node, made: dict[Node, xr.Dataset] | None = None) -> xr.Dataset:
        """Return any stage of the graph. `made` holds those that are there already."""
        made = self._made if made is None else made
        if node not in made:
            step = self.graph.step(node, self._given)
            inputs = over(step.inputs, lambda each: self.dataset(each, made))
            made[node] = call(step.function, inputs, step.arguments)
        return made[node]


class Pipeline(Stages):
    """One chain on one recording. Making it checks the choices, and computes nothing.

    `params` may set the steps of the chain, those of `fetal_ecg` if `with_ecg`, and `further` ones
    that the caller runs itself.
    """

    def __init__(
        self,
        recording: Recording,
        *,
        method: str = DEFAULT_METHOD,
        cancel: str = DEFAULT_CANCELLER,
        denoise: bool = False,
        mains: float | None = None,
        min_confidence: float | None = None,
        params: Mapping[str, Any] | None = None,
        fetuses: int = 1,
        with_ecg: bool = False,
        further: Collection[str] = (),
    ) -> None:
        if mains not in (None, 50, 60):
            raise InputError(f"the mains frequency must be 50 or 60, not {mains!r}")
        if min_confidence is not None and not 0 <= min_confidence <= 1:
            raise InputError(f"the least confidence must be from 0 to 1, not {min_confidence!r}")
        if fetuses not in (1, 2):
            raise InputError(f"the number of fetuses must be 1 or 2, not {fetuses!r}")
        name, variant = split_variant(method)
        self.estimator = registry.estimator(name)
        require_twins(self.estimator, fetuses)
        given = Supplied(replace(NO_FILES.spec, fetuses=int(fetuses)))
        if cancel == registry.OWN and self.estimator.own_filter:  # As the tables name it.
            cancel = DEFAULT_CANCELLER
        self.cancel = cancel = join_variant(*split_variant(cancel))
        self.canceller = registry.canceller(split_variant(cancel)[0])
        before = (registry.OWN, False) if self.estimator.own_filter else (cancel, bool(denoise))
        self.chain = Chain(*before, name, variant)
        self._fhr, ecg = chain_node("fhr", self.chain), fetal_ecg_of(cancel, denoise=denoise)

        plain = Graph(Tuning(), [self.chain])
        plain.tuning.canceller(cancel)
        steps = plain.settings([self._fhr, *[ecg] * with_ecg])
        steps |= {step: plain.tuning.step(step) for step in further}
        self.tuning = Tuning(overrides=assign(params or {}, steps, name))
        super().__init__(recording, Graph(self.tuning, [self.chain], mains), ecg, given)
        self.settings: dict[str, Settings] = self.graph.settings([self._fhr, *[ecg] * with_ecg]) | {
            step: self.tuning.step(step) for step in further
        }
        """Those in force, by the name of their step."""

        self.min_confidence = min_confidence
        try:
            require_leads(self.raw, self.canceller)
            require_leads(self.raw, self.estimator)
        except UnsupportedError as error:
            hint = "name the leads with --leads and --thoracic, or choose another method"
            raise UnsupportedError(f"{recording.path}: {error}; {hint}") from None

    @property
    def filtered(self) -> xr.Dataset:
        return self.dataset(filtered_of(self.chain))

    @cached_property
    def signal(self) -> xr.Dataset:
        """What the estimator reads: for a single-lead method, the lead of best quality."""
        signal = self.dataset(signal_of(self.chain))
        return signal if self.estimator.multi_lead else signal.isel(lead=[best_lead(signal)])

    @property
    def without_mother(self) -> xr.Dataset:
        """What the estimator reads after a canceller. With none, the leads less her beats."""
        return self.signal if self.chain.signal_label else self.without_mother_of(self.chain)

    @cached_property
    def traces(self) -> xr.Dataset:
        chosen = {signal_of(self.chain): self.signal}
        # What is made of one lead must not be kept as if it were made of all.
        traces = self.dataset(self._fhr, None if self.estimator.multi_lead else self._made | chosen)
        if self.min_confidence is None:
            return traces
        return traces.assign_attrs(min_confidence=self.min_confidence)
