"""Benchmark contraction detection, from tocograms and abdominal leads, and deceleration types."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb
from scipy.optimize import linear_sum_assignment
from scipy.stats import mannwhitneyu

import fhrpipe
from benchmarks.labours import typing_scores
from benchmarks.measuring import Figure
from fhrpipe.analysis.uterus.contractions import find_contractions
from fhrpipe.core.model import TRACE_HZ

_OVERLAP_S = 5.0


def measure(data: Path) -> Iterator[Figure]:
    se, ppv, f1, pooled_f1 = toco_scores(data)
    label = f"Toco of CTU-UHB: the records' mean F1, with Se {se:.1f} and PPV {ppv:.1f}"
    yield Figure(label, f1, "%", at_least=84)
    yield Figure("The same: F1 over all contractions", pooled_f1, "%")
    marked = marked_intervals(data)
    pregnant = marked[marked["pregnant"]]
    yield Figure("`tpehgt`: AUC in the pregnant women", auc(pregnant), "", at_least=0.93)
    yield Figure("The same, with those who are not pregnant", auc(marked), "", at_least=0.93)
    for kind, rows in marked.groupby("contraction"):
        label = f"Of {len(rows)} intervals {'with' if kind else 'without'} a contraction"
        yield Figure(label, rows["found"].sum(), "hold one of ours")
    for kind, (count, se, ppv) in typing_scores(range(100, 140)).items():
        yield Figure(f"{count} simulated {kind} decelerations: Se", se, "", at_least=0.9)
        yield Figure("The same: PPV", ppv, "", at_least=0.9)
    analyses = [fhrpipe.analyse(path) for path in sorted(data.glob("ctg/ctu-uhb/*.hea"))]
    types = Counter(event["type"] for analysis in analyses for event in analysis["decelerations"])
    for kind, count in types.most_common():
        yield Figure(f"CTU-UHB: {kind or 'untyped'}", count, "decelerations")
    for code in ("tachysystole", "faint-toco", "sinusoidal"):
        flagged = sum(code in analysis["flags"] for analysis in analyses)
        yield Figure(f"Of its {len(analyses)} traces", flagged, f"have `{code}`")


def toco_scores(data: Path) -> tuple[float, float, float, float]:
    """Return the mean Se, PPV and F1 on CTU-UHB, and the pooled F1, matching one to one."""
    folder, counts = data / "ctg/ctu-uhb", []
    for record, true in pd.read_csv(folder / "contractions.csv").groupby("record"):
        detected = fhrpipe.analyse(folder / f"{record}.hea")["contractions"]
        spans = np.reshape([(event["start_s"], event["end_s"]) for event in detected], (-1, 2))
        starts_s = np.maximum(spans[:, :1], true["start_s"].values)
        ends_s = np.minimum(spans[:, 1:], true["end_s"].values)
        paired = ends_s - starts_s >= _OVERLAP_S
        counts.append((paired[linear_sum_assignment(~paired)].sum(), len(true), len(detected)))
    matched, true, detected = np.transpose(counts)
    totals = [true, np.maximum(detected, 1), (true + detected) / 2]
    se, ppv, f1 = np.mean(100 * matched / totals, axis=1)
    return se, ppv, f1, 200 * matched.sum() / (true + detected).sum()


def marked_intervals(data: Path) -> pd.DataFrame:
    """Return the mean activity in each interval of `tpehgt`, from its three unfiltered leads."""
    rows = []
    for header in sorted(data.glob("tpehgt/*.hea")):
        name = str(header.with_suffix(""))
        record = wfdb.rdrecord(name, channel_names=["EHG1", "EHG2", "EHG3"])
        activity = fhrpipe.uterine_activity(record.p_signal.T, record.fs)
        peaks_s = [event.peak_s for event in find_contractions(activity)]
        marks = wfdb.rdann(name, "atr")
        spans_s = np.reshape(marks.sample / record.fs, (-1, 2))
        for (start_s, end_s), note in zip(spans_s, marks.aux_note[::2], strict=True):
            mean = np.nanmean(activity[int(start_s * TRACE_HZ) : int(end_s * TRACE_HZ)])
            detected = any(start_s <= peak_s <= end_s for peak_s in peaks_s)
            rows.append(("_n" not in header.name, note == "BC", mean, detected))
    return pd.DataFrame(rows, columns=["pregnant", "contraction", "mean", "found"])


def auc(intervals: pd.DataFrame) -> float:
    """Return the area under the ROC curve of the mean activity, as a test for a contraction."""
    inside = intervals["mean"][intervals["contraction"]]
    outside = intervals["mean"][~intervals["contraction"]]
    return float(mannwhitneyu(inside, outside).statistic / len(inside) / len(outside))
