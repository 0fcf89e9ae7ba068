"""What a job does, in a process of its own: the work, and then the record of it."""

import faulthandler
import json
import resource
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any

from fhrpipe.core import process
from fhrpipe.core.atomic import scratch_folder, write_text
from fhrpipe.core.checksums import change_stamp
from fhrpipe.core.errors import InputError
from fhrpipe.core.layout import resolve
from fhrpipe.store import record
from fhrpipe.study.user_files import publish

_STARTED = (
    "Started {function}. If this log ends without the word Done or an error, the job was killed "
    "from outside: most often by the system, for lack of memory or time."
)
_CHANGED = "changed while it was read"
"""Stands in a record in place of a checksum, and matches no file."""
_MB = 1 << 20
_BLOCK_BYTES = 512


def main(specification: dict[str, Any], command_line: list[str]) -> int:
    """Run the job that `Jobs.specification` describes, and return the exit status."""
    process.prepare()
    process.end_with_parent()
    faulthandler.enable()
    function, log, *outputs = command_line

    def work() -> None:
        print(_STARTED.format(function=function), file=sys.stderr, flush=True)
        with _benchmark_beside(log):
            _work(specification, function, list(map(Path, outputs)))
        print("Done.", file=sys.stderr)

    return process.exit_status(work)


def _work(job: dict[str, Any], function: str, outputs: list[Path]) -> None:
    record_path, checksums = Path(job["record"]), record.cached_checksums(job["outputs"][0])
    files = list(map(Path, job["files"]))
    before = [(change_stamp(file), record.checksum_or_none(file, checksums)) for file in files]
    inputs = [record.read_record(Path(path)) for path in job["input_records"]]
    if job["user_functions"]:
        resolve("fhrpipe.study.functions:register_functions")(job["user_functions"])

    if job["staged"]:
        folder, names = Path(job["staged"][0]).parent, [Path(p).name for p in job["staged"]]
        with scratch_folder(folder / f".partial-{names[0]}.d") as staging:
            is_refusal = _call(job, function, [staging / name for name in names])
            protected = list(map(Path, job["inputs_in_the_way"]))
            outputs, notes = publish(staging, folder, record_path, protected)
        for note in notes:
            print(f"fhrpipe: {note}", flush=True)  # On the terminal, and not only in the log.
    else:
        is_refusal = _call(job, function, outputs)

    sources = [
        (file.name, sha256 if change_stamp(file) == stamp else _CHANGED)
        for file, (stamp, sha256) in zip(files, before, strict=True)
    ]
    lineages = [earlier.lineage if earlier else None for earlier in inputs]
    record.Record(
        recipe=job["recipe"],
        sources=sources,
        inputs=[earlier.content if earlier else None for earlier in inputs],
        lineage=record.lineage_of(job["recipe"], sources, lineages),
        files=record.list_files(outputs, record_path, checksums),
        messages=job["messages"] if is_refusal else None,
    ).write(record_path)
    checksums.save()


def _call(job: dict[str, Any], function: str, outputs: list[Path]) -> bool:
    """Call the function, and return whether it stored a refusal of its input.

    The record will name the code as it was when the run was planned, so that is what must have run.
    """
    if job["runner"]:
        is_refusal = resolve(job["runner"])(*outputs, function=function, **job["arguments"])
    else:
        is_refusal = resolve(function)(*outputs, **job["arguments"])
    for file, stamp in json.loads(Path(job["code_files"]).read_bytes()).items():
        if change_stamp(Path(file)) != stamp:
            raise InputError(f"{file} was changed during the run; run again")
    return bool(is_refusal)


@contextmanager
def _benchmark_beside(log: str) -> Iterator[None]:
    """Write the time and memory of `logs/X.log` to `benchmarks/X.tsv`, as `benchmark:` would.

    That directive would measure the process that Snakemake started, which only waits for this one.
    """
    started_s, cpu_before_s = time.perf_counter(), time.process_time()
    yield
    cpu_s, wall_s = time.process_time() - cpu_before_s, time.perf_counter() - started_s
    used = resource.getrusage(resource.RUSAGE_SELF)
    columns = {
        "s": f"{wall_s:.4f}",
        "h:m:s": str(timedelta(seconds=round(wall_s))),
        "max_rss": f"{used.ru_maxrss / (_MB if sys.platform == 'darwin' else 1024):.2f}",
        **dict.fromkeys(["max_vms", "max_uss", "max_pss"], "-"),
        "io_in": f"{used.ru_inblock * _BLOCK_BYTES / _MB:.2f}",
        "io_out": f"{used.ru_oublock * _BLOCK_BYTES / _MB:.2f}",
        "mean_load": f"{100 * cpu_s / wall_s:.2f}",
        "cpu_time": f"{cpu_s:.4f}",
    }
    folder, _, name = log.rpartition("/logs/")
    path = Path(folder, "benchmarks", name).with_suffix(".tsv")
    write_text(path, "\t".join(columns) + "\n" + "\t".join(columns.values()) + "\n")
