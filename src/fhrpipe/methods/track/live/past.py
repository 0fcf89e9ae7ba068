"""Screen and filter samples as they arrive, and keep the last minute of them."""

import numpy as np

from fhrpipe.catalog.params.filters import FilterParams
from fhrpipe.core.model import Floats, Mask
from fhrpipe.dsp.gaps import bridge
from fhrpipe.dsp.mains import detect_mains
from fhrpipe.dsp.runs import at_least
from fhrpipe.dsp.snippets import cut
from fhrpipe.methods.preprocessing.damage import screen
from fhrpipe.methods.preprocessing.presets import apply_filter
from fhrpipe.methods.track.search.priors import FETUS
from fhrpipe.methods.track.search.view import CELL, Leads

PAST_S = 60.0
_RAW_S = 12.0
"""What a lead is compared with, to tell whether it is damaged."""
_SETTLING_S = 1.0
"""The filters run both ways, so this much at each end of what they are given is provisional."""
_YOUNG_S = 5.0
"""A lead's first seconds have little to be compared with, so they are screened again until then."""
_MAINS_EVERY_S = 10.0
_BRIDGED_S = 0.008
_BEAT_S, _UNEVEN, _STILL_S = 1.5, 3.0, 0.025
_LARGEST, _LOUDEST = 1e30, 1e6
"""A raw value beyond the first is none. The second bounds a lead, in units of its first size."""
_MISLED = 100.0
"""A first size that proves this many times too large was that of damage."""


class Past:
    """The recent leads at `FETUS.fs`. The newest second is filtered anew when more arrives."""

    def __init__(self, fs: float, leads: int, params: FilterParams, mains: float | None) -> None:
        self._fs, self._params, self._mains = fs, params, mains
        self._mains_due_s = np.inf if mains else 0.0
        self._raw: Floats = np.empty((leads, 0))
        self._count = self._stop = 0
        self._scale = np.zeros((leads, 1))
        self._samples = np.zeros((leads, round(PAST_S * FETUS.fs)), np.float32)
        self._valid = np.zeros(self._samples.shape, bool)

    @property
    def now_s(self) -> float:
        return self._count / self._fs

    def add(self, samples: Floats) -> None:
        """Take the next few seconds of raw (lead, time)."""
        fs, fresh = self._fs, samples.shape[1]
        samples = np.where(np.abs(samples) < _LARGEST, samples, np.nan)
        self._raw = np.hstack([self._raw, samples])[:, -round(_RAW_S * fs) :]
        self._count += fresh
        stop = int(np.ceil(self.now_s * FETUS.fs - 1e-6))
        grown, self._stop = stop - self._stop, stop
        self._samples, self._valid = (np.roll(x, -grown, 1) for x in (self._samples, self._valid))
        ages = np.maximum.accumulate(np.isfinite(self._raw), axis=1).sum(axis=1)
        back_s = max(_SETTLING_S, (ages.max(where=ages <= _YOUNG_S * fs, initial=0) - fresh) / fs)
        redone = min(grown + round(back_s * FETUS.fs), stop)
        span = min(fresh + round((back_s + _SETTLING_S) * fs), self._count)
        at = np.arange(stop - redone, stop) / FETUS.fs * fs - (self._count - span)
        self._samples[:, -redone:], self._valid[:, -redone:] = self._redrawn(span, at)

    def since(self, start_s: float) -> tuple[Leads, float]:
        """Return the leads from about `start_s` on, and the time of their first sample."""
        wanted = min(self._stop - round(max(start_s, 0) * FETUS.fs), self._samples.shape[1])
        n = max(wanted // (2 * CELL), 1) * 2 * CELL
        leads = Leads(self._samples[:, -n:].copy(), self._valid[:, -n:].copy(), FETUS.fs)
        return leads, (self._stop - n) / FETUS.fs

    def heard(self, times_s: Floats) -> Mask:
        """Tell whether any lead has signal within an eighth of a second of each recent time."""
        reach, at = round(FETUS.fs / 8), np.rint(times_s * FETUS.fs).astype(int)
        near = at[:, None] + np.arange(-reach, reach) - self._stop + self._valid.shape[1]
        return np.asarray(self._valid.take(near, axis=1, mode="clip").any(axis=(0, 2)))

    def _redrawn(self, span: int, at: Floats) -> tuple[Floats, Mask]:
        """Filter the last `span` raw samples, and return their values and validity at `at`."""
        sound = self._raw[:, -span:].copy()
        if np.isnan(sound).all() or span < _BEAT_S * self._fs / 4:
            return np.zeros((len(sound), len(at))), np.zeros((len(sound), len(at)), bool)
        if (doubtful := self._doubtful(span)).any():
            damage = screen(self._raw[doubtful], self._fs)[:, -span:]
            sound[doubtful] = np.where(damage, np.nan, sound[doubtful])
        if self.now_s >= self._mains_due_s:
            self._mains = detect_mains(self._raw, self._fs) or self._mains
            self._mains_due_s = self.now_s + _MAINS_EVERY_S * (self.now_s > _MAINS_EVERY_S)
        leads = apply_filter(sound, self._fs, self._params, self._mains)
        valid = np.isfinite(leads)
        if not valid.all():
            leads = bridge(leads, valid)
            valid = np.stack([~at_least(~row, _BRIDGED_S * self._fs + 1) for row in valid])
        valid = valid.take(np.rint(at).astype(int), axis=1, mode="clip")
        low = cut(leads, at, 1)[..., 0] * valid
        size = np.abs(low).max(axis=1)[:, None]
        whole = ~self._valid[:, : -len(at)].any(axis=1, keepdims=True)
        misled = whole & (size < self._scale / _MISLED)
        self._scale = np.where((self._scale > 0) & ~misled, self._scale, size)
        scaled = low / np.where(self._scale > 0, self._scale, 1)
        return scaled.clip(-_LOUDEST, _LOUDEST), valid & (self._scale > 0)

    def _doubtful(self, span: int) -> Mask:
        """Mark the leads worth screening: uneven in size, or lately at a standstill or a rail."""
        raw, still = self._raw, max(round(_STILL_S * self._fs), 2)
        lag = max(round(self._fs / 50), 1)
        bends = np.abs(np.diff((raw[:, lag:] - raw[:, :-lag])[:, :: max(lag // 4, 1)]))[:, ::-1]
        width = round(_BEAT_S * self._fs / max(lag // 4, 1))
        peaks = np.fmax.reduceat(bends, np.arange(0, max(bends.shape[1] - width, 1), width), axis=1)
        uneven = np.fmax.reduce(peaks, axis=1) > _UNEVEN * np.fmin.reduce(peaks, axis=1)
        late = raw[:, -span:]
        same = late[:, 1:] == late[:, :-1]
        stands = np.logical_and.reduceat(same, np.arange(0, span - still, still), axis=1)
        ends = [pick.reduce(late, axis=1, keepdims=True) for pick in (np.fmin, np.fmax)]
        railed = same & ((late == ends[0]) | (late == ends[1]))[:, 1:]
        return np.asarray(uneven | stands.any(axis=1) | (railed.sum(axis=1) > 1))
