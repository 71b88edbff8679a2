"""Cutting a slide into columns that are fitted to its rim.

The columns turn with the slide and end on its rim, so FS does not depend on the grid of the terrain
and is smooth in the shape. They stand at Gauss's points along each row, and the rows crowd towards
the sides, where the slide's area falls away as a square root.
"""

from __future__ import annotations

import math
from typing import TypeAlias

from slipfield_columns import _records as r
from slipfield_columns._records import Site, Work
from slipfield_columns.kernels._levels import (
    between,
    clip,
    entry_at,
    floor_at,
    layer_at,
    locate,
    zone_at,
)
from slipfield_columns.kernels._outline import (
    ROW_FLOOR,
    ROW_RADIUS,
    ROW_Y,
    THIN,
    Row,
    across,
    base_at,
    depth_under,
    ends_of_row,
    on_arc,
    row_at,
    thickness,
    trace,
)
from slipfield_kernels._roles import entry, helper, routine

PLANE_END = 1e-6
"""The half-width of an end that is flat, as a share of the radius."""
_Strip: TypeAlias = tuple[float, float, float, float, float]
"""What a row's columns share: their width, the flare, PRESSED, and the τ of the row's two ends."""
_GAUSS = 0.5 / math.sqrt(3)
_HALVINGS = 7  # of a pair of columns, to find where its base changes


@entry
def cut_shape(site: Site, work: Work, step: float) -> int:
    """:func:`cut`, for Python."""
    return cut(site, work, step)


@routine
def cut(site: Site, work: Work, step: float) -> int:
    """Fill in the columns and the measures of ``work.shape``, and return how many columns it has.

    ``step`` is the first stride in τ from the seed towards the rim.
    """
    shape, measures = work.shape, work.measures
    for measure in range(r.MEASURE_SIZE):
        measures[measure] = 0.0
    measures[r.BACK], measures[r.FRONT] = math.inf, -math.inf
    least, most, first, last = trace(site, shape, work.outline, step)
    if not most > least:
        return 0
    measures[r.LEFT], measures[r.RIGHT] = across(shape, least)[0], across(shape, most)[0]
    straight, half = shape[r.HALF_STRAIGHT], work.across // 2
    # The cylinder lies between w = left and right, and the round ends beyond those.
    left = right = (least + most) / 2
    if straight > 0:
        left, right = clip(-straight, least, most), clip(straight, least, most)
    count = 0
    for inner, outer in ((left, least), (right, most)):
        if outer == inner:
            continue
        for i in range(half):
            angle = (i + 0.5) * math.pi / (2 * half)
            w = inner + (outer - inner) * math.sin(angle)
            width = abs(outer - inner) * math.cos(angle) * math.pi / (2 * half)
            count = _cut_row(site, work, count, w, width, first, last)
    if right > left:
        ends = (most - right) + (left - least)
        rows = math.ceil(work.across * min((right - left) / ends, 2.0))
        width = (right - left) / rows
        for i in range(rows):
            count = _cut_row(site, work, count, left + (i + 0.5) * width, width, first, last)
    heading = math.atan2(shape[r.EAST], shape[r.NORTH])
    for i in range(count):
        work.columns[r.HEADING, i] = heading
    _measure(site, work, count)
    return count


