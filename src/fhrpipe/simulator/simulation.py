"""A simulated recording: the hearts and several noises, each kept apart as ground truth."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from fhrpipe.catalog.params.simulation import SimulationParams
from fhrpipe.core.errors import InputError
from fhrpipe.core.model import Floats
from fhrpipe.simulator import artefacts, heart, noise, torso
from fhrpipe.simulator.noise import RecordedNoise, Window
from fhrpipe.simulator.rhythm import Episode, SimulatedRhythm, ctg_trace, draw_rhythm, envelope

MATERNAL_RMS_UV = 20.0
"""Over the abdominal leads, which gives R peaks of about 100 µV."""
CALIBRATION_S = 60.0
"""Each source is scaled so that its power is exact over this much of the recording's start."""

_TRANSIENT_RMS_RATIO = {"burst": 6.0, "contraction": 2.5}
"""The RMS of the muscle noise at the height of an episode, over that of the fetal ECG."""
_RECORDED_FRACTION = 0.95
"""The fraction of the steady noise power that a noise file gives. The rest is white."""
_FLAT_POWER = 1e-12
"""A source of unit power has less than this only where it is constant."""


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """A recording that is computed window by window, in µV, abdominal leads first."""

    params: SimulationParams
    leads: tuple[str, ...]
    n_samples: int
    components: dict[str, Window]
    """`fetal`, and `twin`, `maternal` and each `noise_*` if present. The recording is their sum."""
    rhythm: SimulatedRhythm
    ctg_bpm: Floats
    """The fetal rate as a CTG monitor would show it, at 4 Hz."""
    noise_file: str = ""
    twin_rhythm: SimulatedRhythm | None = None

    def read(self, start: int = 0, stop: int | None = None, *, component: str = "") -> Floats:
        """Return (lead, time) of the recording, or of one component."""
        stop = self.n_samples if stop is None else min(stop, self.n_samples)
        total = np.zeros((len(self.leads), max(stop - start, 0)))
        if stop > start:
            for name in [component] if component else self.components:
                total += self.components[name](start, stop)
        return total

    @property
    def maternal_beats_s(self) -> Floats:
        """The maternal beats that are in the recording."""
        return self.rhythm.maternal_beats_s if self.params.maternal_ecg else np.zeros(0)


def simulate(params: SimulationParams, recorded: RecordedNoise | None = None) -> Simulation:
    """Draw a random subject and her recording. `recorded` noise takes the place of pink noise."""
    # Each part has its own generator, so that changing one part leaves the others as they are.
    rngs = np.random.default_rng(params.seed).spawn(7)
    rhythm_rng, anatomy_rng, steady_rng, transient_rng, ctg_rng, twin_rng, artefact_rng = rngs
    rhythm = draw_rhythm(rhythm_rng, params)
    leads = torso.place_leads(params)
    mother, fetus = _hearts(anatomy_rng, params, rhythm, leads, torso.FETAL_HEART)
    fetal_uv = MATERNAL_RMS_UV * 10 ** (params.snr_fm_db / 20)
    components = {"fetal": _calibrated(fetus, fetal_uv, params)}
    twin_rhythm = None
    if params.fetuses == 2:
        # Contractions and noise bursts are maternal, so the twin draws none of its own.
        twin_params = replace(params, fetal_bpm=params.twin_bpm, contractions=0, bursts=0)
        twin_rhythm = draw_rhythm(twin_rng, twin_params)
        _, twin = _hearts(twin_rng, twin_params, twin_rhythm, leads, torso.TWIN_HEART)
        components["twin"] = _calibrated(twin, fetal_uv * params.twin_percent / 100, params)
    if params.maternal_ecg:
        components["maternal"] = _calibrated(mother, MATERNAL_RMS_UV, params)
    components |= _steady_noises(steady_rng, params, recorded) | _artefacts(artefact_rng, params)
    for kind, rng in zip(_TRANSIENT_RMS_RATIO, transient_rng.spawn(2), strict=True):
        if episodes := rhythm.of_kind(kind):
            rms_uv = _TRANSIENT_RMS_RATIO[kind] * fetal_uv
            components[f"noise_{kind}s"] = _transient_noise(rng, params, episodes, rms_uv)
    ctg_bpm = ctg_trace(ctg_rng, rhythm.fetal_beats_s, params.duration_s, params.ctg_loss_percent)
    return Simulation(
        params=params,
        leads=leads.names,
        n_samples=round(params.duration_s * params.fs),
        components=components,
        rhythm=rhythm,
        ctg_bpm=ctg_bpm,
        noise_file=recorded.name if recorded else "",
        twin_rhythm=twin_rhythm,
    )


