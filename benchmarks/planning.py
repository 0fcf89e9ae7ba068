"""How planning grows with a study, and what a finished one costs to look at."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import Figure, Usage, python
from benchmarks.studies import make_study

_FIGURE = "results/ward/figures/comparison.png"


def measure(data: Path) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as temporary:
        studies = {count: make_study(Path(temporary, str(count)), count) for count in (100, 1000)}
        small, large = (_run(folder, "--dry-run") for folder in studies.values())
        what = f"Dry run of 1,000 recordings, {large.cpu_s:.0f} s, against 100"
        yield Figure(what, large.cpu_s / small.cpu_s, "×", at_most=9)

        huge = _run(make_study(Path(temporary, "10000"), 10_000), "--dry-run")
        yield Figure("Dry run of 10,000 against 1,000", huge.cpu_s / large.cpu_s, "×", at_most=12)
        yield Figure("Its peak memory", huge.peak_mb, "MB")

        folder = studies[1000]
        _run(folder, cores=2)
        files = sum(path.is_file() for path in (folder / "results").rglob("*"))
        yield Figure("Files for each recording, with two chains", files / 1000, "")
        what = "A run with nothing to do in that study of 1,000, against its first dry run"
        yield Figure(what, _run(folder).cpu_s / large.cpu_s, "×")
        (folder / _FIGURE).unlink()
        yield Figure("One figure again", _run(folder, _FIGURE).cpu_s / large.cpu_s, "×")


def _run(folder: Path, *arguments: str, cores: int = 1) -> Usage:
    command = ["-m", "fhrpipe", "run", *arguments, f"--cores={cores}"]
    return python(command, log=folder / "log", cwd=folder, cores=cores)
