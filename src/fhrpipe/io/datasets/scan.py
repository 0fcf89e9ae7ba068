"""Draft a sample sheet from the files in a folder."""

import csv
import io
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Collection
from pathlib import Path

import numpy as np

from fhrpipe.core.errors import InputError
from fhrpipe.core.text import one_line
from fhrpipe.io.datasets.cells import guard
from fhrpipe.io.datasets.sheet import column_name, columns
from fhrpipe.io.datasets.spec import RecordingSpec
from fhrpipe.io.datasets.traces import with_traces
from fhrpipe.io.files import main_file, recording_files, reference_named_after, survey
from fhrpipe.io.folders import listing_once, natural_key
from fhrpipe.io.packed import plain_name
from fhrpipe.io.references.kinds import own_files, simulated_files
from fhrpipe.io.references.reference import open_trace, read_reference
from fhrpipe.io.signals.formats import open_source
from fhrpipe.io.signals.header_values import header_values
from fhrpipe.io.signals.lead_files import join_files
from fhrpipe.io.signals.recording import MAX_LEADS, open_recording

_SLOWEST_USUAL_FETUS_BPM = 105
_LEAD = re.compile(
    r"(?i)[-_. ]?(?<![a-z])(?:(?:ch|chan|channel|lead|abd|abdomen|abdominal|aecg)[-_. ]?\d+"
    r"|(?:tho|thorax|thoracic|chest)(?:[-_. ]?\d+|(?![a-z])))"
)
_ANY_HZ = 1000.0
"""Files that state no rate are compared at this one."""


@listing_once()
def scan(
    folder: Path, header_fields: Collection[str] = ()
) -> tuple[list[RecordingSpec], dict[Path, str]]:
    """Describe the recordings in and below a folder, each with the reference named after it.

    Also return why each other file is left out.
    """
    faults = survey(folder)
    if (folder / ".snakemake").is_dir():  # What an earlier run built is no input.
        faults = {p: why for p, why in faults.items() if not p.is_relative_to(folder / "results")}
    truths = {file for path in faults for file in simulated_files(path) if file in faults}
    mixtures = {file for file in truths if file.name == "recording.hea"}
    truths = {file for file in truths if file.with_name("recording.hea") in mixtures} - mixtures
    amended, traces = with_traces({p: why for p, why in faults.items() if p not in truths}, folder)
    faults = {path: amended.get(path, "it is a simulation's ground truth") for path in faults}
    groups = _recordings([p for p, fault in faults.items() if not fault and p not in traces])
    groups |= {path: [path] for path in traces}
    groups = dict(sorted(groups.items(), key=lambda group: natural_key(group[1][0])))
    references = {name: reference_named_after(plain_name(name)) for name in groups}
    references |= {path: None for path in traces if references[path] in (path, *own_files(path))}
    references |= {
        p: beats for p in mixtures if (beats := p.with_name("fetal_beats.csv")) in truths
    }
    twins = {p: beats for p in mixtures if (beats := p.with_name("twin_beats.csv")) in truths}
    taken = set(references.values())
    groups = {name: paths for name, paths in groups.items() if name not in taken}
    names = _names([name.relative_to(folder) for name in groups])
    specs = [
        RecordingSpec(
            name=name,
            path=first,
            more_paths=tuple(more),
            reference=references[key],
            twin_reference=twins.get(key),
            fetuses=1 + (key in twins),
            is_trace=first in traces,
            extra=_further_columns(first, header_fields),
        )
        for name, (key, (first, *more)) in zip(names, groups.items(), strict=True)
    ]
    used = {file for spec in specs for path in spec.paths for file in _files(path)}
    used |= {file for spec in specs if spec.reference for file in _files(spec.reference)}
    used |= set(twins.values())
    unused = "it is named like the reference of a file that is left out"
    return specs, {path: fault or unused for path, fault in faults.items() if path not in used}


def _further_columns(path: Path, header_fields: Collection[str]) -> dict[str, str]:
    """Return a header's values, under names that mean nothing else in a sheet."""
    return {
        f"header {key}" if column_name(key) in columns() else key: value
        for key, value in header_values(path, header_fields).items()
    }


def _files(path: Path) -> tuple[Path, ...]:
    try:
        return (path, *recording_files(path))
    except InputError:  # `advice` says what is wrong.
        return (path,)


def _recordings(paths: list[Path]) -> dict[Path, list[Path]]:
    """Return the files of each recording, under its only file or the name that they share."""
    alike: dict[Path, list[Path]] = {}
    for path in paths:
        alike.setdefault(_without_lead(path), []).append(path)
    known, found = set(paths), dict[Path, list[Path]]()
    for name, files in alike.items():
        together = files[1:] and name not in known and _are_leads(files)
        found |= {name: files} if together else {file: [file] for file in files}
    return found


