"""Tell the mother's train from a fetus's and from motion, by its `BeatFeatures`.

`maternal.finder` compares trains by these hand-set scores. Whether another train is a
heart is for the fitted `track.classifier` to say. A limit that is a pair is a ramp: the score
changes linearly between its two values.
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
NARROWEST_ADULT_HZ = 22.0
"""Few adults have a higher centroid."""
_MOTION_VARIANCE = (0, 0.12)
"""`shape_variance`: motion repeats its shape only roughly."""
_NO_SIGNAL_FRACTION = (0.02, 0.06)
"""A train with a lower `signal_fraction` is mere noise."""
_FAINT_SIGNAL_FRACTION = (0.1, 0.3)
"""A train with a lower `signal_fraction` must also be steady to count as a heart."""
_UNSTEADY_JITTER = (0.03, 0.04)
"""`rr_jitter` at which so faint a train cannot be told from chance."""
_MAX_ADULT_NOVELTY = (0.35, 0.5)
"""`rr_novelty` of a rhythm that is less repetitive than atrial fibrillation."""

HIGH_SIGNAL_FRACTION = 0.7
"""Above this `signal_fraction`, single beats are plainly there, whatever their rhythm."""
_CLOCK_ERROR_S = 0.002
"""The largest `clock_error_s` of an electronic clock."""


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
    pulses = is_clock_regular(features) & (features.centroid_hz > NARROWEST_ADULT_HZ)
    erratic = np.interp(features.rr_novelty, _MAX_ADULT_NOVELTY, (-12, 5))
    return np.asarray(np.max([wide + variable + faint, np.where(pulses, 0, -np.inf), erratic], 0))


def is_clock_regular(features: BeatFeatures) -> Mask:
    """Mark the beats that hold their phase as only a clock does. Even a flat fetal trace drifts."""
    return features.clock_error_s < _CLOCK_ERROR_S


def rising(values: Floats | float, ramp: tuple[float, float]) -> Floats:
    """Return 0 below the ramp, 1 above it, and a straight line between."""
    return np.asarray(np.interp(values, ramp, (0, 1)))


def falling(values: Floats | float, ramp: tuple[float, float]) -> Floats:
    """Return 1 below the ramp, 0 above it, and a straight line between."""
    return np.asarray(np.interp(values, ramp, (1, 0)))
