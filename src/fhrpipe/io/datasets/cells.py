"""Parse the cells of a sample sheet, in the forms that people and spreadsheets write."""

import os
import re
import unicodedata
from pathlib import Path

from fhrpipe.core.text import FORMULA, guarded
from fhrpipe.io.folders import matching

_BLANK_WORDS = frozenset({"na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—"})
_FORMULA_OR_COMMENT = f"'*(?:{FORMULA}|#)"
"""The first characters that make a cell a formula, or its row a comment."""
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,2})?)(k?hz)?")


def guard(text: str) -> str:
    """Return text as a cell that stays text in a spreadsheet. `unguard` undoes it."""
    return guarded(text, _FORMULA_OR_COMMENT)


def unguard(cell: str) -> str:
    """Return a cell's text without the marks that kept it text, as in `'=a` and `="001"`."""
    if formula := re.fullmatch(r'="([^"]*)"', cell):
        return formula[1]
    return cell[1:] if re.match(f"'{_FORMULA_OR_COMMENT}", cell) else cell


def is_blank(cell: str) -> bool:
    """Tell whether a cell is empty, or is a word for no value such as `NA`."""
    return not cell or cell.casefold() in _BLANK_WORDS


def as_rate(cell: str) -> float | str:
    """Read a sampling rate in Hz, or return the cell as it is if it is no number."""
    text = re.sub(r"[\s'’]", "", unicodedata.normalize("NFKC", cell)).lower()
    # No ECG is sampled at 2.048 Hz, so such a mark groups thousands.
    if not text.endswith("khz"):
        text = re.sub(r"^([1-9]\d?)[.,](\d{3})(?=$|hz|[.,]\d)", r"\1\2", text)
    number = _NUMBER.fullmatch(text.replace(",", "."))
    return float(number[1]) * (1000 if number[2] == "khz" else 1) if number else cell


def as_seconds(cell: str) -> float | str:
    """Read seconds or h:mm:ss. Return any other cell, such as the ambiguous `1:30`, as it is."""
    text = unicodedata.normalize("NFKC", cell).lower().replace("−", "-")
    text = re.sub(r"[\s'’]|(?<=[\d\s])s(ec(ond)?s?)?$", "", text)
    if clock := re.fullmatch(r"-?(\d{1,3}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)", text):
        seconds = 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
        return -seconds if text.startswith("-") else seconds
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", text):
        return cell
    number = _NUMBER.fullmatch(text.replace(",", "."))
    return float(number[1]) if number and not number[2] else cell


def as_names(cell: str) -> list[str]:
    """Split a list of leads. Their names may hold spaces."""
    cell = re.sub(r"^(\d+)[.,]0+$", r"\1", cell)  # A column number that was saved as a decimal.
    return [name for part in re.split(r"[,;|\n]", cell) if (name := part.strip())]


def as_paths(cell: str, folder: Path) -> list[Path]:
    """Return the file that a cell names or, if there is none, each file of a list in the cell."""
    single_path = as_path(cell, folder)
    if os.path.lexists(single_path) or os.path.lexists(f"{single_path}.hea"):
        return [single_path]
    for separator in (r"[;|\n]", ",", r"\s"):
        parts = [part.strip() for part in re.split(separator, cell) if part.strip()]
        paths = [as_path(part, folder) for part in parts]
        # A missing file may have a comma or a space in its name.
        exists = (os.path.lexists(path) or matching(path) for path in paths)
        if paths and parts != [cell] and (";" in separator or all(exists)):
            return paths
    return [single_path]


def as_path(cell: str, folder: Path) -> Path:
    """Return a cell's path from the sheet's folder, even if it was written on Windows or macOS."""
    slashed = cell.strip('"').replace("\\", "/")
    spellings = [cell, slashed, *(unicodedata.normalize(form, slashed) for form in ("NFC", "NFD"))]
    # Unlike pathlib's, these functions never raise, whatever the cell holds.
    paths = [folder / os.path.expanduser(text) for text in spellings]  # noqa: PTH111
    return next((path for path in paths if os.path.lexists(path)), paths[1])
