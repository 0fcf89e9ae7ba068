"""`track` leaves no signal, so the report and the figure subtract the mother themselves."""

import numpy as np

from fhrpipe.cli.main import run
from fhrpipe.io.signals.recording import open_recording
from fhrpipe.stages.pipeline import Pipeline
from fhrpipe.stages.residual import residual
from fhrpipe.store.zarr import failure, status_of


def test_her_beats_go_and_those_of_the_fetus_stay(tmp_path):
    assert run(["simulate", "--out", str(tmp_path), "--duration", "30"]) == 0
    pipeline = Pipeline(open_recording(tmp_path / "recording.hea"))
    hers, own = (
        np.loadtxt(tmp_path / f"{whose}_beats.csv", delimiter=",", skiprows=1, usecols=0)[2:-2]
        for whose in ("maternal", "fetal")
    )
    own = own[np.abs(own[:, None] - hers).min(axis=1) > 0.1]

    def height(signal, beats_s):
        at = np.rint((beats_s[:, None] + np.arange(-20, 21) / 1000) * signal.attrs["fs"])
        return np.ptp(signal["abdominal"].values[:, at.astype(int)].mean(axis=1), axis=1).max()

    before, after = pipeline.filtered, pipeline.without_mother
    assert height(after, hers) < 0.1 * height(before, hers)
    assert 0.8 < height(after, own) / height(before, own) < 1.2
    assert status_of(residual(before, failure("failed", "why")))[1] == "why"