@routine
def _cut_row(
    site: Site, work: Work, count: int, w: float, width: float, first: int, last: int
) -> int:
    """Add the columns of the row at w, which stands for a ``width`` of w. Returns the new count."""
    shape, outline = work.shape, work.outline
    near = r.MOST_STEPS_ACROSS
    while near < last and outline[near + 1, 0] <= w:
        near += 1
    while near > first and outline[near - 1, 0] >= w:
        near -= 1
    t, cos, sin = across(shape, w)
    row = row_at(shape, t, cos)
    back, front = ends_of_row(site, row, outline[near, 1], outline[near, 2])
    if not front > back:
        return count
    _note_rim(site, work, row, back)
    _note_rim(site, work, row, front)
    flare = 0.0  # how fast the row's radius falls with t
    if sin != 0:
        aspect = shape[r.HALF_WIDTH] / shape[r.RADIUS]
        width *= aspect * cos
        flare = sin / (aspect * cos)
    on_plane_end = sin != 0 and shape[r.HALF_WIDTH] < 2 * PLANE_END * shape[r.RADIUS]
    pressed = 0.0 if on_plane_end else 1.0
    has_layers = len(site.surfaces) > 2
    reaches_floor = row[ROW_Y] - row[ROW_RADIUS] < site.floor_tops[row[ROW_FLOOR]]
    varied = has_layers or reaches_floor  # whether the base may change along the row
    strip = width, flare, pressed, back, front
    pairs, splits = work.across // 2, 0
    # The very ends are in the air as much as in the soil, so the bases are read just inside.
    inset = 1e-4 * (front - back)
    start = back
    kind = _kind_of_base(site, row, back + inset) if varied else 0
    pair = 1
    while pair <= pairs:
        remaining = (pairs - pair) / pairs
        if site.water.size:  # a pond's thrust on a steep face needs short columns at the rim
            remaining *= remaining * (3 - 2 * remaining)
        stop = front - (front - back) * remaining
        next_kind = _kind_of_base(site, row, min(stop, front - inset)) if varied else 0
        if next_kind != kind and splits < r.MOST_SPLITS:
            stop, next_kind = _first_change(site, row, start, kind, stop, next_kind)
            splits += 1
        else:
            pair += 1
        count = _add_pair(site, work, count, row, start, stop, strip)
        start, kind = stop, next_kind
    return count


@helper
def _first_change(
    site: Site, row: Row, start: float, kind: int, stop: float, other_kind: int
) -> tuple[float, int]:
    """The τ at which the base stops being of one kind, and the kind that it becomes."""
    for _ in range(_HALVINGS):
        tau = (start + stop) / 2
        found = _kind_of_base(site, row, tau)
        if found == kind:
            start = tau
        else:
            stop, other_kind = tau, found
    return (start + stop) / 2, other_kind


@helper
def _kind_of_base(site: Site, row: Row, tau: float) -> int:
    """A number that changes with the base's layer, and with whether it is on the floor."""
    _, x, y, z = on_arc(row, tau)
    place = locate(site, x, z)
    floor = floor_at(site, row[ROW_FLOOR], place)
    return 2 * layer_at(site, place, max(y, floor)) + int(floor > y)


@helper
def _add_pair(
    site: Site, work: Work, count: int, row: Row, start: float, stop: float, strip: _Strip
) -> int:
    """Add the two columns between two values of τ, and return the new count."""
    _, axis, _, radius, east, north, floor = row
    width, flare, pressed, back, front = strip
    columns = work.columns
    middle = (start + stop) / 2
    for side, behind, ahead in ((-_GAUSS, start, middle), (_GAUSS, middle, stop)):
        tau = middle + side * (stop - start)
        s, x, y, z = on_arc(row, tau)
        drop = axis - y
        run = (stop - start) * drop / (1 + tau * tau)
        tan, sideways = -s / drop, flare * radius / drop
        place = locate(site, x, z)
        if y < site.floor_tops[floor]:
            level = floor_at(site, floor, place)
            if level > y:
                y = level
                tan = -_floor_rise(site, floor, x, z, east, north, run / 2)
                sideways = _floor_rise(site, floor, x, z, -north, east, 1e-3 * run)
        depth = between(site.surfaces[0], place) - y
        area = run * width
        if depth < 0:
            # A search would otherwise learn to lose a column's strength in a gap of a hair's width.
            area *= _share_in_soil(site, row, behind, ahead, depth)
            y, depth = y + depth - THIN, THIN
        if not (depth > 0 and area > 0):
            continue
        layer = layer_at(site, place, y)
        columns[r.X, count], columns[r.Y, count], columns[r.Z, count] = x, y, z
        columns[r.DEPTH, count], columns[r.AREA, count] = depth, area
        columns[r.RUN, count], columns[r.ALONG, count], columns[r.ARM, count] = run, s, axis - y
        columns[r.TAN, count], columns[r.SEC, count] = tan, math.sqrt(1 + tan * tan)
        columns[r.STEEP, count] = math.sqrt(1 + tan * tan + sideways * sideways)
        columns[r.PRESSED, count], columns[r.LAYER, count] = pressed, layer
        columns[r.ENTRY, count] = entry_at(site, layer, x, y, z, depth)
        if site.water.size:
            columns[r.HEAD, count] = between(site.water, place) - y
            flood, side_depth = _side_of_column(site, row, behind, behind == back)
            columns[r.FLOOD_BEHIND, count], columns[r.DEPTH_BEHIND, count] = flood, side_depth
            flood, side_depth = _side_of_column(site, row, ahead, ahead == front)
            columns[r.FLOOD_AHEAD, count], columns[r.DEPTH_AHEAD, count] = flood, side_depth
        if site.zones.size:
            dx, dz = east * run / 4, north * run / 4
            columns[r.ZONE_BEHIND, count] = zone_at(site, x - dx, z - dz)
            columns[r.ZONE_AHEAD, count] = zone_at(site, x + dx, z + dz)
        if site.unsurveyed.size:
            work.measures[r.BEYOND] = max(work.measures[r.BEYOND], between(site.unsurveyed, place))
        count += 1
    return count


