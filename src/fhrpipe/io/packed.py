"""Files packed as gzip, as a zip of one file, or as NPZ. Readers get an unpacked copy."""

import gzip
import shutil
import tempfile
import weakref
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path, PosixPath, PurePosixPath
from typing import IO

from fhrpipe.core.errors import InputError
from fhrpipe.io.faults import decoding, own_fault
from fhrpipe.io.text.decoding import first_bytes

_GZIP, _ZIP = b"\x1f\x8b\x08", b"PK\x03\x04"
_ALWAYS_BYTES = 1 << 28
_MOST_GROWTH = 100
"""Signals shrink to a tenth at best. What grows more than this would only fill the disk."""
_PIECE_BYTES = 1 << 20

_Members = dict[str, IO[bytes] | BufferedIOBase]


class Unpacked(PosixPath):
    """A temporary copy, which lasts as long as this object. Errors name its `origin`."""

    origin: Path
    arrays: dict[str, int]
    """For an NPZ file, the byte at which each array's NPY file begins."""


def origin(path: Path) -> Path:
    """Return the user's own file."""
    return getattr(path, "origin", path)


def is_packed(path: Path) -> bool:
    """Tell by the content. Raw samples may begin with any bytes, but hardly with these."""
    return first_bytes(path, 4).startswith((_GZIP, _ZIP))


def plain_name(path: Path) -> Path:
    """Return a path without the suffix that packing added."""
    return path.with_suffix("") if path.suffix.casefold() in (".gz", ".zip") else path


def unpacked(path: Path, *, only_bytes: int | None = None) -> Path:
    """Return a file as it is, or a copy of what it packs. `only_bytes` is for a first look."""
    if not is_packed(path):
        return path
    with own_fault():
        folder = tempfile.mkdtemp(prefix="fhrpipe-")
    try:
        with _members(path) as (name, members):
            copy = Unpacked(folder, name)
            copy.origin, copy.arrays = path, _copy(path, members, copy, only_bytes)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    weakref.finalize(copy, shutil.rmtree, folder, ignore_errors=True)
    return copy


@contextmanager
def _members(path: Path) -> Iterator[tuple[str, _Members]]:
    """Yield a name for the copy, and the streams by array name, which is empty but for NPZ."""
    if first_bytes(path, 3) == _GZIP:
        with decoding(path, "gzip file"), gzip.open(path) as stream:
            yield _checked_name(path, plain_name(path).name), {"": stream}
        return
    with decoding(path, "zip archive"), zipfile.ZipFile(path) as archive:
        held = {
            PurePosixPath(entry.filename.replace("\\", "/")): entry
            for entry in archive.infolist()
            if not entry.is_dir()
        }
        held = {
            n: e for n, e in held.items() if n.name[:1] not in "." and "__MACOSX" not in n.parts
        }
        if any(entry.flag_bits & 1 for entry in held.values()):
            raise InputError(f"{path}: the archive has a password; unpack it")
        if PurePosixPath("[Content_Types].xml") in held:
            raise InputError(f"{path}: it is a spreadsheet or an Office document; save it as CSV")
        plain = path.suffix.casefold() == ".zip"
        if held and not plain and all(name.suffix == ".npy" for name in held):
            arrays = {str(name.with_suffix("")): archive.open(e) for name, e in held.items()}
            yield "arrays.npy", dict(arrays)
        elif len(held) == 1:
            ((name, entry),) = held.items()
            yield _checked_name(path, name.name), {"": archive.open(entry)}
        else:
            raise InputError(f"{path}: the archive holds {len(held)} files, and not one; unpack it")


def _checked_name(path: Path, name: str) -> str:
    suffix = PurePosixPath(name).suffix
    if suffix.casefold() == ".hea":
        raise InputError(f"{path}: a WFDB record is read from its plain files; unpack them")
    return (
        name if len(name.encode(errors="replace")) < 200 and name != ".." else f"file{suffix[:9]}"
    )


def _copy(path: Path, members: _Members, copy: Path, only_bytes: int | None) -> dict[str, int]:
    offsets, most = {}, max(_ALWAYS_BYTES, _MOST_GROWTH * path.stat().st_size)
    with own_fault():
        file = copy.open("wb")
    with file:
        for name, stream in members.items():
            offsets[name] = file.tell()
            while piece := stream.read(only_bytes or _PIECE_BYTES):
                file.write(piece)
                if only_bytes:
                    break
                if file.tell() > most:
                    raise InputError(
                        f"{path}: it unpacks to over {_MOST_GROWTH} times its size; "
                        "if it is the right file, unpack it"
                    )
    return {name: offset for name, offset in offsets.items() if name}
