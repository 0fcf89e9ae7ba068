"""Open a file of signals with the reader for its format. Readers are imported on demand."""

from pathlib import Path

from fhrpipe.core.errors import InputError
from fhrpipe.io.faults import reading
from fhrpipe.io.files import file_format
from fhrpipe.io.packed import origin
from fhrpipe.io.signals.arrays import Variables, open_arrays
from fhrpipe.io.signals.leads import A_TRACE, VARIABLE_OPTION, ArrayChannel
from fhrpipe.io.signals.source import SignalSource
from fhrpipe.io.text.decoding import first_bytes, unsupported_format


def open_source(
    path: Path, *, fs: float | None = None, variable: str | None = None
) -> SignalSource:
    """Open every channel of a file, or only one array or structure of a MAT or NPZ file.

    `fs`, in Hz, settles the unit of a time column that leaves the sampling rate open.
    """
    with reading(path):
        source = _open(path, fs, variable)
        if not source.channels:
            empty = f"{variable!r}, as in {VARIABLE_OPTION}," if variable else "the file"
            raise InputError(f"{path}: {empty} holds no signal")
        if variable and not isinstance(source.channels[0], ArrayChannel):
            raise InputError(
                f"{path}: it has channels, not arrays to choose; omit {VARIABLE_OPTION}"
            )
    return source


def _open(path: Path, fs: float | None, variable: str | None) -> SignalSource:
    match file_format(path):
        case "edf":
            from fhrpipe.io.signals.edf import open_edf

            return open_edf(path)
        case "wfdb":
            from fhrpipe.io.signals.wfdb_record import open_wfdb

            return open_wfdb(path)
        case "text":
            from fhrpipe.io.signals.text_signals import open_text_signals

            return open_text_signals(path, fs)
        case "mat":
            from fhrpipe.io.signals.mat import open_mat

            return open_mat(path, fs, variable)
        case "npy":
            return open_arrays(path, read_variables(path), fs, variable)
        case "monica":
            from fhrpipe.io.signals.raw import open_monica

            return open_monica(path)
        case "ninfea":
            from fhrpipe.io.signals.raw import open_ninfea

            return open_ninfea(path)
    raise InputError(f"{path}: {_why_unreadable(path)}")


def read_variables(path: Path) -> Variables:
    """Return the arrays of a MAT, NPY or NPZ file."""
    from fhrpipe.io.signals.mat import mat_variables
    from fhrpipe.io.signals.raw import npy_variables

    return npy_variables(path) if file_format(path) == "npy" else mat_variables(path)


def _why_unreadable(path: Path) -> str:
    head = first_bytes(path)
    if not head:
        return "the file is empty"
    if description := unsupported_format(head):
        return f"it is {description}"
    if path.suffix.casefold() == ".fhr":
        return f"it is {A_TRACE}"
    if path.suffix.casefold() == ".dat":
        if origin(path) is not path:
            return "a WFDB record is read from its plain files; unpack them"
        return f"its WFDB header, {path.stem}.hea, is missing"
    return "it is not a recording in WFDB, EDF, BDF, text, MAT, NPY, Monica or NInFEA form"
