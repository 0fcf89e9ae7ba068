import importlib

import pytest

from fhrpipe.study import digest


def forget():
    importlib.invalidate_caches()
    for cached in (digest.code_of_targets, digest._module, digest._spec, digest._library_versions):
        cached.cache_clear()


@pytest.fixture
def digest_of(tmp_path, monkeypatch):
    (tmp_path / "plug").mkdir()
    monkeypatch.syspath_prepend(tmp_path)

    def with_files(beside="x = 1", **changed):
        files = {
            "__init__": "",
            "method": "import numpy, tqdm, json, beside, not_installed\nfrom .kernel import k\n",
            "kernel": "def k():\n    return 1\n",
            "unused": "",
        }
        for name, text in (files | changed).items():
            (tmp_path / f"plug/{name}.py").write_text(text)
        (tmp_path / "beside.py").write_text(beside)
        forget()
        return digest.code_of_targets("plug.method:run").digest

    yield with_files
    forget()


def test_only_the_code_that_runs_counts(digest_of):
    original = digest_of()
    assert digest_of(kernel='def k():\n    """Doc."""\n    return 1  # One.\n') == original
    assert digest_of(unused="x = 1") == original
    assert digest_of(kernel="def k():\n    return 2\n") != original


def test_a_module_beside_a_plug_in_counts_and_so_does_its_package(digest_of):
    assert len({digest_of(), digest_of(beside="x = 2"), digest_of(__init__="x = 2")}) == 3


@pytest.mark.parametrize(
    ("code", "follows"),
    [
        ("import fhrpipe as fp\nfp.estimate", True),
        ("from fhrpipe import analyse", True),
        ("import fhrpipe\nfhrpipe.Estimate", False),
    ],
)
def test_a_plug_in_that_calls_our_functions_depends_on_them(digest_of, monkeypatch, code, follows):
    seen, parsed = set(), digest._parsed
    monkeypatch.setattr(digest, "_parsed", lambda path, at: seen.add(at) or parsed(path, at))
    digest_of(kernel=code)
    assert ("fhrpipe.methods.track.search" in seen) == follows


@pytest.mark.parametrize("library", ["numpy", "tqdm"])
def test_a_library_upgrade_counts(digest_of, monkeypatch, library):
    original, version = digest_of(), digest.version
    monkeypatch.setattr(digest, "version", lambda name: "99" if name == library else version(name))
    assert digest_of() != original


def test_the_stages_depend_on_no_method(monkeypatch):
    seen, module = set(), digest._module
    monkeypatch.setattr(digest, "_module", lambda name: seen.add(name) or module(name))
    digest.code_of_targets.__wrapped__("fhrpipe.stages.estimate:f", "fhrpipe.stages.cancel:f")
    assert "fhrpipe.stages.stitch" in seen
    assert not [name for name in seen if ".detectors" in name or ".cancellers" in name]


def test_our_weights_count_and_the_words_of_our_errors_count_apart(tmp_path):
    def parsed(weights, message):
        (tmp_path / "weights.json").write_text(weights)
        (tmp_path / "m.py").write_text(f"W = 'weights.json'\nraise InputError({message!r})\n")
        return digest._parsed(tmp_path / "m.py", "fhrpipe.methods")

    original, reworded = parsed("[1]", "bad"), parsed("[1]", "wrong")
    assert reworded.digest == original.digest != parsed("[2]", "bad").digest
    assert reworded.messages != original.messages
