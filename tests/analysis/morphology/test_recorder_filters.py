import json

import edfio
import numpy as np
import pandas as pd
import pytest
from scipy import signal
from workflow_helpers import workflow

import fhrpipe
from benchmarks.cancellers import average_beat
from fhrpipe.analysis.morphology.average import average_snippets, cut_beats
from fhrpipe.analysis.morphology.filters import with_visible_filters
from fhrpipe.analysis.morphology.waves import EDGE_SIGMAS
from fhrpipe.catalog.params.filters import PRESETS
from fhrpipe.catalog.params.morphology import AverageBeatParams
from fhrpipe.catalog.params.simulation import SimulationParams
from fhrpipe.cli.main import run as run_command
from fhrpipe.core.model import Filters
from fhrpipe.methods.preprocessing.presets import apply_filter
from fhrpipe.simulator.simulation import simulate

FS = 500
HALF_QRS_MS = 13 + 5 * EDGE_SIGMAS
T_MEASURES = {"qt_ms", "qtc_ms", "t_qrs"}


def heartbeats(t_peak_s=0.17, t_height=0.1, qrs_scale=1.0, noise=0.03, seed=0):
    rng = np.random.default_rng(seed)
    beats_s = np.cumsum(rng.normal(0.5, 0.004, 150))
    times_s = np.arange(round(FS * (beats_s[-1] + 0.5))) / FS
    lead = noise * rng.standard_normal(len(times_s))
    qrs = np.array([(-0.013, 0.005, -0.3), (0, 0.005, 1), (0.013, 0.005, -0.3)])
    waves = [(-0.1, 0.012, 0.1), *qrs * [qrs_scale, qrs_scale, 1], (t_peak_s, 0.028, t_height)]
    for beat_s in beats_s:
        near = slice(round(FS * (beat_s - 0.2)), round(FS * (beat_s + 0.45)))
        for peak_s, width_s, height in waves:
            lead[near] += height * np.exp(-0.5 * ((times_s[near] - beat_s - peak_s) / width_s) ** 2)
    return lead, beats_s


def averaged(lead, beats_s):
    return average_beat(lead, FS, beats_s, AverageBeatParams())


def butterworth(order, hz, kind, lead):
    return signal.sosfilt(signal.butter(order, hz, kind, fs=FS, output="sos"), lead)


@pytest.mark.parametrize("t_peak_s", [0.17, 0.27])
@pytest.mark.parametrize("hz", [50, 60])
@pytest.mark.parametrize(
    ("run", "width_hz"), [(signal.lfilter, 2), (signal.lfilter, 17), (signal.filtfilt, 10)]
)
def test_a_normal_and_a_long_qt_are_measured_behind_a_notch(run, width_hz, hz, t_peak_s):
    lead, beats_s = heartbeats(t_peak_s)
    beat = averaged(run(*signal.iirnotch(hz, hz / width_hz, FS), lead), beats_s)
    measures = beat.pooled_measures()
    # A notch that ran both ways is undone less exactly, which may cost the QRS width.
    if run is signal.lfilter or "qrs_width_ms" not in beat.pooled_withheld():
        assert measures["qrs_width_ms"].value == pytest.approx(2 * HALF_QRS_MS, abs=4)
    true_qt_ms = 1000 * t_peak_s + 28 * EDGE_SIGMAS + HALF_QRS_MS
    assert measures["qt_ms"].value == pytest.approx(true_qt_ms, abs=10)
    assert beat.filters.notch_hz == (hz if width_hz > 4 else 0)


def four_leads():
    lead, beats_s = heartbeats(noise=0)
    return lead + 0.03 * np.random.default_rng(1).standard_normal((4, len(lead))), beats_s


@pytest.mark.parametrize("widths_hz", [(17, 0, 0, 0), (17, 17, 0, 0), (14, 14, 30, 30)])
def test_a_notch_is_undone_only_in_the_leads_that_have_it(widths_hz):
    leads, beats_s = four_leads()
    notched = np.flatnonzero(widths_hz)
    for lead in notched:
        leads[lead] = signal.lfilter(*signal.iirnotch(50, 50 / widths_hz[lead], FS), leads[lead])
    beat = averaged(leads, beats_s)
    found_hz = [lead.known.notch_width_hz for lead in beat.lead_filters]
    assert found_hz == pytest.approx(widths_hz, rel=0.35)
    widths_ms = beat.measures_per_lead()["qrs_width_ms"]
    assert widths_ms[notched] == pytest.approx(2 * HALF_QRS_MS, abs=4)
    assert all("wide notch" in lead["qrs_width_ms"] for lead in beat.withheld[len(notched) :])


def test_a_low_pass_in_one_lead_withholds_its_qrs():
    leads, beats_s = four_leads()
    leads[0] = butterworth(4, 45, "low", leads[0])
    beat = averaged(leads, beats_s)
    assert "low-pass" in beat.withheld[0]["qrs_width_ms"]
    assert beat.pooled_measures()["qrs_width_ms"].value == pytest.approx(2 * HALF_QRS_MS, abs=4)


@pytest.mark.parametrize("stated_hz", [50, 60])
def test_a_notch_is_sought_at_the_stated_frequency(stated_hz):
    lead, beats_s = heartbeats()
    lead, params = signal.lfilter(*signal.iirnotch(50, 3, FS), lead), AverageBeatParams()
    snippets = cut_beats(lead, FS, beats_s, params, 0.5)
    filters = with_visible_filters(Filters(notch_hz=stated_hz), snippets, FS)
    beat = average_snippets(snippets, FS, params, 0.5, filters)
    assert beat.filters.notch_hz == stated_hz
    assert bool(beat.filters.notch_width_hz) == (stated_hz == 50)
    assert ("qrs_width_ms" in beat.pooled_withheld()) == (stated_hz == 60)


