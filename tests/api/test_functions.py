"""A plain function as a method."""

import json
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest
from workflow_helpers import outputs, workflow

import fhrpipe
from fhrpipe import InputError
from fhrpipe.catalog import registry
from fhrpipe.cli.main import run
from fhrpipe.study.config import with_paths_from_file
from fhrpipe.study.digest import code_of_targets
from fhrpipe.study.plan import Plan

SCRIPT = """import numpy as np
from pace import STEP_S

def ticks(samples, fs, first_s=1.0):
    return np.arange(first_s, len(samples) / fs, STEP_S)

def halved(signals):
    return signals.abdominal / 2
"""


@dataclass(frozen=True, kw_only=True)
class Pace(fhrpipe.Params):
    step_s: float = fhrpipe.setting(0.5, "Interval")


def of_samples(samples, fs, step_s=0.5):
    return np.arange(1, len(samples) / fs, step_s)


def of_signals(signals, *, step_s=0.5):
    return fhrpipe.Estimate(beats_s=np.arange(1, signals.duration_s, step_s))


def of_params(signals, params: Pace):
    return of_signals(signals, step_s=params.step_s)


@pytest.fixture
def script(tmp_path):
    (folder := tmp_path / "my code").mkdir()
    (folder / "pace.py").write_text("STEP_S = 0.5\n")
    (folder / "mine.py").write_text(SCRIPT)
    yield folder / "mine.py"
    registry.register_study_functions({})


def bpm(result):
    return pytest.approx(np.nanmedian(result.fhr_bpm))


@pytest.mark.parametrize("function", [of_samples, of_signals, of_params])
def test_each_form_is_a_method_with_settings(file, function):
    result = fhrpipe.estimate(file, method=function, params={"step_s": 0.4})
    assert bpm(result) == 150
    assert f"template + {function.__name__}" in repr(result)
    with pytest.raises(InputError, match="unknown method"):
        fhrpipe.estimate(file, method=function.__name__)


@pytest.mark.parametrize(
    "function",
    [
        lambda x, sr: of_samples(x, sr),
        lambda x, rate: of_samples(x, rate),
        lambda x, Fs=250: tuple(of_samples(x, Fs)),
    ],
)
def test_the_rate_may_bear_another_usual_name(file, function):
    assert fhrpipe.estimate(file, method=function, cancel="none").beats_s[-1] == 29.5


def test_a_function_that_takes_signals_for_samples_is_told_so(file):
    with pytest.raises(TypeError, match="name its second argument `fs`"):
        fhrpipe.estimate(file, method=lambda x: np.abs(x), cancel="none")


def test_a_whole_default_takes_a_fraction_unless_it_is_declared_whole(file):
    def ticks(samples, fs, first_s=1, count=40, each: int = 1):
        return [first_s + k / 2 for k in range(0, count, each)]

    run = partial(fhrpipe.estimate, file, method=ticks, cancel="none")
    assert run(params={"first_s": 2.5, "count": 3}).beats_s.tolist() == [2.5, 3, 3.5]
    with pytest.raises(InputError, match="whole number"):
        run(params={"each": 1.5})


def test_a_saved_setting_names_no_folder(file, tmp_path):
    def ticks(samples, fs, model=str(tmp_path / "weights.npz"), most=np.inf):
        return of_samples(samples, fs)

    fhrpipe.estimate(file, method=ticks, cancel="none").save(tmp_path)
    text = (tmp_path / "estimate.json").read_text()
    assert json.loads(text)["params"]["model"] == "weights.npz"
    assert str(tmp_path) not in text


