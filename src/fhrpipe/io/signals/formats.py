"""Open a file of signals with the reader for its format."""

from dataclasses import replace
from pathlib import Path

from fhrpipe.core.errors import InputError
from fhrpipe.io.faults import reading
from fhrpipe.io.files import file_format
from fhrpipe.io.packed import UnpackedFile
from fhrpipe.io.signals.arrays import Variables, open_arrays
from fhrpipe.io.signals.edf import open_edf
from fhrpipe.io.signals.leads import NOT_AN_ECG_MESSAGE, VARIABLE_OPTION, ArrayChannel
from fhrpipe.io.signals.mat import mat_variables, open_mat
from fhrpipe.io.signals.raw import npy_variables, open_monica, open_ninfea
from fhrpipe.io.signals.source import SignalSource, corrected_note, corrects_header
from fhrpipe.io.signals.text_signals import open_text_signals
from fhrpipe.io.signals.wfdb_record import open_wfdb
from fhrpipe.io.text.decoding import first_bytes, unsupported_format


def open_source(
    path: Path, *, fs: float | None = None, variable: str | None = None
) -> SignalSource:
    """Open every channel of a file, or only one array or structure of a MAT or NPZ file.

    `fs` is the sampling rate in Hz that the user gives. If the file's time column states no unit,
    the unit is inferred from `fs`. Every error names the file.
    """
    with reading(path):
        source = _open(path, fs, variable)
        if not source.channels:
            subject = f"{variable!r}, chosen with {VARIABLE_OPTION}," if variable else "the file"
            raise InputError(f"{path}: {subject} holds no signal")
        if variable and not isinstance(source.channels[0], ArrayChannel):
            raise InputError(
                f"{path}: it has channels, not arrays to choose; omit {VARIABLE_OPTION}"
            )
    stated_fs = max(channel.fs or 0 for channel in source.channels)
    if file_format(path) in ("edf", "wfdb") and corrects_header(fs, stated_fs):
        # Slower channels keep their share of the fastest one's rate, through their lengths.
        channels = tuple(replace(channel, fs=None) for channel in source.channels)
        return replace(source, channels=channels, notes=(*source.notes, corrected_note(stated_fs)))
    return source


def _open(path: Path, fs: float | None, variable: str | None) -> SignalSource:
    match file_format(path):
        case "edf":
            return open_edf(path)
        case "wfdb":
            return open_wfdb(path)
        case "text":
            return open_text_signals(path, fs)
        case "mat":
            return open_mat(path, fs, variable)
        case "npy":  # NPY or NPZ.
            return open_arrays(path, npy_variables(path), fs, variable)
        case "monica":  # One lead of a Monica AN24 fetal monitor.
            return open_monica(path)
        case "ninfea":  # The binary form of PhysioNet's NInFEA database.
            return open_ninfea(path)
    raise InputError(f"{path}: {_why_unreadable(path)}")


def read_variables(path: Path) -> Variables:
    """Return the arrays of a MAT, NPY or NPZ file."""
    return npy_variables(path) if file_format(path) == "npy" else mat_variables(path)


def _why_unreadable(path: Path) -> str:
    if not first_bytes(path):
        return "the file is empty"
    if description := unsupported_format(path):
        return f"it is {description}"
    if path.suffix.casefold() == ".fhr":
        return f"it is {NOT_AN_ECG_MESSAGE}"
    if path.suffix.casefold() == ".dat":
        if isinstance(path, UnpackedFile):
            return "a WFDB record is read from its plain files; unpack them"
        return f"its WFDB header, {path.stem}.hea, is missing"
    return "it is not a recording in WFDB, EDF, BDF, text, MAT, NPY, Monica or NInFEA form"
