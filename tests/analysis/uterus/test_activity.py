import numpy as np
import pytest

import fhrpipe
from benchmarks.contractions import auc, marked_intervals
from fhrpipe.analysis.uterus import activity
from fhrpipe.analysis.uterus.contractions import find_contractions
from fhrpipe.dsp.filters import band_pass

PEAKS_S = [150, 400, 650, 900]


def leads(fs, duration_s=1100, peaks_s=PEAKS_S):
    """Drift, and a burst at each peak."""
    rng, times_s = np.random.default_rng(0), np.arange(round(fs * duration_s)) / fs
    swell = sum(np.exp(-0.5 * ((times_s - peak_s) / 15) ** 2) for peak_s in peaks_s)
    bursts = band_pass(rng.standard_normal((2, len(times_s))), fs, 0.1, 0.9)
    drift = rng.standard_normal((2, len(times_s))).cumsum(axis=1) / fs**0.5
    return drift + 4 * swell * bursts / bursts.std()


def peaks(trace):
    return [each.peak_s for each in find_contractions(trace)]


@pytest.mark.parametrize("fs", [10, 20, 256, 333.3])
def test_bursts_are_contractions_at_any_rate(fs):
    trace = fhrpipe.uterine_activity(leads(fs), fs)
    assert len(trace) == 4400
    assert peaks(trace) == pytest.approx(PEAKS_S, abs=15)


def test_units_offsets_hum_a_dead_lead_and_blocks_change_nothing(monkeypatch):
    plain = leads(250)
    trace = fhrpipe.uterine_activity(plain, 250)
    hum = 100 * np.sin(2 * np.pi * 49.9 * np.arange(plain.shape[1]) / 250)
    other = np.vstack([1e-6 * plain[0], plain[1] + hum + 1e4, 0 * hum + 7])
    monkeypatch.setattr(activity, "_BLOCK_SAMPLES", 50_000)
    assert fhrpipe.uterine_activity(other, 250) == pytest.approx(trace, rel=0.1)


def test_a_gap_stays_a_gap():
    damaged = leads(20)
    damaged[:, 20 * 480 : 20 * 560] = np.nan
    damaged[:, 20 * 560 :] += 500
    trace = fhrpipe.uterine_activity(damaged, 20)
    assert np.isnan(trace[4 * 481 : 4 * 559]).all()
    assert peaks(trace) == pytest.approx(PEAKS_S, abs=15)


@pytest.mark.parametrize("sums", [0, 1, 2])
def test_hours_of_steady_noise_with_electrode_jumps_hold_no_contraction(sums):
    rng = np.random.default_rng(sums)
    noise = rng.standard_normal(10 * 6 * 3600)
    for _ in range(sums):
        noise = noise.cumsum()
    jumps = 300 * np.diff(noise).std() * (np.arange(len(noise)) // 4001 % 2)
    assert peaks(fhrpipe.uterine_activity(noise + jumps, 10)) == []


@pytest.mark.parametrize(
    ("given", "why"),
    [
        (band_pass(leads(20), 20, 1.0), "filtered away"),
        (band_pass(leads(20), 20, 1.0).round(1), "filtered away"),
        (0 * leads(20), "flat"),
        (np.nan * leads(20), "lost"),
        (leads(20, 60), "under 4 minutes"),
    ],
)
def test_no_trace_is_shown_and_the_reason_is_said(given, why):
    with pytest.warns(UserWarning, match=why):
        trace = fhrpipe.uterine_activity(given, 20)
    assert np.isnan(trace).tolist() == [True] * (given.shape[1] // 5)


@pytest.mark.parametrize(("given", "fs"), [(leads(20), 9), (leads(20), np.nan), (leads(20).T, 20)])
def test_bad_input_is_refused(given, fs):
    with pytest.raises(fhrpipe.InputError):
        fhrpipe.uterine_activity(given, fs)


def test_real_contractions(data):
    assert auc(marked_intervals(data)) >= 0.93


def test_real_leads_that_were_high_passed(data):
    for path in sorted(data.glob("adfecgdb/*.edf")):
        recording = fhrpipe.read(path)
        with pytest.warns(UserWarning, match="filtered away"):
            fhrpipe.uterine_activity(recording.read(0, recording.n_samples), recording.fs)
