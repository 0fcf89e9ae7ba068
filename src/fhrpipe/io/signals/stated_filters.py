"""Read the recorder's filters from an EDF header's prefiltering field, or a WFDB header's comments.

EDF+ recommends the form `HP:0.1Hz LP:75Hz N:50Hz`. Recorders vary the words, and some give the
high-pass as a time constant in seconds.
"""

import math
import re
from collections.abc import Sequence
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
_NUMBER = r"\d+(?:[.,]\d+)?|[.,]\d+"
_FILTER = re.compile(
    r"\b(?:(?P<highpass>hpf?|high[ -]?pass)|(?P<lowpass>lpf?|low[ -]?pass)"
    r"|(?P<bandpass>bpf?|band[ -]?pass)|(?P<notch>notch|combf?|nf|n(?=\s*:)))"
    rf"(?: filter)?[\s:=]*(?P<value>{_NUMBER})(?:\s*(?:hz)?\s*(?:-|–|to)\s*(?P<upper>{_NUMBER}))?"
    r"\s*(?P<unit>k?hz|s(?:ec)?\b)?"
)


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
    """Return the filters that a text names. Of several, the narrowest band counts."""
    highpass_hz, lowpass_hz, notch_hz = [], [], 0.0
    for match in _FILTER.finditer(text.casefold()):
        value, upper = (
            float((match[part] or "0").replace(",", ".")) for part in ("value", "upper")
        )
        scale = 1000 if match["unit"] == "khz" else 1
        if match["notch"]:
            notch_hz = value or notch_hz
        elif match["bandpass"] and upper:
            highpass_hz.append(value)
            lowpass_hz.append(upper * scale)
        elif match["lowpass"]:
            lowpass_hz.append(value * scale)
        elif match["highpass"] and value:
            is_time_constant = match["unit"] in ("s", "sec")
            highpass_hz.append(round(1 / (2 * math.pi * value), 3) if is_time_constant else value)
    return Filters(
        max(highpass_hz, default=0.0), min(filter(None, lowpass_hz), default=0.0), notch_hz
    )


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
