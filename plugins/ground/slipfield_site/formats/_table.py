"""The soundings in one table of readings: which rows belong together, and what they mean."""

from __future__ import annotations

import math
from collections.abc import Container, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from slipfield import Array, Indices, StudyError
from slipfield_files import Table
from slipfield_files._units import dimension_of
from slipfield_files.tables._titles import title_values
from slipfield_files.tables._values import ColumnValues
from slipfield_site.formats._headings import NEEDS, TITLES
from slipfield_site.soundings._depths import (
    LEVELS_FIX,
    alternates,
    goes_down_twice,
    is_unevenly_spaced,
)
from slipfield_site.soundings._sounding import NoSounding, Sounding, sounding

_Columns = dict[str, Array]
_GREATEST_IN_MPA = {"qc": 120.0, "qt": 120.0, "fs": 2.0, "u2": 5.0}
"""About the most that a cone reads. A column with no unit that mostly exceeds it is in kPa."""
_DEEPEST_WITHOUT_A_UNIT = 150.0
"""Few soundings go deeper, in m, and few in cm are shallower."""
_NEAR = 1.5
"""In m: how far rounding may move a sounding's coordinates, or its top lie from the ground."""
_SAY = "with --column or columns in [site]"


def table_soundings(table: Table, stem: str) -> tuple[list[Sounding], list[str]]:
    """The table's soundings, and notes on the table. ``stem`` names one that has no id."""
    columns = {key: values for key, values in table.columns.items() if key != "id"}
    notes = _check_depth_units(table)
    if _may_be_normalised(table):
        doubt = f"{table.headings['qt']!r} has no unit, so it may be the normalised cone resistance"
        if "qc" not in columns:
            fix = f'Put the unit in the heading, or give qt = "(MPa)" or the like {_SAY}.'
            raise StudyError(doubt, fix)
        del columns["qt"]
        notes.append(f"{doubt}, and is not used.")
    for key, value in title_values(table.titles, TITLES).items():
        if key not in columns:
            columns[key] = np.full(len(table.lines), value)
            notes.append(f"A title gives {key} as {value:.10g}.")
    unit_notes = []
    for key, unit, factor in _likely_units(columns, table.stated_units):
        columns[key] = columns[key] * factor
        unit_notes.append(f"{key} has no unit in its heading, and is read as {unit}.")

    has_ids = any(table.columns.get("id", ()))
    groups = list(_groups(table, columns, stem, has_ids))
    soundings = []
    for name, rows in groups:
        if len(rows) == 1 and len(groups) > 1:
            problem = f"line {table.lines[rows[0]]}: {name[:40]!r} has only this row"
            raise StudyError(problem, "Remove it if it is a total or a remark, or mend its name.")
        own = {key: values[rows] for key, values in columns.items()}
        own_notes = sorted(unit_notes)
        if not has_ids and is_unevenly_spaced(_one_of(own, NEEDS[0])):
            own_notes.append(
                "Its depths are unevenly spaced. If it is several soundings, name each in a "
                "column id."
            )
        try:
            soundings.append(_sounding(name, own, table, own_notes))
        except NoSounding as error:
            if len(groups) == 1:
                raise
            notes.append(f"{error.problem}, and is passed over.")
    return soundings, notes


def _one_of(columns: _Columns, keys: Sequence[str]) -> Array:
    return next(columns[key] for key in keys if key in columns)


def _check_depth_units(table: Table) -> list[str]:
    notes = []
    for key in NEEDS[0]:
        if key not in table.columns or key in table.stated_units:
            continue
        known = table.columns[key][np.isfinite(table.columns[key])]
        extent = np.ptp(known) if len(known) else 0.0
        if key != "level" and extent > _DEEPEST_WITHOUT_A_UNIT:
            raise StudyError(
                f"{table.headings[key]!r} has no unit, and would span {extent:,.0f} m",
                f'Put the unit in the heading, or give {key} = "(cm)" or the like {_SAY}.',
            )
        notes.append(f"{key} has no unit in its heading, and is read as m.")
    return notes


