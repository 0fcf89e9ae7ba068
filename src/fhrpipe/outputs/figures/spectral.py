"""The spectrogram of the fetal ECG, and the NMF activations with the rate taken from them.

These are Figs. 3 and 4 of Dia et al. 2022.
"""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from fhrpipe.core.model import Floats, Spectrum
from fhrpipe.methods.nmf.rate import raw_rate
from fhrpipe.outputs.figures.colours import INK
from fhrpipe.outputs.figures.panels import RATE_LABEL, TimeUnit, draw_rate, rate_note
from fhrpipe.outputs.figures.sources import ChainRun, usable
from fhrpipe.outputs.figures.style import NothingToShow, footnote, is_narrow, label
from fhrpipe.stages.lead_selection import best_lead
from fhrpipe.store.signals import lead_names, span_of
from fhrpipe.study.results import Results

_MAX_DURATION_S = 1800
_MAX_FRAMES = 1400
_COLOUR_PERCENTILES = (35, 99.8)
"""The percentiles of the magnitude at which the colour scale begins and ends."""


@dataclass(frozen=True)
class _SpectrumView:
    """One lead's time-frequency image, thinned to about as many frames as the figure has pixels."""

    spectrum: Spectrum
    span_s: tuple[float, float]
    lead: str
    note: str

    @classmethod
    def of(cls, store: xr.Dataset, lead: int) -> "_SpectrumView":
        """Read one lead. Of a long recording, take the middle, or the harmonics would merge."""
        frame_hz = store.attrs["frame_hz"]
        before = round(span_of(store)[0] * frame_hz)
        total = store.sizes["frame"] - before
        count = min(total, round(_MAX_DURATION_S * frame_hz))
        first = before + (total - count) // 2
        step = math.ceil(count / _MAX_FRAMES)
        values = store.variables["values"][lead, :, first : first + count : step].values
        if not (values > 0).any():
            raise NothingToShow("the lead holds no signal here")
        return cls(
            Spectrum(values, store["bin"].values, frame_hz / step),
            (first / frame_hz, (first + count) / frame_hz),
            label(lead_names(store)[lead]),
            f"These are the middle {_MAX_DURATION_S // 60} minutes. " if count < total else "",
        )

    @property
    def time_unit(self) -> TimeUnit:
        return TimeUnit.spanning(self.span_s[1] - self.span_s[0])

    def draw(self, axes: Axes, values: Floats, low: float, high: float) -> AxesImage:
        bins = self.spectrum.bins
        (start, end) = np.divide(self.span_s, self.time_unit.seconds)
        half = (bins[1] - bins[0]) / 2
        extent = (start, end, bins[0] - half, bins[-1] + half)
        return axes.imshow(
            values, origin="lower", aspect="auto", extent=extent, vmin=low, vmax=high
        )


def draw_spectrogram(
    results: Results, *paths: Path, recording: str, chain: str, stored: str
) -> None:
    """Draw the best lead's spectrogram, which is stored under the chain key `stored`."""
    run = ChainRun.of(results, recording, chain)
    with run.drawing(paths, f"Spectrogram of the fetal ECG for {run.chain.label}") as figure:
        store = usable(results.store("spectrogram", run.entry, stored))
        lead = best_lead(results.signal(run.entry, run.chain))
        view = _SpectrumView.of(store, lead)
        figure.set_figheight(2.6 if is_narrow() else 4.0)
        magnitude = np.where(view.spectrum.values > 0, view.spectrum.values, np.nan)
        level_db = 20 * np.log10(magnitude / np.nanmedian(magnitude))
        axes = figure.add_subplot(xlabel=view.time_unit.title, ylabel="Frequency (Hz)")
        image = view.draw(axes, level_db, *np.nanpercentile(level_db, _COLOUR_PERCENTILES))
        figure.colorbar(image, label="Magnitude (dB above the median)", pad=0.015, aspect=30)
        footnote(
            figure,
            f"Lead {lead_names(store)[lead]}, after {run.chain.signal_label}. {view.note}The bands "
            "are the harmonics of the fetal heart rate.",
        )


def draw_activations(results: Results, *paths: Path, recording: str, chain: str) -> None:
    """Draw the picked lead's activations, the raw rate of each frame, and the corrected rate."""
    run = ChainRun.of(results, recording, chain)
    with run.drawing(paths, "From the activations to the rate") as figure:
        result = run.picked
        store = usable(results.store("activations", run.entry, chain))
        view = _SpectrumView.of(store, run.traces.attrs["picked"])
        spectrum = view.spectrum
        unit = view.time_unit
        truth = run.truth_bpm()
        figure.set_figheight(4.6 if is_narrow() else 5.8)
        top, raw, final = figure.subplots(3, sharex=True, height_ratios=[1.5, 1, 1])

        strongest = spectrum.values.max(axis=0)
        image = view.draw(top, spectrum.values / np.where(strongest > 0, strongest, np.nan), 0, 1)
        image.set_cmap("Blues")
        figure.colorbar(image, label="Share of the frame's strongest", pad=0.015)
        top.set(title=f"Activations of {run.chain.label} on {view.lead}", ylabel="Rate (bpm)")

        time_s = view.span_s[0] + np.arange(len(strongest)) / spectrum.frame_hz
        raw.plot(time_s / unit.seconds, raw_rate(spectrum), "o", c=INK, ms=1.4, mew=0)
        raw.set_title("Raw: the strongest rate of each frame")
        raw.set(ylabel=RATE_LABEL, ylim=top.get_ylim())
        raw.grid(axis="y")

        draw_rate(final, result.fhr_bpm, truth, run.colour, span_s=view.span_s, time_unit=unit)
        final.set(title=f"Corrected, at 4 Hz ({run.score})", ylabel=RATE_LABEL, xlabel=unit.title)
        footnote(figure, view.note + rate_note(truth is not None))
