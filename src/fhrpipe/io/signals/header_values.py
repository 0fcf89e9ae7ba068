"""What a file's header says of the pregnancy, such as the weeks or the pH at birth."""

import re
from collections.abc import Iterator
from pathlib import Path

from fhrpipe.core.errors import InputError
from fhrpipe.io.files import file_format
from fhrpipe.io.signals.wfdb_header import read_header
from fhrpipe.io.text.decoding import first_bytes

_KEY = r"[^\W\d_][\w ./()%-]{0,29}?"
_NUMBER = r"[+-]?\d{1,6}(?:[.,]\d+)?|\d\d\+[0-6]|NaN"
_PAIRS = (
    re.compile(rf"(?P<key>{_KEY})\s*(?:[:=\t]|\s\s)\s*(?P<value>{_NUMBER}|[^\W\d][\w/-]{{0,29}})"),
    re.compile(rf"(?P<key>{_KEY})\s(?P<value>{_NUMBER})"),
    re.compile(r"(?P<key>[^\W\d_]\w{0,29}) (?P<value>[A-Z][\w/-]{0,29})"),
)
_TAGGED = re.compile(r"<(\w[\w ]{0,29})>:?\s*([^<]{1,30}?)\s*(?=<|$)")
_PERSONAL = re.compile(
    r"(?i:name|patient|subject|mother$|\bdob\b|born|birth ?da|date|phone|address|\bmrn\b|\bmr?s\b)"
    r"|(?i:(?<![a-z])id\b)|ID\b"
)
_EDF_PATIENT = slice(8, 88)
_GESTATION = re.compile(rb"gestation[_ :=]*(\d\d)(?:\+([0-6]))?(?![\d.,+])", re.IGNORECASE)


def header_values(path: Path) -> dict[str, str]:
    """Return the numbers and single words that a header names. A damaged one has none.

    They reach tables that are shared, so what is headed as a name, a date or an id is left out.
    """
    try:
        form = file_format(path)
        if form == "wfdb":
            header = read_header(path)
            signals = {signal.name for signal in header.signals}
            pairs = [pair for line in header.comments for pair in _pairs(line.strip())]
            # A key with two values, such as that of each of two twins, settles nothing.
            values = {key: {value for same, value in pairs if same == key} for key, _ in pairs}
            return {
                key: value
                for key, value in pairs
                if len(values[key]) == 1 and key not in signals and not _PERSONAL.search(key)
            }
        if form == "edf" and (found := _GESTATION.search(first_bytes(path)[_EDF_PATIENT])):
            return {"gestation_weeks": f"{int(found[1]) + int(found[2] or 0) / 7:.4g}"}
    except InputError:  # Reading the recording says what is wrong with it.
        pass
    return {}


def _pairs(line: str) -> Iterator[tuple[str, str]]:
    if line.startswith("<"):
        yield from _TAGGED.findall(line)
    elif found := next(filter(None, (pattern.fullmatch(line) for pattern in _PAIRS)), None):
        yield found["key"].strip(), found["value"]
