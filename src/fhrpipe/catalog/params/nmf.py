"""Settings of the source-filter factorisation (Dia et al. 2022)."""

from dataclasses import dataclass
from typing import ClassVar, Literal

from fhrpipe.catalog.params.base import Params, Variants, setting


@dataclass(frozen=True, kw_only=True)
class NmfParams(Params):
    """The spectrogram, its non-negative factorisation, and the rate that is read from it.

    A comb is the spectrum of one heart rate: a tooth at each of its harmonics.
    """

    variants: ClassVar[Variants] = {
        # The whole band is all that the paper's 80 Hz low-pass lets through.
        "literal": {"comb": "dirac", "min_hz": 0.0, "max_hz": 100.0},
        "continuous": {
            "continuity": True,
            "artefact_components": 6,
            "iterations": 50,
            "correction_s": 0.0,
            "min_confidence": 0.5,
        },
    }

    window_s: float = setting(
        4.0, "Length of the Hamming window", low=1, high=16, stage="spectrogram"
    )
    shift_s: float = setting(0.032, "Time between frames", low=0.01, high=1, stage="spectrogram")
    padding: int = setting(
        4, "Zero-padding ratio of the transform", low=1, high=8, stage="spectrogram"
    )
    min_hz: float = setting(
        5.0, "Lowest frequency that is kept", low=0, high=60, stage="spectrogram"
    )
    max_hz: float = setting(
        40.0,
        "Highest frequency that is kept, at most Nyquist",
        low=10,
        high=500,
        stage="spectrogram",
    )

    min_bpm: float = setting(
        30.0, "Rate of the slowest comb", low=20, high=200, stage="activations"
    )
    max_bpm: float = setting(
        240.0, "Rate of the fastest comb", low=60, high=400, stage="activations"
    )
    step_bpm: float = setting(1.0, "Distance between combs", low=0.25, high=5, stage="activations")
    comb: Literal["lobe", "dirac"] = setting(
        "lobe", "Shape of a comb's teeth: the window's main lobe, or one bin", stage="activations"
    )
    filter_components: int = setting(
        2, "Rank of the filter part", low=1, high=8, stage="activations"
    )
    smoothness: float = setting(
        100.0, "Weight γ of the penalty on a rough filter", low=0, high=1e6, stage="activations"
    )
    iterations: int = setting(30, "Rounds of updates", low=1, high=1000, stage="activations")
    coarse_shift_s: float = setting(
        0.256,
        "Time between the frames used by all but the last three rounds; 0 uses every frame",
        low=0,
        high=1,
        stage="activations",
    )
    artefact_components: int = setting(
        0,
        "Smooth spectra that are added to the model to take up noise",
        low=0,
        high=32,
        stage="activations",
    )
    continuity: bool = setting(
        False,
        "Reweight the activations towards a continuous rate, and give a confidence",
        stage="activations",
    )

    correction_s: float = setting(
        10.0,
        "Span of the running median that the harmonic correction trusts; 0 turns it off",
        low=0,
        high=120,
        stage="fhr",
    )
    min_confidence: float = setting(
        0.0,
        "Withhold the rate below this confidence; needs `continuity`",
        low=0,
        high=1,
        stage="fhr",
    )

    def conflicts(self) -> list[str]:
        faults = []
        if self.max_hz < self.min_hz + 2 * self.max_bpm / 60:
            faults.append("max_hz must exceed min_hz by two harmonics of max_bpm")
        if self.max_bpm < self.min_bpm + 10:
            faults.append("max_bpm must be at least 10 above min_bpm")
        if self.continuity and self.iterations < 10:
            faults.append("continuity needs at least 10 iterations")
        return faults
