"""Classify each beat of a train by its `BeatFeatures`: maternal, fetal, motion or other artefact.

The limits are set by hand, just outside the range of the real hearts in the development data
(docs/track.md). None is fitted. A limit that is a pair is a ramp: the verdict changes linearly
between its two values, from accepted to rejected or the reverse.
"""

from typing import NamedTuple

import numpy as np

from fhrpipe.core.model import Floats, Mask
from fhrpipe.methods.track.search.beat_features import BeatFeatures


class _LogNormalMixture(NamedTuple):
    """A feature's distribution among hearts: a main log-normal, and a wide one for outliers."""

    median: float
    log_sd: float
    outlier_fraction: float
    outlier_median: float

    def density(self, values: Floats) -> Floats:
        """Return the density of the log of each value, up to a constant factor."""
        logs = np.log(np.asarray(values, np.float64).clip(1, 1000))
        main = np.exp(-0.5 * ((logs - np.log(self.median)) / self.log_sd) ** 2)
        wide = np.exp(-0.5 * ((logs - np.log(self.outlier_median)) / _OUTLIER_LOG_SD) ** 2)
        share = self.outlier_fraction
        return np.asarray((1 - share) * main / self.log_sd + share * wide / _OUTLIER_LOG_SD)


# Mother or fetus.
_MATERNAL_BPM = _LogNormalMixture(86.0, 0.18, 0.02, 86.0)
_FETAL_BPM = _LogNormalMixture(140.0, 0.12, 0.08, 105.0)
_MATERNAL_CENTROID_HZ = _LogNormalMixture(15.5, 0.2, 0.1, 15.5)
_FETAL_CENTROID_HZ = _LogNormalMixture(26.0, 0.17, 0.02, 26.0)
_OUTLIER_LOG_SD = 0.5
_MAX_CENTROID_LOG_ODDS = 2.5
"""The most that the centroid may count, since noise raises that of a faint QRS."""

# Mother or motion.
_WIDEST_ADULT_HZ, _WIDEST_ADULT_LF_RATIO = 10.2, 27.0
"""The centroid and `lf_ratio` of the widest adult QRS (bundle branch block). Motion lies beyond."""
_NARROWEST_ADULT_HZ = 22.0
"""Few adults have a higher centroid."""
_MOTION_VARIANCE = (0, 0.12)
"""`shape_variance`: motion repeats its shape only roughly."""
_NO_SIGNAL_FRACTION = (0.02, 0.06)
"""A train with a lower `signal_fraction` is mere noise."""
_FAINT_SIGNAL_FRACTION = (0.1, 0.3)
"""A train with a lower `signal_fraction` must also be steady to count as a heart."""
_UNSTEADY_JITTER = (0.03, 0.04)
"""`rr_jitter` at which so faint a train cannot be told from chance."""
MAX_ADULT_NOVELTY = (0.35, 0.5)
"""`rr_novelty` of a rhythm that is less repetitive than atrial fibrillation."""

# Fetus or artefact.
_FETAL_RANGE_HZ = (11, 12.5, 43, 47)
"""`centroid_hz`, as a trapezoid. Below lie motion, steps and hiccups; above, modulated hum."""
_TONE_HZ, _TONE_HF_RATIO = (37, 40), (0.01, 0.03)
"""A QRS with so high a centroid also has power above 68 Hz. A train with none is a tone."""
_MAX_TAIL_RATIO = (0.05, 0.1)
"""Rejects events that outlast a fetal QRS, such as ringing."""
_TAIL_ALLOWANCE = ((15, 20), (3.4, 1))
"""At each of two centroids, the factor on that limit. A wide QRS is long without ringing."""
_MAX_SHAPE_VARIANCE = (0.25, 0.5)
"""Rejects events that differ from one another, such as shivering and bursts of muscle noise."""
_MAX_HF_RATIO = (0.6, 1)
"""Rejects spikes, whose power above 68 Hz approaches that of the QRS band."""
_MAX_EDGE_INDEX = (0.26, 0.33)
"""`lf_ratio` × `hf_ratio`. A tap, a pop or a pulse is high in both; a QRS in at most one."""
_MIN_AVERAGE_SIGNAL = (0.4, 0.6)
"""`average_signal_fraction`: rejects beats whose average is mostly noise."""
_MAX_NOVELTY = (0.55, 0.7)
"""`rr_novelty`: rejects a rhythm less repetitive than a chaotic heart's: a loose electrode's."""
_TWITCH_JITTER = (0.024, 0.034)
"""A motor unit of a muscle fires at a fetal rate and as sharply, but with more `rr_jitter`."""
_TWITCH_SIGNAL_FRACTION = (0.55, 0.7)
"""A train with a higher `signal_fraction` is too strong to be a motor unit."""
HIGH_SIGNAL_FRACTION = 0.7
"""Above this `signal_fraction`, single beats are plainly there, whatever their rhythm."""

# Fetus or device.
_CLOCK_ERROR_S = 0.002
"""The largest `clock_error_s` of an electronic clock."""
_PULSE_ERROR_S = 0.004
"""The same if its pulses are timed in noise."""
_DEVICE_SIGNAL_FRACTION = 0.75
"""So regular a train with a lower `signal_fraction` is too faint to be cleared by its shape."""
_MOTOR_ERROR_S = 0.008
"""The largest `clock_error_s` of a motor, such as a pump's."""
_DEVICE_HF_RATIO, _DEVICE_EDGE_INDEX, _DEVICE_TAIL_RATIO = 0.15, 0.045, 0.03
"""Stricter limits on the shape of so regular a train. The first two are doubled unless it is as
regular as a clock, because a young fetus has a sharp QRS, and its rate can be flat for a while."""


