"""Read plain binary arrays: NumPy's NPY and NPZ, NInFEA's `.bin`, and a Monica AN24's leads."""

import math
import struct
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fhrpipe.core.errors import InputError
from fhrpipe.core.model import Floats
from fhrpipe.io.faults import parsing
from fhrpipe.io.signals.arrays import Matrix, Variables, matrix
from fhrpipe.io.signals.source import Channel, SignalSource, check_size, read_bytes
from fhrpipe.io.text.decoding import decode_field

_NINFEA_NAMES = (
    *(f"uni_abd{number}" for number in range(1, 25)),
    *("bi_tho1", "bi_tho2", "bi_tho3", "dc1", "dc2", "dc3", "dc4", "matrsp", "saw", "sync"),
)
_NINFEA_HEADER_BYTES = 24
_MONICA_HZ = {".ch1": 300.0, ".ch2": 300.0, ".ch3": 300.0, ".ch4": 900.0}
_MAX_TEXT_BYTES = 1 << 20


def npy_variables(path: Path) -> Variables:
    """Return the array of an NPY file, or those of an unpacked NPZ file, with their fields."""
    offsets: dict[str, int] = getattr(path, "array_offsets", {"": 0})
    variables: dict[str, Matrix | list[str]] = {}
    edges = pairwise([*offsets.values(), path.stat().st_size])
    for name, (start, end) in zip(offsets, edges, strict=True):
        array_name = "" if name == "arr_0" and len(offsets) == 1 else name  # NumPy's default name.
        for field, value in _npy(path, start, end).items():
            variables[".".join(filter(None, [array_name, field]))] = value
    return variables


def _npy(path: Path, start: int, end: int) -> Variables:
    """Return the array that is stored between two byte offsets, by field name or else under ""."""
    with parsing(path, "NPY file"), path.open("rb") as file:
        file.seek(start)
        is_version_1 = np.lib.format.read_magic(file) == (1, 0)
        npy = np.lib.format
        header = npy.read_array_header_1_0 if is_version_1 else npy.read_array_header_2_0
        shape, fortran, dtype = header(file)
        offset = file.tell()
    if dtype.hasobject:
        # Notes beside the samples of an NPZ file are skipped, and never unpickled.
        if len(getattr(path, "array_offsets", ())) > 1:
            return {}
        raise InputError(f"{path}: it holds Python objects; save a plain array of numbers")
    size = math.prod(shape) * dtype.itemsize
    if min(shape, default=0) < 0 or offset + size > end:
        stated = str(shape)[:60]
        raise InputError(f"{path}: the file is truncated: its header states an array of {stated}")
    if dtype.kind in "US" and 0 < size < _MAX_TEXT_BYTES:
        with parsing(path, "NPY file"):
            words = np.frombuffer(read_bytes(path, offset, size), dtype).tolist()
        texts = map(decode_field, words) if dtype.kind == "S" else words
        return {"": [text.strip() for text in texts]}

    def read(field: str, where: tuple[slice, ...]) -> NDArray[Any]:
        # Mapping the file anew for each window keeps no part of it in memory.
        with parsing(path, "NPY file"), path.open("rb") as file:
            array = np.memmap(file, dtype, "r", offset, shape or (1,), "F" if fortran else "C")
        return np.asarray(array[field] if field else array)[where]

    fields = {name: dtype[name] for name in dtype.names} if dtype.names else {"": dtype}
    arrays = {
        name: matrix(path, shape, partial(read, name))
        for name, kind in fields.items()
        if kind.kind in "iuf"
    }
    return {name: array for name, array in arrays.items() if array}


def open_monica(path: Path) -> SignalSource:
    """Open one lead: bare 32-bit integers, at the rate that goes with its suffix."""
    fs, (length, surplus_bytes) = _MONICA_HZ[path.suffix.casefold()], divmod(path.stat().st_size, 4)
    if surplus_bytes:
        raise InputError(f"{path}: the file is truncated: it ends within a sample")

    def read(_: Sequence[int], start: int, stop: int) -> Floats:
        samples = np.frombuffer(read_bytes(path, 4 * start, 4 * (stop - start)), "<i4")
        return samples[None].astype(float)

    return SignalSource(
        channels=(Channel(name="", column=1, fs=fs, n_samples=length),),
        read=read,
        notes=("it was read as from a Monica AN24: 300 Hz, or 900 Hz for .ch4, in no known unit",),
    )


def open_ninfea(path: Path) -> SignalSource:
    """Open a NInFEA `.bin`: a rate, a channel count, a length, then float64 (time, channel)."""
    head = read_bytes(path, 0, _NINFEA_HEADER_BYTES)
    fs, width, length = struct.unpack("<dQQ", head)
    if length >= 1 << 52:  # Some files state the length as a float64, not as an integer.
        (length,) = struct.unpack_from("<d", head, 16)
    check_size(path, channels=width, duration_s=length / fs)
    held = (path.stat().st_size - _NINFEA_HEADER_BYTES) // (8 * width)
    if not 0 <= length <= held:
        raise InputError(
            f"{path}: the file is truncated: its header states {length:.0f} samples, "
            f"and it holds {held}"
        )

    def read(channels: Sequence[int], start: int, stop: int) -> Floats:
        offset = _NINFEA_HEADER_BYTES + 8 * width * start
        data = read_bytes(path, offset, 8 * width * (stop - start))
        return np.frombuffer(data, "<f8").reshape(-1, width)[:, channels].T

    names, unit = (_NINFEA_NAMES, "uV") if width == len(_NINFEA_NAMES) else (("",) * width, "")
    channels = tuple(
        Channel(name=name, column=column, fs=fs, n_samples=int(length), unit=unit)
        for column, name in enumerate(names, 1)
    )
    return SignalSource(channels=channels, read=read)
