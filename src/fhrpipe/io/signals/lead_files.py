"""A recording that was saved as one file for each lead, or for each group of leads."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from fhrpipe.core.errors import InputError
from fhrpipe.core.model import Floats
from fhrpipe.io.files import file_format
from fhrpipe.io.folders import name_key
from fhrpipe.io.packed import origin, plain_name
from fhrpipe.io.signals.leads import choose_leads, role
from fhrpipe.io.signals.source import FS_OPTION, Channel, Run, Source, check_size, read_runs
from fhrpipe.io.text.table import Table

_SLACK_S = 1.0
"""Files of one recording may end this far apart."""
_START_SLACK_S = 0.005
"""Over one sample of the slowest ECG: some count from 0, and some from 1."""
_NO_ABDOMEN = re.compile(
    r"(?<![a-z])(m(aternal)?[\W_]*e[ck]g|[fm]?hr|time|trigger|marker)(?![a-z])"
)
_ONE_RECORDING = (
    "several files are read as the leads of one recording; for several recordings, use "
    "`fhrpipe init`"
)


def join_files(
    paths: Sequence[Path], open_file: Callable[[Path, float | None], Source], fs: float | None
) -> Source:
    """Serve the channels of files that begin together. `fs` is the rate of the fastest."""
    sources = [_open(open_file, path, fs) for path in paths]
    _check_starts(paths)
    paths = [origin(path) for path in paths]
    places = [(k, index) for k, each in enumerate(sources) for index in range(len(each.channels))]
    check_size(paths[0], channels=len(places))
    files = [paths[k] for k, _ in places]
    stored = _with_rates(files, [sources[k].channels[index] for k, index in places], fs)
    duration_s = _duration_s(files, stored)
    channels = tuple(
        replace(channel, name=name, column=column, n_samples=_length(channel, duration_s))
        for column, (channel, name) in enumerate(
            zip(stored, _names(paths, sources), strict=True), 1
        )
    )

    def read(wanted: Sequence[int], start: int, stop: int) -> Floats:
        window = np.empty((len(wanted), stop - start))
        for k in {places[at][0] for at in wanted}:
            rows = [row for row, at in enumerate(wanted) if places[at][0] == k]
            own = [places[wanted[row]][1] for row in rows]
            runs = [Run(0, 0, stored[wanted[rows[0]]].n_samples)]
            window[rows] = read_runs(sources[k].read, runs, own, start, stop)
        return window

    said: dict[str, list[str]] = {}
    for path, source in zip(paths, sources, strict=True):
        for note in source.notes:
            said.setdefault(note, []).append(path.name)
    notes = [
        f"{len(paths)} files were read as the leads of one recording, in this order: "
        + ", ".join(path.name for path in paths),
        *(n if len(who) == len(paths) else f"{', '.join(who)}: {n}" for n, who in said.items()),
    ]
    simulated = any(source.simulated for source in sources)
    return Source(channels=channels, read=read, notes=tuple(notes), simulated=simulated)


def unnamed_leads(
    path: Path, channels: Sequence[Channel], thoracic: Sequence[str] | None
) -> list[str] | None:
    """Where no file's name says "abdominal", take all that do not say anything else."""
    if any(role(channel.name) == "abdominal" for channel in channels):
        return None
    chest = choose_leads(path, channels, leads=thoracic, thoracic=()).abdominal if thoracic else []
    return [
        str(channel.column)
        for index, channel in enumerate(channels)
        if role(f"abd {channel.name}") == "abdominal"
        and not (index in chest or channel.fault or _NO_ABDOMEN.search(name_key(channel.name)))
    ] or None


def _open(
    open_file: Callable[[Path, float | None], Source], path: Path, fs: float | None
) -> Source:
    """A slower file that states its rate must not be held to that of the fastest."""
    try:
        return open_file(path, None)
    except InputError:
        if fs is None:
            raise
        return open_file(path, fs)


def _check_starts(paths: Sequence[Path]) -> None:
    """Refuse tables whose time columns begin apart, since their beats would not line up."""
    starts = []
    for path in (path for path in paths if file_format(path) == "text"):
        table = Table(path)
        if table.time is not None:
            first_s = table.rows(0, 1)[0, table.time] * (table.headings[table.time].seconds or 1)
            starts += [(first_s, origin(path))] if math.isfinite(first_s) else []
    if starts and (apart_s := max(starts)[0] - min(starts)[0]) > _START_SLACK_S:
        raise InputError(
            f"{max(starts)[1]}: its times begin {apart_s:.6g} s after those of "
            f"{min(starts)[1].name}; the files of one recording must begin together"
        )


def _names(paths: Sequence[Path], sources: Sequence[Source]) -> list[str]:
    """Name a file's only signal after the file, unless its own name says more."""
    labels = _labels(paths)
    own = [name_key(channel.name) for source in sources for channel in source.channels]
    names = []
    for path, label, source in zip(paths, labels, sources, strict=True):
        for channel in source.channels:
            name, distinct = channel.name, own.count(name_key(channel.name)) == 1
            if len(source.channels) > 1:
                if name and not distinct and role(name):
                    raise InputError(f"{path}: another file also holds {name!r}: {_ONE_RECORDING}")
                names.append(name if distinct and name else f"{label} {name or channel.column}")
            elif role(name) == "scalp" or (name and distinct and (role(name) or not role(label))):
                names.append(name)
            else:
                telling = role(name) or role(f"abd {name}") != "abdominal"
                names.append(f"{label} {name}" if telling and not role(label) else label)
    return names


def _labels(paths: Sequence[Path]) -> list[str]:
    plain = [plain_name(path) for path in paths]
    forms = [[path.stem, path.suffix[1:], path.parent.name, path.name] for path in plain]
    distinct = (form for form in zip(*forms, strict=True) if len(set(form)) == len(paths))
    return list(next(distinct, [path.stem for path in plain]))


def _with_rates(files: Sequence[Path], channels: list[Channel], fs: float | None) -> list[Channel]:
    """Give a file that states no rate the whole fraction of `fs` that its length implies."""
    unstated = [channel for channel in channels if not (channel.fs or channel.fault)]
    if not unstated:
        return channels
    if fs is None:
        raise InputError(
            f"{files[channels.index(unstated[0])]}: the file states no sampling rate; give that of "
            f"the fastest lead with {FS_OPTION}"
        )
    lasting = [channel.n_samples / channel.fs for channel in channels if channel.fs]
    duration_s = max(lasting or [channel.n_samples / fs for channel in unstated])
    return [
        replace(c, fs=fs / max(1, round(fs * duration_s / max(c.n_samples, 1))))
        if c in unstated
        else c
        for c in channels
    ]


def _duration_s(files: Sequence[Path], channels: Sequence[Channel]) -> float:
    lasting = sorted(
        (channel.n_samples / channel.fs, file)
        for file, channel in zip(files, channels, strict=True)
        if channel.fs and not channel.fault
    )
    if not lasting:
        return 0
    (least_s, shortest), (most_s, longest) = lasting[0], lasting[-1]
    if most_s - least_s > _SLACK_S:
        raise InputError(
            f"{shortest}: it lasts {least_s:.6g} s, and {longest.name} {most_s:.6g} s: "
            + _ONE_RECORDING
        )
    return most_s


def _length(channel: Channel, duration_s: float) -> int:
    return math.ceil(duration_s * (channel.fs or 0) - 1e-6)
