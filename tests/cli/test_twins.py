"""Twins and withheld stretches, from the command and the API to the files.

An estimator that knows the truth stands in for `track`, whose own tests say how well it finds them.
"""

import json

import numpy as np
import pandas as pd
import pytest

import fhrpipe
from fhrpipe.catalog.entries import Estimator
from fhrpipe.cli.main import run as command
from fhrpipe.core.model import trace_times
from fhrpipe.core.status import Withheld


def read_json(path):
    return json.loads(path.read_text())


@pytest.fixture(scope="module")
def sim(tmp_path_factory):
    folder = tmp_path_factory.mktemp("twins")
    command(["simulate", "--case", "twins", "--out", str(folder)])
    return folder


@pytest.fixture
def truth(sim, monkeypatch):
    """The second fetus is given first, and the other is lost to an artefact from 20 to 30 s."""
    first, second = (np.loadtxt(sim / f"{n}_beats.csv", skiprows=1) for n in ("fetal", "twin"))

    def estimate(signals, params):
        twin = fhrpipe.Estimate(
            beats_s=first,
            beat_confidence=1.0 * (np.abs(first - 25) > 5),
            withheld=np.full(len(trace_times(signals.duration_s)), Withheld.ARTEFACT),
        )
        return fhrpipe.Estimate(beats_s=second, beat_confidence=np.ones(len(second)), twin=twin)

    monkeypatch.setattr(Estimator, "load", lambda self: estimate)
    return first, second


def run(sim, out, *options):
    return command(["estimate", str(sim / "recording.hea"), "--out", str(out), *map(str, options)])


def test_each_twin_has_its_files_and_the_reference_that_fits_it(sim, truth, tmp_path, capsys):
    references = "--reference", sim / "fetal_beats.csv", "--twin-reference", sim / "twin_beats.csv"
    run(sim, tmp_path, "--fetuses", 2, *references, "--report", "--average-beat")
    first, second = (read_json(each / "scores.json") for each in (tmp_path, tmp_path / "twin"))
    assert (first["reference_number"], first["f1"]) == (2, 100)
    assert (second["reference_number"], second["ppv"]) == (1, 100)
    own = {path.name for path in tmp_path.iterdir()} - {
        "twin",
        "report.html",
        "strip.pdf",
    }
    assert {path.name for path in (tmp_path / "twin").iterdir()} == own
    assert "twin/fhr.csv" in read_json(tmp_path / "estimate.json")["files"]

    assert list(pd.read_csv(tmp_path / "twin/fhr.csv")) == ["time_s", "fhr_bpm", "confidence"]
    gaps = read_json(tmp_path / "twin/analysis.json")["withheld"]
    gap = max(gaps, key=lambda each: each["end_s"] - each["start_s"])
    assert gap["reason"] == "artefact"
    assert (gap["start_s"], gap["end_s"]) == pytest.approx((20, 30), abs=0.7)
    assert "Withheld: artefact for 11 s" in capsys.readouterr().out.partition("Fetus 2:")[2]


def test_one_fetus_leaves_no_twin_of_an_earlier_run_and_is_flagged(sim, truth, tmp_path):
    run(sim, tmp_path, "--fetuses", 2)
    run(sim, tmp_path)
    assert not (tmp_path / "twin").exists()
    assert "twins" in read_json(tmp_path / "analysis.json")["flags"]


def test_one_reference_goes_to_the_twin_that_it_fits(sim, truth, tmp_path):
    run(sim, tmp_path, "--fetuses", 2, "--reference", sim / "fetal_beats.csv")
    assert not (tmp_path / "scores.json").exists()
    assert read_json(tmp_path / "twin/scores.json")["ppv"] == 100


def test_score_takes_two_references_in_either_order(sim, truth):
    result = fhrpipe.estimate(sim / "recording.hea", fetuses=2)
    for order, number in ((truth, 2), (truth[::-1], 1)):
        scores = fhrpipe.score(result, order[0], twin_reference=order[1])
        assert (scores["f1"], scores["twin_ppv"], scores["reference_number"]) == (100, 100, number)
    assert fhrpipe.score(result.twin, truth[0])["ppv"] == 100


@pytest.mark.parametrize(
    ("options", "words"),
    [({"fetuses": 2, "method": "nmf"}, "cannot follow two"), ({"fetuses": 3}, "must be 1 or 2")],
)
def test_what_cannot_be_followed_is_refused(sim, options, words):
    with pytest.raises(fhrpipe.InputError, match=words):
        fhrpipe.estimate(sim / "recording.hea", **options)
