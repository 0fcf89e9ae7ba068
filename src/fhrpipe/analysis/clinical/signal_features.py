"""Describe the parts of a monitor's trace by the features that tell a false signal from the fetus.

A Doppler monitor changes its source at a jump or a dropout, so the trace is cut there. It is cut at
three scales: a *segment* ends at a large jump or a long gap, a *piece* at a small jump or a
dropout, and a *frame* is at most 15 s of a piece. Each frame gets a row of features and a decision.
"""

import numpy as np
from scipy import ndimage, signal

from fhrpipe.analysis.trace import trace_samples
from fhrpipe.core.model import TRACE_HZ, Floats, Ints, Mask
from fhrpipe.dsp.gaps import interpolate_gaps

_PIECE_JUMP_BPM, _PIECE_GAP_S = 12.0, 2.0
_SEGMENT_JUMP_BPM, _SEGMENT_GAP_S = 25.0, 20.0
_FRAME_S = 15.0
_CONTEXT_S = (10.0, 60.0, 400.0)
"""The time constants over which the trace before and after a piece is averaged."""
_TEXTURE_LAGS_S = (1.0, 2.0, 5.0)
"""Roughness is the change over these times. Over shorter ones it depends on the monitor."""
_NEIGHBOURS = 40
"""A frame is compared with this many frames on each side."""
_MATERNAL_LAG_S = 6.0
"""A maternal sensor averages for longer than the Doppler, so its rate is about this much later."""
_MATCH_BPM = 5.0
"""The scale of a rate difference: smaller ones count linearly, larger ones logarithmically."""


