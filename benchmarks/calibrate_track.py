"""Fit the confidence of `track`, and check it on recordings that were left out of the fit.

python -m benchmarks.calibrate_track DATA_ROOT

It prints the weights of the confidence of `track`, a reliability table, and what is shown under
each kind of artefact by weights that were fitted without that kind.
"""

import argparse
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import optimize, special

from benchmarks.track_cases import Case, cases
from fhrpipe.analysis.metrics.beats import match
from fhrpipe.analysis.metrics.calibration import Tally
from fhrpipe.analysis.metrics.rate import OUTLIER_BPM
from fhrpipe.analysis.metrics.reference import inside, labelled
from fhrpipe.catalog.params.track import TrackParams
from fhrpipe.core.model import Floats, Ints, Mask, trace_times
from fhrpipe.core.rates import rate_at
from fhrpipe.methods.maternal.finder import mother_of
from fhrpipe.methods.track.candidate import Hearts
from fhrpipe.methods.track.confidence import (
    KNOTS,
    OFFSET,
    Weights,
    chance,
    combined,
    measure,
    set_chance,
)
from fhrpipe.methods.track.estimator import searched
from fhrpipe.methods.track.quality import Clues

_LUCK = 0.22
"""How often a false train is right all the same, where there is a fetus."""
_ABSENT_WEIGHT = 3.0
"""Showing a fetus that is not there is this much worse than any other error."""
_WRONG_RATE_WEIGHT = 2.0
"""A wrong rate is read as a finding, and so costs this much more than a right one gains."""
_AT_MOST = {"slow": -8.0, "fast": -14.0, "wide": -5.0, "locked_in_passing": -4.0}
"""What counts against a faint train beforehand, however few of the cases need it."""
_RIDGE = 10.0
"""Firm, since the beats of one recording are far from independent."""
_LEAST_RISE = 0.02
_FOLDS = 5


@dataclass(frozen=True)
class Marked:
    """What was found in a case, and which of its beats and 4 Hz samples are right."""

    source: str
    artefact: str
    skipped: Floats
    clues: dict[str, Clues]
    known: Floats
    """For each beat, the chance that the rules which are not fitted give it."""
    has_fetus: bool
    beats: Ints
    """The beats that can be scored."""
    beats_right: Mask
    intervals: Ints
    """The interval that holds each sample that can be scored."""
    rates_right: Mask

    def confidences(self, weights: Weights, curve: Sequence[float]) -> tuple[Floats, Floats]:
        return combined(self.clues, self.known, self.skipped, weights, curve)


def mark(case: Case, hearts: Hearts) -> Marked:
    truth_s, duration_s = case.beats_s, case.signals.duration_s
    beats_s, times_s, absent = hearts.fetus.beats_s, trace_times(duration_s), not len(truth_s)
    beats = np.flatnonzero(inside(beats_s, duration_s) & (labelled(beats_s, truth_s) | absent))
    found, true = rate_at(times_s, beats_s), rate_at(times_s, truth_s)
    scored = inside(times_s, duration_s) & np.isfinite(found) & (np.isfinite(true) | absent)
    return Marked(
        source=case.source,
        artefact=case.artefact,
        known=set_chance(hearts),
        skipped=hearts.fetus.skipped,
        clues=measure(hearts),
        has_fetus=not absent,
        beats=beats,
        beats_right=match(beats_s, truth_s)[beats] >= 0,
        intervals=np.searchsorted(beats_s, times_s[scored], side="right") - 1,
        rates_right=np.abs(found - true)[scored] < OUTLIER_BPM,
    )


def fit(marked: Sequence[Marked]) -> tuple[Weights, list[float]]:
    """Fit the three chances of a beat together, then the last chance of a rate, then the curve."""
    names = ("heart", "free", "beat")
    clues = [_joined([(m.clues[name], m.beats) for m in marked]) for name in names]
    right = np.concatenate([m.beats_right for m in marked])
    has_fetus = np.concatenate([np.full(len(m.beats), m.has_fetus) for m in marked])
    known = np.concatenate([m.known[m.beats] for m in marked])
    weights = dict(zip(names, _maximise(clues, known, right, has_fetus), strict=True))
    fetal = [
        m.known
        * chance(weights["heart"], m.clues["heart"])
        * chance(weights["free"], m.clues["free"])
        for m in marked
    ]
    (weights["interval"],) = _maximise(
        [_joined([(m.clues["interval"], m.intervals) for m in marked])],
        np.concatenate(
            [np.minimum(p[1:], p[:-1])[m.intervals] for p, m in zip(fetal, marked, strict=True)]
        ),
        np.concatenate([m.rates_right for m in marked]),
        np.concatenate([np.full(len(m.intervals), m.has_fetus) for m in marked]),
        _WRONG_RATE_WEIGHT,
    )
    return weights, _curve(marked, weights)


def _joined(parts: Sequence[tuple[Clues, Ints]]) -> Clues:
    """Join the chosen items of each case's clues."""
    return {name: np.concatenate([clues[name][at] for clues, at in parts]) for name in parts[0][0]}


