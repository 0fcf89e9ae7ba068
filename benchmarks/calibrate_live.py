"""Fit the confidence of a stream, on what it knew of each beat and rate when it gave them.

python -m benchmarks.calibrate_live DATA_ROOT

It prints what `calibrate_track` does. The confidence also steers the stream, so a second run with
the new weights gives slightly different ones.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.calibrate_track import Marked, report
from benchmarks.track_cases import Case, cases
from fhrpipe.analysis.metrics.beats import match
from fhrpipe.analysis.metrics.rate import OUTLIER_BPM
from fhrpipe.analysis.metrics.reference import inside, labelled
from fhrpipe.catalog.params.filters import PRESETS
from fhrpipe.catalog.params.track import DELAY_S
from fhrpipe.core.rates import rate_at
from fhrpipe.methods.track.live.confidence import Sight
from fhrpipe.methods.track.live.steps import Final, Steps, joined
from fhrpipe.methods.track.search.beat_features import nearest

_EVERY = 6
"""A stream is slow, so only one in this many of the cases is played, and all the noisy labours."""


class _Watched(Steps):
    """Keeps each sight beside what was given from it."""

    seen: list[tuple[Sight, Final]]

    def _final(self, sight: Sight | None, until_s: float) -> Final:
        final = super()._final(sight, until_s)
        if sight is not None:
            self.seen.append((sight, final))
        return final


def marked(case: Case) -> Iterator[Marked]:
    """Lay the sights of a stream end to end, as if they were one train."""
    signals, truth_s, absent = case.signals, case.beats_s, not len(case.beats_s)
    stream = _Watched(signals.fs, len(signals.abdominal), DELAY_S, PRESETS["track"], None)
    stream.seen = []
    stream.push(np.where(signals.valid, signals.abdominal, np.nan))
    if not stream.seen:
        return
    sights, given = [sight for sight, _ in stream.seen], joined([f for _, f in stream.seen])
    beats, intervals, first = [], [], 0
    for sight, final in stream.seen:
        beats.append(first + sight.beats_s.searchsorted(nearest(sight.beats_s, final.beats_s)))
        holding = sight.beats_s.searchsorted(final.time_s, "right") - 1
        intervals.append(first + holding.clip(0, len(sight.beats_s) - 2))
        first += len(sight.beats_s)
    found, true = given.fhr_bpm, rate_at(given.time_s, truth_s)
    scored = np.isfinite(found) & (np.isfinite(true) | absent)
    known = inside(given.beats_s, signals.duration_s) & (labelled(given.beats_s, truth_s) | absent)

    def laid(parts: list[np.ndarray]) -> np.ndarray:
        pairs = zip(parts, sights, strict=True)
        return np.concatenate([np.resize(part, len(sight.beats_s)) for part, sight in pairs])

    clues = {
        model: {name: laid([sight.clues[model][name] for sight in sights]) for name in names}
        for model, names in sights[0].clues.items()
    }
    clues["interval"] = {name: values[:-1] for name, values in clues["interval"].items()}
    yield Marked(
        source=case.source,
        artefact=case.artefact,
        skipped=laid([sight.skipped for sight in sights])[:-1],
        clues=clues,
        known=laid([sight.known for sight in sights]),
        has_fetus=not absent,
        beats=np.concatenate(beats)[known],
        beats_right=match(given.beats_s, truth_s)[known] >= 0,
        intervals=np.concatenate(intervals)[scored],
        rates_right=np.abs(found - true)[scored] < OUTLIER_BPM,
    )


def chosen(data: Path) -> Iterator[Case]:
    for index, case in enumerate(case for case in cases(data) if "-short" not in case.name):
        if index % _EVERY == 0 or ("-k" in case.name and "/" not in case.name):
            yield case


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data_root", type=Path, help="folder of the public recordings")
    report([each for case in chosen(parser.parse_args().data_root) for each in marked(case)])


if __name__ == "__main__":
    main()
