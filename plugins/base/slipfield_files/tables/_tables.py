"""The one reader of tables: delimited text, aligned text and Excel workbooks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal

import attrs
import numpy as np

from slipfield import Indices, StudyError
from slipfield_files._numbers import SMALLEST
from slipfield_files._text import TEXT_LIMIT, read_bytes
from slipfield_files._units import unit_factor
from slipfield_files.tables._columns import Choice, Column, Headings
from slipfield_files.tables._header import Header, Source, find_header, likely_headings
from slipfield_files.tables._sheets import Sheet, load_sheets
from slipfield_files.tables._values import ColumnValues, read_values

_ROUNDING = 0.002
"""Two columns that differ by less than this share of their range say the same. It allows for a
depth in m beside one in ft, each rounded to two decimals, over a range of 5 m or more."""
_MOST_LISTED = 20


@attrs.frozen(kw_only=True, eq=False)
class Table:
    """The columns that were found in a table, each with one entry a row."""

    columns: Mapping[str, ColumnValues]
    """Numbers in m, kN, kPa and degrees, or text, by the name that was asked for."""
    units: Mapping[str, str]
    """The unit from which a column was converted, if it was."""
    lines: Indices
    """Each row's line in the file, counted from 1."""
    stated_units: Mapping[str, str] = attrs.field(factory=dict)
    """The unit of each column for which the file or the user gives one, converted or not."""
    headings: Mapping[str, str] = attrs.field(factory=dict)
    """Each column's heading in the file."""
    chosen: frozenset[str] = frozenset()
    """The columns that were found by the heading or the number that the user gave."""
    titles: tuple[str, ...] = ()
    """The lines above the headings."""
    notes: tuple[str, ...] = ()
    """Sentences for the user, which name the columns and the rows that were not used."""


def read_columns(
    path: str | Path,
    columns: Sequence[Column],
    *,
    one_of: Sequence[Sequence[str]] = (),
    chosen: Mapping[str, str | int] | None = None,
    sheet: str | None = None,
) -> Table:
    """Read the table in a text file or an xlsx workbook, as people save them.

    Parameters
    ----------
    path
        The file.
    columns
        What to look for.
    one_of
        Groups of optional columns, of each of which the table must have at least one.
    chosen
        What the user says of a column, by its name: its heading, or its number from 1. Either may
        end with a unit, as in ``"Tip (MPa)"`` or ``"3 (kPa)"``, and a unit may stand alone, as
        ``"(cm)"``. A blank leaves the column unread. With numbers, a table needs no headings.
    sheet
        The sheet of a workbook. It is needed only if several hold such a table.

    Returns
    -------
    Table
        Show its ``notes`` to the user. Anything ambiguous raises :class:`~slipfield.StudyError`.

    Examples
    --------
    .. code-block:: python

        columns = [
            Column("x", "length", aliases=["chainage"]),
            Column("y", "level", fallbacks=["elevation", "level"]),
            Column("u", "water pressure", aliases=["pore pressure"]),
        ]
        table = read_columns("piezometers.csv", columns)
    """
    wanted = Headings(columns, one_of, chosen)
    try:
        words_matter = any(column.dimension == "text" for column in columns)
        data = read_bytes(Path(path), TEXT_LIMIT)
        sheets = load_sheets(data, sheet=sheet, words_matter=words_matter)
        found = {}
        for each in sheets:
            header = find_header(each, wanted)
            if header:
                found[each] = header
        if not found:
            names = ", ".join(need[0] for need in wanted.needs)
            problem = f"no row names all the columns {names}{seen_headings(sheets)}"
            raise StudyError(problem, "Put these headings above the data.")
        if len(found) > 1:
            raise StudyError(
                f"the sheets {', '.join(repr(each.name) for each in found)} each hold such a table",
                "Name one with sheet, or save it as a file of its own.",
            )
        table = _table(*found.popitem())
        check_chosen(columns, chosen or {}, [table])
    except StudyError as error:
        raise error.under(file=str(path)) from None
    return table


def find_table(
    sheet: Sheet,
    columns: Sequence[Column],
    *,
    one_of: Sequence[Sequence[str]] = (),
    chosen: Mapping[str, str | int] | None = None,
) -> Table | None:
    """The table in a sheet, or None if no row names its columns.

    The other parameters are those of :func:`read_columns`. A column whose chosen heading is not
    in this sheet is looked for by its usual ones, so call :func:`check_chosen` after the last.
    """
    header = find_header(sheet, Headings(columns, one_of, chosen))
    return _table(sheet, header) if header else None


