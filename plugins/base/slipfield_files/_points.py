"""Values at points of a section: a grid, measurements, or a table to fit."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

import attrs
import numpy as np

from slipfield import Array, Indices, Input, StudyError, file_stamp
from slipfield_files._headings import ACROSS, DEPTHS, EASTS, LEVELS, NORTHS
from slipfield_files._units import Dimension, accepts, dimension_of
from slipfield_files.tables._columns import Column
from slipfield_files.tables._tables import Table, read_columns

_STRENGTHS = ("cu", "su", "c u", "s u", "c", "c′", "cohesion", "undrained strength")
_OTHER_STRENGTHS = (
    *("undrained shear strength", "shear strength", "scherfestigkeit", "kohäsion", "cohesie"),
    *("schuifsterkte", "skjuvhållfasthet", "skjærfasthet", "skjærstyrke"),
)
_ANGLES = ("phi", "φ", "φ′", "reibungswinkel", "wrijvingshoek", "angle de frottement")
_WEIGHTS = ("gamma", "γ", "wichte", "volumegewicht", "poids volumique", "tunghet", "tyngdetetthet")
_PROPERTIES = [
    Column("strength", "pressure", aliases=_STRENGTHS, fallbacks=_OTHER_STRENGTHS),
    Column("friction angle", "angle", aliases=[*_ANGLES, "friktionsvinkel", "friksjonsvinkel"]),
    Column("tan phi", "ratio"),
    Column("unit weight", "unit weight", aliases=_WEIGHTS),
]
SURVEYED = [
    Column("east", "length", aliases=EASTS, fallbacks=["e", "x"]),
    Column("north", "length", aliases=NORTHS, fallbacks=["y", "n"]),
    Column("level", "level", aliases=LEVELS, fallbacks=["z", "height", "h"]),
]
"""The columns that place a point on a terrain."""
_IN_SECTION = [
    Column("x", "length", fallbacks=ACROSS),
    Column("y", "level", fallbacks=LEVELS, optional=True),
    Column("z", "length", optional=True),
    Column("depth", "length", fallbacks=DEPTHS, optional=True, unless=["y", "z"]),
]
_OF_VALUES = [
    Column("value", "any", fallbacks=["wert", "waarde", "valeur", "värde", "verdi"], optional=True),
    *(attrs.evolve(column, optional=True, unless=["value"]) for column in _PROPERTIES),
]
_VALUES = ("value", *(column.name for column in _PROPERTIES))


@attrs.frozen(kw_only=True, eq=False)
class Points:
    """Values (n,) at points (n, 2) or (n, 3), whose y is a level."""

    points: Array
    values: Array
    lines: Indices
    """Each point's line in the file."""
    heading: str
    """That of the values."""
    dimension: Dimension | None
    """What the values are, if their heading or their unit tells."""
    notes: tuple[str, ...]
    """Sentences on what was not used."""

    def check_unit(self, given: Input, key: str) -> None:
        """Refuse values of another kind than the input that they are for, at this study key."""
        unit = given.limits.get("unit") or ""
        if self.dimension is None or (unit and dimension_of(unit) is None):
            return  # there is nothing to compare
        suits = accepts(self.dimension, unit) if unit else self.dimension == "ratio"
        if not suits:
            problem = f"the column {self.heading!r} measures {self.dimension}, unlike {given.name}"
            fix = f"Give it in {unit}." if unit else "Give it without a unit."
            raise StudyError(problem, fix, key, absolute=True)


def cached_points(file: Path, surveyed: bool = False) -> Points:
    """:func:`read_points`, which reads a file once for as long as it stays the same."""
    return _cached(file, surveyed, file_stamp(file, ""))


@lru_cache(maxsize=8)
def _cached(file: Path, surveyed: bool, stamp: object) -> Points:
    return read_points(file, surveyed=surveyed)


def read_points(
    path: str | Path, chosen: Mapping[str, str | int] | None = None, *, surveyed: bool = False
) -> Points:
    """Read a table with the columns x, y, value and any z.

    Parameters
    ----------
    path
        A text file or a workbook. Where it has no y, the level may be headed z, elevation or the
        like. Where it has no value, a soil property's usual name will do.
    chosen
        Which column is which, as for :func:`read_columns`.
    surveyed
        Whether the points lie on a terrain. They are then east, north and level.
    """
    columns = [*(SURVEYED if surveyed else _IN_SECTION), *_OF_VALUES]
    one_of = [_VALUES] if surveyed else [("y", "z", "depth"), _VALUES]
    table = read_columns(path, columns, one_of=one_of, chosen=chosen)
    try:
        name = _value_column(table)
        points = _coordinates(table)
        _check_last_row(np.column_stack([points, table.columns[name]]), table.lines)
    except StudyError as error:
        raise error.under(file=str(path)) from None
    dimensions = {column.name: column.dimension for column in _PROPERTIES}
    dimension = dimensions.get(name) or dimension_of(table.stated_units.get(name, ""))
    assert dimension != "text"
    return Points(
        points=points,
        values=table.columns[name],
        lines=table.lines,
        heading=table.headings[name],
        dimension=dimension,
        notes=table.notes,
    )


def _value_column(table: Table) -> str:
    names = [name for name in _VALUES if name in table.columns]
    if len(names) > 1:
        both = " and ".join(repr(table.headings[name]) for name in names[:2])
        raise StudyError(f"the columns {both} both give value", "Head the one that is meant value.")
    return names[0]


def _coordinates(table: Table) -> Array:
    """The points (n, 2) or (n, 3). Without a y, z is the level."""
    if "east" in table.columns:
        return np.column_stack([table.columns[column.name] for column in SURVEYED])
    axes = [axis for axis in "xyz" if axis in table.columns]
    upward = axes[1] if len(axes) > 1 else "depth"
    if upward == "depth" or dimension_of(table.stated_units.get(upward, "")) == "depth":
        raise StudyError(
            f"the column {table.headings[upward]!r} gives depths, and levels are needed",
            "Add a column y, with the level of the ground less the depth.",
        )
    return np.column_stack([table.columns[axis] for axis in axes])


def _check_last_row(rows: Array, lines: Indices) -> None:
    """Refuse a last row that is the sum of the others, as a total without a label is."""
    sums = rows[:-1].sum(axis=0)
    if len(rows) > 4 and sums[-1] and np.allclose(rows[-1], sums, rtol=1e-3, atol=0):
        raise StudyError(f"line {lines[-1]} is the sum of the rows above it", "Delete it.")
