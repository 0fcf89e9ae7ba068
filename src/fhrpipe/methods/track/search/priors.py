"""Prior knowledge of the maternal and the fetal heart: QRS band and duration, and RR intervals."""

from dataclasses import dataclass, replace


@dataclass(frozen=True, kw_only=True)
class RhythmPrior:
    """The prior on RR intervals that the trellis uses."""

    shortest_s: float
    longest_s: float
    usual_s: tuple[float, float]
    """An RR interval outside this range is penalised, so its beats need a little more evidence."""
    drift: float
    """The mean relative change from one RR interval to the next."""
    jump: float
    """The probability that an interval is unrelated to the one before, as at a premature beat."""
    step: int = 2
    """Samples in one time step of the trellis. Halving it quadruples the work."""

    @property
    def coarse(self) -> "RhythmPrior":
        """The same prior on a coarser grid, which suffices for beats well above the noise."""
        return replace(self, step=4)


@dataclass(frozen=True, kw_only=True)
class HeartPrior:
    """The settings of a search for one kind of heart."""

    fs: float
    """The sampling rate, in Hz, to which the leads are decimated."""
    band_hz: tuple[float, float]
    """The pass band that holds the QRS."""
    dof_per_sample: float
    """The fraction of the samples that are statistically independent after that band-pass."""
    qrs_s: float
    """The duration of a QRS."""
    noise_window_s: float
    """The time over which each lead's noise power is averaged."""
    noise_floor: float
    """The fraction of a lead's median power that is added to its noise, for template mismatch."""
    half_width: int
    """Samples on each side of the template's centre."""
    rhythm: RhythmPrior
    """The full range of rhythms."""
    common_rhythm: RhythmPrior
    """The narrower range that holds most such hearts, and is faster to search."""
    wavelet: tuple[float, float]
    """The frequency (Hz) and Gaussian width (s) of the Gabor wavelet that is the first template."""
    n_wavelets: int = 4
    """How many combinations of a lead and a phase of that wavelet are tried."""


_MATERNAL = RhythmPrior(shortest_s=0.3, longest_s=2.0, usual_s=(0.45, 1.2), drift=0.04, jump=0.02)
_FETAL = RhythmPrior(shortest_s=0.2, longest_s=1.6, usual_s=(0.33, 0.6), drift=0.015, jump=0.005)

MOTHER = HeartPrior(
    fs=125.0,
    band_hz=(4.0, 22.0),
    dof_per_sample=0.25,
    qrs_s=0.08,
    noise_window_s=1.5,
    noise_floor=0.2,
    half_width=10,
    rhythm=_MATERNAL,
    common_rhythm=replace(_MATERNAL, shortest_s=0.48, longest_s=0.96, drift=0.02, jump=0.005),
    wavelet=(18.0, 0.022),
)
MOTHER_IN_MOTION = replace(
    MOTHER,
    band_hz=(5.0, 40.0),
    dof_per_sample=0.55,
    qrs_s=0.12,
    noise_window_s=0.25,
    noise_floor=0.0,
    n_wavelets=8,
)
"""For whitened leads with motion artefact, whose noise level changes within a second."""
FETUS = HeartPrior(
    fs=250.0,
    band_hz=(10.0, 80.0),
    dof_per_sample=0.6,
    qrs_s=0.04,
    noise_window_s=0.35,
    noise_floor=0.0,
    half_width=12,
    rhythm=_FETAL,
    common_rhythm=replace(_FETAL, longest_s=0.7, drift=0.01),
    wavelet=(35.0, 0.012),
)
