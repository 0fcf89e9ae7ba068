from dataclasses import replace

import numpy as np
import pytest

from fhrpipe.catalog.params.base import Params
from fhrpipe.core.errors import InputError
from fhrpipe.core.model import Estimate
from fhrpipe.core.rate_and_beats import withhold
from fhrpipe.core.status import Withheld
from fhrpipe.stages.stitch import Stitcher
from fhrpipe.store.blocks import partition
from fhrpipe.store.traces import results_of, traces_dataset
from fhrpipe.store.zarr import open_store, write_store

FS = 100
BLOCKS = partition(60 * FS, FS, Params(block_s=20, overlap_s=5))


def stitched(estimate_of, valid=None, fetuses=1):
    stitcher = Stitcher("test", "abd1", {"duration_s": 60.0, "fs": FS}, fetuses)
    for index, block in enumerate(BLOCKS):
        mask = None if valid is None else valid[block.context]
        stitcher.add(block, estimate_of(index, block.first / FS, block.last / FS), mask)
    return stitcher.result()


@pytest.mark.parametrize("jitter_s", [0.004, -0.004])
def test_a_beat_on_a_seam_is_kept_once(jitter_s):
    beats = np.arange(0.5, 60, 0.5)

    def estimate(index, first_s, last_s):
        inside = beats[(beats > first_s) & (beats < last_s)]
        return Estimate(beats_s=inside - first_s + jitter_s * (-1) ** index)

    np.testing.assert_allclose(stitched(estimate).beats_s, beats, atol=0.005)


def test_traces_keep_their_times_and_show_no_rate_where_no_lead_has_signal():
    valid = np.ones(60 * FS, bool)
    valid[15 * FS : 25 * FS] = valid[4000:4005] = False

    def estimate(index, first_s, last_s):
        times = np.arange(first_s, last_s, 0.25)
        return Estimate(fhr_bpm=100 + times, confidence=times / 60)

    result = stitched(estimate, valid)
    gap = (result.time_s > 15) & (result.time_s < 25)
    np.testing.assert_array_equal(result.fhr_bpm, np.where(gap, np.nan, 100 + result.time_s))
    np.testing.assert_allclose(result.confidence, np.where(gap, 0, result.time_s / 60))


def test_an_unsure_beat_withholds_both_its_intervals():
    def estimate(index, first_s, last_s):
        beats = np.arange(first_s, last_s, 0.5)
        return Estimate(beats_s=beats - first_s, beat_confidence=np.where(beats == 30, 0.2, 0.9))

    result = withhold(stitched(estimate), 0.5)
    assert 30 not in result.beats_s
    assert list(result.time_s[np.isnan(result.fhr_bpm)]) == [29.5, 29.75, 30, 30.25, 59.5, 59.75]


def test_beats_given_as_samples_are_refused():
    with pytest.raises(InputError, match="in seconds, not samples"):
        stitched(lambda *_: Estimate(beats_s=np.arange(10.0, 20 * FS, 45)))


HEARTS = {"a": np.arange(0.3, 60, 0.43), "b": np.arange(0.1, 60, 0.47)}


def twins(*orders, blind_s=(0, 0)):
    """An estimator that gives in each block the hearts that `orders` names."""

    def estimate(index, first_s, last_s):
        found = []
        for beats in (HEARTS[name] for name in orders[index]):
            beats = beats[(beats > first_s) & (beats < last_s)]
            sure = (beats < blind_s[0]) | (beats > blind_s[1])
            found.append(Estimate(beats_s=beats - first_s, beat_confidence=0.9 * sure))
        return replace(found[0], twin=found[1]) if len(found) > 1 else found[0]

    return estimate


def test_twins_keep_their_identity_in_whatever_order_blocks_give_them():
    result = stitched(twins("ab", "ba", "ab"), fetuses=2)
    np.testing.assert_allclose(result.beats_s, HEARTS["a"])
    np.testing.assert_allclose(result.twin.beats_s, HEARTS["b"])
    assert result.flags == []


def test_one_fetus_is_the_same_throughout_with_a_gap_where_only_the_other_is_seen():
    result = stitched(twins("ab", "ba", "ab"))
    np.testing.assert_allclose(result.beats_s, HEARTS["a"])
    assert (result.twin, result.flags) == (None, ["twins"])
    result = stitched(twins("ab", "b", "a"), fetuses=2)
    assert np.isin(result.beats_s.round(6), HEARTS["a"].round(6)).all()
    assert np.isnan(result.fhr_bpm[(result.time_s > 21) & (result.time_s < 39)]).all()


def test_the_fetus_that_is_seen_far_more_comes_first():
    np.testing.assert_allclose(stitched(twins("ab", "b", "b")).beats_s, HEARTS["b"])


def test_without_shared_beats_twins_are_told_by_their_rates_and_a_flag_says_so():
    result = stitched(twins("ab", "ba", "ba", blind_s=(14, 26)), fetuses=2)
    np.testing.assert_allclose(result.twin.beats_s, HEARTS["b"])
    assert result.flags == result.twin.flags == ["twin-identity"]


def test_a_twin_that_is_asked_for_and_never_seen_is_withheld_throughout():
    result = withhold(stitched(twins("a", "a", "a"), fetuses=2), 0.5)
    assert len(result.twin.beats_s) == 0
    assert set(result.twin.withheld) == {Withheld.TOO_FAINT}


def test_twins_and_the_reasons_for_withholding_come_back_from_the_store(tmp_path):
    valid = np.arange(60 * FS) < 50 * FS

    def estimate(index, first_s, last_s):
        why = np.full(round((last_s - first_s) * 4), Withheld.ARTEFACT)
        return replace(twins(*["ab"] * 3, blind_s=(5, 10))(index, first_s, last_s), withheld=why)

    whole = stitched(estimate, valid, fetuses=2)
    attrs = {"duration_s": 60.0, "fs": FS}
    write_store(traces_dataset([whole], attrs, min_confidence=0.5), tmp_path / "fhr.zarr")
    (result,) = results_of(stored := open_store(tmp_path / "fhr.zarr"))
    at = [3 * 4, 7 * 4, 55 * 4]
    assert list(result.withheld[at]) == [Withheld.SHOWN, Withheld.ARTEFACT, Withheld.NO_SIGNAL]
    assert list(result.twin.withheld[at]) == [0, Withheld.TOO_FAINT, Withheld.NO_SIGNAL]
    np.testing.assert_array_equal(stored["twin_withheld"][0], result.twin.withheld)
    np.testing.assert_array_equal(result.twin.beats_s, withhold(whole, 0.5).twin.beats_s)


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"withheld": np.full(100, 7)}, "whole numbers from 0 to"),
        ({"twin": Estimate(beats_s=np.array([900.0]))}, "in seconds, not samples"),
        ({"twin": Estimate(twin=Estimate())}, "at most two"),
    ],
)
def test_a_wrong_twin_or_reason_is_refused(parts, words):
    with pytest.raises(InputError, match=words):
        stitched(lambda *_: Estimate(**parts))
