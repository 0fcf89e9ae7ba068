"""Settings of the filters that precede a method, and the presets that the methods name."""

from dataclasses import dataclass
from typing import Literal

from fhrpipe.catalog.params.base import Params, setting


@dataclass(frozen=True, kw_only=True)
class FilterParams(Params):
    """A high-pass, a mains notch and a low-pass, none of which delays the signal."""

    design: Literal["window", "butterworth", "equiripple"] = setting(
        "butterworth", "Kind of high-pass and low-pass"
    )
    highpass_hz: float = setting(1.0, "High-pass edge", low=0.01, high=40)
    lowpass_hz: float = setting(0.0, "Low-pass edge; skipped at 0 or above Nyquist", low=0)
    fir_s: float = setting(0.1, "Length of the `window` filters", low=0.02, high=5)
    notch: Literal["always", "detected", "never"] = setting(
        "detected", "When to notch the mains; `always` takes 50 Hz if there is no hum"
    )
    notch_width_hz: float = setting(1.5, "Width of the notch at -3 dB", low=0.1, high=10)


PRESETS = {
    # The filters of Dia et al. 2022, Sulas et al. 2021 and Baldazzi et al. 2020.
    "dia": FilterParams(design="window", highpass_hz=10.0, lowpass_hz=80.0, notch="always"),
    "ninfea": FilterParams(highpass_hz=0.05, lowpass_hz=250.0, overlap_s=30.0),
    "baldazzi": FilterParams(design="equiripple", highpass_hz=1.0),
    # The band in which beats are detected, and one that keeps their shape.
    "track": FilterParams(highpass_hz=3.0, lowpass_hz=100.0),
    "wideband": FilterParams(highpass_hz=0.7, lowpass_hz=150.0),
}
MATERNAL_PRESET = "track"
"""The preset in whose output the maternal beats are sought, when all leads are used at once."""
