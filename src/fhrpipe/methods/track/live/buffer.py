"""Screen, filter and decimate samples as they arrive, and keep the last minute of them."""

import numpy as np

from fhrpipe.catalog.params.filters import FilterParams
from fhrpipe.core.model import Floats, Mask
from fhrpipe.dsp.gaps import interpolate_gaps
from fhrpipe.dsp.mains import detect_mains
from fhrpipe.dsp.runs import long_runs
from fhrpipe.dsp.snippets import extract_snippets
from fhrpipe.methods.preprocessing.damage import label_damage
from fhrpipe.methods.preprocessing.presets import apply_filter
from fhrpipe.methods.track.search.leads import CELL, SearchLeads
from fhrpipe.methods.track.search.priors import FETUS

BUFFER_S = 60.0
_RAW_S = 12.0
"""The raw signal that is kept, as the reference for screening new samples for damage."""
_SETTLING_S = 1.0
"""The filters are zero-phase, so this much at each end of their input is provisional."""
_STARTUP_S = 5.0
"""A lead's first seconds have little reference, so they are screened again until it is this old."""
_MAINS_INTERVAL_S = 10.0
"""The mains frequency is detected at every step until this time, and then at this interval."""
_MAX_BRIDGED_S = 0.008
"""A gap up to this long is interpolated and counts as valid."""
_BEAT_WINDOW_S = 1.5
"""A window of this length always holds a beat."""
_MAX_PEAK_RATIO = 3.0
"""A lead is screened for damage if its peaks in such windows differ by this ratio."""
_FLAT_S = 0.025
"""It is also screened if it is constant for this long."""
_MAX_RAW = 1e30
"""A larger raw value counts as lost."""
_MAX_SCALED = 1e6
"""A scaled value is clipped at this, to stay within float32."""
_RESCALE_RATIO = 100.0
"""A lead is scaled by its first peak. If that proves this many times too large, it was damage."""


