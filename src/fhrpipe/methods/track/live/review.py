"""Judge a fetal train as `track` does, on the recent past, and learn what to look for next."""

from dataclasses import dataclass, replace

import numpy as np

from fhrpipe.core.flags import Flag
from fhrpipe.core.model import Floats
from fhrpipe.core.rates import GAP_S
from fhrpipe.core.status import Withheld
from fhrpipe.methods.track import confidence
from fhrpipe.methods.track.candidate import Hearts
from fhrpipe.methods.track.live.pattern import Beats, Pattern, units
from fhrpipe.methods.track.search.beat_features import looks_of
from fhrpipe.methods.track.search.classify import fetal_shape
from fhrpipe.methods.track.search.evidence import Evidence
from fhrpipe.methods.track.search.fetus import CALM, fetal_part, finished
from fhrpipe.methods.track.search.irregular import jumps_seen
from fhrpipe.methods.track.search.noise import weigh
from fhrpipe.methods.track.search.priors import FETUS
from fhrpipe.methods.track.search.search import FEWEST_BEATS, Train, decide
from fhrpipe.methods.track.search.shape import frame_sums, middle, templates
from fhrpipe.methods.track.search.view import Leads, band_gain, condensing, filtered, mixed
from fhrpipe.methods.track.verdicts import verdicts

_LATELY_S, _LATE_BEATS = 8.0, 20
PLAIN = 5.0
"""Beats this many standard deviations of the noise tall need little help from their neighbours."""
_RINGS, _CLEAR, _WATCHED_S = 0.05, 0.7, 30.0
"""The spill and clarity of beats that plainly ring, and the time in which a motor shows itself."""


@dataclass(frozen=True)
class Setting:
    """What the stronger sources leave of the recent past. Its times count from `start_s`."""

    rest: Leads
    start_s: float
    known_s: tuple[Floats, ...]
    """Their beats, the mother's first."""
    maternal_chance: Floats
    lone: bool
    restless: bool
    motor: bool
    """Whether a survey has taken a ringing train for an artefact. It is not trusted again."""


@dataclass(frozen=True)
class Fetus:
    """A train that is being followed, and the verdict on its latest beats."""

    beats: Beats
    pattern: Pattern
    fitted: float
    """The chance that it is a heart, by the fitted model of `track`."""
    known: float
    """The chance that it is neither the mother nor an artefact. No evidence makes up for it."""
    lone: bool
    """Whether it is the only heart that was seen."""
    height: float
    """How far its latest beats stand out, in standard deviations of the noise."""
    gain: float
    """The log-odds against no signal that it gains in a second."""
    covered: float
    """The share of the last seconds in which it had beats."""
    why: int
    """The `Withheld` code of what speaks against it, or 0."""
    doubts: tuple[Flag, ...]
    rings: bool
    """Whether its beats plainly outlast a fetal QRS."""
    since_s: float
    """Nothing before this tells of it."""
    confirmed: bool
    """Whether it has been plain, or a survey found it too. Reviews start from its own beats, and
    by trying again and again would in the end make a steady train of any twitching."""

    @property
    def trust(self) -> float:
        return self.fitted * self.known

    @property
    def seen(self) -> float:
        return self.trust * self.covered


def reviewed(setting: Setting, beats: Beats) -> Fetus | None:
    """Search the past again, with the shape of these beats. None if that leaves no train."""
    rest, start_s, known_s = setting.rest, setting.start_s, setting.known_s
    if len(beats.since(start_s).times_s) < FEWEST_BEATS or not rest.valid.any():
        return None
    gain = band_gain(rest, FETUS.band_hz, whiten=True, restless=setting.restless)
    band = filtered(rest, gain)
    band = mixed(band, mix := condensing(band))
    draft = _draft(beats.since(start_s), band)
    view = weigh(band, band.minus(fetal_part(band, draft, known_s)), FETUS, known_s)
    train, erratic = finished(view, draft, FETUS.rhythm, known_s)
    if len(train.beats_s) < FEWEST_BEATS:
        return None
    live = (seen := rest.valid.sum(axis=1)) > 0.7 * seen.max()
    looks = looks_of(Leads(rest.samples[live], rest.valid[live], rest.fs), train.beats_s)
    count = int(band.valid.any(axis=1).sum())
    hearts = Hearts(
        train, looks, erratic.gain, known_s, setting.maternal_chance, count, setting.lone
    )
    clues, (why, _, doubts) = confidence.measure(hearts), verdicts(hearts)
    heart, free = (confidence.chance(confidence.WEIGHTS[k], clues[k]) for k in ("heart", "free"))
    # Only its drift tells such a heart from a motor, and a few seconds cannot show that.
    rings = bool(looks.spill[-1] > _RINGS and looks.clarity[-1] > _CLEAR)
    drifts = np.ptp(train.beats_s) > _WATCHED_S and fetal_shape(looks).all()
    suspect = rings and (setting.motor or not drifts)

    sums = np.pad(frame_sums(view, train.mass, FETUS.reach), ((0, 0), (0, 1), (0, 0), (0, 0)))
    template = templates(sums, -1)[-1] * units(band, view.leads)
    jumps = jumps_seen(train)
    jumps = replace(jumps, chances=jumps.chances[-1:])
    shift_s = middle(view, train.mass, FETUS.reach) / view.fs
    end_s = len(train.mass) / train.fs
    intervals = np.diff(train.beats_s.clip(min=end_s - _LATELY_S))
    covered_s = (intervals * (intervals < GAP_S)) @ train.chance[1:]
    height = float(np.median(train.at_beats(train.evidence.match)[-_LATE_BEATS:]))
    calm = height < PLAIN and decide(train.evidence, view.fs, CALM).gain.sum() > train.gain.sum()
    return Fetus(
        beats=Beats(train.beats_s + start_s, train.chance),
        pattern=Pattern(FETUS, CALM if calm else FETUS.rhythm, gain, mix, template, shift_s, jumps),
        fitted=float(heart[-1]),
        known=0.0 if suspect else float(confidence.set_chance(hearts)[-1] * free[-1]),
        lone=setting.lone,
        height=height,
        gain=float(train.gain.sum() / end_s),
        covered=float(covered_s / min(_LATELY_S, end_s)),
        why=Withheld.ARTEFACT if suspect else int(why[-1]),
        doubts=tuple(doubts),
        rings=rings,
        since_s=start_s,
        confirmed=bool(height > PLAIN and heart[-1] > 0.5),
    )


def _draft(beats: Beats, leads: Leads) -> Train:
    """Make a train of beats that are taken as given."""
    mass, flat = np.zeros((2, leads.valid.shape[1]), np.float32)
    at = beats.times_s * leads.fs
    first = np.floor(at).astype(int)
    mass.put(first, beats.chance * (1 + first - at), mode="clip")
    mass.put(first + 1, beats.chance * (at - first), mode="clip")
    skipped = np.zeros(len(at) - 1)
    evidence = Evidence(flat, flat, flat)
    return Train(beats.times_s, beats.chance, skipped, leads.fs, mass, flat, evidence)
