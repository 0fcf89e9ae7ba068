"""Follow and subtract what is stronger than the fetus: the mother, an artefact or a twin.

This is the `template` canceller with its average beat, and its usual changes, held fixed.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from fhrpipe.core.model import Floats, Mask
from fhrpipe.dsp.robust import robust_average
from fhrpipe.dsp.snippets import cut, paste
from fhrpipe.methods.maternal import model
from fhrpipe.methods.track.live.pattern import Beats, Pattern
from fhrpipe.methods.track.search.priors import FETUS, Heart
from fhrpipe.methods.track.search.view import Leads, band_gain, condensing, filtered, mixed

_BEFORE, _REACH = (round(s * FETUS.fs) for s in (model.BEFORE_S, model.QRS_REACH_S))
_LAGS_S = np.arange(-_BEFORE, round(model.AFTER_S * FETUS.fs) + 1, dtype=np.float32) / FETUS.fs
_QRS = slice(_BEFORE - _REACH, _BEFORE + _REACH + 1)
_FEWEST = 3
_PATTERN_S = 20.0


@dataclass(frozen=True)
class _LeadFit:
    """How the QRS of one lead has varied."""

    shapes: Floats
    variation: model.Variation
    least_noise: float

    @classmethod
    def of(cls, left: Floats, qrs: Floats, noise: Floats) -> "_LeadFit":
        shapes = model.qrs_shapes(qrs)
        centres = _BEFORE + np.rint(np.multiply(model.CONTROLS_S, FETUS.fs)).astype(int)
        controls = np.stack([left[:, at - _REACH : at + _REACH + 1] @ shapes for at in centres])
        least, whole = max(float(np.quantile(noise, 0.25)), 1e-12), np.ones(len(left), bool)
        fits = left[:, _QRS] @ shapes
        return cls(shapes, model.Variation.of(fits, controls, noise.clip(least), whole), least)

    def change(self, left: Floats, noise: Floats) -> Floats:
        """Return the part of each (beat, lag) of a QRS that is the source's own."""
        kept = self.variation.kept(left @ self.shapes, np.maximum(noise, self.least_noise))
        return np.asarray(kept @ self.shapes.T)


@dataclass(frozen=True)
class Source:
    """A train that is taken out before the fetus is looked for."""

    beats: Beats
    pattern: Pattern
    average: Floats
    """(lead, lag)."""
    fits: tuple[_LeadFit | None, ...]
    """None for a lead in which too few beats were seen."""

    @classmethod
    def learnt(cls, heart: Heart, beats: Beats, leads: Leads, start_s: float) -> "Source | None":
        """Learn a source from its beats in leads that begin at `start_s`, if there are enough."""
        beats_s = beats.since(start_s).times_s
        snippets = _snippets(leads, beats_s)
        whole = np.asarray(np.isfinite(snippets[..., _QRS]).all(axis=2))
        usable = (whole.sum(axis=1) >= _FEWEST) & leads.samples.any(axis=1)
        if not usable.any():
            return None
        average = robust_average(snippets) * usable[:, None]
        left, noise = _left(snippets, _scaled(average, snippets))
        fits = tuple(
            _LeadFit.of(left[k, whole[k]], average[k, _QRS], noise[k, whole[k]]) if used else None
            for k, used in enumerate(usable)
        )
        return cls(beats, _pattern(heart, _only(leads, usable), beats_s), average, fits)

    def followed(self, leads: Leads, start_s: float, known_s: list[Floats]) -> "Source":
        """Look for its beats in the latest leads."""
        earlier = self.beats.since(start_s)
        train = self.pattern.sought(_at_rate(leads, self.pattern.heart), known_s, earlier)
        return replace(self, beats=self.beats.updated(train, start_s))

    def removed(self, leads: Leads, start_s: float) -> Leads:
        """Subtract it. A lead in which it is not known becomes invalid."""
        leads = _only(leads, np.array([fit is not None for fit in self.fits]))
        beats_s = self.beats.since(start_s - model.AFTER_S).times_s - model.AFTER_S
        if not len(beats_s):
            return leads
        fitted = _scaled(self.average, snippets := _snippets(leads, beats_s))
        left, noise = _left(snippets, fitted)
        for k, fit in enumerate(self.fits):
            if fit is not None:
                fitted[k, :, _QRS] += fit.change(left[k, :, _QRS], noise[k])
        fitted *= model.beat_shares(beats_s, _LAGS_S)
        return leads.minus(paste(fitted, beats_s * leads.fs - _BEFORE, leads.valid.shape[1]))


def _only(leads: Leads, rows: Mask) -> Leads:
    return Leads(leads.samples * rows[:, None], leads.valid & rows[:, None], leads.fs)


def _snippets(leads: Leads, beats_s: Floats) -> Floats:
    samples = np.where(leads.valid, leads.samples, np.float32(np.nan))
    return cut(samples, beats_s * leads.fs - _BEFORE, len(_LAGS_S), outside=np.nan)


def _scaled(average: Floats, snippets: Floats) -> Floats:
    """Return the average at each (lead, beat), following a lasting change of its height."""
    seen = np.isfinite(qrs := snippets[..., _QRS])
    leads = zip(np.where(seen, qrs, 0), average[:, None, _QRS], seen, strict=True)
    gains = np.array([model.slow_gain(*each) for each in leads], np.float32)
    return np.asarray(gains[..., None] * average[:, None])


def _left(snippets: Floats, fitted: Floats) -> tuple[Floats, Floats]:
    """Return what the fit leaves of each beat, or 0 where that is not known; and its power."""
    seen = np.isfinite(snippets)
    left = np.where(seen, snippets - fitted, np.float32(0))
    return left, np.sum(left**2, axis=2) / np.maximum(seen.sum(axis=2), 1)


def _at_rate(leads: Leads, heart: Heart) -> Leads:
    """Halve the rate, if the heart is looked for at the lower one."""
    if heart.fs == leads.fs:
        return leads
    smoothed = ndimage.convolve1d(leads.samples, np.array([0.25, 0.5, 0.25]))
    return Leads(smoothed[:, ::2], leads.valid[:, ::2], heart.fs)


def _pattern(heart: Heart, leads: Leads, beats_s: Floats) -> Pattern:
    leads = _at_rate(leads, heart)
    gain = band_gain(leads, heart.band_hz, whiten=heart is FETUS, restless=True)
    band = filtered(leads, gain)
    band = mixed(band, mix := condensing(band))
    late_s = beats_s[beats_s > beats_s[-1] - _PATTERN_S]
    samples = np.where(band.valid, band.samples, np.float32(np.nan))
    beats = cut(samples, late_s * band.fs - heart.reach, 2 * heart.reach + 1, outside=np.nan)
    taper = np.minimum(3 * np.bartlett(beats.shape[2] + 2)[1:-1], 1)
    return Pattern(heart, heart.rhythm, gain, mix, robust_average(beats) * taper)
