import numpy as np
import pytest
from scipy import signal

from fhrpipe.dsp.filters import (
    apply_response,
    band_pass,
    butterworth_gain,
    resample,
    zero_phase_gain,
)

FS = 500.0
TIMES = np.arange(5000) / FS
HZ = np.array([0, 2, 10, 30, 80, 200.0])


def analog(order, edges_hz, kind):
    return np.abs(signal.freqs(*signal.butter(order, edges_hz, kind, analog=True), HZ)[1])


def test_the_gains_are_those_of_butterworth_filters():
    assert butterworth_gain(HZ, 10, 30) == pytest.approx(analog(4, [10, 30], "band"))
    for order in (2, 4):
        expected = (analog(order, 10, "high") * analog(4, 80, "low")) ** 2
        assert zero_phase_gain(HZ, 10, 80, low_order=order) == pytest.approx(expected)


@pytest.mark.parametrize(("hz", "gain"), [(2, 0), (10, 0.5), (30, 1), (80, 0.5), (200, 0)])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_tone_is_scaled_and_not_delayed(hz, gain, dtype):
    tones = np.outer([1, -2], np.sin(2 * np.pi * hz * TIMES)).astype(dtype)
    passed = band_pass(tones, FS, 10, 80)
    assert (passed.shape, passed.dtype) == (tones.shape, dtype)
    assert passed[:, 500:-500] == pytest.approx(gain * tones[:, 500:-500], abs=2e-3)


@pytest.mark.parametrize("length", [1, 20, 5000])
def test_an_offset_does_not_ring_at_the_ends(length):
    assert band_pass(np.full(length, 1000.0), FS, 10) == pytest.approx(np.zeros(length), abs=1e-9)


@pytest.mark.parametrize(("mirror", "start"), [(False, [0, 0, 1, 2]), (True, [3, 2, 1, 2])])
def test_a_delay_brings_in_zeros_or_the_mirror_image_and_never_the_end(mirror, start):
    def delay(hz):
        return np.exp(-2j * np.pi * hz * 2 / FS)

    late = apply_response(np.arange(1.0, 101), FS, delay, 0.1, mirror=mirror)
    assert late == pytest.approx([*start, *range(3, 99)], abs=1e-9)


def test_resampling_redraws_a_tone():
    fine, coarse = (np.cos(2 * np.pi * 3 * np.arange(n) / n) for n in (100, 40))
    assert resample(fine, 100, 40) == pytest.approx(coarse, abs=1e-12)
