"""Alternate between the likely trains for a beat's shape and the likely shape for those trains."""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from scipy import ndimage, signal

from fhrpipe.core.model import Floats, Mask
from fhrpipe.dsp.peaks import around, highest_near, vertex
from fhrpipe.methods.track.search.evidence import Evidence, either, loudness, score
from fhrpipe.methods.track.search.noise import View
from fhrpipe.methods.track.search.priors import Rhythm
from fhrpipe.methods.track.search.shape import frame_sums, middle, templates
from fhrpipe.methods.track.search.trellis import Jumps, beat_chances
from fhrpipe.methods.track.search.view import smooth

FEWEST_BEATS = 4
"""Fewer are not judged as a train."""
_TOLERANCE_S = 0.045
_LEAST_CHANCE = 0.25
_VISIBLE, _VISIBLE_BEATS = 3.0, 15
"""The mean log-likelihood ratio of visible beats, and how many it is taken over."""


@dataclass(frozen=True)
class Train:
    """Beats, and what speaks for them. Values for each sample are at the rate `fs`."""

    beats_s: Floats
    chance: Floats
    """Under the model, the chance of a beat within 45 ms of each."""
    skipped: Floats
    """The number of beats that the model expects between each beat and the next."""
    fs: float
    mass: Floats
    """For each sample, the chance of a beat."""
    gain: Floats
    """For each sample, the log-odds against no signal that the trains gain there."""
    evidence: Evidence

    @property
    def visible(self) -> Mask:
        """Where the beats stand out of the noise, and are not owed to the rhythm."""
        own = self.at_beats(self.evidence.log_ratio).clip(-4, 8)
        return np.asarray(ndimage.uniform_filter1d(own, _VISIBLE_BEATS) > _VISIBLE)

    def at_beats(self, values: Floats) -> Floats:
        """Return the highest of the values, one for each sample, next to each beat."""
        at = np.rint(self.beats_s * self.fs).astype(int)
        return np.asarray(around(values, at, 1).max(axis=1))

    def at_samples(self, values: Floats) -> Floats:
        """Interpolate the values, one for each beat, at each sample."""
        at = np.arange(len(self.mass))
        return np.interp(at, self.beats_s * self.fs, values) if len(values) else np.zeros(len(at))


def loud_beats(view: View, rhythm: Rhythm) -> Floats:
    """Return the chance at each sample of a beat of any shape, as a start for learning one.

    Each beat is moved to the same wave of its QRS, or their average would cancel out.
    """
    train = decide(loudness(view), view.fs, rhythm.coarse)
    at, reach = np.rint(train.beats_s * view.fs).astype(int), view.heart.reach // 2
    leads = view.leads * np.sqrt(view.trust)
    windows = around(leads, at, reach)
    windows /= np.sqrt(np.sum(windows**2, axis=(0, 2), keepdims=True)) + 1e-20
    axis = np.linalg.eigh(np.einsum("ibk,jbk->ij", windows, windows))[1][:, -1]
    main = np.tensordot(axis, windows, 1)
    sign = np.sign(np.sum(main.max(axis=1) + main.min(axis=1)))
    mass = np.zeros_like(train.mass)
    mass[highest_near(sign * axis @ leads, at, reach)] = train.chance
    return mass


def examine(view: View, mass: Floats, sides: tuple[int | None, ...] = (0,)) -> Evidence:
    """Score every sample for the shape of the beats that `mass` gives the chances of.

    The shape of any of the `sides` (see `templates`) will do. With both the earlier and the later
    beats', it can change from one beat to the next.
    """
    sums = frame_sums(view, mass, view.heart.reach)
    width = 2 * view.heart.reach + 1
    between = (ndimage.uniform_filter1d(mass, width) * width < 0.5).astype(np.float32)
    return reduce(either, (score(view, templates(sums, side), between) for side in sides))


def centred(view: View, mass: Floats) -> Floats:
    """Shift the chances of a beat so that they mark the middle of the QRS."""
    return _later(mass, round(middle(view, mass, view.heart.reach)))


def centred_beats(view: View, train: Train) -> Train:
    """Shift the beats, and their evidence with them, so that they mark the middle of the QRS."""
    shift = middle(view, train.mass, view.heart.reach)
    return replace(
        train,
        beats_s=train.beats_s + shift / view.fs,
        mass=_later(train.mass, round(shift)),
        evidence=Evidence(*(_later(x, round(shift)) for x in vars(train.evidence).values())),
    )


def _later(values: Floats, shift: int) -> Floats:
    if not shift:
        return values
    return np.pad(values, abs(shift))[abs(shift) - shift :][: len(values)]


def decide(evidence: Evidence, fs: float, rhythm: Rhythm, jumps: Jumps | None = None) -> Train:
    """Put a beat wherever one is likely, and time it between the samples."""
    step = rhythm.step
    ratios = np.exp(evidence.log_ratio)
    pooled = np.mean([ratios[k::step] for k in range(step)], axis=0)
    chances, gain = beat_chances(pooled, fs / step, rhythm, jumps)
    mass = np.repeat((chances / pooled / step).astype(np.float32), step) * ratios
    reach = int(_TOLERANCE_S * fs)
    width = 2 * reach + 1
    humps, _ = signal.find_peaks(
        smooth(mass, width), _LEAST_CHANCE / width, distance=0.95 * rhythm.shortest_s * fs
    )
    humps = humps[evidence.expected[humps] > 0]  # The rhythm alone would carry on through a gap.
    total = np.concatenate([[0], np.cumsum(mass, dtype=np.float64)])
    opens, closes = np.take(total, [humps - reach, humps + reach + 1], mode="clip")
    peaks = highest_near(evidence.match, highest_near(mass, humps, reach // 2), 1)
    return Train(
        beats_s=vertex(evidence.match, peaks) / fs,
        chance=np.minimum(closes - opens, 1),
        skipped=opens[1:] - closes[:-1],
        fs=fs,
        mass=mass,
        gain=np.repeat(gain / step, step),
        evidence=evidence,
    )
