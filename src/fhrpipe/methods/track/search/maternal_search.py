"""Search leads at `MOTHER.fs` for a train of wide beats. `maternal.finder` decides whose it is."""

from collections.abc import Sequence

from fhrpipe.core.model import Floats
from fhrpipe.methods.track.search.beat_train import (
    EITHER_SIDE,
    BeatTrain,
    centre_posterior,
    centre_train,
    decode_train,
    energy_posterior,
    match_templates,
)
from fhrpipe.methods.track.search.initialisation import initial_posterior
from fhrpipe.methods.track.search.leads import QrsFilter, SearchLeads, band_gain, smooth
from fhrpipe.methods.track.search.noise import weight_by_noise
from fhrpipe.methods.track.search.priors import MOTHER, MOTHER_IN_MOTION

_MIN_BEATS_PER_S = 0.3
"""Where a template finds fewer beats than this, it does not fit."""


def strongest_wide_train(leads: SearchLeads) -> BeatTrain:
    """Return the most probable train in the band of the maternal QRS."""
    _, band = QrsFilter.fit(leads, band_gain(leads, MOTHER.band_hz, whiten=False))
    weighted = weight_by_noise(band, band, MOTHER)
    peaks = energy_posterior(weighted, MOTHER.rhythm)
    # Use one template for the whole block first, since the energy peaks may pass between hearts.
    evidence = match_templates(weighted, peaks, ("all",))
    posterior = decode_train(evidence, band.fs, MOTHER.rhythm).posterior
    # Where that template does not fit, the local one is learnt from the energy peaks.
    posterior = posterior + peaks * (smooth(posterior, 2 * band.fs) * band.fs < _MIN_BEATS_PER_S)
    evidence = match_templates(weighted, centre_posterior(weighted, posterior), EITHER_SIDE)
    return centre_train(weighted, decode_train(evidence, band.fs, MOTHER.rhythm))


def wide_train_in_motion(leads: SearchLeads, known_s: Sequence[Floats]) -> BeatTrain:
    """Return the most probable train that is not locked to `known_s`, with motion suppressed.

    Whitening attenuates the low frequencies of motion artefact, and so favours sharper beats.
    """
    gain = band_gain(leads, MOTHER_IN_MOTION.band_hz, whiten=True, bursty=True)
    _, band = QrsFilter.fit(leads, gain)
    weighted = weight_by_noise(band, band, MOTHER_IN_MOTION, known_s)
    posterior, _ = initial_posterior(weighted, known_s)
    for sides in (("all",), ("all",), EITHER_SIDE):
        evidence = match_templates(weighted, centre_posterior(weighted, posterior), sides)
        common = decode_train(evidence, band.fs, MOTHER.common_rhythm)
        full = decode_train(evidence, band.fs, MOTHER.rhythm)
        train = full if full.log_odds.sum() > common.log_odds.sum() else common
        posterior = train.posterior
    return centre_train(weighted, train)
