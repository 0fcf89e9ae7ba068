"""Check the structure of a version 5 MAT file, since SciPy can crash the process on a damaged one.

The constants are the data types and array classes of MathWorks' "MAT-File Format".
"""

import math
import struct
import zlib
from pathlib import Path
from typing import BinaryIO

_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CONTAINER_CLASSES = (1, 2)
_SPARSE_CLASS = 5
_PLAIN_CLASSES = range(4, 16)
_COMPLEX_FLAG = 0x800
_BLOCK_BYTES = 1 << 16


def check_elements(path: Path) -> None:
    """Raise ValueError or zlib.error unless the file's elements are whole and of known types."""
    with path.open("rb") as file:
        head = file.read(128)
        if head[126:] in (b"IM", b"MI") and all(head[:4]):
            _walk(file, "<" if head[126:] == b"IM" else ">", path.stat().st_size)


def _walk(file: BinaryIO, order: str, end: int) -> list[int]:
    """Check the elements up to `end`, and return their types."""
    kinds = []
    while file.tell() + 8 <= end:
        kind, size = struct.unpack(f"{order}II", file.read(8))
        if kind >> 16:  # A small element holds its data in its tag.
            kind, size = kind & 0xFFFF, 0
        stop = file.tell() + size
        if stop > end or kind not in (*_PLAIN_TYPES, _MATRIX, _COMPRESSED):
            raise ValueError(f"a broken element at byte {file.tell() - 8}")
        if kind == _COMPRESSED:
            _inflate(file, stop)
        elif kind == _MATRIX and size:
            _check_matrix(file, order, stop)
        file.seek(stop if kind == _COMPRESSED else stop + -size % 8)
        kinds.append(kind)
    return kinds


def _check_matrix(file: BinaryIO, order: str, end: int) -> None:
    """Check that an array has as many sub-elements as its class and its dimensions need."""
    (flags,) = struct.unpack(f"{order}8xI4x", file.read(16))
    start = file.tell()
    kinds = _walk(file, order, end)
    if flags & 0xFF in _CONTAINER_CLASSES:
        file.seek(start + 8)
        if math.prod(struct.unpack(f"{order}II", file.read(8))) > len(kinds):
            raise ValueError(f"an array before byte {end} lacks its cells")
    if flags & 0xFF in _PLAIN_CLASSES:  # Dimensions, name, indices if sparse, and values.
        parts = 5 if flags & 0xFF == _SPARSE_CLASS else 3
        if flags & _COMPLEX_FLAG:
            parts += 1
        if len(kinds) != parts or not _PLAIN_TYPES.issuperset(kinds):
            raise ValueError(f"a broken array before byte {end}")


def _inflate(file: BinaryIO, end: int) -> None:
    """Unpack an element and discard it, which tests its checksum."""
    stream = zlib.decompressobj()
    while block := file.read(min(_BLOCK_BYTES, end - file.tell())):
        stream.decompress(block)
