"""The same signal gives the same result, from raw samples to beats."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.signal import resample_poly

import fhrpipe
from fhrpipe.catalog import registry
from fhrpipe.io.references.reference import read_reference

FS, DURATION_S = 1000, 120


@pytest.fixture(scope="module")
def labour(data):
    samples = fhrpipe.read(data / "adfecgdb/r01.edf").read(0, FS * DURATION_S)
    labels = read_reference(data / "adfecgdb/r01.edf.qrs", fs=FS, duration_s=DURATION_S).values
    return samples, labels


def figure(samples, fs, labels, method, **options):
    result = fhrpipe.estimate(fhrpipe.from_arrays(samples, fs), method=method, **options)
    scores = fhrpipe.score(result, labels)
    return scores.get("f1", scores["one_minus_ro"])


@pytest.mark.parametrize("method", registry.estimators())
@settings(max_examples=5, phases=[Phase.generate])
@given(
    gain=st.sampled_from([1e-6, 1e-3, -1, 3277]),
    offset=st.sampled_from([0, -300, 2e6]),
    order=st.permutations(range(4)),
    mains=st.sampled_from([50, 60]),
    fs=st.sampled_from([250, 500, 2048, 4096]),
)
def test_units_polarity_offset_order_mains_and_rate_do_not_matter(
    labour, method, gain, offset, order, mains, fs
):
    samples, labels = labour
    changed = resample_poly(samples[order], *Fraction(fs, FS).as_integer_ratio(), axis=1)
    changed += 20 * np.sin(2 * np.pi * mains * np.arange(changed.shape[1]) / fs) + offset
    original = figure(samples, FS, labels, method)
    assert original > 95
    assert figure(gain * changed, fs, labels, method) == pytest.approx(original, abs=0.5)


@pytest.mark.parametrize("method", registry.estimators())
def test_blocks_give_the_accuracy_of_one_piece(labour, method):
    samples, labels = labour
    blocks = figure(samples, FS, labels, method, params={"block_s": 30})
    assert blocks == pytest.approx(figure(samples, FS, labels, method), abs=0.5)


@pytest.mark.parametrize("method", registry.estimators())
@pytest.mark.parametrize("fill", [0, np.nan])
def test_a_gap_shows_no_rate_and_costs_only_itself(labour, method, fill):
    samples, labels = labour
    damaged = samples.copy()
    damaged[:, 30 * FS : 90 * FS] = fill
    result = fhrpipe.estimate(fhrpipe.from_arrays(damaged, FS), method=method)
    assert np.isnan(result.fhr_bpm[(result.time_s > 30.2) & (result.time_s < 89.8)]).all()
    elsewhere = labels[(labels < 28) | (labels > 92)]
    sound = fhrpipe.estimate(fhrpipe.from_arrays(samples, FS), method=method)
    before, after = (fhrpipe.score(each, elsewhere)["one_minus_ro"] for each in (sound, result))
    assert after > before - 1


@pytest.mark.parametrize("method", registry.estimators())
@pytest.mark.parametrize("fill", [0, np.nan])
def test_no_signal_at_all_shows_no_rate(method, fill):
    result = fhrpipe.estimate(fhrpipe.from_arrays(np.full((2, 1250), fill), 250), method=method)
    assert result.fhr_bpm.shape == (20,)
    assert np.isnan(result.fhr_bpm).all()


@pytest.mark.parametrize(
    ("samples", "fs", "words"),
    [
        (np.zeros((9000, 4)), 1000, r"shaped \(lead, time\)"),
        (np.zeros(2000), 1000, "too short"),
        (np.zeros(9000), 0, "its rate is 0"),
        ([[1, 2], [3]], 1000, "one length"),
    ],
)
def test_bad_arrays_are_refused(samples, fs, words):
    with pytest.raises(fhrpipe.InputError, match=words):
        fhrpipe.from_arrays(samples, fs)
