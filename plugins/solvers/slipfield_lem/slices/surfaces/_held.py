"""Surfaces that are held fixed: given ones, and the critical one for its derivatives and ky."""

from __future__ import annotations

import math

from slipfield import Array, Indices
from slipfield_kernels._intervals import interval_at
from slipfield_kernels._references import by_reference
from slipfield_kernels._roles import entry, helper, routine
from slipfield_lem.slices import _records as r
from slipfield_lem.slices._records import Case, Terrain
from slipfield_lem.slices.equilibrium._balance import note_stresses
from slipfield_lem.slices.equilibrium._conclusion import conclude
from slipfield_lem.slices.equilibrium._cracks import crack_depth
from slipfield_lem.slices.equilibrium._point_forces import crossing, least_limit
from slipfield_lem.slices.equilibrium._stages import surface_fs
from slipfield_lem.slices.section._strips import case_of, ground_at, level, strip_at
from slipfield_lem.slices.surfaces._arcs import arc_fs
from slipfield_lem.slices.surfaces._two_arcs import trace_two_arcs

_STEPS = 200  # along a given surface, to bracket the place where it reaches the crack
_BISECTIONS = 45  # of that bracket, which leave only rounding
# Of the secant rule for a surface's ky. It ends on a small step, or with FS so near to 1 that a
# curved envelope's scatter would hide the rest.
_FIRST_CHANGE, _MOST_CHANGES = 0.01, 30
_SMALL_CHANGE, _SMALL_OVERLOAD = 1e-10, 1e-7


@helper
def _level_of(line: Array, arcs: Array, x: float) -> float:
    """A given surface's y at x."""
    if len(arcs) == 0:
        return level(line[:, 0], line[:, 1], interval_at(line[:, 0], x), x)
    active, passive = arcs[0], arcs[-1]
    arc = active if x < passive[0] else passive
    on_level_stretch = active[0] < x < passive[0]
    offset = 0.0 if on_level_stretch else x - arc[0]
    return arc[1] - math.sqrt(max(arc[2] ** 2 - offset**2, 0.0))


@helper
def _reaches_crack(terrain: Terrain, case: Case, line: Array, arcs: Array, x: float) -> bool:
    k = strip_at(terrain.edges, x)
    depth = ground_at(terrain.edges, k, x) - _level_of(line, arcs, x)
    return depth >= crack_depth(terrain, case, k, x) - terrain.hair


@routine
def _start(terrain: Terrain, case: Case, line: Array, arcs: Array) -> float:
    """The x at which a given surface first gets as deep as the crack, or else its own start."""
    first = line[0, 0]
    if case.state[r.CRACK] == 0 or _reaches_crack(terrain, case, line, arcs, first):
        return first
    step = (line[-1][0] - first) / _STEPS
    for i in range(1, _STEPS):
        x = first + i * step
        if _reaches_crack(terrain, case, line, arcs, x):
            for _ in range(_BISECTIONS):
                step *= 0.5
                if _reaches_crack(terrain, case, line, arcs, x - step):
                    x -= step
            return x
    return first


@helper
def _given_fs(terrain: Terrain, case: Case, line: Array, arcs: Array) -> float:
    """The FS of a given surface, cut off by the crack."""
    pieces = terrain.rules.slices
    xa = _start(terrain, case, line, arcs)
    ya = line[0, 1] if xa == line[0, 0] else _level_of(line, arcs, xa)
    xb, yb = line[-1][0], line[-1][1]
    if len(arcs) == 1:
        half_chord = 0.5 * math.hypot(xb - xa, yb - ya)
        theta = math.asin(min(half_chord / arcs[0, 2], 1.0))
        return arc_fs(terrain, case, (xa, ya, xb, yb), theta, pieces)
    if len(arcs) == 2:
        bottom = arcs[0, 1] - arcs[0, 2]
        both = arcs[0, 0], arcs[0, 2], arcs[1, 0], arcs[1, 2]
        points = trace_two_arcs(case, (xa, ya, xb, yb), both, bottom, pieces)
        return surface_fs(terrain, case, points)
    case.record[r.FORM] = r.LINE
    case.line[0, 0], case.line[0, 1] = xa, ya
    points = 1
    for point in line:
        if point[0] > xa + terrain.hair:
            case.line[points, 0], case.line[points, 1] = point[0], point[1]
            points += 1
    return surface_fs(terrain, case, points)