def _curve(marked: Sequence[Marked], weights: Weights) -> list[float]:
    """Fit a rising line through `KNOTS`, from 0, to the outcomes where there is a fetus."""
    raw, right = [], []
    for case in (m for m in marked if m.has_fetus):
        of_beats, of_intervals = case.confidences(weights, KNOTS)
        raw += [of_beats[case.beats], of_intervals[case.intervals]]
        right += [case.beats_right, case.rates_right]
    ramps = np.clip((np.concatenate(raw)[:, None] - KNOTS[:-1]) / np.diff(KNOTS), 0, 1)
    rises = optimize.lsq_linear(ramps, np.concatenate(right), bounds=(_LEAST_RISE, 1)).x
    return [0.0, *np.cumsum(rises).clip(max=0.999).round(3).tolist()]


def _maximise(
    named: list[Clues], known: Floats, right: Mask, has_fetus: Mask, wrong: float = 1
) -> list[dict[str, float]]:
    """Fit a logistic model to each set of clues. All but the last, times `known`, say "fetal"."""
    luck, cost = _LUCK * has_fetus, np.where(has_fetus, np.where(right, 1, wrong), _ABSENT_WEIGHT)
    clues = [np.array(list(each.values()), np.float64) for each in named]
    scales = [(x.mean(axis=1), x.std(axis=1)) for x in clues]
    inputs = [
        np.vstack([np.ones(len(right)), (x - mean[:, None]) / size[:, None]])
        for x, (mean, size) in zip(clues, scales, strict=True)
    ]
    cuts = np.cumsum([len(x) for x in inputs])[:-1]

    def loss(flat: Floats) -> tuple[float, Floats]:
        *gates, last = (
            special.expit(w @ x) for w, x in zip(np.split(flat, cuts), inputs, strict=True)
        )
        fetal = known * np.prod(gates, axis=0)
        p = np.clip(fetal * last + (1 - fetal) * luck, 1e-7, 1 - 1e-7)
        slopes = [(last - luck) * (1 - gate) for gate in gates] + [last * (1 - last)]
        error = cost * fetal * (p - right) / (p * (1 - p))
        gradient = np.concatenate([x @ (error * s) for x, s in zip(inputs, slopes, strict=True)])
        value = -cost @ np.log(np.where(right, p, 1 - p)) + _RIDGE / 2 * flat @ flat
        return float(value), gradient + _RIDGE * flat

    start = np.concatenate([np.eye(len(x))[0] for x in inputs])
    bounds = [
        (None, _AT_MOST[name] * by if name in _AT_MOST else None)
        for names, (_, size) in zip(named, scales, strict=True)
        for name, by in zip((OFFSET, *names), (1, *size), strict=True)
    ]
    best = optimize.minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds).x
    fitted = [
        np.round([w[0] - w[1:] @ (mean / size), *(w[1:] / size)], 2).tolist()
        for w, (mean, size) in zip(np.split(best, cuts), scales, strict=True)
    ]
    return [
        dict(zip((OFFSET, *names), values, strict=True))
        for names, values in zip(named, fitted, strict=True)
    ]


def left_out(marked: Sequence[Marked]) -> Iterable[tuple[Marked, Weights, list[float]]]:
    """Pair each case with weights that were fitted without any case of its source."""
    sources = sorted({m.source for m in marked})
    for fold in range(_FOLDS):
        held = sources[fold::_FOLDS]
        weights, curve = fit([m for m in marked if m.source not in held])
        yield from ((m, weights, curve) for m in marked if m.source in held)


def report(marked: Sequence[Marked]) -> None:
    weights, curve = fit(marked)
    print(f"WEIGHTS = {weights}\nCURVE = {tuple(curve)}")
    beats, rates = Tally(), Tally()
    for case, weights, curve in left_out(marked):
        if not case.has_fetus:
            continue
        of_beats, of_intervals = case.confidences(weights, curve)
        beats.add(of_beats[case.beats], case.beats_right)
        rates.add(of_intervals[case.intervals], case.rates_right)
    for name, tally in (("beats", beats), ("4 Hz samples", rates)):
        print(f"\nLeft-out {name}, where there is a fetus: mean confidence, share right, count")
        for confidence, right, count in zip(*tally.reliability(), strict=True):
            print(f"{confidence:.3f}  {right:.3f}  {count:.0f}")
    print(
        "\nArtefact left out: % of a train's rates shown with no fetus; right when shown with one"
    )
    for kind in sorted({m.artefact for m in marked} - {""}):
        print(kind, *_without_kind(marked, kind))


def _without_kind(marked: Sequence[Marked], kind: str) -> list[str]:
    weights, curve = fit([m for m in marked if m.artefact != kind])
    false, right = [], []
    for case in (m for m in marked if m.artefact == kind):
        shown = case.confidences(weights, curve)[1][case.intervals] >= TrackParams.min_confidence
        if case.has_fetus:
            right += case.rates_right[shown].tolist()
        else:
            false += shown.tolist()
    return [f"{100 * np.mean(x):.2f} of {len(x)}" if x else "-" for x in (false, right)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data_root", type=Path, help="folder of the public recordings")
    marked = []
    for case in cases(parser.parse_args().data_root):
        _, found, _ = searched(case.signals, mother_of(case.signals))
        marked += [mark(case, hearts) for hearts in found[:1]]
    report(marked)


if __name__ == "__main__":
    main()
