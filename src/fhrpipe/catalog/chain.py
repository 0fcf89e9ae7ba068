"""A chain: the canceller, optional denoising and estimator that lead from an ECG to a fetal rate.

A chain has keys, which stand in the paths of its stores, and labels, which users read.
"""

from dataclasses import dataclass
from enum import Enum, auto

from fhrpipe.catalog.registry import EXTERNAL, OWN
from fhrpipe.catalog.variants import DEFAULT_VARIANT, join_variant

_DENOISED = "+denoised"


def path_key(choice: str) -> str:
    """Write `name:variant` as `name.variant`, for a path. No name holds a dot."""
    return choice.replace(":", ".")


def from_path_key(key: str) -> str:
    """Undo `path_key`."""
    return key.replace(".", ":")


class ChainKind(Enum):
    """What precedes a chain's estimator."""

    CANCELLED = auto()
    """A canceller, and perhaps denoising."""
    OWN = auto()
    """A filter alone: the estimator removes the maternal ECG itself."""
    EXTERNAL = auto()
    """Nothing: another program found the result."""


@dataclass(frozen=True)
class Chain:
    """A canceller (`name`, `name:variant`, "own" or "external"), denoising, and an estimator."""

    canceller: str
    denoise: bool
    method: str
    variant: str = DEFAULT_VARIANT

    @property
    def kind(self) -> ChainKind:
        """What precedes the estimator."""
        kinds = {OWN: ChainKind.OWN, EXTERNAL: ChainKind.EXTERNAL}
        return kinds.get(self.canceller, ChainKind.CANCELLED)

    @property
    def choice(self) -> str:
        """The estimator as a user chooses it: `name`, or `name:variant`."""
        return join_variant(self.method, self.variant)

    @property
    def signal_key(self) -> str:
        """The steps before the estimator in a path, such as `template+denoised`."""
        return path_key(self.canceller) + (_DENOISED if self.denoise else "")

    @property
    def method_key(self) -> str:
        """The estimator in a path, such as `nmf.literal`."""
        return path_key(self.choice)

    @property
    def key(self) -> str:
        """What identifies the chain in stores, such as `template/nmf`."""
        return f"{self.signal_key}/{self.method_key}"

    @property
    def file_name(self) -> str:
        """The whole chain as one name in a path, such as `template+nmf`."""
        if self == RECORDED:
            return "recorded"
        if self.kind is ChainKind.OWN:
            return self.method_key
        return f"{self.signal_key}+{self.method_key}"

    @property
    def signal_label(self) -> str | None:
        """The steps before the estimator, such as `template + denoise`; None with no canceller."""
        if self.kind is not ChainKind.CANCELLED:
            return None
        return f"{self.canceller} + denoise" if self.denoise else self.canceller

    @property
    def method_label(self) -> str:
        """The estimator as users read it, such as `nmf:literal`."""
        if self == RECORDED:
            return "recorded trace"
        return f"{self.choice} (external)" if self.kind is ChainKind.EXTERNAL else self.choice

    @property
    def label(self) -> str:
        """The name that tables and figures show."""
        return " + ".join(filter(None, [self.signal_label, self.method_label]))

    @classmethod
    def from_key(cls, key: str) -> "Chain":
        """Return the chain that has this `key`."""
        return cls.from_keys(*key.split("/"))

    @classmethod
    def from_keys(cls, signal_key: str, method_key: str) -> "Chain":
        """Return the chain that has this `signal_key` and `method_key`."""
        method, _, variant = method_key.partition(".")
        canceller = from_path_key(signal_key.removesuffix(_DENOISED))
        return cls(canceller, signal_key.endswith(_DENOISED), method, variant or DEFAULT_VARIANT)


RECORDED = Chain(EXTERNAL, False, "trace", "recorded")
"""The only chain of a CTG or a list of beats, which is a fetal rate as it was recorded.

It cannot clash with another program's results, since their chains have no variant.
"""
