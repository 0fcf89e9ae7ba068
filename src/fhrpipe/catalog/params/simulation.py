"""The settings of the simulator, and its named cases."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from fhrpipe.catalog.params.base import Settings, setting

EVENT_SLOT_S = 50.0
"""The time that each acceleration, deceleration or contraction needs, since none may overlap."""
BRIEF_SLOT_S = 5.0
"""The time that each fetal movement or noise burst needs."""
MAX_SAMPLES = 1e9
"""Over all leads. Each component is a file of this many samples."""


@dataclass(frozen=True, kw_only=True)
class SimulationParams(Settings):
    """One simulated recording. Powers are means over the abdominal leads."""

    duration_s: float = setting(60.0, "Length of the recording", low=5, high=86400)
    fs: float = setting(1000.0, "Sampling rate in Hz", low=250, high=8192)
    seed: int = setting(0, "Chooses the subject, the rhythm and the noise", low=0)
    abdominal_leads: int = setting(4, "Number of abdominal leads", low=1, high=32)
    thoracic_leads: int = setting(1, "Number of thoracic leads", low=0, high=3)
    geometry: Literal["ring", "baldazzi"] = setting(
        "ring", "Electrodes around the navel, or the one horizontal lead of Baldazzi et al. 2020"
    )
    maternal_ecg: bool = setting(True, "Whether the maternal ECG is in the recording")
    snr_fm_db: float = setting(-12.0, "Fetal power over maternal power", low=-60, high=20)
    snr_mn_db: float = setting(20.0, "Maternal power over steady noise power", low=-30, high=100)
    fetal_bpm: float = setting(140.0, "Fetal baseline rate", low=40, high=260)
    fetuses: int = setting(1, "Number of fetuses", low=1, high=2)
    twin_bpm: float = setting(150.0, "Baseline rate of the second fetus", low=40, high=260)
    twin_percent: float = setting(
        70.0, "RMS of the second fetus, in percent of the first's", low=1, high=100
    )
    maternal_bpm: float = setting(80.0, "Maternal baseline rate", low=40, high=180)
    variability_percent: float = setting(
        2.0, "Standard deviation of both rates about their trend", low=0, high=10
    )
    accelerations: int = setting(0, "Number of accelerations", low=0)
    decelerations: int = setting(0, "Number of decelerations", low=0)
    contractions: int = setting(
        0, "Number of contractions, each with muscle noise and a deceleration", low=0
    )
    movements: int = setting(0, "Number of times that the fetus turns", low=0)
    bursts: int = setting(0, "Number of noise bursts", low=0)
    ectopic_percent: float = setting(0.0, "Fetal beats that are ectopic", low=0, high=50)
    wander_uv: float = setting(0.0, "RMS of baseline wander", low=0, high=10000)
    mains_uv: float = setting(0.0, "RMS of mains interference", low=0, high=10000)
    mains_hz: float = setting(50.0, "Mains frequency", low=40, high=70)
    steps_uv: float = setting(
        0.0, "Peak of the artefact of each step, as in walking", low=0, high=10000
    )
    steps_per_minute: float = setting(115.0, "Pace of the steps", low=30, high=240)
    stimulator_uv: float = setting(0.0, "Peak of a stimulator's pulses", low=0, high=10000)
    stimulator_per_minute: float = setting(120.0, "Pace of those pulses", low=10, high=3000)
    ctg_loss_percent: float = setting(5.0, "Signal loss of the CTG-like trace", low=0, high=90)

    def conflicts(self) -> list[str]:
        events = self.accelerations + self.decelerations + self.contractions
        episodes = (
            ("accelerations, decelerations and contractions", events, EVENT_SLOT_S),
            ("movements", self.movements, BRIEF_SLOT_S),
            ("bursts", self.bursts, BRIEF_SLOT_S),
        )
        faults = [
            f"{count} {kind} need a duration_s of at least {count * slot_s:.0f}"
            for kind, count, slot_s in episodes
            if count * slot_s > self.duration_s
        ]
        if self.geometry == "baldazzi" and self.abdominal_leads != 1:
            faults.append("the baldazzi geometry has one abdominal lead")
        samples = self.duration_s * self.fs * (self.abdominal_leads + self.thoracic_leads)
        if samples > MAX_SAMPLES:
            faults.append(
                f"that is {samples / 1e9:.2f} billion samples, and the limit is "
                f"{MAX_SAMPLES / 1e9:g} billion; lower duration_s, fs or the number of leads"
            )
        return faults


HARD_CASES: Mapping[str, Mapping[str, Any]] = {
    "movement": {"movements": 2},
    "ectopic": {"ectopic_percent": 10.0},
    "bradycardia": {"fetal_bpm": 65.0},
    "tachycardia": {"fetal_bpm": 220.0},
    "close-rates": {"fetal_bpm": 112.0, "maternal_bpm": 108.0},
    "contraction": {"contractions": 1},
}
"""The cases that make up the dataset `hard-cases`."""
CASES: Mapping[str, Mapping[str, Any]] = {
    **HARD_CASES,
    "twins": {"fetuses": 2},
    "steps": {"steps_uv": 100.0},
    "stimulator": {"stimulator_uv": 60.0},
    "multichannel": {
        "abdominal_leads": 8,
        "thoracic_leads": 3,
        "snr_fm_db": -18.0,
        "snr_mn_db": 15.0,
    },
    "baldazzi": {
        "duration_s": 10.0,
        "fs": 2048.0,
        "geometry": "baldazzi",
        "abdominal_leads": 1,
        "thoracic_leads": 0,
        "maternal_ecg": False,
        "snr_fm_db": -18.0,
        "snr_mn_db": 15.0,
        "fetal_bpm": 150.0,
        "maternal_bpm": 90.0,
        "variability_percent": 0.0,
    },
}
"""The named cases of `fhrpipe simulate --case`, each as the settings that it changes."""
