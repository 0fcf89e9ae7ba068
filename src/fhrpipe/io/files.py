"""Which files make up a recording, and which files of a folder are recordings."""

import os
import re
import struct
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Literal

from fhrpipe.core.errors import InputError, joined, private, suggest
from fhrpipe.io.faults import is_file, is_lasting, reading
from fhrpipe.io.folders import (
    existing,
    matching,
    name_key,
    names_from,
    names_near,
    natural_key,
)
from fhrpipe.io.packed import is_packed, origin, plain_name, unpacked
from fhrpipe.io.signals.wfdb_header import read_header
from fhrpipe.io.text.decoding import first_bytes, foreign_type, is_text_file, open_text

Format = Literal["wfdb", "edf", "mat", "npy", "ninfea", "monica", "text"]

_OPEN_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".asc", ".tab", ".bin", ".rec")
"""Those that leave it to the content whether a file is a recording."""
_BINARY_SUFFIXES = (".hea", ".edf", ".bdf", ".mat", ".npy", ".npz")
_ANNOTATORS = ("fqrs", "qrs", "atr", "ann")
_REFERENCE_WORDS = ("fqrs", "beats", "fetal_beats", "qrs", "peaks", "ann", "ref", "reference")
_TRACE_WORDS = ("ctg", "fhr")
_REFERENCE_NAME = re.compile(
    r"(.*[-_. ])?([fm]?qrs|beats|[rv]?peaks|ann|annotations?|ctg|fhr)|synth_(ann|components)_\d+"
)
_EDGES = [
    re.compile(rf"(?i)(?:{edge})(?:[_ ]\(?(?:s|ms|min|sample)\)?)?")
    for edge in ("start|onset", "end|offset|stop|duration")
]
_FEWEST_ROWS = 100
_LOOK_BYTES = 1 << 20
_NO_SAMPLES = "it holds no table of ECG samples"
_TOO_SLOW = "it is sampled too slowly for an ECG, and names no heart rate"
_FASTEST_TRACE_HZ = 20


def file_format(path: Path) -> Format | None:
    """Tell a file's format from its content, since extensions mislead."""
    head = first_bytes(path)
    if head.startswith(b"\xffBIOSEMI") or _is_edf(head, path):
        return "edf"
    if head.startswith(b"\x93NUMPY"):
        return "npy"
    if head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI"):
        return "mat"
    suffix = path.suffix.casefold()
    if re.fullmatch(r"\.ch[1-4]", suffix) and len(head) > 3 and set(head[3::4]) <= {0, 255}:
        return "monica"  # 24-bit samples in 32-bit words.
    if head and is_text_file(path):
        return "wfdb" if suffix == ".hea" else "text"
    if head and suffix == ".mat":  # Version 4 has no signature.
        return "mat"
    if len(head) >= 24:
        fs, n_channels = struct.unpack_from("<dQ", head)
        if 1 <= fs < 1e9 and 0 < n_channels < 1 << 32:
            return "ninfea"
    return None


def _is_edf(head: bytes, path: Path) -> bool:
    if not head.startswith(b"0       "):
        return False
    return path.suffix.casefold() == ".edf" or not re.search(rb"[\r\n]", head[:256])


def main_file(path: Path) -> Path:
    """Return the file to open: a WFDB record's header, or a packed file's unpacked copy."""
    return unpacked(located(path))


def main_files(paths: Sequence[Path]) -> list[Path]:
    """Locate the files of one recording's leads. A name that no file has may be a pattern."""
    found: list[Path] = []
    for path in paths:
        matches = [] if os.path.lexists(path) else matching(path)
        found += dict.fromkeys(map(located, matches or [path]))
    for real, count in Counter(os.path.realpath(path) for path in found if found[1:]).items():
        if count > 1:
            raise InputError(joined(Path(real), ": it is given twice"))
    return found


def header_beside(path: Path) -> Path | None:
    """Return the WFDB header that has the stem of a file, which may be packed, if there is one."""
    return existing(plain_name(origin(path)).with_suffix(".hea"))


def located(path: Path) -> Path:
    """Return a recording's own main file: for WFDB the header, given its stem or signal file."""
    if origin(path) is not path:
        return path
    with reading(path):
        if path.is_file():
            header = None if path.suffix.casefold() == ".hea" else _header_of(path)
            return header or path
        if path.name and (header := existing(path.with_name(f"{path.name}.hea"))):
            return header
        if path.is_dir():
            raise InputError(f"{path}: it is a folder, not a recording; name a file in it")
        if path.exists():
            raise InputError(f"{path}: it is not a file")
        hint = suggest(path.name, names_near(path))
    hint = f"; {hint}" if hint.endswith("?") else ""  # It may name somebody outside the study.
    raise InputError(joined(path, ": no such file", private(hint)))


def _header_of(path: Path) -> Path | None:
    suffix = path.suffix.casefold()
    header = None if suffix in (".edf", ".bdf") else existing(path.with_suffix(".hea"))
    if header is None:
        return None
    if suffix == ".dat" and file_format(path) != "text":
        return header
    return header if path in _wfdb_files(header) else None


def _wfdb_files(path: Path, *, nested: bool = False) -> list[Path]:
    try:
        header = read_header(path)
    except InputError:  # Opening the recording says what is wrong with it.
        return [path]
    files = [path, *(header.signal_file(signal) for signal in header.signals)]
    for segment, _ in () if nested else header.segments:
        files += _wfdb_files(segment, nested=True) if segment else []
    return list(dict.fromkeys(files))


def recording_files(path: Path) -> tuple[Path, ...]:
    """Return every existing file of a recording, the main one first."""
    path = located(origin(path))
    if path.suffix.casefold() != ".hea":
        return (path,)
    return tuple(file for file in _wfdb_files(path) if is_file(file))