@routine
def _share_in_soil(site: Site, row: Row, behind: float, ahead: float, depth: float) -> float:
    """How much of a column has soil, when its middle has a negative ``depth``."""
    share = 0.0
    for tau in (behind, ahead):
        at_side = max(thickness(site, row, tau), 0.0)
        share += at_side / (at_side - depth) / 2
    return share


@helper
def _side_of_column(site: Site, row: Row, tau: float, on_rim: bool) -> tuple[float, float]:
    """How far the water stands above a column's side, before any offset, and that side's height.

    At the rim it has none, even where the slide comes out of a cliff.
    """
    place, y = base_at(site, row, tau)
    top = y if on_rim else max(between(site.surfaces[0], place), y)
    return between(site.water, place) - top, top - y


@helper
def _floor_rise(
    site: Site, floor: int, x: float, z: float, east: float, north: float, reach: float
) -> float:
    """The floor's gradient one way, between the points at ``reach`` on each side."""
    ahead = floor_at(site, floor, locate(site, x + reach * east, z + reach * north))
    behind = floor_at(site, floor, locate(site, x - reach * east, z - reach * north))
    return (ahead - behind) / (2 * reach)


@helper
def _note_rim(site: Site, work: Work, row: Row, tau: float) -> None:
    """Take one end of a row into the slide's measures."""
    measures = work.measures
    s, x, _, z = on_arc(row, tau)
    measures[r.BACK], measures[r.FRONT] = min(measures[r.BACK], s), max(measures[r.FRONT], s)
    beyond = max(site.left - x, x - site.left - site.size[0], -z, z - site.size[1])
    if site.unsurveyed.size:
        beyond = max(beyond, between(site.unsurveyed, locate(site, x, z)))
    measures[r.BEYOND] = max(measures[r.BEYOND], beyond)
    if abs(tau) >= 1:
        measures[r.OVERHANG] = max(measures[r.OVERHANG], thickness(site, row, tau))


@helper
def _measure(site: Site, work: Work, count: int) -> None:
    """Add the measures that come from the columns."""
    columns, measures = work.columns, work.measures
    area = in_solid = volume = deepest = overhang = 0.0
    for i in range(count):
        area += columns[r.AREA, i]
        volume += columns[r.AREA, i] * columns[r.DEPTH, i]
        deepest = max(deepest, columns[r.DEPTH, i])
        overhang = max(overhang, -columns[r.ARM, i])
        if site.solid[int(columns[r.LAYER, i])]:
            in_solid += columns[r.AREA, i]
    measures[r.VOLUME], measures[r.DEEPEST] = volume, deepest
    measures[r.OVERHANG] = max(measures[r.OVERHANG], overhang)
    for hole in range(len(site.holes)):
        x, z = site.holes[hole, 0], site.holes[hole, 1]
        over_hole = depth_under(site, work.shape, measures, x, z)
        measures[r.BEYOND] = max(measures[r.BEYOND], over_hole)
    measures[r.IN_SOLID] = in_solid / area if count else 0.0