def _may_be_normalised(table: Table) -> bool:
    """Whether the column taken for qt is headed Qt with no unit, as (qt - σv) / σ′v is."""
    return table.headings.get("qt", "").startswith("Qt") and "qt" not in table.stated_units


def _likely_units(columns: _Columns, stated: Container[str]) -> Iterator[tuple[str, str, float]]:
    """Each reading that states no unit, with the unit that its size suggests, and its factor."""
    for key, values in columns.items():
        if key in stated or key not in (*_GREATEST_IN_MPA, "friction_ratio"):
            continue
        is_void = ~np.isfinite(values) | (values <= -990) | (values == 9999)
        sizes = abs(values[~is_void])
        if not len(sizes):
            continue
        high = np.quantile(sizes, 0.9)
        if key == "friction_ratio" and high > 0.2:  # soils lie between about 0.3 and 10 %
            yield key, "%", 0.01
        elif key == "friction_ratio":
            yield key, "a fraction", 1.0
        elif high > _GREATEST_IN_MPA[key]:
            yield key, "kPa", 1.0
        else:
            yield key, "MPa", 1000.0


def _groups(
    table: Table, columns: _Columns, stem: str, has_ids: bool
) -> Iterator[tuple[str, Indices]]:
    """Each sounding's name and rows. Its id tells it from the others, and then its place."""
    count = len(table.lines)
    depths, cone = _one_of(columns, NEEDS[0]), _one_of(columns, NEEDS[1])
    plan = np.column_stack([columns.get(axis, np.full(count, np.nan)) for axis in "xy"])
    ids = table.columns.get("id", np.full(count, "")).astype(str)

    def sign_of_two(rows: Indices) -> str:
        """What shows that some rows are of two soundings, or a blank."""
        if goes_down_twice(depths[rows], cone[rows]):
            return "goes through the same depths twice"
        # An id settles it, so that a soil which does alternate so can still be read.
        if not has_ids and alternates(depths[rows], cone[rows]):
            return "leaps between two profiles from one depth to the next"
        return ""

    for name, rows in _rows_by_label(_carried_down(ids, ids != "")):
        name = name or stem
        places = _carried_down(plan[rows], np.isfinite(np.fmax(*plan[rows].T)))
        parts = [(name, rows)]
        if sign_of_two(rows) or _jumps(depths[rows], places):
            labels = [f"{name} at {x:.10g}, {y:.10g}".removesuffix(", nan") for x, y in places]
            if len(set(labels)) > 1:
                parts = [(label, rows[some]) for label, some in _rows_by_label(np.array(labels))]
        for label, some in parts:
            sign = sign_of_two(some)
            if sign:
                raise StudyError(
                    f"{label[:40]!r} {sign}, in lines {table.lines[some[0]]} to "
                    f"{table.lines[some[-1]]}, as two soundings would",
                    "Name each in a column id, even if there is only one, or say which column is "
                    f"the id {_SAY}. If the depths are only rounded, give them more decimals.",
                )
        yield from parts


def _carried_down(values: ColumnValues, given: NDArray[np.bool_]) -> ColumnValues:
    """Each row's own value, or else the last above it: a name is often on the first row alone."""
    last_given = np.maximum.accumulate(np.arange(len(values)) * given)
    return values[last_given]


def _rows_by_label(labels: ColumnValues) -> list[tuple[str, Indices]]:
    """Each label with its rows, in the order in which they first come."""
    rows: dict[str, list[int]] = {}
    for row, label in enumerate(labels.tolist()):
        rows.setdefault(label, []).append(row)
    return [(label, np.array(own)) for label, own in rows.items()]


def _jumps(down: Array, places: Array) -> bool:
    """Whether the places move more than a leaning rod would take them."""
    order = np.argsort(down, kind="stable")
    sideways = np.hypot(*np.nan_to_num(np.diff(places[order], axis=0)).T)
    return bool((sideways > np.diff(down[order]) + _NEAR).any())


