"""The stretches in which a method withholds the heart rate, each with its reason."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fhrpipe.analysis.trace import Stretch
from fhrpipe.core.model import TRACE_HZ, Ints
from fhrpipe.core.status import Withheld
from fhrpipe.dsp.runs import runs

REASON_LABELS = {
    Withheld.NO_SIGNAL.code: "no signal",
    Withheld.TOO_FAINT.code: "too faint",
    Withheld.FOLLOWS_MOTHER.code: "follows the mother",
    Withheld.ARTEFACT.code: "artefact",
    Withheld.OUT_OF_RANGE.code: "out of range",
}
"""The wording of each reason in reports."""


@dataclass(frozen=True)
class Gap(Stretch):
    """A stretch that is withheld for one reason."""

    reason: str


def withheld_stretches(codes: Ints | None, start_s: float = 0) -> tuple[Gap, ...]:
    """Group a result's 4 Hz `withheld` codes into stretches, from `start_s` on."""
    if codes is None:
        return ()
    codes = np.where(np.arange(len(codes)) < start_s * TRACE_HZ, 0, codes)
    return tuple(
        Gap(start / TRACE_HZ, stop / TRACE_HZ, Withheld(codes[start]).code)
        for start, stop in np.column_stack(runs(codes.astype(np.uint8))).tolist()
    )


def describe_withheld(withheld: Iterable[Mapping[str, Any]]) -> str:
    """Summarise the `withheld` list of analysis.json as seconds per reason, the longest first."""
    total_s = Counter[str]()
    for gap in withheld:
        total_s[gap["reason"]] += gap["end_s"] - gap["start_s"]
    totals = total_s.most_common()
    return ", ".join(f"{REASON_LABELS[reason]} for {max(s, 1):.0f} s" for reason, s in totals)
