"""`fhrpipe live`: its options. The work is in `following`, which is slow to import."""

import argparse
from pathlib import Path

from fhrpipe.catalog.params.track import DELAY_S, TrackParams

NOTICE = "Research software, not a medical device. It has no alarms."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = f"It writes the rows of fhr.csv to standard output. {NOTICE}"
    add = parser.add_argument
    add("--fs", type=float, metavar="HZ", help="rows per second; a replayed file may state it")
    add("--replay", type=Path, metavar="FILE", help="follow a recording at its own speed instead")
    add(
        "--delay",
        type=float,
        default=DELAY_S,
        metavar="S",
        help="no beat is given later than this, from 1 to 30 (default: %(default)g)",
    )
    add("--out", type=Path, metavar="DIR", help="also keep the signal and the results there")
    add("--leads", metavar="A,B", help="abdominal leads, by name or column number")
    add("--mains", type=int, choices=(50, 60), help="mains frequency (default: detected)")
    add(
        "--min-confidence",
        type=float,
        default=TrackParams.min_confidence,
        metavar="P",
        help="withhold what is less certain (default: %(default)g)",
    )


def run(args: argparse.Namespace) -> int:
    from fhrpipe.cli.following import follow

    return follow(args, NOTICE)
