"""The report and the strip of one recording, or of one CTG file."""

import base64
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fhrpipe.analysis.clinical.reading_values import Reading
from fhrpipe.analysis.clinical.sources import maternal_rate, read_reference_trace
from fhrpipe.analysis.clinical.trace import plausible
from fhrpipe.analysis.excerpts import scored_excerpt_rate
from fhrpipe.analysis.metrics.chance import chance_one_minus_ro
from fhrpipe.analysis.pairing import paired_scores, pairing
from fhrpipe.catalog.chain import Chain
from fhrpipe.catalog.tuning import FILTER
from fhrpipe.catalog.variants import join_variant
from fhrpipe.core.checksums import checksums
from fhrpipe.core.errors import shareable
from fhrpipe.core.model import TRACE_HZ, Reference
from fhrpipe.core.result import ALL_LEADS, Result, each_fetus
from fhrpipe.io.files import recording_files
from fhrpipe.io.references.kinds import is_simulated
from fhrpipe.io.references.reference import open_trace
from fhrpipe.io.result_folder.sidecars import with_beside
from fhrpipe.io.result_folder.write import fetus_folder
from fhrpipe.outputs.figures.rhythm import write_rhythm
from fhrpipe.outputs.report.content import FILTERED, Case, Row, Truth, twinned
from fhrpipe.outputs.report.lines import recording_facts, span_fact
from fhrpipe.outputs.report.page import Heading, write_page
from fhrpipe.outputs.report.paper import write_strip
from fhrpipe.store.damage import Damage
from fhrpipe.store.traces import picked_result

if TYPE_CHECKING:
    from fhrpipe.stages.pipeline import Pipeline

REPORT, STRIP, RHYTHM = "report.html", "strip.pdf", "rhythm.png"
_ID = "recording"


def write_report(
    pipeline: "Pipeline",
    result: Result,
    readings: dict[int, Reading],
    references: list[Reference],
    record: dict[str, Any],
    folder: Path,
) -> None:
    """Show an estimate, with each fetus's reading. `record` is the content of `estimate.json`."""
    chain = Chain(*(record[key] for key in ("canceller", "denoise", "method", "variant")))
    guesses, scores = (
        each_fetus(picked_result(pipeline.traces, 0)),
        paired_scores(result, references),
    )
    rows = [
        Row(
            chain=chain,
            shown=own,
            guess=guesses[fetus],
            baseline_bpm=readings[fetus].baseline,
            analysis=readings[fetus].to_json(),
            maternal_bpm=maternal_rate(own),
            scores=scores.get(fetus, {}),
        )
        for fetus, own in each_fetus(result).items()
    ]
    for fetus, at in pairing(result, references).items():
        truth_bpm = scored_excerpt_rate(references[at], result.duration_s)
        rows[fetus - 1].scores["chance_one_minus_ro"] = chance_one_minus_ro(truth_bpm)
    row, reading, reference = rows[0], readings[1], next(iter(references), None)
    read = (read_reference_trace(each, result.duration_s, reading.params) for each in references)
    truths = [
        Truth(each, its.to_json(), its.baseline) for each, its in zip(references, read, strict=True)
    ]
    first = next(iter(truths), Truth())
    case = Case(
        id=_ID,
        name=record["recording"],
        duration_s=result.duration_s,
        start_s=result.start_s,
        simulated=record["simulated"],
        facts=recording_facts(pipeline.raw, reference),
        notes=list(record["notes"]),
        sha256=record["sha256"],
        signal_sha256=[record["sha256"][file.name] for file in pipeline.recording.files],
        rows=twinned(rows, truths),
        reference=reference,
        reference_analysis=first.analysis,
        reference_baseline_bpm=first.baseline_bpm,
        damage=[Damage(**stretch) for stretch in record["damage"]],
        uterine=reading.uterus.activity.values,
        signals={FILTERED: pipeline.filtered}
        | ({row.signal: pipeline.without_mother} if row.signal else {}),
    )
    _write(case, _params(pipeline, record), reading, folder)
    if result.twin:
        _write_rhythm(case, readings[2], fetus_folder(folder, 2), rows[1].which)


def write_trace_report(path: Path, fs: float | None, reading: Reading, folder: Path) -> None:
    """Show a CTG file, or an `fhr.csv` with the maternal beats that were written beside it."""
    whole = with_beside(path, open_trace(path, fs=fs))
    trace = whole.trace
    shown = Result(
        lead=ALL_LEADS,
        duration_s=reading.end_s,
        fs=TRACE_HZ,
        fhr_bpm=plausible(trace.fhr_bpm),
        confidence=trace.confidence,
        maternal_beats_s=whole.maternal_beats_s,
    )
    row = Row(
        chain=None,
        shown=shown,
        baseline_bpm=reading.baseline,
        analysis=reading.to_json(),
        maternal_bpm=trace.maternal_bpm,
    )
    case = Case(
        id=_ID,
        name=path.name,
        duration_s=reading.end_s,
        start_s=reading.start_s,
        simulated=is_simulated(path),
        facts=["heart rate trace", span_fact(reading.start_s, reading.end_s)],
        notes=[shareable(note) for note in trace.notes],
        sha256=checksums(recording_files(path)),
        rows=[row],
        uterine=reading.uterus.activity.values,
        monitor=True,
    )
    _write(case, {}, reading, folder)


def _params(pipeline: "Pipeline", record: dict[str, Any]) -> dict[str, Any]:
    chain, params = pipeline.chain, dict(record["settings"])
    front_end, method = (
        FILTER + pipeline.filtered.attrs["method"],
        join_variant(chain.method, chain.variant),
    )
    asked = {} if pipeline.min_confidence is None else {"min_confidence": pipeline.min_confidence}
    return params | {
        front_end: params[front_end] | {"mains_hz": record["mains_hz"]},
        method: params[method] | asked,
    }


def _write_rhythm(case: Case, reading: Reading, folder: Path, which: str) -> str | None:
    """Return the figure in base64, if there are beats enough for one."""
    if reading.rhythm.burden_percent is None:
        return None
    path, name = folder / RHYTHM, case.name + which
    write_rhythm(
        reading.rhythm, case.duration_s, path, name, simulated=case.simulated, start_s=case.start_s
    )
    return base64.b64encode(path.read_bytes()).decode()


def _write(case: Case, params: dict[str, Any], reading: Reading, folder: Path) -> None:
    params = params | {"clinical": asdict(reading.params)}
    png = _write_rhythm(case, reading, folder, case.rows[0].which)
    heading = Heading(title=case.name, params=params, order=[case.id], strip=STRIP, rhythm_png=png)
    write_page(folder / REPORT, heading, [case])
    write_strip(case, folder / STRIP)
