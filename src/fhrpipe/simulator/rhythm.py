"""Simulate the fetal and the maternal beat times, and the CTG trace of the fetal ones."""

from dataclasses import dataclass

import numpy as np

from fhrpipe.catalog.params.simulation import SimulationParams
from fhrpipe.core.model import TRACE_HZ, Floats, Mask, trace_times
from fhrpipe.simulator.beats import band_noise, beats_from_rate, make_premature, pick_premature

# For each kind of episode: the range of its length in seconds, and the range of the change that it
# makes to the fetal rate, as a fraction of the baseline.
_EPISODE_RANGES = {
    "acceleration": ((30, 50), (0.16, 0.22)),
    "deceleration": ((40, 80), (-0.35, -0.2)),
    "contraction": ((45, 80), (-0.25, -0.18)),
    "movement": ((2, 4), (0, 0)),
    "burst": ((2, 6), (0, 0)),
}
_MATERNAL_RISE = 0.12
"""The fraction by which the maternal rate rises at the height of a contraction."""
_CTG_WINDOW_S = 2.0
_CTG_NOISE_BPM = 0.4
_CTG_GAP_S = 8.0
"""The mean length of a loss of signal."""


@dataclass(frozen=True)
class Episode:
    """An acceleration, a deceleration, a contraction, a fetal movement or a burst of noise."""

    kind: str
    start_s: float
    end_s: float
    amplitude_bpm: float
    """The change of the fetal rate at its middle."""

    def progress(self, times_s: Floats) -> Floats:
        """Return the fraction of the episode that has passed at each time."""
        return np.clip((times_s - self.start_s) / (self.end_s - self.start_s), 0, 1)


@dataclass(frozen=True)
class SimulatedRhythm:
    """The episodes of a recording, both hearts' beat times, and which fetal beats are ectopic."""

    episodes: tuple[Episode, ...]
    fetal_beats_s: Floats
    ectopic: Mask
    maternal_beats_s: Floats

    def of_kind(self, kind: str) -> list[Episode]:
        """Return the episodes of one kind, in time order."""
        return [episode for episode in self.episodes if episode.kind == kind]


def envelope(episodes: list[Episode], times_s: Floats, *, in_bpm: bool = False) -> Floats:
    """Return a smooth plateau for each episode: of height 1, or with `in_bpm` of its amplitude."""
    total = np.zeros(len(times_s))
    for episode in episodes:
        inside = slice(*np.searchsorted(times_s, [episode.start_s, episode.end_s]))
        ramp = np.minimum(1.5 - 3 * np.abs(episode.progress(times_s[inside]) - 0.5), 1)
        total[inside] += np.sin(np.pi / 2 * ramp) ** 2 * (episode.amplitude_bpm if in_bpm else 1)
    return total


def draw_rhythm(rng: np.random.Generator, params: SimulationParams) -> SimulatedRhythm:
    """Draw the episodes, and the beats of both hearts."""
    schedule_rng, fetal_rng, maternal_rng = rng.spawn(3)
    events = ["acceleration"] * params.accelerations + ["deceleration"] * params.decelerations
    # Episodes of one group never overlap.
    groups = (
        events + ["contraction"] * params.contractions,
        ["movement"] * params.movements,
        ["burst"] * params.bursts,
    )
    episodes = [episode for kinds in groups for episode in _schedule(schedule_rng, kinds, params)]
    episodes.sort(key=lambda episode: episode.start_s)
    times = trace_times(params.duration_s)

    def beats(rng: np.random.Generator, trend_bpm: Floats, max_hz: float) -> Floats:
        variability = params.variability_percent / 100 * band_noise(rng, len(times), 0.02, max_hz)
        beats_s = beats_from_rate(rng, trend_bpm * (1 + variability))
        return beats_s[beats_s < params.duration_s - 1 / params.fs]

    fetal = beats(fetal_rng, params.fetal_bpm + envelope(episodes, times, in_bpm=True), 0.5)
    ectopic = pick_premature(fetal_rng, len(fetal), params.ectopic_percent / 100)
    contractions = [episode for episode in episodes if episode.kind == "contraction"]
    maternal_bpm = params.maternal_bpm * (1 + _MATERNAL_RISE * envelope(contractions, times))
    maternal = beats(maternal_rng, maternal_bpm, 0.4)
    return SimulatedRhythm(tuple(episodes), make_premature(fetal, ectopic), ectopic, maternal)


def _schedule(
    rng: np.random.Generator, kinds: list[str], params: SimulationParams
) -> list[Episode]:
    """Give each episode an equal slot of the recording, in random order."""
    episodes = []
    for slot, index in enumerate(rng.permutation(len(kinds))):
        lengths_s, heights = _EPISODE_RANGES[kinds[index]]
        slot_s = params.duration_s / len(kinds)
        length_s = min(rng.uniform(*lengths_s), 0.8 * slot_s)
        start_s = slot * slot_s + rng.uniform(0.25, 0.75) * (slot_s - length_s)
        height_bpm = rng.uniform(*heights) * params.fetal_bpm
        episodes.append(Episode(kinds[index], start_s, start_s + length_s, height_bpm))
    return episodes


def ctg_trace(
    rng: np.random.Generator, beats_s: Floats, duration_s: float, loss_percent: float
) -> Floats:
    """Return the mean rate over 2 s, at 4 Hz in quarter bpm, with a little noise and with gaps."""
    times = trace_times(duration_s)
    ends = np.clip(times + _CTG_WINDOW_S * np.array([[-0.5], [0.5]]), beats_s[0], beats_s[-1])
    # The mean rate in a window is the number of cardiac cycles in it, over its length.
    cycles = np.interp(ends, beats_s, np.arange(len(beats_s)))
    span_s = ends[1] - ends[0]
    has_beats = span_s > 0
    mean_bpm = 60 * (cycles[1] - cycles[0])[has_beats] / span_s[has_beats]
    rate = np.interp(times, times[has_beats], mean_bpm)
    rate = np.round(4 * (rate + _CTG_NOISE_BPM * rng.standard_normal(len(times)))) / 4
    return np.where(_gaps(rng, len(times), loss_percent), np.nan, rate)


def _gaps(rng: np.random.Generator, n: int, percent: float) -> Mask:
    """Mark exactly this percentage of n samples as lost, in runs of random length."""
    lost = round(n * percent / 100)
    count = max(round(lost / TRACE_HZ / _CTG_GAP_S), 1)
    # Runs of signal and of loss alternate.
    lengths = np.empty(2 * count + 1, int)
    lengths[::2] = rng.multinomial(n - lost, rng.dirichlet(np.ones(count + 1)))
    lengths[1::2] = rng.multinomial(lost, rng.dirichlet(np.ones(count)))
    return np.repeat(np.arange(len(lengths)) % 2 == 1, lengths)
