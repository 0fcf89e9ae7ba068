"""Match a known fetal QRS in several frequency bands, each with a noise model of its own.

A burst of muscle noise, a maternal ectopic beat and electrode motion fill different parts of the
spectrum, and each leaves the rest usable. This gives the strongest evidence of a faint beat. It is
too slow for the search itself, so only the second pass uses it.
"""

from dataclasses import replace

import numpy as np

from fhrpipe.core.model import Floats, Mask
from fhrpipe.methods.track.candidate import FetalCandidate
from fhrpipe.methods.track.search.beat_train import between_beats
from fhrpipe.methods.track.search.evidence import Evidence, matched_filter
from fhrpipe.methods.track.search.fetal_search import template_weights
from fhrpipe.methods.track.search.leads import QrsFilter, band_gain, gain_hz
from fhrpipe.methods.track.search.noise import weight_by_noise
from fhrpipe.methods.track.search.priors import FETUS
from fhrpipe.methods.track.search.templates import frame_sums, frame_templates

_PRIOR = replace(FETUS, band_hz=(6.0, 80.0), noise_window_s=0.2, dof_per_sample=0.75)
"""With this `dof_per_sample`, the output of the filter has a variance of 1 between the beats."""
_CROSSOVERS_HZ = (20.0, 45.0)
_WITHHELD_WEIGHT = 0.03
"""A withheld beat counts this much in the template. The train may follow noise there."""


def subband_evidence(candidate: FetalCandidate, is_shown: Mask) -> Evidence:
    """Return the evidence for a candidate's QRS, which is learnt from the beats that are shown.

    The train gives only the template. If its beats were also subtracted from the noise, as they are
    for the train's own evidence, a false beat would lower the noise around it, and confirm itself.
    """
    residual, train, known_s = candidate.residual, candidate.train, candidate.known_s
    weights = template_weights(train, known_s) * np.where(is_shown, 1, _WITHHELD_WEIGHT)
    posterior = train.posterior * train.at_samples(weights)
    gain = band_gain(residual, _PRIOR.band_hz, whiten=True, bursty=candidate.bursty_noise)
    in_band = band_gain(residual, _PRIOR.band_hz, whiten=False)[0] ** 2
    bands = []
    for share in _power_shares(gain_hz(residual.fs)):
        dof_per_sample = _PRIOR.dof_per_sample * float(np.average(share, weights=in_band))
        _, band = QrsFilter.fit(residual, gain * np.sqrt(share))
        leads = weight_by_noise(band, band, replace(_PRIOR, dof_per_sample=dof_per_sample), known_s)
        sums = frame_sums(leads, posterior, _PRIOR.half_width)
        bands.append((leads, frame_templates(sums, "around")))
    return matched_filter(bands, between_beats(posterior, _PRIOR.half_width))


def _power_shares(hz: Floats) -> Floats:
    """Return (band, frequency): the share of the power that each band gets. They add up to 1."""
    below = [1 / (1 + (hz / crossover_hz) ** 8) for crossover_hz in _CROSSOVERS_HZ]
    return np.asarray(np.diff(below, axis=0, prepend=0, append=1))
