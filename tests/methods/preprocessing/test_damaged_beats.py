import numpy as np
import pytest

from fhrpipe import api

FS, START_S, STOP_S = 1000, 20, 80


@pytest.fixture(scope="module")
def clean(data):
    samples = api.read(data / "adfecgdb" / "r01.edf").read(0, 100 * FS)
    beats_s = api.estimate(api.from_arrays(samples, FS), method="track").beats_s
    assert len(beats_s) == pytest.approx(215, abs=5)
    return samples, beats_s


def away(times_s, margin_s):
    return (times_s < START_S - margin_s) | (times_s > STOP_S + margin_s)


@pytest.mark.parametrize("kind", ["zero", "NaN", "hum"])
def test_a_lost_minute_shows_no_rate_and_moves_no_other_beat(clean, kind):
    samples, beats_s = clean[0].copy(), clean[1]
    t = np.arange((STOP_S - START_S) * FS) / FS
    hum = 3000 * np.sin(2 * np.pi * 50 * t) + 20 * np.random.default_rng(0).standard_normal(len(t))
    samples[:, START_S * FS : STOP_S * FS] = {"zero": 0, "NaN": np.nan, "hum": hum}[kind]
    result = api.estimate(api.from_arrays(samples, FS), method="track")
    kept = beats_s[away(beats_s, 1)]
    assert len(kept) > 70
    np.testing.assert_allclose(result.beats_s[away(result.beats_s, 1)], kept, atol=0.005)
    assert away(result.beats_s, -0.5).all()
    assert np.isnan(result.fhr_bpm[~away(result.time_s, -0.5)]).all()


def test_a_different_fault_in_each_lead_costs_no_beat(clean):
    samples, beats_s = clean[0].copy(), clean[1]
    samples[0] = np.nan
    samples[1] = np.clip(samples[1], *np.percentile(samples[1], [3, 97]))
    samples[2, 30 * FS : 60 * FS] = 2000 * np.random.default_rng(0).standard_normal(30 * FS)
    samples[3, 1234 :: 3 * FS] += 5000
    result = api.estimate(api.from_arrays(samples, FS), method="track")
    np.testing.assert_allclose(result.beats_s, beats_s, atol=0.01)
