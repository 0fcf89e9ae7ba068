import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import signal

from fhrpipe.io.signals.recording import open_recording
from fhrpipe.methods.preprocessing.damage import DAMAGE_KINDS, label_damage

RATES = (250, 256, 1000, 4096)


def ecg(fs, duration_s=40, noise=2.0, bpm=72):
    """A mother of height 100 with a T wave, and a fetus of height 20."""
    t = np.arange(round(duration_s * fs)) / fs

    def waves(rate, delay_s, width_s):
        return np.exp(-0.5 * (((t - delay_s) % (60 / rate) - 0.15) / width_s) ** 2)

    heart = 100 * waves(bpm, 0, 0.008) + 15 * waves(bpm, 0.25, 0.03) + 20 * waves(141, 0, 0.005)
    return heart + noise * np.random.default_rng(0).standard_normal(len(t))


def kinds(lead, fs):
    return np.array(DAMAGE_KINDS)[label_damage(lead[None], fs)[0]]


def read(path):
    recording = open_recording(path)
    return recording.read(0, recording.n_samples), recording.fs


def noise(t):
    return np.random.default_rng(1).standard_normal(len(t))


DAMAGE = {
    "NaN": ("missing", lambda t: np.nan),
    "infinity": ("missing", lambda t: np.inf),
    "zero": ("flat", lambda t: 0),
    "stuck far away": ("flat", lambda t: 1e4),
    "loud noise": ("electrode off", lambda t: 2000 * noise(t)),
    "50 Hz": ("electrode off", lambda t: 1000 * np.sin(2 * np.pi * 50 * t) + 5 * noise(t)),
    "60 Hz": ("electrode off", lambda t: 1000 * np.sin(2 * np.pi * 60 * t) + 5 * noise(t)),
    "faint noise": ("electrode off", lambda t: 0.3 * noise(t)),
}


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize(("start_s", "stop_s"), [(10.3, 17.1), (0, 6), (9.2, 40)])
@pytest.mark.parametrize("name", DAMAGE)
def test_damage_costs_its_own_stretch_even_if_that_is_most_of_the_lead(name, start_s, stop_s, fs):
    kind, make = DAMAGE[name]
    lead = ecg(fs)
    t = np.arange(len(lead)) / fs
    damaged = (t >= start_s) & (t < stop_s)
    lead[damaged] = make(t[damaged])
    found = kinds(lead, fs)
    assert np.mean(found[damaged] == kind) > 0.99
    assert set(found[(t < start_s - 0.5) | (t > stop_s + 0.5)]) == {"sound"}


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("every_s", [13.0, 1.1])
@pytest.mark.parametrize("width_s", [0.0, 0.02])
def test_spikes_cost_a_moment_each_however_many(fs, every_s, width_s):
    lead = ecg(fs)
    t = np.arange(len(lead)) / fs
    times = np.arange(0, 28, every_s)
    spiked = np.zeros(len(lead), bool)
    for time in times:
        spiked[round(time * fs) : round((time + width_s) * fs) + 1] = True
    found = kinds(lead + 2000 * spiked, fs)
    assert set(found[spiked]) == {"spike"}
    assert np.abs(t[found != "sound", None] - times).min(axis=1).max() < 0.08


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("hz", [50, 60])
@pytest.mark.parametrize("growth", [1, 3])
def test_a_spike_does_not_spread_through_strong_hum(fs, hz, growth):
    t = np.arange(40 * fs) / fs
    lead = ecg(fs) + 1000 * np.sin(2 * np.pi * hz * t) * np.interp(t, [27, 29], [1, growth])
    lead[35 * fs] += 1e5
    found = kinds(lead, fs)
    assert found[35 * fs] == "spike"
    assert set(found[np.abs(t - 35) > 0.9]) == {"sound"}


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("step", [1e-9, 1.0])
def test_only_the_samples_on_a_rail_are_clipped(fs, step):
    lead = np.round(ecg(fs) / step) * step
    lead += np.round(150 * np.sin(np.arange(len(lead)) / fs))
    lead = np.clip(lead, -130, 170)
    on_rail = (lead == -130) | (lead == 170)
    assert np.array_equal(kinds(lead, fs), np.where(on_rail, "clipped", "sound"))


