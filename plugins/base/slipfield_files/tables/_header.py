"""Finding a table's headings and units under a block of titles."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

from slipfield import StudyError
from slipfield_files._numbers import GAPS, is_number
from slipfield_files._units import dimension_of, is_blank, unit_factor
from slipfield_files.tables._columns import Column, Headings, Match, is_chosen
from slipfield_files.tables._sheets import SPACES, Sheet, as_text
from slipfield_files.tables._spaces import ALIGN, RULE
from slipfield_files.tables._workbook import Row

_NEAR = 4
"""Numbers start within this many rows of the headings, past units and ruled lines."""


class Source(NamedTuple):
    """A column of the file that gives one that is wanted."""

    place: int
    column: Column
    unit: str
    chosen: bool


class Header(NamedTuple):
    """How a table is laid out."""

    line: int
    """That of the headings or, if it has none, of its first row."""
    separator: str
    headings: list[str]
    sources: list[Source]
    rows: Iterator[Row]
    """Those of the data."""
    notes: list[str]


def find_header(sheet: Sheet, wanted: Headings) -> Header | None:
    """The header of the sheet's first table with the wanted columns. Rows above it are titles."""
    numbered = any(choice.place is not None for choice in wanted.choices.values())
    for separator in sheet.separators():
        top = sheet.top(separator)
        index = _above_numbers(top, wanted) if numbered else _by_headings(top, separator, wanted)
        if index is None:
            continue
        header = _header(sheet, separator, top, index, wanted)
        if header:
            return header
    return None


def likely_headings(sheet: Sheet) -> list[str]:
    """The words that stand over the sheet's first numbers, for an error to show."""
    for separator in sheet.separators():
        words: list[str] = []
        for _, cells in sheet.top(separator):
            filled = [cell for cell in cells if cell != ""]
            numbers = sum(map(is_number, filled))
            if numbers > 1 and len(words) >= len(filled):
                return words
            if not numbers and not _is_units(cells) and not _is_rule(cells):
                words = list(map(as_text, filled))
    return []


def _by_headings(top: Sequence[Row], separator: str, wanted: Headings) -> int | None:
    """Of the rows above the first numbers, the one that names the most columns."""
    best = None
    most_named = 0
    numeric: list[int] = []
    for index, (_, cells) in enumerate(top):
        if any(is_number(cell) for place, cell in enumerate(cells) if place in numeric):
            break  # the data have begun, under the best row so far
        matches = {place: wanted.matches(as_text(cell)) for place, cell in enumerate(cells)}
        named = {place: found for place, found in matches.items() if found}
        names = {match.column.name for match in chain(*named.values())}
        if len(named) <= most_named or not wanted.are_met_by(names):
            continue
        # Between spaces, any sentence that mentions the columns would pass for their headings.
        below = top[index + 1 : index + 1 + _NEAR]
        if separator in SPACES and below and not any(_is_data(row) for _, row in below):
            continue
        best, most_named = index, len(named)
        numeric = [place for place, found in named.items() if found[0].column.dimension != "text"]
    return best


def _above_numbers(top: Sequence[Row], wanted: Headings) -> int | None:
    """The headings over the first numbers in the numbered columns, or that row if it has none."""
    places = [
        choice.place
        for name, choice in wanted.choices.items()
        if choice.place is not None and wanted.columns[name].dimension != "text"
    ]
    for index, (_, cells) in enumerate(top):
        given = [cells[p] for p in places if p < len(cells) and cells[p] not in GAPS]
        if len(cells) < 2 or len(given) < min(len(places), 2) or not all(map(is_number, given)):
            continue
        if not _is_data(cells) and not places:
            continue
        above = index
        while above and (_is_units(top[above - 1][1]) or _is_rule(top[above - 1][1])):
            above -= 1
        if above and sum(cell != "" for cell in top[above - 1][1]) > max(places, default=0):
            above -= 1
        return above
    return None


