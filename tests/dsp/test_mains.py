import numpy as np
import pytest

from fhrpipe.dsp.mains import detect_mains
from fhrpipe.io.signals.recording import open_recording


def noise(leads, length):
    return np.random.default_rng(0).standard_normal((leads, length))


@pytest.mark.parametrize("fs", [250, 360, 1000, 4096])
@pytest.mark.parametrize("hz", [49.8, 50, 60, 60.2])
@pytest.mark.parametrize("duration_s", [5, 100])
def test_hum_in_one_lead_is_found_despite_damage(fs, hz, duration_s):
    samples = noise(3, duration_s * fs)
    samples[0] += np.sin(2 * np.pi * hz * np.arange(duration_s * fs) / fs)
    samples[0, 10:20], samples[1], samples[2] = np.nan, np.nan, 0
    assert detect_mains(1e-6 * samples + 0.3, fs) == round(hz)


def test_a_spike_does_not_hide_the_hum():
    samples = noise(1, 30_000) + np.sin(2 * np.pi * 60 * np.arange(30_000) / 1000)
    samples[0, 5000] = 1e6
    assert detect_mains(samples, 1000) == 60


@pytest.mark.parametrize("duration_s", [0, 1, 5, 10, 60])
def test_noise_has_no_hum(duration_s):
    assert detect_mains(noise(32, duration_s * 250), 250) is None


@pytest.mark.parametrize("bpm", [60, 75, 120, 150])
def test_a_perfectly_regular_heart_is_no_hum(bpm):
    t = np.arange(30_000) / 1000
    assert detect_mains(np.exp(-(((t % (60 / bpm) - 0.2) / 0.005) ** 2))[None], 1000) is None


@pytest.mark.parametrize(("name", "hz"), [("a26", 50), ("a01", None)])
def test_real_recordings(data, name, hz):
    recording = open_recording(data / "cinc2013-set-a" / name)
    assert detect_mains(recording.read(0, recording.n_samples), recording.fs) == hz
