"""A miniature of the default run: one chain on the simulated cohort, and one small download."""

import hashlib
import os
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd
import pytest
import wfdb
import xarray as xr
from matplotlib.image import imread
from workflow_helpers import workflow

CONFIG = """\
dataset: demo
cancellers: [template]
denoise: [true]
methods: [matched-filter]
overview: together
mirror: http://127.0.0.1:{port}/
"""
TARGETS = [
    "results/demo/tables/metrics.csv",
    "results/together/tables/accuracy.csv",
    "results/together/figures/reliability.png",
    "results/nifeadb/stages/read/NR_01.zarr",
]
COHORT = ["sim01", "sim02", "sim03", "sim04"]
SERVED = ["NR_01.dat", "NR_01.hea"]
LEADS_UV = np.random.default_rng(0).normal(0, 100, (3, 10_000))


class Handler(SimpleHTTPRequestHandler):
    def log_request(self, *_):
        self.server.requests.append(self.path)


@pytest.fixture(scope="module")
def mirror(tmp_path_factory):
    """A mirror of `nifeadb` on loopback, which holds one short recording of noise."""
    folder = tmp_path_factory.mktemp("mirror")
    names = ["ECG", "Abdomen_1", "Abdomen_2"]
    wfdb.wrsamp("NR_01", 500, ["uV"] * 3, names, LEADS_UV.T, fmt=["16"] * 3, write_dir=str(folder))
    sums = {name: hashlib.sha256((folder / name).read_bytes()).hexdigest() for name in SERVED}
    (folder / "SHA256SUMS.txt").write_text("".join(f"{sums[name]} {name}\n" for name in SERVED))
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        server.folder, server.requests = folder, []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def build(folder):
    return workflow(folder, *TARGETS, "--cores", 1, env=os.environ | {"no_proxy": "127.0.0.1"})


@pytest.fixture(scope="module")
def built(tmp_path_factory, mirror):
    folder = tmp_path_factory.mktemp("demo")
    (folder / "config.yaml").write_text(CONFIG.format(port=mirror.server_port))
    build(folder)
    return folder


def test_the_simulated_rate_is_found_and_said_to_be_simulated(built):
    metrics = pd.read_csv(built / "results/demo/tables/metrics.csv", index_col="recording")
    assert list(metrics.index) == COHORT
    assert (metrics["status"] == "ok").all()
    assert metrics[["simulated", "denoise"]].all(axis=None)
    assert metrics["one_minus_ro"].min() > 90
    for name in COHORT:
        beats = pd.read_csv(built / "results/demo/simulated" / name / "fetal_beats.csv")["time_s"]
        true_bpm = 60 / beats.diff().mean()
        assert metrics.loc[name, "mean_bpm"] == pytest.approx(true_bpm, abs=3)


def test_denoising_brings_the_signal_nearer_to_the_true_fetal_ecg(built):
    truth = wfdb.rdrecord(str(built / "results/demo/simulated/sim01/fetal"))
    fits = {}
    for stage in ("cancelled", "denoised"):
        store = xr.open_zarr(built / "results/demo/stages" / stage / "sim01/template.zarr")
        found = np.nan_to_num(store["abdominal"].values[0])
        fits[stage] = np.corrcoef(found, truth.p_signal[:, 0])[0, 1]
    assert fits["denoised"] > fits["cancelled"] > 0.7


def test_the_overview_sums_up_the_metrics(built):
    metrics = pd.read_csv(built / "results/demo/tables/metrics.csv")
    (row,) = pd.read_csv(built / "results/together/tables/accuracy.csv").itertuples()
    assert (row.dataset, row.recordings, row.simulated) == ("demo", len(COHORT), True)
    assert row.one_minus_ro == pytest.approx(metrics["one_minus_ro"].mean(), abs=0.01)
    assert "demo (simulated)" in (built / "results/together/tables/accuracy.md").read_text("utf-8")
    assert imread(built / "results/together/figures/reliability.png").std() > 0
    assert (built / "results/together/figures/reliability.pdf").read_bytes().startswith(b"%PDF")


def test_a_download_arrives_whole_and_is_read(built, mirror):
    for name in SERVED:
        downloaded = built / "resources/downloads/nifeadb" / name
        assert downloaded.read_bytes() == (mirror.folder / name).read_bytes()
    store = xr.open_zarr(built / TARGETS[-1])
    np.testing.assert_allclose(store["abdominal"], LEADS_UV[1:], atol=0.1)
    np.testing.assert_allclose(store["thoracic"], LEADS_UV[:1], atol=0.1)


def test_a_second_run_builds_and_fetches_nothing(built, mirror):
    assert "Nothing to be done" in build(built)
    assert sorted(mirror.requests) == [f"/{name}" for name in (*SERVED, "SHA256SUMS.txt")]
