"""Open a recording of any format, choose its leads and serve them in microvolts at one rate."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from fhrpipe.core.errors import InputError, RedactedNote
from fhrpipe.core.model import MIN_DURATION_S, Floats, Recording
from fhrpipe.io.faults import reading
from fhrpipe.io.files import main_file, main_files, recording_files
from fhrpipe.io.packed import origin
from fhrpipe.io.signals.lead_files import join_files, unnamed_leads
from fhrpipe.io.signals.leads import LEADS_OPTION, choose_leads
from fhrpipe.io.signals.source import (
    FS_OPTION,
    FS_TOLERANCE,
    MAX_FS,
    MAX_LEADS,
    MIN_FS,
    SLOWEST_FS,
    Channel,
    SignalSource,
    check_size,
    interpolate,
    microvolts,
)

_NO_RATE = f"the file states no sampling rate; give it with {FS_OPTION}"


def open_recording(
    path: Path | Sequence[Path],
    *,
    leads: Sequence[str] | None = None,
    thoracic: Sequence[str] | None = None,
    fs: float | None = None,
    variable: str | None = None,
) -> Recording:
    """Open a recording. Its windows are float64, with NaN in gaps.

    Parameters
    ----------
    path
        The file; for WFDB, the header, the signal file or their stem. Several files, or a pattern
        that matches several, are the leads of one recording.
    leads, thoracic
        Names, column numbers from 1, or ranges such as "2-5". None recognises them;
        `thoracic=()` takes none.
    fs
        The rate in Hz, for a file that states none. One that contradicts the file is refused.
    variable
        The array, or the structure, to read from a MAT or NPZ file.
    """
    requested = [path] if isinstance(path, Path) else list(path)
    if not requested:
        raise InputError("no file was given")
    paths = [main_file(file) for file in main_files(requested)]
    first = origin(paths[0])
    with _reading(paths):
        if fs is not None and not SLOWEST_FS <= fs <= MAX_FS:
            limits = f"{MIN_FS:g} to {MAX_FS:g} Hz"
            raise InputError(f"{first}: {FS_OPTION} is {fs:g}; it must be {limits}")
        source = join_files(paths, fs, variable)
        if not leads and 1 < len(paths) == len(source.channels):
            leads = unnamed_leads(first, source.channels, thoracic)
        return recording_from_source(first, source, leads, thoracic, fs, paths)


@contextmanager
def _reading(paths: Sequence[Path]) -> Iterator[None]:
    with ExitStack() as stack:
        for path in paths:
            stack.enter_context(reading(path))
        yield


def recording_from_source(
    path: Path,
    source: SignalSource,
    leads: Sequence[str] | None,
    thoracic: Sequence[str] | None,
    fs: float | None,
    paths: Sequence[Path] = (),
) -> Recording:
    """Choose the leads of a source, and return them as a recording in µV at one sampling rate.

    `path` names the recording in messages, and `paths` are the files that it reads. The other
    arguments are those of `open_recording`.
    """
    no_rate = fs is None and not any(channel.fs for channel in source.channels)
    try:
        chosen = choose_leads(path, source.channels, leads=leads, thoracic=thoracic)
    except InputError as error:
        raise InputError(f"{error}. Also, {_NO_RATE}" if no_rate else str(error)) from None
    indices = chosen.abdominal + chosen.thoracic
    channels = _with_rates(path, {index: source.channels[index] for index in indices}, fs)
    fastest = max(channels.values(), key=lambda channel: channel.fs or 0)
    rate = fastest.fs or 0
    check_limits(path, len(channels), rate, fastest.n_samples)
    slower = [
        f"{chosen.names[index]} was interpolated from {channel.fs:g} to {rate:g} Hz"
        for index, channel in channels.items()
        if channel.fs != rate
    ]

    def read(start: int, stop: int) -> Floats:
        start = min(max(start, 0), fastest.n_samples)
        stop = min(max(stop, start), fastest.n_samples)
        with _reading(paths):
            return _read(source, channels, rate, start, stop)

    return Recording(
        path=path,
        fs=rate,
        n_samples=fastest.n_samples,
        abdominal=tuple(chosen.names[index] for index in chosen.abdominal),
        thoracic=tuple(chosen.names[index] for index in chosen.thoracic),
        units=tuple("uV" if microvolts(channel.unit) else "" for channel in channels.values()),
        read=read,
        files=tuple(file for main in paths for file in recording_files(main)),
        notes=tuple(map(RedactedNote, (*source.notes, *chosen.notes, *slower))),
        simulated=source.simulated,
    )


def _with_rates(path: Path, channels: dict[int, Channel], fs: float | None) -> dict[int, Channel]:
    """Check `fs` against the channels' stated rates, or assign it to channels that state none."""
    stated = [channel.fs for channel in channels.values() if channel.fs]
    if len(stated) == len(channels):
        if fs is not None and not math.isclose(fs, max(stated), rel_tol=FS_TOLERANCE):
            raise InputError(
                f"{path}: the file's rate is {max(stated):g} Hz, but {FS_OPTION} is {fs:g}"
            )
        return channels
    if fs is None:
        raise InputError(f"{path}: {_NO_RATE}")
    max_samples = max(channel.n_samples for channel in channels.values()) or 1
    return {
        index: replace(channel, fs=fs * (channel.n_samples / max_samples or 1))
        for index, channel in channels.items()
    }


def check_lead_count(path: Path, n_leads: int) -> None:
    """Refuse a recording or a stream with too many leads."""
    if n_leads > MAX_LEADS:
        raise InputError(
            f"{path}: it has {n_leads} leads, and the limit is {MAX_LEADS}; "
            f"choose some with {LEADS_OPTION}"
        )


def check_limits(path: Path, n_leads: int, fs: float, n_samples: int) -> None:
    """Refuse a recording with too many leads, or whose rate or duration is out of range."""
    check_lead_count(path, n_leads)
    if not SLOWEST_FS <= fs <= MAX_FS:
        raise InputError(f"{path}: its rate is {fs:g} Hz; it must be {MIN_FS:g} to {MAX_FS:g} Hz")
    check_size(path, duration_s=n_samples / fs)
    if n_samples + 1 <= MIN_DURATION_S * fs:
        raise InputError(
            f"{path}: the recording is too short: it lasts {n_samples / fs:.4g} s, "
            f"and at least {MIN_DURATION_S:g} s are needed"
        )


def _read(
    source: SignalSource, channels: dict[int, Channel], fs: float, start: int, stop: int
) -> Floats:
    """Return a window of the chosen channels in µV, with slower ones interpolated to `fs`."""
    window = np.empty((len(channels), stop - start))
    if start == stop:
        return window
    rows = {index: row for row, index in enumerate(channels)}
    for rate in {channel.fs or fs for channel in channels.values()}:
        group = [index for index, channel in channels.items() if channel.fs == rate]
        if rate == fs:
            values = source.read(group, start, stop)
        else:
            length, positions = channels[group[0]].n_samples, np.arange(start, stop) * (rate / fs)
            values = interpolate(source.read, group, length, positions)
        for index, lead in zip(group, values, strict=True):
            with np.errstate(over="ignore", invalid="ignore"):
                np.multiply(lead, microvolts(channels[index].unit) or 1, out=window[rows[index]])
    window[np.isinf(window)] = np.nan
    return window