class TraceFrames:
    """The frames of a 4 Hz trace that has some signal. Both rates are in bpm, and NaN where lost.

    Attributes
    ----------
    samples
        The index in the trace of each sample with a rate. `rates` holds those rates.
    frame, piece, segment
        For each of those samples, the number of the part that holds it.
    """

    def __init__(self, bpm: Floats, maternal_bpm: Floats) -> None:
        self.samples = np.flatnonzero(np.isfinite(bpm))
        self.rates = bpm[self.samples]
        self._offsets = self.samples - self.samples[0]
        self._maternal = maternal_bpm[self.samples[0] : self.samples[-1] + 1]
        self._steps = np.diff(self.rates, prepend=self.rates[0])
        self._gaps_s = (np.diff(self.samples, prepend=self.samples[0] - 1) - 1) / TRACE_HZ
        jumps = np.abs(self._steps)
        self.piece = np.cumsum((jumps > _PIECE_JUMP_BPM) | (self._gaps_s > _PIECE_GAP_S))
        self.segment = np.cumsum((jumps > _SEGMENT_JUMP_BPM) | (self._gaps_s > _SEGMENT_GAP_S))
        piece_length = np.bincount(self.piece)[self.piece]
        position = np.arange(len(self.rates)) - np.searchsorted(self.piece, self.piece)
        frames_in_piece = np.ceil(piece_length / trace_samples(_FRAME_S))
        starts_frame = position * frames_in_piece % piece_length < frames_in_piece
        self.frame = np.cumsum(starts_frame) - 1
        self._firsts = np.flatnonzero(starts_frame)
        self._level = self.mean(self.rates, self.frame)

    def mean(self, values: Floats | Mask, part: Ints) -> Floats:
        """Average a value of each sample over each frame's own frame, piece or segment."""
        return np.asarray(np.bincount(part, values) / np.bincount(part))[part[self._firsts]]

    def features(self) -> Floats:
        """Return (frame, feature): shape, edges, signal loss, and distance from other rates."""
        columns = [*self._shape(), *self._surrounding_loss(), *self._maternal_match()]
        columns += self._distance_from(np.ones(len(self.rates)))
        return np.column_stack(columns)

    def context_features(self, probability: Floats) -> Floats:
        """Return more features, from a first estimate of each frame's probability of being false.

        They compare a frame with the rates around it that seem fetal, and those that seem false.
        """
        false = probability[self.frame]
        columns = [self.mean(false, part) for part in (self.frame, self.piece, self.segment)]
        for part in (self.piece, self.segment):
            first, last = self._bounds(part)
            by_sample = self.mean(false, part)[self.frame]
            columns += [by_sample.take(index, mode="clip") for index in (first - 1, last + 1)]
        columns += self._distance_from(1 - false) + self._distance_from(false)
        change = self._change_over(_TEXTURE_LAGS_S[1])
        roughness = np.log1p(self.mean(change, self.piece))
        for weights in (1 - false, false):
            columns.append(np.abs(roughness - np.log1p(np.average(change, weights=weights + 1e-9))))
        return np.column_stack(columns + self._similar_neighbours(probability))

    def _similar_neighbours(self, probability: Floats) -> list[Floats]:
        """Average the probability over nearby frames at the same rate, and at half or twice it."""
        shifts = np.r_[-_NEIGHBOURS:0, 1 : _NEIGHBOURS + 1]
        index = np.arange(len(probability))[:, None] + shifts
        length_s = np.pad(np.bincount(self.frame) / TRACE_HZ, _NEIGHBOURS)[index + _NEIGHBOURS]
        index = index.clip(0, len(probability) - 1)
        times_s = self.mean(self.samples / TRACE_HZ, self.frame)
        apart_s = np.abs(times_s[index] - times_s[:, None])
        same = np.exp(-np.abs(self._level[index] - self._level[:, None]) / (2 * _MATCH_BPM))
        octave = _near_half_or_double(self._level[index] / self._level[:, None])
        columns = []
        for similarity, context_s in ((same, 20), (same, 200), (octave, 60)):
            weights = length_s * similarity * np.exp(-apart_s / context_s)
            for share in (probability[index], 1 - probability[index]):
                columns.append(np.log1p(np.sum(weights * share, axis=1)))
        return columns

    def _bounds(self, part: Ints) -> tuple[Ints, Ints]:
        """Return the first and the last sample of each frame's piece or segment."""
        number = part[self._firsts]
        return np.searchsorted(part, number), np.searchsorted(part, number, side="right") - 1

    def _shape(self) -> list[Floats]:
        """Describe each part's level, length and roughness, and the jump and gap at each end."""
        columns: list[Floats] = []
        changes = [self._change_over(lag_s) for lag_s in _TEXTURE_LAGS_S]
        for part in (self.frame, self.piece, self.segment):
            level = self.mean(self.rates, part)
            deviation = self.rates - level[self.frame]
            columns += [level, np.log(np.bincount(part)[part[self._firsts]])]
            columns.append(np.log1p(self.mean(np.abs(deviation), part)))
            columns.append(_compressed(np.cbrt(self.mean(deviation**3, part))))
            columns += [np.log1p(self.mean(change, part)) for change in changes]
        for part in (self.piece, self.segment):
            first, last = self._bounds(part)
            for edge in (first, last + 1):
                columns.append(np.append(self._steps, 0)[edge].clip(-100, 100))
                columns.append(np.log1p(np.append(self._gaps_s, 0)[edge]))
                ratio = np.concatenate([[1], self.rates[1:] / self.rates[:-1], [1]])[edge]
                columns.append(_near_half_or_double(ratio))
        return columns

    def _change_over(self, lag_s: float) -> Floats:
        """Return how far each rate is from that `lag_s` earlier, or at the start of its piece."""
        earlier = np.arange(len(self.rates)) - trace_samples(lag_s)
        earlier = np.maximum(earlier, np.searchsorted(self.piece, self.piece))
        return np.asarray(np.abs(self.rates - self.rates[earlier]))

    def _surrounding_loss(self) -> list[Floats]:
        """Return the share of signal, and the rate of jumps, around each frame."""
        columns = []
        for values in (np.ones(len(self.rates)), np.abs(self._steps) > _PIECE_JUMP_BPM):
            for window_s in (30, 240):
                local = ndimage.uniform_filter1d(self._on_grid(values), trace_samples(window_s))
                columns.append(np.sqrt(np.abs(self.mean(local[self._offsets], self.frame))))
        return columns

    def _maternal_match(self) -> list[Floats]:
        """Compare each part with the maternal rate, which is interpolated where it is lost."""
        known = np.isfinite(self._maternal)
        filled: Floats = np.zeros(len(known))
        age_s = np.full(len(known), np.inf)
        if known.any():
            filled = interpolate_gaps(self._maternal, known)
            age_s = np.asarray(ndimage.distance_transform_edt(~known)) / TRACE_HZ
        lagged = np.minimum(self._offsets + trace_samples(_MATERNAL_LAG_S), len(known) - 1)
        difference = self.rates - filled[lagged]
        distance = np.minimum(np.abs(difference), np.abs(self.rates - filled[self._offsets]))
        fresh, recent = np.exp(-age_s[lagged] / 5), np.exp(-age_s[lagged] / 600)
        doubled = np.exp(-np.abs(self.rates / 2 - filled[lagged]) / _MATCH_BPM)
        per_sample = [fresh, fresh * np.exp(-distance / _MATCH_BPM), fresh * _compressed(distance)]
        per_sample += [recent, recent * _compressed(difference), recent * doubled]
        per_sample.append(recent * np.exp(-distance / (2 * _MATCH_BPM)))
        per_sample.append(fresh * np.exp(-distance / (_MATCH_BPM / 3)))
        parts = (self.frame, self.piece, self.segment)
        columns = [self.mean(values, part) for part in parts for values in per_sample]
        # A maternal sensor can follow the fetus too. Its rate is then far from its usual one.
        usual = np.median(self._maternal[known]) if known.any() else self._level
        return [*columns, _compressed(self._level - usual), self.mean(filled[lagged], self.frame)]

    def _distance_from(self, weights: Floats) -> list[Floats]:
        """Compare each frame with the weighted mean rate before its piece, after it, and in all."""
        overall = np.average(self.rates, weights=weights + 1e-9)
        columns = [_compressed(self._level - overall), _near_half_or_double(self._level / overall)]
        sums = np.array([self._on_grid(weights), self._on_grid(weights * self.rates)])
        first, last = (self._offsets[index] for index in self._bounds(self.piece))
        for context_s in _CONTEXT_S:
            decay = np.exp(-1 / trace_samples(context_s))
            for ordered, edge in ((sums, first), (sums[:, ::-1], sums.shape[1] - 1 - last)):
                weight, total = signal.lfilter([0, 1 - decay], [1, -decay], ordered)[:, edge]
                level = (total + 1e-4 * overall) / (weight + 1e-4)
                difference = _compressed(self._level - level)
                columns += [np.sqrt(weight), difference, np.abs(difference)]
        return columns

    def _on_grid(self, values: Floats | Mask) -> Floats:
        """Put a value of each sample back on the 4 Hz grid, with 0 in the gaps."""
        return np.asarray(np.bincount(self._offsets, values), np.float64)


def _compressed(difference_bpm: Floats) -> Floats:
    return np.asarray(np.arcsinh(difference_bpm / _MATCH_BPM))


def _near_half_or_double(ratio: Floats) -> Floats:
    """Return 1 for a ratio of two rates of 2 or 1/2, falling to 0 about 15 % away."""
    return np.asarray(np.exp(-(((np.abs(np.log2(ratio)) - 1) / 0.12) ** 2)))
