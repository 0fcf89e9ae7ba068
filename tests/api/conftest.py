import pytest
from matplotlib import pyplot
from workflow_helpers import simulate

import fhrpipe


@pytest.fixture(scope="session")
def file(tmp_path_factory):
    simulate(folder := tmp_path_factory.mktemp("simulated"))
    return folder / "recording.hea"


@pytest.fixture(scope="session")
def result(file):
    return fhrpipe.estimate(file)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")
