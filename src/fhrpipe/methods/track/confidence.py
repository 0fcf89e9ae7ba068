"""The chance that a beat, or the rate between two beats, is right.

Each is a product of three chances: the train is a heart, it is not the mother's, and this part of
it is right. No strength of evidence can therefore make up for following the mother.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from fhrpipe.core.model import Floats
from fhrpipe.methods.track import quality as clues
from fhrpipe.methods.track.candidate import Hearts
from fhrpipe.methods.track.search.classify import fetal_chance

KNOTS = (0.0, 0.15, 0.35, 0.65, 1.0)
_LUCK = 0.15
"""How often a false train is right all the same, over signals with and without a fetus."""
OFFSET = "offset"

Weights = Mapping[str, Mapping[str, float]]

WEIGHTS: Weights = {
    "heart": {
        "offset": -18.61,
        "height": 1.5,
        "height_near": 1.23,
        "support": 3.25,
        "support_near": 0.9,
        "jittery": -5.11,
        "wide": -5.0,
        "slow": -15.52,
        "fast": -14.0,
        "astray": -15.95,
        "swaying": -3.45,
        "owed_to_rhythm": 15.38,
    },
    "free": {"offset": 6.2, "locked": -7.9, "locked_in_passing": -4.0, "locked_nearby": -6.87},
    "beat": {"offset": 0.57, "chance": 0.93, "evidence": 0.11},
    "interval": {"offset": 2.55, "chance": 0.51, "evidence": 0.02, "unseen_jump": -26.16},
}
"""A logistic model of each chance: an offset, and a weight for each clue."""
CURVE = (0.0, 0.366, 0.787, 0.807, 0.999)
"""The share that proved right at each of the `KNOTS`, since those models are wary on purpose.

`python -m benchmarks.calibrate_track` fits it and the weights. Refit after changing the search.
"""


def measure(hearts: Hearts) -> dict[str, clues.Clues]:
    """Return the clues that each of the `WEIGHTS` applies to."""
    return {
        "heart": clues.heart_clues(hearts),
        "free": clues.freedom_clues(hearts),
        "beat": clues.beat_clues(hearts.fetus),
        "interval": clues.interval_clues(hearts.fetus),
    }


def chance(weights: Mapping[str, float], values: clues.Clues) -> Floats:
    """Apply one of the `WEIGHTS` to its clues."""
    if unpaired := weights.keys() ^ {OFFSET, *values}:
        raise KeyError(f"a clue lacks its weight, or a weight its clue: {sorted(unpaired)}")
    terms = [weights[name] * np.asarray(clue, np.float64) for name, clue in values.items()]
    return np.asarray(special.expit(weights[OFFSET] + np.sum(terms, axis=0)))


def set_chance(hearts: Hearts) -> Floats:
    """Return the chance that each beat is neither the mother's nor an artefact, by set rules."""
    return clues.roles_chance(hearts) * fetal_chance(hearts.looks)


def confidences(hearts: Hearts) -> tuple[Floats, Floats]:
    """Return the confidence of each beat, and of the rate in each interval."""
    return combined(measure(hearts), set_chance(hearts), hearts.fetus.skipped, WEIGHTS, CURVE)


def combined(
    measured: Mapping[str, clues.Clues],
    known: Floats,
    skipped: Floats,
    weights: Weights,
    curve: Sequence[float],
) -> tuple[Floats, Floats]:
    """Join what is `measure`d to the chance that is `known` by `set_chance`."""
    of = {name: chance(weights[name], values) for name, values in measured.items()}
    fetal = of["heart"] * of["free"] * known
    whole = np.clip(2 - 2 * skipped, 0, 1)  # No beat is lost between the two.
    rates = _blend(np.minimum(fetal[1:], fetal[:-1]), of["interval"])
    beats = _blend(fetal, of["beat"])
    # The curve is fitted on faint trains. It must not talk up one that the rules speak against.
    most = np.interp(known, (0, 1), (curve[1], 1))
    return (
        np.minimum(np.interp(beats, KNOTS, curve), most),
        np.minimum(np.interp(whole * rates, KNOTS, curve), np.minimum(most[1:], most[:-1])),
    )


def _blend(fetal: Floats, right_if_fetal: Floats) -> Floats:
    return fetal * right_if_fetal + (1 - fetal) * _LUCK
