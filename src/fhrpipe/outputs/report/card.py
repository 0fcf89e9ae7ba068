"""A recording's summary for the report's lists: its alerts, main figures and sparkline."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from fhrpipe.catalog.chain import Chain
from fhrpipe.core.model import Floats
from fhrpipe.outputs.report.attention import Alert, alerts
from fhrpipe.outputs.report.content import RecordingView
from fhrpipe.outputs.report.lines import reading_lines, score_lines
from fhrpipe.outputs.wording import number

SPARK_POINTS = 120
SPARK_BPM = (50, 210)
_SCORES = ("one_minus_ro", "chance_one_minus_ro", "f1", "chance_f1")
_TILES = ("Baseline", "Variability", "Accelerations", "Decelerations")


@dataclass(frozen=True)
class RecordingCard:
    """A recording without its arrays, so that a report can keep every recording's in memory."""

    case: RecordingView
    alerts: list[Alert]
    scores: dict[Chain | None, dict[str, float]]
    """The scores of each chain's picked lead, for the first fetus."""
    tiles: dict[str, str]
    """The main trace's chief figures, as text by name."""
    source: str | None
    """The main trace's method and lead."""
    chance: float | None
    """The 1−RO of its reference's median rate."""
    spark: str
    reference_spark: str
    """The sparklines as SVG paths, in which x counts points and y is the negative rate in bpm."""
    ecg_note: str | None
    has_twin: bool


def card(
    case: RecordingView, known_failures: Collection[Chain], ecg_note: str | None
) -> RecordingCard:
    """Summarise a recording. `ecg_note` says which part of its ECG the report holds, if not all."""
    main, tiles = case.main, dict[str, str]()
    if main is not None:
        reading = reading_lines(main.analysis)
        tiles = score_lines({key: main.scores[key] for key in _SCORES if key in main.scores})
        tiles[case.gap_name] = reading["Signal loss"]
        if main.analysis["baseline_bpm"] is not None:
            tiles |= {name: reading[name] for name in _TILES}
        elif np.isfinite(main.shown.fhr_bpm).any():
            tiles["Median rate"] = number(float(np.nanmedian(main.shown.fhr_bpm)), "bpm", digits=0)
        for twin in case.main_traces[1:]:
            tiles["Twin's baseline"] = reading_lines(twin.analysis)["Baseline"]
    reference_bpm = case.for_fetus(main).reference_bpm if main else case.reference_bpm
    return RecordingCard(
        case=replace(case, rows=[], reference=None, damage=[], signals={}, uterine=None),
        alerts=alerts(case, known_failures),
        scores={row.chain: row.scores for row in case.rows if row.picked and row.fetus == 1},
        tiles=tiles,
        source=main.source if main else None,
        chance=main.scores.get("chance_one_minus_ro") if main else None,
        spark=_sparkline(main.shown.fhr_bpm if main else None, case.used),
        reference_spark=_sparkline(reference_bpm, case.used),
        ecg_note=ecg_note,
        has_twin=len(case.main_traces) > 1,
    )


def _sparkline(bpm: Floats | None, used: slice) -> str:
    """Return an SVG path of the median rate in each slice of time. Mostly empty slices are gaps."""
    if bpm is None:
        return ""
    bpm, path, command = bpm[used], [], "M"
    parts = np.array_split(bpm, min(SPARK_POINTS, len(bpm)))
    for x, part in zip(np.linspace(0, SPARK_POINTS, len(parts)), parts, strict=True):
        finite = part[np.isfinite(part)]
        drawn = 2 * len(finite) >= len(part)
        if drawn:
            path.append(f"{command}{x:.0f} {-np.clip(np.median(finite), *SPARK_BPM):.0f}")
        command = "L" if drawn else "M"
    return "".join(path)