def check_chosen(
    columns: Sequence[Column], chosen: Mapping[str, str | int], tables: Sequence[Table]
) -> None:
    """Refuse what the user said of a column if it applies to none of the tables."""
    for name, choice in Headings(columns, chosen=chosen).choices.items():
        if choice.heading or choice.place is not None:
            used = any(name in table.chosen for table in tables)
        else:  # it gives only a unit
            used = any(name in table.columns for table in tables)
        if not used and choice != Choice():
            problem = f"no table has the column that is given for {name}"
            raise StudyError(problem, "Give its heading as the file has it, or its number from 1.")


def seen_headings(sheets: Sequence[Sheet]) -> str:
    """The end of a sentence that lists what seem to be the headings, or a blank."""
    headings = next(filter(None, map(likely_headings, sheets)), [])
    return f" (its headings seem to be {listed(headings)})" if headings else ""


def read_table(
    path: str | Path,
    columns: Mapping[str, Literal["length", "number", "reading", "text"]],
    *,
    optional: Sequence[str] = (),
    aliases: Mapping[str, str] | None = None,
    sheet: str | None = None,
) -> Table:
    """Read named columns from a CSV file or an xlsx workbook, as people save them.

    It is a short form of :func:`slipfield_files.read_columns`, which also checks that each unit
    suits its column.

    Parameters
    ----------
    path
        The file.
    columns
        Each column's lower-case name and kind. A ``number`` may have any known unit. A
        ``reading`` is a number that is NaN where its cell is empty.
    optional
        The columns that may be absent.
    aliases
        Other headings, each with the name that it stands for.
    sheet
        The sheet of a workbook. It is needed only if several hold such a table.

    Returns
    -------
    Table
        Its columns, in m, kN, kPa and degrees.
    """
    others = {alias: name for alias, name in (aliases or {}).items() if alias not in columns}
    wanted = []
    for name, kind in columns.items():
        column = Column(
            name,
            kind if kind == "length" or kind == "text" else "any",
            aliases=[alias for alias in others if others[alias] == name],
            optional=name in optional,
            gaps=kind == "reading",
        )
        wanted.append(column)
    return read_columns(path, wanted, sheet=sheet)


def _table(sheet: Sheet, header: Header) -> Table:
    factors = [_factor(source, header) for source in header.sources]
    values = read_values(sheet, header)
    columns: dict[str, ColumnValues] = {}
    used: dict[str, Source] = {}
    units: dict[str, str] = {}
    for source, factor in zip(header.sources, factors, strict=True):
        name = source.column.name
        column = _converted(values.columns[source.place], source.column, factor)
        if name not in used:
            columns[name], used[name] = column, source
            if factor != 1:
                units[name] = source.unit
        elif not _agree(columns[name], column):
            both = " and ".join(repr(header.headings[s.place]) for s in (used[name], source))
            problem = f"line {header.line}: the columns {both} both give {name}, and differ"
            raise StudyError(problem, "Rename or remove the one that is not meant.")
    notes = [*header.notes, *values.notes]
    idle = sorted(values.filled - {source.place for source in used.values()})
    if idle:
        unused = [header.headings[place] or f"column {place + 1}" for place in idle]
        notes.append(f"Columns that are not used: {listed(unused)}.")
    return Table(
        columns=columns,
        units=units,
        lines=values.lines,
        stated_units={name: source.unit for name, source in used.items() if source.unit},
        headings={name: header.headings[source.place] for name, source in used.items()},
        chosen=frozenset(name for name, source in used.items() if source.chosen),
        titles=sheet.titles(header.line),
        notes=tuple(notes),
    )


def _converted(values: ColumnValues, column: Column, factor: float) -> ColumnValues:
    """A column's numbers in m, kN and kPa, with NaN for its voids. Text stays as it is."""
    if column.dimension == "text":
        return values
    numbers = np.where(np.isin(values, column.voids), np.nan, values)
    numbers[abs(numbers) < SMALLEST] = 0
    return numbers * factor


def _factor(source: Source, header: Header) -> float:
    if source.column.dimension == "text":
        return 1.0
    try:
        return unit_factor(source.unit, source.column.dimension, source.column.name)
    except StudyError as error:
        heading = header.headings[source.place]
        raise StudyError(f"line {header.line}, {heading!r}: {error.problem}", error.fix) from None


def _agree(first: ColumnValues, second: ColumnValues) -> bool:
    """Whether two columns say the same, as a depth in m and in ft do."""
    if first.dtype == object:
        return bool((first == second).all())
    tolerance = _ROUNDING * np.ptp(np.nan_to_num(first)) + 1e-9
    return np.allclose(first, second, rtol=0, atol=tolerance, equal_nan=True)


def listed(headings: Sequence[str]) -> str:
    """Some names from a file, in quotes, as many as a message can hold."""
    shown = ", ".join(repr(heading[:40]) for heading in headings[:_MOST_LISTED])
    rest = len(headings) - _MOST_LISTED
    return f"{shown} and {rest} more" if rest > 0 else shown
