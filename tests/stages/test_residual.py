"""`track` leaves no signal, so the report and the figure subtract the mother themselves."""

import numpy as np

from fhrpipe.cli.main import run
from fhrpipe.io.signals.recording import open_recording
from fhrpipe.stages.pipeline import Pipeline
from fhrpipe.stages.residual import residual
from fhrpipe.store.zarr import failure, status_of


def test_the_maternal_beats_go_and_the_fetal_ones_stay(tmp_path):
    assert run(["simulate", "--out", str(tmp_path), "--duration", "30"]) == 0
    pipeline = Pipeline(open_recording(tmp_path / "recording.hea"))
    maternal_s, fetal_s = (
        np.loadtxt(tmp_path / f"{whose}_beats.csv", delimiter=",", skiprows=1, usecols=0)[2:-2]
        for whose in ("maternal", "fetal")
    )
    fetal_s = fetal_s[np.abs(fetal_s[:, None] - maternal_s).min(axis=1) > 0.1]

    def height(signal, beats_s):
        at = np.rint((beats_s[:, None] + np.arange(-20, 21) / 1000) * signal.attrs["fs"])
        return np.ptp(signal["abdominal"].values[:, at.astype(int)].mean(axis=1), axis=1).max()

    before, after = pipeline.filtered, pipeline.maternal_residual
    assert height(after, maternal_s) < 0.1 * height(before, maternal_s)
    assert 0.8 < height(after, fetal_s) / height(before, fetal_s) < 1.2
    assert status_of(residual(before, failure("failed", "why")))[1] == "why"
