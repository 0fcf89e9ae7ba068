"""The headers that BIOPAC, OpenBCI and OpenSignals write above a table, to name its columns."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from fhrpipe.core.errors import InputError
from fhrpipe.io.text.cells import Heading, heading, split, trimmed

_PADDING = ' \t\n",;'


class Header(NamedTuple):
    """What a maker's header says."""

    n_lines: int
    headings: list[Heading]
    """Of the first columns."""
    lengths: tuple[int, ...] = ()
    """The number of samples in each of the last columns."""


def makers_header(path: Path, lines: Sequence[str], delimiter: str) -> Header | None:
    """Read the header of a maker's export, if the lines start with one."""
    bare = [line.strip(_PADDING) for line in lines]
    for index, line in enumerate(bare[:12]):
        if re.match(r"#\s*OpenSignals", line):
            return _opensignals(path, bare)
        if re.match(r"%\s*OpenBCI", line):
            return _openbci(lines, delimiter)
        count = re.fullmatch(r"([0-9]{1,4}) channels?", line)
        if count and index and bare[index - 1].endswith("/sample"):
            return _biopac(path, lines, delimiter, index + 1, int(count[1]))
    return None


def _biopac(path: Path, lines: Sequence[str], delimiter: str, first: int, count: int) -> Header:
    """A line for each name and each unit, then `min CH1 CH2`, then the channels' lengths."""
    end = first + 2 * count
    words = [line.strip(_PADDING) for line in lines[first:end]]
    if len(lines) < end + 2:
        raise InputError(f"{path}: it ends within the header of its {count} channels")
    headings = [Heading(*pair) for pair in zip(words[::2], words[1::2], strict=True)]
    titles, below = (
        trimmed(split(line.replace(" samples", ""), delimiter)) for line in lines[end : end + 2]
    )
    if not any(re.fullmatch(r"CH\d+", title) for title in titles):
        return Header(end, [Heading()] * (len(below) - count) + headings)
    if len(titles) - count not in (0, 1):
        raise InputError(f"{path}: it names {count} channels, but has {len(titles)} columns")
    unit = titles[0].casefold().replace("millisec", "ms").replace("microsec", "us")
    time = [Heading("time", unit)] * (len(titles) - count)
    lengths = [re.fullmatch(r"[1-9][0-9]{1,11}", cell) for cell in below if cell]
    if len(lengths) != count or not all(lengths):
        return Header(end + 1, time + headings)
    return Header(end + 2, time + headings, tuple(int(each[0]) for each in lengths if each))


def _openbci(lines: Sequence[str], delimiter: str) -> Header:
    """Lines that start with %. From version 5 of the GUI, a row of names follows them."""
    end = next((i for i, line in enumerate(lines) if line.strip(_PADDING)[:1] not in "%"), 0)
    names = trimmed(split(lines[end], delimiter))
    if names and names[0][:1].isalpha():
        end += 1
    else:
        count = re.search(r"Number of channels = ([0-9]{1,2})\b", "".join(lines[:end]))
        names = [
            "Sample Index",
            *(f"EXG Channel {n}" for n in range(int(count[1]) if count else 0)),
        ]
    return Header(end, [heading(name, "uV" * name.startswith("EXG")) for name in names])


def _opensignals(path: Path, lines: Sequence[str]) -> Header | None:
    """A line of JSON lists each device's columns, and the user's labels for the last of them."""
    end = next((i for i, line in enumerate(lines) if line[:1] not in "#"), 0)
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
    return Header(end, [heading(name) for name in names])
