"""The stream at its usual delay: accuracy, false rates, latency, and cost in time and memory."""

import pickle
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

import fhrpipe
from benchmarks.inputs import labour
from benchmarks.measuring import Figure, seconds
from benchmarks.track_cases import SET_A_RECORDS, read_labelled
from benchmarks.unseen_cases import ARTEFACTS, MOTHERS, unseen_case
from fhrpipe.analysis.metrics.beats import beat_scores
from fhrpipe.analysis.metrics.reference import EDGE_S
from fhrpipe.core.model import TRACE_HZ, Floats
from fhrpipe.methods.track.live.steps import StreamOutput, concatenate_outputs
from fhrpipe.simulator.mixtures import VANISHED_S
from fhrpipe.simulator.stress import FS, stress_signal
from fhrpipe.simulator.stress_cases import CASES, HARD_NO_FETUS, LADDER, MIXTURES, NO_FETUS

_SETTLED_S = 15.0
_SETTLED_ROWS = round(_SETTLED_S * TRACE_HZ)
_CHUNK = round(0.1 * FS)
_GAP_AT_S, _GAPS_S = 30.0, (0.5, 3.3, 20.7, 90.2)
_STRETCH_S = 600
Parts = list[tuple[float, StreamOutput]]
"""What each push returned, with the seconds of signal that had come by then."""


def measure(data: Path) -> Iterator[Figure]:
    for part in (accuracy, honesty, promptness, cost, endurance):
        yield from part(data)


def played(samples: Floats, chunk: int = _CHUNK) -> Parts:
    stream, n = fhrpipe.Stream(FS, len(samples)), samples.shape[1]
    parts = [
        (min(at + chunk, n) / FS, stream.push(samples[:, at : at + chunk]))
        for at in range(0, n, chunk)
    ]
    return [*parts, (n / FS, stream.close())]


def _whole(samples: Floats) -> StreamOutput:
    return concatenate_outputs([part for _, part in played(samples, samples.shape[1])])


def labours(data: Path) -> Iterator[tuple[Floats, Floats]]:
    return (read_labelled(path, f"{path.name}.qrs") for path in sorted(data.glob("adfecgdb/*.edf")))


def set_a(data: Path) -> Iterator[tuple[Floats, Floats]]:
    return (
        read_labelled(data / "cinc2013-set-a" / f"{name}.hea", f"{name}.fqrs")
        for name in SET_A_RECORDS
    )


def accuracy(data: Path) -> Iterator[Figure]:
    def stressed(names: Iterable[str], group: str) -> Iterator[tuple[Floats, Floats]]:
        for name in (name for name in names if CASES[name].group == group):
            simulated = stress_signal(data, name)
            yield simulated.samples, simulated.beats_s

    for what, cases, least in (
        ("`adfecgdb`", labours(data), 99.7),
        ("the 68 of set-a", set_a(data), 99),
        ("the muscle ladder at k = 1", stressed(LADDER, "k=1"), 95),
        ("block at 55 bpm", stressed(MIXTURES, "heart-block"), 98),
        ("a deceleration to 60", stressed(MIXTURES, "deceleration"), 98),
        ("bigeminy", stressed(MIXTURES, "bigeminy"), 98),
    ):
        mean = float(np.mean([_f1(samples, beats_s) for samples, beats_s in cases]))
        yield Figure(f"Live, F1 on {what}", mean, "%", at_least=least)


def _f1(samples: Floats, truth_s: Floats) -> float:
    start_s = _SETTLED_S - EDGE_S  # The scores leave out the edges.
    found_s, duration_s = _whole(samples).beats_s, samples.shape[1] / FS
    return beat_scores(found_s - start_s, truth_s - start_s, duration_s - start_s)["f1"]