def test_functions_of_one_name_are_not_taken_for_each_other_or_for_ours(file):
    def track(signals, params):
        return of_signals(signals)

    assert bpm(result := fhrpipe.estimate(file, method=track)) == 120
    assert "my-track" in repr(result)
    assert bpm(fhrpipe.estimate(file, method=partial(of_signals, step_s=0.4))) == 150
    both = {"method": lambda s, p: of_signals(s), "cancel": lambda samples, fs: 0 * samples + 1}
    assert bpm(result := fhrpipe.estimate(file, **both)) == 120
    assert (result.fetal_ecg(5, 6) == 1).all(axis=None)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda: 1, "cannot be a method"),
        (lambda samples, fs, more: 1, "cannot be a method"),
        (lambda samples, fs: None, "not a fhrpipe.Estimate"),
        (lambda samples, fs: np.arange(400, len(samples), 400), "in seconds, not samples"),
        (lambda samples, fs: np.full(120, 20.0), "no beat times"),
        (lambda samples, fs: np.r_[np.nan, np.full(119, 20.0)], "no beat times"),
        (lambda samples, fs: (np.arange(9.0), {}), "or beat times in seconds"),
        ("nowhere.py:f", "no such file"),
    ],
)
def test_a_wrong_function_is_refused(file, function, message):
    with pytest.raises(InputError, match=message):
        fhrpipe.estimate(file, method=function)


def test_the_command_runs_a_file_as_it_is_now(file, script, tmp_path, capsys):
    def estimate(method):
        flags = ["--method", method, "--cancel", f"{script}:halved", "--set", "first_s=2"]
        return run(["estimate", str(file), "--out", str(tmp_path / "out"), *flags])

    for step_s in (0.5, 0.4):
        script.with_name("pace.py").write_text(f"STEP_S = {step_s}\n")
        assert estimate(f"{script}:ticks") == 0
        assert bpm(result := fhrpipe.load(tmp_path / "out")) == 60 / step_s
        assert result.beats_s[0] == 2
    text = (tmp_path / "out/estimate.json").read_text()
    assert "mine.py" in json.loads(text)["sha256"]
    assert str(tmp_path) not in text
    assert estimate(f"{script}:tick") == 2
    assert "did you mean 'ticks'" in capsys.readouterr().err
    script.write_text("def (")
    assert estimate(f"{script}:ticks") == 2
    assert "SyntaxError" in capsys.readouterr().err


def test_the_digest_follows_the_code_and_not_its_place(script, tmp_path):
    def digest(file):
        return code_of_targets.__wrapped__(f"{file}:ticks").digest

    first = digest(script)
    script = script.parent.rename(tmp_path / "moved") / script.name
    script.write_text(SCRIPT + "# A comment.\n")
    assert digest(script) == first
    script.with_name("pace.py").write_text("from deep.down import STEP_S\n")
    script.with_name("deep").mkdir()
    seen = {first}
    for step_s in (0.5, 0.4):
        script.with_name("deep").joinpath("down.py").write_text(f"STEP_S = {step_s}\n")
        seen.add(digest(script))
    assert len(seen) == 3


def test_a_config_names_functions_beside_it_whatever_their_order(script):
    script.with_name("other.py").write_text(SCRIPT)
    for methods in ("mine.py:ticks,other.py:ticks", ["other.py:ticks", "mine.py:ticks"]):
        config = {"methods": methods, "params": {"mine.py:ticks": {"first_s": 3}}}
        plan = Plan(with_paths_from_file(config, script.with_name("config.yaml")))
        assert sorted(plan.methods) == ["mine-ticks", "other-ticks"]
        assert plan.tuning.estimator("mine-ticks").settings.first_s == 3
        assert plan.tuning.estimator("other-ticks").settings.first_s == 1


def test_an_edit_reruns_the_function_and_nothing_before_it(file, script, tmp_path):
    (tmp_path / "ward.tsv").write_text(f"recording\tpath\na\t{file}\n")
    config = "recordings: ward.tsv\ncancellers: [none]\nmethods: [my code/mine.py:ticks]\n"
    (tmp_path / "config.yaml").write_text(config)
    targets = ["results/ward/study.json", "results/ward/stages/fhr/a/none/ticks.zarr", "-c1"]
    workflow(tmp_path, *targets)
    study = fhrpipe.Study(tmp_path / "results/ward")
    assert bpm(study.result("a")) == 120
    script.write_text(SCRIPT.replace("STEP_S)", "0.8 * STEP_S)"))
    assert outputs(workflow(tmp_path, *targets)) == {"fhr/a/none/ticks"}
    assert bpm(study.result("a")) == 150
