"""The accuracy and false rates of `track`, also where the workflow has no labels to score with.

python -m benchmarks.tracking DATA_ROOT [PART ...]
"""

import argparse
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import fhrpipe
from benchmarks.adults import adults as adult_recordings
from benchmarks.held_out_labours import held_out_labours
from benchmarks.track_cases import SET_A_RECORDS, read_labelled
from benchmarks.unseen_cases import ARTEFACTS, MOTHERS, unseen_case
from fhrpipe.analysis.clinical.inputs import analyse_result
from fhrpipe.analysis.clinical.reading import analyse_trace
from fhrpipe.analysis.metrics.beats import beat_scores
from fhrpipe.analysis.metrics.rate import OUTLIER_BPM
from fhrpipe.analysis.metrics.reference import in_scored_span
from fhrpipe.analysis.trace import overlap_s
from fhrpipe.core import process
from fhrpipe.core.model import Floats, Recording
from fhrpipe.core.rate_and_beats import RateAndBeats
from fhrpipe.core.rates import rate_at
from fhrpipe.simulator import stress_cases
from fhrpipe.simulator.stress import FS, StressSignal, build_case, stress_signal
from fhrpipe.simulator.stress_cases import StressCase

Row = dict[str, object]
_EACH_LEAD = (0, 1, 2, 3)
_RATE_COLUMNS = ("shown", "1-RO", "slow shown", "slow 1-RO")
_COLUMNS = (*_RATE_COLUMNS, "F1", "maternal F1", "maternal PPV", "flagged")
_COUNTS = ("decelerations", "listed", "or flagged")
_CONFIDENT = 0.95
_SLOW_BPM = 100
_GONE_S = 120.0


def run(samples: Floats, fs: float = FS, fetuses: int = 1, **params: float) -> RateAndBeats:
    return fhrpipe.estimate(fhrpipe.from_arrays(samples, fs), fetuses=fetuses, params=params)


def _rates(result: RateAndBeats, true_bpm: Floats | None) -> Row:
    """Return the share of the time with a rate, and with a right one. With no fetus none is."""
    scored = in_scored_span(result.time_s, result.duration_s)
    if true_bpm is None:
        return {"shown": 100 * np.isfinite(result.fhr_bpm[scored]).mean()}
    errors = (result.fhr_bpm - true_bpm)[scored & np.isfinite(true_bpm)]
    return {
        "shown": 100 * np.isfinite(errors).mean(),
        "1-RO": 100 * np.mean(np.abs(errors) < OUTLIER_BPM),
    }


def _f1(result: RateAndBeats, truth_s: Floats) -> float:
    return beat_scores(result.beats_s, truth_s, result.duration_s)["f1"]


def _scored(
    group: str, name: str, case: StressSignal, alone: Iterable[int], **params: float
) -> Iterator[Row]:
    """Score all leads together, and then some of them alone."""
    for lead in (None, *alone):
        samples = case.samples if lead is None else case.samples[lead % len(case.samples)]
        result = run(samples, fetuses=1 if case.twin_beats_s is None else 2, **params)
        row: Row = {"group": group, "leads": "all" if lead is None else "one", "lead": lead}
        row |= {"name": name, "confidence": result.confidence.mean()}
        if case.maternal_beats_s is not None:
            scores = beat_scores(result.maternal_beats_s, case.maternal_beats_s, result.duration_s)
            row |= {"maternal F1": scores["f1"], "maternal PPV": scores["ppv"]}
        if case.twin_beats_s is not None:
            row["flagged"] = 100.0 * ("twin-identity" in result.flags + result.twin.flags)
        if not len(case.beats_s):
            yield row | _rates(result, None)
            continue
        truths = [case.beats_s] if case.twin_beats_s is None else [case.beats_s, case.twin_beats_s]
        hearts = (result, result.twin)[: len(truths)]
        order = max(truths, truths[::-1], key=lambda each: sum(map(_f1, hearts, each)))
        for heart, truth_s in zip(hearts, order, strict=True):
            yield row | _rates(heart, rate_at(heart.time_s, truth_s)) | {"F1": _f1(heart, truth_s)}


def _labours(data: Path) -> dict[str, StressSignal]:
    paths = sorted(data.glob("adfecgdb/*.edf"))
    return {path.stem: StressSignal(*read_labelled(path, f"{path.name}.qrs")) for path in paths}


