"""The jobs that need no stage before them: download, simulate and describe."""

import json
from collections.abc import Sequence
from pathlib import Path

from fhrpipe.core.atomic import write_text


def download(path: Path, *, url: str, sha256: str) -> None:
    from fhrpipe.io.datasets.download import fetch
    from fhrpipe.io.datasets.spec import Download

    fetch(Download(url, sha256, path))


def simulate(folder: Path, *, cohort: str, member: str, data_root: str | None) -> None:
    from fhrpipe.simulator.generate import generate

    generate(cohort, member, folder, Path(data_root or ""))


def describe(
    path: Path, *, text: str, columns: Sequence[str] = (), headers: Sequence[str] = ()
) -> None:
    """Write the study, with further `columns` from each recording's file among `headers`."""
    if columns:
        from fhrpipe.io.signals.header_values import header_values

        study = json.loads(text)
        for entry, file in zip(study["recordings"], headers, strict=True):
            found = header_values(Path(file))
            entry["extra"] |= {name: found.get(name, "") for name in columns}
        text = json.dumps(study, indent=1)
    write_text(path, text + "\n")
