"""What a run says first, and how one ends that went well or had nothing to do."""

import sys
from collections.abc import Iterable
from pathlib import Path

from fhrpipe.core.errors import InputError
from fhrpipe.study.jobs import Jobs
from fhrpipe.study.ledger import Ledger
from fhrpipe.study.leftovers import overviews_behind, tidy, tidy_overview
from fhrpipe.study.plan import Plan
from fhrpipe.study.summary import summary


def begin(plan: Plan) -> None:
    of_data = (note for name in plan.sources.chosen for note in plan.sources[name].dataset.notes)
    for note in (*plan.notes, *of_data):
        print(f"fhrpipe: {note}", file=sys.stderr, flush=True)


def close(jobs: Jobs, ledger: Ledger, planned: Iterable[str]) -> None:
    """Tidy and sum up each dataset among the `planned` paths. One of no use at all is an error."""
    sources, unusable = jobs.plan.sources, []
    inside = (path.removeprefix(f"{sources.results}/") for path in planned)
    touched = {path.partition("/")[0] for path in inside}
    datasets = [name for name in sources.names if name in touched]
    for dataset in datasets:
        paths = sources[dataset].paths
        is_scored = ledger.is_current(jobs.at(paths.scores))
        text, usable = summary(Path(paths.folder)) if is_scored else ("", True)
        lines = tidy(jobs, ledger, dataset)
        if ledger.is_current(jobs.at(report := f"{paths.folder}/report.html")):
            lines.append(f"  Open {report}")
        if lines and not text:
            text = f"\n{paths.folder}:\n"
        print(text, *(f"{line}\n" for line in lines), sep="", end="", file=sys.stderr, flush=True)
        unusable += [] if usable else [dataset]
    for line in (*tidy_overview(jobs, ledger), *overviews_behind(jobs, datasets)):
        print(line, file=sys.stderr, flush=True)
    if unusable:
        raise InputError(f"no recording of {', '.join(unusable)} could be used")
