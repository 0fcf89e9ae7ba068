"""What a newcomer types, from the command line to the files and the messages."""

import json
import os
import sys
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest

import fhrpipe
from fhrpipe.io.references.reference import read_reference

FS, DURATION_S = 1000, 30
LEADS = [f"Abdomen_{number}" for number in range(1, 5)]


@pytest.fixture(scope="module")
def labour(data):
    samples = fhrpipe.read(data / "adfecgdb/r01.edf").read(0, FS * DURATION_S)
    labels = read_reference(data / "adfecgdb/r01.edf.qrs", fs=FS, duration_s=DURATION_S).values
    return samples, labels


@pytest.fixture
def estimate(tmp_path, fhrpipe_command):
    """Estimate into `out`, and return stdout and stderr."""

    def command(file, *options):
        status, said, notes = fhrpipe_command("estimate", file, "--out", tmp_path / "out", *options)
        assert status == 0, notes
        return said, notes

    return command


@pytest.fixture
def edf(tmp_path, labour):
    return write_edf(tmp_path / "patient 1 (bis).EDF", labour[0])


def write_edf(path, samples, **options):
    signals = [
        edfio.EdfSignal(lead, FS, label=name, physical_dimension="uV")
        for name, lead in zip(LEADS, samples, strict=True)
    ]
    edfio.Edf(signals, **options).write(path)
    return path


def assert_beats(folder, labels):
    np.testing.assert_allclose(pd.read_csv(folder / "beats.csv")["time_s"], labels, atol=0.05)


@pytest.mark.parametrize("record_s", [0.1, 5, 6])
def test_any_record_length_and_annotations_with_no_header(
    data, tmp_path, labour, estimate, record_s
):
    file = write_edf(tmp_path / "r01.edf", labour[0], data_record_duration=record_s)
    said, _ = estimate(file, "--reference", data / "adfecgdb/r01.edf.qrs")
    assert "F1 100.0 %" in said
    assert len(pd.read_csv(tmp_path / "out/fhr.csv")) == 4 * DURATION_S


def test_a_pause_shows_no_rate_and_later_beats_keep_their_times(tmp_path, labour, estimate):
    samples, labels = labour
    file = write_edf(
        tmp_path / "paused.edf", np.delete(samples, np.s_[10 * FS : 20 * FS], 1), annotations=[]
    )
    content = file.read_bytes().replace(b"EDF+C", b"EDF+D")
    for second in range(10, 20):
        content = content.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 10))
    file.write_bytes(content)
    _, notes = estimate(file, "--min-confidence", 0)
    assert f"{', '.join(LEADS)}: left out 10 s" in notes
    assert_beats(tmp_path / "out", labels[(labels < 10) | (labels > 20)])
    trace = pd.read_csv(tmp_path / "out/fhr.csv", index_col="time_s")
    assert trace.loc[10:19.75, "fhr_bpm"].isna().all()
    assert (trace.loc[22:29, "confidence"] > 0.9).all()


def test_a_lead_that_is_missing_throughout_and_a_beat_at_100_ms(tmp_path, labour, estimate):
    samples, labels = labour
    start = round((labels[2] - 0.1) * FS)
    table = pd.DataFrame(samples[:, start:].T, columns=[name.lower() for name in LEADS])
    table.assign(abdomen_2=np.nan).to_csv(tmp_path / "a.csv", index=False)
    _, notes = estimate(tmp_path / "a.csv", "--fs", FS)
    assert notes.count("\n") == 1
    assert "abdomen_2" in notes
    assert_beats(tmp_path / "out", labels[2:] - start / FS)


def test_a_fetus_at_220_bpm_loses_no_beat(tmp_path, fhrpipe_command, estimate):
    assert (
        fhrpipe_command("simulate", "--out", tmp_path, "--duration=20", "--fetal-bpm=220")[0] == 0
    )
    estimate(tmp_path / "recording")
    assert_beats(tmp_path / "out", pd.read_csv(tmp_path / "fetal_beats.csv")["time_s"])


def test_daisy_needs_no_option(data, tmp_path, estimate):
    estimate(data / "daisy/foetal_ecg.dat")
    assert len(pd.read_csv(tmp_path / "out/beats.csv")) == 22


def test_many_leads_are_counted_not_listed(data, estimate):
    said, _ = estimate(data / "ninfea/12")
    assert said.startswith("12.hea: track on 24 leads (uni_abd1, uni_abd2, ..., uni_abd24)\n")


