"""What a note quotes from a file is shown to its user in full, and is left out of stores."""

from dataclasses import replace

import numpy as np

import fhrpipe
from fhrpipe.core.errors import RedactedNote
from fhrpipe.core.model import Reference
from fhrpipe.stages import read, recorded
from fhrpipe.store.references import reference_dataset

NOTE = "the column 'Jane Doe' was taken"


def noted_recording():
    samples = np.random.default_rng(0).normal(size=5000)
    return replace(fhrpipe.from_arrays(samples, fs=500), notes=(RedactedNote(NOTE),))


def test_each_reading_stage_logs_the_whole_note_and_stores_it_redacted(
    monkeypatch, tmp_path, capsys
):
    monkeypatch.setattr(read, "open_recording", lambda *_, **__: noted_recording())
    rows = (f"{k / 4},140,141\n" for k in range(240))
    (tmp_path / "ctg.csv").write_text("time_s,FHR1 Jane Doe,FHR2 Jane Doe\n" + "".join(rows))
    for stage in (
        lambda: read.read(path="p1.csv", leads=None, thoracic=None, fs=None),
        lambda: recorded.read(path=str(tmp_path / "ctg.csv"), fs=None),
        lambda: reference_dataset(Reference("beats", np.arange(9.0), notes=(NOTE,)), {}),
    ):
        notes = " ".join(stage().attrs["notes"])
        assert "'…'" in notes
        assert "Jane" not in notes
        assert "Jane Doe" in capsys.readouterr().err


def test_a_result_prints_the_whole_note_and_saves_it_redacted(tmp_path):
    result = fhrpipe.estimate(noted_recording(), method="hilbert", cancel="none")
    assert NOTE in repr(result)
    result.save(tmp_path)
    assert "Jane" not in (tmp_path / "estimate.json").read_text()
