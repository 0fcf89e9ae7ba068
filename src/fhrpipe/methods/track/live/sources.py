"""Follow and subtract the sources that hide the fetus in a stream: the mother, artefacts, a twin.

The subtraction is that of the `template` canceller, from `maternal.model`. A stream cannot average
the beats that follow, so it learns one average beat at each review, and uses it until the next.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from fhrpipe.core.model import Floats
from fhrpipe.dsp.robust import robust_average
from fhrpipe.dsp.snippets import extract_snippets
from fhrpipe.methods.maternal import model
from fhrpipe.methods.track.live.matcher import BeatHistory, BeatMatcher
from fhrpipe.methods.track.search.leads import QrsFilter, SearchLeads, band_gain
from fhrpipe.methods.track.search.priors import FETUS, MOTHER, HeartPrior
from fhrpipe.methods.track.search.templates import taper

_WINDOW = model.BeatWindow(FETUS.fs)
_TEMPLATE_S = 20.0
"""The template that detects a source's beats is the average of this many of its last seconds."""


@dataclass
class Interferer:
    """One source that is subtracted before the fetus is sought."""

    beats: BeatHistory
    matcher: BeatMatcher
    average: Floats
    """Its average beat, as (lead, lag)."""
    variations: dict[int, model.QrsVariation]
    """By the index of each lead in which enough of its beats were seen."""

    def subtract(self, leads: SearchLeads, start_s: float) -> SearchLeads:
        """Subtract it from a window. A lead in which its shape is unknown becomes invalid."""
        leads = leads.masked(np.isin(np.arange(len(leads.samples)), list(self.variations)))
        beats_s = self.beats.since(start_s - model.AFTER_S).times_s - model.AFTER_S
        if not len(beats_s):
            return leads
        beats = _cut_beats(leads, _WINDOW.starts(beats_s), _WINDOW.width)
        fitted = np.zeros_like(beats)
        for lead, variation in self.variations.items():
            fitted[lead] = variation.corrected(*_fit_average(self.average[lead], beats[lead]))
        return leads.minus(_WINDOW.overlap_add(fitted, beats_s, leads.valid.shape[1]))


class Interference:
    """All the sources that are subtracted, as they were learnt from one stretch of the buffer."""

    def __init__(
        self, leads: SearchLeads, start_s: float, maternal: BeatHistory, others: list[BeatHistory]
    ) -> None:
        """Learn the mother and then each other source, each from the residual of those before."""
        self.leads, self.residual, self.start_s = leads, leads, start_s
        """That stretch, the same less all the sources, and the time of its first sample."""
        self._mother = self._learn(MOTHER, maternal)
        self._others = [source for beats in others if (source := self._learn(FETUS, beats))]

    @property
    def maternal_beats(self) -> BeatHistory:
        return self._mother.beats if self._mother else BeatHistory()

    @property
    def other_beats(self) -> list[BeatHistory]:
        return [source.beats for source in self._others]

    def known_s(self, start_s: float) -> list[Floats]:
        """Return each source's beats from `start_s` on, counted from it; the mother's first."""
        return [beats.since(start_s).times_s for beats in (self.maternal_beats, *self.other_beats)]

    def cancel(self, leads: SearchLeads, start_s: float) -> SearchLeads:
        """Find each source's beats in a new window, and return that window less all the sources."""
        for rank, source in enumerate((self._mother, *self._others)):
            if source:
                searched = _at_search_rate(leads, source.matcher.prior)
                known_s = self.known_s(start_s)[:rank]
                train = source.matcher.find(searched, known_s, source.beats.since(start_s))
                source.beats = source.beats.updated(train, start_s)
                leads = source.subtract(leads, start_s)
        return leads

    def _learn(self, prior: HeartPrior, history: BeatHistory) -> Interferer | None:
        """Learn one source from `residual` and subtract it there. None if it has too few beats."""
        leads, beats_s = self.residual, history.since(self.start_s).times_s
        beats = _cut_beats(leads, _WINDOW.starts(beats_s), _WINDOW.width)
        complete = np.asarray(np.isfinite(beats[..., _WINDOW.qrs]).all(axis=2))
        usable = (complete.sum(axis=1) >= model.MIN_TEMPLATE_BEATS) & leads.samples.any(axis=1)
        if not usable.any():
            return None
        average, variations = robust_average(beats), {}
        for lead in np.flatnonzero(usable).tolist():
            _, residual, noise = _fit_average(average[lead], beats[lead])
            qrs, used = average[lead, _WINDOW.qrs], complete[lead]
            noise = model.floor_noise(noise, used)
            variations[lead] = model.QrsVariation.learn(_WINDOW, qrs, residual, noise, used)
        matcher = _learn_matcher(prior, leads.masked(usable), beats_s)
        source = Interferer(history, matcher, average, variations)
        self.residual = source.subtract(leads, self.start_s)
        return source


def _cut_beats(leads: SearchLeads, starts: Floats, width: int) -> Floats:
    """Return (lead, beat, lag), with NaN at the samples that are invalid or outside the window."""
    samples = np.where(leads.valid, leads.samples, np.float32(np.nan))
    return extract_snippets(samples, starts, width, outside=np.nan)


def _fit_average(average: Floats, beats: Floats) -> tuple[Floats, Floats, Floats]:
    """Scale one lead's average to its (beat, lag); return the fit, the residual and its power."""
    valid = np.isfinite(beats)
    beats = np.where(valid, beats, 0)
    fitted = model.scale_template(_WINDOW, average[None], beats, valid)
    residual = (beats - fitted) * valid
    return fitted, residual, model.mean_power(residual, valid)


def _at_search_rate(leads: SearchLeads, prior: HeartPrior) -> SearchLeads:
    """Halve the sampling rate for the mother, who is searched for at half the buffer's rate."""
    if prior.fs == leads.fs:
        return leads
    smoothed = ndimage.convolve1d(leads.samples, np.array([0.25, 0.5, 0.25]))
    return SearchLeads(smoothed[:, ::2], leads.valid[:, ::2], prior.fs)


def _learn_matcher(prior: HeartPrior, leads: SearchLeads, beats_s: Floats) -> BeatMatcher:
    leads = _at_search_rate(leads, prior)
    gain = band_gain(leads, prior.band_hz, whiten=prior is FETUS, bursty=True)
    qrs_filter, band = QrsFilter.fit(leads, gain)
    recent_s = beats_s[beats_s > beats_s[-1] - _TEMPLATE_S]
    beats = _cut_beats(band, recent_s * band.fs - prior.half_width, 2 * prior.half_width + 1)
    return BeatMatcher(prior, prior.rhythm, qrs_filter, taper(robust_average(beats)))
