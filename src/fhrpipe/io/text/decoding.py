"""Turn the bytes of a user's file into text, and a small delimited file into rows.

Every reader of files gets its text from here. charset-normalizer says which of the documented
encodings can decode the bytes, in the one call in `_encoding`.
"""

import csv
import io
import math
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple, TextIO

from charset_normalizer import from_bytes

from fhrpipe.core.errors import InputError
from fhrpipe.io.faults import reading
from fhrpipe.io.text.cells import trimmed
from fhrpipe.io.text.delimiters import find_delimiter
from fhrpipe.io.text.other_formats import binary_format

MAX_SMALL_BYTES = 64 << 20
"""The limit for a file that is read whole, such as a sheet."""

_FILE_ENCODINGS = ("utf_32", "utf_16", "utf_8", "latin_1", "utf_16_le", "utf_16_be")
"""The documented encodings, in order of preference. Left free, the library misreads `µV`.

Latin-1 stands for Windows-1252, which leaves five bytes undefined that other code pages use.
"""
_CODECS = {"utf_8": "utf_8_sig", "latin_1": "cp1252"}
"""The codec that reads each of these. The first one skips a byte order mark."""
_SAMPLE_BYTES = 1 << 20
"""The encoding of a long table is judged from this much of its start."""
_HEAD_BYTES = 4096
"""The format of a file is judged from this much of its start."""
_MAX_TITLE_LINES = 500
_MIN_ASCII_SHARE = 0.1
"""Text has digits, separators and line ends, whereas binary samples read as UTF-16 do not."""
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


class TextRow(NamedTuple):
    """The cells of one row, without surrounding space, and its line number from 1."""

    line: int
    cells: list[str]


def text_row(line: int, cells: Iterable[str]) -> TextRow:
    """Return a row without the space around its cells, and without empty cells at its end."""
    return TextRow(line, trimmed([cell.strip().strip("\u200b") for cell in cells]))


def _encoding(data: bytes, candidates: tuple[str, ...] = _FILE_ENCODINGS) -> str | None:
    """Return the codec of the first candidate in which the bytes are text, or None.

    The library's `best()` goes by how much a text resembles prose, which tables do not. Of 892
    short tables with names and units, it misread or refused 62. With its threshold lifted it
    misread 8, and took 40 of 41 binary files for text.
    """
    matches = from_bytes(
        data, cp_isolation=list(candidates), threshold=math.inf, preemptive_behaviour=False
    )
    readable = [match.encoding for match in matches if _is_text(str(match)[:_HEAD_BYTES])]
    return next((_CODECS.get(name, name) for name in candidates if name in readable), None)


def _is_text(text: str) -> bool:
    """Tell text from binary samples, which also decode, and from UTF-16 read as single bytes."""
    n_ascii = len(text.encode("ascii", "ignore"))
    return not _CONTROL.search(text) and n_ascii >= int(_MIN_ASCII_SHARE * len(text))


@lru_cache(maxsize=1024)
def decode_field(data: bytes) -> str:
    """Decode a short text inside a binary file, such as an EDF label: UTF-8 or Windows-1252."""
    return data.decode(_encoding(data, ("utf_8", "latin_1")) or "utf_8", "replace")


def first_bytes(path: Path, count: int = _HEAD_BYTES) -> bytes:
    """Return the start of a file, from which its format is detected."""
    with reading(path):
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: it is {'a folder' if path.is_dir() else 'not a file'}")
        with path.open("rb") as file:
            return file.read(count)


def unsupported_format(path: Path) -> str:
    """Describe a binary file in a well-known format that fhrpipe does not read, or return ""."""
    return binary_format(first_bytes(path), "" if is_text_file(path) else path.suffix)


def file_encoding(path: Path, sample_bytes: int = _SAMPLE_BYTES) -> str | None:
    """Return the encoding of a file, judged from its start, or None if it is not text."""
    data = first_bytes(path, sample_bytes + 1)
    # End the sample between two characters: UTF-8 continues one with the bytes 0x80 to 0xBF.
    # Steps of four bytes keep the units of UTF-16 and UTF-32 whole.
    end = sample_bytes
    while 0 < end < len(data) and 0x80 <= data[end] <= 0xBF:
        end -= 4
    return None if binary_format(data) else _encoding(data[: end or sample_bytes])


def is_text_file(path: Path) -> bool:
    """Tell whether a file starts as text in one of the documented encodings."""
    return file_encoding(path, _HEAD_BYTES) is not None


def encoding_notes(path: Path, sample_bytes: int = _SAMPLE_BYTES) -> list[str]:
    """Return a note if a text file is not UTF, since other code pages look like Windows-1252."""
    if file_encoding(path, sample_bytes) != "cp1252":
        return []
    return ["it is not UTF, and was read as Windows-1252; if letters look wrong, save it as UTF-8"]


@contextmanager
def open_text(path: Path, encoding: str | None = None) -> Iterator[TextIO]:
    """Open a text file of any size, with every line ending read as a newline.

    Pass the `encoding` if it is known already. A byte that does not fit it reads as U+FFFD.
    """
    if not (encoding := encoding or file_encoding(path)):
        kind = unsupported_format(path) or "not a text file"
        raise InputError(f"{path}: it is {kind}")
    with reading(path), io.TextIOWrapper(path.open("rb"), encoding, "replace") as file:
        yield file


def read_text_file(path: Path) -> str:
    """Return the whole text of a small file, such as a header, a sheet or a config."""
    with reading(path):
        size = path.stat().st_size
    if size > MAX_SMALL_BYTES:
        raise InputError(f"{path}: it is over {MAX_SMALL_BYTES >> 20} MB; is it the right file?")
    with open_text(path, file_encoding(path, size)) as file:
        return file.read().replace("\ufeff", "").rstrip("\x1a")


def read_rows(path: Path, *, header: Collection[str]) -> list[TextRow]:
    """Return the rows of a small table of text, whose possible column names are in `header`.

    Whatever stands above the row that holds most of those names (in any letter case) is left out
    as a title. So are empty rows, empty cells at the end of a row and Excel's `sep=` line. Comment
    rows are kept.
    """
    text, names = read_text_file(path), {name.casefold() for name in header}
    if separator_line := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        delimiter, text = separator_line[1], text[separator_line.end() :]
    else:
        delimiter = find_delimiter(text.split("\n", _MAX_TITLE_LINES)[:_MAX_TITLE_LINES], names)
    rows = _split(path, text, delimiter)
    n_names = [len(names & {cell.casefold() for cell in row.cells}) for row in rows]
    return rows[n_names.index(max(n_names)) :] if rows else []


def _split(path: Path, text: str, delimiter: str) -> list[TextRow]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            rows.append(text_row(line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, line {line}: it cannot be read as a table ({str(error)!r})"
        ) from error
    return [row for row in rows if row.cells]
