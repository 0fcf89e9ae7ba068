"""Read the recorder's filters from an EDF header's prefiltering field, or a WFDB header's comments.

EDF+ recommends the form `HP:0.1Hz LP:75Hz N:50Hz`. Recorders vary the words, some put the number
first, and some give the high-pass as a time constant.
"""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from fhrpipe.core.model import Filters, Recording
from fhrpipe.io.faults import reading
from fhrpipe.io.files import file_format
from fhrpipe.io.packed import unpacked
from fhrpipe.io.signals.edf import SIGNAL_FIELDS
from fhrpipe.io.signals.source import MAX_CHANNELS, read_bytes
from fhrpipe.io.signals.wfdb_header import read_header
from fhrpipe.io.text.decoding import decode_field

_EDF_BLOCK_BYTES = 256
"""An EDF header has one block of this size for the file, and as much again for each signal."""
_NAME = re.compile(
    r"\b(?:(?P<highpass>hpf?|high[ -]?pass)|(?P<lowpass>lpf?|low[ -]?pass)"
    r"|(?P<bandpass>bpf?|band[ -]?pass)|(?P<notch>notch|combf?|nf|n(?=\s*:)))"
    r"(?: filter(?:ed)?)?(?![a-z])"
)
_NUMBER = r"(?:\d+(?:[.,]\d+)?+|[.,]\d+)"
_UNIT = r"(?:[mk]?hz|m?s(?:ec)?)\b"
_SETTING = (
    rf"(?:(?P<lower>{_NUMBER})\s*(?P<lower_unit>{_UNIT})?\s*(?:-|–|to)\s*)?"
    rf"(?P<value>{_NUMBER})\s*(?P<unit>{_UNIT})?"
)
_OTHER_QUANTITY = r"\d+\s*(?:st|nd|rd|th|order|-?pole|db|k?hz\s+sampling)\b"
_SETTING_AFTER = re.compile(
    rf"(?:\s+at)?[\s:=(]*(?:(?:off|none|dc)\b|(?!{_OTHER_QUANTITY}){_SETTING})"
)
_SETTING_BEFORE = re.compile(rf"(?<![\d.:=])(?<![:=] )(?<!\d,){_SETTING}(?<=[zsc])\s*$")
"""It needs a unit, and a number after a colon belongs to the word before the colon."""
_PREFIXES = {"m": 0.001, "k": 1000.0}


def stated_filters(recording: Recording) -> Filters:
    """Return the filters that a recording's headers state for its abdominal leads."""
    texts = []
    # A WFDB record's files of samples are not opened, since they may start like any other format.
    wfdb_headers = [path for path in recording.files if path.suffix.casefold() == ".hea"]
    for path in wfdb_headers or recording.files:
        with reading(path):
            header = unpacked(path, max_bytes=_EDF_BLOCK_BYTES * (1 + MAX_CHANNELS))
            match file_format(header):
                case "edf":
                    texts += _edf_prefiltering(header, recording.abdominal)
                case "wfdb":
                    # Comments are free text, in which "BP 120" or "N: 50" is no filter.
                    texts += [line for line in read_header(path).comments if "hz" in line.lower()]
    return parse_filters("; ".join(texts))


def parse_filters(text: str) -> Filters:
    """Return the filters that a text names. Of several, the narrowest band counts.

    A band whose lower edge is not below its upper edge is impossible, and is ignored.
    """
    highpass_hz, lowpass_hz, notch_hz = 0.0, math.inf, 0.0
    for kind, lower_hz, hz in _settings(text.casefold().replace("_", " ")):
        if kind == "notch":
            notch_hz = notch_hz or lower_hz or hz
        elif kind == "highpass":
            highpass_hz = max(highpass_hz, hz)
        elif kind == "lowpass":
            lowpass_hz = min(lowpass_hz, lower_hz or hz or math.inf)
        elif lower_hz is not None and lower_hz < hz:
            highpass_hz, lowpass_hz = max(highpass_hz, lower_hz), min(lowpass_hz, hz)
    if highpass_hz >= lowpass_hz:
        return Filters(notch_hz=notch_hz)
    return Filters(highpass_hz, lowpass_hz if math.isfinite(lowpass_hz) else 0.0, notch_hz)


def _settings(text: str) -> Iterator[tuple[str | None, float | None, float]]:
    """Yield each filter's kind, the lower end of its range if it has one, and its frequency.

    The text is read from its end. A name takes the number after it, unless the next name has taken
    that, and else the number before it. So `HP 1Hz LP 35Hz` and `1Hz HP 35Hz LP` are read alike.
    """
    for name in reversed(list(_NAME.finditer(text))):
        before = text[: name.start()]
        setting = _SETTING_AFTER.match(text, name.end()) or _SETTING_BEFORE.search(before)
        if setting and setting["value"]:
            lower_hz = _hz(setting["lower"], setting["lower_unit"]) if setting["lower"] else None
            yield name.lastgroup, lower_hz, _hz(setting["value"], setting["unit"])
            text = text[: setting.start()]


def _hz(number: str, unit: str | None) -> float:
    """Return a frequency in Hz, or the cut-off of a filter with this time constant."""
    unit = unit or "hz"
    value = float(number.replace(",", ".")) * _PREFIXES.get(unit[0], 1)
    if value and not unit.endswith("hz"):
        value = 1 / (2 * math.pi * value)
    return round(value, 3)


def _edf_prefiltering(path: Path, leads: Sequence[str]) -> list[str]:
    """Return the prefiltering field of the signals named in `leads`, or of all if none is."""
    count = int(float(read_bytes(path, _EDF_BLOCK_BYTES - 4, 4).replace(b"\0", b" ")))
    block = read_bytes(path, _EDF_BLOCK_BYTES, _EDF_BLOCK_BYTES * count).replace(b"\0", b" ")
    fields = {}
    for name, width in SIGNAL_FIELDS.items():
        fields[name] = [block[index * width : (index + 1) * width] for index in range(count)]
        block = block[count * width :]
    labels = [decode_field(label).strip() for label in fields["label"]]
    chosen = [index for index, label in enumerate(labels) if label in leads] or range(count)
    return [decode_field(fields["prefiltering"][index]) for index in chosen]
