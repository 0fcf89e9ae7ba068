"""Text as people really save it: any common encoding, line ending and separator."""

import codecs
import csv
import io
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, TextIO

from fhrpipe.core.errors import InputError
from fhrpipe.io.faults import reading

DELIMITERS = ("\t", ";", "|", ",")
"""In order of preference: the later ones also turn up inside cells."""

MAX_SMALL_BYTES = 64 << 20

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_FOREIGN = {
    b"PK\x03\x04": "a spreadsheet or a zip archive; save it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Office document; save it as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it",
    b"%PDF": "a PDF document",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"{\\rtf": "rich text; save it as plain text",
    b"version https://git-lfs": "a Git LFS pointer; fetch the file with `git lfs pull`",
}


class Row(NamedTuple):
    """The cells of one row, without surrounding space, and its line number from 1."""

    line: int
    cells: list[str]


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# Bytes that are not UTF-8 are nearly always Windows-1252 or Latin-1, wherever they first appear.
_FALLBACK = "fhrpipe-windows-1252"
codecs.register_error(_FALLBACK, _as_windows_1252)


def decode_bytes(data: bytes) -> str:
    """Decode UTF-8, or Windows-1252 where it is not."""
    return data.decode("utf-8", _FALLBACK)


def first_bytes(path: Path, count: int = 4096) -> bytes:
    """Return the start of a file, by which its type is told."""
    with reading(path):
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: it is {'a folder' if path.is_dir() else 'not a file'}")
        with path.open("rb") as file:
            return file.read(count)


def foreign_type(head: bytes) -> str:
    """Say what a file is, if it is of a well-known type that nothing here reads."""
    return next((what for magic, what in _FOREIGN.items() if head.startswith(magic)), "")


def text_encoding(head: bytes) -> str | None:
    """Return the encoding of a file that starts with these bytes, or None if it is not text."""
    encoding = next((name for bom, name in _BOMS if head.startswith(bom)), "utf-8-sig")
    if encoding == "utf-8-sig" and len(head) > 3:
        for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
            if high_bytes.count(0) > 0.9 * len(high_bytes):
                encoding = name
    if foreign_type(head) or _CONTROL.search(head.decode(encoding, "replace")):
        return None
    return encoding


@contextmanager
def open_text(path: Path) -> Iterator[TextIO]:
    """Open a text file of any size. Every line ending reads as a newline."""
    head = first_bytes(path)
    encoding = text_encoding(head)
    if encoding is None:
        raise InputError(f"{path}: it is {foreign_type(head) or 'not a text file'}")
    with reading(path), path.open(encoding=encoding, errors=_FALLBACK) as file:
        yield file


def decode(path: Path) -> str:
    """Return a small file's text, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    with open_text(path) as file:
        if path.stat().st_size > MAX_SMALL_BYTES:
            raise InputError(
                f"{path}: it is over {MAX_SMALL_BYTES >> 20} MB; is it the right file?"
            )
        return file.read().replace("\ufeff", "").rstrip("\x1a")


def read_rows(path: Path, *, header: Collection[str] = ()) -> list[Row]:
    """Return the rows of a small delimited file, whichever of `DELIMITERS` it uses.

    Empty rows, empty cells at the end of a row and Excel's `sep=` line are left out. If `header`
    lists column names, they decide the delimiter, and whatever stands above the row that holds
    most of them (in any letter case) is left out as a title. Comment rows are the caller's.
    """
    text = decode(path)
    delimiters: Collection[str] = DELIMITERS
    if stated := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        delimiters, text = [stated[1]], text[stated.end() :]
    wanted = {name.casefold() for name in header}

    def names_in(row: Row) -> int:
        return len(wanted & {cell.casefold() for cell in row.cells})

    def merit(rows: list[Row]) -> tuple[int, int]:
        return max(map(names_in, rows), default=0), sum(len(row.cells) > 1 for row in rows)

    rows = max((_split(path, text, delimiter) for delimiter in delimiters), key=merit)
    return rows[rows.index(max(rows, key=names_in)) :] if rows else []


def _split(path: Path, text: str, delimiter: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            cells = [cell.strip().strip("\u200b") for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append(Row(line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: it cannot be read as a table ({error})") from error
    return rows
