"""Points that are typed, or pasted from a spreadsheet or a survey, for the reader of tables."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slipfield import Array, StudyError
from slipfield_editor._clipboard import Cells, rows_of
from slipfield_files import Column, Table
from slipfield_files._headings import ACROSS, DEPTHS, LEVELS
from slipfield_files._numbers import is_number, parse_numbers, possible_values
from slipfield_files.tables._columns import plain_words
from slipfield_files.tables._sheets import Sheet
from slipfield_files.tables._tables import find_table

_LEVEL = Column("level", "level", aliases=LEVELS, fallbacks=["z", "height", "y"])
_BY_CHAINAGE = [Column("chainage", "length", aliases=ACROSS), _LEVEL]
_BY_X = [Column("x", "length"), Column("y", "level", fallbacks=["z", *LEVELS, "height"])]
_IN_PLAN = [
    Column("east", "length", aliases=["easting", "e", "rechtswert", "x"]),
    Column("north", "length", aliases=["northing", "n", "hochwert", "y"]),
    Column("z", "level", fallbacks=[*LEVELS, "height"]),
]
_HIGHEST_GROUND = 9_000
"""In m. No level is greater, so in 362,150 the comma is a decimal mark."""
_EXCEL_MARK = re.compile(r'mso-displayed-decimal-separator:\s*"\\?([.,])"')
_HEAD_THEM = "Put the headings x and y over the two columns that are meant."


class Pasted(NamedTuple):
    """Points, and sentences on what was not used."""

    points: list[Cells]
    notes: list[str]


def read_pasted(
    text: str, html: str = "", width: int = 2, formulas: bool = False, in_section: bool = True
) -> Pasted:
    """The points in what the clipboard or a box holds.

    Parameters
    ----------
    text, html
        The two forms in which a spreadsheet copies its cells. The second may be blank.
    width
        How many values a point has.
    formulas
        Whether a value may be a variable or a formula.
    in_section
        Whether the points are the x and the level of a section, in m.
    """
    rows = rows_of(text, html, width)
    if formulas and _has_formula(rows, width):
        return Pasted(_with_formulas(rows, width), [])
    is_line = in_section and width == 2
    mark = _decimal_mark(rows, html, is_line)
    sheet = _sheet([[_resolved(cell, mark) for cell in cells] for cells in rows])
    found = _by_headings(sheet) if is_line else None
    return found or _by_position(sheet, width, is_line)


def _has_formula(rows: list[Cells], width: int) -> bool:
    """Whether a point has a value that is no number. Words over the first figure are headings."""
    given = [[cell for cell in cells if cell != ""] for cells in rows]
    starts = (index for index, cells in enumerate(given) if any(map(_starts_as_a_number, cells)))
    points = [cells for cells in given[next(starts, 0) :] if len(cells) == width]
    return not all(is_number(cell) for cells in points for cell in cells)


def _starts_as_a_number(cell: str | float) -> bool:
    """As a time with its unit does: ``4 days``."""
    return is_number(cell) or str(cell)[0].isdigit()


def _with_formulas(rows: list[Cells], width: int) -> list[Cells]:
    points = []
    for line, cells in enumerate(rows, 1):
        given = [cell for cell in cells if cell != ""]
        if given and len(given) != width:
            problem = f"line {line} has {len(given)} values, and a point has {width}"
            raise StudyError(problem, "Write a point a line, as 12.5, flood - 1.")
        if given:
            points.append([_number_or_formula(cell, line) for cell in given])
    return points


def _number_or_formula(cell: str | float, line: int) -> str | float:
    if not is_number(cell):
        return str(cell).strip("\"'")
    return float(parse_numbers({"a value": [cell]}, [line], usual=".")["a value"][0])


def _decimal_mark(rows: list[Cells], html: str, is_line: bool) -> str | None:
    """The decimal mark, if there is more to go by than the reader of tables has."""
    stated = _EXCEL_MARK.search(html)
    if stated:
        return stated[1]
    readings = [possible_values(cell) for cells in rows for cell in cells if isinstance(cell, str)]
    if any(len(values) == 1 for values in readings):
        return None  # some number shows it
    if not any("," in str(cell) and is_number(cell) for cells in rows for cell in cells):
        return "."
    for cells in rows if is_line else []:
        numbers = [cell for cell in cells if is_number(cell)]
        level = possible_values(str(numbers[-1])) if len(numbers) > 1 else {}
        if abs(level.get(".", 0)) > _HIGHEST_GROUND > abs(level.get(",", math.inf)):
            return ","
    return None


def _resolved(cell: str | float, mark: str | None) -> str | float:
    if mark is None or not isinstance(cell, str):
        return cell
    return possible_values(cell).get(mark, cell)


def _sheet(rows: list[Cells]) -> Sheet:
    filled = [(line, cells) for line, cells in enumerate(rows, 1) if set(cells) - {""}]
    return Sheet("", cells=filled)


def _by_headings(sheet: Sheet) -> Pasted | None:
    """A line whose columns are named: a chainage and a level, or else points on a map."""
    table = find_table(sheet, _BY_CHAINAGE)
    if table:
        return _pasted(table, ["chainage", "level"])
    table = find_table(sheet, _IN_PLAN)
    if table and np.ptp(table.columns["z"]):
        along = _along_the_survey(np.column_stack([table.columns["east"], table.columns["north"]]))
        notes = ["x is the distance along the line from the survey's first point to its last."]
        points = np.column_stack([along, table.columns["z"]])
        return Pasted(points.round(6).tolist(), [*notes, *table.notes])
    table = find_table(sheet, _BY_X)
    return _pasted(table, ["x", "y"]) if table else None


def _along_the_survey(plan: Array) -> Array:
    """The distance (n,) of points in plan (n, 2) along the line from the first to the last."""
    offsets = plan - plan[0]
    length = np.hypot(*offsets[-1])
    if not length:
        raise StudyError("the survey ends where it starts", "Give its points from side to side.")
    return offsets @ offsets[-1] / length


def _by_position(sheet: Sheet, width: int, is_line: bool) -> Pasted:
    """Points from the only columns that hold numbers."""
    places = _numeric_places(sheet, width)
    names = ["x", "y"] if is_line else [f"value {n}" for n in range(1, width + 1)]
    columns = [Column(name, "length" if is_line else "any") for name in names]
    if is_line:
        columns[1] = Column("y", "level")
    chosen = {name: place + 1 for name, place in zip(names, places, strict=True)}
    table = find_table(sheet, columns, chosen=chosen)
    if table is None:
        raise _no_points(width)
    if is_line and any(word in DEPTHS for word in plain_words(table.headings["y"]).split()):
        fix = "Add a column y, with the level of the ground less the depth."
        raise StudyError(f"the column {table.headings['y']!r} gives depths, not levels", fix)
    # The reader takes what stands over the first sound row for headings. A slip must not pass so.
    above = [(line, cells) for line, cells in sheet.cells if line < table.lines[0]]
    for line, cells in above[-1:]:
        if any(is_number(cells[place]) for place in places if place < len(cells)):
            raise StudyError(f"line {line} is not {width} numbers", "Mend it, or delete it.")
    return _pasted(table, names)


def _numeric_places(sheet: Sheet, width: int) -> list[int]:
    """The places of the columns that are mostly numbers, but for one that counts the points."""
    data = [cells for _, cells in sheet.cells if sum(map(is_number, cells)) >= width]
    places = []
    for place in range(max(map(len, data), default=0)):
        numbers = sum(is_number(cells[place]) for cells in data if place < len(cells))
        if 2 * numbers > len(data):
            places.append(place)
    if len(places) > width and _counts([cells[places[0]] for cells in data]):
        places = places[1:]
    if len(places) < width:
        raise _no_points(width)
    if len(places) > width:
        raise StudyError(f"{len(places)} columns hold numbers, and {width} are needed", _HEAD_THEM)
    return places


def _counts(cells: Cells) -> bool:
    """Whether cells are the numbers of points: 1, 2, 3 or 101, 102, 103."""
    texts = [str(cell).removesuffix(".0") for cell in cells]
    if len(texts) < 2 or not all(map(str.isdecimal, texts)):
        return False
    first = int(texts[0])
    return first > 0 and list(map(int, texts)) == list(range(first, first + len(texts)))


def _no_points(width: int) -> StudyError:
    example = ", ".join(["12.5", "8", "40"][:width])
    return StudyError(f"no line has {width} numbers", f"Write a point a line, as {example}.")


def _pasted(table: Table, names: Sequence[str]) -> Pasted:
    points = np.column_stack([table.columns[name] for name in names])
    tidy = [[float(f"{value:.12g}") for value in point] for point in points]
    notes = [f"{name} is converted from {unit}." for name, unit in table.units.items()]
    return Pasted([list(point) for point in tidy], [*notes, *table.notes])
