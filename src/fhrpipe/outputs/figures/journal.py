"""Draw any figure at a journal's column widths, with its title and notes in a caption file."""

import re
from pathlib import Path
from typing import Any

from fhrpipe.core.atomic import write_text
from fhrpipe.core.layout import resolve
from fhrpipe.outputs.figures.style import COLUMN_IN, WIDTH_IN, for_journal
from fhrpipe.study.results import Results

_WIDTHS_IN = {".1col": COLUMN_IN, ".2col": WIDTH_IN}


def gather(*outputs: Path, function: str, folder: str | None = None, **arguments: Any) -> None:
    """Call a figure's `function` once for each width, and write the caption to that width's `.txt`.

    `folder` is the dataset's results folder, and None for a figure that spans datasets.
    """
    results = [] if folder is None else [Results(Path(folder))]
    for tag, width_in in _WIDTHS_IN.items():
        *images, caption_path = (path for path in outputs if path.stem.endswith(tag))
        with for_journal(width_in) as caption:
            resolve(function)(*results, *images, **arguments)
        # The pages of one figure repeat each other's sentences.
        sentences = dict.fromkeys(re.split(r"(?<=\.) (?=[A-Z])", " ".join(dict.fromkeys(caption))))
        write_text(caption_path, " ".join(sentences) + "\n")
