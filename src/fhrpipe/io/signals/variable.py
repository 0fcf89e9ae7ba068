"""Open the one array of a file that the user names."""

from pathlib import Path

from fhrpipe.core.errors import InputError
from fhrpipe.io.files import file_format
from fhrpipe.io.signals.arrays import open_arrays
from fhrpipe.io.signals.formats import open_source, read_variables
from fhrpipe.io.signals.leads import VARIABLE_OPTION
from fhrpipe.io.signals.mat_exports import open_export, with_biopac_rate
from fhrpipe.io.signals.source import Source


def open_variable(path: Path, variable: str, fs: float | None) -> Source:
    """Open an array, or the arrays of a structure, of a MAT or NPZ file."""
    variables = read_variables(path) if file_format(path) in ("mat", "npy") else {}
    if not variables or open_export(path, variables):
        open_source(path, fs=fs)  # A file that cannot be read at all says why.
        raise InputError(f"{path}: it has channels, not arrays to choose; omit {VARIABLE_OPTION}")
    source = open_arrays(path, with_biopac_rate(path, variables), fs, variable)
    if not source.channels:
        raise InputError(f"{path}: {variable!r}, as in {VARIABLE_OPTION}, holds no signal")
    return source
