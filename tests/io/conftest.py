import numpy as np
import pytest

from fhrpipe.core.errors import InputError
from fhrpipe.io.signals.recording import open_recording


@pytest.fixture(scope="session")
def leads():
    """Six seconds of three leads at 250 Hz, in values that text holds exactly."""
    return np.random.default_rng(0).normal(scale=900, size=(3, 1500)).round(2)


@pytest.fixture
def load():
    """Open a recording and read it whole, once it is seen to serve the same in windows."""

    def load(path, **options):
        recording = open_recording(path, **options)
        samples = recording.read(0, recording.n_samples)
        edges = [0, 1, recording.n_samples // 3, recording.n_samples - 7, recording.n_samples + 9]
        windows = [recording.read(*edges[index : index + 2]) for index in range(4)]
        np.testing.assert_array_equal(np.hstack(windows), samples)
        return recording, samples

    return load


@pytest.fixture
def refused():
    """Check that a reader refuses a file in one line that names it and holds some words."""

    def refused(path, *words, reader=open_recording, **options):
        with pytest.raises(InputError) as caught:
            reader(path, **options)
        message = str(caught.value)
        assert "\n" not in message
        assert path.stem in message
        for word in words:
            assert word in message.replace(str(path.parent), "")

    return refused
