"""The functions that `import fhrpipe` offers. They give the same numbers as the workflow."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from fhrpipe.analysis.clinical.sources import flagged, read_file, read_opened, read_result
from fhrpipe.analysis.excerpts import score_excerpt
from fhrpipe.analysis.metrics.checks import Offset, settled, stated
from fhrpipe.analysis.metrics.reference import TOLERANCE_S, tolerance
from fhrpipe.analysis.pairing import paired_scores
from fhrpipe.analysis.uterus import activity
from fhrpipe.catalog.functions import adopting
from fhrpipe.catalog.variants import DEFAULT_CANCELLER, DEFAULT_METHOD
from fhrpipe.core import arguments
from fhrpipe.core import result as values
from fhrpipe.core.errors import InputError
from fhrpipe.core.excerpt import cut
from fhrpipe.core.model import Floats, Recording, Reference, trace_times
from fhrpipe.io.references.beat_lists import Clues
from fhrpipe.io.references.reference import open_reference
from fhrpipe.io.references.series import ARRAY, reference_of, trace_of
from fhrpipe.io.signals.leads import LEADS_OPTION
from fhrpipe.io.signals.memory import as_leads, from_memory
from fhrpipe.io.signals.objects import InMemory, source_of
from fhrpipe.io.signals.recording import open_recording, recording_of
from fhrpipe.outputs.folder import run_record
from fhrpipe.stages.pipeline import Pipeline
from fhrpipe.stages.uterus import uterine_of, with_uterine
from fhrpipe.store.damage import damaged_stretches
from fhrpipe.store.traces import picked_result
from fhrpipe.workbench.origin import Origin
from fhrpipe.workbench.result import Result, held
from fhrpipe.workbench.saved import open_saved


def read(
    path: str | PathLike[str] | Sequence[str | PathLike[str]] | InMemory,
    *,
    leads: Sequence[str] | None = None,
    thoracic: Sequence[str] | None = None,
    fs: float | None = None,
    variable: str | None = None,
) -> Recording:
    """Open a recording. Its samples are read later, a block at a time.

    Parameters
    ----------
    path
        A file in any supported format. Several, or a pattern, are the leads of one recording.
        An MNE `Raw` or a wfdb `Record` is read as its file would be.
    leads, thoracic
        The names of the abdominal and thoracic leads, if they are not recognised.
    fs
        The sampling rate in Hz, if the file states none.
    variable
        The array, or the structure, to read from a MAT or NPZ file that holds several.
    """
    leads, thoracic = arguments.names("leads", leads), arguments.names("thoracic", thoracic)
    fs = None if fs is None else arguments.number("fs", fs)
    if found := source_of(path):
        if variable is not None:
            raise InputError(f"{found[0]}: `variable` is for a MAT or NPZ file")
        try:
            return recording_of(*found, leads, thoracic, fs)
        except InputError as error:
            raise InputError(str(error).replace(LEADS_OPTION, "`read(..., leads=)`")) from None
    what = "a file or a list of files; for samples, use `from_arrays`"
    files = arguments.paths("path", path, what)
    return open_recording(files, leads=leads, thoracic=thoracic, fs=fs, variable=variable)


def from_arrays(
    abdominal: ArrayLike,
    fs: float,
    *,
    thoracic: ArrayLike | None = None,
    names: Sequence[str] | None = None,
    unit: str | None = None,
) -> Recording:
    """Make a recording from (lead, time) arrays. NaN or a mask marks a missing sample.

    Parameters
    ----------
    names
        One for each abdominal lead, and then perhaps for each thoracic one.
    unit
        "V", "mV", "uV" or "nV": amplitudes are then given in µV. With None they stay as they are.
    """
    unit = None if unit is None else arguments.text("unit", unit, "a voltage such as 'mV'")
    names = arguments.names("names", names)
    return from_memory(abdominal, arguments.number("fs", fs), thoracic, names, unit)


def estimate(
    recording: Recording | str | PathLike[str] | InMemory,
    *,
    method: str | Callable[..., Any] = DEFAULT_METHOD,
    cancel: str | Callable[..., Any] = DEFAULT_CANCELLER,
    denoise: bool = False,
    mains: float | None = None,
    min_confidence: float | None = None,
    params: Mapping[str, Any] | None = None,
    fetuses: int = 1,
    start_s: float | None = None,
    end_s: float | None = None,
) -> Result:
    """Estimate the fetal heart rate, and the beats if the method finds them.

    Parameters
    ----------
    recording
        From `read` or `from_arrays`; or a path, an MNE `Raw` or a wfdb `Record`.
    method, cancel
        An estimator and a canceller, each as `name`, `name:variant`, a function or
        `file.py:function`. A single-lead method takes the lead of best quality. `track` removes
        the mother itself.
    denoise
        Whether wavelet denoising follows the canceller.
    mains
        50 or 60; detected if None.
    min_confidence
        What is less certain than this, from 0 to 1, is withheld. None takes the method's own.
    params
        Settings that replace defaults: the estimator's as `{"window_s": 3}`, and those of any step
        as `{"template": {"average_beats": 40}}` or `{"filter-dia.highpass_hz": 5}`.
    fetuses
        2 follows twins, and gives the second as `Result.twin`.
    start_s, end_s
        The part to use, from a whole second on. All times still count from the first sample.

    Raises
    ------
    InputError
        If the file or a choice is at fault.
    """
    reopen = None
    if isinstance(recording, str | PathLike):
        reopen = partial(_part, Path(recording).absolute(), start_s, end_s)
    recording = _opened(recording)
    if not isinstance(params, Mapping | None):
        raise InputError(f"params must be a dict of settings, not {arguments.brief(params)}")
    if not isinstance(denoise, int | np.bool_ | None):
        raise InputError(f"denoise must be True or False, not {arguments.brief(denoise)}")
    mains, min_confidence = (
        None if value is None else arguments.number(name, value)
        for name, value in (("mains", mains), ("min_confidence", min_confidence))
    )
    # One thread, as in a job: the order of a sum depends on their count.
    with adopting(method, cancel) as choices, threadpool_limits(1):
        pipeline = Pipeline(
            cut(recording, start_s, end_s),
            method=choices.method,
            cancel=choices.cancel,
            denoise=denoise,
            mains=mains,
            min_confidence=min_confidence,
            params=params,
            fetuses=fetuses,
        )
        found = flagged(with_uterine(picked_result(pipeline.traces), uterine_of(pipeline.raw)))
        inputs = [*recording.files, *choices.files]
        record = run_record(pipeline, damaged_stretches(pipeline.filtered), inputs)
    shaping = (pipeline.cancel, bool(denoise))
    origin = Origin(record, pipeline.recording, shaping, choices.functions, inputs, reopen=reopen)
    return held(found, origin)


def _part(path: Path, start_s: float | None, end_s: float | None) -> Recording:
    return cut(read(path), start_s, end_s)


def load(
    folder: str | PathLike[str],
    *,
    recording: Recording | str | PathLike[str] | InMemory | None = None,
) -> Result:
    """Open the folder that `Result.save` or `fhrpipe estimate` wrote.

    The folder holds no ECG. To draw one, give the `recording` that the result was made from.
    """

    def opened(record: Mapping[str, Any]) -> Recording:
        leads, thoracic = record.get("abdominal"), record.get("thoracic")
        return _opened(recording, leads=leads, thoracic=thoracic, fs=record["fs"])

    place = arguments.paths("folder", folder, "a folder")[0]
    return open_saved(place, None if recording is None else opened)


def _opened(given: Any, **how: Any) -> Recording:
    if isinstance(given, Recording):
        return given
    what = "a path, or what `read` or `from_arrays(samples, fs)` returns"
    return read(given if source_of(given) else arguments.paths("recording", given, what), **how)


def score(
    result: Result,
    reference: str | PathLike[str] | ArrayLike,
    *,
    twin_reference: str | PathLike[str] | ArrayLike | None = None,
    tolerance_s: float = TOLERANCE_S,
    offset_s: float | Literal["auto"] = 0.0,
    label: str | None = None,
) -> dict[str, Any]:
    """Score a result, as in `scores.json`. A doubtful reference adds `flags` and `warnings`.

    Parameters
    ----------
    reference
        A file of beats or a CTG trace, or the true beat times in seconds.
    twin_reference
        The other twin's. Each fetus takes the one of the two that the better assignment gives it,
        as `reference_number` says, and the figures of `result.twin` have `twin_` before them.
    tolerance_s
        A beat this near a labelled one is that beat.
    offset_s
        What to add to the reference's times. "auto" takes the lag at which it unmistakably fits.
    label
        The fetus's column, channel or annotation, if the file does not say which that is.
    """
    given: object = result
    if not isinstance(given, values.Result):
        raise InputError(
            f"result must be what `estimate` returns, not {arguments.brief(given)}; to score "
            "other beats or rates, save them and run `fhrpipe score`"
        )
    tolerance_s = tolerance("tolerance_s", tolerance_s)
    offset = arguments.offset("offset_s", offset_s)
    first = _reference(reference, result, offset, label)
    if twin_reference is None:
        return stated(score_excerpt(result, first, tolerance_s), first)
    both = [first, _reference(twin_reference, result, offset, label)]
    found = paired_scores(result, both, tolerance_s)
    return found[1] | {f"twin_{name}": value for name, value in found.get(2, {}).items()}


def uterine_activity(leads: ArrayLike, fs: float) -> Floats:
    """Return uterine activity at 4 Hz, from unfiltered abdominal (lead, time) at 10 Hz or more.

    It is about 10 at rest and at most 100, like a toco, and NaN where the leads are lost. If they
    are flat, too short or were high-passed, all of it is NaN, and a warning says why. It was not
    measured in labour.
    """
    samples = as_leads(leads, "abdominal")
    if not (isinstance(fs, Real) and activity.LEAST_HZ <= fs < np.inf):
        raise InputError(f"fs must be at least {activity.LEAST_HZ:g} Hz, not {fs!r:.40}")
    length = samples.shape[1]
    found = activity.uterine_activity(lambda a, b: samples[:, a:b].astype(float), length, fs)
    if found.values is None:
        warnings.warn(f"No uterine activity can be shown: {found.missing}", stacklevel=2)
        return np.full(len(trace_times(length / fs)), np.nan)
    return found.values


def _reference(given: object, result: Result, offset: Offset, label: str | None) -> Reference:
    if not arguments.is_path(given):
        return settled(reference_of(given, len(result.fhr_bpm)), result, offset, ARRAY)
    (path,) = arguments.paths("reference", given, "a file")
    file_s = result.excerpt.file_s if result.excerpt else result.duration_s
    clues = Clues(fs=result.fs, duration_s=file_s, label=None if label is None else str(label))
    return settled(open_reference(path, clues), result, offset, path)


def analyse(trace: Result | str | PathLike[str] | ArrayLike) -> dict[str, Any]:
    """Return the clinical reading, as in `analysis.json`.

    `trace` is a result; an `fhr.csv`, a CTG file or a list of beats; a rate in bpm at 4 Hz with
    NaN where lost; or beat times in seconds.
    """
    given: object = trace
    if isinstance(given, Recording):
        raise InputError("a recording has no heart rate yet; pass `estimate(recording)`")
    if isinstance(trace, values.Result):
        return read_result(trace).to_json()
    if isinstance(trace, str | PathLike):
        return read_file(arguments.paths("trace", trace, "a file")[0]).to_json()
    return read_opened(ARRAY, trace_of(trace)).to_json()