@entry
def analyse_given(section: Terrain, cases: Case, line: Array, arcs: Array) -> None:
    """Record each realisation's FS on a given surface.

    The surface is a ``line`` (p, 2). With one or two ``arcs`` (x, y, radius), that holds only
    its ends.
    """
    terrain = by_reference(section)
    for n in range(len(cases.record)):
        case = by_reference(case_of(cases, n))
        conclude(terrain, case, _given_fs(terrain, case, line, arcs))


@entry
def bar_forces(section: Terrain, cases: Case, rows: Indices, found: Array) -> None:
    """Find what the critical surfaces of the realisations ``rows`` do to each bar.

    ``found`` (n, bars, 3) gets the share of the way from the head at which the surface pulls on the
    bar, or NaN if it does not. Then come the force, and the number of the limit that sets it.
    """
    terrain = by_reference(section)
    for n in rows:
        case = by_reference(case_of(cases, n))
        points = int(case.record[r.POINTS])
        for b in range(len(terrain.bars)):
            place, _ = crossing(terrain.bars[b], case.line, points)
            found[n, b, 0] = place
            if not math.isnan(place):
                found[n, b, 1], found[n, b, 2] = least_limit(case.holds[b], place)


@entry
def differentiate(
    section: Terrain, cases: Case, values: Array, rows: Indices, places: Indices, found: Array
) -> None:
    """Put in ``found[i]`` the derivative of realisation ``rows[i]``'s FS by ``values[places[i]]``.

    ``values`` is a flat view of one of the cases' tables. At a minimum, moving the surface changes
    FS only to second order, so it is held. Both points of each difference lie above the value,
    because the methods change form at zero friction.
    """
    terrain = by_reference(section)
    for i in range(len(rows)):
        case = by_reference(case_of(cases, rows[i]))
        record, place = case.record, places[i]
        points = int(record[r.POINTS])
        value = values[place]
        step = 1e-4 * (abs(value) + 0.1)

        values[place] = value + step
        near = surface_fs(terrain, case, points)
        near_simplified, near_rootless = record[r.SIMPLIFIED], math.isnan(record[r.ROOT])
        values[place] = value + 2 * step
        change = surface_fs(terrain, case, points) - near
        values[place] = value
        if near_rootless != math.isnan(record[r.ROOT]):  # FS has jumped, so use what is smooth
            change = near * (record[r.SIMPLIFIED] / near_simplified - 1)
        found[i] = change / step


@entry
def base_states(section: Terrain, cases: Case, rows: Indices, found: Array) -> None:
    """Add up, cell by cell, the bases of the critical surfaces of the realisations ``rows``.

    ``found`` (n, cells, 3) gets their length, that times the normal stress, and that times sin α.
    """
    terrain = by_reference(section)
    for n in rows:
        case = by_reference(case_of(cases, n))
        fs = surface_fs(terrain, case, int(case.record[r.POINTS]))
        count = int(case.record[r.SLICE_COUNT])
        note_stresses(terrain, case, count, fs)
        for row in case.slices[:count]:
            length = row[r.WIDTH] / row[r.COS]
            if length:
                sums = found[n, int(row[r.CELL])]
                sums[0] += length
                sums[1] += length * row[r.STRESS]
                sums[2] += length * row[r.SIN]


@entry
def changes_to_yield(section: Terrain, cases: Case, rows: Indices, found: Array) -> None:
    """Put in ``found`` (n,) how far kh must rise for the realisations ``rows`` to have FS = 1."""
    terrain = by_reference(section)
    for n in rows:
        case = by_reference(case_of(cases, n))
        found[n] = _change_to_yield(terrain, case)


@helper
def _change_to_yield(terrain: Terrain, case: Case) -> float:
    """The secant rule on 1 / FS − 1, which is nearly straight in kh. NaN if it does not settle."""
    points, start = int(case.record[r.POINTS]), case.state[r.KH]
    last_change, last_overload = 0.0, 1 / case.record[r.FS] - 1
    change = _FIRST_CHANGE
    for _ in range(_MOST_CHANGES):
        case.state[r.KH] = start + change
        overload = 1 / surface_fs(terrain, case, points) - 1
        rate = (overload - last_overload) / (change - last_change)
        if not 0 < rate < math.inf:
            return math.nan
        last_change, last_overload = change, overload
        change -= overload / rate
        if abs(change - last_change) < _SMALL_CHANGE or abs(overload) < _SMALL_OVERLOAD:
            return change
    return math.nan
