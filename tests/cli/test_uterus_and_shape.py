import json

import numpy as np
import pytest

import fhrpipe
from fhrpipe.catalog.params.simulation import SimulationParams
from fhrpipe.dsp.filters import band_pass
from fhrpipe.simulator.simulation import simulate
from fhrpipe.stages import recorded
from fhrpipe.stages.uterine_activity import uterine_of

FS = 250


@pytest.fixture(scope="module")
def belly():
    """A heart rate, electrodes that drift, and one contraction at 200 s."""
    params = SimulationParams(duration_s=330.0, fs=float(FS), abdominal_leads=1, snr_fm_db=-6.0)
    lead, rng = simulate(params).read()[0], np.random.default_rng(0)
    swell = np.exp(-0.5 * ((np.arange(len(lead)) / FS - 200) / 15) ** 2)
    burst = band_pass(rng.standard_normal(len(lead)), FS, 0.1, 0.9)
    return lead + rng.standard_normal(len(lead)).cumsum() + 50 * swell * burst / burst.std()


def estimated(command, lead, folder, *options):
    np.save(folder / "belly.npy", lead)
    assert command("estimate", folder / "belly.npy", "--fs", FS, "--out", folder, *options)[0] == 0
    return json.loads((folder / "analysis.json").read_text())


def test_contractions_are_on_the_file_s_clock_and_are_read_back(belly, tmp_path, fhrpipe_command):
    analysis = estimated(fhrpipe_command, belly, tmp_path, "--start", 40)
    assert [each["peak_s"] for each in analysis["contractions"]] == pytest.approx([200], abs=15)
    assert any("not measured in labour" in warning for warning in analysis["warnings"])
    result = fhrpipe.estimate(fhrpipe.from_arrays(belly, FS), start_s=40)
    for again in (result, tmp_path / "fhr.csv"):
        assert fhrpipe.analyse(again)["contractions"] == analysis["contractions"]
    raw = recorded.read(path=str(tmp_path / "fhr.csv"), fs=None)
    assert (raw.attrs["excerpt"][0], uterine_of(raw).source) == (40, "abdominal leads")
    assert {"uterine.csv", "estimate.json"} <= raw.attrs["sha256"].keys()


def test_a_method_s_doubts_and_reasons_stay_with_its_trace(tmp_path, fhrpipe_command):
    params = SimulationParams(duration_s=60.0, fs=float(FS), abdominal_leads=1, snr_fm_db=-40.0)
    lead = simulate(params).read()[0]
    lead[:: FS // 2] += 3 * lead.std()  # A stimulator.
    lead[48 * FS :] = np.nan
    analysis = estimated(fhrpipe_command, lead, tmp_path)
    assert [each["code"] for each in analysis["doubts"]] == ["machine-regular"]
    assert "no-signal" in {gap["reason"] for gap in analysis["withheld"]}
    for again in (tmp_path / "fhr.csv", fhrpipe.estimate(fhrpipe.from_arrays(lead, FS))):
        found = fhrpipe.analyse(again)
        assert all(found[key] == analysis[key] for key in ("warnings", "doubts", "withheld"))


def test_filtered_leads_give_no_trace_and_denoising_moves_no_interval(
    belly, tmp_path, fhrpipe_command
):
    shapes = []
    for options in ([], ["--denoise"]):
        lead = band_pass(belly[: 245 * FS], FS, 1.0)
        analysis = estimated(fhrpipe_command, lead, tmp_path, "--average-beat", *options)
        shapes.append(json.loads((tmp_path / "average_beat.json").read_text()))
    assert any("filtered away" in gap["why"] for gap in analysis["not_computed"])
    assert not (tmp_path / "uterine.csv").exists()
    assert (tmp_path / "average_beat.png").exists()
    assert shapes[0] == shapes[1]
    assert 35 < shapes[0]["qrs_width_ms_low"] <= shapes[0]["qrs_width_ms_high"] < 65