def reference_files(path: Path) -> tuple[Path, ...]:
    """Return every file that reading a reference may open. An annotation takes a header's rate."""
    files = recording_files(path)
    header = header_beside(files[0])
    return files if header is None or header in files else (*files, header)


def survey(folder: Path) -> dict[Path, str]:
    """Say of each file in and below a folder why it is no recording's main file, if it is not.

    A damaged file of a recording's type counts as one, so that the run can name it.
    """
    if not folder.is_dir():
        raise InputError(f"{folder}: {'not a' if folder.exists() else 'no such'} folder")
    files: list[Path] = []
    for parent, folders, names in os.walk(folder, onerror=_skip_if_lasting):
        folders[:] = [name for name in folders if not _hidden(name)]
        files += [Path(parent, name) for name in names if not _hidden(name)]
    headers = [file for file in files if file.suffix.casefold() == ".hea"]
    parts = {header.with_suffix(".bin"): header for header in headers}  # NInFEA's second copy.
    parts |= {part: header for header in headers for part in _wfdb_files(header)[1:]}
    return {
        file: f"it belongs to {parts[file].name}" if file in parts else _why_no_recording(file)
        for file in sorted(files, key=natural_key)
    }


def _skip_if_lasting(error: OSError) -> None:
    if not is_lasting(error):
        raise error


def _hidden(name: str) -> bool:
    return name.startswith((".", "~$", "__MACOSX")) or name.endswith(".zarr")


def _why_no_recording(path: Path) -> str:
    suffix, stem = path.suffix.casefold(), plain_name(path).stem
    if suffix not in (".hea", ".edf", ".bdf") and _REFERENCE_NAME.fullmatch(name_key(stem)):
        return "it is named like a reference, but not after any recording"
    try:
        if suffix == ".hea":
            header = read_header(path)
            fastest = max((signal.per_frame for signal in header.signals), default=1)
            return "" if not header.fs or header.fs * fastest > _FASTEST_TRACE_HZ else _TOO_SLOW
        if suffix in _BINARY_SUFFIXES:
            return ""
        if suffix in (".gz", ".zip") and is_packed(path):
            return _why_no_recording(unpacked(path, max_bytes=_LOOK_BYTES))
        kind = file_format(path)
        if kind == "text" and suffix in _OPEN_SUFFIXES:
            if not _holds_signals(path):
                return _NO_SAMPLES
            return "it lists events" if _lists_events(path) else ""
        signed = kind in ("edf", "mat", "npy", "monica") and suffix != ".fig"
        if signed or (kind == "ninfea" and suffix in _OPEN_SUFFIXES):
            return ""
        if suffix[1:] in _ANNOTATORS:
            return "it is an annotation file that is no recording's reference"
        head = first_bytes(path)
        return f"it is {foreign_type(head) or ('not of a known type' if head else 'empty')}"
    except InputError as error:
        reason = str(error).removeprefix(f"{path}: ").removeprefix(f"{origin(path)}: ")
        return "" if suffix in _BINARY_SUFFIXES else reason


def _lists_events(path: Path) -> bool:
    """Tell whether a table's first line heads starts and ends, such as those of contractions."""
    with open_text(path) as file:
        names = file.readline(1 << 12).rstrip()
    cells = [cell.strip('" \r') for cell in re.split(r"[,;\t]", names)]
    is_remark = names.startswith(("#", "%"))
    return not is_remark and all(any(map(edge.fullmatch, cells)) for edge in _EDGES)


def _holds_signals(path: Path) -> bool:
    """Tell a table of samples from a sample sheet, a note, a list of beats or a trace."""
    with open_text(path) as file:
        lines = [file.readline(1 << 14) for _ in range(3 * _FEWEST_ROWS)]
    numeric = [line for line in lines if re.search(r"\d", line)]
    numeric = [line for line in numeric if not re.search(r"[^\W\d_]{4}", line.partition("#")[0])]
    if len(numeric) < _FEWEST_ROWS or re.search(r"(?i)bpm|confidence|\bfhr\b", "".join(lines[:2])):
        return False
    try:
        values = [float(line.strip('"\n ').replace(",", ".")) for line in numeric[5:]]
    except ValueError:
        return True
    return not all(earlier < later for earlier, later in pairwise(values))


def reference_named_after(path: Path) -> Path | None:
    """Return the annotation file, beat list or CTG trace that is named after a recording.

    Only the recording's folder is searched, and the recording itself need not exist. Nothing in
    such a file says whose beats it holds, so the user should check the choice.
    """
    wanted = [f"{base}.{ending}" for ending in _ANNOTATORS for base in (path.name, path.stem)]
    wanted += [
        f"{base}{joint}{word}{suffix}"
        for word in (*_REFERENCE_WORDS, *_TRACE_WORDS)
        for base in (path.name, path.stem)
        for joint in "._- "
        for suffix in (".txt", ".csv", ".tsv", ".mat", ".npy", ".npz")
    ]
    wanted.append(f"{path.stem}.fhr")
    if paired := re.fullmatch(r"(real_traces|synth_fecg)_(\d+)", name_key(path.stem)):
        number = paired[2]
        real = paired[1] == "real_traces"
        wanted.append(f"real_fecg_{number}_ann.csv" if real else f"synth_ann_{number}.csv")
    starts = (path.stem, wanted[-1])
    names = sorted((name for s in starts for name in names_from(path.parent, s)), key=len)
    beside = {name_key(plain_name(Path(name)).name): path.parent / name for name in names[::-1]}
    return next((beside[key] for key in map(name_key, wanted) if key in beside), None)
