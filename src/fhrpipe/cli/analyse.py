"""`fhrpipe analyse`: the clinical reading of one trace."""

import argparse
import sys
from collections import Counter
from pathlib import Path
from typing import Any


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="an fhr.csv, a CTG or a beat list")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="folder to write")
    parser.add_argument(
        "--fs",
        type=float,
        metavar="HZ",
        help="rate of a trace (default: 4) or of sample numbers, if the file states none",
    )
    parser.add_argument("--report", action="store_true", help="report.html, and the strip as a PDF")


def run(args: argparse.Namespace) -> None:
    from fhrpipe.analysis.clinical.sources import read_opened
    from fhrpipe.cli.output import note_leftovers
    from fhrpipe.core.staging import staged
    from fhrpipe.io.files import recording_files
    from fhrpipe.io.references.reference import open_trace
    from fhrpipe.io.result_folder.write import ANALYSIS, FHR, write_json

    trace = open_trace(args.file, fs=args.fs)
    reading = read_opened(args.file, trace)
    analysis = reading.to_json()
    with staged(args.out, recording_files(args.file)) as folder:
        write_json(folder / ANALYSIS, analysis)
        if args.report:
            from fhrpipe.outputs.report.single import write_trace_report

            write_trace_report(args.file, args.fs, reading, folder)
        written = sorted(path.name for path in folder.iterdir())
    for note in trace.notes:
        print(f"fhrpipe: {args.file.name}: {note}", file=sys.stderr)
    if args.file.resolve() != (args.out / FHR).resolve():
        note_leftovers(args.out, written)
    print("\n".join(_lines(analysis)))
    print(f"Wrote {', '.join(written)} to {args.out}")


def _lines(analysis: dict[str, Any]) -> list[str]:
    from fhrpipe.outputs.report.uterus_lines import uterus_lines

    named = {
        "baseline_bpm": "Baseline {:.0f} bpm",
        "variability_bpm": "Variability {:.1f} bpm ({band})",
        "rhythm_burden_percent": "Odd beats {:.1f} % (premature {premature_percent:.1f} %)",
        "stv_ms": "Short-term variation {:.1f} ms",
        "signal_loss_percent": "Signal loss {:.1f} %",
    }
    lines = [
        text.format(analysis[key], band=analysis["variability_class"] or "not classed", **analysis)
        for key, text in named.items()
        if analysis[key] is not None
    ]
    if analysis["baseline_bpm"] is not None:
        counts = (len(analysis[kind]) for kind in ("accelerations", "decelerations"))
        lines.append("Accelerations {}, decelerations {}".format(*counts))
    if typed := Counter(each["type"] or "untyped" for each in analysis["decelerations"]):
        lines.append(
            "Decelerations by type: " + ", ".join(f"{n} {kind}" for kind, n in typed.most_common())
        )
    lines += [f"{name}: {value}" for name, value in uterus_lines(analysis).items()]
    lines += [f"Not computed: {item['what']}: {item['why']}" for item in analysis["not_computed"]]
    return [*lines, *analysis["warnings"], analysis["notice"]]
