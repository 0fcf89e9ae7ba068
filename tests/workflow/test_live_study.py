"""`track:live` in a study is the stream, and is drawn against its delay."""

import numpy as np
from matplotlib.image import imread
from workflow_helpers import simulate, workflow

import fhrpipe
from fhrpipe.methods.track.live.steps import concatenate_outputs


def test_a_study_replays_the_stream(tmp_path):
    simulate(tmp_path)
    (tmp_path / "sheet.tsv").write_text(
        "recording\tpath\treference\na\trecording.hea\tfetal_beats.csv\n"
    )
    (tmp_path / "config.yaml").write_text(
        "dataset: ward\nrecordings: sheet.tsv\nmethods: [track, 'track:live']\n"
    )
    workflow(tmp_path, "results/ward/figures/delay.png", "--cores", 1)
    assert imread(tmp_path / "results/ward/figures/delay.png").std() > 0
    recording = fhrpipe.read(tmp_path / "recording.hea")
    stream = fhrpipe.Stream(recording.fs, 2)
    final = concatenate_outputs(
        [stream.push(recording.read(0, recording.n_samples)), stream.close()]
    )
    stored = fhrpipe.Study(tmp_path / "results/ward").result("a", "track:live")
    assert len(final.beats_s) > 50
    np.testing.assert_allclose(stored.beats_s, final.beats_s, atol=0.001)
    np.testing.assert_allclose(stored.fhr_bpm, final.fhr_bpm, atol=0.1)
