import numpy as np
import pytest
from scipy import stats

from benchmarks.cancellers import average_beat
from fhrpipe.analysis.morphology.average import average_snippets, cut_beats
from fhrpipe.analysis.morphology.fidelity import fidelity
from fhrpipe.analysis.morphology.qrs import qrs_edges_s
from fhrpipe.catalog.params.morphology import AverageBeatParams

PARAMS = AverageBeatParams(before_s=0.15, after_s=0.25)
BEATS_S = np.arange(0.05, 60, 0.4371)


def shape(lags_s, width_s=0.04):
    """A QRS whose slope starts and ends abruptly, and a T wave."""
    qrs = np.sin(2 * np.pi * lags_s / width_s) * (np.abs(lags_s) < width_s / 2)
    return qrs + 0.15 * np.exp(-(((lags_s - 0.15) / 0.02) ** 2))


def qrs_width_ms(beat, lags_s):
    return 1000 * np.ptp(qrs_edges_s(beat[None], lags_s))


def train(fs, signs=1.0, width_s=0.04):
    times = np.arange(round(60 * fs)) / fs
    return (signs * shape(times[:, None] - BEATS_S, width_s)).sum(axis=1)


@pytest.mark.parametrize("fs", [250.0, 999.7, 2048.0])
@pytest.mark.parametrize("width_ms", [30, 50])
def test_the_average_is_the_beat_and_the_spread_is_the_noise(fs, width_ms):
    clean = train(fs, width_s=width_ms / 1000)
    noisy = clean + 0.1 * np.random.default_rng(0).standard_normal(len(clean))
    beat = average_beat(np.stack([noisy + 3, -1e-6 * noisy]), fs, BEATS_S, PARAMS)
    assert beat.mean[0] == pytest.approx(shape(beat.lags_s, width_ms / 1000), abs=0.07)
    assert beat.mean[1] * -1e6 == pytest.approx(beat.mean[0], abs=1e-5)
    assert np.median(beat.spread[0]) == pytest.approx(0.1, rel=0.15)
    assert beat.measurements["qrs_width_ms"][:, 0] == pytest.approx(
        [width_ms] * 2, abs=6 + 1000 / fs
    )


def test_unlike_beats_and_beats_in_a_gap_are_left_out():
    signs = np.where(np.arange(len(BEATS_S)) % 5 == 1, -1.0, 1.0)
    leads = np.stack([train(500, signs), train(500), train(500) * np.nan, train(500) * 0])
    leads[1, 10_000:20_000] = np.nan
    inside = (BEATS_S > 0.21) & (BEATS_S < 59.66)
    clear = (BEATS_S < 19.66) | (BEATS_S > 40.21)
    beat = average_beat(leads, 500, BEATS_S, PARAMS)
    assert beat.beats_used.tolist() == [sum(inside & (signs > 0)), sum(inside & clear), 0, 0]
    assert beat.mean[0] == pytest.approx(shape(beat.lags_s), abs=0.04)
    assert np.isnan(beat.mean[2:]).all()


def test_no_beats_give_nan_and_noise_gives_no_width():
    noise = np.random.default_rng(1).standard_normal((1, 30_000))
    assert np.isnan(average_beat(noise, 500, np.empty(0), PARAMS).mean).all()
    everything = AverageBeatParams(min_correlation=-1)
    assert np.isnan(
        average_beat(noise, 500, BEATS_S, everything).measurements["qrs_width_ms"]
    ).all()


def test_snippets_of_several_blocks_give_the_same_beat():
    lead = train(500)[None]
    early, late = BEATS_S[BEATS_S < 30], BEATS_S[BEATS_S >= 30]
    blocks = [
        cut_beats(lead[:, :16_000], 500, early, PARAMS, 0.4371),
        cut_beats(lead[:, 14_000:], 500, late - 28, PARAMS, 0.4371),
    ]
    joined = average_snippets(np.concatenate(blocks, axis=1), 500, PARAMS, 0.4371)
    assert joined.mean == pytest.approx(average_beat(lead, 500, BEATS_S, PARAMS).mean, abs=1e-6)


def test_fidelity_agrees_with_its_definitions():
    rng = np.random.default_rng(2)
    truth = rng.standard_normal(500).round(1)
    estimate = truth**3 + rng.standard_normal(500)
    found = fidelity(np.append(estimate, np.nan), np.append(truth, 9))
    assert found.pearson == pytest.approx(stats.pearsonr(estimate, truth).statistic)
    assert found.spearman == pytest.approx(stats.spearmanr(estimate, truth).statistic)
    scaled = fidelity(1.1 * truth + 5, truth)
    assert scaled.snr_db == pytest.approx(20)
    assert scaled.rmse == pytest.approx(0.1 * truth.std())


def test_fidelity_of_a_perfect_a_flat_and_a_missing_lead():
    truth = np.tile(np.arange(9.0), (3, 1))
    found = fidelity(truth * [[1], [0], [np.nan]], truth)
    np.testing.assert_allclose(found.snr_db, [np.inf, 0, np.nan])
    np.testing.assert_allclose(found.pearson, [1, np.nan, np.nan])


def test_a_lead_whose_beats_are_buried_in_noise_averages_them_all():
    clean = train(500)
    noisy = clean + 4 * np.random.default_rng(3).standard_normal(len(clean))
    beat = average_beat(noisy, 500, BEATS_S, PARAMS)
    assert beat.beats_used == np.sum((BEATS_S > 0.21) & (BEATS_S < 59.66))
    gain = beat.mean[0] @ shape(beat.lags_s) / np.sum(shape(beat.lags_s) ** 2)
    assert gain == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("noise", [0.01, 0.03, 0.05, 0.1])
def test_noise_withholds_a_width_before_it_shortens_it(noise):
    lags_s = np.arange(-150, 251) / 1000
    beat = np.exp(-0.5 * ((lags_s[:, None] - [-0.014, 0, 0.014]) / 0.005) ** 2) @ [-0.3, 1, -0.3]
    rng = np.random.default_rng(4)
    widths = [qrs_width_ms(beat + rng.normal(0, noise, len(beat)), lags_s) for _ in range(20)]
    assert not np.any(np.abs(np.array(widths) - qrs_width_ms(beat, lags_s)) > 10)
    assert np.isfinite(widths).all() or noise > 0.01