def _sounding(name: str, own: _Columns, table: Table, notes: list[str]) -> Sounding:
    if "corrected_depth" in own:
        if "depth" in own:
            own.setdefault("length", own["depth"])
        own["depth"] = own["corrected_depth"]
    ground = _first(own.get("ground_level", ()))
    depth = own.get("depth", own.get("length"))
    if depth is None:
        own["depth"] = _below(name, ground, own["level"], table, notes)
    else:
        if not table.chosen & {"depth", "length", "corrected_depth"}:
            _check_not_levels(name, depth, ground, notes)
        if "level" in own and math.isnan(ground):
            ground = _ground_from(own["level"], abs(depth), table.headings["level"], notes)
    if "area_ratio" in own:
        ratio = own["area_ratio"]
        own["area_ratio"] = np.where(np.isnan(ratio), _first(ratio), ratio)
    place = (_first(own.get("x", ())), _first(own.get("y", ())), ground)
    return sounding(name, own, place, _first(own.get("predrilled", ())), notes)


def _below(name: str, ground: float, levels: Array, table: Table, notes: list[str]) -> Array:
    """The depths of a table that has only levels, or a z, which may be either."""
    heading = table.headings["level"]
    has_datum = dimension_of(table.stated_units.get("level", "")) == "level"
    is_z = heading[:1] in "zZ" and not has_datum and "level" not in table.chosen
    known = levels[np.isfinite(levels)]
    if is_z and len(known):
        if not 0 <= known[0] <= _NEAR or (np.diff(known) < 0).any():
            problem = f"{heading!r} of {name} may be depths or levels"
            raise StudyError(problem, f"Head it depth or level, or say which it is {_SAY}.")
        notes.append(f"{heading!r} grows down the table from zero, and is read as the depth.")
        return levels
    if math.isnan(ground):
        raise StudyError(
            f"{heading!r} gives levels, and {name} has no ground level to measure depths from",
            "Add a column ground level, or a title such as Ground level: 3.5 m. If these are "
            f"depths, say that this column is the depth {_SAY}.",
        )
    if (known > ground + 0.5).any():
        problem = f"{name} has a reading at {known.max():g} m, above its ground at {ground:g} m"
        raise StudyError(problem, "Give both from the same datum.")
    return ground - levels


def _check_not_levels(name: str, depth: Array, ground: float, notes: list[str]) -> None:
    """Refuse depths that behave as levels do, which fall from the ground's and not from zero."""
    known = depth[np.isfinite(depth) & (abs(depth) < 990)]
    if len(known) < 3 or (np.diff(known) > 0).any() or known[0] == known[-1]:
        return
    top, bottom = known[0], known[-1]
    if top > 0 > bottom:
        return  # it is refused with the other formats' depths that pass zero
    from_the_ground = abs(top - ground) < abs(top) and abs(top - ground) < _NEAR
    if from_the_ground or min(abs(top), abs(bottom)) > _NEAR:
        raise StudyError(
            f"the depths of {name} fall from {top:g} to {bottom:g}, as levels would",
            f"{LEVELS_FIX} If not, say that this column is the depth {_SAY}.",
        )
    notes.append(f"Its depths fall from {top:g} to {bottom:g}. Check that they are not levels.")


def _ground_from(levels: Array, depth: Array, heading: str, notes: list[str]) -> float:
    """The ground level, from a column that gives it on every row or gives each reading's level."""
    for tops, leeway in ((levels, 0.0), (levels + depth, 0.05 + 0.05 * depth)):
        ground = _first(tops[np.argsort(depth)])
        if math.isfinite(ground) and not (abs(tops - ground) > leeway).any():
            notes.append(f"Its ground level is found from {heading!r}.")
            return round(ground, 6)
    if np.isfinite(levels).any():
        notes.append(f"{heading!r} does not fit its depths, and is not used.")
    return math.nan


def _first(values: Array | Sequence[float]) -> float:
    return next((float(value) for value in values if math.isfinite(value)), math.nan)
