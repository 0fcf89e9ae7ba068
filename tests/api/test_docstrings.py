"""The docstrings of the public interface: their examples run, and their lists of keys are true."""

import doctest
import inspect
import os
import re
import sys
from pathlib import Path

import pytest

import fhrpipe


@pytest.mark.parametrize("name", fhrpipe.__all__)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    docstrings = doctest.DocTestFinder().find(getattr(fhrpipe, name), name, globs={})
    assert docstrings[0].examples, "it has no example"
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    assert not sum(runner.run(docstring).failed for docstring in docstrings)


def listed_keys(function):
    """Return the keys before the colon of each item in the docstring's list."""
    heads = re.findall(r"^ +- (.*?):", inspect.getdoc(function), re.MULTILINE | re.DOTALL)
    return set(re.findall(r"`(\w+)`", " ".join(heads)))


def test_score_lists_its_keys(result):
    sparse_s = result.beats_s[:20]
    scores = fhrpipe.score(result, sparse_s, twin_reference=sparse_s + 0.2)
    assert listed_keys(fhrpipe.score) == set(scores)


def test_analyse_lists_its_keys(file):
    analysis = fhrpipe.analyse(fhrpipe.estimate(file, start_s=10))
    assert listed_keys(fhrpipe.analyse) == set(analysis)
