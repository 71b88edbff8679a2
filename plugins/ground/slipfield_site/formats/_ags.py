"""The soundings in AGS4, the British exchange format."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from slipfield import Array, StudyError
from slipfield_files import Dimension
from slipfield_files._units import unit_factor
from slipfield_site.formats._ags_groups import Row, read_groups
from slipfield_site.soundings._contents import Place, places_by_name
from slipfield_site.soundings._depths import goes_down_twice
from slipfield_site.soundings._sounding import (
    DIMENSIONS,
    NoSounding,
    Sounding,
    not_used,
    number,
    reading_factor,
    sounding,
    spare_factor,
    water_not_used,
)

_READINGS = {
    "SCPT": {
        "depth": "DPTH",
        "qc": "RES",
        "fs": "FRES",
        "u2": "PWP2",
        "qt": "QT",
        "friction_ratio": "FRR",
        "inclination_x": "SLP1",
        "inclination_y": "SLP2",
    },
    "CPTT": {
        "length": "PLEN",
        "depth": "DPTH",
        "qc": "QC",
        "fs": "FS",
        "u2": "U2",
        "qt": "QT",
        "friction_ratio": "RF",
        "inclination_x": "INCX",
        "inclination_y": "INCY",
    },
}
_PUSHES = {"SCPT": "SCPG", "CPTT": "CPTG"}
"""Edition 4.2 has the second of each."""
_SPARE = ("friction_ratio", "inclination_x", "inclination_y")
_WANTED = {"LOCA", *_READINGS, *_PUSHES.values()}
_ABOUT_THE_FILE = {"PROJ", "TRAN", "DICT", "ABBR", "TYPE", "UNIT", "FILE"}
_NOT_A_CONE = re.compile(r"BALL|T-?BAR", re.IGNORECASE)
_NO_ROW = Row(0, {}, {})


class _Push(NamedTuple):
    """One stroke of the cone."""

    label: str
    columns: dict[str, Array]
    predrilled: float
    unused: set[str]
    """The headings that hold something else."""
    notes: list[str]

    @property
    def depth(self) -> Array:
        return abs(np.fmax(self.columns["depth"], self.columns["length"]))

    @property
    def resistance(self) -> Array:
        return np.where(np.isnan(self.columns["qc"]), self.columns["qt"], self.columns["qc"])


def read_ags(text: str, stem: str) -> list[Sounding]:
    """A sounding for each location, or several where its pushes go through the same depths."""
    if text.lstrip().startswith('"**'):
        raise StudyError("it is an AGS3 file", "Convert it to AGS4.")
    groups = read_groups(text, _WANTED)
    notes = not_used("Groups", sorted(groups.keys() - _WANTED - _ABOUT_THE_FILE))
    holes: dict[str, list[_Push]] = defaultdict(list)
    skipped: list[str] = []
    for group in _READINGS:
        for name, push in _pushes(groups, group, skipped):
            earlier = holes[name or stem]
            if not any(_is_copy(push, other) for other in earlier):
                earlier.append(push)
    notes += not_used("Tests without a cone's readings", skipped)

    locations = [row for row in groups["LOCA"] if row.cells.get("LOCA_ID") in holes]
    places = places_by_name((row.cells["LOCA_ID"], _place(row)) for row in locations)
    found = []
    for name, pushes in holes.items():
        place = places.get(name, (math.nan,) * 3)
        for index, chain in enumerate(_chains(pushes)):
            label = f"{name} {chain[0].label}" if index else name
            found.append(_sounding(label, chain, place, notes))
    if not found:
        problem = "this AGS file has no cone readings in a group SCPT or CPTT, or is truncated"
        raise NoSounding(problem, "Leave it out, or ask for the whole file.")

    last_reading = max(groups[group][-1].line for group in _READINGS if groups[group])
    if last_reading > text.rstrip().count("\n"):
        found[-1] = _checked_for_truncation(found[-1], locations)
    return found


def _checked_for_truncation(last: Sounding, locations: Sequence[Row]) -> Sounding:
    """The sounding among whose readings the file ends, with a note if it is short of its hole."""
    location = next((row for row in locations if row.cells["LOCA_ID"] == last.name), _NO_ROW)
    final_depth = _length(location, "LOCA_FDEP", "length")
    if final_depth > 1.02 * last.depth[-1]:
        return last.noting(f"It may be cut short: LOCA_FDEP is {final_depth:g} m.")
    return last


def _pushes(
    groups: dict[str, list[Row]], group: str, skipped: list[str]
) -> Iterator[tuple[str, _Push]]:
    """Each push of a cone, with its location. Other tests are added to ``skipped``."""
    parent = _PUSHES[group]

    def key(row: Row) -> tuple[str, str]:
        return row.cells.get("LOCA_ID", ""), row.cells.get(f"{parent}_TESN", "")

    described = {key(row): row for row in groups[parent]}
    readings = defaultdict[tuple[str, str], list[Row]](list)
    for row in groups[group]:
        readings[key(row)].append(row)
    for (name, label), rows in readings.items():
        about = described.get((name, label), _NO_ROW)
        columns, unused = _columns(rows, group)
        columns["area_ratio"][:] = number(about.cells.get(f"{parent}_CAR"))
        notes = water_not_used(f"{parent}_WAT", number(about.cells.get(f"{parent}_WAT")))
        predrilled = _length(about, f"{parent}_PED", "length")
        push = _Push(label or group, columns, predrilled, unused, notes)
        other_probe = _NOT_A_CONE.search(about.cells.get(f"{parent}_TYPE", ""))
        if other_probe or np.isnan(push.depth + push.resistance).all():
            skipped.append(f"{name} {label}".strip())
        else:
            yield name, push


def _columns(rows: Sequence[Row], group: str) -> tuple[dict[str, Array], set[str]]:
    """A push's readings in m, kPa and degrees, and its other headings."""
    columns = {key: np.full(len(rows), np.nan) for key in DIMENSIONS}
    used = {"LOCA_ID", f"{_PUSHES[group]}_TESN"}
    for key, ending in _READINGS[group].items():
        heading = f"{group}_{ending}"
        if key == "friction_ratio" and np.isfinite(columns["fs"]).any():
            continue
        factor_of = cache(spare_factor if key in _SPARE else reading_factor)
        for index, (line, cells, units) in enumerate(rows):
            if not cells.get(heading):
                continue
            factor = factor_of(units.get(heading, ""), key)
            if factor:
                columns[key][index] = factor * number(cells[heading], f"line {line}")
                used.add(heading)
    filled: set[str] = set()
    for row in rows:
        filled.update(heading for heading, cell in row.cells.items() if cell)
    return columns, filled - used


