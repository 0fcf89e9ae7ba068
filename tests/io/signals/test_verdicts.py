"""Only what is wrong with a file is a verdict on it."""

import builtins
import errno
import io
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

from fhrpipe.cli.main import run
from fhrpipe.core.errors import InputError
from fhrpipe.io.faults import parsing
from fhrpipe.io.signals.recording import open_recording

CAPPED = """
import resource, sys
import h5py, psutil, scipy.io
import fhrpipe.cli.estimation
from fhrpipe.cli.main import run
cap = psutil.Process().memory_info().vms + (int(sys.argv[2]) << 20)
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
sys.exit(run(["estimate", sys.argv[1], "--fs", "1000", "--leads", "1", "--out", "out"]))
"""


def save_v73(path, values):
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("abd", data=values, chunks=values.shape, compression=1)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


SAVERS = {
    "v5.mat": lambda path, values: scipy.io.savemat(path, {"abd": values}, do_compression=True),
    "v73.mat": save_v73,
    "a.npy": np.save,
}


@pytest.mark.parametrize(
    ("name", "room_mb"), [("v5.mat", 40), ("v73.mat", 40), ("v73.mat", 140), ("a.npy", 40)]
)
def test_a_sound_file_under_a_memory_cap_is_not_called_damaged(tmp_path, name, room_mb):
    SAVERS[name](tmp_path / name, np.zeros((2, 10_000_000)))
    command = [sys.executable, "-c", CAPPED, name, str(room_mb)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1, done.stderr
    assert "memory" in done.stderr
    assert "Traceback" not in done.stderr


@pytest.fixture(params=[*SAVERS, "a.csv", "recording.hea"])
def sound(request, tmp_path, leads):
    path = tmp_path / request.param
    if path.suffix == ".hea":
        assert run(["simulate", "--out", str(tmp_path), "--duration", "10"]) == 0
        return path, {}
    SAVERS.get(path.name, lambda path, values: np.savetxt(path, values.T))(path, leads)
    return path, {"fs": 250, "leads": ["1"]}


@pytest.mark.parametrize("code", [errno.EIO, errno.ESTALE, errno.EMFILE])
def test_a_passing_fault_at_any_step_is_no_verdict(sound, monkeypatch, code):
    path, options = sound
    expected, left = open_recording(path, **options).read(0, 1000), [-1]

    def failing(function):
        def call(file, *args, **kwargs):
            if str(file).startswith(str(path.parent)):
                left[0] -= 1
                if left[0] == 0:
                    raise OSError(code, os.strerror(code))
            return function(file, *args, **kwargs)

        return call

    for module, name in ((builtins, "open"), (io, "open"), (os, "stat"), (os, "listdir")):
        monkeypatch.setattr(module, name, failing(getattr(module, name)))
    open_recording(path, **options).read(0, 1000)
    raised = set()
    for step in range(1, -left[0]):
        left[0] = step
        try:
            np.testing.assert_array_equal(open_recording(path, **options).read(0, 1000), expected)
        except OSError as error:
            raised.add(error.errno)
    assert raised == {code}


def wrapped(error):
    outer = ValueError("could not read")
    outer.__context__ = error
    return outer


@pytest.mark.parametrize(
    ("error", "kind"),
    [
        (ImportError("No module named h5py"), ImportError),
        (OSError("cannot load library 'libsndfile.so'"), OSError),
        (OSError("Can't read data (memory allocation failed for raw data chunk)"), MemoryError),
        (KeyError("Unable to open object (file read failed: errno = 5, error message)"), OSError),
        (wrapped(MemoryError()), MemoryError),
        (wrapped(OSError(errno.EIO, "Input/output error")), OSError),
        (OSError(errno.EINVAL, "Invalid argument"), InputError),
        (OSError("Can't read data (filter returned failure during read)"), InputError),
        (PermissionError(errno.EACCES, "Permission denied"), InputError),
    ],
)
def test_a_librarys_errors_are_told_apart(error, kind):
    with pytest.raises(kind), parsing(Path(__file__), "file"):
        raise error


def test_a_missing_temporary_folder_is_no_verdict(tmp_path, monkeypatch):
    (tmp_path / "a.hea").write_text("a 1 250\na.dat 16 200/mV 16 0 0 0 0 abd1\n")
    np.zeros(2000, "<i2").tofile(tmp_path / "a.dat")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    with pytest.raises(OSError, match="temporary folder"):
        open_recording(tmp_path / "a.hea").read(0, 100)
