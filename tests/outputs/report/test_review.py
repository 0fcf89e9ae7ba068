"""Correcting beats in a one-recording report, and the way of the exported list."""

import csv
import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
import wfdb
from outputs.report.cases import case_of, command, sine_ecg, steady
from outputs.report.pages import PHONE, opened

from fhrpipe.core.rates import rate_at
from fhrpipe.io.references.reviewed import reviewed_beats
from fhrpipe.outputs.report.page import ReportHeader, write_page


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """`track` on a table of leads, in `out`. Its report is also copied to be on its own."""
    folder = tmp_path_factory.mktemp("review")
    command("simulate", "--out", folder, "--duration", 30, "--fs", 500)
    samples = wfdb.rdrecord(str(folder / "recording")).p_signal
    header = "time,abd1,abd2,abd3,abd4,ECG"
    rows = np.c_[np.arange(len(samples)) / 500, samples]
    np.savetxt(folder / "ward.csv", rows, "%.5f", ",", header=header, comments="")
    command("estimate", folder / "ward.csv", "--report", "--out", folder / "out")
    shutil.copy(folder / "out" / "report.html", folder / "sent on.html")
    return folder


@pytest.fixture(scope="module")
def beats_s(folder):
    """To the millisecond, as the page has them."""
    return np.loadtxt(folder / "out" / "beats.csv", delimiter=",", skiprows=1)[:, 0].round(3)


@pytest.fixture(scope="module")
def desktop(browser, folder):
    with opened(browser, folder / "sent on.html") as page:
        yield page


@pytest.fixture
def page(desktop, beats_s):
    """The editor on beat 20, with no edits."""
    desktop.visit(f"recording=recording&ecg={beats_s[16]}-{beats_s[30]}&beat={beats_s[20]}")
    desktop.tab.dispatch_event("#reset-beats", "click")
    desktop.settle()
    return desktop


def marks(page, name):
    return next((times for times, _ in page.lines("ecg", name)), np.zeros(0))


def exported(page, path):
    with page.tab.expect_download() as download:
        page.click("#export-beats")
    assert download.value.suggested_filename == "ward.csv_track_reviewed_fetal_beats.csv"
    download.value.save_as(path)
    return list(csv.DictReader(line for line in path.read_text().splitlines() if line[0] != "#"))


def test_track_alone_shows_the_ecg_without_the_mother(page):
    assert "abd1, mother subtracted" in page.text("#ecg")
    filtered, subtracted, *_ = page.lines("ecg", "ECG")
    assert np.ptp(subtracted[1]) < np.ptp(filtered[1]) / 2
    assert "is not used; if it is a chest lead" in page.text("#about")


def test_keys_delete_add_and_move_and_the_rate_follows(page, beats_s):
    def check_rate(expected_s):
        times, bpm = page.lines("strip", "Fetal")[0][:, 20:80]
        clear = np.abs(times[:, None] - expected_s).min(axis=1) > 0.001  # Of a rounded beat.
        assert bpm[clear] == pytest.approx(rate_at(times[clear], expected_s), abs=0.5)

    page.press("Delete")
    assert marks(page, "Deleted") == pytest.approx([beats_s[20]], abs=0.001)
    check_rate(np.delete(beats_s, 20))
    page.press(".", "a")
    (added_s,) = marks(page, "Added or moved")
    assert added_s == pytest.approx(beats_s[20], abs=0.004)
    page.press("ArrowRight", *["Shift+ArrowRight"] * 5)
    assert marks(page, "Added or moved")[1] == pytest.approx(beats_s[21] + 0.02, abs=0.001)
    check_rate(np.r_[beats_s[:20], added_s, beats_s[21] + 0.02, beats_s[22:]])
    page.press(*["Control+z"] * 7)
    assert page.text("#edit-state").startswith("No edits")
    check_rate(beats_s)
    page.press("Control+y")
    assert "0 added, 0 moved, 1 deleted" in page.text("#edit-state")


def test_the_pointer_moves_and_adds_and_snaps_unless_told_not_to(page, beats_s):
    page.click("#snap")
    page.drag("ecg", beats_s[22], beats_s[22] + 0.07)
    page.click("#snap")
    assert marks(page, "Added or moved") == pytest.approx([beats_s[22] + 0.07], abs=0.015)
    page.click("#delete-beat")
    page.tab.mouse.click(*page.point("ecg", beats_s[22] - 0.07))
    page.settle()
    assert marks(page, "Added or moved") == pytest.approx([beats_s[22]], abs=0.004)
    page.tab.mouse.click(*page.point("ecg", beats_s[24] + 0.09))
    page.settle()
    assert "already" in page.text("#edit-answer")
    page.drag("ecg", beats_s[23] + 0.2, beats_s[29] + 0.2)
    detected_s = marks(page, "Detected beat")
    assert max(detected_s[detected_s < beats_s[29] + 0.2]) == pytest.approx(beats_s[23], abs=0.001)
    times, bpm = page.lines("strip", "Fetal")[0]
    assert np.isnan(bpm[(times > beats_s[24]) & (times < beats_s[29])]).all()