def honesty(data: Path) -> Iterator[Figure]:
    def absent() -> Iterator[tuple[str, Floats]]:
        return ((name, stress_signal(data, name).samples) for name in NO_FETUS | HARD_NO_FETUS)

    alone = ((name, x[[k % len(x)], : round(60 * FS)]) for k, (name, x) in enumerate(absent()))
    unseen = (
        (kind, unseen_case(data, kind, fetus=False, seed=k).samples)
        for k, kind in enumerate([*ARTEFACTS, *MOTHERS])
    )
    for what, cases in (("", absent()), (", one lead", alone), (", unfitted kinds", unseen)):
        shown = {name: 100 * np.isfinite(_whole(samples).fhr_bpm) for name, samples in cases}
        early, late = (
            {name: float(each[part].mean()) for name, each in shown.items()}
            for part in (slice(_SETTLED_ROWS), slice(_SETTLED_ROWS, None))
        )
        what = f"Live, no fetus{what}: rate shown"
        over = ", ".join(f"{name} {share:.0f} %" for name, share in late.items() if share > 2)
        mean = float(np.mean([*late.values()]))
        yield Figure(f"{what}, mean of {len(late)} (over 2 %: {over or 'none'})", mean, "%", 2)
        yield Figure(f"{what} in the first 15 s", float(np.mean([*early.values()])), "%")


def promptness(data: Path) -> Iterator[Figure]:
    first_s, back_s = [], []
    for samples, _ in labours(data):
        first_s.append(_rate_comes_s(played(samples[:, : round(20 * FS)]), 0))
        for gap_s in _GAPS_S:
            end_s = _GAP_AT_S + gap_s
            with_gap = samples[:, : round((end_s + 10) * FS)].copy()
            with_gap[:, round(_GAP_AT_S * FS) : round(end_s * FS)] = np.nan
            back_s.append(_rate_comes_s(played(with_gap), end_s) - end_s)
    yield Figure("Live, first rate on `adfecgdb`, worst", max(first_s), "s", at_most=6)
    yield Figure("Live, its return after gaps of 0.5–90 s, worst", max(back_s), "s", at_most=4)

    lasted_s = []
    for name in (name for name, case in MIXTURES.items() if case.rhythm == "vanishing"):
        simulated = stress_signal(data, name)
        output, last_s = (
            _whole(simulated.samples),
            simulated.beats_s[simulated.beats_s < VANISHED_S[0]][-1],
        )
        shown = np.isfinite(output.fhr_bpm) & (output.time_s < VANISHED_S[1])
        lasted_s.append(output.time_s[shown].max() - last_s)
    what = "Live, the fetus vanishes: last rate after its last beat, worst"
    yield Figure(what, max(lasted_s), "s", at_most=3)


def _rate_comes_s(parts: Parts, after_s: float) -> float:
    """Return when the first rate for a time after `after_s` was returned."""
    shown = (now_s for now_s, f in parts if np.isfinite(f.fhr_bpm[f.time_s >= after_s]).any())
    return next(shown, np.inf)


def cost(data: Path) -> Iterator[Figure]:
    recording = labour(data)
    samples = recording.read(0, recording.n_samples)
    live = seconds(lambda: played(samples))
    ratio = live / seconds(lambda: fhrpipe.estimate(recording))
    yield Figure("Live, 4 leads at 1 kHz in chunks of 0.1 s", ratio, "× `track`", at_most=10)
    yield Figure("The same, as a share of one core", 100 * live / recording.duration_s, "%")


def endurance(data: Path, hours: float = 24) -> Iterator[Figure]:
    """Compare an old stream with a new one. They are fed in turn, so both see the same load."""
    recording = labour(data)
    chunks = np.split(recording.read(0, recording.n_samples), 300, axis=1)
    old, young = fhrpipe.Stream(FS), fhrpipe.Stream(FS)
    for stream, age_s in ((old, round(3600 * hours)), (young, _STRETCH_S)):
        for second in range(age_s):
            stream.push(chunks[second % len(chunks)])
    spent, held = np.zeros((2, 2))
    for second in range(_STRETCH_S):
        for k, stream in enumerate((old, young)):
            start = time.process_time()
            stream.push(chunks[second % len(chunks)])
            spent[k] += time.process_time() - start
            held[k] += len(pickle.dumps(stream)) if second % 10 == 0 else 0
    for what, (late, early) in (("time per chunk", spent), ("memory held", held)):
        what = f"Live, {what} after {hours:g} hours"
        yield Figure(what, late / early, "× that after 10 minutes", at_most=1.2)