def _without_lead(path: Path) -> Path:
    """Drop the `ch2` of `p1_ch2.csv`. A bare number may count patients, so it stays."""
    plain = plain_name(path)
    if re.fullmatch(r"(?i)\.ch\d+", plain.suffix):
        return plain.with_suffix(".ch")
    if not (found := list(_LEAD.finditer(plain.stem))):
        return path
    rest = plain.stem[: found[-1].start()] + plain.stem[found[-1].end() :]
    return path.with_name(
        (rest.strip("_-. ") or path.resolve().parent.name or "leads") + plain.suffix
    )


def _are_leads(files: list[Path]) -> bool:
    """Tell whether each file holds one signal, and all last equally long."""
    try:
        copies = [main_file(file) for file in files[: MAX_LEADS + 1]]
        joined = join_files(copies, lambda file, fs: open_source(file, fs=fs), _ANY_HZ)
    except InputError:
        return False
    return len(joined.channels) == len(files) <= MAX_LEADS


def _names(paths: list[Path]) -> list[str]:
    """Name each file by its stem, adding its folder, suffix or row only to tell two apart."""
    forms = [
        [
            unicodedata.normalize("NFC", one_line(form)).strip() or "unnamed"
            for form in (plain_name(path).stem, path.with_suffix("").as_posix(), path.as_posix())
        ]
        for path in paths
    ]
    names = [form[0] for form in forms]
    longer = [[form[1] for form in forms], [form[2] for form in forms]]
    longer.append([f"{form[2]} ({row})" for row, form in enumerate(forms, start=1)])
    for fallback in longer:
        uses = Counter(names)
        names = [old if uses[old] == 1 else new for old, new in zip(names, fallback, strict=True)]
    return names


def fits_a_sheet(spec: RecordingSpec, folder: Path) -> bool:
    """Tell whether a recording's path is one line of Unicode text."""
    path = _cell(spec, folder)
    return one_line(path) == path and not (
        spec.more_paths and path.count(";") > len(spec.more_paths)
    )


def _cell(spec: RecordingSpec, folder: Path) -> str:
    return "; ".join(_relative(path, folder) for path in spec.paths)


def sheet_text(specs: list[RecordingSpec], folder: Path) -> str:
    """Write the sheet that will lie in `folder`, with every column ready to fill in."""
    text = io.StringIO()
    names = [*columns(), *dict.fromkeys(name for spec in specs for name in spec.extra)]
    writer = csv.DictWriter(text, names, delimiter="\t", lineterminator="\n")
    writer.writeheader()
    for spec in specs:
        reference = _relative(spec.reference, folder) if spec.reference else ""
        path = _cell(spec, folder)
        row = {"recording": guard(spec.name), "path": path, "reference": reference}
        if spec.twin_reference:
            twin = _relative(spec.twin_reference, folder)
            row |= {"twin_reference": twin, "fetuses_to_follow": "2"}
        writer.writerow(row | {name: _further_cell(cell) for name, cell in spec.extra.items()})
    # Without a byte order mark, Excel reads other letters than ASCII wrongly.
    return text.getvalue() if text.getvalue().isascii() else "\ufeff" + text.getvalue()


def _further_cell(text: str) -> str:
    return text if re.fullmatch(r"-[\d.,]+", text) else guard(one_line(text))


def _relative(path: Path, folder: Path) -> str:
    text = Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve())).as_posix()
    return text if text[0].isalnum() or text[0] in "._" else f"./{text}"


def advice(spec: RecordingSpec) -> str:
    """Open a recording and its reference as a run would, and say what stands in the way."""
    try:
        if spec.is_trace:
            open_trace(spec.path)
            return ""
        recording = open_recording(spec.paths)
    except InputError as error:
        return str(error).removeprefix(f"{spec.path}: ")
    if spec.reference is None:
        return ""
    try:
        reference = read_reference(spec.reference, fs=recording.fs, duration_s=recording.duration_s)
    except InputError as error:
        return "its reference: " + str(error).removeprefix(f"{spec.reference}: ")
    intervals_s = np.diff(reference.values)
    if reference.kind == "ctg" or not len(intervals_s):
        return ""
    if 60 / np.median(intervals_s) < _SLOWEST_USUAL_FETUS_BPM:
        return (
            f"its reference is slower than {_SLOWEST_USUAL_FETUS_BPM} bpm; "
            "if it holds the mother's beats, clear `reference`"
        )
    return ""
