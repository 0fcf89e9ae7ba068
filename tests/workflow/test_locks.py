"""One run at a time writes into a results folder, and a crash on this machine locks nothing."""

import os
import signal
import subprocess
import time
from contextlib import contextmanager

import pytest
from workflow_helpers import RUN, simulate, workflow

from fhrpipe.study.locks import LOCK

SLOW = """\
import pathlib, time

def beats(samples, fs):
    if not (started := pathlib.Path(__file__).with_name("started")).exists():
        started.touch()
        time.sleep(100)
    return [1.0, 1.5]
"""


@pytest.fixture
def arguments(tmp_path):
    simulate(tmp_path / "data")
    (tmp_path / "ward.csv").write_text("recording,path\np,data/recording.hea\n")
    (tmp_path / "slow.py").write_text(SLOW)
    config = f"recordings: ward.csv\nmethods: ['slow.py:beats']\nresults: {tmp_path}/shared\n"
    (tmp_path / "config.yaml").write_text(config)
    (tmp_path / "other").mkdir()
    store = tmp_path / "shared/ward/stages/fhr/p/none/beats.zarr"
    return [str(store), "--configfile", str(tmp_path / "config.yaml")]


@contextmanager
def running(folder, arguments):
    """Hold a run in its last job, and then kill it."""
    options = {"cwd": folder, "stderr": subprocess.DEVNULL, "process_group": 0}
    with subprocess.Popen([*RUN, *arguments], **options) as run:
        try:
            while not (folder / "started").exists():
                assert run.poll() is None
                time.sleep(0.02)
            yield
        finally:
            os.killpg(run.pid, signal.SIGKILL)


def test_a_live_run_keeps_out_another_working_folder_and_a_dead_one_nobody(tmp_path, arguments):
    with running(tmp_path, arguments):
        workflow(tmp_path / "other", *arguments, "--dry-run")
        for flags in ([], ["--unlock"], ["--delete-all-output"]):
            said = workflow(tmp_path / "other", *arguments, *flags, status=2)
            assert "another run is writing there" in said
    assert list(tmp_path.glob(".snakemake/locks/*"))
    workflow(tmp_path, *arguments)
    assert not (tmp_path / "shared" / LOCK).exists()


@pytest.mark.parametrize("jobs", ["jobs on a cluster", "local jobs on another-machine"])
def test_jobs_that_may_have_outlived_their_run_need_unlock(tmp_path, arguments, jobs):
    (tmp_path / "started").touch()
    (tmp_path / "shared").mkdir()
    (tmp_path / "shared" / LOCK).write_text(f"{jobs}\n")
    assert f"a run with {jobs}" in workflow(tmp_path, *arguments, status=2)
    workflow(tmp_path, *arguments, "--unlock")
    assert not (tmp_path / "shared" / LOCK).exists()
