"""A heart as a dipole whose three coordinates are sums of Gaussian waves.

The model is that of McSharry et al. 2003 and Sameni et al. 2007, but its waves are placed in time
and not in cardiac phase. So a QRS keeps its width at any rate, and the timing and width of P and T
scale with the square root of the RR interval.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from fhrpipe.core.model import Floats, Mask
from fhrpipe.simulator.rhythm import Episode

# One row for each wave (P, Q, R, S, T): its time from the R peak and its standard deviation, both
# in ms, and then its amplitude along x, y and z. P and T are given for an RR interval of 1 s.
MATERNAL_WAVES = np.array(
    [
        [-185, 24, 0.03, 0.05, -0.08],
        [-26, 8, 0.14, -0.10, 0.10],
        [0, 11, 0.15, 0.65, -0.75],
        [27, 10, -0.30, -0.12, 0.25],
        [290, 50, 0.10, 0.13, -0.14],
    ]
)
FETAL_WAVES = np.array(
    [
        [-140, 17, 0.03, 0.04, -0.05],
        [-13, 4.5, 0.22, -0.18, 0.15],
        [0, 5.5, 0.15, 0.65, -0.75],
        [13, 5.5, -0.38, -0.20, 0.30],
        [270, 42, 0.04, 0.05, -0.05],
    ]
)
_IS_P_OR_T = np.array([True, False, False, False, True])
_BEAT_SPAN_S = (0.4, 0.75)
"""A beat is computed from this long before its R peak to this long after it."""
_MAX_RR_S = 1.5
"""P and T stretch no further after a longer pause, so that they stay inside that span."""
_BREATH_RAD = 0.08
"""How far maternal breathing turns the dipole each way: about 5°."""
_ECTOPIC_QRS_STRETCH = 1.6


@dataclass(frozen=True, kw_only=True)
class DipoleHeart:
    """A dipole that beats at given times, rocks with maternal breathing, and turns with a fetus."""

    waves: Floats
    """Laid out like `FETAL_WAVES`."""
    beats_s: Floats
    ectopic: Mask
    """Which of the beats are ventricular."""
    breath_hz: float
    breath_axis: Floats
    movements: list[Episode]
    poses: Rotation
    """Its orientation at first, and after each movement."""

    def dipole(self, times_s: Floats) -> Floats:
        """Return the dipole vector as (xyz, time), at increasing times."""
        breath = _BREATH_RAD * np.sin(2 * np.pi * self.breath_hz * times_s)
        oriented = self._oriented(self._sum_of_beats(times_s), times_s)
        return _rotate(oriented, self.breath_axis, breath)

    def _sum_of_beats(self, times_s: Floats) -> Floats:
        dipole = np.zeros((3, len(times_s)))
        before, after = _BEAT_SPAN_S
        first, last = np.searchsorted(self.beats_s, [times_s[0] - after, times_s[-1] + before])
        for index in range(first, last):
            beat_s, later = self.beats_s[index], max(index, 1)
            near = slice(*np.searchsorted(times_s, [beat_s - before, beat_s + after]))
            rr_s = min(self.beats_s[later] - self.beats_s[later - 1], _MAX_RR_S)
            waves = _ventricular(self.waves) if self.ectopic[index] else self.waves
            stretch = rr_s ** np.where(_IS_P_OR_T, 0.5, 0)
            centre_s, width_s = waves.T[:2, :, None] / 1000 * stretch[:, None]
            gaussians = np.exp(-0.5 * ((times_s[near] - beat_s - centre_s) / width_s) ** 2)
            dipole[:, near] += waves[:, 2:].T @ gaussians
        return dipole

    def _oriented(self, dipole: Floats, times_s: Floats) -> Floats:
        """Rotate the dipole into the heart's orientation, which changes smoothly in a movement."""
        finished = sum(movement.end_s <= times_s[0] for movement in self.movements)
        dipole = self.poses[finished].as_matrix() @ dipole
        for index, movement in enumerate(self.movements[finished:], finished):
            if movement.start_s >= times_s[-1]:
                break
            turn = (self.poses[index + 1] * self.poses[index].inv()).as_rotvec()
            eased = np.sin(np.pi / 2 * movement.progress(times_s)) ** 2
            angle = np.linalg.norm(turn)
            dipole = _rotate(dipole, turn / angle, angle * eased)
        return dipole


def subject_waves(rng: np.random.Generator, waves: Floats) -> Floats:
    """Vary the waves' timing by up to 10 % and their heights by 20 %, for one subject."""
    stretch, heights = np.full((5, 2), rng.uniform(0.9, 1.1)), rng.uniform(0.8, 1.2, (5, 3))
    return np.asarray(waves * np.hstack([stretch, heights]))


def random_axis(rng: np.random.Generator) -> Floats:
    """Return a unit vector in any direction."""
    axis = rng.standard_normal(3)
    return axis / np.linalg.norm(axis)


def fetal_poses(rng: np.random.Generator, movements: int) -> Rotation:
    """Return a random first orientation, and one after each movement, which turns 60° to 120°."""
    poses = [Rotation.from_quat(rng.standard_normal(4))]
    for _ in range(movements):
        turn = Rotation.from_rotvec(random_axis(rng) * rng.uniform(60, 120), degrees=True)
        poses.append(turn * poses[-1])
    return Rotation.concatenate(poses)


def _ventricular(waves: Floats) -> Floats:
    """Return an ectopic beat's waves: no P, a wide QRS on another axis, and an opposing T."""
    timing = waves[:, :2] * np.where(_IS_P_OR_T, 1, _ECTOPIC_QRS_STRETCH)[:, None]
    return np.hstack([timing, waves[:, [3, 2, 4]] * np.array([[0], [1], [1], [1], [-2]])])


def _rotate(vectors: Floats, axis: Floats, angles: Floats) -> Floats:
    """Rotate each column about a unit axis by its own angle (Rodrigues' formula)."""
    cross = np.cross(np.eye(3), axis)
    across = cross @ vectors
    return np.asarray(vectors + np.sin(angles) * across + (1 - np.cos(angles)) * (cross @ across))