def test_the_wide_band_keeps_the_t_wave_better_than_a_recorders_high_pass():
    lead, beats_s = heartbeats(noise=0.005)
    own = apply_filter(lead[None], FS, PRESETS["wideband"], None)
    true, after_own, after_recorder = (
        averaged(version, beats_s).pooled_measures()["t_qrs"].value
        for version in (lead, own, butterworth(2, 0.5, "high", lead))
    )
    assert after_own == pytest.approx(true, rel=0.02)
    assert after_recorder != pytest.approx(true, rel=0.05)


def test_a_wide_qrs_stays_wide_behind_a_notch():
    lead, beats_s = heartbeats(qrs_scale=1.6, noise=0.02)
    beat = averaged(signal.lfilter(*signal.iirnotch(50, 3, FS), lead), beats_s)
    assert beat.pooled_measures()["qrs_width_ms"].value == pytest.approx(3.2 * HALF_QRS_MS, abs=6)


def test_ringing_that_cannot_be_undone_is_not_counted_as_qrs():
    lead, beats_s = heartbeats()
    beat = averaged(butterworth(4, [45, 55], "bandstop", lead), beats_s)
    assert np.isnan(beat.pooled_measures()["qrs_width_ms"]).all()
    assert "ringing" in beat.pooled_withheld()["qrs_width_ms"]


@pytest.mark.parametrize(
    ("order", "hz", "kind", "distorted"),
    [(2, 3, "high", T_MEASURES), (4, 45, "low", {"qrs_width_ms", "t_qrs"})],
)
def test_a_visible_filter_withholds_what_it_distorts(order, hz, kind, distorted):
    lead, beats_s = heartbeats()
    beat = averaged(butterworth(order, hz, kind, lead), beats_s)
    for name in distorted:
        assert np.isnan(beat.pooled_measures()[name]).all()
        assert f"{kind}-pass" in beat.pooled_withheld()[name]
    assert len(beat.pooled_withheld()) < 5


@pytest.mark.parametrize("noise", [0, 0.001, 0.1])
def test_an_unfiltered_lead_shows_no_filter(noise):
    beat = averaged(*heartbeats(noise=noise))
    assert not any(beat.filters)
    assert not beat.pooled_withheld()


def test_a_width_that_the_resamples_disagree_on_is_withheld():
    # A late deflection so near the slope threshold is counted in only some of the resamples.
    lead, beats_s = heartbeats(noise=0.02)
    spikes = np.zeros(len(lead))
    spikes[np.rint(FS * (beats_s + 0.043)).astype(int)] = 1
    late = np.convolve(spikes, signal.windows.gaussian(31, 0.006 * FS), "same")
    beats = [averaged(lead + height * late, beats_s) for height in np.arange(0.08, 0.14, 0.005)]
    widths = [beat.pooled_measures()["qrs_width_ms"] for beat in beats]
    assert not any(width.high - width.low > 20 for width in widths)
    assert any("95 %" in beat.pooled_withheld().get("qrs_width_ms", "") for beat in beats)


def test_a_stated_filter_holds_in_the_command_the_api_and_the_workflow(tmp_path):
    leads = simulate(SimulationParams(seed=3, snr_mn_db=15.0, duration_s=30, fs=FS)).read()[:4]
    stated = [
        edfio.EdfSignal(lead, FS, label=f"Abdomen_{number}", prefiltering="HP:1.5Hz LP:100Hz")
        for number, lead in enumerate(leads, 1)
    ]
    edfio.Edf(stated).write(tmp_path / "a.edf")
    run_command(
        ["estimate", str(tmp_path / "a.edf"), "--out", str(tmp_path / "out"), "--average-beat"]
    )
    written = json.loads((tmp_path / "out/average_beat.json").read_text())
    for shape in (written, fhrpipe.estimate(tmp_path / "a.edf").average_beat().attrs):
        assert shape["filters"] == {"highpass_hz": 1.5, "lowpass_hz": 100}
        assert shape["withheld"].keys() == T_MEASURES
        assert "high-pass filter at about 1.5 Hz" in shape["withheld"]["qt_ms"]
    assert written["qt_ms"] is written["leads"][0]["t_end_s"] is None

    (tmp_path / "ward.csv").write_text("recording,path\na,a.edf\n")
    config = "recordings: ward.csv\ncancellers: [template]\nmethods: [track]\nmorphology: true\n"
    (tmp_path / "config.yaml").write_text(config)
    workflow(tmp_path, "results/ward/tables/morphology.csv")
    row = pd.read_csv(tmp_path / "results/ward/tables/morphology.csv").iloc[1]
    assert np.isnan(row["qt_ms"])
    assert row["qrs_width_ms"] == pytest.approx(written["leads"][1]["qrs_width_ms"], abs=0.1)
    assert "No QT, QTc, T/QRS: a high-pass filter" in row["withheld"]


@pytest.mark.parametrize("name", ["ecgca416", "ecgca473", "ecgca840"])
def test_a_real_notch_gives_neither_a_wide_qrs_nor_a_false_t_wave(data, name):
    shape = fhrpipe.estimate(data / f"nifecgdb/{name}.edf").average_beat().attrs
    assert 38 < shape["qrs_width_ms"] < 52
    assert shape["withheld"].keys() == T_MEASURES


def test_a_real_qrs_that_is_too_uncertain_is_withheld(data):
    shape = fhrpipe.estimate(data / "nifecgdb/ecgca868.edf").average_beat().attrs
    assert np.isnan(shape["qrs_width_ms"])
    assert "ringing hides" in shape["withheld"]["qrs_width_ms"]
