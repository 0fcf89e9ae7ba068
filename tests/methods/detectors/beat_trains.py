"""Known fetal signals for the single-lead estimators, and the real leads that they are held to."""

from functools import cache

import edfio
import numpy as np
import wfdb

from fhrpipe.catalog.params.filters import PRESETS
from fhrpipe.catalog.params.template import TemplateParams
from fhrpipe.core.model import Signals
from fhrpipe.core.rates import rate_at
from fhrpipe.methods.cancellers import template
from fhrpipe.methods.preprocessing.presets import apply_filter


def beat_times(knots):
    """Return the beats of a rate that runs straight between (seconds, bpm) knots."""
    seconds, bpm = np.transpose(knots)
    times = np.arange(0, seconds[-1], 0.001)
    cycles = 0.5 + np.cumsum(np.interp(times, seconds, bpm)) / 60_000
    return np.interp(np.arange(1, cycles[-1]), cycles, times)


def train(beats_s, duration_s, fs=250.0, noise=0.05, width_s=0.008):
    """Return a QRS of height 1 at each beat, in white noise of the given RMS."""
    times = np.arange(round(duration_s * fs)) / fs
    nearest = beats_s[np.searchsorted((beats_s[1:] + beats_s[:-1]) / 2, times)]
    away = ((times - nearest) / width_s) ** 2
    return (1 - away) * np.exp(-away / 2) + np.random.default_rng(0).normal(0, noise, len(times))


def percent_right(fhr_bpm, beats_s):
    """Return 1−RO of a 4 Hz trace."""
    truth = rate_at(np.arange(len(fhr_bpm)) / 4, beats_s)
    return 100 * np.mean(np.abs(fhr_bpm - truth)[np.isfinite(truth)] < 12.5)


@cache
def real_lead(data, name, lead):
    """Return a lead of adfecgdb without the mother, and its labelled beats."""
    path = data / "adfecgdb" / f"{name}.edf"
    raw = edfio.read_edf(path).get_signal(f"Abdomen_{lead}").data[None]
    signals = Signals.from_arrays(apply_filter(raw, 1000.0, PRESETS["dia"], None), 1000.0)
    left = template.cancel(signals, TemplateParams())
    return Signals.from_arrays(left, 1000.0), wfdb.rdann(str(path), "qrs").sample / 1000