def test_the_reason_for_withholding_everything_is_stated(tmp_path, edf, estimate):
    assert "No rate reaches --min-confidence 1" in estimate(edf, "--min-confidence", 1)[0]
    noise = write_edf(tmp_path / "noise.edf", np.random.default_rng(0).normal(size=(4, 20 * FS)))
    assert "No fetal heart rate can be seen" in estimate(noise)[0]


def test_the_canceller_of_track_may_be_named_as_in_the_tables(tmp_path, edf, estimate):
    estimate(edf, "--cancel", "own")
    assert json.loads((tmp_path / "out/estimate.json").read_text())["canceller"] == "own"


def test_a_tilde_that_the_shell_left_is_the_home_folder(tmp_path, fhrpipe_command, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    assert fhrpipe_command("simulate", "--out=~/sim", "--duration=5")[0] == 0
    assert (tmp_path / "home/sim/recording.hea").is_file()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("estimate a.edf --out link/out", "link is a link to nothing"),
        ("estimate a.edf --out " + "o" * 300, "cannot write there"),
        ("estimate a.edf --out out --reference-unit samples", "--reference, which is not given"),
        ("analyse . --out out", "name a file in it"),
        ("analyse a.edf --out out --fs 0", "--fs is 0"),
        ("simulate --out out --duration 1", "--duration-s must be at least 5"),
        ("simulate --out out --fs 9", "--fs must be at least 250"),
        ("run --configfile absent.yaml", "error: absent.yaml: no such file"),
        ("run --configfile twice.yaml", "line 4: this is not valid YAML: the key 'nmf' is given"),
        ("run --configfile tab.yaml", "line 2: this is not valid YAML: it holds a tab"),
    ],
    ids=lambda text: text[:50],
)
def test_a_mistake_gets_one_message(tmp_path, edf, fhrpipe_command, monkeypatch, line, words):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "execv", lambda *_: None)
    edf.rename("a.edf")
    Path("link").symlink_to("nothing")
    Path("twice.yaml").write_text("params:\n  nmf: {}\n  track: {}\n  nmf: {}\n")
    Path("tab.yaml").write_text("methods:\n\t- track\n")
    status, _, message = fhrpipe_command(*line.split())
    assert (status, message.count("\n")) == (2, 1)
    assert words in message


@pytest.mark.parametrize(
    "line",
    ["--config mains=50 a.png -n", "--configfile config/daisy.yaml a.png", "a.png --config a=b"],
)
def test_a_target_may_follow_the_config(tmp_path, fhrpipe_command, monkeypatch, line):
    from snakemake.cli import get_argument_parser

    started = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "execv", lambda _, arguments: started.extend(arguments[3:]))
    assert fhrpipe_command("run", *line.split())[0] == 0
    parsed = get_argument_parser().parse_args(started)
    assert list(parsed.targets) == ["a.png"]
    assert len(parsed.config or parsed.configfile) == 1


@pytest.mark.parametrize("on_terminal", [True, False])
def test_progress_shows_only_on_a_terminal(edf, estimate, monkeypatch, on_terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: on_terminal)
    _, notes = estimate(edf, "--set", "block_s=20")
    assert ("0/2" in notes) == on_terminal


def test_a_simulation_s_true_beats_are_not_replaced_by_an_estimate(tmp_path, fhrpipe_command):
    assert fhrpipe_command("simulate", "--out", tmp_path, "--duration=5")[0] == 0
    truth = (tmp_path / "maternal_beats.csv").read_bytes()
    status, _, message = fhrpipe_command("estimate", tmp_path / "recording", "--out", tmp_path)
    assert (status, (tmp_path / "maternal_beats.csv").read_bytes()) == (2, truth)
    assert "choose another --out" in message


def test_analyse_assumes_no_rate(tmp_path, fhrpipe_command):
    np.savetxt(tmp_path / "rate.txt", 140 + 3 * np.sin(np.arange(400) / 20))
    command = ["analyse", tmp_path / "rate.txt", "--out", tmp_path]
    status, _, message = fhrpipe_command(*command)
    assert (status, "rate.txt: it states no times and no rate" in message) == (2, True)
    status, said, _ = fhrpipe_command(*command, "--fs", 4)
    assert (status, said.splitlines()[0]) == (0, "Baseline 140 bpm")


def test_init_on_a_path_that_the_system_refuses(tmp_path, fhrpipe_command):
    status, _, message = fhrpipe_command("init", tmp_path / ("x" * 300))
    assert (status, message.count("\n")) == (2, 1)
