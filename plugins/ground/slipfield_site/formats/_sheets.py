"""Soundings, and lists of where they lie, in text tables and workbooks."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import PurePath

import attrs
import numpy as np

from slipfield import StudyError
from slipfield_files import Table
from slipfield_files.tables._sheets import Sheet
from slipfield_files.tables._tables import find_table, seen_headings
from slipfield_site.formats._headings import COLUMNS, NEEDS, PLACES
from slipfield_site.formats._table import table_soundings
from slipfield_site.soundings._contents import Contents, joined, places_by_name
from slipfield_site.soundings._sounding import NoSounding, not_used

_BY_NUMBER = re.compile(r"\s*\d+\s*([(\[].*)?")


def read_sheets(
    sheets: Sequence[Sheet], file: PurePath, chosen: Mapping[str, str | int]
) -> Contents:
    """The soundings and the places in a text, or in each of a workbook's sheets.

    Parameters
    ----------
    sheets
        All that the file has.
    file
        It names a sounding that nothing else does.
    chosen
        Which column is which.
    """
    parts: list[Contents] = []
    idle: list[str] = []
    is_only_sheet = len(sheets) == 1
    for sheet in sheets:
        try:
            part = _read(sheet, file.stem if is_only_sheet else sheet.name, chosen)
        except StudyError as error:
            if is_only_sheet:
                raise
            if not isinstance(error, NoSounding):
                raise StudyError(f"in sheet {sheet.name!r}, {error.problem}", error.fix) from None
            part = None
        if part:
            parts.append(part)
        elif sheet.cells:
            idle.append(sheet.name)
    if not parts:
        raise NoSounding(
            "it is not GEF, BRO-XML, AGS4 or SGF, and no row of it names the columns depth and qc"
            + seen_headings(sheets),
            'Head them so, or say which is which: --column "qc=Tip (MPa)", or columns in [site].',
        )
    found = joined(parts)
    notes = dict.fromkeys([*found.notes, *not_used("Sheets", idle)])
    return attrs.evolve(found, notes=tuple(f"{file.name}: {note}" for note in notes))


def _read(sheet: Sheet, stem: str, chosen: Mapping[str, str | int]) -> Contents | None:
    headed = {key: text for key, text in chosen.items() if not _BY_NUMBER.fullmatch(str(text))}
    # Columns that are chosen by number would be found in a list of places too.
    if len(headed) < len(chosen):
        places = _places(sheet, headed)
        if places:
            return places
    table = find_table(sheet, COLUMNS, one_of=NEEDS, chosen=chosen)
    if table:
        soundings, notes = table_soundings(table, stem)
        return Contents(tuple(soundings), notes=(*notes, *table.notes), tables=(table,))
    return _places(sheet, headed)


def _places(sheet: Sheet, chosen: Mapping[str, str | int]) -> Contents | None:
    names = [column.name for column in PLACES]
    own = {key: text for key, text in chosen.items() if key.lower().replace(" ", "_") in names}
    table = find_table(sheet, PLACES, one_of=[["id"], ["x"], ["y"]], chosen=own)
    if table is None or not _lists_places(table):
        return None
    columns = table.columns
    unknown = np.full(len(table.lines), math.nan)
    levels = columns.get("ground_level", columns.get("level", unknown))
    rows = zip(columns["id"], columns["x"], columns["y"], levels, strict=True)
    places = places_by_name((name, (x, y, level)) for name, x, y, level in rows if name)
    return Contents(places=places, notes=table.notes, tables=(table,))


def _lists_places(table: Table) -> bool:
    """Whether each name has one row, unlike readings whose headings were not understood."""
    return 2 * len(set(table.columns["id"])) > len(table.lines)
