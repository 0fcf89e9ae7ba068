"""The maternal torso: a cylinder of diameter and height 1, with electrodes on it and hearts inside.

Positions are given as (angle in radians, radius, height), with the navel at angle 0. Those of the
maternal and the fetal heart, and of the horizontal lead, are from Baldazzi et al. 2020.
"""

from dataclasses import dataclass

import numpy as np

from fhrpipe.catalog.params.simulation import SimulationParams
from fhrpipe.core.model import Floats

_RADIUS = 0.5
_ELECTRODES_PER_RING = 8


def _cartesian(angle: float, radius: float, height: float) -> Floats:
    return np.array([radius * np.cos(angle), radius * np.sin(angle), height])


MATERNAL_HEART = _cartesian(2 * np.pi / 3, 0.2, 0.4)
FETAL_HEART = _cartesian(-0.412, 0.284, -0.3)
TWIN_HEART = _cartesian(0.9, 0.284, -0.2)

# Electrodes lie on the skin, and are given as (angle, height).
_BACK = (np.pi, -0.3)
_HORIZONTAL = ((-0.524, -0.25), (0.785, -0.25))
# Three pairs that are not coplanar: across the chest, front to back, and downwards.
_CHEST = (((1.6, 0.3), (-1.2, 0.45)), ((0.6, 0.4), (3.4, 0.4)), ((2.0, 0.1), (2.0, 0.5)))


@dataclass(frozen=True)
class ElectrodePairs:
    """The two electrodes of each lead, abdominal leads first."""

    names: tuple[str, ...]
    electrodes: Floats
    """(lead, plus and minus, xyz)."""

    def field(self, heart: Floats) -> Floats:
        """Return (lead, xyz): each lead's voltage for a unit dipole, in a uniform conductor."""
        offset = self.electrodes - heart
        potential = offset / np.linalg.norm(offset, axis=-1, keepdims=True) ** 3
        return np.asarray(potential[:, 0] - potential[:, 1])


def place_leads(params: SimulationParams) -> ElectrodePairs:
    """Place the leads. Abdominal electrodes lie in rings of eight, against one on the back."""
    count = params.abdominal_leads
    pairs = [_HORIZONTAL]
    if params.geometry == "ring":
        ring, index = np.divmod(np.arange(count), _ELECTRODES_PER_RING)
        turn = 2 * np.pi * (index + ring / 2) / min(count, _ELECTRODES_PER_RING) + np.pi / 4
        size = 1 - ring / 4
        spots = zip(0.8 * size * np.cos(turn), -0.25 - 0.2 * size * np.sin(turn), strict=True)
        pairs = [(spot, _BACK) for spot in spots]
    pairs += _CHEST[: params.thoracic_leads]
    names = [f"Abdomen_{number + 1}" for number in range(count)]
    names += [f"Thorax_{number + 1}" for number in range(params.thoracic_leads)]
    electrodes = [[_cartesian(angle, _RADIUS, height) for angle, height in pair] for pair in pairs]
    return ElectrodePairs(tuple(names), np.array(electrodes))
