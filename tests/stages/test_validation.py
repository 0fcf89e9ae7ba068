"""A plug-in's wrong answer is one message, and ours is a bug."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from workflow_helpers import simulate

import fhrpipe
from fhrpipe import Estimate
from fhrpipe.catalog import registry
from fhrpipe.cli.main import run
from fhrpipe.methods.nmf.activations import activations
from fhrpipe.methods.nmf.spectrogram import spectrogram

RATE, BEATS = np.full(120, 140.0), np.arange(0.5, 30, 0.5)
HERE = f"{__name__}:answer"
answer = None


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    simulate(folder)
    return folder / "recording.hea"


@pytest.fixture
def command(recording, tmp_path, monkeypatch, capsys):
    """Run `estimate` with one step of a plug-in replaced, and return the status and stderr."""

    def command(step, function):
        monkeypatch.setitem(globals(), "answer", function)
        entry, options = fhrpipe.Estimator("mine", HERE), ["--method", "mine"]
        if step == "cancel":
            entry = fhrpipe.Canceller("mine", HERE)
            options = ["--method", "hilbert", "--cancel", "mine"]
        elif step != "estimate":
            entry = replace(registry.estimator("nmf"), name="mine", **{step: HERE})
        point = SimpleNamespace(name="mine", value=HERE, load=lambda: entry)
        group = f"fhrpipe.{type(entry).__name__.lower()}s"
        monkeypatch.setattr(registry, "_entry_points", lambda asked: [point] * (asked == group))
        status = run(["estimate", str(recording), "--out", str(tmp_path / "out"), *options])
        return status, capsys.readouterr().err

    return command


def refused(outcome, words):
    status, said = outcome
    assert status == 2
    assert said.startswith("fhrpipe: error: mine returned ")
    assert said.count("\n") == 1
    assert words in said


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"fhr_bpm": RATE[:-1]}, "needs 120 values"),
        ({"fhr_bpm": np.tile(RATE, 2)}, "needs 120 values"),
        ({"fhr_bpm": RATE.reshape(2, -1)}, "needs 120 values"),
        ({"fhr_bpm": 140}, "needs 120 values"),
        ({"fhr_bpm": np.r_[RATE[1:], -5]}, "-5 bpm"),
        ({"fhr_bpm": np.r_[RATE[1:], 1e9]}, "1e+09 bpm"),
        ({"fhr_bpm": RATE / 70}, "beats per minute"),
        ({"fhr_bpm": RATE + 1j}, "real numbers"),
        ({"fhr_bpm": RATE, "confidence": RATE}, "from 0 to 1"),
        ({"fhr_bpm": RATE, "confidence": [1.0]}, "needs 120 values"),
        ({"beats_s": BEATS[:, None]}, "flat list"),
        ({"beats_s": BEATS > 3}, "flat list"),
        ({"beats_s": [[1], [2, 3]]}, "real numbers"),
        ({"beats_s": ["1"]}, "real numbers"),
        ({"beats_s": [1, np.nan]}, "NaN"),
        ({"beats_s": BEATS, "maternal_beats_s": BEATS * 1000}, "maternal_beats_s is in seconds"),
        ({"beats_s": BEATS, "beat_confidence": [1, 1]}, "for 59 beats"),
    ],
)
def test_a_wrong_estimate_is_refused(command, tmp_path, parts, words):
    refused(command("estimate", lambda *_: Estimate(**parts)), words)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "parts",
    [
        {},
        {"beats_s": []},
        {"beats_s": [3, 1, 2, -0.1, 30.1], "beat_confidence": [True] * 5},
        {"fhr_bpm": [None, *RATE[1:]], "confidence": np.full(120, np.nan)},
        {"fhr_bpm": RATE[None].astype(int)},
        {"fhr_bpm": np.r_[RATE, 140]},
        {"fhr_bpm": np.ma.masked_less(np.r_[RATE[1:], -1], 0)},
    ],
)
def test_a_right_estimate_may_take_many_forms(command, parts):
    assert command("estimate", lambda *_: Estimate(**parts))[0] == 0


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda rows: rows[:, 1:], "shape"),
        (lambda rows: None, "shape"),
        (lambda rows: rows * np.nan, "nothing but NaN"),
        (lambda rows: rows.astype(float) * 1e60, "infinite"),
        (lambda rows: rows * 1j, "real numbers"),
    ],
)
def test_a_wrong_cancellation_is_refused(command, change, words):
    refused(command("cancel", lambda signals, _: change(signals.abdominal)), words)


@pytest.mark.parametrize(
    ("step", "change", "words"),
    [
        ("spectrogram", lambda s: s.values, "not a Spectrum"),
        ("spectrogram", lambda s: replace(s, frame_hz=0), "frame_hz"),
        ("spectrogram", lambda s: replace(s, values=s.values.T), "(bin, frame)"),
        ("spectrogram", lambda s: replace(s, values=s.values[:, 9:]), "frames, not"),
        ("spectrogram", lambda s: replace(s, values=s.values * np.nan), "NaN"),
        ("spectrogram", lambda s: replace(s, values=-s.values), "negative"),
        ("activations", lambda s: replace(s, frame_hz=1), "frames a second"),
        ("activations", lambda s: replace(s, extras={"x": np.ones(3)}), "extra 'x'"),
    ],
)
def test_a_wrong_spectrum_is_refused(command, step, change, words):
    ours = {"spectrogram": spectrogram, "activations": activations}[step]
    refused(command(step, lambda *given: change(ours(*given))), words)


@pytest.mark.parametrize(
    ("target", "wrong"),
    [
        ("detectors.hilbert.estimate", Estimate(fhr_bpm=-RATE)),
        ("cancellers.template.cancel", np.zeros(3)),
    ],
)
def test_our_own_wrong_answer_is_a_bug(recording, tmp_path, monkeypatch, target, wrong):
    monkeypatch.setattr(f"fhrpipe.methods.{target}", lambda *_: wrong)
    with pytest.raises(RuntimeError, match="a bug in fhrpipe"):
        run(["estimate", str(recording), "--out", str(tmp_path), "--method", "hilbert"])


@pytest.mark.parametrize("method", ["track", "nmf", "pan-tompkins", "matched-filter"])
@pytest.mark.parametrize(("fs", "samples"), [(250.3, 1253), (333.0, 20_311)])
def test_our_methods_pass_at_odd_rates_and_lengths_in_blocks_with_gaps(method, fs, samples):
    leads = np.random.default_rng(0).normal(size=(2, samples))
    leads[:, :: round(0.43 * fs)] += 9
    leads[:, 5000:7000] = np.nan
    result = fhrpipe.estimate(fhrpipe.from_arrays(leads, fs), method=method, params={"block_s": 20})
    assert result.fhr_bpm.shape == result.time_s.shape


@pytest.mark.parametrize("cancel", ["kernel", "qrd-rls"])
@pytest.mark.parametrize("lost_from", [0, 2000])
def test_a_lost_thoracic_lead_is_a_gap_and_no_wrong_answer(cancel, lost_from):
    leads = np.random.default_rng(0).normal(size=(2, 4000))
    leads[1, lost_from:] = np.nan
    recording = fhrpipe.from_arrays(leads[:1], 250, thoracic=leads[1:])
    result = fhrpipe.estimate(recording, method="hilbert", cancel=cancel)
    assert np.isnan(result.fhr_bpm[result.time_s > lost_from / 250 + 1]).all()
