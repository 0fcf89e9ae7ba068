from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from fhrpipe.analysis.metrics.alignment import find_lag
from fhrpipe.analysis.metrics.reference_checks import prepare_reference
from fhrpipe.core.flags import flag_codes
from fhrpipe.core.model import Reference
from fhrpipe.core.rate_and_beats import RateAndBeats
from fhrpipe.core.rates import rate_at
from fhrpipe.io.references.ctg import read_trace

TIMES_S = np.arange(1200) / 4


def heart(seed, interval_s=0.43):
    slow, fast = np.random.default_rng(seed).normal(size=(2, 900))
    return np.cumsum(interval_s + 0.06 * gaussian_filter1d(slow, 5) + 0.004 * fast)


FETUS, MOTHER = heart(0), heart(1, 0.7)
RESULT = RateAndBeats(
    lead="all",
    duration_s=300,
    fs=500,
    fhr_bpm=rate_at(TIMES_S, FETUS),
    beats_s=FETUS[FETUS < 300],
    maternal_beats_s=MOTHER[MOTHER < 300],
)


@pytest.mark.parametrize(
    ("kind", "values", "flags"),
    [
        ("beats", FETUS + 0.02, []),
        ("doppler", FETUS + 0.12, []),
        ("ctg", rate_at(TIMES_S - 1.5, FETUS), []),
        ("beats", heart(2), []),
        ("beats", FETUS[:100], ["reference-sparse"]),
        ("beats", MOTHER, ["reference-maternal"]),
        ("beats", np.sort(np.r_[MOTHER, FETUS]), ["reference-maternal"]),
        ("ctg", rate_at(TIMES_S - 0.5, MOTHER).round(), ["reference-maternal"]),
        ("beats", FETUS + 0.08, ["reference-shifted"]),
        ("beats", FETUS + 0.43, ["reference-shifted"]),
        ("ctg", rate_at(TIMES_S + 20, FETUS), ["reference-shifted"]),
    ],
)
def test_the_flags_of_a_reference(kind, values, flags):
    assert flag_codes(prepare_reference(Reference(kind, values), RESULT, 0.0, "a").doubts) == flags


@pytest.mark.parametrize("offset_s", [-1.7e9, -33.333, 0, 100.1])
def test_auto_finds_the_offset_of_beats_and_of_a_trace(offset_s):
    beats = prepare_reference(Reference("beats", FETUS - offset_s), RESULT, "auto", "a")
    trace = Reference("ctg", rate_at(TIMES_S + 10, FETUS), start_s=10 - offset_s)
    assert beats.offset_s == pytest.approx(offset_s, abs=0.001)
    assert prepare_reference(trace, RESULT, "auto", "a").offset_s == pytest.approx(
        offset_s, abs=0.25
    )
    assert not beats.doubts


@pytest.mark.parametrize(
    "rate", [np.full(1200, 140.0), 140 + 10 * np.sin(TIMES_S / 3)], ids=["flat", "periodic"]
)
def test_auto_shifts_nothing_where_many_lags_fit(rate):
    result = replace(RESULT, fhr_bpm=rate, beats_s=None)
    found = prepare_reference(Reference("ctg", rate[20:]), result, "auto", "a")
    assert (found.offset_s, flag_codes(found.doubts)) == (0, ["reference-unaligned"])


def test_a_real_trace_aligns_with_its_own_ctg_and_no_other(data):
    traces = [read_trace(data / f"ctg/ctu-uhb/{name}.hea").fhr_bpm for name in range(1001, 1009)]
    rng = np.random.default_rng(0)
    for own, other in zip(traces, [*traces[1:], traces[0]], strict=True):
        rate = own[2000:6800] + rng.normal(0, 2, 4800)
        result = RateAndBeats(lead="all", duration_s=1200, fs=500, fhr_bpm=rate)
        assert find_lag(result, Reference("ctg", own)).offset_s == pytest.approx(-500, abs=0.5)
        levelled = other - np.nanmedian(other) + np.nanmedian(rate)
        assert find_lag(result, Reference("ctg", levelled)) is None
