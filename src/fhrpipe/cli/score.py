"""`fhrpipe score`: a result that is already there, against a reference."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from fhrpipe.cli import reference as options
from fhrpipe.core.arguments import positive

if TYPE_CHECKING:
    from fhrpipe.core.model import Reference
    from fhrpipe.core.result import Result

_SCORES = "scores.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("result", type=Path, metavar="RESULT", help="a folder of estimate, a beat list or a trace")
    add("--reference", type=Path, required=True, metavar="FILE", help="true beats or a CTG")
    add("--twin-reference", type=Path, metavar="FILE", help="the other twin's, in either order")
    add("--out", type=Path, required=True, metavar="DIR", help="folder for scores.json")
    options.add_options(add)
    add("--tolerance", type=float, metavar="S", help="for a beat to match (default: 0.05)")
    add("--fs", type=float, metavar="HZ", help="rate of sample numbers, if a file states none")
    add("--duration", type=float, metavar="S", help="of the recording, for a beat list or trace")


def run(args: argparse.Namespace) -> None:
    from fhrpipe.analysis.metrics.checks import settled
    from fhrpipe.analysis.metrics.reference import tolerance
    from fhrpipe.analysis.pairing import paired_scores
    from fhrpipe.core.result import each_fetus
    from fhrpipe.core.staging import check_folder, staged
    from fhrpipe.io.files import reference_files
    from fhrpipe.io.references.kinds import own_method
    from fhrpipe.io.result_folder.read import own_folder, read_folder
    from fhrpipe.io.result_folder.write import FHR, fetus_folder, write_json

    check_folder(args.out)
    tolerance_s = tolerance("--tolerance", args.tolerance)
    for name in ("fs", "duration"):
        if getattr(args, name) is not None:
            positive(f"--{name}", getattr(args, name))
    paths: list[Path] = [*filter(None, (args.reference, args.twin_reference))]
    inputs = [file for path in paths for file in reference_files(path)]
    if folder := own_folder(args.result):
        result = read_folder(folder)
        if (fetus_folder(folder, 2) / FHR).is_file():
            result = replace(result, twin=read_folder(fetus_folder(folder, 2)))
        file_s = result.excerpt.file_s if result.excerpt else result.duration_s
        wholes = [options.opened(args, path, args.fs or result.fs, file_s) for path in paths]
        notes = ["--duration is left out: the folder states it"] * bool(args.duration)
    else:
        inputs += reference_files(args.result)
        result, whole, notes = _of_file(args)
        wholes = [whole, *(options.opened(args, p, args.fs, result.duration_s) for p in paths[1:])]
    method, references = own_method(folder / FHR) if folder else "", []
    for path, whole in zip(paths, wholes, strict=True):
        references.append(settled(whole, result, args.reference_offset or 0.0, path, method))
        notes += options.remarks(path, references[-1])
    scores = paired_scores(result, references, tolerance_s)
    names = {fetus: str(fetus_folder(Path(), fetus) / _SCORES) for fetus in each_fetus(result)}
    with staged(args.out, inputs, names.values()) as staging:
        for fetus, own in scores.items():
            write_json(staging / names[fetus], own)
    for note in (*notes, *(each for own in scores.values() for each in own.get("warnings", ()))):
        print(f"fhrpipe: {note}", file=sys.stderr)
    for fetus, own in scores.items():
        print(f"Fetus {fetus}: " * bool(result.twin) + options.score_line(own))
    print(f"Wrote {' and '.join(names[fetus] for fetus in scores)} to {args.out}")


def _of_file(args: argparse.Namespace) -> tuple["Result", "Reference", list[str]]:
    """Most lists state no length. Labels after the last beat are misses, so they extend it."""
    from fhrpipe.analysis.metrics.alignment import find_lag
    from fhrpipe.core.excerpt import choose, cut_result
    from fhrpipe.io.references.beat_lists import Clues
    from fhrpipe.io.references.reference import open_reference
    from fhrpipe.io.references.reviewed import reviewed_span
    from fhrpipe.io.result_folder.read import as_result, end_s

    found = open_reference(args.result, Clues(fs=args.fs, duration_s=args.duration, sparse=True))
    duration_s, notes = args.duration or end_s(found), [*options.remarks(args.result, found)]
    if span_s := reviewed_span(args.result):
        duration_s = args.duration or span_s[1]
    whole = options.opened(args, args.reference, args.fs, duration_s or None)
    if found.kind != "ctg" and not args.duration:
        offset_s = args.reference_offset or 0.0
        if offset_s == "auto":
            lag = duration_s and find_lag(as_result(args.result, found, duration_s, None), whole)
            offset_s = lag.offset_s if lag else 0.0
        if whole.kind != "ctg" or not duration_s:
            duration_s = max(duration_s, end_s(whole) + offset_s)
        taken = f"the recording was taken to last {duration_s:.1f} s; --duration sets that"
        notes += [] if span_s else [taken]
    notes += [flag.sentence for flag in found.doubts]
    result = as_result(args.result, found, duration_s, args.fs)
    if span_s and (excerpt := choose(args.result, duration_s, *span_s)):
        notes.append(f"only {excerpt.start_s:g} to {excerpt.end_s:g} s were reviewed, and count")
        result = cut_result(result, excerpt)
    return result, whole, notes
