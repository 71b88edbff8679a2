"""A section from a table that has one row for each corner."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from slipfield import Array, Indices, StudyError
from slipfield_files import Column, Table, read_columns
from slipfield_files._dxf import plain
from slipfield_files._headings import ACROSS, LEVELS
from slipfield_files._numbers import check_coordinates
from slipfield_sections._faces import SectionRead, Stroke, as_regions, regions_between, water_line
from slipfield_sections._layers import Legend, check_layers

_NAMES = ("material", "layer", "region")
_OTHER_NAMES = ("stratum", "strata", "soil type", "soil name", "formation", "line", "name")
"""Headings that name the materials if no other does."""
_SOILS = ("boden", "bodenart", "materiaal", "grondsoort", "matériau", "sol", "jordart", "materiale")
_COLUMNS = [
    Column("x", "length", fallbacks=ACROSS),
    Column("y", "level", fallbacks=LEVELS, optional=True),
    Column("z", "level", optional=True),
    Column("material", "text", aliases=["soil", "material name"], optional=True),
    Column("layer", "text", optional=True),
    Column("region", "text", aliases=["polygon", "zone", "region id", "polygon id"], optional=True),
    *(Column(name, "text", optional=True) for name in _OTHER_NAMES[:-1]),
    Column("name", "text", fallbacks=[*_SOILS, "schicht", "laag", "couche", "lag"], optional=True),
]


class _Run(NamedTuple):
    """Rows that follow one another under one name."""

    name: str
    points: Array
    """(k, 2), in m."""
    lines: Indices
    """Each point's line in the file."""


def read_spreadsheet(
    path: Path,
    *,
    sheet: str | None = None,
    scale: float | None = None,
    layers: Mapping[str, str] | None = None,
    materials: Sequence[str] = (),
    water: bool = False,
) -> SectionRead:
    """The regions in a CSV file or a workbook, notes on how it was read, and any water line."""
    table = read_columns(path, _COLUMNS, one_of=[("y", "z")], sheet=sheet)
    notes = [f"Converted {axis} from {unit} to m." for axis, unit in table.units.items()]
    notes += table.notes
    legend = Legend(layers or {}, materials)
    try:
        points = _points(table, scale)
        naming, naming_notes = _naming_columns(table)
        runs = _runs(table, naming, points)
        check_layers(layers or {}, (run.name for run in runs))

        of_water = [run for run in runs if legend.role(run.name) == "water"]
        of_soil = [run for run in runs if legend.role(run.name) != "water"]
        polygons, soil_notes = _soil(of_soil, legend, materials)
        if any(len(run.points) < 2 for run in of_water):
            raise StudyError("the water has only one point", "Give one at each side.")
        line = water_line([run.points for run in of_water]) if of_water and water else None
    except StudyError as error:
        if error.key:  # it is about the study's own layers
            raise
        raise error.under(file=str(path)) from None

    notes += naming_notes + soil_notes
    if line is not None:
        return as_regions(polygons), notes, line
    if of_water:
        notes.append("The file's water line is not used: the study gives its own water.")
    return as_regions(polygons), notes


def _soil(
    runs: Sequence[_Run], legend: Legend, materials: Sequence[str]
) -> tuple[list[tuple[str, Array]], list[str]]:
    """Each region's material and corners, and notes.

    Beside a line of the ground or the base, each run is the top of a soil. Otherwise each is its
    outline.
    """
    if any(legend.role(run.name) and _is_line(run.points) for run in runs):
        return regions_between([_stroke(run, legend) for run in runs], [], materials)
    polygons = []
    for run in runs:
        soil = legend.soil(run.name) or run.name
        polygons += [(soil, corners) for corners in _polygons(run)]
    return polygons, []


def _is_line(points: Array) -> bool:
    """Whether points run from one side towards the other, and never back."""
    steps = np.diff(points[:, 0])
    return bool(steps.any() and ((steps >= 0).all() or (steps <= 0).all()))


