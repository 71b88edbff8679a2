"""A section from a table that has one row for each corner."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import pairwise
from pathlib import Path

import numpy as np

from slipfield import Array, Region, StudyError, Table, read_table
from slipfield_sections._layers import layer_materials, plain

_NAMES = ("material", "layer", "region")
_ALIASES = {
    **dict.fromkeys(("soil", "material name"), "material"),
    **dict.fromkeys(("polygon", "zone", "region id", "polygon id"), "region"),
    **dict.fromkeys(("chainage", "distance", "offset", "station"), "x"),
    **dict.fromkeys(("elevation", "level", "rl"), "y"),
}


def read_spreadsheet(
    path: Path,
    *,
    sheet: str | None = None,
    scale: float | None = None,
    layers: Mapping[str, str] | None = None,
) -> tuple[tuple[Region, ...], list[str]]:
    """The regions in a CSV file or a workbook, and notes on how it was read."""
    table = read_table(
        path,
        {"x": "length", "y": "length", "z": "length", **dict.fromkeys(_NAMES, "text")},
        optional=("z", *_NAMES),
        aliases=_ALIASES,
        sheet=sheet,
    )
    try:
        points = _points(table, scale)
        pieces = list(_pieces(table, points))
    except StudyError as error:
        raise error.under(file=str(path)) from None
    materials = layer_materials(layers or {}, (name for name, _ in pieces))
    regions = tuple(
        Region(material=materials.get(plain(name), name), polygon=tuple(map(tuple, rows.tolist())))
        for name, rows in pieces
    )
    return regions, [f"Converted {axis} from {unit} to m." for axis, unit in table.units.items()]


def _points(table: Table, scale: float | None) -> Array:
    if "z" in table.columns and np.ptp(table.columns["z"]):
        raise StudyError(
            "it has x, y and z, so it is not clear which plane the section lies in",
            "Keep two columns: x across the slope and y upward.",
        )
    if table.units and scale is not None:
        raise StudyError(
            "the headings give a unit, and the study a scale", "Leave out one of them."
        )
    return np.column_stack([table.columns["x"], table.columns["y"]]) * (scale or 1)


def _pieces(table: Table, points: Array) -> Iterator[tuple[str, Array]]:
    """Each region's material and corners. A blank name continues the one above it."""
    given = [name for name in _NAMES if name in table.columns and any(table.columns[name])]
    if not given:
        raise StudyError("no column names the materials", "Add one with the heading material.")
    starts: list[int] = []
    names: list[str] = []
    seen: set[str] = set()
    current = [""] * len(given)
    for row, cells in enumerate(zip(*(table.columns[name] for name in given), strict=True)):
        line, before = table.lines[row], [plain(name) for name in current]
        current = [cell or above for cell, above in zip(cells, current, strict=True)]
        if not current[0]:
            raise StudyError(f"line {line} has no {given[0]}", "Name it on a region's first row.")
        if (now := [plain(name) for name in current]) == before:
            continue
        if given[-1] == "region" and cells[-1]:
            if now[-1] in seen:
                change = f"changes from {names[-1]!r} to {current[0]!r}"
                raise StudyError(
                    f"line {line}: region {cells[-1]!r} "
                    + (change if now[-1] == before[-1] else "starts again"),
                    "Keep each region's rows together, under a name of its own.",
                )
            seen.add(now[-1])
        starts.append(row)
        names.append(current[0])
    for name, (start, stop) in zip(names, pairwise([*starts, len(points)]), strict=True):
        for first, last in _loops(points, start, stop):
            if last - first < 3:
                raise StudyError(
                    f"line {table.lines[first]}: this region of {name!r} has under three corners",
                    "List all its corners in order, and check the spelling of its name.",
                )
            yield name, points[first:last]


def _loops(points: Array, start: int, stop: int) -> Iterator[tuple[int, int]]:
    """A return to the first corner closes a polygon, and the next row starts another."""
    corners = points[start:stop].tolist()
    first = 0
    for row, corner in enumerate(corners):
        if row - first >= 3 and corner == corners[first] and len(corners) - row > 3:
            yield start + first, start + row + 1
            first = row + 1
    yield start + first, stop
