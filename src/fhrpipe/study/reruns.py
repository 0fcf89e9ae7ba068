"""Have Snakemake rerun exactly the outdated jobs, although it goes by the times of files.

Every job has one more input, a stamp file that each start of Snakemake writes anew. An outdated
job gets it as it is, and so reruns. A current job gets it marked as `ancient`, as it does any input
that is newer only because the study was copied or touched.

For example, in a copy of a study `read` may be newer than `filtered`, which is current. Then
`filtered` gets `read` as an ancient input, and does not rerun. If the recording is then replaced,
both are outdated, and get all their inputs as they are.
"""

import math
import os
import secrets
import time
from contextlib import suppress
from pathlib import Path

from fhrpipe.core.atomic import write_text
from fhrpipe.store.record import digest
from fhrpipe.study.freshness import Freshness
from fhrpipe.study.invocation import Invocation
from fhrpipe.study.jobs import Jobs

_STAMP_AGE_S = 2
"""A job of another live run may be ending just now, and its output must not precede its input."""


def stamp_path(results: str) -> str:
    """Return the stamp file of a results folder."""
    return f".snakemake/fhrpipe/{digest(results)}.stamp"


class Reruns:
    """Predicts which jobs Snakemake will rerun, and says which of their inputs to mark ancient."""

    def __init__(self, jobs: Jobs, freshness: Freshness, invocation: Invocation) -> None:
        self._jobs, self._freshness, self._invocation = jobs, freshness, invocation
        self._reruns: dict[str, bool] = {}
        self._reader_times: dict[str, float] = {}
        """For each deleted result, the time of the oldest result that was made from it."""
        self.stamp = stamp_path(jobs.plan.sources.results)
        self._stamp_time = time.time() - _STAMP_AGE_S
        if invocation.is_main:
            # Snakemake ignores the time of a small input whose content is as it was.
            write_text(Path(self.stamp), secrets.token_hex())
            os.utime(self.stamp, (self._stamp_time, self._stamp_time))

    def will_rerun(self, path: str) -> bool:
        """Tell whether the job with this first output runs, for its own reason or an input's.

        Below a job that reruns, Snakemake looks at no job's own reasons, and follows only the
        inputs that are not ancient. So none may be ancient there.
        """
        if path not in self._reruns:
            job, asked = self._jobs.at(path), self._invocation
            self._reruns[path] = (
                any(map(asked.is_forced, job.outputs))
                or any(asked.is_target(each) and not Path(each).exists() for each in job.outputs)
                or self._freshness.is_outdated(job)
                or any(map(self.will_rerun, [*job.needs, *job.downloads]))
            )
        return self._reruns[path]

    def ancient_inputs(self, path: str) -> set[str]:
        """Return the inputs, the stamp among them, whose time must not rerun a job."""
        job = self._jobs.at(path)
        times = {output: _time_of(output) for output in job.outputs}
        if self._freshness.is_outdated(job) or self._invocation.is_forced(path):
            self._make_older_than_stamp(times)
            return set()
        if self.will_rerun(path):
            return {self.stamp}
        made_at = min(times.values())
        if made_at == math.inf:  # Snakemake takes the time of a result that reads the deleted one.
            made_at = self._reader_times.get(path, math.inf)
        ancient = {self.stamp}
        for needed in (*job.needs, *job.downloads):
            if (needed_at := _time_of(needed)) == math.inf:
                earlier = self._reader_times.get(needed, math.inf)
                self._reader_times[needed] = min(earlier, made_at)
            elif needed_at > made_at:
                ancient.add(needed)
        return ancient

    def _make_older_than_stamp(self, times: dict[str, float]) -> None:
        """A clock that ran ahead must not keep an outdated result."""
        older = self._stamp_time - _STAMP_AGE_S
        for output, made_at in times.items():
            if older < made_at < math.inf:
                with suppress(PermissionError):  # Then it cannot be rebuilt either.
                    os.utime(_timed_file(output), (older, older))


def _timed_file(path: str) -> Path:
    """Return the file whose time Snakemake takes for that of an input or output."""
    inside_folder = Path(path, ".snakemake_timestamp")
    return inside_folder if inside_folder.exists() else Path(path)


def _time_of(path: str) -> float:
    """Return when a result was made, or infinity if it is not there."""
    try:
        return _timed_file(path).stat().st_mtime
    except FileNotFoundError:
        return math.inf
