import numpy as np
import pytest
from scipy import signal

from fhrpipe.catalog.params.filters import PRESETS
from fhrpipe.methods.preprocessing.presets import apply_filter


def run(lead, fs, preset, mains=None):
    return apply_filter(lead[None], fs, PRESETS[preset], mains)[0]


def response(preset, hz, fs, mains=None, duration_s=20):
    """The complex gain for a tone, from the middle half of the output."""
    tone = np.exp(2j * np.pi * hz * np.arange(round(duration_s * fs)) / fs)
    middle = slice(len(tone) // 4, 3 * len(tone) // 4)
    parts = apply_filter(np.array([tone.real, tone.imag]), fs, PRESETS[preset], mains)
    return np.mean((parts[0] + 1j * parts[1])[middle] / tone[middle])


def beats(fs=1000, duration_s=20):
    t = np.arange(duration_s * fs) / fs
    heart = 100 * np.exp(-0.5 * ((t % 0.8 - 0.4) / 0.008) ** 2)
    return t, heart + np.random.default_rng(0).standard_normal(len(t))


def test_dia_is_the_papers_three_filters_with_their_delay_taken_out():
    x = np.random.default_rng(0).standard_normal(10_000)
    high = signal.unit_impulse(101, 50) - signal.firwin(101, 10, fs=1000)
    expected = signal.filtfilt(*signal.iirnotch(50, 50 / 1.5, fs=1000), signal.lfilter(high, 1, x))
    expected = signal.lfilter(signal.firwin(101, 80, fs=1000), 1, expected)
    np.testing.assert_allclose(run(x, 1000, "dia")[3000:7000], expected[3100:7100], atol=1e-5)


@pytest.mark.parametrize("fs", [250, 1000, 2048])
@pytest.mark.parametrize(
    ("preset", "hz", "gain", "tolerance"),
    [
        ("dia", 1, 0, 0.01),
        ("dia", 30, 1, 0.01),
        ("dia", 50, 0, 1e-4),
        ("dia", 80, 0.5, 0.01),
        ("dia", 100, 0, 0.01),
        ("baldazzi", 0.1, 0, 0.005),
        ("baldazzi", 0.3, 0, 0.005),
        ("baldazzi", 1, 1, 0.005),
        ("baldazzi", 16, 1, 0.005),
        ("baldazzi", 50, 1, 0.005),
        ("ninfea", 2, 1, 0.005),
        ("ninfea", 50, 1, 0.005),
        ("track", 3, 0.5, 0.005),
        ("track", 100, 0.5, 0.005),
        ("wideband", 0.7, 0.5, 0.005),
    ],
)
def test_gain_is_as_designed_and_has_no_phase(preset, hz, gain, tolerance, fs):
    assert abs(response(preset, hz, fs) - gain) < tolerance


def test_ninfea_has_its_edges_and_skips_the_one_above_nyquist():
    assert abs(response("ninfea", 0.05, 250, duration_s=400) - 0.5) < 0.005
    assert abs(response("ninfea", 250, 2048) - 0.5) < 0.005
    assert abs(response("ninfea", 120, 250) - 1) < 0.005


@pytest.mark.parametrize("preset", PRESETS)
def test_the_notch_follows_the_mains(preset):
    assert abs(response(preset, 60, 1000, mains=60)) < 1e-3
    assert abs(response(preset, 50, 1000, mains=60)) > 0.98


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize(("gain", "offset"), [(1, 8e6), (-1e-6, 0.3)])
def test_unit_and_offset_change_nothing(preset, gain, offset):
    _, x = beats()
    x[5000:5500] = np.nan
    found = run(gain * x + offset, 1000, preset, 50) / gain
    assert np.delete(found[400::800], 6).min() > 40
    np.testing.assert_allclose(found, run(x, 1000, preset, 50), atol=1e-3)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("gap", [slice(8100, 8160), slice(8400, 11_600), slice(0, 3100)])
def test_no_ringing_at_a_gap_with_a_step_across_it_and_strong_hum(preset, gap):
    t, x = beats()
    damaged = x + 500 * np.sin(2 * np.pi * 50 * t + 1) + 1e4 * (t >= gap.stop / 1000)
    damaged[gap] = np.nan
    found = run(damaged, 1000, preset, 50)
    assert np.array_equal(np.isnan(found), np.isnan(damaged))
    assert found[12_400::800].min() > 40
    error = np.abs(found - run(x, 1000, preset, 50))
    assert np.nanmax(error) < 25  # The second gap cuts a beat in two at each end.
    error[max(gap.start - 300, 0) : gap.stop + 300] = 0
    assert error.max() < 2.5


@pytest.mark.parametrize("preset", PRESETS)
def test_scattered_lost_samples_leave_the_beats_whole(preset):
    _, x = beats()
    lost = np.random.default_rng(1).random(len(x)) < 0.2
    whole = run(x, 1000, preset, 50)
    assert whole[400::800].min() > 40
    error = run(np.where(lost, np.nan, x + 300), 1000, preset, 50) - whole
    assert np.nanmax(np.abs(error[1000:-1000])) < 5


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("length", [0, 1, 7, 1250])
def test_short_flat_and_lost_leads(preset, length):
    samples = np.full((3, length), 7, np.float32)
    samples[1], samples[2, 1:] = np.nan, np.inf
    found = apply_filter(samples, 250, PRESETS[preset], 60)
    assert found.dtype == np.float32
    np.testing.assert_array_equal(found, np.where(np.isfinite(samples), 0, np.nan))