def _hearts(
    rng: np.random.Generator,
    params: SimulationParams,
    rhythm: SimulatedRhythm,
    leads: torso.ElectrodePairs,
    fetal_position: Floats,
) -> tuple[Window, Window]:
    """Return the maternal and the fetal ECG in every lead, not yet scaled."""
    breath_hz = rng.uniform(0.2, 0.33)
    shift = rng.uniform(-0.07, 0.07, 3)
    if params.geometry == "ring":  # The other geometry is a paper's, with its fixed positions.
        fetal_position = fetal_position + shift
    mother = heart.DipoleHeart(
        waves=heart.subject_waves(rng, heart.MATERNAL_WAVES),
        beats_s=rhythm.maternal_beats_s,
        ectopic=np.zeros(len(rhythm.maternal_beats_s), bool),
        breath_hz=breath_hz,
        breath_axis=heart.random_axis(rng),
        movements=[],
        poses=Rotation.from_rotvec(rng.uniform(-0.25, 0.25, (1, 3))),
    )
    fetus = heart.DipoleHeart(
        waves=heart.subject_waves(rng, heart.FETAL_WAVES),
        beats_s=rhythm.fetal_beats_s,
        ectopic=rhythm.ectopic,
        breath_hz=breath_hz,
        breath_axis=heart.random_axis(rng),
        movements=rhythm.of_kind("movement"),
        poses=heart.fetal_poses(rng, params.movements),
    )

    def projected(source: heart.DipoleHeart, position: Floats) -> Window:
        field = leads.field(position)
        return lambda start, stop: field @ source.dipole(np.arange(start, stop) / params.fs)

    return projected(mother, torso.MATERNAL_HEART), projected(fetus, fetal_position)


def _steady_noises(
    rng: np.random.Generator, params: SimulationParams, recorded: RecordedNoise | None
) -> dict[str, Window]:
    """Return the noises that last throughout: white, pink or recorded, wander and mains."""
    leads, fs = params.abdominal_leads + params.thoracic_leads, params.fs
    white, coloured, wander, mains = rng.spawn(4)
    noise_uv = MATERNAL_RMS_UV * 10 ** (-params.snr_mn_db / 20)
    fraction = _RECORDED_FRACTION if recorded else 0.5
    levels = {"white": (noise.white(white, leads), noise_uv * (1 - fraction) ** 0.5)}
    coloured_uv = noise_uv * fraction**0.5
    if recorded:
        levels["recorded"] = (noise.recorded(coloured, leads, fs, recorded), coloured_uv)
    else:
        levels["pink"] = (noise.pink(coloured, leads, fs), coloured_uv)
    slow_hz = wander.uniform(0.03, 0.4, 6)
    levels["wander"] = (noise.tones(wander, leads, fs, slow_hz), params.wander_uv)
    levels["mains"] = (noise.tones(mains, leads, fs, np.array([params.mains_hz])), params.mains_uv)
    return {
        f"noise_{name}": _calibrated(window, rms_uv, params)
        for name, (window, rms_uv) in levels.items()
        if rms_uv
    }


def _artefacts(rng: np.random.Generator, params: SimulationParams) -> dict[str, Window]:
    leads, fs = params.abdominal_leads + params.thoracic_leads, params.fs
    steps_rng, stimulator_rng = rng.spawn(2)
    components: dict[str, Window] = {}
    if params.steps_uv:
        steps = artefacts.steps(steps_rng, leads, fs, params.duration_s, params.steps_per_minute)
        components["noise_steps"] = _scaled(steps, params.steps_uv)
    if params.stimulator_uv:
        pulses = artefacts.stimulator(stimulator_rng, leads, fs, params.stimulator_per_minute)
        components["noise_stimulator"] = _scaled(pulses, params.stimulator_uv)
    return components


def _transient_noise(
    rng: np.random.Generator, params: SimulationParams, episodes: list[Episode], rms_uv: float
) -> Window:
    """Return muscle noise in the abdominal leads, which swells and fades in each episode."""
    gains = np.zeros((params.abdominal_leads + params.thoracic_leads, 1))
    gains[: params.abdominal_leads] = rms_uv
    source = noise.muscle(rng, len(gains), params.fs)
    return lambda start, stop: (
        gains * envelope(episodes, np.arange(start, stop) / params.fs) * source(start, stop)
    )


def _calibrated(window: Window, rms_uv: float, params: SimulationParams) -> Window:
    """Scale a source to an RMS about its mean, over the abdominal leads."""
    calibration = window(0, round(min(params.duration_s, CALIBRATION_S) * params.fs))
    power = calibration[: params.abdominal_leads].var(axis=1).mean()
    if power < _FLAT_POWER:
        raise InputError("the noise file is flat in the stretch that this seed takes from it")
    return _scaled(window, rms_uv / np.sqrt(power))


def _scaled(window: Window, gain: float) -> Window:
    return lambda start, stop: gain * window(start, stop)
