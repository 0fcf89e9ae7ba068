"""The names and columns of the files in a result folder."""

from collections.abc import Iterable
from pathlib import Path

from fhrpipe.core.layout import TWIN

FORMAT_VERSION = 1

RECORD = "estimate.json"
"""What was run on which recording, with the flags and a list of the other files."""
CHECKSUMS = ".fhrpipe-result.json"
"""The SHA-256 of each file that we wrote into the folder."""
FHR, BEATS, MATERNAL_BEATS = "fhr.csv", "beats.csv", "maternal_beats.csv"
ANNOTATIONS, UTERINE = "beats.fqrs", "uterine.csv"
ANALYSIS, SCORES = "analysis.json", "scores.json"
REPORT, STRIP, RHYTHM = "report.html", "strip.pdf", "rhythm.png"
LIVE_SIGNAL = "signal.csv"

RESULT_FILES = (RECORD, FHR, BEATS, MATERNAL_BEATS, ANNOTATIONS, UTERINE, ANALYSIS)
"""These are read together, so no other file may have one of their names, even an unused one."""
REPORT_FILES = (REPORT, STRIP, RHYTHM)
AVERAGE_BEAT_FILES = ("average_beat.csv", "average_beat.json", "average_beat.png")
FETAL_ECG_FILES = {"wfdb": ("fetal_ecg.hea", "fetal_ecg.dat"), "edf": ("fetal_ecg.edf",)}
"""By format, with the main file first."""

COLUMNS = {
    FHR: {"time_s": "time_s", "fhr_bpm": "fhr_bpm", "confidence": "confidence"},
    BEATS: {"time_s": "beats_s", "confidence": "beat_confidence"},
    MATERNAL_BEATS: {"time_s": "maternal_beats_s", "confidence": "maternal_confidence"},
}
"""For each table, the attribute of a result that fills each of its columns."""
LIVE_COLUMNS = ("maternal_bpm", "withheld")
"""The further columns of the `fhr.csv` of `fhrpipe live`."""
UTERINE_HEADER = "time_s,uterine_activity"
SIGNATURE_KEYS = {RECORD: "fhrpipe", ANALYSIS: "signal_loss_over_limit", SCORES: "right_when_shown"}
"""A key that every release has written, which tells our JSON file from another of its name."""


def fetus_folder(folder: Path, fetus: int) -> Path:
    """Return the folder that holds the files of fetus 1 or 2."""
    return folder if fetus == 1 else folder / TWIN


def with_twin(names: Iterable[str]) -> list[str]:
    """Return file names, each with the relative path of the same file of the second fetus."""
    return [path for name in names for path in (name, f"{TWIN}/{name}")]