def test_the_least_confident_beats_come_first(page, folder):
    def confidence():
        page.press("n")
        return float(page.text("#edit-answer").partition("confidence ")[2][:5])

    chances = np.loadtxt(folder / "out" / "beats.csv", delimiter=",", skiprows=1, usecols=1)
    found = [confidence() for _ in range(3)]
    assert found == sorted(found)
    assert found[0] <= chances.min() + 0.001
    assert "No. 3 of" in page.text("#edit-answer")


def test_edits_survive_a_reload_which_asks_first_until_they_are_exported(page, tmp_path):
    page.press("Delete")
    page.asked.clear()
    page.reload()
    assert page.asked == ["beforeunload"]
    assert "1 deleted, 0 unreadable. Kept in this browser" in page.text("#edit-state")
    page.press("Control+z")
    assert page.text("#edit-state").startswith("No edits")
    page.press("Delete")
    exported(page, tmp_path / "list.csv")
    assert not page.tab.evaluate("!dispatchEvent(new Event('beforeunload', {cancelable: true}))")


def test_the_exported_list_is_scored_analysed_and_a_reference(page, folder, beats_s, tmp_path):
    def written(name, *words):
        command(*words, "--out", tmp_path / "result")
        return json.loads((tmp_path / "result" / name).read_text())

    page.press("Delete", "ArrowRight", "Shift+ArrowLeft", "ArrowRight", "ArrowRight", "Delete", "a")
    page.visit(f"recording=recording&beat={beats_s[40]}")
    page.press("u", *["ArrowRight"] * 9, "u")
    rows = exported(page, path := tmp_path / "list.csv")
    changed = [(row["edit"], float(row["time_s"])) for row in rows if row["edit"] != "kept"]
    assert changed == [
        ("moved", pytest.approx(beats_s[21] - 0.004, abs=0.001)),
        ("added", pytest.approx(beats_s[23], abs=0.004)),
    ]
    assert len(rows) == len(beats_s) - 1 - 10

    own = written("scores.json", "score", folder / "out", "--reference", path)
    assert (own["fp"], own["fn"]) == (1, 0)
    assert own["flags"] == ["reference-from-method"]
    truth = written("scores.json", "score", path, "--reference", folder / "fetal_beats.csv")
    assert (truth["fp"], truth["fn"], truth.get("flags")) == (0, 1, None)
    analysis = written("analysis.json", "analyse", path)
    assert analysis["rhythm"]["missed_s"] == pytest.approx([beats_s[19]], abs=0.001)


def test_on_a_phone_whose_storage_is_full(browser, folder, beats_s):
    with opened(browser, folder / "sent on.html", **PHONE) as page:
        page.tab.evaluate("Storage.prototype.setItem = () => { throw Error('full') }; 0")
        page.click("#edit")
        assert page.in_view("#editor")
        assert page.in_view("#ecg")
        time_s = marks(page, "Detected beat")[1]
        page.tab.touchscreen.tap(*page.point("ecg", time_s))
        page.click("#delete-beat")
        assert marks(page, "Deleted").tolist() == [time_s]
        assert "Export them before you close" in page.text("#edit-warning")
        assert page.tab.evaluate("document.documentElement.scrollWidth") == PHONE["width"]


def test_each_twin_and_each_recording_of_one_file_keeps_its_own_edits(browser, tmp_path):
    def row_of(bpm):
        row = case_of(steady(40, bpm=bpm)).main
        beats_s = np.arange(20, 40, 60 / bpm)
        guess = replace(row.shown, beats_s=beats_s)
        return replace(row, unwithheld=guess, shown=replace(guess, beats_s=np.delete(beats_s, 30)))

    one, two = row_of(120), row_of(150)
    ecg = {"start_s": 20, "signals": {"filtered": sine_ecg(40)}, "signal_sha256": ["same"]}
    case = case_of(steady(40), **ecg)
    twins = [replace(one, twin=two.shown), replace(two, twin=one.shown, fetus=2)]
    cases = [replace(case, rows=twins), replace(case, id="b", name="b", rows=twins[:1])]
    heading = ReportHeader(title="ward", params={}, order=["a", "b"], strip="strip.pdf")
    write_page(tmp_path / "report.html", heading, cases)
    with opened(browser, tmp_path / "report.html") as page:
        for address in ("a&beat=30", "a&lead=all, fetus 2&beat=22"):
            page.visit(f"recording={address}")
            page.press("Delete")
        page.visit("recording=b&beat=30")
        page.reload()
        assert page.text("#edit-state").startswith("No edits")
        assert page.text("#work").count("Not yet exported: a, track, all leads, fetus") == 2

        page.visit("recording=a&lead=all, fetus 2&beat=22")
        assert {*np.diff(marks(page, "Fetus 1's beat"))} == {0.5}
        times, bpm = page.lines("strip", "Fetus 2")[0]
        assert bpm[np.isin(times, [22, 25, 32])] == pytest.approx([75, 150, np.nan], nan_ok=True)
        with page.tab.expect_download() as download:
            page.click("#export-beats")
        assert download.value.suggested_filename == "a_track_reviewed_fetal_beats_2.csv"
        found = reviewed_beats(download.value.path())
        page.visit("recording=b&beat=30")
        page.tab.set_input_files("#export-file", download.value.path())
        page.tab.wait_for_selector("#work >> text=is open, as a, track, all leads, fetus 2")
    assert found.span_s == (20, 40)
    assert found.times_s == pytest.approx(np.delete(two.unwithheld.beats_s, [5, *range(28, 33)]))
