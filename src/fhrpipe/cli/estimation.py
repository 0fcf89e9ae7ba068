"""The work of `fhrpipe estimate`: one recording, with no workflow."""

import argparse
import sys
from dataclasses import asdict
from pathlib import Path

import numpy as np

from fhrpipe.analysis.clinical.sources import read_result
from fhrpipe.analysis.clinical.withheld import gaps, in_words
from fhrpipe.analysis.metrics.checks import against, aligned, checked, doubted
from fhrpipe.analysis.metrics.reference import inside
from fhrpipe.analysis.pairing import paired_scores
from fhrpipe.catalog.functions import Choices, adopting
from fhrpipe.catalog.variants import DEFAULT_CANCELLER, join_variant
from fhrpipe.cli import reference as options
from fhrpipe.cli.output import note_leftovers
from fhrpipe.core.errors import InputError
from fhrpipe.core.excerpt import cut, cut_reference
from fhrpipe.core.model import Recording, Reference
from fhrpipe.core.result import ALL_LEADS, Result, each_fetus
from fhrpipe.core.staging import check_folder
from fhrpipe.io.files import reference_files
from fhrpipe.io.result_folder.write import RECORD, fetus_folder, write_json
from fhrpipe.io.signals.recording import open_recording
from fhrpipe.outputs.folder import replacing, run_record, write_folder
from fhrpipe.stages.guide import GUIDE
from fhrpipe.stages.pipeline import Pipeline
from fhrpipe.stages.uterus import uterine_of, with_uterine
from fhrpipe.store.damage import damaged_stretches, describe_damage, name_leads
from fhrpipe.store.traces import picked_result


def estimate(args: argparse.Namespace) -> None:
    with adopting(args.method, args.cancel or DEFAULT_CANCELLER) as choices:
        _estimate(args, choices)


def _estimate(args: argparse.Namespace, choices: Choices) -> None:
    check_folder(args.out)
    recording = open_recording(
        args.file, leads=args.leads, thoracic=args.thoracic, fs=args.fs, variable=args.variable
    )
    wholes, file_s = _whole_references(args, recording), recording.duration_s
    recording = cut(recording, args.start, args.end)
    pipeline = Pipeline(
        recording,
        method=choices.method,
        cancel=choices.cancel,
        denoise=args.denoise,
        mains=args.mains,
        min_confidence=args.min_confidence,
        params=dict(args.set),
        fetuses=args.fetuses,
        with_ecg=bool(args.fetal_ecg or args.average_beat),
        further=["clinical", *["average-beat"] * args.average_beat],
    )
    labels = filter(None, (args.reference, args.twin_reference))
    inputs = [*recording.files, *(file for path in labels for file in reference_files(path))]
    inputs += choices.files
    with replacing(args.out, inputs) as folder:
        result = with_uterine(picked_result(pipeline.traces), uterine_of(pipeline.raw))
        damage = damaged_stretches(pipeline.filtered)
        references = [_reference(args, path, whole, file_s, pipeline) for path, whole in wholes]
        fetuses, scores = each_fetus(result), paired_scores(result, references)
        readings = {
            k: read_result(doubted(own, references), pipeline.tuning.clinical())
            for k, own in fetuses.items()
        }
        record = run_record(pipeline, damage, inputs)
        for fetus, own in fetuses.items():
            (place := fetus_folder(folder, fetus)).mkdir(exist_ok=True)
            if fetus in scores:
                write_json(place / "scores.json", scores[fetus])
            _write_shape(args, pipeline, own, place, is_first=fetus == 1)
        if args.report:
            from fhrpipe.outputs.report.single import write_report

            write_report(pipeline, result, readings, references, record, folder)
        files = write_folder(result, readings, record, folder, args.out)
    findings = [f"{recording.path.name}: {n}" for n in (*recording.notes, *describe_damage(damage))]
    for (path, _), reference in zip(wholes, references, strict=True):
        findings += options.remarks(path, reference)
    doubts = [
        f"fetus {fetus}: " * (len(readings) > 1) + flag.sentence
        for fetus, reading in readings.items()
        for flag in reading.flags
    ]
    for note in (*findings, *_remarks(args, pipeline, result), *doubts):
        print(f"fhrpipe: {note}", file=sys.stderr)
    note_leftovers(args.out, [*files, RECORD])
    print(_outcome(pipeline, result, scores))
    print(f"Wrote {', '.join(files)} and {RECORD} to {args.out}")


