"""A record as a table of time and acceleration, under any header."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import attrs
import numpy as np

from slipfield import Array, Indices, StudyError
from slipfield_earthquakes.records._record import Record, check_count, checked
from slipfield_earthquakes.records._wording import (
    LONGEST_LINE,
    check_horizontal,
    check_quantity,
    in_g,
    not_acceleration,
    unit_among,
)
from slipfield_files._numbers import is_number
from slipfield_files._units import unit_factor
from slipfield_files.tables._columns import Column
from slipfield_files.tables._sheets import TITLE_ROWS, Sheet
from slipfield_files.tables._tables import Table, find_table

_COLUMNS = [Column("time", "time"), Column("acceleration", "any", aliases=["acc", "accel"])]
_PLACES = {"time": 1, "acceleration": 2}

_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")
_HEADS_TIME = re.compile(r"\b(t|time)\s*[(\[]|^\W*time(?!\W+(series|histor))", re.I)
_HEADS_ANOTHER = re.compile(r"^\W*(period|freq|vel|disp|spectr|p?sa\b)\w*", re.I)
_COUNT = re.compile(r"\b(?:NPTS|NDATA|number of (?:points|samples))\s*[=:]\s*(\d{1,18})", re.I)


def read_two_columns(path: Path, sheets: list[Sheet], unit: str) -> Record:
    """The first two columns, unless headings name others. ``unit`` is the user's, or blank."""
    sheet, table = _only_table(sheets)
    header = [line[:LONGEST_LINE] for line in sheet.titles(table.lines[0])]
    heading = table.headings["acceleration"]
    in_heading = table.stated_units.get("acceleration", "")
    stated = in_heading or unit_among(header)
    _check_headings(table)
    titles = [line[:LONGEST_LINE] for line in table.titles]
    check_quantity([heading, *titles, path.name], has_unit=bool(stated))
    check_horizontal([path.stem, heading, *titles])

    # The table has converted the values, but in_g must still judge their unit.
    values = np.asarray(table.columns["acceleration"], float)
    values = values / unit_factor(in_heading, "any", "acceleration") * in_g(stated, unit)
    for line in header:
        count = _COUNT.search(line)
        if count:
            check_count(int(count[1]), len(values))
    times, lines = np.asarray(table.columns["time"], float), table.lines
    if len(times) > 2 and times[1] < 1 < times[0] and times[0].is_integer():
        check_count(int(times[0]), len(times) - 1)  # DEEPSOIL's first row is the count and the step
        times, values, lines = times[1:], values[1:], lines[1:]
    _check_times(times, lines)
    return checked(path.name, times, values, table.notes)


def _only_table(sheets: list[Sheet]) -> tuple[Sheet, Table]:
    """The table of the one sheet that has the headings or, failing that, two columns of numbers."""
    for chosen in (None, _PLACES):
        tables = {sheet: _table(sheet, chosen) for sheet in sheets}
        found = [(sheet, table) for sheet, table in tables.items() if table]
        if len(found) > 1:
            raise StudyError("several of its sheets hold a record", "Save one as its own file.")
        if found:
            return found[0]
    raise StudyError(
        "it has no columns of time and acceleration, and is not in PEER's or ESM's format",
        "Give the time in s, and beside it the acceleration.",
    )


def _table(sheet: Sheet, chosen: dict[str, int] | None) -> Table | None:
    """The sheet's table, if it has one. Its titles are hidden from the reader of tables, which
    would take a sentence above numbers between spaces for their headings."""
    count = _lines_of_titles(sheet.lines)
    bare = attrs.evolve(sheet, lines=[*[""] * count, *sheet.lines[count:]])
    table = find_table(bare, _COLUMNS, chosen=chosen)
    if table is None or not len(table.lines):
        return None
    return attrs.evolve(table, titles=(*sheet.lines[:count], *table.titles))


def _lines_of_titles(lines: Sequence[str]) -> int:
    """How many stand above the headings, if the numbers are between spaces; otherwise 0."""
    headings = None
    for index, line in enumerate(lines[:TITLE_ROWS]):
        cells = line.split()
        if len(cells) > 1 and all(map(is_number, cells)):
            break
        if re.search(r"[^\W\d]", _BRACKETS.sub("", line[:LONGEST_LINE])):
            headings = index
    else:
        return 0
    if headings is None or "\t" in lines[headings]:
        return 0
    last = lines[headings][:LONGEST_LINE]
    words = _BRACKETS.sub(" ", last).lstrip("#% ").split()
    has_one_each = len(words) == len(cells) and not re.search(r"[:=]|\b\d", " ".join(words))
    return headings if has_one_each or _HEADS_TIME.search(last) else index


def _check_headings(table: Table) -> None:
    """They must not be of a spectrum or a velocity, or leave in doubt which column is meant."""
    for heading in table.headings.values():
        other = _HEADS_ANOTHER.search(heading)
        if other:
            raise not_acceleration(f"a column is headed {heading[:40]!r}")
    unused = [note for note in table.notes if note.startswith("Columns that are not used")]
    is_named = "acc" in table.headings["acceleration"].lower()
    if unused and (not is_named or "acc" in unused[0].lower()):
        raise StudyError(
            "it has more than two columns, and which is the record cannot be told",
            "Keep the time and one horizontal acceleration.",
        )


def _check_times(times: Array, lines: Indices) -> None:
    faults = np.flatnonzero(np.diff(times) <= 0)
    if len(faults):
        row = faults[0] + 1
        raise StudyError(
            f"line {lines[row]}: the time {times[row]:g} does not follow {times[row - 1]:g}",
            "Put the time in the first column, in order, with enough decimals to tell them apart.",
        )
