"""The cells of an Excel workbook."""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Sequence
from typing import Any, TypeAlias

from slipfield._errors import StudyError

Row: TypeAlias = tuple[int, Sequence[str | float]]
"""A row's number, counted from 1, and its cells. An empty cell is ``""``."""

UNPACKED_LIMIT = 250_000_000
_COLUMN_LIMIT = 256


def read_sheets(data: bytes, sheet: str | None) -> dict[str, list[Row]]:
    """The rows that hold something, in the named sheet or else in each visible one."""
    try:
        import openpyxl
    except ImportError:
        fix = 'Run: pip install "openpyxl>=3.1". Or save the sheet as CSV.'
        raise StudyError("reading a workbook needs the xlsx extra", fix) from None
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(item.file_size for item in archive.infolist()) > UNPACKED_LIMIT:
                problem = f"the workbook unpacks to more than {UNPACKED_LIMIT / 1e6:.0f} MB"
                raise StudyError(problem, "Save the one sheet as CSV.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return {page.title: _rows(page) for page in _chosen(book.worksheets, sheet)}
    except StudyError:
        raise
    except Exception as error:  # a damaged file can raise nearly anything in zipfile and openpyxl
        raise StudyError(
            "it is not an xlsx workbook, or it is damaged or has a password",
            "Save it as .xlsx without a password, or as CSV.",
        ) from error


def _chosen(pages: Sequence[Any], sheet: str | None) -> list[Any]:
    if sheet is None:
        return [page for page in pages if page.sheet_state == "visible"]
    if found := [p for p in pages if p.title.strip().casefold() == sheet.strip().casefold()]:
        return found
    names = ", ".join(repr(page.title) for page in pages)
    raise StudyError(f"there is no sheet named {sheet!r}", f"Choose from {names}.")


def _rows(page: Any) -> list[Row]:
    page.reset_dimensions()  # some writers record a wrong size
    return [
        (number, [_cell(value) for value in row[:_COLUMN_LIMIT]])
        for number, row in enumerate(page.iter_rows(values_only=True), 1)
        if any(value is not None for value in row[:_COLUMN_LIMIT])
    ]


def _cell(value: object) -> str | float:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip()
