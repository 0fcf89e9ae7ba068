"""The fitted classifier of trains: does a train look like a heart, or like an artefact?

It is two small networks, whose answers are multiplied. "shape" knows devices and motion by the
average beat and by its drift. It ignores the pattern of the intervals, so it can judge a draft that
still passes from one source to another. "whole" also sees that pattern. It knows events that come
at random, and the false trains of real adults that the rest of the confidence would let through.

Neither sees the rate, so neither can prefer a healthy fetus to one in block or tachycardia.
`python -m benchmarks.calibrate_track` fits the weights. Run it after changing the search.
"""

from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
from scipy import ndimage

from fhrpipe.core.model import Floats, Mask
from fhrpipe.core.network import Network, load_networks
from fhrpipe.methods.track.search.beat_features import BeatFeatures
from fhrpipe.methods.track.search.classify import is_clock_regular

WEIGHTS = Path(__file__).with_name("weights.json")
_ANSWERS, _PROBABILITIES = (0, 0.3, 0.9), (0, 0.08, 1)
"""The networks' answers are stretched by this table, so that a good train loses nothing."""
_NEARBY_BEATS = 5
"""A beat gets the lowest answer among so many, since the features notice a change late."""
_DEVICE_ERROR_S, _MIN_CLEARED_FRACTION = 0.004, 0.75
"""A train with a lower `clock_error_s` needs this `signal_fraction`."""
_MIN_CLOCK_FRACTION = 0.85
"""One that `is_clock_regular` needs this."""

SHAPE_FEATURES: dict[str, Callable[[BeatFeatures], Floats]] = {
    "centroid": lambda x: _log(x.centroid_hz, 1),
    "bandwidth": lambda x: _log(x.bandwidth, 0.01),
    "skewness": lambda x: np.arcsinh(np.abs(x.skewness)),
    "tail": lambda x: np.arcsinh(x.tail_ratio / 0.02),
    "low frequencies": lambda x: _log(x.lf_ratio, 0.01),
    "high frequencies": lambda x: _log(x.hf_ratio, 0.003),
    "shape variance": lambda x: np.arcsinh(x.shape_variance / 0.1),
    "signal fraction": lambda x: x.signal_fraction,
    "noise in average": lambda x: _log(1 - x.average_signal_fraction, 0.01),
    "clock error": lambda x: _log(x.clock_error_s.clip(max=0.1), 0.0005),
    "jitter": lambda x: _log(x.rr_jitter, 0.002),
}
"""The inputs of both networks. Their constants only set each scale, and none is a limit."""
PATTERN_FEATURES: dict[str, Callable[[BeatFeatures], Floats]] = {
    "novelty": lambda x: x.rr_novelty,
    "beats": lambda x: np.full(len(x.rr_novelty), np.log(min(len(x.rr_novelty), 120))),
}
"""The further inputs of "whole". A train of few beats has few chances to repeat a pattern."""


def not_artefact_probability(
    features: BeatFeatures, networks: Mapping[str, Network] | None = None
) -> Floats:
    """Return the probability that each beat is a heart's, by its shape and its rhythm.

    The `networks` are those of the package, unless others are being tried.
    """
    networks, inputs = networks or load_networks(WEIGHTS), network_inputs(features)
    answers = [networks[name].probability(rows) for name, rows in inputs.items()]
    lowest = ndimage.minimum_filter1d(np.prod(answers, axis=0), _NEARBY_BEATS)
    return np.asarray(np.interp(lowest, _ANSWERS, _PROBABILITIES) * ~_is_faint_clock(features))


def fetal_shape_probability(features: BeatFeatures) -> Floats:
    """Return the probability that each beat is a fetal QRS, whatever the pattern of intervals."""
    answer = load_networks(WEIGHTS)["shape"].probability(network_inputs(features)["shape"])
    return answer * ~_is_faint_clock(features)


def _is_faint_clock(features: BeatFeatures) -> Mask:
    """Mark the beats that are as even as a device's, and too faint to be cleared by their shape.

    This one rule is set by hand, since a simulation can be just as even and as faint.
    """
    needed = np.where(is_clock_regular(features), _MIN_CLOCK_FRACTION, _MIN_CLEARED_FRACTION)
    even = features.clock_error_s < _DEVICE_ERROR_S
    return np.asarray(even & (features.signal_fraction < needed))


def network_inputs(features: BeatFeatures) -> dict[str, Floats]:
    """Return the (beat, feature) input of each network."""
    shape = [measure(features) for measure in SHAPE_FEATURES.values()]
    pattern = [measure(features) for measure in PATTERN_FEATURES.values()]
    return {"shape": np.column_stack(shape), "whole": np.column_stack(shape + pattern)}


def _log(values: Floats, floor: float) -> Floats:
    return np.asarray(np.log(np.maximum(values, 0) + floor))
