"""Traces with a known baseline and known events, made without the package's simulator."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from fhrpipe.analysis.clinical.agreement import count_matches
from fhrpipe.analysis.clinical.reading import analyse_trace
from fhrpipe.analysis.trace import Stretch

SHAPES = {
    "cosine": lambda u: np.sin(np.pi * u) ** 2,
    "arch": lambda u: np.sin(np.pi * u),
    "triangle": lambda u: 1 - np.abs(2 * u - 1),
    "trapezium": lambda u: np.minimum(2.5 - 5 * np.abs(u - 0.5), 1),
    "skewed": lambda u: np.interp(u, [0, 0.15, 0.4, 1], [0, 1, 0.9, 0]),
    "box": np.ones_like,
}


@dataclass
class Known:
    bpm: np.ndarray
    baseline: np.ndarray
    accelerations: list
    decelerations: list


def flat(minutes, bpm=140.0):
    return np.full(round(240 * minutes), float(bpm))


def add(bpm, start_s, length_s, height_bpm, shape="box"):
    first, n = round(4 * start_s), round(4 * length_s)
    bpm[first : first + n] += height_bpm * SHAPES[shape]((np.arange(n) + 0.5) / n)
    return Stretch(first / 4, (first + n) / 4)


def background(rng, minutes):
    """A baseline that drifts by up to ±10 bpm, and variability of SD 1 to 4 bpm around it."""
    t = np.arange(240 * minutes) / 240
    drift = rng.uniform(0, 10) * np.sin(2 * np.pi * (t / rng.uniform(30, 90) + rng.random()))
    level = rng.uniform(115, 160) + drift
    noise = ndimage.gaussian_filter1d(rng.standard_normal(len(t)), 4 * rng.uniform(0.5, 4))
    noise *= rng.uniform(1, 4) / noise.std()
    return level, level + noise + 0.5 * rng.standard_normal(len(t))


def lose(rng, bpm, gap_s, share=0.1):
    """Lose a share of the signal in gaps that fall anywhere, on events too."""
    while np.isnan(bpm).mean() < share:
        start = rng.integers(len(bpm))
        bpm[start : start + round(4 * rng.uniform(*gap_s))] = np.nan


def with_events(seed, gap_s=(2, 20), minutes=60):
    """Events of 25 bpm and 30 s or more, of every shape, with 10 % signal loss."""
    rng = np.random.default_rng(seed)
    level, bpm = background(rng, minutes)
    known, start_s = Known(bpm, level, [], []), rng.uniform(30, 200)
    while start_s < 60 * minutes - 330:
        shape, draw = rng.choice(list(SHAPES)), rng.random()
        if draw < 0.5:
            event = add(bpm, start_s, rng.uniform(30, 60), rng.uniform(25, 35), shape)
        else:
            length_s = rng.uniform(200, 300) if draw > 0.96 else rng.uniform(30, 120)
            event = add(bpm, start_s, length_s, -rng.uniform(25, 60), shape)
        (known.accelerations if draw < 0.5 else known.decelerations).append(event)
        start_s = event.end_s + rng.uniform(60, 300)
    lose(rng, bpm, gap_s)
    return known


def in_labour(seed, share=0.4, minutes=60):
    """Decelerations of one shape, 20 to 70 bpm deep, for a share of the time; 10 % loss."""
    rng = np.random.default_rng(seed)
    level, bpm = background(rng, minutes)
    known, cycle_s = Known(bpm, level, [], []), rng.uniform(100, 300)
    shape, depth = list(SHAPES)[seed % len(SHAPES)], rng.uniform(25, 60)
    for start_s in np.arange(rng.uniform(0, 60), 60 * minutes - share * cycle_s - 1, cycle_s):
        height = -depth * rng.uniform(0.85, 1.15)
        known.decelerations.append(add(bpm, start_s, share * cycle_s, height, shape))
    lose(rng, bpm, (2, 20))
    return known


def score(traces):
    """Return the baseline's RMS error in each trace, and pooled (Se, PPV) of each kind of event.

    An event that the loss leaves under 20 s or under half of is not due, nor false if found.
    """
    errors, counts = [], np.zeros((2, 4))
    for known in traces:
        reading = analyse_trace(known.bpm)
        errors.append(np.sqrt(np.mean((reading.baseline - known.baseline) ** 2)))
        everywhere, seen = np.ones(len(known.bpm), bool), np.isfinite(known.bpm)
        for row, kind in enumerate(("accelerations", "decelerations")):
            found, true = getattr(reading, kind), getattr(known, kind)
            due = [e for e in true if seen[e.samples].sum() / 4 >= max(20, e.duration_s / 2)]
            hits = count_matches(found, due, everywhere)[0]
            counts[row] += hits, len(due), count_matches(found, true, everywhere)[0], len(found)
    return np.array(errors), counts[:, ::2] / np.maximum(counts[:, 1::2], 1)