def test_a_spike_beyond_the_rail_does_not_hide_other_damage():
    lead = ecg(1000)
    lead[5000:9000], lead[20_000] = 0, 1e300
    found = kinds(lead, 1000)
    assert (found[7000], found[20_000]) == ("flat", "spike")
    assert np.mean(found == "sound") > 0.89


@pytest.mark.parametrize("count", [1, 30])
def test_short_dropouts_in_a_noisy_lead_are_flat(count):
    lead = ecg(1000)
    lost = np.zeros(len(lead), bool)
    for start in 1000 + 1250 * np.arange(count):
        lost[start : start + 150] = True
    assert np.array_equal(kinds(np.where(lost, 3.0, lead), 1000) == "flat", lost)


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("bpm", [45, 60, 130])
@pytest.mark.parametrize(
    ("level", "step"), [(0, 1e-12), (0, 1), (0, 10), (1, 5), (2, 12), (2, 1e-12), (60, 1)]
)
def test_no_alarm_on_a_noise_free_noisy_or_coarse_lead(fs, bpm, level, step):
    lead = np.round(ecg(fs, noise=level, bpm=bpm) / step)
    assert not label_damage(lead[None], fs).any()


@pytest.mark.parametrize("fs", RATES)
def test_no_alarm_on_a_change_of_gain_on_drift_or_on_hum_over_beats(fs):
    lead = ecg(fs)
    t = np.arange(len(lead)) / fs
    hum = 1000 * np.sin(2 * np.pi * 50 * t)
    sound = [lead * np.where(t < 20, 1, 15), lead + 3000 * np.sin(t), lead + hum, noise(t)]
    assert not label_damage(np.array(sound), fs).any()


@pytest.mark.parametrize(("gain", "offset"), [(1e-6, 0), (-1, 0), (1e3, 8e6), (-1e-3, 0.3)])
def test_labels_depend_on_no_unit_offset_or_other_lead(gain, offset):
    lead = np.clip(np.round(ecg(500)), -5000, 5000)
    lead[2000:4000], lead[9000], lead[12_000:15_000] = 0, 3000, 900 * noise(range(3000))
    both = label_damage(np.array([ecg(500), lead * gain + offset]), 500)
    assert not both[0].any()
    assert np.array_equal(both[1], label_damage(lead[None], 500)[0])
    assert {DAMAGE_KINDS[code] for code in both[1]} == {"sound", "flat", "spike", "electrode off"}


@given(arrays(np.float64, st.tuples(st.integers(0, 2), st.sampled_from([0, 1, 30, 375, 1300]))))
def test_any_array_gets_labels_and_is_left_unchanged(samples):
    before = samples.copy()
    codes = label_damage(samples, 250)
    assert np.array_equal(codes == DAMAGE_KINDS.index("missing"), ~np.isfinite(samples))
    assert np.array_equal(samples, before, equal_nan=True)


@pytest.mark.parametrize("name", ["adfecgdb/r01.edf", "adfecgdb/r10.edf", "nifecgdb/ecgca840.edf"])
def test_no_alarm_on_clean_recordings_also_at_250_hz_and_7_bits(data, name):
    samples, fs = read(data / name)
    assert not label_damage(samples, fs).any()
    slow = signal.resample_poly(samples, 1, 4, axis=1, padtype="line")
    assert not label_damage(slow, fs / 4).any()
    assert not label_damage(
        np.round(128 * slow / np.ptp(slow, axis=1, keepdims=True)), fs / 4
    ).any()


@pytest.mark.parametrize(
    ("name", "lead", "kind", "least_s", "most_s"),
    [
        ("cinc2013-set-a/a09.hea", 1, "missing", 0.097, 0.097),
        ("cinc2013-set-a/a40.hea", 0, "electrode off", 60, 60),
        ("adfecgdb/r08.edf", 2, "spike", 0.02, 0.2),
        ("nifecgdb/ecgca896.edf", 2, "clipped", 5.2, 5.3),
    ],
)
def test_real_damage(data, name, lead, kind, least_s, most_s):
    samples, fs = read(data / name)
    found = kinds(samples[lead], fs)
    assert set(found) - {"sound"} == {kind}
    assert least_s <= np.sum(found == kind) / fs <= most_s