class SignalBuffer:
    """The last minute of the leads at `FETUS.fs`. The newest second is filtered again each step."""

    def __init__(self, fs: float, leads: int, params: FilterParams, mains: float | None) -> None:
        self._fs, self._params, self._mains = fs, params, mains
        self._mains_due_s = np.inf if mains else 0.0
        self._raw: Floats = np.empty((leads, 0))
        self._n_raw = self._n_decimated = 0
        """How many samples have been received and produced since the start."""
        self._scale = np.zeros((leads, 1))
        self._samples = np.zeros((leads, round(BUFFER_S * FETUS.fs)), np.float32)
        self._valid = np.zeros(self._samples.shape, bool)

    @property
    def now_s(self) -> float:
        """The duration of all that has been added."""
        return self._n_raw / self._fs

    def add(self, samples: Floats) -> None:
        """Append a few seconds of raw (lead, time), with NaN where a sample is lost."""
        fs, n_new = self._fs, samples.shape[1]
        samples = np.where(np.abs(samples) < _MAX_RAW, samples, np.nan)
        self._raw = np.hstack([self._raw, samples])[:, -round(_RAW_S * fs) :]
        self._n_raw += n_new
        stop = int(np.ceil(self.now_s * FETUS.fs - 1e-6))
        shift, self._n_decimated = stop - self._n_decimated, stop
        self._samples, self._valid = (np.roll(x, -shift, 1) for x in (self._samples, self._valid))
        ages = np.maximum.accumulate(np.isfinite(self._raw), axis=1).sum(axis=1)
        startup = ages.max(where=ages <= _STARTUP_S * fs, initial=0)
        revised_s = max(_SETTLING_S, (startup - n_new) / fs)
        n_out = min(shift + round(revised_s * FETUS.fs), stop)
        n_in = min(n_new + round((revised_s + _SETTLING_S) * fs), self._n_raw)
        positions = np.arange(stop - n_out, stop) / FETUS.fs * fs - (self._n_raw - n_in)
        self._samples[:, -n_out:], self._valid[:, -n_out:] = self._filter(n_in, positions)

    def since(self, start_s: float) -> tuple[SearchLeads, float]:
        """Return a copy of the leads from about `start_s` on, and the time of its first sample."""
        wanted = min(self._n_decimated - round(max(start_s, 0) * FETUS.fs), self._samples.shape[1])
        n = max(wanted // (2 * CELL), 1) * 2 * CELL  # Whole cells, also at the maternal half rate.
        leads = SearchLeads(self._samples[:, -n:].copy(), self._valid[:, -n:].copy(), FETUS.fs)
        return leads, (self._n_decimated - n) / FETUS.fs

    def signal_since(self, start_s: float, min_s: float) -> tuple[SearchLeads, float]:
        """Return the same as `since`, but without a gap at the start, and at least `min_s` long."""
        leads, start_s = self.since(start_s)
        start_s += leads.valid.any(axis=0).argmax() / leads.fs
        return self.since(min(start_s, self.now_s - min_s))

    def has_signal(self, times_s: Floats) -> Mask:
        """Tell whether any lead is valid within an eighth of a second of each recent time."""
        half, first = round(FETUS.fs / 8), self._n_decimated - self._valid.shape[1]
        nearby = np.rint(times_s * FETUS.fs).astype(int)[:, None] + np.arange(-half, half) - first
        return np.asarray(self._valid.take(nearby, axis=1, mode="clip").any(axis=(0, 2)))

    def _filter(self, n_in: int, positions: Floats) -> tuple[Floats, Mask]:
        """Filter the last `n_in` raw samples; return their values and validity at `positions`."""
        raw, shape = self._raw[:, -n_in:].copy(), (len(self._raw), len(positions))
        if np.isnan(raw).all() or n_in < _BEAT_WINDOW_S * self._fs / 4:
            return np.zeros(shape), np.zeros(shape, bool)
        suspect = self._may_be_damaged(n_in)
        if suspect.any():
            damage = label_damage(self._raw[suspect], self._fs)[:, -n_in:]
            raw[suspect] = np.where(damage, np.nan, raw[suspect])
        if self.now_s >= self._mains_due_s:
            self._mains = detect_mains(self._raw, self._fs) or self._mains
            if self.now_s > _MAINS_INTERVAL_S:
                self._mains_due_s = self.now_s + _MAINS_INTERVAL_S
        leads = apply_filter(raw, self._fs, self._params, self._mains)
        valid = np.isfinite(leads)
        if not valid.all():
            leads = interpolate_gaps(leads, valid)
            valid = np.stack([~long_runs(~row, _MAX_BRIDGED_S * self._fs + 1) for row in valid])
        valid = valid.take(np.rint(positions).astype(int), axis=1, mode="clip")
        decimated = extract_snippets(leads, positions, 1)[..., 0] * valid
        peak = np.abs(decimated).max(axis=1)[:, None]
        nothing_older = ~self._valid[:, : -len(positions)].any(axis=1, keepdims=True)
        rescale = nothing_older & (peak < self._scale / _RESCALE_RATIO)
        self._scale = np.where((self._scale > 0) & ~rescale, self._scale, peak)
        scaled = decimated / np.where(self._scale > 0, self._scale, 1)
        return scaled.clip(-_MAX_SCALED, _MAX_SCALED), valid & (self._scale > 0)

    def _may_be_damaged(self, n_in: int) -> Mask:
        """Mark the leads that need the costly `label_damage`: uneven, flat or clipped ones."""
        raw, n_flat = self._raw, max(round(_FLAT_S * self._fs), 2)
        # A second difference removes the baseline, and its lag of 20 ms also removes 50 Hz hum.
        lag = max(round(self._fs / 50), 1)
        stride = max(lag // 4, 1)
        curvature = np.abs(np.diff((raw[:, lag:] - raw[:, :-lag])[:, ::stride]))[:, ::-1]
        width = round(_BEAT_WINDOW_S * self._fs / stride)
        starts = np.arange(0, max(curvature.shape[1] - width, 1), width)
        peaks = np.fmax.reduceat(curvature, starts, axis=1)
        uneven = np.fmax.reduce(peaks, axis=1) > _MAX_PEAK_RATIO * np.fmin.reduce(peaks, axis=1)
        recent = raw[:, -n_in:]
        repeated = recent[:, 1:] == recent[:, :-1]
        flat = np.logical_and.reduceat(repeated, np.arange(0, n_in - n_flat, n_flat), axis=1)
        low, high = (pick.reduce(recent, axis=1, keepdims=True) for pick in (np.fmin, np.fmax))
        clipped = repeated & ((recent == low) | (recent == high))[:, 1:]
        return np.asarray(uneven | flat.any(axis=1) | (clipped.sum(axis=1) > 1))
