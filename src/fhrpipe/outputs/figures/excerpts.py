"""Cut a few seconds of ECG out of a recording of any length, and draw them with their beats."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fhrpipe.core.model import Floats, Reference
from fhrpipe.outputs.figures.colours import INK, REFERENCE
from fhrpipe.outputs.figures.style import explain
from fhrpipe.store.signals import span_of


@dataclass(frozen=True)
class EcgSnippet:
    """A few seconds of one lead. `samples` has NaN where the signal is missing."""

    samples: Floats
    start_s: float
    fs: float
    lead: str
    unit: str

    @classmethod
    def cut(
        cls, store: xr.Dataset, lead: int, start_s: float, length_s: float, kind: str = "abdominal"
    ) -> "EcgSnippet":
        """Read one lead of a signal store. `kind` is "abdominal" or "thoracic"."""
        prefix = "thoracic_" if kind == "thoracic" else ""
        fs = store.attrs["fs"]
        first = round(start_s * fs)
        samples = store.variables[kind][lead, first : first + round(length_s * fs)].values
        name, unit = (str(store[prefix + key].values[lead]) for key in ("lead", "units"))
        return cls(samples, first / fs, fs, name, "µV" if unit == "uV" else "arbitrary unit")

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.samples) / self.fs

    @property
    def valid_share(self) -> float:
        """The share of its samples that are not missing."""
        return float(np.isfinite(self.samples).mean())

    def draw(self, axes: Axes, colour: str = INK) -> None:
        time_s = self.start_s + np.arange(len(self.samples)) / self.fs
        axes.plot(time_s, self.samples, color=colour, linewidth=0.5)
        axes.set(xlim=(self.start_s, self.end_s), ylabel=self.unit)
        if not self.valid_share:
            explain(axes, "No signal")

    def mark(self, axes: Axes, beats_s: Floats, shape: str, colour: str, height: float) -> None:
        """Mark beats with a matplotlib marker `shape`, at a `height` from 0 to 1 of the panel."""
        inside = beats_s[(beats_s > self.start_s) & (beats_s < self.end_s)]
        heights = np.full(len(inside), height)
        transform = axes.get_xaxis_transform()
        axes.plot(inside, heights, shape, c=colour, ms=3, mew=0, transform=transform)
        axes.margins(y=0.16)

    def mark_beats(self, axes: Axes, references: Sequence[Reference]) -> str:
        """Mark the references' beats at the top of a panel, and return a sentence that says so."""
        marked = [reference for reference in references if reference.kind != "ctg"]
        if not marked:
            return ""
        for reference, colour in zip(marked, (REFERENCE, INK), strict=False):
            self.mark(axes, reference.values, "v", colour, 0.97)
        what = "V-peaks" if marked[0].kind == "doppler" else "beats"
        twins = ", grey for one twin and black for the other" if len(marked) > 1 else ""
        return f"Triangles: the reference's {what}{twins}."


def spaced_snippets(
    store: xr.Dataset, lead: int, length_s: float, max_count: int
) -> list[EcgSnippet]:
    """Return up to `max_count` evenly spaced snippets of a lead, which do not overlap.

    Those with over 5 % less signal than the most complete one are dropped.
    """
    first_s, end_s = span_of(store)
    duration_s = end_s - first_s
    count = int(np.clip(duration_s // length_s, 1, max_count))
    starts_s = np.maximum((np.arange(count) + 0.5) * duration_s / count - length_s / 2, 0)
    snippets = [EcgSnippet.cut(store, lead, first_s + start_s, length_s) for start_s in starts_s]
    fullest = max(snippet.valid_share for snippet in snippets)
    return [snippet for snippet in snippets if snippet.valid_share >= 0.95 * fullest]
