"""Every chain's rate is compared with the mother's."""

import numpy as np
import pytest

import fhrpipe
from fhrpipe.analysis.clinical.reading import analyse_trace
from fhrpipe.catalog.params.simulation import SimulationParams
from fhrpipe.core.status import Withheld
from fhrpipe.outputs.report.lines import event_lines
from fhrpipe.simulator.simulation import simulate
from fhrpipe.simulator.stress import stress_signal


@pytest.mark.parametrize("cancel", ["template", "kernel", "qrd-rls", "pica", "none"])
def test_a_result_has_maternal_beats_unless_the_chain_is_for_no_mother(cancel):
    simulation = simulate(SimulationParams(duration_s=20, abdominal_leads=2, fs=500))
    leads = simulation.read()
    recording = fhrpipe.from_arrays(leads[:2], 500, thoracic=leads[2:])
    found = fhrpipe.estimate(recording, method="hilbert", cancel=cancel).maternal_beats_s
    if cancel == "none":
        assert found is None
    else:
        np.testing.assert_allclose(found, simulation.maternal_beats_s, atol=0.05)


def test_a_rate_within_the_maternal_variability_is_flagged(data):
    recording = fhrpipe.read(data / "cinc2013-set-a/a18.hea", leads="AECG3")
    analysis = fhrpipe.analyse(fhrpipe.estimate(recording, method="nmf"))
    assert "maternal-rate" in analysis["flags"]
    assert any(each["start_s"] < 35 < each["end_s"] for each in analysis["coincidences"])


@pytest.mark.parametrize(("lead", "denoise"), [("AECG1", False), ("AECG3", True)])
def test_nmf_keeps_its_rate_and_lists_no_deceleration_that_is_maternal(data, lead, denoise):
    recording = fhrpipe.read(data / "cinc2013-set-a/a18.hea", leads=lead)
    result = fhrpipe.estimate(recording, method="nmf", denoise=denoise)
    assert np.isfinite(result.fhr_bpm[30 * 4 : 47 * 4]).all()
    analysis = fhrpipe.analyse(result)
    assert "maternal-rate" in analysis["flags"]
    assert any(each["start_s"] < 35 < each["end_s"] for each in analysis["coincidences"])
    assert not analysis["decelerations"]


def test_a_listed_deceleration_that_meets_the_maternal_rate_is_marked_as_such():
    time_s = np.arange(0, 1200, 0.25)
    fetal = 140 + 3 * np.sin(time_s / 3) - 45 * np.exp(-(((time_s - 600) / 40) ** 2))
    analysis = analyse_trace(fetal, maternal_bpm=np.full(len(time_s), 97.0)).to_json()
    assert any("So may the deceleration" in warning for warning in analysis["warnings"])
    assert any(a < 600 < b and "mother's" in kind for a, b, kind, *_ in event_lines(analysis))


def continuous(data, name):
    case = stress_signal(data, name)
    recording = fhrpipe.from_arrays(case.samples[:1, :120_000], case.fs)
    return fhrpipe.estimate(recording, method="nmf:continuous")


@pytest.mark.parametrize("name", ["thorax-410", "locked-3"])
def test_continuous_nmf_withholds_what_is_locked_to_the_mother(data, name):
    result = continuous(data, name)
    assert np.isfinite(result.fhr_bpm).mean() < 0.03
    assert (result.withheld == Withheld.FOLLOWS_MOTHER).mean() > 0.8


def test_a_true_deceleration_through_the_maternal_rate_stays_shown_and_listed(data):
    result = continuous(data, "crossing-1")
    assert Withheld.FOLLOWS_MOTHER not in result.withheld
    assert np.nanmin(result.fhr_bpm) == pytest.approx(70, abs=3)
    assert fhrpipe.analyse(result)["decelerations"]


def test_a_steady_fetus_at_twice_a_steady_maternal_rate_stays_shown(data):
    result = fhrpipe.estimate(data / "cinc2013-set-a" / "a01.hea", method="nmf:continuous")
    assert Withheld.FOLLOWS_MOTHER not in result.withheld
    assert np.isfinite(result.fhr_bpm).mean() > 0.7
