"""The one reader of tables: delimited text and Excel workbooks."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, Literal, NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from slipfield import Indices, StudyError
from slipfield_files._numbers import is_unit, parse_numbers, readings, unit_factor
from slipfield_files._text import TEXT_LIMIT, decode_text, read_bytes
from slipfield_files._workbook import Row, Unsaved, read_sheets

ROW_LIMIT = 5_000_000
_TITLE_ROWS = 100
_IN_HEADINGS = str.maketrans("_\uff08\uff09\uff3b\uff3d", " ()[]")  # full-width brackets
_DELIMITERS = (",", ";", "\t", "|", " ")
_TWO_READINGS = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"


@attrs.frozen(kw_only=True, eq=False)
class Table:
    """The columns that :func:`read_table` found, each with one entry a row."""

    columns: Mapping[str, NDArray[Any]]
    """Numbers in m, kN, kPa and degrees, or text, by the name that was asked for."""
    units: Mapping[str, str]
    """The unit from which a column was converted, if it was."""
    lines: Indices
    """Each row's line in the file, counted from 1."""
    stated_units: Mapping[str, str] = attrs.field(factory=dict)
    """The unit of each column for which the file gives one, converted or not."""


class _Wanted(NamedTuple):
    kinds: Mapping[str, str]
    required: Sequence[str]
    headings: Mapping[str, str]


class _Header(NamedTuple):
    line: int
    width: int
    places: dict[str, int]
    units: dict[str, str]


def read_table(
    path: str | Path,
    columns: Mapping[str, Literal["length", "number", "reading", "text"]],
    *,
    optional: Sequence[str] = (),
    aliases: Mapping[str, str] | None = None,
    sheet: str | None = None,
) -> Table:
    """Read named columns from a CSV file or an xlsx workbook, as people save them.

    ``columns`` gives each column's lower-case name and kind; those in ``optional`` may be absent,
    and the file's other columns are passed over. A ``reading`` is a number that is NaN where its
    cell is empty. ``aliases`` maps other headings to names.
    ``sheet`` chooses among a workbook's sheets. Anything ambiguous raises :class:`StudyError`.
    """
    required = [name for name in columns if name not in optional]
    wanted = _Wanted(columns, required, {**(aliases or {}), **{name: name for name in columns}})
    try:
        data = read_bytes(Path(path), TEXT_LIMIT)
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            return _from_sheets(read_sheets(data, sheet), wanted)
        if sheet is not None:
            raise StudyError("it is a text file, which has no sheets", "Leave out sheet.")
        return _from_text(decode_text(data, str(path), "text" in columns.values()), wanted)
    except StudyError as error:
        raise error.under(file=str(path)) from None


def _from_sheets(sheets: Mapping[str, list[Row]], wanted: _Wanted) -> Table:
    headers = {n: h for n, rows in sheets.items() if (h := _find_header(rows, wanted))}
    if not headers:
        raise _no_header(wanted)
    if len(headers) > 1:
        raise StudyError(
            f"the sheets {', '.join(map(repr, headers))} each hold such a table",
            "Name one with sheet, or save it as a file of its own.",
        )
    ((name, header),) = headers.items()
    rows = (_saved(row, header) for row in sheets[name] if row[0] > header.line)
    return _from_rows(rows, header, wanted, None)


def _saved(row: Row, header: _Header) -> Row:
    """The row, unless a column that is wanted has a formula whose value is not known."""
    line, cells = row
    for place, cell in enumerate(cells):
        if isinstance(cell, Unsaved) and place in header.places.values():
            raise StudyError(
                f"the formula in cell {cell} has no saved value",
                "Open the workbook in a spreadsheet program, recalculate it, and save it.",
            )
    return line, ["" if isinstance(cell, Unsaved) else cell for cell in cells]


