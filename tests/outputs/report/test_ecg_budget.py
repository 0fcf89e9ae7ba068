from itertools import pairwise

import numpy as np
from outputs.report.cases import case_of, data_of, sine_ecg, steady

from fhrpipe.outputs.report import ecg
from fhrpipe.outputs.report.page import ReportHeader, write_page

PIECE = 20 * 250


def test_a_recording_within_its_share_is_kept_whole():
    kept = ecg.embed(case_of(steady(50), signals={"filtered": sine_ecg(50, 6)}), 6 * 50 * 250)
    assert (kept.note, kept.samples, kept.content["kept"]) == (None, 6 * 50 * 250, [0, 1, 2])


def test_leads_are_dropped_before_time():
    kept = ecg.embed(case_of(steady(60), signals={"filtered": sine_ecg(60, 10)}), 12 * PIECE)
    assert kept.content["signals"][0]["leads"] == ["lead0", "lead3", "lead6", "lead9"]
    assert (kept.note, kept.content["kept"]) == ("4 leads of 10", [0, 1, 2])


def test_a_day_is_read_once_in_short_windows_and_keeps_its_trouble():
    day_s, reads = 86400, []
    rate = steady(day_s, (1005, 1010, np.nan), (50005, 50500, 100))
    signals = {"filtered": sine_ecg(day_s, reads=reads)}
    kept = ecg.embed(case_of(rate, truth_bpm=steady(day_s), signals=signals), 12 * PIECE)
    assert kept.samples == 12 * PIECE
    assert {0, 1005 // 20, 50005 // 20, day_s // 20 - 1} < set(kept.content["kept"])
    assert all(stop <= start for (_, stop), (start, _) in pairwise(reads))
    assert max(stop - start for start, stop in reads) <= 1 << 21


def test_what_a_short_recording_leaves_goes_to_a_long_one(tmp_path, monkeypatch):
    monkeypatch.setattr(ecg, "BUDGET_SAMPLES", 6 * PIECE)
    cases = [
        case_of(steady(duration_s), id=name, signals={"filtered": sine_ecg(duration_s)})
        for name, duration_s in (("short", 20), ("long", 200))
    ]
    heading = ReportHeader(title="", params={}, order=["long", "short"], strip="")
    write_page(tmp_path / "report.html", heading, cases)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert [len(data_of(page, name)["ecg"]["kept"]) for name in ("short", "long")] == [1, 5]
    assert "holds the ECG of 50 % of the time" in page
