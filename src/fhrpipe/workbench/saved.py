"""Open the folder that `estimate` or `Result.save` wrote."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from fhrpipe.analysis.clinical.sources import flagged
from fhrpipe.core.errors import InputError
from fhrpipe.core.excerpt import cut
from fhrpipe.core.model import Recording
from fhrpipe.io.result_folder.saved import read_saved
from fhrpipe.io.result_folder.write import RECORD
from fhrpipe.store.paths import Paths
from fhrpipe.workbench.origin import Origin
from fhrpipe.workbench.result import Result, held


def open_saved(folder: Path, opened: Callable[[Mapping[str, Any]], Recording] | None) -> Result:
    """`opened` gives the recording, from the record that names its leads."""
    if Path(Paths(str(folder)).study).is_file():
        raise InputError(f"{folder}: it is a study; open it with `fhrpipe.Study`")
    if not (folder / RECORD).is_file():
        fault = f"it holds no {RECORD}" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder}: {fault}; name one that `estimate` or `save` wrote")
    found, record = read_saved(folder)
    if "doubts" not in record:  # An earlier release stored no flags.
        found = flagged(found)
    recording = None
    if opened:
        recording = opened(record)
        if found.excerpt and not recording.excerpt:
            recording = cut(recording, found.start_s, found.duration_s)
        Origin(record).check(recording)
    inputs = recording.files if recording else ()
    return held(found, Origin(record, recording, inputs=inputs, folder=folder.resolve()))