def _from_text(text: str, wanted: _Wanted) -> Table:
    if text.count("\n") > ROW_LIMIT:
        raise StudyError(f"it has more than {ROW_LIMIT:,} lines", "Thin out its points.")
    lines = text.split("\n")
    declared = re.match(r'"?sep=(.)', lines[0], re.IGNORECASE)
    top = list(islice(((n, s) for n, s in enumerate(lines, 1) if s.strip(' \t,;"')), _TITLE_ROWS))
    for delimiter in [declared[1]] if declared else _DELIMITERS:
        rows = ((n, cells) for n, s in top for _, cells in _split([s[:10_000]], delimiter, n - 1))
        if header := _find_header(rows, wanted):
            break
    else:
        raise _no_header(wanted)
    body = lines[header.line :]
    return _from_plain_numbers(body, delimiter, header, wanted) or _from_rows(
        _split(body, delimiter, header.line), header, wanted, "." if delimiter in ", " else None
    )


def _split(lines: Sequence[str], delimiter: str, before: int) -> Iterator[Row]:
    if delimiter == " ":  # a leading # and a unit in brackets stay with their heading
        lines = [re.sub(r"(?<=^#) (?=\D)| (?=[(\[])", "", " ".join(s.split())) for s in lines]
    reader = csv.reader((f"{s}\n" for s in lines), delimiter=delimiter, skipinitialspace=True)
    start = before + 1
    try:
        for cells in reader:
            if len(lines) > 1 and any(cell.count("\n") and delimiter in cell for cell in cells):
                _check_quotes(lines[start - before - 1 : reader.line_num], delimiter)
            yield start, [cell.strip() for cell in cells]
            start = before + reader.line_num + 1
    except csv.Error:
        problem = f"line {start} has a quote that is not closed, or a very long cell"
        raise StudyError(problem, "Close the quote, or remove it.") from None


def _check_quotes(lines: Sequence[str], delimiter: str) -> None:
    """An open quote swallows the rows below it: raise ``csv.Error`` unless it closes properly."""
    list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))


def _heading(cell: str, wanted: _Wanted) -> tuple[str, str] | None:
    """The column and the unit that a heading such as ``"X (m)"`` or ``"x_m"`` names."""
    text = " ".join(cell.translate(_IN_HEADINGS).strip("#'\" :*").split())
    if name := wanted.headings.get(text.casefold()):
        return name, ""
    for cut in re.finditer(r" ?[(\[]| in |[ ,/]+", text[:80]):
        name, unit = wanted.headings.get(text[: cut.start()].casefold()), text[cut.end() :]
        if name and (cut[0][-1] in "([" or is_unit(unit)):
            return name, unit.strip(")] ")
    return None


def _find_header(rows: Iterable[Row], wanted: _Wanted) -> _Header | None:
    """The first row that names every required column. Rows above it are titles."""
    for line, cells in islice(rows, _TITLE_ROWS):
        found = [(i, *h) for i, c in enumerate(cells) if (h := _heading(str(c), wanted))]
        names = [name for _, name, _ in found]
        if set(names).issuperset(wanted.required):
            if twice := [name for name in names if names.count(name) > 1]:
                both = " and ".join(repr(cells[i]) for i, name, _ in found if name == twice[0])
                problem = f"line {line}: the columns {both} both give {twice[0]}"
                raise StudyError(problem, "Rename or remove the one that is not meant.")
            places = {name: place for place, name, _ in found}
            width = max(i for i, cell in enumerate(cells, 1) if cell != "")
            return _Header(line, width, places, {name: unit for _, name, unit in found})
    return None


def _no_header(wanted: _Wanted) -> StudyError:
    names = ", ".join(wanted.required)
    return StudyError(f"no row names all the columns {names}", "Put these headings above the data.")