def _set_a(data: Path) -> Iterator[tuple[str, StressSignal]]:
    for name in SET_A_RECORDS:
        yield (
            name,
            StressSignal(*read_labelled(data / f"cinc2013-set-a/{name}.hea", f"{name}.fqrs")),
        )


def _abdomen(recording: Recording) -> Floats:
    return recording.read(0, recording.n_samples)[: len(recording.abdominal)]


def adfecgdb(data: Path) -> Iterator[Row]:
    for name, case in _labours(data).items():
        yield from _scored("adfecgdb", name, case, _EACH_LEAD)


def set_a(data: Path) -> Iterator[Row]:
    for name, case in _set_a(data):
        rows = list(_scored("the 68", name, case, _EACH_LEAD))
        yield from rows
        yield max(rows[1:], key=lambda row: row["confidence"]) | {"leads": "most confident"}


def set_b(data: Path) -> Iterator[Row]:
    """There are no labels. Each lead alone is compared with all four, where those are confident."""
    for path in sorted(data.glob("cinc2013-set-b/*.hea")):
        samples, row = _abdomen(fhrpipe.read(path)), {"group": "set-b", "name": path.stem}
        whole = run(samples)
        yield row | {"leads": "all"} | _rates(whole, None)
        confident_bpm = np.where(whole.confidence >= _CONFIDENT, whole.fhr_bpm, np.nan)
        for lead in _EACH_LEAD if np.isfinite(confident_bpm).mean() > 0.5 else ():
            yield row | {"leads": "one", "lead": lead} | _rates(run(samples[lead]), confident_bpm)


def muscle(data: Path) -> Iterator[Row]:
    for name, case in stress_cases.LADDER.items():
        alone = _EACH_LEAD if case.k == 1 else [3]
        yield from _scored(f"muscle, {case.group}", name, stress_signal(data, name), alone)


def motion(data: Path) -> Iterator[Row]:
    """The maternal beats are scored against those of the recording without the noise."""
    maternal_s = {name: run(case.samples).maternal_beats_s for name, case in _labours(data).items()}
    for name, case in stress_cases.MOTION_LADDER.items():
        simulated = stress_signal(data, name)
        simulated = StressSignal(simulated.samples, simulated.beats_s, maternal_s[case.subject])
        alone = [case.seed] if case.k in (0.5, 1) else []
        yield from _scored(f"motion, {case.group}", name, simulated, alone)


def rhythms(data: Path) -> Iterator[Row]:
    for name, case in stress_cases.MIXTURES.items():
        yield from _scored(case.group, name, stress_signal(data, name), _EACH_LEAD)


def _with_a_lead(data: Path, cases: dict[str, StressCase], what: str) -> Iterator[Row]:
    for index, (name, case) in enumerate(cases.items()):
        yield from _scored(f"{what}, {case.group}", name, stress_signal(data, name), [index % 4])


def artefacts(data: Path) -> Iterator[Row]:
    return _with_a_lead(data, stress_cases.HARD_FETUS, "a fetus")


def no_fetus(data: Path) -> Iterator[Row]:
    return _with_a_lead(data, stress_cases.NO_FETUS | stress_cases.HARD_NO_FETUS, "no fetus")


def twins(data: Path) -> Iterator[Row]:
    for name, case in stress_cases.TWINS.items():
        alone = (case.seed % 4, (case.seed + 2) % 4)
        simulated = stress_signal(data, name)
        yield from _scored(f"twins, {case.group}", name, simulated, alone)
        yield from _scored("twins, in blocks of 40 s", name, simulated, alone[:1], block_s=40)
        for leads, samples in (("all", simulated.samples), ("one", simulated.samples[alone[0]])):
            result = run(samples)
            row = {"group": "twins, one asked for", "name": name, "leads": leads}
            best = max(_f1(result, each) for each in (simulated.beats_s, simulated.twin_beats_s))
            yield row | {"F1": best, "flagged": 100.0 * ("twins" in result.flags)}


def singletons(data: Path) -> Iterator[Row]:
    """How often a second fetus is shown, when two are asked for and there is one."""
    patterns = ("adfecgdb/*.edf", "cinc2013-set-[ab]/*.hea", "nifecgdb/*.edf", "nifeadb/*.hea")
    for index, path in enumerate(path for each in patterns for path in sorted(data.glob(each))):
        recording = fhrpipe.read(path)
        samples = _abdomen(recording)[:, : round(120 * recording.fs)]
        for leads, part in (("all", samples), ("one", samples[index % len(samples)])):
            row = {"group": "a second fetus in singletons", "name": path.stem, "leads": leads}
            yield row | _rates(run(part, recording.fs, fetuses=2).twin, None)


