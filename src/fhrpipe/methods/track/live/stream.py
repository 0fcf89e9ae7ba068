"""The stream as users meet it: it checks what it is given, and withholds what is unsure."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fhrpipe.catalog.params.filters import PRESETS
from fhrpipe.catalog.params.track import DELAY_S, DELAYS_S, TrackParams
from fhrpipe.core.arguments import brief, number
from fhrpipe.core.errors import InputError
from fhrpipe.core.model import Floats
from fhrpipe.io.signals.source import MAX_CHANNELS, MAX_FS, SLOWEST_FS
from fhrpipe.methods.track.live.steps import Final, Steps


class Stream:
    """The fetal heart rate of a signal that is still arriving. Research software, with no alarms.

    No beat is returned later than `delay_s` of signal after it, and a rate comes with the beat
    that closes its interval. Nothing is revised, and the size of the chunks changes nothing.

    Parameters
    ----------
    fs
        The sampling rate in Hz.
    leads
        The number of abdominal leads.
    delay_s
        From 1 to 30 s. A longer one is more accurate in noise.
    min_confidence
        Beats and rates whose chance of being right is lower are withheld.
    mains
        50 or 60 Hz. By default it is detected.
    """

    def __init__(
        self,
        fs: float,
        leads: int = 4,
        delay_s: float = DELAY_S,
        *,
        min_confidence: float = TrackParams.min_confidence,
        mains: float | None = None,
    ) -> None:
        self.fs = _within("fs", fs, SLOWEST_FS, MAX_FS)
        self.delay_s = _within("delay_s", delay_s, *DELAYS_S)
        self.leads = int(_within("leads", leads, 1, MAX_CHANNELS))
        if self.leads != leads:
            raise InputError(f"leads must be a whole number, not {brief(leads)}")
        if mains is not None and number("mains", mains) not in (50, 60):
            raise InputError(f"the mains frequency must be 50 or 60, not {brief(mains)}")
        self._least = _within("min_confidence", min_confidence, 0, 1)
        self._steps = Steps(self.fs, self.leads, self.delay_s, PRESETS["track"], mains)

    def push(self, samples: ArrayLike) -> Final:
        """Take (lead, time) samples in any unit, NaN where lost; return what has become final."""
        return self._shown(self._steps.push(self._checked(samples)))

    def close(self) -> Final:
        """End the stream, and return all that is left."""
        return self._shown(self._steps.close())

    def _shown(self, final: Final) -> Final:
        if not (len(final.time_s) or len(final.beats_s) or len(final.maternal_beats_s)):
            return final
        shown = np.isfinite(final.fhr_bpm) & (final.confidence >= self._least)
        sure, hers = final.beat_confidence >= self._least, final.maternal_confidence >= self._least
        return replace(
            final,
            fhr_bpm=np.where(shown, final.fhr_bpm, np.nan),
            withheld=final.withheld * ~shown,
            beats_s=final.beats_s[sure],
            beat_confidence=final.beat_confidence[sure],
            maternal_beats_s=final.maternal_beats_s[hers],
            maternal_confidence=final.maternal_confidence[hers],
        )

    def _checked(self, samples: ArrayLike) -> Floats:
        if self._steps.closed:
            raise InputError("the stream is closed; make a new one")
        try:
            if np.iscomplexobj(samples):
                raise TypeError
            chunk = np.ma.filled(np.asanyarray(samples, np.float64), np.nan)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"samples must be real numbers, not {brief(samples)}") from None
        if chunk.ndim == 1 and (self.leads == 1 or not chunk.size):
            chunk = chunk.reshape(self.leads, -1)
        if chunk.ndim != 2 or len(chunk) != self.leads:
            hint = "; transpose it" * (chunk.ndim == 2 and chunk.shape[1] == self.leads)
            raise InputError(
                f"samples must be shaped ({self.leads} leads, time), not {chunk.shape}{hint}"
            )
        return np.asarray(chunk)


def _within(name: str, value: object, low: float, high: float) -> float:
    if not low <= (found := number(name, value)) <= high:
        raise InputError(f"{name} must be from {low:.0f} to {high:g}, not {found:g}")
    return found
