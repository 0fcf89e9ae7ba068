"""Simulated CTG traces whose decelerations have known types."""

from collections import Counter

import numpy as np
from scipy.ndimage import gaussian_filter1d

from fhrpipe.analysis.clinical.reading import analyse_trace
from fhrpipe.analysis.uterus.decelerations import DECELERATION_TYPES
from fhrpipe.core.model import TRACE_HZ, Floats, trace_times

_SHAPE_RANGES = {
    "early": ((32, 45), (0, 5), (30, 45), (-6, 6), (20, 30)),
    "late": ((32, 55), (0, 20), (32, 55), (25, 55), (20, 45)),
    "variable": ((6, 22), (5, 25), (6, 25), (-30, 40), (30, 70)),
    "prolonged": ((15, 40), (170, 240), (30, 60), (90, 130), (30, 60)),
}
"""The ranges from which each type of deceleration is drawn.

They are the seconds of descent, floor and recovery, the delay of the nadir after the contraction's
peak, and the depth in bpm.
"""


def labour(seed: int) -> tuple[Floats, Floats, list[tuple[float, str]]]:
    """Return 90 minutes of rate and of toco, and each deceleration's nadir and type."""
    rng, times_s = np.random.default_rng(seed), trace_times(5400)
    bpm = rng.uniform(125, 155) + rng.uniform(1.5, 3.5) * _noise(rng, len(times_s), 2.0)
    toco = rng.uniform(5, 20) + 1.5 * _noise(rng, len(times_s), 1.0)
    truth, peak_s = [], 300.0
    while peak_s < times_s[-1] - 500:
        half_s = rng.uniform(35, 50)
        toco += rng.uniform(35, 70) * _trapezoid(times_s - peak_s, half_s, 0, half_s, linear=False)
        kind = str(rng.choice([*DECELERATION_TYPES, ""], p=[0.2, 0.2, 0.2, 0.06, 0.34]))
        if kind:
            down_s, floor_s, up_s, lag_s, depth = (
                rng.uniform(*span) for span in _SHAPE_RANGES[kind]
            )
            shape = _trapezoid(
                times_s - peak_s - lag_s, down_s, floor_s, up_s, linear=rng.random() < 0.5
            )
            bpm -= depth * shape
            truth.append((peak_s + lag_s, kind))
        peak_s += rng.uniform(190, 280) + (400 if kind == "prolonged" else 0)
    return bpm, toco, truth


def typing_scores(seeds: range) -> dict[str, tuple[int, float, float]]:
    """Return each type's count, Se and PPV. A deceleration that is not found is a miss."""
    true, predicted, correct = Counter(), Counter(), Counter()
    for seed in seeds:
        bpm, toco, truth = labour(seed)
        detected = analyse_trace(bpm, uterine=toco).to_json()["decelerations"]
        predicted.update(event["type"] for event in detected)
        for nadir_s, kind in truth:
            true[kind] += 1
            correct[kind] += any(
                event["start_s"] <= nadir_s <= event["end_s"] and event["type"] == kind
                for event in detected
            )
    return {
        k: (true[k], correct[k] / true[k], correct[k] / max(predicted[k], 1))
        for k in DECELERATION_TYPES
    }


def _trapezoid(
    times_s: Floats, down_s: float, floor_s: float, up_s: float, *, linear: bool
) -> Floats:
    """Return a trapezoid of height 1 whose floor is centred on time 0, rounded unless `linear`."""
    knots_s = np.array([-down_s, 0, floor_s, floor_s + up_s]) - floor_s / 2
    shape = np.interp(times_s, knots_s, [0, 1, 1, 0])
    return shape if linear else np.sin(np.pi / 2 * shape) ** 2


def _noise(rng: np.random.Generator, length: int, smooth_s: float) -> Floats:
    noise = gaussian_filter1d(rng.standard_normal(length), smooth_s * TRACE_HZ)
    return noise / noise.std()
