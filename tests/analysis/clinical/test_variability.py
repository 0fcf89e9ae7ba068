import numpy as np
import pytest
from analysis.clinical.traces import add, flat

from fhrpipe.analysis.clinical.reading import analyse_trace
from fhrpipe.core.model import trace_times
from fhrpipe.core.rates import rate_at

EPOCHS = np.repeat(np.tile([60_000 / 420, 60_000 / 428], 160), 15)
BEATS = np.cumsum(np.tile([0.42, 0.43], 300))


@pytest.mark.parametrize(("bandwidth", "name"), [(3, "reduced"), (12, "normal"), (32, "increased")])
def test_bandwidth_of_a_sine(bandwidth, name):
    reading = analyse_trace(140 + bandwidth / 2 * np.sin(2 * np.pi * trace_times(1200) / 15))
    assert reading.variability_bpm == pytest.approx(bandwidth, rel=0.05)
    assert {reading.variability_class} == {p.variability_class for p in reading.periods} == {name}


def test_variation_of_epochs_that_alternate_by_8_ms():
    variation = analyse_trace(EPOCHS).variation
    assert (variation.stv_ms, variation.ltv_ms, variation.minutes) == pytest.approx((8, 8, 20))


def test_decelerations_loss_and_spikes_do_not_count_as_variation():
    bpm = EPOCHS.copy()
    add(bpm, 290, 60, -50, "arch")
    add(bpm, 610, 35, np.nan)
    bpm[4000:4002] = 280
    reading = analyse_trace(bpm)
    assert (reading.variation.stv_ms, reading.variation.minutes) == pytest.approx((8, 17))
    assert reading.variability_class == "reduced"


def test_rmssd_and_sdnn_of_intervals_that_alternate_by_10_ms():
    beats = analyse_trace(flat(5), beats_s=BEATS).beat_to_beat
    assert (beats.rmssd_ms, beats.sdnn_ms, beats.intervals) == pytest.approx((10, 5, 599), rel=1e-3)


def test_doubtful_and_missing_beats_are_left_out():
    beats, confidence = BEATS.copy(), np.ones(len(BEATS))
    beats[::25] += 0.04
    confidence[::25] = 0.6
    kept = np.arange(len(beats)) % 70 != 33
    bpm = rate_at(trace_times(260), beats[kept])

    def rmssd(chance):
        return analyse_trace(bpm, beats_s=beats[kept], beat_confidence=chance).beat_to_beat.rmssd_ms

    assert rmssd(confidence[kept]) == pytest.approx(10)
    assert rmssd(None) > 15


def test_no_confident_beats_give_no_measure():
    reading = analyse_trace(flat(5), beats_s=BEATS, beat_confidence=np.full(len(BEATS), 0.5))
    assert reading.beat_to_beat is None
    assert "confident beats" in reading.not_computed["RMSSD and SDNN"]


@pytest.mark.parametrize(
    ("length_s", "depth", "minutes"), [(80, 12, 18), (40, 25, 19), (40, 18, 20), (20, 40, 20)]
)
def test_the_variation_leaves_out_the_decelerations_of_dawes_redman(length_s, depth, minutes):
    bpm = flat(20)
    add(bpm, 610, length_s, -depth)
    assert analyse_trace(bpm).variation.minutes == minutes


def test_brief_dips_are_outliers_and_do_not_lift_the_variation():
    bpm = flat(30) + np.sin(np.arange(7200) / 12)
    undisturbed = analyse_trace(bpm).variation.stv_ms
    for start_s in range(100, 1700, 200):
        add(bpm, start_s, 20, -40, "arch")
    assert analyse_trace(bpm).variation.stv_ms == pytest.approx(undisturbed, rel=0.15)


def test_a_trace_without_beats_has_band_power_and_is_marked():
    analysis = analyse_trace(60_000 / (430 + 10 * np.sin(0.2 * np.pi * trace_times(600)))).to_json()
    assert analysis["lf_power_ms2"] == pytest.approx(50, rel=0.05)
    assert analysis["deceleration_capacity_ms"] > 0 > analysis["acceleration_capacity_ms"]
    assert (analysis["hrv_source"], analysis["rmssd_ms"]) == ("4 Hz trace", None)