def _is_copy(push: _Push, other: _Push) -> bool:
    """Whether two pushes have the same readings: a file may give one in both editions' groups."""
    first, second = (np.array([each.depth, each.resistance]) for each in (push, other))
    return first.shape == second.shape and np.allclose(first, second, 1e-3, equal_nan=True)


def _overlap(pushes: Sequence[_Push]) -> bool:
    depth = np.concatenate([push.depth for push in pushes])
    return goes_down_twice(depth, np.concatenate([push.resistance for push in pushes]))


def _chains(pushes: list[_Push]) -> list[list[_Push]]:
    """The pushes that follow one another down a hole. One that starts again is another test."""
    if not _overlap(pushes):
        return [pushes]
    chains: list[list[_Push]] = []
    for push in pushes:
        chain = next((chain for chain in chains if not _overlap([*chain, push])), None)
        if chain is None:
            chains.append([push])
        else:
            chain.append(push)
    return chains


def _sounding(name: str, pushes: Sequence[_Push], place: Place, notes: list[str]) -> Sounding:
    if _overlap(pushes):
        problem = f"{name} goes through the same depths twice in one push, as two soundings would"
        raise StudyError(problem, "Give each its own LOCA_ID or test number.")
    first, *later = sorted(pushes, key=lambda push: np.nanmin(push.depth))
    own_notes = [note for push in pushes for note in push.notes]
    notes = list(dict.fromkeys(own_notes + notes))
    unused = {heading for push in pushes for heading in push.unused}
    notes += not_used("Columns", sorted(unused))
    columns = {}
    for key in DIMENSIONS:
        columns[key] = np.concatenate([push.columns[key] for push in (first, *later)])
    # A later push starts in a hole that was drilled through what the one before had sounded.
    in_later_holes = [push.depth < push.predrilled for push in later]
    open_hole = np.concatenate([np.zeros(len(first.depth), bool), *in_later_holes])
    if open_hole.any():
        notes.append(f"Its {open_hole.sum():,} readings in holes drilled later are left out.")
    kept = {key: values[~open_hole] for key, values in columns.items()}
    return sounding(name, kept, place, first.predrilled, notes)


def _place(row: Row) -> Place:
    """On the national grid, or else on the local one."""
    level = _length(row, "LOCA_GL", "level")
    for headings in (("LOCA_NATE", "LOCA_NATN"), ("LOCA_LOCX", "LOCA_LOCY")):
        x, y = (_length(row, heading, "length") for heading in headings)
        if math.isfinite(x + y):
            return x, y, level
    return math.nan, math.nan, level


def _length(row: Row, heading: str, dimension: Dimension) -> float:
    # A missing place is asked for when it is needed, but nothing would show a lost pre-drilling.
    where = f"line {row.line}, {heading}" if heading.endswith("PED") else ""
    value = number(row.cells.get(heading), where)
    if math.isnan(value):
        return value
    return value * unit_factor(row.units.get(heading, ""), dimension, heading)