def _whole_references(
    args: argparse.Namespace, recording: Recording
) -> list[tuple[Path, Reference]]:
    """Read them before any work, so that a bad one costs no time."""
    if args.reference is None:
        if args.twin_reference:
            raise InputError("--twin-reference is the second of two, and --reference is not given")
        options.check_unused(args)
    found = []
    for path in filter(None, (args.reference, args.twin_reference)):
        found.append(
            (path, whole := options.opened(args, path, recording.fs, recording.duration_s))
        )
        if args.reference_offset != "auto":
            aligned(whole, recording.duration_s, args.reference_offset or 0.0, None, path)
    return found


def _reference(
    args: argparse.Namespace, path: Path, whole: Reference, file_s: float, pipeline: Pipeline
) -> Reference:
    offset, result = args.reference_offset or 0.0, picked_result(pipeline.traces)
    guide = picked_result(pipeline.dataset(GUIDE)) if offset == "auto" else None
    reference = aligned(whole, file_s, offset, guide, path)
    reference = checked(cut_reference(reference, result.excerpt), [result])
    return against(reference, result, pipeline.chain.method)


def _write_shape(
    args: argparse.Namespace, pipeline: Pipeline, result: Result, folder: Path, *, is_first: bool
) -> None:
    if not (args.fetal_ecg or args.average_beat):
        return
    from fhrpipe.outputs.shape import write_average_beat, write_fetal_ecg

    if args.average_beat:
        if result.beats_s is None:
            raise InputError(f"--average-beat needs beats, and {pipeline.chain.method} finds none")
        if is_first or len(result.beats_s):  # A twin who is not seen must not cost the first.
            write_average_beat(pipeline, result.beats_s, folder)
    if args.fetal_ecg and is_first:  # It holds both.
        write_fetal_ecg(pipeline.fetal_ecg, args.fetal_ecg, folder)


def _remarks(args: argparse.Namespace, pipeline: Pipeline, result: Result) -> list[str]:
    name, remarks = pipeline.chain.method, []
    if pipeline.estimator.own_filter and (args.cancel or args.denoise):
        remarks.append(
            f"{name} removes the mother itself; --cancel and --denoise shape only "
            "--fetal-ecg and --average-beat"
        )
    if args.min_confidence and result.confidence is None:
        remarks.append(f"{name} gives no confidence, so --min-confidence withholds nothing")
    return remarks


def _outcome(pipeline: Pipeline, result: Result, scores: dict[int, dict[str, float]]) -> str:
    recording = pipeline.recording
    leads = name_leads(recording.abdominal) if result.lead == ALL_LEADS else result.lead
    if result.lead != ALL_LEADS and len(recording.abdominal) > 1:
        leads += f" (the best signal quality of {len(recording.abdominal)})"
    method = join_variant(pipeline.chain.method, pipeline.chain.variant)
    lines = [f"{recording.path.name}{' (simulated)' * recording.simulated}: {method} on {leads}"]
    guesses = each_fetus(picked_result(pipeline.traces, 0))
    for fetus, own in each_fetus(result).items():
        said = _lines(own, guesses[fetus], pipeline.min_confidence, scores.get(fetus, {}))
        lines += [f"Fetus {fetus}:", *(f"  {line}" for line in said)] if result.twin else said
    return "\n".join(lines)


def _lines(
    result: Result, guess: Result, min_confidence: float | None, scores: dict[str, float]
) -> list[str]:
    shown, lines = np.isfinite(result.fhr_bpm), []
    if shown.any():
        beats = "" if result.beats_s is None else f", {len(result.beats_s)} beats"
        median = np.median(result.fhr_bpm[shown])
        share = shown[result.time_s >= result.start_s].mean()
        lines.append(f"Rate shown {100 * share:.1f} % of the time, median {median:.1f} bpm{beats}")
    elif min_confidence and np.isfinite(guess.fhr_bpm).any():
        lines.append(
            f"No rate reaches --min-confidence {min_confidence:g}, so all of it is withheld"
        )
    else:
        lines.append("No fetal heart rate can be seen, so all of it is withheld")
    span_s = result.duration_s - result.start_s
    if np.isnan(result.fhr_bpm[inside(result.time_s - result.start_s, span_s)]).any():
        lines.append(f"Withheld: {in_words(map(asdict, gaps(result.withheld, result.start_s)))}")
    if scores:
        lines.append(options.score_line(scores))
    return lines