def _from_plain_numbers(
    body: Sequence[str], delimiter: str, header: _Header, wanted: _Wanted
) -> Table | None:
    """The fast path, for rows of bare numbers with a clear decimal mark. None for all else."""
    lines = [n for n, line in enumerate(body) if line.strip(" \t,;")]
    if not lines or any(wanted.kinds[name] == "text" for name in header.places):
        return None
    rows = [body[n].rstrip(delimiter) for n in lines]
    if delimiter not in ", ":
        cells = (cell.strip() for row in rows[:1000] for cell in row.split(delimiter))
        marks = {m for c in cells if not re.fullmatch(_TWO_READINGS, c) for m in ".," if m in c}
        used = {mark for mark in ".," if any(mark in row for row in rows)}
        if len(used) > 1 or marks != used:
            return None
        rows = [row.replace(",", ".") for row in rows] if "," in used else rows
    try:
        numbers = np.loadtxt(rows, delimiter=delimiter.strip(" ") or None, comments=None, ndmin=2)
    except ValueError:
        return None
    if numbers.shape != (len(lines), header.width) or not np.isfinite(numbers).all():
        return None
    columns = {name: numbers[:, place] for name, place in header.places.items()}
    return _converted(columns, header, wanted, np.array(lines) + header.line + 1)


def _from_rows(rows: Iterable[Row], header: _Header, wanted: _Wanted, usual: str | None) -> Table:
    cells: dict[str, list[Any]] = {name: [] for name in header.places}
    numeric = [name for name in cells if wanted.kinds[name] != "text"]
    lines: list[int] = []
    for line, row in rows:
        if all(cell == "" for cell in row) or _is_comment(row):
            continue
        if any(cell != "" for cell in row[header.width :]):
            raise StudyError(
                f"line {line} has more cells than there are headings: {str(row)[:100]}",
                "Give each column a heading. Between commas, write 1250.5 with no comma in it.",
            )
        found = {name: row[i] if i < len(row) else "" for name, i in header.places.items()}
        given = [str(found[n]) for n in numeric if found[n] != "" or wanted.kinds[n] != "reading"]
        if not lines and (given or not numeric) and all(map(is_unit, given)):
            _take_units(header, line, {name: str(found[name]) for name in numeric})
            continue
        lines.append(line)
        for name, cell in found.items():
            cells[name].append(cell)
    if not lines:
        raise StudyError("there are no rows below the headings", "Add the data.")
    columns: dict[str, NDArray[Any]] = {
        name: np.array([f"{c:.15g}" if isinstance(c, float) else c for c in column], object)
        for name, column in cells.items()
        if name not in numeric
    }
    gappy = [name for name in numeric if wanted.kinds[name] == "reading"]
    columns |= parse_numbers({name: cells[name] for name in numeric}, lines, usual, gappy)
    return _converted(columns, header, wanted, np.array(lines))


def _take_units(header: _Header, line: int, below: Mapping[str, str]) -> None:
    """Add a row of units to those in the headings. A dash or a blank says nothing."""
    for name, unit in below.items():
        if not unit.strip("-()[] "):
            continue
        if (above := header.units[name]) and unit_factor(above, False) != unit_factor(unit, False):
            problem = f"line {line}: {name} is in {unit}, but its heading says {above}"
            raise StudyError(problem, "Give its unit once.")
        header.units[name] = unit


def _is_comment(row: Sequence[str | float]) -> bool:
    """A row that starts with # and is not data, as one that starts with #N/A or #1 may be."""
    first = str(row[0])
    if not first.startswith("#") or re.match(r"#[A-Z/0]{3,}", first):
        return False
    return first.startswith("# ") or not any(readings(str(cell)) for cell in row[1:])


def _converted(
    columns: dict[str, NDArray[Any]], header: _Header, wanted: _Wanted, lines: Indices
) -> Table:
    units = {}
    for name, unit in header.units.items():
        if (kind := wanted.kinds[name]) == "text":
            continue
        if (factor := unit_factor(unit, kind == "length")) is None:
            known = "m, mm, cm, km, ft or in" if kind == "length" else "kPa, MPa, kN/m3 or deg"
            problem = f"line {header.line}: the unit {unit!r} of {name} is not known"
            raise StudyError(problem, f"Use a unit such as {known}, or give none.")
        if factor != 1:
            columns[name], units[name] = columns[name] * factor, unit
    stated = {name: unit for name, unit in header.units.items() if unit}
    return Table(columns=columns, units=units, lines=lines, stated_units=stated)