def fetal_log_odds(features: BeatFeatures) -> Floats:
    """Return the log-likelihood ratio of a fetus against a mother, by rate and QRS width."""
    by_rate = np.log(_FETAL_BPM.density(features.bpm) / _MATERNAL_BPM.density(features.bpm))
    # Without this floor, the outliers' tails would make a very wide QRS look fetal again.
    hz = features.centroid_hz.clip(_MATERNAL_CENTROID_HZ.median / 1.2)
    by_width = np.log(_FETAL_CENTROID_HZ.density(hz) / _MATERNAL_CENTROID_HZ.density(hz))
    return np.asarray(by_rate + by_width.clip(-_MAX_CENTROID_LOG_ODDS, _MAX_CENTROID_LOG_ODDS))


def motion_log_odds(features: BeatFeatures) -> Floats:
    """Return the log-odds of an artefact against a mother, as the largest of three hand-set scores.

    They are for motion or noise (too wide, too variable in shape, or too faint), for the sharp
    pulses of a clock, and for a rhythm that never repeats.
    """
    fraction = features.signal_fraction
    wide = 1.25 * (_WIDEST_ADULT_HZ - features.centroid_hz)
    wide = np.maximum(wide + 1.5 * np.log(features.lf_ratio / _WIDEST_ADULT_LF_RATIO), -9)
    variable = np.interp(features.shape_variance, _MOTION_VARIANCE, (-2, 3))
    variable = variable * fraction**2 + 2 * (1 - fraction)
    unsteady = np.interp(features.rr_jitter, _UNSTEADY_JITTER, (0, 4))
    faint = np.interp(fraction, _NO_SIGNAL_FRACTION, (10, 0))
    faint += unsteady * falling(fraction, _FAINT_SIGNAL_FRACTION)
    pulses = is_clock_regular(features) & (features.centroid_hz > _NARROWEST_ADULT_HZ)
    erratic = np.interp(features.rr_novelty, MAX_ADULT_NOVELTY, (-12, 5))
    return np.asarray(np.max([wide + variable + faint, np.where(pulses, 0, -np.inf), erratic], 0))


def is_clock_regular(features: BeatFeatures) -> Mask:
    """Mark the beats that hold their phase as only a clock does. Even a flat fetal trace drifts."""
    return features.clock_error_s < _CLOCK_ERROR_S


def not_artefact_probability(features: BeatFeatures) -> Floats:
    """Return the probability that each beat is no artefact, by its shape and its rhythm."""
    twitch = rising(features.rr_jitter, _TWITCH_JITTER)
    twitch *= falling(features.signal_fraction, _TWITCH_SIGNAL_FRACTION)
    return fetal_shape_score(features) * heart_rhythm_score(features) * (1 - twitch)


def heart_rhythm_score(features: BeatFeatures) -> Floats:
    """Return 1 where the rhythm repeats as a heart's does, and 0 where it is more erratic."""
    return falling(features.rr_novelty, _MAX_NOVELTY)


def fetal_shape_score(features: BeatFeatures) -> Floats:
    """Return how well each beat passes for a fetal QRS, from 0 to 1: the lowest of its rules.

    It is 0 for a train that is as regular as a device and also breaks the stricter limits for one.
    """
    edge_index = features.lf_ratio * features.hf_ratio
    tail_allowance = np.interp(features.centroid_hz, *_TAIL_ALLOWANCE)
    rules = (
        np.interp(features.centroid_hz, _FETAL_RANGE_HZ, (0, 1, 1, 0)),
        1 - rising(features.centroid_hz, _TONE_HZ) * falling(features.hf_ratio, _TONE_HF_RATIO),
        falling(features.tail_ratio / tail_allowance, _MAX_TAIL_RATIO),
        falling(features.shape_variance, _MAX_SHAPE_VARIANCE),
        falling(features.hf_ratio, _MAX_HF_RATIO),
        falling(edge_index, _MAX_EDGE_INDEX),
        rising(features.average_signal_fraction, _MIN_AVERAGE_SIGNAL),
    )
    sharpness = np.maximum(features.hf_ratio / _DEVICE_HF_RATIO, edge_index / _DEVICE_EDGE_INDEX)
    too_sharp = sharpness > np.where(is_clock_regular(features), 1, 2)
    too_faint = features.signal_fraction < _DEVICE_SIGNAL_FRACTION
    pulses = (too_sharp | too_faint) & (features.clock_error_s < _PULSE_ERROR_S)
    motor = (features.tail_ratio > _DEVICE_TAIL_RATIO) & (features.clock_error_s < _MOTOR_ERROR_S)
    return np.where(pulses | motor, 0, np.min(rules, 0))


def rising(values: Floats | float, ramp: tuple[float, float]) -> Floats:
    """Return 0 below the ramp, 1 above it, and a straight line between."""
    return np.asarray(np.interp(values, ramp, (0, 1)))


def falling(values: Floats | float, ramp: tuple[float, float]) -> Floats:
    """Return 1 below the ramp, 0 above it, and a straight line between."""
    return np.asarray(np.interp(values, ramp, (1, 0)))