def _stroke(run: _Run, legend: Legend) -> Stroke:
    if not _is_line(run.points):
        raise StudyError(
            f"line {run.lines[0]}: {run.name!r} is not a line from one side towards the other",
            "Beside a ground or a base, give each soil's top as two or more points in order.",
        )
    soil = legend.soil(run.name) if legend.knows(run.name) else run.name
    return Stroke(run.points, run.name, soil, legend.role(run.name))


def _points(table: Table, scale: float | None) -> Array:
    """The corners (n, 2), in m. The level is y, or z where there is no y."""
    upward = "y" if "y" in table.columns else "z"
    if upward == "y" and "z" in table.columns and np.ptp(table.columns["z"]):
        raise StudyError(
            "it has x, y and z, so it is not clear which plane the section lies in",
            "Keep two columns: x across the slope and y upward.",
        )
    if table.units and scale is not None:
        raise StudyError(
            "the headings give a unit, and the study a scale", "Leave out one of them."
        )
    points = np.column_stack([table.columns["x"], table.columns[upward]]) * (scale or 1)
    check_coordinates(points)
    return points


def _naming_columns(table: Table) -> tuple[list[str], list[str]]:
    """The columns that name the regions, the material's first, and a note on any other names."""
    texts = [name for name in (*_OTHER_NAMES, *_NAMES) if name in table.columns]
    filled = [name for name in texts if any(table.columns[name])]
    naming = [name for name in filled if name in _NAMES]
    if naming in ([], ["region"]):
        stand_ins = [name for name in filled if name in _OTHER_NAMES]
        naming = stand_ins[:1] + naming
    if not naming:
        raise StudyError("no column names the materials", "Add one with the heading material.")
    idle = [repr(table.headings[name]) for name in filled if name not in naming]
    return naming, [f"Columns of names that are not used: {', '.join(idle)}."] if idle else []


def _runs(table: Table, naming: Sequence[str], points: Array) -> list[_Run]:
    """The rows of each name, by the columns that name them. A blank continues the one above."""
    starts: list[int] = []
    names: list[str] = []
    regions_seen: set[str] = set()
    current = [""] * len(naming)
    columns = [table.columns[name] for name in naming]
    for row, cells in enumerate(zip(*columns, strict=True)):
        line = table.lines[row]
        before = [plain(name) for name in current]
        current = [cell or above for cell, above in zip(cells, current, strict=True)]
        if not current[0]:
            raise StudyError(f"line {line} has no {naming[0]}", "Name it on a region's first row.")
        now = [plain(name) for name in current]
        if now == before:
            continue
        if naming[-1] == "region" and cells[-1]:
            if now[-1] in regions_seen:
                fault = "starts again"
                if now[-1] == before[-1]:
                    fault = f"changes from {names[-1]!r} to {current[0]!r}"
                fix = "Keep each region's rows together, under a name of its own."
                raise StudyError(f"line {line}: region {cells[-1]!r} {fault}", fix)
            regions_seen.add(now[-1])
        starts.append(row)
        names.append(current[0])
    breaks = starts[1:]
    return list(map(_Run, names, np.split(points, breaks), np.split(table.lines, breaks)))


def _polygons(run: _Run) -> Iterator[Array]:
    """The corners of each polygon. A return to the first closes one, and the next row starts
    another."""
    corners = run.points.tolist()
    starts = [0]
    for row, corner in enumerate(corners):
        closes = row - starts[-1] >= 3 and corner == corners[starts[-1]]
        leaves_a_polygon = len(corners) - row > 3
        if closes and leaves_a_polygon:
            starts.append(row + 1)
    for start, stop in pairwise([*starts, len(corners)]):
        if stop - start < 3:
            raise StudyError(
                f"line {run.lines[start]}: this region of {run.name!r} has under three corners",
                "List all its corners in order, and check the spelling of its name.",
            )
        yield run.points[start:stop]
