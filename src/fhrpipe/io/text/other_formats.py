"""Name the well-known formats that fhrpipe does not read, each with the way to bring it in."""

import re
from collections.abc import Sequence
from pathlib import Path

from fhrpipe.core.errors import InputError

_THROUGH_MNE = "open it with MNE's `read_raw`, and pass that to `fhrpipe.read`"
_AS_TABLE = "save its signals as the columns of a CSV file, or pass them to `fhrpipe.from_arrays`"
_SIGNATURES = {
    b"PK\x03\x04": "a spreadsheet or a zip archive; save it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Office document; save it as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it",
    b"%PDF": "a PDF document",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"{\\rtf": "rich text; save it as plain text",
    b"version https://git-lfs": "a Git LFS pointer; fetch the file with `git lfs pull`",
    b"XDF:": f"XDF; load it with pyxdf, and {_AS_TABLE}",
    b"PAR1": f"Parquet; load it with pandas, and {_AS_TABLE}",
    b"\x89HDF": f"HDF5; load it with h5py, and {_AS_TABLE}",
}
_SUFFIXES = {
    ".acq": "BIOPAC's AcqKnowledge format; export it as text or MAT, or use bioread's `acq2mat`",
    ".adicht": "LabChart's own format; export it as text or MAT",
    ".eeg": f"the samples of a BrainVision recording; take its `.vhdr`, {_THROUGH_MNE}",
    ".fif": f"a FIF file; {_THROUGH_MNE}",
}
"""Binary formats that have no signature."""
_TEXT_FORMATS = {
    r"(?i)Brain ?Vision ": f"a part of a BrainVision recording; {_THROUGH_MNE}",
    # One line of JSON above rows of numbers is only a table's title.
    r'(?!\{.*\}\s*\n\s*[^{\s])\{\s*"|\[\s*([\[{"\n]|-?[\d.]+,\s*-?[\d.]+,)': f"JSON; {_AS_TABLE}",
    r"(?i)<(\?xml|!doctype|[\w:]+(\s+[\w:]+=[^<>]*)?>\s*<)": f"XML or HTML; {_AS_TABLE}",
}
"""By the pattern with which the text begins."""


def binary_format(head: bytes, suffix: str = "") -> str:
    """Describe a file by its first bytes or else its suffix, or return "" if neither is known."""
    matches = (text for signature, text in _SIGNATURES.items() if head.startswith(signature))
    return next(matches, _SUFFIXES.get(suffix.casefold(), ""))


def refuse_other_format(path: Path, first_lines: Sequence[str]) -> None:
    """Refuse text that is no table, whose numbers would be joined end to end."""
    start = "".join(first_lines[:5]).lstrip()
    for pattern, description in _TEXT_FORMATS.items():
        if re.match(pattern, start):
            raise InputError(f"{path}: it is {description}")
