"""What a reading holds, and its form in analysis.json."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from fhrpipe.analysis.clinical.beat_variability import BeatToBeat
from fhrpipe.analysis.clinical.events import Event, is_prolonged
from fhrpipe.analysis.clinical.patterns import lasting
from fhrpipe.analysis.clinical.trace import Stretch, mean_or_none, median_or_none
from fhrpipe.analysis.clinical.variability import (
    INCREASED_BPM,
    REDUCED_BPM,
    Variation,
    bandwidth_class,
)
from fhrpipe.analysis.clinical.withheld import Gap
from fhrpipe.analysis.rhythm.findings import IRREGULAR, Rhythm
from fhrpipe.analysis.uterus.findings import Uterus
from fhrpipe.catalog.params.clinical import ClinicalParams
from fhrpipe.core.flags import Flag, codes, merged
from fhrpipe.core.model import TRACE_HZ, Floats, Mask

PERIOD_S = 600.0
BRADYCARDIA_BPM, TACHYCARDIA_BPM = 110.0, 160.0
LOSS_LIMIT_PERCENT = 20.0
SINUSOIDAL = "sinusoidal"
_FINE = (
    *("lf_power_ms2", "mf_power_ms2", "hf_power_ms2", "lf_ratio", "sample_entropy"),
    *("acceleration_capacity_ms", "deceleration_capacity_ms"),
)
"""Measures that two decimals would blur."""
_NAMED = 3
NOTICE = "For research. These are measurements, not a diagnosis."


@dataclass(frozen=True)
class Period(Stretch):
    """Ten minutes of a trace, or what is left at its end."""

    baseline_bpm: float | None
    baseline_class: str | None
    """bradycardia, normal or tachycardia; None for a period under 10 minutes."""
    variability_bpm: float | None
    variability_class: str | None
    signal_loss_percent: float
    pattern: str | None = None
    """irregular-rhythm or sinusoidal. A class that it puts in doubt is None, and not normal."""


def unless_normal(name: str | None) -> str | None:
    return None if name == "normal" else name


@dataclass(frozen=True, kw_only=True, eq=False)
class Reading:
    """The measurements of one trace. None stands for what `not_computed` explains."""

    params: ClinicalParams
    has_signal: Mask
    """At 4 Hz."""
    baseline: Floats
    """At 4 Hz, in bpm; NaN in long gaps."""
    bandwidths: Floats
    """Of each minute, in bpm; NaN where events and loss take over half of it."""
    periods: tuple[Period, ...]
    bradycardia: tuple[Stretch, ...]
    tachycardia: tuple[Stretch, ...]
    accelerations: tuple[Event, ...]
    decelerations: tuple[Event, ...]
    variation: Variation
    beat_to_beat: BeatToBeat | None
    rhythm: Rhythm
    swings: tuple[Stretch, ...]
    """Where the variability is increased, and its swings are not listed as events."""
    sinusoidal: tuple[Stretch, ...]
    maternal_bpm: float | None
    """The median maternal rate."""
    coincidences: tuple[Stretch, ...]
    """Where the fetal rate equals the maternal one."""
    uterus: Uterus
    withheld: tuple[Gap, ...] = ()
    """Where a method shows no rate, and why."""
    not_computed: dict[str, str]
    """The reason, by what is missing."""
    doubts: tuple[Flag, ...] = ()
    """The flags that the trace came with."""
    start_s: float = 0.0
    """Where an excerpt begins. The arrays and all times count from the file's first sample."""

    @property
    def end_s(self) -> float:
        return len(self.has_signal) / TRACE_HZ

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def signal_loss_percent(self) -> float:
        used = self.has_signal[round(self.start_s * TRACE_HZ) :]
        return 100 - 100 * (mean_or_none(used.astype(float)) or 0)

    @property
    def signal_loss_over_limit(self) -> bool:
        return round(self.signal_loss_percent, 6) > LOSS_LIMIT_PERCENT

    @property
    def baseline_bpm(self) -> float | None:
        """The median of the baseline over the time with signal."""
        return median_or_none(self.baseline[self.has_signal])

    @property
    def provisional(self) -> bool:
        """Whether the trace is shorter than the 10 minutes that define a baseline."""
        return self.duration_s < PERIOD_S

    @property
    def variability_bpm(self) -> float | None:
        """The median bandwidth of the minutes."""
        return median_or_none(self.bandwidths)

    @property
    def variability_class(self) -> str | None:
        name = bandwidth_class(self.variability_bpm)
        return unless_normal(name) if any(period.pattern for period in self.periods) else name

    def at_maternal_rate(self, event: Event) -> bool:
        """Tell whether the two rates coincide during an event."""
        return any(s.start_s < event.end_s and event.start_s < s.end_s for s in self.coincidences)

    @property
    def flags(self) -> tuple[Flag, ...]:
        """Why the reading may mislead."""
        return merged(self.doubts, self._raised())

    def _raised(self) -> list[Flag]:
        found = []
        if self.signal_loss_over_limit:
            sentence = (
                f"{self.signal_loss_percent:.1f} % of the signal is lost, which is over the "
                f"limit of {LOSS_LIMIT_PERCENT:g} % for a readable trace."
            )
            found.append(Flag("signal-loss", sentence))
        if self.coincidences:
            total_s = sum(stretch.duration_s for stretch in self.coincidences)
            sentence = (
                f"The fetal and maternal rates coincide for {total_s:.0f} s in all, first at "
                f"{self.coincidences[0].start_s:.0f} s: the trace may be the mother's there."
            )
            if falls := [fall for fall in self.decelerations if self.at_maternal_rate(fall)]:
                times = ", ".join(f"{fall.start_s:.0f}" for fall in falls[:_NAMED])
                sentence += f" So may the deceleration{'s' * (len(falls) > 1)} at {times} s"
                sentence += " and later." if len(falls) > _NAMED else "."
            found.append(Flag("maternal-rate", sentence))
        if spells := lasting(self.sinusoidal):
            sentence = (
                f"The trace is sinusoidal, a regular wave of 3 to 5 cycles a minute, for "
                f"{sum(spell.duration_s for spell in spells) / 60:.0f} minutes, first from "
                f"{spells[0].start_s:.0f} s. Its variability is not classed as normal."
            )
            found.append(Flag(SINUSOIDAL, sentence))
        found += self.rhythm.flags([each for each in self.periods if each.pattern == IRREGULAR])
        return found + self.uterus.flags

    @property
    def warnings(self) -> list[str]:
        """The sentences of the flags. Being short is no flag, since most traces are."""
        found = [flag.sentence for flag in self.flags]
        if self.provisional and self.baseline_bpm is not None:
            found.append(
                "The trace is under 10 minutes, so its baseline and the events measured from it "
                "are provisional."
            )
        return found + self.uterus.caveats

    def to_json(self) -> dict[str, Any]:
        """Return the content of analysis.json: plain values, with None and never NaN."""
        beats, raised = self.beat_to_beat, self._raised()
        content = {
            "notice": NOTICE,
            **({"start_s": self.start_s} if self.start_s else {}),
            "duration_s": self.duration_s,
            "signal_loss_percent": self.signal_loss_percent,
            "signal_loss_over_limit": self.signal_loss_over_limit,
            "baseline_bpm": self.baseline_bpm,
            "baseline_provisional": self.provisional,
            "variability_bpm": self.variability_bpm,
            "variability_class": self.variability_class,
            "reduced_variability_minutes": int(np.sum(self.bandwidths < REDUCED_BPM)),
            "increased_variability_minutes": int(np.sum(self.bandwidths > INCREASED_BPM)),
            "stv_ms": self.variation.stv_ms,
            "ltv_ms": self.variation.ltv_ms,
            "ltv_bpm": self.variation.ltv_bpm,
            "variation_minutes": self.variation.minutes,
            "rmssd_ms": beats and beats.rmssd_ms,
            "sdnn_ms": beats and beats.sdnn_ms,
            "beat_intervals": beats.intervals if beats else 0,
            **self.rhythm.measures(),
            "sinusoidal_minutes": sum(spell.duration_s for spell in self.sinusoidal) / 60,
            "maternal_bpm": self.maternal_bpm,
            "flags": codes(self.flags),
            "warnings": self.warnings,
            "doubts": [flag._asdict() for flag in self.doubts if flag not in raised],
            "not_computed": [{"what": what, "why": why} for what, why in self.not_computed.items()],
            "periods": [asdict(period) for period in self.periods],
            "bradycardia": [asdict(stretch) for stretch in self.bradycardia],
            "tachycardia": [asdict(stretch) for stretch in self.tachycardia],
            "accelerations": [asdict(event) for event in self.accelerations],
            "decelerations": [
                {
                    **asdict(event),
                    "prolonged": is_prolonged(event),
                    "at_maternal_rate": self.at_maternal_rate(event),
                    "type": kind,
                }
                for event, kind in zip(self.decelerations, self.uterus.types or (), strict=True)
            ],
            "sinusoidal": [asdict(stretch) for stretch in self.sinusoidal],
            "increased_variability": [asdict(stretch) for stretch in self.swings],
            "withheld": [asdict(gap) for gap in self.withheld],
            "coincidences": [asdict(stretch) for stretch in self.coincidences],
            **self.uterus.to_json(),
        }
        fine = {
            **{name: beats and getattr(beats, name) for name in _FINE},
            "rhythm": self.rhythm.to_json(),
        }
        return {**_rounded(content), **_rounded(fine, 3), "settings": asdict(self.params)}


def _rounded(value: Any, digits: int = 2) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item, digits) for key, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item, digits) for item in value]
    return round(float(value), digits) if isinstance(value, float) else value
