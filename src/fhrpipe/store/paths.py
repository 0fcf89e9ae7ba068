"""Where a dataset's results lie."""

import sys
from dataclasses import dataclass
from typing import NamedTuple

from fhrpipe.catalog.chain import Chain

SUMMARY = "summary.json"
"""Inside the store of the scores: what a run prints of them at its end."""


class Node(NamedTuple):
    """One of the stores of a recording: its stage, and the keys that tell it from the others."""

    stage: str
    keys: tuple[str, ...] = ()


def chain_node(stage: str, chain: Chain) -> Node:
    return Node(stage, (chain.signal_key, chain.method_key))


@dataclass(frozen=True)
class Paths:
    """The paths below `results/<dataset>`. The workflow passes wildcards in place of names."""

    folder: str

    @property
    def study(self) -> str:
        return f"{self.folder}/study.json"

    @property
    def scores(self) -> str:
        return f"{self.folder}/stages/scores.zarr"

    @property
    def summary(self) -> str:
        return f"{self.scores}/{SUMMARY}"

    def record(self, name: str) -> str:
        """Return the record of a table, a figure or anything else that is no store."""
        return f"{self.folder}/records/{name}.json"

    def simulated(self, recording: str) -> str:
        return f"{self.folder}/simulated/{recording}"

    def store(self, stage: str, recording: str, *keys: str) -> str:
        """Return `stages/<stage>/<recording>[/<key>...].zarr`."""
        # A large plan names each path many times.
        return sys.intern("/".join((self.folder, "stages", stage, recording, *keys)) + ".zarr")

    def node(self, recording: str, node: Node) -> str:
        return self.store(node.stage, recording, *node.keys)

    def fhr(self, recording: str, chain: Chain) -> str:
        return self.node(recording, chain_node("fhr", chain))
