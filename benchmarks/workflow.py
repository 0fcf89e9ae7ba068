"""The cost of the workflow itself, on the whole of `cinc2013-set-a`."""

import json
import re
import shlex
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path
from typing import Any

import xarray as xr

from benchmarks.measuring import Figure, python
from fhrpipe.core.layout import resolve
from fhrpipe.stages import run

_DATASET = "cinc2013-set-a"
_COMMAND = re.compile(r"exec python -m fhrpipe\.study\.job (\S+) .* <<< (.*)$", re.MULTILINE)


def measure(data: Path) -> Iterator[Figure]:
    raw_bytes = sum(path.stat().st_size for path in (data / _DATASET).glob("*.dat"))
    with tempfile.TemporaryDirectory() as temporary:
        one, two = Path(temporary, "one"), Path(temporary, "two")
        one_core_s = _build(one, data, 1, "keep_spectrograms=true")
        commands = _COMMAND.findall((one / "log").read_text())
        jobs = [json.loads(shlex.split(text)[0]) | {"function": name} for name, text in commands]
        with chdir(one):
            loop_s = _plain_loop(jobs)
        what = f"{len(jobs)} jobs on one core, {one_core_s:.0f} s, against {loop_s:.0f} s in a loop"
        yield Figure(what, one_core_s / loop_s, "×", at_most=2.3)
        yield Figure("Disk for all stages", _disk(one) / raw_bytes, "× the raw samples", at_most=60)

        two_cores_s = _build(two, data, 2, "keep_spectrograms=true")
        yield Figure(
            "The same on 2 cores against 1", one_core_s / two_cores_s, "× faster", at_least=1.7
        )
        spared = sum(_disk(one, stage) for stage in ("spectrogram", "activations"))
        what = "Disk without what `keep_spectrograms: false` deletes"
        yield Figure(what, (_disk(one) - spared) / raw_bytes, "× the raw samples", at_most=15)


def _build(folder: Path, data: Path, cores: int, setting: str) -> float:
    folder.mkdir()
    command = [
        "-m",
        "fhrpipe",
        "run",
        f"--cores={cores}",
        "--printshellcmds",
        "--configfile",
        f"{_DATASET}.yaml",
    ]
    command += ["--config", f"data_root={data}", setting]
    return python(command, log=folder / "log", cwd=folder, cores=cores).wall_s


def _plain_loop(jobs: list[dict[str, Any]]) -> float:
    """Do the same jobs in this process. Stages stay in memory, so storing counts as overhead."""
    kept: dict[str, xr.Dataset] = {}
    stages = (job for job in jobs if "inputs" in job["arguments"])
    uses = Counter(str(Path(path).parent) for job in stages for path in job["input_records"])

    def take(path: str) -> xr.Dataset:
        uses[path] -= 1
        return kept[path] if uses[path] else kept.pop(path)

    start = time.perf_counter()
    for job in jobs:
        asked, outputs = job["arguments"], map(Path, job["staged"] or job["outputs"])
        if "inputs" in asked:
            made = resolve(job["function"])(**run.over(asked["inputs"], take), **asked["arguments"])
            kept[job["outputs"][0]] = made.load()
        elif job["runner"]:
            resolve(job["runner"])(*outputs, function=job["function"], **asked)
        else:
            resolve(job["function"])(*outputs, **asked)
    return time.perf_counter() - start


def _disk(folder: Path, stage: str = "") -> int:
    """Return the bytes that the stages take up, whole blocks and folders included."""
    stages = folder / "results" / _DATASET / "stages" / stage
    return sum(path.stat().st_blocks * 512 for path in stages.rglob("*"))
