"""The values in a table's rows."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from slipfield import Indices, StudyError
from slipfield_files._numbers import LARGEST, is_number, parse_numbers, possible_values
from slipfield_files.tables._columns import plain_words
from slipfield_files.tables._header import Header
from slipfield_files.tables._sheets import SPACES, Sheet, as_text
from slipfield_files.tables._spaces import RULE
from slipfield_files.tables._workbook import Percentage, Row, Unsaved

ColumnValues: TypeAlias = NDArray[Any]
"""A column (n,) of floats, or of strings with the dtype object."""

_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
"""A number such as 1,234, whose mark may be a decimal one or stand between thousands."""
_SUMMARY = re.compile(
    r"(\S+ )?((sub ?)?totals?|sum|average|avg|mean|median|min(imum)?|max(imum)?|count"
    r"|st(andar)?d? ?dev(iation)?|std|summe|gesamt|mittelwert|durchschnitt|totaal|som|gemiddelde?"
    r"|somme|moyenne|summa|totalt|i alt|medel(varde)?|gj?ennomsnitt|gennemsnit|yhteensa)( value)?"
)
"""The label of a row that sums up the others."""


class Values(NamedTuple):
    """A table's data, in the file's own units."""

    columns: dict[int, ColumnValues]
    """By their place in a row."""
    lines: Indices
    filled: set[int]
    """The places that hold something."""
    notes: list[str]


def read_values(sheet: Sheet, header: Header) -> Values:
    """The values of the header's sources."""
    first = next(header.rows, None)
    if first is None:
        raise _no_rows()
    return _plain_numbers(sheet, header, first[0]) or _cell_by_cell([first, *header.rows], header)


def _no_rows() -> StudyError:
    return StudyError("there are no rows below the headings", "Add the data.")


def _plain_numbers(sheet: Sheet, header: Header, first: int) -> Values | None:
    """The fast path, for rows of bare numbers with a clear decimal mark. None for all else."""
    body, delimiter = sheet.lines[first - 1 :], header.separator
    filled = [index for index, line in enumerate(body) if line.strip(" \t,;")]
    if not filled or any(source.column.dimension == "text" for source in header.sources):
        return None
    rows = [body[index].rstrip(delimiter) for index in filled]
    if not _implies_a_point(delimiter):
        used = [mark for mark in ".," if any(mark in row for row in rows)]
        if len(used) > 1 or (used and not _is_decimal_mark(used[0], rows, delimiter)):
            return None
        if used == [","]:
            rows = [row.replace(",", ".") for row in rows]
    try:
        numbers = np.loadtxt(rows, delimiter=delimiter.strip(" ") or None, comments=None, ndmin=2)
    except ValueError:
        return None
    width = len(header.headings)
    if numbers.shape != (len(filled), width) or not (abs(numbers) <= LARGEST).all():
        return None
    columns = {source.place: numbers[:, source.place] for source in header.sources}
    return Values(columns, np.array(filled) + first, set(range(width)), [])


def _is_decimal_mark(mark: str, rows: Sequence[str], delimiter: str) -> bool:
    """Whether one of the first rows has the mark where it cannot stand between thousands."""
    for row in rows[:1000]:
        for cell in row.split(delimiter):
            if mark in cell and not _AMBIGUOUS.fullmatch(cell.strip()):
                return True
    return False


def _implies_a_point(separator: str) -> bool:
    """Whether a point is the decimal mark, unless the numbers show otherwise."""
    return separator == "," or separator in SPACES


def _cell_by_cell(every: Sequence[Row], header: Header) -> Values:
    """The slow path, which reads gaps, text and any spelling of a number, or names the fault."""
    width = len(header.headings)
    rows = [_checked(row, header) for row in every if _holds_data(row[1])]
    rows, notes = _without_summaries(rows, header)
    if not rows:
        raise _no_rows()
    lines = [line for line, _ in rows]
    columns: dict[int, ColumnValues] = {}
    numeric: dict[str, list[str | float]] = {}
    places, gappy = [], []
    for place, column, unit, _ in header.sources:
        cells = [row[place] for _, row in rows]
        if column.dimension == "text":
            columns[place] = np.array(list(map(as_text, cells)), object)
            continue
        if unit == "%":  # under this heading, a cell that shows 3.5 % means 3.5
            cells = [100 * cell if isinstance(cell, Percentage) else cell for cell in cells]
        label = f"{column.name} in column {place + 1}" if column.name in numeric else column.name
        numeric[label] = cells
        places.append(place)
        if column.gaps:
            gappy.append(label)
    usual = "." if _implies_a_point(header.separator) else None
    numbers = parse_numbers(numeric, lines, usual, gappy)
    columns.update(zip(places, numbers.values(), strict=True))
    filled = set()
    for place in range(width):
        if any(row[place] != "" for _, row in rows):
            filled.add(place)
    return Values(columns, np.array(lines), filled, notes)


def _holds_data(cells: Sequence[str | float]) -> bool:
    """Whether a row is neither empty, nor ruled, nor a comment."""
    first = next((cell for cell in cells if cell != ""), "")
    if not isinstance(first, str):
        return True
    if not first or (RULE.fullmatch(first) and not any(map(is_number, cells))):
        return False
    # A row that starts with #N/A or #1 may be data.
    if cells[0] != first or not first.startswith("#") or re.match(r"#[A-Z/0]{3,}", first):
        return True
    return not first.startswith("# ") and any(possible_values(str(cell)) for cell in cells[1:])


def _checked(row: Row, header: Header) -> Row:
    """The row with a cell for each heading."""
    line, cells = row[0], list(row[1])
    width = len(header.headings)
    for place, cell in enumerate(cells):
        if not isinstance(cell, Unsaved):
            continue
        if any(source.place == place for source in header.sources):
            raise StudyError(
                f"the formula in cell {cell} has no saved value",
                "Open the workbook in a spreadsheet program, recalculate it, and save it.",
            )
        cells[place] = ""
    if any(cell != "" for cell in cells[width:]):
        raise StudyError(
            f"line {line} has more cells than there are headings: {str(cells)[:100]}",
            "Give each column a heading. Between commas, write 1250.5 with no comma in it.",
        )
    if cells[:width] == header.headings:
        raise StudyError(
            f"line {line} repeats the headings, so a second table may start there",
            "Give each table a file or a sheet of its own, or delete the repeated rows.",
        )
    return line, cells[:width] + [""] * (width - len(cells))


def _without_summaries(rows: Sequence[Row], header: Header) -> tuple[list[Row], list[str]]:
    """Leave out the rows that start with a word such as Total, and those that hold nothing."""
    texts = {source.place for source in header.sources if source.column.dimension == "text"}
    kept, labels = [], {}
    for line, cells in rows:
        place = next((place for place, cell in enumerate(cells) if cell != ""), None)
        if place is None:
            continue
        kept.append((line, cells))
        first = cells[place]
        if place in texts or not isinstance(first, str) or first[-1:].isdigit():
            continue
        if _SUMMARY.fullmatch(plain_words(first[:40])):
            labels[line] = first
    # If most rows have such a word, it describes them, as "total" may a stress.
    if not labels or 2 * len(labels) > len(kept):
        return kept, []
    listed = ", ".join(f"line {line} ({label!r})" for line, label in list(labels.items())[:8])
    others = f" and {len(labels) - 8} more" if len(labels) > 8 else ""
    note = f"Rows that sum up others are left out: {listed}{others}."
    return [row for row in kept if row[0] not in labels], [note]
