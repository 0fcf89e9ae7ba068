import json

import numpy as np
import pytest
from workflow_helpers import workflow

import fhrpipe
from fhrpipe import InputError

PARAMS = {"clinical": {"event_s": 100, "min_beat_confidence": 0.5}}


@pytest.fixture(scope="module")
def study(file, tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "broken.edf").write_text("no signal")
    rows = (f"{k / 4},{140 + k % 3},{10 + k % 2}" for k in range(480))
    (folder / "ctg.csv").write_text("\n".join(["time_s,fhr_bpm,toco", *rows]))
    sheet = [
        "recording,path,weeks,bed",
        f"007,{file},30.5,01",
        "=ctg,ctg.csv,,2",
        "NA,broken.edf,9,3",
    ]
    (folder / "ward.csv").write_text("\n".join(sheet))
    config = f"recordings: ward.csv\nmethods: [track]\nparams: {json.dumps(PARAMS)}\n"
    (folder / "config.yaml").write_text(config)
    workflow(folder, "results/ward/tables/cohort.csv", "-c1")
    return fhrpipe.Study(folder / "results/ward")


def test_tables_keep_names_as_text_and_numbers_as_numbers(study):
    cohort = study.table("cohort")
    assert list(cohort["recording"]) == study.recordings == ["007", "=ctg", "NA"]
    assert list(cohort["bed"]) == ["01", "2", "3"]
    np.testing.assert_array_equal(cohort["weeks"], [30.5, np.nan, 9])
    assert cohort["baseline_bpm"][1] == pytest.approx(141, abs=1)


def test_a_recordings_result_is_that_of_the_api(study, result, tmp_path):
    stored = study.result("007")
    np.testing.assert_array_equal(stored.fhr_bpm, result.fhr_bpm)
    np.testing.assert_allclose(stored.fetal_ecg(5, 7), result.fetal_ecg(5, 7), atol=0.01)
    assert stored.flags == result.flags
    assert len(stored.plot(5).axes) == 3
    stored.save(tmp_path)
    np.testing.assert_allclose(fhrpipe.load(tmp_path).beats_s, result.beats_s, atol=1e-5)


def test_the_workflow_and_the_api_give_the_same_reading(study, file):
    direct = fhrpipe.analyse(fhrpipe.estimate(file, params=PARAMS))
    assert fhrpipe.analyse(study.result("007")) == direct
    row = study.table("cohort").iloc[0]
    measures = ["rmssd_ms", "sdnn_ms", "signal_loss_percent"]
    assert list(row[measures]) == [direct[name] for name in measures]


def test_a_ctg_has_a_result_with_its_toco(study, tmp_path):
    study.result("=ctg").save(tmp_path)
    loaded = fhrpipe.load(tmp_path)
    assert list(loaded.fhr_bpm[:3]) == [140, 141, 142]
    assert loaded.flags == study.table("cohort")["flags"][1].split()
    assert loaded.plot().axes[1].get_ylabel() == "Toco"


def test_what_is_not_there_is_named(study, tmp_path):
    for call, message in [
        (lambda: study.result("NA"), "unreadable"),
        (lambda: study.result("07"), "did you mean '007'"),
        (lambda: study.result("007", "nmf"), "choose from 'track'"),
        (lambda: study.table("cohorts"), "did you mean 'cohort'"),
        (lambda: fhrpipe.Study(tmp_path), "no study.json"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
