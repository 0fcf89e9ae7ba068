"""The maternal beats are found once, in the leads that a chain may see, and handed on."""

import numpy as np
import pytest
from methods.track.hearts import FS, farthest_s, fetus, mother, noise, train

import fhrpipe
from fhrpipe.core.model import Signals
from fhrpipe.methods.maternal import finder
from fhrpipe.stages.cancel import cancelled
from fhrpipe.stages.estimate import estimated
from fhrpipe.stages.filter import filtered
from fhrpipe.stages.maternal import MaternalBeats, maternal
from fhrpipe.stages.read import as_dataset
from fhrpipe.store.blocks import Block
from fhrpipe.store.traces import results_of
from fhrpipe.store.zarr import open_store, write_store

SECONDS = 60
MATERNAL, FETAL = train(78, SECONDS, jitter=0.03), train(141, SECONDS, seed=1)
OTHER = train(64, SECONDS, seed=2, jitter=0.03)
LEADS = mother(MATERNAL, SECONDS) + fetus(FETAL, SECONDS) + noise(SECONDS, leads=2)
BLOCKS = {"block_s": 20.0, "overlap_s": 4.0}


def signal(samples, thoracic=None):
    raw = as_dataset(fhrpipe.from_arrays(samples, FS, thoracic=thoracic))
    return filtered(raw, preset="track", params={"highpass_hz": 3.0}, mains=None).load()


def beats(found, row=0):
    values = found["beats_s"].values[row, 0]
    return values[np.isfinite(values)]


def given(found, first_s, last_s):
    first, last = round(first_s * FS), round(last_s * FS)
    signals = Signals.from_arrays(np.ones(last - first), FS)
    return MaternalBeats(found).attach(signals, Block(first, first, last, last))


def test_all_leads_give_one_row_and_each_lead_its_own():
    source = signal(np.stack([LEADS[0], mother(OTHER, SECONDS) + noise(SECONDS)[0]]))
    alone = maternal(source, alone=True, params={})
    assert list(alone["lead"].values) == list(source["lead"].values)
    assert farthest_s(beats(alone, 0), MATERNAL) < 0.02
    assert farthest_s(beats(alone, 1), OTHER) < 0.02
    together = maternal(signal(LEADS), alone=False, params={})
    assert list(together["lead"].values) == ["all"]
    assert farthest_s(beats(together), MATERNAL) < 0.02


def test_a_single_lead_row_is_unchanged_by_what_the_other_leads_hold():
    rows = []
    for other in (LEADS[1], 9 * mother(OTHER, SECONDS) + noise(SECONDS)[0], np.nan * LEADS[1]):
        source = signal(np.stack([other, LEADS[0]]))
        together, alone = (maternal(source, alone=each, params={}) for each in (False, True))
        left = cancelled(source, alone, name="template", params={})["abdominal"].values[1]
        traces = estimated(source, None, together, alone, name="track", params={}, each_lead=True)
        last = results_of(traces)[-1]
        assert farthest_s(last.beats_s, FETAL) < 0.02
        rows.append([beats(alone, 1), left, last.beats_s, last.confidence, last.maternal_beats_s])
    for row in rows[1:]:
        for ours, theirs in zip(row, rows[0], strict=True):
            np.testing.assert_array_equal(ours, theirs)


@pytest.mark.parametrize("alone", [False, True])
def test_a_thoracic_lead_decides_for_every_row(alone):
    chest = mother(OTHER, SECONDS) + noise(SECONDS, seed=3)
    found = maternal(signal(LEADS, chest), alone=alone, params={})
    for row in range(found.sizes["lead"]):
        assert farthest_s(beats(found, row), OTHER) < 0.02


def test_methods_use_the_stored_beats_and_answer_as_if_they_had_searched(tmp_path, monkeypatch):
    source = signal(LEADS)

    def run(together, alone):
        return (
            cancelled(source, alone, name="template", params=BLOCKS)["abdominal"].values,
            cancelled(source, together, name="template-ica", params=BLOCKS)["abdominal"].values,
            *estimated(
                source, None, together, alone, name="track", params=BLOCKS, each_lead=True
            ).data_vars.values(),
        )

    searched, paths = run(None, None), [tmp_path / "all.zarr", tmp_path / "each.zarr"]
    for path, alone in zip(paths, (False, True), strict=True):
        write_store(maternal(source, alone=alone, params=BLOCKS), path)
    monkeypatch.delattr(finder, "find_in_each")
    for ours, theirs in zip(run(*map(open_store, paths)), searched, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-3)


@pytest.mark.parametrize(("first_s", "last_s"), [(0, 60), (10, 50), (17, 43), (22, 30)])
def test_any_stretch_gets_each_of_its_beats_once(first_s, last_s):
    signals = given(maternal(signal(LEADS), alone=False, params=BLOCKS), first_s, last_s)
    true_s = MATERNAL[(first_s - 0.1 < MATERNAL) & (last_s + 0.1 > MATERNAL)]
    assert signals.maternal_beats_s + first_s == pytest.approx(true_s, abs=0.02)
    assert signals.maternal_confidence.shape == true_s.shape


def test_a_beat_that_two_blocks_put_on_opposite_sides_of_their_seam_counts_once():
    found = maternal(signal(LEADS), alone=False, params=BLOCKS)
    for shift_s in (0.02, -0.02):
        found["beats_s"][:] = np.nan
        found["beats_s"][0, :2, :3] = np.add.outer([20 + shift_s, 20 - shift_s], [-1, 0, 1])
        assert given(found, 0, 60).maternal_beats_s == pytest.approx([19, 20, 21], abs=0.03)


def test_a_lone_fetus_is_handed_on_only_for_the_blocks_that_hold_no_mother():
    late = mother(MATERNAL[MATERNAL > 44], SECONDS)
    found = maternal(
        signal(fetus(FETAL, SECONDS) + late + noise(SECONDS)), alone=False, params=BLOCKS
    )
    early = given(found, 0, 24)
    assert (early.lone_fetus, len(early.maternal_beats_s)) == (True, 0)
    assert not given(found, 0, 60).lone_fetus


@pytest.mark.parametrize("alone", [False, True])
@pytest.mark.parametrize("gain", [1, 0, np.nan])
@pytest.mark.parametrize("length", [1, 5, 40, 500, 10_000])
def test_noise_dead_leads_and_scraps_give_no_beats(alone, gain, length):
    source = signal(LEADS[:, :10_000], LEADS[:1, :10_000]).isel(time=slice(length))
    source["abdominal"][:] = gain * noise(20, leads=2)[:, :length]
    source["thoracic"][:] = gain * noise(20, seed=1)[:, :length]
    found = maternal(source, alone=alone, params={})
    assert found.sizes["lead"] == 1 + alone
    assert np.isnan(found["beats_s"]).all()
