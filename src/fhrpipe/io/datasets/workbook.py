"""Read the rows of an Excel workbook, with each cell as the text that a CSV would hold.

openpyxl is used directly, because `pandas.read_excel`, which calls it too, gives only values. With
pandas, the name that is shown as `007` reads as `7`, a formula that was never computed reads as an
empty cell, and a hidden worksheet is listed like a visible one.
"""

import re
import warnings
import zipfile
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from fhrpipe.core.errors import InputError
from fhrpipe.io.faults import parsing
from fhrpipe.io.packed import ZIP_SIGNATURE
from fhrpipe.io.text.decoding import MAX_SMALL_BYTES, TextRow, first_bytes, text_row

_MAX_COLUMNS = 1024


def is_workbook(path: Path) -> bool:
    """Tell whether a sheet is a zip archive under another suffix, as `.xlsx` files are."""
    return first_bytes(path, 4) == ZIP_SIGNATURE and path.suffix.casefold() != ".zip"


def workbook_rows(path: Path, count_required: Callable[[TextRow], int]) -> list[TextRow]:
    """Return the rows of the worksheet that lists the recordings, from its header on.

    The header is the row for which `count_required` finds the most required column names.
    """
    with parsing(path, "Excel workbook (.xlsx)"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles and extensions, which are not read.
        with zipfile.ZipFile(path) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise InputError(f"{path}: it is no Excel workbook; save it as .xlsx or CSV")
            if sum(entry.file_size for entry in archive.infolist()) > MAX_SMALL_BYTES:
                raise InputError(
                    f"{path}: it is over {MAX_SMALL_BYTES >> 20} MB unpacked; is it the right file?"
                )
        values, formulas = _cells(path, computed=True), _cells(path, computed=False)
    sheets = {title: rows for title, cells in values.items() if (rows := _rows(cells))}
    if not sheets:
        return []
    n_required = {title: max(map(count_required, rows)) for title, rows in sheets.items()}
    title, *tied = (title for title in sheets if n_required[title] == max(n_required.values()))
    if tied and n_required[title]:
        raise InputError(
            f"{path}: the worksheets {title!r} and {tied[0]!r} both list recordings; keep one"
        )
    row_pairs = zip(values[title], formulas[title], strict=True)
    for line, (value_row, formula_row) in enumerate(row_pairs, 1):
        for cell, source in zip(value_row, formula_row, strict=True):
            if source.data_type == "f" and cell.value is None and cell.data_type == "n":
                raise InputError(
                    f"{path}: line {line}: the formula in {source.coordinate} was never computed; "
                    "open the workbook in a spreadsheet program, and save it"
                )
    rows = sheets[title]
    return rows[rows.index(max(rows, key=count_required)) :]


def _cells(path: Path, *, computed: bool) -> dict[str, list[tuple[Any, ...]]]:
    """Return each visible worksheet's cells, with formulas as their saved values or as typed."""
    from openpyxl import load_workbook

    with path.open("rb") as file:
        book: Any = load_workbook(file, read_only=True, data_only=computed)
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        for sheet in sheets:
            sheet.reset_dimensions()  # Some writers state them wrongly, which would hide rows.
        return {sheet.title: [row[:_MAX_COLUMNS] for row in sheet.iter_rows()] for sheet in sheets}


def _rows(cells: list[tuple[Any, ...]]) -> list[TextRow]:
    rows = (text_row(line, map(_text, row)) for line, row in enumerate(cells, 1))
    return [row for row in rows if row.cells]


def _text(cell: Any) -> str:
    match cell.value:
        case None:
            return ""
        case bool(value):
            return str(value).upper()
        case int(value) | float(value):
            # A name such as 007 is a number that is shown with zeros before it.
            padded = re.fullmatch("0+", cell.number_format or "") and not value % 1
            return f"{value:0{len(cell.number_format) if padded else 1}.15g}"
        case datetime() as moment:
            return moment.isoformat(" ").removesuffix(" 00:00:00")
        case timedelta() as span:
            minutes, seconds = divmod(span.total_seconds(), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:02g}"
    return str(cell.value)
