"""Look for a beat of known shape in a few seconds of signal, and remember where it was found."""

from dataclasses import dataclass, field, replace

import numpy as np

from fhrpipe.core.model import Floats
from fhrpipe.methods.track.live.past import PAST_S
from fhrpipe.methods.track.search.evidence import score
from fhrpipe.methods.track.search.noise import weigh
from fhrpipe.methods.track.search.priors import Heart, Rhythm
from fhrpipe.methods.track.search.search import Train, decide
from fhrpipe.methods.track.search.shape import FRAME_S
from fhrpipe.methods.track.search.trellis import Jumps
from fhrpipe.methods.track.search.view import Leads, filtered, mixed

_EDGE_S = 1.0
"""What a window finds this near its start is left to the windows before it."""
_CARRIED = 8.0
"""The log-odds that a sure beat there brings along."""


@dataclass(frozen=True)
class Beats:
    """The recent beats of one source on the stream's clock, and the chance of each."""

    times_s: Floats = field(default_factory=lambda: np.empty(0))
    chance: Floats = field(default_factory=lambda: np.empty(0))

    def since(self, start_s: float) -> "Beats":
        """Return those after a time, counted from it."""
        kept = self.times_s >= start_s
        return Beats(self.times_s[kept] - start_s, self.chance[kept])

    def updated(self, train: Train, start_s: float) -> "Beats":
        """Take the word of a window that begins at `start_s`, and forget the distant past."""
        new_s = train.beats_s + start_s
        old = (self.times_s < start_s + _EDGE_S) & (self.times_s > start_s - PAST_S)
        new = new_s > self.times_s[old].max(initial=start_s) + 0.15
        return Beats(
            np.r_[self.times_s[old], new_s[new]], np.r_[self.chance[old], train.chance[new]]
        )


@dataclass(frozen=True)
class Pattern:
    """All that the matched filter and the trellis need to know of a source."""

    heart: Heart
    rhythm: Rhythm
    gain: Floats
    mix: Floats | None
    template: Floats
    """(lead, lag), after the gain and the mix. It is zero in a lead that was not seen."""
    shift_s: float = 0.0
    """How far the middle of the QRS lies after that of the template."""
    jumps: Jumps | None = None
    """With one chance, for all times."""

    def sought(self, leads: Leads, known_s: list[Floats], earlier: Beats) -> Train:
        """Return the train in leads at `heart.fs`. `earlier` is what was found there before."""
        band = mixed(filtered(leads, self.gain), self.mix)
        valid = band.valid & self.template.any(axis=1, keepdims=True)
        band = Leads(band.samples * valid, valid, band.fs)
        view, n = weigh(band, band, self.heart, known_s), valid.shape[1]
        template = (
            self.template / (units(band, view.leads) + 1e-20) * np.any(valid, axis=1, keepdims=True)
        )
        frames = np.tile(template.astype(np.float32), (int(n / band.fs / FRAME_S) + 1, 1, 1))
        evidence = score(view, frames, self._between(earlier.times_s, n))
        evidence = replace(evidence, log_ratio=self._continued(evidence.log_ratio, earlier))
        jumps = self.jumps and replace(self.jumps, chances=np.repeat(self.jumps.chances, n))
        train = decide(evidence, band.fs, self.rhythm, jumps)
        return replace(train, beats_s=train.beats_s + self.shift_s)

    def _continued(self, log_ratio: Floats, earlier: Beats) -> Floats:
        """Let the window's first beats stand for all before it, so that no train starts anew."""
        first = earlier.times_s < _EDGE_S
        at = np.rint((earlier.times_s[first] - self.shift_s) * self.heart.fs).astype(int)
        bonus = np.zeros_like(log_ratio)
        bonus.put(at[:, None] + np.arange(-1, 2), np.repeat(earlier.chance[first], 3), mode="clip")
        return np.maximum(log_ratio, np.minimum(log_ratio + _CARRIED * bonus, _CARRIED))

    def _between(self, beats_s: Floats, n: int) -> Floats:
        """Mark the samples between the beats, up to the last one that is known."""
        between, reach = np.ones(n, np.float32), self.heart.reach
        at = np.rint(beats_s * self.heart.fs).astype(int)
        between.put(at[:, None] + np.arange(-reach, reach + 1), 0, mode="clip")
        if len(at) and n - at[-1] < 3 * self.heart.fs:
            between[at[-1] :] = 0
        return between


def units(band: Leads, scaled: Floats) -> Floats:
    """Return, as a column, what `weigh` divided each lead by to give `scaled`."""
    sizes = [np.abs(x).max(axis=1, keepdims=True) for x in (band.samples, scaled)]
    return np.asarray(sizes[0] / (sizes[1] + 1e-20))