def _header(
    sheet: Sheet, separator: str, top: Sequence[Row], index: int, wanted: Headings
) -> Header | None:
    """The header whose headings are the row ``top[index]``, if it has the wanted columns."""
    rows = sheet.rows(separator, top[index][0])
    line, cells = next(rows)
    headings = list(map(as_text, cells))
    if _lacks_headings(cells, wanted):
        rows = chain([(line, cells)], rows)
        width = max(len(row) for _, row in top[index:])
        headings = [f"column {place + 1}" for place in range(width)]
    while headings and not headings[-1]:
        headings.pop()

    # A row of units may stand above the headings, and more often stands below them.
    units, units_line = [""] * len(headings), line
    above = top[index - 1][1] if index else []
    if len(above) == len(cells) and _is_units(above) and separator not in SPACES:
        units = _padded(above, len(headings))
    numeric = _numeric_places(headings, wanted)
    for row_line, row in rows:
        if all(cell == "" for cell in row) or _is_rule(row):
            continue
        below = _padded(row, len(headings))
        if not _is_units([below[place] for place in numeric], least=1):
            rows = chain([(row_line, row)], rows)
            break
        units, units_line = below, row_line

    assigned = wanted.assign(headings, units)
    if not wanted.are_met_by(assigned):
        if separator == " " and headings != top[index][1]:
            raise StudyError(f"line {line}: the headings do not line up with the data", ALIGN)
        return None
    sources, notes = _sources(assigned, wanted, units, units_line)
    return Header(line, separator, headings, sources, rows, notes)


def _numeric_places(headings: Sequence[str], wanted: Headings) -> list[int]:
    """The places whose headings may name a column of numbers."""
    places = []
    for place, heading in enumerate(headings):
        if any(match.column.dimension != "text" for match in wanted.matches(heading, place)):
            places.append(place)
    return places


def _sources(
    assigned: Mapping[str, list[tuple[int, Match]]],
    wanted: Headings,
    units: Sequence[str],
    units_line: int,
) -> tuple[list[Source], list[str]]:
    """Each column with its unit, and notes. A unit that the user gives overrides the file's."""
    sources, notes = [], []
    for name, claims in assigned.items():
        choice = wanted.choices.get(name)
        for place, match in claims:
            unit = _stated_unit(name, match.column, match.unit, units[place], units_line)
            if choice and choice.unit and (is_chosen(match) or not choice.heading):
                if unit and not _same_unit(unit, choice.unit):
                    notes.append(f"{name} is read in {choice.unit}, though the file says {unit}.")
                unit = choice.unit
            sources.append(Source(place, match.column, unit, is_chosen(match)))
    return sources, notes


def _lacks_headings(cells: Sequence[str | float], wanted: Headings) -> bool:
    """Whether the first row of a table with numbered columns is already data, or units."""
    places = [choice.place for choice in wanted.choices.values() if choice.place is not None]
    numbers = any(is_number(cells[place]) for place in places if place < len(cells))
    return bool(places) and (numbers or _is_units(cells))


def _stated_unit(name: str, column: Column, above: str, below: str, line: int) -> str:
    """The unit in a heading or in the row of units. A dash or a blank says nothing."""
    above, below = ("" if is_blank(unit) else unit for unit in (above, below))
    if column.dimension == "text":
        return ""
    if above and below and not _same_unit(above, below):
        problem = f"line {line}: {name} is in {below}, but its heading says {above}"
        raise StudyError(problem, "Give its unit once.")
    return below.strip("()[] ") or above


def _same_unit(first: str, second: str) -> bool:
    dimension = dimension_of(first)
    if dimension is None or dimension != dimension_of(second):
        return first == second
    return unit_factor(first, dimension, "") == unit_factor(second, dimension, "")


def _padded(cells: Sequence[str | float], width: int) -> list[str]:
    """A row as so many cells of text."""
    texts = [as_text(cell) for cell in cells[:width]]
    return texts + [""] * (width - len(texts))


def _is_units(cells: Sequence[str | float], least: int = 2) -> bool:
    """Whether a row holds no number, and either some units or dashes alone."""
    texts = [as_text(cell) for cell in cells]
    if not texts or any(map(is_number, texts)):
        return False
    dashes = all(text and is_blank(text) for text in texts)
    return dashes or sum(dimension_of(text) is not None for text in texts) >= least


def _is_rule(cells: Sequence[str | float]) -> bool:
    return bool(RULE.fullmatch(" ".join(map(as_text, cells))))


def _is_data(cells: Sequence[str | float]) -> bool:
    """Whether at least a third of a row's cells are numbers."""
    return bool(cells) and 3 * sum(map(is_number, cells)) >= len(cells)
