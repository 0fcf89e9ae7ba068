"""No file that may be shared names a folder of the machine that made it."""

import re
import zlib
from dataclasses import replace

import numpy as np
from outputs.report.cases import OTHER, case_of, steady, with_changes
from outputs.tables.studies import NMF, TRACK, Made, build

from fhrpipe.cli.main import run
from fhrpipe.outputs.figures import comparison as comparison_figure
from fhrpipe.outputs.report.dataset import write_report, write_strips
from fhrpipe.outputs.report.page import ReportHeader, write_page
from fhrpipe.outputs.tables import accuracy, comparison, left_out, metrics, table1, traces
from fhrpipe.stages.external import external

PRIVATE = "private-ward"


def naming_the_folder(folder):
    """Search every file as it is, and inside the packed streams of a PDF."""
    found = []
    for path in filter(lambda path: path.is_file(), folder.rglob("*")):
        content = path.read_bytes()
        streams = re.findall(rb"FlateDecode.*?stream\n(.*?)\nendstream", content, re.DOTALL)
        parts = [content, *map(zlib.decompress, streams if path.suffix == ".pdf" else [])]
        found += [path.name] * any(PRIVATE.encode() in part for part in parts)
    return found


def test_the_outputs_of_a_study(tmp_path):
    home = tmp_path / PRIVATE
    results = build(home / "study", Made("a"), Made("b"), signals=True, clinical=True)
    np.savetxt(home / "a.txt", Made("a").beats_s)
    raw = results.store("read", results.study.recordings[0])
    theirs = {(0, OTHER): external(raw, name=OTHER.method, path=str(home / "a.txt"))}
    params = {"mine": {"model": home / "weights.npz", "banks": (str(home / "bank"),), "k": "a/b"}}
    results = with_changes(results, theirs, chains=[TRACK, NMF, OTHER], params=params)
    assert results.study.params == {"mine": {"model": "weights.npz", "banks": ["bank"], "k": "a/b"}}

    def forms(name):
        return [results.folder / "tables" / f"{name}.{end}" for end in ("csv", "md", "tex")]

    metrics.write_metrics(results, forms("metrics")[0])
    table1.write(results, *forms("table1"))
    comparison.write(results, *forms("comparison"))
    left_out.write(results, *forms("left_out"), screened=NMF.key)
    accuracy.write(*forms("accuracy"), folders=[str(results.folder)])
    traces.write(results, results.folder / "traces")
    comparison_figure.draw(results, *(results.folder / f"all.{end}" for end in ("png", "pdf")))
    write_report(results, results.folder / "report.html")
    write_strips(results, results.folder / "strips")
    assert naming_the_folder(results.folder) == []


def test_the_outputs_of_one_recording(tmp_path):
    given, out = tmp_path / PRIVATE / "given", tmp_path / PRIVATE / "out"
    scored = ("--reference", given / "fetal_beats.csv", "--method", "hilbert")
    for words in (
        ("simulate", "--duration", 30, "--out", given),
        ("estimate", given / "recording.hea", *scored, "--report", "--out", out),
        ("analyse", out / "fhr.csv", "--report", "--out", out / "read"),
    ):
        assert run([str(word) for word in words]) == 0
    assert len([*out.rglob("*.pdf"), *out.rglob("*.html")]) == 4
    assert naming_the_folder(out) == []


def test_a_setting_of_one_report_loses_its_folder_and_the_users_own_words_do_not(tmp_path):
    model, case = str(tmp_path / PRIVATE / "weights.npz"), case_of(steady(20))
    heading = ReportHeader(title="a", params={"mine": {"model": model}}, order=["a"], strip="a.pdf")
    write_page(tmp_path / "setting.html", heading, [case])
    write_page(tmp_path / "title.html", replace(heading, title=model), [case])
    assert "weights.npz" in (tmp_path / "setting.html").read_text("utf-8")
    assert naming_the_folder(tmp_path) == ["title.html"]