def unseen(data: Path) -> Iterator[Row]:
    for index, kind in enumerate([*ARTEFACTS, *MOTHERS]):
        for fetus, what in ((False, "no fetus"), (True, "a fetus")):
            case = unseen_case(data, kind, fetus=fetus, seed=index)
            yield from _scored(f"{what}, {kind}", kind, case, [index % 4])


def unusual(data: Path) -> Iterator[Row]:
    return _with_a_lead(data, stress_cases.UNUSUAL_FETUS, "an unusual fetus")


def adults(data: Path) -> Iterator[Row]:
    for group, name, case in adult_recordings(data):
        row = {"group": f"adults, {group}", "name": name, "leads": "all"}
        yield row | _rates(run(case.samples, case.fs), None)


def _decelerating(data: Path, cases: dict[str, StressCase], what: str) -> Iterator[Row]:
    """Also count the true decelerations, those that are listed, and those listed or flagged."""
    for name, case in cases.items():
        simulated = build_case(data, case)
        result = run(simulated.samples)
        true_bpm = rate_at(result.time_s, simulated.beats_s)
        slow = _rates(result, np.where(true_bpm < _SLOW_BPM, true_bpm, np.nan))
        row: Row = {"group": f"{what}, {case.group}", "name": name, "leads": "all"}
        row |= _rates(result, true_bpm) | {"slow shown": slow["shown"], "slow 1-RO": slow["1-RO"]}
        truth, reading = analyse_trace(true_bpm).decelerations, analyse_result(result)
        known = [*reading.decelerations, *reading.suspect_gaps]
        yield row | {
            "decelerations": len(truth),
            "listed": sum(overlap_s(event, reading.decelerations) > 0 for event in truth),
            "or flagged": sum(overlap_s(event, known) > 0 for event in truth),
        }


def labours(data: Path) -> Iterator[Row]:
    return _decelerating(data, stress_cases.LABOURS, "labours")


def held_out(data: Path) -> Iterator[Row]:
    return _decelerating(data, held_out_labours(data), "held-out labours")


def vanishing(data: Path) -> Iterator[Row]:
    """The labours with a fetus that vanishes, from one lead or four, and also in motion."""
    for case in (case for case in stress_cases.LABOURS.values() if case.lead is None):
        pair = case.seed // 2
        k, lead = (1, None) if pair % 2 else (0.5, 0)
        noisy = replace(case, k=k, lead=lead, artefact="motion", artefact_uv=(0, 20, 30)[pair % 3])
        result = run(build_case(data, replace(noisy, gone_s=_GONE_S)).samples)
        shown = np.isfinite(result.fhr_bpm[result.time_s > _GONE_S + 2]).mean()
        yield {"group": "labours, after it vanishes", "leads": "any", "shown": 100 * shown}


_PARTS = (adfecgdb, set_a, set_b, muscle, motion, rhythms, artefacts, no_fetus, twins, singletons)
_MORE_PARTS = (unseen, unusual, adults, labours, held_out, vanishing)
PARTS = {part.__name__.replace("_", "-"): part for part in (*_PARTS, *_MORE_PARTS)}


def summary(rows: Iterable[Row]) -> str:
    """Return the mean of each group's recordings, its worst, and its total counts."""
    table = pd.DataFrame(rows)
    groups = table.groupby(["group", "leads"], sort=False)
    means = groups[[column for column in _COLUMNS if column in table]].mean()
    means.insert(0, "count", groups.size())
    if "1-RO" in means:
        means.insert(2, "right when shown", 100 * means["1-RO"] / means["shown"])
    means["worst F1"] = groups["F1"].min() if "F1" in table else np.nan
    means = means.join(groups[[column for column in _COUNTS if column in table]].sum())
    return means.dropna(axis=1, how="all").to_string(float_format="{:.2f}".format, na_rep="")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data_root", type=Path, help="folder of the public recordings")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()}")
    process.prepare()
    for name in args.parts or PARTS:
        print(summary(PARTS[name](args.data_root)), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
