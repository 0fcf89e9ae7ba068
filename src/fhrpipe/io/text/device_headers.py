"""Parse the headers with which BIOPAC, OpenBCI and OpenSignals name a table's columns."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from fhrpipe.core.errors import InputError
from fhrpipe.io.text.cells import ColumnHeading, heading, split, trimmed

_PADDING = ' \t\n",;'


class DeviceHeader(NamedTuple):
    """The length of a manufacturer's header in lines, and the columns that it describes."""

    n_lines: int
    headings: list[ColumnHeading]
    """Those of the first columns. The table may have more."""
    lengths: tuple[int, ...] = ()
    """The number of samples in each of the last columns."""


def device_header(path: Path, lines: Sequence[str], delimiter: str) -> DeviceHeader | None:
    """Parse a manufacturer's header, or return None if the lines start with none."""
    stripped = [line.strip(_PADDING) for line in lines]
    for index, line in enumerate(stripped[:12]):
        if re.match(r"#\s*OpenSignals", line):
            return _opensignals(path, stripped)
        if re.match(r"%\s*OpenBCI", line):
            return _openbci(lines, delimiter)
        count = re.fullmatch(r"([0-9]{1,4}) channels?", line)
        if count and index and stripped[index - 1].endswith("/sample"):
            return _biopac(path, lines, delimiter, index + 1, int(count[1]))
    return None


def _biopac(
    path: Path, lines: Sequence[str], delimiter: str, first: int, count: int
) -> DeviceHeader:
    """BIOPAC writes a line for each name and each unit, then `min CH1 CH2`, then the lengths."""
    end = first + 2 * count
    words = [line.strip(_PADDING) for line in lines[first:end]]
    if len(lines) < end + 2:
        raise InputError(f"{path}: it ends within the header of its {count} channels")
    headings = [ColumnHeading(*pair) for pair in zip(words[::2], words[1::2], strict=True)]
    titles = trimmed(split(lines[end].replace(" samples", ""), delimiter))
    next_row = trimmed(split(lines[end + 1].replace(" samples", ""), delimiter))
    if not any(re.fullmatch(r"CH\d+", title) for title in titles):
        return DeviceHeader(end, [ColumnHeading()] * (len(next_row) - count) + headings)
    if len(titles) - count not in (0, 1):
        raise InputError(f"{path}: it names {count} channels, but has {len(titles)} columns")
    unit = titles[0].casefold().replace("millisec", "ms").replace("microsec", "us")
    time_heading = [ColumnHeading("time", unit)] if len(titles) > count else []
    lengths = [re.fullmatch(r"[1-9][0-9]{1,11}", cell) for cell in next_row if cell]
    if len(lengths) != count or not all(lengths):
        return DeviceHeader(end + 1, time_heading + headings)
    return DeviceHeader(end + 2, time_heading + headings, tuple(map(int, filter(None, next_row))))


def _openbci(lines: Sequence[str], delimiter: str) -> DeviceHeader:
    """OpenBCI writes lines that start with %. From version 5 of its GUI, a row of names follows."""
    end = next((i for i, line in enumerate(lines) if line.strip(_PADDING)[:1] not in ("", "%")), 0)
    names = trimmed(split(lines[end], delimiter))
    if names and names[0][:1].isalpha():
        end += 1
    else:
        count = re.search(r"Number of channels = ([0-9]{1,2})\b", "".join(lines[:end]))
        n_channels = int(count[1]) if count else 0
        names = ["Sample Index", *(f"EXG Channel {n}" for n in range(n_channels))]
    headings = [heading(name, "uV" if name.startswith("EXG") else "") for name in names]
    return DeviceHeader(end, headings)


def _opensignals(path: Path, lines: Sequence[str]) -> DeviceHeader | None:
    """OpenSignals writes a line of JSON with each device's columns and the user's labels."""
    end = next((i for i, line in enumerate(lines) if line[:1] not in ("", "#")), 0)
    text = next((line.lstrip("# ") for line in lines[:end] if re.match(r"#\s*\{", line)), "")
    names: list[str] = []
    try:
        devices = sorted(json.loads(text).values(), key=lambda device: device.get("position", 0))
        rates = {device.get("sampling rate") for device in devices}
        for device in devices:
            columns, labels = device["column"], device.get("label", [])
            names += map(str, [*columns[: len(columns) - len(labels)], *labels][: len(columns)])
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return None  # The columns can still be chosen by number.
    if len(rates) > 1:
        raise InputError(f"{path}: its devices differ in rate; export each on its own")
    return DeviceHeader(end, [heading(name) for name in names])
