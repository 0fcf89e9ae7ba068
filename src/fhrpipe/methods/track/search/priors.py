"""What a search knows beforehand of the heart that it looks for."""

from dataclasses import dataclass, replace


@dataclass(frozen=True, kw_only=True)
class Rhythm:
    """What is expected of the beat intervals."""

    shortest_s: float
    longest_s: float
    usual_s: tuple[float, float]
    """Outside this range, each beat needs a little more evidence."""
    drift: float
    """The mean relative change from one interval to the next."""
    jump: float
    """The chance of a change to any interval at all, as at a premature beat."""
    step: int = 2
    """Samples in one step of the trellis. Halving it quadruples the work."""

    @property
    def coarse(self) -> "Rhythm":
        """The same on a grid that is good enough for beats which can be seen one by one."""
        return replace(self, step=4)


@dataclass(frozen=True, kw_only=True)
class Heart:
    """Where a heart's QRS lies in frequency and time, and its rhythm."""

    fs: float
    """The rate that the leads are brought to."""
    band_hz: tuple[float, float]
    density: float
    """The share of samples in that band that are independent."""
    qrs_s: float
    level_s: float
    """The time over which a lead's noise level is averaged."""
    mismatch: float
    """The share of a lead's usual power that counts as noise, however clean the lead is."""
    reach: int
    """Samples on each side of a template's middle."""
    rhythm: Rhythm
    quick: Rhythm
    """The range that most such hearts lie in, which takes less work."""
    spike: tuple[float, float]
    """The frequency in Hz, and the spread in seconds, of a first guess at the QRS."""
    guesses: int = 4
    """How many such spikes are tried."""


_MATERNAL = Rhythm(shortest_s=0.3, longest_s=2.0, usual_s=(0.45, 1.2), drift=0.04, jump=0.02)
_FETAL = Rhythm(shortest_s=0.2, longest_s=1.6, usual_s=(0.33, 0.6), drift=0.015, jump=0.005)

MOTHER = Heart(
    fs=125.0,
    band_hz=(4.0, 22.0),
    density=0.25,
    qrs_s=0.08,
    level_s=1.5,
    mismatch=0.2,
    reach=10,
    rhythm=_MATERNAL,
    quick=replace(_MATERNAL, shortest_s=0.48, longest_s=0.96, drift=0.02, jump=0.005),
    spike=(18.0, 0.022),
)
MOVING_MOTHER = replace(
    MOTHER, band_hz=(5.0, 40.0), density=0.55, qrs_s=0.12, level_s=0.25, mismatch=0.0, guesses=8
)
"""For whitened leads whose noise changes from one moment to the next."""
FETUS = Heart(
    fs=250.0,
    band_hz=(10.0, 80.0),
    density=0.6,
    qrs_s=0.04,
    level_s=0.35,
    mismatch=0.0,
    reach=12,
    rhythm=_FETAL,
    quick=replace(_FETAL, longest_s=0.7, drift=0.01),
    spike=(35.0, 0.012),
)
