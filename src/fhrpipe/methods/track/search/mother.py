"""Search leads for a train of broad beats. Whose it is, is decided elsewhere."""

from collections.abc import Sequence

from fhrpipe.core.model import Floats
from fhrpipe.methods.track.search.guesses import first_chances
from fhrpipe.methods.track.search.noise import weigh
from fhrpipe.methods.track.search.priors import MOTHER, MOVING_MOTHER
from fhrpipe.methods.track.search.search import (
    Train,
    centred,
    centred_beats,
    decide,
    examine,
    loud_beats,
)
from fhrpipe.methods.track.search.view import Leads, band_gain, condensed, filtered, smooth


def strongest_train(leads: Leads) -> Train:
    """Return the likeliest train in the mother's band, from leads at `MOTHER.fs`."""
    (band,) = condensed(filtered(leads, band_gain(leads, MOTHER.band_hz, whiten=False)))
    view = weigh(band, band, MOTHER)
    loud = loud_beats(view, MOTHER.rhythm)
    # One shape for the whole block first: the loudest train may pass from one heart to the other.
    mass = decide(examine(view, loud, (None,)), view.fs, MOTHER.rhythm).mass
    # Where that shape fits nothing, the loud beats teach the new one.
    mass = mass + loud * (smooth(mass, 2 * view.fs) * view.fs < 0.3)
    train = decide(examine(view, centred(view, mass), (-1, 1)), view.fs, MOTHER.rhythm)
    return centred_beats(view, train)


def sharpest_train(leads: Leads, known_s: Sequence[Floats]) -> Train:
    """Return the likeliest train once motion is weighed down, that follows none of `known_s`."""
    gain = band_gain(leads, MOVING_MOTHER.band_hz, whiten=True, restless=True)
    (band,) = condensed(filtered(leads, gain))
    view = weigh(band, band, MOVING_MOTHER, known_s)
    mass, _ = first_chances(view, known_s)
    for sides in ((None,), (None,), (-1, 1)):
        evidence = examine(view, centred(view, mass), sides)
        trains = [decide(evidence, view.fs, rhythm) for rhythm in (MOTHER.quick, MOTHER.rhythm)]
        train = max(trains, key=lambda each: each.gain.sum())
        mass = train.mass
    return centred_beats(view, train)
