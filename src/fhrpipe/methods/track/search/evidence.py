"""Score every sample for holding a beat."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from fhrpipe.core.model import Floats
from fhrpipe.methods.track.search.noise import View
from fhrpipe.methods.track.search.shape import FRAME_S
from fhrpipe.methods.track.search.view import CELL, cell_sums, correlate, smooth

_HEIGHT_SPREAD = 0.18
"""How much a beat's height varies, as a share of the template's."""
_TAILS = 12.0
"""The degrees of freedom of the noise: the fewer, the more often it is far louder than measured."""
_KNEE, _CAP = 20.0, 32.0
"""Log ratios are flattened beyond the first, and end at the second."""
_BELIEF_S = 6.0
_LOUD_SLOPE, _LOUD_CAP = 2.2, 8.0
"""How fast the log ratio of a beat of any shape grows with its log power, and how far."""


@dataclass(frozen=True)
class Evidence:
    """One value for each sample of a view."""

    log_ratio: Floats
    """The log-likelihood ratio of a beat against none."""
    match: Floats
    """The matched filter's output, in standard deviations of the noise."""
    expected: Floats
    """What `match` would be at a typical beat."""


def loudness(view: View) -> Evidence:
    """Score a beat of any shape by its power. This is rough, and only starts a search."""
    heart, leads = view.heart, np.maximum(np.sum(view.trust > 0, axis=0), 1)
    width = heart.qrs_s * view.fs
    power = np.maximum(smooth(np.sum(view.weighted * view.leads, axis=0) / leads, width), 0)
    heard = power > 1e-6
    power /= max(float(np.median(power[heard])), 1e-3) if heard.any() else 1
    ratio = _LOUD_SLOPE * np.sqrt(leads * width * heart.density) * np.log((power + 0.5) / 1.5)
    ratio = np.minimum(ratio, _LOUD_CAP) - np.log(np.mean(np.exp(np.minimum(ratio, 2))))
    # However clear, what is far weaker than the usual peak is a T wave or the other heart.
    starts = np.arange(0, len(power), round(1.5 * view.fs))
    peaks = ndimage.median_filter(np.maximum.reduceat(power, starts), 7, mode="mirror")
    share = power / (np.interp(np.arange(len(power)), starts, peaks) + 1e-6)
    ratio = np.minimum(ratio, np.maximum(_LOUD_CAP + 5 * np.log(share + 1e-6), -4))
    ratio = (ratio * heard).astype(np.float32)
    return Evidence(ratio, ratio, heard.astype(np.float32))


def score(view: View, template: Floats, between: Floats) -> Evidence:
    """Match each frame's template (frame, lead, lag) at each of its samples.

    The noise is Student's t, whose scale the window itself reveals. A beat must therefore explain
    what is in the window: an artefact counts for little, however well it correlates.
    `between` is 1 at the samples that are thought to lie between beats, else 0.
    """
    frame, density, n = round(FRAME_S * view.fs), view.heart.density, len(view.energy)
    match, expected = np.zeros((2, n), np.float32)
    correlate(view.weighted, density * template, frame, match)
    one, other = np.triu_indices(template.shape[1])
    pairs = template[:, one] * template[:, other] * np.where(one == other, 1, 2)[:, None]
    correlate(view.precision, np.ascontiguousarray(density * pairs, np.float32), frame, expected)
    expected = np.maximum(expected, 0)
    belief = _belief(match**2 / (expected + 1e-10), between * (expected > 0), view.fs)
    match, expected, energy = belief * match, belief * expected, belief * view.energy
    prior = _HEIGHT_SPREAD**-2
    explained = np.maximum(match + prior, 0) ** 2 / (expected + prior) - prior
    left = np.maximum(energy - explained, 0)
    log_ratio = (_TAILS + view.freedom) / 2 * np.log((_TAILS + energy) / (_TAILS + left))
    log_ratio -= np.log(1 + expected / prior) / 2
    log_ratio = np.minimum(log_ratio, _KNEE + (log_ratio - _KNEE) / 6)
    size = np.sqrt(expected)
    return Evidence(np.clip(log_ratio, -_CAP, _CAP), match / (size + 1e-10), size)


def _belief(power: Floats, between: Floats, fs: float) -> Floats:
    """Return the inverse of the match's variance between beats, which ought to be 1.

    A tremor or a ringing filter makes it larger than the noise's power suggests. Taken at face
    value, such evidence would add up to a convincing train.
    """
    cells = np.stack([cell_sums(np.minimum(power, 12) * between), cell_sums(between)])
    top, bottom = smooth(cells, _BELIEF_S * fs / CELL) + 0.1
    return np.repeat(np.minimum(bottom / top, 1), CELL)


def either(first: Evidence, second: Evidence) -> Evidence:
    """Return the evidence for a beat that has one of two shapes."""
    better = second.log_ratio > first.log_ratio
    return Evidence(
        np.log((np.exp(first.log_ratio) + np.exp(second.log_ratio)) / 2),
        np.where(better, second.match, first.match),
        np.where(better, second.expected, first.expected),
    )
