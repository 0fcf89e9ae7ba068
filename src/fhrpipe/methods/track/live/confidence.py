"""The confidence of `track`, with its own weights for beats that have little signal after them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from fhrpipe.core.model import Floats, Ints, Mask
from fhrpipe.core.status import Withheld
from fhrpipe.methods.track import quality as clues
from fhrpipe.methods.track.confidence import Weights, combined
from fhrpipe.methods.track.limits import SLOWEST_BPM, too_fast
from fhrpipe.methods.track.live.past import PAST_S
from fhrpipe.methods.track.live.pattern import Beats
from fhrpipe.methods.track.live.review import Fetus
from fhrpipe.methods.track.search.beat_features import nearest
from fhrpipe.methods.track.search.locking import locking
from fhrpipe.methods.track.search.search import Train

WEIGHTS: Weights = {
    "heart": {"offset": 2.07, "reviewed": 0.48, "gain": 0.38},
    "free": {"offset": 4.88, "on_mother": 2.4},
    "beat": {"offset": 1.5, "chance": 0.82, "evidence": -0.07},
    "interval": {"offset": 2.03, "chance": 0.45, "evidence": 0.24, "unseen_jump": -24.19},
}
CURVE = (0.0, 0.383, 0.722, 0.811, 0.999)
"""`python -m benchmarks.calibrate_live` fits both. Refit after changing the search."""

_CEILING = (0.0, 0.5, 0.6), (0.4, 0.8, 1.0)
"""The most confidence, by the chance of a heart at the last review. No fit may get around that."""
_NEAR_S = 2.0
_FADED = (0.3, 0.55)
"""Between these shares of their template's height, nearby beats begin to count."""
_ON_BEAT_S, _BY_CHANCE, _ON_MOTHER = 0.05, 0.3, (0.6, 0.9)
"""Over this range of the share of beats that fall on hers, the chance of a fetus ends."""
_LOCKED_CYCLES, _LOCKED = 28, (0.55, 0.75)
"""The same for the share of her last cycles that hold a beat in one place. Reviews see it later."""
_UNATTENDED, _MISSED_S, _MATERNAL_BPM = 0.2, 1.5, 115.0
"""The chance of a fetus at a rate that may be hers, where none of her beats is seen nearby."""
_LONGEST_S = 1.015 * 60 / SLOWEST_BPM


@dataclass(frozen=True)
class Sight:
    """The train in the latest window, and what its confidence is made of."""

    beats_s: Floats
    """On the stream's clock."""
    clues: dict[str, clues.Clues]
    known: Floats
    skipped: Floats
    why: Ints
    """For each interval: the `Withheld` code of what speaks against it, or 0."""
    ceiling: float

    @cached_property
    def confidences(self) -> tuple[Floats, Floats]:
        """The confidence of each beat, and of the rate in each interval."""
        beats, rates = combined(self.clues, self.known, self.skipped, WEIGHTS, CURVE)
        in_range = self.why != Withheld.OUT_OF_RANGE
        beats = beats * (np.r_[in_range, False] | np.r_[False, in_range])
        return np.minimum(beats, self.ceiling), np.minimum(rates * in_range, self.ceiling)


def sighted(fetus: Fetus, train: Train, start_s: float, maternal: Beats) -> Sight:
    """Join the last verdict on a fetus to what three or more beats of a window show."""
    beats_s, each = train.beats_s + start_s, np.ones(len(train.beats_s))
    maternal_s = maternal.times_s
    near = np.abs(beats_s - beats_s[:, None]) < _NEAR_S
    match, expected = map(train.at_beats, (train.evidence.match, train.evidence.expected))
    size = near @ (match * expected) / (near @ (expected**2 + 1))
    away_s = np.abs(nearest(np.r_[-1, maternal_s], beats_s) - beats_s)
    on_mother = np.mean(away_s < _ON_BEAT_S)
    measured = {
        "heart": {
            "reviewed": each * special.logit(np.clip(fetus.fitted, 1e-4, 0.999)),
            "gain": each * np.log(np.clip(fetus.gain, 1, 30)),
        },
        "free": {"on_mother": each * max(on_mother - _BY_CHANCE, 0)},
        "beat": clues.beat_clues(train),
        "interval": clues.interval_clues(train),
    }
    late_s = fetus.beats.times_s[-4 * _LOCKED_CYCLES :]
    locked = np.median(locking(late_s, maternal_s, _LOCKED_CYCLES // 2)[-9:]) if len(late_s) else 0
    free = each * np.interp(on_mother, _ON_MOTHER, (1, 0)) * np.interp(locked, _LOCKED, (1, 0))
    if not fetus.lone:
        free *= np.where(_may_be_hers(beats_s, maternal), _UNATTENDED, 1)
    beyond = too_fast(train) | ((np.diff(beats_s) > _LONGEST_S) & (train.skipped < 0.5))
    why = np.select(
        [beyond, free[1:] < 0.5], [Withheld.OUT_OF_RANGE, Withheld.FOLLOWS_MOTHER], fetus.why
    )
    known = fetus.known * free * np.interp(size, _FADED, (0, 1))
    ceiling = float(np.interp(min(fetus.fitted, 1 if fetus.confirmed else 0.4), *_CEILING))
    return Sight(beats_s, measured, known, train.skipped, why, ceiling)


def _may_be_hers(beats_s: Floats, maternal: Beats) -> Mask:
    """Mark where she is lost and the rate could be hers: changed, she may fit the fetal shape."""
    seen_s = maternal.times_s[maternal.chance > 0.5]
    lost = np.abs(nearest(np.r_[-PAST_S, seen_s], beats_s) - beats_s) > _MISSED_S
    if not lost.any():
        return lost
    her_bpm = 60 / np.median(np.diff(seen_s[-10:])) if len(seen_s) > 1 else 0
    bpm = 60 / np.median(np.diff(beats_s[-5:]))
    return lost & (bpm < max(_MATERNAL_BPM, 1.15 * her_bpm))
