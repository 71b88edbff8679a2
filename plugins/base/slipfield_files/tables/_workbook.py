"""The cells of an Excel workbook."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, TypeAlias

from slipfield import StudyError
from slipfield_files._archive import Archive, DamagedArchive, Limits

if TYPE_CHECKING:
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet.worksheet import Worksheet

Row: TypeAlias = tuple[int, Sequence[str | float]]
"""A row's number, counted from 1, and its cells. An empty cell is ``""``."""

LIMITS = Limits(100_000, 250_000_000, 250_000_000, "Save the one sheet as CSV.")
_COLUMN_LIMIT = 256
_LAST_ROW = 1_048_576  # of a sheet in any spreadsheet program
_FORMULA = re.compile(rb"[<:]f[ >/]")
_CALCULATE_ON_LOAD = re.compile(rb"fullCalcOnLoad=.(?:1|true)")
"""The request of a program that writes formulas, and cannot calculate them."""


class Unsaved(str):
    """The address of a cell whose formula has no saved value."""


class Percentage(float):
    """A number such as 0.035 that its cell shows as 3.5 %."""


def read_workbook(data: bytes, sheet: str | None, hidden: bool) -> dict[str, list[Row]]:
    """The rows that hold something, in the named sheet, or else in each that is wanted."""
    try:
        from openpyxl import load_workbook
    except ImportError:
        fix = 'Run: pip install "openpyxl>=3.1". Or save the sheet as CSV.'
        raise StudyError("reading a workbook needs the xlsx extra", fix) from None
    try:
        has_formulas, never_calculated = _look_for_formulas(Archive(data, LIMITS))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            values = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            # openpyxl gives a cell's value or its formula, never both.
            formulas = load_workbook(io.BytesIO(data), read_only=True) if has_formulas else None
            rows = {}
            for page in _chosen(values.worksheets, sheet, hidden):
                calculated = _formula_cells(formulas[page.title]) if formulas else {}
                rows[page.title] = _rows(page, calculated, never_calculated)
            return rows
    except Exception as error:  # a damaged file can raise nearly anything in openpyxl
        if isinstance(error, StudyError) and not isinstance(error, DamagedArchive):
            raise
        raise StudyError(
            "it is not an xlsx workbook, or it is damaged or has a password",
            "Save it as .xlsx without a password, or as CSV.",
        ) from error


def _look_for_formulas(archive: Archive) -> tuple[bool, bool]:
    """Whether a workbook has formulas, and whether its writer left them to be calculated."""
    has_formulas = never_calculated = False
    for member in archive.members:
        if member.filename.endswith(".xml"):
            xml = archive.read(member)
            has_formulas |= bool(_FORMULA.search(xml))
            never_calculated |= bool(_CALCULATE_ON_LOAD.search(xml))
    return has_formulas, never_calculated


def _chosen(pages: Sequence[Worksheet], sheet: str | None, hidden: bool) -> list[Worksheet]:
    if sheet is None:
        return [page for page in pages if hidden or page.sheet_state == "visible"]
    wanted = sheet.strip().casefold()
    found = [page for page in pages if page.title.strip().casefold() == wanted]
    if not found:
        names = ", ".join(repr(page.title) for page in pages)
        raise StudyError(f"there is no sheet named {sheet!r}", f"Choose from {names}.")
    return found


def _rows(page: Worksheet, calculated: dict[int, list[int]], never_calculated: bool) -> list[Row]:
    """A sheet's rows. ``calculated`` has the columns that hold a formula in each."""
    rows: list[Row] = []
    for number, row in _numbered(page):
        cells = [_value(cell) for cell in row]
        for column in calculated.get(number, ()):
            cell = row[column]
            missing = cell.value is None and cell.data_type != "str"  # as opposed to ""
            if missing or (never_calculated and cell.value == 0):  # XlsxWriter puts in a 0
                cells[column] = Unsaved(cell.coordinate)
        if any(cell != "" for cell in cells):
            rows.append((number, cells))
    return rows


def _formula_cells(page: Worksheet) -> dict[int, list[int]]:
    """The columns, counted from 0, that hold a formula in each row."""
    columns = {}
    for number, row in _numbered(page):
        columns[number] = [column for column, cell in enumerate(row) if cell.data_type == "f"]
    return columns


def _numbered(page: Worksheet) -> Iterator[tuple[int, Sequence[ReadOnlyCell]]]:
    """Each row that has cells, after its number from 1."""
    page.reset_dimensions()  # some writers record a wrong size
    # openpyxl makes up an empty row for each number that the file skips.
    for number, row in enumerate(page.iter_rows(), 1):
        if number > _LAST_ROW:
            problem = f"the sheet {page.title!r} is damaged: it has a row past {_LAST_ROW:,}"
            raise StudyError(problem, "Save it again, or save it as CSV.")
        if row:
            yield number, row[:_COLUMN_LIMIT]


def _value(cell: ReadOnlyCell) -> str | float:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    return Percentage(value) if cell.number_format.endswith("0%") else float(value)
